"""The decks, GraphML and the table of conductors."""

import csv
import json
import re

import networkx as nx
import numpy as np
import pytest
import scenes
from helpers.builders import ROOT, load_scene, square
from helpers.decks import READERS
from helpers.references import ADJACENT, OPPOSITE, SIGMA
from helpers.shiny import banded_collector, collector
from helpers.showcase import NAMES, SPHERES_R, chain, craft, named, spheres
from pytest import approx

import enclosure as enc
from enclosure.io.export.cutoff import cut_off


@pytest.fixture(params=READERS)
def exported(request, tmp_path):
    def export(subject, **keys):
        enc.export(subject, path := tmp_path / f"deck.{request.param}", **keys)
        return READERS[request.param](path)

    return export


def rows_of(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.reader(file))


def test_concentric_spheres_have_one_conductor_and_no_space(exported):
    deck = exported(spheres())
    assert list(deck.radiative.values()) == approx([SPHERES_R], rel=1e-10)
    assert deck.solve() == approx([(300**4 + 500 / (SIGMA * SPHERES_R)) ** 0.25, 300], rel=1e-9)


@pytest.mark.parametrize(
    "model",
    [
        lambda: enc.load(ROOT / "examples/radiator.toml"),
        lambda: enc.load(ROOT / "examples/duct.toml"),
        lambda: craft(sun=enc.Sun((0.3, 0, 1))),
        lambda: craft(orbit=enc.Orbit(altitude=500e3, beta_deg=30, positions=12)),
        lambda: craft().with_values({"surfaces.plate.emissivity": [[100, 0.3], [400, 0.9]]}),
        chain,
        collector,
    ],
    ids=["zones", "duct", "sun", "orbit", "table", "no surfaces", "mirror, window and back"],
)
def test_another_solver_finds_the_same_temperatures_from_a_deck(model, exported):
    result = enc.solve(model(), tol=1e-2)
    deck, kelvin = exported(result), list(result.node_temperature.values())
    assert deck.solve()[: len(kelvin)] == approx(kelvin, rel=1e-8)
    assert list(deck.kelvin.values())[: len(kelvin)] == approx(kelvin, rel=1e-10)


@pytest.mark.parametrize("orbit", [None, {"altitude": 500e3, "beta_deg": 30, "positions": 4}])
def test_a_deck_of_bands_holds_at_the_solved_temperatures_and_says_so(orbit, exported, tmp_path):
    model = banded_collector()
    result = enc.solve(model.with_values({"sun": None, "orbit": orbit}) if orbit else model, tol=3e-2)
    with pytest.warns(enc.EnclosureWarning, match="band_edges.*ONLY at the temperatures of the steady state"):
        deck = exported(result)
    kelvin = list(result.node_temperature.values())
    assert deck.solve()[: len(kelvin)] == approx(kelvin, rel=1e-8)
    assert "band_edges" in next(tmp_path.glob("deck.*")).read_text()


def test_a_back_that_is_a_node_has_its_conductors_load_and_capacity(exported):
    back = {"emissivity": 0, "conductance": 3, "effective_emittance": 0.1, "power": 7, "capacity": 40}
    deck = exported(enc.Model([enc.Surface("wall", square(0, size=(2, 1)), 0, temperature=300, back=back)]))
    assert [*deck.linear.values(), *deck.radiative.values()] == approx([6, 0.2])
    assert (list(deck.capacity.values()), sum(deck.load.values())) == ([0, 40], 7)


@pytest.mark.parametrize("ending", ["vs3", "out"])
def test_view3d_files_name_the_optics_that_they_leave_out(ending, tmp_path):
    lost = "specularity of 'mirror' and the transmissivity of 'glass'.* emissivity by band of 'plate'"
    with pytest.warns(enc.EnclosureWarning, match=lost):
        enc.export(banded_collector(), tmp_path / f"a.{ending}", tol=3e-2)


def test_capacities_loads_and_conductors_are_the_models(exported):
    deck = exported(chain())
    assert list(deck.capacity.values()) == [50, 0, 0]
    assert [watts for watts in deck.load.values() if watts] == [10, 2]
    assert list(deck.linear.values()) == [2, 0.5]
    assert deck.solve() == approx([329, 324, 300])


def test_a_plain_geometry_gives_its_black_conductors(exported, tmp_path):
    deck = exported(load_scene(scenes.box(1), tmp_path), tol=1e-6)
    assert sorted(deck.radiative.values()) == approx([OPPOSITE] * 3 + [ADJACENT] * 12, abs=1e-6)
    assert not deck.held


def test_a_model_that_cannot_be_solved_still_has_conductors(exported):
    with pytest.warns(enc.EnclosureWarning, match="No steady state"):
        deck = exported(spheres().with_values({"surfaces.outer.temperature": None}))
    assert list(deck.radiative.values()) == approx([SPHERES_R], rel=1e-10)
    assert sum(deck.load.values()) == 500


def test_sigma_can_be_in_sindas_conductors(tmp_path):
    enc.export(spheres(), tmp_path / "a.sin", with_sigma=True)
    deck = READERS["sin"](tmp_path / "a.sin")
    assert deck.sigma == 1
    assert list(deck.radiative.values()) == approx([SIGMA * SPHERES_R], rel=1e-9, abs=0)


def test_the_cutoff_keeps_every_total_and_the_temperatures_nearly(exported):
    result = enc.solve(enc.load(ROOT / "examples/radiator.toml"))
    full, cut = exported(result), exported(result, cutoff=1e-3)
    assert len(cut.radiative) < len(full.radiative) / 2
    for node in full.kelvin:
        assert cut.total(node) == approx(full.total(node), rel=1e-10)
    assert cut.solve() == approx(full.solve(), abs=0.05)


@pytest.mark.parametrize("seed", range(12))
def test_the_cutoff_keeps_totals_on_awkward_networks(seed):
    rng = np.random.default_rng(seed)
    size = int(rng.integers(3, 40))
    between = 10.0 ** rng.uniform(-7, 0, (size, size)) * (rng.random((size, size)) < 0.7)
    if seed % 3 == 1:  # nearly all runs between two sets, such as facing plates
        between[: size // 2, : size // 2] *= 1e-6
        between[size // 2 :, size // 2 :] *= seed % 2 * 1e-6
    if seed % 3 == 2:  # a hub, and a node that sees nothing
        between[0] *= 1e4
        between[-1] = between[:, -1] = 0
    between = np.triu(between, 1) + np.triu(between, 1).T
    to_space, cutoff = rng.random(size) * (seed % 2), 10.0 ** rng.uniform(-3, -0.3)
    thinned = cut_off(between, to_space, cutoff)
    total = between.sum(axis=1) + to_space
    assert (thinned == thinned.T).all()
    assert thinned.sum(axis=1) == approx(between.sum(axis=1), rel=1e-11, abs=0)
    assert (thinned[between >= cutoff * np.minimum(total[:, None], total)] > 0).sum() == (
        (between > 0) & (between >= cutoff * np.minimum(total[:, None], total))
    ).sum()
    assert ((thinned == 0) | ((thinned >= between / 2) & (thinned <= between * 2))).all()


@pytest.mark.parametrize("seed", [0, 8])
def test_the_cutoff_thins_facing_facets_of_very_unlike_size(seed):
    rng = np.random.default_rng(seed)
    area, side = 10 ** rng.uniform(-6, 0, 120), rng.random(120) < 0.5
    facing = np.where(side[:, None] == side, 1e-3, 1)
    between = np.triu(np.outer(area, area) * 10 ** rng.uniform(-4, 0, (120, 120)) * facing, 1)
    between += between.T
    thinned = cut_off(between, area * 10 ** rng.uniform(-2, 1, 120), 1e-2)
    assert thinned.sum(axis=1) == approx(between.sum(axis=1), rel=1e-11, abs=0)
    assert np.count_nonzero(thinned) < between.size / 3


def test_names_are_harmless_in_the_decks_and_can_be_read_back(exported, tmp_path):
    deck = exported(named())
    text = next(tmp_path.glob("deck.*")).read_text()
    plain = exported(named(list("abcdefghi")))
    assert deck.radiative == plain.radiative
    spelled = re.findall(r'^[C#] Node (\d+) is (".*")$', re.sub(r"\n[C#]   ", "", text), re.MULTILINE)
    labels = {int(node): label for node, label in deck.label.items()} | {int(k): json.loads(s) for k, s in spelled}
    assert [labels[k] for k in range(1, 10)] == NAMES


def test_graphml_has_the_network_and_its_heat(tmp_path):
    enc.export(chain(), tmp_path / "a.graphml")
    graph = nx.read_graphml(tmp_path / "a.graphml")
    assert {(a, b): heat for a, b, heat in graph.edges(data="heat")} == approx(
        {("chip", "board"): 10, ("board", "wall"): 12}
    )
    assert graph.edges["chip", "board"]["conductance"] == 2
    chip = graph.nodes["chip"]
    assert (chip["temperature"], chip["capacity"], chip["power"], chip["held"]) == (approx(329), 50, 10, False)


def test_graphml_invents_no_heat_for_a_geometry(tmp_path):
    enc.export(load_scene(scenes.box(1), tmp_path), tmp_path / "a.graphml")
    graph = nx.read_graphml(tmp_path / "a.graphml")
    assert all(edge.keys() == {"conductance", "radiative"} for *_, edge in graph.edges(data=True))
    assert "temperature" not in graph.nodes["wall_xm"]


def test_names_stay_text_in_graphml_and_csv(tmp_path):
    result = enc.solve(named())
    enc.export(result, tmp_path / "a.graphml")
    assert list(nx.read_graphml(tmp_path / "a.graphml"))[:-1] == [
        name.replace("\n", "\\n").replace("\x07", "\\x07") for name in NAMES
    ]
    safe = {"'=1+1" if name == "=1+1" else name for name in NAMES}
    for format in "csv", "factors", "conductors":
        enc.export(result, tmp_path / "a.csv", format=format)
        header, *rows = rows_of(tmp_path / "a.csv")
        assert {row[0] for row in rows} == safe
        assert all(len(row) == len(header) and not row[1].startswith("=") for row in rows)


def test_tables(tmp_path):
    enc.export(spheres(), tmp_path / "a.csv", format="conductors")
    header, row = rows_of(tmp_path / "a.csv")
    assert header == ["from", "to", "conductance_W_K", "radiative_m2", "heat_W"]
    assert [*row[:2], *map(float, row[2:])] == ["inner", "outer", 0, approx(SPHERES_R), approx(500)]
    enc.export(chain(), tmp_path / "a.csv")
    assert [float(row[2]) for row in rows_of(tmp_path / "a.csv")[1:]] == approx([329, 324, 300])
    enc.export(enc.transient(chain(), duration=10, step=5), tmp_path / "a.csv")
    assert [float(row[0]) for row in rows_of(tmp_path / "a.csv")[1:]] == [0, 5, 10]
