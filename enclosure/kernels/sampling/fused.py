"""Arithmetic in fused multiply-adds, which halve the instructions for a ray.

An inlined kernel keeps its own options, so the compiler may not fuse its arithmetic even within a vectorised loop.
"""

from typing import Any

from numba import types

from enclosure.kernels.jit import inlined
from enclosure.kernels.simd import intrinsic
from enclosure.kernels.vectors import Vector


@intrinsic
def multiply_add(_: Any, factor: Any, other: Any, term: Any) -> Any:
    """Return ``factor * other + term``, in one instruction if the processor has it."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        product = builder.fmul(values[0], values[1], flags=("contract",))
        return builder.fadd(product, values[2], flags=("contract",))

    return types.float64(types.float64, types.float64, types.float64), build


@inlined
def dot(a: Vector, b: Vector) -> float:
    return float(multiply_add(a[2], b[2], multiply_add(a[1], b[1], a[0] * b[0])))


@inlined
def along(a: Vector, direction: Vector, distance: float) -> Vector:
    x, y, z = direction
    return multiply_add(x, distance, a[0]), multiply_add(y, distance, a[1]), multiply_add(z, distance, a[2])
