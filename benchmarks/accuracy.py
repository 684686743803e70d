"""The true error of each kernel's surface factors: python benchmarks/accuracy.py [METHOD:TOL ...]"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import scenes
from exact import reference

import enclosure as enc

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))
import curved_cases

RUNS = sys.argv[1:] or ["panel:1e-3", "panel:1e-4", "montecarlo:1e-3", "hemicube:1e-3"]
CURVED = {
    curved_cases.concentric_cylinders: [(1, 2, 2), (0.5, 0.8, 3), (0.3, 1.5, 0.9)],
    curved_cases.two_spheres: [(1, 2, (0, 0, 3)), (1, 1, (2, 0, 0)), (2, 0.7, (0, 3.1, 0)), (1, 9, (10, 0, 0))],
    curved_cases.concentric_hemispheres: [(1, 2), (2, 2.3), (0.5, 1.9)],
    curved_cases.cylinder_interior: [(1, 1), (2, 0.5), (0.7, 1.9)],
}


def error(model: enc.Model, expected: np.ndarray, run: str) -> float:
    method, tol = run.split(":")
    factors = enc.view_factors(model, float(tol), method).by_surface()
    worst = max(np.abs(factors.matrix - expected).max(), np.abs(factors.space - 1 + expected.sum(axis=1)).max())
    return worst if factors.converged else np.nan


def report(name: str, cases: list[tuple[enc.Model, np.ndarray]]) -> None:
    errors = [np.max([error(*case, run) for case in cases]) for run in RUNS]
    print(f"{name:24}", *(f"{value:16.1e}" for value in errors), flush=True)


def main() -> None:
    print(f"{'Worst error':24}", *(f"{run:>16}" for run in RUNS))
    with tempfile.TemporaryDirectory() as folder:
        for name, (build, sizes) in scenes.SCENES.items():
            if name == "round_rack":  # it has no reference
                continue
            cases = []
            for size in sizes:
                scenes.write_obj(Path(folder, "scene.obj"), build(size))
                cases.append((enc.load(Path(folder, "scene.obj")), reference(f"{name}:{size}")[0]))
            report(f"{name}:{','.join(map(str, sizes))}", cases)
    for case, settings in CURVED.items():
        report(case.__name__, [case(*sizes) for sizes in settings])


if __name__ == "__main__":
    main()
