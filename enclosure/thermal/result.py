"""The outcome of a solve."""

from collections.abc import Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.constants import Stefan_Boltzmann as SIGMA
from scipy.sparse import vstack

from enclosure.arrays import Floats, first_of, sum_by
from enclosure.lookup import ByName, ByPair, Directory, frozen
from enclosure.thermal.gebhart import gebhart_sums
from enclosure.thermal.system import System, gathering


class Zones(NamedTuple):
    """Arrays in the order of the view factors' rows."""

    temperature: Floats  # K
    heat: Floats  # W
    radiosity: Floats  # W/m^2
    irradiation: Floats  # W/m^2


class Result:
    """Temperatures and heat flows, by surface name: ``result.temperature["lid"]``.

    ``temperature`` (K), ``radiosity`` and ``irradiation`` (W/m^2) are means over the area. ``heat`` (W) is the net
    infrared that leaves a surface, and ``space_heat`` that which leaves space; ``balance`` is the sum of them all.
    ``zones`` has the same by zone, ``node_temperature`` the temperature of each node, and ``enclosures`` the groups
    of surfaces that radiation joins.
    """

    def __init__(self, system: System, nodes: Floats, zones: Zones, enclosures: list[list[str]]) -> None:
        self._system = system
        self.factors = system.factors
        self.converged = system.factors.converged
        self.zones = Zones(*map(frozen, zones))
        self.enclosures = enclosures
        self._area = area = self._by_side(system.area)

        def mean(values: Floats) -> ByName:
            first = values[first_of(system.side)]  # keeps a uniform value exact
            return ByName(
                system.directory, first + self._by_side(system.area * (values - first[system.side])) / area, area
            )

        self.area: Mapping[str, float] = ByName(system.directory, area)
        self.temperature: Mapping[str, float] = mean(zones.temperature)
        self.radiosity: Mapping[str, float] = mean(zones.radiosity)
        self.irradiation: Mapping[str, float] = mean(zones.irradiation)
        self.heat: Mapping[str, float] = ByName(system.directory, self._by_side(zones.heat))
        self.node_temperature: Mapping[str, float] = ByName(Directory(system.node_names, {}), nodes)
        self.space_heat = float((system.area * system.factors.space) @ (system.space_emission - zones.radiosity))
        self.balance = float(zones.heat.sum() + self.space_heat)

    @cached_property
    def gebhart(self) -> ByPair:
        """The share of what one surface emits that another finally absorbs."""
        emissivity = np.array([side.emissivity for side in self._system.sides])
        return ByPair(self._system.directory, self._mean_shares[0], self._area * np.maximum(emissivity, 1e-30))

    @cached_property
    def script_f(self) -> ByPair:
        """Hottel's grey exchange factor: the emitter's emissivity times the Gebhart factor."""
        return ByPair(self._system.directory, self._conductances / self._area[:, None], self._area)

    @cached_property
    def conductance(self) -> ByPair:
        """Radiative conductances R (m^2). Between isothermal surfaces the heat is ``sigma R (T1^4 - T2^4)``."""
        return ByPair(self._system.directory, self._conductances)

    @cached_property
    def heat_between(self) -> ByPair:
        """The net heat (W) from one surface to another, by all paths of reflection."""
        system, (_, received, to_space) = self._system, self._mean_shares
        to_space = to_space - self._conductances[:, -1] * system.space_emission
        return ByPair(system.directory, np.column_stack([received.T - received, to_space]))

    @property
    def _conductances(self) -> Floats:
        return self._by_side(self._system.area * self._system.emissivity)[:, None] * self._mean_shares[0]

    @cached_property
    def _mean_shares(self) -> tuple[Floats, Floats, Floats]:
        """By surface: Gebhart factors, what it absorbs of each one's emission, and what it sends to space."""
        system, count = self._system, len(self._area)
        emission, emitting = SIGMA * self.zones.temperature**4, system.area * system.emissivity
        sums = gebhart_sums(
            system, vstack([gathering(system.side, weight) for weight in (np.ones_like(emission), emission)])
        )
        shares = gathering(system.side, system.area) @ np.delete(sums, np.s_[count:-1], axis=1) / self._area[:, None]
        received = gathering(system.side, emitting) @ sums[:, count:-1]
        return np.maximum(shares, 0), received, self._by_side(emitting * emission * sums[:, -1])

    def _by_side(self, values: Floats) -> Floats:
        return sum_by(self._system.side, values, 0)

    def __repr__(self) -> str:
        low, high = self.zones.temperature.min(), self.zones.temperature.max()
        return f"<Result: {len(self._area)} surfaces from {low:.2f} K to {high:.2f} K, balance {self.balance:.1e} W>"
