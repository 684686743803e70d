"""Time a bank of tubes in 2000 segments against View3D's time for box:40.

python benchmarks/duct.py [--view3d PATH]
"""

import argparse
import tempfile
import time
from itertools import pairwise
from pathlib import Path

import numpy as np
import scenes
import view3d

import enclosure as enc


def tube_bank(rows: int, sides: int, wall_zones: int) -> enc.Model:
    """Staggered tubes, each a polygon, in a square duct."""
    corners = [(-1, -1), (rows + 0.5, -1), (rows + 0.5, rows), (-1, rows), (-1, -1)]
    surfaces = [
        enc.Surface(f"wall{k}", enc.Segment(*ends), zones=wall_zones) for k, ends in enumerate(pairwise(corners))
    ]
    angles = np.linspace(0, -2 * np.pi, sides + 1)
    for i, j in np.ndindex(rows, rows):
        ring = np.column_stack([i + j % 2 / 2 + 0.3 * np.cos(angles), j + 0.3 * np.sin(angles)])
        surfaces += [enc.Surface(f"tube{i}-{j}-{k}", enc.Segment(*ends)) for k, ends in enumerate(pairwise(ring))]
    return enc.Model(surfaces, dimensions=2)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--view3d", type=Path, metavar="PATH")
    args = parser.parse_args()
    enc.view_factors(tube_bank(1, 4, 1))
    start = time.perf_counter()
    factors = enc.view_factors(tube_bank(8, 30, 20), enforce=False)
    seconds = time.perf_counter() - start
    print(
        f"{len(factors.area)} segments: {seconds:.2f} s, worst row {np.abs(factors.matrix.sum(axis=1) - 1).max():.0e}"
    )
    if args.view3d:
        with tempfile.TemporaryDirectory() as folder:
            theirs = view3d.run(args.view3d, scenes.box(40), Path(folder)).seconds
        print(f"View3D on box:40: {theirs:.2f} s, so the duct takes {seconds / theirs:.2f} of that")


if __name__ == "__main__":
    main()
