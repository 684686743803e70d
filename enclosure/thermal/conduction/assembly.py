"""Conduction through sheets and their edge conductors, as links between nodes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array, diags_array

from enclosure.arrays import Flags, Floats, Ints, first_of, number_rows
from enclosure.graphs import linked
from enclosure.model.layout import Side
from enclosure.thermal.conduction import sheets
from enclosure.thermal.conduction.edges import EdgeConductor
from enclosure.thermal.conduction.loose import warn_of_loose_line, warn_of_loose_ribs
from enclosure.thermal.conduction.meetings import Meetings, find_meetings, joints_of
from enclosure.thermal.conduction.scheme import Numbers, Scheme
from enclosure.thermal.conduction.unfolding import Unfolded, unfold
from enclosure.thermal.zone_map import ZoneMap

_STEP = 1e-30  # imaginary, and relative to the parameter
_NO_CONTACT = 1e-100  # W/K: it stands in for 0, whose resistance is not a number


@dataclass(frozen=True, eq=False)
class Conduction:
    """The links in a set of sheets that conductors join along shared edges. The first four arrays are by link."""

    first: Ints
    second: Ints
    conductor: Ints  # its number in the model, or -1 within a surface
    side: Ints  # one that it runs through
    scheme: Scheme
    joined: csr_array  # (joints, links): 1 or -1 where a joint is part of a link, by its direction
    curved: csr_array  # (links, parameters): the shape factors within shapes of revolution
    parameters: Floats  # W/K: of the sheets, and then of the contacts
    sheets: Ints  # the numbers of their sides
    contacts: Ints  # the numbers of their conductors
    # The links bundle the paths, which are the joints and then the borders within shapes of revolution.
    ends: tuple[Ints, Ints]  # the two nodes of each path
    within: tuple[Ints, Ints, Floats]  # the two zones of each such border, and its conductance (W/K)
    meetings: Meetings
    flat: Unfolded

    @cached_property
    def _by_joint(self) -> csr_array:
        """The matrix that takes the joints' drops in temperature to their heat flows (W/K)."""
        return self.scheme.dissipation(self.parameters, csr_array(diags_array(np.ones(self.joined.shape[0]))))

    @cached_property
    def matrix(self) -> csr_array:
        """The matrix that takes the links' drops in temperature to their heat flows (W/K)."""
        matrix = self.joined.T @ self._by_joint @ self.joined + diags_array(self.curved @ self.parameters)
        broken = self.contacts[self.parameters[len(self.sheets) :] == _NO_CONTACT]
        if len(broken):
            carries = diags_array(1.0 - np.isin(self.conductor, broken))
            matrix = carries @ matrix @ carries
        return csr_array(matrix)

    def path_flows(self, drops: Floats) -> Floats:
        """Return the heat along each path (W), from the drop in temperature along each (K)."""
        joints = self.joined.shape[0]
        return np.append(self._by_joint @ drops[:joints], self.within[2] * drops[joints:])

    def path_conductances(self) -> Floats:
        """Return the heat along each path for a drop along that path alone (W/K)."""
        return np.append(self._by_joint.diagonal(), self.within[2])

    def resistances_outside(self, zones: Flags) -> csr_array:
        """Return the matrix that takes the paths' flows to their drops in contacts and in all other zones (K/W)."""
        of_arms, in_joint = self.scheme.resistances(self.parameters)
        of_arms = of_arms * ~zones[self.meetings.borders.zone[self.meetings.arms.border]]
        leaving = self.scheme.incidence
        matrix = csr_array(leaving.T @ diags_array(of_arms) @ leaving + diags_array(in_joint))
        matrix.resize(len(self.ends[0]), len(self.ends[0]))
        return matrix

    def by_sheets(self, weights: Floats, drops: Floats) -> tuple[Ints, Floats]:
        """Differentiate the links' weighted heat by each sheet's log(k t), and return that after the sides' numbers."""
        if len(self.parameters) == 1:
            return self.sheets, np.array([weights @ (self.matrix @ drops)])
        steps = np.diag(self.parameters)[: len(self.sheets)]
        return self.sheets, np.array([self._derivative(step, weights, drops) for step in steps])

    def by_contacts(self, weights: Floats, drops: Floats) -> tuple[Ints, Floats]:
        """Differentiate the links' weighted heat by each contact, and return that after the conductors' numbers."""
        steps = np.eye(len(self.parameters))[len(self.sheets) :]
        return self.contacts, np.array([self._derivative(step, weights, drops) for step in steps])

    def _derivative(self, step: Floats, weights: Floats, drops: Floats) -> float:
        """Differentiate along a step in the parameters. An imaginary step loses no digits to cancellation."""
        parameters: Numbers = self.parameters + 1j * _STEP * step
        both = csr_array(self.joined @ np.column_stack([weights, drops]))
        through_joints = self.scheme.dissipation(parameters, both).toarray()[0, 1].imag / _STEP
        return float(through_joints + (weights * drops) @ (self.curved @ step))


def _scheme(
    zone_map: ZoneMap, conducting: list[Side], edges: Sequence[EdgeConductor], meetings: Meetings, flat: Unfolded
) -> Scheme:
    borders = meetings.borders
    arms = meetings.arms
    side = zone_map.factors._side
    uniform = np.array([each.body.temperature is not None or not each.sheet for each in zone_map.sides])[side]
    lumped = (np.array([each.body.isothermal for each in zone_map.sides]) & (np.diff(zone_map.starts) > 1))[side]
    depth, skewed = sheets.shape_cells(borders, flat, arms, ~uniform & ~lumped)
    zone = borders.zone[arms.border]
    joints = joints_of(meetings, edges, uniform[zone])
    scheme = Scheme(_sheet_numbers(zone_map, conducting)[zone], arms.length, depth, uniform[zone], joints, skewed)
    sheets.warn_of_rough_zones(zone_map, borders, flat, arms, scheme)
    joined = np.unique(np.array([meetings.first, meetings.second])[:, meetings.edge >= 0])
    joined = joined[joined >= 0]
    sheets.warn_of_small_holes(zone_map, conducting, borders.take(arms.border[joined]), arms.length[joined])
    return scheme


def _sheet_numbers(zone_map: ZoneMap, conducting: list[Side]) -> Ints:
    """Give each zone the place of its side among these, or -1."""
    number = np.full(len(zone_map.sides), -1)
    number[[zone_map.place[side] for side in conducting]] = np.arange(len(conducting))
    return number[zone_map.factors._side]


def _sources(node: Ints, edges: Sequence[EdgeConductor], meetings: Meetings) -> Ints:
    """Find the node at the first end of each joint."""
    border = meetings.arms.border
    source = node[meetings.borders.zone[border[meetings.first]]]
    for place, edge in enumerate(edges):
        if not edge.is_shared:
            mine = meetings.edge == place
            with edge.making():
                source[mine] = edge.nearest(meetings.borders.middle[border[meetings.second[mine]]])
    return source


def _conduction(zone_map: ZoneMap, node: Ints, conducting: list[Side], edges: Sequence[EdgeConductor]) -> Conduction:
    """Make the links of one set of sheets. ``node`` is by zone."""
    meetings = find_meetings(zone_map, conducting, edges)
    warn_of_loose_ribs(zone_map, meetings.borders, meetings.touching)
    for edge in edges:
        warn_of_loose_line(zone_map, meetings.borders, edge)
    count = len(meetings.edge)
    own, other, shape = sheets.on_curved(zone_map, conducting)

    # The paths are the joints, and then the borders within shapes of revolution.
    source = np.append(_sources(node, edges, meetings), node[own])
    reached = np.append(meetings.borders.zone[meetings.arms.border[meetings.second]], other)
    numbers = np.array([each.number for each in edges] + [-1])
    conductor = np.append(numbers[meetings.edge], np.full(len(own), -1))
    bundles, leading = _bundled(source, node[reached], conductor)

    imperfect = [each for each in edges if each.conductor.conductance is not None]
    values = [side.sheet for side in conducting] + [each.conductor.conductance or _NO_CONTACT for each in imperfect]
    shapes = csr_array(
        (shape, (np.arange(len(own)), _sheet_numbers(zone_map, conducting)[own])), (len(own), len(values))
    )
    flat = unfold(meetings.borders, meetings.touching)
    return Conduction(
        first=source[leading],
        second=node[reached[leading]],
        conductor=conductor[leading],
        side=zone_map.factors._side[reached[leading]],
        scheme=_scheme(zone_map, conducting, edges, meetings, flat),
        joined=bundles[:count],
        curved=csr_array(abs(bundles[count:]).T @ shapes),
        parameters=np.array(values),
        sheets=np.array([zone_map.place[side] for side in conducting], np.int64),
        contacts=np.array([each.number for each in imperfect], np.int64),
        ends=(source, node[reached]),
        within=(own, other, shapes @ np.array(values)),
        meetings=meetings,
        flat=flat,
    )


def _bundled(source: Ints, target: Ints, conductor: Ints) -> tuple[csr_array, Ints]:
    """Make one link of the paths between two nodes. Return the (paths, links) matrix, and a path of each link."""
    path = np.flatnonzero(source != target)
    link = number_rows(conductor[path], np.minimum(source, target)[path], np.maximum(source, target)[path])
    leading = path[first_of(link)]
    sign = np.where(source[path] == source[leading][link], 1.0, -1.0)
    return csr_array((sign, (path, link)), (len(source), len(leading))), leading


def _joined_sheets(
    zone_map: ZoneMap, node: Ints, edges: Sequence[EdgeConductor]
) -> Iterator[tuple[list[Side], list[EdgeConductor]]]:
    """Group the sheets that conduct to each other, with their edge conductors."""
    owners: dict[str, list[Side]] = {}
    for side in zone_map.sides:
        if side.sheet and side.front is None:
            owners.setdefault(side.owner, []).append(side)
    named = {side for edge in edges for side in (*edge.roots, *edge.sides)}
    for owner, sides in owners.items():
        if not np.ptp(node[zone_map.of(*sides)]):  # one node has no conduction within it
            owners[owner] = [side for side in sides if side in named]

    number = {owner: index for index, owner in enumerate(owners)}
    pairs = [(number[root.owner], number[edge.sides[0].owner]) for edge in edges for root in edge.roots if root.sheet]
    first, second = np.array(pairs, np.int64).reshape(-1, 2).T
    group = linked(first, second, len(owners))
    for label in np.unique(group):
        if sides := [side for owner in owners if group[number[owner]] == label for side in owners[owner]]:
            yield sides, [edge for edge in edges if group[number[edge.sides[0].owner]] == label]


def find_conduction(zone_map: ZoneMap, node: Ints, edges: Sequence[EdgeConductor]) -> list[Conduction]:
    """Make the links of all sheets and edge conductors. ``node`` is by zone."""
    return [_conduction(zone_map, node, sides, mine) for sides, mine in _joined_sheets(zone_map, node, edges)]
