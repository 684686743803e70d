"""Headings that favour some directions, with the weights that make up for it.

The hemisphere is divided into rings about the normal, which are narrow near the normal and near the horizon, and each
ring into equal sectors. An *aim* gives the chance of each such bin, as running sums: a row for each ring's sectors,
and a last row for the rings.
"""

import math

import numpy as np

from enclosure.arrays import Floats, Records
from enclosure.kernels.jit import inlined
from enclosure.kernels.sampling.sources import _turn
from enclosure.kernels.vectors import Vector

RINGS = 16  # and as many sectors
_INNER = np.append(0, 0.5 * 3.0 ** np.arange(1 - RINGS // 2, 1))
_LIMITS = np.append(_INNER, 1 - _INNER[-2::-1])  # of the rings, as the squared sine from the normal
BY_COSINE = np.outer(np.diff(_LIMITS), np.full(RINGS, 1 / RINGS))  # the chance of each bin by the cosine law


def aims_of(chances: Floats) -> Records:
    """Return the aims whose bins have chances in these proportions, of shape (aims, rings, sectors)."""
    rows = np.concatenate([chances, chances.sum(axis=2)[:, None]], axis=1)
    running = np.pad(np.cumsum(rows, axis=2), ((0, 0), (0, 0), (1, 0)))
    return np.asarray(running / running[..., -1:])


@inlined
def _drawn(running: Floats, number: float) -> tuple[int, float, float]:
    """Return the bin that a number from 0 to 1 falls in, how far into it, and the bin's chance."""
    place, step = 0, RINGS // 2
    while step:
        place += step * (number >= running[place + step])
        step //= 2
    chance = running[place + 1] - running[place]
    return place, (number - running[place]) / chance, chance


@inlined
def aimed(aim: Floats, first: float, second: float) -> tuple[Vector, float, int]:
    """Return a heading about the z axis, its weight beside the cosine law, and its bin."""
    ring, outward, of_ring = _drawn(aim[RINGS], first)
    sector, around, of_sector = _drawn(aim[ring], second)
    width = _LIMITS[ring + 1] - _LIMITS[ring]
    squared = _LIMITS[ring] + outward * width
    cosine, sine = _turn((sector + around) * (2 * math.pi / RINGS))
    radius = math.sqrt(squared)
    weight = width / (RINGS * of_ring * of_sector)
    return (radius * cosine, radius * sine, math.sqrt(max(1.0 - squared, 0.0))), weight, ring * RINGS + sector
