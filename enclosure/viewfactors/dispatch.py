"""From a method's name to the kernels that carry it out."""

import logging
import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import compress
from typing import NamedTuple

import numpy as np

from enclosure.arrays import Flags
from enclosure.geometry.mesh import Mesh
from enclosure.geometry.revolved import CurvedPatch
from enclosure.model.layout import Side
from enclosure.parallel.pool import WorkerPool
from enclosure.viewfactors.analytic.blocks import find_blocks
from enclosure.viewfactors.costs import curves_cost_more, panel_budget
from enclosure.viewfactors.ducts import Duct
from enclosure.viewfactors.exchange import Exchange, packed
from enclosure.viewfactors.exposure.recovery import with_buried_area
from enclosure.viewfactors.kernel_sides import KernelSides
from enclosure.viewfactors.memory_budget import DENSE_COPIES, SMALL, require_dense
from enclosure.viewfactors.options import SAMPLED, RunOptions
from enclosure.viewfactors.storage.protocol import SymmetricMatrix

logger = logging.getLogger(__name__)

# Beyond these, looking for closed forms or converging polygons to rounding costs far more than the panel kernel.
_MOST_SIDES = 500
_MOST_POLYGONS = 1000


class Integrated(NamedTuple):
    """This is what the kernels found, before enforcement."""

    exchange: Exchange[SymmetricMatrix]
    method: str  # the numerical kernel, or "analytic" if none was needed
    analytic: Flags  # which pairs of sides came from closed forms


def run_kernels(kernel_sides: KernelSides, options: RunOptions, pool: WorkerPool) -> Integrated:
    """Find the exchange between all zones: by closed forms where they exist, and by a numerical kernel elsewhere."""
    sides = kernel_sides.sides
    method = options.method
    all_pairs = np.ones((len(sides), len(sides)), bool)
    if kernel_sides.dimensions == 2:
        logger.info("Crossed strings are used, because the model is a cross-section. The matrix is dense.")
        duct = Duct(kernel_sides.chains, kernel_sides.sheets, kernel_sides.obstructions)
        return Integrated(packed(duct.exchange(pool)), "analytic", all_pairs)

    if method == "analytic":
        require_dense(_count_zones(sides), DENSE_COPIES)
    if method in SAMPLED:
        return _sampled(kernel_sides, options, "it was asked for", pool)
    budget = panel_budget(kernel_sides, options.tol) if method == "auto" else math.inf
    if kernel_sides.allowed is not None:
        budget = math.inf  # panels are being tightened, and rays would only be worse
    needs_rays = curves_cost_more(kernel_sides, options.tol, budget)
    blocks = find_blocks(sides, _worth_closed_forms(sides, method), method == "analytic", pool, all_or_none=needs_rays)
    if blocks.complete:
        logger.info("Closed forms are used, because every pair of sides has one. The matrix is dense.")
        closed_forms = with_buried_area(blocks.exchange(kernel_sides.zone_areas), kernel_sides)
        return Integrated(packed(closed_forms), "analytic", blocks.exact)
    if needs_rays:
        reason = "too many sides are curved for panels"
        return _sampled(kernel_sides, replace(options, method="montecarlo"), reason, pool)

    from enclosure.viewfactors.numerical import by_panels_if_cheaper  # slow to load, and closed forms do without it

    exchange, method_used = by_panels_if_cheaper(kernel_sides, options, blocks, budget, pool)
    return Integrated(exchange, method_used, blocks.exact if method_used == "panel" else ~all_pairs)


def _sampled(kernel_sides: KernelSides, options: RunOptions, reason: str, pool: WorkerPool) -> Integrated:
    from enclosure.viewfactors.numerical import by_sampling  # slow to load

    no_pairs = np.zeros((len(kernel_sides.sides),) * 2, bool)
    return Integrated(by_sampling(kernel_sides, options, pool, reason), options.method, no_pairs)


def _count_zones(sides: Sequence[Side]) -> int:
    return sum(len(side.patch.areas) for side in sides)


def _worth_closed_forms(sides: Sequence[Side], method: str) -> Flags:
    """Return which sides are worth searching for closed forms."""
    if method != "auto":
        return np.full(len(sides), method == "analytic")
    if len(sides) > _MOST_SIDES:
        logger.info("Closed forms are not sought, because there are %d sides, more than %d.", len(sides), _MOST_SIDES)
        return np.zeros(len(sides), bool)
    curved: Flags = np.array([isinstance(side.patch, CurvedPatch) for side in sides])
    meshes: Flags = np.array([isinstance(side.shape, Mesh) for side in sides])
    if meshes.any():
        logger.info("Closed forms are not sought for the sides of meshes (%d of %d).", meshes.sum(), len(sides))
    polygons = ~curved & ~meshes
    polygon_zones = _count_zones(list(compress(sides, polygons)))
    # Closed forms go into a full matrix, which only curved shapes need anyway.
    affords_full_matrix = curved.any() or _count_zones(sides) <= SMALL
    if affords_full_matrix and polygon_zones <= _MOST_POLYGONS:
        return curved | polygons
    if polygons.any():
        logger.info(
            "Closed forms are not sought for flat sides, because panels are faster on %d zones.", _count_zones(sides)
        )
    return curved
