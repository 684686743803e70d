"""The estimate and an accuracy, together with the other features."""

import pickle

import numpy as np
import pytest
from helpers.decks import READERS
from helpers.references import SIGMA
from pytest import approx

import enclosure as enc

pytestmark = pytest.mark.estimates

AIR = {"air": enc.Node(temperature=300)}
FLOATING = {"temperature": None}
POINTWISE = {"temperature": None, "isothermal": False}
SUN = enc.Sun(direction=(1, 0, 1), flux=1000)


def duct(walls=(), hot=(), cold=(), zones=None, **keys):
    """A closed slot, four times as long as it is wide, whose shiny walls pass radiation from one end to the other."""
    corners = [(0, 0), (4, 0), (4, 1), (0, 1), (0, 0)]
    wall = {"emissivity": 0.1, "temperature": 350} | dict(walls)
    sides = {
        "floor": wall,
        "cold": {"emissivity": 0.6, "temperature": 300} | dict(cold),
        "roof": wall,
        "hot": {"emissivity": 0.8, "temperature": 600} | dict(hot),
    }
    surfaces = [
        enc.Surface(name, enc.Segment(*corners[k : k + 2]), zones=zones and zones // (1 + 3 * (k % 2)), **own)
        for k, (name, own) in enumerate(sides.items())
    ]
    return enc.Model(surfaces, dimensions=2, **keys)


def pipe(wall=(), zones=None, **keys):
    wall = {"emissivity": 0.1, "temperature": 350} | dict(wall)
    rings = zones and (1, zones // 4)
    surfaces = [
        enc.Surface("hot", enc.Disc(radius=0.5), emissivity=0.8, temperature=600, zones=rings),
        enc.Surface(
            "cold",
            enc.Disc(radius=0.5, origin=(0, 0, 2), axis=(0, 0, -1)),
            emissivity=0.6,
            temperature=300,
            zones=rings,
        ),
        enc.Surface("wall", enc.Cylinder(radius=0.5, height=2, inward=True), zones=zones and (1, zones), **wall),
    ]
    return enc.Model(surfaces, **keys)


def cup(zones=None, **keys):
    """A square cup, whose pale walls pass light down to its base."""
    corners = np.array([(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0), (0, 0, 0)])
    optics = {"emissivity": 0.3, "absorptivity": 0.2, "zones": zones and (2 * zones, zones)}
    walls = [
        enc.Surface(f"wall{k}", enc.Rectangle(corners[k], (0, 0, 2), corners[k + 1] - corners[k]), **optics)
        for k in range(4)
    ]
    square = enc.Rectangle((0, 0, 0), (1, 0, 0), (0, 1, 0))
    base = enc.Surface("base", square, emissivity=0.8, absorptivity=0.7, zones=zones and (zones, zones))
    return enc.Model([base, *walls], **keys)


def board(gap=0.1):
    """A warm board that faces a table, which re-radiates from point to point."""
    above = enc.Rectangle((0.4, 0.4, gap), (0, 0.2, 0), (0.2, 0, 0))
    below = enc.Rectangle((0, 0, 0), (1, 0, 0), (0, 1, 0))
    table = enc.Surface("table", below, emissivity=0.5, isothermal=False)
    return enc.Model([enc.Surface("board", above, emissivity=0.8, power=20), table])


def on_zones(model):
    return enc.solve(model, accuracy=False)


def difference(model, key, value, output):
    """The central difference of a plain model, whose zones are fine."""
    more, less = (output(on_zones(model.with_values({key: value * share}))) for share in (1.01, 0.99))
    return (more - less) / (0.02 * value)


FEATURES = {
    "bands": {"walls": FLOATING | {"emissivity": {"by_band": [0.05, 0.5]}}, "band_edges": ["6 um"]},
    "bands, pointwise": {"walls": POINTWISE | {"emissivity": {"by_band": [0.05, 0.5]}}, "band_edges": ["6 um"]},
    "emissivity table": {"walls": FLOATING | {"emissivity": [[200, 0.03], [700, 0.5]], "power": -100}},
    "emissivity 0": {"walls": FLOATING | {"emissivity": 0}},
    "0 K": {"walls": {"temperature": 0}, "cold": {"temperature": 0}},
    "blanket": {"walls": {"blanket": 0.03}},
    "back": {"walls": POINTWISE | {"emissivity": 0.8, "back": {"emissivity": 0.9, "conductance": 500}}},
    "convection": {"walls": POINTWISE | {"convection": {"coefficient": 2, "fluid": "air"}}, "nodes": AIR},
    "heater": {"hot": FLOATING, "heaters": {"h": enc.Heater(node="hot", power=9e3, on_below=500, off_above=501)}},
}


@pytest.mark.parametrize("keys", FEATURES.values(), ids=FEATURES)
def test_the_bars_and_the_accuracy_hold_with(keys):
    fine = on_zones(duct(zones=96, **keys))
    with pytest.warns(enc.EnclosureWarning, match="is rough"):
        plain = enc.solve(duct(**keys))
    accurate = enc.solve(duct(**keys), accuracy=1e-2)
    assert accurate.converged
    assert accurate.heat["cold"] == approx(fine.heat["cold"], rel=1e-2)
    for result in plain, accurate:
        assert result.heat["cold"] == approx(fine.heat["cold"], abs=result.error.heat["cold"])
        assert result.temperature["roof"] == approx(
            fine.temperature["roof"], abs=result.error.temperature["roof"] + 0.02
        )


@pytest.mark.parametrize(
    "wall", [{"specularity": 0.7}, FLOATING | {"specularity": 1, "emissivity": 0}], ids=["shiny", "perfect"]
)
def test_an_accuracy_holds_among_mirrors(wall):
    result = enc.solve(pipe(wall), accuracy=1e-2)
    assert result.heat["cold"] == approx(on_zones(pipe(wall, zones=32)).heat["cold"], rel=1e-2)


def test_a_cold_corner_gets_more_rays_and_not_ever_more_zones():
    result = enc.solve(board(), accuracy=1e-2)
    x, y = np.meshgrid(*[(np.arange(200) + 0.5) / 200] * 2)
    seen = 0  # from each point of the table to the board, by the corners of a parallel rectangle
    for a, b, sign in (0.6, 0.6, 1), (0.4, 0.6, -1), (0.6, 0.4, -1), (0.4, 0.4, 1):
        for p, q in ((a - x, b - y), (b - y, a - x)):
            seen += sign * p / np.hypot(p, 0.1) * np.arctan(q / np.hypot(p, 0.1)) / (2 * np.pi)
    kelvin = (seen * result.radiosity["board"] / SIGMA) ** 0.25
    assert result.temperature["table"] == approx(kelvin.mean(), abs=result.error.temperature["table"])
    assert len(result.factors.area) < 400


def test_a_network_without_surfaces_is_exact():
    nodes = {"chip": enc.Node(power=3, capacity=1), "sink": enc.Node(temperature=300)}
    model = enc.Model(nodes=nodes, conductors=[enc.Conductor(("chip", "sink"), 2)])
    assert enc.solve(model).error.node_temperature["chip"] < 1e-9
    assert enc.transient(model, duration=1, accuracy=1e-3).maximum["chip"] == approx(301.5)


def test_nodes_at_0_kelvin_may_be_joined():
    walls = POINTWISE | {"back": {"emissivity": 0.5, "conductance": 1e5}}
    result = enc.solve(duct(walls, FLOATING, FLOATING, space=enc.Space(temperature=0)))
    assert result.temperature["roof"] == 0
    assert result.error.temperature["roof"] < 1e-6


def test_concentric_cylinders_get_no_warning():
    inner = enc.Surface("inner", enc.Arc(radius=0.5), emissivity=0.05, temperature=300)
    outer = enc.Surface("outer", enc.Arc(radius=0.6, inward=True), emissivity=0.05, temperature=80)
    result = enc.solve(enc.Model([inner, outer], dimensions=2))
    exact = np.pi * SIGMA * (300**4 - 80**4) / (20 + 19 * 0.5 / 0.6)
    assert result.heat["inner"] == approx(exact, rel=1e-9)


@pytest.fixture(scope="module", params=[FLOATING, POINTWISE], ids=["isothermal", "pointwise"])
def accurate(request):
    return enc.solve(duct(request.param | {"power": 50}, cold=FLOATING), accuracy=1e-2)


def test_the_tables_of_pairs_are_reciprocal_and_balance(accurate):
    conductance = accurate.conductance.matrix
    assert conductance == approx(conductance.T)
    assert accurate.gebhart.matrix.sum(axis=1) == approx(1)
    assert accurate.heat_between.matrix.sum(axis=1) == approx(list(accurate.heat.values()), abs=1e-6)


@pytest.mark.parametrize("suffix", READERS)
def test_a_deck_gives_the_accurate_temperatures(accurate, suffix, tmp_path):
    enc.export(accurate, path := tmp_path / f"deck.{suffix}")
    assert READERS[suffix](path).solve()[: len(accurate._kelvin)] == approx(accurate._kelvin, rel=1e-8)


def test_the_solver_the_threads_and_saved_factors_change_nothing(tmp_path):
    model = duct(FLOATING | {"power": 50}, cold=FLOATING)
    accurate = enc.solve(model, accuracy=1e-2)
    kelvin = dict(accurate.temperature)
    assert dict(enc.solve(model, solver="gebhart", accuracy=1e-2).temperature) == approx(kelvin, rel=1e-9)
    for threads in 1, 2:
        assert dict(enc.solve(model, accuracy=1e-2, threads=threads).temperature) == kelvin
    enc.save_factors(enc.view_factors(model), path := tmp_path / "factors.npz")
    assert dict(enc.solve(model, enc.load_factors(path), accuracy=1e-2).temperature) == approx(kelvin, rel=1e-9)
    assert pickle.loads(pickle.dumps(accurate)).error.heat["hot"] == accurate.error.heat["hot"]


def test_supplied_factors_have_no_estimate(accurate):
    known = accurate.factors
    supplied = enc.ViewFactors.from_matrix(known.matrix, known.area, list(accurate.heat))
    assert enc.solve(duct(), supplied).error is None
    assert enc.transient(duct(), supplied, duration=1).converged
    with pytest.raises(enc.ModelError, match=r"accuracy.*supplied"):
        enc.transient(duct(), supplied, duration=1, accuracy=1e-2)


@pytest.mark.parametrize(
    ("build", "key", "value"),
    [
        (pipe, "surfaces.wall.emissivity", 0.1),
        (lambda **keys: duct(**FEATURES["bands"], **keys), "band_edges.0", 6e-6),
        (lambda **keys: duct(**FEATURES["bands"], **keys), "surfaces.roof.emissivity.by_band.0", 0.05),
        (lambda **keys: duct(**FEATURES["emissivity table"], **keys), "surfaces.hot.temperature", 600),
    ],
    ids=["emissivity", "differenced", "band", "table"],
)
def test_derivatives_are_those_of_the_accurate_answer(build, key, value):
    expected = difference(build(zones=64), key, value, lambda result: result.heat["cold"])
    assert enc.sensitivities(build(), "cold.heat", accuracy=1e-2)[key] == approx(expected, rel=0.03)


def test_the_derivative_by_an_absorptivity_follows_the_uneven_light():
    key = "surfaces.wall3.absorptivity"
    expected = difference(cup(zones=6, sun=SUN), key, 0.2, lambda result: result.temperature["base"])
    assert enc.sensitivities(cup(sun=SUN), "base.temperature", accuracy=1e-2)[key] == approx(expected, rel=0.05)


STORES = FLOATING | {"capacity": 2e4, "initial_temperature": 300}
RUNS = {
    "steady state": {"cold": STORES},
    "no steady state": {"walls": FLOATING, "cold": STORES, "hot": STORES | {"power": 2000}},
    "cool-down": {"walls": FLOATING, "hot": STORES | {"initial_temperature": 700}},
    "late load": {"walls": FLOATING, "hot": STORES | {"power": enc.Table([(0, 0), (100, 2000)])}},
}


@pytest.mark.parametrize("keys", RUNS.values(), ids=RUNS)
def test_a_transient_is_judged_and_refined(keys):
    with pytest.warns(enc.EnclosureWarning, match="by which this run is judged, is rough"):
        enc.transient(duct(**keys), duration=3000)
    history = enc.transient(duct(**keys), duration=3000, accuracy=1e-2)
    fine = enc.transient(duct(zones=64, **keys), duration=3000, accuracy=False)
    assert history.converged
    for name in "hot", "cold":
        assert history.temperature[name][-1] == approx(fine.temperature[name][-1], abs=1)


def test_a_transient_ends_in_the_accurate_steady_state():
    model = duct(FLOATING, cold=STORES | {"power": -200})
    history = enc.transient(model, duration=1e6, accuracy=1e-2)
    assert history.temperature["cold"][-1] == approx(enc.solve(model, accuracy=1e-2).temperature["cold"], abs=0.01)
    assert history.imbalance < 1e-4


def test_the_loads_of_an_orbit_are_corrected_but_not_what_is_incident():
    orbit = enc.Orbit(altitude="400 km", positions=8, attitude="sun")
    plain, fine = (enc.absorbed_loads(cup(zones, orbit=orbit), accuracy=False, tol=1e-2) for zones in (None, 4))
    loads = enc.absorbed_loads(cup(orbit=orbit), accuracy=2e-2, tol=1e-2)
    assert loads.mean_absorbed["base"].solar == approx(fine.mean_absorbed["base"].solar, rel=0.01)
    assert loads.mean_absorbed["base"].planet_ir == approx(fine.mean_absorbed["base"].planet_ir, rel=0.05)
    assert list(loads.mean_incident["base"]) == approx(list(plain.mean_incident["base"]), abs=0.3)


def test_too_few_positions_are_named():
    with pytest.warns(enc.EnclosureWarning, match="did not reach.*the orbit's positions"):
        assert not enc.absorbed_loads(cup(orbit=enc.Orbit(altitude="400 km", positions=8)), accuracy=0.05).converged


def test_loads_need_no_steady_state():
    plate = enc.Surface("plate", enc.Rectangle((0, 0, 0), (1, 0, 0), (0, 1, 0)), emissivity=0, absorptivity=0.5)
    loads = enc.absorbed_loads(enc.Model([plate], sun=enc.Sun(direction=(0, 0, 1), flux=1000)))
    assert loads.mean_absorbed["plate"].solar == approx(500)
