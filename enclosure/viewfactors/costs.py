"""What the kernels may cost, as far as that is known before any facet is made.

Costs are in seconds of a typical core, but come from counts and never from a clock, so that every machine makes the
same choice. Hemicubes cost more than rays on every scene that was tried, and are not considered.
"""

import logging
import math

import numpy as np

from enclosure.geometry.facets import Tiles, contact_distance
from enclosure.geometry.revolved import CurvedPatch
from enclosure.geometry.shapes import Patch
from enclosure.viewfactors.kernel_sides import KernelSides
from enclosure.viewfactors.resolution import boxes_around

logger = logging.getLogger(__name__)

RATE = 0.6  # the error of rays falls at least as their number to this power
MOST_RAYS = 1 << 30  # from one side
_RAYS_PER_SIDE = 7e5  # at a tol of 1e-3
_PER_RAY = 1.5e-7
_PER_RAY_IN_PACKET = 2e-8
_MOST_IN_PACKETS = 32  # zones or facets of a side
_PREFERENCE = 4.0  # for panels on a side of several zones, since they also hold each zone to tol
_PATIENCE = 6.0  # the wait that is worth their exact small factors
_PER_PAIR_OF_CIRCLES = 0.03  # for panels at a tol of 1e-3, over all the facetings that they extrapolate from
_CURVES_RATE = 0.75  # that cost grows as 1 / tol to this power
# These are multiples of the contact distance.
_LEAST_RADIUS = 2000  # the fine facets of a smaller shape run into each other
_LEAST_BALL = 1e6  # a smaller one is a point beside a planet, whose outline then calls for very fine facets on both


def rays_per_zone(tol: float) -> float:
    """Return the least number of rays from any zone."""
    return min(max(1 / tol, 256.0), 1024.0)


def panel_budget(kernel_sides: KernelSides, tol: float) -> float:
    """Return what the panel kernel may cost before rays are better. It is infinite if rays cannot reach ``tol``."""
    rays_per_side = _RAYS_PER_SIDE * (1e-3 / tol) ** (1 / RATE)
    if rays_per_side > MOST_RAYS / 4:
        logger.info("Rays are ruled out, because tol = %g would take %.2g of them from each side.", tol, rays_per_side)
        return math.inf
    patches = kernel_sides.patches
    zones = np.array([len(patch.areas) for patch in patches])
    facets = np.array([len(patch.label) if isinstance(patch, Tiles) else 1 for patch in patches])
    per_ray = np.where(np.maximum(zones, facets) <= _MOST_IN_PACKETS, _PER_RAY_IN_PACKET, _PER_RAY)
    costs = per_ray * np.maximum(zones * rays_per_zone(tol), rays_per_side)
    budget = float(costs @ np.where(zones > 1, _PREFERENCE, 1.0) + _PATIENCE)
    logger.info("Rays would cost about %.3g s of one core, so panels have a budget of %.3g s.", costs.sum(), budget)
    return budget


def _circles(patch: Patch) -> float:
    """Return how many whole circles have as many edges to cast shadows as a side's facets have."""
    if isinstance(patch, CurvedPatch):
        return float(np.ptp(patch.azimuths)) / (2 * np.pi) * (1 + patch.shape._CURVED)
    return 0.0


def _is_minute(patch: Patch, contact: float) -> bool:
    if not isinstance(patch, CurvedPatch):
        return False
    return patch.radius < contact * (_LEAST_BALL if patch.shape._CURVED else _LEAST_RADIUS)


def _cost_of_curves(kernel_sides: KernelSides) -> float:
    """Return what the panel kernel spends on the facets of the curved sides, at a tol of 1e-3."""
    return _PER_PAIR_OF_CIRCLES * sum(map(_circles, kernel_sides.patches)) ** 2


def finest_for_curves(kernel_sides: KernelSides, budget: float) -> float:
    """Return the smallest tol that panels reach on the curved sides within the budget."""
    return float(1e-3 * (_cost_of_curves(kernel_sides) / budget) ** (1 / _CURVES_RATE))


def curves_cost_more(kernel_sides: KernelSides, tol: float, budget: float) -> bool:
    """Say whether the panel kernel would exceed the budget on ever finer facets for the curved sides."""
    contact = contact_distance(boxes_around(kernel_sides).reshape(-1, 3), 0.0)
    if math.isfinite(budget) and any(_is_minute(patch, contact) for patch in kernel_sides.patches):
        logger.info("Panels are ruled out, because a curved side is too small beside the model to have fine facets.")
        return True
    cost = _cost_of_curves(kernel_sides) * (1e-3 / tol) ** _CURVES_RATE
    if cost > budget:
        logger.info("Panels would cost about %.3g s, for the facets of the curved sides.", cost)
    return bool(cost > budget)
