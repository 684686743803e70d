"""Facets for curved patches, at any fineness.

Corners lie on the true shape, and every step shrinks in exact proportion to 1 / fineness, so that results can be
extrapolated. Patches about one axis share their azimuths, and concentric spheres their polar angles too. That keeps
joints watertight and narrow gaps open.
"""

from collections.abc import Sequence

import numpy as np

from enclosure.arrays import Floats, lengths
from enclosure.geometry.facets import Tiles
from enclosure.geometry.polygons import Polygons
from enclosure.geometry.revolved import CurvedPatch, Sphere
from enclosure.geometry.shapes import Patch
from enclosure.geometry.zoning import cells

_STEP = np.pi / 4  # the longest, at fineness 1
_SAME = 1e-9  # angles, and distances relative to the shape


def _near(a: CurvedPatch, b: CurvedPatch, offset: Floats) -> bool:
    return bool(lengths(offset) <= _SAME * max(a.radius, b.radius) + 1e-14 * lengths(a.origin))


def _coaxial(a: CurvedPatch, b: CurvedPatch) -> bool:
    parallel = abs(a.frame[2] @ b.frame[2]) > 0.5 and lengths(np.cross(a.frame[2], b.frame[2])) < _SAME
    return bool(parallel) and _near(a, b, np.cross(b.origin - a.origin, a.frame[2]))


def _azimuths_seen_by(own: CurvedPatch, other: CurvedPatch) -> Floats:
    x, y = own.frame[:2] @ other.frame[:2].T @ np.array([np.cos(other.azimuths), np.sin(other.azimuths)])
    start = own.azimuths[0]
    angles: Floats = start + (np.arctan2(y, x) - start) % (2 * np.pi)
    return angles


def _bands_seen_by(own: CurvedPatch, other: CurvedPatch) -> Floats:
    spheres = isinstance(own.shape, Sphere) and isinstance(other.shape, Sphere)
    if not spheres or not _near(own, other, other.origin - own.origin):
        return np.empty(0)
    return other.bands if own.frame[2] @ other.frame[2] > 0 else np.pi - other.bands


def _subdivided(own: Floats, others: Sequence[Floats], fineness: int) -> Floats:
    """The own limits and those of the others that fall between them, with each interval cut into equal steps."""
    extra = np.sort(np.concatenate([own[:0], *others]))
    extra = extra[(extra > own[0]) & (extra < own[-1]) & (np.diff(extra, prepend=-np.inf) > _SAME)]
    above = np.searchsorted(own, extra)
    extra = extra[np.minimum(own[above] - extra, extra - own[above - 1]) > _SAME]
    limits = np.sort(np.concatenate([own, extra]))
    steps = fineness * np.maximum(np.ceil(np.diff(limits) / _STEP - 1e-6), 1).astype(int)
    stretches = [np.linspace(limits[k], limits[k + 1], count, endpoint=False) for k, count in enumerate(steps)]
    return np.concatenate([*stretches, limits[-1:]])


def _facets(patch: CurvedPatch, family: Sequence[CurvedPatch], fineness: int) -> Tiles:
    azimuths = _subdivided(patch.azimuths, [_azimuths_seen_by(patch, other) for other in family], fineness)
    t = patch.bands
    if patch.shape._CURVED:
        t = _subdivided(t, [_bands_seen_by(patch, other) for other in family], fineness)
    r, z = patch.shape._profile(t)
    local = np.stack(np.broadcast_arrays(np.outer(np.cos(azimuths), r), np.outer(np.sin(azimuths), r), z), axis=2)
    quads = Polygons.of(cells(local @ patch.frame + patch.origin))
    sector = np.searchsorted(patch.azimuths, (azimuths[1:] + azimuths[:-1]) / 2) - 1
    band = np.searchsorted(patch.bands, (t[1:] + t[:-1]) / 2) - 1
    zone = (sector[:, None] * (len(patch.bands) - 1) + band).ravel()
    order = np.argsort(zone, kind="stable")
    tiles = Tiles(quads.keep_corners(lengths(quads.edges) > 0).take(order), zone[order])
    return tiles.flipped() if patch.backward else tiles


def largest_step(patch: CurvedPatch, fineness: int) -> float:
    """No facet spans a larger angle."""
    limits = (patch.azimuths, patch.bands) if patch.shape._CURVED else (patch.azimuths,)
    return max(float(np.diff(_subdivided(each, [], fineness)).max()) for each in limits)


def tessellate(patches: Sequence[Patch], fineness: int) -> list[Tiles]:
    """Flat polygons for each patch, labelled by zone. A circle has at least ``8 * fineness`` sides."""
    families: list[list[CurvedPatch]] = []
    tiles = {id(patch): patch for patch in patches if isinstance(patch, Tiles)}
    for patch in patches:
        if isinstance(patch, CurvedPatch):
            family = next((family for family in families if _coaxial(family[0], patch)), None)
            if family is None:
                families.append(family := [])
            family.append(patch)
    tiles |= {id(patch): _facets(patch, family, fineness) for family in families for patch in family}
    return [tiles[id(patch)] for patch in patches]
