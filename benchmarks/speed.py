"""Time loading plus view_factors against View3D, side by side, with the accuracy and memory of each run.

    python benchmarks/speed.py --view3d PATH [NAME:SIZE ...]

Each scene runs in a process of its own, after a warm-up on a small scene, so that its peak memory is its own.
"""

import argparse
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import scenes
import view3d
from exact import reference

TARGETS = {"rack:4": 30, "box:40": 8, "satellite:4": 5}  # times faster than View3D


def peak_megabytes() -> float:
    """On Linux. getrusage would report the parent's peak if that is higher."""
    status = Path("/proc/self/status")
    lines = status.read_text().splitlines() if status.exists() else []
    return next((int(line.split()[1]) * 1024 / 1e6 for line in lines if line.startswith("VmHWM")), np.nan)


def measure(spec: str, folder: Path, tol: float, threads: int, repeats: int) -> dict[str, float]:
    import enclosure as enc

    start = time.perf_counter()
    enc.view_factors(enc.load(folder / "warm.obj"), threads=threads)
    first_call, walls, cpus = time.perf_counter() - start, [], []
    for _ in range(repeats):
        factors = None
        start, cpu = time.perf_counter(), time.process_time()
        factors = enc.view_factors(enc.load(folder / "scene.obj"), tol, threads=threads)
        walls.append(time.perf_counter() - start)
        cpus.append(time.process_time() - cpu)
    return {
        "first_call": first_call,
        "seconds": statistics.median(walls),
        "slowest": max(walls),
        "cpu": statistics.median(cpus),
        "row": float(np.abs(factors.residual).max()),
        "error": float(np.abs(factors.by_surface().matrix - reference(spec)[0]).max()),
        "allowed": 2.5 * factors.matrix.nbytes / 1e6 + 400,
        "megabytes": peak_megabytes(),  # now that the full matrix has been built too
    }


def in_new_process(spec: str, folder: Path, args: argparse.Namespace) -> dict[str, float]:
    name, size = spec.split(":")
    scenes.write_obj(folder / "scene.obj", scenes.SCENES[name][0](int(size)))
    options = [f"--{key}={getattr(args, key)}" for key in ("tol", "threads", "repeats")]
    command = [sys.executable, __file__, f"--child={folder}", *options, spec]
    environment = os.environ | {"NUMBA_CACHE_DIR": str(folder / "cache")}
    return json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE, env=environment).stdout)


def report(spec: str, ours: dict[str, float], theirs: view3d.Run | None) -> None:
    line = "  {:9} {:7.2f} s, CPU {:6.2f} s, surface error {:.0e}, worst row {}"
    print(f"\n{spec}")
    print(line.format("enclosure", ours["seconds"], ours["cpu"], ours["error"], f"{ours['row']:.0e}"))
    if theirs is not None:
        expected, _ = reference(spec)
        row = f"{theirs.row:.0e}" if expected.sum(axis=1).min() > 0.99 else "unknown in an open scene"
        print(line.format("View3D", theirs.seconds, theirs.cpu_seconds, np.abs(theirs.factors - expected).max(), row))
        print(
            f"  {theirs.seconds / ours['seconds']:.1f} times faster (target {TARGETS.get(spec, 'none')}): "
            f"{theirs.seconds / ours['slowest']:.1f} in the slowest repeat, "
            f"{theirs.cpu_seconds / ours['cpu']:.1f} by CPU time"
        )
    print(f"  peak memory {ours['megabytes']:.0f} MB, of {ours['allowed']:.0f} MB allowed")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("scenes", nargs="*", default=list(TARGETS), metavar="NAME:SIZE")
    parser.add_argument("--view3d", type=Path, metavar="PATH", help="the View3D program; without it, no ratios")
    parser.add_argument("--tol", type=float, default=1e-3)
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--repeats", type=int, default=3, help="the median is reported")
    parser.add_argument("--child", type=Path, help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.child:
        print(json.dumps(measure(args.scenes[0], args.child, args.tol, args.threads, args.repeats)))
        return
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        scenes.write_obj(folder / "warm.obj", scenes.shapiro(1))
        cold, cached = (in_new_process("shapiro:1", folder, args)["first_call"] for _ in range(2))
        print(f"First call: {cold:.1f} s with an empty cache, {cached:.1f} s in the next process")
        for spec in args.scenes:
            ours = in_new_process(spec, folder, args)
            name, size = spec.split(":")
            report(spec, ours, args.view3d and view3d.run(args.view3d, scenes.SCENES[name][0](int(size)), folder))


if __name__ == "__main__":
    main()
