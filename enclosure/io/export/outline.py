"""A model's shapes as polygons or, in a cross-section, as short lines; and the values that belong to each zone."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from enclosure.arrays import Floats, Ints, first_of, number_rows, offsets
from enclosure.errors import ModelError
from enclosure.geometry.facets import Tiles
from enclosure.geometry.polygons import Polygons
from enclosure.geometry.sections import Chain
from enclosure.geometry.tessellate import tessellate
from enclosure.model.layout import Side
from enclosure.viewfactors.factors import ViewFactors

_FINENESS = 6  # 48 sides to a circle


class Outline(NamedTuple):
    """A line is a polygon of two corners, with its front on the left."""

    cells: Polygons
    side: Ints
    zone: Ints  # counted within its side

    @property
    def sizes(self) -> Floats:
        return np.where(self.cells.counts == 2, self.cells.perimeters / 2, self.cells.areas)


def _lines(chain: Chain, fineness: int) -> Tiles:
    points = chain.points
    steps = 1
    if chain.radius:
        steps = int(np.ceil(chain.turns.max() / np.pi * 8 * fineness))
        points = chain.on_arc(steps)
    points = np.pad(points, ((0, 0), (0, 1)))
    tiles = Tiles(Polygons.of(np.stack([points[:-1], points[1:]], axis=1)), np.arange(len(points) - 1) // steps)
    return tiles if chain.faces_left else tiles.flipped()


def _present(tiles: Tiles) -> Tiles:
    if tiles.absent is None:
        return tiles
    return replace(tiles, polygons=tiles.polygons.take(~tiles.absent), label=tiles.label[~tiles.absent], absent=None)


def outline(sides: Sequence[Side], fineness: int = _FINENESS) -> Outline:
    """Return the outline of the sides that have a shape."""
    shaped = [index for index, side in enumerate(sides) if side.shape is not None]
    if not shaped:
        raise ModelError("No surface of the model has a shape, so there is no geometry to show or write.")
    patches = [sides[index].patch for index in shaped]
    tiles = [_lines(patch, fineness) for patch in patches if isinstance(patch, Chain)]
    tiles = tiles or [_present(each) for each in tessellate(patches, fineness)]
    side = np.repeat(shaped, [len(each.label) for each in tiles])
    return Outline(Polygons.join([each.polygons for each in tiles]), side, np.concatenate([e.label for e in tiles]))


def rows_of(shown: Outline, sides: Sequence[Side], factors: ViewFactors) -> Ints:
    """Return the row of the factors that each cell belongs to; -1 on an obstruction."""
    counts = np.bincount(factors._side)
    starts = offsets(counts)
    first = np.full(len(sides), -1)
    step = np.zeros(len(sides), np.int64)
    for index, side in enumerate(sides):
        if side.shape is None or side.obstruction:
            continue
        place = factors._directory.members(side.name)[0]
        if counts[place] not in (1, len(side.patch.areas)):
            raise ModelError(
                f"'{side.name}' has {len(side.patch.areas)} zones, but {counts[place]} rows in the view factors, so "
                "they cannot be placed on its shape. Give it as many zones, or use factors.by_surface()."
            )
        first[index] = starts[place]
        step[index] = counts[place] > 1
    rows: Ints = first[shown.side] + step[shown.side] * shown.zone
    return rows


def welded(points: Floats, label: Ints | None = None) -> tuple[Floats, Ints]:
    """Return the distinct points, and which of them each given one is. Points of different labels stay apart."""
    grid = np.round((points - points.min(axis=0)) / np.ptp(points, axis=0).max(), 13)
    index = number_rows(np.zeros(len(points)) if label is None else label, *grid.T)
    return points[first_of(index)], index


def fans(cells: Polygons) -> tuple[Ints, Ints]:
    """Triangles that fill convex polygons, as indices of corners, and the polygon of each."""
    corner = np.arange(len(cells.points))
    first = cells.starts[:-1][cells.owner]
    inner = (corner != first) & (cells.following != first)
    return np.column_stack([first, corner, cells.following])[inner], cells.owner[inner]
