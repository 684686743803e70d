"""Contact and burial where a body has holes, holds other parts, or is far larger than they are."""

from math import pi

import numpy as np
import pytest
from helpers.references import SIGMA
from pytest import approx

import enclosure as enc
from enclosure import Box, Cylinder, Disc, Model, Rectangle, Sphere, Surface

pytestmark = pytest.mark.filterwarnings("ignore:Covered area")

FLOOR = Surface("floor", Rectangle(origin=(-2, -2, 0), u=(4, 0, 0), v=(0, 4, 0)), temperature=300)
VENT = Sphere(0.001, origin=(0.5, 0.5, 1))


def can(name, radius, height, origin=(0, 0, 0), axis=(0, 0, 1), cut=(), **keys):
    top = np.add(origin, np.multiply(height, axis))
    return [
        Surface(name, Cylinder(radius, height, origin=origin, axis=axis, cut=cut), **keys),
        Surface(f"{name}_top", Disc(radius, origin=top, axis=axis), **keys),
        Surface(f"{name}_base", Disc(radius, origin=origin, axis=np.negative(axis)), **keys),
    ]


def hidden(surfaces, **options):
    factors = enc.view_factors(Model(surfaces), **options).by_surface()
    return dict(zip(factors.names, factors.hidden, strict=True))


def test_a_vented_box_on_the_floor_of_a_room_radiates_from_five_faces():
    box = Surface("box", Box(1, cut=[VENT]), 1, power=2000, back=True)
    room = Surface("room", Box(4, origin=(-1, -1, 0), inward=True), 1, temperature=300)
    result = enc.solve(Model([box, room], closed=True))
    assert result.temperature["box"] == approx((300**4 + 2000 / (5 * SIGMA)) ** 0.25, rel=1e-4)


@pytest.mark.parametrize("method", ["panel", "montecarlo"])
@pytest.mark.parametrize(
    ("body", "footprint"),
    [
        ([Surface("tray", Box(1, cut=[Box(3, origin=(-1, -1, 0.5))]), back=True)], 1),
        ([Surface("drained", Box(1, cut=[Sphere(0.2, origin=(0.5, 0.5, 0))]), back=True)], 1 - pi * 0.04),
        (can("can", 0.5, 1, cut=[Sphere(0.01, origin=(0.5, 0, 0.5))], back=True), pi / 4),
    ],
)
def test_a_body_with_holes_covers_the_floor_under_it(body, footprint, method):
    assert hidden([FLOOR, *body], tol=0.01, method=method)["floor"] == approx(footprint / 16, rel=0.005)


def test_the_lining_of_a_box_with_a_hole_is_not_in_contact_with_it():
    port = [Sphere(0.1, origin=(0.5, 0.5, 1))]
    skins = [Surface("case", Box(1, cut=port)), Surface("lining", Box(1, cut=port, inward=True), zones=(3, 3))]
    assert max(hidden(skins, tol=0.01).values()) == 0


def test_area_that_faces_another_buried_part_is_buried():
    block = Surface("block", Box((4, 4, 1), origin=(-2, -2, -1)))
    insert = Surface("insert", Box((2, 2, 0.2), origin=(-1, -1, -0.55)))
    assert hidden([block, insert, Surface("ball", Sphere(0.3))], method="montecarlo")["ball"] == approx(0.5, abs=1e-3)


@pytest.mark.parametrize("method", ["panel", "montecarlo"])
def test_a_stud_is_buried_as_far_as_the_true_wall_of_a_tank(method):
    outward = np.array([np.cos(0.35), np.sin(0.35), 0])
    stud = can("stud", 0.001, 0.002, 0.999 * outward + (0, 0, 1), outward)
    assert hidden([*can("tank", 1, 2), *stud], tol=0.005, method=method)["stud"] == approx(0.5, abs=0.005)


def test_a_bead_is_buried_as_far_as_the_true_wall_of_a_sphere():
    bead = Surface("bead", Sphere(0.002, origin=(0.48, 0.64, 0.6)))
    found = hidden([Surface("tank", Sphere(1)), bead], tol=0.005, method="montecarlo")
    assert found["bead"] == approx(0.5 - 0.002 / 4, abs=0.005)


def test_a_sphere_that_bulges_through_a_face_buries_a_true_circle():
    block = Surface("block", Box(0.4, origin=(0.99, -0.23, -0.17)))
    found = hidden([Surface("tank", Sphere(1)), block], tol=0.005, method="montecarlo")
    assert found["block.xm"] == approx(pi * (1 - 0.99**2) / 0.16, abs=0.005)


def discs_under_the_sun(radius):
    sun = Surface("sun", Sphere(7e8, origin=(0, 0, 1.5e11)))
    upper = Surface("upper", Disc(radius, origin=(0, 0, 1), axis=(0, 0, -1)))
    return Model([sun, Surface("lower", Disc(radius)), upper])


@pytest.mark.parametrize("method", ["auto", "panel", "montecarlo"])
def test_primitives_as_small_as_the_contact_distance_are_refused(method):
    with pytest.raises(enc.ModelError, match="too small to be resolved: 'lower', 'upper'"):
        enc.view_factors(discs_under_the_sun(1), method=method)


def test_a_gap_below_the_contact_distance_is_warned_of():
    with pytest.warns(match="gaps between 'lower', 'upper' are not resolved"):
        enc.view_factors(discs_under_the_sun(100), tol=0.05, method="montecarlo")


def test_a_ball_above_a_planet_goes_straight_to_rays():
    earth = Surface("earth", Sphere(6.371e6))
    plate = Surface("plate", Rectangle(origin=(0, 0, 6.921e6), u=(0, 0.1, 0), v=(0.1, 0, 0)))
    ball = Surface("ball", Sphere(0.01, origin=(1, 0, 6.921e6)))
    stages = []
    factors = enc.view_factors(Model([earth, plate, ball]), progress=lambda *report: stages.append(str(report)))
    assert not any("facets" in stage for stage in stages)
    assert factors["plate", "earth"] == approx((6.371 / 6.921) ** 2, abs=1e-3)
