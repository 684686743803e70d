"""The two ways to sample the view from a point, and how much sampling each needs at least."""

import math
from collections.abc import Callable
from typing import Protocol

import numpy as np

from enclosure.arrays import Floats
from enclosure.kernels.sampling.hemicube import Cube, draw_hemicubes
from enclosure.kernels.sampling.rays import Batch, cast_rays
from enclosure.kernels.sampling.records import CLEAR, Sampling, Tally
from enclosure.viewfactors.costs import MOST_RAYS, RATE, rays_per_zone
from enclosure.viewfactors.sampled.ray_scene import RayScene

_FIRST_RAYS = 16.0  # from a side, over tol, so that no factor as large as tol goes unseen
_SPARE_RAYS = 2000.0  # over tol; they cost next to nothing, and make each zone of a small model as sure as a side
_FINEST_CUBE = 1024  # pixels across


class Sampler(Protocol):
    """Counts are of samples over all replicates. ``effort`` is how many times its first count a side now gets."""

    scene: RayScene
    name: str
    rate: float  # the error falls at least as the count to this power
    per_zone: float
    per_side: Floats
    most_per_side: float
    per_job: int
    per_run: int  # the most that one zone gets in a job; it may exceed ``per_job``
    ends: int  # the most columns that one sample can end on
    hits: float  # a sample resolves a small factor as well as this many rays

    def bias(self, effort: float) -> float:
        """Return a bound on the error that more samples would not remove."""

    def run(self, sampling: Sampling, tally: Tally, effort: float) -> None: ...


class RaySampler:
    """This samples by cosine-weighted Monte Carlo rays."""

    name = "Tracing rays"
    rate = RATE
    per_job = 1 << 18
    per_run = 1 << 21  # the more rays a run has, the narrower are its packets
    ends = 1
    hits = 1.0
    most_per_side: float = MOST_RAYS

    def __init__(self, scene: RayScene, tol: float) -> None:
        self.scene = scene
        self.per_zone = rays_per_zone(tol)
        zones = np.diff(scene.first_zone)
        spare = min(_FIRST_RAYS, _SPARE_RAYS / scene.zones)
        self.per_side: Floats = np.maximum(_FIRST_RAYS, spare * zones) / tol

    def bias(self, effort: float) -> float:
        return 0.0

    def run(self, sampling: Sampling, tally: Tally, effort: float) -> None:
        batch = Batch.for_tally(tally)
        cast_rays(self.scene.tracer.blockers, self.scene.tracer.path(), sampling, batch, tally)


class HemicubeSampler:
    """This samples by drawing a hemicube at each point."""

    name = "Drawing hemicubes"
    rate = 0.75
    per_job = per_run = 1 << 9
    per_zone = 1.0
    most_per_side: float = 1 << 19

    def __init__(self, scene: RayScene, tol: float) -> None:
        self.scene = scene
        self.tol = tol
        self.ends = len(scene.surface)
        self.hits: float = (
            self._half_width(1.0) ** 2
        )  # a third of 1 over the largest pixel's factor, as pixels err together
        self.per_side = self._first_counts(0.25 / tol, min(4 / tol, self.most_per_side))

    def _first_counts(self, few: float, many: float) -> Floats:
        """Return how many points each side gets at first, between ``few`` and ``many``.

        The view changes over the distance to what is close, so points that are further apart can all miss a hole
        in it, and then agree with each other. With ``many``, no patch as large as the tolerance is missed.
        """
        scene = self.scene
        if scene.open_backs:  # they send nothing that would show in the residual
            return np.full(scene.sides, many)
        headroom = np.array([scene.headroom(side, math.ceil(many)) for side in range(scene.sides)])
        counts: Floats = np.clip(4 * scene.by_side(scene.exposed) / headroom**2, few, many)
        return counts

    def _half_width(self, effort: float) -> int:
        """Return half the cube's width in pixels. Points converge faster than they cost, so it grows only slowly."""
        return min(math.ceil(effort**0.1 / math.sqrt(self.tol)), _FINEST_CUBE // 2)

    def bias(self, effort: float) -> float:
        """Return the error of the worst case, which is a band along the horizon that is half a pixel high."""
        return 0.2 / self._half_width(effort) ** 2

    def run(self, sampling: Sampling, tally: Tally, effort: float) -> None:
        factors = pixel_factors(self._half_width(effort))
        tracer = self.scene.tracer
        seen = np.full(factors.shape, CLEAR, np.int32)
        visible = np.zeros(len(tracer.blockers.corners) + 1, np.int64)
        cube = Cube(factors, np.zeros(factors.shape), seen, visible)
        draw_hemicubes(tracer.blockers.plates, tracer.blockers.corners, sampling, cube, tally)


SAMPLERS: dict[str, Callable[[RayScene, float], Sampler]] = {"hemicube": HemicubeSampler, "montecarlo": RaySampler}


def pixel_factors(half: int) -> Floats:
    """Return the exact factor to each pixel: the rows of the four sides, and then those of the top."""
    x = np.linspace(-1, 1, 2 * half + 1)
    y = x[:, None]
    # Each is pi times the factor to the rectangle from the face's axis to (x, y), but for terms that cancel.
    along = np.arctan(x / np.hypot(1, y)) / np.hypot(1, y) / 2
    top = y * along + (y * along).T
    side = -along[half:]
    factors: Floats = np.vstack([np.diff(np.diff(face, axis=0), axis=1) for face in [side] * 4 + [top]]) / np.pi
    return factors
