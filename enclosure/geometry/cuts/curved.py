"""Facets for shapes of revolution that have been cut."""

from collections.abc import Iterator, Sequence

import numpy as np

from enclosure.arrays import Floats
from enclosure.geometry.cuts.remains import Remains
from enclosure.geometry.cuts.steps import Marks
from enclosure.geometry.cuts.strips import Bend
from enclosure.geometry.cuts.trapezoids import Trapezoids, facets_of, of_strip
from enclosure.geometry.facets import Tiles
from enclosure.geometry.revolved import CurvedPatch


def seen_by(own: CurvedPatch, other: CurvedPatch, azimuths: Floats) -> Floats:
    """Return azimuths of a coaxial patch as those of ``own``."""
    x, y = own.frame[:2] @ other.frame[:2].T @ np.array([np.cos(azimuths), np.sin(azimuths)])
    start = own.azimuths[0]
    angles: Floats = start + (np.arctan2(y, x) - start) % (2 * np.pi)
    return angles


def _bends_seen_by(own: CurvedPatch, other: CurvedPatch, bends: Sequence[Bend]) -> Iterator[Bend]:
    """Yield the bends of a coaxial patch in the azimuths of ``own``, and again a turn earlier."""
    is_reversed = own.frame[2] @ other.frame[2] < 0
    starts = seen_by(own, other, np.array([bend.stop if is_reversed else bend.start for bend in bends]))
    for bend, start in zip(bends, starts, strict=True):
        angle = bend.angle[-1] - bend.angle[::-1] if is_reversed else bend.angle
        for first in start, start - 2 * np.pi:
            yield Bend(first, first + bend.stop - bend.start, angle)


def holes_seen_by(patch: CurvedPatch, family: Sequence[CurvedPatch], marks: Marks) -> tuple[Floats, list[Bend]]:
    """Return the azimuths at which the holes of a coaxial family need corners, and how their rims bend between."""
    limits = [np.empty(0)]
    bends: list[Bend] = []
    for other in family:
        if other.remains:
            strips = other.remains.strips
            ends = np.ravel([(strip.start, strip.stop) for strip in strips])
            marked = [other.chart.u_of(marks[solid]) for solid in other.cuts if solid in marks]
            limits.append(seen_by(patch, other, np.concatenate([ends, *marked])))
            bends += _bends_seen_by(patch, other, [strip.bend for strip in strips if strip.bend])
    return np.concatenate(limits), bends


def _whole_zones(patch: CurvedPatch, remains: Remains, azimuths: Floats) -> Trapezoids:
    sector = np.searchsorted(patch.azimuths, (azimuths[1:] + azimuths[:-1]) / 2) - 1
    bands = len(patch.bands) - 1
    line, band = np.nonzero(remains.whole.reshape(-1, bands)[sector])
    limits = np.column_stack([patch.bands[band], patch.bands[band + 1]])
    return Trapezoids(line, np.stack([limits, limits], axis=1), sector[line] * bands + band)


def cut_facets(patch: CurvedPatch, remains: Remains, azimuths: Floats, t: Floats) -> Tiles:
    """Return the facets of what remains of a patch, with corners at these azimuths and values of t, and on the rims."""
    trapezoids = [_whole_zones(patch, remains, azimuths), *(of_strip(strip, azimuths) for strip in remains.strips)]
    tiles = Tiles(*remains.by_zone(*facets_of(patch.chart, azimuths, t, Trapezoids.join(trapezoids))))
    return tiles.flipped() if patch.backward else tiles
