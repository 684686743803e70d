import pickle

import pytest
from pytest import approx

import enclosure as enc

DISC = enc.Disc(1)
BOX = enc.Box((1, 1, 1))
NODES = {"battery": {"capacity": 5}}


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: enc.Model(nodes={"tank": {"capacity": -1}}), "^nodes.tank.capacity is -1 J/K, but cannot be negative"),
        (lambda: enc.Surface("a", DISC, capacity="-2 kJ/K"), "^surfaces.a.capacity is -2000 J/K"),
        (lambda: enc.Model(nodes={"n": {"power": 1, "temperature": 1}}), "nodes.n has both temperature and power"),
        (lambda: enc.Model(nodes={"n": {"capcity": 1}}), "nodes.n.capcity .* Did you mean 'capacity'"),
        (lambda: enc.Model([enc.Surface("a", DISC)], nodes={"a": {}}), "nodes.a has the name of a surface"),
        (lambda: enc.Model(nodes=NODES, conductors={"between": ["a", "b"]}), "double brackets"),
        (
            lambda: enc.Model(nodes=NODES, conductors=[enc.Conductor(("batery", "space"), 1)]),
            "conductors.0.between names 'batery'.* Did you mean 'battery'",
        ),
        (lambda: enc.Conductor(("a", "b")), "needs a conductance"),
        (lambda: enc.Conductor(("a", "a"), 1), "at both ends"),
        (lambda: enc.Conductor(("a", "b"), "3 W"), "not a conductance"),
        (lambda: enc.Conductor(("a", "b"), edge="umin"), "Did you mean 'u_min'"),
        (lambda: enc.Heater("a", 5, on_below=280), "off_above is missing"),
        (lambda: enc.Heater("a", 5, on_below=280, off_above=270), "must be higher than on_below"),
        (lambda: enc.Surface("a", DISC, conductivity=5), "surfaces.a.thickness is missing"),
        (lambda: enc.Surface("a", DISC, node="n", isothermal=False), "surfaces.a.node gives all zones one"),
        (lambda: enc.Surface("a", DISC, absorptivity=20), "For 20 %, write 0.2"),
        (lambda: enc.Surface("a", DISC, coating="glod"), "surfaces.a.coating .* Did you mean 'gold'"),
        (lambda: enc.Surface("a", DISC, blanket=True), "effective emittance"),
        (lambda: enc.Surface("a", DISC, power=[1, 2]), "surfaces.a.power must be a number, or a list of pairs"),
        (lambda: enc.Surface("a", DISC, power=[(5, 1), (2, 1)]), "surfaces.a.power.1 is at 2, after one at 5"),
        (lambda: enc.Surface("a", DISC, power={"points": [(9, 1)], "period": 5}), "power.period is 5 s"),
        (lambda: enc.Surface("a", DISC, emissivity=[(100, 0.5), (200, 1.5)]), "emissivity.1 is 1.5, outside"),
        (lambda: enc.Surface("a", DISC, emissivity=[(100, 0.5), (100, 0.6)]), "cannot repeat or jump"),
        (lambda: enc.Model(nodes=NODES, sun={"direction": (0, 0, 1)}, orbit={"altitude": 4e5}), "both given"),
        (lambda: enc.Model(nodes=NODES, cases={"hot": {}}).case("hott"), "Did you mean 'hot'"),
        (
            lambda: enc.Model(nodes=NODES, cases={"hot": {"nodes.batery.power": 1}}).case("hot"),
            "In the case 'hot', nodes.batery is not a node of this model. Did you mean 'battery'",
        ),
    ],
)
def test_bad_input_says_where_and_what(make, message):
    with pytest.raises(enc.ModelError, match=message):
        make()


def test_a_misspelt_node_is_remarked_on():
    with pytest.warns(enc.EnclosureWarning, match="'a' is alone in its node 'batery'. Did you mean 'battery'"):
        enc.Model([enc.Surface("a", DISC, node="batery")], nodes=NODES)


def test_finishes_are_inherited_and_overridden():
    parts = {
        "xm": {"emissivity": 0.5},
        "xp": {"coating": "black_paint", "back": {"emissivity": 0.3}},
        "ym": {"back": True},
    }
    model = enc.Model([enc.Surface("box", BOX, coating="gold", parts=parts), enc.Surface("grey", DISC, 0.6)])
    optics = {side.name: (side.absorptivity, side.emissivity) for side in model._sides}
    assert optics["box.zp"] == optics["box.ym.back"] == (0.25, 0.04)
    assert optics["box.xm"] == (0.25, 0.5)
    assert optics["box.xp"] == (0.95, 0.9)
    assert optics["box.xp.back"] == (0.3, 0.3)
    assert optics["grey"] == (0.6, 0.6)
    assert model.with_values({"surfaces.box.coating": "black_epoxy"}).surfaces[0].emissivity == 0.85
    assert model.with_values({"surfaces.box.coating": None}).surfaces[0].emissivity == 1


def test_a_capacity_is_shared_by_area_among_the_parts_that_state_none():
    parts = {"zp": {"power": 0}, "zm": {"capacity": 7}}
    graph = enc.solve(enc.Model([enc.Surface("box", enc.Box((1, 1, 2)), capacity=90, parts=parts)])).graph
    assert dict(graph.nodes(data="capacity")) == approx({"box": 87, "box.zp": 10, "space": 0})


@pytest.mark.parametrize(
    ("table", "mean"),
    [
        ([(-10, 0), (10, 8)], 4),
        (enc.Table([(10, 8), (20, 0)], period=40, steps=True), 2),
        (enc.Table([(0, 0), (10, 8), (10, 0)], period=40), 1),
    ],
)
def test_a_steady_state_takes_the_mean_of_a_table_that_repeats(table, mean):
    model = enc.Model(nodes={"n": {"power": table}}, conductors=[enc.Conductor(("n", "space"), 1)])
    assert enc.solve(model).conductor_heat == approx((mean,))


def test_cases_and_networks_from_a_file(tmp_path):
    (tmp_path / "model.toml").write_text("""
        nodes."a.b" = { capacity = "1 kJ/K", power = 3 }
        conductors = [
            { between = ["a.b", "space"], radiative = "20 cm^2" }, { between = ["a.b", "space"], conductance = 1 }
        ]
        heaters.h = { node = "a.b", power = 2, on_below = "0 degC", off_above = "5 degC" }
        [cases.odd]
        nodes."a.b".power = { points = [[0, 1], ["1 min", "2 kW"]], period = "2 min" }
        conductors.0.radiative = 1
        conductors.1 = "none"
        heaters.h = "none"
        "nodes.extra" = { temperature = 4 }
    """)
    model = pickle.loads(pickle.dumps(enc.load(tmp_path / "model.toml")))
    assert model.with_values({"heaters.h.power": 9}).heaters["h"] == enc.Heater(
        "a.b", 9, on_below=273.15, off_above=278.15
    )
    power = enc.Table([(0, 1), (60, 2000)], period=120)
    expected = enc.Model(
        nodes={"a.b": enc.Node(capacity=1000, power=power), "extra": enc.Node(temperature=4)},
        conductors=[enc.Conductor(("a.b", "space"), radiative=1)],
    )
    assert {model.case("odd")} == {expected}


@pytest.mark.parametrize("unit", ["W/m{}K", "W/m{}/K", "W/m{} K", "W/m{}\u00b7K", "W/(m{} K)", "W/m{}/degC"])
def test_units_as_engineers_write_them(unit):
    assert enc.Surface("a", DISC, conductivity=f"7 {unit.format('')}", thickness=1).conductivity == approx(7)
    for square in "2", "^2", "\u00b2":
        assert enc.Convection("air", f"7 {unit.format(square)}").coefficient == approx(7)
