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
_SKEWED = 0.25  # the tangent of the angle by which a path may slant, and the share of paths that may do so unremarked


class Joints(NamedTuple):
    """Pairs of zones that conduct to each other through a length of border."""

    first: Ints
    second: Ints
    conductance: Floats  # W/K
    length: Floats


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


def _resistivity(rows: Rows) -> Floats:
    """By zone: 1 / (k t). It is 0 where the temperature is given, as it then holds right up to the border."""
    by_side = [1 / side.sheet if side.sheet and side.body.temperature is None else 0.0 for side in rows.sides]
    return np.array(by_side)[rows.factors._side]


def _across(rows: Rows, a: Borders, b: Borders, shared: Floats) -> tuple[Joints, Floats]:
    """Through corresponding borders. Also how far each path slants from the normal of its border."""
    resistivity = _resistivity(rows)
    own, other = resistivity[a.zone], resistivity[b.zone]
    plain = 1 / np.array([side.sheet or np.inf for side in rows.sides])[rows.factors._side]
    both_held = (own == 0) & (other == 0)
    own, other = np.where(both_held, plain[a.zone], own), np.where(both_held, plain[b.zone], other)
    depth, least = (
        a.depth + b.depth,
        _LEAST_DEPTH * np.minimum(shared, np.abs(a.depth) + np.abs(b.depth) + shared / 1e3),
    )
    resistance = a.depth * own + b.depth * other
    aside = lengths(a.foot - b.foot)
    # Between clusters, only the part of a border that lies across the path conducts.
    ragged = a.ragged | b.ragged
    facing = np.where(ragged, depth**2 / np.maximum(depth**2 + aside**2, 1e-300), 1.0)
    resistance = np.where(ragged, np.copysign(1, depth), 1) * np.maximum(
        np.where(ragged, np.abs(resistance), resistance), least * np.maximum(own, other)
    )
    twins = lengths(a.start + a.end - b.start - b.end) < 1e-3 * shared
    slant = np.where(depth < -1e-3 * shared, np.inf, aside * twins / np.maximum(np.abs(depth), 1e-3 * shared))
    return Joints(a.zone, b.zone, shared * facing / resistance, shared), slant


def _merged(joints: Joints) -> Joints:
    """One for each pair of zones."""
    low, high = np.minimum(joints.first, joints.second), np.maximum(joints.first, joints.second)
    label = number_rows(low, high)
    first = first_of(label)
    return Joints(
        low[first], high[first], sum_by(label, joints.conductance, 0).clip(0), sum_by(label, joints.length, 0)
    )


def within(rows: Rows, sides: Sequence[Side]) -> Joints:
    """Between the zones of the conducting parts of one surface."""
    borders = _borders(rows, sides)
    first, second, shared = contacts(borders)
    apart = borders.zone[first] != borders.zone[second]
    joints, slant = _across(rows, borders.take(first[apart]), borders.take(second[apart]), shared[apart])
    if joints.length @ (slant > _SKEWED) > _SKEWED * joints.length.sum():
        warn(
            f"The zones of '{sides[0].owner}' are skewed, so conduction between them is approximate however fine they "
            "are. Rectangles, and triangles without obtuse angles, are exact in the limit."
        )
    sets = [_merged(joints)]
    for side in sides:
        if isinstance(side.patch, CurvedPatch):
            (first, second, shape), zones = curved_links(side.patch), rows.of(side)
            sets.append(Joints(zones[first], zones[second], side.sheet * shape, np.zeros(len(shape))))
    return Joints._make(np.concatenate(columns) for columns in zip(*sets, strict=True))


def between(rows: Rows, own: Sequence[Side], other: Sequence[Side]) -> Joints:
    """Where the borders of two sets of sides lie along each other."""
    borders = _borders(rows, list(dict.fromkeys([*own, *other])))
    first, second, shared = contacts(borders)
    first, second, shared = np.append(first, second), np.append(second, first), np.tile(shared, 2)
    keep = np.isin(borders.zone[first], rows.of(*own)) & np.isin(borders.zone[second], rows.of(*other))
    return _merged(_across(rows, borders.take(first[keep]), borders.take(second[keep]), shared[keep])[0])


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
    depth = np.where(borders.depth > 0, borders.depth, 0) + _LEAST_DEPTH * length * (borders.depth < 1e-9 * length)
    return Edge(borders.zone, sheet * length / depth, length, (borders.start + borders.end) / 2)
