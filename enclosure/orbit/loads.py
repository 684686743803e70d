"""What arrives at each zone from the Sun and the planet, directly or by way of mirrors and windows."""

from typing import NamedTuple

import numpy as np

from enclosure.arrays import Floats, offsets, sum_by
from enclosure.errors import ModelError, listing, warn
from enclosure.model.environment import Orbit, Sun
from enclosure.model.model import Model
from enclosure.orbit.attitude import Attitude
from enclosure.orbit.lighting import Light, Lighting
from enclosure.orbit.planet import ALBEDO, INFRARED, VIEW, belts_by_band, belts_of
from enclosure.orbit.timeline import common_times
from enclosure.orbit.trajectory import Trajectory, solar_flux
from enclosure.parallel.pool import Progress, WorkerPool
from enclosure.viewfactors.factors import ViewFactors


class Loads(NamedTuple):
    """Tables over one period, to be interpolated linearly.

    Fluxes are W/m^2 of exposed area, before any diffuse reflection. Every arrival by a mirror or a window counts.
    """

    period: float  # s; infinite under a fixed Sun, when there is one row
    times: Floats  # from 0 to the period; a time stands twice where the loads jump
    solar: Floats  # (times, zones)
    albedo: Floats
    planet_ir: Floats
    planet_view: Floats  # the part of the zone's geometric `space` that the planet takes from deep space
    planet_ir_by_band: Floats  # (infrared bands, times, zones); ``planet_ir`` is their sum
    planet_view_by_band: Floats  # likewise, with what is seen of the planet in each band's mirrors and windows
    eclipse_fraction: float
    solar_error: Floats  # by side of the factors: a bound on the error of the time mean of sunlight plus albedo, W/m^2
    planet_ir_error: Floats  # likewise
    converged: bool = True  # whether they are within `tol`; a warning has said where not


def external_loads(
    model: Model,
    factors: ViewFactors,
    *,
    tol: float = 1e-3,
    seed: int = 0,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Loads | None:
    """Return the loads on the rows of ``factors``, or None for a model with neither Sun nor orbit.

    Each surface's mean flux is within ``tol`` of the most that the source can give, or of itself in concentrated
    light. What has been found is kept, so that other fluxes and orbits, and optics that move no ray, cost little.
    """
    if (source := model.orbit or model.sun) is None:
        return None
    _need_shapes(model)
    with WorkerPool(threads, progress) as pool:
        lighting = Lighting(model, tol, seed, pool)
        if isinstance(source, Sun):
            loads, lights = _under(source, model, factors, lighting)
        else:
            loads, lights = _around(source, model, factors, lighting)
    tables = [table for light in lights for table in light.tables]
    short = _shortfall(model, np.max([table.error for table in tables], axis=0), tol)
    short += [note for table in tables for note in table.notes]
    for note in short:
        warn(note)
    return loads._replace(converged=not short)


def _under(sun: Sun, model: Model, factors: ViewFactors, lighting: Lighting) -> tuple[Loads, list[Light]]:
    light = lighting.fixed_sun(sun)
    times = np.zeros(1)
    solar = sun.flux * _arriving(light, times, model, factors)
    dark = np.zeros_like(solar)
    by_band = np.zeros((len(model._infrared_mirrors), *solar.shape))
    error = sun.flux * _mean_error(light, model, factors)
    return Loads(np.inf, times, solar, dark, dark, dark, by_band, by_band, 0.0, error, 0 * error), [light]


def _around(orbit: Orbit, model: Model, factors: ViewFactors, lighting: Lighting) -> tuple[Loads, list[Light]]:
    path = Trajectory.of(orbit)
    for note in Attitude(orbit, path).notes() + _height_notes(orbit):
        warn(note)
    belts, _, albedo = belts_of(orbit)
    patterns, strengths = zip(*belts_by_band(orbit, model.band_edges), strict=True)
    sun = lighting.sun(orbit)
    planet = lighting.planet(orbit, belts, model._solar_mirrors)
    bands = [lighting.planet(orbit, *band) for band in zip(patterns, model._infrared_mirrors, strict=True)]
    lights = [sun, planet, *bands]
    times = common_times([table for light in lights for table in light.tables]).copy()

    unmirrored = _arriving(planet._replace(mirrored=None), times, model, factors)

    def from_planet(light: Light) -> Floats:
        is_plain = light.direct is planet.direct and light.mirrored is None
        return unmirrored if is_plain else _arriving(light, times, model, factors)

    seen = [from_planet(band) for band in bands]
    infrared = np.array([strength * band[INFRARED] for strength, band in zip(strengths, seen, strict=True)])
    solar_error = _mean_error(sun, model, factors) + albedo * _mean_error(planet, model, factors)[ALBEDO]
    loads = Loads(
        period=path.period,
        times=times,
        solar=solar_flux(orbit) * _arriving(sun, times, model, factors),
        albedo=solar_flux(orbit) * albedo * from_planet(planet)[ALBEDO],
        planet_ir=infrared.sum(axis=0),
        planet_view=unmirrored[VIEW].copy(),
        planet_ir_by_band=infrared,
        planet_view_by_band=np.array([band[VIEW] for band in seen]),
        eclipse_fraction=path.eclipse_fraction,
        solar_error=solar_flux(orbit) * solar_error,
        planet_ir_error=np.array(strengths) @ [_mean_error(band, model, factors)[INFRARED] for band in bands],
    )
    return loads, lights


def _arriving(light: Light, times: Floats, model: Model, factors: ViewFactors) -> Floats:
    """Return all of a light at these times, per exposed area of each row of the ``factors``."""
    direct = light.direct.at(times)
    arriving = _by_rows(model, factors, direct)
    exposed = np.where(factors.buried, np.inf, 1 - factors.hidden)
    if factors.hidden.any():
        # Errors must not make a sliver brighter than the source.
        brightest = arriving[VIEW] if arriving.ndim == 3 else arriving
        arriving = arriving / np.maximum(exposed, brightest.clip(max=1))
    if light.mirrored is None:
        return arriving
    mirrored = _within_supply(light.mirrored.at(times), direct, model, light.mirrors.stopped)
    return arriving + _by_rows(model, factors, mirrored) / exposed


def _mean_error(light: Light, model: Model, factors: ViewFactors) -> Floats:
    """Return the error of a light's time mean, per exposed area of each side of the ``factors``."""
    error = np.sum([table.mean_error for table in light.tables], axis=0)
    places = [factors._directory.members(side.name)[0] for side in model._sides]
    exposed = sum_by(factors._side, factors.area * (1 - factors.hidden) * ~factors.buried, 0)
    scale = sum_by(factors._side, factors.area, 0) / np.where(exposed > 0, exposed, np.inf)
    scaled: Floats = error[..., np.argsort(places)] * scale
    return scaled


def _within_supply(mirrored: Floats, direct: Floats, model: Model, stopped: Floats) -> Floats:
    """Dim the mirrored light where its errors would let the zones stop more than the mirrors and windows pass on."""
    areas = [side.patch.areas for side in model._sides]
    area = np.concatenate(areas)
    stopping = area * np.repeat(stopped, [len(each) for each in areas])
    supply = direct @ (area - stopping)
    taken = mirrored @ stopping
    dimmed: Floats = mirrored * np.divide(supply, taken, out=np.ones_like(taken), where=taken > supply)[..., None]
    return dimmed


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
