"""The network as ordinary differential equations in the nodes that have a capacity.

Massless nodes are brought into balance inside every evaluation, and leave the Jacobian by a Schur complement.
"""

import numpy as np
from scipy.constants import Stefan_Boltzmann as SIGMA

from enclosure.arrays import Floats
from enclosure.thermal.linalg import LU
from enclosure.thermal.network.emission import band_emission, emission, emission_slope
from enclosure.thermal.network.infrared import State
from enclosure.thermal.network.problem import Problem
from enclosure.thermal.radiation.bands import BandExchange
from enclosure.thermal.steady.newton import newton

_SETTLED = 1e-11  # a step of a massless node, relative to its temperature
_NOISE = 1e-8  # the same, where rounding allows no better
_SMALL = 100  # nodes, up to which dense matrices cost next to nothing

# The terms: loads with sunlight, given temperatures, infrared from outside, loads alone, and all the sunlight.
_APPLIED, _GIVEN, _OUTSIDE, _LOADS, _SUNLIGHT = range(5)


class Dynamics:
    """The rate of change of the massive nodes' temperatures, and its Jacobian.

    A caller first ``enter``s a span of time in which the boundary values are linear, then sets ``heating``, and then
    evaluates.
    """

    def __init__(self, problem: Problem) -> None:
        system = problem.system
        self.problem = problem
        self.forcing = problem.forcing  # a periodic run gives each period its own
        self.heaters = system.heaters
        self._balance = problem.balance
        self._edges = system.edges

        free = np.isnan(system.given)
        idle = problem.groups.idle
        massive = free & (system.nodes.capacity > 0) & ~(idle & system.node_buried)
        self.idle = idle & ~massive
        self._massless = free & ~idle & ~massive
        self.massive = np.flatnonzero(massive)
        self.massless = np.flatnonzero(self._massless)
        self.held = np.flatnonzero(~free)

        self.capacity = system.nodes.capacity[self.massive]
        self.heating = np.zeros(len(system.heaters.names))
        self.kelvin = np.zeros(len(free))  # at the last evaluation
        self._constant = not system.emissivity_tables
        self._at_zero = self._balance.conducted(np.zeros(len(free)))[:-1]  # what links draw from space
        self._radiative = self._balance.laplacians[0].diagonal()[self.massless] == 0
        self._chord: tuple[LU, Floats] | None = None  # an old Jacobian of the massless nodes, and their slopes of T^4

    def enter(self, start: float, stop: float) -> None:
        """Fit a line to each term from two samples inside a span, which are free of the jumps at its ends."""
        self._middle = (start + stop) / 2
        quarter = (stop - start) / 4
        early = self._terms(self._middle - quarter)
        late = self._terms(self._middle + quarter)
        self._level = [(a + b) / 2 for a, b in zip(early, late, strict=True)]
        self._slope = [(b - a) / (2 * quarter) for a, b in zip(early, late, strict=True)]

    def _infrared(self, time: float) -> tuple[BandExchange, ...]:
        return self.problem.system.infrared(self.forcing.exchange_time(time))

    def _state(self, time: float, outside: Floats) -> State:
        return self._balance.state(self.kelvin, outside, self.forcing.exchange_time(time))

    def _terms(self, time: float) -> list[Floats]:
        """Return the terms that are linear in a span, in the order of ``_APPLIED`` and its kin.

        With constant emissivities the term from outside is the heat that each node gains (W). Otherwise it is the
        infrared flux that arrives at each zone in each band (W/m^2).
        """
        boundary = self.forcing.at(time)
        outside = boundary.direct
        if self._constant:
            outside = boundary.direct.ravel() @ self._balance.dense_network(self._infrared(time)).reach - self._at_zero
        sunlight = boundary.sunlight.sum(keepdims=True)
        return [self._balance.applied(boundary), boundary.given[self.held], outside, boundary.power, sunlight]

    def _term(self, index: int, time: float) -> Floats:
        return self._level[index] + self._slope[index] * (time - self._middle)

    def applied(self, time: float) -> Floats:
        """Return the loads, sunlight and heater power on each node (W)."""
        return self._term(_APPLIED, time) + self.heating @ self.heaters.heated

    def loads(self, time: float) -> Floats:
        """Return the load on each node (W), without the rounding that could make one that ends at zero seem to cool."""
        loads = self._term(_LOADS, time)
        return np.where(np.abs(loads) > 1e-12 * np.abs(self._level[_LOADS]), loads, 0.0)

    def sunlight(self, time: float) -> float:
        """Return all the sunlight that is absorbed (W)."""
        return float(self._term(_SUNLIGHT, time)[0])

    def _leaving(self, time: float, outside: Floats) -> Floats:
        """Return the net heat that leaves each node by radiation and through links (W)."""
        balance = self._balance
        kelvin = self.kelvin
        if not self._constant:
            return balance.radiated(self._state(time, outside)) + balance.conducted(kelvin)[:-1]
        linear, radiative, _ = balance.dense_network(self._infrared(time))
        if len(kelvin) > _SMALL:
            linear = balance.laplacians[0]
        return linear @ kelvin + radiative @ band_emission(self._edges, kelvin).ravel() - outside

    def residual(self, time: float, temperatures: Floats) -> Floats:
        """Return each node's residual (W) at the ``temperatures`` of the massive ones, and leave all in ``kelvin``."""
        self.kelvin[self.massive] = temperatures
        self.kelvin[self.held] = self._term(_GIVEN, time)
        applied = self.applied(time)
        outside = self._term(_OUTSIDE, time)
        if not len(self.massless):
            return self._leaving(time, outside) - applied
        before = self.kelvin.copy()
        if (residual := self._settled(time, applied, outside)) is not None:
            return residual
        boundary = self.forcing.at(time)
        boundary = boundary._replace(power=self._term(_APPLIED, time), sunlight=0 * boundary.sunlight)
        self.kelvin = newton(self._balance, boundary, before, self._massless, self.heating).state.temperature.copy()
        self._chord = None
        # The planet may jump at this very time, so the last digits come from the span's own terms.
        if (residual := self._settled(time, applied, outside)) is not None:
            return residual
        return self._leaving(time, outside) - applied

    def _settled(self, time: float, applied: Floats, outside: Floats) -> Floats | None:
        """Balance the massless nodes and return the residual, or None if they are too far from balance.

        This is Newton's method with an old Jacobian, for as long as that serves. Nodes that only radiate step in T^4.
        """
        nodes = self.massless
        previous = np.inf
        patience = 0.02 if len(nodes) <= _SMALL else 0.3
        for _ in range(30):
            residual = self._leaving(time, outside) - applied
            kelvin = self.kelvin[nodes]
            fresh = self._chord is None
            if self._chord is None:
                self._chord = LU(self._whole_jacobian(time, outside)[np.ix_(nodes, nodes)]), emission_slope(kelvin)
            factors, slope = self._chord
            step = factors.solve(residual[nodes])
            emitted = emission(kelvin)
            lost = slope * step
            scale = 4 * np.abs(emitted) + 1e-3 * SIGMA * (self.kelvin.max() + 1) ** 4
            sizes = np.abs(np.where(self._radiative, lost / scale, step / (np.abs(kelvin) + 1)))
            size = sizes.max()
            if size < _SETTLED or (fresh and 0.3 * previous < size < _NOISE):
                return residual
            if not sizes.max(initial=0, where=~self._radiative) < 0.3 or not np.isfinite(size):
                break
            root = np.copysign(np.sqrt(np.sqrt(np.abs(emitted - lost) / SIGMA)), emitted - lost)
            self.kelvin[nodes] = np.where(self._radiative, root, kelvin - step)
            if size > patience * previous:
                self._chord = None
            previous = size
        return None

    def _whole_jacobian(self, time: float, outside: Floats) -> Floats:
        if self._constant:
            return self._balance.constant_jacobian(self.kelvin, self._infrared(time))
        return self._balance.jacobian(self._state(time, outside))

    def rate(self, time: float, temperatures: Floats) -> Floats:
        """Return how fast the massive nodes warm (K/s)."""
        return -self.residual(time, temperatures)[self.massive] / self.capacity

    def jacobian(self, time: float, temperatures: Floats) -> Floats:
        """Return the derivative of the rate by the temperatures of the massive nodes (1/s)."""
        self.residual(time, temperatures)
        return self._reduced(self._whole_jacobian(time, self._term(_OUTSIDE, time)))

    def jacobian_at(self, time: float, kelvin: Floats) -> Floats:
        """Return the ``jacobian`` at a time in any span, from the temperatures of all nodes."""
        boundary = self.forcing.at(time)
        state = self._balance.state(kelvin, boundary.direct, boundary.time)
        return self._reduced(self._balance.jacobian(state))

    def _reduced(self, whole: Floats) -> Floats:
        """Turn the Jacobian of all the residuals into that of the rate, by eliminating the massless nodes."""
        kept = self.massive
        gone = self.massless
        matrix = whole[np.ix_(kept, kept)]
        if len(gone) and len(kept):
            following = LU(whole[np.ix_(gone, gone)]).solve(whole[np.ix_(gone, kept)])
            matrix -= whole[np.ix_(kept, gone)] @ following
        return -matrix / self.capacity[:, None]
