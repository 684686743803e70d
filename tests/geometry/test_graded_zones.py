"""Graded zones against even ones, of which each graded zone is a block."""

import numpy as np
import pytest
from pytest import approx

import enclosure as enc
from enclosure.geometry.zoning import Graded

GRADED = Graded((0, 0.25, 1), (0, 0.5, 0.75, 1))
EVEN = 4, 4
BLOCK = np.add.outer(3 * np.array([0, 1, 1, 1]), [0, 0, 1, 2]).ravel()  # the graded zone of each even one
HOLE = [enc.Cylinder(0.1, 2, origin=(0.6, 0.3, -0.5))]
SHAPES = {
    "rectangle": enc.Rectangle(u=(1, 0, 0), v=(0.2, 1, 0)),
    "holed": enc.Rectangle(u=(1, 0, 0), v=(0, 1, 0), cut=HOLE),
    "pentagon": enc.Polygon([(0, 0, 0), (1, 0, 0), (1, 0.9, 0), (0.5, 1, 0), (0, 0.9, 0)]),
    "disc": enc.Disc(1, 0.2),
    "tube": enc.Cylinder(1, 1, inward=True),
    "bowl": enc.Sphere(1, polar_deg=(90, 170), origin=(0, 0, 1), azimuth_deg=(30, 300), inward=True, cut=HOLE),
    "dish": enc.Paraboloid(1, 0.6, inward=True),
}
LAMP = enc.Surface("lamp", enc.Rectangle((0.1, 0.1, 0.8), (0, 0.4, 0), (0.5, 0, 0)), emissivity=1, temperature=1000)


def lit(shape, zones, others=(LAMP,), **keys):
    return enc.Model([enc.Surface("sheet", shape, 1, zones=zones, temperature=0), *others], **keys)


@pytest.mark.filterwarnings("ignore::enclosure.EnclosureWarning")
@pytest.mark.parametrize("name", SHAPES)
def test_rays_find_the_graded_zone_that_panels_find_in_even_ones(name):
    even = enc.view_factors(lit(SHAPES[name], EVEN), method="panel", tol=3e-3)
    graded = enc.view_factors(lit(SHAPES[name], GRADED), method="montecarlo", tol=3e-3)
    assert graded.area[:-1] == approx(np.bincount(BLOCK, even.area[:-1]), rel=1e-9)
    assert graded.matrix[-1, :-1] == approx(np.bincount(BLOCK, even.matrix[-1, :-1]), abs=6e-3)


@pytest.mark.parametrize("shape", [enc.Segment((-1, 0), (1, 0)), enc.Arc(1, angles_deg=(170, 400), inward=True)])
def test_a_graded_cross_section(shape):
    strip = enc.Surface("strip", enc.Segment((0.3, 0.8), (-0.1, 0.8)), back=True, temperature=300)
    keys = {"others": [strip], "dimensions": 2, "sun": enc.Sun(direction=(0.4, 1, 0))}
    even, graded = (enc.solve(lit(shape, zones, **keys), accuracy=False) for zones in (4, Graded(GRADED.v)))
    assert graded.zones.heat[:3] == approx(np.bincount([0, 0, 1, 2], even.zones.heat[:4]), rel=1e-9)
    assert graded.sunlight["sheet"] == approx(even.sunlight["sheet"], rel=3e-3)


@pytest.mark.parametrize("edges", [("u_min", "u_max"), ("v_min", "v_max")])
def test_a_graded_sector_of_a_tube_conducts_as_a_rectangle(edges):
    wall = enc.Surface("wall", enc.Cylinder(2 / np.pi, 1, azimuth_deg=90), 0, zones=GRADED, conductivity=3, thickness=1)
    nodes = {"hot": {"temperature": 310}, "cold": {"temperature": 300}}
    ends = [enc.Conductor((node, "wall"), edge=edge) for node, edge in zip(nodes, edges, strict=True)]
    assert enc.solve(enc.Model([wall], nodes=nodes, conductors=ends), accuracy=False).supplied["hot"] == approx(30)
