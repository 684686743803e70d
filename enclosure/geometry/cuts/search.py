"""Finding where on a chart the rims may be, however small a hole is, by dividing cells that lie near them."""

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from enclosure.arrays import Flags, Floats, Ints, lengths
from enclosure.geometry.cuts.charts import Chart
from enclosure.geometry.solids import Solid

_ENOUGH = 48  # cells along one rim
_BEST = 3  # cells that are followed down to a face's closest approach
_SMALLEST = 1e-6  # cell, relative to the chart's span
_MOST_LEVELS = 40
_PROBES = np.array([[0.5, 0.5], [0, 0], [1, 0], [0, 1], [1, 1]])  # a cell's centre and corners


class ChartCells(NamedTuple):
    """Rectangles on a chart."""

    low: Floats  # (cells, 2): u and v
    high: Floats
    quest: Ints  # the index of the pair of faces that is sought in each

    @property
    def centres(self) -> Floats:
        return (self.low + self.high) / 2

    def take(self, which: Ints | Flags) -> "ChartCells":
        return ChartCells(self.low[which], self.high[which], self.quest[which])

    @staticmethod
    def join(sets: Sequence["ChartCells"]) -> "ChartCells":
        low, high, quest = (np.concatenate(columns) for columns in zip(*sets, strict=True))
        return ChartCells(low, high, quest)

    def meet(self, low: Floats, high: Floats) -> Flags:
        """(..., cells): tell which cells overlap each of these rectangles."""
        return np.asarray(((self.low <= high[..., None, :]) & (self.high >= low[..., None, :])).all(axis=-1))

    def quartered(self, along_v: Flags) -> "ChartCells":
        """Divide each cell into four slices."""
        step = (self.high - self.low) / 4 * np.column_stack([~along_v, along_v])
        before = np.arange(4)[:, None, None]
        low = self.low + before * step
        high = self.high - (3 - before) * step
        return ChartCells(low.reshape(-1, 2), high.reshape(-1, 2), np.tile(self.quest, 4))


class _RimSearch(NamedTuple):
    """A search for the places where both faces of a pair cut the surface. A pair may name one face twice."""

    chart: Chart
    solids: Sequence[Solid]
    pairs: Ints  # (quests, 2), among the faces of all the solids

    def _near(self, cells: ChartCells) -> tuple[ChartCells, Floats, Flags]:
        """Keep the cells that may hold what they seek. Return how near their centres are, and if v is their length."""
        u, v = (cells.low + _PROBES[:, None] * (cells.high - cells.low)).transpose(2, 0, 1)
        points = self.chart.points(u, v)
        outside = [solid.outside_faces(points[0]) for solid in self.solids]
        from_faces = np.hstack([np.maximum(np.abs(each), each.max(axis=1, keepdims=True)) for each in outside])
        distance = np.take_along_axis(from_faces, self.pairs[cells.quest], axis=1).max(axis=1)
        near = distance <= 1.2 * lengths(points[1:] - points[0]).max(axis=0)
        along_v = lengths(points[3] - points[1]) > lengths(points[[2, 4]] - points[[1, 3]]).max(axis=0)
        return cells.take(near), distance[near], along_v[near]

    def _is_small(self, cells: ChartCells) -> Flags:
        return np.asarray((cells.high - cells.low < _SMALLEST * self.chart.span).all(axis=1))

    def cover(self, cells: ChartCells) -> ChartCells:
        """Divide the cells until each quest's are many or small. Together they hold all that is sought."""
        found = []
        cells = cells.quartered(np.zeros(len(cells.quest), bool))
        along_v = np.zeros(len(cells.quest), bool)
        for _ in range(_MOST_LEVELS):
            cells, _distance, along_v = self._near(cells.quartered(along_v))
            done = (np.bincount(cells.quest)[cells.quest] > _ENOUGH) | self._is_small(cells)
            found.append(cells.take(done))
            cells = cells.take(~done)
            along_v = along_v[~done]
            if done.all():
                break
        return ChartCells.join([*found, cells])

    def closest(self, cells: ChartCells) -> ChartCells:
        """Follow each quest's best cells down. This finds the hole of a solid that only grazes the surface."""
        found = []
        for _ in range(_MOST_LEVELS):
            cells, distance, along_v = self._near(cells)
            order = np.lexsort((distance, cells.quest))
            rank = np.arange(len(order)) - np.searchsorted(cells.quest[order], cells.quest[order])
            best = order[rank < _BEST]
            found.append(cells.take(order[rank == 0]))
            best = best[~self._is_small(cells.take(best))]
            if not len(best):
                break
            cells = cells.take(best).quartered(along_v[best])
        return ChartCells.join(found)


def _alone(solids: Sequence[Solid]) -> list[tuple[int, int]]:
    return [(face, face) for face in range(sum(solid.face_count for solid in solids))]


def rim_cells(chart: Chart, solid: Solid, low: Floats, high: Floats) -> ChartCells:
    """Return cells that cover the rim of a solid's holes within a rectangle."""
    count = solid.face_count
    cells = ChartCells(np.tile(low, (count, 1)), np.tile(high, (count, 1)), np.arange(count))
    return _RimSearch(chart, [solid], np.array(_alone([solid]))).cover(cells)


def telling_lines(chart: Chart, solids: Sequence[Solid], low: Floats, high: Floats) -> Floats:
    """Return values of u that lie densely about each rim, where two rims meet, and where one leaves the rectangle."""
    if not (alone := _alone(solids)):
        return np.empty(0)
    in_rectangle = [(pair, low, high) for pair in [*alone, *combinations(range(len(alone)), 2)]]
    on_borders = [(pair, [low[0], v], [high[0], v]) for pair in alone for v in (low[1], high[1])]
    pairs, lows, highs = map(np.array, zip(*in_rectangle, *on_borders, strict=True))
    search = _RimSearch(chart, solids, pairs)
    cover = search.cover(ChartCells(lows, highs, np.arange(len(pairs))))
    return np.append(cover.centres[:, 0], search.closest(cover).centres[:, 0])
