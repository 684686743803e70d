"""Every path for heat between nodes other than radiation through the view factors."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from enclosure.arrays import Floats, Ints
from enclosure.errors import KeyedError, ModelError
from enclosure.model.layout import Side
from enclosure.model.model import Model
from enclosure.model.network import Conductor
from enclosure.thermal import sheets
from enclosure.thermal.borders import centres_of
from enclosure.thermal.nodes import Nodes, Spread
from enclosure.thermal.rows import Rows

KINDS = ("conductor", "sheet", "convection", "blanket")


class Links(NamedTuple):
    """Each carries ``conductance (T1 - T2) + radiative sigma (T1^4 - T2^4)`` from its first node to its second."""

    first: Ints
    second: Ints
    conductance: Floats  # W/K
    radiative: Floats  # m^2
    kind: Ints  # an index into KINDS
    origin: Ints  # the number of its conductor in the model; for the other kinds, that of its side in the rows
    slope: Floats  # its derivative by the conductor's value, the coefficient or the blanket's emittance
    first_sheet: Ints  # the sides whose sheets it runs through
    second_sheet: Ints
    by_first_sheet: Floats  # the derivatives of its conductance by log(k t) of each
    by_second_sheet: Floats


def _links(
    kind: str,
    origin: ArrayLike,
    ends: tuple[ArrayLike, ArrayLike],
    slope: ArrayLike,
    *,
    conductance: ArrayLike = 0.0,
    radiative: ArrayLike = 0.0,
    through: tuple[ArrayLike, ...] = (0, 0, 0.0, 0.0),
) -> Links:
    values = np.asarray(conductance, float), np.asarray(radiative, float)
    causes = KINDS.index(kind), origin, np.asarray(slope, float), *through
    return Links._make(np.broadcast_arrays(*ends, *values, *causes))


def _through(rows: Rows, joints: sheets.Joints, weight: Floats | float = 1.0) -> tuple[ArrayLike, ...]:
    """The last columns of links whose conductance changes by ``weight`` times that of these joints."""
    side, by_second = rows.factors._side, joints.conductance - joints.by_first
    return side[joints.first], side[joints.second], weight * joints.by_first, weight * by_second


def _sides(rows: Rows, name: str) -> list[Side]:
    """The fronts that a name stands for. None for a node."""
    return [side.front or side for side in rows.called(name)] if name in rows.directory._members else []


def _nearest(rows: Rows, nodes: Nodes, name: str, points: Floats) -> Ints:
    """Among the nodes that a name stands for, the nearest to each point."""
    from scipy.spatial import KDTree  # slow to load

    if len(members := nodes.members(name).nodes) == 1:
        return np.repeat(members, len(points))
    sides = _sides(rows, name)
    nearest: Ints = nodes.inner[rows.of(*sides)[KDTree(_centres(rows, sides, name)).query(points)[1]]]
    return nearest


def _centres(rows: Rows, sides: list[Side], name: str) -> Floats:
    if not sides or any(side.shape is None for side in sides):
        raise ModelError(f"'{name}' has several nodes but no shape to place them by. Name one, as in '{name}[0]'.")
    sheets.check_rows(rows, sides)
    return np.concatenate([centres_of(side.patch) for side in sides])


def _face_to_face(rows: Rows, nodes: Nodes, names: tuple[str, str]) -> tuple[Ints, Spread]:
    """Each zone of the smaller surface, or of two as large the finer, goes to the nearest of the other."""
    first, second = map(nodes.members, names)
    if len(first.nodes) == 1 or len(second.nodes) == 1:
        return first.nodes, Spread(second.nodes, first.shares * second.shares)
    zones = [rows.of(*_sides(rows, name)) for name in names]
    areas = [rows.factors.area[each].sum() for each in zones]
    small = int(len(zones[1]) > len(zones[0]) if 0.9 < areas[0] / areas[1] < 1.1 else areas[1] < areas[0])
    centres = _centres(rows, _sides(rows, names[small]), names[small])
    ends = nodes.inner[zones[small]], _nearest(rows, nodes, names[1 - small], centres)
    return ends[small], Spread(ends[1 - small], rows.factors.area[zones[small]] / areas[small])


def _along_edge(rows: Rows, nodes: Nodes, conductor: Conductor) -> tuple[Ints, Ints, sheets.Joints]:
    """The nodes at both ends, and the sheet between them."""
    (root, name), edge = conductor.between, conductor.edge
    sides = [side for side in _sides(rows, name) if side.sheet]
    if not sides or edge is None:
        raise ModelError(f"It has an edge, so its second end, '{name}', must have a conductivity and thickness.")
    if edge == "shared":
        joints = sheets.between(rows, _sides(rows, root), sides)
        if not len(joints.first):
            raise ModelError(f"'{root}' and '{name}' share no edge. Name that of '{name}', or give its two ends.")
        swap = np.isin(joints.first, rows.of(*sides))
        first, second = np.where(swap, joints.second, joints.first), np.where(swap, joints.first, joints.second)
        return nodes.inner[first], nodes.inner[second], joints
    pieces = sheets.edge_of(rows, sides, edge)
    if not len(pieces.zone):
        raise ModelError(
            f"No border of the zones of '{name}' lies on the edge {edge!r}. Give two points on a border, or zones "
            "that put one there; boxes and meshes have no u and v edges."
        )
    joints = sheets.Joints(pieces.zone, pieces.zone, pieces.conductance, pieces.length, pieces.conductance)
    return _nearest(rows, nodes, root, pieces.middle), nodes.inner[pieces.zone], joints


def _conductor(rows: Rows, nodes: Nodes, index: int, conductor: Conductor) -> Links:
    contact, radiative = conductor.conductance, conductor.radiative or 0.0
    if conductor.edge is None:
        first, (second, shares) = _face_to_face(rows, nodes, conductor.between)
        linear = (contact or 0.0) * shares
        return _links("conductor", index, (first, second), shares, conductance=linear, radiative=radiative * shares)
    first, second, joints = _along_edge(rows, nodes, conductor)
    sheet, shares = joints.conductance, joints.length / joints.length.sum()
    if contact is None:
        return _links("conductor", index, (first, second), 0.0, conductance=sheet, through=_through(rows, joints))
    left = sheet / np.maximum(sheet + contact * shares, 1e-300)  # of the contact's conductance, with the sheet's
    linear, through = contact * shares * left, _through(rows, joints, (1 - left) ** 2)
    return _links("conductor", index, (first, second), shares * left**2, conductance=linear, through=through)


def _conductors(model: Model, rows: Rows, nodes: Nodes) -> Iterator[Links]:
    for index, conductor in enumerate(model.conductors):
        try:
            links = _conductor(rows, nodes, index, conductor)
            if (links.first == links.second).all():
                raise ModelError("Both ends are one node. Give a part a node of its own with power = 0.")
        except ModelError as error:
            raise KeyedError(
                f"conductors.{index}", f"between {list(conductor.between)} cannot be made. {error}"
            ) from None
        yield links


def _of_sides(rows: Rows, nodes: Nodes) -> Iterator[Links]:
    for index, side in enumerate(rows.sides):
        if side.blanket is None and side.convection is None:
            continue
        zones = rows.of(side)
        area, outer = rows.open_area[zones], nodes.outer[zones]
        if side.blanket is not None:
            yield _links("blanket", index, (nodes.inner[zones], outer), area, radiative=side.blanket * area)
        if side.convection is not None:
            if len(fluid := nodes.members(side.convection.fluid).nodes) > 1:
                raise KeyedError(f"surfaces.{side.name}.convection.fluid", "has several temperatures. Name one node.")
            yield _links("convection", index, (outer, fluid), area, conductance=side.convection.coefficient * area)


def _of_sheets(rows: Rows, nodes: Nodes) -> Iterator[Links]:
    owners: dict[str, list[Side]] = {}
    for side in rows.sides:
        if side.sheet and side.front is None:
            owners.setdefault(side.owner, []).append(side)
    for sides in owners.values():
        if np.ptp(nodes.inner[rows.of(*sides)]):
            joints = sheets.within(rows, sides)
            ends, through = (nodes.inner[joints.first], nodes.inner[joints.second]), _through(rows, joints)
            yield _links("sheet", through[0], ends, 0.0, conductance=joints.conductance, through=through)


def find_links(model: Model, rows: Rows, nodes: Nodes) -> Links:
    none = np.zeros(0, np.int64)
    sets = [_links("sheet", 0, (none, none), 0.0), *_conductors(model, rows, nodes)]
    sets += [*_of_sides(rows, nodes), *_of_sheets(rows, nodes)]
    links = Links._make(np.concatenate(columns) for columns in zip(*sets, strict=True))
    return Links._make(column[links.first != links.second] for column in links)
