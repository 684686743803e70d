"""Direct sunlight on the zones."""

from typing import NamedTuple

import numpy as np

from enclosure.arrays import Floats, Ints, first_of, number_rows
from enclosure.orbit.craft import Craft
from enclosure.orbit.shadows import Shadows, unshaded_share
from enclosure.parallel.pool import WorkerPool

_STAGE = "Casting shadows"


class Sunlight(NamedTuple):
    """What a unit flux out of each of several directions gives."""

    flux: Floats  # (beams, zones)
    shadow_error: Floats  # (beams, sides): from the facets that cast the shadows of curved shapes
    facing_error: Floats  # likewise, from the finite number of their normals


def sunlight(craft: Craft, beams: Floats, tol: float, pool: WorkerPool) -> Sunlight:
    row = number_rows(*np.round(beams, 13).T)
    beams = beams[first_of(row)]
    zones = craft.shaded
    flux = craft.facing(tol).clear(beams)
    error = np.zeros((len(beams), len(craft.names)))
    facing_error = np.abs(craft.by_side(flux - craft.facing(4 * tol).clear(beams))) if craft.curved else error
    if len(zones) and craft.curved:
        error = _shade_curves(craft, beams, flux, tol, pool)
    elif len(zones):
        flux[:, zones] = craft.lit(craft.coarsest, beams, zones, pool, _STAGE)
    return Sunlight(flux[row], error[row], facing_error[row])


def _shade_curves(craft: Craft, beams: Floats, flux: Floats, tol: float, pool: WorkerPool) -> Floats:
    """Dim the true shapes' flux by the share of their facets' that is shaded, on finer and finer facets.

    Two facetings can agree by luck, when an outline falls on an edge of both. So refinement also goes on, while
    there is room, until it makes no difference to let the shadows grow as far as the facets leave possible.
    """
    clear = flux.copy()
    error = np.zeros((len(beams), len(craft.names)))

    def dimmed(shadows: Shadows, rows: Ints, zones: Ints, grown: bool = False) -> Floats:
        lit = craft.lit(shadows, beams[rows], zones, pool, _STAGE, grown)
        return clear[np.ix_(rows, zones)] * unshaded_share(lit, shadows.facing.take(zones).clear(beams[rows]))

    rows = np.arange(len(beams))
    zones = craft.shaded
    flux[:, zones] = dimmed(craft.coarsest, rows, zones)
    for _, shadows in craft.finer():
        block = np.ix_(rows, zones)
        finer = dimmed(shadows, rows, zones)
        error[rows] = np.abs(craft.by_side(finer - flux[block], zones)) / 2
        flux[block] = finer
        doubt = error.copy()
        doubt[rows] = np.maximum(error[rows], craft.by_side(finer - dimmed(shadows, rows, zones, True), zones))
        rows, zones = np.flatnonzero(doubt.max(axis=1) > tol), craft.zones_of(doubt.max(axis=0) > tol)
        if not len(rows):
            break
    return error
