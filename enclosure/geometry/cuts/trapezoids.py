"""Facets for what is left of a patch, from the trapezoids between neighbouring scan lines."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from enclosure.arrays import Floats, Ints, lengths, ranges
from enclosure.geometry.cuts.charts import Chart
from enclosure.geometry.cuts.scan import HAIR
from enclosure.geometry.cuts.strips import RimStrip
from enclosure.geometry.polygons import Polygons

_WELD = 4 * HAIR  # corners on one scan line that are closer are one


class Trapezoids(NamedTuple):
    """Each reaches from one scan line to the next."""

    line: Ints  # the first of the two
    v: Floats  # (trapezoids, 2, 2): on each of its lines, the lower and the upper corner
    zone: Ints

    @staticmethod
    def join(sets: Sequence["Trapezoids"]) -> "Trapezoids":
        line, v, zone = (np.concatenate(columns) for columns in zip(*sets, strict=True))
        return Trapezoids(line, v, zone)


def of_strip(strip: RimStrip, u: Floats) -> Trapezoids:
    """Divide a strip at the scan lines ``u``, which include its limits to within rounding."""
    first, last = np.abs(u[:, None] - [strip.start, strip.stop]).argmin(axis=0)
    own = u[first : last + 1].copy()
    own[[0, -1]] = strip.start, strip.stop
    ends = (strip.ends(own) if strip.bend else strip.interpolated(own)).reshape(len(own), -1, 2)
    v = np.stack([ends[:-1], ends[1:]], axis=2).reshape(-1, 2, 2)
    return Trapezoids(np.repeat(np.arange(first, last), ends.shape[1]), v, np.full(len(v), strip.block.zone))


def _welded(line: Ints, v: Floats, levels: Floats, slack: float) -> tuple[Ints, Floats, Ints]:
    """Return the line and v of the distinct points, in order, and the index among them of each given one."""
    order = np.lexsort((v, line))
    line = line[order]
    v = v[order]
    is_new = (np.diff(line, prepend=-1) != 0) | (np.diff(v, prepend=-np.inf) > slack)
    first = np.flatnonzero(is_new)
    middle = (v[first] + np.maximum.reduceat(v, first)) / 2
    level = levels[np.searchsorted(levels, middle - slack).clip(max=len(levels) - 1)]
    index = np.empty(len(order), np.int64)
    index[order] = np.cumsum(is_new) - 1
    return line[first], np.where(np.abs(level - middle) <= slack, level, middle), index


def _zipped(corners: Ints, v: Floats) -> tuple[Ints, Ints]:
    """Divide trapezoids at all the points on their two sides. Return four corners for each facet, and its trapezoid.

    Each stretch of a side makes a triangle with a point of the other side. Two that lie level make a flat quad.
    """
    counts = corners[..., 1] - corners[..., 0]
    lower = ranges(corners[..., 0].ravel(), counts.ravel())
    owner, side = np.divmod(np.repeat(np.arange(counts.size), counts.ravel()), 2)
    order = np.lexsort((side, v[lower] + v[lower + 1], owner))
    owner = owner[order]
    rise = np.eye(2, dtype=np.int64)[side[order]]
    done_before = np.cumsum(counts, axis=0) - counts
    top = corners[owner, :, 0] + np.cumsum(rise, axis=0) - done_before[owner]
    bottom = top - rise
    is_level = (v[bottom[:-1, 0]] == v[bottom[:-1, 1]]) & (v[top[1:, 0]] == v[top[1:, 1]])
    pairs = np.flatnonzero(is_level & (owner[:-1] == owner[1:]) & (rise[:-1, 0] > rise[1:, 0]))
    top[pairs] = top[pairs + 1]
    return np.delete(np.hstack([bottom, top[:, ::-1]]), pairs + 1, axis=0), np.delete(owner, pairs + 1)


def facets_of(chart: Chart, u: Floats, levels: Floats, trapezoids: Trapezoids) -> tuple[Polygons, Ints]:
    """Return flat convex facets and their zones. A scan line that bends has a corner at each of the ``levels``."""
    line: Ints = (trapezoids.line[:, None] + np.array([0, 0, 1, 1])).ravel()
    v = trapezoids.v.ravel()
    if chart.bends:
        line = np.append(line, np.repeat(np.arange(len(u)), len(levels)))
        v = np.append(v, np.tile(levels, len(u)))
    if chart.turns and np.ptp(u) > 2 * np.pi - 1e-9:
        line %= len(u) - 1
    line, v, index = _welded(line, v, levels, _WELD * chart.span[1])
    corners = index[: trapezoids.v.size].reshape(-1, 2, 2)
    if chart.bends:
        quads, owner = _zipped(corners, v)
    else:
        quads, owner = np.hstack([corners[..., 0], corners[:, ::-1, 1]]), np.arange(len(corners))
    polygons = Polygons.of(chart.points(u[line], v)[quads])
    polygons = polygons.keep_corners(lengths(polygons.edges) > 0)
    has_area = polygons.counts > 2
    return polygons.take(has_area), trapezoids.zone[owner[has_area]]
