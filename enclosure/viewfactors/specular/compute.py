"""The steps from a model and its mirrors to the equivalent factors."""

from dataclasses import replace

import numpy as np

from enclosure.arrays import Flags, Floats
from enclosure.errors import warn
from enclosure.kernels.sampling.specular import Optics
from enclosure.model.mirrors import Mirrors
from enclosure.model.model import Model
from enclosure.parallel.pool import WorkerPool
from enclosure.parallel.scheduler import chosen_client, use_scheduler
from enclosure.viewfactors import enforce as enforcement
from enclosure.viewfactors.factors import ViewFactors
from enclosure.viewfactors.kernel_sides import KernelSides
from enclosure.viewfactors.options import RunOptions
from enclosure.viewfactors.sampled.ray_scene import RayScene
from enclosure.viewfactors.sampled.refine import sample
from enclosure.viewfactors.specular import findings
from enclosure.viewfactors.specular.common_rays import rays_are_common
from enclosure.viewfactors.specular.sampler import Landings, SpecularSampler
from enclosure.viewfactors.specular.scene import mirror_scene, optics_of
from enclosure.viewfactors.specular.trapping import PERFECT, refuse_sealed_mirrors


def trace_factors(model: Model, exposed: ViewFactors, mirrors: Mirrors, options: RunOptions) -> ViewFactors:
    """Trace the equivalent factors of a model, and give their warnings. ``exposed`` are its geometric factors."""
    kernel_sides = KernelSides(model)
    own = slice(kernel_sides.obstructions, None)  # the obstructions' sides come first, and each is a single zone
    names = [side.name for side in kernel_sides.sides]
    scene = mirror_scene(kernel_sides, options.tol)
    optics = optics_of(scene, mirrors)
    area, radiating = _areas(scene, exposed)
    _silence(optics, radiating == 0)
    stopped = optics.columns["stopped"][: scene.zones]
    is_perfect = stopped[scene.first_zone[:-1]] < PERFECT
    tol = max(options.tol - scene.faceting, options.tol / 2)
    sampler = SpecularSampler(scene, optics, radiating, names, tol, in_plane=model.dimensions == 2)

    with use_scheduler(options.scheduler), WorkerPool(options.threads, options.progress, chosen_client()) as pool:
        whole = sample(sampler, kernel_sides.groups, tol, options.seed, pool)
        assert whole.sampled is not None
        landings = Landings.of(whole.struck)
        refuse_sealed_mirrors(names, whole.sampled.totals, landings.trapped, is_perfect)
        whole = replace(whole, area=area * stopped, covered=(area - radiating) * stopped)
        whole.error = whole.error + scene.faceting
        whole.crack = whole.crack + min(scene.faceting, tol)
        residual = whole.residual()
        notes = findings.dead_back_notes(names, scene.side, whole, landings, exposed)
        leaked = scene.by_side(whole.space) * model.closed  # the geometric factors have shown that only cracks are open
        if model.closed:
            whole.space[:] = 0
        final = enforcement.enforce(whole, pool)
        final = enforcement.without_first(final, kernel_sides.obstructions, whole.area, pool)

    error = np.maximum(whole.error, leaked / scene.by_side(whole.area)) * ~is_perfect
    shortfall = [] if rays_are_common() else findings.shortfall_notes(names[own], error[own], options.tol)
    for note in notes + shortfall:
        warn(note)
    return ViewFactors(
        area=exposed.area * stopped[own],
        space=final.space,
        inactive=final.inactive,
        residual=residual[own],
        converged=not shortfall,
        tol=options.tol,
        method="montecarlo",
        history=tuple(whole.history),
        adjustment=final.adjustment,
        _exchange=final.exchange,
        _unit_area=whole.unit_area,
        _directory=exposed._directory,
        _side=exposed._side,
        _warnings=(*notes, *shortfall),
    )


def _areas(scene: RayScene, exposed: ViewFactors) -> tuple[Floats, Floats]:
    """Return the area of each zone of the scene, and how much of it radiates. The geometric factors decide both."""
    obstructions = scene.zones - len(exposed.area)
    area = np.append(scene.area[:obstructions], exposed.area / scene.unit_area)
    radiates = np.append(np.zeros(obstructions, bool), ~exposed.buried) & (scene.exposed > 0)
    return area, area * radiates


def _silence(optics: Optics, is_silent: Flags) -> None:
    """Make these zones, which send nothing, count as dead backs."""
    zones = optics.columns[: len(is_silent)]
    zones["counted"][is_silent] = zones["dead_back"][is_silent]
    zones["reflected"][is_silent] = zones["transmitted"][is_silent] = 0
