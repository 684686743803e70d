import csv
import json
import os
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
import scenes
from helpers.builders import ROOT
from helpers.references import ADJACENT, OPPOSITE, SIGMA, parallel_rectangles
from pytest import approx
from typer.testing import CliRunner

from enclosure.cli import running
from enclosure.cli.app import app

CAVITY = str(ROOT / "examples/cavity.toml")
COMMAND = [sys.executable, "-m", "enclosure"]


def invoke(*arguments):
    return CliRunner().invoke(app, [str(argument) for argument in arguments], catch_exceptions=False)


@pytest.fixture
def cube(tmp_path):
    scenes.write_obj(tmp_path / "cube.obj", scenes.box(2))
    return tmp_path / "cube.obj"


def test_solve_prints_a_table_with_units():
    run = invoke("solve", CAVITY)
    header, _, base, *_ = run.stdout.splitlines()
    assert run.exit_code == 0
    assert "Warning" not in run.stderr
    assert header.split() == ["Surface", "Area", "(m^2)", "Temperature", "(K)", "(degC)", "Heat", "(W)"]
    assert [float(word) for word in base.split()[1:]] == approx([0.017671, 906.08, 632.93, 106.029], rel=1e-4)


def test_solve_as_json_with_changes():
    changes = ["surfaces.base.heat_flux=none", "surfaces.base.temperature=276.85 degC", "surfaces.wall.zones=[1, 2]"]
    content = json.loads(
        invoke("solve", CAVITY, "--json", "--solver=gebhart", *(f"--set={each}" for each in changes)).stdout
    )
    assert content["nodes"]["wall"]["temperature"] == approx(550)
    assert content["surfaces"]["wall"]["radiosity"] == approx(SIGMA * 550**4)
    assert content["space"] == {"heat": 0}


def test_a_mesh_can_be_solved_with_set_alone(cube):
    run = invoke(
        "solve", cube, "--json", "--set", "surfaces.wall_zm.temperature=400", "--set", "surfaces.wall_zp.temperature=0"
    )
    assert json.loads(run.stdout)["surfaces"]["wall_zm"]["heat"] == approx(
        SIGMA * 400**4 * (OPPOSITE + 2 * ADJACENT), rel=1e-4
    )


def test_viewfactors_in_every_form(cube, tmp_path):
    content = json.loads(invoke("viewfactors", cube, "--json", "-o", tmp_path / "f.CSV").stdout)
    assert content["converged"] is True
    assert content["matrix"][0] == approx([0, OPPOSITE] + [ADJACENT] * 4, abs=1e-4)
    header, *rows = csv.reader((tmp_path / "f.CSV").read_text().splitlines())
    assert header == ["surface", "area_m2", *content["names"], "space", "inactive", "residual"]
    assert [[float(cell) for cell in row[2:8]] for row in rows] == content["matrix"]
    assert "0.1998" in invoke("viewfactors", cube, "--by-zone", "-o", tmp_path / "f.npz").stdout
    with np.load(tmp_path / "f.npz", allow_pickle=False) as saved:
        assert saved["matrix"].shape == (24, 24)
        assert saved["names"][4] == "wall_xp"


def test_many_surfaces_list_their_largest_factors(tmp_path):
    scenes.write_obj(tmp_path / "craft.obj", scenes.satellite(2))
    rows = invoke("viewfactors", tmp_path / "craft.obj", "--tol=1e-2").stdout.splitlines()
    name, factor = next(row for row in rows if row.startswith("fin3_front")).replace(",", "").split()[4:6]
    assert (name, float(factor)) == ("fin2_back", approx(parallel_rectangles(0.4, 1, 1 / 6), abs=1e-3))


def test_names_stay_text(tmp_path):
    names = ["=1+1", "[bold]a[/b]", 'é, "b"', "\x1b[2J"]
    tables = [
        f"[surfaces.{json.dumps(name)}]\nshape='box'\nsize=1\norigin=[{2 * k},0,0]\n" for k, name in enumerate(names)
    ]
    (tmp_path / "a.toml").write_text("".join(tables))
    run = invoke("solve", tmp_path / "a.toml", "-o", tmp_path / "a.csv")
    assert all(f"{name}.xm" in run.stdout for name in names[:3])
    assert "\x1b" not in run.stdout
    rows = list(csv.reader((tmp_path / "a.csv").read_text("utf-8").splitlines()))
    assert [row[0] for row in rows[1::6]] == [f"{name}.xm" for name in ["'=1+1", *names[1:]]]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["absent.toml"], "no such file"),
        ([ROOT], "cannot be read"),
        ([CAVITY, "--set", "surfaces.lid.emissivity=nan"], "cavity.toml: surfaces.lid.emissivity is nan"),
        ([CAVITY, "--set", "surfaces.lid.power=3"], "both temperature and power"),
        ([CAVITY, "--set", "surfaces.lid.temperature=none"], "No temperature anchors"),
        ([CAVITY, "--set", "surfaces.lid.radius=0.04"], "see out"),
        ([CAVITY, "--set", "surfaces.lid.zones=[3000, 3000]"], "too large for memory"),
        ([CAVITY, "--set", "emissivity"], "KEY=VALUE"),
        ([CAVITY, "--tol", "0"], "tol is 0"),
        ([CAVITY, "--method", "magic"], "method is 'magic'"),
        ([CAVITY, "-o", "result.xlsx"], ".csv or .npz"),
        ([CAVITY, "-o", "absent/result.csv"], "does not exist"),
    ],
)
def test_bad_input_exits_with_2_and_keeps_an_old_file(arguments, message, tmp_path):
    (tmp_path / "old.csv").write_text("precious")
    run = invoke("solve", *arguments, "--json", "-o", tmp_path / "old.csv")
    assert (run.exit_code, run.stdout) == (2, "")
    assert message in run.stderr
    assert [file.read_text() for file in tmp_path.iterdir()] == ["precious"]


def test_a_failed_write_leaves_no_part_of_a_file(tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    run = invoke("solve", CAVITY, "-o", tmp_path / "a.npz")
    assert run.exit_code == 2
    assert "No space left" in run.stderr
    assert not list(tmp_path.iterdir())


def test_a_missed_tolerance_exits_with_3_and_still_reports(cube):
    run = invoke("viewfactors", cube, "--json", "--tol", "1e-15")
    assert run.exit_code == 3
    assert "did not converge" in run.stderr
    assert json.loads(run.stdout)["converged"] is False


@pytest.mark.estimates
def test_kernels_are_not_compiled_again():
    arguments = "--no-cache", "solve", CAVITY, "--method", "panel"
    assert invoke(*arguments).exit_code == 0
    run = subprocess.run([*COMMAND, *arguments], capture_output=True, text=True, check=True)
    assert run.stderr == ""


@pytest.mark.skipif(os.name != "posix", reason="sends a signal")
def test_compilation_is_explained_and_can_be_interrupted(tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    command = [*COMMAND, "solve", CAVITY, "--method", "panel", "-o", tmp_path / "a.csv"]
    with subprocess.Popen(
        command, stderr=subprocess.PIPE, text=True, env=environment,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background job would ignore it
    ) as process:  # fmt: skip
        assert "This happens once" in process.stderr.readline()
        process.send_signal(signal.SIGINT)
        assert process.stderr.read() == "Interrupted.\n"
    assert process.returncode == 130
    assert not (tmp_path / "a.csv").exists()


def test_help_does_not_load_the_numerical_libraries():
    run = subprocess.run(
        [sys.executable, "-X", "importtime", *COMMAND[1:], "solve", "--help"], capture_output=True, text=True
    )
    assert "--set" in run.stdout
    assert "numpy" not in run.stderr


def test_a_duct_is_reported_per_metre():
    header, _, line, *_ = invoke("solve", ROOT / "examples/duct.toml").stdout.splitlines()
    assert header.endswith("Heat (W/m)")
    assert float(line.split()[-1]) == approx(-0.251669, abs=1e-6)


def test_json_says_which_kernel_gave_each_pair():
    for method in "analytic", "panel":
        assert (
            json.loads(invoke("viewfactors", CAVITY, "--json", "--method", method).stdout)["kernel"]
            == [[method] * 3] * 3
        )


def test_long_work_shows_a_bar_on_a_terminal(monkeypatch, capsys):
    monkeypatch.setenv("FORCE_COLOR", "1")  # makes Rich treat the captured stream as a terminal
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(running, "_PATIENCE", 0)
    drawn = ""

    def work(show):
        nonlocal drawn
        show("Integrating", 0.37)
        for _ in range(600):
            drawn += capsys.readouterr().err
            if "37%" in drawn:
                break
            time.sleep(0.05)
        return "done"

    assert running.run(work) == "done"
    assert "Integrating" in drawn
    assert "37%" in drawn
