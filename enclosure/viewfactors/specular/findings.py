"""What specular view factors say about the model, and about their own accuracy."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from enclosure.arrays import Floats, Ints, sum_by
from enclosure.errors import listing
from enclosure.viewfactors.exchange import Exchange
from enclosure.viewfactors.factors import ViewFactors
from enclosure.viewfactors.specular.sampler import Losses

_TRACE = 1e-6  # the share below which a view is put down to rounded coordinates


def _largest_first(names: Sequence[str], values: Floats) -> list[tuple[str, float]]:
    """Return the names that have a value above 0, with that value."""
    return [(names[k], values[k]) for k in np.argsort(-values, kind="stable") if values[k] > 0]


def dead_back_notes(
    names: Sequence[str], side: Ints, exchange: Exchange[Any], landings: Losses, geometric: ViewFactors
) -> list[str]:
    """Return a warning about the dead backs that only mirrors or windows show.

    The ``geometric`` factors have warned of those that are in plain view. Obstructions, which come first, need none.
    """
    own = slice(len(names) - len(geometric._directory.names), None)
    is_known = (landings.direct > 0) & (geometric.inactive * ~geometric.buried > _TRACE).any()
    struck = (landings.indirect * ~is_known)[own]
    at_most = np.minimum(sum_by(side, exchange.backs, 0), struck.sum()) / sum_by(side, exchange.area, 0)
    if not (at_most > np.maximum(_TRACE, exchange.crack)).any():
        return []
    suspects = _largest_first(names[own], 100 * struck / struck.sum())
    return [
        "By way of mirrors or windows, radiation lands on backs that do not radiate: those of "
        f"{listing(f'{name!r} ({share:.3g} %)' for name, share in suspects)}. If one faces the wrong way, turn it "
        "round (inward = true, or reverse its vertices); if both its sides radiate, give it a back. Until then this "
        "radiation returns to its senders."
    ]


def shortfall_notes(names: Sequence[str], error: Floats, tol: float) -> list[str]:
    """Return a warning if the promise of ``tol`` is broken on some side, and otherwise none."""
    error = np.nan_to_num(error, nan=np.inf)
    if missed := _largest_first(names, np.where(error > tol, error, 0.0)):
        return [
            f"The specular view factors did not converge to tol = {tol:g}. The largest estimated errors are on "
            f"{listing(f'{name!r} ({size:.2g})' for name, size in missed)}. The result is the best that was reached."
        ]
    return []
