"""Time the loads on satellite:4 at 72 positions against View3D's time for its view factors.

python benchmarks/orbit.py [--view3d PATH] [--size N] [--threads N] [MESH ...]
"""

import argparse
import tempfile
import time
import warnings
from pathlib import Path

import scenes
import view3d

import enclosure as enc
from enclosure.orbit import memo
from enclosure.orbit.loads import external_loads

ORBIT = {"altitude": 400e3, "beta_deg": 30, "positions": 72}
RUNS = [  # a title, what differs, and whether to start with nothing
    ("72 positions", {}, True),
    ("  then another beta angle", {"beta_deg": 50}, False),
    ("  then other fluxes", {"beta_deg": 50, "solar_flux": 1410, "albedo": 0.35}, False),
    ("positions by tol", {"positions": None}, True),
    ("Sun-pointing, 72 positions", {"attitude": "sun"}, True),
]


def measure(model: enc.Model, threads: int | None, runs: list) -> float:
    """Prints each run, and returns the first one's time. Sun, albedo and infrared on every zone, with shadows."""
    factors, seconds = enc.view_factors(model, tol=0.05, threads=threads), []
    for title, changes, afresh in runs:
        flown = model.with_values({"orbit": ORBIT | changes})
        if afresh:
            memo.forget()
        start, cpu = time.perf_counter(), time.process_time()
        loads = external_loads(flown, factors, threads=threads)
        seconds.append(time.perf_counter() - start)
        print(
            f"{title:28} {seconds[-1]:6.2f} s, {time.process_time() - cpu:6.2f} CPU s, {len(factors.area)} zones at "
            f"{len(loads.times)} times{'' if loads.converged else ', NOT converged'}"
        )
    return seconds[0]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("meshes", nargs="*", type=Path, metavar="MESH", help="time these too, at 72 positions")
    parser.add_argument("--view3d", type=Path, metavar="PATH")
    parser.add_argument("--size", type=int, default=4)
    parser.add_argument("--threads", type=int)
    args = parser.parse_args()
    warnings.simplefilter("ignore", enc.EnclosureWarning)
    boxes = [enc.Surface(name, enc.Box(1, (x, 0, 0))) for name, x in (("a", 0), ("b", 2))]
    enc.absorbed_loads(enc.Model(boxes, orbit=ORBIT | {"positions": 4}), tol=0.1)  # loads the kernels
    with tempfile.TemporaryDirectory() as folder:
        scenes.write_obj(path := Path(folder) / "satellite.obj", scene := scenes.satellite(args.size))
        ours = measure(enc.load(path), args.threads, RUNS)
        if args.view3d:
            theirs = view3d.run(args.view3d, scene, Path(folder)).seconds
            print(
                f"View3D's view factors: {theirs:.2f} s, so the loads at 72 positions take {ours / theirs:.3f} of that"
            )
    for path in args.meshes:
        measure(enc.load(path), args.threads, [(path.name, {}, True)])


if __name__ == "__main__":
    main()
