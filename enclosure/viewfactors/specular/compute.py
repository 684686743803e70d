"""The steps from a model and its mirrors to the equivalent factors."""

from dataclasses import replace

import numpy as np

from enclosure.model.mirrors import Mirrors
from enclosure.model.model import Model
from enclosure.parallel.pool import WorkerPool
from enclosure.parallel.scheduler import chosen_client, use_scheduler
from enclosure.viewfactors import enforce as enforcement
from enclosure.viewfactors import findings
from enclosure.viewfactors.factors import ViewFactors
from enclosure.viewfactors.kernel_sides import KernelSides
from enclosure.viewfactors.options import RunOptions
from enclosure.viewfactors.sampled.refine import sample
from enclosure.viewfactors.specular.common_rays import rays_are_common
from enclosure.viewfactors.specular.sampler import SpecularSampler
from enclosure.viewfactors.specular.scene import mirror_scene, optics_of
from enclosure.viewfactors.specular.trapping import PERFECT, refuse_sealed_mirrors


def trace_factors(model: Model, exposed: ViewFactors, mirrors: Mirrors, options: RunOptions) -> ViewFactors:
    """Trace the equivalent factors of the area that is ``exposed``. Their warnings are recorded, and not given."""
    kernel_sides = KernelSides(model)
    obstructions = kernel_sides.obstructions  # their sides come first, and each is a single zone
    names = [side.name for side in kernel_sides.sides]
    scene = mirror_scene(kernel_sides, options.tol)
    optics = optics_of(scene, mirrors)
    stopped = optics.columns["stopped"][: scene.zones]
    area = np.append(scene.area[:obstructions], exposed.area / scene.unit_area)
    radiating = np.append(scene.exposed[:obstructions], area[obstructions:] * ~exposed.buried) * (scene.exposed > 0)
    silent = np.flatnonzero(radiating == 0)
    optics.columns["counted"][silent] = optics.columns["dead_back"][silent]
    sampler = SpecularSampler(scene, optics, radiating, names, options.tol, model.dimensions == 2)

    with use_scheduler(options.scheduler), WorkerPool(options.threads, options.progress, chosen_client()) as pool:
        whole = sample(sampler, kernel_sides.groups, options.tol, options.seed, pool)
        assert whole.sampled is not None
        struck, trapped = np.split(whole.struck, 2)
        is_perfect = stopped[scene.first_zone[:-1]] < PERFECT
        refuse_sealed_mirrors(names, whole.sampled.totals, trapped, is_perfect)
        whole = replace(whole, area=area * stopped, covered=(area - radiating) * stopped, struck=struck)
        residual = whole.residual()
        if model.closed:  # the geometric factors have shown that only cracks are open
            whole.space[obstructions:] = 0
        final = enforcement.enforce(whole, pool)
        final = enforcement.without_first(final, obstructions, whole.area, pool)

    error = np.where(is_perfect, 0.0, whole.error)[obstructions:]
    shortfall = findings.shortfall_notes(names[obstructions:], exposed._side, error, 0 * exposed.area, options.tol)
    if rays_are_common():
        shortfall = []
    return ViewFactors(
        area=exposed.area * stopped[obstructions:],
        space=final.space,
        inactive=final.inactive,
        residual=residual[obstructions:],
        converged=not shortfall,
        tol=options.tol,
        method="montecarlo",
        history=tuple(whole.history),
        adjustment=final.adjustment,
        _exchange=final.exchange,
        _unit_area=whole.unit_area,
        _directory=exposed._directory,
        _side=exposed._side,
        _warnings=tuple(shortfall),
    )
