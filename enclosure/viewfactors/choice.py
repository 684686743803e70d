"""Trials of what the panel kernel will cost on one set of facets, in the seconds of ``costs``."""

import logging
import math

import numpy as np

from enclosure.arrays import Floats
from enclosure.parallel.pool import WorkerPool
from enclosure.viewfactors.exposure.skin import Skin
from enclosure.viewfactors.panel.integrator import Integrator
from enclosure.viewfactors.panel.scene import Prepared

logger = logging.getLogger(__name__)

_PER_CROSSING = 0.02  # to cut a panel where another meets it, and to integrate along that line
_REFINEMENT = 18  # times the first pass: what a side that is a single panel costs in the end, among many sides
_MANY_SIDES = 240  # among fewer, fewer errors add up in its row, and it needs less
_PER_ROUND = 16  # sources in a round of the trial, evenly spaced over the scene
_AT_ONCE = 4  # sources that are tried together
_MOST_ROUNDS = 8
_FEW = 100  # panels that are not worth a trial
_FEW_IF_CLEAR = 20_000  # the same, in a scene without blockers


def crossings_cost_more(skin: Skin, budget: float) -> bool:
    """Say whether the lines where facets cross exceed the budget alone. That is known before a scene is prepared."""
    crossings = len(skin.overlaps.lines)
    cost = _PER_CROSSING * crossings
    if cost > budget:
        logger.info("Panels would cost at least %.3g s, for the %d lines where facets cross.", cost, crossings)
    return cost > budget


def _weights(prepared: Prepared, tried: int) -> Floats:
    """Return for each source how many times its first pass it stands for, if so many are tried."""
    # One that is far larger than the rest, such as a floor, costs far more and cannot stand for many.
    sizes = prepared.scene.panels.polygons["radius"][: prepared.sources] ** 2
    stands_for = np.minimum(prepared.sources / tried, sizes.sum() / sizes)
    # The errors of many sources average out, while a side of few has them refined.
    side = prepared.side[prepared.scene.column[: prepared.sources]]
    panels = np.bincount(side)
    refinement = _REFINEMENT * min(len(panels) / _MANY_SIDES, 1)
    weights: Floats = stands_for * np.maximum(refinement / panels[side], 1)
    return weights


def panels_cost_more(prepared: Prepared, budget: float, pool: WorkerPool) -> bool:
    """Say whether the panel kernel would exceed the budget.

    A trial integrates up to one source in forty, and ends as soon as the answer is plain.
    """
    if math.isinf(budget):
        return False
    has_blockers = len(prepared.scene.faces.polygons) > 0
    if prepared.sources < (_FEW if has_blockers else _FEW_IF_CLEAR):
        logger.info("Panels are taken without a trial of their cost, because there are only %d.", prepared.sources)
        return False

    first_columns = np.zeros(len(prepared.area), np.int64)
    integrator = Integrator(prepared.scene, first_columns, int(prepared.side.max()) + 1, pool.stop)
    rounds = min(max(prepared.sources // (40 * _PER_ROUND), 1), _MOST_ROUNDS)
    tried = rounds * _PER_ROUND
    trial = (2 * np.arange(tried) + 1) * prepared.sources // (2 * tried)
    weights = _weights(prepared, tried)
    cost = 0.0  # of all the sources that those tried so far stand for
    for done, sources in enumerate(trial.reshape(_PER_ROUND, rounds).T, 1):
        for few in sources.reshape(-1, _AT_ONCE).tolist():
            cost += float(weights[few] @ list(pool.map(integrator.effort, few)))
            if cost > budget:
                logger.info("By a trial, the %d panels would cost at least %.3g s.", prepared.sources, cost)
                return True
        estimate = cost * rounds / done
        if estimate < budget / 4:
            break
    logger.info("By a trial, the %d panels will cost about %.3g s.", prepared.sources, estimate)
    return False
