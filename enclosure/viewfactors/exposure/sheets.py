"""What the model says of its sides that their geometry cannot: which belong together, and which are backs."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from enclosure.arrays import Flags, Floats, Ints, number_rows
from enclosure.geometry.shapes import Box
from enclosure.model.layout import Side


class Sheets(NamedTuple):
    """The arrays are by side."""

    two_sided: Flags  # whether it has a back, or is one
    is_back: Flags
    number: Ints  # shared by the fronts of one surface, and likewise by its backs
    owner: Ints  # shared by all sides of one surface
    box_volume: Floats  # m^3, of the cut box that it is a face of: negative if it faces in, and 0 for other shapes

    @staticmethod
    def of(sides: Sequence[Side]) -> "Sheets":
        fronts = {side.front for side in sides}
        is_back = np.array([side.front is not None for side in sides], bool)
        has_back = np.array([side in fronts for side in sides], bool)
        owner = np.unique([side.owner for side in sides], return_inverse=True)[1]
        box_volume = np.array([_box_volume(side) for side in sides])
        return Sheets(is_back | has_back, is_back, number_rows(owner, is_back), owner, box_volume)


def _box_volume(side: Side) -> float:
    if not isinstance(side.shape, Box) or not side.shape.cut:
        return 0.0
    faces_out = side.shape.inward == (side.front is not None)
    return float(np.prod(side.shape.size)) * (1 if faces_out else -1)
