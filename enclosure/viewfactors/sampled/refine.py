"""Sampling a scene until its surfaces' rows close and their factors are within the tolerance."""

from collections.abc import Sequence

import numpy as np

from enclosure.arrays import Floats, Ints, any_by
from enclosure.memory import require_matrices
from enclosure.parallel.pool import WorkerPool
from enclosure.viewfactors.exchange import Exchange, Pass, Sampled, judged_area
from enclosure.viewfactors.sampled.demands import Demands
from enclosure.viewfactors.sampled.samplers import Sampler
from enclosure.viewfactors.sampled.scatter import Scatter, own_share, scatter
from enclosure.viewfactors.sampled.survey import Survey, rounded_up
from enclosure.viewfactors.storage.sparse import Sparse

_MOST_PASSES = 24
_AIM = 0.95  # of tol; the rest is for enforcement
_PILOT = 16  # times fewer samples to a zone in a pass that only serves to plan the next
_LONGEST_REACH = 24  # times the samples; an estimate from far fewer says little
_TOP_UP = (1.25, 3.0)  # the least growth worth a pass, and the most for which the earlier samples are worth keeping
_IN_BLOCKS = 256  # samples in a replicate, from which on larger blocks are worth a few more samples
_STUBBORN = 3  # passes, after which a side that still misses its aim may not be the one to blame
_FAR_FEWER = 3  # times the samples that a side must lack to take the blame
_PERSISTENCE = 1e4  # samples times tol; a residual that outlasts them comes from the geometry, and calls for no more
_STRAYS = 4  # samples that may slip through the cracks of rounded coordinates
_ZONE_NOISE = 3.0  # standard deviations by which one sample may be off


def _growth(sampler: Sampler, excess: Floats) -> Floats:
    """Return how many times its samples each side needs next."""
    needed = excess ** (1 / sampler.rate)
    # A pass that will not be the last only has to give a good estimate for the one that will.
    on_the_way = 2 ** np.round(np.log2(np.clip(needed / 12, 4, 10 * _LONGEST_REACH)))  # whole blocks of the sequence
    return np.where(needed > _LONGEST_REACH, on_the_way, needed)


def _with_partners(excess: Floats, exchange: Floats, worth: Floats) -> Floats:
    """Closing a side's row spreads its noise to those that see it, where no samples of their own can remove it."""
    failing = excess > 1
    seen = exchange[failing] > 0.1 * exchange[failing].sum(axis=1, keepdims=True)
    blamed = (seen & (_FAR_FEWER * worth < worth[failing, None])).any(axis=0)
    return np.where(blamed, np.maximum(excess, 1.5), excess)


def sample(
    sampler: Sampler,
    groups: Sequence[Sequence[int]],
    tol: float,
    seed: int,
    pool: WorkerPool,
    demands: Demands | None = None,
) -> Exchange[Sparse]:
    """Sample in passes until ``tol`` is met. ``groups`` lists the sides of each surface that has several."""
    scene = sampler.scene
    least = np.minimum(sampler.per_side, sampler.most_per_side)
    require_matrices(scene.sides, scene.sides, 6, "the sampled factors")
    survey = Survey(sampler, seed, pool)
    history: list[Pass] = []
    wanted = least
    kept = np.zeros(scene.sides)
    counts = survey.planned(wanted, sampler.per_zone / _PILOT)
    bias = np.zeros(scene.sides)
    area = scene.by_side(scene.area)
    exposure = judged_area(area, scene.by_side(scene.area - scene.exposed)) / area
    while True:
        survey.sample(counts, kept, wanted / least, f"{sampler.name}, pass {len(history) + 1}")
        bias = kept * bias + (1 - kept) * [sampler.bias(each) for each in wanted / least]
        found = scatter(survey, groups)
        noise = found.bound + bias * exposure
        error = np.maximum(noise, np.abs(found.residual))
        history.append(
            Pass(len(history) + 1, survey.replicates * int(survey.counts.sum()), float(np.abs(found.residual).max()))
        )
        excess = np.where(survey.worth * tol < _PERSISTENCE, error, noise) / (_AIM * tol * exposure)
        if demands is not None:
            sampled = _by_side(survey, found)
            excess = np.maximum(excess, demands.excess(sampled.totals[:, :-1], sampled.bounds(area), survey.worth))
        if len(history) >= _STUBBORN:
            excess = _with_partners(excess, found.totals[:, :-2], survey.worth)
        wanted, counts, kept = _next_pass(survey, wanted, excess)
        if not counts.any() or len(history) == _MOST_PASSES:
            return _total(survey, found, error, history)


def _next_pass(survey: Survey, wanted: Floats, excess: Floats) -> tuple[Floats, Ints, Floats]:
    """Return the samples that each side is to have, those to add by zone, and the weight that earlier ones keep."""
    sampler = survey.sampler
    scene = survey.scene
    side = scene.side
    growth = np.where(excess > 1, np.maximum(_growth(sampler, excess), _TOP_UP[0]), 1.0)
    growth = np.minimum(growth, np.maximum(sampler.most_per_side / np.maximum(survey.worth, 1), 1))
    growth[growth < 1.1] = 1
    wanted = np.where(growth > 1, growth * np.maximum(survey.worth, 1), wanted)
    was_pilot = any_by(side, survey.counts < survey.planned(0 * wanted, sampler.per_zone), 0)
    # More samples of a single zone go on with its sequence, and are as even as fresh ones would be.
    afresh = was_pilot | ((growth > _TOP_UP[1]) & (np.diff(scene.first_zone) > 1))
    # A rounder count has larger blocks, which are more even and make narrower packets.
    is_in_blocks = (np.diff(scene.first_zone) == 1)[side] & (survey.counts >= _IN_BLOCKS)
    topped_up = rounded_up(growth[side] * survey.counts, np.where(is_in_blocks, 2, 4)) * (growth[side] > 1)
    added = np.maximum(topped_up - survey.counts, growth[side] > 1) * (survey.counts > 0)
    kept = np.bincount(side, survey.counts) / np.maximum(np.bincount(side, survey.counts + added), 1)
    return wanted, np.where(afresh[side], survey.planned(wanted, sampler.per_zone), added), ~afresh * kept


def _by_side(survey: Survey, found: Scatter) -> Sampled:
    """Return what the samples say of whole sides."""
    scene = survey.scene
    density = survey.sampler.hits * np.maximum(survey.worth, 1) / np.maximum(scene.by_side(scene.exposed), 1e-30)
    grain = 1 / np.add.outer(density, np.append(density, 0))
    return Sampled(scene.side, found.totals, found.standard_error, grain)


def _total(survey: Survey, found: Scatter, error: Floats, history: list[Pass]) -> Exchange[Sparse]:
    scene = survey.scene
    pool = survey.pool
    density = np.maximum(survey.counts, 1) / np.where(scene.exposed > 0, scene.exposed, 1.0)
    between, lost = survey.hits[:, : scene.zones], survey.hits[:, scene.zones :]
    # Each hit is weighted by its say in the pair's value.
    between.data *= own_share(np.repeat(density, np.diff(between.indptr)), density[between.indices])
    matrix = Sparse(between)
    backs = lost[:, :-1]
    return Exchange(
        matrix=matrix,
        reaching=matrix.product(np.ones(scene.zones), pool),
        space=lost[:, -1:].sum(axis=1),
        backs=backs.sum(axis=1),
        covered=scene.area - scene.exposed,
        area=scene.area,
        struck=backs.sum(axis=0),
        burying=scene.burying,
        error=error,
        history=history,
        unit_area=scene.unit_area,
        crack=30 * scene.eps + np.minimum(_STRAYS / np.maximum(survey.worth, 1), 1e-4) * (scene.eps > 1e-10),
        sampled=_by_side(survey, found),
        noise=_ZONE_NOISE * np.maximum(survey.counts, 1) ** -survey.sampler.rate / np.sqrt(survey.replicates),
    )
