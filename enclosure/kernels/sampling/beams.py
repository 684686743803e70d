"""Light from far off that reaches the zones by way of mirrors and windows.

Sunlight is followed forward from the mirrors, or backward from a small receiver toward the Sun's images in flat ones.
The planet's light is always followed backward. A kernel takes the runs of one replicate. Those that add up light
return their work in arrivals, and the weight of the rays that they gave up.
"""

import math
from typing import NamedTuple

from enclosure.arrays import Flags, Floats, Records
from enclosure.kernels.jit import entry, inlined, kernel
from enclosure.kernels.records import XYZ, Record, record_type
from enclosure.kernels.sampling.records import CLEAR, Blockers, RayStack, Sampling
from enclosure.kernels.sampling.sobol import Digits, point_after, point_at, scrambled
from enclosure.kernels.sampling.sources import ray_from, source_at, to_hemisphere
from enclosure.kernels.sampling.specular import ColumnOptics, launch, next_arrival
from enclosure.kernels.sampling.trace import first_hit
from enclosure.kernels.vectors import Vector, along, direction, dot, norm, scaled, store, sub, vec

# The planet in the body's frame. `place` is the craft's, from the planet's centre and in its radii.
POSE = record_type(place=XYZ, sun=XYZ, pole=XYZ, time="i8")
# A belt lies where the cosine from the Sun or the pole is from `low` to `high`. A negative value changes nothing.
BELT = record_type(solar="?", low="f8", high="f8", infrared="f8", albedo="f8")

_SAME_TURN = 1e-7


class Walk(NamedTuple):
    """All that it takes to follow a ray."""

    blockers: Blockers
    path: RayStack
    optics: ColumnOptics
    pending: Records  # scratch space, of RAY
    turns: Floats  # scratch space (pending + 1, 3, 3): where the mirrors have turned the axes, for each branch
    in_plane: bool  # whether the scene is a cross-section
    most_arrivals: int  # of one ray


class Start(NamedTuple):
    """How a ray starts."""

    point: Vector
    heading: Vector
    flat: int
    beam: float  # from 0 to 1: which of several beams it belongs to
    key: int


@kernel
def _start(sampling: Sampling, run: Record, digits: Digits, is_diffuse: bool) -> Start:
    """Start a ray by the cosine law, or else along the normal. What matters most gets the first two dimensions."""
    seeds = sampling.scrambles[0]
    first, second = scrambled(digits[0], seeds[0]), scrambled(digits[1], seeds[1])
    third, fourth = scrambled(digits[2], seeds[2]), scrambled(digits[3], seeds[3])
    share, outward = (third, fourth) if is_diffuse else (first, second)
    local = to_hemisphere(first, second) if is_diffuse else (0.0, 0.0, 1.0)
    source = source_at(sampling.sources, run, share)
    point, heading = ray_from(source, share, outward, local)
    key = int(first * 2.0**31) << 31 | int(third * 2.0**31)
    return Start(point, heading, source.flat, third, key)


@inlined
def _traced(walk: Walk, heading: Vector) -> Vector:
    return direction((heading[0], heading[1], 0.0)) if walk.in_plane else heading


@kernel
def _step(walk: Walk, waiting: int) -> tuple[int, float, Vector, int]:
    return next_arrival(walk.blockers, walk.path, walk.optics, walk.pending, waiting)


@inlined
def _left_over(walk: Walk, waiting: int) -> float:
    weight = 0.0
    for branch in range(waiting):
        weight += walk.pending[branch].weight
    return weight


@entry
def cast_sunlight(walk: Walk, sampling: Sampling, beams: Floats, power: Floats) -> tuple[int, float]:
    """Add to ``power``, by column, what the runs' zones pass on of the mean of ``beams``, which point to the Sun."""
    work, lost = 0, 0.0
    for run in sampling.runs:
        digits = point_at(sampling.directions, run.first)
        for number in range(run.first, run.first + run.count):
            if sampling.stop[0]:
                break
            start = _start(sampling, run, digits, False)
            digits = point_after(digits, sampling.directions, number)
            beam = vec(beams[int(start.beam * len(beams))])
            caught = run.weight * dot(beam, start.heading)
            toward = direction(beam)
            work += 1
            if caught <= 0.0 or first_hit(walk.blockers, walk.path, start.point, toward, start.flat)[0] != CLEAR:
                continue
            waiting = launch(walk.pending, along(start.point, toward, 1.0), scaled(toward, -1.0), CLEAR, start.key)
            for arrival in range(walk.most_arrivals):
                column, weight, _, waiting = _step(walk, waiting)
                work += 1
                if arrival:  # the first is the direct light
                    power[column] += caught * weight
                if not waiting:
                    break
            lost += caught * _left_over(walk, waiting)
    return work, lost


@kernel
def _launch_turning(walk: Walk, start: Start, heading: Vector) -> int:
    for axis in range(3):
        store(walk.turns[0, axis], (0.0, 0.0, 0.0))
        walk.turns[0, axis, axis] = 1.0
    return launch(walk.pending, start.point, heading, start.flat, start.key)


@kernel
def _step_turning(walk: Walk, waiting: int) -> tuple[int, float, int]:
    """Take a step, and keep track of each branch's turn. The last of ``walk.turns`` is that of the arrival."""
    turn = walk.turns[-1]
    top = waiting - 1
    for axis in range(3):
        store(turn[axis], vec(walk.turns[top, axis]))
    column, weight, heading, waiting = _step(walk, waiting)
    for branch in range(top, waiting):
        normal = direction(sub(vec(walk.pending[branch].heading), heading))  # 0 for a branch that goes straight on
        for axis in range(3):
            store(walk.turns[branch, axis], along(vec(turn[axis]), normal, -2.0 * dot(vec(turn[axis]), normal)))
    return column, weight, waiting


@inlined
def _is_same(turn: Floats, other: Floats) -> bool:
    gap = 0.0
    for axis in range(3):
        gap += norm(sub(vec(turn[axis]), vec(other[axis])))
    return gap < _SAME_TURN


@entry
def find_turns(walk: Walk, sampling: Sampling, bends: Flags, turns: Floats) -> int:
    """Fill ``turns`` with the ways in which mirrors turn the diffuse rays that then escape, and return their number.

    It is -1 if there are too many, or if a ray escapes by way of a column that ``bends``.
    """
    found = 0
    for run in sampling.runs:
        digits = point_at(sampling.directions, run.first)
        for number in range(run.first, run.first + run.count):
            if sampling.stop[0]:
                break
            start = _start(sampling, run, digits, True)
            digits = point_after(digits, sampling.directions, number)
            waiting = _launch_turning(walk, start, _traced(walk, start.heading))
            is_bent = False
            for arrival in range(walk.most_arrivals):
                column, _, waiting = _step_turning(walk, waiting)
                is_bent |= bends[column]
                if arrival and column == CLEAR:
                    known = 0
                    while known < found and not _is_same(walk.turns[-1], turns[known]):
                        known += 1
                    if is_bent or known == len(turns):
                        return -1
                    for axis in range(3):
                        store(turns[known, axis], vec(walk.turns[-1, axis]))
                    found = max(found, known + 1)
                if not waiting:
                    break
    return found


@entry
def gather_images(walk: Walk, sampling: Sampling, beams: Floats, turns: Floats, flux: Floats) -> tuple[int, float]:
    """Add to ``flux``, by run, the light from the Sun's image in each of the ``turns``, as a mean over ``beams``."""
    work, lost = 0, 0.0
    for index in range(len(sampling.runs)):
        run = sampling.runs[index]
        digits = point_at(sampling.directions, run.first)
        for number in range(run.first, run.first + run.count):
            if sampling.stop[0]:
                break
            start = _start(sampling, run, digits, False)
            digits = point_after(digits, sampling.directions, number)
            beam = vec(beams[int(start.beam * len(beams))])
            work += 1
            for turn in turns:
                image = dot(vec(turn[0]), beam), dot(vec(turn[1]), beam), dot(vec(turn[2]), beam)
                cosine = dot(image, start.heading)
                if cosine <= 0.0:
                    continue
                waiting = _launch_turning(walk, start, direction(image))
                for arrival in range(walk.most_arrivals):
                    column, weight, waiting = _step_turning(walk, waiting)
                    work += 1
                    if arrival and column == CLEAR and _is_same(walk.turns[-1], turn):
                        flux[index] += cosine * weight / run.count
                    if not waiting:
                        break
                lost += run.weight * cosine * _left_over(walk, waiting)
    return work, lost


@kernel
def _add_planet(poses: Records, belts: Records, heading: Vector, weight: float, flux: Floats) -> None:
    """Add to ``flux`` (times, 3 kinds) what a ray that has escaped sees of the planet in each pose."""
    for pose in poses:
        place = vec(pose.place)
        nearest = -dot(heading, place)
        depth = nearest * nearest - dot(place, place) + 1.0
        if nearest <= 0.0 or depth <= 0.0:
            continue
        ground = along(place, heading, nearest - math.sqrt(depth))
        daylight = dot(ground, vec(pose.sun))
        infrared = albedo = 1.0
        for belt in belts:
            cosine = min(max(daylight if belt.solar else dot(ground, vec(pose.pole)), -1.0), 1.0)
            if belt.low <= cosine <= belt.high:
                infrared = infrared if belt.infrared < 0.0 else belt.infrared
                albedo = albedo if belt.albedo < 0.0 else belt.albedo
        flux[pose.time, 0] += weight
        flux[pose.time, 1] += weight * infrared
        flux[pose.time, 2] += weight * albedo * max(daylight, 0.0)


@entry
def gather_planet(walk: Walk, sampling: Sampling, poses: Records, belts: Records, flux: Floats) -> tuple[int, float]:
    """Add to ``flux`` (runs, times, 3 kinds) the view of the planet, its infrared and its albedo, over all poses."""
    work, lost = 0, 0.0
    for index in range(len(sampling.runs)):
        run = sampling.runs[index]
        digits = point_at(sampling.directions, run.first)
        for number in range(run.first, run.first + run.count):
            if sampling.stop[0]:
                break
            start = _start(sampling, run, digits, True)
            digits = point_after(digits, sampling.directions, number)
            sent = start.heading
            waiting = launch(walk.pending, start.point, _traced(walk, sent), start.flat, start.key)
            for arrival in range(walk.most_arrivals):
                column, weight, heading, waiting = _step(walk, waiting)
                work += 1
                if arrival and column == CLEAR:
                    if walk.in_plane:  # no mirror of a duct changes the part along it
                        heading = along((0.0, 0.0, sent[2]), heading, math.hypot(sent[0], sent[1]))
                    _add_planet(poses, belts, heading, weight / run.count, flux[index])
                if not waiting:
                    break
            lost += run.weight * _left_over(walk, waiting)
    return work, lost
