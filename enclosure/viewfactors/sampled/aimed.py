"""Samples that are aimed at small factors, and that take the place of the few ordinary hits there.

An *entry* is the exchange between two sides, or between a side and space, whose column comes after those of the sides.
Its *grain* is what one hit adds to it. An entry is taken from the samples whose grain is finest.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.special import gammainc

from enclosure.arrays import Flags, Floats, Ints, sum_by
from enclosure.kernels.sampling.sobol import scrambled_points
from enclosure.viewfactors.exchange import Exchange, sampling_bound
from enclosure.viewfactors.storage.sparse import Sparse

REPLICATES = 16
_UNLIKELY = 1e-4  # a chance so small that the aimed samples are taken to have missed something


class Hits(NamedTuple):
    """Each sample adds its value to the exchange between two zones, in the mean over all replicates."""

    entry: Ints
    replicate: Ints
    first: Ints
    second: Ints  # the number of zones stands for space
    value: Floats

    def take(self, which: Flags) -> "Hits":
        return Hits._make(column[which] for column in self)

    @staticmethod
    def join(parts: list["Hits"]) -> "Hits":
        return Hits._make(map(np.concatenate, zip(*parts, strict=True)))


class Aimed(NamedTuple):
    """This holds the samples of some entries. Each pair of sides is listed one way round."""

    rows: Ints
    columns: Ints
    grain: Floats
    hits: Hits

    def totals(self) -> tuple[Floats, Floats]:
        """Return the value of each entry, and its standard error."""
        hits = self.hits
        parts = sum_by(hits.entry * REPLICATES + hits.replicate, hits.value, len(self.rows) * REPLICATES)
        parts = parts.reshape(-1, REPLICATES)
        return parts.sum(axis=1), parts.std(axis=1, ddof=1) * np.sqrt(REPLICATES)

    def bounds(self) -> Floats:
        """Return a bound on the error of each entry."""
        return sampling_bound(self.totals()[1], self.grain)

    def ceilings(self) -> Floats:
        """Return the most that each entry is likely to be."""
        value, error = self.totals()
        return value + 4 * error

    def take(self, which: Flags) -> "Aimed":
        """Return the flagged entries alone."""
        hits = self.hits.take(which[self.hits.entry])
        renumbered = hits._replace(entry=(np.cumsum(which) - 1)[hits.entry])
        return Aimed(self.rows[which], self.columns[which], self.grain[which], renumbered)

    @staticmethod
    def join(parts: list["Aimed"]) -> "Aimed":
        starts = np.cumsum([0, *(len(part.rows) for part in parts)])
        hits = [part.hits._replace(entry=part.hits.entry + start) for part, start in zip(parts, starts, strict=False)]
        rows, columns, grain = map(np.concatenate, zip(*(part[:3] for part in parts), strict=True))
        return Aimed(rows, columns, grain, Hits.join(hits))


@cache
def _net(count: int) -> Ints:
    return (scrambled_points(count).T * 2.0**32).astype(np.int64)


def shifted_net(count: int, random: np.random.Generator) -> Floats:
    """Return a Sobol net of shape (count, 4), with its digits shifted at random. The count is a power of two."""
    points: Floats = ((_net(count) ^ random.integers(1 << 32, size=4)) + 0.5) * 2.0**-32
    return points


def explains(expected: Floats | float, hits: Floats) -> Flags:
    """Tell whether so many ordinary hits are likely enough, if the aimed samples expect no more than these."""
    is_likely: Flags = gammainc(np.maximum(hits, 1e-300), expected) > _UNLIKELY
    return is_likely | (hits <= 0)


def adopt(exchange: Exchange[Sparse], aimed: Aimed) -> None:
    """Put these entries in place of the ordinary ones. The sums of the rows are left to the caller."""
    sampled = exchange.sampled
    assert sampled is not None
    sides = len(sampled.totals)
    zones = len(sampled.side)
    rows, columns, grain, hits = aimed
    value, error = aimed.totals()
    changes_values = value.any() or sampled.totals[rows, columns].any()

    area = sum_by(sampled.side, exchange.area, 0)
    is_pair = columns < sides
    kept = np.ones((sides, sides + 1))
    for one, other, which in (rows, columns, slice(None)), (columns[is_pair], rows[is_pair], is_pair):
        kept[one, other] = 0
        sampled.totals[one, other] = value[which]
        sampled.grain[one, other] = grain[which]
        sampled.standard_error[one, np.where(other < sides, other, -2)] = error[which] / area[one]
    if not changes_values:
        return

    escaping = hits.take(hits.second == zones)
    exchange.space = exchange.space * kept[sampled.side, -1] + sum_by(escaping.first, escaping.value, zones)
    between = hits.take(hits.second < zones)
    halved = between.value / (1 + (rows == columns)[between.entry])  # a side's view of itself is stored twice
    ends = between.first.astype(np.int32), between.second.astype(np.int32)
    exchange.matrix.rescale_blocks(sampled.side, kept[:, :-1])
    exchange.matrix.half = exchange.matrix.half + coo_array((halved, ends), (zones, zones)).tocsr()
