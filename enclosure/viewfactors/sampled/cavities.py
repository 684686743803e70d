"""Finding the cavities of a model: the sets of sides that keep nearly all their radiation among themselves."""

from typing import NamedTuple

import numpy as np

from enclosure.arrays import Floats, Ints

_LEAKY = 0.03  # of its radiation; a set of sides that loses more is no cavity
_ROUGH = 0.03  # a relative error in what leaves a cavity, which moves its temperatures by nearly 1 %
_CRACK = 1e-9  # of its radiation; a way out that is no larger is put down to rounding


class WayOut(NamedTuple):
    """These are the sides of a cavity, and the columns outside it: other sides, and space."""

    sides: Ints
    columns: Ints

    @property
    def entries(self) -> tuple[Ints, Ints]:
        """This indexes the block of entries."""
        return self.sides[:, None], self.columns


def find_cavities(exchange: Floats) -> list[Ints]:
    """Return the sides of each cavity, smallest first. ``exchange`` is between sides, with a last column for space.

    The smallest leaky set of sides joins the one that it sees most of, or space, until none is left.
    """
    space = len(exchange)
    joined = np.vstack([exchange, np.zeros(space + 1)])
    area = joined.sum(axis=1)
    leak = area - joined.diagonal()
    label = np.arange(space + 1)
    while (is_leaky := leak > _LEAKY * area).any():
        source = int(np.where(is_leaky, area, np.inf).argmin())
        label_seen = np.bincount(label, joined[source], space + 1)
        label_seen[source] = 0
        target = int(label_seen.argmax())
        if target < space:
            joined[target] += joined[source]
            area[target] += area[source]
            leak[target] += leak[source] - 2 * label_seen[target]
        label[label == source] = target
        area[source] = leak[source] = 0
    return [np.flatnonzero(label == each) for each in np.argsort(area, kind="stable") if area[each] > 0]


def ways_out(cavities: list[Ints], sides: int, is_closed: bool) -> list[WayOut]:
    """Return the entries that leave each cavity. Those between two cavities are listed once."""
    is_left = np.append(np.ones(sides, bool), not is_closed)
    ways = []
    for cavity in cavities:
        is_left[cavity] = False
        if is_left.any():
            ways.append(WayOut(cavity, np.flatnonzero(is_left)))
    return ways


def rough_ways(exchange: Floats, errors: Floats, is_closed: bool) -> list[WayOut]:
    """Return the ways out of cavities whose totals these ``errors`` leave in doubt."""
    rough = []
    for way in ways_out(find_cavities(exchange), len(exchange), is_closed):
        total = exchange[way.entries].sum()
        if total > _CRACK * exchange[way.sides].sum() and np.linalg.norm(errors[way.entries]) > _ROUGH * total:
            rough.append(way)
    return rough


def limits_on(ways: list[WayOut], exchange: Floats) -> Floats:
    """Return the error to allow each entry, so that these ways out are no longer rough."""
    limits = np.full(exchange.shape, np.inf)
    for way in ways:
        values = exchange[way.entries]
        limits[way.entries] = _ROUGH / 4 * np.sqrt(values.sum() * np.maximum(values, values.mean()))
    limits[:, :-1] = np.minimum(limits[:, :-1], limits[:, :-1].T)
    return limits
