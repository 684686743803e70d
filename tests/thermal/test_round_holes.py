"""Conduction in sheets with holes, against the closed forms of potential theory."""

from math import acosh, log, pi, sqrt, tan

import numpy as np
import pytest
from pytest import approx

import enclosure as enc
from enclosure import Box, Conductor, Cylinder, Disc, Rectangle, Sphere, Surface

NODES = {"hot": {"temperature": 301}, "cold": {"temperature": 300}}


def sheet(shape, zones):
    """Its conductivity times thickness is 1 W/K, and it hardly radiates."""
    return Surface("sheet", shape, emissivity=1e-9, zones=zones, conductivity=1000, thickness=1e-3, back=True)


def plug(name, temperature, radius, origin, axis=(0, 0, 1)):
    return Surface(name, Disc(radius, origin=origin, axis=axis), emissivity=1e-9, temperature=temperature, back=True)


def conductance(surfaces, **edges):
    conductors = [Conductor((name, "sheet"), edge=edge) for name, edge in edges.items()]
    nodes = {name: node for name, node in NODES.items() if name in edges}
    result = enc.solve(enc.Model(surfaces, nodes=nodes, conductors=conductors), tol=0.1, method="montecarlo")
    return abs(result.conductor_heat[0])


def square(*cut):
    return Rectangle(u=(1, 0, 0), v=(0, 1, 0), cut=cut)


def test_heat_goes_round_a_hole_and_converges():
    share = pi / 16
    rayleigh = 1 - 2 * share / (1 + share - 0.305827 * share**4)  # a square array of insulating cylinders
    plate = square(Cylinder(0.25, 1, origin=(0.5, 0.5, 0)))
    coarse, fine = (conductance([sheet(plate, (n, n))], hot="u_min", cold="u_max") / rayleigh - 1 for n in (7, 14))
    assert abs(fine) < min(abs(coarse) / 2.5, 0.01)


def test_a_slot_along_the_flow_takes_only_its_width():
    plate = square(Box((2, 0.23, 1), origin=(-0.5, 0.31, 0)))
    assert conductance([sheet(plate, (4, 5))], hot="u_min", cold="u_max") == approx(0.77, rel=1e-5)


@pytest.mark.parametrize(("offset", "zones", "error"), [(0, (1, 10), 1e-3), (0.3, (24, 12), 0.015)])
def test_heat_spreads_from_a_hole_in_a_disc(offset, zones, error):
    centre = (offset, 0, 0)
    surfaces = [sheet(Disc(1, cut=[Cylinder(0.25, 1, origin=centre)]), zones), plug("plug", 301, 0.25, centre)]
    exact = 2 * pi / acosh((1 + 0.25**2 - offset**2) / 0.5)
    assert conductance(surfaces, cold="v_max", plug="shared") == approx(exact, rel=error)


def test_heat_crosses_a_sphere_between_two_holes_whose_corners_differ():
    axis = np.array([1, 0, 0.3]) / sqrt(1.09)
    sphere = sheet(Sphere(1, cut=[Cylinder(0.5, 4, origin=-2 * axis, axis=axis)]), (16, 8))
    plugs = [plug(name, t, 0.5, sign * sqrt(0.75) * axis, axis) for name, t, sign in (("a", 301, 1), ("b", 300, -1))]
    assert conductance([sphere, *plugs], a="shared", b="shared") == approx(-pi / log(tan(pi / 12)), rel=0.05)


def test_zones_wider_than_a_joined_hole_are_warned_of():
    centre = (0.5, 0.5, 0)
    surfaces = [sheet(square(Cylinder(0.1, 1, origin=centre)), (5, 5)), plug("plug", 301, 0.1, centre)]
    with pytest.warns(enc.EnclosureWarning, match=r"wider than a hole .* 'sheet\[12\]'"):
        conductance(surfaces, cold="u_min", plug="shared")


def test_a_gap_within_a_ring_is_warned_of():
    tube = Cylinder(0.1, 1, cut=[Cylinder(0.2, 0.01, origin=(0, 0, 0.45))])
    with pytest.warns(enc.EnclosureWarning, match=r"'sheet\[2\]'"):
        conductance([sheet(tube, (1, 5))], hot="v_min", cold="v_max")


@pytest.mark.parametrize("zones", [(1, 1), (1, 10), (2, 4)])
@pytest.mark.parametrize(
    ("cutter", "ends", "expected"),
    [
        (Box((1, 1, 2), origin=(0, -0.5, -0.5)), "v", pi * 0.1),  # halved lengthwise
        (Box((1, 0.002, 2), origin=(-1, -0.001, -0.5)), "v", 2 * pi * 0.1 - 0.002),  # slit
        (Box(1, origin=(-0.5, -0.5, 0.55)), "u", 0.55 / (pi * 0.1)),  # shortened
    ],
)
def test_wide_zones_of_a_cut_tube_conduct_as_a_flat_strip(cutter, ends, expected, zones):
    tube = Cylinder(0.1, 1, azimuth_deg=180 if ends == "u" else 360, cut=[cutter])
    assert conductance([sheet(tube, zones)], hot=f"{ends}_min", cold=f"{ends}_max") == approx(expected, rel=1e-3)
