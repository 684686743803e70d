"""The first leaf that a ray meets. Boxes are tested in single precision with a margin, and leaves in double."""

from enclosure.arrays import Floats, Ints, Records
from enclosure.kernels.jit import entry, inlined
from enclosure.kernels.sampling.leaves import meets_leaf, zone_at
from enclosure.kernels.sampling.records import CLEAR, FAR, Blockers, RayStack
from enclosure.kernels.simd import WIDTH, bits_above, least, load, lowest_bit, most, put
from enclosure.kernels.vectors import Vector, along, vec


@inlined
def _boxes_met(bounds: Records, origin: Vector, inverse: Vector, limit: float, near: Records) -> int:
    """Set a bit for each box that a ray enters before ``limit``, and put the distances into ``near``."""
    x, y, z = int(inverse[0] < 0.0), 2 + int(inverse[1] < 0.0), 4 + int(inverse[2] < 0.0)
    enter = most((load(bounds, WIDTH * x) - origin[0]) * inverse[0], (load(bounds, WIDTH * y) - origin[1]) * inverse[1])
    enter = most(enter, most((load(bounds, WIDTH * z) - origin[2]) * inverse[2], 0.0))
    x, y, z = x ^ 1, y ^ 1, z ^ 1
    leave = least(
        (load(bounds, WIDTH * x) - origin[0]) * inverse[0], (load(bounds, WIDTH * y) - origin[1]) * inverse[1]
    )
    leave = least(leave, least((load(bounds, WIDTH * z) - origin[2]) * inverse[2], limit))
    put(near, 0, enter)
    return int(bits_above(enter, leave)) ^ ((1 << WIDTH) - 1)


@inlined
def queue(path: RayStack, floor: int, depth: int, child: int, distance: float) -> None:
    """Keep the branches above ``floor`` sorted, with the nearest on top."""
    while depth > floor and path.distance[depth - 1] < distance:
        path.pending[depth], path.distance[depth] = path.pending[depth - 1], path.distance[depth - 1]
        depth -= 1
    path.pending[depth], path.distance[depth] = child, distance


@inlined
def first_hit(
    blockers: Blockers, path: RayStack, origin: Vector, heading: Vector, flat: int, entrance: int = -1
) -> tuple[int, float, int]:
    """Return the column that a ray ends on, or CLEAR, with the distance and the leaf.

    The ray starts on the leaves of ``flat``, and can meet those again only where they curve. Its heading must be of
    unit length if there are quadrics. It starts with so many branches of the path's ``entrance``, or else at the root.
    """
    inverse = 1.0 / (heading[0] + 1e-30), 1.0 / (heading[1] + 1e-30), 1.0 / (heading[2] + 1e-30)
    column, limit, depth = CLEAR, FAR, int(entrance < 0)
    leaf = 0
    path.pending[0], path.distance[0] = 0, 0.0
    while True:
        while depth > 0 and path.distance[depth - 1] > limit:
            depth -= 1
        if depth > 0:
            depth -= 1
            branch = blockers.branches[path.pending[depth]]
        elif entrance > 0:  # the last are the nearest
            entrance -= 1
            branch = path.entrance[entrance]
        else:
            if column < CLEAR:
                column = zone_at(blockers, leaf, column, along(origin, heading, limit))
            return column, limit, leaf
        floor = depth
        met = _boxes_met(branch.bounds, origin, inverse, limit, path.near)
        while met:
            lane = lowest_bit(met)
            met &= met - 1
            child = branch.children[lane]
            if child >= 0:
                queue(path, floor, depth, child, path.near[lane])
                depth += 1
            else:
                found, distance = meets_leaf(blockers, ~child, origin, heading, flat, limit)
                column, limit, leaf = (column, limit, leaf) if found == CLEAR else (found, distance, ~child)


@entry
def trace_rays(blockers: Blockers, path: RayStack, rays: Floats, flats: Ints, columns: Ints, distances: Floats) -> None:
    """``rays`` holds each one's origin and heading."""
    for k in range(len(rays)):
        columns[k], distances[k], _ = first_hit(blockers, path, vec(rays[k, 0]), vec(rays[k, 1]), flats[k])
