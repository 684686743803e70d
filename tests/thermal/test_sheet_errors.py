"""The estimated error of conduction, and the graded zones that it leads to."""

from dataclasses import fields, replace

import numpy as np
import pytest
from helpers import sheet_meshes
from helpers.builders import square
from helpers.networks import COLD
from helpers.references import SIGMA
from pytest import approx
from scipy.integrate import solve_bvp

import enclosure as enc
from enclosure.geometry.zoning import Graded, grid_shape
from enclosure.thermal.accuracy import grading
from enclosure.thermal.accuracy.sheets import conduction_defects
from enclosure.thermal.steady.autozones import Refined
from enclosure.thermal.steady.linear import Linearised

pytestmark = pytest.mark.filterwarnings("ignore::enclosure.EnclosureWarning")

SHEET = {"emissivity": 0, "conductivity": 50, "thickness": 0.02}  # k t = 1 W/K, and no radiation
LEFT = [(0, 0, 0), (0, 1, 0)]


def defects_of(result):
    return conduction_defects(result, pointwise=np.zeros(len(result.factors.area), bool))


def held(shape, edges, zones=None, dimensions=3, **keys):
    sheet = enc.Surface("sheet", shape, zones=zones, **(SHEET | keys))
    conductors = [enc.Conductor(("root", "sheet"), edge=edge) for edge in edges]
    nodes = {"root": {"temperature": 400}, "air": {"temperature": 300}}
    return enc.Model([sheet], nodes=nodes, conductors=conductors, space=COLD, dimensions=dimensions)


def solved(model, factors=None):
    return enc.solve(model, factors, accuracy=False)


def bars(result):
    """Return the error of each zone's temperature, and of their mean."""
    defects = defects_of(result)
    system = result._system
    linear = Linearised(result._problem.balance, result._state, np.isnan(system.given))
    changes = (np.array([linear.solve(heat) for heat in defects.heat.T]) + defects.offset.T)[:, system.node]
    return np.linalg.norm(changes, axis=0), np.linalg.norm(np.average(changes, axis=1, weights=system.area))


@pytest.mark.parametrize("zones", [1, 3, 50])
@pytest.mark.parametrize("m", [0.5, 2, 8])
def test_each_zone_of_a_fin_is_within_its_bar(zones, m):
    result = solved(held(square(0), ["u_min"], (zones, 1), convection={"fluid": "air", "coefficient": m**2}))
    exact = 300 - 100 * zones * np.diff(np.sinh(m * np.linspace(1, 0, zones + 1))) / (m * np.cosh(m))
    by_zone, of_mean = bars(result)
    assert (np.abs(result.zones.temperature - exact) <= by_zone).all()
    assert 1 < of_mean / abs(result.temperature["sheet"] - exact.mean()) < 3


@pytest.mark.parametrize(
    ("shape", "edge", "zones", "rise"),
    [
        (square(0), "rim", (1, 1), 0.0351443),  # from the torsion of a square bar
        (square(0), "rim", (12, 9), 0.0351443),
        (enc.Polygon([(0, 0, 0), (1, 0, 0), (0.5, 0.75**0.5, 0)]), "rim", (6, 6), 1 / 80),
        (enc.Disc(1), "rim", (1, 1), 1 / 8),
        (enc.Disc(1), "rim", (5, 6), 1 / 8),
        (enc.Sphere(1, polar_deg=(0, 90)), "rim", (1, 4), 2 * np.log(2) - 1),
        (enc.Arc(1 / np.pi, angles_deg=180), "u_max", 2, 1 / 3),
    ],
)
def test_a_heated_sheet_with_a_cold_edge(shape, edge, zones, rise):
    result = solved(held(shape, [edge], zones, shape._DIMENSIONS, heat_flux=100))
    assert 1 < bars(result)[1] / abs(result.temperature["sheet"] - 400 - 100 * rise) < 4


@pytest.mark.parametrize("kind", sheet_meshes.FLAT)
def test_a_mesh_has_an_error_only_if_its_field_is_not_linear(kind, tmp_path):
    mesh = sheet_meshes.as_mesh(tmp_path, kind(4, np.random.default_rng(1)))
    heated = solved(held(mesh, [LEFT], heat_flux=30))
    assert abs(heated.temperature["sheet"] - 410) < bars(heated)[1] < 3
    plain = held(mesh, [LEFT])
    sink = enc.Conductor(("air", "sheet"), 5, edge=sheet_meshes.RIGHT)
    assert bars(solved(replace(plain, conductors=(*plain.conductors, sink)), heated.factors))[0].max() < 1e-6


def test_damping_is_that_of_half_a_wave_along_the_longer_side():
    result = solved(held(square(0, size=(2, 1)), [], heat_flux=10, emissivity=1))
    assert defects_of(result).damping == approx([(np.pi / 2) ** 2])


def refined(model, share):
    """Refine until the bar of the mean temperature is within this share of it."""
    zoning = grading.first_zoning(model, unstated=True)
    for _ in range(5):
        result = solved(grading.with_zoning(model, zoning))
        excess = bars(result)[1] / (share * result.temperature["sheet"])
        if excess < 1:
            return result, zoning
        zoning = grading.finer(result, zoning, defects_of(result).by_zone, 1.5 * excess)
    raise AssertionError("Refinement has not converged.")


def test_a_radiating_fin_is_graded_toward_its_root_and_keeps_its_name(tmp_path):
    x = np.linspace(0, 1, 200)
    exact = solve_bvp(
        lambda _, y: [y[1], 8 * SIGMA * y[0] ** 4, y[0]],
        lambda root, tip: [root[0] - 400, tip[1], root[2]],
        x,
        [300 + 0 * x, 0 * x, 0 * x],
        tol=1e-6,
    ).y[2, -1]
    model = held(square(0), ["v_min"], emissivity=1, conductivity=50 / 8)
    result, zoning = refined(model, 1e-3)
    widths = np.diff(zoning["sheet"].v)
    assert result.node_temperature["sheet"] == approx(exact, rel=1e-3)
    assert grid_shape(zoning["sheet"]) <= (1, 50)
    assert widths[0] < widths[-1] / 2

    known = {field.name: getattr(result.factors, field.name) for field in fields(enc.ViewFactors)}
    enc.save_factors(Refined(**known, _zoning=zoning), tmp_path / "fin.factors")
    again = solved(model, enc.load_factors(tmp_path / "fin.factors", model))
    assert again.zones.temperature == approx(result.zones.temperature)


def test_a_back_and_a_blanket_keep_their_names_when_they_are_divided():
    keys = {"emissivity": 0.5, "blanket": 0.5, "heat_flux": 40, "back": {"emissivity": 0, "conductance": 2}}
    model = grading.with_zoning(held(square(0), [], **keys), {"sheet": Graded((0, 0.3, 1))})
    kelvin = solved(model).node_temperature
    assert kelvin["sheet.blanket"] == approx((80 / SIGMA) ** 0.25)
    assert kelvin["sheet"] == kelvin["sheet.back"] == approx((160 / SIGMA) ** 0.25)


def test_only_what_the_user_left_open_is_refinable():
    surfaces = [
        enc.Surface("auto", square(0), zones="auto"),
        enc.Surface("open", square(1), isothermal=False),
        enc.Surface("stated", square(2), isothermal=False, zones=1),
        enc.Surface("held", square(3), isothermal=False, temperature=300),
        enc.Surface("numbered", square(4), isothermal=False),
        enc.Surface("plain", square(5)),
    ]
    model = enc.Model(surfaces, conductors=[enc.Conductor(("numbered[0]", "plain"), 1)])
    assert grading.refinable(model) == ["auto"]
    assert grading.refinable(model, unstated=True) == ["auto", "open"]
