"""Turning an estimate into finer zones."""

import numpy as np

from enclosure.arrays import Flags, Floats, any_by
from enclosure.thermal.accuracy.estimate import Estimate
from enclosure.thermal.accuracy.flows import flow_errors, largest_flow
from enclosure.thermal.accuracy.grading import Zoning, finer
from enclosure.thermal.accuracy.indicators import Indicators

_MARGIN = 1.5  # by which a round aims beyond its goal, so that it is likely to be the last
_NEAR = 0.5  # of its goal: a zone whose own error is beyond this is split along with those that miss it
_FOR_ZONES = 0.45  # of an accuracy
_MOST_OFFSET = 0.02  # of a surface's temperature, so that what follows from the nodes alone is near to what is reported
_OF_RADIOSITY = 0.1  # of its variation, that counts where cells make up for it


def _unit(values: Floats) -> Floats:
    """Scale values so that they add up to 1, unless all are 0."""
    return np.asarray(values / (values.sum() + 1e-300))


def _of_conduction(estimate: Estimate) -> Floats:
    """Return the error of each output that conduction in sheets causes."""
    outputs = estimate.outputs
    if not estimate.sheets.by_zone.any():
        return np.zeros(len(estimate.difference))
    moved = outputs.of(estimate._rough.basis, estimate.node_change, estimate._warming)[:, :-1]
    return np.asarray(np.linalg.norm(moved + outputs.by_node(estimate.sheets.offset), axis=1))


def _in_sheets(estimate: Estimate, shares: Floats, of_flows: float) -> Floats:
    """Return how much each zone of a sheet needs splitting along u and v: for its own sake, or for the whole's."""
    system = estimate.result._system
    by_zone = estimate.sheets.by_zone
    is_zone = np.pad(system.has_zones, (0, len(shares) - len(system.has_zones)))
    own = np.maximum(shares[system.node] - _NEAR, 0)
    of_whole = max(shares[~is_zone].max() - _NEAR, of_flows - _NEAR, 1e-9)
    along = by_zone / (by_zone.sum(axis=1, keepdims=True) + 1e-300)
    return _unit(of_whole * _unit(by_zone) + own.max() * _unit(own[:, None] * along))


def finer_zones(
    estimate: Estimate, zoning: Zoning, shares: Floats, allowed: Floats, of_flows: float, of_radiosity: float = 1.0
) -> Zoning | None:
    """Split the zones of a ``zoning`` that cause errors beyond ``allowed``. Return None if none can be split.

    ``shares`` are the errors of the outputs over ``allowed``. ``of_flows`` is the largest such share that conduction
    causes in the other heat flows.
    """
    conducted = np.minimum(_of_conduction(estimate) / allowed, shares)
    radiated = shares - conducted
    indicator = np.zeros_like(estimate.sheets.by_zone)
    if estimate.sheets.by_zone.any():
        indicator += max(conducted.max(), of_flows) * _in_sheets(estimate, conducted, of_flows)
    if radiated.max() > _NEAR or not indicator.any():
        indicator += radiated.max() * _unit(Indicators(estimate, shares * allowed, allowed).by_zone(of_radiosity))
    return finer(estimate.result, zoning, indicator, _MARGIN * max(float(shares.max()), of_flows))


def at_shadows(estimate: Estimate) -> Flags:
    """Tell which outputs are the nodes of zones that do not conduct, and on which sunlight may end in a step.

    A zone on the edge of a shadow has the same error however small it is.
    """
    system = estimate.result._system
    found = np.zeros(len(estimate.difference), bool)
    if system.model.sun is not None:
        is_bare = np.array([side.sheet == 0 for side in system.sides])[system.side] & estimate.response.pointwise
        for nodes in system.nodes.inner, system.nodes.outer:
            found[estimate.outputs.nodes] |= any_by(nodes, is_bare, len(system.given))
    return found


def zones_for_accuracy(estimate: Estimate, zoning: Zoning, errors: Floats, accuracy: float) -> Zoning | None:
    """Return finer zones, if there are any and these ``errors``, which cells cannot mend, call for them."""
    if not zoning:
        return None
    outputs = estimate.outputs
    allowed = _FOR_ZONES * accuracy * estimate.scale
    shares = errors / allowed * ~at_shadows(estimate)
    offset = np.abs(outputs.by_node(estimate.sure_offset)) / (max(_MOST_OFFSET, accuracy) * outputs.scale)
    shares[outputs.temperatures] = np.maximum(shares, offset)[outputs.temperatures]
    of_flows = float(flow_errors(estimate).of_nodes.max()) / (accuracy * largest_flow(estimate.result))
    if max(shares.max(), of_flows) <= 1:
        return None
    return finer_zones(estimate, zoning, shares, allowed, of_flows, _OF_RADIOSITY)
