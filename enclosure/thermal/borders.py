"""The borders of zones, and how far heat has to go along a sheet to reach them.

Conductances here are for a sheet whose conductivity times thickness is 1.
"""

from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from enclosure.arrays import Flags, Floats, Ints, dots, lengths, sum_by, unit
from enclosure.geometry.facets import Tiles
from enclosure.geometry.revolved import CurvedPatch
from enclosure.geometry.sections import Chain
from enclosure.geometry.shapes import Patch
from enclosure.geometry.tessellate import tessellate

NAMES = ("u_min", "u_max", "v_min", "v_max")
_TOUCH = 1e-5  # of an edge's length: a gap that rounded coordinates explain


class Borders(NamedTuple):
    """Straight pieces of the outlines of zones."""

    zone: Ints
    start: Floats
    end: Floats
    depth: Floats  # from the point that has the zone's temperature; negative if that lies beyond the border
    foot: Floats  # the point of the border's line that is nearest to it
    ragged: Flags  # whether the zone is made of several polygons
    name: Ints  # an index into NAMES, or -1

    def take(self, which: Ints | Flags) -> "Borders":
        return Borders._make(column[which] for column in self)

    @staticmethod
    def join(sets: Sequence["Borders"]) -> "Borders":
        return Borders._make(np.concatenate(columns) for columns in zip(*sets, strict=True))


def _circumcentres(corners: Floats) -> Floats:
    a, b = corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]
    normal = np.cross(a, b)
    shift = np.cross(dots(a, a)[:, None] * b - dots(b, b)[:, None] * a, normal) / (2 * dots(normal, normal))[:, None]
    centres: Floats = corners[:, 0] + shift
    return centres


def _centroids(tiles: Tiles) -> Floats:
    return sum_by(tiles.label, tiles.polygons.centres * tiles.polygons.areas[:, None], 0) / tiles.areas[:, None]


def _flat(tiles: Tiles) -> Borders:
    """A triangle has its temperature at its circumcentre, which makes a uniform gradient exact."""
    polygons, centres = tiles.polygons, _centroids(tiles)
    ragged = np.bincount(tiles.label)[tiles.label] > 1
    triangles = ~ragged & (polygons.counts == 3)
    centres[tiles.label[triangles]] = _circumcentres(polygons.take(triangles).points.reshape(-1, 3, 3))
    zone, start, along = tiles.label[polygons.owner], polygons.points, unit(polygons.edges)
    offset = centres[zone] - start
    depth = dots(offset, np.cross(polygons.normals[polygons.owner], along))
    foot = start + dots(offset, along)[:, None] * along
    return Borders(zone, start, start + polygons.edges, depth, foot, ragged[polygons.owner], np.full(len(zone), -1))


def _strips(patch: Chain) -> Borders:
    """The two ends of each zone, as lines a metre long."""
    count = len(patch.areas)
    zone, name = np.tile(np.arange(count), 2), np.full(2 * count, -1)
    name[[0, -1]] = 0, 1
    start = np.column_stack([np.vstack([patch.points[:-1], patch.points[1:]]), np.zeros(2 * count)])
    return Borders(zone, start, start + np.eye(3)[2], patch.areas[zone] / 2, start, np.zeros(2 * count, bool), name)


def _slenderness(patch: CurvedPatch, low: Floats, high: Floats) -> Floats:
    """The integral of ds / r along the profile: the resistance of a radian of the shape."""
    t = low[:, None] + (high - low)[:, None] * np.linspace(0, 1, 65)
    r, z = patch.shape._profile(t)
    slenderness: Floats = (np.hypot(np.diff(r), np.diff(z)) * 2 / (r[:, 1:] + r[:, :-1])).sum(axis=1)
    return slenderness


def _half_conductances(patch: CurvedPatch) -> Floats:
    """(4, around, along): from the middle of each zone to each of its borders, in the order of NAMES."""
    low, high, turn = patch.bands[:-1], patch.bands[1:], np.diff(patch.azimuths)[:, None]
    middle = (low + high) / 2
    length = np.hypot(*np.diff(patch.shape._profile(np.linspace(low, high, 17)), axis=1)).sum(axis=0)
    sideways = length / (patch.shape._profile(middle)[0] * turn / 2)
    return np.array(
        [sideways, sideways, *(turn / _slenderness(patch, *ends) for ends in ((low, middle), (middle, high)))]
    )


def curved_links(patch: CurvedPatch) -> tuple[Ints, Ints, Floats]:
    """The neighbours within a shape of revolution, and the conductances between them."""
    sideways, _, down, up = _half_conductances(patch)
    zone = np.arange(sideways.size).reshape(sideways.shape)
    sectors = len(zone) - (not all_round(patch))
    first = np.append(zone[:, :-1], zone[:sectors])
    second = np.append(zone[:, 1:], np.roll(zone, -1, axis=0)[:sectors])
    return first, second, np.append(1 / (1 / up[:, :-1] + 1 / down[:, 1:]), sideways[:sectors] / 2)


def all_round(patch: CurvedPatch) -> bool:
    return bool(np.ptp(patch.azimuths) > 2 * np.pi - 1e-9)


def _curved(patch: CurvedPatch, tiles: Tiles) -> Borders:
    """The outline of the whole patch only, with depths that give the conductances of the true shape."""
    edges = _flat(tiles)
    edges = edges.take(~covered(edges))
    local = (np.array([edges.start, edges.end]) - patch.origin) @ patch.frame.T
    profile = np.stack([np.hypot(local[..., 0], local[..., 1]), local[..., 2]], axis=-1)
    rims = np.column_stack(patch.shape._profile(patch.bands[[0, -1]]))
    from_rims = lengths(profile[:, :, None] - rims).max(axis=0)
    middle = local.mean(axis=0)
    away = np.abs(np.sin((np.arctan2(middle[:, 1], middle[:, 0])[:, None] - patch.azimuths[[0, -1]]) / 2))
    size = lengths(edges.end - edges.start)
    name = np.where(from_rims.min(axis=1) < _TOUCH * size, 2 + from_rims.argmin(axis=1), away.argmin(axis=1))
    halves = _half_conductances(patch).ravel()
    key = name * len(patch.areas) + edges.zone
    depth = sum_by(key, size, len(halves))[key] / halves[key]
    return edges._replace(depth=depth, foot=(edges.start + edges.end) / 2, ragged=np.zeros(len(key), bool), name=name)


def borders_of(patches: Sequence[Patch]) -> list[Borders]:
    """Curved patches are cut together, so that the pieces of a rim that two of them share are the same."""
    if chains := [patch for patch in patches if isinstance(patch, Chain)]:
        return [_strips(patch) for patch in chains]
    return [
        _curved(patch, tiles) if isinstance(patch, CurvedPatch) else _flat(tiles)
        for patch, tiles in zip(patches, tessellate(patches, 2), strict=True)
    ]


def centres_of(patch: Patch) -> Floats:
    """A point in each zone."""
    if isinstance(patch, Chain):
        return np.column_stack([(patch.points[1:] + patch.points[:-1]) / 2, np.full(len(patch.areas), 0.5)])
    return _centroids(tessellate([patch], 1)[0])


def overlap(start: Floats, end: Floats, other: Borders) -> Floats:
    """The length that each line shares with the corresponding border."""
    size, along = lengths(end - start), unit(end - start)
    ends = np.array([other.start, other.end]) - start
    place = dots(ends, along)
    shared: Floats = np.minimum(place.max(axis=0), size) - np.maximum(place.min(axis=0), 0)
    slack = _TOUCH * lengths(other.end - other.start) + 1e-7 * np.abs(start).max(axis=-1)
    apart = lengths(ends - place[..., None] * along).max(axis=0)
    return np.where((apart <= slack) & (shared > slack), shared, 0.0)


def contacts(borders: Borders) -> tuple[Ints, Ints, Floats]:
    """The pairs of borders that lie along each other, and the length that they share."""
    from scipy.spatial import KDTree  # slow to load

    middle, size = (borders.start + borders.end) / 2, lengths(borders.end - borders.start)
    if not len(size):
        return borders.zone, borders.zone, size
    pairs = KDTree(middle).query_pairs(_TOUCH * size.min(), output_type="ndarray")
    # Most borders have a twin. The search among the rest is wider, and slower.
    twins = pairs[np.abs(size[pairs[:, 0]] / size[pairs[:, 1]] - 1) < _TOUCH]
    rest = np.setdiff1d(np.arange(len(size)), twins)
    near = KDTree(middle[rest]).query_ball_point(middle[rest], size[rest]) if len(rest) else []
    longer, shorter = np.repeat(rest, [len(each) for each in near]), rest[list(chain.from_iterable(near))]
    once = (size[longer] > size[shorter]) | ((size[longer] == size[shorter]) & (longer < shorter))
    first, second = np.append(twins[:, 0], longer[once]), np.append(twins[:, 1], shorter[once])
    shared = overlap(borders.start[first], borders.end[first], borders.take(second))
    return first[shared > 0], second[shared > 0], shared[shared > 0]


def covered(borders: Borders) -> Flags:
    """The borders that have a neighbour along most of their length."""
    first, second, shared = contacts(borders)
    count = len(borders.zone)
    return sum_by(first, shared, count) + sum_by(second, shared, count) > lengths(borders.end - borders.start) / 2


def named_lines(corners: Floats) -> Floats:
    """The ends of a quadrilateral's edges, in the order of NAMES."""
    return corners[[[0, 3], [1, 2], [0, 1], [3, 2]]]
