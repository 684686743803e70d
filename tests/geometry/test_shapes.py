import numpy as np
import pytest
import trimesh
from pytest import approx

import enclosure as enc
from enclosure.geometry.merge import find_flats, merge
from enclosure.geometry.polygons import Polygons
from enclosure.geometry.tessellate import tessellate
from enclosure.geometry.topology import connect
from enclosure.geometry.zoning import cells

ELL = [(2, 1, 0), (1, 1, 0), (1, 2, 0), (0, 2, 0), (0, 0, 0), (2, 0, 0)]


def facets(shape, zones=None, fineness=16):
    """The polygons of all parts, the true areas of the zones, and those of their facets."""
    patches = [side.patch for side in enc.Model([enc.Surface("a", shape, zones=zones)])._sides]
    tiles = tessellate(patches, fineness)
    areas = [np.concatenate([each.areas for each in parts]) for parts in (patches, tiles)]
    return Polygons.join([each.polygons for each in tiles]), *areas


@pytest.mark.parametrize(
    ("shape", "area", "facing"),
    [
        (enc.Rectangle((1, 1, 1), (0, 2, 0), (0, 0, 3)), 6, (6, 0, 0)),
        (enc.Polygon(ELL, inward=True), 3, (0, 0, -3)),
        (enc.Disc(2, 1, axis=(0, 5, 0)), 3 * np.pi, (0, 3 * np.pi, 0)),
        (enc.Cylinder(1, 3, azimuth_deg=(0, 180)), 3 * np.pi, (0, 6, 0)),
        (enc.Cylinder(1, 3, azimuth_deg=(-90, 90), inward=True), 3 * np.pi, (-6, 0, 0)),
        (enc.Cone(3, height=4), 15 * np.pi, (0, 0, 9 * np.pi)),
        (enc.Cone(0, 3, height=4), 15 * np.pi, (0, 0, -9 * np.pi)),
        (enc.Sphere(2, polar_deg=(0, 60), axis=(-1, 0, 0)), 4 * np.pi, (-3 * np.pi, 0, 0)),
        (enc.Paraboloid(1, 0.25), np.pi / 6 * (5**1.5 - 1), (0, 0, -np.pi)),
        (enc.Box((1, 2, 3)), 22, (0, 0, 0)),
    ],
)
@pytest.mark.parametrize("zones", [None, 12, (2, 3)])
def test_area_and_front(shape, area, facing, zones):
    polygons, true, faceted = facets(shape, zones)
    assert true.sum() == approx(area, rel=1e-12)
    assert faceted == approx(true, rel=2e-3)
    assert polygons.area_vectors.sum(axis=0) == approx(facing, abs=1e-3 * area)
    assert zones != 12 or len(true) == 12


def test_box_parts_are_where_their_names_say():
    polygons, *_ = facets(enc.Box((2, 4, 6), (1, 1, 1)))
    assert polygons.centres.tolist() == [[1, 3, 4], [3, 3, 4], [2, 1, 4], [2, 5, 4], [2, 3, 1], [2, 3, 7]]
    assert polygons.normals.tolist() == [[-1, 0, 0], [1, 0, 0], [0, -1, 0], [0, 1, 0], [0, 0, -1], [0, 0, 1]]


@pytest.mark.parametrize("kind", [enc.Rectangle, enc.Cone])
def test_both_forms_of_transform_turn_first(kind):
    keys = {"u": (1, 0, 0), "v": (0, 2, 0)} if kind is enc.Rectangle else {"radius": 1, "height": 2, "azimuth_deg": 70}
    matrix = trimesh.transformations.rotation_matrix(np.radians(40), (1, 2, 3))
    matrix[:3, 3] = 5, 6, 7
    expected = trimesh.transform_points(facets(kind(origin=(1, 0, 0), **keys))[0].points, matrix)
    for transform in matrix, {"axis": (1, 2, 3), "angle_deg": 40, "translate": (5, 6, "700 cm")}:
        assert facets(kind(origin=(1, 0, 0), transform=transform, **keys))[0].points == approx(expected)


def test_zones_count_v_fastest():
    polygons, *_ = facets(enc.Rectangle(u=(4, 0, 0), v=(0, 6, 0)), (2, 3))
    assert polygons.centres[:, :2] == approx(np.array([[1, 1], [1, 3], [1, 5], [3, 1], [3, 3], [3, 5]]))


def test_a_polygon_with_a_hole():
    ring = [(0, 0), (3, 0), (3, 3), (0, 3), (0, 0), (1, 1), (1, 2), (2, 2), (2, 1), (1, 1)]
    polygons, area, _ = facets(enc.Polygon([(x, y, 0) for x, y in ring]))
    assert area == approx([8])
    assert (polygons.normals[:, 2] == 1).all()


@pytest.mark.parametrize("count", [1, 5, 500])
def test_a_mesh_takes_any_count_of_zones(count):
    ball = trimesh.creation.icosphere(1)
    _, areas, _ = facets(enc.Mesh(ball), count)
    assert len(areas) == count
    assert areas.sum() == approx(ball.area)
    assert areas.max() < 1.5 * areas.min()


def test_coplanar_neighbours_merge_even_around_a_hole():
    grid = cells(np.stack(np.meshgrid(range(13), range(13), [0.0], indexing="ij"), axis=-1)[:, :, 0])
    for quads, most in (grid, 1), (grid[np.abs(grid.mean(axis=1)[:, :2] - 6).max(axis=1) > 2], 5):
        polygons = Polygons.of(quads)
        topology = connect(polygons, 1e-9)
        merged, _ = merge(polygons, topology, find_flats(topology, 1e-9).region, 1e-9)
        assert len(merged) <= most
        assert merged.area_vectors.sum(axis=0) == approx([0, 0, len(quads)])
