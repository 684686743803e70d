"""Whether the radiative conductances of a result hold at other temperatures than its own."""

import numpy as np

from enclosure.errors import ModelError
from enclosure.parallel.pool import WorkerPool
from enclosure.thermal.accuracy.findings import verdict_of
from enclosure.thermal.accuracy.refine import Refinement, Steps
from enclosure.thermal.accuracy.snapshots import probing_states
from enclosure.thermal.steady.result import Result

ONLY_AS_SOLVED = (
    "The model has so many zones that the accuracy holds only at the solved temperatures, and its coarse zones matter. "
    "{} may be as rough as without an accuracy. Give the coarse surfaces more zones."
)


def doubt_of_conductors(result: Result) -> str:
    """Return a warning if the conductances may be rough, and otherwise nothing."""
    problem = result._problem
    if result._division is not None:
        return "" if result._division.holds_everywhere else ONLY_AS_SOLVED.format("The radiative conductors")
    if result.error is None or not problem.system.sides:
        return ""
    steps = Steps(lambda *_: problem, lambda _: result, is_offset=False)
    with WorkerPool(problem.options.threads) as pool:
        refinement = Refinement(result.model, problem.options, steps, pool)
        for probe in probing_states(result, np.zeros(len(problem.system.area), bool)):
            try:
                estimate = refinement.sharpened(refinement.estimate(probe.solved(problem), {}))
            except ModelError:
                return "The errors of the Gebhart factors and radiative conductances are not known."
            if explanation := verdict_of(estimate, has_stated_sheets=False).explanation:
                return f"The Gebhart factors and radiative conductances are rough, {explanation}"
    return ""
