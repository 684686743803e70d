"""How far a file's coordinates may be from what their author meant."""

from collections.abc import Callable
from functools import partial

import numpy as np

from enclosure.arrays import Floats
from enclosure.geometry.polygons import Polygons

SINGLE = 6e-8  # the relative rounding of single precision
_GLANCE = 500  # values that are tried before all the others


def _holds(test: Callable[[Floats], bool], values: Floats) -> bool:
    return test(values[:: len(values) // _GLANCE + 1]) and test(values)


def _has_digits(values: Floats, digits: int, top: float | None) -> bool:
    """Counted from the power of ten ``top``, or from each value's own."""
    steps = values / 10.0 ** ((np.ceil(np.log10(values)) if top is None else top) - digits)
    return bool((np.abs(steps - np.round(steps)) < 1e-4).all())


def rounding_noise(facets: Polygons, typed: Floats | None = None) -> float:
    """Judged by the digits that the coordinates have, or had as ``typed`` before they were moved."""
    values = np.unique(np.abs(facets.points if typed is None else typed))
    values = values[values > 1e-290]
    if not len(values):
        return 0.0
    single = (values == values.astype(np.float32)).all() and (np.frexp(values)[0] * 2**16 % 1).any()
    noise = SINGLE * values[-1] if single else 0.0
    # Rounding decimals cannot bend a plane that is square to an axis, and there a tiny gap is meant.
    if (np.count_nonzero(facets.area_vectors, axis=1) > 1).any():
        top = np.ceil(np.log10(values[-1]))
        for digits in range(1, 12):
            if any(_holds(partial(_has_digits, digits=digits, top=start), values) for start in (top, None)):
                # With very few digits the numbers are more likely exact than rounded.
                return float(max(noise, 0.5 * 10.0 ** (top - digits) if digits >= 6 else 0.0))
    return float(noise)
