"""Cutting all the zones of a patch: which are whole, which are gone, and the strips and true areas of the rest."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from enclosure.arrays import Flags, Floats, Ints, any_by, sum_by
from enclosure.geometry.cuts.charts import Chart
from enclosure.geometry.cuts.scan import Block
from enclosure.geometry.cuts.search import ChartCells, rim_cells
from enclosure.geometry.cuts.strips import RimStrip, area_of, strips_of
from enclosure.geometry.polygons import Polygons
from enclosure.geometry.solids import Solid

_LEAST = 1e-12  # share of a zone that counts as left
_MOST_SOLIDS = 4  # in a block that can be divided only through a hole


class ZonePiece(NamedTuple):
    """A zone, or a polygon of one: what is left of a rectangle of a chart when ``outside`` is cut off."""

    low: Floats
    high: Floats
    zone: int
    outside: tuple[Solid, ...] = ()


@dataclass(frozen=True, eq=False)
class Remains:
    """What the solids leave of a patch. Its pieces are the polygons of a flat patch, or the zones of a curved one."""

    solids: tuple[Solid, ...]
    cutting: Flags  # which solids remove something
    whole: Flags  # which pieces are untouched
    strips: tuple[RimStrip, ...]  # what is left of the others
    zone_areas: Floats  # for every zone of the uncut patch; 0 if it is gone
    backward: bool = False  # whether a flat patch has been flipped since

    @cached_property
    def kept(self) -> Ints:
        return np.flatnonzero(self.zone_areas)

    @cached_property
    def areas(self) -> Floats:
        return self.zone_areas[self.kept]

    @cached_property
    def has_curves(self) -> bool:
        return any(strip.bend for strip in self.strips)

    def by_zone(self, facets: Polygons, zone: Ints) -> tuple[Polygons, Ints]:
        """Sort facets by their zone of the uncut patch, and number those zones that are left."""
        order = np.argsort(zone, kind="stable")
        return facets.take(order), np.searchsorted(self.kept, zone[order])

    def flipped(self) -> "Remains":
        return replace(self, backward=not self.backward)


def _parting(rims: Sequence[ChartCells], low: Floats, high: Floats) -> tuple[int, float] | None:
    """Return the axis and level of a line that parts the rims within a rectangle well, if there is one."""
    starts = np.array([cells.low.min(axis=0) for cells in rims])
    stops = np.array([cells.high.max(axis=0) for cells in rims])
    choices = []
    for axis in 0, 1:
        limits = np.unique(np.append(starts[:, axis], stops[:, axis]).clip(low[axis], high[axis]))
        levels = (limits[1:] + limits[:-1])[:, None] / 2
        below = (starts[:, axis] < levels).sum(axis=1)
        above = (stops[:, axis] > levels).sum(axis=1)
        crossed = below + above - len(rims)
        most = np.maximum(below, above)
        useful = (most < len(rims)) & ((crossed == 0) | (len(rims) > _MOST_SOLIDS))
        choices += [(most[k] + 2 * crossed[k], axis, float(levels[k, 0])) for k in np.flatnonzero(useful)]
    return min(choices)[1:] if choices else None


def _blocks(chart: Chart, piece: ZonePiece, rims: dict[Solid, ChartCells]) -> Iterator[Block]:
    """Divide a piece into blocks with few holes each, so that one hole's strips do not run through all the others."""
    near = {solid: cells.take(cells.meet(piece.low, piece.high)) for solid, cells in rims.items()}
    centre = chart.points(*(piece.low + piece.high)[:, None] / 2)
    holding = [solid for solid, cells in near.items() if not len(cells.low) and solid.contains(centre)]
    near = {solid: cells for solid, cells in near.items() if len(cells.low)}
    parting = _parting(list(near.values()), piece.low, piece.high) if len(near) > 1 and not holding else None
    if parting is None:
        yield Block(chart, piece.low, piece.high, piece.zone, (*near, *holding), piece.outside)
        return
    axis, level = parting
    is_axis = np.arange(2) == axis
    yield from _blocks(chart, piece._replace(high=np.where(is_axis, level, piece.high)), near)
    yield from _blocks(chart, piece._replace(low=np.where(is_axis, level, piece.low)), near)


class _Findings(NamedTuple):
    rims: list[dict[Solid, ChartCells]]  # for each piece, those that come near it
    gone: Flags  # the pieces that lie wholly within a solid
    cutting: set[Solid]  # the solids that hold such a piece


def _survey(chart: Chart, pieces: Sequence[ZonePiece], solids: Sequence[Solid]) -> _Findings:
    low = np.array([piece.low for piece in pieces])
    high = np.array([piece.high for piece in pieces])
    centres = chart.points(*(low + high).T / 2)
    survey = _Findings([{} for _ in pieces], np.zeros(len(pieces), bool), set())
    for solid in solids:
        cells = rim_cells(chart, solid, low.min(axis=0), high.max(axis=0))
        near = cells.meet(low, high).any(axis=1)
        for index in np.flatnonzero(near):
            survey.rims[index][solid] = cells
        within = solid.contains(centres) & ~near
        survey.gone[within] = True
        if within.any():
            survey.cutting.add(solid)
    return survey


def cut_out(solids: Sequence[Solid], charts: Sequence[tuple[Chart, Sequence[ZonePiece]]], areas: Floats) -> Remains:
    """Cut the solids out of the pieces on each chart. ``areas`` are those of all the pieces, in order."""
    whole = np.zeros(len(areas), bool)
    left = np.zeros(len(areas))
    strips = []
    cutting: set[Solid] = set()
    index = 0
    for chart, pieces in charts:
        survey = _survey(chart, pieces, solids)
        cutting |= survey.cutting
        for piece, rims, gone in zip(pieces, survey.rims, survey.gone, strict=True):
            if rims and not gone:
                found = [strips_of(block) for block in _blocks(chart, piece, rims)]
                cutting = cutting.union(*(each for _, each in found))
                left[index] = sum(area_of(each) for each, _ in found if each)
                whole[index] = not any(each for _, each in found)
                if not whole[index]:
                    strips += [strip for each, _ in found for strip in each]
            else:
                whole[index] = not gone
            index += 1
    zone = np.array([piece.zone for _, pieces in charts for piece in pieces])
    zone_areas = sum_by(zone, np.where(whole, areas, left), 0)
    zone_areas[(zone_areas < _LEAST * sum_by(zone, areas, 0)) & ~any_by(zone, whole, 0)] = 0
    strips = [strip for strip in strips if zone_areas[strip.block.zone]]
    return Remains(tuple(solids), np.array([solid in cutting for solid in solids]), whole, tuple(strips), zone_areas)
