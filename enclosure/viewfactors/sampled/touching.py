"""Finding the true shapes that may be partly hidden, because they lie on other sides or are buried in bodies.

Only these need facets to tell what of them is exposed. A wrong suspicion costs time, and does no other harm.
"""

from collections.abc import Sequence

import numpy as np

from enclosure.arrays import Flags, Floats, Ints, unit
from enclosure.geometry.facets import Tiles
from enclosure.geometry.revolved import CurvedPatch
from enclosure.geometry.shapes import Patch
from enclosure.kernels.sampling.records import CLEAR
from enclosure.viewfactors.sampled.ray_scene import RayScene

_RAYS = 4  # from each side, over tol
_MOST_RAYS = 1 << 17
_TRIES = 48  # rays that look for a way out from each place that sees a dead back


def _lies_on(other: Patch, patch: CurvedPatch, eps: float) -> bool:
    """Tell whether a patch, or any of its polygons, lies on the surface that carries a curved one."""

    def distances(points: Floats) -> Floats:
        return np.abs(patch.shape._carrier.outside_by(points - patch.origin, patch.frame[2]))

    if isinstance(other, CurvedPatch):
        return bool(distances(other.samples).max() <= eps)
    assert isinstance(other, Tiles)
    return not patch.has_outline and bool((other.polygons.largest(distances(other.polygons.points)) <= eps).any())


def stacked_pairs(patches: Sequence[Patch], fronts: Ints, boxes: Floats, eps: float) -> Ints:
    """Return the pairs of these ``fronts`` that may overlap on one surface, of which the first is of revolution.

    ``boxes`` has the low and the high corner of each side, and all is in metres.
    """
    pairs = []
    for index in fronts:
        if not isinstance(patch := patches[index], CurvedPatch):
            continue
        overlap = np.minimum(boxes[fronts, 1], boxes[index, 1]) - np.maximum(boxes[fronts, 0], boxes[index, 0])
        # Neighbours that only share a rim have boxes that overlap in fewer directions.
        is_near = (overlap >= -eps).all(axis=1) & ((overlap > eps).sum(axis=1) >= 2 + patch.has_outline)
        pairs += [
            (index, other) for other in fronts[is_near] if other != index and _lies_on(patches[other], patch, eps)
        ]
    return np.reshape(pairs, (-1, 2)).astype(np.int64)


def _seen_if_shut_in(scene: RayScene, places: Floats, random: np.random.Generator) -> Ints:
    """Return the columns that are seen from those of the places from which no ray escapes, a row for each."""
    seen = np.zeros((len(places), 0), np.int64)
    while len(places) and seen.shape[1] < _TRIES:
        ends, _ = scene.tracer.trace(places, unit(random.normal(size=places.shape)))
        seen = np.column_stack([seen, ends])[ends != CLEAR]
        places = places[ends != CLEAR]
    return seen


def shut_in(scene: RayScene, obstructions: int, tol: float) -> Flags:
    """Find the sides around the cavities in which a dead back is seen, and no space."""
    random = np.random.default_rng(0)
    column_side = np.concatenate([scene.side, np.arange(scene.sides)])
    found = np.zeros(scene.sides, bool)
    for side in range(obstructions, scene.sides):
        zones = scene.spread(side, min(int(_RAYS / tol), _MOST_RAYS))
        origins, headings, flats = scene.rays(zones, random.random((len(zones), 4)))
        ends, distances = scene.tracer.trace(origins, headings, flats)
        dead = (ends != CLEAR) & ((ends >= scene.zones) | (ends < obstructions))
        seen = _seen_if_shut_in(scene, origins[dead] + distances[dead, None] / 2 * headings[dead], random)
        found[column_side[seen]] = True
        found[side] |= len(seen) > 0
    return found
