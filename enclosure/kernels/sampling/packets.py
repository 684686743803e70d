"""Tracing a packet of similar rays together.

The tree is searched once for the beam that holds all the rays, and each leaf in the beam is tested against all of them
in SIMD vectors. That is several times quicker than single rays, unless the leaves are far smaller than the beam.
"""

from typing import TypeAlias

from enclosure.arrays import Floats, Records
from enclosure.kernels.jit import inlined, kernel, vectorised
from enclosure.kernels.records import Record
from enclosure.kernels.sampling.entrance import plate_top
from enclosure.kernels.sampling.leaves import (
    crossings,
    is_cut,
    is_sector,
    meets_disc,
    meets_leaf,
    meets_plate,
    nearer_face,
    zone_at,
)
from enclosure.kernels.sampling.records import CLEAR, FAR, PACKET_RAYS, PARALLELOGRAM, Blockers, RayStack
from enclosure.kernels.sampling.trace import queue
from enclosure.kernels.simd import WIDTH, bits_above, least, load, lowest_bit, most, put
from enclosure.kernels.vectors import Vector, along, dot, vec

# Along one axis: the lowest and the highest origin, and the inverses of the lowest and the highest heading.
Span: TypeAlias = tuple[float, float, float, float]

_MOST_LEAVES = 96  # beyond which single rays are quicker
_ROUNDING = 1e-15


@inlined
def ray_in(packet: Record, k: int) -> tuple[Vector, Vector]:
    origins, headings = packet.origins, packet.headings
    return (origins[0, k], origins[1, k], origins[2, k]), (headings[0, k], headings[1, k], headings[2, k])


@inlined
def _range(values: Floats, scratch: Floats) -> tuple[float, float]:
    """Return the least and the greatest of a number of each ray."""
    lows = highs = load(values, 0)
    for start in range(WIDTH, PACKET_RAYS, WIDTH):
        lows, highs = least(lows, load(values, start)), most(highs, load(values, start))
    put(scratch, 0, lows)
    put(scratch, WIDTH, highs)
    low, high = FAR, -FAR
    for lane in range(WIDTH):
        low, high = min(low, scratch[lane]), max(high, scratch[WIDTH + lane])
    return low, high


@inlined
def _span(packet: Record, axis: int) -> Span:
    first, last = _range(packet.origins[axis], packet.points[0])
    slowest, fastest = _range(packet.headings[axis], packet.points[0])
    return first, last, 1.0 / (slowest - 1e-30), 1.0 / (fastest + 1e-30)


@inlined
def _boxes_met(bounds: Records, beam: tuple[Span, Span, Span], limit: float, near: Records) -> int:
    """Set a bit for each box that the beam enters before ``limit``, and put the distances into ``near``."""
    enter = load(near, 0) * 0.0
    leave = enter + limit
    for axis in range(3):
        first, last, per_slowest, per_fastest = beam[axis]
        # The beam's low face must not have passed the box, and its high face must have reached it.
        passing = (load(bounds, WIDTH * (2 * axis + 1)) - first) * per_slowest
        reaching = (load(bounds, WIDTH * 2 * axis) - last) * per_fastest
        enter, leave = (enter, least(leave, passing)) if per_slowest > 0.0 else (most(enter, passing), leave)
        enter, leave = (most(enter, reaching), leave) if per_fastest > 0.0 else (enter, least(leave, reaching))
    put(near, WIDTH, enter)
    return int(bits_above(enter, leave)) ^ ((1 << WIDTH) - 1)


@inlined
def _keep_nearer(packet: Record, k: int, column: int, distance: float) -> None:
    """Note a hit if it is the nearest so far. With a choice, the column would be fetched by slow gathers."""
    is_nearer = distance < packet.distances[k]
    packet.columns[k] ^= (packet.columns[k] ^ column) & -int(is_nearer)
    packet.distances[k] = min(distance, packet.distances[k])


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
    column, distance = nearer_face(quadric, front, back)
    _keep_nearer(packet, k, column, distance)


@vectorised
def _try_curved(quadric: Record, packet: Record, starts_on_it: bool) -> None:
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
def _is_out_of_sight(blockers: Blockers, leaf: int, sources: Records) -> bool:
    """Tell whether a leaf lies where no ray from these sources, which share a flat, can go."""
    source = sources[0]
    if leaf >= len(blockers.plates):
        quadric = blockers.quadrics[leaf - len(blockers.plates)]
        return bool(quadric.flat == source.flat and (quadric.is_disc or source.facing > 0.0))
    if blockers.plates[leaf].flat == source.flat:
        return True
    if len(sources) > 1 or source.kind > PARALLELOGRAM:
        return False
    normal = vec(source.normal)
    return plate_top(blockers.corners[leaf], normal) <= dot(normal, vec(source.apex)) + _ROUNDING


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
                packet.columns[k] = zone_at(blockers, leaf, packet.columns[k], point)


@kernel
def trace_packet(blockers: Blockers, path: RayStack, packet: Record, sources: Records) -> bool:
    """Find the column that each ray ends on. Give up, and return False, if there are too many leaves.

    The rays are from these sources, which must share a flat.
    """
    for k in range(PACKET_RAYS):
        packet.columns[k], packet.distances[k] = CLEAR, FAR
    beam = _span(packet, 0), _span(packet, 1), _span(packet, 2)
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
            _try_leaf(blockers, ~child, packet, sources[0].flat)
            limit = _range(packet.distances, packet.points[0])[1]
            continue
        branch = blockers.branches[child]
        floor = depth
        met = _boxes_met(branch.bounds, beam, limit, path.near)
        while met:
            lane = lowest_bit(met)
            met &= met - 1
            child = branch.children[lane]
            is_empty = branch.bounds[0, lane] > branch.bounds[1, lane]
            if not is_empty and (child >= 0 or not _is_out_of_sight(blockers, ~child, sources)):
                queue(path, floor, depth, child, path.near[WIDTH + lane])
                depth += 1
    return True
