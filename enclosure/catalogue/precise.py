"""Evaluation of formulas that cancel and have no stable rearrangement.

A formula is written once, with arithmetic and the functions here. It runs first on arrays of doubles that carry a
bound on their rounding error. The points whose bound is too large run again in decimal arithmetic.
"""

import decimal
import itertools
import math
from collections.abc import Callable, Sequence
from decimal import Decimal
from typing import Any, TypeAlias

import numpy as np

from enclosure.arrays import Floats

Real: TypeAlias = Any  # a _Bounded or a Decimal; either mixes with whole numbers, and only with those

_ROUNDING = 2.0**-53
_TINY = 1e-300


class _Bounded:
    """Doubles, and a first-order bound on their error that includes the operation which made them."""

    def __init__(self, value: Any, error: Any = 0.0, rounding: float = _ROUNDING) -> None:
        self.value, self.size = value, abs(value)
        self.error = error + rounding * self.size

    def __add__(self, other: Real) -> "_Bounded":
        other = _bounded(other)
        return _Bounded(self.value + other.value, self.error + other.error)

    def __mul__(self, other: Real) -> "_Bounded":
        other = _bounded(other)
        error = self.error * (other.size + other.error) + other.error * self.size
        return _Bounded(self.value * other.value, error + _TINY * (self.size * other.size < _TINY))

    def __truediv__(self, other: Real) -> "_Bounded":
        other = _bounded(other)
        ratio = self.value / other.value
        return _Bounded(ratio, (self.error + abs(ratio) * other.error) / other.size)

    def __neg__(self) -> "_Bounded":
        return _Bounded(-self.value, self.error, 0)

    def __sub__(self, other: Real) -> Real:
        return self + -other

    def __rsub__(self, other: Real) -> Real:
        return -self + other

    __radd__ = __add__
    __rmul__ = __mul__


def _bounded(exact: Any) -> _Bounded:
    return exact if isinstance(exact, _Bounded) else _Bounded(exact, rounding=0)


def sqrt(x: Real) -> Real:
    if isinstance(x, Decimal):
        return x.sqrt()
    root = np.sqrt(x.value)
    return _Bounded(root, x.error / (np.maximum(2 * root, np.sqrt(x.error)) + _TINY))


def hypot(x: Real, y: Real) -> Real:
    return sqrt(x * x + y * y)


def log(x: Real) -> Real:
    """The logarithm, but 0 at 0, which is the limit of the products that it appears in."""
    if isinstance(x, Decimal):
        return x.ln() if x else x
    value = np.where(x.value == 0, 1, x.value)
    return _Bounded(np.log(value), x.error / value)


def atan2(y: Real, x: Real) -> Real:
    """For x >= 0."""
    if isinstance(y, Decimal):
        return 2 * _decimal_atan(y / (x + hypot(x, y))) if y else y
    error = (x.size * y.error + y.size * x.error) / (x.size**2 + y.size**2 + _TINY)
    return _Bounded(np.arctan2(y.value, x.value), error)


def pi_like(x: Real) -> Real:
    """Pi in the arithmetic of x."""
    return 4 * _decimal_atan(Decimal(1)) if isinstance(x, Decimal) else _Bounded(np.pi)


def _decimal_atan(x: Decimal) -> Decimal:
    halvings = 0
    while x and x.adjusted() > -2:  # the series needs a small angle
        x, halvings = x / (1 + (1 + x * x).sqrt()), halvings + 1
    total, previous, power, step, n = x, Decimal(0), x, -x * x, 1
    while total != previous:
        power, n = power * step, n + 2
        previous, total = total, total + power / n
    return total * (1 << halvings)


def _in_decimal(formula: Callable[..., Sequence[Real]], lengths: Sequence[float]) -> list[float]:
    """With digits for the worst formula, which cancels to the sixth power of its smallest proportion."""
    scales = [abs(a - b) for a, b in itertools.combinations([0.0, *lengths], 2) if a != b]
    decades = math.ceil(math.log10(max(scales)) - math.log10(min(scales)))
    with decimal.localcontext(decimal.Context(30 + 6 * decades, decimal.ROUND_HALF_EVEN, traps=[])):
        noise = Decimal(10) ** (-25 - 5 * decades)  # all that is left of an exact zero
        return [0.0 if abs(value) < noise else float(value) for value in formula(*map(Decimal.from_float, lengths))]


def precisely(formula: Callable[..., Sequence[Real]], *lengths: Floats, tolerance: float = 1e-12) -> list[Floats]:
    """Each result of the formula, within a relative tolerance."""
    estimates = formula(*map(_bounded, lengths))
    results = np.array([estimate.value for estimate in estimates])
    trusted = np.array([estimate.error for estimate in estimates]) < tolerance * np.abs(results)
    for index in np.flatnonzero(~trusted.all(axis=0)):
        results[:, index] = _in_decimal(formula, [float(length[index]) for length in lengths])
    return list(results)
