"""The estimated errors of the loads' means over time."""

import numpy as np
import pytest
from pytest import approx

import enclosure as enc
from enclosure.orbit.loads import external_loads

RADIUS = 6378137.0
CUBE = enc.Surface("cube", enc.Box(1))  # its sides are xm, xp, ym, yp, zm and zp


def loads_of(surfaces, tol=1e-3, **keys):
    model = enc.Model(surfaces, **keys)
    return external_loads(model, enc.view_factors(model, 0.05), tol=tol)


def test_exact_loads_have_no_error():
    fin = enc.Surface("fin", enc.Rectangle((0, 0, 1), (0, 1, 0), (0, 0, 1)), back=True)
    assert not loads_of([CUBE, fin], sun=enc.Sun((1, 2, 3))).solar_error.any()
    found = loads_of([CUBE], orbit=enc.Orbit(altitude=500e3, beta_deg=30))
    assert found.planet_ir_error == approx(0, abs=1e-9)
    found = loads_of([CUBE], orbit=enc.Orbit(altitude=500e3, attitude="sun", albedo=0))
    assert found.solar_error == approx(0, abs=1e-9)


@pytest.mark.parametrize("positions", [None, 8, 18])
def test_the_error_covers_the_steps_of_the_orbit(positions):
    """The face toward the zenith has a mean of cos(beta) / pi, and no albedo."""
    found = loads_of([CUBE], orbit=enc.Orbit(altitude=500e3, beta_deg=30, positions=positions))
    error = abs(np.trapezoid(found.solar[:, 4], found.times) / found.period - 1361 * np.cos(np.pi / 6) / np.pi)
    assert error <= found.solar_error[4] <= 10 * error


def test_the_error_covers_the_planets_infrared_in_an_ellipse():
    """By Kepler's second law the mean of 1 / r^2 is 1 / (a b)."""
    orbit = enc.Orbit(semi_major_axis=2 * RADIUS, eccentricity=0.4, positions=12)
    found = loads_of([CUBE], orbit=orbit)
    error = abs(np.trapezoid(found.planet_ir[:, 5], found.times) / found.period - 237 / 4 / np.sqrt(1 - 0.4**2))
    assert error <= found.planet_ir_error[5] <= 10 * error
    assert found.planet_ir_error[4] == approx(0, abs=1e-9)


def test_the_error_covers_the_noise_of_mirrored_sunlight():
    """The mirror lights the floor as far as the Sun's slope lets it."""
    floor = enc.Surface("floor", enc.Segment((0, 0), (0.8, 0)))
    mirror = enc.Surface("mirror", enc.Segment((0, 0.6), (0, 0)), 0.1, specularity=1)
    found = loads_of([floor, mirror], dimensions=2, sun=enc.Sun((0.8, 0.55, 0), 1000), tol=0.01)
    exact = 1000 * 1.9 * 0.55 / np.hypot(0.8, 0.55)
    assert abs(found.solar[0, 0] - exact) <= found.solar_error[0] <= 10
    assert found.solar_error[1] == 0
