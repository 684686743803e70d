"""Errors of the view factors and of the loads, as columns of irradiation.

Their signs are not known, so each column has random ones. The root sum of squares of the columns' effects is a bound.
"""

from collections.abc import Sequence

import numpy as np

from enclosure.arrays import Floats, sum_by
from enclosure.thermal.network.forcing import Forcing
from enclosure.thermal.radiation.exchange import ExchangeOperator
from enclosure.viewfactors.bounds import exchange_errors, zone_noise

_COLUMNS = 8
_MARGIN = 1.3  # since so few columns give their sum only roughly


def _signs(rows: int, seed: int) -> Floats:
    return np.asarray(np.random.default_rng(seed).choice([-1.0, 1.0], (rows, _COLUMNS)))


def side_means(operator: ExchangeOperator, by_zone: Floats) -> Floats:
    """Return the mean over each side of values by zone, and then 0 for space."""
    factors = operator.factors
    area = factors.area * ~factors.buried + 1e-30 * factors.area
    means = sum_by(factors._side, (area * by_zone.T).T, 0).T / sum_by(factors._side, area, 0)
    return np.append(means.T, np.zeros((1, *by_zone.shape[1:])), axis=0)


def _between_sides(operator: ExchangeOperator, radiosity: Floats) -> Floats:
    factors = operator.factors
    errors = exchange_errors(factors)
    mean = side_means(operator, radiosity)[:, None]
    signs = _signs(len(mean), seed=0)  # each pair has the product of two
    power = signs[:-1] * (errors @ (signs * mean) - mean[:-1] * (errors @ signs))
    area = sum_by(factors._side, factors.area * ~factors.buried, 0)
    return np.asarray((power / np.where(area > 0, area, np.inf)[:, None])[factors._side])


def _within_sides(operator: ExchangeOperator, radiosity: Floats) -> Floats:
    """Return the noise of single zones, which only moves irradiation about within each side."""
    side = operator.factors._side
    noise = zone_noise(operator.factors) * (np.bincount(side)[side] > 1)
    if not noise.any():
        return np.zeros((len(side), 1))
    mean, squares = operator.arriving(operator.stopped[:, None] * radiosity[:, None] ** [1, 2]).T
    columns = (noise * np.sqrt(np.maximum(squares - mean**2, 0)))[:, None] * _signs(len(side), seed=1)
    return np.asarray(columns - side_means(operator, columns)[side])


def factor_defects(operators: Sequence[ExchangeOperator], radiosity: Floats) -> Floats:
    """Return (bands, zones, columns), from each band's operator and its equivalent radiosity above that of space."""
    bands = zip(operators, radiosity, strict=True)
    columns = np.array([_between_sides(*band) + _within_sides(*band) for band in bands])
    return np.asarray(columns * _MARGIN / np.sqrt(_COLUMNS))


def load_defects(forcing: Forcing) -> Floats | None:
    """Return the same for the loads from Sun and planet, if there are any."""
    loads = forcing.loads
    if loads is None:
        return None
    system = forcing.system
    bands = len(loads.planet_ir_by_band)
    signs = _signs(2 * len(system.sides), seed=2).reshape(2, len(system.sides), _COLUMNS)
    infrared = loads.planet_ir_error[:, None] * signs[0] / bands
    columns = np.array([*[infrared] * bands, loads.solar_error[:, None] * signs[1]])
    return np.asarray(columns[:, system.side] * _MARGIN / np.sqrt(_COLUMNS))
