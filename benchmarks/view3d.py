"""Running View3D, an outside program, on a scene."""

import os
import subprocess
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scenes import Array, Scene


class Run(NamedTuple):
    seconds: float
    cpu_seconds: float
    row: float  # the largest |1 - row sum|
    factors: Array  # between the scene's surfaces


def write_input(path: Path, scene: Scene, eps: float) -> None:
    """Without normalisation and with binary output, which is View3D at its fastest."""
    facets = [facet for group in scene.values() for facet in group]
    points, index = np.unique(np.concatenate(facets).round(14) + 0.0, axis=0, return_inverse=True)
    lines = ["T benchmark", f"C encl=0 out=1 list=0 eps={eps:g}", "F 3"]
    lines += [f"V {k} {x!r} {y!r} {z!r}" for k, (x, y, z) in enumerate(points.tolist(), 1)]
    corners = np.split(index.ravel() + 1, np.cumsum([len(facet) for facet in facets])[:-1])
    lines += [f"S {k} {' '.join(map(str, [*each, 0][:4]))} 0 0 0.9 s{k}" for k, each in enumerate(corners, 1)]
    path.write_text("\n".join([*lines, "End of data", ""]))


def run(program: Path, scene: Scene, folder: Path, eps: float = 1e-4) -> Run:
    write_input(folder / "scene.vs3", scene, eps)
    before, start = os.times(), time.perf_counter()
    subprocess.run([program.resolve(), "scene.vs3", "scene.out"], cwd=folder, check=True, capture_output=True)
    seconds, after = time.perf_counter() - start, os.times()
    counts = [len(group) for group in scene.values()]
    size, starts = sum(counts), np.cumsum([0, *counts[:-1]])
    values = np.fromfile(folder / "scene.out", np.float32, offset=32)
    area, matrix = values[:size].astype(float), values[size : size + size * size].reshape(size, size)
    to_surfaces = np.add.reduceat(matrix, starts, axis=1, dtype=float)
    factors = np.add.reduceat(area[:, None] * to_surfaces, starts) / np.add.reduceat(area, starts)[:, None]
    cpu = after.children_user + after.children_system - before.children_user - before.children_system
    return Run(seconds, cpu, float(np.abs(1 - to_surfaces.sum(axis=1)).max()), factors)
