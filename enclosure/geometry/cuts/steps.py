"""The scan lines on which facets have their corners. Each step turns the rims by about the same angle."""

from collections.abc import Mapping, Sequence
from itertools import compress, pairwise
from typing import TypeAlias

import numpy as np

from enclosure.arrays import Floats
from enclosure.geometry.cuts.strips import SHARES, STEP, Bend, eased, share_at
from enclosure.geometry.solids import Solid

Marks: TypeAlias = Mapping[Solid, Floats]  # points of a solid's rim at which facets should have a corner


def merged(own: Floats, others: Floats, slack: float) -> Floats:
    """Add to sorted limits those others that fall between them, and are more than ``slack`` from any that is there."""
    extra = np.sort(others)
    is_new = np.diff(extra, prepend=-np.inf) > slack
    extra = extra[(extra > own[0]) & (extra < own[-1]) & is_new]
    above = np.searchsorted(own, extra)
    to_nearest_own = np.minimum(own[above] - extra, extra - own[above - 1])
    return np.sort(np.concatenate([own, extra[to_nearest_own > slack]]))


def stepped(limits: Floats, bends: Sequence[Bend], turns: bool, fineness: int) -> Floats:
    """Divide each interval between limits into a multiple of ``fineness`` steps. ``turns`` says that u is an angle."""
    starts = np.array([bend.start for bend in bends])
    stops = np.array([bend.stop for bend in bends])
    lines = []
    for start, stop in pairwise(limits):
        u = eased(start, stop, SHARES)
        middle = (start + stop) / 2
        within = list(compress(bends, (starts < middle) & (middle < stops)))
        angles = [np.interp(share_at(bend.start, bend.stop, u), SHARES, bend.angle) for bend in within]
        angle = np.append(0, np.cumsum(np.diff([turns * u, *angles]).max(axis=0)))
        count = fineness * max(int(np.ceil(angle[-1] / STEP - 1e-2)), 1)
        if within:
            lines.append(eased(start, stop, np.interp(np.arange(count) * angle[-1] / count, angle, SHARES)))
        else:
            lines.append(np.linspace(start, stop, count if turns else 1, endpoint=False))
    return np.concatenate([*lines, limits[-1:]])
