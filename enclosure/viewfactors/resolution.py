"""Primitives that are too small beside the whole model, whose size sets the distance within which things touch."""

import numpy as np

from enclosure.arrays import Floats, lengths
from enclosure.errors import ModelError, listing
from enclosure.geometry.facets import Tiles, contact_distance
from enclosure.geometry.leaves import bounds_of
from enclosure.geometry.revolved import CurvedPatch
from enclosure.geometry.shapes import Primitive
from enclosure.viewfactors.kernel_sides import KernelSides

# These are multiples of the contact distance.
_LEAST_SIZE = 10
_AMPLE_SIZE = 1e4
_NEAR = 4
_REMEDY = "Check the units, or draw what is far away nearer and smaller, so that it fills the same angle."


def boxes_around(kernel_sides: KernelSides) -> Floats:
    """(sides, 2, 3): return the low and the high corner of each side before its cuts, in metres."""
    boxes = []
    for patch in kernel_sides.patches:
        if isinstance(patch, CurvedPatch):
            boxes.append(bounds_of(patch))
        elif isinstance(patch, Tiles):
            points = (patch.whole or patch).polygons.points
            boxes.append(np.array([points.min(axis=0), points.max(axis=0)]))
    return np.array(boxes)


def resolution_notes(kernel_sides: KernelSides) -> list[str]:
    """Refuse primitives that are hardly larger than the contact distance. Return a warning if small ones touch."""
    if kernel_sides.dimensions == 2:
        return []
    boxes = boxes_around(kernel_sides)
    contact = contact_distance(boxes.reshape(-1, 3), 0.0)
    sizes = lengths(boxes[:, 1] - boxes[:, 0]) / contact
    is_primitive = np.array([isinstance(side.shape, Primitive) for side in kernel_sides.sides])
    small = np.flatnonzero(is_primitive & (sizes < _AMPLE_SIZE))
    owner = kernel_sides.sheets.owner

    def names(sides: list[int]) -> str:
        return listing(dict.fromkeys(repr(kernel_sides.sides[index].owner) for index in sides))

    def has_neighbour(index: int) -> bool:
        others = boxes[small[owner[small] != owner[index]]]
        gaps = np.maximum(others[:, 0] - boxes[index, 1], boxes[index, 0] - others[:, 1])
        return bool((gaps.max(axis=1) < _NEAR * contact).any())

    limit = (
        f"The model reaches {np.abs(boxes).max():.3g} m from the origin, so that surfaces within {contact:.2g} m of "
        "each other count as touching."
    )
    if unresolved := [index for index in small.tolist() if sizes[owner == owner[index]].max() < _LEAST_SIZE]:
        raise ModelError(f"{limit} These are too small to be resolved: {names(unresolved)}. {_REMEDY}")
    if crowded := [index for index in small.tolist() if has_neighbour(index)]:
        return [f"{limit} Any narrower gaps between {names(crowded)} are not resolved. {_REMEDY}"]
    return []
