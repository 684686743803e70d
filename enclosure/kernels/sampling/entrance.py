"""A short cut into the tree for the many rays from one small flat zone.

Every such ray would first descend to the zone's own plate. Doing that once leaves the boxes beside the way, less
those that lie behind the zone, and they are packed into a few branches that each ray starts with.
"""

import math

from enclosure.arrays import Floats, Records
from enclosure.kernels.jit import inlined, kernel
from enclosure.kernels.records import Record
from enclosure.kernels.sampling.records import PARALLELOGRAM, Blockers, RayStack
from enclosure.kernels.simd import WIDTH
from enclosure.kernels.vectors import Vector, along, dot, vec


@inlined
def _holds(bounds: Records, lane: int, point: Vector) -> bool:
    inside = True
    for axis in range(3):
        inside &= bounds[2 * axis, lane] <= point[axis] <= bounds[2 * axis + 1, lane]
    return inside


@inlined
def _box_top(bounds: Records, lane: int, normal: Vector) -> float:
    top = 0.0
    for axis in range(3):
        top += max(normal[axis] * bounds[2 * axis, lane], normal[axis] * bounds[2 * axis + 1, lane])
    return top


@inlined
def plate_top(corners: Floats, normal: Vector) -> float:
    top = -math.inf
    for k in range(4):
        top = max(top, dot(normal, vec(corners[k])))
    return top


@inlined
def _in_view(blockers: Blockers, branch: Record, lane: int, source: Record) -> bool:
    normal, child = vec(source.normal), branch.children[lane]
    level = dot(normal, vec(source.apex))
    if branch.bounds[0, lane] > branch.bounds[1, lane]:  # the lane is empty
        return False
    if child >= 0 or ~child >= len(blockers.plates):
        return _box_top(branch.bounds, lane, normal) > level
    return bool(blockers.plates[~child].flat != source.flat and plate_top(blockers.corners[~child], normal) > level)


@inlined
def _copy_lane(branch: Record, lane: int, entrance: Records, place: int) -> None:
    for row in range(6):
        entrance[place // WIDTH].bounds[row, place % WIDTH] = branch.bounds[row, lane]
    entrance[place // WIDTH].children[place % WIDTH] = branch.children[lane]


@kernel
def find_entrance(blockers: Blockers, path: RayStack, sources: Records) -> int:
    """Fill ``path.entrance`` for rays from these sources, and return how many branches it has; -1 if it will not do."""
    source = sources[0]
    if source.kind > PARALLELOGRAM:
        return -1
    for k in range(len(sources)):
        if sources[k].flat != source.flat or dot(vec(sources[k].normal), vec(source.normal)) < 1 - 1e-12:
            return -1
    middle = along(along(vec(source.apex), vec(source.left), 1 / 3), vec(source.right), 1 / 3)
    lanes, depth, path.pending[0] = 0, 1, 0
    while depth > 0:
        depth -= 1
        branch = blockers.branches[path.pending[depth]]
        for lane in range(WIDTH):
            if not _in_view(blockers, branch, lane, source):
                continue
            if branch.children[lane] >= 0 and _holds(branch.bounds, lane, middle):
                path.pending[depth] = branch.children[lane]
                depth += 1
            elif lanes == WIDTH * len(path.entrance):
                return -1
            else:
                _copy_lane(branch, lane, path.entrance, lanes)
                lanes += 1
    for place in range(lanes, -(-lanes // WIDTH) * WIDTH):
        bounds = path.entrance[place // WIDTH].bounds
        bounds[0, place % WIDTH], bounds[1, place % WIDTH] = math.inf, -math.inf
    return -(-lanes // WIDTH)
