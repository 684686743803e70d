"""Passes over a large square matrix, in place and in pieces that fit the cache."""

import numpy as np
from scipy.linalg.blas import dsymv

from enclosure.arrays import Floats, Ints


def row_blocks(size: int, elements: int = 1 << 17) -> list[slice]:
    step = max(elements // size, 1)
    return [slice(start, min(start + step, size)) for start in range(0, size, step)]


def symmetric_product(matrix: Floats, vector: Floats) -> Floats:
    """Reads only half of the matrix, which is what the product costs."""
    product: Floats = dsymv(1.0, matrix.T, vector)
    return product


def sum_blocks(matrix: Floats, starts: Ints, weights: Floats | None = None) -> Floats:
    """Totals over the blocks between ``starts``, which ends with the size, after weighting the rows."""
    weights = np.ones(len(matrix)) if weights is None else weights
    totals = np.empty((len(starts) - 1,) * 2)
    for index in range(len(totals)):
        rows = slice(starts[index], starts[index + 1])
        totals[index] = np.add.reduceat(weights[rows] @ matrix[rows], starts[:-1])
    return totals


def components(matrix: Floats) -> Ints:
    """A number for each zone, shared by all that exchange radiation directly or by way of others."""
    label = np.full(len(matrix), -1)
    count, left = 0, len(matrix)
    for seed in range(len(matrix)):
        if label[seed] >= 0:
            continue
        label[seed], pending, left = count, [seed], left - 1
        while pending and left:
            reached = np.flatnonzero((matrix[pending.pop()] > 0) & (label < 0))
            label[reached], left = count, left - len(reached)
            pending += reached.tolist()
        count += 1
    return label
