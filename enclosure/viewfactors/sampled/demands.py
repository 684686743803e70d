"""The further rays that single entries need, where they are allowed less error than ``tol`` would leave."""

from typing import NamedTuple

import numpy as np

from enclosure.arrays import Floats
from enclosure.viewfactors.costs import RATE
from enclosure.viewfactors.kernel_sides import KernelSides
from enclosure.viewfactors.sampled.ray_scene import RayScene

_AIM = 0.8  # of what is allowed; the rest is for enforcement
_SMALL = 1e-2  # a factor from the smaller side, below which connections do better
_CHEAP = 0.1  # of the rays that there are to spend; they serve even a small factor if that is enough
_FAR_LARGER = 4  # times the area of the other end; the rays of such a side say little of the pair
_HOPELESS = 30  # times the rays that there are to spend
_LEAST_RAYS = 3e6  # that any side may have
_RAYS = {"packets": 3e8, "single": 5e7, "mirrors": 3e7}  # to spend: each takes about ten seconds of a core
_MOST_IN_PACKETS = 32  # zones of a side


class Demands(NamedTuple):
    """``allowed`` limits the error of each entry, in the scene's unit."""

    scene: RayScene
    allowed: Floats
    has_mirrors: bool

    @staticmethod
    def of(kernel_sides: KernelSides, scene: RayScene, has_mirrors: bool) -> "Demands | None":
        allowed = kernel_sides.allowed
        return None if allowed is None else Demands(scene, allowed / scene.unit_area, has_mirrors)

    def shortfall(self, bounds: Floats) -> Floats:
        """Return how many times their aim these bounds are."""
        shortfall: Floats = bounds / np.maximum(_AIM * self.allowed, 1e-100)
        return shortfall

    @property
    def _rays(self) -> float:
        in_packets = np.diff(self.scene.first_zone).max() <= _MOST_IN_PACKETS
        return _RAYS["mirrors" if self.has_mirrors else "packets" if in_packets else "single"]

    def excess(self, totals: Floats, bounds: Floats, rays: Floats) -> Floats:
        """Return how many times less error each side should have, as far as that can be paid for.

        ``totals`` and their ``bounds`` are by entry, and each side has had so many ``rays``.
        """
        area = self.scene.by_side(self.scene.exposed)
        other_area = np.append(area, np.inf)
        is_own = area[:, None] <= _FAR_LARGER * other_area
        rays = np.maximum(rays, 1)
        needed = rays[:, None] * self.shortfall(bounds) ** (1 / RATE)
        if not self.has_mirrors:
            is_small = totals[:, :-1] < _SMALL * np.minimum.outer(area, area)
            is_own[:, :-1] &= ~is_small | (needed[:, :-1] < _CHEAP * self._rays)
        needed = np.where(is_own & (needed < _HOPELESS * self._rays), needed, 0).max(axis=1)
        most = max(self._rays / max(int((needed > _LEAST_RAYS).sum()), 1), _LEAST_RAYS)
        excess: Floats = (np.minimum(needed, most) / rays) ** RATE
        return excess
