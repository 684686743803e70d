"""An exchange operator that allows for the variation of radiosity within its zones."""

from typing import NamedTuple

import numpy as np

from enclosure.arrays import Floats, Ints, sum_by
from enclosure.parallel.pool import WorkerPool
from enclosure.thermal.radiation.exchange import ExchangeOperator


class Correction(NamedTuple):
    """What varies within the zones, as a sum of modes. Radiosities are over the share that is stopped."""

    amplitudes: Floats  # (modes, zones): turns the radiosities, above that of space, into the amplitude of each mode
    arriving: Floats  # (zones, modes): the irradiation that each mode adds
    net: Floats  # (cells, terms, modes + 1): emissive power less irradiation within the zones; last, from outside light
    zone: Ints  # of each cell
    share: Floats  # of its zone


class CorrectedOperator(ExchangeOperator):
    """With this operator, uniform zones exchange what they would if their radiosity varied from point to point.

    It is reciprocal and conserves energy, but it holds only for the reflectivities for which it was found, and some of
    its entries may be negative.
    """

    is_corrected = True

    def __init__(self, plain: ExchangeOperator, correction: Correction) -> None:
        vars(self).update(vars(plain))
        self._plain = plain
        self._correction = correction
        self.space = plain.space - correction.arriving @ correction.amplitudes.sum(axis=1)

    def arriving(self, radiosity: Floats, pool: WorkerPool | None = None) -> Floats:
        amplitudes = self._correction.amplitudes @ (radiosity.T / self.stopped).T
        return self._plain.arriving(radiosity, pool) + self._correction.arriving @ amplitudes

    def dense(self) -> Floats:
        matrix = self._plain.dense()
        matrix += self._correction.arriving @ (self._correction.amplitudes / self.stopped)
        return matrix

    def covariance(self, radiosity: Floats, adjoint: Floats) -> Floats:
        """Return by zone the covariance of emissive power less irradiation, between a solution and its adjoint.

        Both are given by their radiosity above that of space. The light from outside belongs to the first.
        """
        correction = self._correction
        first = correction.net @ np.append(correction.amplitudes @ (radiosity / self.stopped), 1.0)
        second = correction.net[..., :-1] @ (correction.amplitudes @ (adjoint / self.stopped))
        return sum_by(correction.zone, correction.share * (first * second).sum(axis=1), 0)
