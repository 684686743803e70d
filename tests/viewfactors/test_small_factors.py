"""Small openings and small factors by rays, of which an absolute tol says nothing."""

import math

import numpy as np
import pytest
from pytest import approx

import enclosure as enc
from enclosure.viewfactors.sampled.cavities import find_cavities

SIGMA = 5.670374419e-8
RAYS = {"method": "montecarlo", "tol": 1e-2}
PORT = enc.Cylinder(radius=1e-3, height=2, axis=(1, 0.37, 0))


def can(lid_radius):
    return [
        enc.Cylinder(radius=1, height=1, inward=True),
        enc.Disc(radius=1),
        enc.Disc(radius=lid_radius, origin=(0, 0, 1), axis=(0, 0, -1)),
    ]


def one_node(shapes, power, **keys):
    surfaces = [enc.Surface(f"s{index}", shape, node="walls", **keys) for index, shape in enumerate(shapes)]
    return enc.Model(surfaces, nodes={"walls": enc.Node(power=power)})


SLOT = enc.Box((0.5, 1e-5, 0.1), origin=(0.2, 0.2, -0.05))
CAVITIES = {
    "port": ([enc.Sphere(radius=1, inward=True, cut=[PORT]), enc.Sphere(radius=0.1)], math.pi * 1e-6),
    "ring": (can(1 - 1e-5), 2e-5 * math.pi),
    "hole and slot": (
        [enc.Box(1, inward=True, cut=[enc.Sphere(radius=1e-3, origin=(0.3, 0.4, 1)), SLOT])],
        math.pi * 1e-6 + 5e-6,
    ),
}


@pytest.mark.parametrize("name", CAVITIES)
def test_a_small_opening_radiates_as_a_black_body(name):
    shapes, opening = CAVITIES[name]
    result = enc.solve(one_node(shapes, opening * SIGMA * 1000**4, emissivity=0.3), **RAYS)
    assert result.node_temperature["walls"] == approx(1000, rel=0.01)


def test_so_does_one_in_a_box_of_mirrors():
    shapes, opening = CAVITIES["hole and slot"]
    result = enc.solve(one_node(shapes, opening * SIGMA * 1000**4, emissivity=0.5, specularity=1), **RAYS)
    assert result.node_temperature["walls"] == approx(1000, rel=0.01)


def test_a_small_opening_into_a_room_is_found():
    vessel = enc.Surface("vessel", enc.Sphere(radius=1, inward=True, polar_deg=(0.1, 180)), back=True)
    room = enc.Surface("room", enc.Box(6, origin=(-3, -3, -3), inward=True))
    factors = enc.view_factors(enc.Model([vessel, room], closed=True), **RAYS)
    assert factors["vessel", "room"] == approx(math.sin(math.radians(0.1)) ** 2 / 4, rel=0.03)


def test_a_sealed_cavity_stays_sealed():
    model = one_node([*can(1), enc.Box(0.2, origin=(0, 0, 0.3))], 1)
    assert not enc.view_factors(model, **RAYS).space.any()


def test_a_way_out_that_few_rays_find_is_reported():
    wall = enc.Surface("wall", enc.Sphere(radius=1, inward=True, polar_deg=(2, 180)), power=1)
    glass = enc.Surface(
        "glass", enc.Sphere(radius=1, inward=True, polar_deg=(0, 2)), transmissivity=0.9, emissivity=0.1
    )
    with pytest.warns(enc.EnclosureWarning, match="Few rays found the way out of the cavity around .*'wall'"):
        enc.solve(enc.Model([wall, glass]), **RAYS)


@pytest.mark.parametrize("share", [1, 0.5, 0])
def test_small_discs_see_each_other_past_a_screen(share):
    sensor = enc.Surface("sensor", enc.Disc(radius=5e-4), zones=(3, 2))
    source = enc.Surface("source", enc.Disc(radius=2e-3, origin=(0, 0, 1), axis=(0, 0, -1)))
    screen = enc.Surface("screen", enc.Rectangle(origin=(share - 0.5, -1, 0.5), u=(1, 0, 0), v=(0, 2, 0)), back=True)
    factors = enc.view_factors(enc.Model([sensor, source, screen]), **RAYS)
    assert factors["sensor", "source"] == approx(share * 4e-6, rel=0.03)


def test_a_speck_in_the_opening_does_not_join_a_cavity_to_space():
    wall, ball, speck = [100, 10, 1e-3, 2e-3], [10, 0, 0, 0], [1e-3, 0, 0, 2e-3]
    assert [list(sides) for sides in find_cavities(np.array([wall, ball, speck], float))] == [[0, 1]]


def test_a_coarse_tol_still_resolves_a_wide_port():
    vessel = enc.Surface("vessel", enc.Sphere(radius=1, inward=True, polar_deg=(15, 180)), zones=(8, 4))
    factors = enc.view_factors(enc.Model([vessel]), 0.05, "montecarlo")
    assert factors.area @ factors.space == approx(math.pi * math.sin(math.radians(15)) ** 2, rel=0.03)
