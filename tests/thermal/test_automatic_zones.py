"""Zones that the solver chooses, where even grids go wrong and under an accuracy."""

import numpy as np
import pytest
from helpers.builders import square
from pytest import approx

import enclosure as enc
from enclosure.errors import gathering_warnings

RERADIATES = {"isothermal": False, "zones": "auto"}


def solved(model, **options):
    """Single zones of the result may be rough, and it may warn of those."""
    with gathering_warnings():
        result = enc.solve(model, **options)
    assert result.converged
    return result


@pytest.mark.estimates
def test_a_board_close_above_a_table_gets_its_warm_patch():
    """Rays with no zones give 338.28 K. Even grids of 3 and 6 agree on 321.15 K."""
    shape = enc.Rectangle((-0.05, -0.05, 0.002), (0.1, 0, 0), (0, 0.1, 0))
    board = enc.Surface("board", shape, 0.9, back=True, power=3)
    table = enc.Surface("table", enc.Rectangle((-0.5, -0.5, 0), (1, 0, 0), (0, 1, 0)), 0.9, **RERADIATES)
    result = solved(enc.Model([board, table], space={"temperature": 295}), tol=0.02)
    assert abs(result.temperature["board"] - 338.28) <= result.error.temperature["board"] < 3


@pytest.mark.estimates
def test_a_strip_close_above_a_hearth_gets_its_heat_back():
    """Crossed strings give 354.5 W/m, and 362.0 W/m if the strip keeps one radiosity. Three zones give 7607 W/m."""
    strip = enc.Surface("strip", enc.Segment((0.55, 0.002), (0.45, 0.002)), 0.9, temperature=1200)
    hearth = enc.Surface("hearth", enc.Segment((0, 0), (1, 0)), 0.8, **RERADIATES)
    result = solved(enc.Model([strip, hearth], dimensions=2, space={"temperature": 300}))
    assert result.heat["strip"] == approx(362.0, rel=1e-3)
    assert abs(result.heat["strip"] - 354.5) <= result.error.heat["strip"] < 20


@pytest.mark.parametrize(("zones", "rise"), [(None, 100), ("auto", 1)])
def test_an_accuracy_divides_a_fin_and_its_factors_come_back(zones, rise, tmp_path):
    """With m L = 2. A rise of 1 K is within the accuracy of any temperature, so only the root's heat calls for zones."""
    air = {"fluid": "air", "coefficient": 4}
    fin = enc.Surface("fin", square(0), 0, zones=zones, convection=air, conductivity=50, thickness=0.02)
    nodes = {"root": {"temperature": 300 + rise}, "air": {"temperature": 300}}
    model = enc.Model([fin], nodes=nodes, conductors=[enc.Conductor(("root", "fin"), edge="v_max")])
    result = solved(model, accuracy=1e-3)
    assert abs(result.temperature["fin"] - 300 - rise * np.tanh(2) / 2) <= result.error.temperature["fin"]

    enc.save_factors(result.factors, tmp_path / "fin.factors")
    factors = enc.load_factors(tmp_path / "fin.factors", model)
    for each in result, solved(model, factors=factors), solved(model, factors=factors, accuracy=1e-3):
        assert each.supplied["root"] == approx(2 * rise * np.tanh(2), rel=1e-3)
        assert len(each.factors.area) == len(factors.area)
