"""Steady states of networks."""

import pickle

import networkx as nx
import numpy as np
import pytest
from helpers.builders import pair, square
from helpers.networks import COLD, craft, five_nodes, lump
from helpers.references import OPPOSITE, SIGMA
from pytest import approx
from scipy.optimize import brentq

import enclosure as enc
from enclosure.thermal.radiation import exchange
from enclosure.thermal.steady import linear, newton

FIVE_STEADY = [132.38706, 306.56526, 111.78443, 200.32387]


def test_bar_with_a_radiating_end():
    """NAFEMS T2. The recomputed value takes sigma as 5.67e-8."""
    end = enc.Surface("end", square(0), emissivity=0.98 * 5.67e-8 / SIGMA)
    model = enc.Model(
        [end],
        nodes={"root": enc.Node(temperature=1000)},
        conductors=[enc.Conductor(("root", "end"), 55.6 / 0.1)],
        space={"temperature": 300},
    )
    result = enc.solve(model)
    assert result.temperature["end"] == approx(927.0076, abs=1e-4)
    assert result.supplied["root"] == approx(result.conductor_heat[0]) == approx(556 * (1000 - 927.0076), rel=1e-6)


@pytest.mark.parametrize("start", [0, 3, 273.15, 3000])
def test_five_nodes_from_any_start(start):
    result = enc.solve(five_nodes(start))
    assert list(result.node_temperature.values()) == approx(FIVE_STEADY, abs=1e-4)
    assert abs(result.balance) < 1e-9 * 500


def random_network(seed):
    """Built backward from temperatures that are known, with conductances over many decades and a wild start."""
    rng = np.random.default_rng(seed)
    count = int(rng.integers(2, 25))
    kelvin = 10 ** rng.uniform(*np.sort(rng.uniform(0.5, 3.47, 2)), count)
    ends = [(k, int(rng.integers(k))) for k in range(1, count)]
    ends += [tuple(rng.choice(count, 2, replace=False)) for _ in range(rng.integers(count))]
    power, conductors = np.zeros(count), []
    for a, b in ends:
        value = 10 ** rng.uniform(-3, 2)
        key, flow = ("conductance", kelvin[a] - kelvin[b])
        if rng.random() < 0.6:
            key, flow = "radiative", SIGMA * (kelvin[a] ** 4 - kelvin[b] ** 4)
        conductors.append({"between": (f"n{a}", f"n{b}"), key: value})
        power[[a, b]] += value * flow, -value * flow
    starts = rng.choice([3, 3000, 10 ** rng.uniform(0.48, 3.47)], count)
    nodes = {
        f"n{k}": {"temperature": kelvin[k]} if power[k] < 0 else {"power": power[k], "initial_temperature": starts[k]}
        for k in range(count)
    }
    return enc.Model(nodes=nodes, conductors=conductors), kelvin


def test_random_networks_converge_from_3_to_3000_kelvin():
    for seed in range(40):
        model, kelvin = random_network(seed)
        assert list(enc.solve(model).node_temperature.values()) == approx(kelvin, rel=1e-6), seed


def test_the_jacobian_is_exact_and_its_iteration_agrees(monkeypatch):
    result = enc.solve(craft(sun={"direction": (1, 0.3, 1)}, **{"space": {"temperature": 100}}))
    balance, drive = result._problem.balance, result._boundary
    kelvin = np.linspace(255, 285, balance.size)
    state = balance.state(kelvin, drive.direct, drive.time)

    def residual(kelvin):
        return balance.residual(balance.state(kelvin, drive.direct, drive.time), drive, np.zeros(0))

    differences = np.transpose(
        [(residual(kelvin + h) - residual(kelvin - h)) / 2e-3 for h in 1e-3 * np.eye(len(kelvin))]
    )
    assert balance.jacobian(state) == approx(differences, abs=1e-8)
    monkeypatch.setattr(linear, "_DENSE_UP_TO", 0)
    iterated, right = linear.Linearised(balance, state, kelvin > 0), np.cos(kelvin)
    assert iterated.solve(right) == approx(np.linalg.solve(differences, right), rel=1e-6)
    assert iterated.solve(right, transposed=True) == approx(np.linalg.solve(differences.T, right), rel=1e-6)
    assert not iterated.dense


@pytest.mark.parametrize(
    "environment", [{}, {"sun": {"direction": (1, 1, 1)}}, {"orbit": {"altitude": 5e5, "positions": 8}}]
)
def test_energy_balances(environment):
    result = enc.solve(craft(**environment), tol=1e-2)
    entering = 120 + sum(result.sunlight.values())
    assert -result.space_heat == approx(entering, rel=1e-10)
    assert abs(result.balance) < 1e-10 * entering
    graph = result.graph
    assert nx.is_directed_acyclic_graph(graph)
    for name in result.node_temperature:
        gains = sum(graph.nodes[name][key] for key in ("power", "sunlight", "planet_ir", "heater", "supplied"))
        assert graph.out_degree(name, "heat") - graph.in_degree(name, "heat") == approx(gains, abs=1e-9 * entering)
    between = result.heat_between
    assert between.matrix.sum(axis=1) + list(between.space.values()) == approx(list(result.heat.values()), abs=1e-8)


def test_with_the_sun_off_all_settles_at_the_temperature_of_planet_and_space():
    orbit = {"altitude": 4e5, "solar_flux": 0, "planet": {"temperature": 260}, "positions": 8}
    model = craft(orbit=orbit, space={"temperature": 260}, initial_temperature=400)
    model = model.with_values({"surfaces.bus.power": 0, "nodes.battery.power": 0})
    assert list(enc.solve(model, tol=1e-2).node_temperature.values()) == approx([260] * 11, abs=1e-8)
    history = enc.periodic(model, tol=1e-2)
    assert [*history.minimum.values(), *history.maximum.values()] == approx([260] * 22, abs=1e-6)
    assert history.imbalance < 1e-5


def test_large_networks_iterate_to_the_same_answer(monkeypatch):
    room = enc.Box((1, 1, 1), inward=True)
    parts = {"zm": {"temperature": 77}, "zp": {"power": 40}}
    walls = enc.Surface("room", room, 0.05, zones=(4, 4), conductivity=15, thickness=1e-3, parts=parts)
    model = enc.Model([walls, enc.Surface("cell", enc.Box((1, 1, 1), (2, 0, 0), inward=True), temperature=9)])
    factored = enc.solve(model, solver="gebhart")
    monkeypatch.setattr(linear, "_DENSE_UP_TO", 0)
    monkeypatch.setattr(exchange, "_MOST_SMALL", 0)
    monkeypatch.setattr(exchange, "_MOST_UNFLOODED", 10)
    monkeypatch.setattr(exchange, "_known_cavities", {})
    iterated = enc.solve(model)
    assert iterated.zones.temperature == approx(factored.zones.temperature, rel=1e-10)
    assert iterated.enclosures == factored.enclosures
    assert len(iterated.enclosures) == 2
    assert sum(iterated.supplied.values()) == approx(-40, rel=1e-10)


def test_a_blanket_is_in_series_with_its_outer_layer():
    plate = enc.Surface("plate", square(0, size=(2, 1)), emissivity=0.6, blanket=0.02, power=10)
    result = enc.solve(enc.Model([plate], space=COLD))
    assert result.node_temperature["plate"] == approx((5 / SIGMA * (1 / 0.02 + 1 / 0.6)) ** 0.25)
    assert result.temperature["plate"] == result.node_temperature["plate.blanket"] == approx((5 / SIGMA / 0.6) ** 0.25)


def test_convection_from_both_sides():
    front, back = ({"fluid": "air", "coefficient": h} for h in (10, 3))
    plate = enc.Surface(
        "plate", square(0, size=(2, 1)), 0.9, convection=front, back={"emissivity": 0, "convection": back}, power=900
    )
    result = enc.solve(enc.Model([plate], nodes={"air": {"temperature": 290}}, space={"temperature": 280}))
    expected = brentq(lambda t: 26 * (t - 290) + 1.8 * SIGMA * (t**4 - 280**4) - 900, 200, 500)
    assert result.temperature["plate"] == approx(expected)
    assert result.supplied["air"] == approx(-26 * (expected - 290))


@pytest.mark.parametrize("start", [3, 3000])
@pytest.mark.parametrize("power", [20, 200, 900])
def test_a_steep_emissivity_table(start, power):
    points = np.array([[280, 0.05], [283, 0.9]])
    louvre = enc.Surface("louvre", square(0), points, power=power, initial_temperature=start)
    expected = brentq(lambda t: np.interp(t, *points.T) * SIGMA * t**4 - power, 1, 1000)
    result = enc.solve(enc.Model([louvre], space=COLD))
    assert result.temperature["louvre"] == approx(expected)
    assert result.conductance.space["louvre"] == approx(np.interp(expected, *points.T))


def test_surfaces_that_join_a_node_add_their_loads():
    keys = {"node": "frame", "power": 50}
    model = enc.Model(pair(1, keys, keys), nodes={"frame": {"power": 20}}, space=COLD)
    expected = (120 / (2 * SIGMA * (1 - OPPOSITE))) ** 0.25
    assert dict(enc.solve(model, tol=1e-8).node_temperature) == approx({"frame": expected})
    joined = enc.Model(pair(1, {"power": 120}, {"node": "lower"}), space=COLD)
    assert dict(enc.solve(joined, tol=1e-8).node_temperature) == approx({"lower": expected})


@pytest.mark.parametrize(
    ("sink", "kelvin", "powers"), [(290, 290, [0, 0]), (270, 280, [20, 0]), (250, 275, [30, 20]), (200, 235, [30, 40])]
)
def test_thermostats_give_the_least_power_that_holds_them(sink, kelvin, powers):
    heaters = {
        "main": enc.Heater("lump", 30, on_below=280, off_above=285),
        "spare": enc.Heater("lump", 40, on_below=275, off_above=279),
    }
    result = enc.solve(lump(sink=sink, heaters=heaters))
    assert result.node_temperature["lump"] == approx(kelvin)
    assert list(result.heater_power.values()) == approx(powers)


def test_paths_from_a_source_to_its_sinks():
    links = [
        ("chip", "board", 4),
        ("board", "frame", 3),
        ("board", "air", 1),
        ("chip", "air", 2),
        ("other", "board", 1),
    ]
    nodes = {
        "chip": {"power": 40},
        "other": {"power": 8},
        "board": {},
        "frame": {"temperature": 300},
        "air": {"temperature": 300},
    }
    result = enc.solve(enc.Model(nodes=nodes, conductors=[enc.Conductor(link[:2], link[2]) for link in links]))
    # The chip is 11 K above the sinks, and the board 6.5 K.
    assert [(path.nodes, path.heat, path.share) for path in result.paths("chip")] == [
        (("chip", "air"), approx(22), approx(0.55)),
        (("chip", "board", "frame"), approx(13.5), approx(13.5 / 40)),
        (("chip", "board", "air"), approx(4.5), approx(4.5 / 40)),
    ]
    assert result.graph["board"]["frame"] == approx({"heat": 19.5, "conductance": 3, "radiative": 0})
    assert len(pickle.loads(pickle.dumps(result)).paths("chip", 2)) == 2


def test_rejection_and_sink_temperature_in_sunlight():
    plate = enc.Surface("plate", square(0, size=(2, 1)), 0.8, absorptivity=0.2, temperature=300)
    figures = enc.solve(enc.Model([plate], sun={"direction": (0, 3, 4), "flux": 1000}, space=COLD)).radiator("plate")
    assert figures.rejection == approx(0.8 * SIGMA * 300**4 - 160) == figures.rejected / 2
    assert figures.sink_temperature == approx((160 / 0.8 / SIGMA) ** 0.25)
    assert figures.fin_efficiency == approx(1)


def test_what_nothing_warms_is_at_absolute_zero():
    sheet = enc.Surface("sheet", square(0), zones=4, conductivity=200, thickness=0.01)
    assert enc.solve(enc.Model([sheet], space=COLD)).temperature["sheet"] == 0


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (lump().with_values({"nodes.stray": {"power": 1}}), "No temperature anchors 'stray'"),
        (lump(conductance=0), "No temperature anchors 'lump'"),
        (lump(power=-401), "No temperature above 0 K meets the load on 'lump'"),
        (five_nodes().with_values({"nodes.c.power": -40}), "No temperature above 0 K meets the load on 'c':"),
        (lump(heaters={"h": enc.Heater("sink", 1, on_below=1, off_above=2)}), "heaters.h has a given temperature"),
        (
            enc.Model(pair(1, {"node": "n", "temperature": 300}, {"node": "n", "temperature": 301})),
            "'lower' and 'upper' share a node",
        ),
        (
            enc.Model([enc.Surface("a", enc.Box((1, 1, 1)))], conductors=[enc.Conductor(("a.xm", "a.xp"), 1)]),
            r"conductors.0 between \['a.xm', 'a.xp'\] .* Both ends are one node",
        ),
        (enc.Model(pair(), conductors=[enc.Conductor(("lower[1]", "upper"), 1)]), "run from 0 to 0"),
        (enc.Model(pair(), conductors=[enc.Conductor(("lower", "upper"), edge="rim")]), "must have a conductivity"),
    ],
)
def test_what_cannot_be_solved_is_named(model, message):
    with pytest.raises(enc.ModelError, match=message):
        enc.solve(model)


def test_a_solve_that_does_not_converge_says_where(monkeypatch):
    monkeypatch.setattr(newton, "MOST_STEPS", 2)
    with pytest.raises(enc.ConvergenceError, match=r"did not converge in 2 steps. Most out of balance: 'b' \("):
        enc.solve(five_nodes(3))


def test_cases_side_by_side():
    heater = enc.Heater("lump", 100, on_below=250, off_above=255)
    cases = {"hot": {"nodes": {"lump": {"power": 140}}}, "cold": {"nodes.sink.temperature": 220}}
    both = enc.run_cases(lump(heaters={"h": heater}).with_values({"cases": cases}))
    assert both["hot"].node_temperature["lump"] == approx(270)
    assert both.nodes["lump"] == {"hot": approx((270, 270, 0, None)), "cold": approx((250, 250, 60, None))}
