"""``zones = "auto"``: refining zones where radiosity or temperature varies, until the heat flows settle."""

import warnings
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, fields, replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from enclosure.arrays import Floats
from enclosure.errors import EnclosureWarning, listing, warn
from enclosure.geometry.mesh import Mesh
from enclosure.geometry.revolved import CurvedPatch
from enclosure.geometry.sections import Section
from enclosure.geometry.zoning import Zones, zone_count
from enclosure.model.layout import Side
from enclosure.model.model import Model
from enclosure.model.tables import surface_from_table, surface_table
from enclosure.thermal.borders import centres_of
from enclosure.thermal.result import Result
from enclosure.viewfactors.factors import ViewFactors

Zoning: TypeAlias = Mapping[str, Zones]  # by the name of a front

MOST_ZONES = 6000
_FIRST = 3  # zones each way: two would hide any variation that is symmetric
_FIRST_CLUSTERS = 12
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
    return any(side.auto for side in model._sides)


def with_zoning(model: Model, zoning: Zoning) -> Model:
    """The model with these zones in place of "auto"."""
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
    with warnings.catch_warnings(action="ignore", category=EnclosureWarning):  # it has said all that before
        return replace(model, surfaces=tuple(surfaces))


def _first_zones(side: Side) -> Zones:
    if isinstance(side.shape, Mesh):
        return "facets" if side.sheet else _FIRST_CLUSTERS  # clusters conduct only roughly
    return _FIRST if isinstance(side.shape, Section) else (_FIRST, _FIRST)


def _steps(side: Side, fluxes: Floats) -> Iterator[tuple[int | None, Floats]]:
    """For each way to refine, the mean squared step from each zone to its neighbours. ``fluxes`` is (zones, k)."""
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
    rows, state, zones = result._system.rows, result._state, result.zones
    sunlight = result._drive.sunlight / rows.factors.area
    fluxes = np.column_stack([zones.radiosity, state.emissivity * state.emission, sunlight])
    totals: dict[tuple[str, int | None], float] = {}
    for side in rows.sides:
        if (front := side.front or side).name in zoning:
            mine = rows.of(side)
            for axis, squares in _steps(front, fluxes[mine]):
                totals[front.name, axis] = totals.get((front.name, axis), 0.0) + float(rows.open_area[mine] @ squares)
    return [Direction(name, axis, total) for (name, axis), total in totals.items()]


def _refined(model: Model, zoning: Zoning, marked: list[Direction]) -> dict[str, Zones]:
    finer = dict(zoning)
    for name, axis, _ in marked:
        if isinstance(zones := finer[name], tuple):
            finer[name] = zones[0] * (1 if axis == 1 else 2), zones[1] * (1 if axis == 0 else 2)
        elif isinstance(zones, int):
            finer[name] = zones * (2 if model.dimensions == 2 else 4)
    return finer


def _as_rings(result: Result, zoning: Zoning, directions: list[Direction], tol: float) -> dict[str, Zones]:
    """Shapes of revolution that are the same all round need no sectors, and rings have closed forms."""
    rows, rings = result._system.rows, dict(zoning)
    for name, axis, indicator in directions:
        side, zones = rows.called(name)[0], zoning[name]
        if axis == 0 and isinstance(side.patch, CurvedPatch) and isinstance(zones, tuple):
            level = max(result.radiosity[name], result.irradiation[name])
            if indicator <= side.patch.areas.sum() * (tol * level) ** 2 and not result._drive.sunlight.any():
                rings[name] = 1, zones[1]
    return rings


def _changes(coarse: Result, fine: Result) -> dict[str, float]:
    """By surface: that of its heat as a share of all that flows, or of its temperature as one of the highest."""
    flowing = (np.abs(fine.zones.heat).sum() + abs(fine.space_heat)) / 2
    flowing = max(flowing, 1e-6 * float(fine.zones.radiosity @ fine.factors.area), 1e-300)
    hottest = max(*fine.temperature.values(), 1e-300)
    changes = {
        name: max(
            abs(fine.heat[name] - coarse.heat[name]) / flowing,
            abs(fine.temperature[name] - coarse.temperature[name]) / hottest,
        )
        for name in fine.heat
    }
    return changes | {"space": max(changes.get("space", 0), abs(fine.space_heat - coarse.space_heat) / flowing)}


def refine_zones(model: Model, tol: float, solve: Callable[[Model], Result]) -> Result:
    """Halving the zones removes three quarters of their error, so the last change is about three times what is left."""
    zoning = {side.name: _first_zones(side) for side in model._sides if side.auto and side.front is None}
    result, notes = _attempt(solve, with_zoning(model, zoning))
    directions = _directions(result, zoning)
    zoning = _as_rings(result, zoning, directions, tol)
    if (simpler := with_zoning(model, zoning)) != result.model:
        result, notes = _attempt(solve, simpler)
    changes, settled = dict.fromkeys(zoning, np.inf), False
    while not settled:
        directions = _directions(result, zoning)
        largest = max((each.indicator for each in directions), default=0.0)
        if largest <= 1e-20 * float(result.zones.radiosity**2 @ result.factors.area):
            settled = True
            break
        marked = [each for each in directions if each.indicator >= _MARKED * largest]
        finer = _refined(model, zoning, marked)
        if _count(model, finer) > max(MOST_ZONES, 2 * _count(model, dict.fromkeys(zoning, 1))):
            break
        coarse, zoning = result, finer
        result, notes = _attempt(solve, with_zoning(model, zoning))
        # What was not refined keeps all its error, which is guessed from its indicator.
        left_out = sum(each.indicator for each in directions) / sum(each.indicator for each in marked) - 1
        changes = {name: change * (1 + 2 * left_out) for name, change in _changes(coarse, result).items()}
        settled = max(changes.values()) <= tol
    for note in notes:
        warn(note)
    if not settled:
        worst = sorted((name for name in changes if changes[name] > tol), key=lambda name: -changes[name])
        warn(
            f"zones = 'auto' stopped at {len(result.factors.area)} zones, before the heat flows settled within tol "
            f"{tol:g}. Still changing: {listing(f'{name!r} ({changes[name]:.2g})' for name in worst)}. Raise tol, or "
            "give the zones."
        )
    result.converged &= settled
    known: dict[str, Any] = {field.name: getattr(result.factors, field.name) for field in fields(ViewFactors)}
    known["converged"] &= settled
    result.factors = Refined(**known, _zoning=zoning)
    return result


def _count(model: Model, zoning: Zoning) -> int:
    asked = [(side, zoning.get((side.front or side).name)) for side in model._sides]
    return sum(len(side.patch.areas) if zones in (None, "facets") else zone_count(zones) for side, zones in asked)


def _attempt(solve: Callable[[Model], Result], model: Model) -> tuple[Result, list[str]]:
    """Also its warnings, since only those of the last attempt are of use."""
    with warnings.catch_warnings(record=True, action="always", category=EnclosureWarning) as caught:
        result = solve(model)
    return result, [str(each.message) for each in caught or () if each.category is EnclosureWarning]
