"""Refusing radiation that mirrors keep for ever."""

from collections.abc import Sequence

import numpy as np

from enclosure.arrays import Flags, Floats, any_by
from enclosure.errors import ModelError, listing
from enclosure.graphs import components

PERFECT = 1e-5  # a mirror or window that stops less than this share counts as perfect
MOST_ARRIVALS = 100_000  # of one ray

_REMEDY = "Give them a real emissivity (or solar absorptivity), such as 0.01, or a specularity below 1."


def trapped_error(names: Sequence[str], trapped: Floats) -> ModelError:
    """Return the error for rays that were given up. ``trapped`` says how much of them was last at each side."""
    order = np.argsort(-trapped, kind="stable")
    mirrors = listing(dict.fromkeys(repr(names[side]) for side in order if trapped[side] > 0))
    return ModelError(
        f"Radiation is trapped between the mirrors {mirrors}: too much of it is still on its way after "
        f"{MOST_ARRIVALS:,} reflections. {_REMEDY}"
    )


def refuse_sealed_mirrors(names: Sequence[str], totals: Floats, trapped: Floats, is_perfect: Flags) -> None:
    """Refuse a cavity of nothing but perfect mirrors, in which any radiation at all would stay for ever.

    ``totals`` holds the exchange from each side to each, to space and to backs. The other arrays are by side.
    """
    cavity = components(totals[:, :-2] + totals[:, :-2].T)
    has_outlet = any_by(cavity, ~is_perfect | (totals[:, -2] > 0), 0)[cavity]
    is_filled = totals[:, -1] > 0.9 * totals.sum(axis=1)
    sealed = np.flatnonzero(~has_outlet & is_filled & (trapped > 0)).tolist()
    if sealed:
        raise ModelError(
            f"Radiation is trapped for ever between the perfect mirrors {listing(repr(names[k]) for k in sealed)}: "
            f"nothing in their cavity absorbs it, and it cannot get out. {_REMEDY}"
        )
