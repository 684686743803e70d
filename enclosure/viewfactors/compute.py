"""``view_factors``: the steps from a model to its factors."""

import logging
from dataclasses import replace
from typing import Any

import numpy as np
from numba.core import event

from enclosure.arrays import Ints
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
from enclosure.viewfactors.dispatch import run_kernels
from enclosure.viewfactors.exchange import Exchange
from enclosure.viewfactors.factors import ViewFactors
from enclosure.viewfactors.kernel_sides import KernelSides
from enclosure.viewfactors.landmarks import landmarks
from enclosure.viewfactors.memory_budget import refuse_at_once
from enclosure.viewfactors.options import RunOptions, check_model
from enclosure.viewfactors.resolution import resolution_notes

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
    options = RunOptions(tol=tol, method=method, seed=seed, threads=threads, progress=progress)
    tol = options.tol
    kernel_sides = KernelSides(model)
    refuse_at_once(kernel_sides, method)
    resolution = resolution_notes(kernel_sides)
    clustering = clustering_notes(model._sides)
    for note in clustering:
        warn(note)  # now, since the user may prefer other zones to waiting for these
    names = [each.name for each in model._sides]
    side = _zone_sides(model)
    obstructions = kernel_sides.obstructions  # their sides come first, and each is a single zone

    with (
        use_scheduler(scheduler),
        event.install_recorder("numba:compile") as compiled,
        WorkerPool(threads, progress, chosen_client()) as pool,
    ):
        whole, method_used, analytic = run_kernels(kernel_sides, replace(options, tol=max(tol, _FINEST)), pool)
        exchange = _without_obstructions(whole, obstructions)
        residual = exchange.residual()
        if model.closed:
            findings.refuse_leaks(names, findings.share_by_side(side, exchange.space, exchange.area), exchange.crack)
            whole.space[obstructions:] = 0
        notes = resolution + findings.inactive_notes(names, side, exchange)
        final = enforcement.enforce(whole, pool) if enforce else enforcement.as_computed(whole)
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
        _fingerprint=model._fingerprint,
        _landmarks=landmarks(model),
        _crack=exchange.crack,
        _warnings=(*clustering, *notes),
    )


def _without_obstructions(exchange: Exchange[Any], obstructions: int) -> Exchange[Any]:
    """Return the exchange with its figures by zone and by side cut to the model's own. The matrix stays whole."""
    keys = "reaching", "space", "backs", "covered", "area", "struck", "burying", "error", "crack", "roughness"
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


def _zone_sides(model: Model) -> Ints:
    """Return the side of each zone."""
    counts = [len(side.patch.areas) for side in model._sides]
    return np.repeat(np.arange(len(counts)), counts)
