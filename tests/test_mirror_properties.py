"""What must hold on any scene with mirrors and windows, checked on seeded random ones. Their sheets may cross."""

from itertools import combinations

import numpy as np
import pytest
from helpers.plain_tracer import SIGMA, Scene, rectangle
from helpers.shiny_scenes import model_of, random_scene, temperatures_of
from pytest import approx

import enclosure as enc

TOL = 4e-3
HOTTEST = SIGMA * 500**4

seeded = pytest.mark.parametrize("seed", range(3))


def solved(surfaces, **keys):
    return enc.solve(model_of(surfaces, **keys), tol=TOL, method="montecarlo")


def scene_of(seed):
    return random_scene(seed, cuts=seed == 2)


@seeded
def test_heat_flows_agree_with_the_plain_tracer(seed):
    surfaces = scene_of(seed)
    result = solved(surfaces)
    scene = Scene(surfaces, power=13)
    for name, heat in scene.heat(temperatures_of(surfaces)).items():
        side = scene.sides[name]
        assert result.heat[name] == approx(heat, abs=2 * TOL * HOTTEST * scene.area[side] * scene.absorbs[side])


@seeded
def test_conductances_are_reciprocal(seed):
    result = solved(scene_of(seed))
    pairs = list(combinations(result.heat, 2))
    forth = [result.conductance[first, second] for first, second in pairs]
    assert forth == approx([result.conductance[second, first] for first, second in pairs], rel=1e-10)
    assert np.count_nonzero(forth) > len(pairs) / 2


@seeded
def test_a_room_takes_all_that_floating_sheets_are_given(seed):
    sheets = {
        name: {key: value for key, value in table.items() if key != "temperature"} | {"power": 50.0 * index}
        for index, (name, table) in enumerate(scene_of(seed).items())
    }
    room = {"shape": "sphere", "radius": 2, "inward": True, "emissivity": 0.5, "specularity": 0.5, "temperature": 200}
    result = enc.solve(model_of(sheets | {"room": room}, closed=True), tol=0.02, method="montecarlo")
    assert result.heat["room"] == approx(-300, rel=1e-10)


@seeded
def test_nothing_flows_at_one_temperature(seed):
    surfaces = {name: table | {"temperature": 500} for name, table in scene_of(seed).items()}
    result = solved(surfaces, space={"temperature": 500})
    assert list(result.heat.values()) == approx([0] * 8, abs=1e-10 * HOTTEST)


@seeded
def test_equal_bands_equal_grey(seed):
    def in_bands(table):
        keys = {"emissivity", "specularity", "transmissivity"} & table.keys()
        return table | {key: {"by_band": [table[key]] * 3} for key in keys}

    surfaces = scene_of(seed)
    banded = solved({name: in_bands(table) for name, table in surfaces.items()}, band_edges=["4 um", "9 um"])
    assert dict(banded.heat) == approx(dict(solved(surfaces).heat), rel=1e-10)


def mirror_image(table):
    """Return a sheet's image in the plane x = 0. Its sector is left whole, and its front stays its front."""
    flip = np.array([-1, 1, 1])
    if table["shape"] == "rectangle":
        return table | rectangle(flip * table["origin"], flip * table["v"], flip * table["u"])
    return table | {key: (flip * table[key]).tolist() for key in ("origin", "axis")}


@pytest.mark.parametrize("seed", range(2))
def test_a_mirrored_half_equals_the_whole(seed):
    half = {
        name: {key: value for key, value in table.items() if key != "azimuth_deg"}
        | {"origin": np.add(table["origin"], (1.4, 0, 0)).tolist()}
        for name, table in random_scene(seed, 3).items()
    }
    dome = {"shape": "sphere", "radius": 3, "axis": [1, 0, 0], "inward": True, "zones": 1}
    dome |= {"emissivity": 0.3, "specularity": 0.8, "temperature": 300}
    plane = {"shape": "disc", "radius": 3, "axis": [1, 0, 0], "emissivity": 0, "specularity": 1, "power": 0}
    images = {f"image of {name}": mirror_image(table) for name, table in half.items()}
    whole = solved(half | images | {"dome": dome})
    halved = solved(half | {"dome": dome | {"polar_deg": [0, 90]}, "plane": plane})
    for name in temperatures_of(half):
        assert halved.heat[name] == approx(whole.heat[name], abs=TOL * HOTTEST * whole.area[name])
    assert 2 * halved.heat["dome"] == approx(whole.heat["dome"], rel=2 * TOL)
