"""Backs that are nodes of their own, joined to their fronts per area."""

import numpy as np
import pytest
from helpers.builders import square
from helpers.networks import COLD
from helpers.references import SIGMA
from helpers.shiny import layers
from pytest import approx
from scipy.optimize import brentq

import enclosure as enc


def sheet(back, shape=None, **keys):
    return enc.Surface("sheet", shape or square(0, size=(2, 1)), back=back, **keys)


@pytest.mark.parametrize("solver", ["radiosity", "gebhart"])
@pytest.mark.parametrize(("conductance", "emittance"), [(5, None), (None, 0.05), (2, 0.1)])
def test_a_wall_between_two_spheres_is_three_resistances(conductance, emittance, solver):
    back = {"emissivity": 0.3, "conductance": conductance, "effective_emittance": emittance}
    surfaces = [
        enc.Surface("core", enc.Sphere(1), 0.8, temperature=600),
        sheet(back, enc.Sphere(2), emissivity=0.6),
        enc.Surface("case", enc.Sphere(4, inward=True), 0.5, temperature=300),
    ]
    result = enc.solve(enc.Model(surfaces, closed=True), solver=solver)
    core, wall, case = 4 * np.pi * np.array([1, 4, 16])

    def faces(heat):
        inner = SIGMA * 600**4 - heat * (1 / (0.8 * core) + (1 / 0.3 - 1) / wall)
        outer = SIGMA * 300**4 + heat * (1 / (0.6 * wall) + (1 / 0.5 - 1) / case)
        return (inner / SIGMA) ** 0.25, (outer / SIGMA) ** 0.25

    def excess(heat):
        inner, outer = faces(heat)
        return wall * ((conductance or 0) * (inner - outer) + (emittance or 0) * SIGMA * (inner**4 - outer**4)) - heat

    heat = brentq(excess, 0, 40_000)
    assert result.heat["core"] == approx(heat, rel=1e-8)
    assert (result.temperature["sheet.back"], result.temperature["sheet"]) == approx(faces(heat), rel=1e-8)
    assert result.node_temperature["sheet.back"] == result.temperature["sheet.back"]


def skins(front, back, **network):
    """A sheet under a hot plate, first with a back of its own, and then as two surfaces and a conductor."""
    lamp = enc.Surface("lamp", square(0.5, up=False), 0.9, temperature=500)
    network |= {
        "nodes": {"air": {"temperature": 280}, "box": {"power": 30, "capacity": 50}},
        "initial_temperature": 290,
    }
    conductors = network.pop("conductors", [])
    whole = sheet(back | {"conductance": 3, "effective_emittance": 0.05}, **front)
    zoning = {"zones": front["zones"], "isothermal": whole.isothermal}
    apart = [sheet(None, **front), enc.Surface("sheet.back", square(0, up=False, size=(2, 1)), **back, **zoning)]
    joint = enc.Conductor(("sheet", "sheet.back"), 3 * 2, radiative=0.05 * 2)
    return (
        enc.Model([lamp, whole], conductors=conductors, **network),
        enc.Model([lamp, *apart], conductors=[*conductors, joint], **network),
    )


@pytest.mark.parametrize(
    "front", [{}, {"isothermal": False, "blanket": 0.2}, {"conductivity": 50, "thickness": 2e-3, "power": 20}]
)
def test_it_equals_two_surfaces_with_a_conductor(front):
    back = {"emissivity": 0.4, "blanket": 0.1, "convection": {"fluid": "air", "coefficient": 4}, "heat_flux": 25}
    models = skins(
        {"emissivity": 0.7, "zones": (4, 1), "capacity": 900} | front,
        back | {"capacity": 300, "initial_temperature": 250},
        conductors=[enc.Conductor(("box", "sheet.back"), 2)],
        heaters={"patch": enc.Heater("sheet.back", 40, on_below=900, off_above=901)},
    )
    whole, apart = (enc.solve(model) for model in models)
    assert dict(whole.node_temperature) == approx(dict(apart.node_temperature), rel=1e-5)
    assert dict(whole.heat) == approx(dict(apart.heat), rel=1e-4)
    whole, apart = (enc.transient(model, duration=60, step=60) for model in models)
    for name, kelvin in apart.node_temperature.items():
        assert whole.node_temperature[name] == approx(kelvin, rel=1e-5)


def test_a_back_with_a_capacity_relaxes_toward_its_front():
    back = {"emissivity": 0, "conductance": 4, "capacity": 800, "initial_temperature": 200}
    history = enc.transient(enc.Model([sheet(back, temperature=300, capacity=5000)]), duration=200, step=50)
    assert history.temperature["sheet.back"] == approx(300 - 100 * np.exp(-history.times * 4 * 2 / 800), rel=1e-4)


def test_a_back_may_be_held_or_join_a_node():
    held = enc.solve(
        enc.Model([sheet({"conductance": 4, "emissivity": 0, "temperature": 300}, emissivity=0, power=80)])
    )
    assert (held.temperature["sheet"], held.supplied["sheet.back"]) == approx((310, -80))
    surface = sheet({"conductance": 4, "emissivity": 0, "node": "pipe"}, emissivity=0, power=80)
    joined = enc.solve(enc.Model([surface], nodes={"pipe": {"temperature": 300}}))
    assert (joined.temperature["sheet"], joined.supplied["pipe"]) == approx((310, -80))


@pytest.mark.parametrize(("back", "node"), [(True, "sheet"), ({"conductance": 4}, "sheet.back")])
def test_a_surface_that_joins_a_back_joins_the_node_that_it_lies_on(back, node):
    tab = enc.Surface("tab", square(0, low=(5, 0)), node="sheet.back")
    result = enc.solve(enc.Model([sheet(back, power=100), tab]))
    assert result.temperature["tab"] == result.node_temperature[node] > 100


def test_each_face_of_a_window_absorbs_and_emits_for_itself():
    pane = {"emissivity": 0.3, "transmissivity": 0.6, "specularity": 1, "back": {"effective_emittance": 0.2}}
    result = enc.solve(layers({"temperature": 500}, {"temperature": 300}, pane), tol=3e-3)
    # What is let through goes straight on, and the rest meets three resistances.
    assert result.heat["lower"] == approx(SIGMA * (500**4 - 300**4) * (0.6 + 1 / (2 / 0.3 + 1 / 0.2)), rel=3e-3)


def test_the_parts_of_a_box_share_the_load_and_capacity_of_its_back():
    back = {"emissivity": 0.5, "conductance": 2, "power": 120, "capacity": 600}
    result = enc.solve(enc.Model([sheet(back, enc.Box(1), emissivity=1, capacity=50)], space=COLD))
    outside = (120 / 6 / SIGMA) ** 0.25
    assert dict(result.node_temperature) == approx({"sheet": outside, "sheet.back": outside + 10})
    assert [result.graph.nodes[name]["capacity"] for name in ("sheet", "sheet.back")] == approx([50, 600])


@pytest.mark.filterwarnings("ignore:Covered area is inactive")
@pytest.mark.parametrize("covered", ["sheet", "sheet.back"])
def test_heat_crosses_where_only_one_side_is_hidden(covered):
    block = enc.Box(1, (0, 0, 0 if covered == "sheet" else -1))
    surface = sheet({"conductance": 4, "temperature": 300}, temperature=310, emissivity=0, zones=(2, 1))
    result = enc.solve(enc.Model([surface, enc.Surface("block", block, temperature=300)]))
    assert result.supplied["sheet"] == approx(4 * 2 * 10)


@pytest.mark.filterwarnings("ignore:Covered area is inactive")
def test_area_that_is_hidden_on_both_sides_does_not_count_unless_all_is():
    surface = sheet({"conductance": 4, "temperature": 300}, temperature=310, emissivity=0, zones=(2, 1))

    def supplied(length):
        jaws = [enc.Surface(f"jaw{z}", enc.Box((length, 1, 1), (0, 0, z)), temperature=300) for z in (-1, 0)]
        return enc.solve(enc.Model([surface, *jaws])).supplied["sheet"]

    with pytest.warns(enc.EnclosureWarning, match="'sheet.back' is joined to its front over 1 m.2 of 2 m.2"):
        assert supplied(1) == approx(4 * 1 * 10)
    assert supplied(2) == approx(4 * 2 * 10)


def test_no_heat_crosses_at_a_hole():
    shape = enc.Rectangle(u=(2, 0, 0), v=(0, 1, 0), cut=[{"shape": "sphere", "radius": 0.2, "origin": (1, 0.5, 0)}])
    result = enc.solve(enc.Model([sheet({"conductance": 4, "temperature": 300}, shape, temperature=310, emissivity=0)]))
    assert result.supplied["sheet"] == approx(4 * (2 - np.pi * 0.2**2) * 10)


def test_only_the_front_has_edges():
    surface = sheet({"conductance": 4}, conductivity=100, thickness=1e-3, zones=(2, 1))
    conductor = enc.Conductor(("root", "sheet.back"), edge="u_min")
    with pytest.raises(enc.ModelError, match=r"'sheet.back' has nodes of its own.*Name the front"):
        enc.solve(enc.Model([surface], nodes={"root": {"temperature": 300}}, conductors=[conductor]))
