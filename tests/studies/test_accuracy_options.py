"""The accuracy reaches every analysis, and a study estimates errors only where somebody sees them."""

import json
from pathlib import Path

import pytest
from helpers.builders import pair
from typer.testing import CliRunner

import enclosure as enc
from enclosure.cli.app import app
from enclosure.thermal.steady import solve

MODEL = enc.Model(pair(lower={"emissivity": 0.8, "power": 100}, upper={"emissivity": 0.5, "temperature": 400}))
POWER = "surfaces.lower.power"
PLATE = '[surfaces.plate]\nshape = "disc"\nradius = 1\npower = 100\n'
FIN = """
nodes.root.temperature = 300
conductors = [{ between = ["root", "fin"], conductance = 100, edge = [[0, 0, 0], [0, 1, 0]] }]

[surfaces.fin]
shape = "rectangle"
u = [1, 0, 0]
v = [0, 1, 0]
conductivity = 200
thickness = 1e-3
zones = [2, 1]
"""
COMMANDS = [
    "solve",
    "transient --duration 1",
    "transient --periodic --set orbit.altitude=400km",
    "orbit --set orbit.altitude=400km",
    "orbit --loads-only --set orbit.altitude=400km",
    "sweep --vary surfaces.plate.power=100,200",
    "size --vary surfaces.plate.power=0:5000 --target plate.temperature=300",
    "report",
    "export -o out.sin",
]

pytestmark = pytest.mark.estimates


class Reached(BaseException):
    """This ends an analysis at its start. A study would catch an ordinary exception."""


@pytest.fixture
def asked(monkeypatch):
    """List the accuracy that each run is asked for."""
    seen = []
    check = solve._check

    def recording(model, factors, options):
        seen.append(options.accuracy_for(model))
        check(model, factors, options)

    monkeypatch.setattr(solve, "_check", recording)
    return seen


@pytest.mark.parametrize("command", COMMANDS)
@pytest.mark.parametrize("options", ["--accuracy 2% --set accuracy=0.5", "--set accuracy=0.02"])
def test_every_command_passes_it_on(command, options, tmp_path, monkeypatch):
    def stop(model, factors, options):
        raise Reached(options.accuracy_for(model))

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(solve, "_check", stop)
    Path("plate.toml").write_text(PLATE)
    with pytest.raises(Reached, match=r"^0\.02$"):
        CliRunner().invoke(app, f"{command} plate.toml {options}".split(), catch_exceptions=False)


@pytest.mark.filterwarnings("ignore::enclosure.EnclosureWarning")
def test_size_estimates_only_the_design_that_it_finds(asked):
    outputs = {"has_errors": lambda result: result.error is not None}
    point = enc.size(MODEL, {POWER: (0, 1000)}, {"lower.temperature": 300}, outputs=outputs)
    assert len(asked) > 3
    assert asked == [False] * (len(asked) - 1) + [None]
    assert point["lower.temperature"] == pytest.approx(300, rel=1e-8)
    assert "has_errors" in point.outputs


def test_a_journal_of_another_accuracy_is_not_resumed(asked, tmp_path):
    journal = tmp_path / "study.journal"
    for _ in range(2):
        enc.sweep(MODEL, {POWER: [100]}, journal=journal, accuracy=False)
    with pytest.warns(enc.EnclosureWarning, match="other settings"):
        enc.sweep(MODEL, {POWER: [100]}, journal=journal, accuracy=0.1)
    assert asked == [False, 0.1]


def test_what_cannot_be_combined_is_refused(tmp_path):
    result = enc.solve(MODEL, accuracy=False)
    with pytest.raises(enc.ModelError, match="accuracy would have no effect on a Result"):
        enc.export(result, tmp_path / "a.csv", accuracy=0.01)
    with pytest.raises(enc.ModelError, match="accuracy would have no effect"):
        enc.sensitivities(result, "lower.temperature", accuracy=0.01)
    own = enc.ViewFactors.from_matrix([[0, 0.2], [0.2, 0]], area=[1, 1], names=["lower", "upper"])
    with pytest.raises(enc.ModelError, match="because the view factors were supplied"):
        enc.export(MODEL, tmp_path / "a.csv", own, accuracy=0.01)
    with pytest.raises(enc.ModelError, match="accuracy is both varied and given"):
        enc.sweep(MODEL, {"accuracy": [0.1, 0.01]}, accuracy=0.01)


def oven():
    """The wall is far brighter near the heater than its one zone says."""
    surfaces = [
        enc.Surface("heater", enc.Disc(0.15, origin=(0, 0, 0.3), axis=(0, 0, -1)), emissivity=0.85, power=1500),
        enc.Surface("wall", enc.Cylinder(radius=0.15, height=0.3, inward=True), emissivity=0.6, isothermal=False),
        enc.Surface("plate", enc.Disc(0.15), emissivity=0.7, temperature=673),
    ]
    return enc.Model(surfaces, closed=True)


def test_a_sweep_warns_once_of_its_rough_points():
    with pytest.warns(enc.EnclosureWarning, match="^At 2 of 3 points: The answer is rough") as caught:
        table = enc.sweep(oven(), {"surfaces.heater.power": [0, 1500, 3000]})
    assert len(caught) == 1
    assert [len(point.warnings) for point in table] == [0, 1, 1]
    assert table[1].warnings != table[2].warnings


@pytest.mark.parametrize("command", ["solve", "transient --duration 1", "export -o out.sin", "report"])
def test_an_accuracy_that_is_not_reached_ends_with_exit_code_3(command, tmp_path, monkeypatch):
    """Two stated zones cannot follow the temperature along a fin."""
    monkeypatch.chdir(tmp_path)
    Path("fin.toml").write_text(FIN)
    run = CliRunner().invoke(app, f"{command} fin.toml --accuracy 1e-3 --json".split(), catch_exceptions=False)
    assert run.exit_code == 3
    assert json.loads(run.stdout)["converged"] is False
    assert "did not reach accuracy = 0.001" in run.stderr


def test_a_sweep_warns_once_of_an_accuracy_that_is_not_reached(tmp_path):
    (tmp_path / "fin.toml").write_text(FIN)
    with pytest.warns(enc.EnclosureWarning, match="^At all 2 points: The answer did not reach accuracy") as caught:
        table = enc.sweep(enc.load(tmp_path / "fin.toml"), {"nodes.root.temperature": [300, 400]}, accuracy=1e-3)
    assert len(caught) == 1
    assert not table.converged
