"""Hemicubes: draw every plate onto half a cube about a point, with a depth buffer, and sum the pixels' factors.

A face of the cube has the coordinates x and y at the depth w = 1. A plate is the set of directions on the inner side
of the planes through its edges and the eye. Each is a linear bound on a row of pixels, so nothing has to be clipped.
"""

import math
from typing import NamedTuple, TypeAlias

from enclosure.arrays import Floats, Ints, Records
from enclosure.kernels.jit import entry, inlined, kernel
from enclosure.kernels.records import Record
from enclosure.kernels.sampling.entrance import plate_top
from enclosure.kernels.sampling.records import CLEAR, Sampling, Tally
from enclosure.kernels.sampling.sobol import point_after, point_at, scrambled
from enclosure.kernels.sampling.sources import in_frame, point_on, source_at
from enclosure.kernels.sampling.tally import close_row, record
from enclosure.kernels.vectors import Vector, cross, dot, scaled, sub, vec

Quad: TypeAlias = tuple[Vector, Vector, Vector, Vector]

_TOP = 4  # after the four sides


class Cube(NamedTuple):
    """The rows of the four sides, each half as high as it is wide, and then those of the top."""

    factors: Floats  # (3 n, n): each pixel's view factor
    nearness: Floats  # the depth buffer, as 1 / w
    seen: Records  # the column in each pixel
    visible: Ints  # the plates that rise above the source in hand


class _Viewpoint(NamedTuple):
    eye: Vector
    u: Vector
    v: Vector
    normal: Vector
    across: float  # where in its pixel each line of sight lies, from 0 to 1
    up: float


@inlined
def _local(view: _Viewpoint, vector: Vector) -> Vector:
    return dot(vector, view.u), dot(vector, view.v), dot(vector, view.normal)


@inlined
def _on_face(face: int, a: Vector) -> Vector:
    """Each face's frame is right-handed, so that cross products carry over."""
    if face == _TOP:
        return a
    sign = 1.0 if face < 2 else -1.0
    return (sign * a[1], a[2], sign * a[0]) if face % 2 == 0 else (-sign * a[0], a[2], sign * a[1])


@inlined
def _outside(a: Vector) -> int:
    """Set a bit for each of the cube's six diagonal planes that a point is before, and six more for behind."""
    x, y, z = a
    before = (x > y) | (x > -y) << 1 | (x > z) << 2 | (-x > z) << 3 | (y > z) << 4 | (-y > z) << 5
    return int(before | (before ^ 63) << 6)


# For each face, the bits of `_outside` that rule it out if all corners of a plate have one of them.
_BEYOND = (0b000111 << 6, 0b010010 << 6 | 1, 0b001000 << 6 | 3, 0b100001 << 6 | 2, 0b111100)


@inlined
def _rows_reached(corners: Quad, face: int) -> tuple[float, float]:
    low, high = math.inf, -math.inf
    for k in range(4):
        _, y, w = _on_face(face, corners[k])
        if w <= 0.0:
            return -1.0, 1.0
        low, high = min(low, y / w), max(high, y / w)
    return low, high


@inlined
def _span(edges: Quad, y: float) -> tuple[float, float]:
    """Return the stretch of x that is inside every edge."""
    low, high = -1.0, 1.0
    for k in range(4):
        a, b, c = edges[k]
        rest = b * y + c
        if a > 0.0:
            low = max(low, -rest / a)
        elif a < 0.0:
            high = min(high, -rest / a)
        elif rest < 0.0:
            high = -2.0
    return low, high


@inlined
def _pixels(low: float, high: float, start: float, shift: float, half: float) -> tuple[int, int]:
    """Return the range of pixels, counted from ``start``, whose lines of sight lie between two bounds."""
    low, high = min(max(low, start), 1.0), max(min(high, 1.0), start)
    return math.ceil((low - start) * half - shift), math.floor((high - start) * half - shift) + 1


@inlined
def _fill(nearness: Floats, seen: Records, start: float, step: float, column: int) -> None:
    for k in range(len(nearness)):
        value = start + step * k
        nearer = value > nearness[k]
        seen[k] = column if nearer else seen[k]
        nearness[k] = value if nearer else nearness[k]


@inlined
def _draw_on(cube: Cube, view: _Viewpoint, face: int, corners: Quad, sign: float, plane: Vector, column: int) -> None:
    half, bottom = cube.factors.shape[1] // 2, -1.0 if face == _TOP else 0.0
    low, high = _rows_reached(corners, face)
    first, stop = _pixels(low, high, bottom, view.up, half)
    if first >= stop:
        return
    a, b = _on_face(face, corners[0]), _on_face(face, corners[1])
    c, d = _on_face(face, corners[2]), _on_face(face, corners[3])
    edges = scaled(cross(a, b), sign), scaled(cross(b, c), sign), scaled(cross(c, d), sign), scaled(cross(d, a), sign)
    plane = _on_face(face, plane)
    for row in range(first, stop):
        y = bottom + (row + view.up) / half
        low, high = _span(edges, y)
        left, right = _pixels(low, high, -1.0, view.across, half)
        if left < right:
            start, line = dot(plane, ((left + view.across) / half - 1.0, y, 1.0)), face * half + row
            _fill(cube.nearness[line, left:right], cube.seen[line, left:right], start, plane[0] / half, column)


@inlined
def _draw(cube: Cube, view: _Viewpoint, plate: Record, points: Floats) -> None:
    height = dot(vec(plate.plane), view.eye) - plate.plane[3]
    column = plate.front if height > 0.0 else plate.back
    if column == CLEAR or height == 0.0:
        return
    a, b = _local(view, sub(vec(points[0]), view.eye)), _local(view, sub(vec(points[1]), view.eye))
    c, d = _local(view, sub(vec(points[2]), view.eye)), _local(view, sub(vec(points[3]), view.eye))
    shared = _outside(a) & _outside(b) & _outside(c) & _outside(d)
    plane = scaled(_local(view, vec(plate.plane)), -1.0 / height)
    for face in range(_TOP + 1):
        if not shared & _BEYOND[face]:
            _draw_on(cube, view, face, (a, b, c, d), -1.0 if height > 0.0 else 1.0, plane, column)


@kernel
def _list_visible(plates: Records, corners: Floats, source: Record, visible: Ints) -> int:
    normal, count = vec(source.normal), 0
    level = dot(normal, vec(source.apex))
    for k in range(len(plates)):
        visible[count] = k
        count += plate_top(corners[k], normal) > level and plates[k].flat != source.flat
    return count


@kernel
def _count_pixels(cube: Cube, tally: Tally, run: int, replicate: int, weight: float) -> None:
    """Add up the pixels, a stretch of equal ones at a time, and clear them."""
    column, total = cube.seen[0, 0], 0.0
    for row in range(len(cube.seen)):
        for k in range(cube.seen.shape[1]):
            if cube.seen[row, k] != column:
                record(tally, run, replicate, column, total * weight)
                column, total = cube.seen[row, k], 0.0
            total += cube.factors[row, k]
            cube.seen[row, k], cube.nearness[row, k] = CLEAR, 0.0
    record(tally, run, replicate, column, total * weight)


@inlined
def _view_from(source: Record, share: float, outward: float, turn: float, shift: float) -> _Viewpoint:
    cosine, sine = math.cos(2 * math.pi * turn), math.sin(2 * math.pi * turn)
    u, v = in_frame(source, cosine, sine, 0.0), in_frame(source, -sine, cosine, 0.0)
    # The later digits of the turn serve as a fifth coordinate.
    return _Viewpoint(point_on(source, share, outward), u, v, vec(source.normal), turn * 4096.0 % 1.0, shift)


@entry
def draw_hemicubes(plates: Records, corners: Floats, sampling: Sampling, cube: Cube, tally: Tally) -> None:
    listed_for, facing, visible = -1, (0.0, 0.0, 0.0), 0
    for index in range(len(sampling.runs)):
        run = sampling.runs[index]
        digits = point_at(sampling.directions, run.first)
        for number in range(run.first, run.first + run.count):
            for replicate in range(len(sampling.scrambles)):
                seeds = sampling.scrambles[replicate]
                share, outward = scrambled(digits[0], seeds[0]), scrambled(digits[1], seeds[1])
                source = source_at(sampling.sources, run, share)
                # The two sides of a sheet are one flat, but see different plates.
                if source.flat != listed_for or dot(vec(source.normal), facing) < 0.0:
                    listed_for, facing = source.flat, vec(source.normal)
                    visible = _list_visible(plates, corners, source, cube.visible)
                view = _view_from(
                    source, share, outward, scrambled(digits[2], seeds[2]), scrambled(digits[3], seeds[3])
                )
                for k in range(visible):
                    _draw(cube, view, plates[cube.visible[k]], corners[cube.visible[k]])
                _count_pixels(cube, tally, index, replicate, run.weight)
            digits = point_after(digits, sampling.directions, number)
            if sampling.stop[0]:
                return
        close_row(tally, index)
