"""``periodic``: the temperatures that repeat from one orbit to the next.

A heavy node takes many orbits to forget its start. So after each orbit the start is moved to where the linearised
network says that the drift will end, which is Newton's method on the map from one orbit to the next.
"""

from dataclasses import dataclass, field
from itertools import combinations

import numpy as np
from scipy.linalg import expm

from enclosure.arrays import Flags, Floats
from enclosure.errors import ModelError, listing, warn
from enclosure.model.model import Model
from enclosure.thermal.dynamics import Dynamics
from enclosure.thermal.forcing import Forcing
from enclosure.thermal.history import History, turnover
from enclosure.thermal.solve import Settings, prepare
from enclosure.thermal.steady import reported, steady_state
from enclosure.thermal.stepping import Run, Stepper
from enclosure.thermal.transient import reporter, row_times, seconds
from enclosure.viewfactors.crew import Progress
from enclosure.viewfactors.factors import ViewFactors

MOST_PERIODS = 100
_REPEATS = 1e-3  # K at the default tol: the drift that may still be to come
_STORED = 2e-6  # of the energy that passes in a period
_LONGEST_BLOCK = 32  # periods between corrections, while thermostats cycle
_SAME_KELVIN, _SAME_POWER = 0.1, 0.01  # K, and a share: how well two windows that do not repeat must agree


def periodic(
    model: Model,
    factors: ViewFactors | None = None,
    *,
    step: float | str | None = None,
    tol: float = 1e-3,
    method: str = "auto",
    threads: int | None = None,
    progress: Progress | None = None,
) -> History:
    """The state that repeats with the orbit, or without one with the longest ``period`` of the tables.

    Thermostats may need several periods to repeat, or never quite do so. The history then spans as many ``periods``.
    The arguments are as for ``transient``.
    """
    step = seconds("step", step)
    problem = prepare(model, factors, Settings(tol, method, threads, progress))
    period, dynamics = _period(problem.forcing), Dynamics(problem)
    stepper, times = Stepper(dynamics, tol), row_times(dynamics, period, step)
    steady = steady_state(problem, problem.forcing.mean())
    start, on = reported(problem.system, problem.groups.idle, steady.state), steady.heating > 0
    done, length, window = 0, 1, None
    while True:
        block = _Block(dynamics, period, _REPEATS * float(np.clip(tol / 1e-3, 1e-3, 1)), [(start, on)], [])
        for done in range(done + 1, done + length + 1):  # noqa: B020
            block.add(stepper.run(*block.states[-1], period, times, step is None, reporter(progress, f"Period {done}")))
            if cycle := block.cycle():
                return History(dynamics, cycle, period, periodic=True)
        earlier, window = window, History(dynamics, block.window(), period, periodic=True) if length >= 4 else None
        if (
            earlier
            and window
            and _agree(earlier, window)
            and np.abs(block.still_to_come(0)).max(initial=0) < _SAME_KELVIN
        ):
            warn(
                f"The thermostats do not repeat with the period, so the figures are taken over {window.periods} "
                f"periods. They agree with those of the ones before to {_SAME_KELVIN:g} K and {_SAME_POWER:.0%}. "
                f"The end differs from the start, by {window.energy.stored:.2g} J stored in each period."
            )
            return window
        length = min(2 * length, _LONGEST_BLOCK) if block.cycling(0).any() else 1
        if done + length > MOST_PERIODS:
            return _unsettled(block, done)
        start, on = block.corrected()


def _period(forcing: Forcing) -> float:
    period = forcing.period or max((table.period or 0.0 for table in forcing.tables), default=0.0)
    if not period:
        raise ModelError("Nothing in the model repeats. Give it an orbit, or a table with a period; or use transient.")
    nodes = forcing.system.nodes
    for name, table, _ in nodes.loads + nodes.held:
        count = period / table.period if table.period else 1.0
        if abs(count - max(round(count), 1)) > 1e-3 * count or (
            not table.period and table.points[-1][0] > 1.001 * period
        ):
            warn(f"The table of '{name}' does not fit the period of {period:.6g} s. It starts afresh with each one.")
    return period


@dataclass
class _Block:
    """Periods that follow each other without a correction."""

    dynamics: Dynamics
    period: float
    tolerance: float  # K
    states: list[tuple[Floats, Flags]]  # at the start of each, and at the end
    runs: list[Run]
    _known: dict[tuple[int, int, bytes], Floats] = field(default_factory=dict)

    def add(self, run: Run) -> None:
        self.runs.append(run)
        self.states.append((run.final, run.on))
        if len(self.runs) == 1:
            rows = run.rows[:: max(len(run.rows) // (16 if len(run.final) < 300 else 4), 1)]
            self._jacobian = np.mean([self.dynamics.jacobian_at(time, kelvin) for time, kelvin, _ in rows], axis=0)

    def drift(self, first: int, last: int = -1) -> Floats:
        return (self.states[last][0] - self.states[first][0])[self.dynamics.massive]

    def _extrapolated(self, first: int, pinned: Flags) -> Floats:
        """By massive node: the drift after the end, if that since ``first`` dies away as in the linearised network."""
        if (key := (first, len(self.runs), pinned.tobytes())) in self._known:
            return self._known[key]
        loose, further = np.flatnonzero(~pinned), np.zeros(len(pinned))
        if len(loose):
            decay = expm(self._jacobian[np.ix_(loose, loose)] * self.period * (len(self.runs) - first))
            further[loose] = np.linalg.solve((1 + 1e-13) * np.eye(len(loose)) - decay, decay @ self.drift(first)[loose])
        return self._known.setdefault(key, further)

    def cycling(self, first: int) -> Flags:
        """By heater: whether it switched since ``first``, or would before the drift ends."""
        heaters, runs = self.dynamics.problem.system.heaters, self.runs[first:]
        switched = np.isin(heaters.names, [event.name for run in runs for event in run.events])
        if switched.all():
            return switched
        shift = np.zeros(len(runs[-1].final))
        shift[self.dynamics.massive] = self.drift(first) + self._extrapolated(first, self._pinned(switched))
        low, high = (heaters.sensed @ (extreme + shift) for extreme in (runs[0].minimum, runs[0].maximum))
        return switched | np.where(runs[-1].on, high > heaters.off_above, low < heaters.on_below)

    def _pinned(self, cycling: Flags) -> Flags:
        """A thermostat that cycles keeps its sensor where it is, or if that is massless, what it heats."""
        heaters, massive = self.dynamics.problem.system.heaters, self.dynamics.massive
        sensed, heated = (shares[cycling][:, massive] > 0 for shares in (heaters.sensed, heaters.heated))
        pinned: Flags = np.where(sensed.any(axis=1, keepdims=True), sensed, heated).sum(axis=0) > 0
        return pinned

    def still_to_come(self, first: int) -> Floats:
        return self._extrapolated(first, self._pinned(self.cycling(first)))

    def cycle(self) -> list[Run]:
        """The fewest last periods that end as they began, if there are any."""
        for first in reversed(range(len(self.runs))):
            drift, runs = self.drift(first), self.runs[first:]
            if (self.states[first][1] != self.states[-1][1]).any() or np.abs(drift).max(initial=0) > self.tolerance:
                continue
            stored = self.dynamics.capacity @ np.maximum(np.abs(drift) - 1e-10, 0) / len(runs)
            if stored <= _STORED * turnover(self.dynamics, runs, self.period) and (
                np.abs(self.still_to_come(first)).max(initial=0) <= self.tolerance
            ):
                return runs
        return []

    def window(self) -> list[Run]:
        """The half or more of the periods that comes nearest to ending as it began."""
        spans = [(a, b) for a, b in combinations(range(len(self.states)), 2) if 2 * (b - a) >= len(self.runs)]
        first, last = min(spans, key=lambda ends: self.dynamics.capacity @ np.abs(self.drift(*ends)) / np.ptp(ends))
        return self.runs[first:last]

    def corrected(self) -> tuple[Floats, Flags]:
        kelvin, on = self.states[-1]
        start, massive = kelvin.copy(), self.dynamics.massive
        start[massive] += self.still_to_come(0).clip(-kelvin[massive] / 3, kelvin[massive] / 2)
        return start, on


def _agree(earlier: History, later: History) -> bool:
    kelvin = [
        getattr(earlier, key)[name] - getattr(later, key)[name]
        for key in ("minimum", "maximum", "mean")
        for name in later.mean
    ]
    energies = np.array([list(each.heater_energy.values()) for each in (earlier, later)])
    return bool(
        np.abs(kelvin).max() < _SAME_KELVIN
        and (np.ptp(energies, axis=0) <= _SAME_POWER * energies.max(initial=0)).all()
    )


def _unsettled(block: _Block, periods: int) -> History:
    dynamics, names = block.dynamics, block.dynamics.problem.system.node_names
    drift = np.abs(block.drift(0)) + np.abs(block.still_to_come(0))
    worst = listing(f"'{names[dynamics.massive[k]]}' ({drift[k]:.2g} K)" for k in np.argsort(-drift)[:4])
    warn(
        f"The run did NOT converge to a periodic state in {periods} periods. Still drifting: {worst}. The figures are "
        "those of the last periods; use transient to follow it further."
    )
    return History(dynamics, block.window(), block.period, periodic=True, converged=False)
