"""The steps from a model and its mirrors to the equivalent factors."""

import numpy as np

from enclosure.arrays import Flags, Floats
from enclosure.errors import warn
from enclosure.kernels.sampling.specular import ColumnOptics
from enclosure.model.mirrors import Mirrors
from enclosure.model.model import Model
from enclosure.parallel.pool import WorkerPool
from enclosure.parallel.scheduler import chosen_client, use_scheduler
from enclosure.viewfactors import enforce as enforcement
from enclosure.viewfactors.bounds import ErrorRecord
from enclosure.viewfactors.costs import rays_per_zone
from enclosure.viewfactors.exchange import Exchange
from enclosure.viewfactors.factors import ViewFactors
from enclosure.viewfactors.findings import opening_notes
from enclosure.viewfactors.kernel_sides import KernelSides
from enclosure.viewfactors.options import RunOptions
from enclosure.viewfactors.sampled.cavities import find_cavities
from enclosure.viewfactors.sampled.demands import Demands
from enclosure.viewfactors.sampled.ray_scene import RayScene
from enclosure.viewfactors.sampled.refine import sample
from enclosure.viewfactors.sampled.small_factors import SmallFactors
from enclosure.viewfactors.specular import findings
from enclosure.viewfactors.specular.common_rays import rays_are_common
from enclosure.viewfactors.specular.memory_budget import require_memory
from enclosure.viewfactors.specular.sampler import Losses, SpecularSampler
from enclosure.viewfactors.specular.scene import mirror_scene, optics_of
from enclosure.viewfactors.specular.trapping import PERFECT, refuse_sealed_mirrors
from enclosure.viewfactors.storage.sparse import Sparse


def trace_factors(
    model: Model, exposed: ViewFactors, mirrors: Mirrors, options: RunOptions, allowed: Floats | None = None
) -> ViewFactors:
    """Trace the equivalent factors of a model, and give their warnings. ``exposed`` are its geometric factors.

    ``allowed`` also limits the errors of single factors, as ``KernelSides`` says.
    """
    refuse_sealed_mirrors(model._sides, exposed, mirrors)
    require_memory(exposed, mirrors, rays_per_zone(options.tol))
    kernel_sides = KernelSides(model, allowed)
    obstructions = kernel_sides.obstructions  # their sides come first, and each is a single zone
    own = slice(obstructions, None)
    names = [side.name for side in kernel_sides.sides]
    scene = mirror_scene(kernel_sides, options.tol)
    area = np.append(scene.area[:obstructions], exposed.area / scene.unit_area)
    radiates = np.append(np.zeros(obstructions, bool), ~exposed.buried) & (scene.exposed > 0)
    optics = optics_of(scene, mirrors)
    _silence(optics, ~radiates)
    stopped = optics.columns["stopped"][: scene.zones]
    is_perfect = stopped[scene.first_zone[:-1]] < PERFECT
    tol = max(options.tol - scene.faceting, options.tol / 2)
    sampler = SpecularSampler(scene, optics, scene.exposed * radiates, names, tol, in_plane=model.dimensions == 2)

    with use_scheduler(options.scheduler), WorkerPool(options.threads, options.progress, chosen_client()) as pool:
        demands = Demands.of(kernel_sides, sampler.scene, has_mirrors=True)
        whole = sample(sampler, kernel_sides.groups, tol, options.seed, pool, demands)
        small_factors = SmallFactors(whole, sampler.scene, kernel_sides, options.seed, pool, demands, optics)
        cavities = find_cavities(exposed._between_sides())  # perfect mirrors would be in none of their own
        roughness = small_factors.open([obstructions + sides for sides in cavities], tol)
        whole.entry_errors = small_factors.bounds()
        whole.relative_error = 2 * scene.faceting
        record = ErrorRecord.of(whole, scene.side, np.zeros((scene.sides, scene.sides), bool))
        whole.area = area * stopped
        whole.covered = whole.area * ~radiates
        whole.crack = whole.crack + min(scene.faceting, tol)
        residual = whole.residual()
        notes = findings.dead_back_notes(names, scene.side, whole, Losses.of(whole.struck), exposed)
        notes += [] if rays_are_common() else opening_notes(names, roughness)
        final, error = _closed(whole, sampler.scene, model.closed, pool)
        errors = None if record is None else record.after(final, obstructions, model.closed)
        final = enforcement.without_first(final, obstructions, whole.area, pool)

    error = np.where(is_perfect, 0.0, error + scene.faceting)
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
        _errors=errors,
        _noise=np.broadcast_to(whole.noise, scene.zones)[own],
        _warnings=(*notes, *shortfall),
    )


def _closed(
    exchange: Exchange[Sparse], scene: RayScene, is_sealed: bool, pool: WorkerPool
) -> tuple[enforcement.Enforced, Floats]:
    """Close the rows on the areas that the geometric factors expose. Return them with the error of each side.

    The rays were counted on the scene's own exposed areas, since no number of them would agree with any others.
    """
    area = scene.by_side(exchange.area)
    error = exchange.error
    if is_sealed:  # the geometric factors have shown that only cracks are open
        error = np.maximum(error, scene.by_side(exchange.space) / area)
        exchange.space[:] = 0
    mismatch = np.abs(scene.by_side(exchange.area - exchange.covered - scene.exposed) / area).max()
    exchange.error = np.zeros(scene.sides)
    final = enforcement.enforce(exchange, pool)
    drift = np.maximum(exchange.error - mismatch, 0)  # the mismatch is within the tolerance of the geometric factors
    return final, np.hypot(error, drift)


def _silence(optics: ColumnOptics, is_silent: Flags) -> None:
    """Make these zones, which send nothing, count as dead backs."""
    zones = optics.columns[: len(is_silent)]
    zones["counted"][is_silent] = zones["dead_back"][is_silent]
    zones["reflected"][is_silent] = zones["transmitted"][is_silent] = 0
