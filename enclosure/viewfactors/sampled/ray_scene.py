"""A model in the form that the sampling kernels read."""

from dataclasses import dataclass, field

import numpy as np

from enclosure.arrays import Floats, Ints, Records, offsets, sum_by
from enclosure.geometry.tracer import Tracer
from enclosure.kernels.sampling.sources import start_rays


@dataclass(eq=False, kw_only=True)
class RayScene:
    """This holds the sources that rays start from, and the tree of leaves that they can hit.

    A ray is counted in a column: first come the zones, then the back of each side, and then space. Lengths are in the
    tracer's unit.
    """

    side: Ints  # of each zone
    area: Floats  # by zone
    exposed: Floats
    unit_area: float  # m^2
    eps: float
    tracer: Tracer
    sources: Records  # in the order of their zones
    first_source: Ints  # of each zone, and then their number
    burying: Floats  # by side: the area that lies buried behind it
    open_backs: bool = False  # whether a back that does not radiate can be seen from outside
    faceting: float = 0.0  # the largest error in a factor from facets that stand for curves
    zones: int = field(init=False)
    sides: int = field(init=False)
    first_zone: Ints = field(init=False)  # of each side, and then their number
    surface: Ints = field(init=False)  # of each column: a side, or then space, or then the backs

    def __post_init__(self) -> None:
        self.zones = len(self.side)
        self.sides = int(self.side[-1]) + 1
        self.first_zone = offsets(np.bincount(self.side))
        self.surface = np.concatenate([self.side, np.full(self.sides, self.sides + 1), [self.sides]])

    def by_side(self, values: Floats) -> Floats:
        return sum_by(self.side, values, self.sides)

    def spread(self, side: int, count: int) -> Ints:
        """Return the zones of so many points that are spread evenly over a side's exposed area, which may be none."""
        first, stop = self.first_zone[side : side + 2]
        running = np.cumsum(self.exposed[first:stop])
        shares = (np.arange(count if running[-1] else 0) + 0.5) / count
        zones: Ints = first + np.searchsorted(running, running[-1] * shares)
        return zones

    def rays(self, zones: Ints, points: Floats) -> tuple[Floats, Floats, Ints]:
        """Return the origin, heading and flat of a ray from each of these zones, by its four numbers from 0 to 1."""
        rays = np.empty((len(zones), 2, 3))
        flats = np.empty(len(zones), np.int64)
        start_rays(self.sources, self.first_source, zones, points, rays, flats)
        return rays[:, 0], rays[:, 1], flats

    def headroom(self, side: int, count: int) -> float:
        """Return the least distance to anything straight above so many points of a side."""
        zones = self.spread(side, count)
        points = np.random.default_rng(0).random((len(zones), 4))
        points[:, :2] = 0.5
        return float(self.tracer.trace(*self.rays(zones, points))[1].min(initial=np.inf))
