"""The errors of sampled factors between surfaces, from the scatter of their replicates."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.special import stdtrit

from enclosure.arrays import Floats, Ints
from enclosure.viewfactors.sampled.survey import Survey

CONFIDENCE = 0.99  # that every factor is within its bound
_SETTLED = 1e-5  # of the largest defect of a row: what closing the rows may leave
_MOST_STEPS = 1000


class Scatter(NamedTuple):
    totals: Floats  # area times view factor from each side to each, to space and to backs, with the rows closed
    standard_error: Floats  # from each side and then each group, to the same, and then to space and to backs
    bound: Floats  # by side: on the error of any of its factors
    residual: Floats  # by side


def own_share(own: Floats, other: Floats) -> Floats:
    """Return the weight of the samples from one end of a pair, given the density of samples at both ends."""
    share: Floats = 1 / (1 + (other / own) ** 2)
    return share


class _Replicates(NamedTuple):
    """These are the entries of (sides, sides + 2) matrices that any replicate has, in the order of their rows."""

    rows: Ints
    columns: Ints
    values: Floats  # (entries, replicates)

    def by_row(self, sides: int) -> Floats:
        return _summed(self.rows, sides, self.values)


def _summed(label: Ints, size: int, values: Floats) -> Floats:
    """Return the totals of the rows of ``values`` that carry each label."""
    adding = csr_array((np.ones(len(label)), label, np.arange(len(label) + 1)), (len(label), size))
    return np.asarray(adding.T @ values)


def _reciprocal(survey: Survey) -> _Replicates:
    """Return each replicate's exchange, made reciprocal."""
    sides = survey.scene.sides
    rows = np.repeat(np.arange(sides), [len(seen.surfaces) for seen in survey.seen])
    columns = np.concatenate([seen.surfaces for seen in survey.seen])
    values = np.concatenate([seen.values.T for seen in survey.seen])
    density = np.maximum(survey.worth, 1) / np.maximum(survey.scene.by_side(survey.scene.exposed), 1e-30)
    pairs = np.flatnonzero(columns < sides)
    weight = np.ones(len(rows))
    weight[pairs] = own_share(density[rows[pairs]], density[columns[pairs]])

    # Each sample between two sides goes to its own entry, and to the opposite one.
    sample = np.append(np.arange(len(rows)), pairs)
    keys = np.append(rows, columns[pairs]) * (sides + 2) + np.append(columns, rows[pairs])
    keys, entry = np.unique(keys, return_inverse=True)
    sharing = csr_array((weight[sample], (entry, sample)), (len(keys), len(rows)))
    return _Replicates(*np.divmod(keys, sides + 2), sharing @ values)


def _stretches(factors: csr_array, totals: Floats, defects: Floats) -> Floats:
    """Solve ``(I + factors) x = defects`` by conjugate gradients, for all replicates at once.

    ``factors`` is symmetric if its rows are weighted by ``totals``. LAPACK and SciPy's version would wake the threads
    of BLAS, which then spin for a tenth of a second on the cores that trace the next pass.
    """

    def inner(one: Floats, other: Floats) -> float:
        return float(np.einsum("i,ij,ij->", totals, one, other))

    x = np.zeros_like(defects)
    direction = defects
    energy = inner(defects, defects)
    allowed = _SETTLED * np.abs(defects).max()
    for _ in range(_MOST_STEPS):
        if np.abs(defects).max() <= allowed:
            break
        # The small excess keeps two sides that see only each other from making this singular.
        image = 1.001 * direction + factors @ direction
        step = energy / inner(direction, image)
        x += step * direction
        defects = defects - step * image
        previous_energy = energy
        energy = inner(defects, defects)
        direction = defects + energy / previous_energy * direction
    return x


def _close_rows(replicates: _Replicates, defects: Floats) -> None:
    """Enforce each replicate, so that their scatter is that of the enforced mean."""
    rows, columns, values = replicates
    sides = len(defects)
    mean = values.mean(axis=1)
    totals = np.maximum(np.bincount(rows, mean, sides), 1e-300)
    pairs = columns < sides
    starts = np.searchsorted(rows[pairs], np.arange(sides + 1))
    factors = csr_array(((mean / totals[rows])[pairs], columns[pairs], starts), (sides, sides))
    stretches = _stretches(factors, totals, defects / totals[:, None])
    ends = np.column_stack([rows, columns]).ravel()
    stretching = csr_array((np.repeat(mean, 2), ends, 2 * np.arange(len(rows) + 1)), (len(rows), sides + 2))
    values += stretching @ np.pad(stretches, ((0, 2), (0, 0)))


def _to_wholes(replicates: _Replicates, members: csr_array, wholes: int) -> _Replicates:
    """Add up the columns of each of the ``wholes``. ``members`` lists those that each column is in."""
    found = members[replicates.columns].tocoo()
    keys, entry = np.unique(replicates.rows[found.row] * wholes + found.col, return_inverse=True)
    adding = csr_array((found.data, (entry, found.row)), (len(keys), len(replicates.rows)))
    return _Replicates(*np.divmod(keys, wholes), adding @ replicates.values)


def _squares(deviations: _Replicates, sides: int, groups: Sequence[Sequence[int]]) -> Floats:
    """Return the sums of squares from each side and then each group, to the same, and then to space and to backs."""
    wholes = sides + len(groups)
    squares = np.zeros((wholes, wholes + 2))
    group = np.repeat(np.arange(len(groups)), [len(each) for each in groups])
    side = np.array([index for each in groups for index in each], np.int64)
    members = csr_array((np.ones(len(side)), (side, sides + group)), (sides + 2, wholes))

    def add(part: _Replicates) -> None:
        squares[part.rows, part.columns] = np.einsum("ij,ij->i", part.values, part.values)

    rows, columns, values = deviations
    columns = np.where(columns < sides, columns, columns + len(groups))
    add(_Replicates(rows, columns, values))
    if groups:
        to_groups = _to_wholes(deviations, members, wholes)
        add(to_groups)
        lost = columns >= wholes
        others = _Replicates(
            *(np.concatenate(both) for both in zip(to_groups, (rows[lost], columns[lost], values[lost]), strict=True))
        )
        from_groups = _to_wholes(_Replicates(others.columns, others.rows, others.values), members, wholes)
        add(_Replicates(from_groups.columns, from_groups.rows, from_groups.values))
        squares[sides:, :sides] = squares[:sides, sides:wholes].T
    return squares


def scatter(survey: Survey, groups: Sequence[Sequence[int]]) -> Scatter:
    """Return the totals between sides with their errors. ``groups`` lists the sides of each surface with several."""
    scene = survey.scene
    count = survey.replicates
    replicates = _reciprocal(survey)
    area = scene.by_side(scene.area)
    defects = scene.by_side(scene.exposed)[:, None] - replicates.by_row(scene.sides)
    _close_rows(replicates, defects)
    mean = replicates.values.mean(axis=1)
    totals = np.zeros((scene.sides, scene.sides + 2))
    totals[replicates.rows, replicates.columns] = mean
    replicates.values[:] -= mean[:, None]
    error = np.sqrt(_squares(replicates, scene.sides, groups) / (count * (count - 1)))
    error /= np.append(area, [area[members].sum() for members in groups])[:, None]
    # Every side gets an equal part of the risk, and spends it on both tails of its two most scattered factors.
    quantile = stdtrit(count - 1, 1 - (1 - CONFIDENCE) / (4 * scene.sides))
    return Scatter(totals, error, quantile * error[: scene.sides].max(axis=1), defects.mean(axis=1) / area)
