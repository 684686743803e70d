"""Judge the error bars, the warning and `accuracy` on random scenes, against a tracer that uses no zones.

    python benchmarks/errors.py [N] [--seeds 3 10-19] [--families pipe gap] [--accuracy A] [--keep FOLDER]

The outputs are each side's heat, and its temperature unless that is given. An output's *miss* is its distance from the
tracer's answer, less three of the tracer's standard errors. A bar holds if it is no smaller than the miss. The tracer
*resolves* an error that is more than three of its standard errors. Shares are measured as for `accuracy`: of the
temperature, and of the heat or of a hundredth of what the side emits if that is more.
"""

import argparse
import hashlib
import json
import math
import statistics
import sys
import time
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import enclosure as enc
from enclosure.model.model import model_from_table

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))
from helpers.hard_scenes import FAMILIES, HardScene, family_of, hard_scene
from helpers.zoneless import Estimate, Truth, trace

RAYS = 2e7
NOISY = 3e-3  # a scene with a larger standard error in any heat is traced again, with five times the rays
ROUNDING = 1e-7  # a share that counts as no error
WARNS_ABOVE = {"temperature": 0.01, "heat": 0.05}
WELL_WITHIN = 0.2  # of those limits
LEAST_HELD = 0.99
MOST_EXCESS = 3
MOST_MEDIAN = 5


class Output(NamedTuple):
    label: str
    kind: str
    value: float
    bar: float | None
    truth: Estimate
    scale: float  # what its shares are shares of

    @property
    def error(self) -> float:
        return abs(self.value - self.truth.value)

    @property
    def doubt(self) -> float:
        return 3 * self.truth.standard_error + ROUNDING * self.scale

    @property
    def miss(self) -> float:
        return max(self.error - self.doubt, 0.0)

    @property
    def excess(self) -> float:
        """The miss over the bar."""
        return self.miss / self.bar if self.bar else math.inf if self.miss else 0.0

    @property
    def roughness(self) -> float:
        """The miss over that which calls for a warning."""
        return self.miss / self.scale / WARNS_ABOVE[self.kind]

    def __str__(self) -> str:
        bar = "" if self.bar is None else f" +- {self.bar:.2g}"
        truth = f"{self.truth.value:.6g} +- {self.truth.standard_error:.2g}"
        return f"{self.label} {self.kind}: {self.value:.6g}{bar}, tracer {truth}, {self.error / self.scale:.2%} off"


class Run(NamedTuple):
    label: str
    outputs: list[Output]
    warned: bool  # of its errors
    other_warnings: list[str]
    converged: bool
    seconds: float

    @property
    def roughest(self) -> Output:
        return max(self.outputs, key=lambda output: output.roughness)

    @property
    def is_well_within(self) -> bool:
        return all(each.error + each.doubt < WELL_WITHIN * WARNS_ABOVE[each.kind] * each.scale for each in self.outputs)


def scale_of(truth: Truth, kind: str, name: str) -> float:
    return max(abs(getattr(truth, kind)[name].value), truth.emitted[name] / 100 if kind == "heat" else 0)


def traced(scene: HardScene, rays: float) -> Truth:
    truth = trace(scene.table, scene.openings, rays)
    if any(heat.standard_error > NOISY * scale_of(truth, "heat", name) for name, heat in truth.heat.items()):
        return trace(scene.table, scene.openings, 5 * rays, seed=1)
    return truth


def kept_truth(scene: HardScene, rays: float, keep: Path) -> Truth:
    # The key is rounded, since the last digits of a scene differ between machines.
    rounded = json.loads(json.dumps([scene, float(rays)]), parse_float=lambda text: f"{float(text):.8g}")
    path = keep / f"{hashlib.sha256(repr(rounded).encode()).hexdigest()[:16]}.json"
    if not path.exists():
        keep.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(traced(scene, rays)))
    *estimates, emitted = json.loads(path.read_text())
    return Truth(*({name: Estimate(*pair) for name, pair in each.items()} for each in estimates), emitted)


def judged(seed: int, truth: Truth, **options: Any) -> Run:
    """Solve the scene of a seed with these options, and set its outputs beside the truth."""
    scene = hard_scene(seed)
    label = f"{seed} {scene.family}"
    start = time.perf_counter()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = enc.solve(model_from_table(scene.table), **options)
    seconds = time.perf_counter() - start
    outputs = []
    for kind in WARNS_ABOVE:
        for name, exact in getattr(truth, kind).items():
            bar = None if result.error is None else getattr(result.error, kind)[name]
            scale = scale_of(truth, kind, name)
            outputs.append(Output(f"{label} {name}", kind, getattr(result, kind)[name], bar, exact, scale))
    messages = [str(warning.message) for warning in caught]
    others = [message for message in messages if "accuracy" not in message]
    return Run(label, outputs, len(others) < len(messages), others, result.converged, seconds)


def verdict(text: str, is_met: bool) -> bool:
    print(text if is_met else f"{text}: MISSED")
    return is_met


def list_worst(outputs: Sequence[Output], badness: Callable[[Output], float], most: int) -> None:
    """Print the worst output of each scene, worst first."""
    by_scene: dict[str, Output] = {}
    for output in sorted(outputs, key=badness, reverse=True):
        by_scene.setdefault(output.label.split()[0], output)
    for output in list(by_scene.values())[:most]:
        print(f"  {badness(output):8.3g} times  {output}")


def describe_answers(runs: Sequence[Run]) -> None:
    print(f"\n{'':12}{'':15}{'Worst temperature':>20}{'Worst heat':>22}{'Noise in':>10}{'Seconds':>9}")
    print(f"{'Family':12}{'Scenes':>7}{'Rough':>8}{'median':>10}{'most':>10}{'median':>11}{'most':>11}{'heat':>10}")
    for family in [*(each.__name__ for each in FAMILIES), "all"]:
        if not (chosen := [run for run in runs if family in (run.label.split()[1], "all")]):
            continue
        line = f"{family:12}{len(chosen):7}{sum(run.roughest.roughness > 1 for run in chosen):8}"
        for kind, width in ("temperature", 10), ("heat", 11):
            shares = [[each.error / each.scale for each in run.outputs if each.kind == kind] for run in chosen]
            worst = [max(each) for each in shares if each] or [math.nan]
            line += f"{statistics.median(worst):{width}.2%}{max(worst):{width}.1%}"
        heats = [each for run in chosen for each in run.outputs if each.kind == "heat"]
        noise = statistics.median(each.truth.standard_error / each.scale for each in heats)
        print(f"{line}{noise:10.2%}{sum(run.seconds for run in chosen):9.1f}")
    for run in runs:
        for message in run.other_warnings:
            print(f"{run.label} warns: {message[:200]}")


def judge_bars(runs: Sequence[Run], most: int) -> bool:
    outputs = [output for run in runs for output in run.outputs]
    if bare := [run.label for run in runs if run.outputs[0].bar is None]:
        return verdict(f"{len(bare)} scenes have no error bars, the first being {bare[0]}", False)
    exceeded = [output for output in outputs if output.excess > 1]
    held = 1 - len(exceeded) / len(outputs)
    excess = max(output.excess for output in outputs)
    met = verdict(f"{held:.2%} of {len(outputs)} bars hold the truth (at least {LEAST_HELD:.0%})", held >= LEAST_HELD)
    met &= verdict(f"The largest miss is {excess:.3g} times its bar (under {MOST_EXCESS})", excess < MOST_EXCESS)
    list_worst(exceeded, lambda output: output.excess, most)
    if resolved := [output for output in outputs if output.miss > 0]:
        median = statistics.median(output.bar / output.error for output in resolved)
        text = f"The median bar is {median:.3g} times the error, of {len(resolved)} resolved (at most {MOST_MEDIAN})"
        met &= verdict(text, median <= MOST_MEDIAN)
        wide = [output for output in resolved if output.bar > MOST_MEDIAN * output.error]
        list_worst(wide, lambda output: output.bar / output.error, most // 2)
    return met


def judge_warnings(runs: Sequence[Run], most: int) -> bool:
    rough = [run for run in runs if run.roughest.roughness > 1]
    silent = [run.roughest for run in rough if not run.warned]
    met = verdict(f"{len(rough)} scenes are over 1 % or 5 % off, {len(silent)} of them without a warning", not silent)
    list_worst(silent, lambda output: output.roughness, most)
    within = [run for run in runs if run.is_well_within]
    needless = [run.label for run in within if run.warned]
    print(f"{len(within)} scenes are within {WELL_WITHIN:.0%} of those limits, and {len(needless)} warn", *needless)
    return met


def judge_accuracy(runs: Sequence[Run], accuracy: float, most: int) -> bool:
    converged = [run for run in runs if run.converged]
    broken = [[each for each in run.outputs if each.miss > accuracy * each.scale] for run in converged]
    text = f"{len(converged)} of {len(runs)} scenes say converged, and {sum(map(bool, broken))} of those do not hold"
    met = verdict(text, not any(broken))
    list_worst([each for outputs in broken for each in outputs], lambda each: each.miss / each.scale / accuracy, most)
    print("Not converged:", ", ".join(run.label for run in runs if not run.converged) or "none")
    slowest = sorted(runs, key=lambda run: -run.seconds)[:5]
    print("Slowest:", ", ".join(f"{run.label} {run.seconds:.1f} s" for run in slowest))
    return met


def seed_range(text: str) -> range:
    first, _, last = text.partition("-")
    return range(int(first), int(last or first) + 1)


def main() -> None:
    names = [family.__name__ for family in FAMILIES]
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("count", nargs="?", type=int, default=100, metavar="N", help="take the seeds below this")
    parser.add_argument("--seeds", nargs="+", type=seed_range, metavar="FIRST[-LAST]", help="take these instead")
    parser.add_argument("--families", nargs="+", choices=names, default=names, metavar="NAME", help=", ".join(names))
    parser.add_argument("--accuracy", type=float, metavar="A", help="solve with this accuracy")
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="keep the tracer's answers here")
    parser.add_argument("--rays", type=float, default=RAYS, help="of the tracer, for each scene")
    parser.add_argument("--worst", type=int, default=10, metavar="COUNT", help="list so many of the worst cases")
    parser.add_argument("--verbose", action="store_true", help="print every output")
    args = parser.parse_args()
    seeds = [seed for span in args.seeds or [range(args.count)] for seed in span]
    options = {"accuracy": args.accuracy} if args.accuracy else {}
    enc.configure_cache(enabled=False)

    runs = []
    met = True
    for seed in seeds:
        if family_of(seed).__name__ not in args.families:
            continue
        scene = hard_scene(seed)
        truth = kept_truth(scene, args.rays, args.keep) if args.keep else traced(scene, args.rays)
        try:
            runs.append(judged(seed, truth, **options))
        except Exception as error:  # one scene's failure should not cost the figures of the rest
            met = verdict(f"{seed} {family_of(seed).__name__} raises {error!r}", False)
            continue
        if args.verbose:
            print(*runs[-1].outputs, sep="\n", flush=True)
    if not runs:
        sys.exit("No scene was solved.")
    describe_answers(runs)
    print()
    met &= judge_bars(runs, args.worst)
    met &= judge_accuracy(runs, args.accuracy, args.worst) if args.accuracy else judge_warnings(runs, args.worst)
    sys.exit(int(not met))


if __name__ == "__main__":
    main()
