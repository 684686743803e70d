"""Finding where one grey band of sunlight is too rough for surfaces that are selective within the Sun's spectrum.

A solar value that follows from the infrared bands is their mean over that spectrum, and so is exact for sunlight that
arrives unchanged. What such a surface reflects or lets through has another spectrum, which the next one then misjudges.
"""

import numpy as np

from enclosure.arrays import Flags
from enclosure.errors import listing, warn
from enclosure.thermal.network.system import System

_NOTABLE = 0.01  # of the sunlight that a zone gets


def warn_of_selective_sunlight(system: System, lit: Flags) -> None:
    """Warn where sunlight that falls on the ``lit`` zones meets one selective surface after another."""
    spread = np.array([side.optics.solar_spread for side in system.sides])[system.side]
    if not spread.any():
        return
    # The mean of a product of two shares differs from the product of their means by at most that of their spreads.
    error = spread * system.solar(time=None).operator.arriving(spread) * (lit & ~system.factors.buried)
    if error.max() > _NOTABLE:
        names = (repr(system.sides[side].name) for side in np.unique(system.side[error > _NOTABLE]))
        warn(
            f"Sunlight passes between {listing(names)} and a surface whose solar values also follow from bands that "
            "differ within the Sun's spectrum. Sunlight is one grey band, so what they absorb may be wrong by about "
            f"{100 * error.max():.0f} % of what arrives. State absorptivity, and solar_transmissivity on a window, for "
            "the spectrum that really reaches each."
        )
