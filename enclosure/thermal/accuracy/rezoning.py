"""Turning an estimate into finer zones."""

import numpy as np

from enclosure.arrays import Floats
from enclosure.thermal.accuracy.estimate import Estimate
from enclosure.thermal.accuracy.flows import flow_errors, largest_flow
from enclosure.thermal.accuracy.grading import Zoning, finer
from enclosure.thermal.accuracy.indicators import Indicators

_MARGIN = 1.5  # by which a round aims beyond its goal, so that it is likely to be the last
_NOTABLE = 0.5  # of what is allowed: a cause of error below this is left alone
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


def finer_zones(
    estimate: Estimate, zoning: Zoning, shares: Floats, allowed: Floats, of_flows: float, of_radiosity: float = 1.0
) -> Zoning | None:
    """Split the zones of a ``zoning`` that cause errors beyond ``allowed``. Return None if none can be split.

    ``shares`` are the errors of the outputs over ``allowed``. ``of_flows`` is the largest such share
    of the other heat flows, from conduction and from what is not linear.
    """
    conducted = np.minimum(_of_conduction(estimate) / allowed, shares)
    radiated = shares - conducted
    indicator = max(conducted.max(), of_flows) * _unit(estimate.sheets.by_zone)
    if radiated.max() > _NOTABLE or not indicator.any():
        indicator += max(radiated.max(), _NOTABLE) * _unit(
            Indicators(estimate, shares * allowed, allowed).by_zone(of_radiosity)
        )
    return finer(estimate.result, zoning, indicator, _MARGIN * max(float(shares.max()), of_flows))


def zones_for_accuracy(estimate: Estimate, zoning: Zoning, errors: Floats, accuracy: float) -> Zoning | None:
    """Return finer zones, if there are any and these ``errors``, which cells cannot mend, call for them."""
    if not zoning:
        return None
    outputs = estimate.outputs
    allowed = _FOR_ZONES * accuracy * estimate.scale
    conducted = _of_conduction(estimate)
    if (errors - conducted > _NOTABLE * allowed).any():
        # Noise looks like a variation within the zones, and more zones would each get fewer rays.
        errors = np.maximum(errors - 2 * estimate.of_rays, np.minimum(errors, conducted))
    shares = errors / allowed
    offset = np.abs(outputs.by_node(estimate.sure_offset)) / (max(_MOST_OFFSET, accuracy) * outputs.scale)
    shares[outputs.temperatures] = np.maximum(shares, offset)[outputs.temperatures]
    of_flows = float(flow_errors(estimate).of_nodes.max()) / (accuracy * largest_flow(estimate.result))
    if max(shares.max(), of_flows) <= 1:
        return None
    return finer_zones(estimate, zoning, shares, allowed, of_flows, _OF_RADIOSITY)
