"""A cross-section cut into pieces that meet only at their ends."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from enclosure.arrays import Flags, Floats, Ints, dots, first_of, lengths, number_rows, offsets, unit
from enclosure.geometry.sections import Chain
from enclosure.graphs import linked


def _tree(points: Floats) -> Any:
    from scipy.spatial import KDTree  # slow to load

    return KDTree(points)


def cross(a: Floats, b: Floats) -> Floats:
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


def leftward(vectors: Floats) -> Floats:
    return np.stack([-vectors[..., 1], vectors[..., 0]], axis=-1)


def heading(vectors: Floats) -> Floats:
    angles: Floats = np.arctan2(vectors[..., 1], vectors[..., 0])
    return angles


@dataclass(frozen=True, eq=False)
class Curves:
    """Segments (radius 0), and counter-clockwise arcs of up to a quarter turn."""

    start: Floats
    end: Floats
    centre: Floats
    radius: Floats

    @cached_property
    def chord(self) -> Floats:
        return self.end - self.start

    @cached_property
    def middle(self) -> Floats:
        return (self.start + self.end) / 2

    @cached_property
    def turn(self) -> Floats:
        return 2 * np.arcsin(lengths(self.chord) / np.where(self.radius > 0, 2 * self.radius, np.inf))

    @cached_property
    def length(self) -> Floats:
        return np.where(self.radius > 0, self.radius * self.turn, lengths(self.chord))

    def holds(self, which: Ints, points: Floats, eps: float) -> Flags:
        """Tell whether each point lies on its curve."""
        along = unit(self.chord[which])
        offset = points - self.start[which]
        aside = cross(along, offset)
        radius = self.radius[which]
        on_arc = (np.abs(lengths(points - self.centre[which]) - radius) <= eps) & (aside <= eps)
        on_line = np.where(radius > 0, on_arc, np.abs(aside) <= eps)
        within: Flags = np.abs(dots(points - self.middle[which], along)) <= lengths(self.chord[which]) / 2 + eps
        return within & on_line & (-aside <= lengths(self.chord[which]) / 4 + eps)


@dataclass(frozen=True, eq=False)
class Arrangement:
    """Piece k has the faces 2 k, on its left, and 2 k + 1. A cover is one zone's front on one face."""

    vertices: Floats
    ends: Ints  # (pieces, 2)
    circle: Ints  # of each piece, or -1
    circles: Floats  # (circles, 3): centre and radius
    pieces: Curves
    cover_face: Ints
    cover_zone: Ints


def weld(points: Floats, eps: float) -> tuple[Floats, Ints]:
    """Return the distinct points, each where it first occurs, and the number of each given one."""
    pairs = _tree(points).query_pairs(eps, output_type="ndarray")
    number = linked(pairs[:, 0], pairs[:, 1], len(points))
    return points[first_of(number)], number


def _near(points: Floats, curves: Curves, reach: Floats) -> tuple[Ints, Ints]:
    """Pairs of a curve and a point within reach of its middle."""
    found = _tree(points).query_ball_point(curves.middle, reach)
    return np.repeat(np.arange(len(found)), [*map(len, found)]), np.concatenate(found).astype(np.int64)


def _crossings(curves: Curves, eps: float) -> Floats:
    """Find the points at which two curves cross or touch."""
    i, j = _near(curves.middle, curves, lengths(curves.chord) + 2 * eps)  # the longer of two finds the other
    i, j = np.where(curves.radius[i] <= curves.radius[j], (i, j), (j, i))[:, i != j]
    centre = curves.centre[j]
    radius = curves.radius[j]
    point = curves.start[i]
    along = unit(curves.chord[i])
    with np.errstate(divide="ignore", invalid="ignore"):
        lines = (
            point + along * (cross(curves.start[j] - point, curves.chord[j]) / cross(along, curves.chord[j]))[:, None]
        )
        # Two circles cross on their radical line, which then takes the place of the first.
        apart = curves.centre[i] - centre
        own = curves.radius[i]
        distance = lengths(apart)
        height = np.where(
            own > 0, (distance + (radius - own) * (radius + own) / distance) / 2, cross(point - centre, along)
        )
        along = np.where(own[:, None] > 0, leftward(unit(apart)), along)
        gap = np.where(own > 0, np.minimum(radius + own - distance, distance - (radius - own)), radius - np.abs(height))
        half = np.where(np.abs(gap) <= eps, 0.0, np.sqrt((radius - height) * (radius + height)))[:, None]
        foot = centre - leftward(along) * height[:, None]
        points = np.concatenate([np.where(radius[:, None] > 0, foot + sign * half * along, lines) for sign in (1, -1)])
        # Segments in one line meet only at ends, which are vertices already.
        points[np.tile((radius == 0) & (np.abs(cross(along, curves.chord[j])) <= eps), 2)] = np.nan
        return points[curves.holds(np.tile(i, 2), points, eps) & curves.holds(np.tile(j, 2), points, eps)]


def _quarters(chain: Chain) -> tuple[Floats, int]:
    """Add points until no arc exceeds a quarter turn. Return them, and how many arcs each zone has."""
    each = max(int(np.ceil(chain.turns.max() / (np.pi / 2) - 1e-9)), 1)
    if each == 1:
        return chain.points, 1
    spokes = chain.points[:-1, None] - chain.centre
    angles = (chain.turns[:, None] * np.arange(each) / each)[..., None]
    points = chain.centre + spokes * np.cos(angles) + leftward(spokes) * np.sin(angles)
    return np.vstack([points.reshape(-1, 2), chain.points[-1]]), each


def arrange(chains: Sequence[Chain], eps: float) -> Arrangement:
    """Zones are numbered through all the chains."""
    points, each = zip(*map(_quarters, chains), strict=True)
    counts = [len(run) - 1 for run in points]
    circles, chain_circle = weld(np.array([(*chain.centre, chain.radius) for chain in chains]), eps)
    circle = np.repeat(chain_circle, counts)
    starts = np.concatenate([run[:-1] for run in points])
    ends = np.concatenate([run[1:] for run in points])
    curves = Curves(starts, ends, circles[circle, :2], circles[circle, 2])
    first_zones = offsets(np.array([len(chain.points) - 1 for chain in chains]))
    zone = np.concatenate([first + np.arange(n) // k for first, n, k in zip(first_zones, counts, each, strict=False)])

    vertices, _ = weld(np.concatenate([starts, ends, _crossings(curves, eps)]), eps)
    curve, vertex = _near(vertices, curves, lengths(curves.chord) / 2 + 2 * eps)
    on = curves.holds(curve, vertices[vertex], 2 * eps)
    curve, vertex = curve[on], vertex[on]
    order = np.lexsort((dots(vertices[vertex] - starts[curve], curves.chord[curve]), curve))
    step = np.flatnonzero(np.diff(curve[order]) == 0)
    curve = curve[order[step]]
    spans = np.column_stack([vertex[order[step]], vertex[order[step + 1]]])

    on_circle = np.where(curves.radius > 0, circle, -1)[curve]
    reverse = (on_circle < 0) & (spans[:, 0] > spans[:, 1])
    spans[reverse] = spans[reverse, ::-1]
    piece = number_rows(on_circle, *spans.T)
    face = 2 * piece + (np.repeat([chain.faces_left for chain in chains], counts)[curve] == reverse)
    first = first_of(piece)
    start, end = vertices[spans[first].T]
    pieces = Curves(start, end, curves.centre[curve[first]], curves.radius[curve[first]])
    return Arrangement(vertices, spans[first], on_circle[first], circles, pieces, face, zone[curve])


@dataclass(frozen=True, eq=False)
class Spokes:
    """The ends of pieces, counter-clockwise around each vertex."""

    starts: Ints  # by vertex
    angle: Floats  # from 0 to 2 pi
    left: Ints  # the face on the counter-clockwise side; the other is ``left ^ 1``

    @property
    def loops(self) -> Ints:
        """A number for each face, shared by those that run on into each other."""
        following = np.arange(1, len(self.left) + 1)
        following[self.starts[1:] - 1] = self.starts[:-1]
        return linked(self.left, self.left[following] ^ 1, len(self.left))


def spokes_of(arrangement: Arrangement) -> Spokes:
    pieces = arrangement.pieces
    vertex = arrangement.ends.ravel()
    tangents = [leftward(pieces.start - pieces.centre), -leftward(pieces.end - pieces.centre)]
    angle = heading(np.where(pieces.radius[:, None] > 0, tangents, [pieces.chord, -pieces.chord])).T.ravel()
    angle = np.maximum((angle + 1e-12) % (2 * np.pi) - 1e-12, 0.0)
    bend = np.outer(1 / np.where(pieces.radius > 0, pieces.radius, np.inf), [1, -1]).ravel()
    order = np.lexsort((angle, vertex))
    # Curves that leave along one tangent are in the order of their curvature.
    new = np.append(True, (np.diff(vertex[order]) != 0) | (np.diff(angle[order]) > 1e-9) | (np.diff(bend[order]) == 0))
    tie = np.cumsum(new) - 1
    shared = angle[order][new][tie]
    return Spokes(offsets(np.bincount(vertex)), shared, order[np.lexsort((bend[order], tie))])
