"""Following rays through mirrors and windows.

A ray splits at a window that also reflects, and its branches wait on a small stack. To follow one ray::

    waiting = launch(pending, origin, heading, flat, key)
    while waiting:  # or until the caller's limit of arrivals, since perfect mirrors can trap a ray
        column, weight, heading, waiting = next_arrival(blockers, path, optics, pending, waiting)
"""

import math
from typing import NamedTuple

import numpy as np

from enclosure.arrays import Ints, Records
from enclosure.kernels.jit import entry, inlined, kernel
from enclosure.kernels.records import XYZ, Record, record_type
from enclosure.kernels.sampling.leaves import surface_at
from enclosure.kernels.sampling.rays import Batch, draw_points, to_headings
from enclosure.kernels.sampling.records import CLEAR, Blockers, RayStack, Sampling, Tally
from enclosure.kernels.sampling.sources import ray_from, source_at
from enclosure.kernels.sampling.tally import close_row, record
from enclosure.kernels.sampling.trace import first_hit
from enclosure.kernels.vectors import Vector, along, direction, dot, scaled, store, vec

LEAST_WEIGHT = 1 / 32  # a lighter branch plays Russian roulette
MOST_PENDING = 16  # the lighter branch goes first, so the weight halves with each that waits

# A branch of a ray. It starts on `flat`, carries the share `weight` of the ray, and `key` is a hash of its path.
# `blocked` is CLEAR, or else the column on which it ends at once.
RAY = record_type(origin=XYZ, heading=XYZ, flat="i8", weight="f8", key="u8", blocked="i8")

# What a column does to a ray. `stopped` is the rest of it. An arrival is counted in `counted`.
# A window is `masked` if something may lie on its far face. What that holds back ends on its own `dead_back`.
OPTICS = record_type(reflected="f8", transmitted="f8", stopped="f8", counted="i8", dead_back="i8", masked="?")


class ColumnOptics(NamedTuple):
    columns: Records  # of OPTICS; the last is space, so that CLEAR indexes it
    clearance: float  # a point this far from a sheet is off all that lies on the sheet


class Following(NamedTuple):
    """How the rays of one job start, and when they are given up.

    Their tally has three runs of columns after the zones, each with a column for every side: what lands on its back
    directly, what lands there by way of mirrors or windows, and what is trapped after it was last at that side.
    """

    pending: Records  # scratch space, of RAY
    in_plane: bool  # whether the scene is a cross-section
    most_arrivals: int  # of one ray
    most_trapped: float  # rays; the job is abandoned beyond that
    side: Ints  # of each zone


@inlined
def _mixed(key: int, salt: int) -> int:
    """Return a new key, by a step of the SplitMix64 generator (Steele, Lea and Flood 2014)."""
    bits = np.uint64(key) + np.uint64(salt) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))  # type: ignore[return-value]


@inlined
def _luck(key: int) -> float:
    """Return the number from 0 to 1 that a key stands for."""
    return float(key >> np.uint64(11)) * 2.0**-53


@inlined
def _after_roulette(weight: float, luck: float) -> float:
    """Return a weight that is the same on average over ``luck`` from 0 to 1, but is either 0 or not too light."""
    return max(weight, LEAST_WEIGHT) if luck * LEAST_WEIGHT < weight else 0.0


@inlined
def _push(pending: Records, waiting: int, origin: Vector, heading: Vector, flat: int, weight: float, key: int) -> int:
    if weight == 0.0:
        return waiting
    ray = pending[waiting]
    store(ray.origin, origin)
    store(ray.heading, heading)
    ray.flat = flat
    ray.weight = weight
    ray.key = key
    ray.blocked = CLEAR
    return waiting + 1


@inlined
def launch(pending: Records, origin: Vector, heading: Vector, flat: int, key: int) -> int:
    """Start a ray of weight 1, and return how many branches wait. ``key`` is any number that is the ray's own."""
    return _push(pending, 0, origin, heading, flat, 1.0, _mixed(key, 1))


@kernel
def _blocker(
    blockers: Blockers, path: RayStack, optics: ColumnOptics, ray: Record, outward: Vector, share: float
) -> int:
    """Return the column that stops a ray as it leaves a window which lets this share through, or CLEAR.

    ``outward`` is the normal of the window's far face, on which something less clear may lie, such as a mask.
    """
    beyond = along(vec(ray.origin), outward, optics.clearance)
    column, distance, _ = first_hit(blockers, path, beyond, scaled(outward, -1.0), CLEAR)
    far_face = optics.columns[column]
    if distance > 2 * optics.clearance or _luck(_mixed(ray.key, 3)) * share < far_face.transmitted:
        return CLEAR
    return int(far_face.dead_back)


@inlined
def next_arrival(
    blockers: Blockers, path: RayStack, optics: ColumnOptics, pending: Records, waiting: int
) -> tuple[int, float, Vector, int]:
    """Follow the top branch to what it meets next, and put what goes on from there in its place.

    Return the column (CLEAR for space), the weight and the heading with which it arrives, and how many branches wait.
    """
    waiting -= 1
    ray = pending[waiting]
    origin, heading = vec(ray.origin), vec(ray.heading)
    weight, key = ray.weight, ray.key
    if ray.blocked != CLEAR:
        return ray.blocked, weight, heading, waiting
    column, distance, leaf = first_hit(blockers, path, origin, heading, ray.flat)
    if column == CLEAR:
        return CLEAR, weight, heading, waiting
    met = optics.columns[column]
    if met.reflected == 0.0 and met.transmitted == 0.0:
        return met.counted, weight, heading, waiting

    point = along(origin, heading, distance)
    normal, flat = surface_at(blockers, leaf, point)
    rate = dot(heading, normal)
    mirrored = along(heading, normal, -2.0 * rate)
    # With opposite luck, at most one of two light branches goes on.
    reflected = _after_roulette(weight * met.reflected, _luck(key))
    transmitted = _after_roulette(weight * met.transmitted, 1.0 - _luck(key))
    if reflected > transmitted:
        waiting = _push(pending, waiting, point, mirrored, flat, reflected, _mixed(key, 1))
    waiting = _push(pending, waiting, point, heading, flat, transmitted, _mixed(key, 2))
    if met.masked and transmitted > 0.0:
        through = pending[waiting - 1]
        outward = scaled(normal, math.copysign(1.0, rate))
        through.blocked = _blocker(blockers, path, optics, through, outward, met.transmitted)
    if reflected <= transmitted:
        waiting = _push(pending, waiting, point, mirrored, flat, reflected, _mixed(key, 1))
    return met.counted, weight, heading, waiting


@inlined
def _tally_ray(
    blockers: Blockers,
    path: RayStack,
    optics: ColumnOptics,
    following: Following,
    tally: Tally,
    run: int,
    replicate: int,
    area: float,
) -> float:
    """Follow the ray that has been launched, which stands for this area. Return the share of it that is trapped."""
    pending = following.pending
    zones = len(following.side)
    sides = following.side[zones - 1] + 1
    waiting = 1
    mirror = 0
    for arrival in range(following.most_arrivals):
        column, weight, _, waiting = next_arrival(blockers, path, optics, pending, waiting)
        stopped = optics.columns[column].stopped
        if stopped < 1.0:
            mirror = column
        if column >= zones and arrival > 0:
            column += sides
        record(tally, run, replicate, column, area * weight * stopped)
        if not waiting:
            return 0.0
    trapped = 0.0
    for branch in range(waiting):
        trapped += pending[branch].weight
    record(tally, run, replicate, zones + 2 * sides + following.side[mirror], area * trapped)
    return trapped


@entry
def cast_specular_rays(
    blockers: Blockers,
    path: RayStack,
    optics: ColumnOptics,
    following: Following,
    sampling: Sampling,
    batch: Batch,
    tally: Tally,
) -> float:
    """Tally what each column stops of cosine-weighted rays, and return how many rays' worth was trapped."""
    points = batch.points
    step = len(batch.order) // len(sampling.scrambles)
    trapped = 0.0
    for index in range(len(sampling.runs)):
        run = sampling.runs[index]
        for done in range(0, run.count, step):
            if sampling.stop[0] or trapped > following.most_trapped:
                break
            each = min(run.count - done, step)
            count = draw_points(sampling, run.first + done, each, batch)
            to_headings(points[0, :count], points[1, :count], points[4, :count])
            for k in range(count):
                if sampling.stop[0] or trapped > following.most_trapped:
                    break
                source = source_at(sampling.sources, run, points[2, k])
                local = points[0, k], points[1, k], points[4, k]
                origin, heading = ray_from(source, points[2, k], points[3, k], local)
                if following.in_plane:
                    heading = direction((heading[0], heading[1], 0.0))
                key = int(points[2, k] * 2.0**31) << 31 | int(points[3, k] * 2.0**31)
                launch(following.pending, origin, heading, source.flat, key)
                trapped += _tally_ray(blockers, path, optics, following, tally, index, k // each, run.weight)
        close_row(tally, index)
    return trapped
