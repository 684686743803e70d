"""Turning an estimate into finer zones."""

import numpy as np

from enclosure.arrays import Floats
from enclosure.thermal.accuracy.estimate import Estimate
from enclosure.thermal.accuracy.grading import Zoning, finer
from enclosure.thermal.accuracy.indicators import Indicators

_MARGIN = 1.5  # by which a round aims beyond its goal, so that it is likely to be the last
_LEAST_SHARE = 0.05  # of the error, that is put down to conduction and to radiation


def finer_zones(
    estimate: Estimate, zoning: Zoning, shares: Floats, allowed: Floats, of_sheets: float, of_radiosity: float = 1.0
) -> Zoning | None:
    """Split the zones of a ``zoning`` that cause errors beyond ``allowed``. Return None if none can be split.

    ``shares`` are the errors over ``allowed``, and conduction causes the part ``of_sheets`` of the largest.
    """
    indicator = Indicators(estimate, shares * allowed, allowed).by_zone(of_radiosity)
    in_sheets = estimate.sheets.by_zone
    if in_sheets.any():
        part = np.clip(of_sheets, _LEAST_SHARE, 1 - _LEAST_SHARE)
        indicator = (1 - part) * indicator / (indicator.sum() + 1e-300) + part * in_sheets / in_sheets.sum()
    return finer(estimate.result, zoning, indicator, _MARGIN * float(shares.max()))
