"""The bands of the infrared, and the share of a black body's emission that falls in each."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from enclosure.arrays import Floats
from enclosure.errors import under
from enclosure.values import complaint, is_sequence, positive

SUN_TEMPERATURE = 5772.0  # K

_LONGEST_EDGE = 0.01  # m; even at 1 K, 99 % of the emission is shorter
_C2 = 1.438776877e-2  # m K: the second radiation constant
_SCALE = 15 / np.pi**4  # makes the integral of x^3 / (e^x - 1) over all x equal to 1
_LARGEST_X = 600.0  # keeps e^x finite at 0 K
_LEAST_FRACTION = 1e-30  # so that a surface which emits in one band alone always has a temperature
_ORDERS = np.arange(1.0, 21.0)  # of the series in e^-x, which reaches rounding from x = 2 on
_SERIES_FROM = 2.0
_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(10)  # which reach rounding up to there


def wavelengths(value: Any) -> tuple[float, ...]:
    """Convert the wavelengths that divide the infrared to metres."""
    if value is None:
        return ()
    edges = []
    for index, entry in enumerate(value if is_sequence(value) else [value]):
        with under(str(index)):
            edges.append(edge := positive("m")(entry))
            if edge > _LONGEST_EDGE:
                raise complaint(
                    f"is {edge:g} m, far beyond the infrared. A plain number is in metres; for micrometres, write "
                    f"'{edge:g} um'."
                )
    for shorter, longer in pairwise(edges):
        if longer <= shorter:
            raise complaint(
                f"has {1e6 * longer:g} um after {1e6 * shorter:g} um. List each edge once, from short to long."
            )
    return tuple(edges)


def band_name(edges: Sequence[float], band: int) -> str:
    """Name a band by its wavelengths.

    >>> [band_name([2e-6, 4e-6], band) for band in range(3)]
    ['below 2 um', 'from 2 to 4 um', 'above 4 um']
    """
    if not edges:
        return "in the infrared"
    if band == 0:
        return f"below {1e6 * edges[0]:g} um"
    if band == len(edges):
        return f"above {1e6 * edges[-1]:g} um"
    return f"from {1e6 * edges[band - 1]:g} to {1e6 * edges[band]:g} um"


def planck_fractions(edges: Sequence[float], temperature: ArrayLike) -> Floats:
    """Return the share of sigma T^4 in each band, from short to long, with the shape (bands, *temperature.shape).

    ``edges`` are in metres. The sign of a temperature (K) is ignored.

    >>> planck_fractions([2e-6, 4e-6], 1000).round(4).tolist()
    [0.0667, 0.4141, 0.5191]
    """
    if not edges:
        return np.ones((1, *np.shape(temperature)))
    below = _share_below(_photon_energy(edges, temperature))
    return np.maximum(_by_band(below, 1.0), _LEAST_FRACTION)


def planck_fraction_slopes(edges: Sequence[float], temperature: ArrayLike) -> Floats:
    """Return the derivatives of the ``planck_fractions`` by the size of the temperature (1/K)."""
    if not edges:
        return np.zeros((1, *np.shape(temperature)))
    x = _photon_energy(edges, temperature)
    below = _SCALE * x**4 / np.expm1(x) / np.maximum(np.abs(temperature), 1e-30)
    return _by_band(below, 0.0)


def _by_band(below: Floats, whole: float) -> Floats:
    """Turn what lies below each edge into what lies in each band."""
    bands = np.full((len(below) + 1, *below.shape[1:]), whole)
    bands[:-1] = below
    bands[1:] -= below
    return bands


def _photon_energy(edges: Sequence[float], temperature: ArrayLike) -> Floats:
    """Return ``x = h c / (wavelength k T)`` for each edge and temperature."""
    products = np.multiply.outer(edges, np.abs(temperature))
    energy: Floats = _C2 / np.maximum(products, _C2 / _LARGEST_X)
    return energy


def _share_below(energy: Floats) -> Floats:
    """Integrate Planck's law over the wavelengths whose photons have more than this energy, in units of k T."""
    x = energy[..., None]
    nx = _ORDERS * x
    shorter = (np.exp(-nx) * (((nx + 3) * nx + 6) * nx + 6)) @ _ORDERS**-4
    points = x * (_POINTS + 1) / 2
    longer = (points**3 / np.expm1(points)) @ _WEIGHTS * energy / 2
    return np.where(energy >= _SERIES_FROM, _SCALE * shorter, 1 - _SCALE * longer)
