"""Time a sweep of 100 emissivities against its view factors, and sensitivities against a solve.

    python benchmarks/studies.py [--scene NAME:SIZE]

Sensitivities are timed from the model, so their cost includes the solve that they start from.
"""

import argparse
import statistics
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from unittest.mock import patch

import numpy as np
import scenes

import enclosure as enc
from enclosure.viewfactors import reuse

EXAMPLES = Path(__file__).parent.parent / "examples"
POINTS = 100


def heated(spec: str) -> enc.Model:
    """Grey surfaces with loads, and the last one at 300 K."""
    name, size = spec.split(":")
    with tempfile.TemporaryDirectory() as folder:
        scenes.write_obj(Path(folder, "scene.obj"), scenes.SCENES[name][0](int(size)))
        model = enc.load(Path(folder, "scene.obj"))
    *loaded, sink = (f"surfaces.{surface.name}" for surface in model.surfaces)
    values = {f"{key}.emissivity": 0.3 + 0.1 * (index % 7) for index, key in enumerate([*loaded, sink])}
    return model.with_values(values | {f"{key}.power": 2.0 for key in loaded} | {f"{sink}.temperature": 300})


def time_sweep(spec: str, model: enc.Model, clock: Callable[[], float]) -> None:
    start = clock()
    enc.view_factors(model)
    once = clock() - start
    with patch.object(reuse, "view_factors", wraps=reuse.view_factors) as counted:
        start = clock()
        enc.sweep(model, {f"surfaces.{model.surfaces[0].name}.emissivity": np.linspace(0.01, 1, POINTS)})
        whole = clock() - start
    anew = POINTS * once + whole - once
    print(f"{spec}: view factors {once:.2f} s; a sweep of {POINTS} emissivities {whole:.2f} s")
    print(
        f"  F computed {counted.call_count} time(s); {anew / whole:.0f} times faster than computing it for each point\n"
    )


def time_sensitivities(label: str, model: enc.Model, output: str, clock: Callable[[], float]) -> None:
    found = enc.sensitivities(model, output)
    factors, solves, adjoints = found.result.factors, [], []
    for _ in range(7):
        start = clock()
        enc.solve(model, factors)
        solves.append(clock() - start)
        enc.sensitivities(model, output, factors=factors).ranked  # noqa: B018
        adjoints.append(clock() - start - solves[-1])
    solve, adjoint = statistics.median(solves), statistics.median(adjoints)
    error = difference_error(model, found)
    print(f"{label:32}{len(factors.area):6}{len(found):6}{1e3 * solve:12.1f}{adjoint / solve:8.2f}{error:10.0e}")


def difference_error(model: enc.Model, found: "enc.Sensitivity") -> float:
    """Against central differences in the ten keys that rank first, relative to the largest of their derivatives."""
    effects, errors = [effect for effect in found.ranked if effect.value not in (0, 1)][:10], []
    for key, value, derivative, *_ in effects:
        table = enc.sweep(model, {key: [value * (1 - 1e-5), value * (1 + 1e-5)]}, factors=found.result.factors)
        errors.append(abs(np.diff(table[found.output])[0] / (2e-5 * value) - derivative))
    return max(errors) / max(abs(effect.derivative) for effect in effects)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--scene", default="rack:4", metavar="NAME:SIZE")
    parser.add_argument("--cpu", action="store_true", help="use CPU time, on a machine that is busy")
    args = parser.parse_args()
    clock = time.process_time if args.cpu else time.perf_counter
    enc.solve(heated("shapiro:1"))  # loads the kernels
    scene = heated(args.scene)
    time_sweep(args.scene, scene, clock)

    first = f"{scene.surfaces[0].name}.temperature"
    by_zone = scene.with_values({f"surfaces.{surface.name}.isothermal": False for surface in scene.surfaces})
    sheets = {f"surfaces.{surface.name}.{key}": value for surface in scene.surfaces
              for key, value in (("conductivity", 150), ("thickness", 0.002))}  # fmt: skip
    print(f"{'Sensitivities of one output':32}{'Zones':>6}{'Keys':>6}{'Solve (ms)':>12}{'Solves':>8}{'Error':>10}")
    for label, model, output in [
        (args.scene, scene, first),
        (f"{args.scene}, a node for each zone", by_zone, first),
        (f"{args.scene}, conducting sheets", scene.with_values(sheets), first),
        ("cavity", enc.load(EXAMPLES / "cavity.toml"), "base.temperature"),
        ("radiator", enc.load(EXAMPLES / "radiator.toml"), "bus.yp.temperature"),
        ("cryostat", enc.load(EXAMPLES / "cryostat.toml"), "second_stage.supplied"),
        ("cubesat, cold case", enc.load(EXAMPLES / "cubesat.toml").case("cold"), "electronics.temperature"),
    ]:
        time_sensitivities(label, model, output, clock)


if __name__ == "__main__":
    main()
