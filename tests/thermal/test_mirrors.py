"""Heat flows and temperatures among mirrors and windows."""

import numpy as np
import pytest
from helpers import optics_cases
from helpers.builders import pair, square
from helpers.optics_cases import CASES, PERFECT, finish, layers
from helpers.references import SIGMA
from pytest import approx

import enclosure as enc

TOL = 4e-3


@pytest.mark.parametrize("name", CASES)
def test_a_reference_case_is_within_tol_of_the_emitted_power(name):
    assert CASES[name](TOL) < TOL


def test_a_polished_pipe_leads_heat_to_a_cold_stage():
    """Diffuse, the pipe would pass 4.8 mW."""
    surfaces = [
        enc.Surface("port", enc.Disc(0.05), temperature=300),
        enc.Surface("pipe", enc.Cylinder(0.05, 2, inward=True), 0.05, specularity=1, temperature=4),
        enc.Surface("stage", enc.Disc(0.05, origin=(0, 0, 2), axis=(0, 0, -1)), temperature=4),
    ]
    assert enc.solve(enc.Model(surfaces, closed=True), tol=2e-3).heat["stage"] == approx(-1.162, rel=5e-3)


def glazed(**window):
    hot = enc.Surface("hot", square(0), temperature=500)
    cold = enc.Surface("cold", square(1, up=False), temperature=300)
    return layers(hot, enc.Surface("window", square(0.5), **window), cold, closed=True)


@pytest.mark.parametrize("solver", ["radiosity", "gebhart"])
def test_radiosity_counts_all_that_leaves_and_the_factors_stay_geometric(solver):
    model = glazed(**finish(0.3, 0.1, 0.6))
    result = enc.solve(model, solver=solver, tol=TOL)
    hot, cold = SIGMA * 500**4, SIGMA * 300**4
    assert result.radiosity["window"] == approx(0.3 * (hot + cold) / 2 + 0.1 * cold + 0.6 * hot, rel=TOL)
    assert result.irradiation["cold"] == approx(result.radiosity["window"], rel=TOL)
    assert result.gebhart["hot", "cold"] == approx(0.6, abs=TOL)
    assert abs(result.balance) < 1e-10 * hot
    assert result.factors["hot", "cold"] == approx(0, abs=1e-12)
    assert len(result.enclosures) == 1


def test_a_window_may_have_a_table_of_emissivity():
    result = enc.solve(glazed(emissivity=[[300, 0.1], [433.455, 0.4], [500, 0.4]], transmissivity=0.6), tol=TOL)
    assert result.heat["hot"] == approx((0.6 + 0.4 / 2) * SIGMA * (500**4 - 300**4), rel=TOL)


def test_a_perfect_mirror_reports_the_temperature_of_its_irradiation():
    result = enc.solve(enc.Model(pair(lower={"temperature": 400}, upper=PERFECT), space={"temperature": 0}), tol=TOL)
    assert result.irradiation["upper"] == approx(0.199825 * SIGMA * 400**4, rel=5 * TOL)
    assert result.temperature["upper"] == approx(400 * 0.199825**0.25, rel=2 * TOL)
    assert result.space_heat == approx(-result.heat["lower"], rel=1e-10)


def test_automatic_zones_reach_the_converged_heat_flows():
    assert optics_cases.duct("auto", (4165.72, -4174.60, 4091.87, -4082.98), tol=1e-3) < 3e-4


def test_a_seed_acts_on_the_mirrors_even_if_the_geometric_factors_are_given():
    model = enc.Model(pair(lower={"temperature": 400}, upper=finish(0.2, 0.8)))
    factors = enc.view_factors(model)
    heat = [enc.solve(model, factors, tol=0.02, seed=seed).heat["lower"] for seed in (1, 2)]
    assert 0 < np.ptp(heat) < 0.02 * heat[0]


def test_a_window_on_a_wall_is_an_opening_and_one_on_a_body_is_warned_of():
    pane = enc.Surface("pane", square(1, up=False, low=(0.25, 0.25), size=(0.5, 0.5)), transmissivity=1)
    oven = enc.Surface("oven", enc.Box(1, inward=True), temperature=500)
    with pytest.warns(enc.EnclosureWarning, match="Covered area"):
        assert enc.solve(enc.Model([oven, pane])).space_heat == approx(-0.25 * SIGMA * 500**4, rel=0.01)
    block = enc.Surface("block", enc.Box(1), temperature=500)
    glass = enc.Surface("glass", square(1, low=(0.25, 0.25), size=(0.5, 0.5)), transmissivity=0.9)
    with pytest.warns(enc.EnclosureWarning) as caught:
        enc.solve(enc.Model([block, glass]), tol=TOL)
    assert any("window 'glass' (100 %) is covered from behind" in str(each.message) for each in caught)


def test_panels_are_refused_with_mirrors():
    with pytest.raises(enc.ModelError, match=r"only rays can follow .* 'upper'"):
        enc.solve(enc.Model(pair(upper=PERFECT)), method="panel")
