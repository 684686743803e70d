"""Integrating a faceted scene until its rows close and its estimated errors are within the tolerance."""

import numpy as np

from enclosure.arrays import Floats, Ints, Records, sum_by
from enclosure.viewfactors.assemble import Assembler, Clear
from enclosure.viewfactors.crew import Crew
from enclosure.viewfactors.exchange import Exchange, Pass, Symmetric
from enclosure.viewfactors.scene import Prepared

_MOST_PASSES = 16
_ROUNDING = 1e-11  # the error that no estimate sees
_AIM = 0.5  # of tol, for the residual and for the estimate each: enforcement can add one to the other
_SCATTER = 2.0  # times the root sum of squares of the pairs' estimates
_HOPELESS = 300  # a residual this many times all its pairs' estimates is not theirs to mend
_LAST_RESORT = 16**3  # three more passes


class _Ledger:
    """The partly hidden pairs, and the zones and surfaces that each counts toward."""

    def __init__(self, prepared: Prepared, pairs: Records, groupings: list[Ints]) -> None:
        self.prepared, self.pairs, self.zones = prepared, pairs, len(prepared.area)
        space = np.iinfo(np.int32).min
        column = np.append(prepared.scene.column, space).astype(np.int32)
        self.source, self.column = column[pairs["source"]], column[pairs["target"]]
        self.to_space, self.to_zone = self.column == space, self.column >= 0
        # Space and backs count as two more zones, so large that no error matters to them.
        self.target = np.where(self.to_zone, self.column, self.zones + self.to_space).astype(np.int32)
        self.factors = [self._factors(grouping[prepared.side]) for grouping in groupings]

    def _factors(self, surface: Ints) -> tuple[Ints, Ints, Floats]:
        """The pair of surfaces that each pair belongs to; the two surfaces of each of those; and all their areas."""
        size = int(surface.max()) + 3
        area = np.append(sum_by(surface, self.prepared.area, 0), [np.inf, np.inf])
        surface = np.append(surface, [size - 2, size - 1])
        first, second = surface[self.source], surface[self.target]
        key = np.minimum(first, second) * size + np.maximum(first, second)
        if size * size <= max(len(key), 1 << 16):
            return key, np.stack(np.divmod(np.arange(size * size), size)), area
        keys, index = np.unique(key, return_inverse=True)
        return index, np.stack(np.divmod(keys, size)), area

    def by_row(self, values: Floats) -> Floats:
        return (sum_by(self.source, values, self.zones + 2) + sum_by(self.target, values, self.zones + 2))[:-2]

    def factor_errors(self, index: Ints, ends: Ints, area: Floats) -> Floats:
        """The estimated error of the larger factor between each pair of surfaces."""
        size = ends.shape[1]
        scatter = np.sqrt(sum_by(index, self.pairs["error"] ** 2, size))
        error = np.abs(sum_by(index, self.pairs["bias"], size)) + _SCATTER * scatter
        errors: Floats = error * np.where(ends[0] == ends[1], 2, 1) / area[ends].min(axis=0)
        return errors

    def tightened(self, residual: Floats, aim: float) -> Floats:
        """The error to allow each pair next: less than before in every row and every factor that misses the aim."""
        error = self.pairs["error"]
        excess = np.abs(residual) / aim
        # A row that breaks the promise gets finer cells even so: a narrow shadow may have slipped between the points.
        hopeless = _HOPELESS * np.where(excess > 1 / _AIM, _LAST_RESORT, 1.0) * self.by_row(error)
        excess[np.abs(residual) * self.prepared.area > hopeless] = 0
        limit = np.append(_limits(excess, self.by_row(error**2), self.by_row(error**4)), [np.inf, np.inf])
        allowed: Floats = np.minimum(limit[self.source], limit[self.target])
        for index, ends, area in self.factors:
            excess = self.factor_errors(index, ends, area) / aim
            limit = _limits(excess, sum_by(index, error**2, len(excess)), sum_by(index, error**4, len(excess)))
            allowed = np.minimum(allowed, limit[index])
        return allowed


def _limits(excess: Floats, squares: Floats, fourth_powers: Floats) -> Floats:
    """For each sum with ``excess`` above 1, a share of the size of the errors that dominate it."""
    dominant: Floats = np.sqrt(fourth_powers / np.maximum(squares, 1e-300))
    limits: Floats = np.where(excess > 1, dominant * np.clip(0.5 / np.maximum(excess, 1), 1 / 16, 0.4), np.inf)
    return limits


def integrate(
    prepared: Prepared, zeros: Floats | None, groupings: list[Ints], tol: float, crew: Crew, stage: str
) -> Exchange[Symmetric]:
    """``groupings`` number the sides: alone, and as the surfaces that they are parts of. No ``zeros``: sparse."""
    assembler = Assembler(prepared, crew)
    clear, pairs = assembler.first_pass(zeros, stage)
    ledger = _Ledger(prepared, pairs, groupings)
    reaching = clear.exchange.product(np.ones(ledger.zones), crew)[prepared.zone]
    settled = reaching + clear.inactive + prepared.covered
    aim, history = _AIM * tol, list[Pass]()
    while True:
        residual = 1 - (settled + ledger.by_row(pairs["value"])) / prepared.area
        panels = prepared.sources + int((pairs["cells"] - 1).sum())
        history.append(Pass(len(history) + 1, panels, float(np.abs(residual).max())))
        allowed = np.maximum(ledger.tightened(residual, aim), 1e-300)
        # A pair that missed what it was last allowed has run out of cells.
        chosen = np.flatnonzero((pairs["error"] > allowed) & (pairs["error"] <= pairs["allowed"]))
        if not len(chosen) or len(history) == _MOST_PASSES:
            return _total(prepared, clear, reaching, ledger, history)
        pairs["allowed"][chosen] = allowed[chosen]
        assembler.again(pairs, chosen, f"{stage}, pass {len(history) + 1}")


def _total(
    prepared: Prepared, clear: Clear, reaching: Floats, ledger: _Ledger, history: list[Pass]
) -> Exchange[Symmetric]:
    value, zones = ledger.pairs["value"], ledger.zones
    matrix = clear.exchange.plus(ledger.source[ledger.to_zone], ledger.target[ledger.to_zone], value[ledger.to_zone])
    reaching = reaching + ledger.by_row(value * ledger.to_zone)
    to_back = ~ledger.to_zone & ~ledger.to_space
    space = sum_by(ledger.source[ledger.to_space], value[ledger.to_space], zones)
    backs = clear.inactive + sum_by(ledger.source[to_back], value[to_back], zones)
    struck = clear.struck + sum_by(-1 - ledger.column[to_back], value[to_back], len(clear.struck))

    index, ends, area = ledger.factors[0]
    errors, error = ledger.factor_errors(index, ends, area), np.zeros(len(area))
    for end in ends:
        np.maximum.at(error, end, errors * area[ends].min(axis=0, initial=1e300) / area[end])
    place = np.argsort(prepared.zone)
    return Exchange(
        matrix=matrix,
        reaching=reaching[place],
        space=space[place],
        backs=backs[place],
        covered=prepared.covered[place],
        area=prepared.area[place],
        struck=struck,
        error=error[:-2] + _ROUNDING,
        history=history,
        unit_area=prepared.unit_area,
        crack=30 * prepared.scene.eps,
    )
