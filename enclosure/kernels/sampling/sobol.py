"""A four-dimensional Sobol sequence with Owen's scrambling.

Points are kept with their 32 bits reversed. Then multiplying lets each digit depend on the earlier ones alone, which
is what Owen's scrambling asks for (Laine and Karras 2011).
"""

from typing import TypeAlias

import numpy as np

from enclosure.arrays import Ints
from enclosure.kernels.jit import inlined, kernel
from enclosure.kernels.sampling.intrinsics import lowest_bit, reversed_bits

Digits: TypeAlias = tuple[int, int, int, int]

BITS = 32
_MASK = (1 << BITS) - 1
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
def scrambled(digits: int, seed: int) -> float:
    """One coordinate, strictly between 0 and 1. Any even multipliers would do; these mix well."""
    digits ^= digits * 0x6C50B47C
    digits = (digits + seed) * (seed >> BITS | 1)
    digits ^= digits * 0xB82F1E52
    digits ^= digits * 0x8D22F6E6
    return (reversed_bits(digits & _MASK) + 0.5) * 2.0**-BITS
