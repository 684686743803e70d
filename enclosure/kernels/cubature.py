"""Adaptive integration of the visible factor over a source polygon."""

import math
from typing import NamedTuple

from enclosure.arrays import Ints, Records
from enclosure.kernels.convex import quad, quad_count
from enclosure.kernels.jit import inlined, kernel
from enclosure.kernels.outline import Frame, local
from enclosure.kernels.records import Record, Sweep
from enclosure.kernels.sweep import visible_factor

_GAUSS_2 = 1.0 / math.sqrt(3.0)
_GAUSS_3 = math.sqrt(0.6)
_CORNER = 0.9995  # just inside, because the view is ambiguous on an edge that the source shares
_RATIO = _CORNER / _GAUSS_3
# Weights that extrapolate a parabola through the three Gauss points to the corner, from its own side outward.
_SAME, _MIDDLE, _OPPOSITE = _RATIO * (_RATIO + 1) / 2, 1 - _RATIO**2, _RATIO * (_RATIO - 1) / 2


class View(NamedTuple):
    """What the integration knows of a pair beforehand."""

    targets: int  # edges of the target
    edges: int  # those, and the blockers'
    open_factor: float  # roughly, if nothing were in the way
    distance: float  # from the source's centre to the nearest edge, or its radius if that is more
    eps: float


@inlined
def _point(cell: Record, s: float, t: float) -> tuple[float, float]:
    """The point at (s, t), each from -1 to 1."""
    a, b, c, d = (1 - s) * (1 - t), (1 + s) * (1 - t), (1 + s) * (1 + t), (1 - s) * (1 + t)
    x, y = cell.x, cell.y
    return (a * x[0] + b * x[1] + c * x[2] + d * x[3]) / 4, (a * y[0] + b * y[1] + c * y[2] + d * y[3]) / 4


@inlined
def _spans(cell: Record, s: float, t: float) -> tuple[float, float, float, float]:
    """The lines across the cell through (s, t), as vectors: along s, then along t."""
    x, y = cell.x, cell.y
    sx, sy = (1 - t) * (x[1] - x[0]) + (1 + t) * (x[2] - x[3]), (1 - t) * (y[1] - y[0]) + (1 + t) * (y[2] - y[3])
    tx, ty = (1 - s) * (x[3] - x[0]) + (1 + s) * (x[2] - x[1]), (1 - s) * (y[3] - y[0]) + (1 + s) * (y[2] - y[1])
    return sx / 2, sy / 2, tx / 2, ty / 2


@kernel
def _sample(cell: Record, s: float, t: float, sweep: Sweep, view: View) -> float:
    """The integrand, scaled so that its mean over s and t is the cell's integral."""
    x, y = _point(cell, s, t)
    sx, sy, tx, ty = _spans(cell, s, t)
    return visible_factor(sweep, view.targets, view.edges, x, y) * (sx * ty - sy * tx)


@kernel
def _extent(cell: Record) -> tuple[float, float, float]:
    """The area, and the squares of the mean lengths along s and t."""
    sx, sy, tx, ty = _spans(cell, 0.0, 0.0)
    return abs(sx * ty - sy * tx), sx * sx + sy * sy, tx * tx + ty * ty


@kernel
def _hovers(edge: Record, cell: Record, ceiling: float, eps: float) -> bool:
    """Whether an edge passes over the cell below ``ceiling``. One that lies on it was made a panel's rim."""
    if min(edge.a[2], edge.b[2]) >= ceiling or max(edge.a[2], edge.b[2]) <= eps:
        return False
    low, high = 0.0, 1.0
    for k in range(5):
        here, there = ceiling - edge.a[2], ceiling - edge.b[2]
        if k < 4:
            dx, dy = cell.x[(k + 1) % 4] - cell.x[k], cell.y[(k + 1) % 4] - cell.y[k]
            margin = 1e-3 * ceiling * math.sqrt(dx * dx + dy * dy)
            here = dx * (edge.a[1] - cell.y[k]) - dy * (edge.a[0] - cell.x[k]) - margin
            there = dx * (edge.b[1] - cell.y[k]) - dy * (edge.b[0] - cell.x[k]) - margin
        if here < 0.0 and there < 0.0:
            return False
        if here < 0.0:
            low = max(low, here / (here - there))
        elif there < 0.0:
            high = min(high, here / (here - there))
    return low < high


@kernel
def _unseen_error(cell: Record, sweep: Sweep, view: View) -> float:
    """An allowance for shadows that fall between the points, so that agreement alone never ends the refinement."""
    area, along_s, along_t = _extent(cell)
    size = math.sqrt(max(along_s, along_t))
    for k in range(view.edges):
        if _hovers(sweep.edges[k], cell, size / 6.0, view.eps):
            return 0.05 * view.open_factor * area
    return 1e-4 * view.open_factor * area * min(size / view.distance, 2.0) ** 4


@kernel
def _glance(cell: Record, sweep: Sweep, view: View) -> None:
    """The 2 x 2 Gauss rule, judged against the centre."""
    total = 0.0
    for k in range(4):
        total += _sample(cell, _GAUSS_2 * (2 * (k % 2) - 1), _GAUSS_2 * (2 * (k // 2) - 1), sweep, view)
    cell.value = total / 4
    cell.bias = 0.2 * (cell.value - _sample(cell, 0.0, 0.0, sweep, view))
    cell.error = abs(cell.bias)


@kernel
def _gauss_row(cell: Record, t: float, sweep: Sweep, view: View) -> tuple[float, float, float]:
    """The mean along one row of three Gauss points, and its extrapolation to the left and right corners."""
    left, middle = _sample(cell, -_GAUSS_3, t, sweep, view), _sample(cell, 0.0, t, sweep, view)
    right = _sample(cell, _GAUSS_3, t, sweep, view)
    mean = (5 * left + 8 * middle + 5 * right) / 18
    return mean, _extrapolate(left, middle, right), _extrapolate(right, middle, left)


@inlined
def _extrapolate(same: float, middle: float, opposite: float) -> float:
    return _SAME * same + _MIDDLE * middle + _OPPOSITE * opposite


@kernel
def _study(cell: Record, sweep: Sweep, view: View) -> None:
    """The 3 x 3 Gauss rule, judged by how well it predicts the corners.

    A shadow's edge that crosses the cell cuts off a corner, even if it passes outside all the Gauss points.
    """
    low, mid = _gauss_row(cell, -_GAUSS_3, sweep, view), _gauss_row(cell, 0.0, sweep, view)
    high = _gauss_row(cell, _GAUSS_3, sweep, view)
    cell.value = (5 * low[0] + 8 * mid[0] + 5 * high[0]) / 18
    a = _sample(cell, -_CORNER, -_CORNER, sweep, view) - _extrapolate(low[1], mid[1], high[1])
    b = _sample(cell, _CORNER, -_CORNER, sweep, view) - _extrapolate(low[2], mid[2], high[2])
    c = _sample(cell, _CORNER, _CORNER, sweep, view) - _extrapolate(high[2], mid[2], low[2])
    d = _sample(cell, -_CORNER, _CORNER, sweep, view) - _extrapolate(high[1], mid[1], low[1])
    # The odd parts integrate to nothing, but they betray a kink at which the even part happens to vanish.
    odd = math.sqrt((a - b - c + d) ** 2 + (a + b - c - d) ** 2 + (a - b + c - d) ** 2) / 4
    cell.bias = 0.2 * (a + b + c + d) / 4
    cell.error = max(abs(cell.bias), 0.1 * odd, _unseen_error(cell, sweep, view))


@kernel
def _bisect(cell: Record, other: Record) -> None:
    """Cut a cell across its longer direction, leaving one half in it and the rest in ``other``."""
    _, along_s, along_t = _extent(cell)
    for k in range(4):
        other.x[k], other.y[k] = cell.x[k], cell.y[k]
    for near, far in ((0, 1), (3, 2)) if along_s >= along_t else ((0, 3), (1, 2)):
        cell.x[far] = other.x[near] = (cell.x[near] + cell.x[far]) / 2
        cell.y[far] = other.y[near] = (cell.y[near] + cell.y[far]) / 2


@kernel
def _totals(cells: Records) -> tuple[float, float, float, float]:
    """Value, error, bias and the largest error."""
    value, error, bias, worst = 0.0, 0.0, 0.0, 0.0
    for k in range(len(cells)):
        cell = cells[k]
        value, error, bias, worst = value + cell.value, error + cell.error, bias + cell.bias, max(worst, cell.error)
    return value, error, bias, worst


@kernel
def _refine(cells: Records, count: int, sweep: Sweep, view: View, allowed: float, stop: Ints) -> int:
    """Halve the worst cells until their errors add up to no more than is allowed, or there is no room."""
    while True:
        _, error, _, worst = _totals(cells[:count])
        if not error > allowed:
            return count
        for k in range(count):
            if count == len(cells) or stop[0]:
                return count
            if cells[k].error >= worst / 2 and error > allowed:
                error -= cells[k].error
                _bisect(cells[k], cells[count])
                _study(cells[k], sweep, view)
                _study(cells[count], sweep, view)
                error += cells[k].error + cells[count].error
                count += 1


@kernel
def integrate(source: Records, frame: Frame, sweep: Sweep, view: View, cells: Records, stop: Ints, pair: Record) -> None:
    """Fill in a pair's value and estimates, to within ``pair.allowed`` if possible."""
    count, doubt = quad_count(source), 0.0
    for k in range(count):
        corners = quad(source, k)
        for j in range(4):
            cells[k].x[j], cells[k].y[j], _ = local(frame, corners[j])
        area, along_s, along_t = _extent(cells[k])
        doubt += view.open_factor * area * (0.003 + 0.01 * max(along_s, along_t) / view.distance**2)
    error = math.inf
    if doubt <= pair.allowed:  # most pairs matter so little that five points will do
        for k in range(count):
            _glance(cells[k], sweep, view)
        error = max(_totals(cells[:count])[1], doubt)
    if error > pair.allowed:
        for k in range(count):
            _study(cells[k], sweep, view)
        count = _refine(cells, count, sweep, view, pair.allowed, stop)
        doubt = 0.0
    pair.value, error, pair.bias, _ = _totals(cells[:count])
    pair.error, pair.cells = max(error, doubt), count
