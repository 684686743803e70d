"""The ray kernel against embreex and raystrack, side by side, and its standard error against the scatter over seeds.

    pip install embreex
    python benchmarks/rays.py [--raystrack PYTHON] [--seeds 30] [MESH ...]

PYTHON is the interpreter of an environment that holds raystrack.
"""

import argparse
import json
import os
import subprocess
import tempfile
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import scenes
from embreex import mesh_construction, rtcore_scene
from exact import reference
from scenes import Array

import enclosure as enc
from enclosure.geometry.leaves import fans
from enclosure.geometry.polygons import Polygons
from enclosure.geometry.tracer import Tracer

RAYS_PER_FACET = 4096
CHUNK = 256  # rays from each facet in one call


def timed(work: Callable[[], Any]) -> tuple[Any, float]:
    start = time.perf_counter()
    return work(), time.perf_counter() - start


def embree_scene(polygons: Polygons) -> Any:
    scene = rtcore_scene.EmbreeScene()
    mesh_construction.TriangleMesh(scene, fans(polygons, 3)[0].astype(np.float32))
    scene.run(np.zeros((1, 3), np.float32), np.ones((1, 3), np.float32))  # builds its tree
    return scene


def diffuse_rays(polygons: Polygons, facet: Array, rng: np.random.Generator) -> tuple[Array, Array]:
    corners = polygons.points[polygons.starts[facet, None] + np.arange(3)]
    headings = rng.normal(size=(len(facet), 3))
    headings = headings / np.linalg.norm(headings, axis=1, keepdims=True) + polygons.normals[facet]
    return np.einsum("nk,nkj->nj", rng.dirichlet(np.ones(3), len(facet)), corners), headings


def embree_seconds(model: enc.Model) -> float:
    """For the rays of every facet, on one thread. Making the rays and the tree is not counted."""
    tiles = [side.patch for side in model._sides]
    polygons = Polygons.join([each.polygons.take(np.diff(each.label, prepend=-1) > 0) for each in tiles])
    scene, facet = (
        embree_scene(Polygons.join([each.polygons for each in tiles])),
        np.arange(len(polygons)).repeat(CHUNK),
    )
    origins, headings = diffuse_rays(polygons, facet, np.random.default_rng(0))
    origins += 1e-6 * np.ptp(polygons.points) * polygons.normals[facet]
    rays = origins.astype(np.float32), headings.astype(np.float32)
    return sum(timed(lambda: scene.run(*rays))[1] for _ in range(RAYS_PER_FACET // CHUNK))


def spacecraft(path: Path) -> None:
    factors, seconds = min((timed(lambda: enc.view_factors(enc.load(path))) for _ in range(2)), key=lambda run: run[1])
    model = enc.load(path)
    budget, rays = embree_seconds(model), factors.history[-1].panels
    single = timed(lambda: enc.view_factors(model, method="montecarlo", threads=1))[1]
    zones, space = len(factors.area), np.average(factors.space, weights=factors.area)
    print(f"{path.name}: {zones} zones by {factors.method}, space {space:.4f}")
    print(f"  {seconds:.2f} s, which is {seconds / budget:.2f} of embreex's {budget:.2f} s")
    ours, theirs = rays / single / 1e6, RAYS_PER_FACET * zones / budget / 1e6
    print(f"  million rays a second on one thread: ours {ours:.1f} over the whole run, embreex {theirs:.1f}")


def thin_gaps() -> None:
    """Of three tilted plates, the lowest must see only the middle one."""
    rng = np.random.default_rng(0)
    axes, plate = np.linalg.qr(rng.normal(size=(3, 3)))[0], scenes.plate((-0.5, -0.5, 0), (1, 0, 0), (0, 1, 0), 1, 1)
    for gap in 1e-4, 1e-5, 1e-7, 1e-8, 1e-9:
        stack = Polygons.of((plate + np.arange(3)[:, None, None] * (0, 0, gap)) @ axes)
        facet = np.zeros(100_000, np.int64)
        origins, headings = diffuse_rays(stack, facet, rng)
        origins *= 0.9
        ours = Tracer(stack, 1e-11).trace(origins, headings, facet)[0] // 2
        lifted = origins + gap / 2 * stack.normals[0]  # the best that a margin can do
        theirs = embree_scene(stack).run(lifted.astype(np.float32), headings.astype(np.float32)) // 2
        print(f"Gap {gap:.0e}: share of wrong rays {(ours != 1).mean():.0e}, embreex {(theirs != 1).mean():.0e}")


def against_raystrack(python: Path, folder: Path) -> None:
    np.savez(folder / "rack.npz", **{name: scenes.triangles(quads) for name, quads in scenes.rack(4).items()})
    command = [python, Path(__file__).with_name("raystrack_peer.py"), folder / "rack.npz"]
    output = subprocess.run(command, check=True, stdout=subprocess.PIPE, env=os.environ | {"OMP_PROC_BIND": "true"})
    theirs, expected = json.loads(output.stdout), reference("rack:4")[0]
    their_error = np.abs(theirs["matrix"] - expected).max()
    print(f"raystrack on rack:4: error {their_error:.1e} in {theirs['seconds']:.1f} s, CPU {theirs['cpu']:.1f} s")
    for tol in 6e-3, 5e-3, 4e-3, 3.5e-3, 3e-3, 2.5e-3, 2e-3, 1e-3:
        work = partial(enc.view_factors, enc.load(folder / "rack.obj"), tol, "montecarlo")
        cpu = time.process_time()
        runs = [timed(partial(work, seed=seed)) for seed in range(3)]  # one seed's largest error says little
        cpu, seconds = (time.process_time() - cpu) / 3, np.mean([seconds for _, seconds in runs])
        error = np.mean([np.abs(factors.by_surface().matrix - expected).max() for factors, _ in runs])
        if error <= their_error:
            break
    ratios = f"{theirs['seconds'] / seconds:.1f} times faster, {theirs['cpu'] / cpu:.1f} by CPU time"
    print(f"  ours at tol {tol:g}: error {error:.1e} in {seconds:.2f} s, {ratios}")


def scatter(name: str, model: enc.Model, seeds: int) -> None:
    runs = [enc.view_factors(model, 4e-3, "montecarlo", seed=seed).by_surface() for seed in range(seeds)]
    names, values = runs[0].names, np.array([np.column_stack([run.matrix, run.space]) for run in runs])
    stated = [[[run.standard_error(a, b) for b in [*names, None]] for a in names] for run in runs]
    seen = (values.min(axis=0) > 1e-4) & (values.std(axis=0) > 0)
    ratios = np.sqrt(np.mean(np.square(stated), axis=0))[seen] / values.std(axis=0, ddof=1)[seen]
    within = ((ratios > 1 / 1.5) & (ratios < 1.5)).mean()
    print(
        f"{name}: stated error over scatter, {len(ratios)} factors: median {np.median(ratios):.2f}, from "
        f"{ratios.min():.2f} to {ratios.max():.2f}, {within:.1%} within a factor of 1.5"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("meshes", nargs="*", type=Path, metavar="MESH")
    parser.add_argument("--raystrack", type=Path, metavar="PYTHON")
    parser.add_argument("--seeds", type=int, default=30, help="0 leaves the scatter out")
    args = parser.parse_args()
    warnings.simplefilter("ignore", enc.EnclosureWarning)
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        for name, scene in ("rack", scenes.rack(4)), ("satellite", scenes.satellite(4)), ("warm", scenes.shapiro(1)):
            scenes.write_obj(folder / f"{name}.obj", scene)
        for method in "panel", "montecarlo":
            enc.view_factors(enc.load(folder / "warm.obj"), 0.1, method)
        thin_gaps()
        for path in args.meshes:
            spacecraft(path)
        if args.raystrack:
            against_raystrack(args.raystrack, folder)
        for name in ("rack", "satellite") if args.seeds else ():
            scatter(f"{name}:4", enc.load(folder / f"{name}.obj"), args.seeds)


if __name__ == "__main__":
    main()
