"""Dividing a block into strips, within which the rims are smooth, and integrating their area."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from enclosure.arrays import Floats, Ints, dots, lengths
from enclosure.errors import KeyedError
from enclosure.geometry.cuts.scan import HAIR, Block
from enclosure.geometry.cuts.search import telling_lines
from enclosure.geometry.solids import Solid

STEP = np.pi / 4  # the largest angle that a facet spans at fineness 1
_SHARP = 1e-14  # of the span of u: how closely a change of pattern is found
_MOST_CHANGES = 2000  # in one block
_SECTIONS = np.linspace(0, 1, 33)[1:-1]
_GAUSS_NODES, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(16)
_MOST_HALVINGS = 14
SHARES = np.linspace(0, 1, 65)  # at which a strip is sampled


def eased(start: Floats | float, stop: Floats | float, share: Floats) -> Floats:
    """Go from start to stop, slowly at both ends. A rim that turns back at an end is smooth in ``share``."""
    return np.asarray(start + (stop - start) * np.sin(np.pi / 2 * share) ** 2)


def share_at(start: float, stop: float, u: Floats) -> Floats:
    """Invert ``eased``."""
    return np.arctan2(np.sqrt(np.maximum(u - start, 0)), np.sqrt(np.maximum(stop - u, 0))) * (2 / np.pi)


class Bend(NamedTuple):
    """The angle through which rims have turned, at each of ``SHARES`` of the way from start to stop."""

    start: float
    stop: float
    angle: Floats


@dataclass(frozen=True, eq=False)
class RimStrip:
    """A range of u within a block, in which all scan lines have the same pattern."""

    block: Block
    start: float
    stop: float
    pattern: int
    known_u: Floats  # the scan lines from which it was found, which reach to both its ends
    known_ends: Floats  # (lines, ends)

    def interpolated(self, u: Floats) -> Floats:
        """Return the ``ends`` from the known lines alone. That is exact if the rims do not bend."""
        return np.column_stack([np.interp(u, self.known_u, column) for column in self.known_ends.T])

    def ends(self, u: Floats) -> Floats:
        """(lines, ends): return the values of v between which something is left, in pairs."""
        ends = self.interpolated(u)  # these stay where rounding has changed the pattern
        scan = self.block.scan(u)
        fits = np.flatnonzero((scan.pattern == self.pattern) & (u > self.known_u[0]) & (u < self.known_u[-1]))
        ends[fits] = scan.of(fits, ends.shape[1])
        return ends

    @cached_property
    def bend(self) -> Bend | None:
        """How the rims turn, which sets the facets' steps. None if they are straight, or follow the zone's borders."""
        block = self.block
        chart = block.chart
        u = eased(self.start, self.stop, SHARES)
        ends = self.ends(u)
        if (np.ptp(ends, axis=0) <= 2 * HAIR * chart.span[1]).all():
            return None
        angles = _turning(chart.points(u[:, None], ends))
        if chart.bends:
            angles = np.maximum(angles, np.abs(np.diff(ends, axis=0)).max(axis=1))
        if not chart.turns and _are_straight(u, ends, 2 * HAIR * chart.span[1]):
            return None
        angle = np.append(0, np.cumsum(angles + 1e-9))
        widths = ends[:, 1::2] - ends[:, ::2]
        if (widths[[0, -1]].max(axis=0) < widths.max(axis=0) / 2).any():  # one step would leave little of a lens
            angle *= max(1, 2 * STEP / angle[-1])
        return Bend(self.start, self.stop, angle)


def _are_straight(u: Floats, ends: Floats, slack: float) -> bool:
    chords = ends[0] + np.outer((u - u[0]) / (u[-1] - u[0]), ends[-1] - ends[0])
    return bool(np.abs(ends - chords).max() <= slack)


def _turning(rims: Floats) -> Floats:
    """Return the largest angle through which any of the (points, rims, 3) turns in each step."""
    steps = np.diff(rims, axis=0)
    corners = np.arctan2(lengths(np.cross(steps[:-1], steps[1:])), dots(steps[:-1], steps[1:])).max(axis=1)
    corners = np.pad(corners[1:-1], 2, mode="edge")  # the points at the ends are the least exact
    return np.asarray((corners[:-1] + corners[1:]) / 2)


def _lines_at_changes(block: Block) -> Floats:
    """Return scan lines across a block, with one close on either side of each change of pattern."""
    span = block.chart.span[0]
    first = block.low[0] + _SHARP * span
    last = block.high[0] - _SHARP * span
    u = telling_lines(block.chart, block.solids + block.outside, block.low, block.high)
    u = np.union1d(u.clip(first, last), np.linspace(first, last, 17))
    pattern = block.scan(u).pattern
    while True:
        change = np.flatnonzero(pattern[1:] != pattern[:-1])
        from_last_to_next = np.append(u[change[1:] + 1], np.inf) - np.append(-np.inf, u[change[:-1]])
        is_flicker = from_last_to_next < HAIR * span
        is_sharp = np.diff(u)[change] <= _SHARP * np.maximum(span, np.abs(u[change]))
        change = change[~is_flicker & ~is_sharp]
        if not len(change):
            return u
        if len(change) > _MOST_CHANGES:
            raise KeyedError("cut", "has a face that grazes the shape or another cutter all along. Move it a little.")
        between = u[change, None] + np.diff(u)[change, None] * _SECTIONS
        u, order = np.unique(np.append(u, between), return_index=True)
        pattern = np.append(pattern, block.scan(between.ravel()).pattern)[order]


def _runs(pattern: Ints) -> list[Ints]:
    return np.split(np.arange(len(pattern)), np.flatnonzero(pattern[1:] != pattern[:-1]) + 1)


def strips_of(block: Block) -> tuple[list[RimStrip], set[Solid]]:
    """Return the strips of a block in which something is left, and which of its solids remove something."""
    u = _lines_at_changes(block)
    runs = _runs(block.scan(u).pattern)
    # Rounding makes the pattern flicker where it changes.
    wide = [run for run in runs if u[run[-1]] - u[run[0]] > HAIR * block.chart.span[0]]
    if not wide:
        return [], set()
    u = u[np.concatenate(wide)]
    scan = block.scan(u)
    runs = _runs(scan.pattern)
    limits = [block.low[0], *((u[run[0] - 1] + u[run[0]]) / 2 for run in runs[1:]), block.high[0]]
    strips = [
        RimStrip(block, limits[index], limits[index + 1], scan.pattern[run[0]], u[run], scan.of(run, count))
        for index, run in enumerate(runs)
        if (count := scan.starts[run[0] + 1] - scan.starts[run[0]])
    ]
    return strips, scan.cutting


def area_of(strips: Sequence[RimStrip]) -> float:
    """Integrate the area of the strips of one block, by Gauss's rule on stretches that are halved as needed."""
    block = strips[0].block
    start, stop = np.array([(strip.start, strip.stop) for strip in strips]).T
    width_in_u = block.high[0] - block.low[0]
    tolerance = 1e-13 * width_in_u * np.ptp(block.chart.swept(np.array([block.low[1], block.high[1]])))

    def integrate(strip: Ints, first: Floats, width: float) -> Floats:
        share = first[:, None] + width * (_GAUSS_NODES + 1) / 2
        u = eased(start[strip, None], stop[strip, None], share)
        slope = (stop - start)[strip, None] * np.pi / 2 * np.sin(np.pi * share)
        return np.asarray((block.area_per_u(u.ravel()).reshape(u.shape) * slope) @ _GAUSS_WEIGHTS * width / 2)

    strip = np.arange(len(strips))
    first = np.zeros(len(strips))
    rough = integrate(strip, first, 1.0)
    area = 0.0
    for halvings in range(1, _MOST_HALVINGS + 1):
        width = 0.5**halvings
        strip = np.repeat(strip, 2)
        first = np.column_stack([first, first + width]).ravel()
        halves = integrate(strip, first, width)
        unsettled = np.repeat(np.abs(halves[::2] + halves[1::2] - rough) > tolerance, 2)
        area += halves[~unsettled].sum()
        strip, first, rough = strip[unsettled], first[unsettled], halves[unsettled]
        if not len(strip):
            break
    return float(area + rough.sum())
