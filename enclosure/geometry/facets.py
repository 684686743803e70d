"""Facets as users give them, made into flat convex polygons."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from enclosure.arrays import Flags, Floats, Ints, first_of, lengths, number_rows, sum_by
from enclosure.geometry.planar import crosses_itself, triangulate
from enclosure.geometry.polygons import Polygons

_NOTABLE_WARP = 1e-4  # of a facet's diameter


@dataclass(frozen=True, eq=False)
class Tiles:
    """Flat convex polygons, numbered by the facet or zone that they belong to: from 0, in order, without gaps."""

    polygons: Polygons
    label: Ints
    noise: float = 0.0  # how far rounding in a file may have moved a point
    absent: Flags | None = None  # polygons that count as covered area, and neither radiate nor block

    @property
    def areas(self) -> Floats:
        return sum_by(self.label, self.polygons.areas, 0)

    def moved(self, points: Floats) -> "Tiles":
        return replace(self, polygons=self.polygons.with_points(points))

    def flipped(self) -> "Tiles":
        return replace(self, polygons=self.polygons.flipped())


class Faults(NamedTuple):
    """Which of the given facets had each fault."""

    empty: Flags
    repeated: Flags
    warped: Flags
    crossed: Flags


def contact_distance(points: Floats, noise: float) -> float:
    """The distance below which two things among these points touch."""
    return float(max(1e-11 * np.ptp(points, axis=0).max(), 2e-14 * np.abs(points).max(), 8 * noise))


def unit_length(points: Floats) -> float:
    """About the size of these points' extent, and a power of two, so that scaling by it is exact."""
    return float(2.0 ** np.round(np.log2(np.ptp(points, axis=0).max())))


def _repeats(polygons: Polygons, group: Ints) -> Flags:
    """The facets that repeat an earlier one of their group, corner for corner and in the same winding."""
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


def clean(polygons: Polygons, group: Ints, noise: float) -> tuple[Polygons, Ints, Faults]:
    """Convex pieces of the facets that are worth keeping, the facet of each piece, and what was wrong."""
    eps = contact_distance(polygons.points, noise)
    polygons = _without_repeated_corners(polygons)
    has_area, many = _has_area(polygons), polygons.counts > 3
    concave = many & (polygons.largest(-polygons.bulges) > eps / 4)
    # A star turns the same way at every corner, but goes round more than once.
    star = (polygons.counts > 4) & (polygons.perimeters > 2 * np.pi * polygons.radii)
    crossed = _crossed(polygons, concave | star | (many & ~has_area))
    empty = ~has_area & ~crossed
    repeated = _repeats(polygons, group) & ~empty
    keep = has_area & ~repeated
    split = keep & (concave | (many & (polygons.warps > eps / 4)))

    whole = np.flatnonzero(keep & ~split)
    pieces = [triangulate(polygons[index], polygons.normals[index]) for index in np.flatnonzero(split)]
    triangles = Polygons.of([triangle for piece in pieces for triangle in piece])
    facet = np.concatenate([whole, np.repeat(np.flatnonzero(split), [len(piece) for piece in pieces])])
    joined = Polygons.join([polygons.take(whole), triangles])
    order = np.argsort(facet, kind="stable")
    order = order[_has_area(joined)[order]]
    warped = split & (polygons.warps > _NOTABLE_WARP * 2 * polygons.radii)
    return joined.take(order), facet[order], Faults(empty, repeated, warped, crossed)
