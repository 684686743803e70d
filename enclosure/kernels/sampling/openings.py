"""Lines that are aimed past the rims of a small opening: how likely each was, and where mirrors send it."""

import math
from typing import NamedTuple

from enclosure.arrays import Flags, Floats, Ints, Records
from enclosure.kernels.jit import entry, inlined
from enclosure.kernels.records import XYZ, Record, record_type
from enclosure.kernels.sampling.records import CLEAR, Blockers, RayStack
from enclosure.kernels.sampling.specular import ColumnOptics, launch, next_arrival
from enclosure.kernels.vectors import Vector, along, cross, dot, norm, sub, vec

# A rim is a circle about its `origin` and `axis`. If its `radius` is 0, it runs so far from the origin along the axis.
RIM = record_type(origin=XYZ, axis=XYZ, length="f8", radius="f8")

# A line is free from `behind` before its `point` to `ahead` after it. It was drawn with at least this `density`.
LINE = record_type(point=XYZ, heading=XYZ, behind="f8", ahead="f8", density="f8")


class Aim(NamedTuple):
    """A line passes a rim at a gap that is even within an octave. Octave k starts at ``least_gap * 2 ** k``."""

    rims: Records
    chances: Floats  # (rims, octaves)
    least_gap: float


@inlined
def _past_edge(rim: Record, offset: Vector, heading: Vector) -> tuple[float, float, float]:
    """Return where a line is nearest to a straight rim, the gap there, and the rim's length across the line."""
    tangent = vec(rim.axis)
    normal = cross(tangent, heading)
    sine = math.sqrt(dot(normal, normal))
    cosine = dot(tangent, heading)
    on_rim = (dot(offset, tangent) - cosine * dot(offset, heading)) / sine**2
    gap = abs(dot(offset, normal)) / sine if 0.0 <= on_rim <= rim.length else 0.0
    return cosine * on_rim - dot(offset, heading), gap, rim.length * sine


@inlined
def _past_circle(rim: Record, offset: Vector, heading: Vector) -> tuple[float, float, float]:
    """Do as ``_past_edge`` does, for the place where a line crosses the plane of a circle."""
    cosine = dot(vec(rim.axis), heading)
    place = -dot(offset, vec(rim.axis)) / cosine
    radius = norm(along(offset, heading, place))
    return place, abs(radius - rim.radius), 2 * math.pi * radius * abs(cosine)


@inlined
def _density_from(aim: Aim, index: int, line: Record) -> tuple[float, int]:
    """Return the density with which one rim draws a line, and the octave. The density is 0 if it never does."""
    rim = aim.rims[index]
    offset, heading = sub(vec(line.point), vec(rim.origin)), vec(line.heading)
    place, gap, width = _past_circle(rim, offset, heading) if rim.radius > 0.0 else _past_edge(rim, offset, heading)
    if not (gap >= aim.least_gap and -line.behind < place < line.ahead):
        return 0.0, 0
    octave = int(math.log2(gap / aim.least_gap))
    if octave >= aim.chances.shape[1]:
        return 0.0, 0
    return aim.chances[index, octave] / (4.0 * width * aim.least_gap * (1 << octave)), octave


@entry
def weigh_lines(aim: Aim, lines: Records, credit: Floats) -> None:
    """Give each line its density from all rims together, per area times view factor.

    ``credit`` has the shape of the chances. It gains the weight of each line, shared among those that can draw it.
    """
    for k in range(len(lines)):
        line = lines[k]
        total = 0.0
        for index in range(len(aim.rims)):
            total += _density_from(aim, index, line)[0]
        line.density = max(total, line.density)  # rounding may put a line just outside its own octave
        for index in range(len(credit)):
            density, octave = _density_from(aim, index, line)
            credit[index, octave] += density / line.density**2


@entry
def follow_rays(
    blockers: Blockers,
    path: RayStack,
    optics: ColumnOptics,
    pending: Records,
    within: Flags,
    most_arrivals: int,
    rays: Floats,
    keys: Ints,
    columns: Ints,
    shares: Floats,
) -> None:
    """Follow each ray through mirrors and windows, as long as it meets only columns that are ``within``.

    Find the share of it that they stop, and choose one of them with the chance of its part in that share.
    The ``keys`` are random numbers of 62 bits.
    """
    for k in range(len(rays)):
        waiting = launch(pending, vec(rays[k, 0]), vec(rays[k, 1]), CLEAR, keys[k])
        luck = float(keys[k]) * 2.0**-62
        columns[k], shares[k] = CLEAR, 0.0
        for _ in range(most_arrivals):
            others = waiting - 1
            column, weight, _heading, waiting = next_arrival(blockers, path, optics, pending, waiting)
            stopped = weight * optics.columns[column].stopped
            if not within[column]:
                waiting = others
            elif stopped > 0.0:
                shares[k] += stopped
                chance = stopped / shares[k]
                # The same luck serves again, once it is stretched back over the whole range.
                if luck < chance:
                    columns[k] = column
                    luck /= chance
                else:
                    luck = (luck - chance) / (1.0 - chance)
            if not waiting:
                break
