"""The edges that can bound the view from one polygon to another, in the frame of the first."""

import math

from enclosure.arrays import Ints, Records
from enclosure.kernels.convex import after, clip, corners_of, heights
from enclosure.kernels.jit import inlined, kernel
from enclosure.kernels.records import Group, Record, Shading
from enclosure.kernels.vectors import Vector, at, cross, direction, dot, segment_distance_squared, store, sub, vec

Frame = tuple[Vector, Vector, Vector, Vector]  # origin, then the x, y and z axes

_ALWAYS = (0.0, 0.0, 1.0)
_NEVER = (0.0, 0.0, -1.0)


@kernel
def frame_of(corners: Records, centre: Vector, normal: Vector) -> Frame:
    y = direction(cross(normal, sub(at(corners[0]), centre)))
    return centre, cross(y, normal), y, normal


@inlined
def local(frame: Frame, point: Vector) -> Vector:
    offset = sub(point, frame[0])
    return dot(offset, frame[1]), dot(offset, frame[2]), max(dot(offset, frame[3]), 0.0)


@kernel
def clip_blockers(
    listed: Ints, source: Record, target: Record, bounded: bool, faces: Group, shading: Shading, eps: float,
    buffer: Records, clipped: Records,
) -> None:  # fmt: skip
    """Keep what lies in front of the source and, if ``bounded``, of the target: only that can come between them."""
    used = 0
    for k in range(len(listed)):
        shade = shading.shades[listed[k]]
        corners = corners_of(faces.polygons[shade.face], faces.vertices)
        if bounded and heights(corners, vec(target.normal), target.offset)[0] <= eps:
            corners = clip(corners, vec(target.normal), target.offset, eps, buffer)
        shade.clipped_start = used
        used += len(clip(corners, vec(source.normal), source.offset, eps, clipped[used:]))
        shade.clipped_stop = used


@kernel
def release_blockers(listed: Ints, shades: Records) -> None:
    for k in range(len(listed)):
        shades[listed[k]].clipped_stop = shades[listed[k]].clipped_start


@inlined
def _next_shade(vertex: Record, side: int, shading: Shading) -> int:
    """The shade beyond an edge, if it takes part in this pair, or -1."""
    other = shading.slot[vertex.neighbour, side] if vertex.neighbour >= 0 else -1
    if other >= 0 and shading.shades[other].clipped_stop > shading.shades[other].clipped_start:
        return int(other)
    return -1


@kernel
def nearest_edges(listed: Ints, shading: Shading, clipped: Records, first: Vector, second: Vector) -> tuple[float, float]:
    """How close the blockers' free edges come to each of two points."""
    to_first, to_second = math.inf, math.inf
    for index in range(len(listed)):
        shade = shading.shades[listed[index]]
        corners = clipped[shade.clipped_start : shade.clipped_stop]
        for k in range(len(corners)):
            if _next_shade(corners[k], shade.side, shading) < 0:
                a, b = at(corners[k]), after(corners, k)
                to_first = min(to_first, segment_distance_squared(first, a, b))
                to_second = min(to_second, segment_distance_squared(second, a, b))
    return math.sqrt(to_first), math.sqrt(to_second)


@inlined
def _put_edge(edge: Record, a: Vector, b: Vector, own: Vector, other: Vector) -> None:
    store(edge.a, a)
    store(edge.b, b)
    store(edge.own, own)
    store(edge.other, other)


@kernel
def add_target(corners: Records, frame: Frame, edges: Records) -> int:
    """Start the edge list with the target's. Without a target the horizon takes its place, in the sweep."""
    for k in range(len(corners)):
        _put_edge(edges[k], local(frame, at(corners[k])), local(frame, after(corners, k)), _ALWAYS, _NEVER)
    return len(corners)


@kernel
def _where_seen(shade: Record, viewer: Records, frame: Frame, sign: float, eps: float) -> Vector:
    """The line that bounds the part of the viewer from which a shade blocks."""
    normal = vec(shade.normal)
    low, high = heights(viewer, normal, shade.offset)
    if (low if sign > 0.0 else -high) >= -eps:
        return _ALWAYS
    return sign * dot(normal, frame[1]), sign * dot(normal, frame[2]), sign * (dot(normal, frame[0]) - shade.offset)


@kernel
def add_blockers(
    listed: Ints, shading: Shading, clipped: Records, viewer: Records, frame: Frame, backward: bool, eps: float,
    edges: Records,
) -> int:  # fmt: skip
    """List the blockers' edges, except those that are never on an outline. Returns their number.

    ``backward`` says that the viewer is the target for which the shades were listed, and so sees their far sides.
    """
    for index in range(len(listed)):
        shade = shading.shades[listed[index]]
        store(shade.seen, _where_seen(shade, viewer, frame, -1.0 if backward else 1.0, eps))
    count = 0
    for index in range(len(listed)):
        shade = shading.shades[listed[index]]
        corners = clipped[shade.clipped_start : shade.clipped_stop]
        for k in range(len(corners)):
            beyond = _next_shade(corners[k], shade.side, shading)
            other = vec(shading.shades[beyond].seen) if beyond >= 0 else _NEVER
            if other[0] == 0.0 and other[1] == 0.0 and other[2] > 0.0:
                continue
            a, b = local(frame, at(corners[k])), local(frame, after(corners, k))
            if (shade.side == 0) != backward:  # blockers run the opposite way round to the target
                a, b = b, a
            _put_edge(edges[count], a, b, vec(shade.seen), other)
            count += 1
    return count
