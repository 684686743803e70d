"""The emissive power of a black body, in all and by band.

Below 0 K, T^4 goes on as ``T |T|^3``, so that a load which cannot be met has a solution too, which shows where it is.
"""

from collections.abc import Sequence

import numpy as np
from scipy.constants import Stefan_Boltzmann as SIGMA

from enclosure.arrays import Floats
from enclosure.model.spectrum import planck_fraction_slopes, planck_fractions

_COLDEST = 1e-3  # K; the slope of T^4 is kept from vanishing below this
_CLOSE = 1e-6  # the relative difference of two temperatures below which a secant is lost in rounding


def emission(temperature: Floats) -> Floats:
    """Return the emissive power sigma T^4 (W/m^2), with the sign of the temperature."""
    power: Floats = SIGMA * temperature * np.abs(temperature * temperature * temperature)
    return power


def emission_slope(temperature: Floats) -> Floats:
    """Return the derivative of the emissive power by the temperature (W/m^2/K)."""
    slope: Floats = 4 * SIGMA * np.maximum(np.abs(temperature), _COLDEST) ** 3
    return slope


def band_emission(edges: Sequence[float], temperature: Floats) -> Floats:
    """Return the emissive power in each band between these edges (W/m^2), with the shape (bands, temperatures)."""
    if not edges:
        return emission(temperature)[None]
    return planck_fractions(edges, temperature) * emission(temperature)


def band_emission_slope(edges: Sequence[float], temperature: Floats) -> Floats:
    """Return the derivative of ``band_emission`` by the temperature (W/m^2/K)."""
    if not edges:
        return emission_slope(temperature)[None]
    from_shift = planck_fraction_slopes(edges, temperature) * np.abs(emission(temperature))
    return planck_fractions(edges, temperature) * emission_slope(temperature) + from_shift


def grey_equivalent(edges: Sequence[float], conductances: Sequence[Floats], temperature: Floats) -> Floats:
    """Return the radiative conductances R for which ``sigma R (T1^4 - T2^4)`` is the heat of all bands together.

    Each band has a matrix of conductances, whose rows and columns belong to the ``temperature`` in turn. It counts by
    its share of the difference in emissive power between the two ends, so R holds at these temperatures alone.
    """
    if not edges:
        return conductances[0]
    rows = len(conductances[0])

    def differences(values: Floats) -> Floats:
        return values[:rows, None] - values

    apart = np.abs(differences(temperature)) > _CLOSE * np.maximum(temperature, _COLDEST)
    whole = np.where(apart, differences(emission(temperature)), 1.0)
    tangents = band_emission_slope(edges, temperature) / emission_slope(temperature)
    total = np.zeros_like(whole)
    for matrix, emitted, tangent in zip(conductances, band_emission(edges, temperature), tangents, strict=True):
        total += matrix * np.where(apart, differences(emitted) / whole, (tangent[:rows, None] + tangent) / 2)
    return total
