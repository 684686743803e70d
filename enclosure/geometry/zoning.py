"""Dividing flat facets into zones."""

import math
from dataclasses import replace
from itertools import groupby
from typing import Literal, TypeAlias

import numpy as np

from enclosure.arrays import Floats, Ints, offsets, unit
from enclosure.geometry.clusters import halve
from enclosure.geometry.facets import Tiles, contact_distance
from enclosure.geometry.planar import halves, plane_axes
from enclosure.geometry.polygons import Polygons

Zones: TypeAlias = int | tuple[int, int] | Literal["facets"] | None


def zone_count(zones: Zones) -> int:
    """How many zones are asked for; 1 where that is left to the shape."""
    return math.prod(zones) if isinstance(zones, tuple) else zones if isinstance(zones, int) else 1


def squarest_grid(count: int, length_u: float, length_v: float) -> tuple[int, int]:
    """The ``nu x nv = count`` whose cells are nearest to square."""
    small = [nu for nu in range(1, int(count**0.5) + 1) if count % nu == 0]
    grids = [grid for nu in small for grid in ((nu, count // nu), (count // nu, nu))]
    return min(grids, key=lambda grid: round(abs(np.log(length_u / grid[0] * grid[1] / length_v)), 9))


def share_out(count: int, areas: Floats) -> Ints:
    """Whole numbers in proportion to the areas, each at least 1, adding up to ``count`` if that allows it."""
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
    """The quads of a (u, v, xyz) grid of points, facing along u x v, with v counting fastest."""
    return np.stack([grid[:-1, :-1], grid[1:, :-1], grid[1:, 1:], grid[:-1, 1:]], axis=2).reshape(-1, 4, 3)


def quad_grid(corners: Floats, nu: int, nv: int) -> Tiles:
    s, t = np.linspace(0, 1, nu + 1)[:, None, None], np.linspace(0, 1, nv + 1)[:, None]
    a, b, c, d = corners
    return Tiles(Polygons.of(cells(a + s * (b - a) + t * (d - a) + s * t * ((c - d) - (b - a)))), np.arange(nu * nv))


def _cut(pieces: list[Floats], axis: Floats, level: float, eps: float) -> tuple[list[Floats], list[Floats]]:
    """What lies below and above a level."""
    parts = [halves(piece, piece @ axis - level, eps) for piece in pieces]
    return [below for _, below in parts if below is not None], [above for above, _ in parts if above is not None]


def _as_tiles(zones: list[list[Floats]], like: Tiles) -> Tiles:
    label = np.repeat(np.arange(len(zones)), [len(zone) for zone in zones])
    return replace(like, polygons=Polygons.of([piece for zone in zones for piece in zone]), label=label)


def clipped_grid(tiles: Tiles, along: Floats, nu: int, nv: int) -> Tiles:
    """A grid over the polygon's extent, with u ``along`` its first edge. Cells that miss it are left out."""
    polygons = tiles.polygons
    eps = contact_distance(polygons.points, tiles.noise)
    zones = [[polygons[k] for k in range(len(polygons))]]
    for axis, count in (unit(along), nu), (unit(np.cross(polygons.area_vectors.sum(axis=0), along)), nv):
        extent = polygons.points @ axis
        strips = []
        for rest in zones:
            for level in np.linspace(extent.min(), extent.max(), count + 1)[1:-1]:
                strip, rest = _cut(rest, axis, level, eps)
                strips.append(strip)
            strips.append(rest)
        zones = [strip for strip in strips if strip]
    return _as_tiles(zones, tiles)


def _area_below(edges: list[list[float]], level: float) -> float:
    """Of the polygons with these edges from (x0, y0) to (x1, y1), where x is less than the level."""
    area = 0.0
    for x0, y0, x1, y1 in edges:
        if (start := min(x0, level)) != (stop := min(x1, level)):
            area += (stop - start) * (y0 + (y1 - y0) * ((start + stop) / 2 - x0) / (x1 - x0))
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
    x, y = flat[:, longer], flat[:, 1 - longer]
    edges = np.stack([x, y, x[polygons.following], y[polygons.following]], axis=1).tolist()
    wanted = _area_below(edges, x.max()) * (count // 2) / count
    level = brentq(lambda level: _area_below(edges, level) - wanted, x.min(), x.max(), xtol=eps)
    below, above = _cut(pieces, axes[longer], level + polygons.points[0] @ axes[longer], eps)
    return _equal_areas(below, count // 2, eps) + _equal_areas(above, count - count // 2, eps)


def cluster(tiles: Tiles, count: int) -> Tiles:
    """Exactly ``count`` zones of similar area, by halving on position and direction. Large facets are cut."""
    if count == 1:
        return replace(tiles, label=np.zeros_like(tiles.label))
    polygons, (of_facet, share) = tiles.polygons, halve(tiles, count)
    owner, first_zone = of_facet[tiles.label], offsets(share)
    eps, whole = contact_distance(polygons.points, tiles.noise), share[owner] == 1
    parts, labels = [polygons.take(whole)], [first_zone[owner[whole]]]
    for index, members in groupby(np.flatnonzero(~whole).tolist(), owner.__getitem__):
        cut = _as_tiles(_equal_areas([polygons[k] for k in members], int(share[index]), eps), tiles)
        parts.append(cut.polygons)
        labels.append(first_zone[index] + cut.label)
    order = np.argsort(label := np.concatenate(labels), kind="stable")
    return replace(tiles, polygons=Polygons.join(parts).take(order), label=label[order])
