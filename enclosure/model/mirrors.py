"""The mirrors and windows of a model in one band: all of the optics that the path of a ray depends on."""

from dataclasses import dataclass

import numpy as np

from enclosure.arrays import Floats

LEAST_STOPPED = 1e-12  # so that a perfect mirror keeps a row, and its irradiation can be reported


@dataclass(frozen=True)
class Mirrors:
    """Each field has a value for each of the model's sides. Equal objects have equal specular view factors."""

    reflected: tuple[float, ...]  # the share that is reflected as by a mirror
    transmitted: tuple[float, ...]  # the share that passes straight through; a front and its back agree

    def __bool__(self) -> bool:
        """Tell whether any side passes a ray on. If none does, the geometric view factors serve."""
        return any(self.reflected) or any(self.transmitted)

    @property
    def stopped(self) -> Floats:
        """The share that each side absorbs or reflects diffusely."""
        stopped: Floats = np.maximum(1 - np.add(self.reflected, self.transmitted), LEAST_STOPPED)
        return stopped
