"""Sampling by Monte Carlo rays that go on through mirrors and windows."""

import copy
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from enclosure.arrays import Floats, sum_by
from enclosure.kernels.sampling.rays import Batch
from enclosure.kernels.sampling.records import Sampling, Tally
from enclosure.kernels.sampling.specular import MOST_PENDING, RAY, ColumnOptics, Following, cast_specular_rays
from enclosure.viewfactors.costs import rays_per_zone
from enclosure.viewfactors.sampled.ray_scene import RayScene
from enclosure.viewfactors.sampled.samplers import RaySampler
from enclosure.viewfactors.specular.common_rays import rays_are_common
from enclosure.viewfactors.specular.trapping import MOST_ARRIVALS, PERFECT, trapped_error

_MOST_ARRIVALS_FROM_PERFECT = 500  # such a ray carries no heat, and only tells what reaches its mirror
_COMMON_RAYS = 64  # from each side, over tol
_STRAYS = 4  # rays that may be trapped in any job
_TRAPPED_SHARE = 0.25  # of tol, beyond those


class Losses(NamedTuple):
    """This divides up what no zone stops and does not escape. The arrays are by side."""

    direct: Floats  # on its back, straight from the sender
    indirect: Floats  # on its back, by way of mirrors or windows
    trapped: Floats  # given up after it was last at this side

    @staticmethod
    def of(struck: Floats) -> "Losses":
        return Losses(*np.split(struck, 3))


class SpecularSampler:
    """This samples the equivalent factors, on a scene whose zones have the area ``A k``.

    It has three times the usual columns of backs, so that ``Losses`` can tell the ways of getting there apart.
    """

    name = "Tracing rays through mirrors"
    rate = RaySampler.rate
    hits = RaySampler.hits
    per_job = per_run = 1 << 16  # a ray may take hundreds of bounces

    def __init__(
        self, scene: RayScene, optics: ColumnOptics, exposed: Floats, names: Sequence[str], tol: float, in_plane: bool
    ) -> None:
        """``exposed`` is the area that radiates by zone, in the scene's unit, and ``names`` are those of its sides."""
        stopped = optics.columns["stopped"][: scene.zones]
        self.scene = copy.copy(scene)
        self.scene.exposed = exposed * stopped
        # Errors are judged against this area, so those of a perfect mirror's row call for no more rays.
        self.scene.area = scene.area * np.where(stopped < PERFECT, 1.0, stopped)
        backs = scene.surface[scene.zones : -1]
        self.scene.surface = np.insert(scene.surface, -1, np.tile(backs, 2))
        self.ends = len(self.scene.surface)
        self.per_zone = rays_per_zone(tol)
        self.per_side = RaySampler(scene, tol).per_side
        self.most_per_side = RaySampler.most_per_side
        if rays_are_common():
            self.most_per_side = _COMMON_RAYS / tol
            self.per_side = np.full(scene.sides, self.most_per_side)
        self._optics = optics
        self._names = names
        self._tol = tol
        self._in_plane = in_plane

    def bias(self, effort: float) -> float:
        return 0.0

    def run(self, sampling: Sampling, tally: Tally, effort: float) -> None:
        scene = self.scene
        most_arrivals = MOST_ARRIVALS
        rays = len(sampling.scrambles) * float(sampling.runs["count"].sum())
        most_trapped = _STRAYS + _TRAPPED_SHARE * self._tol * rays
        if self._starts_on_perfect_mirror(sampling):
            most_arrivals = _MOST_ARRIVALS_FROM_PERFECT
            most_trapped = math.inf
        following = Following(np.zeros(MOST_PENDING, RAY), self._in_plane, most_arrivals, most_trapped, scene.side)
        batch = Batch.for_tally(tally)
        tracer = scene.tracer
        trapped = cast_specular_rays(tracer.blockers, tracer.path(), self._optics, following, sampling, batch, tally)
        if trapped > most_trapped:
            used = tally.ends[-1]
            by_column = sum_by(tally.columns[:used], tally.values[:used], self.ends)
            raise trapped_error(self._names, Losses.of(by_column[scene.zones : -1]).trapped)

    def _starts_on_perfect_mirror(self, sampling: Sampling) -> bool:
        zones = np.searchsorted(self.scene.first_source, sampling.runs["start"], side="right") - 1
        return bool((self._optics.columns["stopped"][zones] < PERFECT).all())
