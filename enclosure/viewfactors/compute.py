"""``view_factors``: the steps from a model to its factors."""

from collections.abc import Sequence
from itertools import compress

import numpy as np
from numba.core import event

from enclosure.arrays import Flags, Ints, sum_by
from enclosure.errors import warn
from enclosure.geometry.facets import Tiles
from enclosure.geometry.mesh import Mesh
from enclosure.geometry.revolved import CurvedPatch
from enclosure.geometry.sections import Chain
from enclosure.geometry.shapes import Box
from enclosure.geometry.zoning import zone_count
from enclosure.lookup import Directory
from enclosure.memory import require_matrices
from enclosure.model.layout import Side
from enclosure.model.model import Model
from enclosure.model.surface import Surface
from enclosure.viewfactors import curved, findings
from enclosure.viewfactors import enforce as enforcement
from enclosure.viewfactors.analytic.blocks import find_blocks
from enclosure.viewfactors.crew import Crew, Progress
from enclosure.viewfactors.ducts import Duct
from enclosure.viewfactors.exchange import Exchange, packed, unpacked
from enclosure.viewfactors.factors import ViewFactors
from enclosure.viewfactors.half import Half
from enclosure.viewfactors.refine import integrate
from enclosure.viewfactors.scene import prepare
from enclosure.viewfactors.settings import check_method, check_model, check_threads, check_tol
from enclosure.viewfactors.skin import Skin

_FINEST = 1e-10  # rounding and the number of cells allow no more
# Beyond these, looking for closed forms or converging polygons to rounding costs far more than the panel kernel.
_MOST_SIDES = 500
_MOST_POLYGONS = 1000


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
    with event.install_recorder("numba:compile") as compiled, Crew(threads, progress) as crew:
        exchange, analytic = _exchange(model, method, max(tol, _FINEST), crew)
        residual = exchange.residual()
        if model.closed:
            space = sum_by(side, exchange.space, 0) / sum_by(side, exchange.area, 0)
            findings.refuse_leaks(names, space, exchange.crack)
            exchange.space[:] = 0
        notes = findings.inactive_notes(names, side, exchange)
        final = enforcement.enforce(exchange, crew) if enforce else enforcement.as_computed(exchange)
    if compiled.buffer and model.dimensions == 3:
        _compile_the_rest()
    shortfall = findings.shortfall_notes(names, side, exchange.error, residual, tol)
    notes += findings.remainder_notes(names, side, final.remainder, tol) + shortfall
    for note in notes:
        warn(note)
    return ViewFactors(
        area=exchange.area * exchange.unit_area,
        space=final.space,
        inactive=final.inactive,
        residual=residual,
        converged=not shortfall,
        tol=tol,
        history=tuple(exchange.history),
        adjustment=final.adjustment,
        _exchange=final.exchange,
        _unit_area=exchange.unit_area,
        _directory=Directory(names, model._groups),
        _side=side,
        _analytic=analytic,
        _fingerprint=model._fingerprint,
        _crack=exchange.crack,
        _warnings=tuple(notes),
    )


def _compile_the_rest() -> None:
    """Run a box through each kernel, so that no later model has to wait for the compiler."""
    with Crew(1) as crew:
        for method in "analytic", "panel":
            exchange, _ = _exchange(Model((Surface("box", Box((1, 1, 1), inward=True)),)), method, 0.1, crew)
            enforcement.enforce(exchange, crew).exchange.dense()


def _zone_sides(model: Model) -> Ints:
    """The side of each zone. Refuses a model whose matrix cannot fit, before building its zones if it can."""
    zones = sum(zone_count(side.zones) for side in model._sides)
    require_matrices(zones, zones, 1, "the view factors")
    counts = [len(side.patch.areas) for side in model._sides]
    require_matrices(sum(counts), sum(counts), curved.MATRICES if _is_curved(model) else 1.5, "the view factors")
    return np.repeat(np.arange(len(counts)), counts)


def _is_curved(model: Model) -> bool:
    return any(isinstance(side.patch, CurvedPatch) for side in model._sides)


def _groupings(model: Model) -> list[Ints]:
    """``tol`` holds between single sides, and between the surfaces that they make up."""
    alone = np.arange(len(model._sides))
    together = alone.copy()
    for members in model._groups.values():
        together[members] = members[0]
    return [alone, np.unique(together, return_inverse=True)[1]] if (together != alone).any() else [alone]


def _worth_closed_forms(sides: Sequence[Side], method: str) -> Flags:
    if method != "auto" or len(sides) > _MOST_SIDES:
        return np.full(len(sides), method == "analytic")
    rounded = np.array([isinstance(side.patch, CurvedPatch) for side in sides])
    polygons = ~rounded & [not isinstance(side.shape, Mesh) for side in sides]
    zones = sum(len(side.patch.areas) for side in compress(sides, polygons))
    return rounded | polygons if zones <= _MOST_POLYGONS else rounded


def _exchange(model: Model, method: str, tol: float, crew: Crew) -> tuple[Exchange[Half], Flags]:
    """Also which pairs of sides came from closed forms."""
    patches = [side.patch for side in model._sides]
    if model.dimensions == 2:
        duct = Duct([patch for patch in patches if isinstance(patch, Chain)], model._two_sided)
        return packed(duct.exchange(crew)), np.ones((len(patches),) * 2, bool)
    blocks = find_blocks(model._sides, _worth_closed_forms(model._sides, method), method == "analytic", crew)
    if blocks.complete:
        return packed(blocks.exchange(np.concatenate([patch.areas for patch in patches]))), blocks.exact
    zones, groupings = int(blocks.starts[-1]), _groupings(model)

    def faceted(tiles: list[Tiles], within: float, stage: str) -> Exchange[Half]:
        crew.report(stage, 0.0)
        with crew.zeros(zones * (zones + 64) // 2) as zeros:
            prepared = prepare(Skin(tiles, model._two_sided), within)
        return integrate(prepared, zeros, groupings, within, crew, stage)

    if _is_curved(model):
        dense = curved.integrate_curved(patches, groupings, tol, lambda *job: unpacked(faceted(*job)), blocks)
        return packed(dense), blocks.exact
    exchange = faceted([patch for patch in patches if isinstance(patch, Tiles)], tol, "Integrating")
    return packed(blocks.overwrite(unpacked(exchange))) if blocks.blocks else exchange, blocks.exact
