"""The exchange in each band, and the one solver of its reflections."""

import numpy as np
import pytest
from helpers.builders import square
from helpers.references import SIGMA
from pytest import approx
from scipy.sparse import eye_array

import enclosure as enc
from enclosure.thermal.network.forcing import absorbed_sunlight
from enclosure.thermal.network.system import System, build_system
from enclosure.thermal.radiation import exchange, external, reflections
from enclosure.thermal.radiation.bands import BandExchange
from enclosure.thermal.radiation.gebhart import gebhart_factors
from enclosure.viewfactors.options import RunOptions


@pytest.fixture(params=["small", "iterated", "iteration fails"])
def route(request, monkeypatch):
    if request.param != "small":
        monkeypatch.setattr(exchange, "_MOST_SMALL", 0)
        monkeypatch.setattr(external, "_MOST_FACTORED", 0)
    if request.param == "iteration fails":
        monkeypatch.setattr(reflections, "fixed_point_by_gmres", lambda *arguments: None)


def facing_plates(view):
    factors = enc.ViewFactors.from_matrix([[0, view], [view, 0]], [1, 1], ["a", "b"])
    return exchange.ExchangeOperator(factors)


def test_two_plates_absorb_the_series_of_their_bounces(route):
    plates = BandExchange.absorbing(facing_plates(0.5), np.array([0.2, 0.6]))
    on_first = 100 / (1 - 0.8 * 0.4 * 0.5**2)
    absorbed = external.absorbed_by_zone(plates, np.array([[100.0, 0], [0, 0]]))
    assert absorbed == approx(np.array([[0.2 * on_first, 0.6 * 0.5 * 0.8 * on_first], [0, 0]]), rel=1e-11)


def test_gebhart_factors_use_the_reflectivity_of_the_band(route):
    leaky = BandExchange(facing_plates(0.5), absorptivity=np.array([0.2, 0.6]), reflectivity=np.array([0.3, 0.1]))
    to_second = 0.5 * 0.6 / (1 - 0.3 * 0.1 * 0.5**2)
    assert gebhart_factors(leaky, eye_array(2, format="csr"))[0, 1] == approx(to_second, rel=1e-12)


def test_a_sealed_cavity_of_perfect_solar_mirrors_stays_solvable(route):
    mirror = {"emissivity": 0.5, "absorptivity": 0, "temperature": 300}
    surfaces = [enc.Surface("a", square(-3), **mirror), enc.Surface("b", square(-2), **mirror)]
    surfaces.append(enc.Surface("roof", square(0), 0.8, absorptivity=0.4))
    factors = enc.ViewFactors.from_matrix([[0, 1, 0], [1, 0, 0], [0, 0, 0]], [1, 1, 1], ["a", "b", "roof"])
    solar = build_system(enc.Model(surfaces, sun=enc.Sun((0, 0, 1))), factors, RunOptions()).solar(time=None)
    assert external.absorbed_by_zone(solar, np.array([0, 0, 1000.0])).tolist() == [0, 0, approx(400)]


def test_loads_and_their_derivatives_are_finite_beside_a_sealed_mirror_box(route):
    inside = enc.Surface("inside", enc.Box(1, (0, 0, -2), inward=True), 0.5, absorptivity=0, temperature=300)
    roof = enc.Surface("roof", square(0), 0.8, absorptivity=0.4, back={"absorptivity": 1})
    outside = enc.Surface("outside", enc.Box(1.2, (-0.1, -0.1, -2.1)), absorptivity=1)
    result = enc.solve(enc.Model([inside, outside, roof], sun=enc.Sun((0, 0, 1), 1000)))
    assert result.sunlight["inside"] == 0
    assert result.sunlight["roof"] == approx(400)
    derivatives = enc.sensitivities(result, "roof.sunlight")
    assert np.isfinite(list(derivatives.values())).all()
    assert derivatives["surfaces.roof.absorptivity"] == approx(1000)


def darken_after(monkeypatch, band, moment):
    """Make every system's "solar" or "infrared" exchange black from this time on."""
    unchanged = getattr(System, band)
    black = {}

    def darkened(found):
        return black.setdefault(found, found.with_absorptivity(np.ones(found.operator.size)))

    def changing(system, time):
        found = unchanged(system, time)
        if time is None or time < moment:
            return found
        return darkened(found) if band == "solar" else tuple(map(darkened, found))

    monkeypatch.setattr(System, band, changing)


def test_each_row_of_the_loads_uses_the_exchange_of_its_time(monkeypatch):
    darken_after(monkeypatch, "solar", 10)
    model = enc.Model([enc.Surface("plate", square(0), absorptivity=0.25)], sun=enc.Sun((0, 0, 1)))
    system = build_system(model, enc.view_factors(model), RunOptions())
    direct = np.array([[100.0], [200], [400]])
    absorbed = absorbed_sunlight(system, np.array([0.0, 20, 5]), direct)
    assert absorbed.ravel() == approx([25, 200, 100])


@pytest.mark.parametrize("capacity", [None, 0.1])
def test_a_transient_uses_the_exchange_of_its_time(capacity, monkeypatch):
    darken_after(monkeypatch, "infrared", 10)
    plate = enc.Surface("plate", square(0), 0.25, power=100, capacity=capacity)
    history = enc.transient(enc.Model([plate], space={"temperature": 0}), times=[0, 5, 20])
    assert history.temperature["plate"] == approx((100 / SIGMA / np.array([0.25, 0.25, 1])) ** 0.25, rel=1e-5)
    assert history.heat["plate"] == approx(100, rel=1e-4)
