"""The edges that can border an opening: the free edges of sheets, and the sharp convex edges of bodies."""

from collections.abc import Sequence

import numpy as np

from enclosure.arrays import Flags, Floats, Records, dots, lengths, unit
from enclosure.geometry.facets import Tiles
from enclosure.geometry.leaves import Scale
from enclosure.geometry.polygons import Polygons
from enclosure.geometry.revolved import CurvedPatch
from enclosure.geometry.tessellate import tessellate
from enclosure.geometry.topology import connect
from enclosure.kernels.sampling.openings import RIM

_FINENESS = 4  # 32 sides to a hole. Rims only guide the aim, so their error causes no bias.
_SHARP = np.sin(np.radians(20))


def _straight(start: Floats, stop: Floats) -> Records:
    rims = np.zeros(len(start), RIM)
    rims["origin"] = start
    rims["axis"] = unit(stop - start)
    rims["length"] = lengths(stop - start)
    return rims


def _outline(patch: CurvedPatch) -> Records:
    """Return the rims of a patch that is not cut. Whole circles stand for the arcs of a sector."""
    circles = np.zeros(2, RIM)
    circles["radius"], heights = patch.shape._profile(patch.bands[[0, -1]])
    circles["origin"] = patch.origin + heights[:, None] * patch.frame[2]
    circles["axis"] = patch.frame[2]
    if np.ptp(patch.azimuths) > 2 * np.pi - 1e-12:
        return circles
    levels = np.linspace(patch.bands[0], patch.bands[-1], 4 * _FINENESS * patch.shape._CURVED + 2)
    meridians = patch.chart.points(patch.azimuths[[0, -1], None], levels)
    return np.concatenate([circles, *(_straight(points[:-1], points[1:]) for points in meridians)], dtype=RIM)


def _edges(facets: Polygons, eps: float) -> Records:
    """Return the edges of facets past which something else can be seen."""
    topology = connect(facets, eps)
    polygons = topology.polygons
    normal = polygons.normals[polygons.owner]
    beyond = polygons.normals[topology.neighbour]
    bend = dots(beyond, unit(np.cross(polygons.edges, normal)))  # above 0 at a convex edge
    is_sharp = bend > _SHARP * (dots(beyond, normal) > 0)
    is_first = topology.partner > np.arange(len(normal))
    is_rim = (topology.partner < 0) | (is_sharp & is_first)
    return _straight(polygons.points[is_rim], polygons.points[polygons.following[is_rim]])


def rims_of(patches: Sequence[Tiles | CurvedPatch], scale: Scale, eps: float) -> Records:
    """Return the rims of these patches. They are in the tracer's unit, as ``eps`` is."""
    parts = [_outline(patch) for patch in patches if isinstance(patch, CurvedPatch) and not patch.cuts]
    if faceted := [patch for patch in patches if isinstance(patch, Tiles) or patch.cuts]:
        facets = Polygons.join([tiles.polygons for tiles in tessellate(faceted, _FINENESS)])
        parts.append(_edges(facets, eps * scale.size))
    rims: Records = np.concatenate(parts, dtype=RIM)
    rims["origin"] = scale.points(rims["origin"])
    rims["length"] /= scale.size
    rims["radius"] /= scale.size
    is_point: Flags = np.maximum(rims["length"], rims["radius"]) <= 100 * eps
    return rims[~is_point]
