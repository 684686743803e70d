"""Time the view factors of hand-drawn primitives: against another release, at ten times the size, and beside Mitsuba 3.

    python benchmarks/primitives.py [--release PYTHON] [--mitsuba PYTHON]

Each PYTHON is the interpreter of an environment that holds that program. Each scene runs in a process of its own, after
a warm-up on a small scene and with the cache off. Its time is the median of a few runs at the default settings.
"""

import argparse
import json
import subprocess
import sys
import warnings
from functools import cache
from pathlib import Path
from typing import Any

from speed import peak_megabytes, repeated

TIMES_FASTER = {"spheres:10": 15, "furnace": 8, "tubes:10": 5, "boxes:160": 5}
GROWTH = {"spheres:10": "spheres:100", "tubes:10": "tubes:100", "plates:100": "plates:1000"}
MOST_GROWTH = 15
MOST_MEGABYTES = 1000
SHARE_OF_MITSUBA = 0.4


def measure(spec: str, repeats: int) -> dict[str, Any]:
    import primitive_scenes

    import enclosure as enc

    warnings.simplefilter("ignore", enc.EnclosureWarning)
    enc.configure_cache(enabled=False)
    for method in "panel", "montecarlo":
        enc.view_factors(primitive_scenes.spheres(1), 0.05, method)
    name, *counts = spec.split(":")
    models = [getattr(primitive_scenes, name)(*map(int, counts)) for _ in range(repeats)]
    factors, times = repeated(lambda: enc.view_factors(models.pop()), repeats)
    rays = factors.history[-1].panels
    return times | {"method": factors.method, "converged": factors.converged, "rays": rays, "peak": peak_megabytes()}


def printed_by(*command: object) -> dict[str, Any]:
    return json.loads(subprocess.run(list(map(str, command)), check=True, stdout=subprocess.PIPE).stdout)


@cache
def run(spec: str, python: Path | str = sys.executable, repeats: int = 3) -> dict[str, Any]:
    return printed_by(python, __file__, "--measure", spec, "--repeats", repeats)


def described(spec: str) -> str:
    found = run(spec)
    return f"{spec} takes {found['seconds']:.2f} s and {found['peak']:.0f} MB by {found['method']}"


def verdict(text: str, is_met: bool) -> bool:
    print(text if is_met else f"{text}: MISSED", flush=True)
    return is_met


def against_release(spec: str, python: Path) -> bool:
    theirs = run(spec, python, repeats=1)["seconds"]
    ratio = theirs / run(spec)["seconds"]
    text = f"{described(spec)}, the release {theirs:.1f} s: {ratio:.1f} times faster (target {TIMES_FASTER[spec]})"
    return verdict(text, ratio >= TIMES_FASTER[spec] and run(spec)["converged"])


def growth(small: str, large: str) -> bool:
    ratio = run(large)["seconds"] / run(small)["seconds"]
    text = f"{described(small)}, and {described(large)}: {ratio:.1f} times as long (at most {MOST_GROWTH})"
    return verdict(text, ratio <= MOST_GROWTH and run(large)["peak"] < MOST_MEGABYTES and run(large)["converged"])


def beside_mitsuba(python: Path) -> bool:
    theirs = printed_by(python, Path(__file__).with_name("mitsuba_peer.py"), 100)["rays_per_second"]
    ours = run("spheres:100")["rays"] / run("spheres:100")["seconds"]
    rates = f"ours {ours / 1e6:.1f} over the whole run, Mitsuba {theirs / 1e6:.1f} tracing only"
    text = f"Million rays a second on spheres:100: {rates}, a share of {ours / theirs:.2f} (target {SHARE_OF_MITSUBA})"
    return verdict(text, ours >= SHARE_OF_MITSUBA * theirs)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--release", type=Path, metavar="PYTHON")
    parser.add_argument("--mitsuba", type=Path, metavar="PYTHON")
    parser.add_argument("--measure", help=argparse.SUPPRESS)
    parser.add_argument("--repeats", type=int, help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.measure:
        print(json.dumps(measure(args.measure, args.repeats)))
        return
    met = [against_release(spec, args.release) for spec in TIMES_FASTER if args.release]
    met += [growth(small, large) for small, large in GROWTH.items()]
    if args.mitsuba:
        met.append(beside_mitsuba(args.mitsuba))
    sys.exit(int(not all(met)))


if __name__ == "__main__":
    main()
