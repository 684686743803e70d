"""The spherical cap over the grid of Sasaki and Sznajder, against a sum over its area: python benchmarks/cap.py"""

import sys
import time
import tracemalloc
from functools import cache

import numpy as np

from enclosure.catalogue import patch_to_spherical_cap

TARGET = 50
RINGS, SECTORS = 60, 240
SAMPLE, REPEATS = 2000, 3


@cache
def around(sectors: int) -> np.ndarray:
    azimuths = (np.arange(sectors) + 0.5) * 2 * np.pi / sectors
    return np.array([np.cos(azimuths), np.sin(azimuths), np.ones(sectors)])


def grid() -> list[np.ndarray]:
    """Every point written out, in the order of the function's parameters."""
    tilts, azimuths = np.arange(0, 181, 15), np.arange(-180, 181, 15)
    angles = map(np.radians, (np.arange(181), tilts, azimuths, tilts[1:]))  # a cap of no size is left out
    return [axis.ravel() for axis in np.meshgrid([1.1, 2.0], [1.0], *angles, indexing="ij")]


def area_sum(point: list[float], count: int = RINGS, sectors: int = SECTORS) -> float:
    """The midpoint rule, as fast as it will go: no trigonometry by cell, and arrays that fit the cache."""
    distance, radius, phi, omega, gamma, psi = point
    polar = (np.arange(count) + 0.5) * psi / count
    sine = np.sin(polar)
    rings = np.column_stack([sine, sine, np.cos(polar)])
    frame = np.array([[np.cos(phi), 0, -np.sin(phi)], [0, 1, 0], [-np.sin(phi), 0, -np.cos(phi)]])
    normal = np.array([np.sin(omega) * np.cos(gamma), np.sin(omega) * np.sin(gamma), np.cos(omega)])
    toward = (rings * (-distance * frame[:, 2])) @ around(sectors)
    at_patch = np.maximum((rings * (radius * frame @ normal)) @ around(sectors) + distance * normal[2], 0)
    squared = distance**2 + radius**2 - 2 * radius * toward
    kernel = np.maximum(toward - radius, 0) * at_patch / (squared * squared)
    return float(sine @ kernel.sum(axis=1)) * radius**2 * psi / count * 2 / sectors


def main() -> None:
    points = grid()
    count = len(points[0])
    chosen = np.random.default_rng(0).choice(count, SAMPLE, replace=False)
    sample = np.column_stack([axis[chosen] for axis in points]).tolist()
    closed, summed = [], []
    for _ in range(REPEATS):
        start = time.perf_counter()
        factors = patch_to_spherical_cap(*points)
        middle = time.perf_counter()
        sums = [area_sum(point) for point in sample]
        closed.append((middle - start) / count)
        summed.append((time.perf_counter() - middle) / SAMPLE)
    tracemalloc.start()
    patch_to_spherical_cap(*points)
    peak, ratio = tracemalloc.get_traced_memory()[1], min(summed) / min(closed)

    print(
        f"{count} points in one call: {min(closed) * count:.2f} s, {peak / 1e6:.0f} MB, {np.isnan(factors).sum()} NaN"
    )
    print(f"closed form {min(closed) * 1e6:.2f} us a point; {RINGS} x {SECTORS} area sum {min(summed) * 1e6:.1f} us")
    print(f"{ratio:.0f} times faster (target {TARGET}), best of {REPEATS} each")
    differences = np.abs(factors[chosen] - sums)
    worst = differences.argmax()
    finer = abs(area_sum(sample[worst], 16 * RINGS, 16 * SECTORS) - factors[chosen[worst]])
    print(f"largest difference on {SAMPLE} points: {differences[worst]:.1e}; there, 16 times finer: {finer:.1e}")
    sys.exit(int(ratio < TARGET or np.isnan(factors).any()))


if __name__ == "__main__":
    main()
