"""Zone numbers and centres in output by zone."""

import csv
import json

import numpy as np
import pytest
from pytest import approx
from typer.testing import CliRunner

import enclosure as enc
from enclosure.cli.app import app

MODEL = """
[surfaces.plate]
shape = "rectangle"
origin = [0, 0, 1]
u = [4, 0, 0]
v = [0, 2, 0]
zones = [2, 1]
temperature = 300
back = true
[surfaces.disc]
shape = "disc"
radius = 1
zones = [2, 1]
temperature = 300
[nodes.frame]
temperature = 280
"""
HALF_DISC = 4 / (3 * np.pi)
ERRORS = ["temperature_error_K", "heat_error_W"]
CENTRES = np.array([[1, 1, 1], [3, 1, 1], [1, 1, 1], [3, 1, 1], [0, HALF_DISC, 0], [0, -HALF_DISC, 0]])


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "m.toml").write_text(MODEL)
    return lambda line: CliRunner().invoke(app, line.split(), catch_exceptions=False)


def rows_of(path):
    with open(path, encoding="utf-8", newline="") as file:
        return list(csv.reader(file))


@pytest.mark.parametrize("command", ["solve", "viewfactors", "export", "export --format factors"])
def test_each_row_ends_with_its_zone_and_centre(command, run):
    assert run(f"{command} m.toml --by-zone -o a.csv --tol 0.01").exit_code == 0
    header, *rows = rows_of("a.csv")
    assert {len(row) for row in rows} == {len(header)}
    if command in ("solve", "export"):
        assert header[-2:] == ERRORS
        header, *rows = (row[:-2] for row in (header, *rows))
    assert header[-4:] == ["zone", "x_m", "y_m", "z_m"]
    assert [row[-4] for row in rows[:6]] == ["0", "1"] * 3
    assert np.array([row[-3:] for row in rows[:6]], float) == approx(CENTRES, abs=1e-3)


def test_npz_has_them_too_and_output_by_surface_does_not(run):
    run("solve m.toml --by-zone -o a.npz --tol 0.01")
    with np.load("a.npz") as saved:
        assert saved["zone"].tolist() == [0, 1] * 3
        assert saved["centre"] == approx(CENTRES, abs=1e-3)
    run("solve m.toml -o a.csv --tol 0.01")
    assert rows_of("a.csv")[0][-3:] == ["irradiation_W_m2", *ERRORS]


def test_factors_by_zone_can_still_be_given_back(run):
    run("viewfactors m.toml --by-zone -o f.csv --tol 0.01")
    computed, given = (
        json.loads(run(f"solve m.toml --json --tol 0.01 {more}").stdout) for more in ("", "--factors f.csv")
    )
    assert given["surfaces"]["disc"]["heat"] == approx(computed["surfaces"]["disc"]["heat"])


def test_a_cross_section_has_centres_and_bare_factors_have_none(tmp_path):
    model = enc.Model([enc.Surface("strip", enc.Segment((0, 1), (4, 1)), zones=2, temperature=300)], dimensions=2)
    enc.export(model, tmp_path / "a.csv", by_zone=True)
    assert np.array([row[-5:-2] for row in rows_of(tmp_path / "a.csv")[1:]], float).tolist() == [[1, 1, 0], [3, 1, 0]]
    enc.export(enc.view_factors(model), tmp_path / "a.csv", by_zone=True)
    assert rows_of(tmp_path / "a.csv")[2][-4:] == ["1", "", "", ""]
