"""Bounds on the errors of single view factors. ``tol`` is absolute, and so says nothing of the small ones."""

import numpy as np

from enclosure.arrays import Floats, sum_by
from enclosure.viewfactors.factors import ViewFactors
from enclosure.viewfactors.options import SAMPLED

_QUANTILE = 3.6  # standard errors that hold 99.9 % of a mean of 32 replicates
_ROUNDING = 1e-10


def exchange_errors(factors: ViewFactors) -> Floats:
    """Return a bound on the error of area times factor from each side to each, and then to space [m^2]."""
    side = factors._side
    area = sum_by(side, factors.area, 0)
    between = factors._exchange.summed(side) * factors._unit_area
    exchange = np.column_stack([between, sum_by(side, factors.area * factors.space, 0)])
    smaller = np.minimum.outer(area, np.append(area, np.inf))
    errors: Floats = factors.tol * np.sqrt(exchange * smaller)
    if factors._standard_error is not None:
        errors = _QUANTILE * factors._standard_error[: len(area), [*range(len(area)), -1]] * area[:, None]
        errors[:, :-1] = np.maximum(errors[:, :-1], errors[:, :-1].T)
    elif factors._analytic is not None:
        is_exact = np.column_stack([factors._analytic, factors._analytic.all(axis=1)])
        errors[is_exact] = _ROUNDING * exchange[is_exact]
    return errors


def zone_noise(factors: ViewFactors) -> Floats:
    """Return for each zone by how many standard deviations of the radiosity that it sees its irradiation may be off."""
    zones = len(factors.area)
    if factors.method not in SAMPLED:
        return np.abs(factors.residual)
    is_whole_side = np.bincount(factors._side)[factors._side] == 1
    return np.where(is_whole_side.all(), 0.0, np.full(zones, _QUANTILE * np.sqrt(zones / factors.history[-1].panels)))
