"""Mirrored light of unit strength, under a fixed Sun or around an orbit."""

from collections.abc import Callable

import numpy as np

from enclosure.arrays import Floats
from enclosure.orbit.attitude import Attitude
from enclosure.orbit.mirrored.estimate import Estimator
from enclosure.orbit.mirrored.planet import largest_view, mirrored_planet
from enclosure.orbit.mirrored.sun import MirroredSun
from enclosure.orbit.planet import Belt
from enclosure.orbit.timeline import (
    MOST_HALVINGS,
    MOST_VALUES,
    LoadTable,
    allowed_bulge,
    by_day,
    first_times,
    follow,
    spin_phases,
)

_MOMENTS = (np.arange(64) + 0.5) / 64  # within a step, over which its mean is taken


def fixed_sun_table(estimator: Estimator, toward: Floats) -> LoadTable:
    return LoadTable(np.zeros(1), *MirroredSun(estimator, in_orbit=False).flux(toward[None, None]))


def _follow_means(
    times: Floats, find: Callable[[Floats], Floats], by_side: Callable[[Floats], Floats], tol: float | None
) -> tuple[Floats, Floats]:
    """Halve the steps until straight lines give the mean over each. ``find`` takes the mean over each row of times.

    A focus can sweep over a receiver between any two samples, and bring most of its heat. The means do not miss it.
    """
    values = find(times[:, None])
    steps = np.arange(len(times) - 1)
    for halving in range(MOST_HALVINGS):
        if tol is None or not len(steps) or values.size > MOST_VALUES:
            break
        width = times[steps + 1] - times[steps]
        middles = times[steps] + width / 2
        found = find(times[steps, None] + width[:, None] * _MOMENTS)
        miss = np.abs(by_side(found - (values[steps] + values[steps + 1]) / 2)) / np.maximum(by_side(found), 1)
        is_rough = miss.max(axis=1) > allowed_bulge(tol, halving)
        # The mean of a smooth step serves for its middle, which halves what the lines miss.
        if is_rough.any():
            found[is_rough] = find(middles[is_rough, None])
        times = np.insert(times, steps + 1, middles)
        values = np.insert(values, steps + 1, found, axis=0)
        rough = (steps + np.arange(len(steps)))[is_rough]
        steps = np.column_stack([rough, rough + 1]).ravel()
    return times, values


def _tol_in_time(estimator: Estimator, attitude: Attitude) -> float | None:
    """Given positions are never halved. With common rays each step is halved once, whatever the optics."""
    if attitude.orbit.positions:
        return None
    return np.inf if estimator.is_common else estimator.tol


def sun_table(estimator: Estimator, attitude: Attitude) -> LoadTable:
    sun = MirroredSun(estimator, in_orbit=True)
    errors = []

    def find(times: Floats) -> Floats:
        beams = attitude.rotations(times.ravel(), spin_phases(estimator.tol)) @ attitude.path.sun
        flux, error = sun.flux(beams.reshape(len(times), -1, 3))
        errors.append(error)
        return flux

    tol = _tol_in_time(estimator, attitude)
    times, values = by_day(attitude, lambda day: _follow_means(day, find, estimator.scene.craft.by_side, tol))
    return LoadTable(times, values, np.max(errors, axis=0))


def planet_table(estimator: Estimator, attitude: Attitude, belts: tuple[Belt, ...]) -> LoadTable:
    """Tabulate the view of the planet, its infrared and its albedo."""
    errors = []

    def find(times: Floats) -> Floats:
        flux, error = mirrored_planet(estimator, attitude, belts, times, spin_phases(estimator.tol) // 3)
        errors.append(error)
        return flux.swapaxes(0, 1)

    def measure(bulge: Floats) -> Floats:
        return estimator.scene.craft.by_side(bulge).reshape(len(bulge), -1) / largest_view(attitude.path)

    times, values = follow(first_times(attitude), find, measure, _tol_in_time(estimator, attitude))
    values[-1] = values[0]
    return LoadTable(times, values.swapaxes(0, 1), np.max(errors, axis=0))
