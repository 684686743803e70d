"""The sides that the kernels work on: a model's own, after its obstructions."""

from dataclasses import replace

import numpy as np

from enclosure.arrays import Floats, Ints
from enclosure.errors import ModelError
from enclosure.geometry.sections import Chain
from enclosure.geometry.shapes import Patch
from enclosure.geometry.tessellate import has_curves
from enclosure.model.model import Model
from enclosure.viewfactors.exposure.sheets import Sheets


class KernelSides:
    """This lists the sides of a model's obstructions, and then those of its surfaces.

    An obstruction is integrated as a sheet with two sides, whose rows are dropped at the end. Obstructions come first,
    so that a surface that lies on one owns the overlap.

    ``allowed`` asks for more than ``tol`` does. It limits the error of area times factor from each side to each, and
    then to space [m^2].
    """

    def __init__(self, model: Model, allowed: Floats | None = None) -> None:
        if not model._sides:
            raise ModelError("The model has no surfaces, so it has no view factors.")
        blocking = [each for side in model._obstructions for each in (side, replace(side, front=side))]
        self.obstructions = len(blocking)  # the number of their sides
        self.dimensions = model.dimensions
        self.closed = model.closed
        self.allowed = None if allowed is None else np.pad(allowed, (len(blocking), 0), constant_values=np.inf)
        self.sides = (*blocking, *model._sides)
        self.sheets = Sheets.of(self.sides)
        self.groups = [[len(blocking) + index for index in members] for members in model._groups.values()]

    @property
    def patches(self) -> list[Patch]:
        return [side.patch for side in self.sides]

    @property
    def chains(self) -> list[Chain]:
        """These are the patches of a cross-section."""
        return [patch for patch in self.patches if isinstance(patch, Chain)]

    @property
    def zone_areas(self) -> Floats:
        """These are the true areas of all zones, in m^2."""
        return np.concatenate([patch.areas for patch in self.patches])

    @property
    def zone_sides(self) -> Ints:
        """This is the side of each zone."""
        return np.repeat(np.arange(len(self.sides)), [len(patch.areas) for patch in self.patches])

    @property
    def is_curved(self) -> bool:
        return any(map(has_curves, self.patches))

    @property
    def groupings(self) -> list[Ints]:
        """These label the sides for each way in which ``tol`` holds: singly, and as the surfaces that they make up."""
        alone = np.arange(len(self.sides))
        together = alone.copy()
        for members in self.groups:
            together[members] = members[0]
        if (together == alone).all():
            return [alone]
        _, surface = np.unique(together, return_inverse=True)
        return [alone, surface]
