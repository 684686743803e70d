"""The borders of zones, and how far heat has to go along a sheet to reach them.

Conductances here are for a sheet whose conductivity times thickness is 1.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

import numpy as np

from enclosure.arrays import Flags, Floats, Ints, dots, first_of, lengths, offsets, sum_by, unit
from enclosure.geometry.facets import Tiles
from enclosure.geometry.revolved import CurvedPatch
from enclosure.geometry.sections import Chain
from enclosure.geometry.shapes import Patch
from enclosure.geometry.tessellate import tessellate
from enclosure.graphs import linked

NAMES = ("u_min", "u_max", "v_min", "v_max")
TOUCH = 1e-5  # of an edge's length: a gap that rounded coordinates explain
_IN_LINE = 1e-3  # an angle, or a distance relative to the whole, within which two lines may be one
_FINENESS_WITH_HOLES = 4
_WIDEST_CLUSTER = np.pi / 3 * 1.001  # in azimuth


class Borders(NamedTuple):
    """Straight pieces of the outlines of zones. A zone of several facets also lists the edges between those."""

    zone: Ints
    start: Floats
    end: Floats
    depth: Floats  # from the centroid of its facet; on a curved shape, the distance that gives the true conductance
    name: Ints  # an index into NAMES, or -1
    facet: Ints  # the number of its flat polygon, or -1 on a curved or two-dimensional shape
    centre: Floats  # of that polygon
    normal: Floats
    noise: Floats  # how far rounding in a file may have moved its ends

    @property
    def size(self) -> Floats:
        return lengths(self.end - self.start)

    @property
    def middle(self) -> Floats:
        return (self.start + self.end) / 2

    @property
    def along(self) -> Floats:
        return unit(self.end - self.start)

    def take(self, which: Ints | Flags) -> "Borders":
        return Borders._make(column[which] for column in self)

    @staticmethod
    def join(sets: Sequence["Borders"]) -> "Borders":
        """Lay the sets end to end, and number their facets apart."""
        shifts = offsets(np.array([each.facet.max(initial=-1) + 1 for each in sets]))
        sets = [
            each._replace(facet=np.where(each.facet < 0, -1, each.facet + shift))
            for each, shift in zip(sets, shifts, strict=False)
        ]
        return Borders._make(np.concatenate(columns) for columns in zip(*sets, strict=True))


class Contacts(NamedTuple):
    """Pairs of borders that lie along each other."""

    first: Ints
    second: Ints
    length: Floats  # that they share


def _centroids(tiles: Tiles) -> Floats:
    return sum_by(tiles.label, tiles.polygons.centres * tiles.polygons.areas[:, None], 0) / tiles.areas[:, None]


def facet_borders(tiles: Tiles) -> Borders:
    """Return the edges of all the polygons."""
    polygons = tiles.polygons
    facet = polygons.owner
    start = polygons.points
    centre = polygons.centres[facet]
    normal = polygons.normals[facet]
    depth = dots(centre - start, np.cross(normal, unit(polygons.edges)))
    unnamed = np.full(len(facet), -1)
    noise = np.full(len(facet), tiles.noise)
    borders = Borders(tiles.label[facet], start, start + polygons.edges, depth, unnamed, facet, centre, normal, noise)
    return borders.take(borders.size > 0)


def _strips(patch: Chain) -> Borders:
    """Return the two ends of each zone, as lines a metre long."""
    count = len(patch.areas)
    zone = np.tile(np.arange(count), 2)
    name = np.full(2 * count, -1)
    name[[0, -1]] = 0, 1
    start = np.column_stack([np.vstack([patch.points[:-1], patch.points[1:]]), np.zeros(2 * count)])
    no_facet = np.full(2 * count, -1)
    depth = patch.areas[zone] / 2
    return Borders(zone, start, start + np.eye(3)[2], depth, name, no_facet, start, 0 * start, 0 * depth)


def _slenderness(patch: CurvedPatch, low: Floats, high: Floats) -> Floats:
    """Integrate ds / r along the profile, which gives the resistance of a radian of the shape."""
    t = low[:, None] + (high - low)[:, None] * np.linspace(0, 1, 65)
    r, z = patch.shape._profile(t)
    slenderness: Floats = (np.hypot(np.diff(r), np.diff(z)) * 2 / (r[:, 1:] + r[:, :-1])).sum(axis=1)
    return slenderness


def _half_conductances(patch: CurvedPatch) -> Floats:
    """(4, around, along): from the middle of each zone to each of its borders, in the order of NAMES."""
    low = patch.bands[:-1]
    high = patch.bands[1:]
    turn = np.diff(patch.azimuths)[:, None]
    middle = (low + high) / 2
    length = np.hypot(*np.diff(patch.shape._profile(np.linspace(low, high, 17)), axis=1)).sum(axis=0)
    sideways = length / (patch.shape._profile(middle)[0] * turn / 2)
    return np.array(
        [sideways, sideways, *(turn / _slenderness(patch, *ends) for ends in ((low, middle), (middle, high)))]
    )


def curved_links(patch: CurvedPatch) -> tuple[Ints, Ints, Floats]:
    """Return the neighbours within a shape of revolution, and the conductances between them."""
    sideways, _, down, up = _half_conductances(patch)
    zone = np.arange(sideways.size).reshape(sideways.shape)
    sectors = len(zone) - (not _is_full_turn(patch))
    first = np.append(zone[:, :-1], zone[:sectors])
    second = np.append(zone[:, 1:], np.roll(zone, -1, axis=0)[:sectors])
    around = 1 / sideways + 1 / np.roll(sideways, -1, axis=0)
    shape = 1 / np.append(1 / up[:, :-1] + 1 / down[:, 1:], around[:sectors])
    if not patch.remains:
        return first, second, shape
    # A zone that has been cut meets its neighbours through its borders.
    whole = patch.remains.whole[first] & patch.remains.whole[second]
    return np.searchsorted(patch.kept, first[whole]), np.searchsorted(patch.kept, second[whole]), shape[whole]


def _is_full_turn(patch: CurvedPatch) -> bool:
    return bool(np.ptp(patch.azimuths) > 2 * np.pi - 1e-9)


def all_round(patch: CurvedPatch) -> bool:
    """Tell whether a patch is the same all round its axis."""
    return _is_full_turn(patch) and not patch.cuts


def _curved(patch: CurvedPatch, tiles: Tiles) -> Borders:
    """Return the outline of the whole patch only, with depths that give the conductances of the true shape."""
    edges = facet_borders(tiles)
    edges = edges.take(~covered(edges))
    local = (np.array([edges.start, edges.end]) - patch.origin) @ patch.frame.T
    profile = np.stack([np.hypot(local[..., 0], local[..., 1]), local[..., 2]], axis=-1)
    rims = np.column_stack(patch.shape._profile(patch.bands[[0, -1]]))
    from_rims = lengths(profile[:, :, None] - rims).max(axis=0)
    middle = local.mean(axis=0)
    away = np.abs(np.sin((np.arctan2(middle[:, 1], middle[:, 0])[:, None] - patch.azimuths[[0, -1]]) / 2))
    size = lengths(edges.end - edges.start)
    name = np.where(from_rims.min(axis=1) < TOUCH * size, 2 + from_rims.argmin(axis=1), away.argmin(axis=1))
    halves = _half_conductances(patch).ravel()
    key = name * len(patch.areas) + edges.zone
    depth = sum_by(key, size, len(halves))[key] / halves[key]
    return edges._replace(depth=depth, name=name, facet=np.full(len(key), -1))


def _limit_of_zone(patch: CurvedPatch, edges: Borders) -> Ints:
    """Tell which limit of its own zone each edge lies on, in the order of NAMES. On the rim of a hole it is -1."""
    sector, band = np.divmod(patch.kept[edges.zone], len(patch.bands) - 1)
    local = (np.array([edges.start, edges.end]) - patch.origin) @ patch.frame.T
    x, y, z = local.transpose(2, 0, 1)
    r = np.hypot(x, y)
    away = [np.hypot(x - r * np.cos(limit), y - r * np.sin(limit)) for limit in patch.azimuths[[sector, sector + 1]]]
    rims = [patch.shape._profile(patch.bands[limit]) for limit in (band, band + 1)]
    away += [np.hypot(r - rim_r, z - rim_z) for rim_r, rim_z in rims]
    farthest = np.max(away, axis=1)
    return np.where(farthest.min(axis=0) < TOUCH * edges.size, farthest.argmin(axis=0), -1)


def _depths_by_outline(patch: CurvedPatch, edges: Borders, areas: Floats) -> Floats:
    """Return depths for zones of any outline: heat goes half their mean length, or half their mean breadth."""
    round_axis = unit(np.cross(patch.frame[2], edges.middle - patch.origin))
    cosine = np.minimum(np.abs(dots(edges.along, round_axis)), 1)
    reciprocal = np.zeros(len(cosine))
    for share in cosine, np.sqrt(1 - cosine**2):
        facing = sum_by(edges.zone, share * edges.size, len(areas))  # twice the zone's extent that way
        reciprocal += share**2 * (facing / areas)[edges.zone]
    return 1 / reciprocal


def _smooth_depths(patch: CurvedPatch, edges: Borders, limit: Ints, areas: Floats) -> Floats:
    """Return the depths of borders whose zones each conduct as one piece. ``areas`` are those of the zones' facets."""
    zone = edges.zone
    on_limit = np.zeros((len(areas), len(NAMES) + 1))  # the last column takes the rims of holes
    np.add.at(on_limit, (zone, limit), edges.size)
    # Between two opposite limits, a zone conducts in proportion to what is left of it.
    share_left = patch.areas / replace(patch, remains=None).areas[patch.kept]
    halves = _half_conductances(patch).reshape(len(NAMES), -1)[limit, patch.kept[zone]] * share_left[zone]
    is_whole = np.isclose(share_left[zone], 1, rtol=0, atol=1e-12)
    spans = (limit >= 0) & (is_whole | (on_limit[zone, limit ^ 1] > 0))
    return np.where(spans, on_limit[zone, limit] / halves, _depths_by_outline(patch, edges, areas))


def _cut_curved(patch: CurvedPatch, whole: Flags, tiles: Tiles) -> Borders:
    """Return the borders of a patch with holes, but for those between two of its ``whole`` zones.

    A zone that has been cut conducts as a cluster of its facets, unless it reaches too far round to be laid flat.
    One that is cut in two is always a cluster, which is then warned of.
    """
    edges = facet_borders(tiles)
    is_whole = whole[patch.kept]
    first, second, shared = contacts(edges)
    own, other = edges.zone[first], edges.zone[second]
    piece = linked(edges.facet[first[own == other]], edges.facet[second[own == other]], len(tiles.label))
    is_in_one_piece = np.bincount(tiles.label[first_of(piece)]) == 1
    turn = np.diff(patch.azimuths)[patch.kept // (len(patch.bands) - 1)]
    is_smooth = is_whole | (is_in_one_piece & (turn > _WIDEST_CLUSTER))
    inner = (is_whole[own] & is_whole[other]) | ((own == other) & is_smooth[own])
    edges = edges.take(~_mostly_shared(edges, Contacts(first[inner], second[inner], shared[inner])))

    zone = edges.zone
    limit = _limit_of_zone(patch, edges)
    depth = _smooth_depths(patch, edges, limit, tiles.areas)

    sector, band = np.divmod(patch.kept[zone], len(patch.bands) - 1)
    at_end = [sector == 0, sector == len(patch.azimuths) - 2, band == 0, band == len(patch.bands) - 2]
    is_outline = np.array(at_end)[limit, np.arange(len(zone))] & ((limit > 1) | (not _is_full_turn(patch)))
    return edges._replace(
        depth=np.where(is_smooth[zone], depth, edges.depth),
        name=np.where(is_outline, limit, -1),
        facet=np.where(is_smooth[zone], -1, edges.facet),
    )


def _borders(patch: Patch, tiles: Tiles) -> Borders:
    if not isinstance(patch, CurvedPatch):
        return facet_borders(tiles)
    return _cut_curved(patch, patch.remains.whole, tiles) if patch.remains else _curved(patch, tiles)


def borders_of(patches: Sequence[Patch]) -> list[Borders]:
    """Curved patches are cut together, so that the pieces of a rim that two of them share are the same."""
    if chains := [patch for patch in patches if isinstance(patch, Chain)]:
        return [_strips(patch) for patch in chains]
    fineness = _FINENESS_WITH_HOLES if any(patch.cuts for patch in patches) else 2
    return [_borders(patch, tiles) for patch, tiles in zip(patches, tessellate(patches, fineness), strict=True)]


def centres_of(patch: Patch) -> Floats:
    """Return a point in each zone."""
    if isinstance(patch, Chain):
        return np.column_stack([(patch.points[1:] + patch.points[:-1]) / 2, np.full(len(patch.areas), 0.5)])
    if isinstance(patch, Tiles) and patch.whole:  # the centres of the grid, whatever is left of its cells
        return _centroids(patch.whole)[patch.kept]
    return _centroids(tessellate([patch], 1)[0])


def overlap(start: Floats, end: Floats, other: Borders) -> Floats:
    """Measure the length that each line shares with the corresponding border."""
    size, along = lengths(end - start), unit(end - start)
    ends = np.array([other.start, other.end]) - start
    place = dots(ends, along)
    shared: Floats = np.minimum(place.max(axis=0), size) - np.maximum(place.min(axis=0), 0)
    slack = TOUCH * other.size + 1e-7 * np.abs(start).max(axis=-1) + np.minimum(4 * other.noise, _IN_LINE * other.size)
    apart = lengths(ends - place[..., None] * along).max(axis=0)
    return np.where((apart <= slack) & (shared > slack), shared, 0.0)


def _pairs(found: Sequence[list[int]], asking: Ints, among: Ints) -> tuple[Ints, Ints]:
    """Turn the lists that a search of a tree gives into pairs."""
    return np.repeat(asking, [len(each) for each in found]), among[list(chain.from_iterable(found))]


def _near_each_other(borders: Borders, which: Ints) -> tuple[Ints, Ints]:
    """Pair those of these borders that are near enough to overlap, with the longer first."""
    from scipy.spatial import KDTree  # slow to load

    middle = borders.middle[which]
    size = borders.size
    longer, shorter = _pairs(list(KDTree(middle).query_ball_point(middle, size[which])), which, which)
    once = (size[longer] > size[shorter]) | ((size[longer] == size[shorter]) & (longer < shorter))
    return longer[once], shorter[once]


def _ribs(borders: Borders, single: Ints, twinned: Ints) -> tuple[Ints, Ints]:
    """Pair single borders with the twinned ones in line with them, as where a rib stands on a plate's grid line."""
    from scipy.spatial import KDTree  # slow to load

    along = borders.along
    place = borders.middle - borders.middle.mean(axis=0)
    nearest = (place - dots(place, along)[:, None] * along) / (np.abs(place).max() + borders.size.max())
    line = np.column_stack([nearest, along**2, along * np.roll(along, 1, axis=1)])  # alike for both senses
    tree = KDTree(line[twinned], balanced_tree=False)
    rib, plate = _pairs(list(tree.query_ball_point(line[single], _IN_LINE)), single, twinned)
    upright = lengths(np.cross(borders.normal[rib], borders.normal[plate])) > _IN_LINE
    rib = rib[upright]
    plate = plate[upright]
    longer = borders.size[rib] > borders.size[plate]
    return np.where(longer, rib, plate), np.where(longer, plate, rib)


def contacts(borders: Borders) -> Contacts:
    """Find the borders that lie along each other."""
    from scipy.spatial import KDTree  # slow to load

    size = borders.size
    if not len(size):
        return Contacts(borders.zone, borders.zone, size)
    first, second = KDTree(borders.middle).query_pairs(TOUCH * size.min(), output_type="ndarray").T
    # Most borders have a twin. The search among the rest is wider, and slower.
    twins = np.abs(size[first] / size[second] - 1) < TOUCH
    candidates = [(first[twins], second[twins])]
    twinned = np.union1d(*candidates[0])
    single = np.setdiff1d(np.arange(len(size)), twinned)
    if len(single):
        candidates.append(_near_each_other(borders, single))
    if len(single) and len(twinned) and np.ptp(borders.normal, axis=0).max() > _IN_LINE:
        candidates.append(_ribs(borders, single, twinned))
    first, second = np.concatenate(candidates, axis=1)
    shared = overlap(borders.start[first], borders.end[first], borders.take(second))
    return Contacts(first[shared > 0], second[shared > 0], shared[shared > 0])


def covered(borders: Borders) -> Flags:
    """Find the borders that have a neighbour along most of their length."""
    return _mostly_shared(borders, contacts(borders))


def _mostly_shared(borders: Borders, touching: Contacts) -> Flags:
    first, second, shared = touching
    count = len(borders.zone)
    return sum_by(first, shared, count) + sum_by(second, shared, count) > lengths(borders.end - borders.start) / 2
