"""Adding rays until the flux on each side is within ``tol``, by the scatter of independent replicates."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, TypeVar

import numpy as np

from enclosure.arrays import Floats, Ints, Records
from enclosure.kernels.sampling.records import Sampling
from enclosure.kernels.sampling.sobol import direction_numbers
from enclosure.orbit.mirrored.scene import MirrorScene
from enclosure.parallel.pool import WorkerPool
from enclosure.viewfactors.specular.common_rays import rays_are_common

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

REPLICATES = 8

_STAGE = "Following light through mirrors"
_STANDARD_ERRORS = 3.5  # Student's t for 99 %
_RATE = 0.75  # the error falls about as the rays to this power
_MOST_GROWTH = 64  # in one round, since a guess from few rays is rough
_FOR_THE_HOPELESS = 1 / 8  # of the budget: what is spent on a side that all of it would not bring within tol
_COMMON_RAYS = 64  # over tol
_RAYS_PER_ZONE = 256  # at least, that go back from it
_FEW_RAYS = 4  # what so few would bring can be missed by all replicates
_DIRECTIONS = direction_numbers()


class Haul(NamedTuple):
    """What the rays of one replicate bring."""

    flux: Floats  # (..., zones)
    means: Floats  # (..., sides), in the unit in which tol holds
    work: int  # arrivals
    unseen: Floats  # by side: the error that the scatter of the replicates cannot show


class SampledFlux(NamedTuple):
    flux: Floats
    error: Floats  # by side: the worst, in the terms of tol
    noise: Floats  # (..., sides): the likely error of each mean, in its own unit


@dataclass(frozen=True, eq=False)
class Estimator:
    """The results depend on the ``seed``, and not on the threads."""

    scene: MirrorScene
    tol: float
    seed: int
    pool: WorkerPool
    is_common: bool = field(default_factory=rays_are_common)  # read here, since other threads do not share it
    is_alone: bool = True  # whether no other estimate runs beside this one

    def sampling(self, runs: Records, replicate: int, factor: int = 1) -> Sampling:
        """Return one replicate of these runs, with ``factor`` times their rays."""
        runs = runs.copy()
        runs["first"] *= factor
        runs["count"] *= factor
        runs["weight"] /= factor
        scrambles: Ints = np.random.default_rng([self.seed, replicate]).integers(1 << 62, size=(1, 4))
        return Sampling(self.scene.rays.sources, runs, _DIRECTIONS, scrambles, self.pool.stop)

    def each(self, task: Callable[["Estimator", Item], Outcome], items: Sequence[Item]) -> Iterator[Outcome]:
        """Run a task for each item. The threads share the items if there are enough, and else the replicates."""
        if len(items) < 2 * self.pool.threads:
            return (task(self, item) for item in items)
        beside_others = replace(self, is_alone=False)
        return self.pool.map(lambda item: task(beside_others, item), items, _STAGE)

    def common_factor(self, runs: Records) -> int:
        """Return the multiple of these runs that serves where rays are common."""
        return _round_up(_COMMON_RAYS / self.tol / REPLICATES / runs["count"].sum())

    def converge(self, cast: Callable[[Sampling], Haul], runs: Records, least: float, budget: float) -> SampledFlux:
        """Cast at ``least`` this multiple of the runs, and more as needed, up to about ``budget`` arrivals a round."""
        if self.is_common:
            estimate, _ = self._round(cast, runs, _round_up(least))
            return SampledFlux(estimate.flux, 0 * estimate.error, 0 * estimate.noise)
        budget *= np.clip(1e-3 / self.tol, 1, 16)
        factor = 1
        while True:
            estimate, work = self._round(cast, runs, factor)
            room = budget / work
            growth = (estimate.error / self.tol) ** (1 / _RATE)
            growth = np.where(growth > 8 * room, _FOR_THE_HOPELESS * room, growth)
            wanted = max(growth.max(), least / factor)
            if wanted <= 1 or room < 2 or self.pool.stop[0]:
                return estimate
            factor *= _round_up(min(wanted, room / 2, _MOST_GROWTH) + 1e-9)

    def _round(self, cast: Callable[[Sampling], Haul], runs: Records, factor: int) -> tuple[SampledFlux, int]:
        """Cast all replicates afresh, and return their estimate and their work."""
        samplings = [self.sampling(runs, replicate, factor) for replicate in range(REPLICATES)]
        flux = unseen = np.zeros(1)
        means = []
        work = 1
        for haul in (self.pool.map if self.is_alone else map)(cast, samplings):
            flux = flux + haul.flux / REPLICATES
            unseen = unseen + haul.unseen / REPLICATES
            means.append(haul.means)
            work += haul.work
        scatter = _STANDARD_ERRORS * np.std(means, axis=0, ddof=1) / np.sqrt(REPLICATES)
        error = np.maximum(scatter, unseen) / np.maximum(np.mean(means, axis=0), 1)  # relative in concentrated light
        noise = np.where(error > self.tol, np.maximum(scatter, unseen), scatter)
        return SampledFlux(flux, error.reshape(-1, error.shape[-1]).max(axis=0), noise), work

    def from_side(
        self, side: int, gather: Callable[[Sampling], tuple[Floats, int, float]], unit: float, budget: float
    ) -> SampledFlux:
        """Estimate the flux (..., ``zones_of(side)``) by rays that go back from a side, within ``tol`` of ``unit``.

        ``gather`` returns the flux on the exposed area, its work and the area for which it gave rays up.
        """
        scene = self.scene
        zones = scene.zones_of(side)
        runs = scene.runs(zones)
        exposed = scene.exposed[zones]

        def cast(sampling: Sampling) -> Haul:
            flux, work, lost = gather(sampling)
            missed = _FEW_RAYS * sampling.runs["weight"].max() / REPLICATES + lost * ~scene.is_perfect[side]
            means = (flux @ exposed)[..., None] / exposed.sum() / unit
            return Haul(flux * exposed / scene.area[zones], means, work, np.array([missed]) / exposed.sum() / unit)

        least = self.common_factor(runs) if self.is_common else _RAYS_PER_ZONE / REPLICATES / runs["count"].mean()
        return self.converge(cast, runs, least, budget)


def _round_up(factor: float) -> int:
    return 1 << max(int(np.ceil(np.log2(factor))), 0)
