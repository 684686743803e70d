"""The coarse level of the iteration on the cells.

Among shiny or floating surfaces, a small defect can stand for a large error in the level of radiosity. The equations
between a few aggregates of zones find that level at once.
"""

from collections.abc import Callable, Sequence

import numpy as np

from enclosure.arrays import Floats, Ints, sum_by
from enclosure.thermal.accuracy.fields import CellExchange
from enclosure.thermal.linalg import FixedPointLU
from enclosure.thermal.network.system import gathering
from enclosure.viewfactors.factors import ViewFactors

_RUNS = 32  # into which the zones are cut, besides the cuts between sides
_MOST = 1500
_AT_ONCE = 1 << 20  # numbers of a stack


def _aggregate_of_zones(factors: ViewFactors) -> Ints:
    zones = len(factors.area)
    run = factors._side + np.arange(zones) * _RUNS // zones
    run = run * min(_MOST, run[-1] + 1) // (run[-1] + 1)
    return np.unique(np.where(factors.buried, -1, run), return_inverse=True)[1]


class Aggregates:
    """This solves ``radiosity = leaving(arriving(radiosity)) + source`` for fields that are even on each aggregate."""

    def __init__(self, exchanges: Sequence[CellExchange], leaving: Callable[[Floats], Floats]) -> None:
        basis, factors = exchanges[0].basis, exchanges[0].operator.factors
        of_zone = _aggregate_of_zones(factors)
        self._of_cell = of_zone[basis.zone]
        area = factors.area[basis.zone] * basis.share
        self._averaging = gathering(self._of_cell, area / sum_by(self._of_cell, area, 0)[self._of_cell])

        bands, count = len(exchanges), self._averaging.shape[0]
        matrix = np.empty((bands, count, bands, count))
        step = _AT_ONCE // (bands * len(area)) + 1
        for band, exchange in enumerate(exchanges):
            between = exchange.operator.between(of_zone)
            for start in range(0, count, step):
                columns = between[self._of_cell, start : start + step]
                irradiation = np.zeros((bands, len(area), 1, columns.shape[1]))
                irradiation[band, :, 0] = columns
                matrix[:, :, band, start : start + step] = self._means(leaving(irradiation))
        self._factors = FixedPointLU(matrix.reshape(bands * count, -1))

    def _means(self, stack: Floats) -> Floats:
        return np.array([self._averaging @ field[:, 0] for field in stack])

    def levels(self, stack: Floats) -> Floats:
        """Return the mean of a stack over the aggregate of each cell, as (bands, cells, columns)."""
        return self._means(stack)[:, self._of_cell]

    def bounced(self, source: Floats) -> Floats:
        """Return what all bounces add to the levels of a source, in the same shape."""
        means = self._means(source)
        added = self._factors.solve(means.reshape(-1, means.shape[2])).reshape(means.shape) - means
        return np.asarray(added[:, self._of_cell])
