"""Dividing flat facets into zones."""

import math
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Literal, TypeAlias, TypeGuard

import numpy as np

from enclosure.arrays import Floats, Ints, offsets, unit
from enclosure.geometry.clusters import halve
from enclosure.geometry.facets import Tiles, contact_distance
from enclosure.geometry.planar import halves, plane_axes
from enclosure.geometry.polygons import Polygons


@dataclass(frozen=True)
class Graded:
    """A grid with uneven cells, which refinement makes. Its break points along u and v rise from 0 to 1."""

    u: tuple[float, ...]
    v: tuple[float, ...] = (0.0, 1.0)


Grid: TypeAlias = tuple[int, int] | Graded
Zones: TypeAlias = int | Grid | Literal["facets"] | None


def is_grid(zones: object) -> TypeGuard[Grid]:
    """Tell whether zones are a grid, even or graded."""
    return isinstance(zones, tuple | Graded)


def grid_shape(grid: Grid) -> tuple[int, int]:
    """Return the numbers of cells along u and along v."""
    return (len(grid.u) - 1, len(grid.v) - 1) if isinstance(grid, Graded) else grid


def grid_limits(grid: Grid, axis: int, start: float | Floats = 0.0, stop: float | Floats = 1.0) -> Floats:
    """Return the limits of the cells along u (0) or v (1), between two numbers or two points."""
    if not isinstance(grid, Graded):
        return np.linspace(start, stop, grid[axis] + 1)
    breaks = np.array((grid.u, grid.v)[axis])
    limits: Floats = np.multiply.outer(1 - breaks, start) + np.multiply.outer(breaks, stop)
    return limits


def zone_count(zones: Zones) -> int:
    """Return how many zones are asked for, or 1 where that is left to the shape."""
    if is_grid(zones):
        return math.prod(grid_shape(zones))
    return zones if isinstance(zones, int) else 1


def squarest_grid(count: int, length_u: float, length_v: float) -> tuple[int, int]:
    """Return the grid ``(nu, nv)`` of exactly ``count`` cells whose cells are nearest to square."""

    def elongation(grid: tuple[int, int]) -> float:
        nu, nv = grid
        return float(round(abs(np.log(length_u / nu * nv / length_v)), 9))  # rounded, so that a tie stays one

    divisors = [nu for nu in range(1, int(count**0.5) + 1) if count % nu == 0]
    grids = [grid for nu in divisors for grid in ((nu, count // nu), (count // nu, nu))]
    return min(grids, key=elongation)


def share_out(count: int, areas: Floats) -> Ints:
    """Share ``count`` out in whole numbers, in proportion to the areas. Each gets at least 1, whatever the total."""
    if count <= len(areas):
        return np.ones(len(areas), np.int64)
    ideal = count * areas / areas.sum()
    shares: Ints = np.maximum(np.floor(ideal), 1).astype(np.int64)
    while shares.sum() < count:
        shares[np.argmax(np.round(ideal - shares, 9))] += 1
    while shares.sum() > max(count, len(areas)):
        shares[np.argmin(np.where(shares > 1, np.round(ideal - shares, 9), np.inf))] -= 1
    return shares


def cells(grid: Floats) -> Floats:
    """Return the quadrilaterals of a (u, v, xyz) grid of points. They face along u x v, and v counts fastest."""
    return np.stack([grid[:-1, :-1], grid[1:, :-1], grid[1:, 1:], grid[:-1, 1:]], axis=2).reshape(-1, 4, 3)


def quad_grid(corners: Floats, grid: Grid) -> Tiles:
    """Divide a quadrilateral into zones, with u along its first edge and v along its last."""
    s = grid_limits(grid, 0)[:, None, None]
    t = grid_limits(grid, 1)[:, None]
    a, b, c, d = corners
    points = a + s * (b - a) + t * (d - a) + s * t * ((c - d) - (b - a))
    return Tiles(Polygons.of(cells(points)), np.arange(zone_count(grid)))


def _cut(pieces: list[Floats], axis: Floats, level: float, eps: float) -> tuple[list[Floats], list[Floats]]:
    """Return the parts of the pieces that lie below a level along an axis, and those that lie above it."""
    parts = [halves(piece, piece @ axis - level, eps) for piece in pieces]
    lower = [below for _, below in parts if below is not None]
    upper = [above for above, _ in parts if above is not None]
    return lower, upper


def _as_tiles(zones: list[list[Floats]], like: Tiles) -> Tiles:
    """Turn a list of pieces for each zone into tiles, which keep all else from ``like``."""
    label = np.repeat(np.arange(len(zones)), [len(zone) for zone in zones])
    return replace(like, polygons=Polygons.of([piece for zone in zones for piece in zone]), label=label)


def clipped_grid(tiles: Tiles, along: Floats, grid: Grid) -> Tiles:
    """Lay a grid over a polygon's extent, with u ``along`` its first edge. Cells that miss it are left out."""
    polygons = tiles.polygons
    eps = contact_distance(polygons.points, tiles.noise)
    zones = {0: [polygons[k] for k in range(len(polygons))]}  # by the number of the cell
    across = np.cross(polygons.area_vectors.sum(axis=0), along)
    for axis, direction in enumerate([unit(along), unit(across)]):
        extent = polygons.points @ direction
        levels = grid_limits(grid, axis, extent.min(), extent.max())[1:-1]
        strips = {}
        for number, rest in zones.items():
            first = number * (len(levels) + 1)
            for index, level in enumerate(levels):
                strips[first + index], rest = _cut(rest, direction, level, eps)
            strips[first + len(levels)] = rest
        zones = {number: strip for number, strip in strips.items() if strip}
    return replace(_as_tiles(list(zones.values()), tiles), cells=np.array(list(zones)))


def _area_below(edges: list[list[float]], level: float) -> float:
    """Return the area, where x is below the level, of the polygons with these edges (x0, y0, x1, y1)."""
    area = 0.0
    for x0, y0, x1, y1 in edges:
        start = min(x0, level)
        stop = min(x1, level)
        if start != stop:
            mean_y = y0 + (y1 - y0) * ((start + stop) / 2 - x0) / (x1 - x0)
            area += (stop - start) * mean_y
    return abs(area)


def _equal_areas(pieces: list[Floats], count: int, eps: float) -> list[list[Floats]]:
    """Cut one facet into zones of equal area, each time across its longer direction."""
    from scipy.optimize import brentq  # slow to load

    if count == 1:
        return [pieces]
    polygons = Polygons.of(pieces)
    axes = plane_axes(unit(polygons.area_vectors.sum(axis=0)))
    flat = (polygons.points - polygons.points[0]) @ axes.T
    spans = np.ptp(flat, axis=0)
    longer = int(spans[1] > spans[0] * (1 + 1e-6))
    x = flat[:, longer]
    y = flat[:, 1 - longer]
    edges = np.stack([x, y, x[polygons.following], y[polygons.following]], axis=1).tolist()
    wanted = _area_below(edges, x.max()) * (count // 2) / count
    level = brentq(lambda level: _area_below(edges, level) - wanted, x.min(), x.max(), xtol=eps)
    below, above = _cut(pieces, axes[longer], level + polygons.points[0] @ axes[longer], eps)
    return _equal_areas(below, count // 2, eps) + _equal_areas(above, count - count // 2, eps)


def cluster(tiles: Tiles, count: int) -> Tiles:
    """Make exactly ``count`` zones of similar area, by halving on position and direction. Large facets are cut."""
    if count == 1:
        return replace(tiles, label=np.zeros_like(tiles.label))
    polygons = tiles.polygons
    eps = contact_distance(polygons.points, tiles.noise)
    cluster_of_facet, share = halve(tiles, count)
    owner = cluster_of_facet[tiles.label]  # the cluster of each polygon
    first_zone = offsets(share)
    whole = share[owner] == 1  # a cluster with a share of several zones is one large facet, which has to be cut
    parts = [polygons.take(whole)]
    labels = [first_zone[owner[whole]]]
    for index, members in groupby(np.flatnonzero(~whole).tolist(), owner.__getitem__):
        pieces = [polygons[k] for k in members]
        cut = _as_tiles(_equal_areas(pieces, int(share[index]), eps), tiles)
        parts.append(cut.polygons)
        labels.append(first_zone[index] + cut.label)
    label = np.concatenate(labels)
    order = np.argsort(label, kind="stable")
    return replace(tiles, polygons=Polygons.join(parts).take(order), label=label[order])
