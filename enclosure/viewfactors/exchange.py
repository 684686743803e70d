"""What integration produces."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from enclosure.arrays import Floats
from enclosure.viewfactors.dense import symmetric_product


class Pass(NamedTuple):
    """One step of the refinement."""

    number: int
    panels: int  # pieces integrated over: the facets, and the further cells that shadows called for
    residual: float  # the worst zone's


@dataclass
class Exchange:
    """Area times view factor by zone, before enforcement, in multiples of ``unit_area``."""

    matrix: Floats  # symmetric
    space: Floats
    backs: Floats  # what lands on backs that do not radiate
    covered: Floats  # area that lies under other facets or against a solid
    area: Floats
    struck: Floats  # by side: what lands on its back
    error: Floats  # by side: the estimated error of its worst factor
    history: list[Pass]
    unit_area: float = 1.0  # m^2
    crack: Floats | float = 0.0  # by side: a view to space that rounding or faceting could explain

    @cached_property
    def reaching(self) -> Floats:
        """The sums of the matrix's rows."""
        return symmetric_product(self.matrix, np.ones(len(self.area)))

    def residual(self) -> Floats:
        return 1 - (self.reaching + self.space + self.backs + self.covered) / self.area
