"""The facets of a model's sides as one skin: which pieces radiate, which only block, and which are covered."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from enclosure.arrays import Flags, Floats, Ints, any_by, dots, number_rows, offsets, sum_by
from enclosure.errors import ModelError
from enclosure.geometry.bodies import Bodies
from enclosure.geometry.facets import Tiles, contact_distance, unit_length
from enclosure.geometry.merge import Flats, find_flats, merge
from enclosure.geometry.polygons import Polygons
from enclosure.geometry.shells import Provenance
from enclosure.geometry.topology import Topology, connect
from enclosure.geometry.tree import Tree
from enclosure.graphs import linked
from enclosure.viewfactors.exposure.overlaps import Overlaps
from enclosure.viewfactors.exposure.sheets import Sheets


class Facets(NamedTuple):
    polygons: Polygons
    topology: Topology
    flats: Flats
    zone: Ints
    side: Ints
    eps: float
    centre: Floats  # m
    size: float  # the unit of length, in m
    zone_side: Ints
    absent: Floats  # by zone: the area of the facets that were left out


def _gather(tiles: Sequence[Tiles], sheets: Sheets) -> Facets:
    """Gather all facets, centred and scaled."""
    polygons = Polygons.join([each.polygons for each in tiles])
    zone_counts = np.array([each.label[-1] + 1 for each in tiles])
    zone = np.concatenate([each.label + first for each, first in zip(tiles, offsets(zone_counts), strict=False)])
    zone_side = np.repeat(np.arange(len(tiles)), zone_counts)
    low, high = polygons.points.min(axis=0), polygons.points.max(axis=0)
    size = unit_length(polygons.points)
    eps = contact_distance(polygons.points, max(each.noise for each in tiles)) / size
    polygons = polygons.with_points((polygons.points - (low + high) / 2) / size)
    if not (polygons.areas > 0).all():
        raise ModelError("A facet is too small to be told from a point at its distance. Check the units and origins.")
    absent = np.concatenate([np.zeros(len(each.label), bool) if each.absent is None else each.absent for each in tiles])
    left_out = sum_by(zone, polygons.areas * absent, 0)
    if absent.any():
        polygons = polygons.take(~absent)
        zone = zone[~absent]
    side = zone_side[zone]
    volume = dots(polygons.centres, polygons.area_vectors) / 3
    topology = connect(polygons, eps, provenance=Provenance(sheets.number[side], sheets.is_back[side], volume))
    flats = find_flats(topology, eps)
    return Facets(polygons, topology, flats, zone, side, eps, (low + high) / 2, size, zone_side, left_out)


def _all_by(label: Ints, flags: Flags) -> Flags:
    return ~any_by(label, ~flags, 0)


def _shell_roles(facets: Facets, overlaps: Overlaps, origin: Ints, sheets: Sheets) -> tuple[Bodies, Flags]:
    """Find the bodies, and the shells that only repeat the other side of a sheet."""
    topology = facets.topology
    opposed = overlaps.opposed
    shell = topology.shell[origin]
    bodies = Bodies.of(
        topology.closed,
        topology.volume,
        two_sided=any_by(shell, sheets.two_sided[facets.side[origin]], 0),
        lined=_all_by(shell, overlaps.lined(np.ones(len(opposed), bool), shell)),
    )
    own, other = shell[opposed["own"]], shell[opposed["other"]]
    return bodies, _all_by(shell, overlaps.lined((other < own) & ~bodies.solid[other], shell))


class Cover(NamedTuple):
    """Convex pieces that do not overlap, but for the two sides of a sheet. Lengths are in the facets' unit."""

    polygons: Polygons
    facet: Ints  # one that each piece came from
    radiates: Flags  # from its front; if not, another piece lies there, or it is buried
    bare_back: Flags  # no other piece stands in for its back
    buried: Flags
    bare_front: Flags  # it is buried in a body that is not watertight, so stray radiation may land on it
    area: Floats  # by zone
    covered: Floats  # the part of it that lies under other facets, against a body or inside one
    burying: Floats  # by side: the area that lies buried behind it


class Skin:
    """``tiles`` holds the zones of each side.

    The first ``obstructions`` sides only block.
    """

    def __init__(self, tiles: Sequence[Tiles], sheets: Sheets, obstructions: int = 0) -> None:
        self.obstructions = obstructions
        self._tiles = tiles
        self._sheets = sheets
        self.facets = facets = _gather(tiles, sheets)
        flats = facets.flats
        eps = facets.eps
        merged, self._origin = merge(facets.polygons, facets.topology, number_rows(flats.region, facets.zone), eps)
        self.overlaps = Overlaps(merged, flats, flats.region[self._origin], eps)
        self.bodies, self.repeats = _shell_roles(facets, self.overlaps, self._origin, sheets)

    def tree_for(self, polygons: Polygons) -> Tree | None:
        """Return the tree that was built to find the overlaps, if these are the same polygons."""
        same = (
            np.array_equal(getattr(polygons, key), getattr(self.overlaps.panels, key)) for key in ("starts", "points")
        )
        return self.overlaps.tree if all(same) else None

    def layers(self) -> Ints:
        """Give each facet a number, shared by flat regions that lie on each other."""
        region = self.facets.flats.region
        stacked = np.concatenate([self.overlaps.alike, self.overlaps.opposed])
        own, other = (region[self._origin[stacked[key]]] for key in ("own", "other"))
        return linked(own, other, len(self.facets.flats.normal))[region]

    @property
    def _opposed_sides(self) -> tuple[Ints, Ints]:
        side = self.facets.side[self._origin]
        return side[self.overlaps.opposed["own"]], side[self.overlaps.opposed["other"]]

    def _pressing(self) -> Flags:
        """Tell in which opposed overlaps a body presses on the other face. A body with holes still does."""
        shell = self.facets.topology.shell[self._origin]
        pressing = self.overlaps.pressing(self.bodies, shell)
        own, other = self._opposed_sides
        is_open = ~self.bodies.closed[shell[self.overlaps.opposed["own"]]]
        in_doubt = is_open & (self._sheets.owner[own] != self._sheets.owner[other])
        if not in_doubt.any() or not any(each.whole for each in self._tiles):
            return pressing
        uncut = Skin([each.whole or each for each in self._tiles], self._sheets)
        pressing |= in_doubt & np.isin(own * len(self._tiles) + other, uncut._pressing_as_thin_walls())
        return pressing

    def _pressing_as_thin_walls(self) -> Ints:
        """Return ``own * sides + other`` for the sides that press on others, in a skin of shapes before their cuts."""
        facets = self.facets
        shell = facets.topology.shell
        # A face that is cut away altogether is no side, and leaves its box open even here.
        box_volume = np.zeros(len(self.bodies.closed))
        of_box = self._sheets.box_volume[facets.side] != 0
        box_volume[shell[of_box]] = self._sheets.box_volume[facets.side[of_box]] / facets.size**3
        closed = self.bodies.closed | (box_volume != 0)
        volume = np.where(self.bodies.closed, self.bodies.volume, box_volume)
        pressing = self.overlaps.pressing(Bodies(closed, volume, np.zeros_like(closed)), shell[self._origin])
        own, other = self._opposed_sides
        pairs: Ints = (own * len(self._tiles) + other)[pressing]
        return pairs

    def cover(self, crossings: bool) -> Cover:
        """Cut the facets where they overlap, and with ``crossings`` also where others stand on them or pierce them."""
        facets = self.facets
        shell = self.facets.topology.shell[self._origin]
        pieces = self.overlaps.pieces(self._origin, shell, self._pressing(), crossings)
        origin = self._origin[pieces.panel]
        return Cover(
            polygons=pieces.polygons,
            facet=origin,
            radiates=pieces.radiates,
            bare_back=pieces.bare_back,
            buried=np.zeros(len(origin), bool),
            bare_front=np.zeros(len(origin), bool),
            area=self._area + facets.absent,
            covered=self._covered(pieces.polygons, origin, pieces.radiates),
            burying=np.zeros(facets.zone_side[-1] + 1),
        )

    def without(self, cover: Cover, buried: Flags, in_solid: Flags, burying: Floats) -> Cover:
        """Return the same cover, in which the ``buried`` pieces do not radiate."""
        radiates = cover.radiates & ~buried
        return cover._replace(
            radiates=radiates,
            buried=buried,
            bare_front=buried & ~in_solid,
            covered=self._covered(cover.polygons, cover.facet, radiates),
            burying=burying,
        )

    @cached_property
    def _area(self) -> Floats:
        return sum_by(self.facets.zone, self.facets.polygons.areas, len(self.facets.absent))

    def _covered(self, pieces: Polygons, origin: Ints, radiates: Flags) -> Floats:
        """Find each zone's covered area, as a share of its pieces, so that one that is all covered is exactly so."""
        zone = self.facets.zone[origin]
        count = len(self._area)
        share = sum_by(zone, pieces.areas * ~radiates, count) / np.maximum(sum_by(zone, pieces.areas, count), 1e-300)
        return self._area * share + self.facets.absent
