"""What varies within one zone of a sheet counts in the errors, and an accuracy resolves it."""

import numpy as np
import pytest
from helpers.references import SIGMA
from pytest import approx
from scipy.integrate import solve_bvp

import enclosure as enc

pytestmark = pytest.mark.estimates

SQUARE = enc.Rectangle(u=(1, 0, 0), v=(0, 1, 0))


def assert_warned_and_mended(model, name, exact, accuracy):
    with pytest.warns(enc.EnclosureWarning, match="rough"):
        plain = enc.solve(model)
    assert plain.temperature[name] == approx(exact, abs=plain.error.temperature[name])
    refined = enc.solve(model, accuracy=accuracy)
    assert refined.converged
    assert refined.temperature[name] == approx(exact, rel=accuracy)


def test_a_bead_sees_the_warm_end_of_a_plate():
    surfaces = [
        enc.Surface("plate", SQUARE, conductivity=1e7, thickness=1),
        enc.Surface("bead", enc.Sphere(0.002, origin=(0.1, 0.5, 0.02))),
    ]
    nodes = {"u_min": enc.Node(temperature=350), "u_max": enc.Node(temperature=300)}
    conductors = [enc.Conductor((edge, "plate"), edge=edge) for edge in nodes]
    x, y = np.meshgrid(*[(np.arange(500) + 0.5) / 500] * 2)
    seen = 0.02 / (4 * np.pi * ((x - 0.1) ** 2 + (y - 0.5) ** 2 + 0.02**2) ** 1.5)
    exact = np.mean(seen * (350 - 50 * x) ** 4) ** 0.25
    assert_warned_and_mended(enc.Model(surfaces, nodes=nodes, conductors=conductors), "bead", exact, 5e-3)


def test_sectors_do_not_resolve_a_ball_that_is_lit_from_its_pole():
    ball = enc.Surface("ball", enc.Sphere(1), conductivity=1e-3, thickness=1e-3, zones=(4, 1))
    with pytest.warns(enc.EnclosureWarning, match="zones of 'ball' are too large"):
        result = enc.solve(enc.Model([ball], sun=enc.Sun((0, 0, 1), flux=1000)))
    assert result.error.temperature["ball"] > 0.1 * result.temperature["ball"]  # half of it is dark


def test_one_zone_of_a_second_skin_does_not_short_the_first():
    def slopes(_, y):
        across = 50 * (y[0] - y[2])
        return [y[1], (0.05 * SIGMA * y[0] ** 4 + across) / 0.167, y[3], (0.9 * SIGMA * y[2] ** 4 - across) / 0.015]

    x = np.linspace(0, 0.5, 200)
    start = np.outer([300, 0, 300, 0], np.ones(200))
    found = solve_bvp(slopes, lambda root, tip: [root[0] - 400, tip[1], root[3], tip[3]], x, start, max_nodes=9999)
    long, short = (0.5, 0, 0), (0, 0.2, 0)
    skins = [
        enc.Surface("inner", enc.Rectangle(u=long, v=short), emissivity=0.05, conductivity=167, thickness=1e-3),
        enc.Surface(
            "outer", enc.Rectangle((0, 0, -0.01), short, long), emissivity=0.9, conductivity=15, thickness=1e-3
        ),
    ]
    conductors = [enc.Conductor(("root", "inner"), edge="u_min"), enc.Conductor(("inner", "outer"), 5)]
    model = enc.Model(skins, nodes={"root": enc.Node(temperature=400)}, conductors=conductors)
    exact = found.sol(np.linspace(0, 0.5, 5001))[2].mean()
    assert enc.solve(model, accuracy=5e-3).temperature["outer"] == approx(exact, rel=5e-3)
    with pytest.warns(enc.EnclosureWarning, match="zones of 'outer' are too large"):
        enc.solve(model.with_values({"surfaces.inner.zones": [40, 1]}))


@pytest.mark.parametrize("conductivity", [0.2, 15])
def test_the_bar_holds_the_heat_of_a_fin_that_is_far_too_long_for_its_zone(conductivity):
    fin = enc.Surface("fin", SQUARE, conductivity=conductivity, thickness=1e-3)
    conductors = [enc.Conductor(("root", "fin"), edge="u_min")]
    with pytest.warns(enc.EnclosureWarning, match="rough"):
        result = enc.solve(enc.Model([fin], nodes={"root": enc.Node(temperature=600)}, conductors=conductors))
    endless = np.sqrt(0.4 * conductivity * 1e-3 * SIGMA * 600**5)
    assert result.heat["fin"] == approx(endless, abs=result.error.heat["fin"])


def test_a_thin_shadow_counts_in_the_mean_temperature():
    bar = enc.Surface("bar", enc.Rectangle((0.31, -0.5, 1), (0.02, 0, 0), (0, 2, 0)), temperature=0, back=True)
    model = enc.Model([enc.Surface("plate", SQUARE, isothermal=False), bar], sun=enc.Sun((0, 0, 1), flux=1361))
    result = enc.solve(model, accuracy=0.01)
    assert result.temperature["plate"] == approx(0.98 * (1361 / SIGMA) ** 0.25, rel=0.01)
