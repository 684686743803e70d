"""The exchange of radiation within one band, which is a part of the spectrum in which surfaces are grey."""

from dataclasses import dataclass, replace

import numpy as np

from enclosure.arrays import Floats
from enclosure.thermal.radiation.exchange import ExchangeOperator

_LEAST_LOST = 1e-12  # at each reflection in a damped exchange


@dataclass(frozen=True, eq=False)
class BandExchange:
    """How radiation of one band passes between the zones, and what they do with it when it arrives."""

    operator: ExchangeOperator
    absorptivity: Floats  # by zone; in the infrared it is the emissivity too
    reflectivity: Floats  # by zone: the share that is reflected diffusely

    @classmethod
    def absorbing(cls, operator: ExchangeOperator, absorptivity: Floats) -> "BandExchange":
        """Make the exchange between zones that reflect diffusely whatever they stop and do not absorb."""
        return cls(operator, absorptivity, reflectivity=np.maximum(operator.stopped - absorptivity, 0))

    def with_absorptivity(self, absorptivity: Floats) -> "BandExchange":
        """Return the exchange for other absorptivities, such as those that a table gives at some temperature."""
        return self.absorbing(self.operator, absorptivity)

    def damped(self) -> "BandExchange":
        """Return the exchange with a trace of loss at perfect reflectors, which keeps a sealed cavity of them solvable.

        This suits radiation that does not enter such a cavity, as that from outside does not.
        """
        return replace(self, reflectivity=np.minimum(self.reflectivity, self.operator.stopped * (1 - _LEAST_LOST)))
