"""Refusing radiation that mirrors keep for ever."""

from collections.abc import Sequence
from itertools import compress

import numpy as np

from enclosure.arrays import Floats, any_by, sum_by
from enclosure.errors import ModelError, listing
from enclosure.graphs import components
from enclosure.model.layout import Side
from enclosure.model.mirrors import Mirrors
from enclosure.viewfactors.factors import ViewFactors

PERFECT = 1e-5  # a mirror or window that stops less than this share counts as perfect
MOST_ARRIVALS = 100_000  # of one ray

_CRACK = 1e-6  # a view out that is no larger is put down to rounded coordinates
_REMEDY = "Give them a real emissivity (or solar absorptivity), such as 0.01, or a specularity below 1."


def trapped_error(names: Sequence[str], trapped: Floats) -> ModelError:
    """Return the error for rays that were given up. ``trapped`` says how much of them was last at each side."""
    order = np.argsort(-trapped, kind="stable")
    mirrors = listing(dict.fromkeys(repr(names[side]) for side in order if trapped[side] > 0))
    return ModelError(
        f"Radiation is trapped between the mirrors {mirrors}: too much of it is still on its way after "
        f"{MOST_ARRIVALS:,} reflections. {_REMEDY}"
    )


def refuse_sealed_mirrors(sides: Sequence[Side], geometric: ViewFactors, mirrors: Mirrors) -> None:
    """Refuse a cavity of nothing but perfect mirrors and windows, in which any radiation would stay for ever."""
    is_perfect = mirrors.stopped < PERFECT
    if not is_perfect.any():
        return
    area = sum_by(geometric._side, geometric.area * ~geometric.buried, 0)
    lost = sum_by(geometric._side, geometric.area * ~geometric.buried * (geometric.space + geometric.inactive), 0)
    is_outlet = ~is_perfect | (lost > _CRACK * area)
    joined = geometric._exchange.summed(geometric._side)
    for index, side in enumerate(sides):
        if side.front is not None and mirrors.transmitted[index]:
            joined[index, sides.index(side.front)] = joined[sides.index(side.front), index] = 1
    cavity = components(joined)
    is_sealed = ~any_by(cavity, is_outlet, 0)[cavity] & (area > 0)
    if is_sealed.any():
        names = listing(repr(side.name) for side in compress(sides, is_sealed))
        raise ModelError(
            f"Radiation is trapped for ever between the perfect mirrors {names}: nothing in their cavity absorbs it, "
            f"and it cannot get out. {_REMEDY}"
        )
