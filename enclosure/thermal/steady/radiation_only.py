"""The steady state of radiation alone, by the radiosity equations or by the Gebhart factors.

Without links, tables, bands or sunlight the balance is linear in the emissive power ``E = sigma T^4``, and needs no
Newton steps. A free node's ``E`` is the mean irradiation ``H`` of its zones, plus the share of its load.
"""

import numpy as np

from enclosure.arrays import Floats
from enclosure.thermal.linalg import FixedPointLU, fixed_point_by_gmres
from enclosure.thermal.network.system import System, gathering
from enclosure.thermal.radiation.bands import BandExchange
from enclosure.thermal.radiation.gebhart import gebhart_factors
from enclosure.viewfactors.storage.dense import row_blocks

_MOST_FACTORED = 800  # zones; these equations are solved only once, so iterating pays off sooner


class RadiosityEquations:
    """The equations ``J = emissivity E + reflectivity H`` and ``H = P J``, with the ``E`` of free nodes eliminated."""

    def __init__(self, system: System, infrared: BandExchange) -> None:
        self._system = system
        self._infrared = infrared

    def leaving(self, irradiation: Floats) -> Floats:
        """Return the radiosity that an irradiation causes, by being reflected or emitted again by free nodes."""
        system = self._system
        node_mean = system.by_node(system.weight * irradiation)[system.node]
        return self._infrared.reflectivity * irradiation + self._infrared.absorptivity * node_mean

    def irradiation(self, source: Floats) -> Floats:
        """Solve ``J = leaving(P J) + source``, and return the irradiation ``P J``."""
        operator = self._infrared.operator
        radiosity = None
        if not operator.is_small or operator.size > _MOST_FACTORED:
            with operator.workers() as pool:
                radiosity = fixed_point_by_gmres(lambda flux: self.leaving(operator.arriving(flux, pool)), source)
        if radiosity is None:
            radiosity = FixedPointLU(self._dense()).solve(source)
        return operator.arriving(radiosity)

    def _dense(self) -> Floats:
        """Return ``leaving(P)`` as a matrix, which is built in the place of ``P``."""
        node = self._system.node
        averaging = gathering(node, self._system.weight)
        reflectivity = self._infrared.reflectivity[:, None]
        emissivity = self._infrared.absorptivity[:, None]
        matrix = self._infrared.operator.dense()
        for columns in row_blocks(len(matrix)):
            block = matrix[:, columns]
            matrix[:, columns] = reflectivity * block + emissivity * (averaging @ block)[node]
        return matrix


def by_radiosity(system: System, infrared: BandExchange) -> tuple[Floats, Floats]:
    """Solve for the radiosities, and return each node's emissive power and each zone's irradiation."""
    equations = RadiosityEquations(system, infrared)
    from_space = infrared.operator.space * system.space_emission
    source = infrared.absorptivity * system.own_emission[system.node] + equations.leaving(from_space)
    irradiation = equations.irradiation(source) + from_space
    emission = system.own_emission + system.by_node(system.weight * irradiation)
    return emission, irradiation


def by_gebhart(system: System, infrared: BandExchange) -> tuple[Floats, Floats]:
    """Return each node's emissive power and each zone's irradiation, which by reciprocity is ``B E``."""
    to_nodes = gebhart_factors(infrared, gathering(system.node, np.ones(len(system.node))))
    free = np.flatnonzero(system.free)
    emission = np.append(np.where(system.free, 0.0, system.own_emission), system.space_emission)
    if len(free):
        from_free = gathering(system.node, system.weight)[free] @ to_nodes
        source = system.own_emission[free] + from_free @ emission
        emission[free] = FixedPointLU(from_free[:, free]).solve(source)
    return emission[:-1], to_nodes @ emission
