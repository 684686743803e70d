"""The plain tracer is the oracle of other tests, so it is held to closed forms here."""

import numpy as np
from helpers.plain_tracer import Scene
from pytest import approx


def test_concentric_spheres_with_a_half_specular_wall():
    inner = {"shape": "sphere", "radius": 0.1, "emissivity": 0.5}
    outer = {"shape": "sphere", "radius": 0.2, "inward": True, "emissivity": 0.1, "specularity": 0.5}
    heat = Scene({"inner": inner, "outer": outer}, power=14).heat({"inner": 400, "outer": 300})
    assert heat["inner"] == approx(25.6389, rel=3e-3)


def test_a_dish_and_a_disc_short_of_its_focus():
    dish = {"shape": "paraboloid", "radius": 0.5, "focal_length": 0.6, "inward": True}
    disc = {"shape": "disc", "radius": 0.03, "origin": [0, 0, 0.55], "axis": [0, 0, -1]}
    scene = Scene({"dish": dish | {"emissivity": 0.1, "specularity": 1}, "disc": disc}, power=14)
    assert 1000 * scene.sunlight([0, 0, 1])["disc"] * np.pi * 0.03**2 == approx(309.822, rel=1e-3)


def test_a_port_in_a_can():
    port = {"shape": "cylinder", "radius": 0.05, "height": 1, "axis": [1, 0, 0]}
    wall = {"shape": "cylinder", "radius": 0.1, "height": 0.3, "origin": [0, 0, -0.15], "inward": True, "cut": [port]}
    base = {"shape": "disc", "radius": 0.1, "origin": [0, 0, -0.15]}
    lid = {"shape": "disc", "radius": 0.1, "origin": [0, 0, 0.15], "inward": True}
    scene = Scene({"wall": wall, "base": base, "lid": lid})
    assert scene.area[0] == approx(0.180370, rel=3e-4)
    assert sum(scene.heat(dict.fromkeys(scene.sides, 500)).values()) == approx(28.0817, rel=0.01)
