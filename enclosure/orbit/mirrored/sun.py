"""Sunlight that arrives by way of mirrors and windows.

Rays go forward from where the Sun meets a mirror or a window. Few of them find a small receiver, so that looks back
instead. In flat mirrors it sees a few images of the Sun, one for each way in which the mirrors *turn* its rays.
Forward rays still bring it the light of any turn that it has overlooked.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from enclosure.arrays import Floats, Ints, Records, first_of, number_rows
from enclosure.kernels.sampling.beams import SAME_TURN, Sightings, Sunshine, cast_sunlight, find_turns, gather_images
from enclosure.kernels.sampling.records import Sampling
from enclosure.kernels.vectors import Vector
from enclosure.orbit.mirrored.estimate import REPLICATES, Estimator, Haul, SampledFlux

_MOST_TURNS = 96
_MOST_IMAGES = 128  # in which a small receiver looks for further mirrors
_PROBES = 1 << 16  # diffuse rays that look for a small receiver's turns
_LOOKING_BACK = 4  # what that costs, in forward rays over the receiver's own area
_SMALL = 1 / 64  # of the mirrors' area; a larger receiver is always served by forward rays
_RAYS_PER_ZONE = 64  # at least, on average, of a receiver that is lit all over
_COMMON_HITS = 2  # over tol: the rays on a receiver's area, where rays are common
_ARRIVALS_PER_RAY = 4  # a guess, where the work may not depend on the optics
_BUDGET = 1 << 27  # arrivals under a fixed Sun
_BUDGET_IN_ORBIT = 1 << 25  # at each time
_SUN_RADIUS = 4.65e-3  # rad, at 1 au
_ROUGH_TOL = 0.02  # for the comparison with a Sun of that size
_ROUGH_BUDGET = 1 / 16  # of the usual one


class Blur(NamedTuple):
    """The mean flux (rows, sides) from a point and from the Sun's real disc."""

    point: Floats
    disc: Floats
    noise: Floats  # of their difference


class MirroredSun:
    def __init__(self, estimator: Estimator, in_orbit: bool, spin: Vector = (0.0, 0.0, 0.0)) -> None:
        """``spin`` is the axis of a spin over which all is averaged, or 0."""
        self._spin = spin
        self._estimator = estimator
        self._scene = scene = estimator.scene
        self._budget = _BUDGET_IN_ORBIT if in_orbit else _BUDGET
        self._exposed = scene.by_side(scene.exposed)
        # All zones have their runs, so that those of one mirror do not depend on which others there are.
        zones = np.flatnonzero(scene.exposed > 0)
        self._all_runs: Records = scene.runs(zones)
        self._runs = self._all_runs[scene.passes[scene.craft.side[zones]]]
        self._turns = self._find_turns()
        self._all_turns = np.concatenate([np.zeros((0, 3, 3)), *self._turns.values()])
        self._known = self._turn_ranges()

    def flux(self, tracks: Floats) -> SampledFlux:
        """Return the flux (rows, zones) from a unit flux, as a mean along each of the ``tracks`` (rows, moments, 3)."""
        return self._flux(self._estimator, tracks, 0.0, self._budget)

    def blur(self, tracks: Floats) -> Blur:
        """Find roughly what difference the real size of the Sun would make along these tracks."""
        rough = replace(self._estimator, tol=_ROUGH_TOL)
        point, disc = (self._flux(rough, tracks, radius, _ROUGH_BUDGET * self._budget) for radius in (0.0, _SUN_RADIUS))
        return Blur(self._means(point.flux), self._means(disc.flux), point.noise + disc.noise)

    def _means(self, flux: Floats) -> Floats:
        """Return the flux (rows, sides) on the exposed area."""
        power = np.array([self._scene.by_side(row * self._scene.area) for row in flux])
        means: Floats = power / np.where(self._exposed > 0, self._exposed, np.inf)
        return means

    def _flux(self, estimator: Estimator, tracks: Floats, radius: float, budget: float) -> SampledFlux:
        def of_row(estimator: Estimator, track: Floats) -> SampledFlux:
            return self._of_row(estimator, Sunshine(track, self._spin, radius), budget)

        row = number_rows(*np.round(tracks.reshape(len(tracks), -1), 13).T)
        found = estimator.each(of_row, list(np.ascontiguousarray(tracks[first_of(row)])))
        flux, error, noise = map(np.array, zip(*found, strict=True))
        return SampledFlux(flux[row], error.max(axis=0), noise[row])

    def _small_receivers(self) -> list[int]:
        """Choose the sides that look back, so that they and the forward rays for the rest cost least together."""
        scene = self._scene
        sides = np.flatnonzero(scene.receives)
        sides = sides[np.argsort(self._exposed[sides], kind="stable")]
        mirrors = self._exposed[scene.passes | self._estimator.is_common].sum()
        forward = np.append(mirrors / self._exposed[sides], 0).clip(1 / _SMALL)
        small: list[int] = sides[: np.argmin(forward + _LOOKING_BACK * np.arange(len(forward)))].tolist()
        return small

    def _find_turns(self) -> dict[int, Floats]:
        """Return the turns (n, 3, 3) of each small receiver that sees the sky in no curved mirror."""
        small = self._small_receivers()
        if not small:
            return {}
        targets = self._scene.targets()

        def probe(estimator: Estimator, side: int) -> Floats | None:
            runs = self._scene.runs(self._scene.zones_of(side))
            sampling = estimator.sampling(runs, REPLICATES, max(_PROBES // int(runs["count"].sum()), 1))
            sightings = Sightings(np.zeros((_MOST_IMAGES, 4, 3)), np.zeros((_MOST_TURNS, 3, 3)), np.zeros(2, np.int64))
            is_complete = find_turns(self._scene.walk(side), sampling, self._scene.bends, targets, sightings)
            return _turns_of(sightings) if is_complete else None

        found = zip(small, self._estimator.each(probe, small), strict=True)
        return {side: turns for side, turns in found if turns is not None}

    def _turn_ranges(self) -> Ints:
        """Return for each column where its turns start and stop among them all."""
        ranges = np.zeros((len(self._scene.bends), 2), np.int64)
        start = 0
        for side, turns in self._turns.items():
            ranges[self._scene.columns.start + self._scene.zones_of(side)] = start, start + len(turns)
            start += len(turns)
        return ranges

    def _of_row(self, estimator: Estimator, sun: Sunshine, budget: float) -> SampledFlux:
        flux, error, noise = self._forward(estimator, sun, budget)
        for side, turns in self._turns.items():
            if len(turns):
                gathered = self._backward(estimator, sun, side, turns, budget)
                flux[self._scene.zones_of(side)] += gathered.flux
                error[side] = max(error[side], gathered.error[0])
                noise[side] += gathered.noise[0]
        return SampledFlux(flux, error, noise)

    def _forward(self, estimator: Estimator, sun: Sunshine, budget: float) -> SampledFlux:
        scene = self._scene
        exposed = np.where(self._exposed > 0, self._exposed, np.inf)
        # A side that looks back most likely gets nothing more. If a ray does bring it some, the scatter shows that.
        may_be_lit = scene.receives.copy()
        may_be_lit[list(self._turns)] = False

        def cast(sampling: Sampling) -> Haul:
            power = np.zeros(len(scene.bends))
            work, lost = cast_sunlight(scene.walk(), sampling, sun, self._all_turns, self._known, power)
            means = scene.by_side(power[scene.columns]) / exposed
            one_ray = sampling.runs["weight"].max(initial=0) / REPLICATES
            return Haul(power[scene.columns] / scene.area, means, work, may_be_lit * (one_ray + lost) / exposed)

        ray_area = self._runs["weight"].max(initial=0) / REPLICATES
        zone_area = (exposed / np.bincount(scene.craft.side))[may_be_lit].min(initial=np.inf)
        least = _RAYS_PER_ZONE * ray_area / zone_area
        if estimator.is_common:  # no more rays will be added, so these must do for the smallest receiver
            least = max(least, _COMMON_HITS / estimator.tol * ray_area / exposed[may_be_lit].min(initial=np.inf))
            affordable = budget / _ARRIVALS_PER_RAY / REPLICATES / self._all_runs["count"].sum()
            least = max(min(least, affordable), 4.0 * estimator.common_factor(self._all_runs))
        return estimator.converge(cast, self._runs, least, budget)

    def _backward(self, estimator: Estimator, sun: Sunshine, side: int, turns: Floats, budget: float) -> SampledFlux:
        def gather(sampling: Sampling) -> tuple[Floats, int, float]:
            flux = np.zeros(len(sampling.runs))
            return flux, *gather_images(self._scene.walk(side), sampling, sun, turns, flux)

        return estimator.from_side(side, gather, 1.0, budget)


def _turns_of(sightings: Sightings) -> Floats:
    """Return the turns that showed the sky, and if there is room those of single mirrors that showed none.

    The Sun may shine on such a mirror through a hole that no probe found.
    """
    turns = list(sightings.turns[: sightings.counts[1]])
    for turn in sightings.images[: sightings.counts[0], :3]:
        is_one_mirror = np.linalg.matrix_rank(turn - np.eye(3), SAME_TURN) == 1
        if is_one_mirror and all(np.abs(turn - other).max() > SAME_TURN for other in turns):
            turns.append(turn)
    return np.reshape(turns if len(turns) <= _MOST_TURNS else turns[: sightings.counts[1]], (-1, 3, 3))
