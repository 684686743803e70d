"""The parts of zones that rays start from: polygons, whole zones of true shapes, and facets that stand for those."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from enclosure.arrays import Floats, Ints, Records, lengths, offsets, sum_by, unit
from enclosure.geometry.leaves import Scale, fans, front_is_quadrics
from enclosure.geometry.polygons import Polygons
from enclosure.geometry.revolved import CurvedPatch
from enclosure.kernels.sampling.records import (
    BALL,
    CONE,
    FACET,
    PARABOLOID,
    PARALLELOGRAM,
    RING,
    SOURCE,
    SPHERE,
    TRIANGLE,
)

_SKEW = 1e-13  # the most that the corners of a parallelogram are off by rounding


class Emitters(NamedTuple):
    """Some sources, each with its zone and its area. Areas are compared only within a zone."""

    records: Records
    zone: Ints
    area: Floats


def _parallelograms(polygons: Polygons) -> Ints:
    quads = np.flatnonzero(polygons.counts == 4)
    a, b, c, d = (polygons.points[polygons.starts[quads] + corner] for corner in range(4))
    found: Ints = quads[lengths(a + c - b - d) <= _SKEW]
    return found


def on_polygons(polygons: Polygons, zone: Ints, flat: Ints) -> Emitters:
    """Return the sources of convex polygons, in the tracer's unit, each of which has its zone and its flat."""
    corners, owner = fans(polygons, 3)
    kind = np.where(np.isin(owner, _parallelograms(polygons)), PARALLELOGRAM, TRIANGLE)
    left, right = corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]
    area = lengths(np.cross(left, right)) / 2
    # The first of a parallelogram's two triangles stands for both.
    is_first = np.diff(owner, prepend=-1) > 0
    area *= np.where(kind == PARALLELOGRAM, 2 * is_first, 1)
    right -= left * (kind == PARALLELOGRAM)[:, None]

    keep = area > 1e-12 * polygons.areas[owner]
    owner = owner[keep]
    sources = np.zeros(len(owner), SOURCE)
    sources["kind"] = kind[keep]
    sources["apex"] = corners[keep, 0]
    sources["left"] = left[keep]
    sources["right"] = right[keep]
    sources["normal"] = normals = polygons.normals[owner]
    # Parallel facets share a frame, so that their samples together cover the directions evenly.
    sources["u"] = unit(np.cross(normals, np.eye(3)[np.abs(normals).round(6).argmin(axis=1)]))
    sources["v"] = np.cross(normals, sources["u"])
    sources["flat"] = flat[owner]
    return Emitters(sources, zone[owner], area[keep])


def _put_on(patch: CurvedPatch, scale: Scale, flat: int, sources: Records) -> None:
    sources["origin"] = scale.points(patch.origin)
    sources["u"], sources["v"], sources["normal"] = patch.frame
    if patch.has_outline:
        sources["profile"] = scale.profile(patch.shape._carrier.radius_squared)
    sources["facing"] = 1 if front_is_quadrics(patch) else -1
    sources["flat"] = flat


def _kind(patch: CurvedPatch) -> int:
    if not patch.has_outline:
        return RING
    if not patch.shape._CURVED:
        return CONE
    if patch.shape._carrier.radius_squared[2] == 0:
        return PARABOLOID
    is_whole = np.diff(patch.azimuths)[0] * np.diff(patch.bands)[0] > 2 * np.pi**2 - 1e-12
    return BALL if is_whole else SPHERE


def on_cells(patch: CurvedPatch, cells: Ints, zone: Ints, flat: int, scale: Scale) -> Emitters:
    """Return a source for each of these zones of the uncut patch, which are the scene's ``zone``."""
    sector, band = np.divmod(cells, len(patch.bands) - 1)
    profile = np.column_stack(patch.shape._profile(patch.bands)) / scale.size
    sources = np.zeros(len(cells), SOURCE)
    _put_on(patch, scale, flat, sources)
    sources["kind"] = _kind(patch)
    sources["apex"] = np.column_stack([profile[band], (patch.azimuths[sector] + np.pi) % (2 * np.pi) - np.pi])
    sources["right"] = np.column_stack([np.diff(profile, axis=0)[band], np.diff(patch.azimuths)[sector]])
    return Emitters(sources, zone, np.ones(len(cells)))


def on_facets(patch: CurvedPatch, facets: Polygons, zone: Ints, flat: int, scale: Scale) -> Emitters:
    """Return the sources of facets, in the tracer's unit, that stand for what is exposed of a curved patch."""
    if not patch.has_outline:
        return on_polygons(facets, zone, np.full(len(zone), flat))
    corners, owner = fans(facets, 3)
    corners = (corners - scale.points(patch.origin)) @ patch.frame.T
    sources = np.zeros(len(owner), SOURCE)
    _put_on(patch, scale, flat, sources)
    sources["kind"] = FACET
    sources["apex"] = corners[:, 0]
    sources["left"] = corners[:, 1] - corners[:, 0]
    sources["right"] = corners[:, 2] - corners[:, 0]
    area = lengths(np.cross(sources["left"], sources["right"])) / 2
    keep = area > 1e-12 * facets.areas[owner]
    return Emitters(sources[keep], zone[owner[keep]], area[keep])


def by_zone(parts: Sequence[Emitters], zones: int) -> tuple[Records, Ints]:
    """Return all the sources in the order of their zones, and where those of each zone begin."""
    sources, zone, area = map(np.concatenate, zip(*parts, strict=True))
    order = np.argsort(zone, kind="stable")
    sources, zone, area = sources[order], zone[order], area[order]
    first = offsets(np.bincount(zone, minlength=zones))
    running = np.append(0, np.cumsum(area / sum_by(zone, area, zones)[zone]))
    before = running[first[zone]]
    total = np.diff(running[first])[zone]
    sources["start"] = (running[:-1] - before) / total
    sources["stop"] = (running[1:] - before) / total
    return sources, first
