"""Time loading plus view_factors against View3D, side by side, with the accuracy and memory of each run.

    python benchmarks/speed.py --view3d PATH [NAME:SIZE[@EPS] ...]

Each scene runs in a process of its own, after a warm-up on a small scene, so that its peak memory is its own. It starts
at the default tol, which is halved until the worst row residual is no larger than View3D's. An open scene has no such
row, and its surface factors must be within 2e-4 instead.
"""

import argparse
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import scenes
import view3d
from exact import reference

TARGETS = {  # times faster than View3D
    "rack:4@1e-4": 100,
    "box_in_box:16@1e-4": 100,
    "satellite:4@1e-4": 25,
    "box:40@1e-4": 12,
    "box:40@1e-6": 6,
    "sphere:16@1e-6": 6,
    "round_rack:2@1e-4": 15,
}
OPEN_ERROR = 2e-4
EXAMPLE = Path(__file__).parent.parent / "examples" / "cavity.toml"


def peak_megabytes() -> float:
    """On Linux. getrusage would report the parent's peak if that is higher."""
    status = Path("/proc/self/status")
    lines = status.read_text().splitlines() if status.exists() else []
    return next((int(line.split()[1]) * 1024 / 1e6 for line in lines if line.startswith("VmHWM")), np.nan)


def repeated(work: Callable[[], Any], repeats: int) -> tuple[Any, dict[str, float]]:
    walls, cpus = [], []
    for _ in range(repeats):
        outcome = None
        start, cpu = time.perf_counter(), time.process_time()
        outcome = work()
        walls.append(time.perf_counter() - start)
        cpus.append(time.process_time() - cpu)
    return outcome, {"seconds": statistics.median(walls), "slowest": max(walls), "cpu": statistics.median(cpus)}


def steady_solve(model: Any, factors: Any) -> dict[str, float]:
    """A hot floor, a cold ceiling, and every facet of the walls re-radiating."""
    import enclosure as enc

    names = [surface.name for surface in model.surfaces]
    values = {f"surfaces.{name}.emissivity": 0.3 for name in names}
    values |= {f"surfaces.{name}.isothermal": False for name in names[:4]}
    model = model.with_values(values | {"surfaces.wall_zm.temperature": 1000, "surfaces.wall_zp.temperature": 300})
    return {"solve": repeated(lambda: enc.solve(model, factors), 3)[1]["seconds"]}


def measure(spec: str, folder: Path, tol: float, threads: int, repeats: int) -> dict[str, Any]:
    import enclosure as enc

    first_call = repeated(lambda: enc.view_factors(enc.load(folder / "warm.obj"), threads=threads), 1)[1]["seconds"]
    factors, times = repeated(lambda: enc.view_factors(enc.load(folder / "scene.obj"), tol, threads=threads), repeats)
    return {
        **times,
        "tol": tol,
        "method": factors.method,
        "first_call": first_call,
        "row": float(np.abs(factors.residual).max()),
        "matrix": factors.by_surface().matrix.tolist(),
        "megabytes": peak_megabytes(),
        **(steady_solve(enc.load(folder / "scene.obj"), factors) if spec == "box:40" else {}),
    }


def build(spec: str) -> scenes.Scene:
    name, size = spec.split(":")
    return scenes.SCENES[name][0](int(size))


def in_new_process(spec: str, folder: Path, tol: float = 1e-3, threads: int = 2, repeats: int = 3) -> dict[str, Any]:
    scenes.write_obj(folder / "scene.obj", build(spec))
    command = [sys.executable, __file__, f"--child={json.dumps([spec, str(folder), tol, threads, repeats])}"]
    return json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)


def side_by_side(case: str, folder: Path, program: Path) -> view3d.Run:
    spec, _, eps = case.partition("@")
    theirs = view3d.run(program, build(spec), folder, float(eps or 1e-4))
    expected = theirs.factors if spec.startswith("round_rack") else reference(spec)[0]
    closed, tol = expected.sum(axis=1).min() > 0.99, 1e-3
    while True:
        ours = in_new_process(spec, folder, tol)
        error = np.abs(ours["matrix"] - expected).max()
        if (ours["row"] <= theirs.row if closed else error <= OPEN_ERROR) or tol < 1e-6:
            break
        tol /= 2
    line = "  {:9} {:7.2f} s, CPU {:6.2f} s, surface error {:.0e}, worst row {:.1e}"
    print(f"\n{case}: {ours['method']} at tol {tol:g}, peak memory {ours['megabytes']:.0f} MB")
    print(line.format("enclosure", ours["seconds"], ours["cpu"], error, ours["row"]))
    their_error = np.abs(theirs.factors - expected).max()
    print(line.format("View3D", theirs.seconds, theirs.cpu_seconds, their_error, theirs.row if closed else np.nan))
    print(
        f"  {theirs.seconds / ours['seconds']:.1f} times faster (target {TARGETS.get(case, 'none')}): "
        f"{theirs.seconds / ours['slowest']:.1f} in the slowest repeat, "
        f"{theirs.cpu_seconds / ours['cpu']:.1f} by CPU time"
    )
    if "solve" in ours:
        print(f"  a steady solve takes {ours['solve']:.2f} s, {ours['solve'] / theirs.seconds:.2f} of View3D's time")
    return theirs


def growth(folder: Path, yardstick: float) -> None:
    print(f"\nGrowth at the default tol, against View3D's {yardstick:.1f} s for rack:4")
    for spec in "rack:2", "rack:4", "rack:8":
        one, two = (in_new_process(spec, folder, threads=threads) for threads in (1, 2))
        print(
            f"  {spec}: {two['seconds']:.2f} s, {two['seconds'] / yardstick:.3f} of that, {two['megabytes']:.0f} MB; "
            f"two threads are {one['seconds'] / two['seconds']:.2f} times as fast as one"
        )


def start_up() -> None:
    def seconds(*arguments: object) -> float:
        command = [sys.executable, *map(str, arguments)]
        return repeated(lambda: subprocess.run(command, check=True, capture_output=True), 7)[1]["seconds"]

    imports = seconds("-c", "import numba, scipy.linalg, trimesh")
    print(f"Importing Numba, scipy.linalg and trimesh takes {imports:.2f} s")
    for arguments in ("solve", EXAMPLE), ("--help",):
        print(f"  enclosure {arguments[0]}: {seconds('-m', 'enclosure', *arguments) / imports:.2f} of that")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("cases", nargs="*", default=list(TARGETS), metavar="NAME:SIZE[@EPS]")
    parser.add_argument("--view3d", type=Path, metavar="PATH", help="the View3D program; without it, only start-up")
    parser.add_argument("--child", type=json.loads, help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.child:
        print(json.dumps(measure(args.child[0], Path(args.child[1]), *args.child[2:])))
        return
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        os.environ |= {"NUMBA_CACHE_DIR": str(folder / "cache"), "ENCLOSURE_CACHE": "off"}
        scenes.write_obj(folder / "warm.obj", scenes.shapiro(1))
        cold, cached = (in_new_process("shapiro:1", folder)["first_call"] for _ in range(2))
        print(f"First call: {cold:.1f} s with an empty cache, {cached:.1f} s in the next process")
        start_up()
        runs = {case: side_by_side(case, folder, args.view3d) for case in args.cases if args.view3d}
        if "rack:4@1e-4" in runs:
            growth(folder, runs["rack:4@1e-4"].seconds)


if __name__ == "__main__":
    main()
