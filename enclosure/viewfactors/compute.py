"""``view_factors``: the steps from a model to its factors."""

import logging
from dataclasses import replace
from typing import Any

import numpy as np
from numba.core import event

from enclosure.arrays import Floats
from enclosure.errors import warn
from enclosure.geometry.shapes import Box
from enclosure.lookup import Directory
from enclosure.model.model import Model
from enclosure.model.shares import clustering_notes
from enclosure.model.surface import Surface
from enclosure.parallel.pool import Progress, WorkerPool
from enclosure.parallel.scheduler import Scheduler, chosen_client, use_scheduler
from enclosure.viewfactors import enforce as enforcement
from enclosure.viewfactors import findings
from enclosure.viewfactors.bounds import ErrorRecord
from enclosure.viewfactors.dispatch import Integrated, run_kernels
from enclosure.viewfactors.exchange import Exchange
from enclosure.viewfactors.factors import ViewFactors
from enclosure.viewfactors.kernel_sides import KernelSides
from enclosure.viewfactors.landmarks import landmarks
from enclosure.viewfactors.memory_budget import refuse_at_once
from enclosure.viewfactors.options import RunOptions, check_model
from enclosure.viewfactors.resolution import resolution_notes
from enclosure.viewfactors.sampled.cavities import limits_on, rough_ways

logger = logging.getLogger(__name__)

_FINEST = 1e-10  # rounding and the number of cells allow no more


def view_factors(
    model: Model,
    tol: float = 1e-3,
    method: str = "auto",
    enforce: bool = True,
    threads: int | None = None,
    *,
    seed: int = 0,
    progress: Progress | None = None,
    scheduler: Scheduler = None,
) -> ViewFactors:
    """Compute the view factors between all zones of a model.

    Every factor between two surfaces, and every surface's view to space, is within ``tol`` of that of the true
    shapes. If that is not reached, ``converged`` is false and a warning says where.

    Parameters
    ----------
    model : Model
        Only its geometry and zones are used.
    tol : float, default 1e-3
        The largest absolute error allowed in a factor between two surfaces [-].
    method : {"auto", "analytic", "panel", "hemicube", "montecarlo"}, default "auto"
        The kernel. ``"auto"`` takes the cheapest that reaches ``tol``. Hemicubes and Monte Carlo rays reach it with
        a confidence of 99 %.
    enforce : bool, default True
        Whether the rows are then closed exactly, by the least change that keeps reciprocity.
    threads : int, optional
        The number of threads, which does not change the result. By default every core is used.
    seed : int, default 0
        The seed of hemicubes and rays. The same seed gives the same result.
    progress : callable, optional
        A function that is called with the name of a stage and the share of it that is done, from 0 to 1.
    scheduler : distributed.Client or str, optional
        A Dask client or the address of a scheduler. The kernels then run on that cluster, to the same result.

    Returns
    -------
    ViewFactors
        The factors between the zones. Index them by two names for the factor between two surfaces.

    Raises
    ------
    ModelError
        If a closed model leaks, the matrix cannot fit in memory, or ``"analytic"`` meets a pair with no closed form.

    See Also
    --------
    probe : The view factors from single points.
    save_factors : Keep the result in a file.

    Notes
    -----
    This function always computes, and never uses the cache. It logs why it chose a kernel, at the level INFO under
    the logger ``enclosure``. To see that, call ``logging.basicConfig(level=logging.INFO)`` first.

    Examples
    --------
    >>> room = enc.Model([enc.Surface("room", enc.Box(1, inward=True))])
    >>> round(enc.view_factors(room)["room.zm", "room.zp"], 4)
    0.1998
    """
    check_model(model)
    options = RunOptions(tol=tol, method=method, seed=seed, threads=threads, progress=progress, scheduler=scheduler)
    return compute_factors(model, options, enforce)


def compute_factors(
    model: Model, options: RunOptions, enforce: bool = True, allowed: Floats | None = None
) -> ViewFactors:
    """Do as ``view_factors`` does. ``allowed`` also limits the errors of single factors, as ``KernelSides`` says."""
    tol = options.tol
    kernel_sides = KernelSides(model, allowed)
    refuse_at_once(kernel_sides, options.method)
    resolution = resolution_notes(kernel_sides)
    clustering = clustering_notes(model._sides)
    for note in clustering:
        warn(note)  # now, since the user may prefer other zones to waiting for these
    names = [each.name for each in model._sides]
    obstructions = kernel_sides.obstructions  # their sides come first, and each is a single zone
    side = kernel_sides.zone_sides[obstructions:] - obstructions

    with (
        use_scheduler(options.scheduler),
        event.install_recorder("numba:compile") as compiled,
        WorkerPool(options.threads, options.progress, chosen_client()) as pool,
    ):
        (whole, method_used, analytic), record = _integrate(kernel_sides, replace(options, tol=max(tol, _FINEST)), pool)
        exchange = _without_obstructions(whole, obstructions)
        residual = exchange.residual()
        if model.closed:
            findings.refuse_leaks(names, findings.share_by_side(side, exchange.space, exchange.area), exchange.crack)
            whole.space[obstructions:] = 0
        notes = resolution + findings.inactive_notes(names, side, exchange)
        final = enforcement.enforce(whole, pool) if enforce else enforcement.as_computed(whole)
        errors = None if record is None else record.after(final, obstructions, model.closed)
        final = enforcement.without_first(final, obstructions, whole.area, pool)
    if compiled.buffer and model.dimensions == 3 and whole.sampled is None:
        _compile_the_rest()

    judged_residual = residual
    remainder = final.remainder
    standard_error = None
    if whole.sampled is not None:  # samples promise nothing of single zones, so only whole sides are judged
        judged_residual = np.zeros(len(side))
        remainder = findings.share_by_side(side, remainder * exchange.area, exchange.area)[side]
        standard_error = whole.sampled.standard_error[obstructions:, obstructions:-1]
    shortfall = findings.shortfall_notes(names, side, whole.error[obstructions:], judged_residual, tol)
    notes += findings.remainder_notes(names, side, remainder, tol)
    notes += findings.opening_notes(names, exchange.roughness) + shortfall
    for note in notes:
        warn(note)
    return ViewFactors(
        area=exchange.area * exchange.unit_area,
        space=final.space,
        inactive=final.inactive,
        residual=residual,
        converged=not shortfall,
        tol=tol,
        method=method_used,
        history=tuple(exchange.history),
        adjustment=final.adjustment,
        clustered=bool(clustering),
        _hidden=np.minimum(exchange.covered / exchange.area, final.inactive),
        _exchange=final.exchange,
        _unit_area=exchange.unit_area,
        _directory=Directory(names, model._groups),
        _side=side,
        _analytic=analytic[obstructions:, obstructions:],
        _standard_error=standard_error,
        _errors=errors,
        _noise=exchange.noise + np.abs(judged_residual),
        _fingerprint=model._fingerprint,
        _landmarks=landmarks(model),
        _crack=exchange.crack,
        _warnings=(*clustering, *notes),
    )


def _integrate(
    kernel_sides: KernelSides, options: RunOptions, pool: WorkerPool
) -> tuple[Integrated, ErrorRecord | None]:
    """Run the kernels, and once more if panels have left the small openings of a cavity too rough."""

    def run() -> tuple[Integrated, ErrorRecord | None]:
        integrated = run_kernels(kernel_sides, options, pool)
        return integrated, ErrorRecord.of(integrated.exchange, kernel_sides.zone_sides, integrated.analytic)

    integrated, record = run()
    if integrated.method != "panel" or record is None:
        return integrated, record
    unit_area = integrated.exchange.unit_area
    if ways := rough_ways(record.found, record.errors, kernel_sides.closed):
        from enclosure.viewfactors.panel.openings import errors_by_lines  # slow to load

        by_lines = errors_by_lines(kernel_sides, ways, record.found * unit_area, options, pool)
        record.errors = np.minimum(record.errors, by_lines / unit_area)
        ways = rough_ways(record.found, record.errors, kernel_sides.closed)
    # On the ever finer facets of curved shapes, a second run would take minutes.
    if not ways or kernel_sides.is_curved or kernel_sides.allowed is not None:
        return integrated, record
    logger.info("The panel kernel runs again, to resolve the small openings of a cavity.")
    kernel_sides.allowed = limits_on(ways, record.found) * unit_area
    del integrated, record  # their matrix makes room for the next
    return run()


def _without_obstructions(exchange: Exchange[Any], obstructions: int) -> Exchange[Any]:
    """Return the exchange with its figures by zone and by side cut to the model's own. The matrix stays whole."""
    keys = "reaching", "space", "backs", "covered", "area", "struck", "burying", "error", "crack", "roughness", "noise"
    figures = {key: getattr(exchange, key) for key in keys}
    return replace(exchange, **{key: value[obstructions:] for key, value in figures.items() if np.ndim(value)})


def _compile_the_rest() -> None:
    """Run a box through the closed forms and the panel kernel, so that no later model waits for either."""
    logger.info("A box is run through two kernels next, only to compile them.")
    box = KernelSides(Model((Surface("box", Box((1, 1, 1), inward=True)),)))
    with WorkerPool(1) as pool:
        for method in "analytic", "panel":
            integrated = run_kernels(box, RunOptions(tol=0.1, method=method), pool)
            enforcement.enforce(integrated.exchange, pool).exchange.dense()
