"""Every output carries the errors, and tables for people give no more digits than those support."""

import csv
import json
import re
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

import enclosure as enc
from enclosure.cli.app import app
from enclosure.lookup import ByName
from enclosure.thermal.digits import with_error
from enclosure.thermal.steady import solve
from enclosure.thermal.steady.error_bars import ErrorShares

# The plate is black and has 1 m^2, so it is at (power / sigma)^0.25: 204.926 K for 100 W.
PLATE = """
[surfaces.plate]
shape = "rectangle"
u = [1, 0, 0]
v = [0, 1, 0]
power = 100

[nodes.mount]
temperature = 300

[cases.cold]
[cases.hot]
"surfaces.plate.power" = 400
"""
POWER = "surfaces.plate.power"


@pytest.fixture(autouse=True)
def plate(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("plate.toml").write_text(PLATE)


@pytest.fixture
def known_errors(monkeypatch):
    """Give every result errors that the tests know: 2.345 K and 0.0789 W for the plate, and none for the mount."""
    plain = solve._solve

    def with_known_errors(*arguments):
        result = plain(*arguments)
        surfaces, nodes = result.heat._directory, result.node_temperature._directory
        result.error = enc.ErrorBars(
            ByName(surfaces, np.array([2.345])),
            ByName(surfaces, np.array([0.0789])),
            ByName(nodes, np.array([2.345 * (name == "plate") for name in nodes.names])),
        )
        result._error_shares = ErrorShares(2.345 / 204.926, 0.0789 / 100)
        return result

    monkeypatch.setattr(solve, "_solve", with_known_errors)


def run(line):
    command, *options = line.split()
    return CliRunner().invoke(app, [command, "plate.toml", *options], catch_exceptions=False)


def rows_of(path):
    return list(csv.reader(Path(path).read_text("utf-8").splitlines()))


def words(html):
    return " ".join(re.sub("<.*?>", " ", html).split())


@pytest.mark.parametrize(
    ("value", "error", "decimals", "expected"),
    [
        (906.054, 2.718, 2, ("906.1", "2.7")),
        (141.87, 52.4, 2, ("142", "52")),
        (7607.3, 7253.0, None, ("7600", "7300")),
        (906.054, 0.0996, 2, ("906.05", "0.10")),
        (906.054, 0.004, 2, ("906.05", "<0.01")),
        (550.0, 0.0, 2, ("550.00", "0")),
        (-0.004, 0.31, None, ("0.00", "0.31")),
        (106.028752, 1e-9, None, ("106.029", "<0.001")),
        (4.8213e-9, 1.23e-10, None, ("4.82e-09", "1.2e-10")),
        (3.0, float("inf"), None, ("3", "inf")),
    ],
)
def test_a_value_ends_where_its_error_does(value, error, decimals, expected):
    assert with_error(value, error, decimals) == expected


@pytest.mark.usefixtures("known_errors")
@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("solve", "plate 1 204.9 2.3 -68.2 100.000 0.079"),
        ("solve", "mount 300.00 0 26.85"),
        ("solve", "Largest errors: 1.1 % in a temperature, 0.079 % in a heat flow."),
        ("solve --case all", "plate 204.9 204.9 2.3 289.8 289.8 2.3"),
        (f"sweep --vary {POWER}=100,400", "100 204.9 +- 2.3 300 400 289.8 +- 2.3 300"),
        (f"size --vary {POWER}=0:900 --target plate.temperature=300", "plate.temperature 300.0 +- 2.3 K"),
    ],
)
def test_the_terminal_shows_them(line, expected):
    assert expected in " ".join(run(line).stdout.split())


@pytest.mark.usefixtures("known_errors")
def test_notebooks_and_the_report_show_them():
    model = enc.load("plate.toml")
    row = "plate 1 204.9 2.3 -68.2 100.000 0.079"
    assert row in words(enc.solve(model)._repr_html_())
    assert "plate hot 289.8 289.8 2.3" in words(enc.run_cases(model)._repr_html_())
    table = enc.sweep(model, {POWER: [100]})
    assert "204.9 +- 2.3" in words(table._repr_html_())
    assert "plate.heat 100.000 +- 0.079 W" in words(table[0]._repr_html_())
    assert repr(enc.sensitivities(model, "plate.temperature")).startswith("plate.temperature = 204.9 +- 2.3 K")
    pytest.importorskip("plotly")
    enc.write_report(model, "plate.html")
    assert row in words(Path("plate.html").read_text("utf-8").partition("<script")[0])


@pytest.mark.usefixtures("known_errors")
def test_files_have_them_in_full_and_last():
    found = json.loads(run("solve --json -o a.csv -o a.npz").stdout)
    assert (found["surfaces"]["plate"]["temperature_error"], found["surfaces"]["plate"]["heat_error"]) == (
        2.345,
        0.0789,
    )
    assert [node["temperature_error"] for node in found["nodes"].values()] == [2.345, 0]
    assert found["why_no_error"] is None
    assert [row[-2:] for row in rows_of("a.csv")[1:]] == [["2.345", "0.0789"], ["0.0", ""]]
    with np.load("a.npz") as saved:
        assert saved["heat_error"].tolist() == [0.0789]
        assert saved["node_temperature_error"].tolist() == [2.345, 0]
    run("solve --by-zone -o a.csv")
    assert rows_of("a.csv")[1][-2:] == ["2.345", ""]
    run(f"sweep --vary {POWER}=100 -o s.csv")
    header, row = rows_of("s.csv")
    assert header[-4:] == ["error", "plate.temperature_error", "plate.heat_error", "mount.temperature_error"]
    assert row[-3:] == ["2.345", "0.0789", "0.0"]


@pytest.mark.estimates
def test_without_an_estimate_the_outputs_say_why():
    sizing = f"size --vary {POWER}=0:900 --target plate.temperature=300"
    for line in "solve -o a.csv -o a.npz", "solve --case all", f"sweep --vary {POWER}=100 -o s.csv", sizing:
        printed = run(f"{line} --accuracy off").stdout
        assert "There is no estimate of the errors, because accuracy is off." in printed
        assert "+-" not in printed
    found = json.loads(run("solve --json --set accuracy=false").stdout)
    assert (found["surfaces"]["plate"]["heat_error"], found["why_no_error"]) == (None, "accuracy is off")
    assert rows_of("a.csv")[1][-2:] == rows_of("s.csv")[1][-2:] == ["", ""]
    with np.load("a.npz") as saved:
        assert np.isnan(saved["temperature_error"]).all()
