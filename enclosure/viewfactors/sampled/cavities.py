"""Finding the cavities of a model: the sets of sides that keep nearly all their radiation among themselves."""

import numpy as np

from enclosure.arrays import Floats, Ints

_LEAKY = 0.03  # of its radiation; a set of sides that loses more is no cavity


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
