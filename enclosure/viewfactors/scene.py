"""From the facets of a model's sides to the panels and blockers that the kernels integrate."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from enclosure.arrays import Flags, Floats, Ints, any_by, first_of, lengths, number_rows, offsets, sum_by, unit
from enclosure.errors import ModelError
from enclosure.geometry.facets import Tiles, contact_distance, unit_length
from enclosure.geometry.merge import Flats, find_flats, merge
from enclosure.geometry.polygons import Polygons
from enclosure.geometry.topology import Topology, connect
from enclosure.geometry.tree import node_maxima
from enclosure.kernels.records import FACE, PANEL, VERTEX, Group, Scene
from enclosure.kernels.search import count_inside, mark_hull
from enclosure.viewfactors.overlaps import Overlaps, Pieces
from enclosure.viewfactors.packing import pack, polygon_table, stack_for, vertex_table
from enclosure.viewfactors.rules import area_points, gauss_table, reach

_PROBE_SIZE = 1e-9  # of the scene's
_CLEAR_SHARE = 0.1  # of tol: the worst relative error of a clear pair, and so of any sum of them
_SHADED_SHARE = 0.25  # of tol: the root sum of squares of the errors first allowed in a row


@dataclass(frozen=True)
class Prepared:
    """A scene and its zones, in the scene's own unit. Zones are numbered as they first occur in the tree."""

    scene: Scene
    unit_area: float  # m^2
    zone: Ints  # the model's number for each
    side: Ints
    area: Floats
    covered: Floats  # the part of it that lies under other facets or against a solid
    sources: int  # the number of panels that radiate


class _Facets(NamedTuple):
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


def _gather(tiles: Sequence[Tiles]) -> _Facets:
    """All facets, centred and scaled."""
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
        polygons, zone = polygons.take(~absent), zone[~absent]
    topology = connect(polygons, eps)
    flats = find_flats(topology, eps)
    return _Facets(polygons, topology, flats, zone, zone_side[zone], eps, (low + high) / 2, size, zone_side, left_out)


def _all_by(label: Ints, flags: Flags) -> Flags:
    return ~any_by(label, ~flags, 0)


def _shell_roles(facets: _Facets, overlaps: Overlaps, origin: Ints, two_sided: Flags) -> tuple[Flags, Flags]:
    """By shell: whether it is the skin of a solid, and whether it only repeats the other side of a sheet."""
    topology, opposed = facets.topology, overlaps.opposed
    shell = topology.shell[origin]
    # A closed skin that is lined all over is a thin wall, with nothing solid about it.
    hollow = _all_by(shell, overlaps.lined(np.ones(len(opposed), bool)))
    solid = topology.closed & (topology.volume > 0) & ~hollow & _all_by(shell, ~two_sided[facets.side[origin]])
    own, other = shell[opposed["own"]], shell[opposed["other"]]
    return solid, _all_by(shell, overlaps.lined((other < own) & ~solid[other]))


def _pack_faces(plates: Polygons, origin: Ints, facets: _Facets) -> tuple[Group, Ints]:
    shell, neighbour = facets.topology.shell[origin], None
    if len(plates):
        joined = connect(plates, facets.eps, shell)
        plates, neighbour = joined.polygons, joined.neighbour
    return pack(plates, facets.flats, facets.flats.region[origin], FACE, neighbour=neighbour, shell=shell)


def _blockers(
    facets: _Facets, repeats: Flags, sources: Polygons, normals: Floats, on_facets: bool
) -> tuple[Group, Flags, Flags]:
    """The merged blockers; which shells can only be met from the front; and which sources cannot see space."""
    topology, eps = facets.topology, facets.eps
    plates, origin = merge(facets.polygons, topology, facets.flats.region, eps)
    needed = ~repeats[topology.shell[origin]]
    plates, origin = plates.take(needed), origin[needed]
    faces, order = _pack_faces(plates, origin, facets)
    if on_facets:  # from anywhere else, the hull blocks too
        mark_hull(faces, eps, stack_for(faces), np.zeros(1, np.int64))

    probes = np.zeros(len(sources), PANEL)
    # Off centre, because that is where a sphere or the tip of a cone tends to touch.
    corners = [sources.points[sources.starts[:-1] + k] - sources.centres for k in (0, 1)]
    probes["centre"], probes["normal"] = sources.centres + 0.1371 * corners[0] + 0.0593 * corners[1], normals
    tally = np.zeros((4, len(topology.closed) + len(plates)), np.int64)
    count_inside(probes, faces, topology.closed, eps, stack_for(faces), tally)
    inside, facing = tally[:2, : len(topology.closed)]
    sealed = topology.closed & ~repeats & np.where(topology.volume > 0, inside == 0, facing == len(sources))

    if probes["enclosed"].all() and faces.polygons["hull"].any():
        inner = order[~faces.polygons["hull"]]
        faces, _ = _pack_faces(plates.take(inner), origin[inner], facets)
    faces.polygons["one_way"] = sealed[faces.polygons["shell"]]
    return faces, sealed, probes["enclosed"]


def _bare_backs(facets: _Facets, pieces: Pieces, origin: Ints, sealed: Flags) -> tuple[Polygons, Ints]:
    """The backs that do not radiate and might be seen, and a facet that each came from."""
    bare = pieces.bare_back & ~sealed[facets.topology.shell[origin]]
    backs, origin = pieces.polygons.take(bare).flipped(), origin[bare]
    if len(backs):
        label = number_rows(facets.flats.region[origin], facets.side[origin])
        backs, first = merge(backs, connect(backs, facets.eps, label), label, facets.eps)
        origin = origin[first]
    return backs, origin


class _Panels(NamedTuple):
    """The targets in tree order, and the blockers."""

    group: Group
    polygons: Polygons
    column: Ints
    faces: Group
    enclosed: Flags  # by viewer
    area: Floats  # by zone
    covered: Floats


def _panels(facets: _Facets, two_sided: Flags, probes: Polygons | None = None) -> _Panels:
    flats, eps = facets.flats, facets.eps
    merged, origin = merge(facets.polygons, facets.topology, number_rows(flats.region, facets.zone), eps)
    overlaps = Overlaps(merged, flats, flats.region[origin], eps)
    solid, repeats = _shell_roles(facets, overlaps, origin, two_sided)
    shell = facets.topology.shell[origin]
    pieces = overlaps.pieces(origin, shell, solid[shell])
    origin = origin[pieces.panel]
    area = sum_by(facets.zone, facets.polygons.areas, len(facets.absent))
    covered = sum_by(facets.zone[origin], pieces.polygons.areas * ~pieces.radiates, len(area))
    covered = area * (covered / np.maximum(sum_by(facets.zone[origin], pieces.polygons.areas, len(area)), 1e-300))
    area, covered = area + facets.absent, covered + facets.absent

    fronts, front_origin = pieces.polygons.take(pieces.radiates), origin[pieces.radiates]
    viewers = (fronts, flats.normal[flats.region[front_origin]]) if probes is None else (probes, probes.normals)
    faces, sealed, enclosed = _blockers(facets, repeats, *viewers, on_facets=probes is None)
    backs, back_origin = _bare_backs(facets, pieces, origin, sealed)

    polygons, origin = Polygons.join([fronts, backs]), np.concatenate([front_origin, back_origin])
    is_back = (np.arange(len(polygons)) >= len(fronts)).astype(np.int64)
    tree = overlaps.tree if not len(backs) and np.array_equal(polygons.points, merged.points) else None
    zone_area = np.where(is_back, np.inf, area[facets.zone[origin]])
    group, order = pack(polygons, flats, flats.region[origin], PANEL, backs=is_back, tree=tree, zone_area=zone_area)
    column = np.where(is_back, -1 - facets.side[origin], facets.zone[origin])[order]
    enclosed = enclosed[order[: len(fronts)]] if probes is None else enclosed
    return _Panels(group, polygons.take(order), column, faces, enclosed, area, covered)


def prepare(tiles: Sequence[Tiles], two_sided: Flags, tol: float) -> Prepared:
    """``tiles`` holds the zones of each side. ``two_sided`` marks the sides that belong to a declared sheet."""
    facets = _gather(tiles)
    panels = _panels(facets, two_sided)
    sources, column = len(panels.enclosed), panels.column
    panels.group.polygons["enclosed"][:sources] = panels.enclosed
    zone = np.argsort(first_of(np.append(column[:sources], np.arange(len(panels.area)))))
    column[:sources] = np.argsort(zone)[column[:sources]]
    scene = _with_rules(panels.group, panels.polygons, panels.faces, column, facets.eps, tol)
    return Prepared(
        scene, facets.size**2, zone, facets.zone_side[zone], panels.area[zone], panels.covered[zone], sources
    )


def _tiny_squares(points: Floats, normals: Floats) -> Polygons:
    """One at each point, and then one of twice the size at each point."""
    u = unit(np.cross(normals, np.eye(3)[np.abs(normals).argmin(axis=1)]))
    reach = _PROBE_SIZE * np.maximum(lengths(points), 1)[:, None, None]
    spokes = reach * np.stack([u, v := np.cross(normals, u), -u, -v], axis=1)
    return Polygons.of(np.concatenate([points[:, None] + spokes, points[:, None] + 2 * spokes]))


def prepare_probes(tiles: Sequence[Tiles], two_sided: Flags, points: Floats, normals: Floats, tol: float) -> Prepared:
    """The sources are two small patches at each point. They come before the panels, and are not in the tree."""
    facets = _gather(tiles)
    probes = _tiny_squares((points - facets.centre) / facets.size, normals)
    panels, normals = _panels(facets, two_sided, probes), np.tile(normals, (2, 1))
    (polygons, vertices, nodes), count, zone = panels.group, len(probes), np.arange(len(panels.area))
    table = polygon_table(
        probes, normals, probes.centres, PANEL, flat=-1, zone_area=probes.areas, enclosed=panels.enclosed
    )
    for key in "start", "stop":
        table[key] += len(vertices)
        nodes[key] += count
    group = Group(
        np.concatenate([table, polygons], dtype=PANEL),
        np.concatenate([vertices, vertex_table(probes.points)], dtype=VERTEX),
        nodes,
    )
    column = np.append(len(zone) + np.arange(count), panels.column)
    scene = _with_rules(group, Polygons.join([probes, panels.polygons]), panels.faces, column, facets.eps, tol)
    return Prepared(scene, facets.size**2, zone, facets.zone_side, panels.area, panels.covered, count)


def _with_rules(panels: Group, polygons: Polygons, faces: Group, column: Ints, eps: float, tol: float) -> Scene:
    accuracy, normals = _CLEAR_SHARE * tol, panels.polygons["normal"]
    panel_reach = np.stack([reach(polygons, order, accuracy) for order in (2, 3)], axis=1)
    coarse, fine = (area_points(polygons, normals, order) for order in (2, 3))
    node_reach = np.ascontiguousarray(node_maxima(panels.nodes, panel_reach))
    return Scene(
        panels, faces, column, node_reach, panel_reach, coarse, fine, gauss_table(), eps, accuracy, _SHADED_SHARE * tol
    )
