"""Solve models on which the plain zones are far off, and time the error estimate against another release.

    python benchmarks/error_cost.py [--release PYTHON] [--only NAME ...] [--repeats N]

PYTHON is the interpreter of an environment that holds that release. Each run has a process of its own, after a warm-up
on a small scene and with the cache off. Its time is the median of a few runs.
"""

import argparse
import json
import sys
import tomllib
import warnings
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from primitives import printed_by, run, verdict
from speed import repeated

ACCURACY = 1e-3
MOST_COST = 1.5
SWEEP_POINTS = 100
TIMED = ("rack:4", "electronics_box")
EXAMPLES = Path(__file__).parent.parent / "examples"

COLD_PIPE = """
closed = true
[surfaces]
port = { shape = "disc", radius = 0.05, temperature = 300 }
pipe = { shape = "cylinder", radius = 0.05, height = 2, inward = true, emissivity = 0.05, temperature = 4 }
stage = { shape = "disc", radius = 0.05, origin = [0, 0, 2], axis = [0, 0, -1], temperature = 4 }
"""
GROOVE = """
[surfaces]
warm = { shape = "rectangle", u = [0.5, 0, 0], v = [0, 0.5, 0], emissivity = 0.03, temperature = 290 }
[surfaces.cold]
shape = "rectangle"
origin = [0, 0, 0.01]
u = [0, 0.5, 0]
v = [0.497261, 0, 0.052264]
emissivity = 0.03
temperature = 3
"""
BOARD_OVER_TABLE = """
space.temperature = 295
[surfaces.board]
shape = "rectangle"
origin = [-0.05, -0.05, 0.002]
u = [0.1, 0, 0]
v = [0, 0.1, 0]
emissivity = 0.9
back = true
power = 3
[surfaces.table]
shape = "rectangle"
origin = [-0.5, -0.5, 0]
u = [1, 0, 0]
v = [0, 1, 0]
emissivity = 0.9
isothermal = false
zones = "auto"
"""
STRIP_OVER_HEARTH = """
dimensions = 2
space.temperature = 300
[surfaces]
strip = { shape = "segment", start = [0.55, 0.002], end = [0.45, 0.002], emissivity = 0.9, temperature = 1200 }
hearth = { shape = "segment", start = [0, 0], end = [1, 0], emissivity = 0.8, isothermal = false, zones = "auto" }
"""
SLIT = """
[surfaces]
floor = { shape = "rectangle", emissivity = 0.02, origin = [0, 0, 0], u = [1, 0, 0], v = [0, 1, 0] }
top = { shape = "rectangle", emissivity = 0.02, origin = [0, 5e-05, 1], u = [0, 0.99995, 0], v = [1, 0, 0] }
x0 = { shape = "rectangle", emissivity = 0.02, origin = [0, 0, 0], u = [0, 1, 0], v = [0, 0, 1] }
x1 = { shape = "rectangle", emissivity = 0.02, origin = [1, 0, 0], u = [0, 0, 1], v = [0, 1, 0] }
y0 = { shape = "rectangle", emissivity = 0.02, origin = [0, 0, 0], u = [0, 0, 1], v = [1, 0, 0] }
y1 = { shape = "rectangle", emissivity = 0.02, origin = [0, 1, 0], u = [1, 0, 0], v = [0, 0, 1] }
heater = { shape = "box", emissivity = 0.02, size = [0.3, 0.3, 0.3], origin = [0.2, 0.1, 0.5], power = 0.02 }
"""
SENSOR = """
[surfaces]
sensor = { shape = "disc", radius = 0.0005 }
source = { shape = "disc", radius = 0.002, origin = [0, 0, 1], axis = [0, 0, -1], temperature = 2000 }
plate = { shape = "rectangle", origin = [-0.6, -0.6, 0.3], u = [0.4, 0, 0], v = [0, 0.4, 0], back = true, temperature = 4 }
tube0 = { shape = "cylinder", radius = 0.02, height = 0.4, origin = [-0.5, -0.4, 0.1], back = true, temperature = 4 }
tube1 = { shape = "cylinder", radius = 0.02, height = 0.4, origin = [-0.4, -0.4, 0.1], back = true, temperature = 4 }
tube2 = { shape = "cylinder", radius = 0.02, height = 0.4, origin = [-0.3, -0.4, 0.1], back = true, temperature = 4 }
"""  # noqa: E501


class Case(NamedTuple):
    model: str
    surface: str
    kind: str
    exact: float
    doubt: float  # of the exact value


CASES = {
    "cold_pipe": Case(COLD_PIPE, "stage", "heat", -4.821e-3, 1e-6),  # 1500 rings with exact factors
    "groove": Case(GROOVE, "cold", "heat", -0.4160, 4e-4),  # rays with no zones, to two standard errors
    "board_over_table": Case(BOARD_OVER_TABLE, "board", "temperature", 338.28, 0.01),  # rays with no zones
    "strip_over_hearth": Case(STRIP_OVER_HEARTH, "strip", "heat", 354.5, 0.05),  # crossed strings, extrapolated
    # The power over the slit's area is sigma (289.8 K)^4. But the wall beside the slit sends (2 - pi / 2) / 4 of what
    # comes in straight back, before losses and further bounces. Photons that were traced inward gave 0.1074 in all.
    "slit": Case(SLIT, "floor", "temperature", 298.16, 0.08),
    "sensor": Case(SENSOR, "sensor", "temperature", 89.44, 0.005),  # coaxial discs
}


def warm_up() -> None:
    import primitive_scenes

    import enclosure as enc

    warnings.simplefilter("ignore", enc.EnclosureWarning)
    enc.configure_cache(enabled=False)
    for method in "panel", "montecarlo":
        enc.solve(primitive_scenes.spheres(1), tol=0.05, method=method)


def afresh(model: Any) -> Any:
    """Return a model, after forgetting the rays that the estimates of earlier runs have kept."""
    for value in vars(sys.modules.get("enclosure.thermal.accuracy.detail", sys)).values():
        if type(value).__name__ == "LruCache":
            value.clear()
    return model


def measure_case(name: str, repeats: int) -> list[dict[str, Any]]:
    """Return what a plain run finds, and what one with an accuracy does."""
    import enclosure as enc
    from enclosure.model.model import model_from_table

    case = CASES[name]

    def solve(accuracy: float | None) -> dict[str, Any]:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            result = enc.solve(afresh(model_from_table(tomllib.loads(case.model))), accuracy=accuracy)
        return {
            "value": getattr(result, case.kind)[case.surface],
            "bar": np.nan if result.error is None else getattr(result.error, case.kind)[case.surface],
            "converged": bool(result.converged),
            "warnings": [str(warning.message) for warning in caught],
        }

    runs = [repeated(partial(solve, None), 1), repeated(partial(solve, ACCURACY), repeats)]
    return [found | times for found, times in runs]


def measure_cost(name: str, repeats: int) -> dict[str, float]:
    """Return the seconds of a solve and of a sweep, each with its view factors."""
    from studies import heated

    import enclosure as enc

    load = partial(heated, name) if ":" in name else partial(enc.load, EXAMPLES / f"{name}.toml")
    solved = [load() for _ in range(3 * repeats)]  # it is short, and so its time scatters more
    swept = [load() for _ in range(repeats)]
    varied = {f"surfaces.{swept[0].surfaces[0].name}.emissivity": np.linspace(0.01, 1, SWEEP_POINTS)}
    return {
        "a solve": repeated(lambda: enc.solve(afresh(solved.pop())), len(solved))[1]["seconds"],
        f"a sweep of {SWEEP_POINTS}": repeated(lambda: enc.sweep(afresh(swept.pop()), varied), repeats)[1]["seconds"],
    }


def measured(name: str, repeats: int, python: Path | str = sys.executable) -> Any:
    return printed_by(python, __file__, "--measure", name, "--repeats", repeats)


def judge_case(name: str, repeats: int, most_seconds: float) -> bool:
    case = CASES[name]
    plain, refined = measured(name, repeats)
    plain_miss, refined_miss = (abs(found["value"] - case.exact) - case.doubt for found in (plain, refined))
    print(f"\n{name}: the {case.kind} of {case.surface} is {case.exact:g}")

    warns = any("accuracy" in message for message in plain["warnings"])
    is_right = plain_miss <= (0.05 if case.kind == "heat" else 0.01) * abs(case.exact)
    text = f"  Plain: {plain['value']:.6g} +- {plain['bar']:.2g} in {plain['seconds']:.2f} s"
    met = verdict(f"{text}, {'with a' if warns else 'no'} warning", plain_miss <= plain["bar"] and (warns or is_right))
    for message in plain["warnings"]:
        print(f"    {message}")

    holds = refined_miss <= refined["bar"] and refined_miss <= ACCURACY * abs(case.exact)
    text = f"  accuracy={ACCURACY:g}: {refined['value']:.6g} +- {refined['bar']:.2g} in {refined['seconds']:.2f} s"
    text += ", converged" if refined["converged"] else ", not converged"
    return verdict(text, holds and refined["converged"] and refined["seconds"] <= most_seconds) and met


def judge_cost(name: str, repeats: int, release: Path | None) -> bool:
    ours = measured(name, repeats)
    theirs = measured(name, repeats, release) if release else {}
    met = True
    print()
    for job, seconds in ours.items():
        text = f"{name}: {job} takes {seconds:.2f} s"
        if release:
            text += f", the release {theirs[job]:.2f} s: {seconds / theirs[job]:.2f} times (at most {MOST_COST})"
        met &= verdict(text, not release or seconds <= MOST_COST * theirs[job])
    return met


def main() -> None:
    names = [*CASES, *TIMED]
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--release", type=Path, metavar="PYTHON")
    parser.add_argument("--only", nargs="+", choices=names, default=names, metavar="NAME", help=", ".join(names))
    parser.add_argument("--repeats", type=int, default=3, metavar="N")
    parser.add_argument("--measure", help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.measure:
        warm_up()
        print(json.dumps((measure_case if args.measure in CASES else measure_cost)(args.measure, args.repeats)))
        return
    cases = [name for name in args.only if name in CASES]
    most_seconds = np.inf
    if args.release and cases:
        most_seconds = run("tubes:10", args.release, repeats=1)["seconds"]
        print(f"The release takes {most_seconds:.1f} s for tubes:10, and no run with an accuracy may take longer.")
    met = [judge_case(name, args.repeats, most_seconds) for name in cases]
    met += [judge_cost(name, args.repeats, args.release) for name in args.only if name in TIMED]
    sys.exit(int(not all(met)))


if __name__ == "__main__":
    main()
