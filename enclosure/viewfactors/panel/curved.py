"""Curved shapes: integrate finer and finer facets, and extrapolate to the true shape.

The faceting error goes as the square of the step, and no row sum can show it. So each fineness is combined with the
one half as fine, and the change from one such extrapolation to the next is taken as the error.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from enclosure.arrays import Floats, Ints, lengths, offsets, sum_by
from enclosure.geometry.facets import Tiles
from enclosure.geometry.revolved import CurvedPatch
from enclosure.geometry.shapes import Patch
from enclosure.geometry.tessellate import largest_step, tessellate
from enclosure.viewfactors.analytic.blocks import Blocks
from enclosure.viewfactors.exchange import Dense, Pass, judged_area
from enclosure.viewfactors.storage.dense import row_blocks, sum_blocks

MATRICES = 4  # held at once
_FINENESS = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256)
_MOST_FACETS = 40_000  # that refinement may add
_MOST_FURTHER = 2  # levels beyond those that tol needs, for the sake of single factors
_BOUND = 1.5  # times the change in a single factor
_IN_ZONES = 6  # times the faceting error of a side, in which those of its zones partly cancel


def _at_true_areas(exchange: Dense, area: Floats) -> Dense:
    """Scale the facets' exchange up to the true areas, which removes most of the error at once."""
    ratio = area / exchange.area
    root = np.sqrt(ratio)
    exchange.matrix *= root[:, None]
    exchange.matrix *= root
    covered = area * (exchange.covered / exchange.area)
    return replace(
        exchange,
        reaching=exchange.matrix.sum(axis=1),
        space=exchange.space * ratio,
        backs=exchange.backs * ratio,
        covered=covered,
        area=area,
        struck=exchange.struck * exchange.unit_area,
        entry_errors=None if exchange.entry_errors is None else exchange.entry_errors * exchange.unit_area,
        unit_area=1.0,
    )


def _extrapolate(coarse: Dense, fine: Dense, ratio: float, out: Floats) -> Dense:
    """Extrapolate two levels whose steps differ by ``ratio`` to a step of 0. The matrix is written to ``out``."""
    weight = 1 / (ratio**2 - 1)
    for rows in row_blocks(len(out)):
        out[rows] = np.maximum(fine.matrix[rows] + weight * (fine.matrix[rows] - coarse.matrix[rows]), 0)

    def limit(before: Floats, after: Floats) -> Floats:
        value = after + weight * (after - before)
        # What falls with the step is a gap or an overlap between facets, and not part of the true shapes.
        return np.where(value > 0.3 * after, value, 0.0)

    entry_errors = None
    if fine.entry_errors is not None and coarse.entry_errors is not None:
        entry_errors = np.hypot((1 + weight) * fine.entry_errors, weight * coarse.entry_errors)
    return replace(
        fine,
        matrix=out,
        reaching=out.sum(axis=1),
        space=limit(coarse.space, fine.space),
        backs=limit(coarse.backs, fine.backs),
        covered=np.minimum(limit(coarse.covered, fine.covered), fine.area),
        struck=limit(coarse.struck, fine.struck),
        error=(1 + weight) * fine.error + weight * coarse.error,
        entry_errors=entry_errors,
        relative_error=(1 + 2 * weight) * fine.relative_error,
    )


def _by_side(exchange: Dense, side: Ints) -> Floats:
    """Return the exchange between sides, with two more columns: space and inactive."""
    lost = sum_by(side, np.stack([exchange.space, exchange.backs + exchange.covered], axis=1), 0)
    return np.hstack([sum_blocks(exchange.matrix, offsets(np.bincount(side))), lost])


def _worst_change(change: Floats, area: Floats, groupings: list[Ints]) -> Floats:
    """Return the largest change in a factor from each side, to a side or to a whole surface."""
    totals = [np.abs(sum_by(grouping, change[:, :-2].T, 0)).max(axis=0) for grouping in groupings]
    worst: Floats = np.max([*totals, np.abs(change[:, -2:]).max(axis=1)], axis=0) / area
    return worst


def _outline_errors(patches: Sequence[Patch], tiles: list[Tiles], factors: Floats, fineness: int) -> Floats:
    """Return a bound on the faceting error that does not extrapolate, from each side to each and then to backs.

    From one point, a convex shape's outline lies on an edge of the facets at one fineness and between two edges at
    the next, so levels can agree by luck. A viewer that is wide enough to see many such outlines averages that out.
    """
    low = np.array([each.polygons.points.min(axis=0) for each in tiles])
    high = np.array([each.polygons.points.max(axis=0) for each in tiles])
    centre = (low + high) / 2
    diameter = lengths(high - low)
    width = np.minimum(diameter / 2, np.array([each.areas.sum() for each in tiles]) / diameter)
    errors = np.zeros((len(tiles), len(tiles)))
    from_backs = np.zeros(len(tiles))
    for index, patch in enumerate(patches):
        if isinstance(patch, CurvedPatch) and patch.has_outline:
            step = largest_step(patch, fineness)
            spread = width / np.maximum(lengths(centre - centre[index]), patch.radius)
            relative = step**2 / 3 * np.minimum((step / spread) ** 2, 1)
            errors[:, index] = relative * factors[:, index] * patch.convex
            from_backs = np.maximum(from_backs, relative * (not patch.convex))
    return np.column_stack([errors, from_backs * factors[:, -1]])


class _Levels:
    """This keeps the latest levels of fineness, and what their extrapolations say of the error."""

    def __init__(self, area: Floats, side: Ints, groupings: list[Ints], overwrite: Callable[[Dense], Dense]) -> None:
        self.area = area
        self.side = side
        self.groupings = groupings
        self.overwrite = overwrite  # puts the closed forms in
        self.side_area = sum_by(side, area, 0)
        self.kept: list[tuple[int, Dense]] = []  # each with its fineness
        self.history: list[Pass] = []
        self.summary = np.empty(0)  # the latest extrapolation, by side
        self.faceting = np.zeros(len(self.side_area))  # the estimated error of each side's worst factor
        self.expected_change = np.zeros(len(self.side_area))  # from the latest extrapolation to the next
        self.entry_change: Floats | float = 0.0  # the same for each entry, in m^2

    def add(self, fineness: int, exchange: Dense) -> None:
        """Keep the exchange that was found at the next fineness."""
        self.history += [each._replace(number=len(self.history) + each.number) for each in exchange.history]
        self.kept.append((fineness, self.overwrite(_at_true_areas(exchange, self.area))))

    def extrapolate(self) -> Dense:
        """Return the best estimate so far. From the third level on, it takes the memory of the oldest."""
        is_first = len(self.kept) == 2
        coarse_fineness, coarse = self.kept[0] if is_first else self.kept.pop(0)
        fineness, fine = self.kept[-1]
        out = np.empty_like(coarse.matrix) if is_first else coarse.matrix
        best = _extrapolate(coarse, fine, fineness / coarse_fineness, out)

        before = _by_side(fine, self.side) if is_first else self.summary
        self.summary = _by_side(best, self.side)
        change = _worst_change(self.summary - before, self.side_area, self.groupings)
        # One small change may be luck, so the last one counts too, at the size to which it should have shrunk.
        self.faceting = np.maximum(change, self.expected_change)
        self.expected_change = change / (8 if is_first else 3)

        if best.entry_errors is not None:
            entry_change = np.abs(self.summary - before)[:, :-1]
            best.entry_errors += _BOUND * np.maximum(entry_change, self.entry_change)
            self.entry_change = entry_change / (8 if is_first else 3)

        self.history[-1] = self.history[-1]._replace(residual=float(np.abs(best.residual()).max()))
        best.history = self.history
        best.error = best.error + self.faceting
        best.noise = best.noise + _IN_ZONES * self.faceting[self.side]
        gaps = np.abs(fine.space - coarse.space) + np.abs(fine.backs - coarse.backs)
        best.crack = np.maximum(best.crack, sum_by(self.side, gaps, 0) / self.side_area)
        return best

    def add_outlines(self, best: Dense, errors: Floats) -> None:
        """Add the errors of ``_outline_errors`` to those of an extrapolation."""
        in_row = errors.sum(axis=1)
        best.error += in_row
        if best.entry_errors is not None:
            # What an outline wrongly takes, the rest of the row loses.
            by_entry = in_row[:, None] * self.summary[:, :-1]
            by_entry[:, :-1] += errors[:, :-1] * self.side_area[:, None]
            by_entry[:, :-1] = np.maximum(by_entry[:, :-1], by_entry[:, :-1].T)
            best.entry_errors += by_entry

    def is_within(self, best: Dense, tol: float) -> bool:
        """Say whether the estimated errors of an extrapolation are within ``tol`` on the exposed area of every side."""
        judged = judged_area(self.side_area, sum_by(self.side, best.covered, 0))
        return bool((np.maximum(2 * self.faceting, best.error) <= tol * judged / self.side_area).all())


def _has_settled(residuals: list[float], tol: float) -> bool:
    """Say whether the rows close, or else two refinements have left the residual as it was, so that none will help."""
    stalled = len(residuals) > 3 and min(residuals[-3:]) > 0.9 * max(residuals[-3:])
    return residuals[-1] <= tol / 2 or stalled


def integrate_curved(
    patches: Sequence[Patch],
    groupings: list[Ints],
    tol: float,
    faceted: Callable[[list[Tiles], float, str], Dense],
    blocks: Blocks,
    allowed: Floats | None = None,
) -> Dense:
    """Return the exchange between the true shapes. ``faceted`` integrates one tessellation to a tolerance.

    ``allowed`` limits the errors of single factors too, as in ``KernelSides``.
    """
    areas = [patch.areas for patch in patches]
    side = np.repeat(np.arange(len(areas)), [len(each) for each in areas])
    levels = _Levels(np.concatenate(areas), side, groupings, blocks.overwrite)
    tiles = tessellate(patches, 1)
    numerical = np.pad(~blocks.exact, ((0, 0), (0, 2)), constant_values=True)  # with space and inactive
    most_facets = _count(tiles) + _MOST_FACETS
    residuals = []
    further = 0
    # Two levels are enough only where the zones have made the facets fine already.
    fine_already = np.abs(1 - np.concatenate([each.areas for each in tiles]) / levels.area).max() <= 10 * tol
    for fineness, following in zip(_FINENESS, [*_FINENESS[1:], None], strict=True):
        levels.add(fineness, faceted(tiles, tol / 2, f"Integrating {_count(tiles)} facets"))
        next_tiles = tessellate(patches, following) if following else None
        if fineness > 1:
            best = levels.extrapolate()
            factors = levels.summary * numerical / levels.side_area[:, None]
            levels.add_outlines(best, _outline_errors(patches, tiles, factors, fineness))
            best.crack = np.minimum(best.crack, tol / 2)
            residuals.append(best.history[-1].residual)
            met = _has_settled(residuals, tol) and levels.is_within(best, tol)
            if met and allowed is not None and best.entry_errors is not None and further < _MOST_FURTHER:
                met = bool((best.entry_errors * numerical[:, :-1] <= allowed).all())
                further += 1
            exhausted = not next_tiles or _count(next_tiles) > most_facets
            if (met and fine_already) or (fineness > 2 and (met or exhausted)):
                break
            del best  # its matrix makes room for the next level's
        tiles = next_tiles or tiles
    return best


def _count(tiles: list[Tiles]) -> int:
    return sum(len(each.polygons) for each in tiles)
