"""Finer facets where a small part is sunk in a large curved patch.

A facet sags below its true shape by a share of that shape's radius, which may be much of a small part's height. So
the steps near such a part are halved until they sag by no larger a share of the part.
"""

from collections.abc import Callable, Sequence

import numpy as np

from enclosure.arrays import Floats, lengths
from enclosure.geometry.cuts.ports import Ports
from enclosure.geometry.facets import Tiles
from enclosure.geometry.quadrics import SphereCarrier
from enclosure.geometry.revolved import CurvedPatch

#: By patch, a row for each part: its centre, the radius that holds it, and its height across the patch, in metres.
SunkParts = dict[CurvedPatch, Floats]

_WIDEST = 0.5  # of the patch's radius: the radius of a part that counts as small
_HIGHEST = 0.2  # likewise its height
_FLATTEST = 1 / 30  # of a part's radius: the least height that is resolved
_SHALLOW = 1e-3  # of the patch's radius: a part that is buried no deeper may stick out of the facets
_FLUSH = 1e-6  # of a part's radius: it only touches the patch if it reaches no further
_FINEST = 1e-5  # of the patch's radius: the facets under a part that is lower would be slivers
_MOST_ADDED = 4000  # steps round the axis
_MOST_ADDED_EACH_WAY = 150  # if the patch curves both ways


def _points(patch: Tiles | CurvedPatch) -> Floats:
    return patch.samples if isinstance(patch, CurvedPatch) else (patch.whole or patch).polygons.points


def _spread_points(patch: Tiles | CurvedPatch) -> Floats:
    """Return points within a patch too, since a curved one may bulge through it between its corners."""
    if isinstance(patch, CurvedPatch):
        return patch.samples
    polygons = (patch.whole or patch).polygons
    rim = np.vstack([polygons.points, polygons.points + polygons.edges / 2])
    centres = np.tile(polygons.centres[polygons.owner], (2, 1))
    return np.vstack([rim, (rim + centres) / 2, polygons.centres])


def _height_if_sunk(host: CurvedPatch, points: Floats, radius: float) -> float:
    """Return how far a part extends across a patch, or 0 if it is not sunk in it."""
    outside = host.shape._carrier.outside_by(points - host.origin, host.frame[2])
    lowest, highest = outside.min(), outside.max()
    is_sunk = lowest < -_FLUSH * radius and highest > -_SHALLOW * host.radius and abs(highest) > _FLUSH * radius
    return max(float(highest - lowest), _FLATTEST * radius) if is_sunk else 0.0


def sunk_parts(patches: Sequence[Tiles | CurvedPatch], ports: Ports) -> SunkParts:
    """Find the small patches that cross each curved one, or lie just under it."""
    hosts = [patch for patch in patches if isinstance(patch, CurvedPatch) and patch.has_outline]
    if not hosts:
        return {}
    points = [_points(patch) for patch in patches]
    low = np.array([each.min(axis=0) for each in points])
    high = np.array([each.max(axis=0) for each in points])
    centres = (low + high) / 2
    radii = lengths(high - low) / 2
    found = {}
    for host in hosts:
        offsets = centres - host.origin
        reach = radii + _SHALLOW * host.radius
        levels = (host.samples - host.origin) @ host.frame[2]
        is_near = np.abs(host.shape._carrier.outside_by(offsets, host.frame[2])) < reach
        is_near &= np.abs(offsets @ host.frame[2] - (levels.max() + levels.min()) / 2) < np.ptp(levels) / 2 + reach
        is_near &= radii < _WIDEST * host.radius
        near = [k for k in np.flatnonzero(is_near).tolist() if not ports.is_port(patches[k])]
        heights = np.array([_height_if_sunk(host, _spread_points(patches[k]), radii[k]) for k in near])
        is_small = (heights > 0) & (heights < _HIGHEST * host.radius)
        if is_small.any():
            found[host] = np.column_stack([centres[near], radii[near], heights])[is_small]
    return found


def _halved(
    values: Floats, curve: Callable[[Floats], Floats], parts: Floats, step: float, most: int
) -> tuple[Floats, float]:
    """Halve the steps along a plane curve near the parts, adding at ``most`` so many.

    A row of ``parts`` has a place in the plane, a radius and a height, in a unit near the curve's radius. Return the
    new values, and the share of a part's height by which a step still sags if it could not be made fine enough.
    """
    places, radii, heights = parts[:, :2], parts[:, 2], parts[:, 3]
    most += len(values)
    while True:
        middles = (values[1:] + values[:-1]) / 2
        ends = curve(values)
        tops = curve(middles)
        sags = lengths(tops - (ends[1:] + ends[:-1]) / 2)[:, None]
        is_near = lengths(tops[:, None] - places) < radii + _SHALLOW + lengths(np.diff(ends, axis=0))[:, None] / 2
        is_coarse = is_near & (sags > heights * step**2 / 4)
        halve = (is_coarse & (sags > _FINEST * step**2 / 4)).any(axis=1)
        if not halve.any() or len(values) + halve.sum() > most:
            return values, float((is_coarse * sags / heights).max())
        values = np.sort(np.append(values, middles[halve]))


def _circle(angles: Floats) -> Floats:
    return np.column_stack([np.cos(angles), np.sin(angles)])


def finer_azimuths(
    patch: CurvedPatch, azimuths: Floats, parts: Floats, step: float, is_doubly_curved: bool
) -> tuple[Floats, float]:
    """Refine azimuths that are up to ``step`` apart. The result is the same for all patches about one axis."""
    across = (parts[:, :3] - patch.origin) @ patch.frame[:2].T
    from_axis = np.maximum(lengths(across), parts[:, 3])
    scaled = np.column_stack([across, parts[:, 3:]]) / from_axis[:, None]
    return _halved(azimuths, _circle, scaled, step, _MOST_ADDED_EACH_WAY if is_doubly_curved else _MOST_ADDED)


def finer_bands(patch: CurvedPatch, t: Floats, parts: Floats, step: float) -> tuple[Floats, float]:
    """Refine the steps along a bent profile. The result is the same for all spheres about one centre and axis."""
    local = (parts[:, :3] - patch.origin) @ patch.frame.T
    in_plane = np.column_stack([local[:, 2], lengths(local[:, :2]), parts[:, 3:]])
    if isinstance(patch.shape._carrier, SphereCarrier):
        return _halved(t, _circle, in_plane / lengths(local)[:, None], step, _MOST_ADDED_EACH_WAY)

    def profile(values: Floats) -> Floats:
        r, z = patch.shape._profile(values)
        return np.column_stack([z / patch.radius, r / patch.radius])

    return _halved(t, profile, in_plane / patch.radius, step, _MOST_ADDED_EACH_WAY)
