"""The triangles and edges of the 3-D view."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from enclosure.arrays import Flags, Floats, Ints, dots, first_of, lengths, number_rows, sum_by, unit
from enclosure.geometry.facets import Tiles
from enclosure.geometry.polygons import Polygons
from enclosure.geometry.topology import connect
from enclosure.io.export.outline import Outline, fans, outline, rows_of, welded
from enclosure.model.layout import Side
from enclosure.thermal.conduction.borders import contacts, facet_borders
from enclosure.thermal.conduction.junctions import find_arms
from enclosure.thermal.lazy_solution import LazySolution

_LIFT = 2e-4  # of the scene's size: keeps a front clear of whatever lies in the same plane
_BAND = 0.014  # of the scene's size: the width at which a cross-section's lines are drawn
_CREASE = np.cos(np.radians(25))
_MOST_EDGES = 4000  # the longest; more would hide the colours, and slow the view
_ENCLOSED = 0.35  # a scene whose mean view to space is below this is best seen with its near walls cut away


class Layer(NamedTuple):
    points: Floats
    triangles: Ints
    normals: Floats  # of the side that is shown
    side: Ints
    row: Ints  # in the view factors


@dataclass(frozen=True)
class ViewScene:
    sides: tuple[Side, ...]
    fronts: Layer
    obstructions: Layer
    backs: Layer  # that do not radiate, and that radiation may land on
    outside: Layer  # the backs in an enclosure that nothing in it sees, such as those of its own walls
    edges: Floats  # (lines, 2, 3)
    edge_side: Ints
    origin: Floats  # of all these points, in the model
    flat: bool  # a cross-section

    @property
    def can_open(self) -> bool:
        return not self.flat and len(self.outside.side) > 0


def _layer(cells: Polygons, side: Ints, row: Ints, chosen: Flags) -> Layer:
    if not chosen.any():
        none = np.empty(0, np.int64)
        return Layer(np.empty((0, 3)), none.reshape(0, 3), np.empty((0, 3)), none, none)
    cells = cells.take(chosen)
    points, vertex = welded(cells.points)
    corners, owner = fans(cells)
    return Layer(points, vertex[corners], cells.normals[owner], side[chosen][owner], row[chosen][owner])


def _bare(shown: Outline, size: float) -> Flags:
    """Return the cells whose back no other cell covers exactly."""
    cells = shown.cells
    middle = cells.total(cells.points) / cells.counts[:, None]
    place = number_rows(*np.floor(middle / size * 1e7 + 0.3183).T)
    facing = cells.normals if cells.counts[0] > 2 else unit(cells.edges[::2])
    return lengths(sum_by(place, facing, 0))[place] > 0.5


def _of_solids(cells: Polygons, size: float) -> Flags:
    """Return the cells whose backs are inside a closed body."""
    topology = connect(cells.with_points((cells.points - cells.points[0]) / size), 1e-7)
    return (topology.closed & (topology.volume > 0))[topology.shell]


def _on_hull(cells: Polygons, size: float) -> Flags:
    """Return the cells that have nothing behind them."""
    from scipy.spatial import ConvexHull, QhullError

    points = (cells.points - cells.points[0]) / size
    try:
        extreme = points[ConvexHull(points).vertices]
    except QhullError:  # all in one plane
        return np.zeros(len(cells), bool)
    level = dots(points[cells.starts[:-1]], cells.normals)
    lowest = [(block @ extreme.T).min(axis=1) for block in np.array_split(cells.normals, len(cells) // 500 + 1)]
    return np.concatenate(lowest) > level - 1e-5


def _rims_and_creases(shown: Outline) -> tuple[Floats, Floats, Ints]:
    """Find the edges that have no twin, or a fold: their (lines, 2, 3) ends, the mean normal there, and their side."""
    cells = shown.cells
    _, start = welded(cells.points, shown.side[cells.owner])
    end = start[cells.following]
    edge = number_rows(np.minimum(start, end), np.maximum(start, end))
    mean = sum_by(edge, cells.normals[cells.owner], 0) / np.bincount(edge)[:, None]
    drawn = np.flatnonzero((np.bincount(edge) == 1) | (2 * dots(mean, mean) - 1 < _CREASE))
    corner = first_of(edge)[drawn]
    ends = cells.points[np.column_stack([corner, cells.following[corner]])]
    return ends, unit(mean[drawn]), shown.side[cells.owner[corner]]


def _rims_of_cut(shown: Outline, side: int) -> tuple[Floats, Floats, Ints]:
    """Do the same for one side with holes, where an edge may run along several others and then go on as a rim."""
    mine = shown.side == side
    borders = facet_borders(Tiles(shown.cells.take(mine), shown.zone[mine]))
    arms = find_arms(borders, contacts(borders), [])
    arms = arms.take(np.bincount(arms.segment)[arms.segment] == 1)
    free = borders.take(arms.border)
    places = arms.distance[:, None] + np.outer(arms.length, [-0.5, 0.5])
    return free.start[:, None] + places[..., None] * free.along[:, None], free.normal, np.full(len(places), side)


def _feature_edges(shown: Outline, sides: Sequence[Side], lift: float) -> tuple[Floats, Ints]:
    """Return the lines to draw, lifted off their surfaces, and the side of each."""
    cut = [index for index, side in enumerate(sides) if side.shape is not None and side.patch.cuts]
    ends, away, side = _rims_and_creases(shown)
    uncut = ~np.isin(side, cut)
    found = [(ends[uncut], away[uncut], side[uncut]), *(_rims_of_cut(shown, index) for index in cut)]
    ends, away, side = (np.concatenate(columns) for columns in zip(*found, strict=True))
    drawn = np.argsort(-lengths(ends[:, 1] - ends[:, 0]), kind="stable")[:_MOST_EDGES]
    return (ends + lift * away[:, None])[drawn], side[drawn]


def _bands(lines: Polygons, side: Ints, width: float, height: Floats) -> Polygons:
    """Make a strip on the left of each line, facing +z. Strips of one side meet without a gap."""
    along = unit(lines.edges[::2])
    _, vertex = welded(lines.points, side[lines.owner])
    left = unit(sum_by(vertex, np.repeat(np.cross([0, 0, 1], along), 2, axis=0), 0))[vertex]
    near = lines.points.reshape(-1, 2, 3)
    far = (lines.points + width * left).reshape(-1, 2, 3)
    return Polygons.of(np.concatenate([near, far[:, ::-1]], axis=1) + height[:, None, None] * [0, 0, 1])


def _near_origin(points: Floats) -> Floats:
    """Zero, or round numbers near a scene that is too far out for the single precision of WebGL."""
    size = np.ptp(points, axis=0).max()
    low = points.min(axis=0)
    return np.where(np.abs(low) > 100 * size, np.round(low, -int(np.ceil(np.log10(size)))), 0.0)


def build_scene(solution: LazySolution) -> ViewScene:
    model = solution.model
    factors = solution.factors
    sides = model._sides + model._obstructions
    shown = outline(sides)
    origin = _near_origin(shown.cells.points)
    shown = shown._replace(cells=shown.cells.with_points(shown.cells.points - origin))
    cells = shown.cells
    side = shown.side
    row = rows_of(shown, sides, factors)
    size = float(np.ptp(cells.points, axis=0).max())
    bare = _bare(shown, size)
    flat = model.dimensions == 2
    if not flat and bare.any():
        bare[bare] = ~_of_solids(cells.take(bare), size)
    # A patch lies over the panel that it covers, which is the earlier one and has an inactive share.
    lift = _LIFT * size * (1 + (factors.inactive[row] < 1e-9) + side / len(sides))
    outside = bare & (row >= 0) & (np.average(factors.space, weights=factors.area) < _ENCLOSED)
    if factors.inactive.max() > 1e-6 and outside.any():  # radiation lands on some backs
        outside &= not flat and _on_hull(cells, size)
    if flat:
        fronts = _bands(cells, side, _BAND * size, lift)
        backs = _bands(cells.flipped(), side, _BAND * size / 3, 0 * lift)
        edges = cells.points.reshape(-1, 2, 3) + np.array([0, 0, 4 * _LIFT * size])
        edge_side = side
    else:
        fronts = cells.with_points(cells.points + (lift[:, None] * cells.normals)[cells.owner])
        backs = cells.flipped()
        edges, edge_side = _feature_edges(shown, sides, 4 * _LIFT * size)
    return ViewScene(
        sides,
        _layer(fronts, side, row, row >= 0),
        _layer(Polygons.join([fronts, backs]), np.tile(side, 2), np.tile(row, 2), np.append(row < 0, bare & (row < 0))),
        _layer(backs, side, row, bare & ~outside & (row >= 0)),
        _layer(backs, side, row, outside),
        edges,
        edge_side,
        origin,
        flat,
    )
