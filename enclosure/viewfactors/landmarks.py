"""A few numbers for each side that move with its geometry.

Unlike a hash, they can be compared to within rounding, which differs between machines. They are part of the format of
saved view factors, so their definition cannot change.
"""

from itertools import product

import numpy as np

from enclosure.arrays import Flags, Floats
from enclosure.geometry.facets import Tiles
from enclosure.geometry.revolved import CurvedPatch
from enclosure.geometry.sections import Chain
from enclosure.geometry.shapes import Patch
from enclosure.geometry.solids import Solid
from enclosure.model.layout import Side
from enclosure.model.model import Model

_ROUNDING = 1e-13  # of the largest coordinate


def _with_thirds(limits: Floats) -> Floats:
    return np.interp(np.arange(3 * len(limits) - 2) / 3, np.arange(len(limits)), limits)


def _on_curve(patch: CurvedPatch) -> Floats:
    r, z = patch.shape._profile(_with_thirds(patch.bands))
    angle = _with_thirds(patch.azimuths)[:, None]
    local = np.stack(np.broadcast_arrays(r * np.cos(angle), r * np.sin(angle), z), axis=-1)
    points: Floats = patch.origin + local.reshape(-1, 3) @ patch.frame
    return points


def _tagged_points(patch: Patch) -> tuple[Floats, Floats | float]:
    """Points that fix the patch, and tags for what their order does not tell: their zone, or which way they face."""
    if isinstance(patch, CurvedPatch):
        return _on_curve(patch), float(patch.backward)
    if isinstance(patch, Chain):
        return np.pad(np.vstack([patch.points, patch.centre]), ((0, 0), (0, 1))), float(patch.faces_left)
    assert isinstance(patch, Tiles)
    tiles = patch.whole or patch
    return tiles.polygons.points, (tiles.label + np.arange(len(tiles.label)) / 4)[tiles.polygons.owner]


def _on_solid(solid: Solid) -> Floats:
    """Points that fix a cutter: the corners of its local box, and three on its wall."""
    local = np.array(list(product(*zip(solid.low, solid.high, strict=True))))
    if solid.is_round:
        a, b, c = solid.radius_squared
        z = np.linspace(solid.low[2], solid.high[2], 5)[1:-1]
        local = np.vstack([local, np.column_stack([np.sqrt(a + z * (b + c * z)), 0 * z, z])])
    return np.asarray(solid.origin + local @ solid.frame)


def _row(side: Side) -> Floats:
    points, tag = _tagged_points(side.patch)
    if side.patch.cuts:
        on_cuts = np.vstack([_on_solid(solid) for solid in side.patch.cuts])
        tag = np.append(np.broadcast_to(tag, len(points)), np.zeros(len(on_cuts)))
        points = np.vstack([points, on_cuts])
    index = np.arange(len(points)) + 1.0
    phase = index * (index % 1021) + tag + 0.5 * (side.front is not None)
    sums = [(wave(phase) * points.T).sum(axis=1) / np.sqrt(len(points)) for wave in (np.sin, np.cos)]
    return np.concatenate([[np.abs(points).max()], *sums])


def landmarks(model: Model) -> Floats:
    """(sides and then obstructions, 7): the largest coordinate, and six sums of coordinates with scattered weights."""
    return np.array([_row(side) for side in model._sides + model._obstructions])


def moved(first: Floats, second: Floats) -> Flags:
    """Return the rows that differ by more than rounding."""
    return np.asarray(~(np.abs(first - second).max(axis=1) <= _ROUNDING * first[:, 0].max()))
