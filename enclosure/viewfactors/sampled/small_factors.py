"""Mending the entries that ordinary samples hit too seldom: those through small openings, and between small sides."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from enclosure.arrays import Flags, Floats, Ints
from enclosure.kernels.sampling.specular import ColumnOptics
from enclosure.parallel.pool import WorkerPool
from enclosure.viewfactors.costs import RATE
from enclosure.viewfactors.exchange import Exchange, Sampled
from enclosure.viewfactors.kernel_sides import KernelSides
from enclosure.viewfactors.sampled.aimed import Aimed, adopt, explains
from enclosure.viewfactors.sampled.cavities import WayOut, ways_out
from enclosure.viewfactors.sampled.connections import agreeing, connect_closely, connect_pairs, scarce_pairs
from enclosure.viewfactors.sampled.demands import Demands
from enclosure.viewfactors.sampled.openings import Opening, lines_for
from enclosure.viewfactors.sampled.ray_scene import RayScene
from enclosure.viewfactors.sampled.rims import rims_of
from enclosure.viewfactors.sampled.shapes import Shapes
from enclosure.viewfactors.storage.sparse import Sparse

_ENOUGH_HITS = 4000  # on the way out of a cavity; with more, no lines are needed
_RAYS_PER_CONNECTION = 400  # this keeps their cost to a few per cent
_LEAST_CONNECTIONS = 1 << 15
_LINES_ON_DEMAND = 1 << 22  # the most, for entries that are allowed less error than tol leaves
_ROUNDS = 1 << 12, 1 << 16, 1 << 18, 1 << 20  # of connections for such an entry
_CONNECTIONS_PER_ROUND = 1 << 23


@dataclass(eq=False)
class SmallFactors:
    """This mends an ``exchange`` in place. With ``optics``, that holds the equivalent factors through mirrors."""

    exchange: Exchange[Sparse]
    scene: RayScene
    kernel_sides: KernelSides
    seed: int
    pool: WorkerPool
    demands: Demands | None
    optics: ColumnOptics | None = None

    @property
    def _sampled(self) -> Sampled:
        assert self.exchange.sampled is not None
        return self.exchange.sampled

    @cached_property
    def _random(self) -> np.random.Generator:
        return np.random.default_rng([self.seed, self.scene.sides])  # each side's own rays use the numbers below

    @cached_property
    def _shapes(self) -> Shapes:
        return Shapes(self.kernel_sides, true_shapes=True)

    def _adopt(self, aimed: Aimed) -> None:
        adopt(self.exchange, aimed)
        self.exchange.reaching = self.exchange.matrix.product(np.ones(self.scene.zones), self.pool)

    def bounds(self) -> Floats:
        """Return a bound on the error of each entry as it stands."""
        return self._sampled.bounds(self.scene.by_side(self.scene.area))

    def connect(self) -> None:
        """Take the entries between sides that got few hits from connections. These see no mirrors."""
        budget = max(self.exchange.history[-1].panels / _RAYS_PER_CONNECTION, _LEAST_CONNECTIONS)
        rows, columns, count = scarce_pairs(self.scene, self._sampled, budget)
        if len(rows):
            aimed = agreeing(self._connections(rows, columns, count), self._sampled)
            # To choose by the scatter of a few hits would favour the values that came out low.
            self._adopt(aimed.take(aimed.grain < self._sampled.grain[aimed.rows, aimed.columns]))
        if self.demands is not None:
            self._connect_on_demand(self.demands)

    def _connections(self, rows: Ints, columns: Ints, count: int) -> Aimed:
        if count > _ROUNDS[0]:
            pairs = zip(rows, columns, strict=True)
            return Aimed.join([connect_closely(self.scene, *pair, count, self._random, self.pool) for pair in pairs])
        _, owner = np.unique([side.owner for side in self.kernel_sides.sides], return_inverse=True)
        return connect_pairs(self.scene, rows, columns, owner, count, self._random, self.pool)

    def _connect_on_demand(self, demands: Demands) -> None:
        """Give ever more connections to the pairs that are allowed less error, the worst first."""
        is_promising = np.triu(self._sampled.grain[:, :-1] > 0)
        for count in _ROUNDS:
            bounds = self.bounds()
            shortfall = demands.shortfall(bounds)[:, :-1]
            rows, columns = np.nonzero((shortfall > 1) & is_promising)
            if not len(rows):
                return
            worst = np.argsort(-shortfall[rows, columns], kind="stable")[: _CONNECTIONS_PER_ROUND // count]
            aimed = agreeing(self._connections(rows[worst], columns[worst], count), self._sampled)
            gain = bounds[aimed.rows, aimed.columns] / np.maximum(aimed.bounds(), 1e-100)
            self._adopt(aimed.take(gain > 1))
            is_promising[rows[worst], columns[worst]] = False
            ends = np.sort([aimed.rows, aimed.columns], axis=0)
            is_promising[tuple(ends)] = gain > count / _ROUNDS[-1]  # at best, the error falls as the count

    def open(self, cavities: list[Ints], tol: float) -> Floats:
        """Take what leaves each cavity from lines through its openings.

        Return for each side the relative standard error of what leaves its cavity, or 0 if nothing does.
        """
        ways = ways_out(cavities, self.scene.sides, self.kernel_sides.closed)
        lines = lines_for(tol, len(ways))
        self._open([(way, lines) for way in ways if self._hits(way).sum() < _ENOUGH_HITS])
        if self.demands is not None:
            shortfall = self.demands.shortfall(self.bounds())
            missed = [(way, worst) for way in ways if (worst := shortfall[way.entries].max()) > 1]
            most = max(_LINES_ON_DEMAND / max(len(missed), 1), lines)
            self._open([(way, min(2 * lines * worst ** (1 / RATE), most)) for way, worst in missed])
        roughness = np.zeros(self.scene.sides)
        if cavities:
            deviations = self._sampled.entry_deviations(self.scene.by_side(self.scene.area))
            for sides in cavities:
                roughness[sides] = self._roughness(sides, deviations)
        return roughness

    def _open(self, jobs: list[tuple[WayOut, float]]) -> None:
        """Sample each of these ways out by about so many lines."""
        if found := [aimed for way, lines in jobs if (aimed := self._through_openings(way, lines)) is not None]:
            self._adopt(Aimed.join(found))

    def _hits(self, way: WayOut) -> Floats:
        """Return how many hits each entry of a way out rests on, row after row."""
        hits: Floats = self._sampled.totals[way.entries] / np.maximum(self._sampled.grain[way.entries], 1e-300)
        return hits.ravel()

    def _has_window_out(self, sides: Ints) -> bool:
        """Say whether radiation can leave a cavity by a window, which no line past a rim would find."""
        if self.optics is None:
            return False
        is_window: Flags = self.optics.columns["transmitted"][self.scene.first_zone[sides]] > 0
        fronts = [side.front or side for side in (self.kernel_sides.sides[index] for index in sides[is_window])]
        return len(fronts) < 2 * len(set(fronts))

    def _through_openings(self, way: WayOut, lines: float) -> Aimed | None:
        """Return those entries of a way out that so many lines know better than the samples so far."""
        sides, columns = way
        if self.kernel_sides.dimensions == 2 or self._has_window_out(sides):
            return None
        rims = rims_of([self._shapes.patches[index] for index in sides], self._shapes.scale, self.scene.eps)
        aimed = Opening(self.scene, sides, rims, self.optics).sample(columns, lines, self._random, self.pool)
        grain = self._sampled.grain[aimed.rows, aimed.columns]
        is_finer = aimed.grain < grain
        aimed = aimed.take(is_finer)
        # A ray from a facet beside a hole may start beyond the true rim, and so leave even a sealed cavity.
        strays = self.scene.faceting * self.scene.by_side(self.scene.exposed)[aimed.rows] / len(columns)
        expected = np.sum((aimed.ceilings() + strays) / grain[is_finer])
        return aimed if explains(expected, self._hits(way)[is_finer].sum()) else None

    def _roughness(self, sides: Ints, deviations: Floats) -> float:
        """Return the relative standard error of all that leaves a cavity."""
        sampled = self._sampled
        is_outside = np.append(~np.isin(np.arange(self.scene.sides), sides), not self.kernel_sides.closed)
        columns = np.flatnonzero(is_outside)
        total = sampled.totals[np.ix_(sides, columns)].sum()
        if not total and not self._has_window_out(sides):
            return 0.0
        grain = sampled.grain[np.ix_(sides, columns)].max(initial=0)
        return float(np.hypot(np.linalg.norm(deviations[np.ix_(sides, columns)]), grain) / max(total, 1e-20))
