import numpy as np
import pytest
import scenes
from pytest import approx
from scipy.spatial.transform import Rotation

from enclosure.geometry.facets import Tiles
from enclosure.geometry.polygons import Polygons
from enclosure.geometry.zoning import cluster

TURN = Rotation.from_rotvec([0.3, -1.1, 0.7]).as_matrix()
GRID = scenes.plate(0, (1.3, 0, 0), (0, 1, 0), 39, 30)


def clustered(facets, count):
    return cluster(Tiles(Polygons.of(facets), np.arange(len(facets))), count)


def corners(tiles):
    return [tiles.polygons.take(tiles.label == zone).points for zone in range(tiles.label[-1] + 1)]


@pytest.mark.parametrize("count", [2, 7, 26, 100])
@pytest.mark.parametrize("facets", [GRID, scenes.triangles(GRID)], ids=["quads", "triangles"])
@pytest.mark.parametrize("shear", [0, 0.3])
def test_zones_of_a_grid_are_whole_rows_and_columns(facets, count, shear):
    placing = np.array([[1, 0, 0], [shear, 1, 0], [0, 0, 1]]) @ TURN
    tiles = clustered(facets @ placing + 50, count)
    sides = np.array([np.ptp((points - 50) @ np.linalg.inv(placing), axis=0)[:2] for points in corners(tiles)])
    assert len(tiles.polygons) == len(facets)
    assert tiles.areas == approx(sides.prod(axis=1))  # each fills its bounding box
    assert tiles.areas == approx(np.full(count, 1.3 / count), rel=0.4)
    assert (sides.max(axis=1) < 3 * sides.min(axis=1)).all()


def test_zones_do_not_depend_on_rounding():
    square = scenes.plate(0, (1, 0, 0), (0, 1, 0), 12, 12)  # every choice is a tie
    plain, moved = clustered(square, 23), clustered(square @ TURN * 1000 + 7, 23)
    assert (moved.label == plain.label).all()
    assert (moved.polygons.points - 7) / 1000 @ TURN.T == approx(plain.polygons.points, abs=1e-12)


@pytest.mark.parametrize("count", [6, 24, 60])
def test_zones_do_not_cross_the_folds_of_one_group(count):
    tiles = clustered(np.concatenate(list(scenes.box(10).values())) @ TURN, count)
    assert len(tiles.areas) == count
    for zone in range(count):
        assert np.ptp(tiles.polygons.normals[tiles.label == zone], axis=0).max() < 1e-9


def test_zones_of_a_sphere_are_compact():
    tiles = clustered(scenes.sphere(16)["sphere"], 100)
    cap = 2 / np.sqrt(100)  # the radius of a round zone
    assert tiles.areas == approx(np.full(100, 4 * np.pi / 100), rel=0.1)
    assert max(np.linalg.norm(points - points.mean(axis=0), axis=1).max() for points in corners(tiles)) < 2.5 * cap


def test_large_facets_are_cut_to_equal_areas():
    tiles = clustered(scenes.triangles(scenes.plate((5, 6, 7), (2, 0, 0), (0, 1, 1), 1, 1)), 14)
    assert tiles.areas == approx(np.full(14, 2 * 2**0.5 / 14))
