"""Three-vectors as tuples, which stay in registers."""

import math
from typing import TypeAlias

from enclosure.arrays import Floats
from enclosure.kernels.jit import inlined
from enclosure.kernels.records import Record

Vector: TypeAlias = tuple[float, float, float]


@inlined
def vec(field: Floats) -> Vector:
    return field[0], field[1], field[2]


@inlined
def store(field: Floats, a: Vector) -> None:
    field[0], field[1], field[2] = a


@inlined
def at(vertex: Record) -> Vector:
    return vertex.x, vertex.y, vertex.z


@inlined
def sub(a: Vector, b: Vector) -> Vector:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@inlined
def scaled(a: Vector, factor: float) -> Vector:
    return a[0] * factor, a[1] * factor, a[2] * factor


@inlined
def along(a: Vector, direction: Vector, distance: float) -> Vector:
    return a[0] + direction[0] * distance, a[1] + direction[1] * distance, a[2] + direction[2] * distance


@inlined
def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inlined
def cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@inlined
def norm(a: Vector) -> float:
    return math.sqrt(dot(a, a))


@inlined
def direction(a: Vector) -> Vector:
    return scaled(a, 1.0 / (norm(a) + 1e-300))


@inlined
def segment_distance_squared(point: Vector, a: Vector, b: Vector) -> float:
    edge, offset = sub(b, a), sub(point, a)
    share = min(max(dot(offset, edge) / (dot(edge, edge) + 1e-300), 0.0), 1.0)
    gap = along(offset, edge, -share)
    return dot(gap, gap)
