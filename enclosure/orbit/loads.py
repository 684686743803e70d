"""What arrives directly at each zone from the Sun and the planet."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from enclosure.arrays import Floats, offsets, unit
from enclosure.errors import ModelError, listing, warn
from enclosure.model.environment import Orbit, Planet, Sun
from enclosure.model.model import Model
from enclosure.orbit.attitude import Attitude
from enclosure.orbit.craft import Craft
from enclosure.orbit.memo import cached
from enclosure.orbit.planet import Belt, belts_of
from enclosure.orbit.sunlight import sunlight
from enclosure.orbit.timeline import planet_table, sun_table
from enclosure.orbit.trajectory import Trajectory, solar_flux
from enclosure.parallel.pool import Progress, WorkerPool
from enclosure.viewfactors.factors import ViewFactors
from enclosure.viewfactors.reuse import key_of


class Loads(NamedTuple):
    """Tables over one period, to be interpolated linearly. Fluxes are W/m^2 of exposed area, before reflections."""

    period: float  # s; infinite under a fixed Sun, when there is one row
    times: Floats  # from 0 to the period; a time stands twice where the loads jump
    solar: Floats  # (times, zones)
    albedo: Floats
    planet_ir: Floats
    planet_view: Floats  # the part of the zone's `space` that the planet takes from deep space
    planet_ir_by_band: Floats  # (infrared bands, times, zones); ``planet_ir`` is their sum
    planet_view_by_band: Floats  # likewise, with what is seen of the planet in each band's mirrors and windows
    eclipse_fraction: float
    converged: bool = True  # whether they are within `tol`; a warning has said where not


class _UnitLoads(NamedTuple):
    """Loads of unit strength, by the model's zones."""

    period: float
    times: Floats
    values: Floats  # (4, times, zones), in the order of Loads
    eclipse_fraction: float
    error: Floats  # by side
    notes: list[str]

    @property
    def nbytes(self) -> int:
        return self.values.nbytes


def external_loads(
    model: Model,
    factors: ViewFactors,
    *,
    tol: float = 1e-3,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Loads | None:
    """Return the loads on the rows of ``factors``, or None for a model with neither Sun nor orbit.

    Each surface's mean flux is within ``tol`` of the most that the source can give. What has been found for a
    geometry is kept, so that other optics, fluxes and orbits cost little.
    """
    if (source := model.orbit or model.sun) is None:
        return None
    _need_shapes(model)
    geometry = key_of(model, 0.0, "loads")
    belts: tuple[Belt, ...] = ()
    if isinstance(source, Orbit):
        belts, infrared, albedo = belts_of(source)
        flux = solar_flux(source)
        strengths = [flux, flux * albedo, infrared, 1.0]
        source = _geometry_only(source)
    else:
        strengths = [source.flux, 0.0, 0.0, 0.0]
        source = Sun(source.direction)

    def find() -> _UnitLoads:
        with WorkerPool(threads, progress) as pool:
            pool.report("Casting shadows", 0.0)
            craft = cached(geometry, lambda: Craft(model))
            if isinstance(source, Sun):
                return _under(source, craft, tol, pool)
            return _around(source, belts, craft, geometry, tol, pool)

    found = cached((geometry, source, belts, tol), find)
    short = _shortfall(model, found.error, tol)
    for note in found.notes + short:
        warn(note)
    values = _per_exposed_area(_by_rows(model, factors, found.values), factors) * np.array(strengths)[:, None, None]
    solar, reflected, emitted, view = values
    tables = solar, reflected, emitted, view, emitted[None], view[None]
    return Loads(found.period, found.times.copy(), *tables, found.eclipse_fraction, not short)


def _per_exposed_area(values: Floats, factors: ViewFactors) -> Floats:
    """Return the loads per exposed area, where all light falls. Errors must not make a sliver too bright."""
    if not factors.hidden.any():
        return values
    least = np.where(factors.buried, np.inf, 1 - factors.hidden)
    solar, view = values[0], values[3]
    exposed: Floats = np.maximum(least, np.array([solar, view, view, view]).clip(max=1))
    return values / exposed


def _geometry_only(orbit: Orbit) -> Orbit:
    """Return the orbit without what only scales the loads or paints the planet."""
    planet = Planet(radius=orbit.planet.radius, gm=orbit.planet.gm)
    return replace(orbit, solar_flux=None, albedo=0.0, planet_ir=None, planet=planet)


def _under(sun: Sun, craft: Craft, tol: float, pool: WorkerPool) -> _UnitLoads:
    values = np.zeros((4, 1, len(craft.area)))
    values[0], error = sunlight(craft, unit(np.array([sun.direction])), tol, pool)
    return _UnitLoads(np.inf, np.zeros(1), values, 0.0, error, [])


def _around(
    orbit: Orbit, belts: tuple[Belt, ...], craft: Craft, geometry: str, tol: float, pool: WorkerPool
) -> _UnitLoads:
    path = Trajectory.of(orbit)
    attitude = Attitude(orbit, path)
    sun = cached((geometry, orbit, tol), lambda: sun_table(craft, attitude, tol, pool))
    planet = planet_table(craft, attitude, belts, tol, pool)
    extra = planet.times[np.abs(planet.times[:, None] - sun.times).min(axis=1) > 1e-9 * path.period]
    places = np.searchsorted(sun.times, extra)
    times = np.insert(sun.times, places, extra)
    solar = np.insert(sun.values, places, sun.at(extra), axis=0)
    values = np.concatenate([solar[None], planet.at(times)[::-1]])
    return _UnitLoads(
        path.period,
        times,
        values,
        path.eclipse_fraction,
        np.maximum(sun.error, planet.error),
        attitude.notes() + _height_notes(orbit),
    )


def _height_notes(orbit: Orbit) -> list[str]:
    lowest = orbit._apsides()[0] - orbit.planet.radius
    if lowest >= (100e3 if orbit.planet._is_earth() else 1e-3 * orbit.planet.radius):
        return []
    if lowest < 1e-4:  # "250 nm", which had its warning when it was read
        return []
    return [f"The orbit passes only {lowest:g} m above the ground. A plain number is metres: for km, write '400 km'."]


def _need_shapes(model: Model) -> None:
    if bare := [repr(side.name) for side in model._sides if side.shape is None]:
        raise ModelError(
            f"Sunlight cannot be found on {listing(bare)} without a shape. Give each surface one, or remove the Sun "
            "and apply what it gives as power."
        )


def _shortfall(model: Model, error: Floats, tol: float) -> list[str]:
    worst = [f"'{model._sides[k].name}' ({error[k]:.1e})" for k in np.argsort(-error, kind="stable") if error[k] > tol]
    return (
        [f"The loads from Sun and planet are not within tol {tol:g} on {listing(worst)}. Raise tol."] if worst else []
    )


def _by_rows(model: Model, factors: ViewFactors, values: Floats) -> Floats:
    """Return the loads by row. Supplied factors have their own order, and may have one row for a whole surface."""
    if factors._fingerprint == model._fingerprint and len(factors.area) == values.shape[-1]:
        return values
    out = np.zeros((*values.shape[:-1], len(factors.area)))
    starts = offsets(np.array([len(side.patch.areas) for side in model._sides]))
    for side, start in zip(model._sides, starts[:-1], strict=True):
        rows = np.flatnonzero(factors._side == factors._directory.members(side.name)[0])
        areas = side.patch.areas
        own = values[..., start : start + len(areas)]
        if len(rows) not in (1, len(areas)):
            raise ModelError(
                f"'{side.name}' has {len(rows)} rows in the view factors, but its shape has {len(areas)} zones, so "
                f"sunlight cannot be placed on them. Give it zones = {len(rows)}."
            )
        out[..., rows] = own if len(rows) > 1 else (own @ areas / areas.sum())[..., None]
    return out
