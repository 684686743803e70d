"""Loads of unit strength around an orbit, at as many times as it takes to draw them with straight lines."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from enclosure.arrays import Floats
from enclosure.orbit.attitude import Attitude
from enclosure.orbit.craft import Craft
from enclosure.orbit.planet import Belt, Globe
from enclosure.orbit.sunlight import sunlight
from enclosure.orbit.views import shade
from enclosure.parallel.pool import WorkerPool

MOST_HALVINGS = 8
MOST_VALUES = 1e7  # times by zones, beyond which no step is halved

_FIRST_STEPS = 36
_STEPS_PER_TURN = 12  # of a spin, at first
_AT_ONCE = 1 << 22  # beams times zones
_SPOT_CHECKS = 7  # times at which the planet's light is found twice, for its error
_PROBES = np.vstack([np.eye(3), -np.eye(3)])


class LoadTable(NamedTuple):
    times: Floats
    values: Floats  # (..., times, zones)
    error: Floats  # by side: the worst at any time, in the terms of tol
    mean_error: Floats  # (..., sides): a bound on that of the mean over time, in the unit of the values
    notes: tuple[str, ...] = ()  # warnings that it is wrong in other ways

    @property
    def nbytes(self) -> int:
        return self.values.nbytes

    def at(self, times: Floats) -> Floats:
        """Interpolate. Where the table jumps, the first of two equal ``times`` gets the value before the jump."""
        if np.array_equal(times, self.times):
            return self.values
        values = interpolated(self.times, self.values, times)
        jumps = np.flatnonzero(np.diff(self.times) == 0)
        values[..., np.searchsorted(times, self.times[jumps]), :] = self.values[..., jumps, :]
        return values


def common_times(tables: Sequence[LoadTable]) -> Floats:
    """Return the times of the first table, with those of the others that do not all but coincide with one."""
    times = tables[0].times
    for table in tables[1:]:
        extra = table.times[np.abs(table.times[:, None] - times).min(axis=1) > 1e-9 * times[-1]]
        times = np.insert(times, np.searchsorted(times, extra), extra)
    return times


def interpolated(known: Floats, values: Floats, times: Floats) -> Floats:
    """Between the rows of (..., known, columns). Where a time stands twice, its second row holds."""
    after = np.searchsorted(known, times, "right").clip(1, len(known) - 1)
    share = ((times - known[after - 1]) / np.diff(known)[after - 1])[:, None]
    between: Floats = values[..., after - 1, :] * (1 - share) + values[..., after, :] * share
    return between


def time_mean(times: Floats, values: Floats) -> Floats:
    """Average (..., times, columns) over the period."""
    mean: Floats = np.diff(times) @ (values[..., :-1, :] + values[..., 1:, :]) / (2 * times[-1])
    return mean


def stepping_error(times: Floats, values: Floats) -> Floats:
    """Bound the error that straight lines leave in the mean of (..., times, columns), by how they bend at each time.

    Where the slope changes by s, a step of width h misses at most s h^2 / 8, which is if all of it is one kink.
    """
    width = np.diff(times)
    slope = np.diff(values, axis=-2) / np.where(width > 0, width, np.inf)[:, None]
    bend = np.abs(slope - np.roll(slope, 1, axis=-2))
    before = np.roll(width, 1)
    is_jump = (width == 0) | (before == 0)
    error: Floats = (~is_jump * (width**2 + before**2) / 2) @ bend / 8 / times[-1]
    return error


def first_times(attitude: Attitude) -> Floats:
    """Equal steps of angle; and of time too, wherever those leave long gaps."""
    path = attitude.path
    given = attitude.orbit.positions
    times = path.times(np.linspace(0, 2 * np.pi, (given or _FIRST_STEPS) + 1))
    times[-1] = path.period
    if given is None:
        longest = path.period / max(_FIRST_STEPS, _STEPS_PER_TURN * attitude.turns)
        parts = np.ceil(np.diff(times) / longest - 1e-6).astype(int)
        stretches = [np.linspace(times[k], times[k + 1], count, endpoint=False) for k, count in enumerate(parts)]
        times = np.concatenate([*stretches, times[-1:]])
    return times


def _with(times: Floats, extra: Floats) -> Floats:
    """The extra times take the place of inner ones that all but coincide with them."""
    apart = np.abs(times[:, None] - extra).min(axis=1, initial=np.inf) > 1e-9 * times[-1]
    apart[[0, -1]] = True
    return np.union1d(times[apart], extra)


def allowed_bulge(tol: float, halving: int) -> float:
    """With its middle kept, a smooth step is off by a sixth of its bulge, and all of them add up."""
    return 2 * tol * min(1 << halving, 3)


def follow(
    times: Floats, find: Callable[[Floats], Floats], measure: Callable[[Floats], Floats], tol: float | None
) -> tuple[Floats, Floats]:
    """Halve the steps until straight lines give the mean over each of the first ones within ``tol``."""
    values = find(times)
    steps = np.arange(len(times) - 1 if tol else 0)
    for halving in range(MOST_HALVINGS):
        if tol is None or not len(steps) or values.size > MOST_VALUES:
            break
        found = find(middles := (times[steps] + times[steps + 1]) / 2)
        bulge = np.abs(measure(found - (values[steps] + values[steps + 1]) / 2)).max(axis=1)
        times = np.insert(times, steps + 1, middles)
        values = np.insert(values, steps + 1, found, axis=0)
        rough = (steps + np.arange(len(steps)))[bulge > allowed_bulge(tol, halving)]
        steps = np.column_stack([rough, rough + 1]).ravel()
    return times, values


def spin_phases(tol: float) -> int:
    """Return the phases of an averaged spin, enough to draw a cosine that is cut off at zero."""
    return min(12 * int(np.ceil(0.18 / np.sqrt(tol))), 720)


def by_day(attitude: Attitude, tabulate: Callable[[Floats], tuple[Floats, Floats]]) -> tuple[Floats, Floats]:
    """Tabulate each sunlit stretch from its first times. The eclipse is dark, and at its ends the times stand twice."""
    eclipse = attitude.path.eclipse
    times = _with(first_times(attitude), np.array(eclipse or ()))
    if eclipse is None:
        times, values = tabulate(times)
    else:
        before, after = (tabulate(times[day]) for day in (times <= eclipse[0], times >= eclipse[1]))
        times = np.concatenate([before[0], eclipse, after[0]])
        values = np.concatenate([before[1], np.zeros((2, before[1].shape[1])), after[1]])
    values[-1] = values[0]
    return times, values


def fixed_sun_table(craft: Craft, toward: Floats, tol: float, pool: WorkerPool) -> LoadTable:
    flux, shadow_error, facing_error = sunlight(craft, toward[None], tol, pool)
    return LoadTable(np.zeros(1), flux, shadow_error[0], shadow_error[0] + facing_error[0])


def sun_table(craft: Craft, attitude: Attitude, tol: float, pool: WorkerPool) -> LoadTable:
    """Tabulate the direct sunlight."""
    path = attitude.path
    worst = []
    errors = []  # (times, sides), of the mean over a spin

    def find(times: Floats) -> Floats:
        beams = attitude.rotations(times, spin_phases(tol)) @ path.sun
        distinct, row = np.unique(np.round(beams.reshape(len(times), -1), 14) + 0.0, axis=0, return_inverse=True)
        flux = np.empty((len(distinct), len(craft.area)))
        error = np.empty((len(distinct), len(craft.names)))
        step = _AT_ONCE // (len(craft.area) * beams.shape[1]) + 1
        for part in (slice(start, start + step) for start in range(0, len(distinct), step)):
            light = sunlight(craft, distinct[part].reshape(-1, 3), tol, pool)
            by_phase = light.flux.reshape(-1, beams.shape[1], len(craft.area))
            flux[part] = by_phase.mean(axis=1)
            of_phases = np.abs(craft.by_side(flux[part] - by_phase[:, ::2].mean(axis=1)))
            of_curves = (light.shadow_error + light.facing_error).reshape(len(by_phase), beams.shape[1], -1)
            error[part] = of_phases + of_curves.mean(axis=1)
            worst.append(light.shadow_error.max(axis=0))
        errors.append(error[row.ravel()])
        return flux[row.ravel()]

    within = None if attitude.orbit.positions else tol
    times, values = by_day(attitude, lambda day: follow(day, find, craft.by_side, within))
    mean_error = np.concatenate(errors).mean(axis=0) * (1 - path.eclipse_fraction)
    return LoadTable(times, values, np.max(worst, axis=0), mean_error + stepping_error(times, craft.by_side(values)))


def planet_table(craft: Craft, attitude: Attitude, belts: tuple[Belt, ...], tol: float, pool: WorkerPool) -> LoadTable:
    """Tabulate the view of the planet, its infrared and its albedo. A cube with a clear view chooses the times."""
    path = attitude.path
    phases = spin_phases(tol) // 3
    steps = int(np.clip(np.ceil(0.18 / np.sqrt(tol)), 4, 32))

    def globes(times: Floats) -> list[Globe]:
        angles = path.angles(times)
        return [
            Globe(belts, path.sun, *place)
            for place in zip(path.zeniths(angles), path.distances(angles).tolist(), strict=True)
        ]

    def clear(globe: Globe, rotations: Floats, normals: Floats, steps: int = steps) -> Floats:
        loads: Floats = (
            globe.clear((normals @ rotations).reshape(-1, 3), steps).reshape(3, len(rotations), -1).mean(axis=1)
        )
        return loads

    def on_cube(times: Floats) -> Floats:
        poses = zip(globes(times), attitude.rotations(times, phases), strict=True)
        return np.array([clear(*pose, _PROBES).ravel() for pose in poses])

    times = first_times(attitude)
    if attitude.orbit.positions is None:
        nearest = path.latus / (1 + path.eccentricity)
        times, _ = follow(times, on_cube, lambda bulge: bulge * nearest**2, tol)
    blur = 9 if path.latus / (1 - path.eccentricity) < 3 else 1  # a near planet sets gently, so fewer normals serve
    seen = globes(times[:-1])
    rotations = attitude.rotations(times[:-1], phases)
    facing = craft.facing(tol * blur)
    loads = np.empty((3, len(times), len(craft.area)))

    def fill(time: int) -> None:
        loads[:, time] = facing.means(clear(seen[time], rotations[time], facing.normals))

    def quadrature_error(time: int) -> Floats:
        """Compare with half the phases, normals and points on the planet."""
        rough = craft.facing(4 * tol * blur)
        again = rough.means(clear(seen[time], rotations[time, ::2], rough.normals, steps // 2))
        return np.abs(craft.by_side(again - loads[:, time]))

    pool.each(fill, range(len(seen)), "Adding up the planet's light")
    loads[:, -1] = loads[:, 0]
    checked = np.unique(np.arange(_SPOT_CHECKS) * len(seen) // _SPOT_CHECKS)
    mean_error = np.mean([quadrature_error(time) for time in checked], axis=0)
    unshaded = craft.by_side(loads)
    error = shade(craft, seen, rotations, loads[:, :-1], tol, pool)
    loads[:, -1] = loads[:, 0]
    # That error is the worst of any kind at any time. Elsewhere it is taken to follow the unshaded light.
    share = time_mean(times, unshaded) / np.maximum(unshaded.max(axis=(0, 1)), 1e-300)
    mean_error += share * error / min(globe.distance for globe in seen) ** 2
    return LoadTable(times, loads, error, mean_error + stepping_error(times, craft.by_side(loads)))
