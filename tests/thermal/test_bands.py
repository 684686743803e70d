"""Infrared bands: reference cases, agreement with grey models, and the solvers' own consistency."""

import numpy as np
import pytest
from helpers.builders import pair, square
from helpers.optics_cases import layers
from helpers.references import SIGMA
from pytest import approx
from scipy.constants import Boltzmann, Planck, speed_of_light
from scipy.integrate import quad
from scipy.optimize import brentq

import enclosure as enc
from enclosure.thermal.radiation import exchange
from enclosure.thermal.steady import linear

EDGES = ["5 um", "12 um"]
ROUGH = 0.02  # what is checked here holds for any view factors


def by_band(*values):
    return {"by_band": list(values)}


def black(micrometres, kelvin):
    """What a black body emits in each band between these edges (W/m^2), by quadrature."""
    energies = Planck * speed_of_light / (Boltzmann * kelvin * 1e-6 * np.array(micrometres))
    longer = [quad(lambda x: x**3 / np.expm1(x), 0, min(x, 100))[0] * 15 / np.pi**4 for x in energies]
    return -np.diff([1, *longer, 0]) * SIGMA * kelvin**4


def infinite_plates(edges, first, second, solver="radiosity"):
    surfaces = [enc.Surface("a", **first), enc.Surface("b", **second)]
    factors = enc.ViewFactors.from_matrix([[0, 1], [1, 0]], [1, 1], ["a", "b"])
    return enc.solve(enc.Model(surfaces, band_edges=edges), factors, solver)


def oven(tables=False, **changes):
    """A selective heater under a half mirror, with a window that is clear in the short bands, and a loaded shelf."""
    shelf = by_band([[200, 0.1], [900, 0.7]], 0.3, [[200, 0.9], [900, 0.4]]) if tables else by_band(0.1, 0.3, 0.9)
    window = {"emissivity": by_band(0.05, 0.4, 0.9), "transmissivity": by_band(0.9, 0.5, 0), "specularity": 1}
    surfaces = [
        enc.Surface("heater", square(0), by_band(0.9, 0.5, 0.2), temperature=700),
        enc.Surface("window", square(0.5), **window, capacity=300),
        enc.Surface("shelf", square(1, up=False), shelf, power=40, zones=2, isothermal=False),
        enc.Surface("wall", enc.Rectangle((-0.1, 0, 0), (0, 1, 0), (0, 0, 1)), 0.2, specularity=0.8, capacity=100),
    ]
    conductors = [enc.Conductor(("wall", "heater"), 0.2, radiative=0.01)]
    model = enc.Model(surfaces, band_edges=EDGES, conductors=conductors, space={"temperature": 250})
    return model.with_values(changes)


@pytest.fixture(scope="module")
def solved():
    return enc.solve(oven(), tol=ROUGH)


@pytest.mark.parametrize(
    ("edges", "first", "second", "watts"),
    [(["4 um"], (0.8, 0.2), (0.3, 0.9), 12655.6), (["2 um", "4 um"], (0.3, 0.9, 0.5), (0.7, 0.2, 0.6), 15352.5)],
)
@pytest.mark.parametrize("solver", ["radiosity", "gebhart"])
def test_infinite_plates_with_stepped_emissivities(edges, first, second, watts, solver):
    hot = {"emissivity": by_band(*first), "temperature": 1000}
    held = infinite_plates(edges, hot, {"emissivity": by_band(*second), "temperature": 500}, solver)
    assert held.heat["a"] == approx(watts, abs=0.05)
    assert held.conductance["a", "b"] == approx(watts / (SIGMA * (1000**4 - 500**4)), rel=1e-5)
    cooled = infinite_plates(edges, hot, {"emissivity": by_band(*second), "power": -watts}, solver)
    assert cooled.temperature["b"] == approx(500, abs=0.01)


@pytest.mark.parametrize(
    ("edge", "emissivity", "absorptivity", "kelvin"),
    [("2 um", (0.95, 0.05), 0.895541, 763.921), ("1 um", (1, 0), 0.717546, 1336.09)],
)
def test_a_selective_plate_in_sunlight(edge, emissivity, absorptivity, kelvin):
    plate = enc.Surface("plate", square(0), by_band(*emissivity))
    result = enc.solve(enc.Model([plate], band_edges=[edge], sun=enc.Sun((0, 0, 1), 1361)))
    assert result.sunlight["plate"] == approx(1361 * absorptivity, rel=1e-6)
    assert result.temperature["plate"] == approx(kelvin, rel=4e-6)
    assert result.radiator("plate").sink_temperature == approx(kelvin, rel=4e-6)


def test_a_paint_that_loses_its_emissivity_in_the_cold():
    paint, edges = by_band(0.9, 0.5, 0.1), ["30 um", "100 um"]
    radiator = enc.Model([enc.Surface("plate", square(0), paint, power=0.01)], band_edges=edges)
    assert enc.solve(radiator).temperature["plate"] == approx(30.2237, abs=1e-4)
    facing = infinite_plates(edges, {"emissivity": paint, "temperature": 20}, {"temperature": 300})
    assert facing.heat["a"] == approx(-392.293, abs=1e-3)


def test_a_band_that_nothing_in_a_cavity_absorbs_carries_no_heat():
    first, second = ({"emissivity": by_band(0, 0.5), "temperature": kelvin} for kelvin in (600, 300))
    result = infinite_plates(["6 um"], first, second)
    assert result.heat["a"] == approx((black([6], 600) - black([6], 300))[1] / 3, rel=1e-8)


def test_surfaces_that_share_no_band_do_not_anchor_each_other():
    with pytest.raises(enc.ModelError, match=r"No temperature anchors .*'b'"):
        infinite_plates(["6 um"], {"emissivity": by_band(1, 0), "temperature": 600}, {"emissivity": by_band(0, 1)})


@pytest.mark.parametrize(("start", "kelvin"), [(3, 900), (3000, 150)])
def test_a_surface_that_emits_in_one_narrow_band_is_found_from_far_away(start, kelvin):
    power = quad(lambda x: x**3 / np.expm1(x), 14387.76877 / 3 / kelvin, 14387.76877 / 2 / kelvin, epsabs=0)[0]
    power *= 15 / np.pi**4 * SIGMA * kelvin**4
    plate = enc.Surface("plate", square(0), by_band(0, 1, 0), power=power, initial_temperature=start)
    assert enc.solve(enc.Model([plate], band_edges=["2 um", "3 um"])).temperature["plate"] == approx(kelvin, rel=1e-7)


def test_a_table_within_a_band():
    plate = enc.Surface("plate", square(0), by_band([[300, 0.2], [700, 0.6]], 0.1), power=black([6], 500) @ [0.4, 0.1])
    assert enc.solve(enc.Model([plate], band_edges=["6 um"])).temperature["plate"] == approx(500, rel=1e-7)


def test_a_selective_window_floats_between_infinite_black_plates():
    absorbed, passing = np.array([0.05, 0.4, 0.9]), np.array([0.9, 0.5, 0])
    hot, cold = black([5, 12], 800), black([5, 12], 300)
    kelvin = brentq(lambda kelvin: absorbed @ (hot + cold - 2 * black([5, 12], kelvin)), 300, 800)
    watts = passing @ (hot - cold) + absorbed @ (hot - black([5, 12], kelvin))
    model = layers(
        enc.Surface("hot", square(0), temperature=800),
        enc.Surface("window", square(0.5), by_band(*absorbed), transmissivity=by_band(*passing), specularity=0.5),
        enc.Surface("cold", square(1, up=False), temperature=300),
        band_edges=EDGES,
    )
    result = enc.solve(model, tol=5e-3)
    assert result.temperature["window"] == approx(kelvin, rel=1e-3)
    assert result.heat["hot"] == approx(watts, rel=5e-3)


def test_equal_bands_equal_grey():
    grey = {"heater.emissivity": 0.7, "window.emissivity": 0.3, "window.transmissivity": 0.6, "shelf.emissivity": 0.4}
    grey = {f"surfaces.{key}": value for key, value in grey.items()} | {"sun": {"direction": (1, 0, 0.5)}}
    banded, plain = (enc.solve(oven(**grey, band_edges=edges), tol=ROUGH) for edges in (EDGES, None))
    for values, expected in zip(banded.zones, plain.zones, strict=True):
        assert values == approx(expected, rel=1e-9)
    for table in "gebhart", "script_f", "heat_between":
        assert getattr(banded, table).matrix == approx(getattr(plain, table).matrix, rel=1e-8, abs=1e-12)
    assert banded.radiator("wall") == approx(plain.radiator("wall"), rel=1e-8)


def test_nothing_flows_at_one_temperature():
    result = enc.solve(oven(**{"space.temperature": 700, "surfaces.shelf.power": None}), tol=ROUGH)
    assert result.zones.temperature == approx(700, rel=1e-11)
    assert result.zones.heat == approx(0, abs=1e-6)
    assert result.zones.radiosity == approx(SIGMA * 700**4, rel=1e-10)
    assert result.conductance.matrix == approx(result.conductance.matrix.T, rel=1e-8)


def test_the_tables_and_the_graph_reproduce_the_heat_flows(solved):
    assert abs(solved.balance) < 1e-10 * solved.heat["heater"]
    assert solved.gebhart.matrix.sum(axis=1) + list(solved.gebhart.space.values()) == approx(1, abs=1e-10)
    between = solved.heat_between
    assert between.matrix.sum(axis=1) + list(between.space.values()) == approx(list(solved.heat.values()))
    for other in "window", "wall":
        difference = SIGMA * (700**4 - solved.temperature[other] ** 4)
        assert solved.conductance["heater", other] * difference == approx(between["heater", other])
    assert solved.conductance.space["heater"] * SIGMA * (700**4 - 250**4) == approx(between.space["heater"])
    for name in solved.node_temperature:
        net = solved.graph.out_degree(name, "heat") - solved.graph.in_degree(name, "heat")
        assert net == approx(solved.graph.nodes[name]["power"] + solved.supplied[name], abs=1e-7)


@pytest.mark.parametrize("tables", [False, True])
def test_the_jacobian_is_exact_and_its_iteration_agrees(tables, solved, monkeypatch):
    result = enc.solve(oven(tables), solved.factors, tol=ROUGH)
    balance, boundary = result._problem.balance, result._boundary
    kelvin = np.linspace(350, 750, balance.size)

    def residual(kelvin):
        return balance.residual(balance.state(kelvin, boundary.direct, None), boundary, np.zeros(0))

    steps = 1e-3 * np.eye(len(kelvin))
    differences = np.transpose([(residual(kelvin + h) - residual(kelvin - h)) / 2e-3 for h in steps])
    state = balance.state(kelvin, boundary.direct, None)
    assert balance.jacobian(state) == approx(differences, abs=1e-7)
    monkeypatch.setattr(linear, "_DENSE_UP_TO", 0)
    iterated, right = linear.Linearised(balance, state, kelvin > 0), np.cos(kelvin)
    assert iterated.solve(right) == approx(np.linalg.solve(differences, right), rel=1e-5)
    assert iterated.solve(right, transposed=True) == approx(np.linalg.solve(differences.T, right), rel=1e-5)
    assert not iterated.dense


@pytest.mark.parametrize("solver", ["radiosity", "gebhart"])
def test_the_solvers_of_large_models_agree(solver, solved, monkeypatch):
    monkeypatch.setattr(linear, "_DENSE_UP_TO", 0)
    monkeypatch.setattr(exchange, "_MOST_SMALL", 0)
    result = enc.solve(oven(), solved.factors, solver, tol=ROUGH)
    assert result.zones.temperature == approx(solved.zones.temperature, rel=1e-9)
    assert result.zones.irradiation == approx(solved.zones.irradiation, rel=1e-9)


def test_a_selective_plate_cools_as_quadrature_says():
    seconds = quad(lambda kelvin: 500 / (black([6], kelvin) @ [0.9, 0.1]), 400, 900)[0]
    plate = enc.Surface("plate", square(0), by_band(0.9, 0.1), capacity=500, initial_temperature=900)
    history = enc.transient(enc.Model([plate], band_edges=["6 um"]), times=[0, seconds], tol=1e-5)
    assert history.temperature["plate"][-1] == approx(400, abs=0.01)
    assert history.heat["plate"][0] == approx(black([6], 900) @ [0.9, 0.1], rel=1e-8)


@pytest.mark.parametrize("tables", [False, True])
def test_a_transient_with_mirrors_and_bands_ends_in_the_steady_state(tables, solved):
    model = oven(tables, initial_temperature=300)
    history = enc.transient(model, solved.factors, times=[0, 3000], tol=ROUGH)
    steady = enc.solve(model, solved.factors, tol=ROUGH)
    assert {name: kelvin[-1] for name, kelvin in history.temperature.items()} == approx(steady.temperature, rel=1e-4)
    assert history.imbalance < 1e-3


def test_a_planet_warms_a_selective_plate_through_a_window_by_its_own_spectrum():
    """The plate faces the planet behind a sheet that lets 60 % of the long band through and mirrors the rest."""
    sheet = {"emissivity": 0, "transmissivity": by_band(1, 0.6), "specularity": 1, "solar_transmissivity": 1}
    surfaces = [
        enc.Surface("plate", square(0), by_band(0.2, 0.9), absorptivity=0, capacity=100),
        enc.Surface("sheet", square(1e-4, low=(-1, -1), size=(3, 3)), **sheet),
    ]
    orbit = enc.Orbit(altitude="500 km", planet_ir=SIGMA * 255**4)
    model = enc.Model(surfaces, band_edges=["12 um"], orbit=orbit)
    arriving = (6378.137 / 6878.137) ** 2 * black([12], 255) * [1, 0.6]
    effective = np.array([0.2, 0.9 / (1 - 0.4 * 0.1)])  # of what passes the sheet, with the bounces under it
    assert enc.absorbed_loads(model, tol=5e-3).mean_absorbed["plate"].planet_ir == approx(
        arriving @ effective, rel=0.01
    )
    kelvin = brentq(lambda kelvin: effective @ (black([12], kelvin) * [1, 0.6] - arriving), 100, 400)
    assert enc.solve(model, tol=5e-3).temperature["plate"] == approx(kelvin, rel=2e-3)
    assert enc.periodic(model, tol=5e-3).mean["plate"] == approx(kelvin, rel=2e-3)


def test_sunlight_between_selective_surfaces_is_warned_of_until_their_solar_values_are_stated():
    selective = {"emissivity": by_band(0.9, 0.1), "temperature": 300}
    model = enc.Model(pair(lower=selective, upper=selective), band_edges=["1 um"], sun=enc.Sun((1, 0, 0.5)))
    with pytest.warns(enc.EnclosureWarning, match="Sunlight passes between 'lower' and a surface whose solar values"):
        enc.solve(model)
    assert enc.solve(model.with_values({"surfaces.upper.absorptivity": 0.3})).sunlight["upper"] > 0


def test_a_sweep_varies_one_band():
    plate = enc.Surface("plate", square(0), {"by_band": [0.8, 0.2]}, temperature=1000)
    model = enc.Model([plate], band_edges=["4 um"])
    values = {"surfaces.plate.emissivity.by_band.1": [0, 1]}
    table = enc.sweep(model, values, outputs={"heat": lambda result: result.heat["plate"]})
    short = 0.480865  # of the emission at 1000 K
    assert table["heat"] == approx(SIGMA * 1000**4 * (0.8 * short + np.array([0, 1 - short])), rel=1e-5)
