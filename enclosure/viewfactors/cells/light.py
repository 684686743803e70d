"""How light from outside is spread within the zones."""

import numpy as np

from enclosure.arrays import Floats, Records
from enclosure.kernels.sampling.cell_rays import catch_beams
from enclosure.kernels.sampling.chords import TERMS
from enclosure.parallel.pool import WorkerPool
from enclosure.viewfactors.cells.chords import REPLICATES, Caster


def light_on_cells(caster: Caster, beams: Floats, pool: WorkerPool) -> Floats:
    """Return the flux (W/m^2) that arrives before any diffuse reflection, as (cells, TERMS, REPLICATES).

    Each row of ``beams`` points toward a source, and then has its flux. The light is their mean.
    """
    tracer = caster.cells.atlas.scene.tracer

    def catch(job: tuple[int, Records]) -> Floats:
        replicate, runs = job
        stopped = np.zeros((len(caster.cells), TERMS))
        catch_beams(tracer.blockers, tracer.path(), caster.casting(replicate, pool.stop), runs, beams, stopped)
        return stopped

    light = np.zeros((len(caster.cells), TERMS, REPLICATES))
    jobs = caster.jobs(caster.area)
    for (replicate, _), stopped in zip(jobs, pool.map(catch, jobs), strict=True):
        light[..., replicate] += stopped
    return light / (caster.area * caster.stopped + 1e-300)[:, None, None]
