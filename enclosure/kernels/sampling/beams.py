"""Light from far off that reaches the zones by way of mirrors and windows.

Sunlight is followed forward from the mirrors, or backward from a small receiver toward the Sun's images in flat ones.
The planet's light is always followed backward. A kernel takes the runs of one replicate. Those that add up light
return their work in arrivals, and the weight of the rays that they gave up.
"""

import math
from typing import NamedTuple

from enclosure.arrays import Flags, Floats, Ints, Records
from enclosure.kernels.jit import entry, inlined, kernel
from enclosure.kernels.records import XYZ, Record, record_type
from enclosure.kernels.sampling.records import CLEAR, Blockers, RayStack, Sampling
from enclosure.kernels.sampling.sobol import Digits, point_after, point_at, scrambled
from enclosure.kernels.sampling.sources import ray_from, source_at, to_hemisphere
from enclosure.kernels.sampling.specular import ColumnOptics, launch, next_arrival
from enclosure.kernels.sampling.trace import first_hit
from enclosure.kernels.vectors import Vector, along, cross, direction, dot, norm, scaled, store, sub, vec

# The planet in the body's frame. `place` is the craft's, from the planet's centre and in its radii.
POSE = record_type(place=XYZ, sun=XYZ, pole=XYZ, time="i8")
# A belt lies where the cosine from the Sun or the pole is from `low` to `high`. A negative value changes nothing.
BELT = record_type(solar="?", low="f8", high="f8", infrared="f8", albedo="f8")

SAME_TURN = 1e-7

_DEEPEST = 6  # arrivals after which an image is not noted, since facing mirrors have no end of them
_STRIDES = (0.7548776662466927, 0.5698402909980532)  # 1/p and 1/p^2, where p^3 = p + 1


class Walk(NamedTuple):
    """All that it takes to follow a ray."""

    blockers: Blockers
    path: RayStack
    optics: ColumnOptics
    pending: Records  # scratch space, of RAY
    images: Floats  # scratch space (pending + 1, 4, 3): where the mirrors have taken the axes and the origin, by branch
    in_plane: bool  # whether the scene is a cross-section
    most_arrivals: int  # of one ray


class Sunshine(NamedTuple):
    """The directions to the Sun over which a mean is taken."""

    track: Floats  # (moments, 3): one direction, or several at equal times, between which the Sun moves evenly
    spin: Vector  # the axis about which it also circles, or 0
    radius: float  # of its disc, rad


class Sightings(NamedTuple):
    """What a receiver has been found to see in flat mirrors."""

    images: Floats  # (room, 4, 3), as in `Walk`: those in which it sees anything, as far as there is room
    turns: Floats  # (room, 3, 3): the axes of those in which it sees the sky
    counts: Ints  # of both


class Start(NamedTuple):
    """How a ray starts."""

    point: Vector
    heading: Vector
    flat: int
    moment: float  # from 0 to 1, along the Sun's track
    phase: float  # from 0 to 1, of a spin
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
    return Start(point, heading, source.flat, third, fourth, key)


@inlined
def _lattice(sampling: Sampling, number: int, axis: int) -> float:
    """Return a fifth or sixth number from 0 to 1 for a ray, since the Sobol sequence has only four."""
    return (number * _STRIDES[axis] + scrambled(0, sampling.scrambles[0, axis])) % 1.0


@inlined
def _spun(heading: Vector, axis: Vector, phase: float) -> Vector:
    """Turn a heading about an axis, by this share of a circle. An axis of 0 stands for no spin."""
    if dot(axis, axis) == 0.0:
        return heading
    fixed = scaled(axis, dot(heading, axis))
    angle = 2 * math.pi * phase
    return along(along(fixed, sub(heading, fixed), math.cos(angle)), cross(axis, heading), math.sin(angle))


@kernel
def _to_sun(walk: Walk, sun: Sunshine, sampling: Sampling, start: Start, number: int) -> Vector:
    """Return a ray's own direction to the Sun. In a cross-section, it is the part that lies in the plane."""
    last = len(sun.track) - 1
    place = start.moment * last
    before = vec(sun.track[int(place)])
    after = vec(sun.track[min(int(place) + 1, last)])
    beam = _spun(along(before, sub(after, before), place % 1.0), sun.spin, start.phase)
    if sun.radius:
        sideways = direction(cross(beam, (1.0, 0.0, 0.0) if abs(beam[0]) < 0.5 else (0.0, 1.0, 0.0)))
        off_centre = along(beam, sideways, sun.radius * math.sqrt(_lattice(sampling, number, 0)))
        beam = direction(_spun(off_centre, beam, _lattice(sampling, number, 1)))
    return (beam[0], beam[1], 0.0) if walk.in_plane else beam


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


@inlined
def _turned_back(turn: Floats, heading: Vector) -> Vector:
    """Return the heading that mirrors with this turn make into the given one."""
    return dot(vec(turn[0]), heading), dot(vec(turn[1]), heading), dot(vec(turn[2]), heading)


@inlined
def _comes_from_image(turns: Floats, known: Ints, toward: Vector, heading: Vector) -> bool:
    """Tell whether a ray comes from the Sun's image in one of the turns from ``known[0]`` to ``known[1]``."""
    is_found = False
    for index in range(known[0], known[1]):
        is_found |= norm(along(heading, _turned_back(turns[index], toward), 1.0)) < 2 * SAME_TURN
    return is_found


@entry
def cast_sunlight(
    walk: Walk, sampling: Sampling, sun: Sunshine, turns: Floats, known: Ints, power: Floats
) -> tuple[int, float]:
    """Add to ``power``, by column, the sunlight that the runs' zones pass on.

    ``known`` (columns, 2) is the range of ``turns`` whose light each column gathers for itself, and is not given here.
    """
    work, lost = 0, 0.0
    for run in sampling.runs:
        digits = point_at(sampling.directions, run.first)
        for number in range(run.first, run.first + run.count):
            if sampling.stop[0]:
                break
            start = _start(sampling, run, digits, False)
            digits = point_after(digits, sampling.directions, number)
            beam = _to_sun(walk, sun, sampling, start, number)
            caught = run.weight * dot(beam, start.heading)
            toward = direction(beam)
            work += 1
            if caught <= 0.0 or first_hit(walk.blockers, walk.path, start.point, toward, start.flat)[0] != CLEAR:
                continue
            waiting = launch(walk.pending, along(start.point, toward, 1.0), scaled(toward, -1.0), CLEAR, start.key)
            for arrival in range(walk.most_arrivals):
                column, weight, heading, waiting = _step(walk, waiting)
                work += 1
                is_direct = arrival == 0
                if not (is_direct or _comes_from_image(turns, known[column], toward, heading)):
                    power[column] += caught * weight
                if not waiting:
                    break
            lost += caught * _left_over(walk, waiting)
    return work, lost


@kernel
def _launch_turning(walk: Walk, start: Start, heading: Vector) -> int:
    store(walk.images[0, 3], (0.0, 0.0, 0.0))
    for axis in range(3):
        store(walk.images[0, axis], (0.0, 0.0, 0.0))
        walk.images[0, axis, axis] = 1.0
    return launch(walk.pending, start.point, heading, start.flat, start.key)


@kernel
def _step_turning(walk: Walk, waiting: int) -> tuple[int, float, int]:
    """Take a step, and keep track of each branch's image. The last of ``walk.images`` is that of the arrival."""
    image = walk.images[-1]
    top = waiting - 1
    _copy(walk.images[top], image, 4)
    column, weight, heading, waiting = _step(walk, waiting)
    for branch in range(top, waiting):
        ray = walk.pending[branch]
        normal = direction(sub(vec(ray.heading), heading))  # 0 for a branch that goes straight on
        for row in range(4):
            height = dot(vec(image[row]), normal) - (dot(vec(ray.origin), normal) if row == 3 else 0.0)
            store(walk.images[branch, row], along(vec(image[row]), normal, -2.0 * height))
    return column, weight, waiting


@inlined
def _copy(image: Floats, into: Floats, rows: int) -> None:
    for row in range(rows):
        store(into[row], vec(image[row]))


@inlined
def _is_same(image: Floats, other: Floats, rows: int) -> bool:
    row = 0
    while row < rows and norm(sub(vec(image[row]), vec(other[row]))) < SAME_TURN:
        row += 1
    return row == rows


@inlined
def _index_of(image: Floats, known: Floats, count: int) -> int:
    """Return the first of so many ``known`` images or turns that this one is the same as, or else ``count``."""
    index = 0
    while index < count and not _is_same(image, known[index], known.shape[1]):
        index += 1
    return index


@kernel
def _note(image: Floats, known: Floats, count: int) -> int:
    """Add an image to the first ``count`` of ``known`` if it is new. Return their number, even if it does not fit."""
    if _index_of(image, known, count) < count:
        return count
    if count < len(known):
        _copy(image, known[count], known.shape[1])
    return count + 1


@kernel
def _probe(walk: Walk, start: Start, heading: Vector, bends: Flags, sightings: Sightings) -> bool:
    """Add to the sightings what one ray sees. Return whether a list of turns can still describe the receiver's sky."""
    counts = sightings.counts
    waiting = _launch_turning(walk, start, _traced(walk, heading))
    is_bent = False
    for arrival in range(walk.most_arrivals):
        column, _, waiting = _step_turning(walk, waiting)
        if arrival <= _DEEPEST and not is_bent and counts[0] < len(sightings.images):
            counts[0] = _note(walk.images[-1], sightings.images, counts[0])
        if arrival and column == CLEAR:
            counts[1] = _note(walk.images[-1], sightings.turns, counts[1])
            if is_bent or counts[1] > len(sightings.turns):
                return False
        is_bent |= bends[column]
        if not waiting:
            break
    return True


@entry
def find_turns(walk: Walk, sampling: Sampling, bends: Flags, targets: Floats, sightings: Sightings) -> bool:
    """Look around by diffuse rays. Return False if the sky is seen in too many turns, or in a column that ``bends``.

    Diffuse rays miss a small or distant mirror. So rays are also aimed at the ``targets``, which are points on all
    mirrors and windows, both directly and in each image that has been found by then.
    """
    rays = 0
    for run in sampling.runs:
        rays += run.count
    for run in sampling.runs:
        digits = point_at(sampling.directions, run.first)
        for number in range(run.first, run.first + run.count):
            if sampling.stop[0]:
                return False
            start = _start(sampling, run, digits, True)
            digits = point_after(digits, sampling.directions, number)
            if not _probe(walk, start, start.heading, bends, sightings):
                return False

    index = 0
    while index < sightings.counts[0] and not sampling.stop[0]:
        image = sightings.images[index]
        for number in range(len(targets)):
            start = _start_anywhere(sampling, rays, index * len(targets) + number)
            seen_at = _turned_back(image, sub(vec(targets[number]), vec(image[3])))
            heading = direction(sub(seen_at, start.point))
            if dot(heading, start.heading) > 0.0 and not _probe(walk, start, heading, bends, sightings):
                return False
        index += 1
    return True


@kernel
def _start_anywhere(sampling: Sampling, rays: int, number: int) -> Start:
    """Start along the normal in one of the runs, which have so many rays in all. Their numbers share one sequence."""
    chosen = int(_lattice(sampling, number, 0) * rays)
    index = 0
    while not 0 <= chosen - sampling.runs[index].first < sampling.runs[index].count:
        index += 1
    return _start(sampling, sampling.runs[index], point_at(sampling.directions, chosen), False)


@entry
def gather_images(walk: Walk, sampling: Sampling, sun: Sunshine, turns: Floats, flux: Floats) -> tuple[int, float]:
    """Add to ``flux``, by run, the light from the Sun's image in each of the ``turns``."""
    work, lost = 0, 0.0
    for index in range(len(sampling.runs)):
        run = sampling.runs[index]
        digits = point_at(sampling.directions, run.first)
        for number in range(run.first, run.first + run.count):
            if sampling.stop[0]:
                break
            start = _start(sampling, run, digits, False)
            digits = point_after(digits, sampling.directions, number)
            beam = _to_sun(walk, sun, sampling, start, number)
            work += 1
            for turn in range(len(turns)):
                image = _turned_back(turns[turn], beam)
                cosine = dot(image, start.heading)
                if cosine <= 0.0:
                    continue
                waiting = _launch_turning(walk, start, direction(image))
                for arrival in range(walk.most_arrivals):
                    column, weight, waiting = _step_turning(walk, waiting)
                    work += 1
                    if arrival and column == CLEAR and _index_of(walk.images[-1], turns, turn + 1) == turn:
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
def gather_planet(
    walk: Walk, sampling: Sampling, poses: Records, spin: Vector, belts: Records, flux: Floats
) -> tuple[int, float]:
    """Add to ``flux`` (runs, times, 3 kinds) the view of the planet, its infrared and its albedo, over all poses.

    If there is an axis of ``spin``, each ray takes the poses at a phase of its own.
    """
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
                    heading = _spun(heading, spin, _lattice(sampling, number, 0))
                    _add_planet(poses, belts, heading, weight / run.count, flux[index])
                if not waiting:
                    break
            lost += run.weight * _left_over(walk, waiting)
    return work, lost
