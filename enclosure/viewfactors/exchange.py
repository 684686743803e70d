"""What integration produces: area times view factor, with all that is known of its errors."""

from dataclasses import dataclass, replace
from typing import Any, Generic, NamedTuple, TypeAlias, TypeVar, cast

import numpy as np

from enclosure.arrays import Floats, Ints, sum_by
from enclosure.viewfactors.storage.forms import from_dense
from enclosure.viewfactors.storage.protocol import SymmetricMatrix

_LEAST_JUDGED = 0.05  # of an area; a sliver that is left exposed must not cost without limit
_QUANTILE = 4.0  # standard errors that hold 99.9 % of the means of 16 replicates
_UNSEEN = 7.0  # hits that may be expected, with that confidence, where there were none
MOST_BOUNDED_SIDES = 4000  # with more, the errors of single factors are not recorded


class Pass(NamedTuple):
    """This records one step of the refinement."""

    number: int
    panels: int  # pieces integrated over: the facets, and the further cells that shadows called for
    residual: float  # the worst zone's


class Sampled(NamedTuple):
    """Sampling knows these figures of whole sides far better than those of single zones."""

    side: Ints  # of each zone
    totals: Floats  # from each side to each, then to space and to backs
    standard_error: Floats  # of the factors, with rows and columns for the groups after those of the sides
    grain: Floats  # from each side to each and then to space: what one hit adds to the total

    def entry_deviations(self, area: Floats) -> Floats:
        """Return the standard error of the total from each side to each and then to space. ``area`` is by side."""
        deviations: Floats = self.standard_error[: len(area), [*range(len(area)), -2]] * area[:, None]
        return deviations

    def bounds(self, area: Floats) -> Floats:
        """Return a bound on the error of the same."""
        return sampling_bound(self.entry_deviations(area), self.grain)


Storage = TypeVar("Storage", covariant=True)


@dataclass
class Exchange(Generic[Storage]):
    """This holds area times view factor by zone, before enforcement, in multiples of ``unit_area``."""

    matrix: Storage  # a SymmetricMatrix, or a plain array while that is being filled
    reaching: Floats  # the sums of its rows
    space: Floats
    backs: Floats  # what lands on backs that do not radiate
    covered: Floats  # area that lies under other facets, against a body or inside one
    area: Floats
    struck: Floats  # by side: what lands on its back
    burying: Floats  # by side: the area that lies buried behind it
    error: Floats  # by side: the estimated error of its worst factor
    history: list[Pass]
    unit_area: float = 1.0  # m^2
    crack: Floats | float = 0.0  # by side: a view to space that rounding or faceting could explain
    sampled: Sampled | None = None
    roughness: Floats | float = 0.0  # by side: the relative standard error of all that leaves its cavity
    entry_errors: Floats | None = None  # from each side to each and then to space: a bound on the total's error
    relative_error: float = 0.0  # which any total without a closed form may have besides
    noise: Floats | float = 0.0  # by zone, as ``bounds.zone_noise`` defines it

    def residual(self) -> Floats:
        """Return the share of each zone's row that is not accounted for."""
        return 1 - (self.reaching + self.space + self.backs + self.covered) / self.area


Dense: TypeAlias = Exchange[Floats]


def judged_area(area: Floats, covered: Floats) -> Floats:
    """Return the area against which errors are judged. Heat flows scale with the exposed area, and so must errors."""
    return np.where(covered < area, np.maximum(area - covered, _LEAST_JUDGED * area), area)


def by_entry(matrix: SymmetricMatrix, space: Floats, side: Ints) -> Floats:
    """Return the totals from each side to each, and then to space."""
    return np.column_stack([matrix.summed(side), sum_by(side, space, 0)])


def sampling_bound(standard_error: Floats, grain: Floats) -> Floats:
    """Return a bound on the error of sampled totals. Their scatter alone says nothing of what no sample has hit."""
    return np.hypot(_QUANTILE * standard_error, _UNSEEN * grain)


def exact(matrix: Floats, lost: Floats, area: Floats, struck: Floats, panels: int) -> Dense:
    """Return an exchange that has no error but rounding. The rows of ``lost`` are space, backs and covered."""
    space, backs, covered = lost
    exchange = Exchange(
        matrix=matrix,
        reaching=matrix.sum(axis=1),
        space=space,
        backs=backs,
        covered=covered,
        area=area,
        struck=struck,
        burying=0 * struck,
        error=np.full(len(struck), 1e-14),
        history=[],
    )
    exchange.history.append(Pass(1, panels, float(np.abs(exchange.residual()).max())))
    return exchange


def packed(exchange: Dense) -> Exchange[SymmetricMatrix]:
    """Return the exchange with its plain array turned into a form of matrix. The array is used up."""
    return replace(cast(Exchange[Any], exchange), matrix=from_dense(exchange.matrix))


def unpacked(exchange: Exchange[SymmetricMatrix]) -> Dense:
    """Return the exchange with its matrix as a plain array."""
    return replace(cast(Exchange[Any], exchange), matrix=exchange.matrix.dense())
