"""The steps that lessen each cause of error: more cells or rays, and tighter view factors."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from enclosure.arrays import Floats
from enclosure.model.mirrors import Mirrors
from enclosure.thermal.accuracy.detail import Detail, mirrors_by_band, operators_of
from enclosure.thermal.accuracy.estimate import Estimate
from enclosure.thermal.accuracy.indicators import Indicators
from enclosure.viewfactors.bounds import exchange_errors
from enclosure.viewfactors.cells.chords import REPLICATES
from enclosure.viewfactors.costs import RATE
from enclosure.viewfactors.factors import ViewFactors
from enclosure.viewfactors.options import RunOptions
from enclosure.viewfactors.specular.carried import SpecularSets
from enclosure.viewfactors.tightening import tightened

_MARKED = 0.75  # of the sum of the indicators
_GROWTH = 2.0, 12.0  # of the rays in one round: the least that is worth it, and the most that can be foreseen
_AIM = 0.8


class Effort(NamedTuple):
    """The most that may be spent on one set of zones."""

    cells: int
    rays: float  # in all replicates and bands together
    rounds: int


def more_detail(estimate: Estimate, allowed: Floats, effort: Effort) -> Detail | None:
    """Return more cells or rays, so that their errors come nearer to ``allowed``, or None if effort is used up."""
    detail = estimate.detail
    cells = detail.cells
    if cells is None:
        return None
    errors = estimate.of_cells + estimate.of_rays
    is_missed = errors > allowed
    of_cells, of_rays = ((part / allowed)[is_missed].max(initial=0) for part in (estimate.of_cells, estimate.of_rays))
    indicators = Indicators(estimate, errors, allowed)
    most_rays = effort.rays / REPLICATES / len(detail.chords)

    # The difference between the degrees has noise too, so it says little while the noise is larger.
    splits = of_cells > max(of_rays / 2, 0.3) and len(cells) < effort.cells
    growth = (of_rays / _AIM / max(1 - of_cells, 0.6)) ** (1 / RATE)
    growth = min(growth, _GROWTH[1] if of_rays > of_cells else _GROWTH[0], most_rays / detail.rays.sum())
    if not splits and growth < 1.3 and (of_cells > 2 * of_rays or 2 * detail.rays.sum() > most_rays):
        return None
    total = detail.rays.sum() * max(growth, 1.0 if splits else _GROWTH[0])
    shares = (indicators.variance * detail.rays) ** (1 / (1 + 2 * RATE)) + 1e-300
    rays = total * (0.8 * shares / shares.sum() + 0.2 * detail.varies[cells.zone] / detail.varies[cells.zone].sum())
    if not splits:
        return detail.with_cells(cells, rays)

    gain = indicators.by_cell * detail.varies[cells.zone, None]
    gain[:, 1] *= not cells.atlas.in_plane
    ranked = np.sort(gain, axis=None)[::-1]
    count = min(np.searchsorted(np.cumsum(ranked), _MARKED * ranked.sum()), (effort.cells - len(cells)) // 2)
    finer, parent = cells.split((gain >= ranked[count]) & (gain > 0))
    if len(finer) == len(cells):
        return None
    return detail.with_cells(finer, (rays / np.sqrt(np.bincount(parent)))[parent])


def _allowed_errors(errors: Floats, cost: Floats, reduction: float) -> Floats:
    """Cap the effect of each factor's error at the one level that lessens their root sum of squares by so much."""
    effects = np.sort(errors * cost, axis=None)
    capped = np.cumsum(effects**2) + effects**2 * np.arange(len(effects))[::-1]
    level = np.sqrt(np.interp(capped[-1] / reduction**2, np.append(0, capped), np.append(0, effects**2)))
    return np.asarray(np.divide(level, cost, out=np.full_like(cost, np.inf), where=cost > 0))


def tighter_factors(estimate: Estimate, allowed: Floats, options: RunOptions) -> ViewFactors:
    """Return geometric factors, with any specular ones, that are tighter where their errors exceed ``allowed``."""
    problem = estimate.detail.problem
    model, factors = problem.system.model, problem.system.zone_map.factors
    reduction = float((estimate.of_factors / allowed).max()) / _AIM
    costs = Indicators(estimate, estimate.of_factors, allowed).by_factor
    bands = list(zip(mirrors_by_band(problem), operators_of(problem), strict=True))
    sets: dict[Mirrors, ViewFactors] = {}
    for mirrors, operator in dict(bands).items():
        cost = np.sum([each for each, band in zip(costs, bands, strict=True) if band[0] == mirrors], axis=0)
        limits = _allowed_errors(exchange_errors(operator.factors), cost, reduction)
        sets[mirrors] = tightened(model, factors, limits, options, mirrors or None)
    geometric = next((each for mirrors, each in sets.items() if not mirrors), factors)
    specular = {mirrors: each for mirrors, each in sets.items() if mirrors}
    return replace(geometric, _specular=SpecularSets(loaded=specular, seed=options.seed))
