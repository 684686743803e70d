"""``view_factors``: the steps from a model to its factors."""

import numpy as np

from enclosure.arrays import Ints, sum_by
from enclosure.errors import warn
from enclosure.geometry.facets import Tiles
from enclosure.lookup import Directory
from enclosure.memory import require_matrices
from enclosure.model.model import Model
from enclosure.viewfactors import curved, findings
from enclosure.viewfactors import enforce as enforcement
from enclosure.viewfactors.crew import Crew, Progress
from enclosure.viewfactors.exchange import Exchange
from enclosure.viewfactors.factors import ViewFactors
from enclosure.viewfactors.refine import integrate
from enclosure.viewfactors.scene import prepare
from enclosure.viewfactors.settings import check_method, check_model, check_threads, check_tol

_FINEST = 1e-10  # rounding and the number of cells allow no more


def view_factors(
    model: Model,
    tol: float = 1e-3,
    method: str = "auto",
    enforce: bool = True,
    threads: int | None = None,
    *,
    progress: Progress | None = None,
) -> ViewFactors:
    """The view factors between all zones of a model.

    Every factor between two surfaces, and every surface's view to space, is within ``tol`` of that of the true
    shapes; if that is not reached, ``converged`` is false and a warning says where. With ``enforce``, rows are then
    closed exactly. ``threads`` defaults to all cores and does not change the result. ``progress`` is called with
    the name of a stage and the share of it that is done.
    """
    check_model(model)
    check_method(method)
    check_threads(threads)
    tol = check_tol(tol)
    names, side = [each.name for each in model._sides], _zone_sides(model)
    with Crew(threads, progress) as crew:
        exchange = _integrate(model, len(side), max(tol, _FINEST), crew)
        residual = exchange.residual()
        if model.closed:
            space = sum_by(side, exchange.space, 0) / sum_by(side, exchange.area, 0)
            findings.refuse_leaks(names, space, exchange.crack)
            exchange.space[:] = 0
        notes = findings.inactive_notes(names, side, exchange)
        final = enforcement.enforce(exchange, crew) if enforce else enforcement.as_computed(exchange)
    shortfall = findings.shortfall_notes(names, side, exchange.error + _FINEST / 10, residual, tol)
    notes += findings.remainder_notes(names, side, final.remainder, tol) + shortfall
    for note in notes:
        warn(note)
    return ViewFactors(
        final.matrix, exchange.area * exchange.unit_area, final.space, final.inactive, residual, not shortfall, tol,
        tuple(exchange.history), final.adjustment, Directory(names, model._groups), side, model._fingerprint,
        exchange.crack, tuple(notes),
    )  # fmt: skip


def _zone_sides(model: Model) -> Ints:
    """The side of each zone. Refuses a model whose matrix cannot fit, before building its zones if it can."""
    zones = sum(side.requested_zones for side in model._sides)
    require_matrices(zones, zones, 1, "the view factors")
    counts = [len(side.patch.areas) for side in model._sides]
    require_matrices(sum(counts), sum(counts), curved.MATRICES if _is_curved(model) else 1, "the view factors")
    return np.repeat(np.arange(len(counts)), counts)


def _is_curved(model: Model) -> bool:
    return not all(isinstance(side.patch, Tiles) for side in model._sides)


def _groupings(model: Model) -> list[Ints]:
    """``tol`` holds between single sides, and between the surfaces that they make up."""
    alone = np.arange(len(model._sides))
    together = alone.copy()
    for members in model._groups.values():
        together[members] = members[0]
    return [alone, np.unique(together, return_inverse=True)[1]] if (together != alone).any() else [alone]


def _integrate(model: Model, zones: int, tol: float, crew: Crew) -> Exchange:
    sides, groupings = model._sides, _groupings(model)
    with_back = {side.front for side in sides}
    two_sided = np.array([side.front is not None or side in with_back for side in sides])
    patches = [side.patch for side in sides]

    def faceted(tiles: list[Tiles], within: float, stage: str) -> Exchange:
        crew.report(stage, 0.0)
        with crew.zeros(zones) as matrix:
            prepared = prepare(tiles, two_sided, within)
        return integrate(prepared, matrix, groupings, within, crew, stage)

    if not _is_curved(model):
        return faceted([patch for patch in patches if isinstance(patch, Tiles)], tol, "Integrating")
    return curved.integrate_curved(patches, groupings, tol, faceted)
