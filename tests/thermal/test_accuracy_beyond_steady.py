"""An accurate model also holds away from its solved state: in time, in decks and in the tables of pairs."""

import csv

import pytest
from pytest import approx

import enclosure as enc
from enclosure.thermal.accuracy import fields

pytestmark = pytest.mark.estimates

SHINY = {"emissivity": 0.05}
RERADIATING = {"emissivity": 0.5, "isothermal": False}
HOT, COLD = {"temperature": 800}, {"temperature": 100}


def tube(port, wall, stage, length=0.5, rings=None, **keys):
    surfaces = [
        enc.Surface("port", enc.Disc(0.05), **port),
        enc.Surface("wall", enc.Cylinder(0.05, length, inward=True), zones=rings and (1, rings), **wall),
        enc.Surface("stage", enc.Disc(0.05, origin=(0, 0, length), axis=(0, 0, -1)), **stage),
    ]
    return enc.Model(surfaces, **keys)


def bake_out(rings=None):
    """All starts at 200 K and ends at 800 K, but the port is early."""
    early, late = (enc.Table([(0, 200), (start, 200), (start + 10, 800)]) for start in (1, 3000))
    nodes = {"mount": enc.Node(temperature=late)}
    stage = {"capacity": 100, "initial_temperature": 200}
    conductors = [enc.Conductor(("stage", "mount"), 0.3)]
    return tube(
        {"temperature": early}, SHINY | {"temperature": late}, stage, 0.5, rings, nodes=nodes, conductors=conductors
    )


def test_a_run_is_judged_by_the_states_that_it_passes_through():
    with pytest.warns(enc.EnclosureWarning, match=r"The state at \S+ s, by which this run is judged, is rough"):
        enc.transient(bake_out(), times=[2900])
    history = enc.transient(bake_out(), times=[2900], accuracy=3e-3)
    fine = enc.transient(bake_out(rings=100), times=[2900], accuracy=False)
    assert history.converged
    assert history.temperature["stage"][-1] == approx(fine.temperature["stage"][-1], rel=3e-3)


def test_a_run_with_a_reradiating_wall_ends_in_the_steady_state():
    history = enc.transient(
        tube(HOT, RERADIATING | {"capacity": 10}, COLD, 1.5, initial_temperature=300), duration=3e4, accuracy=0.02
    )
    fine = enc.solve(tube(HOT, RERADIATING, COLD, 1.5, rings=150), accuracy=False)
    assert history.heat["stage"][-1] == approx(fine.heat["stage"], rel=0.02)


def test_a_wall_that_is_warmer_at_one_end_keeps_its_own_heat_in_the_tables_of_pairs():
    result = enc.solve(tube(HOT, RERADIATING, COLD, 0.3), accuracy=3e-3)
    fine = enc.solve(tube(HOT, RERADIATING, COLD, 0.3, rings=100), accuracy=False)
    assert result.gebhart.matrix == approx(fine.gebhart.matrix, rel=0.03)
    assert result.heat_between.matrix == approx(fine.heat_between.matrix, rel=0.03)
    paths = {path.nodes: path.heat for path in result.paths("port")}
    assert paths["port", "stage"] == approx(fine.heat_between["port", "stage"], rel=0.03)


def radk(path):
    with path.open(encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if {row["from"], row["to"]} == {"port", "stage"}]
    return float(rows[0]["radiative_m2"])


@pytest.mark.parametrize("held", [{}, {"temperature": 300}], ids=["geometry", "at one temperature"])
def test_conductors_are_judged_although_no_heat_flows(held, tmp_path):
    model, path = tube(held, SHINY | held, held), tmp_path / "conductors.csv"
    with pytest.warns(enc.EnclosureWarning, match="conductances.* rough.*zones of 'wall'"):
        enc.export(model, path, format="conductors")
    enc.export(model, path, format="conductors", accuracy=3e-3)
    fine = enc.solve(tube(HOT, SHINY | HOT, HOT, rings=100), accuracy=False)
    assert radk(path) == approx(fine.conductance["port", "stage"], rel=0.02)


def test_rough_gebhart_factors_warn_although_the_solved_state_is_exact():
    result = enc.solve(tube(HOT, SHINY | HOT, HOT))
    with pytest.warns(enc.EnclosureWarning, match="Gebhart factors and radiative conductances are rough"):
        _ = result.gebhart


def test_a_correction_for_one_state_warns_where_it_is_used_for_others(monkeypatch, tmp_path):
    monkeypatch.setattr(fields, "_ALWAYS_FACTORED", 0)
    monkeypatch.setattr(fields, "_WORK_PER_CHORD", 0)
    result = enc.solve(tube(HOT, SHINY | COLD, COLD), accuracy=0.02)
    with pytest.warns(enc.EnclosureWarning, match="only at the solved temperatures.*The derivatives"):
        enc.sensitivities(result, "stage.heat")
    with pytest.warns(enc.EnclosureWarning, match="only at the solved temperatures.*The radiative conductors"):
        enc.export(result, tmp_path / "deck.sin")


def test_light_that_moves_across_coarse_zones_is_warned_of():
    surfaces = [
        enc.Surface("baffle", enc.Cylinder(0.1, 0.5, inward=True), emissivity=0.1, absorptivity=0.2, capacity=200),
        enc.Surface("base", enc.Disc(0.1), emissivity=0.9, absorptivity=0.9, capacity=20),
    ]
    model = enc.Model(surfaces, orbit=enc.Orbit(altitude="500 km", beta_deg=20, body_axis=(0, 0, -1)))
    with pytest.warns(enc.EnclosureWarning, match="only for the mean over the orbit.*zones of 'baffle'"):
        enc.absorbed_loads(model, accuracy=0.02)


def test_a_thermostat_holds_the_mean_temperature_of_a_wall():
    heaters = {"trace": enc.Heater("wall", 200, on_below=680, off_above=690)}
    result = enc.solve(tube(HOT, RERADIATING, COLD, 0.3, heaters=heaters), accuracy=0.01)
    fine = enc.solve(tube(HOT, RERADIATING, COLD, 0.3, rings=100, heaters=heaters), accuracy=False)
    assert result.heat["wall"] == approx(fine.heat["wall"], rel=0.01)


def test_the_bars_allow_for_a_heater_that_is_really_on():
    def heated(rings=None):
        heaters = {"stage": enc.Heater("stage", 50, on_below=500, off_above=501)}
        return tube(HOT, COLD | {"emissivity": 0.1}, {}, 1.0, rings, heaters=heaters)

    with pytest.warns(enc.EnclosureWarning, match="rough"):
        result = enc.solve(heated())
    exact = enc.solve(heated(rings=100), accuracy=False).heat["stage"]
    assert result.heater_power["stage"] == 0 < exact <= result.error.heat["stage"]
