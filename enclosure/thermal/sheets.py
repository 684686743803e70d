"""Conduction along sheets: between their zones, and from their edges."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from enclosure.arrays import Floats, Ints, first_of, lengths, number_rows, sum_by
from enclosure.errors import ModelError, warn
from enclosure.geometry.revolved import CurvedPatch
from enclosure.geometry.shapes import Polygon, Rectangle
from enclosure.model.layout import Side
from enclosure.thermal.borders import NAMES, Borders, borders_of, contacts, covered, curved_links, named_lines, overlap
from enclosure.thermal.rows import Rows
from enclosure.values import Triple

_LEAST_DEPTH = 1e-4  # of a border's length; two right triangles share their circumcentre
_ON_BORDER = 1e-6  # a depth, likewise, that only rounding keeps from 0
_SKEWED = 0.25  # the tangent of the angle by which a path may slant, and the share of paths that may do so unremarked


class Joints(NamedTuple):
    """Pairs of zones that conduct to each other through a length of border."""

    first: Ints
    second: Ints
    conductance: Floats  # W/K
    length: Floats
    by_first: Floats  # its derivative by log(k t) of the first zone's sheet; the rest of it is that by the second's


class Edge(NamedTuple):
    """Pieces of an edge, with the conductance from each to its zone."""

    zone: Ints
    conductance: Floats
    length: Floats
    middle: Floats


def check_rows(rows: Rows, sides: Sequence[Side]) -> None:
    for side in sides:
        if len(rows.of(side)) != len(side.patch.areas):
            raise ModelError(f"'{side.name}' conducts between its zones, so the view factors need a row for each.")


def _borders(rows: Rows, sides: Sequence[Side]) -> Borders:
    """Numbered by row."""
    check_rows(rows, sides)
    sets = borders_of([side.patch for side in sides])
    return Borders.join([each._replace(zone=rows.of(side)[each.zone]) for side, each in zip(sides, sets, strict=True)])


def _resistivities(rows: Rows, first: Ints, second: Ints) -> tuple[Floats, Floats]:
    """1 / (k t) on both sides of each border. A given temperature holds right up to it, unless both are given."""
    side = rows.factors._side
    resistivity = 1 / np.array([each.sheet or np.inf for each in rows.sides])[side]
    held = np.array([each.body.temperature is not None for each in rows.sides])[side]
    own, other = resistivity[first], resistivity[second]
    counts = ~held[first] & (own > 0), ~held[second] & (other > 0)
    return own * (counts[0] | ~counts[1]), other * (counts[1] | ~counts[0])


def _across(rows: Rows, a: Borders, b: Borders, shared: Floats) -> Joints:
    """Through corresponding borders."""
    own, other = _resistivities(rows, a.zone, b.zone)
    depth, resistance = a.depth + b.depth, a.depth * own + b.depth * other
    least = _LEAST_DEPTH * shared * np.maximum(own, other)
    # Between clusters, a border conducts by its projection across the path, which is negative where it turns back.
    projected = depth * np.abs(depth) / np.maximum(depth**2 + lengths(a.foot - b.foot) ** 2, 1e-300)
    ragged = projected / np.maximum(np.abs(resistance), least)
    inside = np.minimum(a.depth, b.depth) > _ON_BORDER * shared
    regular = 1 / np.where(inside, resistance, np.maximum(resistance, least))
    conductance = shared * np.where(is_ragged := a.ragged | b.ragged, ragged, regular)
    limited = np.where(is_ragged, np.abs(resistance) < least, ~inside & (resistance < least))
    share = np.divide(a.depth * own, resistance, out=(1 + np.sign(own - other)) / 2, where=~limited)
    return Joints(a.zone, b.zone, conductance, shared, conductance * share)


def _is_skewed(a: Borders, b: Borders, shared: Floats) -> bool:
    """Whether many paths between zones slant from the normal of their border, or run backward."""
    depth, twins = a.depth + b.depth, lengths(a.start + a.end - b.start - b.end) < 1e-3 * shared
    slanted = twins & (lengths(a.foot - b.foot) > _SKEWED * np.abs(depth) + 1e-3 * shared)
    return bool(shared @ (slanted | (depth < -1e-3 * shared)) > _SKEWED * shared.sum())


def _merged(joints: Joints) -> Joints:
    """One for each pair of zones."""
    low, high = np.minimum(joints.first, joints.second), np.maximum(joints.first, joints.second)
    label = number_rows(low, high)
    first = first_of(label)
    by_low = np.where(joints.first == low, joints.by_first, joints.conductance - joints.by_first)
    conductance, length, by_low = (sum_by(label, each, 0) for each in (joints.conductance, joints.length, by_low))
    return Joints(low[first], high[first], conductance.clip(0), length, by_low * (conductance > 0))


def within(rows: Rows, sides: Sequence[Side]) -> Joints:
    """Between the zones of the conducting parts of one surface."""
    borders = _borders(rows, sides)
    first, second, shared = contacts(borders)
    apart = borders.zone[first] != borders.zone[second]
    pairs = borders.take(first[apart]), borders.take(second[apart]), shared[apart]
    if _is_skewed(*pairs):
        warn(
            f"The zones of '{sides[0].owner}' are skewed, so conduction between them is approximate however fine they "
            "are. Rectangles, and triangles without obtuse angles, are exact in the limit."
        )
    sets = [_merged(_across(rows, *pairs))]
    for side in sides:
        if isinstance(side.patch, CurvedPatch):
            (first, second, shape), zones = curved_links(side.patch), rows.of(side)
            sets.append(Joints(zones[first], zones[second], side.sheet * shape, 0 * shape, 0 * shape))
    return Joints._make(np.concatenate(columns) for columns in zip(*sets, strict=True))


def between(rows: Rows, own: Sequence[Side], other: Sequence[Side]) -> Joints:
    """Where the borders of two sets of sides lie along each other."""
    borders = _borders(rows, list(dict.fromkeys([*own, *other])))
    first, second, shared = contacts(borders)
    first, second, shared = np.append(first, second), np.append(second, first), np.tile(shared, 2)
    keep = np.isin(borders.zone[first], rows.of(*own)) & np.isin(borders.zone[second], rows.of(*other))
    return _merged(_across(rows, borders.take(first[keep]), borders.take(second[keep]), shared[keep]))


def _quadrilateral(side: Side) -> Floats | None:
    shape = side.shape
    if isinstance(shape, Rectangle):
        corners = np.array(shape.origin) + np.array([[0, 0], [1, 0], [1, 1], [0, 1]]) @ np.array([shape.u, shape.v])
    elif isinstance(shape, Polygon) and len(shape.vertices) == 4:
        corners = np.array(shape.vertices)
    else:
        return None
    rotation, shift = shape._motion()
    return np.asarray(corners @ rotation.T + shift)


def _lengths_on(borders: Borders, side: Side, edge: str | tuple[Triple, Triple]) -> Floats:
    size = lengths(borders.end - borders.start)
    if not isinstance(edge, str):
        return overlap(np.array(edge[0]), np.array(edge[1]), borders)
    if edge == "rim":
        return size * ~covered(borders)
    if (corners := _quadrilateral(side)) is not None:
        start, end = named_lines(corners)[NAMES.index(edge)]
        return overlap(start, end, borders)
    return np.where(borders.name == NAMES.index(edge), size, 0.0)


def edge_of(rows: Rows, sides: Sequence[Side], edge: str | tuple[Triple, Triple]) -> Edge:
    borders = _borders(rows, sides)
    length = _lengths_on(borders, sides[0], edge)
    borders, length = borders.take(length > 0), length[length > 0]
    sheet = np.array([side.sheet for side in rows.sides])[rows.factors._side[borders.zone]]
    depth = np.where(borders.depth > _ON_BORDER * length, borders.depth, _LEAST_DEPTH * length)
    return Edge(borders.zone, sheet * length / depth, length, (borders.start + borders.end) / 2)
