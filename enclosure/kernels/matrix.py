"""Single passes over a large square matrix, in place."""

from enclosure.arrays import Floats
from enclosure.kernels.jit import entry, vectorised

STRIP = 256  # rows
_TILE = 16  # columns: few enough rows of the mirror image to stay in the cache


@entry
def add_transpose(matrix: Floats, start: int) -> None:
    """Add the mirror image to a strip of rows from the diagonal onward, and to the mirror image of that strip."""
    size = len(matrix)
    for first in range(start, size, _TILE):
        for i in range(start, min(start + STRIP, size)):
            for j in range(max(first, i), min(first + _TILE, size)):
                matrix[i, j] = matrix[j, i] = matrix[i, j] + matrix[j, i]


@vectorised
def _rescale_row(row: Floats, own: int, stretch: Floats, shrink: Floats, scale: float) -> tuple[float, float]:
    own_stretch, own_shrink = stretch[own], shrink[own]
    total, largest = 0.0, 0.0
    for j in range(len(row)):
        before = row[j] * scale
        change = before * (own_stretch + stretch[j] + (own_shrink if own_shrink < shrink[j] else shrink[j]))
        row[j] = before + change
        total += before + change
        largest = abs(change) if abs(change) > largest else largest
    return total, largest


@entry
def rescale(
    matrix: Floats, start: int, stop: int, stretch: Floats, shrink: Floats, area: Floats, sums: Floats
) -> float:
    """Multiply rows by ``(1 + stretch[i] + stretch[j] + min(shrink[i], shrink[j])) / area[i]``.

    Fills in their ``sums``, and returns the largest change that the bracket made.
    """
    largest = 0.0
    for i in range(start, stop):
        sums[i], change = _rescale_row(matrix[i], i, stretch, shrink, 1.0 / area[i])
        largest = max(largest, change)
    return largest
