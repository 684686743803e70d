"""How light from outside is spread within the zones."""

import numpy as np

from enclosure.arrays import Floats, Records
from enclosure.kernels.sampling.cell_rays import catch_beams
from enclosure.kernels.sampling.chords import TERMS
from enclosure.parallel.pool import WorkerPool
from enclosure.viewfactors.cells.chords import REPLICATES, Caster

_SMOOTHED = 3  # a polynomial takes up at most so many times as much of an edge's variance as it leaves


def _caught(caster: Caster, beams: Floats, pool: WorkerPool) -> Floats:
    """Return the terms of the flux and then the mean square of its direct part, for each replicate."""
    tracer = caster.cells.atlas.scene.tracer

    def catch(job: tuple[int, Records]) -> Floats:
        replicate, runs = job
        stopped = np.zeros((len(caster.cells), TERMS + 1))
        casting = caster.casting(replicate, pool.stop)
        catch_beams(tracer.blockers, tracer.path(), casting, runs, beams, stopped, np.zeros((1, TERMS)))
        return stopped

    light = np.zeros((len(caster.cells), TERMS + 1, REPLICATES))
    jobs = caster.jobs(caster.area)
    for (replicate, _), stopped in zip(jobs, pool.map(catch, jobs), strict=True):
        light[..., replicate] += stopped
    return light / (caster.area * caster.stopped + 1e-300)[:, None, None]


def light_on_cells(caster: Caster, beams: Floats, pool: WorkerPool) -> Floats:
    """Return the flux (W/m^2) that arrives before any diffuse reflection, as (cells, TERMS, REPLICATES).

    Each row of ``beams`` points toward a source, and then has its flux. The light is their mean.
    """
    return _caught(caster, beams, pool)[:, :TERMS]


def unresolved_light(caster: Caster, beams: Floats, pool: WorkerPool) -> Floats:
    """Return the variance of the flux on each cell (W^2/m^4) that comes from the sharp edges of shadows.

    Only the strongest beam counts, since light from many directions casts soft shadows.
    """
    _, first, counts = np.unique(beams.round(9), axis=0, return_index=True, return_counts=True)
    strongest = beams[first[[counts.argmax()]]] * [1, 1, 1, counts.max() / len(beams)]
    light = _caught(caster, strongest, pool).mean(axis=2)
    smoothed = (light[:, 1:TERMS] ** 2).sum(axis=1)
    rest = np.maximum(light[:, TERMS] - light[:, 0] ** 2 - smoothed, 0)
    return np.asarray(rest + np.minimum(smoothed, _SMOOTHED * rest))
