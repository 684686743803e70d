"""Differences that keep their digits, and fixed quadrature rules."""

from collections.abc import Callable
from functools import cache
from math import factorial

import numpy as np

from enclosure.arrays import Flags, Floats


def leg(hypotenuse: Floats, side: Floats) -> Floats:
    """The other side of a right triangle, or 0 if there is none."""
    return np.sqrt(np.maximum((hypotenuse - side) * (hypotenuse + side), 0))


def half_angle_of(radius: Floats, distance: Floats) -> Floats:
    """``asin(radius/distance)``, accurate next to the surface too."""
    return np.arctan2(radius, leg(distance, radius))


def x_minus_sin(x: Floats) -> Floats:
    series = np.polyval([1 / factorial(n) for n in range(19, 1, -2)], -x * x)
    return np.where(x < 1, x**3 * series, x - np.sin(x))


def x_minus_atan(x: Floats) -> Floats:
    series = np.polyval([1 / n for n in range(27, 1, -2)], -x * x)
    return np.where(x < 0.25, x**3 * series, x - np.arctan(x))


@cache
def gauss(order: int, levels: int = 0) -> tuple[Floats, Floats]:
    """Nodes and weights on 0 to 1. Each level adds a panel a quarter as long, for a singularity at or near 0."""
    nodes, weights = np.polynomial.legendre.leggauss(order)
    edges = np.append(0, 0.25 ** np.arange(levels, -1, -1))
    half = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + half * (nodes + 1)).ravel(), (half * weights).ravel()


@cache
def gauss_for_roots(order: int, levels: int) -> tuple[Floats, Floats]:
    """A symmetric rule on 0 to 1 for square roots at or near both ends, which a cosine map makes smooth."""
    nodes, weights = gauss(order, levels)
    nodes, weights = np.sin(np.pi / 4 * nodes) ** 2, np.pi / 4 * np.sin(np.pi / 2 * nodes) * weights
    return np.append(nodes, 1 - nodes[::-1]), np.append(weights, weights[::-1])


def fill(result: Floats, chosen: Flags, formula: Callable[..., Floats], *arguments: Floats) -> Floats:
    """Overwrite the chosen results, running a costly formula only there."""
    index = np.flatnonzero(chosen)
    if len(index):
        result[index] = formula(*(argument[index] for argument in arguments))
    return result
