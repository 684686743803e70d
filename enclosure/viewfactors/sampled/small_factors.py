"""Mending the entries that ordinary samples hit too seldom: those through small openings, and between small sides."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from enclosure.arrays import Flags, Floats, Ints
from enclosure.kernels.sampling.specular import ColumnOptics
from enclosure.parallel.pool import WorkerPool
from enclosure.viewfactors.exchange import Exchange, Sampled
from enclosure.viewfactors.kernel_sides import KernelSides
from enclosure.viewfactors.sampled.aimed import Aimed, adopt, explains
from enclosure.viewfactors.sampled.connections import connect_pairs, improving, scarce_pairs
from enclosure.viewfactors.sampled.openings import Opening
from enclosure.viewfactors.sampled.ray_scene import RayScene
from enclosure.viewfactors.sampled.rims import rims_of
from enclosure.viewfactors.sampled.shapes import Shapes
from enclosure.viewfactors.storage.sparse import Sparse

_LINES = 128  # through the openings of a cavity, over tol
_LINE_LIMITS = (1 << 14, 1 << 20)
_MANY_CAVITIES = 8  # more than these share their lines
_ENOUGH_HITS = 4000  # on the way out of a cavity; with more, no lines are needed
_RAYS_PER_CONNECTION = 400  # this keeps their cost to a few per cent
_LEAST_CONNECTIONS = 1 << 15


@dataclass(eq=False)
class SmallFactors:
    """This mends an ``exchange`` in place. With ``optics``, that holds the equivalent factors through mirrors."""

    exchange: Exchange[Sparse]
    scene: RayScene
    kernel_sides: KernelSides
    seed: int
    pool: WorkerPool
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

    def connect(self) -> None:
        """Take the entries between sides that got few hits from connections. These see no mirrors."""
        rays = self.exchange.history[-1].panels
        budget = max(rays / _RAYS_PER_CONNECTION, _LEAST_CONNECTIONS)
        rows, columns, count = scarce_pairs(self.scene, self._sampled, budget)
        if len(rows):
            self._adopt(
                improving(connect_pairs(self.scene, rows, columns, count, self._random, self.pool), self._sampled)
            )

    def open(self, cavities: list[Ints], tol: float) -> Floats:
        """Take what leaves each cavity from lines through its openings.

        Return for each side the relative standard error of what leaves its cavity, or 0 if nothing does.
        """
        lines = _LINES / tol * min(_MANY_CAVITIES / max(len(cavities), 1), 1)
        count = 1 << round(np.log2(np.clip(lines, *_LINE_LIMITS)))
        is_left = np.append(
            np.ones(self.scene.sides, bool), not self.kernel_sides.closed
        )  # by column; a pair is sampled from one end
        found = []
        for sides in cavities:
            is_left[sides] = False
            columns = np.flatnonzero(is_left)
            is_scarce = len(columns) > 0 and self._hits(sides, columns).sum() < _ENOUGH_HITS
            if is_scarce and (aimed := self._through_openings(sides, columns, count)) is not None:
                found.append(aimed)
        if found:
            self._adopt(Aimed.join(found))
        roughness = np.zeros(self.scene.sides)
        for sides in cavities:
            roughness[sides] = self._roughness(sides)
        return roughness

    def _hits(self, sides: Ints, columns: Ints) -> Floats:
        """Return how many hits each entry from these sides to these columns rests on, row after row."""
        entries = np.ix_(sides, columns)
        hits: Floats = self._sampled.totals[entries] / np.maximum(self._sampled.grain[entries], 1e-300)
        return hits.ravel()

    def _has_window_out(self, sides: Ints) -> bool:
        """Say whether radiation can leave a cavity by a window, which no line past a rim would find."""
        if self.optics is None:
            return False
        is_window: Flags = self.optics.columns["transmitted"][self.scene.first_zone[sides]] > 0
        fronts = [side.front or side for side in (self.kernel_sides.sides[index] for index in sides[is_window])]
        return len(fronts) < 2 * len(set(fronts))

    def _through_openings(self, sides: Ints, columns: Ints, count: int) -> Aimed | None:
        """Return those entries from a cavity to these columns that lines know better than ordinary samples."""
        if self.kernel_sides.dimensions == 2 or self._has_window_out(sides):
            return None
        rims = rims_of([self._shapes.patches[index] for index in sides], self._shapes.scale, self.scene.eps)
        aimed = Opening(self.scene, sides, rims, self.optics).sample(columns, count, self._random, self.pool)
        grain = self._sampled.grain[aimed.rows, aimed.columns]
        is_finer = aimed.grain < grain
        aimed = aimed.take(is_finer)
        # A ray from a facet beside a hole may start beyond the true rim, and so leave even a sealed cavity.
        strays = self.scene.faceting * self.scene.by_side(self.scene.exposed)[aimed.rows] / len(columns)
        expected = np.sum((aimed.ceilings() + strays) / grain[is_finer])
        return aimed if explains(expected, self._hits(sides, columns)[is_finer].sum()) else None

    def _roughness(self, sides: Ints) -> float:
        """Return the relative standard error of all that leaves a cavity."""
        sampled = self._sampled
        is_outside = np.append(~np.isin(np.arange(self.scene.sides), sides), not self.kernel_sides.closed)
        columns = np.flatnonzero(is_outside)
        total = sampled.totals[np.ix_(sides, columns)].sum()
        if not total and not self._has_window_out(sides):
            return 0.0
        errors = sampled.standard_error[np.ix_(sides, np.where(columns < self.scene.sides, columns, -2))]
        errors = errors * self.scene.by_side(self.exchange.area)[sides, None]
        grain = sampled.grain[np.ix_(sides, columns)].max(initial=0)
        return float(np.hypot(np.linalg.norm(errors), grain) / max(total, 1e-20))
