"""The error bars against a tracer that uses no zones, which is first held to closed forms.

``benchmarks/errors.py`` judges a hundred of these scenes in the same way.
"""

import numpy as np
import pytest
from errors import judged
from helpers.hard_scenes import hard_scene
from helpers.zoneless import SIGMA, trace
from pytest import approx

RAYS = 3e5
SEEDS = [0, 1, 12, 3, 4, 5, 26, 18, 9]  # quick ones, each of another family


def assert_near(estimate, exact, resolution=0.01):
    assert estimate.value == approx(exact, abs=4 * estimate.standard_error + 1e-9 * abs(exact))
    assert estimate.standard_error < resolution * abs(exact)


def test_the_tracer_on_a_floating_shield_between_concentric_spheres():
    inner = {"shape": "sphere", "radius": 0.1, "emissivity": 0.5, "temperature": 600}
    shield = {"shape": "sphere", "radius": 0.2, "emissivity": 0.2, "back": {"emissivity": 0.1}}
    outer = {"shape": "sphere", "radius": 0.3, "inward": True, "emissivity": 0.3, "specularity": 1, "temperature": 300}
    truth = trace({"surfaces": {"inner": inner, "shield": shield, "outer": outer}}, rays=RAYS)
    within = (1 / 0.5 + (1 / 0.1 - 1) / 4) / (4 * np.pi * 0.1**2)
    without = (1 / 0.2 + 1 / 0.3 - 1) / (4 * np.pi * 0.2**2)
    heat = SIGMA * (600**4 - 300**4) / (within + without)
    assert_near(truth.heat["inner"], heat)
    assert_near(truth.temperature["shield"], (300**4 + heat * without / SIGMA) ** 0.25)


def test_the_tracer_on_a_sphere_with_a_pinhole():
    """A sphere's wall has one radiosity, so its surface and the hole are two resistances in series."""
    radius = 1e-3
    height = np.sqrt(1 - radius**2)
    cutter = {"shape": "cylinder", "radius": radius, "height": 2}
    wall = {"shape": "sphere", "radius": 1, "inward": True, "emissivity": 0.05, "power": 1e-3, "cut": [cutter]}
    opening = {"shape": "disc", "radius": radius, "origin": [0, 0, height]}
    truth = trace({"surfaces": {"wall": wall}, "space": {"temperature": 0}}, [opening], RAYS)
    resistance = (1 / 0.05 - 1) / (2 * np.pi * (1 + height)) + 1 / (np.pi * radius**2)
    assert_near(truth.temperature["wall"], (1e-3 * resistance / SIGMA) ** 0.25)


def test_the_tracer_takes_the_mean_of_temperature_on_a_wall_that_reradiates():
    """The Sun lights half of a ball, whose T^4 follows the cosine there. The mean of its fourth root is 4/5."""
    ball = {"shape": "sphere", "radius": 1, "emissivity": 0.5, "absorptivity": 1, "isothermal": False}
    scene = {"surfaces": {"ball": ball}, "space": {"temperature": 0}, "sun": {"direction": [1, 2, 3], "flux": 1000}}
    truth = trace(scene, rays=10 * RAYS)
    assert_near(truth.temperature["ball"], 0.4 * (1000 / 0.5 / SIGMA) ** 0.25)
    assert_near(truth.heat["ball"], 1000 * np.pi)


def test_the_tracer_finds_no_heat_at_one_temperature():
    scene = hard_scene(0).table | {"space": {"temperature": 300}}
    for surface in scene["surfaces"].values():
        surface.pop("power", None)
        if "temperature" in surface:
            surface["temperature"] = 300
    assert set(trace(scene, rays=RAYS / 10).heat.values()) == {(0, 0)}


@pytest.mark.estimates
@pytest.mark.parametrize("seed", SEEDS)
def test_the_bars_hold_the_truth_and_a_rough_answer_warns(seed):
    scene = hard_scene(seed)
    run = judged(seed, trace(scene.table, scene.openings, RAYS))
    assert all(output.bar is not None for output in run.outputs)
    assert [str(output) for output in run.outputs if output.excess > 1] == []
    assert run.warned or run.roughest.roughness <= 1
    assert run.other_warnings == []
