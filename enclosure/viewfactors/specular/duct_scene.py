"""A long duct as a scene for rays that stay in the plane of its cross-section."""

import numpy as np

from enclosure.arrays import Floats, Ints, sum_by
from enclosure.geometry.arrangement import Curves, heading
from enclosure.geometry.leaves import Scale, TrueLeaves, TrueShape
from enclosure.geometry.polygons import Polygons
from enclosure.geometry.revolved import CurvedPatch, Cylinder
from enclosure.geometry.tracer import Tracer
from enclosure.viewfactors.ducts import Duct
from enclosure.viewfactors.sampled import sources
from enclosure.viewfactors.sampled.ray_scene import RayScene

_AS_IT_IS = Scale(np.zeros(3), 1.0)  # a duct is centred and scaled already
_WALLS = (-0.5, 0.5)  # from z to z
_SOURCES = (-0.25, 0.25)  # clear of the ends of the walls


def duct_scene(duct: Duct) -> RayScene:
    """Return a scene with a plate for each segment of the duct, and part of a cylinder for each arc."""
    zones = len(duct.area)
    column = np.where(duct.face_column >= 0, duct.face_column, zones - 1 - duct.face_column)
    pieces = duct.arrangement.pieces
    circle = duct.arrangement.circle
    flat = np.where(circle >= 0, len(circle) + circle, np.arange(len(circle)))
    faces = np.flatnonzero(column < zones)
    found, first_source = sources.by_zone(_sources(pieces, faces, column, flat), zones)
    return RayScene(
        side=duct.side,
        area=duct.area,
        exposed=sum_by(column[faces], pieces.length[faces // 2], zones),
        unit_area=duct.size,
        eps=duct.eps,
        tracer=_tracer(pieces, column, flat, duct.eps),
        sources=found,
        first_source=first_source,
        burying=duct.burying,
    )


def _strips(start: Floats, end: Floats, heights: tuple[float, float]) -> Polygons:
    """Return a rectangle over each segment, whose front is on its left."""
    corners = np.zeros((len(start), 4, 3))
    corners[..., :2] = np.stack([start, end, end, start], axis=1)
    corners[..., 2] = np.repeat(heights[::-1], 2)
    return Polygons.of(corners)


def _sector(pieces: Curves, arc: int, heights: tuple[float, float]) -> CurvedPatch:
    """Return the part of a cylinder over an arc. Its front is the outside, which is on the arc's right."""
    low, high = heights
    first = heading(pieces.start[arc] - pieces.centre[arc])
    return CurvedPatch(
        Cylinder(pieces.radius[arc], high - low),
        origin=np.append(pieces.centre[arc], low),
        frame=np.eye(3),
        azimuths=first + np.array([0, pieces.turn[arc]]),
        bands=np.array([0.0, 1.0]),
        backward=False,
    )


def _tracer(pieces: Curves, column: Ints, flat: Ints, eps: float) -> Tracer:
    """``column`` is by face, and ``flat`` by piece."""
    left, right = column[0::2], column[1::2]
    straight = pieces.radius == 0
    arcs = [
        TrueShape(_sector(pieces, arc, _WALLS), right[[arc]], left[[arc]], int(flat[arc]))
        for arc in np.flatnonzero(~straight).tolist()
    ]
    strips = _strips(pieces.start[straight], pieces.end[straight], _WALLS)
    return Tracer(strips, eps, left[straight], right[straight], flat[straight], TrueLeaves(arcs, _AS_IT_IS, eps))


def _sources(pieces: Curves, faces: Ints, column: Ints, flat: Ints) -> list[sources.Emitters]:
    """Return a source on each of these faces."""
    is_straight = pieces.radius[faces // 2] == 0
    piece, on_right = np.divmod(faces[is_straight], 2)
    ends = np.stack([pieces.start, pieces.end])
    strips = _strips(ends[on_right, piece], ends[1 - on_right, piece], _SOURCES)
    found = [sources.on_polygons(strips, column[faces[is_straight]], flat[piece])]
    for face in faces[~is_straight].tolist():
        arc, is_outside = divmod(face, 2)
        sector = _sector(pieces, arc, _SOURCES)
        patch = sector if is_outside else sector.flipped()
        source = sources.on_cells(patch, patch.kept, column[[face]], int(flat[arc]), _AS_IT_IS)
        found.append(source._replace(area=patch.areas))
    return found
