"""The infrared radiation at one time and one set of temperatures, band by band."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from enclosure.arrays import Floats
from enclosure.thermal.network.emission import band_emission, band_emission_slope
from enclosure.thermal.network.system import System
from enclosure.thermal.radiation.bands import BandExchange
from enclosure.thermal.radiation.reflections import Reflections


@dataclass(frozen=True, eq=False)
class BandState:
    """The radiation of one band. The arrays are by zone."""

    emission: Floats  # W/m^2: the band's share of sigma T^4
    irradiation: Floats  # W/m^2, with every arrival by way of mirrors and windows
    emissivity_slope: Floats  # 1/K
    reflections: Reflections  # the solver for the emissivities at these temperatures

    @property
    def exchange(self) -> BandExchange:
        """The band's exchange, with the emissivities at these temperatures."""
        return self.reflections.exchange

    @property
    def emissivity(self) -> Floats:
        """The emissivity, which is 1 where a zone is buried."""
        return self.exchange.absorptivity

    @property
    def net_flux(self) -> Floats:
        """What is emitted less what is absorbed (W/m^2)."""
        return self.emissivity * (self.emission - self.irradiation)

    @property
    def diffuse_radiosity(self) -> Floats:
        """What is emitted and diffusely reflected (W/m^2). The operator carries the rest on by itself."""
        return self.emissivity * self.emission + self.exchange.reflectivity * self.irradiation


@dataclass(frozen=True, eq=False)
class State:
    """The radiation of all bands. A model without ``band_edges`` has one. Totals are by zone."""

    system: System
    temperature: Floats  # K by node
    bands: tuple[BandState, ...]

    @property
    def exchanges(self) -> tuple[BandExchange, ...]:
        """The exchange of each band, with the emissivities at these temperatures."""
        return tuple(band.exchange for band in self.bands)

    @property
    def emission(self) -> Floats:
        """The emissive power sigma T^4 (W/m^2)."""
        return total([band.emission for band in self.bands])

    @property
    def irradiation(self) -> Floats:
        """The infrared that arrives (W/m^2)."""
        return total([band.irradiation for band in self.bands])

    @property
    def net_flux(self) -> Floats:
        """What is emitted less what is absorbed (W/m^2)."""
        return total([band.net_flux for band in self.bands])

    @cached_property
    def emissivities(self) -> Floats:
        """The emissivity in each band, with the shape (bands, zones)."""
        return np.array([band.emissivity for band in self.bands])

    @cached_property
    def emissivity(self) -> Floats:
        """The total emissivity at each zone's own temperature. It is 1 where the zone is buried."""
        if len(self.bands) == 1:
            return self.bands[0].emissivity
        emitted = band_emission(self.system.edges, np.maximum(np.abs(self.temperature), 1e-3))[:, self.system.node]
        return np.asarray(np.average(self.emissivities, axis=0, weights=emitted))

    @cached_property
    def emission_slopes(self) -> Floats:
        """How fast the emissive power rises with temperature (W/m^2/K), with the shape (bands, zones)."""
        return band_emission_slope(self.system.edges, self.temperature).take(self.system.node, axis=1)

    @cached_property
    def own_slopes(self) -> Floats:
        """How fast the net flux rises with temperature while the irradiation stays (W/m^2/K), as (bands, zones)."""
        from_tables = np.array([band.emissivity_slope * (band.emission - band.irradiation) for band in self.bands])
        slopes: Floats = self.emissivities * self.emission_slopes + from_tables
        return slopes


def total(by_band: list[Floats]) -> Floats:
    """Add up an array for each band. That of a single band is returned as it is."""
    return sum(by_band[1:], by_band[0])
