"""The bounds on single factors hold and are sharp, and tightening meets them."""

import math
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

import enclosure as enc
from enclosure.catalogue import parallel_rectangles
from enclosure.viewfactors.bounds import exchange_errors, zone_noise
from enclosure.viewfactors.options import RunOptions
from enclosure.viewfactors.reuse import factors_for
from enclosure.viewfactors.specular.reuse import specular_factors
from enclosure.viewfactors.tightening import tightened

SLIT = 5e-5


def floor(**keys):
    return enc.Surface("floor", enc.Rectangle(origin=(0, 0, 0), u=(1, 0, 0), v=(0, 1, 0)), **keys)


def ceiling(height, **keys):
    return enc.Surface("ceiling", enc.Rectangle(origin=(0, 0, height), u=(0, 1, 0), v=(1, 0, 0)), **keys)


def box(slit):
    cut = [enc.Box((2, 2 * slit, 0.1), origin=(-0.5, -slit, 1 - 1e-9))] if slit else []
    heater = enc.Surface("heater", enc.Box(0.3, origin=(0.2, 0.1, 0.5)))
    return enc.Model([enc.Surface("box", enc.Box(1, inward=True, cut=cut)), heater])


def screened_discs():
    """The screen hides half of the source from the sensor."""
    sensor = enc.Surface("sensor", enc.Disc(radius=5e-4))
    source = enc.Surface("source", enc.Disc(radius=2e-3, origin=(0, 0, 1), axis=(0, 0, -1)))
    screen = enc.Surface("screen", enc.Rectangle(origin=(0, -1, 0.5), u=(1, 0, 0), v=(0, 2, 0)), back=True)
    return enc.Model([sensor, source, screen])


@pytest.mark.parametrize(
    ("method", "widest"), [("analytic", 1e-6), ("panel", 1e-2), ("montecarlo", 0.1), ("hemicube", 0.1)]
)
@pytest.mark.parametrize("height", [0.3, 1000])
def test_the_bound_holds_a_large_and_a_tiny_factor(method, widest, height):
    factors = enc.view_factors(enc.Model([floor(), ceiling(height)]), 1e-2, method)
    exact = parallel_rectangles(1, 1, height)
    errors = exchange_errors(factors)
    assert abs(factors["floor", "ceiling"] - exact) <= errors[0, 1] < widest * exact
    assert abs(factors.space[0] - (1 - exact)) <= errors[0, 2]
    assert errors[0, 0] == 0


def test_the_bound_holds_on_extrapolated_facets():
    ball = enc.Surface("ball", enc.Sphere(radius=0.01, origin=(0.5, 0.5, 0.5)))
    factors = enc.view_factors(enc.Model([ball, floor()]), 1e-2, "panel")
    area = 4e-4 * math.pi
    assert abs(factors["ball", "floor"] - 1 / 6) < exchange_errors(factors)[0, 1] / area < 0.02


@pytest.mark.parametrize("method", ["panel", "montecarlo"])
def test_a_sealed_box_has_no_error_to_space(method):
    assert not exchange_errors(enc.view_factors(box(0), 1e-2, method))[:, -1].any()


@pytest.mark.parametrize("method", ["panel", "montecarlo"])
def test_a_slit_is_right_within_its_bound(method):
    factors = enc.view_factors(box(SLIT), method=method)
    assert abs(factors.area @ factors.space - SLIT) < np.linalg.norm(exchange_errors(factors)[:, -1]) < 0.03 * SLIT


def test_a_slit_is_tightened():
    factors = enc.view_factors(box(SLIT))
    allowed = np.full(exchange_errors(factors).shape, np.inf)
    allowed[:, -1] = 2e-4 * SLIT
    tight = tightened(box(SLIT), factors, allowed, RunOptions())
    assert (exchange_errors(tight) <= allowed).all()
    assert tight.area @ tight.space == approx(SLIT, rel=5e-4)


def test_a_small_factor_is_tightened_and_the_cache_stays_as_it_was():
    model, options = screened_discs(), RunOptions(tol=1e-2, method="montecarlo")
    factors = factors_for(model, options)
    exact = 2e-6 * factors.area[0]
    allowed = np.full((4, 5), np.inf)
    allowed[0, 1] = 2e-3 * exact
    tight = tightened(model, factors, allowed, options)
    assert abs(tight["sensor", "source"] * tight.area[0] - exact) < exchange_errors(tight)[0, 1] <= allowed[0, 1]
    assert exchange_errors(factors_for(model, options))[0, 1] > allowed[0, 1]


def test_the_view_of_an_image_is_bounded_and_tightened():
    model = enc.Model([floor(), ceiling(0.5, emissivity=0.3, specularity=1)])
    mirrors, options = model._infrared_mirrors[0], RunOptions(tol=1e-2)
    factors = enc.view_factors(model)
    exact = 0.7 * parallel_rectangles(1, 1, 1)
    rough = specular_factors(model, factors, mirrors, options)
    tight = tightened(model, factors, np.full((2, 3), 5e-4), options, mirrors)
    for each in rough, tight:
        assert abs(each["floor", "floor"] - exact) < exchange_errors(each)[0, 0]
    assert exchange_errors(tight).max() <= 5e-4 < exchange_errors(rough).max()


def test_the_noise_of_zones_holds_their_irradiation():
    model = enc.Model([floor(zones=(6, 6)), ceiling(0.2, zones=(5, 5))])
    exact, sampled = (enc.view_factors(model, 1e-2, method) for method in ("analytic", "montecarlo"))
    radiosity = np.random.default_rng(0).normal(size=61)
    spread = np.sqrt(exact.matrix @ radiosity**2 - (exact.matrix @ radiosity) ** 2)
    shares = np.abs((sampled.matrix - exact.matrix) @ radiosity) / (spread * zone_noise(sampled))
    assert 0.2 < shares.max() < 1


def test_bounds_are_saved_and_older_files_get_some_from_tol(tmp_path):
    model = enc.Model([floor(zones=(2, 2)), ceiling(1)])
    factors = enc.view_factors(model, 1e-2, "montecarlo")
    enc.save_factors(factors, tmp_path / "new.factors")
    enc.save_factors(replace(factors, _errors=None, _noise=None), tmp_path / "old.factors")
    new, old = (enc.load_factors(tmp_path / f"{name}.factors") for name in ("new", "old"))
    assert np.array_equal(exchange_errors(new), exchange_errors(factors))
    assert np.array_equal(zone_noise(new), zone_noise(factors))
    assert abs(old["floor", "ceiling"] - parallel_rectangles(1, 1, 1)) < exchange_errors(old)[0, 1] < 0.02
