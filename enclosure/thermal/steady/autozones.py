"""``zones = "auto"``: refining zones where radiosity or temperature varies, until the heat flows settle."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, fields
from typing import Any, NamedTuple

import numpy as np

from enclosure.arrays import Floats
from enclosure.errors import gathering_warnings, listing, warn
from enclosure.geometry.sections import Section
from enclosure.geometry.zoning import Graded, Zones, grid_shape, is_grid, zone_count
from enclosure.model.layout import Side
from enclosure.model.model import Model
from enclosure.model.names import split_index
from enclosure.thermal.accuracy.grading import (
    MOST_ZONES,
    Zoning,
    count_zones,
    first_zoning,
    numbered_zones,
    with_zoning,
)
from enclosure.thermal.conduction.borders import centres_of
from enclosure.thermal.steady.result import Result
from enclosure.viewfactors.factors import ViewFactors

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


def warn_of_numbered_zones(model: Model) -> None:
    """Warn where the network names one of the automatic zones."""
    automatic = {name for side in model._sides if side.auto for name in (side.name, side.owner)}
    if numbered := [
        name for name in numbered_zones(model) if name not in automatic and split_index(name)[0] in automatic
    ]:
        warn(
            f"With zones = 'auto', the zone {listing(map(repr, numbered))} shrinks and moves with each "
            "refinement. Join the whole surface or an edge, or give the zones."
        )


def _steps(side: Side, fluxes: Floats) -> Iterator[tuple[int | None, Floats]]:
    """Yield each way to refine a side, with the mean squared step from each zone to its neighbours.

    ``fluxes`` has a row for each zone.
    """
    from scipy.spatial import KDTree  # slow to load

    if is_grid(side.zones) and zone_count(side.zones) == len(fluxes):
        for axis in 0, 1:
            if grid_shape(side.zones)[axis] > 1:
                squares = (np.diff(fluxes.reshape(*grid_shape(side.zones), -1), axis=axis) ** 2).sum(axis=2)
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
        elif isinstance(zones, Graded):
            halved = [
                tuple(np.union1d(each, np.convolve(each, [0.5, 0.5], "valid")).tolist()) for each in (zones.u, zones.v)
            ]
            finer[name] = Graded(zones.u if axis == 1 else halved[0], zones.v if axis == 0 else halved[1])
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
    zoning = first_zoning(model)
    warn_of_numbered_zones(model)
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
        if count_zones(model, finer) > max(MOST_ZONES, 2 * count_zones(model, dict.fromkeys(zoning, 1))):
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


def _attempt(solve: Callable[[Model], Result], model: Model) -> tuple[Result, list[str]]:
    """Solve a model and return its warnings with the result, since only those of the last attempt are of use."""
    with gathering_warnings() as notes:
        return solve(model), notes
