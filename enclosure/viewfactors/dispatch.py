"""From a method's name to the kernels that carry it out."""

import math
from collections.abc import Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np

from enclosure.arrays import Flags, Floats
from enclosure.geometry.facets import Tiles
from enclosure.geometry.mesh import Mesh
from enclosure.geometry.revolved import CurvedPatch
from enclosure.geometry.sections import Chain
from enclosure.geometry.tessellate import largest_step, tessellate
from enclosure.model.layout import Side
from enclosure.viewfactors import curved
from enclosure.viewfactors.analytic.blocks import Blocks, find_blocks
from enclosure.viewfactors.assemble import Assembler
from enclosure.viewfactors.choice import crossings_cost, panel_budget, panels_cost_more
from enclosure.viewfactors.crew import Crew
from enclosure.viewfactors.ducts import Duct
from enclosure.viewfactors.exchange import Exchange, Symmetric, packed, unpacked
from enclosure.viewfactors.lineup import Lineup
from enclosure.viewfactors.refine import integrate
from enclosure.viewfactors.room import DENSE_COPIES, SMALL, Load, NoRoomError, require_dense
from enclosure.viewfactors.sampled.refine import sample
from enclosure.viewfactors.sampled.samplers import SAMPLERS
from enclosure.viewfactors.sampled.stage import Stage
from enclosure.viewfactors.scene import Prepared, prepare
from enclosure.viewfactors.skin import Skin

# Beyond these, looking for closed forms or converging polygons to rounding costs far more than the panel kernel.
_MOST_SIDES = 500
_MOST_POLYGONS = 1000
_PAGED = 1 << 26  # entries: the most that are paged in before it is known that they are needed
_FACETING = 1 / 6  # times the square of the step: the largest error in a factor from facets that stand for a curve
_MOST_SAMPLED_FACETS = 400_000  # that curved shapes may add


class Settings(NamedTuple):
    method: str
    tol: float
    seed: int


class Integrated(NamedTuple):
    exchange: Exchange[Symmetric]
    method: str  # the numerical kernel, or "analytic" if none was needed
    analytic: Flags  # which pairs of sides came from closed forms


class _RaysAreCheaper(Exception):
    def __init__(self, skin: Skin) -> None:
        self.skin = skin


def run_kernels(lineup: Lineup, settings: Settings, crew: Crew) -> Integrated:
    method, every = settings.method, np.ones((len(lineup.sides),) * 2, bool)
    if lineup.dimensions == 2:
        duct = Duct([patch for patch in lineup.patches if isinstance(patch, Chain)], lineup.two_sided)
        return Integrated(packed(duct.exchange(crew)), "analytic", every)
    if method in SAMPLERS:
        return Integrated(_sampled(lineup, settings, crew), method, ~every)
    if method == "analytic":
        zones = sum(len(patch.areas) for patch in lineup.patches)
        require_dense(zones, DENSE_COPIES)
    blocks = find_blocks(lineup.sides, _worth_closed_forms(lineup.sides, method), method == "analytic", crew)
    if blocks.complete:
        areas = np.concatenate([patch.areas for patch in lineup.patches])
        return Integrated(packed(blocks.exchange(areas)), "analytic", blocks.exact)
    try:
        return Integrated(_by_panels(lineup, settings, blocks, crew), "panel", blocks.exact)
    except _RaysAreCheaper as choice:
        skin = None if lineup.is_curved else choice.skin
    return Integrated(_sampled(lineup, settings._replace(method="montecarlo"), crew, skin), "montecarlo", ~every)


def _worth_closed_forms(sides: Sequence[Side], method: str) -> Flags:
    if method != "auto" or len(sides) > _MOST_SIDES:
        return np.full(len(sides), method == "analytic")
    rounded = np.array([isinstance(side.patch, CurvedPatch) for side in sides])
    polygons = ~rounded & [not isinstance(side.shape, Mesh) for side in sides]
    zones = sum(len(side.patch.areas) for side in compress(sides, polygons))
    # Forms go into a full matrix, which only curved shapes need anyway.
    small = rounded.any() or sum(len(side.patch.areas) for side in sides) <= SMALL
    return rounded | polygons if small and zones <= _MOST_POLYGONS else rounded


def _prepared(skin: Skin, zones: int, tol: float, crew: Crew) -> tuple[Prepared, Floats]:
    """Also zeros for the matrix. Several shells may well hide each other, and then need none."""
    size = zones * (zones + 64) // 2
    with crew.zeros(
        size if zones <= SMALL or (skin.facets.topology.shell.max() == 0 and size < _PAGED) else 0
    ) as zeros:
        return prepare(skin, tol), zeros


def _forecast(prepared: Prepared, settings: Settings, crew: Crew) -> Load:
    load = Assembler(prepared, crew).forecast()
    if settings.method == "auto" and load.outgrows_zones:
        raise NoRoomError
    load.require()
    return load


def _by_panels(lineup: Lineup, settings: Settings, blocks: Blocks, crew: Crew) -> Exchange[Symmetric]:
    zones, groupings, patches = int(blocks.starts[-1]), lineup.groupings, lineup.patches

    def faceted(tiles: list[Tiles], within: float, stage: str) -> Exchange[Symmetric]:
        crew.report(stage, 0.0)
        skin = Skin(tiles, lineup.two_sided)
        budget = panel_budget(skin, settings.tol) if settings.method == "auto" else math.inf
        if crossings_cost(skin) > budget:
            raise _RaysAreCheaper(skin)
        if lineup.is_curved:
            require_dense(zones, curved.MATRICES)
        prepared, zeros = _prepared(skin, zones, within, crew)
        if panels_cost_more(prepared, budget, crew):
            raise _RaysAreCheaper(skin)
        try:
            sparse = max(zones, prepared.sources) > SMALL and _forecast(prepared, settings, crew).is_sparse
            return integrate(prepared, None if sparse else zeros, groupings, within, crew, stage)
        except NoRoomError:
            if settings.method != "auto":
                raise
        raise _RaysAreCheaper(skin)

    if lineup.is_curved:
        return packed(
            curved.integrate_curved(patches, groupings, settings.tol, lambda *job: unpacked(faceted(*job)), blocks)
        )
    exchange = faceted([patch for patch in patches if isinstance(patch, Tiles)], settings.tol, "Integrating")
    return packed(blocks.overwrite(unpacked(exchange))) if blocks.blocks else exchange


def _fine_facets(lineup: Lineup, tol: float) -> tuple[list[Tiles], float]:
    """Facets so fine that they can stand for the curved shapes, and the error that this leaves.

    Samples cost little more on finer facets, and their noise would swamp an extrapolation.
    """
    patches = lineup.patches
    rounded, fineness = [patch for patch in patches if isinstance(patch, CurvedPatch)], 1
    tiles = tessellate(patches, fineness)

    def error(fineness: int) -> float:
        return _FACETING * max((largest_step(patch, fineness) for patch in rounded), default=0.0) ** 2

    growing = [(len(each.label), 1 + patch.shape._CURVED) for each, patch in zip(tiles, patches, strict=True)
               if isinstance(patch, CurvedPatch)]  # fmt: skip
    fineness = max(math.ceil(math.sqrt(error(1) / (tol / 4))), 1)
    while fineness > 1 and sum(count * fineness**power for count, power in growing) > _MOST_SAMPLED_FACETS:
        fineness = int(0.9 * fineness)
    return tessellate(patches, fineness) if fineness > 1 else tiles, error(fineness)


def _sampled(lineup: Lineup, settings: Settings, crew: Crew, skin: Skin | None = None) -> Exchange[Symmetric]:
    tiles, faceting = _fine_facets(lineup, settings.tol)
    areas = np.concatenate([patch.areas for patch in lineup.patches])
    stage, tol = Stage(skin or Skin(tiles, lineup.two_sided), areas), max(settings.tol - faceting, settings.tol / 2)
    exchange = sample(SAMPLERS[settings.method](stage, tol), lineup.groups, tol, settings.seed, crew)
    exchange.error, exchange.crack = exchange.error + faceting, exchange.crack + min(faceting, tol)
    return exchange
