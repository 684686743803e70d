"""View factors and heat in models with holes, against disc algebra, quadrature and models drawn without ``cut``."""

import numpy as np
import pytest
from pytest import approx

import enclosure as enc
from enclosure import Box, Cylinder, Disc, Rectangle, Sphere, Surface

METHODS = [("panel", 3e-4), ("montecarlo", 2e-3), ("hemicube", 1e-2)]
DOWN = (0, 0, -1)


def disc_to_disc(first, second, apart):
    x = 1 + (apart**2 + second**2) / first**2
    return (x - np.sqrt(x**2 - 4 * (second / first) ** 2)) / 2


def furnace(**keys):
    port = Cylinder(0.05, 1, axis=(1, 0, 0))
    return [
        Surface("wall", Cylinder(0.1, 0.3, origin=(0, 0, -0.15), inward=True, cut=[port]), **keys),
        Surface("base", Disc(0.1, origin=(0, 0, -0.15)), **keys),
        Surface("lid", Disc(0.1, origin=(0, 0, 0.15), axis=DOWN), **keys),
    ]


@pytest.mark.parametrize(("method", "tol"), METHODS)
@pytest.mark.parametrize(("radius", "through"), [(0.5, 0.0729490), (0.15, 0.0356283)])
def test_discs_see_each_other_through_a_hole(radius, through, method, tol):
    plate = Rectangle((-0.5, -0.5, 0.3), (0, 1, 0), (1, 0, 0), cut=[Cylinder(0.1, 1, origin=(0, 0, 0.3))])
    far = Disc(radius, origin=(0, 0, 0.6), axis=DOWN)
    model = enc.Model([Surface("near", Disc(0.2)), Surface("plate", plate, back=True), Surface("far", far)])
    factors = enc.view_factors(model, tol=tol, method=method)
    assert factors["near", "plate"] == approx(0.682205, abs=tol)
    assert factors["near", "far"] == approx(through, abs=tol)


@pytest.mark.parametrize(("method", "tol"), METHODS)
def test_a_furnace_loses_heat_through_its_port(method, tol):
    result = enc.solve(enc.Model(furnace(temperature=500)), tol=tol, method=method)
    factors = result.factors
    assert factors.area[0] == approx(0.180370, abs=1e-6)
    assert [factors["base", "lid"], factors["base", "wall"]] == approx([0.0916731, 0.881467], abs=tol)
    assert factors["wall", "wall"] == approx(0.658366, abs=tol)
    assert factors.space == approx([0.0345743, 0.0268596, 0.0268596], abs=tol)
    assert sum(result.heat.values()) == approx(28.0817, abs=tol * 862)  # it emits 862 W


@pytest.mark.parametrize(("method", "tol"), METHODS[:2])
def test_a_tube_with_a_lid_closes_a_hole(method, tol):
    hole = Cylinder(0.2, 1, origin=(0.4, 0.55, 1))
    surfaces = [
        Surface("room", Box(1, inward=True, cut=[hole]), zones=(2, 2)),
        Surface("tube", Cylinder(0.2, 0.3, origin=hole.origin, inward=True), zones=(3, 1)),
        Surface("lid", Disc(0.2, origin=(0.4, 0.55, 1.3), axis=DOWN)),
    ]
    factors = enc.view_factors(enc.Model(surfaces, closed=True), tol=tol, method=method)
    assert factors["lid", "room"] == approx(disc_to_disc(0.2, 0.2, 0.3), abs=tol)
    assert factors.inactive.max() < 1e-8


@pytest.mark.parametrize(("method", "tol"), METHODS[:2])
def test_a_nozzle_catches_what_the_port_lets_out(method, tol):
    nozzle = Cylinder(0.05, 0.2, axis=(1, 0, 0), inward=True, cut=[Cylinder(0.1, 1, origin=(0, 0, -0.5))])
    added = [Surface("nozzle", nozzle), Surface("window", Disc(0.05, origin=(0.2, 0, 0), axis=(-1, 0, 0)))]
    factors = enc.view_factors(enc.Model(furnace() + added, closed=True), tol=max(tol, 1e-3), method=method)
    assert factors["base", "nozzle"] + factors["base", "window"] == approx(0.0268596, abs=tol)


def test_a_shiny_sphere_with_a_port_emits_as_a_cavity():
    sphere = Sphere(1, inward=True, cut=[Cylinder(0.6, 2, axis=(1, 2, 0.5))])
    result = enc.solve(enc.Model([Surface("wall", sphere, emissivity=0.2, temperature=500)]), method="analytic")
    open_share = 0.1  # of the sphere: a cap of height 0.2
    resistance = (0.8 / 0.2 + 1 / open_share) / (4 * np.pi * (1 - open_share))
    assert result.heat["wall"] == approx(5.670374419e-8 * 500**4 / resistance)


def test_a_body_outside_is_seen_through_a_hole_in_a_closed_shape():
    ball = Surface("ball", Sphere(0.1))
    shell = Surface("shell", Sphere(1, inward=True, cut=[Cylinder(0.6, 2)]), back=True)
    roof = Surface("roof", Disc(2, origin=(0, 0, 1.1), axis=DOWN))
    assert enc.view_factors(enc.Model([ball, shell, roof]), tol=2e-3)["ball", "roof"] == approx(0.1, abs=2e-3)


def between_plates(screen):
    """Return the heats of a hot floor and a cold roof, with an isothermal shiny screen of these shapes between."""
    floor = Surface("floor", Rectangle((-1, -1, -0.5), (2, 0, 0), (0, 2, 0)), emissivity=0.6, temperature=600)
    roof = Surface("roof", Rectangle((-1, -1, 0.4), (0, 2, 0), (2, 0, 0)), emissivity=0.3, temperature=300)
    pieces = [
        Surface(f"s{k}", shape, 0.1, back=True, node="screen", zones=zones) for k, (shape, zones) in enumerate(screen)
    ]
    result = enc.solve(enc.Model([floor, roof, *pieces], nodes={"screen": {}}), tol=5e-4)
    return result.heat["floor"], result.heat["roof"], result.node_temperature["screen"]


def test_a_plate_with_a_square_cut_is_the_frame():
    cut = Rectangle((-0.9, -0.9, 0), (1.8, 0, 0), (0, 1.8, 0), cut=[Box(0.6, origin=(-0.3, -0.3, 0))])
    corners = [(x, y, 0) for x in (-0.9, -0.3, 0.3) for y in (-0.9, -0.3, 0.3) if (x, y) != (-0.3, -0.3)]
    frame = [(Rectangle(corner, (0.6, 0, 0), (0, 0.6, 0)), None) for corner in corners]
    assert between_plates([(cut, (3, 3))]) == approx(between_plates(frame), rel=2e-3)


def test_a_disc_with_a_cut_is_the_ring():
    cut = Disc(0.9, cut=[Sphere(0.5, origin=(0, 0, 0.3))])
    assert between_plates([(cut, None)]) == approx(between_plates([(Disc(0.9, 0.4), None)]), rel=2e-3)


def test_a_probe_looks_through_a_round_hole():
    roof = Rectangle((-9, -9, 1), (0, 18, 0), (18, 0, 0), cut=[Cylinder(1, 1, origin=(0, 0, 1))])
    whole = Rectangle(roof.origin, roof.u, roof.v)
    seen = [enc.probe(enc.Model([Surface("roof", each)]), [0, 0, 0], [0, 0, 1])["roof"] for each in (whole, roof)]
    assert seen[0] - seen[1] == approx(0.5, abs=1e-3)
