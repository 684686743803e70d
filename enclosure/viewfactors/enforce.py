"""Closing the rows of a symmetric exchange matrix G = A F, by the least change.

Each entry is multiplied by ``1 + x[i] + x[j]``, and what a row loses to space and to backs by ``1 + x[i]``. That is
the least-squares correction weighted by the entries themselves, so zeros stay zero and symmetry is kept.
"""

from typing import NamedTuple

import numpy as np

from enclosure.arrays import Floats
from enclosure.kernels.matrix import rescale
from enclosure.viewfactors.crew import Crew
from enclosure.viewfactors.dense import components, row_blocks, symmetric_product
from enclosure.viewfactors.exchange import Exchange

_CLOSED = 1e-13
_LARGEST_STRETCH = 0.45  # keeps every entry positive
_MOST_STEPS = 1000


class Enforced(NamedTuple):
    """View factors."""

    matrix: Floats
    space: Floats
    inactive: Floats
    adjustment: float  # the largest change to any of them
    remainder: Floats  # what had to go to the diagonal


def _stretches(matrix: Floats, totals: Floats, wanted: Floats, area: Floats) -> Floats | None:
    """Conjugate gradients on ``(diag(totals) + G) x = wanted - totals``, or None if no small x solves it.

    SciPy's version stops on the 2-norm, which would neglect the rows of small zones.
    """
    x, defect = np.zeros(len(area)), wanted - totals
    scale = 1 / np.maximum(totals, _CLOSED * area)
    heading = defect * scale
    energy = defect @ heading
    for _ in range(_MOST_STEPS):
        if (np.abs(defect) <= _CLOSED * area).all():
            return x if np.abs(x).max() <= _LARGEST_STRETCH else None
        image = totals * heading + symmetric_product(matrix, heading)
        curvature = heading @ image
        if not curvature > 1e-12 * energy:
            return None
        x += energy / curvature * heading
        defect -= energy / curvature * image
        energy, before = defect @ (defect * scale), energy
        heading = defect * scale + energy / before * heading
    return None


def _corrections(exchange: Exchange, totals: Floats) -> tuple[Floats, Floats]:
    """The stretches, and for enclosures that have none, the factors by which overfull rows must shrink."""
    matrix, area, wanted = exchange.matrix, exchange.area, exchange.area - exchange.covered
    shrink = np.ones(len(area))
    if (stretch := _stretches(matrix, totals, wanted, area)) is not None:
        return stretch, shrink
    stretch, label = np.zeros(len(area)), components(matrix)
    for index in range(label.max() + 1):
        zones = np.flatnonzero(label == index)
        found = None
        if label.max() > 0:
            found = _stretches(matrix[np.ix_(zones, zones)], totals[zones], wanted[zones], area[zones])
        if found is None:
            shrink[zones] = wanted[zones] / np.maximum(totals[zones], np.maximum(wanted[zones], 1e-300))
        else:
            stretch[zones] = found
    return stretch, shrink


def as_computed(exchange: Exchange) -> Enforced:
    """View factors without enforcement. The matrix is converted in place."""
    area = exchange.area
    exchange.matrix /= area[:, None]
    inactive = (exchange.backs + exchange.covered) / area
    return Enforced(exchange.matrix, exchange.space / area, inactive, 0.0, np.zeros(len(area)))


def enforce(exchange: Exchange, crew: Crew) -> Enforced:
    """View factors whose rows close. The matrix is converted in place."""
    matrix, area = exchange.matrix, exchange.area
    stretch, shrink = _corrections(exchange, exchange.reaching + exchange.space + exchange.backs)
    sums, blocks = np.empty(len(area)), row_blocks(len(area), 1 << 21)
    adjustment = max(
        crew.map(lambda rows: rescale(matrix, rows.start, rows.stop, stretch, shrink - 1, area, sums), blocks)
    )
    lost = np.stack([exchange.space, exchange.backs]) / area
    space, backs = lost * (1 + stretch) * shrink
    covered = exchange.covered / area
    gap = 1 - (sums + space + backs + covered)
    gap[gap < 4 * _CLOSED] = 0
    remainder = np.where((space > 0) | (backs > 0), 0.0, gap)
    space, backs = space + gap * (space > 0), backs + gap * ((space == 0) & (backs > 0))
    matrix[np.diag_indices(len(area))] += remainder
    adjustment = max(adjustment, np.abs([space, backs] - lost).max(), remainder.max())
    return Enforced(matrix, space, backs + covered, float(adjustment), remainder)
