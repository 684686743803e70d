"""Joints that conduct less than they seem to, because they cross zones where heat can only pass at their borders."""

import numpy as np

from enclosure.arrays import Flags, Floats, Ints, dots, lengths, sum_by, unit
from enclosure.errors import listing, warn
from enclosure.geometry.facets import unit_length
from enclosure.geometry.polygons import Polygons
from enclosure.thermal.conduction.borders import TOUCH, Borders, Contacts, overlap
from enclosure.thermal.conduction.edges import EdgeConductor
from enclosure.thermal.zone_map import ZoneMap

_ALONG_BORDER = np.array([0.13, 0.5, 0.87])  # where a free border is tested
_ALONG_LINE = (np.arange(200) + 0.5) / 200
_FLAT = 1e-3  # rad


def _facets_met(borders: Borders, points: Floats, headings: Floats) -> Ints:
    """Find the facet that each point lies on, by a short ray through it. Give one of its borders, or -1."""
    from enclosure.geometry.tracer import Tracer  # slow to load

    centre = borders.start.mean(axis=0)
    size = unit_length(borders.start)
    fans = Polygons.of((np.stack([borders.centre, borders.start, borders.end], axis=1) - centre) / size)
    reach = max(TOUCH * np.median(borders.size), 4 * borders.noise.max()) / size
    end, distance = Tracer(fans, 1e-12).trace((points - centre) / size - reach * headings, headings)
    return np.where(distance <= 2 * reach, end // 2, -1)


def warn_of_loose_ribs(zone_map: ZoneMap, borders: Borders, touching: Contacts) -> None:
    """Warn where a free edge of a sheet stands on the middle of a zone of the same surface."""
    joined = sum_by(np.append(touching.first, touching.second), np.tile(touching.length, 2), len(borders.zone))
    is_cut = np.array([bool(side.shape and side.patch.cuts) for side in zone_map.sides])[zone_map.factors._side]
    flat = (borders.facet >= 0) & ~is_cut[borders.zone]  # a primitive has no ribs, whatever its rims' facets suggest
    free = borders.take(flat & (joined < 0.9 * borders.size))
    borders = borders.take(flat)
    if not len(free.zone) or lengths(np.cross(borders.normal, borders.normal[0])).max() < _FLAT:
        return
    owner = np.array([side.owner for side in zone_map.sides])[zone_map.factors._side]
    loose = np.zeros(len(free.zone), bool)
    shares = np.repeat(_ALONG_BORDER, len(loose))[:, None]
    which = np.tile(np.arange(len(loose)), len(_ALONG_BORDER))
    points = free.start[which] + shares * (free.end - free.start)[which]
    hit = _facets_met(borders, points, np.cross(free.along, free.normal)[which])
    which = which[hit >= 0]
    met = borders.take(hit[hit >= 0])
    crosses = overlap(free.start[which], free.end[which], met) == 0
    upright = lengths(np.cross(free.normal[which], met.normal)) > _FLAT
    loose[which[crosses & upright & (owner[free.zone[which]] == owner[met.zone])]] = True
    if loose.any():
        warn(
            f"An edge of {listing(repr(str(name)) for name in np.unique(owner[free.zone[loose]]))} stands on the "
            f"middle of its own facets, as at {np.round(free.middle[loose][0], 6).tolist()} m, and no heat is "
            "conducted there. Split the facets along that line."
        )


def _within(start: Floats, end: Floats, borders: Borders, places: Floats) -> Flags:
    """Tell which places along a line, as distances from its start, lie on one of these borders."""
    on_line = borders.take(overlap(start, end, borders) > 0)
    low, high = np.sort(dots(np.array([on_line.start, on_line.end]) - start, unit(end - start)), axis=0)
    within: Flags = ((low <= places[:, None]) & (places[:, None] <= high)).any(axis=1)
    return within


def warn_of_loose_line(zone_map: ZoneMap, borders: Borders, edge: EdgeConductor) -> None:
    """Warn if part of a conductor's line runs across zones, and not along their borders."""
    if isinstance(edge.conductor.edge, str):
        return
    start, end = np.array(edge.conductor.edge, float)
    borders = borders.take(np.isin(borders.zone, zone_map.of(*edge.sides)) & (borders.facet >= 0))
    if not len(borders.zone):
        return
    joined = _within(start, end, borders, _ALONG_LINE * lengths(end - start))
    if joined.all():
        return
    points = start + _ALONG_LINE[~joined, None] * (end - start)
    normal = borders.normal[overlap(start, end, borders).argmax()]
    if loose := (_facets_met(borders, points, np.tile(normal, (len(points), 1))) >= 0).sum():
        warn(
            f"conductors.{edge.number} is joined along only {joined.sum() / (joined.sum() + loose):.0%} of its line on "
            f"'{edge.conductor.between[1]}'. The rest runs across zones. Put their borders on the line."
        )
