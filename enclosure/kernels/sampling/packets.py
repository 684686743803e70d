"""Tracing a packet of similar rays together.

The tree is searched once for the beam that holds all the rays, and each leaf in the beam is tested against all of them
in SIMD vectors. That is several times quicker than single rays, unless the leaves are far smaller than the beam.
"""

from typing import NamedTuple

from enclosure.arrays import Floats, Records
from enclosure.kernels.jit import inlined, kernel, vectorised
from enclosure.kernels.records import Record
from enclosure.kernels.sampling.entrance import plate_top
from enclosure.kernels.sampling.leaves import (
    crossings,
    is_cut,
    is_sector,
    may_cross,
    meets_disc,
    meets_leaf,
    meets_plate,
    zone_at,
)
from enclosure.kernels.sampling.records import CLEAR, FAR, PACKET_RAYS, PARALLELOGRAM, Blockers, RayStack
from enclosure.kernels.sampling.trace import queue
from enclosure.kernels.simd import WIDTH, SimdVector, bits_above, least, load, lowest_bit, most, put, where_negative
from enclosure.kernels.vectors import Vector, along, dot, vec

_MOST_LEAVES = 96  # beyond which single rays are quicker
_GLANCE = 32  # rays that are tried at a time, until one may meet a quadric
_ROUNDING = 1e-15


class _Beam(NamedTuple):
    """The box around the origins of a packet's rays, and that around their headings."""

    first: Vector
    last: Vector
    slowest: Vector
    fastest: Vector


@inlined
def ray_in(packet: Record, k: int) -> tuple[Vector, Vector]:
    origins, headings = packet.origins, packet.headings
    return (origins[0, k], origins[1, k], origins[2, k]), (headings[0, k], headings[1, k], headings[2, k])


@inlined
def _lanes(rows: Floats, start: int) -> tuple[SimdVector, SimdVector, SimdVector]:
    return load(rows, start), load(rows, start + PACKET_RAYS), load(rows, start + 2 * PACKET_RAYS)


@inlined
def _greatest(lanes: SimdVector, scratch: Floats) -> float:
    put(scratch, 0, lanes)
    a, b = max(scratch[0], scratch[1]), max(scratch[2], scratch[3])
    c, d = max(scratch[4], scratch[5]), max(scratch[6], scratch[7])
    return float(max(max(a, b), max(c, d)))


@inlined
def _range(values: Floats, scratch: Floats) -> tuple[float, float]:
    """Return the least and the greatest of a number of each ray."""
    lows = highs = load(values, 0)
    for start in range(WIDTH, PACKET_RAYS, WIDTH):
        lows, highs = least(lows, load(values, start)), most(highs, load(values, start))
    return -_greatest(0.0 - lows, scratch), _greatest(highs, scratch)


@inlined
def _box_around(rows: Floats, scratch: Floats) -> tuple[Vector, Vector]:
    x, y, z = _range(rows[0], scratch), _range(rows[1], scratch), _range(rows[2], scratch)
    return (x[0], y[0], z[0]), (x[1], y[1], z[1])


@inlined
def _heights(normal: Vector, low: Vector, high: Vector) -> tuple[float, float]:
    """Return how far a box reaches against a normal, and along it."""
    least_height = most_height = 0.0
    for axis in range(3):
        least_height += min(normal[axis] * low[axis], normal[axis] * high[axis])
        most_height += max(normal[axis] * low[axis], normal[axis] * high[axis])
    return least_height, most_height


@inlined
def _boxes_met(bounds: Records, beam: _Beam, limit: float, near: Records) -> int:
    """Set a bit for each box that the beam enters before ``limit``, and put the distances into ``near``."""
    enter = load(near, 0) * 0.0
    leave = enter + limit
    for axis in range(3):
        slowest, fastest = beam.slowest[axis] - 1e-30, beam.fastest[axis] + 1e-30
        # The beam's low face must not have passed the box, and its high face must have reached it.
        passing = (load(bounds, WIDTH * (2 * axis + 1)) - beam.first[axis]) * (1.0 / slowest)
        reaching = (load(bounds, WIDTH * 2 * axis) - beam.last[axis]) * (1.0 / fastest)
        enter, leave = (enter, least(leave, passing)) if slowest > 0.0 else (most(enter, passing), leave)
        enter, leave = (most(enter, reaching), leave) if fastest > 0.0 else (enter, least(leave, reaching))
    put(near, WIDTH, enter)
    return int(bits_above(enter, leave)) ^ ((1 << WIDTH) - 1)


@inlined
def _keep_nearer(packet: Record, k: int, column: int, distance: float) -> None:
    """Note a hit if it is the nearest so far. With a choice, the column would be fetched by slow gathers."""
    is_nearer = distance < packet.distances[k]
    packet.columns[k] += (column - packet.columns[k]) * (1.0 if is_nearer else 0.0)
    packet.distances[k] = min(distance, packet.distances[k])


@kernel
def _try_face(plate: Record, column: float, packet: Record) -> float:
    """Try a plain plate of which all the rays see the same face. Return the greatest distance of any ray."""
    normal, rims = vec(plate.plane), plate.rims
    farthest = load(packet.distances, 0) * 0.0
    for start in range(0, PACKET_RAYS, WIDTH):
        origin, heading = _lanes(packet.origins, start), _lanes(packet.headings, start)
        distance = (plate.plane[3] - dot(normal, origin)) / dot(normal, heading)
        point = along(origin, heading, distance)
        known, limit = load(packet.columns, start), load(packet.distances, start)
        margin = least(distance, limit - distance)
        for rim in range(4):
            margin = least(dot(vec(rims[rim]), point) - rims[rim, 3], margin)
        misses = 0.0 - margin
        limit = where_negative(misses, distance) + (limit - where_negative(misses, limit))
        put(packet.columns, start, known + where_negative(misses, column - known))
        put(packet.distances, start, limit)
        farthest = most(farthest, limit)
    return _greatest(farthest, packet.points[0])


@vectorised
def _try_plate(plate: Record, packet: Record) -> None:
    for k in range(PACKET_RAYS):
        origin, heading = ray_in(packet, k)
        column, distance = meets_plate(plate, origin, heading)
        _keep_nearer(packet, k, column, distance)


@vectorised
def _try_disc(disc: Record, packet: Record) -> None:
    for k in range(PACKET_RAYS):
        origin, heading = ray_in(packet, k)
        column, distance = meets_disc(disc, origin, heading)
        _keep_nearer(packet, k, column, distance)


@inlined
def _try_ray(quadric: Record, packet: Record, k: int, starts_on_it: bool, may_be_sector: bool) -> None:
    origin, heading = ray_in(packet, k)
    front, back = crossings(quadric, origin, heading, starts_on_it, may_be_sector)
    _keep_nearer(packet, k, quadric.back, back)
    _keep_nearer(packet, k, quadric.front, front)


@inlined
def _all_pass_by(quadric: Record, packet: Record) -> bool:
    """Tell whether no ray can meet a curved quadric, as is common although its box is in the beam."""
    for start in range(0, PACKET_RAYS, _GLANCE):
        crossing = 0
        for k in range(_GLANCE):
            origin, heading = ray_in(packet, start + k)
            crossing += may_cross(quadric, origin, heading)
        if crossing:
            return False
    return True


@vectorised
def _try_curved(quadric: Record, packet: Record, starts_on_it: bool) -> None:
    if _all_pass_by(quadric, packet):
        return
    if is_sector(quadric):
        for k in range(PACKET_RAYS):
            _try_ray(quadric, packet, k, starts_on_it, True)
    else:
        for k in range(PACKET_RAYS):
            _try_ray(quadric, packet, k, starts_on_it, False)


@kernel
def _try_singly(blockers: Blockers, leaf: int, packet: Record, flat: int) -> None:
    for k in range(PACKET_RAYS):
        origin, heading = ray_in(packet, k)
        column, distance = meets_leaf(blockers, leaf, origin, heading, flat, packet.distances[k])
        if column != CLEAR:
            packet.columns[k], packet.distances[k] = column, distance


@inlined
def _is_out_of_sight(blockers: Blockers, leaf: int, sources: Records, beam: _Beam) -> bool:
    """Tell whether a leaf lies where no ray from these sources, which share a flat, can stop on it."""
    source = sources[0]
    if leaf >= len(blockers.plates):
        quadric = blockers.quadrics[leaf - len(blockers.plates)]
        return bool(quadric.flat == source.flat and (quadric.is_disc or source.facing > 0.0))
    plate = blockers.plates[leaf]
    under, over = _heights(vec(plate.plane), beam.first, beam.last)
    falling, rising = _heights(vec(plate.plane), beam.slowest, beam.fastest)
    on_front = (over > plate.plane[3] + _ROUNDING) & (falling < 0.0) & (plate.front != CLEAR)
    on_back = (under < plate.plane[3] - _ROUNDING) & (rising > 0.0) & (plate.back != CLEAR) & (not plate.is_one_way)
    if plate.flat == source.flat or not (on_front | on_back):
        return True
    if len(sources) > 1 or source.kind > PARALLELOGRAM:
        return False
    normal = vec(source.normal)
    return plate_top(blockers.corners[leaf], normal) <= dot(normal, vec(source.apex)) + _ROUNDING


@inlined
def _one_face(blockers: Blockers, leaf: int, beam: _Beam) -> int:
    """Return the column of the one face that a beam sees of a plain plate, or else CLEAR."""
    if leaf >= len(blockers.plates):
        return CLEAR
    plate = blockers.plates[leaf]
    if is_cut(plate) or plate.sunk[0] + plate.sunk[1] > 0.0:
        return CLEAR
    under, over = _heights(vec(plate.plane), beam.first, beam.last)
    return int(plate.front if under >= plate.plane[3] else plate.back if over <= plate.plane[3] else CLEAR)


@inlined
def _try_leaf(blockers: Blockers, leaf: int, packet: Record, flat: int) -> None:
    """Stop on a leaf the rays that meet it before anything else so far."""
    if leaf < len(blockers.plates):
        if is_cut(blockers.plates[leaf]):
            _try_singly(blockers, leaf, packet, flat)
        else:
            _try_plate(blockers.plates[leaf], packet)
        return
    quadric = blockers.quadrics[leaf - len(blockers.plates)]
    if is_cut(quadric):
        _try_singly(blockers, leaf, packet, flat)
    elif quadric.is_disc:
        _try_disc(quadric, packet)
    else:
        _try_curved(quadric, packet, quadric.flat == flat)
    if min(quadric.front, quadric.back) < CLEAR:
        for k in range(PACKET_RAYS):
            if packet.columns[k] < CLEAR:
                origin, heading = ray_in(packet, k)
                point = along(origin, heading, packet.distances[k])
                packet.columns[k] = zone_at(blockers, leaf, int(packet.columns[k]), point)


@kernel
def trace_packet(blockers: Blockers, path: RayStack, packet: Record, sources: Records) -> bool:
    """Find the column that each ray ends on. Give up, and return False, if there are too many leaves.

    The rays are from these sources, which must share a flat.
    """
    for k in range(PACKET_RAYS):
        packet.columns[k], packet.distances[k] = CLEAR, FAR
    scratch = packet.points[0]
    beam = _Beam(*_box_around(packet.origins, scratch), *_box_around(packet.headings, scratch))
    limit, depth, leaves = FAR, 1, 0
    path.pending[0], path.distance[0] = 0, 0.0
    while depth > 0:
        depth -= 1
        child = path.pending[depth]
        if path.distance[depth] > limit:
            continue
        if child < 0:
            leaves += 1
            if leaves > _MOST_LEAVES:
                return False
            column = _one_face(blockers, ~child, beam)
            if column != CLEAR:
                limit = _try_face(blockers.plates[~child], float(column), packet)
            else:
                _try_leaf(blockers, ~child, packet, sources[0].flat)
                limit = _range(packet.distances, scratch)[1]
            continue
        branch = blockers.branches[child]
        floor = depth
        met = _boxes_met(branch.bounds, beam, limit, path.near)
        while met:
            lane = lowest_bit(met)
            met &= met - 1
            child = branch.children[lane]
            is_empty = branch.bounds[0, lane] > branch.bounds[1, lane]
            if not is_empty and (child >= 0 or not _is_out_of_sight(blockers, ~child, sources, beam)):
                queue(path, floor, depth, child, path.near[WIDTH + lane])
                depth += 1
    return True
