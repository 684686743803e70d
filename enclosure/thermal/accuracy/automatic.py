"""``zones = "auto"`` without an accuracy: grading the zones of those surfaces until they cause little error."""

from typing import NamedTuple

import numpy as np

from enclosure.arrays import Floats
from enclosure.errors import listing
from enclosure.thermal.accuracy.estimate import Estimate
from enclosure.thermal.accuracy.flows import flow_errors, largest_flow
from enclosure.thermal.accuracy.grading import Zoning, finer_by
from enclosure.thermal.accuracy.refine import Refinement
from enclosure.thermal.accuracy.rezoning import finer_zones
from enclosure.thermal.steady.result import Result

_MOST_ROUNDS = 12
_LIKELY = 0.25  # of the bound on the estimate's noise: about one standard error
_UNJUDGED = 1e9  # times what is allowed, for the nodes of single zones
_LEAST_EXCESS = 2.0  # that a round sets out to remove, so that the change it makes says something


class Zoned(NamedTuple):
    """The result on the last zones, with its warnings."""

    result: Result
    zoning: Zoning
    notes: list[str]
    is_settled: bool


def _answers(result: Result) -> tuple[Floats, Floats]:
    """Return the temperatures and the heat flows that a model has with any zones."""
    nodes = result.model.nodes
    kelvin = [*result.temperature.values(), *(result.node_temperature[name] for name in nodes)]
    heat = [*result.heat.values(), *result.conductor_heat, *result.heater_power.values(), result.space_heat]
    return np.array(kelvin), np.array([*heat, *(result.supplied[name] for name in nodes)])


class _Round:
    """What the estimate on one zoning finds. All errors are in units of what is allowed."""

    def __init__(self, estimate: Estimate, zoning: Zoning, tol: float) -> None:
        self.result = result = estimate.result
        self.zoning = zoning
        self._outputs = outputs = estimate.outputs
        self._kelvin = tol * max(_answers(result)[0].max(), 1.0)
        self._watts = tol * largest_flow(result)
        self.allowed = np.full(len(outputs.scale), self._kelvin)
        self.allowed[outputs.heats] = self._watts
        self.allowed[outputs.nodes][result._system.has_zones] *= _UNJUDGED

        self._flows = flows = flow_errors(estimate)
        self._of_flows = (flows.of_zones + flows.of_nodes) / self._watts
        self.of_outputs = (estimate.of_zones(is_offset=False) + estimate.of_nodes) / self.allowed
        self.noise = (estimate.of_cells + estimate.of_rays) / self.allowed
        self.conducted = float(flows.of_nodes.max() / self._watts)
        self._found = float(max(self.of_outputs.max(), self._of_flows.max()))
        self._certain = max(float((estimate.of_nodes / self.allowed).max()), self.conducted)  # it needs no rays

    def excess(self, last: "_Round | None", last_excess: float) -> float:
        """Return the largest error that is left.

        The noise of the estimate hardly falls as zones shrink, and more rays would cost more than more zones. So within
        that noise, the error is extrapolated from the last round's, or from the change since then.
        """
        noise = float(self.noise.max())
        likely = self._found + _LIKELY * noise
        if last is None:
            return likely
        gain = finer_by(self.result.model, last.zoning, self.zoning)
        kelvin, heat = (np.abs(a - b).max() for a, b in zip(_answers(self.result), _answers(last.result), strict=True))
        change = max(kelvin / self._kelvin, heat / self._watts)
        expected = min(last_excess / gain, change / max(gain - 1, 1e-9))
        return float(np.clip(expected, max(self._found - noise, self._certain), likely))

    def worst(self) -> list[str]:
        """Name what may be off by more than is allowed, with the worst first."""
        names = [*(repr(self._outputs.name(index)) for index in range(len(self.allowed))), *self._flows.names]
        shares = np.append(self.of_outputs + self.noise, self._of_flows)
        order = np.argsort(-shares, kind="stable")[: max(np.count_nonzero(shares > 1), 1)]
        return list(dict.fromkeys(names[index] for index in order))


def graded_zones(refinement: Refinement, zoning: Zoning, tol: float) -> Zoned:
    """Refine a ``zoning`` until the estimated error that its zones cause is within ``tol``."""
    last, excess = None, np.inf
    for count in range(_MOST_ROUNDS):
        result, notes = refinement.plain(zoning, None)
        estimate = refinement.estimate(result, zoning, only_zoned=True)
        this = _Round(estimate, zoning, tol)
        excess = this.excess(last, excess)
        if excess <= 1:
            return Zoned(result, zoning, notes, is_settled=True)
        shares = this.of_outputs + _LIKELY * this.noise + 1e-300
        scaling = max(excess, _LEAST_EXCESS) / max(shares.max(), this.conducted)
        finer = finer_zones(estimate, zoning, scaling * shares, this.allowed / scaling, scaling * this.conducted)
        if finer is None or count == _MOST_ROUNDS - 1:
            break
        last, zoning = this, finer

    note = (
        f"zones = 'auto' stopped at {len(result.factors.area)} zones, with an error of about {tol * excess:.2g} and "
        f"not tol = {tol:g}. Still off: {listing(this.worst())}. Raise tol, or give an accuracy."
    )
    return Zoned(result, zoning, [*notes, note], is_settled=False)
