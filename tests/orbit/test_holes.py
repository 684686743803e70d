"""Sunlight and the planet on shapes with holes, and through the holes."""

import numpy as np
import pytest
from helpers.plain_tracer import Scene, rectangle
from pytest import approx

import enclosure as enc
from enclosure.model.model import model_from_table
from enclosure.orbit.loads import external_loads

pytestmark = pytest.mark.filterwarnings("ignore:Radiation lands on backs")

DRILL = {"shape": "cylinder", "radius": 0.2, "height": 2, "origin": [0.5, 0.5, 0]}
FLOOR = rectangle((0, 0, 0), (1, 0, 0), (0, 1, 0))


def test_the_sun_shines_through_a_round_hole():
    roof = rectangle((-1, -1, 0.5), (3, 0, 0), (0, 3, 0), cut=[DRILL])
    model = model_from_table({"surfaces": {"floor": FLOOR, "roof": roof}, "sun": {"direction": [7, 0, 24], "flux": 1}})
    incident = enc.absorbed_loads(model).mean_incident
    assert incident["floor"].solar == approx(0.96 * np.pi * 0.2**2, abs=1e-3)
    assert incident["roof"].solar == approx(0.96)


@pytest.mark.parametrize(
    "cover",
    [
        {"shape": "sphere", "radius": 0.4, "origin": [0.4, 0.5, 0.5], "zones": [2, 2]},
        {"shape": "cylinder", "radius": 0.3, "height": 1, "origin": [0, 0.4, 0.5], "axis": [1, 0, 0]},
        rectangle((0, 0, 0.3), (1, 0, 0.2), (0, 1, 0), zones=[5, 5], emissivity=0.2, specularity=1),
    ],
)
def test_cut_shapes_in_orbit_agree_with_the_plain_tracer(cover):
    surfaces = {"floor": FLOOR, "cover": cover | {"back": True, "cut": [DRILL]}}
    sun = np.array([0.36, 0, np.sqrt(1 - 0.36**2)])
    orbit = {"altitude": 6378137, "beta_deg": np.degrees(np.arcsin(sun[2])), "attitude": "inertial", "positions": 4}
    model = model_from_table({"surfaces": surfaces, "orbit": orbit})
    factors = enc.view_factors(model, 0.05, "montecarlo")
    loads = external_loads(model, factors, tol=3e-3)
    scene = Scene(surfaces, power=15)
    for name, solar in scene.sunlight(sun).items():
        weights = factors.area * (np.array(factors.names) == name)
        assert np.average(loads.solar[0], weights=weights) / 1361 == approx(solar, abs=3e-3)
        seen = scene.planet(name, np.array([2, 0, 0]), lambda ground: np.ones(len(ground)))
        assert np.average(loads.planet_view[0], weights=weights) == approx(seen, abs=1.5e-3)
