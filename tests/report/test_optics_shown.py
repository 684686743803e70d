"""Mirrors, windows, bands and backs that are nodes, as the report and the tables show them."""

import base64
import re

import numpy as np
import pytest
from helpers.builders import square
from helpers.references import SIGMA
from helpers.shiny import banded_collector
from pytest import approx

import enclosure as enc
from enclosure.cli import tables
from enclosure.report import heat


@pytest.fixture(scope="module")
def result():
    return enc.solve(banded_collector(), tol=1e-2)


def text(html):
    return re.sub(r"(<[^>]*>)+", "|", html)


def test_the_table_of_a_model_has_its_optics_and_backs():
    shown = text(banded_collector()._repr_html_())
    for cells in "|0.8 / 0.1|", "|mirror|0.8|0.72|", "|glass.back|0.2|0.85|", "|plate.back|2|0.05|":
        assert cells in shown
    assert "below 8 um / above 8 um" in shown


def test_the_heat_of_each_band_and_across_a_sheet(capsys):
    """0.480865 of the emission at 1000 K is below 4 um."""
    back = {"emissivity": 0, "conductance": 2, "temperature": 900}
    plate = enc.Surface("plate", square(0), {"by_band": [0.8, 0.2]}, temperature=1000, back=back)
    result = enc.solve(enc.Model([plate], band_edges=["4 um"]))
    tables.print_outcome(result)
    for shown in re.sub(r"[\s─]{2,}|\n", "|", capsys.readouterr().out), text(result._repr_html_()):
        watts = re.search(r"Heat above 4 um \(W\)\|plate\|([\d.]+)\|([\d.]+)", shown).groups()
        assert list(map(float, watts)) == approx(SIGMA * 1e12 * np.array([0.8 * 0.480865, 0.2 * 0.519135]), rel=1e-5)
        assert "front to back (W)|plate|200|" in shown


def test_the_flows_of_the_sankey_diagram_balance_at_every_node(result):
    traffic = heat.traffic(result)
    gained = sum(traffic.gains.values())
    for flow in traffic.flows:
        gained[flow.source] -= flow.heat
        gained[flow.target] += flow.heat
    assert gained[:-1] == approx(0, abs=1e-6)
    assert gained[-1] == approx(60 + sum(result.sunlight.values()))
    assert "plate.back" in traffic.names


def test_the_report_names_mirrors_and_windows_and_colours_by_them(result, tmp_path):
    enc.write_report(result, tmp_path / "a.html")
    page = (tmp_path / "a.html").read_text()
    for words in "Mirrors: mirror. Windows: glass.", "Specular reflectivity", "not in these factors":
        assert words in page
    enc.export(result, tmp_path / "a.vtu")
    values = re.search(r'Name="transmissivity"[^>]*>([^<]*)<', (tmp_path / "a.vtu").read_text())[1]
    assert np.frombuffer(base64.b64decode(values))[1:] == approx([0, 0, 0.2, 0.2, 0])  # after the count of bytes
