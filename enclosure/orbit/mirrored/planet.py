"""The planet as it is seen in mirrors and through windows. Rays go back from each side, and serve all times at once."""

import numpy as np

from enclosure.arrays import Floats, Records
from enclosure.kernels.sampling.beams import BELT, POSE, gather_planet
from enclosure.kernels.sampling.records import Sampling
from enclosure.orbit.attitude import Attitude
from enclosure.orbit.mirrored.estimate import Estimator, SampledFlux
from enclosure.orbit.planet import Belt
from enclosure.orbit.trajectory import Trajectory

_BUDGET = 1 << 24  # arrivals for each side
_LEAST_VIEW = 0.01  # tol holds against this view of a planet that is farther away, which few rays would find


def largest_view(path: Trajectory) -> float:
    """Return the view factor to the planet of which ``tol`` is a share."""
    return max(((1 + path.eccentricity) / path.latus) ** 2, _LEAST_VIEW)


def _poses(attitude: Attitude, times: Floats, phases: int) -> Records:
    path = attitude.path
    angles = path.angles(times)
    rotations = attitude.rotations(times, phases)
    poses = np.zeros(rotations.shape[:2], POSE)
    poses["place"] = np.einsum("tpij,tj->tpi", rotations, path.zeniths(angles) * path.distances(angles)[:, None])
    poses["sun"] = rotations @ path.sun
    poses["pole"] = rotations[..., 2]
    poses["time"] = np.arange(len(times))[:, None]
    return poses


def _belt_records(belts: tuple[Belt, ...]) -> Records:
    def stated(value: float | None) -> float:
        return -1.0 if value is None else value

    return np.array(
        [(b.solar, np.cos(b.stop), np.cos(b.start), stated(b.infrared), stated(b.albedo)) for b in belts], BELT
    )


def mirrored_planet(
    estimator: Estimator, attitude: Attitude, belts: tuple[Belt, ...], times: Floats, phases: int
) -> SampledFlux:
    """Return the view of the planet, its relative infrared and its relative albedo, as (3 kinds, times, zones)."""
    scene = estimator.scene
    poses = _poses(attitude, times, phases)
    spin = attitude.averaged_axis
    pattern = _belt_records(belts)

    def of_side(estimator: Estimator, side: int) -> SampledFlux:
        def gather(sampling: Sampling) -> tuple[Floats, int, float]:
            flux = np.zeros((len(sampling.runs), len(times), 3))
            work, lost = gather_planet(scene.walk(side), sampling, poses.ravel(), spin, pattern, flux)
            return flux.T / poses.shape[1], work, lost

        return estimator.from_side(side, gather, largest_view(attitude.path), _BUDGET)

    flux = np.zeros((3, len(times), len(scene.area)))
    error = np.zeros(len(scene.receives))
    noise = np.zeros((3, len(times), len(error)))
    sides = np.flatnonzero(scene.receives).tolist()
    for side, found in zip(sides, estimator.each(of_side, sides), strict=True):
        flux[..., scene.zones_of(side)] = found.flux
        error[side] = found.error[0]
        noise[..., side] = found.noise[..., 0] * largest_view(attitude.path)
    return SampledFlux(flux, error, noise)
