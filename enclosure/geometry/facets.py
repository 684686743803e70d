"""Facets as users give them, made into flat convex polygons."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from enclosure.arrays import Flags, Floats, Ints, dots, first_of, lengths, number_rows, offsets, ranges, sum_by
from enclosure.errors import ModelError
from enclosure.geometry.cuts.flat import cut_polygons, flat_facets
from enclosure.geometry.cuts.remains import Remains
from enclosure.geometry.planar import crosses_itself, triangulate
from enclosure.geometry.polygons import Polygons
from enclosure.geometry.solids import Solid

_NOTABLE_WARP = 1e-4  # of a facet's diameter
_MIXERS = np.array([0x9E3779B97F4A7C15, 0xC2B2AE3D27D4EB4F, 0x165667B19E3779F9], np.uint64)
_APEXES = 8  # the corners from which a fan is tried
MOST_CORNERS = 4000  # of a facet that needs its ears clipped


@dataclass(frozen=True, eq=False)
class Tiles:
    """Flat convex polygons, numbered by the facet or zone that they belong to: from 0, in order, without gaps."""

    polygons: Polygons
    label: Ints
    noise: float = 0.0  # how far rounding in a file may have moved a point
    absent: Flags | None = None  # polygons that count as covered area, and neither radiate nor block
    # The polygons of a cut patch are only its coarsest facets.
    whole: "Tiles | None" = None  # the tiles as they would be if no patch were cut
    remains: Remains | None = None
    cells: Ints | None = None  # the cell of each zone, in a grid of which some cells miss the shape
    misplaced: float = 0.0  # the share of a small part, sunk in a curved patch, that these facets may fail to bury

    @property
    def cuts(self) -> tuple[Solid, ...]:
        return self.remains.solids if self.remains else ()

    @property
    def kept(self) -> Ints:
        """The index of each zone among those of the uncut patch."""
        return self.remains.kept if self.remains else np.arange(len(self.areas))

    @property
    def areas(self) -> Floats:
        return self.remains.areas if self.remains else sum_by(self.label, self.polygons.areas, 0)

    def without(self, solids: Sequence[Solid]) -> "Tiles":
        """Cut the solids out of tiles that are whole."""
        remains = cut_polygons(self.polygons, self.label, solids)
        return Tiles(*flat_facets(self.polygons, self.label, remains, {}, 1), whole=self, remains=remains)

    def moved(self, points: Floats) -> "Tiles":
        return replace(self, polygons=self.polygons.with_points(points))

    def flipped(self) -> "Tiles":
        whole = self.whole and self.whole.flipped()
        remains = self.remains and self.remains.flipped()
        return replace(self, polygons=self.polygons.flipped(), whole=whole, remains=remains)


class Faults(NamedTuple):
    """Which of the given facets had each fault."""

    empty: Flags
    repeated: Flags
    warped: Flags
    crossed: Flags


def contact_distance(points: Floats, noise: float) -> float:
    """Return the distance below which two things among these points touch."""
    return float(max(1e-11 * np.ptp(points, axis=0).max(), 2e-14 * np.abs(points).max(), 8 * noise))


def unit_length(points: Floats) -> float:
    """About the size of these points' extent, and a power of two, so that scaling by it is exact."""
    return float(2.0 ** np.round(np.log2(np.ptp(points, axis=0).max())))


def repeats(polygons: Polygons, group: Ints) -> Flags:
    """Find the facets that repeat an earlier one of their group, corner for corner and in the same winding."""
    # Sorting all corners is slow, so first find the few facets whose corners have the same checksum.
    bits = np.ascontiguousarray(polygons.points + 0.0).view(np.uint64)
    mixed = (bits ^ (bits >> 29)) @ _MIXERS
    checksum = np.add.reduceat((mixed ^ (mixed >> 31)) * _MIXERS[0], polygons.starts[:-1])
    _, number, counts = np.unique(checksum, return_inverse=True, return_counts=True)
    repeated = counts[number] > 1
    repeated[repeated] = _exact_repeats(polygons.take(repeated), group[repeated])
    return repeated


def _exact_repeats(polygons: Polygons, group: Ints) -> Flags:
    repeated = np.zeros(len(polygons), bool)
    vertex = number_rows(*polygons.points.T)
    for count in np.unique(polygons.counts):
        which = np.flatnonzero(polygons.counts == count)
        corners = vertex[polygons.starts[which, None] + np.arange(count)]
        corners = np.take_along_axis(corners, (corners.argmin(axis=1)[:, None] + np.arange(count)) % count, axis=1)
        repeated[np.delete(which, first_of(number_rows(group[which], *corners.T)))] = True
    return repeated


def _without_repeated_corners(polygons: Polygons) -> Polygons:
    keep = lengths(polygons.edges) > 0
    if keep.all():
        return polygons
    keep[polygons.starts[:-1][polygons.total(keep.astype(float)) == 0]] = True
    return polygons.keep_corners(keep)


def _crossed(polygons: Polygons, suspects: Flags) -> Flags:
    crossed = np.zeros(len(polygons), bool)
    for index in np.flatnonzero(suspects):
        # A bow tie can have no net area, so its plane has to come from its corners.
        normal = np.linalg.svd(polygons[index] - polygons[index].mean(axis=0), full_matrices=False)[2][2]
        crossed[index] = crosses_itself(polygons[index], normal)
    return crossed


def _has_area(polygons: Polygons) -> Flags:
    rounding = 4e-16 * polygons.largest(np.abs(polygons.points).max(axis=1))
    return polygons.areas > polygons.perimeters * np.maximum(1e-14 * polygons.perimeters, rounding)


def _fans(polygons: Polygons, wanted: Flags) -> tuple[Floats, Ints]:
    """Triangles for those of the wanted polygons that one corner can see all of, and the polygon of each."""
    triangles = [np.empty((0, 3, 3))]
    owners = [np.empty(0, np.int64)]
    left = np.flatnonzero(wanted)
    for apex in range(_APEXES):
        if not len(left):
            break
        blades = polygons.counts[left] - 2
        owner = np.repeat(left, blades)
        step = ranges(np.ones_like(left), blades)
        corners = (apex + np.stack([0 * step, step, step + 1], axis=1)) % polygons.counts[owner, None]
        fan = polygons.points[polygons.starts[owner, None] + corners]
        first, second = fan[:, 1] - fan[:, 0], fan[:, 2] - fan[:, 0]
        turn = dots(np.cross(first, second), polygons.normals[owner])
        starts = offsets(blades)[:-1]
        good = np.minimum.reduceat(turn, starts) > 1e-13 * polygons.perimeters[left] ** 2
        good &= np.add.reduceat(np.arctan2(turn, dots(first, second)), starts) < 1.999 * np.pi
        triangles.append(fan[np.repeat(good, blades)])
        owners.append(owner[np.repeat(good, blades)])
        left = left[~good]
    return np.concatenate(triangles), np.concatenate(owners)


def _stars(polygons: Polygons) -> Flags:
    """Find the stars, which turn the same way at every corner but go round more than once."""
    star = polygons.counts > 4
    return star & (polygons.perimeters > 2 * np.pi * polygons.radii) if star.any() else star


def _shapes(polygons: Polygons, eps: float) -> tuple[Flags, Flags]:
    """Tell which polygons are concave, and which are not flat."""
    if (polygons.counts <= 3).all():
        return np.zeros(len(polygons), bool), np.zeros(len(polygons), bool)
    many = polygons.counts > 3
    return many & (polygons.largest(-polygons.bulges) > eps / 4), many & (polygons.warps > eps / 4)


def clean(polygons: Polygons, group: Ints, noise: float) -> tuple[Polygons, Ints, Faults]:
    """Convex pieces of the facets that are worth keeping, the facet of each piece, and what was wrong."""
    eps = contact_distance(polygons.points, noise)
    polygons = _without_repeated_corners(polygons)
    has_area = _has_area(polygons)
    (concave, bent) = _shapes(polygons, eps)
    repeated = repeats(polygons, group)
    split = has_area & ~repeated & (concave | bent)
    fans, fanned = _fans(polygons, split)
    awkward = np.bincount(fanned, minlength=len(polygons)) == 0
    suspects = awkward & ~repeated & (concave | _stars(polygons) | ((polygons.counts > 3) & ~has_area))
    if (corners := polygons.counts[suspects | (split & awkward)].max(initial=0)) > MOST_CORNERS:
        raise ModelError(
            f"A concave or warped facet has {corners:,} corners, and the limit is {MOST_CORNERS:,}. Triangulate it."
        )
    crossed = _crossed(polygons, suspects)
    empty = ~has_area & ~crossed
    warped = split & (polygons.warps > _NOTABLE_WARP * 2 * polygons.radii) if split.any() else split
    faults = Faults(empty, repeated & ~empty, warped, crossed)

    whole = np.flatnonzero(has_area & ~repeated & ~split)
    clipped = np.flatnonzero(split & awkward)
    if len(whole) == len(polygons):
        return polygons, whole, faults
    pieces = [triangulate(polygons[index], polygons.normals[index]) for index in clipped]
    triangles = Polygons.of([triangle for piece in pieces for triangle in piece])
    facet = np.concatenate([whole, fanned, np.repeat(clipped, [len(piece) for piece in pieces])])
    joined = Polygons.join([polygons.take(whole), Polygons.of(fans), triangles])
    order = np.argsort(facet, kind="stable")
    if len(triangles):
        order = order[np.append(np.ones(len(joined) - len(triangles), bool), _has_area(triangles))[order]]
    return joined.take(order), facet[order], faults
