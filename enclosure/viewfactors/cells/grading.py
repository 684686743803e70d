"""Cells that are small where the geometry alone calls for it: beneath small bodies, and along the rims of thin gaps.

There, what a cell exchanges with some surface is crowded into a small part of it. No polynomial could show that, and
so no comparison of solutions on the cell would find it.
"""

from collections.abc import Callable

import numpy as np

from enclosure.arrays import Flags, Floats, sum_by
from enclosure.kernels.sampling.chords import TERMS
from enclosure.viewfactors.cells.cells import Cells
from enclosure.viewfactors.cells.chords import Chords

_EVEN_CELLS = 96  # that are shared among the surfaces at first
_GRADED_CELLS = 160  # that grading may add
_MOST_ROUNDS = 14
_CROWDED = 0.6  # the sum of the squared terms of a density: 0.33 for a ramp, 0.75 for a step, and more for a spike
_LEAST_SHARE = 0.04  # of what two surfaces exchange
_LEAST_CHORDS = 6
_MOST_CLASSES = 1 << 18  # cells times labels


def evenly_divided(cells: Cells, varies: Flags) -> Cells:
    """Halve the cells of the zones in which a field ``varies``, until each such side has its share of squarish ones."""
    side = cells.atlas.side
    most = _EVEN_CELLS / max(len(np.unique(side[varies])), 1)
    while True:
        of_cell = side[cells.zone]
        marked = varies[cells.zone] & (2 * np.bincount(of_cell)[of_cell] <= most)
        is_first = cells.extents[:, 0] >= cells.extents[:, 1]
        finer, _ = cells.split(np.column_stack([marked & is_first, marked & ~is_first]))
        if len(finer) == len(cells):
            return cells
        cells = finer


def graded(cells: Cells, varies: Flags, trace: Callable[[Cells], Chords]) -> Chords:
    """Split cells until no exchange that matters is crowded into part of one, and return the chords between them."""
    most = len(cells) + _GRADED_CELLS
    for done in range(_MOST_ROUNDS):
        chords = trace(cells)
        urgency = _crowding(chords) * varies[cells.zone, None]
        if cells.atlas.in_plane:
            urgency[:, 1] = 0
        allowed = min((most - len(cells)) // 3, int(np.count_nonzero(urgency)))
        if allowed <= 0 or done == _MOST_ROUNDS - 1:
            break
        cells, _ = cells.split(urgency >= np.sort(urgency, axis=None)[-allowed])
    return chords


def _crowding(chords: Chords) -> Floats:
    """Return how much it matters to halve each cell along each axis, or 0."""
    cells = chords.cells
    labels = max(min(int(cells.atlas.side[-1]) + 1, _MOST_CLASSES // len(cells)), 1)
    label = cells.atlas.side[cells.zone] % labels
    sums = chords.by_target(np.append(label, labels))
    weight = sums[..., 0] + 1e-300
    count = weight**2 / (sums[..., TERMS] + 1e-300)
    squares = (sums[..., :TERMS] / weight[..., None]) ** 2 - 1.5 / np.maximum(count, 1)[..., None]
    is_crowded = squares[..., [1, 2]] + squares[..., [4, 5]] > _CROWDED

    between = sum_by(label, weight, labels)
    area = np.append(between.sum(axis=1), np.inf)
    share = weight / (between[label] + 1e-300)
    view = between / (np.minimum(area[:-1, None], area) + 1e-300)
    urgency = share * np.sqrt(view[label]) * (share > _LEAST_SHARE) * (count > _LEAST_CHORDS)
    return np.asarray((urgency[..., None] * is_crowded).max(axis=1))
