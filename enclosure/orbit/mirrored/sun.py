"""Sunlight that arrives by way of mirrors and windows.

Rays go forward from where the Sun meets a mirror or a window. Few of them find a small receiver, so that looks back
instead. In flat mirrors it sees a few images of the Sun, one for each way in which the mirrors *turn* its rays.
"""

import numpy as np

from enclosure.arrays import Floats, Records, first_of, number_rows
from enclosure.kernels.sampling.beams import cast_sunlight, find_turns, gather_images
from enclosure.kernels.sampling.records import Sampling
from enclosure.orbit.mirrored.estimate import REPLICATES, Estimate, Estimator, Haul

_MOST_TURNS = 96
_PROBES = 1 << 16  # rays that look for a small receiver's turns
_LOOKING_BACK = 4  # what that costs, in forward rays over the receiver's own area
_SMALL = 1 / 64  # of the mirrors' area; a larger receiver is always served by forward rays
_RAYS_PER_ZONE = 64  # at least, on average, of a receiver that is lit all over
_BUDGET = 1 << 27  # arrivals under a fixed Sun
_BUDGET_IN_ORBIT = 1 << 25  # at each time


class MirroredSun:
    def __init__(self, estimator: Estimator, in_orbit: bool) -> None:
        self._estimator = estimator
        self._scene = scene = estimator.scene
        self._budget = _BUDGET_IN_ORBIT if in_orbit else _BUDGET
        self._exposed = scene.by_side(scene.exposed)
        # All zones have their runs, so that those of one mirror do not depend on which others there are.
        zones = np.flatnonzero(scene.exposed > 0)
        self._all_runs: Records = scene.runs(zones)
        self._runs = self._all_runs[scene.passes[scene.craft.side[zones]]]
        self._turns = self._find_turns()

    def flux(self, beams: Floats) -> Estimate:
        """Return the flux (rows, zones) from a unit flux, as a mean over the ``beams`` (rows, beams, 3) of each row."""
        if self._scene.in_plane:
            beams = beams * [1, 1, 0]
        row = number_rows(*np.round(beams.reshape(len(beams), -1), 13).T)
        found = list(self._estimator.each(self._of_row, list(np.ascontiguousarray(beams[first_of(row)]))))
        return Estimate(np.array([each.flux for each in found])[row], np.max([each.error for each in found], axis=0))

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

        def probe(estimator: Estimator, side: int) -> Floats | None:
            runs = self._scene.runs(self._scene.zones_of(side))
            sampling = estimator.sampling(runs, REPLICATES, max(_PROBES // int(runs["count"].sum()), 1))
            turns = np.zeros((_MOST_TURNS, 3, 3))
            count = find_turns(self._scene.walk(side), sampling, self._scene.bends, turns)
            return None if count < 0 else turns[:count]

        small = self._small_receivers()
        found = zip(small, self._estimator.each(probe, small), strict=True)
        return {side: turns for side, turns in found if turns is not None}

    def _of_row(self, estimator: Estimator, beams: Floats) -> Estimate:
        flux, error = self._forward(estimator, beams)
        for side, turns in self._turns.items():
            if len(turns):
                flux[self._scene.zones_of(side)], (error[side],) = self._backward(estimator, beams, side, turns)
        return Estimate(flux, error)

    def _forward(self, estimator: Estimator, beams: Floats) -> Estimate:
        scene = self._scene
        exposed = np.where(self._exposed > 0, self._exposed, np.inf)
        looks_back = [side for side, turns in self._turns.items() if len(turns)]
        # A side that sees no sky in any mirror is most likely dark. If a ray does find it, the scatter shows that.
        may_be_lit = scene.receives.copy()
        may_be_lit[list(self._turns)] = False

        def cast(sampling: Sampling) -> Haul:
            power = np.zeros(len(scene.bends))
            work, lost = cast_sunlight(scene.walk(), sampling, beams, power)
            means = scene.by_side(power[scene.columns]) / exposed
            means[looks_back] = 0
            one_ray = sampling.runs["weight"].max(initial=0) / REPLICATES
            return Haul(power[scene.columns] / scene.area, means, work, may_be_lit * (one_ray + lost) / exposed)

        if estimator.is_common:
            least = 4.0 * estimator.common_factor(self._all_runs)
        else:
            zone_area = (exposed / np.bincount(scene.craft.side))[may_be_lit].min(initial=np.inf)
            least = _RAYS_PER_ZONE * self._runs["weight"].max(initial=0) / REPLICATES / zone_area
        return estimator.converge(cast, self._runs, least, self._budget)

    def _backward(self, estimator: Estimator, beams: Floats, side: int, turns: Floats) -> Estimate:
        def gather(sampling: Sampling) -> tuple[Floats, int, float]:
            flux = np.zeros(len(sampling.runs))
            return flux, *gather_images(self._scene.walk(side), sampling, beams, turns, flux)

        return estimator.from_side(side, gather, 1.0, self._budget)
