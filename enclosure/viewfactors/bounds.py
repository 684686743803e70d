"""Bounds on the errors of single view factors. ``tol`` is absolute, and so says nothing of the small ones.

The bounds hold with a confidence of about 99.9 %. Arrays by *entry* have a row for each side, a column for each side,
and a last column for space.
"""

from typing import Any

import numpy as np

from enclosure.arrays import Flags, Floats, Ints, sum_by
from enclosure.graphs import components
from enclosure.viewfactors.enforce import Enforced
from enclosure.viewfactors.exchange import MOST_BOUNDED_SIDES, Exchange, by_entry, sampling_bound
from enclosure.viewfactors.factors import ViewFactors
from enclosure.viewfactors.options import SAMPLED

_CLOSED_FORM = 1e-9  # of a factor
_ROUNDING = 1e-13  # of an area, since some closed forms are differences
_LEAST_RAYS = 16  # from a side, over tol
_ZONE_NOISE = 100  # over tol: about what sampling leaves in a zone


def exchange_errors(factors: ViewFactors) -> Floats:
    """Return a bound on the error of area times factor in each entry [m^2]."""
    return _from_tol(factors) if factors._errors is None else factors._errors.astype(float)


def zone_noise(factors: ViewFactors) -> Floats:
    """Return for each zone by how many standard deviations of the radiosity that it sees its irradiation may be off.

    This comes on top of the errors of whole sides.
    """
    if factors._noise is not None:
        return factors._noise
    if factors.method in SAMPLED:
        return np.full(len(factors.area), min(_ZONE_NOISE * factors.tol, 0.2))
    return np.full(len(factors.area), factors.tol * (factors.method != "analytic"))


def _from_tol(factors: ViewFactors) -> Floats:
    """Return the bounds of factors that record none, such as those of an older file."""
    area = sum_by(factors._side, factors.area, 0)
    exchange = factors._between_sides()
    smaller = np.minimum.outer(area, np.append(area, np.inf))
    errors: Floats = factors.tol * np.sqrt(exchange * smaller)
    if factors.method in SAMPLED:
        errors += sampling_bound(0 * errors, factors.tol / _LEAST_RAYS * smaller)
    elif factors._analytic is not None:
        is_exact = _with_space(factors._analytic)
        errors[is_exact] = _CLOSED_FORM * exchange[is_exact]
    return errors


def _with_space(analytic: Flags) -> Flags:
    """Flag the entries that have closed forms. Only if all pairs have them is the view to space what each row lacks."""
    return np.column_stack([analytic, np.full(len(analytic), analytic.all())])


def _are_apart(exchange: Floats) -> Flags:
    """Flag the entries between sides, or space, that no chain of views joins."""
    joined = np.vstack([exchange, np.append(exchange[:, -1], 0)])
    label = components(joined)
    apart: Flags = label[:-1, None] != label
    return apart


class ErrorRecord:
    """This takes note of what the kernels found, so that it can also tell what enforcement has moved.

    Its arrays include the obstructions, and are in the exchange's unit. ``analytic`` flags the pairs with closed forms.
    """

    def __init__(self, exchange: Exchange[Any], side: Ints, analytic: Flags) -> None:
        self._exchange = exchange
        self._side = side
        sampled = exchange.sampled
        self.found = by_entry(exchange.matrix, exchange.space, side) if sampled is None else sampled.totals[:, :-1]
        self.errors = exchange.relative_error * self.found
        if exchange.entry_errors is not None:
            self.errors += exchange.entry_errors
        if sampled is None:
            area = sum_by(side, exchange.area, 0)
            rounding = _ROUNDING * np.minimum.outer(area, np.append(area, np.inf)) * (self.found > 0)
            self.errors = np.where(_with_space(analytic), _CLOSED_FORM * self.found, self.errors) + rounding
            # The exact view from every point of a cavity has shown no way out, whatever was allowed for shadows.
            self.errors[_are_apart(self.found)] = 0

    @staticmethod
    def of(exchange: Exchange[Any], side: Ints, analytic: Flags) -> "ErrorRecord | None":
        """Return the record, unless there are so many sides that it would outweigh the matrix."""
        return ErrorRecord(exchange, side, analytic) if len(analytic) <= MOST_BOUNDED_SIDES else None

    def after(self, final: Enforced, obstructions: int, is_closed: bool) -> Floats:
        """Return the bounds on the model's own entries [m^2]. ``final`` still has the rows of the obstructions."""
        exchange = self._exchange
        moved = np.abs(by_entry(final.exchange, final.space * exchange.area, self._side) - self.found)
        errors = (self.errors + moved)[obstructions:, obstructions:] * exchange.unit_area
        if is_closed:
            errors[:, -1] = 0
        return errors.astype(np.float32)
