"""Shapes as the leaves of a ray tracer's tree: plates for polygons, and quadrics for the true shapes of revolution."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from enclosure.arrays import Floats, Ints, Records, dots, offsets, ranges, unit
from enclosure.geometry.polygons import Polygons
from enclosure.geometry.revolved import CurvedPatch
from enclosure.geometry.solids import Solid
from enclosure.kernels.sampling.records import CLEAR, PLATE, QUADRIC, SOLID

_WHOLE_TURN = 2 * np.pi - 1e-12
_ROUNDING = 4e-16  # of a coordinate, in a scene one unit across


class Scale(NamedTuple):
    """This takes a model to the tracer's coordinates, in which it is centred and about one unit across."""

    centre: Floats  # m
    size: float  # m

    def points(self, points: Floats) -> Floats:
        return (points - self.centre) / self.size

    def profile(self, radius_squared: tuple[float, float, float]) -> tuple[float, float, float]:
        a, b, c = radius_squared
        return a / self.size**2, b / self.size, c

    def solid(self, solid: Solid) -> Solid:
        return replace(
            solid,
            origin=self.points(solid.origin),
            low=solid.low / self.size,
            high=solid.high / self.size,
            radius_squared=self.profile(solid.radius_squared),
        )


class TrueShape(NamedTuple):
    """A sheet that rays meet as it is, with its curves and holes.

    The columns are those of each polygon, or of each zone of the uncut patch. Polygons are in metres.
    """

    sheet: Polygons | CurvedPatch
    front: Ints
    back: Ints
    flat: Ints | int  # for polygons, that of each
    sunk: tuple[float, float] = (0.0, 0.0)  # of the front and the back, in the tracer's unit
    cuts: tuple[Solid, ...] = ()


def fans(polygons: Polygons, corners: int) -> tuple[Floats, Ints]:
    """Triangles or quads about each polygon's first corner, and the polygon of each. A last corner may repeat."""
    step = corners - 2
    counts = (polygons.counts - 3) // step + 1
    owner = np.repeat(np.arange(len(polygons)), counts)
    index = step * ranges(np.zeros_like(counts), counts)[:, None] + np.arange(corners)
    index[:, 0] = 0
    return polygons.points[polygons.starts[owner, None] + np.minimum(index, polygons.counts[owner, None] - 1)], owner


def plates_of(polygons: Polygons, eps: float, front: Ints, back: Ints, flat: Ints) -> tuple[Records, Floats, Ints]:
    """Return plates, with the corners and the polygon of each.

    They reach ``eps`` past their edges, so that no ray slips between two.
    """
    quads, owner = fans(polygons, 4)
    normals = polygons.normals
    plates = np.zeros(len(quads), PLATE)
    plates["plane"] = np.column_stack([normals, dots(normals, polygons.centres)])[owner]
    inward = unit(np.cross(normals[owner, None], np.roll(quads, -1, axis=1) - quads))
    plates["rims"] = np.concatenate([inward, dots(inward, quads)[..., None] - eps], axis=2)
    plates["front"] = front[owner]
    plates["back"] = back[owner]
    plates["flat"] = flat[owner]
    return plates, quads, owner


def bounds_of(patch: CurvedPatch) -> Floats:
    """Return the low and the high corner of a box around a patch, in metres."""
    radii, heights = patch.shape._carrier.envelope(patch.shape._profile, patch.bands[0], patch.bands[-1])
    start, stop = patch.azimuths[[0, -1]]
    farthest = np.arctan2(patch.frame[1], patch.frame[0])  # the azimuths that reach farthest along x, y and z
    turning = start + (np.append(farthest, farthest + np.pi) - start) % (2 * np.pi)
    azimuths = np.append(turning[turning < stop], [start, stop])
    spokes = np.column_stack([np.cos(azimuths), np.sin(azimuths)]) @ patch.frame[:2]
    points = (radii[:, None, None] * spokes + heights[:, None, None] * patch.frame[2]).reshape(-1, 3)
    corners: Floats = patch.origin + np.array([points.min(axis=0), points.max(axis=0)])
    return corners


def front_is_quadrics(patch: CurvedPatch) -> bool:
    """Tell whether a patch faces as its quadric does: away from the convex region, or along the axis of a disc."""
    if patch.has_outline:
        return patch.convex
    radii, _ = patch.shape._profile(patch.bands[[0, -1]])
    return patch.backward == bool(radii[1] > radii[0])


def _levels(patch: CurvedPatch, scale: Scale, eps: float) -> Floats:
    """Return the limits of the bands as the kernel measures them, with the first and the last ``eps`` further out."""
    radii, heights = np.array(patch.shape._profile(patch.bands)) / scale.size
    if patch.has_outline:
        _, b, c = scale.profile(patch.shape._carrier.radius_squared)
        levels = heights
        slopes = radii / np.maximum(np.hypot(radii, b / 2 + c * heights), 1e-300)  # of the height, along the profile
    else:
        levels = radii**2
        slopes = 2 * radii
    outward = np.sign(levels[-1] - levels[0]) * np.array([-1, 1])
    levels[[0, -1]] += outward * (eps * slopes[[0, -1]] + _ROUNDING * np.abs(levels).max())
    return np.asarray(levels)


def _quadric(patch: CurvedPatch, levels: Floats, scale: Scale, eps: float) -> Records:
    """Return a quadric with all that follows from the geometry."""
    quadric = np.zeros((), QUADRIC)
    quadric["origin"] = scale.points(patch.origin)
    quadric["frame"] = patch.frame
    quadric["is_disc"] = not patch.has_outline
    if patch.has_outline:
        quadric["profile"] = scale.profile(patch.shape._carrier.radius_squared)
    quadric["low"] = levels.min()
    quadric["high"] = levels.max()
    start, stop = patch.azimuths[[0, -1]]
    if stop - start < _WHOLE_TURN:
        quadric["edges"] = [(-np.sin(start), np.cos(start), -eps), (np.sin(stop), -np.cos(stop), -eps)]
        quadric["corner"] = -1 if stop - start > np.pi else 1
    quadric["azimuth"] = (start + stop) / 2
    quadric["sectors"] = len(patch.azimuths) - 1
    quadric["bands"] = len(levels) - 1
    return quadric


def _solids(solids: Sequence[Solid]) -> Records:
    records = np.zeros(len(solids), SOLID)
    for record, solid in zip(records, solids, strict=True):
        for key in "origin", "frame", "low", "high":
            record[key] = getattr(solid, key)
        record["profile"] = np.minimum(solid.radius_squared, 1e300)
    return records


class TrueLeaves:
    """This holds true shapes in the arrays of ``Blockers``, with a box around each quadric."""

    def __init__(self, shapes: Sequence[TrueShape], scale: Scale, eps: float) -> None:
        self._scale = scale
        self._eps = eps
        self._limits: list[float] = []
        self._columns: list[int] = []
        self.solids = _solids([scale.solid(solid) for shape in shapes for solid in shape.cuts])
        first_cut = offsets(np.array([len(shape.cuts) for shape in shapes]))
        plates = [np.zeros(0, PLATE)]
        corners = [np.zeros((0, 4, 3))]
        quadrics = []
        boxes = []
        for index, shape in enumerate(shapes):
            if isinstance(shape.sheet, CurvedPatch):
                leaves = self._curved(shape, shape.sheet)
                quadrics.append(leaves)
                boxes.append(scale.points(bounds_of(shape.sheet)))
            else:
                polygons = shape.sheet.with_points(scale.points(shape.sheet.points))
                leaves, quads, _ = plates_of(polygons, eps, shape.front, shape.back, np.asarray(shape.flat))
                leaves["sunk"] = shape.sunk
                plates.append(leaves)
                corners.append(quads)
            leaves["cuts"] = first_cut[index : index + 2]
        self.plates = np.concatenate(plates)
        self.corners = np.concatenate(corners)
        self.quadrics = np.array(quadrics, QUADRIC)
        self.boxes = np.reshape(boxes, (-1, 6))
        self.limits = np.array(self._limits, float)
        self.columns = np.array(self._columns, np.int64)

    def _curved(self, shape: TrueShape, patch: CurvedPatch) -> Records:
        levels = _levels(patch, self._scale, self._eps)
        quadric = _quadric(patch, levels, self._scale, self._eps)
        rising = slice(None, None, 1 if levels[-1] > levels[0] else -1)
        quadric["first_limit"] = len(self._limits)
        self._limits += levels[rising][1:-1].tolist()
        self._limits += (patch.azimuths[1:-1] - quadric["azimuth"]).tolist()
        faces = slice(None, None, 1 if front_is_quadrics(patch) else -1)
        for key, columns in zip(("front", "back")[faces], (shape.front, shape.back), strict=True):
            quadric[key] = self._face(columns.reshape(-1, len(levels) - 1)[:, rising].ravel())
        quadric["sunk"] = shape.sunk[faces]
        quadric["flat"] = shape.flat
        return quadric

    def _face(self, columns: Ints) -> int:
        """Return the column of a face, which refers to a list if its zones differ."""
        if (columns == columns[0]).all():
            return int(columns[0])
        first = len(self._columns)
        self._columns += columns.tolist()
        return CLEAR - 1 - first
