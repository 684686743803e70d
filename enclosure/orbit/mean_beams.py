"""The mean light of the Sun and the planet, as parallel beams that rays can sample."""

import numpy as np

from enclosure.arrays import Floats, unit
from enclosure.model.model import Model
from enclosure.orbit.attitude import Attitude
from enclosure.orbit.planet import ALBEDO, INFRARED, Belt, Globe, belts_by_band, belts_of
from enclosure.orbit.trajectory import Trajectory, solar_flux

_BEAMS = 8192
_SUN_TIMES = 720
_PLANET_TIMES = 12
_PLANET_STEPS = 4  # fewer directions than these thousand do not show how deep the light falls into a cavity
_PHASES = 7  # of an averaged spin


def mean_beams(model: Model) -> list[Floats | None]:
    """Return the beams of each infrared band and then those of sunlight, or None for a band that is dark.

    Each row points toward a source, and then has a flux (W/m^2). The light over time is the mean of the rows.
    """
    if model.orbit is None:
        sun = model.sun
        solar = None if sun is None else np.append(unit(np.array(sun.direction, float)), sun.flux)[None]
        return [*(None for _ in model._infrared_mirrors), solar]
    orbit = model.orbit
    attitude = Attitude(orbit, Trajectory.of(orbit))
    belts, _, albedo = belts_of(orbit)
    infrared = [_planet(attitude, pattern, INFRARED, flux) for pattern, flux in belts_by_band(orbit, model.band_edges)]
    solar = np.vstack([_sun(attitude), _planet(attitude, belts, ALBEDO, albedo * solar_flux(orbit))])
    return [_drawn(beams) for beams in (*infrared, solar)]


def _times(attitude: Attitude, count: int) -> Floats:
    return (np.arange(count) + 0.5) * attitude.path.period / count


def _sun(attitude: Attitude) -> Floats:
    """Return beams whose sum is the mean direct sunlight."""
    times = _times(attitude, _SUN_TIMES)
    entry, leaving = attitude.path.eclipse or (0.0, 0.0)
    toward = attitude.rotations(times[(times < entry) | (times > leaving)], _PHASES) @ attitude.path.sun
    flux = solar_flux(attitude.orbit) / (_SUN_TIMES * toward.shape[1])
    return np.insert(toward.reshape(-1, 3), 3, flux, axis=1)


def _planet(attitude: Attitude, belts: tuple[Belt, ...], kind: int, flux: float) -> Floats:
    """Return beams whose sum is the mean of one kind of light from the planet."""
    path = attitude.path
    times = _times(attitude, _PLANET_TIMES)
    angles = path.angles(times)
    poses = zip(path.zeniths(angles), path.distances(angles).tolist(), attitude.rotations(times, _PHASES), strict=True)
    beams = []
    for zenith, distance, rotations in poses:
        toward, strengths = Globe(belts, path.sun, zenith, distance).beams(_PLANET_STEPS)
        share = flux * strengths[kind] / (_PLANET_TIMES * len(rotations))
        beams += [np.column_stack([(rotation @ toward).T, share]) for rotation in rotations]
    return np.vstack(beams)


def _drawn(beams: Floats) -> Floats | None:
    """Draw beams of equal flux, whose mean is the sum of these."""
    running = np.cumsum(beams[:, 3])
    if running[-1] <= 0:
        return None
    drawn: Floats = beams[np.searchsorted(running, (np.arange(_BEAMS) + 0.5) / _BEAMS * running[-1])]
    drawn[:, 3] = running[-1]
    return drawn
