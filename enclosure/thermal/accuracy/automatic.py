"""``zones = "auto"`` without an accuracy: grading the zones of those surfaces until they cause little error."""

from typing import NamedTuple

import numpy as np

from enclosure.arrays import Floats
from enclosure.errors import listing
from enclosure.thermal.accuracy.estimate import Estimate
from enclosure.thermal.accuracy.grading import Zoning
from enclosure.thermal.accuracy.refine import Refinement, finer_zones
from enclosure.thermal.steady.result import Result

_MOST_ROUNDS = 12
_LEAST_SPAN = 0.05  # of the highest temperature
_RESOLUTION = 3.0  # times what is allowed, of which the estimate resolves a tenth


class Zoned(NamedTuple):
    result: Result
    zoning: Zoning
    notes: list[str]
    is_settled: bool


def _allowed(estimate: Estimate, tol: float) -> Floats:
    """Return ``tol`` of the largest heat flow, and of the span of temperatures. The zones' own nodes do not count."""
    result, outputs = estimate.result, estimate.outputs
    flows = [*result.heat.values(), *result.conductor_heat, *result.heater_power.values(), result.space_heat]
    emitted = float(result.zones.radiosity @ result.factors.area)
    kelvin = result._kelvin
    allowed = np.full(len(outputs.scale), tol * max(np.ptp(kelvin), _LEAST_SPAN * kelvin.max(), 1e-3))
    allowed[outputs.heats] = tol * max(*np.abs(flows), np.abs(result.zones.heat).sum() / 2, 1e-6 * emitted, 1e-300)
    allowed[outputs.temperatures] = np.maximum(
        allowed[outputs.temperatures], tol * outputs.scale[outputs.temperatures] / 2
    )
    allowed[outputs.nodes][result._system.has_zones] = 1e9 * kelvin.max() + 1
    return allowed


def graded_zones(refinement: Refinement, zoning: Zoning, tol: float) -> Zoned:
    """Refine a ``zoning`` until the estimated error that its zones cause is within ``tol``."""
    for count in range(_MOST_ROUNDS):
        result, notes = refinement.plain(zoning, None)
        estimate = refinement.estimate(result, zoning, only_zoned=True)
        allowed = _allowed(estimate, tol)
        estimate = refinement.sharpened(estimate, _RESOLUTION * allowed)
        errors = estimate.of_zones(is_offset=False) + estimate.of_cells / 2 + estimate.of_nodes / 2
        if (errors <= allowed).all():
            return Zoned(result, zoning, notes, is_settled=True)
        finer = finer_zones(estimate, zoning, errors, allowed) if count < _MOST_ROUNDS - 1 else None
        if finer is None:
            break
        zoning = finer

    shares = tol * errors / allowed
    worst: dict[str, float] = {}
    for index in np.argsort(-shares, kind="stable")[: np.count_nonzero(shares > tol)].tolist():
        worst.setdefault(estimate.outputs.name(index), shares[index])
    note = (
        f"zones = 'auto' stopped at {len(result.factors.area)} zones, before heat flows and temperatures settled "
        f"within tol {tol:g}. Still off: {listing(f'{name!r} ({share:.2g})' for name, share in worst.items())}. "
        "Give an accuracy, which needs fewer zones, or raise tol."
    )
    return Zoned(result, zoning, [*notes, note], is_settled=False)
