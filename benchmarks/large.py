"""Time, memory and accuracy on meshes that are too large for a zone per facet, and on one that is mostly hidden.

    python benchmarks/large.py --view3d PATH [CASE ...]

A case is NAME:SIZE, or NAME:SIZE:ZONES with a total or "facets". `stack:N` is N compartments of 600 facets. Each
runs in a process of its own, after a warm-up, so that its peak memory is its own. The time includes loading.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import scenes
import view3d
from exact import reference
from speed import peak_megabytes

CASES = ["rack:40:2000", "rack:40", "box:100", "box:100:facets", "sphere:60", "stack:100:facets"]
TARGETS = {"rack:40:2000": "1e-3, 4000 MB, 0.5 of View3D's time", "box:100": "1e-3, 4000 MB"}


def stack(count: int, n: int = 10) -> scenes.Scene:
    """Unit cubes on top of each other, seen from inside."""
    rooms = [scenes.cuboid(f"room{k}", (0, 0, k), 1, n, inward=True) for k in range(count)]
    return {name: facets for room in rooms for name, facets in room.items()}


def expected(name: str, size: int) -> scenes.Array:
    return np.kron(np.eye(size), reference("box")[0]) if name == "stack" else reference(name)[0]


def measure(case: str, folder: Path, args: argparse.Namespace) -> dict[str, Any]:
    import enclosure as enc

    name, size, zones = f"{case}:".split(":")[:3]
    warnings.simplefilter("ignore", enc.EnclosureWarning)
    for method in "panel", "montecarlo":
        enc.view_factors(enc.load(folder / "warm.obj"), 0.01, method)
    start, cpu = time.perf_counter(), time.process_time()
    try:
        model = enc.load(folder / "scene.obj", zones=int(zones) if zones.isdecimal() else zones or None)
        factors = enc.view_factors(model, method=args.method, threads=args.threads)
    except enc.ModelError as error:
        return {"seconds": time.perf_counter() - start, "refusal": str(error)}
    return {
        "seconds": time.perf_counter() - start,
        "cpu": time.process_time() - cpu,
        "factors": repr(factors),
        "error": float(np.abs(factors.by_surface().matrix - expected(name, int(size))).max()),
        "megabytes": peak_megabytes(),
    }


def in_new_process(case: str, folder: Path, args: argparse.Namespace) -> dict[str, Any]:
    name, size, *_ = case.split(":")
    scene = (stack if name == "stack" else scenes.SCENES[name][0])(int(size))
    scenes.write_obj(folder / "scene.obj", scene)
    options = [f"--child={folder}", f"--threads={args.threads}", f"--method={args.method}"]
    output = subprocess.run([sys.executable, __file__, *options, case], check=True, stdout=subprocess.PIPE).stdout
    return json.loads(output) | {"facets": sum(map(len, scene.values()))}


def report(case: str, ours: dict[str, Any], theirs: view3d.Run | None) -> None:
    print(f"\n{case}: {ours['facets']} facets" + (f" (targets: {TARGETS[case]})" if case in TARGETS else ""))
    if "refusal" in ours:
        print(f"  refused after {ours['seconds']:.1f} s: {ours['refusal']}", flush=True)
        return
    print(f"  {ours['factors']}")
    print(
        f"  {ours['seconds']:.1f} s, CPU {ours['cpu']:.1f} s, surface error {ours['error']:.0e}, "
        f"peak memory {ours['megabytes']:.0f} MB",
        flush=True,
    )
    if theirs is not None:
        by_cpu = ours["cpu"] / theirs.cpu_seconds
        print(f"  {ours['seconds'] / theirs.seconds:.2f} of View3D's time for rack:4, {by_cpu:.2f} by CPU time")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("cases", nargs="*", default=CASES, metavar="CASE")
    parser.add_argument("--view3d", type=Path, metavar="PATH", help="the View3D program; without it, no ratios")
    parser.add_argument("--method", default="auto")
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--child", type=Path, help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.child:
        print(json.dumps(measure(args.cases[0], args.child, args)))
        return
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        scenes.write_obj(folder / "warm.obj", scenes.shapiro(1))
        if theirs := args.view3d and view3d.run(args.view3d, scenes.rack(4), folder):
            print(f"View3D on rack:4: {theirs.seconds:.1f} s")
        for case in args.cases:
            report(case, in_new_process(case, folder, args), theirs)


if __name__ == "__main__":
    main()
