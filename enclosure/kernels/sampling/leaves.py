"""Where a ray meets a plate or a quadric, which zone it finds there, and which way that faces.

The tests have no branches. They then run in SIMD vectors for a packet, and for one ray they are quicker than branches
that the processor cannot foresee.
"""

import math

from enclosure.arrays import Floats, Records
from enclosure.kernels.jit import inlined, kernel
from enclosure.kernels.records import Record
from enclosure.kernels.sampling.fused import along, dot, multiply_add
from enclosure.kernels.sampling.records import CLEAR, FAR, Blockers
from enclosure.kernels.vectors import Vector, direction, scaled, sub, vec


@inlined
def _turned(frame: Floats, vector: Vector) -> Vector:
    return dot(vec(frame[0]), vector), dot(vec(frame[1]), vector), dot(vec(frame[2]), vector)


@inlined
def _local(shape: Record, point: Vector) -> Vector:
    return _turned(shape.frame, sub(point, vec(shape.origin)))


@inlined
def _height(plane: Floats, point: Vector) -> float:
    return float(dot(vec(plane), point) - plane[3])


@inlined
def _face(leaf: Record, is_front: bool) -> tuple[int, float]:
    """Return the column of one face, and how far it is sunk. A choice would be compiled to slow gathers."""
    share = 1.0 if is_front else 0.0
    column = leaf.back + int((leaf.front - leaf.back) * share)
    return column, leaf.sunk[1] + (leaf.sunk[0] - leaf.sunk[1]) * share


@inlined
def _only_if(meets: bool, distance: float) -> float:
    """Return the distance, or at least FAR if the ray misses. Nothing is left to compute on one path alone."""
    return max(distance, 0.0 if meets else FAR)


@inlined
def meets_plate(plate: Record, origin: Vector, heading: Vector) -> tuple[int, float]:
    """Return the column and the distance at which a ray meets a plate. The distance is FAR or more if it does not."""
    rate = dot(vec(plate.plane), heading)
    slowness = 1.0 / (rate + 1e-300)
    distance = -_height(plate.plane, origin) * slowness
    point = along(origin, heading, distance)
    within = distance > 0.0
    for rim in range(4):
        within &= _height(plate.rims[rim], point) >= 0.0
    column, sunk = _face(plate, rate < 0.0)
    return column, _only_if(within & (column != CLEAR), distance + sunk * abs(slowness))


@inlined
def is_sector(quadric: Record) -> bool:
    return bool(quadric.edges[0, 2] != 0.0)


@inlined
def _is_within(quadric: Record, point: Vector, level: float, may_be_sector: bool) -> bool:
    """Tell whether a point of the quadric's surface lies within its limits."""
    depth = min(level - quadric.low, quadric.high - level)
    if may_be_sector:
        first = quadric.edges[0, 0] * point[0] + quadric.edges[0, 1] * point[1] - quadric.edges[0, 2]
        second = quadric.edges[1, 0] * point[0] + quadric.edges[1, 1] * point[1] - quadric.edges[1, 2]
        depth = min(depth, quadric.corner * min(quadric.corner * first, quadric.corner * second))
    return bool(depth >= 0.0)


@inlined
def meets_disc(disc: Record, origin: Vector, heading: Vector) -> tuple[int, float]:
    """Do as ``meets_plate`` does, for a quadric that is flat."""
    start, way = _local(disc, origin), _turned(disc.frame, heading)
    slowness = 1.0 / (way[2] + 1e-300)
    distance = -start[2] * slowness
    point = along(start, way, distance)
    within = (distance > 0.0) & _is_within(disc, point, point[0] * point[0] + point[1] * point[1], True)
    column, sunk = _face(disc, way[2] < 0.0)
    return column, _only_if(within, distance + sunk * abs(slowness))


@inlined
def _passage(quadric: Record, origin: Vector, heading: Vector) -> tuple[Vector, Vector, float]:
    """Return a ray's closest approach to a quadric and its heading, in that one's frame, and the distance to there."""
    start, way = _local(quadric, origin), _turned(quadric.frame, heading)
    approach = -dot(start, way)
    return along(start, way, approach), way, approach


@inlined
def _equation(quadric: Record, point: Vector, way: Vector) -> tuple[float, float, float, float]:
    """Return the coefficients of square t^2 + 2 half t + constant = 0 along a line, and then the discriminant."""
    x, y, z = point
    a, b, c = vec(quadric.profile)
    square = dot(way, (way[0], way[1], -c * way[2]))
    half = dot(way, (x, y, multiply_add(-c, z, -0.5 * b)))
    constant = dot(point, (x, y, multiply_add(-c, z, -b))) - a
    return square, half, constant, multiply_add(half, half, -square * constant)


@inlined
def may_cross(quadric: Record, origin: Vector, heading: Vector) -> bool:
    """Tell whether a ray's line meets the surface that carries a curved quadric."""
    closest, way, _ = _passage(quadric, origin, heading)
    return _equation(quadric, closest, way)[3] > 0.0


@inlined
def crossings(
    quadric: Record, origin: Vector, heading: Vector, starts_on_it: bool, may_be_sector: bool
) -> tuple[float, float]:
    """Return the distances at which a ray meets the front and the back of a curved quadric, or FAR."""
    # From the ray's closest approach, the roots of a small and distant shape keep their digits.
    closest, way, approach = _passage(quadric, origin, heading)
    square, half, constant, discriminant = _equation(quadric, closest, way)
    large = -half - math.copysign(math.sqrt(max(discriminant, 0.0)) + 1e-150, half)
    one, other = large / (square + 1e-150), constant / large
    entering, leaving = (one, other) if large < 0.0 else (other, one)

    front, back = approach + entering, approach + leaving
    front_is_start = abs(front) < abs(back)
    on_front, on_back = along(closest, way, entering), along(closest, way, leaving)
    meets_front = (front > 0.0) & (not starts_on_it & front_is_start)
    meets_back = (back > 0.0) & ((not starts_on_it) | front_is_start)
    meets_front &= _is_within(quadric, on_front, on_front[2], may_be_sector)
    meets_back &= _is_within(quadric, on_back, on_back[2], may_be_sector)
    is_real = discriminant > 0.0
    front += quadric.sunk[0]
    back += quadric.sunk[1]
    return _only_if(is_real & meets_front, front), _only_if(is_real & meets_back, back)


@kernel
def _unless_cut(solids: Records, leaf: Record, origin: Vector, heading: Vector, distance: float) -> float:
    """Return the distance of a hit, or FAR if it falls into one of the leaf's holes."""
    if distance < FAR:
        for index in range(leaf.cuts[0], leaf.cuts[1]):
            solid = solids[index]
            x, y, z = point = _local(solid, along(origin, heading, distance))
            inside = x * x + y * y < solid.profile[0] + (solid.profile[1] + solid.profile[2] * z) * z
            for axis in range(3):
                inside &= solid.low[axis] <= point[axis] <= solid.high[axis]
            if inside:
                return FAR
    return distance


@inlined
def is_cut(leaf: Record) -> bool:
    return bool(leaf.cuts[1] > leaf.cuts[0])


@kernel
def _meets_quadric(solids: Records, quadric: Record, origin: Vector, heading: Vector, flat: int) -> tuple[int, float]:
    if quadric.is_disc:
        column, distance = meets_disc(quadric, origin, heading)
        if quadric.flat == flat:
            return CLEAR, FAR
        return column, _unless_cut(solids, quadric, origin, heading, distance) if is_cut(quadric) else distance
    front, back = crossings(quadric, origin, heading, quadric.flat == flat, is_sector(quadric))
    if is_cut(quadric):
        front = _unless_cut(solids, quadric, origin, heading, front)
        back = _unless_cut(solids, quadric, origin, heading, back)
    return _face(quadric, front < back)[0], min(front, back)


@inlined
def meets_leaf(
    blockers: Blockers, leaf: int, origin: Vector, heading: Vector, flat: int, limit: float
) -> tuple[int, float]:
    """Return the column at which a ray from ``flat`` stops on a leaf before ``limit``, or CLEAR, and the distance."""
    if leaf < len(blockers.plates):
        plate = blockers.plates[leaf]
        column, distance = meets_plate(plate, origin, heading)
        if is_cut(plate):
            distance = _unless_cut(blockers.solids, plate, origin, heading, distance)
        return column if (distance < limit) & (plate.flat != flat) else CLEAR, distance
    quadric = blockers.quadrics[leaf - len(blockers.plates)]
    column, distance = _meets_quadric(blockers.solids, quadric, origin, heading, flat)
    return column if distance < limit else CLEAR, distance


@inlined
def _interval(limits: Floats, first: int, count: int, value: float) -> int:
    """Return which of ``count`` intervals holds a value. The limits between them start at ``first``."""
    low, high = 0, count - 1
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if value >= limits[first + middle] else (low, middle)
    return low


@kernel
def _cell_at(limits: Floats, quadric: Record, point: Vector) -> int:
    """Return the place of a point among the quadric's zones, by sector and then by band."""
    x, y, z = _local(quadric, point)
    sector = 0
    if quadric.sectors > 1:
        turn = (math.atan2(y, x) - quadric.azimuth + math.pi) % (2 * math.pi) - math.pi
        sector = _interval(limits, quadric.first_limit + quadric.bands - 1, quadric.sectors, turn)
    level = x * x + y * y if quadric.is_disc else z
    return int(sector * quadric.bands + _interval(limits, quadric.first_limit, quadric.bands, level))


@inlined
def zone_at(blockers: Blockers, leaf: int, face: int, point: Vector) -> int:
    """Return the column at a point of a quadric's face that has several zones."""
    cell = _cell_at(blockers.limits, blockers.quadrics[leaf - len(blockers.plates)], point)
    return int(blockers.columns[CLEAR - 1 - face + cell])


@inlined
def surface_at(blockers: Blockers, leaf: int, point: Vector) -> tuple[Vector, int]:
    """Return the unit normal of a leaf's front at a point on it, and the leaf's ``flat``."""
    if leaf < len(blockers.plates):
        return vec(blockers.plates[leaf].plane), blockers.plates[leaf].flat
    quadric = blockers.quadrics[leaf - len(blockers.plates)]
    if quadric.is_disc:
        return vec(quadric.frame[2]), quadric.flat
    x, y, z = _local(quadric, point)
    rise = -0.5 * quadric.profile[1] - quadric.profile[2] * z
    normal = along(along(scaled(vec(quadric.frame[0]), x), vec(quadric.frame[1]), y), vec(quadric.frame[2]), rise)
    return direction(normal), quadric.flat
