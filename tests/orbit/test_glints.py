"""Mirrored sunlight that is easily missed: glints from small mirrors, and a focus that sweeps past."""

from functools import cache

import numpy as np
import pytest
from helpers.plain_tracer import Scene, rectangle, unit
from pytest import approx

import enclosure as enc
from enclosure.model.model import model_from_table
from enclosure.orbit.loads import external_loads
from enclosure.orbit.mirrored import sun
from enclosure.viewfactors.specular.common_rays import common_rays

pytestmark = pytest.mark.filterwarnings("ignore:.*adiation lands on backs")
as_a_point = pytest.mark.filterwarnings("ignore:The Sun is taken for a point")

X, Y, Z = np.eye(3)
MIRROR = {"emissivity": 0.1, "specularity": 1}
DISH = {"shape": "paraboloid", "radius": 0.5, "focal_length": 0.6, "inward": True} | MIRROR
SUN = {"direction": [0, 0, 1], "flux": 1}
SUN_RADIUS = np.radians(0.533 / 2)


def loads_of(surfaces, tol=3e-3, **keys):
    model = model_from_table({"surfaces": surfaces, **keys})
    return external_loads(model, enc.view_factors(model, 0.05, "montecarlo"), tol=tol)


def mean(loads, side):
    return np.trapezoid(loads.solar[:, side], loads.times) / loads.period / 1361


def ball(radius, origin=(0, 0, 0.6)):
    return {"shape": "sphere", "radius": radius, "origin": list(origin)}


def sensor(place, facing):
    return {"shape": "disc", "radius": 0.002, "origin": list(place), "axis": list(facing)}


def fold(place, source, target, width):
    """A mirror that turns light from one direction to another, both square to y, in a square beam of this width."""
    normal = unit(source + target)
    u, v = width * Y, width * np.cross(normal, Y) / (normal @ source)
    return rectangle(place - u / 2 - v / 2, u, v, **MIRROR)


@as_a_point
@pytest.mark.parametrize("widths", [(0.01, 2, 2), (2, 0.01, 2), (2, 2, 0.01)])
def test_a_glint_is_found_wherever_the_small_mirror_stands(widths):
    surfaces = {
        "sensor": sensor(10 * X - 5 * Z, -X),
        "first": fold(0 * X, Z, X, widths[0]),
        "second": fold(5 * X, -X, -Z, widths[1]),
        "third": fold(5 * X - 5 * Z, Z, X, widths[2]),
    }
    assert loads_of(surfaces, sun=SUN).solar[0, 0] == approx(0.9**3, abs=3e-3)


@as_a_point
@pytest.mark.filterwarnings("ignore:Few rays found the way out")  # of the coarse view factors, which play no part
def test_a_glint_through_a_pinhole_is_found():
    hole = {"shape": "sphere", "radius": 0.005, "origin": [0, 0, 3]}
    room = {"shape": "box", "size": [8, 6, 6], "origin": [-3, -3, -3], "inward": True, "cut": [hole]}
    surfaces = {"sensor": sensor(4 * X, -X), "mirror": fold(0 * X, Z, X, 2), "room": room}
    assert loads_of(surfaces, sun=SUN).solar[0, 0] == approx(0.9, abs=3e-3)


def test_forward_rays_bring_the_light_of_an_overlooked_turn(monkeypatch):
    monkeypatch.setattr(sun, "_turns_of", lambda _: np.eye(3)[None])
    surfaces = {"sensor": sensor(0.5 * X, -X) | {"radius": 0.03}, "mirror": fold(0 * X, Z, X, 0.45)}
    assert loads_of(surfaces, tol=0.01, sun=SUN).solar[0, 0] == approx(0.9, abs=0.02)


def test_a_mirror_narrower_than_the_sun_gets_a_warning():
    """The sensor would see only as much of the Sun's disc as the mirror covers."""
    with pytest.warns(enc.EnclosureWarning, match="'sensor' gets .* suns where it would get") as caught:
        found = loads_of({"sensor": sensor(4 * X, -X), "mirror": fold(0 * X, Z, X, 0.02)}, sun=SUN)
    stated = float(str(caught[-1].message).split("would get ")[1].split(". ")[0])
    assert stated == approx(0.9 * 0.02**2 / np.pi / (4 * SUN_RADIUS) ** 2, abs=0.03)
    assert not found.converged


def test_a_focus_sharper_than_the_sun_allows_gets_a_warning():
    assert loads_of({"dish": DISH, "ball": ball(0.004)}, tol=0.1, sun=SUN).converged
    with pytest.warns(enc.EnclosureWarning, match="The Sun is taken for a point.*'ball' gets"):
        assert not loads_of({"dish": DISH, "ball": ball(0.002)}, tol=0.1, sun=SUN).converged


@pytest.mark.parametrize("roll", [0, 0.07])
def test_an_averaged_spin_weighs_a_focus_by_the_time_that_it_lasts(roll):
    surfaces = {"dish": DISH, "ball": ball(0.02)}
    orbit = {"altitude": 800e3, "beta_deg": 90, "attitude": "spinning", "toward": [1, 0, 0], "positions": 4}
    orbit |= {"body_axis": [1, 0, 0], "second_axis": [0, roll, 1]}
    found = loads_of(surfaces, tol=0.02, orbit=orbit)
    plain = loads_of(surfaces | {"dish": DISH | {"specularity": 0}}, tol=0.02, orbit=orbit)
    assert mean(found, 1) - mean(plain, 1) == approx(swept_focus(), rel=0.03)


@cache
def swept_focus():
    """The mean over a turn of what the dish adds on a ball at its focus, by the plain tracer."""
    scene = Scene({"dish": DISH, "ball": ball(0.02)}, power=12)
    angles = np.radians(np.linspace(-2.1, 2.1, 22))
    focused = [scene.sunlight([np.sin(angle), 0, np.cos(angle)])["ball"] - 0.25 for angle in angles]
    return np.trapezoid(focused, angles) / (2 * np.pi)


@pytest.mark.parametrize("tilt", [0, 0.08])
def test_positions_that_hit_or_miss_a_focus_get_a_warning(tilt):
    orbit = {"altitude": 500e3, "body_axis": [tilt, 0, -1], "positions": 12}
    with pytest.warns(enc.EnclosureWarning, match=r"'ball' gets .* Leave out orbit\.positions"):
        found = loads_of({"dish": DISH, "ball": ball(0.02)}, tol=0.05, orbit=orbit)
    assert not found.converged
    assert found.solar_error[1] > 1361 * 0.9 * swept_focus()


def test_common_rays_find_a_small_receiver():
    """On the axis, a convex mirror of radius R spreads the light as if from R / 2 behind its face."""
    surfaces = {"sensor": sensor(1.5 * Z, -Z) | {"radius": 0.02}, "cap": ball(1, (0, 0, 0)) | MIRROR}
    surfaces["cap"] |= {"polar_deg": [0, 60]}
    with common_rays():
        found = loads_of(surfaces, tol=0.01, sun={"direction": [0.1, 0, 1], "flux": 1})
    assert found.solar[0, 0] == approx(0.9 * (0.5 / 1) ** 2, abs=0.01)


def test_common_rays_keep_the_mean_of_a_focus_that_sweeps_past():
    surfaces = {"dish": DISH, "ball": ball(0.02)}
    orbit = {"altitude": 500e3, "body_axis": [0.08, 0, -1]}
    with common_rays():
        found = loads_of(surfaces, tol=0.1, orbit=orbit)
    plain = loads_of(surfaces | {"dish": DISH | {"specularity": 0}}, tol=0.1, orbit=orbit)
    assert mean(found, 1) - mean(plain, 1) == approx(swept_focus(), rel=0.05)
