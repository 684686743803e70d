"""The tutorials run as a reader would follow them, and print and quote the figures that they show.

The independent checks of those figures are the hand calculations, which each page runs beside the solver.
"""

import re
import shlex
import shutil
import warnings
from pathlib import Path

import pytest
from helpers.builders import ROOT
from pytest import approx
from typer.testing import CliRunner

from enclosure import EnclosureWarning
from enclosure.cli.app import app

pytestmark = pytest.mark.estimates

PAGES = sorted((ROOT / "docs/tutorials").glob("*.md"))
BLOCK = re.compile(r"```(\w+)\n(.*?)```", re.DOTALL)
NUMBER = re.compile(r"-?\d+(?:\.\d+)?")


def last_digit(number):
    return 10.0 ** -len(number.partition(".")[2])


def words(text):
    return re.findall(r"[A-Za-z]+", text)


def assert_same(shown, printed):
    """A figure may round the other way on another machine. A whole number that is small is a count."""
    assert words(printed) == words(shown)
    for found, quoted in zip(NUMBER.findall(printed), NUMBER.findall(shown), strict=True):
        is_count = "." not in quoted and abs(int(quoted)) < 100
        assert float(found) == approx(float(quoted), abs=0 if is_count else 1.01 * last_digit(quoted)), printed


def run_python(block, scope, capsys):
    """Return what a block prints, after its warnings: a page must show those too."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", EnclosureWarning)
        exec(block, scope)
    return "".join(f"{each.category.__name__}: {each.message}\n" for each in caught) + capsys.readouterr().out


@pytest.mark.parametrize("page", [*PAGES, ROOT / "docs/optics.md", ROOT / "docs/errors.md"], ids=lambda page: page.stem)
def test_each_step_prints_what_the_page_shows(page, tmp_path, monkeypatch, capsys):
    shutil.copytree(ROOT / "meshes", tmp_path / "meshes")
    monkeypatch.chdir(tmp_path)
    scope = {}
    printed = ""
    is_command = False
    for language, block in BLOCK.findall(page.read_text("utf-8")):
        if language == "text":
            if is_command:  # the page may leave out the last lines
                printed = "\n".join(printed.splitlines()[: len(block.splitlines())])
            assert_same(block, printed)
            printed = ""
            continue
        assert not printed, "The page does not show what a step prints."
        is_command = language == "sh"
        if language == "toml":
            with Path("box.toml").open("a") as model_file:
                model_file.write(block)
        elif is_command:
            run = CliRunner().invoke(app, shlex.split(block)[1:], catch_exceptions=False)
            assert run.exit_code == 0
            assert "Warning" not in run.stderr
            printed = run.stdout
        else:
            printed = run_python(block, scope, capsys)
    assert not printed


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_the_kelvins_and_watts_of_the_prose_come_from_the_steps(page):
    text = page.read_text("utf-8")
    known = [abs(float(number)) for _, block in BLOCK.findall(text) for number in NUMBER.findall(block)]
    prose = BLOCK.sub("", text)
    for celsius, kelvin in re.findall(r"(\d+) °C \((\d+) K\)", prose):
        assert int(kelvin) == int(celsius) + 273
        known.append(int(kelvin))
    quoted = re.findall(r"(\d+(?:\.\d+)?)\s[KW]\b", prose)
    assert quoted
    for number in quoted:
        assert min(abs(float(number) - each) for each in known) <= last_digit(number) / 2, number
