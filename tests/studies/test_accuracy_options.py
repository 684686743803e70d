"""The accuracy reaches every analysis, and a study estimates errors only where somebody sees them."""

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
    with pytest.raises(enc.ModelError, match="accuracy is both varied and given"):
        enc.sweep(MODEL, {"accuracy": [0.1, 0.01]}, accuracy=0.01)
