"""Facets for curved patches and holes, at any fineness.

Corners lie on the true shape, and every step shrinks in exact proportion to 1 / fineness, so that results can be
extrapolated. Patches about one axis share their azimuths, and concentric spheres their polar angles too. That keeps
joints watertight and narrow gaps open. Only around small parts that are sunk in a patch are the steps finer.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from enclosure.arrays import Floats, lengths
from enclosure.errors import ModelError
from enclosure.geometry.cuts.curved import cut_facets, holes_seen_by, seen_by
from enclosure.geometry.cuts.flat import flat_facets
from enclosure.geometry.cuts.ports import Ports, azimuths_of_port
from enclosure.geometry.cuts.steps import merged, stepped
from enclosure.geometry.cuts.strips import STEP
from enclosure.geometry.facets import Tiles
from enclosure.geometry.planar import cut_across
from enclosure.geometry.polygons import Polygons
from enclosure.geometry.quadrics import SphereCarrier
from enclosure.geometry.revolved import CurvedPatch
from enclosure.geometry.shapes import Patch
from enclosure.geometry.sunk import SunkParts, finer_azimuths, finer_bands, sunk_parts
from enclosure.geometry.zoning import cells

_FEW_HOLES = 20
_FINEST_UNCUT = 8  # these facets only tell which faces are in contact
_SAME = 1e-9  # angles, and distances relative to the shape


def _near(a: CurvedPatch, b: CurvedPatch, offset: Floats) -> bool:
    """Tell whether an offset is no more than rounding, at the size and place of two patches."""
    return bool(lengths(offset) <= _SAME * max(a.radius, b.radius) + 1e-14 * lengths(a.origin))


def _coaxial(a: CurvedPatch, b: CurvedPatch) -> bool:
    """Tell whether two patches have one axis, in either sense."""
    parallel = abs(a.frame[2] @ b.frame[2]) > 0.5 and lengths(np.cross(a.frame[2], b.frame[2])) < _SAME
    return bool(parallel) and _near(a, b, np.cross(b.origin - a.origin, a.frame[2]))


def _bands_seen_by(own: CurvedPatch, other: CurvedPatch) -> Floats:
    """Return the limits of a concentric sphere's bands as polar angles of ``own``. Other patches give none."""
    if not _concentric(own, other):
        return np.empty(0)
    return other.bands if own.frame[2] @ other.frame[2] > 0 else np.pi - other.bands


def _subdivided(own: Floats, others: Sequence[Floats], fineness: int) -> Floats:
    """Merge the others' limits that fall between the own ones, and cut each interval into equal steps."""
    limits = merged(own, np.concatenate([own[:0], *others]), _SAME)
    steps = fineness * np.maximum(np.ceil(np.diff(limits) / STEP - 1e-6), 1).astype(int)
    stretches = [np.linspace(limits[k], limits[k + 1], count, endpoint=False) for k, count in enumerate(steps)]
    return np.concatenate([*stretches, limits[-1:]])


def _azimuths(patch: CurvedPatch, family: Sequence[CurvedPatch], ports: Ports, fineness: int) -> Floats:
    """Return the azimuths of a patch's corners, which include the limits of all zones in its coaxial ``family``."""
    limits = [seen_by(patch, other, other.azimuths) for other in family]
    corners = ports.corners_for(family)
    if not len(corners) and not any(other.cuts for other in family):
        return _subdivided(patch.azimuths, limits, fineness)
    of_holes, bends = holes_seen_by(patch, family, ports.marks)
    fixed = merged(patch.azimuths, np.concatenate([*limits, of_holes]), _SAME)
    if len(corners) and not ports.lead(family):
        return azimuths_of_port(fixed, patch.chart.u_of(corners), fineness)
    return stepped(fixed, bends, True, fineness)


def _facets(patch: CurvedPatch, family: Sequence[CurvedPatch], ports: Ports, sunk: SunkParts, fineness: int) -> Tiles:
    """Facet one patch to match the others in its coaxial ``family``."""
    azimuths = _azimuths(patch, family, ports, fineness)
    t = patch.bands
    if patch.shape._CURVED:
        t = _subdivided(t, [_bands_seen_by(patch, other) for other in family], fineness)
    misplaced = 0.0
    # A port must keep to the corners of its hole.
    if (hosts := [other for other in family if other in sunk]) and not any(map(ports.is_port, family)):
        is_doubly_curved = any(other.shape._CURVED for other in family)
        parts = np.vstack([sunk[other] for other in hosts])
        azimuths, misplaced = finer_azimuths(patch, azimuths, parts, STEP / fineness, is_doubly_curved)
        alike = [sunk[other] for other in hosts if other is patch or _concentric(patch, other)]
        if alike and patch.shape._CURVED:
            t, by_bands = finer_bands(patch, t, np.vstack(alike), STEP / fineness)
            misplaced += by_bands
    tiles = cut_facets(patch, patch.remains, azimuths, t) if patch.remains else _grid(patch, azimuths, t)
    return replace(tiles, misplaced=misplaced)


def _grid(patch: CurvedPatch, azimuths: Floats, t: Floats) -> Tiles:
    """Return the facets of a patch without holes, with corners at these azimuths and values of t."""
    r, z = patch.shape._profile(t)
    local = np.stack(np.broadcast_arrays(np.outer(np.cos(azimuths), r), np.outer(np.sin(azimuths), r), z), axis=2)
    quads = Polygons.of(cells(local @ patch.frame + patch.origin))
    sector = np.searchsorted(patch.azimuths, (azimuths[1:] + azimuths[:-1]) / 2) - 1
    band = np.searchsorted(patch.bands, (t[1:] + t[:-1]) / 2) - 1
    zone = (sector[:, None] * (len(patch.bands) - 1) + band).ravel()
    order = np.argsort(zone, kind="stable")
    facets = quads.keep_corners(lengths(quads.edges) > 0)  # those that touch the axis are triangles
    tiles = Tiles(facets.take(order), zone[order])
    return tiles.flipped() if patch.backward else tiles


def has_curves(patch: Patch) -> bool:
    """Tell whether facets can only approach a patch, because it is curved or has a curved rim."""
    if isinstance(patch, Tiles):
        return patch.remains is not None and patch.remains.has_curves
    return isinstance(patch, CurvedPatch)


def is_perforated(patch: Patch) -> bool:
    """Tell whether a patch has so many holes that panels would be slow to look through it."""
    return len(patch.cuts) > _FEW_HOLES


def refined_directions(patch: Patch) -> int:
    """Return the power of the fineness with which the number of a patch's facets grows."""
    return has_curves(patch) + (isinstance(patch, CurvedPatch) and patch.shape._CURVED)


def largest_step(patch: Patch, fineness: int) -> float:
    """Return the largest angle that a facet of the patch, or a side of a hole in it, can span."""
    if not isinstance(patch, CurvedPatch) or patch.cuts:
        return has_curves(patch) * STEP / fineness
    limits = (patch.azimuths, patch.bands) if patch.shape._CURVED else (patch.azimuths,)
    return max(float(np.diff(_subdivided(each, [], fineness)).max()) for each in limits)


def sectors_meet(own: CurvedPatch, other: CurvedPatch) -> bool:
    """Tell whether two coaxial patches share a range of azimuths."""
    width = np.ptp(other.azimuths)
    middle = seen_by(own, other, other.azimuths[:1] + width / 2)[0]
    starts_within = middle - width / 2 < own.azimuths[-1] - _SAME
    wraps_round = middle + width / 2 > own.azimuths[0] + 2 * np.pi + _SAME
    return bool(starts_within or wraps_round)


def bands_meet(own: CurvedPatch, other: CurvedPatch) -> bool:
    """Tell whether two patches of concentric spheres would share directions if they went all round their axes."""
    tilt = np.arctan2(lengths(np.cross(own.frame[2], other.frame[2])), own.frame[2] @ other.frame[2])
    first, last = other.bands[[0, -1]]
    nearest = max(0, first - tilt, tilt - last)
    farthest = min(np.pi, last + tilt, 2 * np.pi - first - tilt)
    return bool(min(farthest, own.bands[-1]) - max(nearest, own.bands[0]) > _SAME)


def _on_sphere(patch: CurvedPatch) -> bool:
    return isinstance(patch.shape._carrier, SphereCarrier)


def _concentric(a: CurvedPatch, b: CurvedPatch) -> bool:
    """Tell whether two patches lie on spheres about one centre."""
    return _on_sphere(a) and _on_sphere(b) and _near(a, b, b.origin - a.origin)


def _aligned(patch: CurvedPatch, spheres: Sequence[CurvedPatch]) -> CurvedPatch:
    """Give a whole sphere of one zone, which has no axis of its own, that of a sphere about the same centre."""

    def is_plain(each: CurvedPatch) -> bool:
        if each.cuts:
            return False
        return len(each.areas) == 1 and bool(np.ptp(each.azimuths) * np.ptp(each.bands) > 2 * np.pi**2 - _SAME)

    if not _on_sphere(patch) or not is_plain(patch):
        return patch
    concentric = [each for each in spheres if _concentric(patch, each)]
    return replace(patch, frame=min(concentric, key=is_plain).frame)


def _lies_on(later: CurvedPatch, patch: CurvedPatch) -> bool:
    """Tell whether a cap or band covers part of a sphere whose facets cannot match its own."""
    if not _concentric(patch, later) or _coaxial(patch, later) or later.backward != patch.backward:
        return False
    radii = np.array([each.shape._profile(np.zeros(1))[1] for each in (patch, later)])
    return bool(np.ptp(radii) <= _SAME * radii.max() and np.ptp(later.azimuths) > 2 * np.pi - _SAME)


def _give_way(tiles: Tiles, band: CurvedPatch) -> Tiles:
    """Cut the facets at the planes of the band's rims, and mark those between as absent."""
    top, bottom = band.shape._profile(band.bands[[0, -1]])[1] + band.origin @ band.frame[2]
    polygons = tiles.polygons
    origin = np.arange(len(tiles.label))  # the facet that each polygon was cut from
    for level in top, bottom:
        polygons, whole = cut_across(polygons, band.frame[2], level, _SAME * band.radius)
        origin = origin[whole]
    height = polygons.centres @ band.frame[2]
    absent = ((bottom < height) & (height < top)) | (tiles.absent is not None and tiles.absent[origin])
    return Tiles(polygons, tiles.label[origin], absent=absent, misplaced=tiles.misplaced)


def coaxial_families(patches: Mapping[int, CurvedPatch]) -> list[list[int]]:
    """Group the indices of the patches that share an axis."""
    families: list[list[int]] = []
    lines = np.empty((len(patches), 2, 3))  # the origin and the axis of each family's first patch
    slack = _slack(patches.values())
    for index, patch in patches.items():
        origins, axes = lines[: len(families)].transpose(1, 0, 2)
        near = np.flatnonzero(lengths(np.cross(patch.origin - origins, axes)) <= slack)
        family = next((families[k] for k in near if _coaxial(patches[families[k][0]], patch)), None)
        if family is None:
            lines[len(families)] = patch.origin, patch.frame[2]
            families.append(family := [])
        family.append(index)
    return families


def _slack(patches: Iterable[CurvedPatch]) -> float:
    """Return an offset beyond which no two of these patches are ``_near``."""
    return 4 * max((_SAME * each.radius + 1e-14 * float(lengths(each.origin)) for each in patches), default=0.0)


def _spheres_about(patches: Mapping[int, CurvedPatch]) -> dict[int, list[int]]:
    """List for each patch on a sphere those that may have the same centre, itself included."""
    spheres = np.array([index for index, patch in patches.items() if _on_sphere(patch)], np.int64)
    centres = np.array([patches[index].origin for index in spheres])
    slack = _slack(patches.values())
    return {index: spheres[lengths(centres - patches[index].origin) <= slack].tolist() for index in spheres.tolist()}


def _uncut(patch: Patch) -> Patch:
    if isinstance(patch, CurvedPatch):
        return replace(patch, remains=None)
    return patch.whole or patch if isinstance(patch, Tiles) else patch


def tessellate(patches: Sequence[Patch], fineness: int) -> list[Tiles]:
    """Return flat polygons for each patch, labelled by zone. A circle has at least ``8 * fineness`` sides."""
    tiles = matched_facets(patches, fineness)
    if not any(patch.cuts for patch in patches):
        return tiles
    uncut = matched_facets([_uncut(patch) for patch in patches], min(fineness, _FINEST_UNCUT), follow_parts=False)
    return [each if each is whole else replace(each, whole=whole) for each, whole in zip(tiles, uncut, strict=True)]


def matched_facets(patches: Sequence[Patch], fineness: int, follow_parts: bool = True) -> list[Tiles]:
    """Facet the patches together. With ``follow_parts``, facets are finer where small parts are sunk in them."""
    for each in patches:
        if not isinstance(each, Tiles | CurvedPatch):
            raise ModelError(f"A {type(each).__name__} is neither flat nor a shape of revolution, so it has no facets.")
    tiles = {index: patch for index, patch in enumerate(patches) if isinstance(patch, Tiles)}
    curved = {index: patch for index, patch in enumerate(patches) if isinstance(patch, CurvedPatch)}
    spheres = _spheres_about(curved)
    curved |= {index: _aligned(curved[index], [curved[k] for k in others]) for index, others in spheres.items()}
    ports = Ports([*tiles.values(), *curved.values()])
    sunk = sunk_parts([*tiles.values(), *curved.values()], ports) if follow_parts else {}
    for index, patch in tiles.items():
        if patch.whole and patch.remains:
            whole = patch.whole
            tiles[index] = Tiles(*flat_facets(whole.polygons, whole.label, patch.remains, ports.marks, fineness))
            ports.note(patch, tiles[index])
    # Holes come before the ports that follow their rims.
    for family in sorted(coaxial_families(curved), key=lambda family: not ports.lead([curved[k] for k in family])):
        for index in family:
            tiles[index] = _facets(curved[index], [curved[k] for k in family], ports, sunk, fineness)
            ports.note(curved[index], tiles[index])
    for index, later in ((index, other) for index, others in spheres.items() for other in others if other > index):
        if _lies_on(curved[later], curved[index]) and bands_meet(curved[index], curved[later]):
            tiles[index] = _give_way(tiles[index], curved[later])
    return [tiles[index] for index in range(len(patches))]
