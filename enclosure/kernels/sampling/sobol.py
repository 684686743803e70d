"""A four-dimensional Sobol sequence with Owen's scrambling.

Points are kept with their 32 bits reversed. Then multiplying lets each digit depend on the earlier ones alone, which
is what Owen's scrambling asks for (Laine and Karras 2011).
"""

from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types

from enclosure.arrays import Floats, Ints
from enclosure.kernels.jit import inlined, kernel
from enclosure.kernels.simd import intrinsic, lowest_bit

Digits: TypeAlias = tuple[int, int, int, int]

BITS = 32
# The lower coefficients of each primitive polynomial, highest first, and its initial numbers (Joe and Kuo 2008).
_POLYNOMIALS = (((1,), (1,)), ((1, 1), (1, 3)), ((0, 1, 1), (1, 3, 1)))


def direction_numbers() -> Ints:
    columns = [[1] * BITS]
    for coefficients, initial in _POLYNOMIALS:
        numbers = list(initial)
        while len(numbers) < BITS:
            following = numbers[-len(initial)]
            for lag, coefficient in enumerate(coefficients, 1):
                following ^= coefficient * numbers[-lag] << lag
            numbers.append(following)
        columns.append(numbers)
    return np.array([[int(f"{numbers[k]:0{k + 1}b}"[::-1], 2) for numbers in columns] for k in range(BITS)])


def scrambled_points(count: int) -> Floats:
    """Return the first points as (4, count), under one fixed scramble. The count is a power of two."""
    digits, points, random = np.zeros((1, 4), np.int64), np.zeros((count, 4)), np.random.RandomState(0)
    for row in direction_numbers()[: count.bit_length() - 1]:
        digits = np.vstack([digits, digits ^ row])
    for bit in range(count.bit_length() - 1):
        flips = random.randint(2, size=(1 << bit, 4))
        points += ((digits >> bit & 1) ^ np.take_along_axis(flips, digits % (1 << bit), axis=0)) / (2 << bit)
    return np.ascontiguousarray((points + random.random_sample(points.shape) / count).T)


@intrinsic
def _reversed_bits(_: Any, number: Any) -> Any:
    """Return the low 32 bits in the opposite order."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.bitreverse(builder.trunc(values[0], ir.IntType(BITS)))

    return types.uint32(types.int64), build


@inlined
def _flipped(digits: Digits, directions: Ints, bit: int) -> Digits:
    row = directions[bit]
    return digits[0] ^ row[0], digits[1] ^ row[1], digits[2] ^ row[2], digits[3] ^ row[3]


@kernel
def point_at(directions: Ints, number: int) -> Digits:
    digits, gray = (0, 0, 0, 0), number ^ (number >> 1)
    for bit in range(BITS):
        if gray >> bit & 1:
            digits = _flipped(digits, directions, bit)
    return digits


@inlined
def point_after(digits: Digits, directions: Ints, number: int) -> Digits:
    return _flipped(digits, directions, lowest_bit(number + 1) % BITS)


@inlined
def mixed(digits: int, shift: int, factor: int) -> int:
    """Return the scrambled digits of one coordinate. Any even multipliers would do; these mix well."""
    digits ^= digits * 0x6C50B47C
    digits = (digits + shift) * factor
    digits ^= digits * 0xB82F1E52
    digits ^= digits * 0x8D22F6E6
    return digits


@inlined
def halves(seed: int) -> tuple[int, int]:
    """Return the shift and the odd factor that a seed stands for."""
    return seed, seed >> BITS | 1


@inlined
def coordinate(digits: int) -> float:
    """Return the number, strictly between 0 and 1, that has these digits."""
    return float(_reversed_bits(digits) + 0.5) * 2.0**-BITS


@inlined
def scrambled(digits: int, seed: int) -> float:
    shift, factor = halves(seed)
    return coordinate(mixed(digits, shift, factor))
