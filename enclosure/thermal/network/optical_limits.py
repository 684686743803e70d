"""Warnings for models whose windows or selective surfaces are beyond what the exchange of radiation describes."""

import numpy as np

from enclosure.arrays import Flags, sum_by
from enclosure.errors import listing, warn
from enclosure.thermal.network.system import System

_NOTABLE = 0.01  # of the sunlight that a zone gets
_NOTABLY_COVERED = 1e-3  # of a window's area


def warn_of_covered_windows(system: System) -> None:
    """Warn where a window lies against something, whose hidden area cannot absorb what the window lets through."""
    zone_map = system.zone_map
    if not (windows := [index for index, side in enumerate(system.sides) if side.optics.is_window]):
        return
    one_sided = (zone_map.open_area - zone_map.open_area[zone_map.opposite]).clip(0)
    shares = sum_by(system.side, one_sided, 0) / sum_by(system.side, zone_map.factors.area, 0)
    if covered := [
        f"'{system.sides[k].name}' ({100 * shares[k]:.3g} %)" for k in windows if shares[k] > _NOTABLY_COVERED
    ]:
        warn(
            f"The window {listing(covered)} is covered from behind. Nothing absorbs what it lets through there: that "
            "sunlight is lost, and that infrared returns to its sender. To make an opening in a wall, list the window "
            "after the wall. Over an absorber, leave a small gap behind the window, or make it opaque, with the optics "
            "of both layers together."
        )


def warn_of_selective_sunlight(system: System, lit: Flags) -> None:
    """Warn where sunlight that falls on the ``lit`` zones meets one selective surface after another.

    A solar value that follows from the bands is their mean over the Sun's spectrum. What such a surface reflects or
    lets through has another spectrum, which the next one then misjudges.
    """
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
