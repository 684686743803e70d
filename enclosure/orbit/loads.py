"""What arrives directly at each zone from the Sun and the planet."""

from typing import NamedTuple

from enclosure.arrays import Floats


class Loads(NamedTuple):
    """Tables over one period, to be interpolated linearly. Fluxes are W/m^2 of the zone's area, before reflections."""

    period: float  # s; infinite under a fixed Sun, when there is one row
    times: Floats  # from 0 to the period; a time stands twice where the loads jump
    solar: Floats  # (times, zones)
    albedo: Floats
    planet_ir: Floats
    planet_view: Floats  # the part of the zone's `space` that the planet takes from deep space
    eclipse_fraction: float
    converged: bool = True  # whether they are within `tol`; a warning has said where not
