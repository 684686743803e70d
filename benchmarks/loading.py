"""Time `load` on files of growing size, to show that the cost of a facet stays the same.

    python benchmarks/loading.py [--facets 10000 100000 1000000] [text.obj binary.stl ...]

The mesh is a rippled sheet in eight groups. Its quads are warped, so each has to be split; formats without quads get
triangles. Times are CPU seconds, and include building the zones.
"""

import argparse
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
from mesh_files import TRIANGLES_ONLY, WRITERS

import enclosure as enc


def rippled_sheet(facets: int, triangles: bool) -> dict[str, np.ndarray]:
    side = round((facets / (1 + triangles)) ** 0.5)
    x, y = np.meshgrid(*[np.linspace(0, 1, side + 1)] * 2, indexing="ij")
    grid = np.stack([x, y, np.sin(side * x / 3) * np.sin(side * y / 3) / side], axis=2).round(9)
    quads = np.stack([grid[:-1, :-1], grid[1:, :-1], grid[1:, 1:], grid[:-1, 1:]], axis=2).reshape(-1, 4, 3)
    faces = quads[:, [[0, 1, 2], [0, 2, 3]]].reshape(-1, 3, 3) if triangles else quads
    return {f"strip{k}": part for k, part in enumerate(np.array_split(faces, 8))}


def cost(name: str, facets: int, folder: Path) -> float:
    """Seconds for each facet."""
    mesh = rippled_sheet(facets, name in TRIANGLES_ONLY)
    (folder / name).write_bytes(WRITERS[name](mesh))
    start = time.process_time()
    zones = sum(len(side.shape._patch(0, "facets").areas) for side in enc.load(folder / name)._sides)
    seconds = time.process_time() - start
    if zones != sum(map(len, mesh.values())):
        raise SystemExit(f"{name}: {zones} facets were read.")
    return seconds / zones


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("files", nargs="*", default=list(WRITERS))
    parser.add_argument("--facets", nargs="+", type=int, default=[10_000, 100_000, 1_000_000])
    args = parser.parse_args()
    warnings.simplefilter("ignore", enc.EnclosureWarning)
    print(f"| File | {' | '.join(f'µs a facet, of {count}' for count in args.facets)} | Last over first |")
    print("|---" * (len(args.facets) + 2) + "|")
    with tempfile.TemporaryDirectory() as folder:
        for name in args.files:
            cost(name, 100, Path(folder))  # imports
            costs = [cost(name, count, Path(folder)) for count in args.facets]
            row = " | ".join(f"{1e6 * each:.1f}" for each in costs)
            print(f"| {name} | {row} | {costs[-1] / costs[0]:.2f} |", flush=True)


if __name__ == "__main__":
    main()
