"""Run by rays.py in raystrack's own environment: the factors between the groups of triangles in an .npz file."""

import json
import sys
import time

import numpy as np
from raystrack import Accuracy, Channel, Mesh, Query, Sampling, Scene, SolveOptions, Solver


def factors(groups: dict[str, np.ndarray], replicates: int) -> list[list[float]]:
    meshes = {
        name: Mesh(corners.reshape(-1, 3), np.arange(3 * len(corners)).reshape(-1, 3))
        for name, corners in groups.items()
    }
    accuracy = Accuracy(min_replicates=replicates, max_replicates=replicates)
    with Solver(Scene.from_meshes(meshes), device="cpu", bvh="builtin") as solver:
        result = solver.solve(Query.matrix(), SolveOptions(sampling=Sampling(seed=1), accuracy=accuracy))
    return [[result.value(a, Channel("surface", b, "front")) for b in groups] for a in groups]


def main() -> None:
    groups = dict(np.load(sys.argv[1]))
    factors(groups, 2)  # compiles
    start, cpu = time.perf_counter(), time.process_time()
    matrix = factors(groups, 100)
    print(json.dumps({"seconds": time.perf_counter() - start, "cpu": time.process_time() - cpu, "matrix": matrix}))


if __name__ == "__main__":
    main()
