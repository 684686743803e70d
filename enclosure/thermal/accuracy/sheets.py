"""The error of conduction in sheets, as heat that would mend it. docs/conduction.md describes the method."""

from typing import NamedTuple

import numpy as np

from enclosure.arrays import Flags, Floats, sum_by
from enclosure.geometry.facets import Tiles
from enclosure.geometry.revolved import CurvedPatch
from enclosure.model.layout import Side
from enclosure.thermal.conduction.assembly import Conduction
from enclosure.thermal.conduction.plans import draw_plans, rectangles
from enclosure.thermal.conduction.profiles import Profiles
from enclosure.thermal.network.emission import emission_slope
from enclosure.thermal.network.system import System
from enclosure.thermal.steady.result import Result

_WEIGHTS = np.array([2.0, 0.7, 1.0])  # of the columns


class ConductionDefects(NamedTuple):
    """Each column gives a change in every output, and the root of the sum of their squares is the output's error.

    The change is that of the solution when ``heat`` is added to the nodes. A temperature then takes ``offset`` on top,
    and radiation does not.
    """

    heat: Floats  # (nodes, columns), W
    offset: Floats  # (nodes, columns), K
    by_zone: Floats  # (zones, 2), K: what each adds to the error of its sheets' temperatures, along u and along v
    damping: Floats  # (zones,), W/m^2/K: against the smoothest variation within each. A front and its back share it.


def _conducts_freely(side: Side) -> bool:
    return side.sheet > 0 and not side.body.isothermal and side.body.temperature is None


def _follows_zone(system: System) -> Flags:
    """Tell which nodes belong to one zone and are free, so that their temperature varies with that of the sheet."""
    zones = system.zone_map.of(*(side for side in system.sides if not side.body.isothermal))
    follows = np.zeros(len(system.given) + 1, bool)  # the last is space
    follows[system.nodes.inner[zones]] = follows[system.nodes.outer[zones]] = True
    follows[:-1] &= np.isnan(system.given)
    return follows


def _sinks(result: Result, follows: Flags) -> Floats:
    """Return how fast the heat that leaves each node, other than along a sheet, rises with its temperature (W/K)."""
    system = result._system
    links = system.links
    other = slice(sum(len(each.first) for each in links.conductions), None)
    ends = np.array([links.first[other], links.second[other]])
    kelvin = np.append(result._state.temperature, 0.0)
    slopes = links.conductance[other] + links.radiative[other] * emission_slope(kelvin)[ends]
    radiated = np.append(system.by_node(system.zone_map.open_area * result._state.own_slopes.sum(axis=0)), 0.0).clip(0)
    # A blanket, a back or a second skin follows the sheet, and takes only the heat that it can pass on.
    onward = (radiated + sum_by(ends.ravel(), slopes.ravel(), len(kelvin)))[ends] - slopes
    passed_on = np.where(follows[ends], onward / (onward + slopes + 1e-300), 1.0)
    sinks: Floats = radiated + sum_by(ends.ravel(), (slopes * passed_on[::-1]).ravel(), len(kelvin))
    return sinks


class _Estimate(NamedTuple):
    """What the quadratics in one set of joined sheets show. Sets add up."""

    heat: Floats  # (nodes + 1, 2): from the defects of the paths as they are, and from all in the sense of their flows
    variance: Floats  # by zone, K^2
    scatter: Floats  # by zone, K: the typical defect of its paths
    by_zone: Floats


def _estimate(result: Result, conduction: Conduction, sides: list[Side], sink: Floats) -> _Estimate:
    """Compare the drop along each path with the one that its flow would cause between quadratics."""
    system = result._system
    zone_map = system.zone_map
    kelvin = np.append(result._state.temperature, system.model.space.temperature)
    source, target = conduction.ends
    drops = kelvin[source] - kelvin[target]
    flows = conduction.path_flows(drops)
    plans = draw_plans(zone_map, conduction, sides)
    in_series = conduction.resistances_outside(plans.area > 0)
    sheet = np.array([side.sheet for side in zone_map.sides])[system.side]
    profiles = Profiles(plans, sheet, sink[system.nodes.inner], flows, in_series.diagonal())

    touches = abs(plans.leaving)
    faces = touches.sum(axis=0) * (source != target)  # of each path
    defects = (drops - in_series @ flows - profiles.drops()) * (faces > 0)
    aligned = np.abs(defects) * np.sign(flows)
    missing = np.column_stack([conduction.path_flows(each / profiles.shortening()) for each in (defects, aligned)])
    heat = sum_by(target, missing, len(kelvin)) - sum_by(source, missing, len(kelvin))

    count = len(sheet)
    is_inner = 1.0 * (faces == 2)
    neighbours = np.maximum(sum_by(plans.zone, touches @ is_inner, count), 1)
    scatter = np.sqrt(sum_by(plans.zone, touches @ (is_inner * defects**2), count) / neighbours)
    gained = sum_by(target, flows, len(kelvin)) - sum_by(source, flows, len(kelvin))
    carried = np.abs(gained).sum() / 2 + 1e-300
    return _Estimate(heat, profiles.variance(), scatter, profiles.unresolved() / carried)


def _widths(side: Side) -> Floats:
    """Return the length of each zone in its longer direction, or half of that all round a ring (m)."""
    patch = side.patch
    if isinstance(patch, CurvedPatch):
        around, along = rectangles(patch)[0].T
        is_ring = np.diff(patch.azimuths).max() > 2 * np.pi - 1e-9
        return np.asarray(np.maximum(around / 2 if is_ring else around, along))
    if not isinstance(patch, Tiles):
        return patch.areas
    zone = patch.label[patch.polygons.owner]
    corners = np.bincount(zone)[:, None]
    spokes = patch.polygons.points - (sum_by(zone, patch.polygons.points, 0) / corners)[zone]
    moments = sum_by(zone, (spokes[:, :, None] * spokes[:, None]).reshape(-1, 9), 0) / corners
    return np.asarray(2 * np.sqrt(np.linalg.eigvalsh(moments.reshape(-1, 3, 3))[:, -1]))


def _damping(system: System) -> Floats:
    damping = np.zeros(len(system.side))
    for side in filter(_conducts_freely, system.sides):
        damping[system.zone_map.of(side)] = side.sheet * (np.pi / _widths(side.front or side)) ** 2
    return damping


def conduction_defects(result: Result) -> ConductionDefects:
    """Estimate how far conduction between zones is from continuous conduction. Without sheets there are no columns."""
    system = result._system
    zones = len(system.side)
    joined = [(each, [system.sides[index] for index in each.sheets]) for each in system.links.conductions]
    joined = [(each, free) for each, sides in joined if (free := list(filter(_conducts_freely, sides)))]
    if not joined:
        none = np.zeros((len(system.given), 0))
        return ConductionDefects(none, none, np.zeros((zones, 2)), _damping(system))
    follows = _follows_zone(system)
    sink = _sinks(result, follows)
    found = _Estimate._make(map(sum, zip(*(_estimate(result, *each, sink) for each in joined), strict=True)))

    kelvin = result._state.temperature
    own_kelvin = np.maximum(kelvin[system.nodes.inner], 1e-100)

    def on_nodes(share: Floats) -> Floats:
        """Turn a share of each sheet's temperature into kelvins, for its nodes and for those that follow them."""
        by_node = np.zeros(len(kelvin))
        by_node[system.nodes.inner] = by_node[system.nodes.outer] = share[system.zone_map.front]
        return by_node * kelvin * follows[:-1]

    # A zone radiates as if it were this much warmer than its mean, from which it conducts.
    warmer = on_nodes((1 + 6 * found.variance / own_kelvin**2) ** 0.25 - 1)
    linear, _ = result._problem.balance.laplacians
    nothing = np.zeros(len(kelvin))
    heat = np.column_stack([found.heat[:-1, 0] + linear @ warmer, found.heat[:-1, 1], nothing])
    offset = np.column_stack([-warmer, nothing, on_nodes(found.scatter / own_kelvin)])
    return ConductionDefects(heat * _WEIGHTS, offset * _WEIGHTS, found.by_zone, _damping(system))
