"""Reflections, and loads as users and the solvers get them."""

import re
import tomllib

import numpy as np
import pytest
from helpers.builders import ROOT, square
from helpers.references import SIGMA
from pytest import approx

import enclosure as enc
from enclosure.model.coatings import coating
from enclosure.thermal.network.system import gathering
from enclosure.thermal.radiation import exchange, external
from enclosure.thermal.radiation.bands import BandExchange

CORNER = [
    enc.Surface("floor", square(0), 0.7, absorptivity=0.2, zones=(3, 2), back=True),
    enc.Surface("wall", enc.Rectangle((0, 0, 0), (0, 1, 0), (0, 0, 1)), 0.1, absorptivity=0.6, zones=4, back=True),
]


def test_v8_sunlit_bowl():
    half, sun = np.radians(40), np.radians(15)
    optics = {"emissivity": 0.99, "absorptivity": 0.7}
    bowl = enc.Sphere(1, polar_deg=(140, 180), inward=True, origin=(0, 0, np.cos(half)))
    surfaces = [
        enc.Surface("bowl", bowl, zones=(8, 3), isothermal=False, **optics),
        enc.Surface("ground", enc.Disc(2, np.sin(half)), **optics),
    ]
    result = enc.solve(enc.Model(surfaces, sun=enc.Sun((np.cos(sun), 0, np.sin(sun)), 1000), space={"temperature": 0}))
    kelvin = result.zones.temperature[:24]
    assert kelvin.reshape(8, 3)[[0, 7]] == approx(148.857, abs=0.05)  # the side toward the Sun is in shadow
    assert kelvin.min() == approx(148.857, abs=0.05)
    assert result.temperature["ground"] == approx(238.348, abs=1e-3)


@pytest.mark.filterwarnings("ignore::enclosure.EnclosureWarning")
@pytest.mark.parametrize("iterate", [False, True])
def test_reflections_are_the_sum_of_their_bounces(iterate, monkeypatch):
    if iterate:
        monkeypatch.setattr(exchange, "_MOST_SMALL", 0)
        monkeypatch.setattr(external, "_MOST_FACTORED", 0)
    factors = enc.view_factors(enc.Model([*CORNER, enc.Surface("lid", square(1))]), 0.01)
    random = np.random.default_rng(0)
    absorptivity, direct = random.random(len(factors.area)), random.random((8, len(factors.area)))
    absorptivity[:2], direct[3] = (0, 1), 0
    bounce, expected = direct, 0
    for _ in range(100):
        expected = expected + bounce * absorptivity * factors.area
        bounce = bounce * (1 - absorptivity) @ (factors.matrix + np.diag(factors.inactive)).T
    assert factors.inactive.max() > 0.1
    solar = BandExchange.absorbing(exchange.ExchangeOperator(factors), absorptivity)
    assert external.absorbed_by_zone(solar, direct) == approx(expected, abs=1e-10)
    by_side = np.array([np.bincount(factors._side, row) for row in expected])
    sides = gathering(factors._side, np.ones(len(factors.area)))
    for rows in 2, 8:
        assert external.absorbed_by_group(solar, direct[:rows], sides) == approx(by_side[:rows], abs=1e-10)


def test_a_wall_is_lit_by_the_floor():
    model = enc.Model(
        [enc.Surface(s.name, s.shape, absorptivity=s.absorptivity) for s in CORNER], sun=enc.Sun((0, 0, 2))
    )
    loads, view = enc.absorbed_loads(model), 0.2000437761
    on_floor = 1361 / (1 - 0.8 * 0.4 * view**2)
    assert loads.mean_absorbed["floor"] == approx((0.2 * on_floor, 0, 0))
    assert loads.mean_absorbed["wall"].solar == approx(0.6 * view * 0.8 * on_floor)
    assert loads.mean_incident["wall"].solar == 0
    assert (loads.period, loads.eclipse) == (None, None)


def test_supplied_factors_take_the_loads_in_their_own_order():
    model = enc.Model(CORNER, sun=enc.Sun((-1, 0, 2), 1000)).with_values({"surfaces.floor.absorptivity": 1})
    own, order = enc.view_factors(model).by_surface(), [3, 2, 0, 1]
    given = enc.ViewFactors.from_matrix(
        own.matrix[np.ix_(order, order)], own.area[order], [own.names[k] for k in order]
    )
    incident = enc.absorbed_loads(model, given).mean_incident
    assert [incident[name].solar for name in own.names] == approx(1000 / np.sqrt(5) * np.array([1, 0, 0, 1]))


def test_without_sun_all_settles_at_the_temperature_of_planet_and_space():
    orbit = enc.Orbit(altitude=4e5, attitude="inertial", solar_flux=0, planet={"temperature": 250}, positions=6)
    model = enc.Model(CORNER, orbit=orbit, space={"temperature": 250})
    assert enc.solve(model).zones.temperature == approx(250, abs=1e-9)


def test_the_planet_hides_deep_space():
    orbit = enc.Orbit(altitude=550e3, solar_flux=0, planet={"radius": 6371e3}, planet_ir=0, positions=4)
    result = enc.solve(enc.Model([enc.Surface("plate", square(0))], orbit=orbit, space={"temperature": 100}))
    assert result.temperature["plate"] == approx(100 * (1 - 0.8473786) ** 0.25, rel=1e-6)


def test_loads_need_a_source_and_shapes():
    with pytest.raises(enc.ModelError, match="an orbit or a sun"):
        enc.absorbed_loads(enc.Model(CORNER))
    factors = enc.ViewFactors.from_matrix([[0]], [1], ["bare"])
    with pytest.raises(enc.ModelError, match="'bare' without a shape"):
        enc.solve(enc.Model([enc.Surface("bare")], sun=enc.Sun((0, 0, 1))), factors)


def test_an_altitude_in_kilometres_without_its_unit_is_noticed():
    with pytest.warns(enc.EnclosureWarning, match="only 400 m above the ground"):
        enc.absorbed_loads(enc.Model(CORNER[:1], orbit={"altitude": 400, "positions": 4}))


def test_the_page_runs():
    page, scope = (ROOT / "docs/orbits.md").read_text("utf-8"), {}
    exec(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1], scope)
    assert scope["loads"].mean_absorbed["cube.zp"].albedo == approx(0.12 * 81.37, rel=2e-3)
    planet = tomllib.loads(re.findall(r"```toml\n(.*?)```", page, re.DOTALL)[2])["orbit"]["planet"]
    assert enc.Planet(**planet).gm == approx(4.903e12)


def test_coatings():
    assert coating(" Polished Aluminum") == (0.24, 0.08)
    with pytest.raises(enc.ModelError, match=r"coating is 'whte paint'.*Did you mean 'white_paint'"):
        enc.Surface("s", square(0), coating="whte paint")
    page = (ROOT / "docs/orbits.md").read_text("utf-8")
    for name, each in enc.COATINGS.items():
        assert f"| `{name}` | {each.absorptivity:.2f} | {each.emissivity:.2f} |" in page


def test_the_wing_shades_and_heats_the_radiator():
    model = enc.load(ROOT / "examples/solar_wing.toml").with_values({"orbit.positions": 8})
    shaded, alone = (enc.absorbed_loads(model.case(name)) for name in model.cases)
    assert alone.mean_incident["bus.yp"].solar == approx(1361 * 0.4226 * (1 - alone.eclipse_fraction), rel=1e-4)
    # The gap between bus and wing lets the Sun reach 0.2 / tan(25 degrees) down the radiator.
    assert shaded.mean_incident["bus.yp"].solar / alone.mean_incident["bus.yp"].solar == approx(0.2 * 0.9063 / 0.4226)
    with_wing, without = (enc.solve(model.case(name)) for name in model.cases)
    assert with_wing.radiator("bus.yp").sink_temperature > without.radiator("bus.yp").sink_temperature + 5
    assert without.heat["bus.yp"] == approx(
        0.9 * SIGMA * without.temperature["bus.yp"] ** 4 - alone.mean_absorbed["bus.yp"].planet_ir, rel=1e-6
    )
