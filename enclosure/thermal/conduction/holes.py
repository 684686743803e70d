"""Joints on the rims of holes."""

from collections.abc import Sequence
from itertools import permutations

import numpy as np

from enclosure.arrays import Flags, Floats, Ints, dots, lengths, sum_by
from enclosure.geometry.shapes import Patch
from enclosure.geometry.solids import Solid
from enclosure.thermal.conduction.borders import TOUCH, Borders, covered

_SAG = 0.06  # of their length: how far apart two chords of one rim may be
_PARALLEL = 0.9  # the least cosine between them
_MOST_WIDTH = 0.26  # of a zone, relative to the length of a rim on which it is joined


def _on_rim(solid: Solid, borders: Borders) -> Flags:
    """Tell which borders have both ends on a solid's surface."""
    outside = solid.outside_faces(np.array([borders.start, borders.end])).max(axis=-1)
    return np.asarray(np.abs(outside).max(axis=0) <= 100 * TOUCH * borders.size)


def _laid_on(own: Borders, rim: Borders) -> tuple[Ints, Borders]:
    """Project borders onto the chords of a rim that they follow. Return the index of each piece's border, and them."""
    first, last = (dots(end[:, None] - rim.start, rim.along).clip(0, rim.size) for end in (own.start, own.end))
    start, end = (rim.start + place[..., None] * rim.along for place in (first, last))
    aside = lengths(np.cross((start + end) / 2 - own.start[:, None], own.along[:, None]))
    follows = (np.abs(own.along @ rim.along.T) > _PARALLEL) & (np.abs(last - first) > TOUCH * rim.size)
    follows &= aside < _SAG * np.maximum(own.size[:, None], rim.size)
    index = np.nonzero(follows)[0]
    return index, own.take(index)._replace(start=start[follows], end=end[follows])


def fitted_to_holes(patches: Sequence[Patch], sets: Sequence[Borders]) -> list[Borders]:
    """Lay the free borders that follow the rim of another patch's hole on its chords, wherever their corners are."""
    sets = list(sets)
    if len(sets) < 2 or not any(patch.cuts for patch in patches):
        return sets
    free = [~covered(borders) for borders in sets]
    for host, guest in permutations(range(len(sets)), 2):
        edge = sets[host].take(free[host])
        for solid in (solid for solid in patches[host].cuts if solid.is_round):
            borders = sets[guest]
            near = np.flatnonzero(free[guest])
            near = near[_on_rim(solid, borders.take(near))]
            if len(near):
                index, pieces = _laid_on(borders.take(near), edge.take(_on_rim(solid, edge)))
                stays = ~np.isin(np.arange(len(borders.zone)), near[index])
                sets[guest] = Borders._make(map(np.concatenate, zip(borders.take(stays), pieces, strict=True)))
                free[guest] = np.append(free[guest][stays], np.ones(len(index), bool))
    return sets


def too_wide_for_holes(solids: Sequence[Solid], joined: Borders, length: Floats, area: Floats) -> Ints:
    """Return the zones that are too wide to resolve the heat which spreads from a small hole.

    Conductors are ``joined`` to this ``length`` of each border, and ``area`` is by zone.
    """
    zones = [np.zeros(0, np.int64)]
    for solid in solids:
        on_rim = _on_rim(solid, joined)
        zone = joined.zone[on_rim]
        in_cluster = sum_by(zone, length[on_rim] * (joined.facet[on_rim] >= 0), len(area))[zone]
        width = np.maximum(np.sqrt(area[zone]), in_cluster)
        zones.append(zone[width > _MOST_WIDTH * length[on_rim].sum()])
    return np.unique(np.concatenate(zones))
