"""What a set of view factors says about the model, and about its own accuracy."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from enclosure.arrays import Floats, Ints, sum_by
from enclosure.errors import ModelError, listing
from enclosure.viewfactors.exchange import Exchange

_TRACE = 1e-6  # the share below which a view is put down to rounded coordinates
_ROUGH = 0.03  # a standard error in all that leaves a cavity, beyond which its temperatures may be off by 1 %


def _ranked(names: Sequence[str], values: Floats, above: float | Floats, form: str = "{:.2g}") -> str:
    """List the names whose values are above a threshold, largest first. The text is empty if there are none."""
    order = np.argsort(-values, kind="stable")
    return listing(f"'{names[k]}' ({form.format(values[k])})" for k in order[(values > above)[order]])


def _percent(names: Sequence[str], shares: Floats, above: float | Floats) -> str:
    return _ranked(names, 100 * shares, 100 * above, "{:.3g} %")


def share_by_side(side: Ints, values: Floats, area: Floats) -> Floats:
    """Return the total of some values over the zones of each side, as a share of its area."""
    return sum_by(side, values, 0) / sum_by(side, area, 0)


def _shares_of_total(values: Floats) -> Floats:
    shares: Floats = values / max(values.sum(), 1e-300)
    return shares


def refuse_leaks(names: Sequence[str], space: Floats, crack: Floats | float) -> None:
    """Refuse a closed model in which a surface sees more of space than cracks from rounding can explain."""
    if leaking := _percent(names, space, np.maximum(_TRACE, crack)):
        raise ModelError(
            f"The model has closed = true, but these surfaces see out: {leaking}. Close the hole, turn round any "
            "surface that faces outward, or set closed = false."
        )


def inactive_notes(names: Sequence[str], side: Ints, exchange: Exchange[Any]) -> list[str]:
    """Return the warnings about covered area, and about radiation that lands on backs that do not radiate."""
    least = np.maximum(_TRACE, exchange.crack)
    notes = []
    if covered := _percent(names, share_by_side(side, exchange.covered, exchange.area), least):
        notes.append(
            f"Covered area is inactive: {covered}. It lies under a later surface, against a body or inside one, and "
            "neither radiates nor convects."
        )
    if covered and (bodies := _percent(names, _shares_of_total(exchange.burying), 0.0)):
        notes[-1] += (
            f" Some is buried behind backs that do not radiate: those of {bodies}. If these are the walls of an "
            "enclosure, turn them round (inward = true) or give them a back."
        )
    if senders := _percent(names, share_by_side(side, exchange.backs, exchange.area), least):
        suspects = _percent(names, _shares_of_total(exchange.struck), 0.0)
        notes.append(
            f"Radiation lands on backs that do not radiate: those of {suspects}. If one faces the wrong way, turn it "
            "round (inward = true, or reverse its vertices); if both its sides radiate, give it a back. Until then "
            f"this inactive share returns to its senders: {senders}."
        )
    return notes


def shortfall_notes(names: Sequence[str], side: Ints, error: Floats, residual: Floats, tol: float) -> list[str]:
    """Return a warning if the promise of ``tol`` is broken, and otherwise none."""
    worst = error.copy()
    np.maximum.at(worst, side, np.abs(residual))
    if missed := _ranked(names, np.nan_to_num(worst, nan=np.inf), tol):
        return [
            f"The view factors did not converge to tol = {tol:g}. The largest residuals or estimated errors are on "
            f"{missed}. The result is the best that was reached."
        ]
    return []


def opening_notes(names: Sequence[str], roughness: Floats | float) -> list[str]:
    """Return a warning if what leaves a cavity rests on few rays, and otherwise none."""
    if rough := _percent(names, np.minimum(roughness, np.ones(len(names))), _ROUGH):
        return [
            f"Few rays found the way out of the cavity around {rough}, so what leaves it has the standard error given "
            "there. Temperatures that depend on it may be far off, although tol holds. Use a smaller tol."
        ]
    return []


def remainder_notes(names: Sequence[str], side: Ints, remainder: Floats, tol: float) -> list[str]:
    """Return a warning if closing the rows made some surfaces see themselves, and otherwise none."""
    worst = np.zeros(len(names))
    np.maximum.at(worst, side, remainder)
    if affected := _ranked(names, worst, tol / 10):
        return [f"Reciprocity leaves no way to close some rows, so the remainder went to the diagonal: {affected}."]
    return []
