"""Curved shapes: integrate finer and finer facets, and extrapolate to the true shape.

The faceting error goes as the square of the step, and no row sum can show it. So each fineness is combined with the
one half as fine, and the change from one such extrapolation to the next is taken as the error.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from enclosure.arrays import Floats, Ints, offsets, sum_by
from enclosure.geometry.facets import Tiles
from enclosure.geometry.shapes import Patch
from enclosure.geometry.tessellate import tessellate
from enclosure.viewfactors.dense import row_blocks, sum_blocks
from enclosure.viewfactors.exchange import Exchange, Pass

MATRICES = 3  # held at once
_FINENESS = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256)
_MOST_FACETS = 40_000  # that refinement may add


def _at_true_areas(exchange: Exchange, area: Floats) -> Exchange:
    """Scale the facets' exchange up to the true areas, which removes most of the error at once."""
    ratio = area / exchange.area
    root = np.sqrt(ratio)
    exchange.matrix *= root[:, None]
    exchange.matrix *= root
    covered = area * (exchange.covered / exchange.area)
    return replace(
        exchange, space=exchange.space * ratio, backs=exchange.backs * ratio, covered=covered, area=area,
        struck=exchange.struck * exchange.unit_area, unit_area=1.0,
    )  # fmt: skip


def _extrapolate(coarse: Exchange, fine: Exchange, ratio: float, out: Floats) -> Exchange:
    weight = 1 / (ratio**2 - 1)
    for rows in row_blocks(len(out)):
        out[rows] = np.maximum(fine.matrix[rows] + weight * (fine.matrix[rows] - coarse.matrix[rows]), 0)

    def limit(before: Floats, after: Floats) -> Floats:
        value = after + weight * (after - before)
        # What falls with the step is a gap or an overlap between facets, and not part of the true shapes.
        return np.where(value > 0.3 * after, value, 0.0)

    return replace(
        fine, matrix=out, space=limit(coarse.space, fine.space), backs=limit(coarse.backs, fine.backs),
        covered=np.minimum(limit(coarse.covered, fine.covered), fine.area), struck=limit(coarse.struck, fine.struck),
        error=(1 + weight) * fine.error + weight * coarse.error,
    )  # fmt: skip


def _by_side(exchange: Exchange, side: Ints) -> Floats:
    """Exchange between sides, with two more columns: space and inactive."""
    lost = sum_by(side, np.stack([exchange.space, exchange.backs + exchange.covered], axis=1), 0)
    return np.hstack([sum_blocks(exchange.matrix, offsets(np.bincount(side))), lost])


def _worst_change(change: Floats, area: Floats, groupings: list[Ints]) -> Floats:
    """By side: the largest change in a factor from it, to a side or to a whole surface."""
    totals = [np.abs(sum_by(grouping, change[:, :-2].T, 0)).max(axis=0) for grouping in groupings]
    worst: Floats = np.max([*totals, np.abs(change[:, -2:]).max(axis=1)], axis=0) / area
    return worst


def integrate_curved(
    patches: Sequence[Patch], groupings: list[Ints], tol: float, faceted: Callable[[list[Tiles], float, str], Exchange]
) -> Exchange:
    """``faceted`` integrates one tessellation to a tolerance."""
    areas = [patch.areas for patch in patches]
    area, side = np.concatenate(areas), np.repeat(np.arange(len(areas)), [len(each) for each in areas])
    side_area = sum_by(side, area, 0)
    levels: list[tuple[int, Exchange]] = []
    history: list[Pass] = []
    for step, fineness in enumerate(_FINENESS):
        tiles = tessellate(patches, fineness)
        facets = sum(len(each.polygons) for each in tiles)
        if step == 0:
            first_facets = facets
            shortfall = np.abs(1 - np.concatenate([each.areas for each in tiles]) / area).max()
        elif step > 2 and facets > first_facets + _MOST_FACETS:
            break
        best = None  # frees its matrix
        exchange = _at_true_areas(faceted(tiles, tol / 2, f"Integrating {facets} facets"), area)
        history += [each._replace(number=len(history) + each.number) for each in exchange.history]
        levels.append((fineness, exchange))
        if step == 0:
            continue

        base, coarse = levels.pop(0) if step > 1 else levels[0]
        best = _extrapolate(coarse, exchange, fineness / base, coarse.matrix if step > 1 else np.empty_like(coarse.matrix))
        del coarse
        summary = _by_side(best, side)
        if step == 1:
            # Two levels are enough only where the zones have made the facets fine already.
            change = _worst_change(summary - _by_side(exchange, side), side_area, groupings)
            faceting, settled, carried = change, shortfall <= 10 * tol, change / 8
        else:
            change = _worst_change(summary - previous, side_area, groupings)
            # An outline seen from close by converges unevenly, so one small change may be luck.
            faceting, settled, carried = np.maximum(change, carried), True, change / 3
        previous = summary
        residual = float(np.abs(best.residual()).max())
        history[-1] = history[-1]._replace(residual=residual)
        best.error, best.history = best.error + faceting, history
        if settled and faceting.max() <= tol / 2 and best.error.max() <= tol and residual <= tol / 2:
            break
    assert best is not None
    return best
