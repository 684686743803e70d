"""Mirrored light of unit strength, under a fixed Sun or around an orbit."""

from collections.abc import Callable

import numpy as np

from enclosure.arrays import Floats, Ints
from enclosure.errors import listing
from enclosure.orbit.attitude import Attitude
from enclosure.orbit.mirrored.estimate import Estimator, SampledFlux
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
    stepping_error,
    time_mean,
)

_MOMENTS = np.linspace(0, 1, 65)  # of a step; between them the Sun is taken to move in a straight line
_NOTABLE = 0.05  # of a side's mirrored sunlight


def fixed_sun_table(estimator: Estimator, toward: Floats) -> LoadTable:
    sun = MirroredSun(estimator, in_orbit=False)
    track = toward[None, None]
    flux, error, noise = sun.flux(track)
    return LoadTable(np.zeros(1), flux, error, noise[0], _point_sun_notes(estimator, sun, track))


def _point_sun_notes(estimator: Estimator, sun: MirroredSun, tracks: Floats) -> tuple[str, ...]:
    """Return a warning if it matters, along one of these tracks, that the Sun is taken for a point."""
    if estimator.is_common:
        return ()
    point, disc, noise = sun.blur(tracks)
    excess = np.abs(point - disc) - noise - _NOTABLE * np.maximum(point, 1)
    names = estimator.scene.craft.names
    sides = [
        f"'{names[side]}' gets {point[row, side]:.3g} suns where it would get {disc[row, side]:.3g}"
        for side, row in enumerate(excess.argmax(axis=0))
        if excess[row, side] > 0
    ]
    if not sides:
        return ()
    return (
        "The Sun is taken for a point, but its real width of half a degree would blur what the mirrors throw: "
        f"{listing(sides)}. A receiver or a mirror is too small for its distance. Make it wider than a hundredth of "
        "that, or apply the sunlight as a power.",
    )


def _steps(times: Floats, steps: Ints) -> Floats:
    """Return the moments (steps, moments) of these steps."""
    moments: Floats = times[steps, None] + np.diff(times)[steps, None] * _MOMENTS
    return moments


def _follow_means(
    times: Floats, means: Floats, find: Callable[[Floats], Floats], by_side: Callable[[Floats], Floats], tol: float
) -> tuple[Floats, Floats]:
    """Halve the steps until straight lines give the ``means`` over them. ``find`` averages over each row of times.

    A focus can sweep over a receiver between any two samples, and bring most of its heat. The means do not miss it.
    """
    values = find(times[:, None])
    steps = np.arange(len(times) - 1)
    for halving in range(MOST_HALVINGS):
        if not len(steps) or values.size > MOST_VALUES:
            break
        middles = (times[steps] + times[steps + 1]) / 2
        found = find(_steps(times, steps)) if halving else means.copy()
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


def _with_means(times: Floats, values: Floats, means: Floats) -> tuple[Floats, Floats]:
    """Halve each step once, with the middle that gives it its mean. That serves derivatives, which need only means."""
    after = np.arange(1, len(times))
    middles = 2 * means - (values[:-1] + values[1:]) / 2
    return np.insert(times, after, (times[:-1] + times[1:]) / 2), np.insert(values, after, middles, axis=0)


def _tol_in_time(estimator: Estimator, attitude: Attitude) -> float | None:
    """Given positions are never halved. With common rays each step is halved once, whatever the optics."""
    if attitude.orbit.positions:
        return None
    return np.inf if estimator.is_common else estimator.tol


def sun_table(estimator: Estimator, attitude: Attitude) -> LoadTable:
    sun = MirroredSun(estimator, in_orbit=True, spin=attitude.averaged_axis)
    by_side = estimator.scene.craft.by_side
    found: list[SampledFlux] = []
    energies = []

    def tracks(times: Floats) -> Floats:
        return (attitude.rotations(times.ravel(), 1) @ attitude.path.sun).reshape(*times.shape, 3)

    def find(times: Floats) -> Floats:
        found.append(sun.flux(tracks(times)))
        return found[-1].flux

    def tabulate(times: Floats) -> tuple[Floats, Floats]:
        means = find(_steps(times, np.arange(len(times) - 1)))
        energies.append(np.diff(times) @ by_side(means))
        if attitude.orbit.positions:
            return times, find(times[:, None])
        if estimator.is_common:
            return _with_means(times, find(times[:, None]), means)
        return _follow_means(times, means, find, by_side, estimator.tol)

    times, values = by_day(attitude, tabulate)
    true_mean = np.sum(energies, axis=0) / attitude.path.period
    mean = time_mean(times, by_side(values))
    brightest = times[np.unique(by_side(values).argmax(axis=0)[mean > 0])]
    notes = _missed_focus_notes(estimator, attitude, mean, true_mean)
    if len(brightest):
        notes += _point_sun_notes(estimator, sun, tracks(brightest[:, None]))
    noise = np.concatenate([each.noise for each in found]).mean(axis=0) * (1 - attitude.path.eclipse_fraction)
    error = np.max([each.error for each in found], axis=0)
    return LoadTable(times, values, error, noise + np.abs(mean - true_mean), notes)


def _missed_focus_notes(estimator: Estimator, attitude: Attitude, mean: Floats, true_mean: Floats) -> tuple[str, ...]:
    """Return a warning if the table's mean over the orbit, by side, is far from the true one."""
    is_missed = np.abs(mean - true_mean) > np.maximum(_NOTABLE * true_mean, 2 * estimator.tol)
    names = estimator.scene.craft.names
    sides = [f"'{names[k]}' gets {mean[k]:.3g} suns for {true_mean[k]:.3g}" for k in np.flatnonzero(is_missed)]
    if not sides:
        return ()
    advice = "Leave out orbit.positions, or raise it." if attitude.orbit.positions else "Try a larger receiver."
    return (
        "Mirrored sunlight changes too quickly for the positions in the orbit, as where a focus sweeps past. On "
        f"average, by way of mirrors and windows, {listing(sides)}. {advice}",
    )


def planet_table(estimator: Estimator, attitude: Attitude, belts: tuple[Belt, ...]) -> LoadTable:
    """Tabulate the view of the planet, its infrared and its albedo."""
    errors = []
    noises = []

    def find(times: Floats) -> Floats:
        flux, error, noise = mirrored_planet(estimator, attitude, belts, times, spin_phases(estimator.tol) // 3)
        errors.append(error)
        noises.append(noise)
        return flux.swapaxes(0, 1)

    def measure(bulge: Floats) -> Floats:
        return estimator.scene.craft.by_side(bulge).reshape(len(bulge), -1) / largest_view(attitude.path)

    times, values = follow(first_times(attitude), find, measure, _tol_in_time(estimator, attitude))
    values[-1] = values[0]
    values = values.swapaxes(0, 1)
    stepping = stepping_error(times, estimator.scene.craft.by_side(values))
    return LoadTable(times, values, np.max(errors, axis=0), np.concatenate(noises, axis=1).mean(axis=1) + stepping)
