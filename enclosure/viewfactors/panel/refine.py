"""Integrating a faceted scene until its rows close and its estimated errors are within the tolerance."""

from functools import partial

import numpy as np

from enclosure.arrays import Floats, Ints, Records, sum_by
from enclosure.kernels.panel.error_sums import FACTOR_SUM, ROW_SUM, add_by_row, sum_runs
from enclosure.parallel.pool import WorkerPool
from enclosure.viewfactors.exchange import MOST_BOUNDED_SIDES, Exchange, Pass, judged_area
from enclosure.viewfactors.panel.assemble import Assembler, Clear
from enclosure.viewfactors.panel.scene import Prepared, leeway
from enclosure.viewfactors.storage.protocol import SymmetricMatrix

_MOST_PASSES = 16
_ROUNDING = 1e-11  # the error that no estimate sees
_AIM = 0.5  # of tol, for the residual and for the estimate each: enforcement can add one to the other
_SCATTER = 2.0  # times the root sum of squares of the pairs' estimates
_HOPELESS = 300  # a residual this many times all its pairs' estimates is not theirs to mend
_LAST_RESORT = 16**3  # three more passes
_BOUND = 2.0  # times the estimated error of a factor; that makes four standard errors of a bundle
_ENTRY_AIM = 0.4  # of what an entry is allowed; the rest is for clear pairs and enforcement


def _limits(excess: Floats, squares: Floats, fourth_powers: Floats) -> Floats:
    """Return the error to allow each pair of a sum whose error is ``excess`` times the aim.

    The limit is a share of the errors that dominate the sum. It is infinite where the aim is met.
    """
    dominant: Floats = np.sqrt(fourth_powers / np.maximum(squares, 1e-300))
    share = np.clip(0.5 / np.maximum(excess, 1), 1 / 16, 0.4)
    limits: Floats = np.where(excess > 1, dominant * share, np.inf)
    return limits


def _by_panel(prepared: Prepared, by_zone: Floats | Ints, backs: float, space: float) -> Records:
    """Spread values from the zones to the panels, with one more for space, as the pairs number their ends."""
    column = prepared.scene.column
    return np.append(np.where(column >= 0, by_zone[np.maximum(column, 0)], backs), space)


class _FactorErrors:
    """This estimates the errors of the factors between surfaces, from those of their partly hidden pairs."""

    def __init__(
        self,
        prepared: Prepared,
        blocks: list[Records],
        surface: Ints,
        aim: float,
        pool: WorkerPool,
        allowed: Floats | None = None,
    ) -> None:
        """``allowed`` limits the bound from each surface to each and to space, besides the ``aim``."""
        area = sum_by(surface, prepared.area, 0)
        covered = sum_by(surface, prepared.covered, 0)
        # Space and backs count as two more surfaces, so large that no error matters to them.
        self.area = np.append(area, [np.inf, np.inf])
        judged = np.append(judged_area(area, covered), [np.inf, np.inf])
        self._size = len(self.area)
        self._surface = _by_panel(prepared, surface, backs=self._size - 2, space=self._size - 1)

        runs = np.concatenate([np.zeros(0, FACTOR_SUM), *pool.map(self._runs, blocks)])
        self._keys, index = np.unique(runs["key"], return_inverse=True)
        bias, squares, fourths = (sum_by(index, runs[name], 0) for name in ("bias", "squares", "fourths"))
        self.ends = np.stack(np.divmod(self._keys, self._size))  # the two surfaces of each factor
        times_counted = np.where(self.ends[0] == self.ends[1], 2, 1)
        self.errors = (np.abs(bias) + _SCATTER * np.sqrt(squares)) * times_counted
        excess = self.errors / judged[self.ends].min(axis=0) / aim
        if allowed is not None:
            between = np.insert(allowed, -1, np.inf, axis=1)[tuple(self.ends)]
            excess = np.maximum(excess, _BOUND * self.errors / np.maximum(_ENTRY_AIM * between, 1e-300))
        self.limits = _limits(excess, squares, fourths)

    def _runs(self, pairs: Records) -> Records:
        """Return the sums over each run of pairs that lie between the same two surfaces."""
        runs = np.empty(len(pairs), FACTOR_SUM)
        count = sum_runs(pairs, self._surface, self._size, runs)
        return runs[:count].copy()

    def allowed(self, pairs: Records) -> Floats:
        """Return the error that each pair is allowed by the factor that it is a part of."""
        first = self._surface[pairs["source"]]
        second = self._surface[pairs["target"]]
        keys = np.minimum(first, second) * self._size + np.maximum(first, second)
        allowed: Floats = self.limits[np.searchsorted(self._keys, keys)]
        return allowed

    def bounds(self) -> Floats:
        """Return a bound on the error of the total from each surface to each, and then to space."""
        bounds = np.zeros((self._size, self._size))
        bounds[tuple(self.ends)] = bounds[tuple(self.ends[::-1])] = _BOUND * self.errors
        return np.delete(bounds[:-2], -2, axis=1)

    def worst(self) -> Floats:
        """Return the error of each surface's worst factor."""
        worst = np.zeros(self._size)
        for end in self.ends:
            np.maximum.at(worst, end, self.errors / self.area[end])
        return worst[:-2]


class _ErrorSums:
    """This sums the values and errors of the partly hidden pairs as they stand, by zone and by pair of surfaces."""

    def __init__(
        self,
        prepared: Prepared,
        blocks: list[Records],
        groupings: list[Ints],
        aim: float,
        allowed: Floats | None,
        pool: WorkerPool,
    ) -> None:
        self.prepared = prepared
        self.blocks = blocks
        self.aim = aim
        self.rows = np.zeros(len(prepared.area), ROW_SUM)
        self.struck = np.zeros(len(groupings[0]))
        for pairs in blocks:
            add_by_row(pairs, prepared.scene.column, self.rows, self.struck)
        self.factors = [_FactorErrors(prepared, blocks, prepared.side, aim, pool, allowed)]
        self.factors += [_FactorErrors(prepared, blocks, each[prepared.side], aim, pool) for each in groupings[1:]]

    def _row_limits(self, residual: Floats) -> Floats:
        """Return the error that each zone's row allows its pairs. It is infinite where the row closes well enough."""
        side = self.prepared.side
        area = judged_area(self.prepared.area, self.prepared.covered)
        residual = residual * (self.prepared.area / area)
        biased = np.abs(sum_by(side, residual * area, 0)) > self.aim * sum_by(side, area, 0)
        excess = np.abs(residual) / (self.aim * np.where(biased[side], 1.0, leeway(side, area)))
        # A row that breaks the promise gets finer cells even so: a narrow shadow may have slipped between the points.
        breaks_promise = np.abs(residual) > self.aim / _AIM
        hopeless = _HOPELESS * np.where(breaks_promise, _LAST_RESORT, 1.0) * self.rows["error"]
        excess[np.abs(residual) * area > hopeless] = 0
        return _limits(excess, self.rows["squares"], self.rows["fourths"])

    def tighten(self, residual: Floats, pool: WorkerPool) -> list[Ints]:
        """Allow less error in every row and factor that misses the aim. Return the pairs of each block to redo."""
        limit = _by_panel(self.prepared, self._row_limits(residual), backs=np.inf, space=np.inf)
        missed = [factors for factors in self.factors if np.isfinite(factors.limits).any()]
        if not missed and not np.isfinite(limit).any():
            return []

        def choose(pairs: Records) -> Ints:
            limits = [limit[pairs["source"]], limit[pairs["target"]], *(each.allowed(pairs) for each in missed)]
            allowed = np.maximum(np.min(limits, axis=0), 1e-300)
            # A pair that missed what it was last allowed has run out of cells.
            chosen = np.flatnonzero((pairs["error"] > allowed) & (pairs["error"] <= pairs["allowed"]))
            pairs["allowed"][chosen] = allowed[chosen]
            return chosen

        return list(pool.map(choose, self.blocks))


def integrate(
    prepared: Prepared,
    zeros: Floats | None,
    groupings: list[Ints],
    tol: float,
    pool: WorkerPool,
    stage: str,
    allowed: Floats | None = None,
) -> Exchange[SymmetricMatrix]:
    """Integrate all pairs of panels, and then again those whose errors matter, until ``tol`` is met.

    ``groupings`` label the sides, singly and as the surfaces that they are parts of. The matrix is dense and may live
    in ``zeros``, or is sparse if that is None. ``allowed`` limits single errors too, as in ``KernelSides``.
    """
    allowed = None if allowed is None else allowed / prepared.unit_area
    assembler = Assembler(prepared, pool)
    clear, blocks = assembler.first_pass(zeros, stage)
    reaching = clear.exchange.product(np.ones(len(prepared.area)), pool)
    settled = reaching + clear.inactive + prepared.covered
    history: list[Pass] = []
    while True:
        error_sums = _ErrorSums(prepared, blocks, groupings, _AIM * tol, allowed, pool)
        partly_hidden = sum(error_sums.rows[key] for key in ("zones", "space", "backs"))
        residual = 1 - (settled + partly_hidden) / prepared.area
        panels = prepared.sources + sum(int(pairs["cells"].sum()) - len(pairs) for pairs in blocks)
        history.append(Pass(len(history) + 1, panels, float(np.abs(residual).max())))
        chosen = error_sums.tighten(residual, pool)
        if not any(map(len, chosen)) or len(history) == _MOST_PASSES:
            return _total(clear, reaching, error_sums, history, pool)
        assembler.again(blocks, chosen, f"{stage}, pass {len(history) + 1}")


def _between_zones(column: Ints, pairs: Records) -> tuple[Ints, Ints, Floats]:
    """Return the rows, columns and values of the pairs that end on a zone, and not on a back or in space."""
    target = column[pairs["target"]]
    on_zone = target >= 0
    return column[pairs["source"][on_zone]], target[on_zone], pairs["value"][on_zone]


def _zone_noise(prepared: Prepared, rows: Records, reaching: Floats) -> Floats:
    """Return the noise of each zone. Where it sees little but space, its radiosities spread as the root of that."""
    area = judged_area(prepared.area, prepared.covered)
    seen = np.maximum(reaching, prepared.scene.accuracy * area)
    noise: Floats = _BOUND * _SCATTER * np.sqrt(rows["squares"] / (area * seen)) + prepared.scene.accuracy
    return noise


def _total(
    clear: Clear, reaching: Floats, error_sums: _ErrorSums, history: list[Pass], pool: WorkerPool
) -> Exchange[SymmetricMatrix]:
    """Add the partly hidden pairs to the clear ones, and put the zones back in the order of the model."""
    prepared = error_sums.prepared
    rows = error_sums.rows
    place = np.argsort(prepared.zone)
    column = np.append(prepared.scene.column, -1)  # the last target is space
    obstructed = pool.map(partial(_between_zones, column), error_sums.blocks)
    return Exchange(
        matrix=clear.exchange.completed(obstructed, prepared.zone),
        reaching=(reaching + rows["zones"])[place],
        space=rows["space"][place],
        backs=(clear.inactive + rows["backs"])[place],
        covered=prepared.covered[place],
        area=prepared.area[place],
        struck=clear.struck + error_sums.struck,
        burying=prepared.burying,
        error=error_sums.factors[0].worst() + _ROUNDING,
        history=history,
        unit_area=prepared.unit_area,
        crack=30 * prepared.scene.eps,
        entry_errors=error_sums.factors[0].bounds() if len(clear.struck) <= MOST_BOUNDED_SIDES else None,
        relative_error=prepared.scene.accuracy,
        noise=_zone_noise(prepared, rows, reaching + rows["zones"])[place],
    )
