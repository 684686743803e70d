"""Rays on the true shapes: against the plain tracer and closed forms, across thin gaps, and where parts touch."""

import numpy as np
import primitive_scenes
import pytest
from helpers.builders import square
from helpers.loaded import quietly
from helpers.plain_tracer import Scene, rectangle
from helpers.references import SIGMA
from helpers.shiny_scenes import model_of, random_scene
from pytest import approx

import enclosure as enc
from enclosure.viewfactors import numerical
from enclosure.viewfactors.sampled import layout
from enclosure.viewfactors.sampled.samplers import RaySampler

TOL = 2e-3
TURNED = {"axis": (1, 2, 3), "angle_deg": 33, "translate": (3, 1, 2)}


def by_rays(model, tol=TOL, **keys):
    model = model if isinstance(model, enc.Model) else enc.Model(model, **keys)
    factors = quietly(enc.view_factors, model, tol, "montecarlo")
    assert factors.converged
    return factors


def black(surfaces):
    optics = {"emissivity", "specularity", "transmissivity"}
    return {
        name: {key: value for key, value in table.items() if key not in optics} | {"back": True}
        for name, table in surfaces.items()
    }


def assert_like_the_plain_tracer(surfaces):
    factors = by_rays(model_of(surfaces))
    scene = Scene(surfaces, power=15)
    for name in scene.sides:
        expected = scene.view(name).arrivals[list(scene.sides.values())]
        assert [factors[name, other] for other in scene.sides] == approx(expected, abs=1.5 * TOL), name


@pytest.mark.parametrize("in_packets", [True, False])
@pytest.mark.parametrize("seed", [10, 11, 2])
def test_random_sectors_agree_with_the_plain_tracer(seed, in_packets, monkeypatch):
    if not in_packets:
        monkeypatch.setattr(RaySampler, "per_run", 1 << 12)  # too few for a packet
    assert_like_the_plain_tracer(black(random_scene(seed, 4, cuts=seed == 2)))


def test_a_tilted_plate_with_holes_does_not_see_itself():
    drills = [{"shape": "cylinder", "radius": 0.1, "height": 2, "origin": [x, 0.4, -1]} for x in (0.2, 0.5, 0.8)]
    plate = rectangle((0, 0, 0.3), (1, 0, 0.37), (0.1, 0.9, 0.11), cut=drills)
    assert_like_the_plain_tracer(black({"plate": plate, "floor": rectangle((0, 0, 0), (1, 0, 0), (0, 1, 0))}))


@pytest.mark.parametrize("gap", [1e-4, 1e-8])
@pytest.mark.parametrize("is_sphere", [True, False])
def test_no_ray_crosses_a_shield_in_a_thin_gap(is_sphere, gap):
    def shell(radius, **keys):
        if is_sphere:
            return enc.Sphere(radius, transform=TURNED, **keys)
        return enc.Cylinder(radius, 1, transform=TURNED, **keys)

    surfaces = [
        enc.Surface("core", shell(1), 0.1, temperature=400),
        enc.Surface("shield", shell(1 + gap), 0.1, back=True),
        enc.Surface("case", shell(1 + 2 * gap, inward=True), 0.1, temperature=300),
    ]
    model = enc.Model(surfaces, space={"temperature": 350})
    result = enc.solve(model, by_rays(model))
    assert result.factors["core", "case"] == 0
    assert result.factors["core", "shield.back"] == approx(1, abs=3 * gap + 1e-6)
    assert result.heat["core"] / result.area["core"] == approx(SIGMA * (400**4 - 300**4) / 38, rel=TOL)


def test_the_zones_of_a_hollow_sphere_see_each_other_by_their_areas():
    factors = by_rays([enc.Surface("shell", enc.Sphere(1, inward=True, transform=TURNED), zones=(3, 4))], closed=True)
    assert factors.matrix == approx(np.tile(factors.area / (4 * np.pi), (12, 1)), abs=0.01)


def test_shapes_that_nothing_hides_get_no_facets(monkeypatch):
    monkeypatch.setattr(layout, "Faceted", lambda *_: pytest.fail("faceted"))
    ball = enc.Surface("ball", enc.Sphere(0.5))
    disc = enc.Surface("disc", enc.Disc(1, origin=(0, 0, 1), axis=(0, 0, -1)), back=True)
    assert by_rays([ball, disc])["ball", "disc"] == approx((1 - np.sqrt(0.5)) / 2, abs=TOL)


def test_a_can_on_a_floor_with_a_ball_sunk_in_its_lid():
    surfaces = [
        enc.Surface("room", enc.Box(2, origin=(-1, -1, 0), inward=True)),
        enc.Surface("wall", enc.Cylinder(0.3, 1)),
        enc.Surface("base", enc.Disc(0.3, axis=(0, 0, -1))),
        enc.Surface("lid", enc.Disc(0.3, origin=(0, 0, 1))),
        enc.Surface("ball", enc.Sphere(0.2, origin=(0, 0, 1.1))),
    ]
    factors = by_rays(surfaces, closed=True)
    hidden = dict(zip(factors.names, factors.hidden, strict=True))
    expected = {"room.zm": np.pi * 0.09 / 4, "wall": 0, "base": 1, "lid": 0.03 / 0.09, "ball": 0.25}
    assert {name: hidden[name] for name in expected} == approx(expected, abs=TOL)
    assert factors.inactive == approx(factors.hidden, abs=TOL)


def test_a_band_on_a_tube_covers_it():
    surfaces = [
        enc.Surface("tube", enc.Cylinder(0.3, 1)),
        enc.Surface("band", enc.Cylinder(0.3, 0.25, origin=(0, 0, 0.5))),
        enc.Surface("room", enc.Sphere(2, inward=True)),
    ]
    factors = by_rays(surfaces)
    assert [factors["tube", "room"], factors["band", "room"]] == approx([0.75, 1], abs=TOL)


@pytest.mark.parametrize("model", [primitive_scenes.spheres(10), primitive_scenes.furnace()], ids=["balls", "furnace"])
def test_auto_takes_rays_for_many_curves_without_trying_panels(model, monkeypatch):
    monkeypatch.setattr(numerical, "by_panels_if_cheaper", lambda *_: pytest.fail("tried panels"))
    assert quietly(enc.view_factors, model).method == "montecarlo"


def test_auto_keeps_panels_for_a_few_curves():
    surfaces = [
        enc.Surface("floor", square(0)),
        enc.Surface("tube", enc.Cylinder(0.2, 0.5, origin=(0.5, 0.5, 0.1)), back=True),
    ]
    assert enc.view_factors(enc.Model(surfaces), tol=5e-3).method == "panel"
