"""``zones = "auto"``: refining zones where radiosity or temperature varies, until the heat flows settle."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, fields, replace
from fractions import Fraction
from math import lcm
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from enclosure.arrays import Floats
from enclosure.errors import gathering_warnings, listing, warn
from enclosure.geometry.mesh import Mesh
from enclosure.geometry.revolved import CurvedPatch
from enclosure.geometry.sections import Arc, Section
from enclosure.geometry.tessellate import _coaxial
from enclosure.geometry.zoning import Zones, zone_count
from enclosure.model.layout import Side
from enclosure.model.model import Model
from enclosure.model.names import split_index
from enclosure.model.tables import surface_from_table, surface_table
from enclosure.thermal.conduction.borders import all_round, centres_of
from enclosure.thermal.steady.result import Result
from enclosure.viewfactors.factors import ViewFactors

Zoning: TypeAlias = Mapping[str, Zones]  # by the name of a front

MOST_ZONES = 6000
_FIRST = 3  # zones each way: two would hide any variation that is symmetric
_FIRST_SECTORS = 7  # a count that few models are symmetric in
_FIRST_CLUSTERS = 12
_MOST_PARTS = 40  # equal ones, into which the lines that conductors join may cut a side
_UNIFORM = 1e-20  # an indicator, relative to the squared fluxes, that rounding explains
_MARKED = 0.1  # of the largest indicator


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Refined(ViewFactors):
    """Factors that know which zones were chosen, so that they serve the model that says "auto"."""

    _zoning: Zoning


class Direction(NamedTuple):
    """One way in which a side could be refined, and how much its fluxes vary from zone to zone that way."""

    name: str
    axis: int | None  # 0 for u and 1 for v; None for both, or for a count
    indicator: float  # area times squared step, which goes as the error of lumping


def is_automatic(model: Model) -> bool:
    """Tell whether any surface of a model leaves its zones to the solver."""
    return any(side.auto for side in model._sides)


def with_zoning(model: Model, zoning: Zoning) -> Model:
    """Return the model with these zones in place of "auto"."""
    surfaces = []
    for surface in model.surfaces:
        table = surface_table(surface) | {"parts": dict(surface.parts)}
        for side in model._sides:
            if side.owner == surface.name and side.auto and side.name in zoning:
                if part := side.name.removeprefix(side.owner)[1:]:
                    table["parts"][part] = replace(surface._part(part), zones=zoning[side.name])
                else:
                    table["zones"] = zoning[side.name]
        surfaces.append(surface_from_table(surface.name, table))
    with gathering_warnings():  # it has said all that before
        return replace(model, surfaces=tuple(surfaces))


def _is_axisymmetric(model: Model) -> bool:
    """Tell whether a model is the same all round one axis. Then rings will do as zones, and they have closed forms."""
    patches = [side.patch for side in model._all_sides]
    rings = [each for each in patches if isinstance(each, CurvedPatch) and all_round(each) and len(each.azimuths) == 2]
    edges = any(isinstance(conductor.edge, tuple) for conductor in model.conductors)
    plain = len(rings) == len(patches) and not (model.sun or model.orbit or edges)
    return plain and all(_coaxial(rings[0], each) for each in rings)


def _first_zones(side: Side, axisymmetric: bool) -> Zones:
    if isinstance(side.shape, Mesh):
        return "facets" if side.sheet else _FIRST_CLUSTERS  # clusters conduct only roughly
    if isinstance(side.patch, CurvedPatch):
        return 1 if axisymmetric else _FIRST_SECTORS, _FIRST
    if isinstance(side.shape, Section):
        return _FIRST_SECTORS if isinstance(side.shape, Arc) else _FIRST
    return _FIRST, _FIRST


def _fitted_to_lines(model: Model, side: Side, zones: Zones) -> Zones:
    """Return a flat grid whose borders hold the lines that conductors join, if a coarse one does.

    Halving the zones keeps those borders.
    """
    mine = [each.edge for each in model.conductors if each.between[1] in (side.name, side.owner)]
    lines = np.array([edge for edge in mine if isinstance(edge, tuple)], float)
    if not len(lines) or zones != (_FIRST, _FIRST) or isinstance(side.patch, CurvedPatch):
        return zones
    quartered = next(each for each in with_zoning(model, {side.name: (2, 2)})._sides if each.name == side.name)
    if len(centres := centres_of(quartered.patch)) != 4:
        return zones
    places = 0.25 + (lines - centres[0]) @ np.linalg.pinv(2 * (centres[[2, 1]] - centres[0]))  # (lines, ends, u and v)
    counts = []
    for start, end in places.T:
        fixed = start[(np.abs(end - start) < 1e-6) & (start > 0) & (start < 1)]
        count = lcm(*(Fraction(place).limit_denominator(_MOST_PARTS).denominator for place in fixed))
        counts.append(_FIRST * (count if count <= _MOST_PARTS else 1))
    return counts[0], counts[1]


def _warn_of_numbered_zones(model: Model) -> None:
    automatic = {name for side in model._sides if side.auto for name in (side.name, side.owner)}
    named = [name for each in model.conductors for name in each.between]
    named += [name for each in model.heaters.values() for name in (each.node, each.sensor) if name]
    if numbered := [name for name in named if name not in automatic and split_index(name)[0] in automatic]:
        warn(
            f"With zones = 'auto', the zone {listing(map(repr, dict.fromkeys(numbered)))} shrinks and moves with each "
            "refinement. Join the whole surface or an edge, or give the zones."
        )


def _steps(side: Side, fluxes: Floats) -> Iterator[tuple[int | None, Floats]]:
    """Yield each way to refine a side, with the mean squared step from each zone to its neighbours.

    ``fluxes`` has a row for each zone.
    """
    from scipy.spatial import KDTree  # slow to load

    if isinstance(side.zones, tuple) and zone_count(side.zones) == len(fluxes):
        for axis in 0, 1:
            if side.zones[axis] > 1:
                squares = (np.diff(fluxes.reshape(*side.zones, -1), axis=axis) ** 2).sum(axis=2)
                first, last = (squares.take([end], axis) for end in (0, -1))
                yield axis, (np.append(first, squares, axis) + np.append(squares, last, axis)).ravel() / 2
    elif side.zones != "facets" and len(fluxes) > 1:
        centres = centres_of(side.patch)
        near = KDTree(centres).query(centres, min(3 if isinstance(side.shape, Section) else 5, len(centres)))[1]
        yield None, ((fluxes[near[:, 1:]] - fluxes[:, None]) ** 2).sum(axis=2).mean(axis=1)


def _directions(result: Result, zoning: Zoning) -> list[Direction]:
    """List the ways in which the automatic sides could be refined."""
    rows = result._system.zone_map
    state = result._state
    sunlight = result._boundary.sunlight / rows.exposed.area
    # On a sheet, steps in temperature matter to conduction whatever the emissivity.
    weight = np.where(np.array([side.sheet > 0 for side in rows.sides])[rows.factors._side], 1.0, state.emissivity)
    # Rays carry what is mirrored or let through from point to point, so only the diffuse part needs zones.
    radiosities = [band.diffuse_radiosity for band in result._bands]
    fluxes = np.column_stack([*radiosities, weight * state.emission, sunlight])
    totals: dict[tuple[str, int | None], float] = {}
    for side in rows.sides:
        if (front := side.front or side).name in zoning:
            mine = rows.of(side)
            for axis, squares in _steps(front, fluxes[mine]):
                totals[front.name, axis] = totals.get((front.name, axis), 0.0) + float(rows.open_area[mine] @ squares)
    return [Direction(name, axis, total) for (name, axis), total in totals.items()]


def _refined(model: Model, zoning: Zoning, marked: list[Direction]) -> dict[str, Zones]:
    """Return the zoning with its zones halved in the marked directions."""
    finer = dict(zoning)
    for name, axis, _ in marked:
        if isinstance(zones := finer[name], tuple):
            finer[name] = zones[0] * (1 if axis == 1 else 2), zones[1] * (1 if axis == 0 else 2)
        elif isinstance(zones, int):
            finer[name] = zones * (2 if model.dimensions == 2 else 4)
    return finer


def _flows(result: Result) -> dict[str, float]:
    """Return the heat flows that have to settle, by what a message calls them."""
    ends = [" to ".join(map(repr, each.between)) for each in result.model.conductors]
    flows = {repr(name): heat for name, heat in result.heat.items()}
    flows |= {f"conductor {k}, {ends[k]}": heat for k, heat in enumerate(result.conductor_heat)}
    flows |= {f"heater {name!r}": power for name, power in result.heater_power.items()}
    for name, heat in result.supplied.items():
        key = f"the supply of {split_index(name)[0]!r}"
        flows[key] = flows.get(key, 0.0) + heat
    return flows | {"space": result.space_heat}


def _changes(coarse: Result, fine: Result) -> dict[str, float]:
    """Return the changes in heat flows as shares of the largest, and in temperatures as shares of the highest."""
    before = _flows(coarse)
    after = _flows(fine)
    emitted = float(fine.zones.radiosity @ fine.factors.area)
    flowing = max(*map(abs, after.values()), np.abs(fine.zones.heat).sum() / 2, 1e-6 * emitted, 1e-300)
    hottest = max(*fine.temperature.values(), 1e-300)
    changes = {key: abs(heat - before.get(key, 0.0)) / flowing for key, heat in after.items()}
    for name, kelvin in fine.temperature.items():
        changes[repr(name)] = max(changes[repr(name)], abs(kelvin - coarse.temperature[name]) / hottest)
    for name in fine.model.nodes:  # a given load fixes the heat flows, and leaves the error in what drives them
        kelvin = fine.node_temperature[name]
        changes[f"node {name!r}"] = abs(kelvin - coarse.node_temperature[name]) / max(hottest, kelvin)
    return changes


def refine_zones(model: Model, tol: float, solve: Callable[[Model], Result]) -> Result:
    """Solve with ever finer zones until heat flows and temperatures change by less than ``tol``.

    Halving the zones removes three quarters of their error, so the last change is about three times what is left.
    """
    rings = _is_axisymmetric(model)
    fronts = [side for side in model._sides if side.auto and side.front is None]
    zoning = {side.name: _fitted_to_lines(model, side, _first_zones(side, rings)) for side in fronts}
    _warn_of_numbered_zones(model)
    result, notes = _attempt(solve, with_zoning(model, zoning))
    changes = dict.fromkeys(map(repr, zoning), np.inf)
    while max(changes.values(), default=0.0) > tol:
        directions = _directions(result, zoning)
        largest = max((each.indicator for each in directions), default=0.0)
        if largest <= _UNIFORM * float((result.zones.radiosity + result._state.emission) ** 2 @ result.factors.area):
            changes = {}
            break
        marked = [each for each in directions if each.indicator >= _MARKED * largest]
        finer = _refined(model, zoning, marked)
        if _count(model, finer) > max(MOST_ZONES, 2 * _count(model, dict.fromkeys(zoning, 1))):
            break
        coarse = result
        zoning = finer
        result, notes = _attempt(solve, with_zoning(model, zoning))
        # What was not refined keeps all its error, which is guessed from its indicator.
        left_out = sum(each.indicator for each in directions) / sum(each.indicator for each in marked) - 1
        changes = {name: change * (1 + 2 * left_out) for name, change in _changes(coarse, result).items()}
    settled = max(changes.values(), default=0.0) <= tol
    for note in notes:
        warn(note)
    if not settled:
        worst = sorted((name for name in changes if changes[name] > tol), key=lambda name: -changes[name])
        warn(
            f"zones = 'auto' stopped at {len(result.factors.area)} zones, before heat flows and temperatures settled "
            f"within tol {tol:g}. Still changing: {listing(f'{name} ({changes[name]:.2g})' for name in worst)}. Raise "
            "tol, or give the zones."
        )
    result.converged &= settled
    known: dict[str, Any] = {field.name: getattr(result.factors, field.name) for field in fields(ViewFactors)}
    known["converged"] &= settled
    result.factors = Refined(**known, _zoning=zoning)
    return result


def _count(model: Model, zoning: Zoning) -> int:
    """Return the number of zones that a model has with this zoning."""
    asked = [(side, zoning.get((side.front or side).name)) for side in model._sides]
    return sum(len(side.patch.areas) if zones in (None, "facets") else zone_count(zones) for side, zones in asked)


def _attempt(solve: Callable[[Model], Result], model: Model) -> tuple[Result, list[str]]:
    """Solve a model and return its warnings with the result, since only those of the last attempt are of use."""
    with gathering_warnings() as notes:
        return solve(model), notes
