"""Cutting flat polygons, and the facets of what is left."""

from collections.abc import Iterator, Sequence
from itertools import groupby

import numpy as np

from enclosure.arrays import Floats, Ints, lengths, unit
from enclosure.geometry.cuts.charts import PlaneChart
from enclosure.geometry.cuts.remains import Remains, ZonePiece, cut_out
from enclosure.geometry.cuts.scan import Block
from enclosure.geometry.cuts.steps import Marks, merged, stepped
from enclosure.geometry.cuts.strips import RimStrip
from enclosure.geometry.cuts.trapezoids import Trapezoids, facets_of, of_strip
from enclosure.geometry.polygons import Polygons
from enclosure.geometry.solids import Solid

_SQUARE = 1e-11  # an angle, or a distance relative to the patch, that is only rounding


def _chart(polygons: Polygons) -> PlaneChart:
    """Return the chart of coplanar polygons. Its u runs along their longest edge, so a rectangle fills its range."""
    normal = unit(polygons.area_vectors.sum(axis=0))
    sizes = lengths(polygons.edges)
    edge = polygons.edges[np.argmax(sizes > 0.999 * sizes.max())]
    across = unit(np.cross(normal, edge))
    frame = np.array([np.cross(across, normal), across, normal])
    return PlaneChart(polygons.points[0], frame, np.ptp(polygons.points @ frame[:2].T, axis=0))


def _beyond_edges(chart: PlaneChart, corners: Floats) -> Iterator[Solid]:
    """Yield the half space beyond each edge of a polygon, unless the edge runs along u or v."""
    for corner, along in zip(corners, unit(np.roll(corners, -1, axis=0) - corners), strict=True):
        if np.abs(chart.frame[:2] @ along).min() > _SQUARE:
            frame = np.array([along, np.cross(chart.frame[2], along), chart.frame[2]])
            yield Solid(corner, frame, np.full(3, -np.inf), np.array([np.inf, 0, np.inf]))


def _pieces(polygons: Polygons, zone: Ints) -> tuple[PlaneChart, list[ZonePiece]]:
    chart = _chart(polygons)
    flat = (polygons.points - chart.origin) @ chart.frame[:2].T
    low = -polygons.largest(-flat)
    high = polygons.largest(flat)
    return chart, [
        ZonePiece(low[k], high[k], zone[k], tuple(_beyond_edges(chart, polygons[k]))) for k in range(len(zone))
    ]


def cut_polygons(polygons: Polygons, zone: Ints, solids: Sequence[Solid]) -> Remains:
    """Return what the solids leave of convex polygons, each of which belongs to a zone."""
    points = polygons.points
    warp = np.ptp(points @ unit(polygons.area_vectors.sum(axis=0)))
    is_flat = warp <= _SQUARE * np.ptp(points, axis=0).max() + 1e-14 * np.abs(points).max()
    planes = [np.arange(len(zone))] if is_flat else list(np.arange(len(zone))[:, None])
    charts = [_pieces(polygons.take(members), zone[members]) for members in planes]
    return cut_out([solid.through(points) for solid in solids], charts, polygons.areas)


def _block_facets(block: Block, strips: Sequence[RimStrip], marks: Marks, fineness: int) -> tuple[Polygons, Ints]:
    chart = block.chart
    limits = np.unique([(strip.start, strip.stop) for strip in strips])
    bends = [strip.bend for strip in strips if strip.bend]
    for solid in block.solids:
        if solid in marks:
            limits = merged(limits, chart.u_of(marks[solid]), 1e-9 * chart.span[0])
    u = stepped(limits, bends, chart.turns, fineness)
    levels = np.array([block.low[1], block.high[1]])
    return facets_of(chart, u, levels, Trapezoids.join([of_strip(strip, u) for strip in strips]))


def flat_facets(whole: Polygons, zone: Ints, remains: Remains, marks: Marks, fineness: int) -> tuple[Polygons, Ints]:
    """Return the facets of what remains of the ``whole`` polygons, and their zones among those that are left."""
    sets = [(whole.take(remains.whole), zone[remains.whole])]
    for block, strips in groupby(remains.strips, lambda strip: strip.block):
        facets, zones = _block_facets(block, list(strips), marks, fineness)
        sets.append((facets.flipped() if remains.backward else facets, zones))
    return remains.by_zone(Polygons.join([facets for facets, _ in sets]), np.concatenate([zones for _, zones in sets]))
