"""What a few solids leave of the scan lines across a rectangle of a chart."""

from dataclasses import dataclass
from itertools import compress
from typing import NamedTuple

import numpy as np

from enclosure.arrays import Floats, Ints, offsets, sum_by
from enclosure.geometry.cuts.charts import Chart
from enclosure.geometry.solids import Solid

HAIR = 2e-7  # of the span: crossings that are closer are one, since a double root has only half the digits
_OFF_CENTRE = 0.4387  # where a stretch is tested. Symmetry may put a point of contact at its very middle.
_MIXER = np.uint64(0x9E3779B97F4A7C15)


class Scan(NamedTuple):
    """The stretches that are left of each scan line. Their ends come in pairs, by line and then by v."""

    ends: Floats
    starts: Ints  # (lines + 1,): where each line's ends start
    pattern: Ints  # a checksum for each line, of the faces at its ends
    cutting: set[Solid]  # the solids that removed something

    def of(self, lines: Ints, count: int) -> Floats:
        """(lines, count): return the ends of lines that have one pattern."""
        return self.ends.take(self.starts[lines, None] + np.arange(count))


@dataclass(frozen=True, eq=False)
class Block:
    """A rectangle within one zone, and the solids whose rims come near it."""

    chart: Chart
    low: Floats  # u and v
    high: Floats
    zone: int  # of the uncut patch
    solids: tuple[Solid, ...]
    outside: tuple[Solid, ...]  # half spaces that trim the rectangle to a polygon

    def _crossings(self, u: Floats) -> tuple[Ints, Floats, Ints]:
        """Return the line, v and face of each crossing, in order. The rectangle's borders are the faces 0 and 1."""
        bottom, top = self.low[1], self.high[1]
        by_face = [np.full((len(u), 1), bottom), np.full((len(u), 1), top)]
        by_face += [roots for solid in self.outside + self.solids for roots in self.chart.crossings(solid, u)]
        faces = np.repeat(np.arange(len(by_face)), [roots.shape[1] for roots in by_face])
        v = np.fmax(np.fmin(np.hstack(by_face), top), bottom)
        order = np.argsort(v, axis=1)
        v = np.take_along_axis(v, order, axis=1)
        first = np.flatnonzero(np.diff(v, axis=1, prepend=-np.inf) > HAIR * self.chart.span[1])
        face = np.minimum.reduceat(faces[order].ravel(), first)
        return first // v.shape[1], np.where(face == 1, top, v.ravel()[first]), face

    def scan(self, u: Floats) -> Scan:
        """Find what is left of these scan lines."""
        line, v, face = self._crossings(u)
        stretch = np.flatnonzero(line[:-1] == line[1:])
        middles = self.chart.points(u[line[stretch]], v[stretch] + _OFF_CENTRE * np.diff(v)[stretch])
        inside = np.array([solid.contains(middles) for solid in self.solids + self.outside], bool)
        inside = inside.reshape(len(self.solids + self.outside), len(stretch))
        left_above = np.zeros(len(v), bool)
        left_above[stretch] = ~inside.any(axis=0)
        is_end = np.diff(left_above, prepend=False)

        line = line[is_end]
        starts = offsets(np.bincount(line, minlength=len(u)))
        place = np.arange(len(line)) - starts[line]
        pattern = np.zeros(len(u), np.uint64)
        np.add.at(pattern, line, (face[is_end] + 1).astype(np.uint64) * _MIXER ** (place + 1).astype(np.uint64))
        removed = inside[: len(self.solids)] & ~inside[len(self.solids) :].any(axis=0)
        return Scan(v[is_end], starts, pattern.view(np.int64), set(compress(self.solids, removed.any(axis=1))))

    def area_per_u(self, u: Floats) -> Floats:
        """Return the area that is left, per unit of u."""
        scan = self.scan(u)
        swept = self.chart.swept(scan.ends)
        line = np.repeat(np.arange(len(u)), np.diff(scan.starts) // 2)
        return sum_by(line, swept[1::2] - swept[::2], len(u))
