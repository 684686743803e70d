"""The keys of mirrors, windows and bands: defaults, inheritance, ways to set them, and bad input."""

import pickle

import numpy as np
import pytest
from pytest import approx
from scipy.constants import Boltzmann, Planck, speed_of_light
from scipy.integrate import quad

import enclosure as enc
from enclosure.io.load import load_changed
from enclosure.model.spectrum import planck_fraction_slopes, planck_fractions

GLASS = {"emissivity": 0.3, "transmissivity": 0.6}
FILE = """
band_edges = ["2 um", "4 µm"]
[surfaces.pane]
shape = "disc"
radius = 1
emissivity = { by_band = [0.1, "20 %", 0.3] }
transmissivity = 0.5
[cases.coated]
surfaces.pane.transmissivity = { by_band = [0.8, 0.4, 0] }
[cases.aged]
surfaces.pane.emissivity.by_band.1 = 0.4
band_edges.0 = "3 um"
"""


def model_of(edges=(), shape=None, **keys):
    return enc.Model([enc.Surface("pane", shape or enc.Disc(1), **keys)], band_edges=edges)


def shares(model, name="pane"):
    """What a side absorbs, mirrors and lets through: a row for each infrared band, and a last for sunlight."""
    optics = next(side.optics for side in model._sides if side.name == name)
    return np.array([*optics.in_infrared, optics.in_sunlight])


def test_planck_fractions_are_the_published_ones():
    below = planck_fractions([2e-6, 4e-6, 11.6e-6, 23.2e-6], 1000).cumsum()
    assert below == approx([0.0667299, 0.480865, 0.940212, 0.990370, 1], abs=5e-7)


@pytest.mark.parametrize("kelvin", [30, 300, 719, 720, 6000, 1e5])
def test_planck_fractions_and_their_slopes_follow_plancks_law(kelvin):
    def below(kelvin):
        energy = Planck * speed_of_light / (Boltzmann * 10e-6 * kelvin)
        integral = quad(lambda x: x**3 * np.exp(-x) / -np.expm1(-x), energy, energy + 80, epsabs=0, epsrel=1e-13)[0]
        return 15 / np.pi**4 * integral

    assert planck_fractions([10e-6], kelvin)[0] == approx(below(kelvin), rel=1e-7, abs=0)
    slope = (below(1.0001 * kelvin) - below(0.9999 * kelvin)) / (0.0002 * kelvin)
    assert planck_fraction_slopes([10e-6], kelvin) == approx([slope, -slope], rel=1e-4, abs=0)


@pytest.mark.parametrize(
    ("keys", "infrared", "solar"),
    [
        ({"emissivity": 0.2, "specularity": 0.5}, (0.2, 0.4, 0), (0.2, 0.4, 0)),
        ({"emissivity": 0.2, "absorptivity": 0.6, "specularity": 0.5}, (0.2, 0.4, 0), (0.6, 0.2, 0)),
        ({"emissivity": 0.2, "solar_specularity": 1}, (0.2, 0, 0), (0.2, 0.8, 0)),
        ({"coating": "gold"}, (0.04, 0, 0), (0.25, 0, 0)),
        ({"coating": "gold", "specularity": 1}, (0.04, 0.96, 0), (0.25, 0.75, 0)),
        ({"transmissivity": 0.9}, (0.1, 0, 0.9), (0.1, 0, 0.9)),
        ({"solar_transmissivity": 0.9}, (1, 0, 0), (0.1, 0, 0.9)),
        (GLASS | {"specularity": 1}, (0.3, 0.1, 0.6), (0.3, 0.1, 0.6)),
        (GLASS | {"absorptivity": 0.05, "solar_transmissivity": 0.9}, (0.3, 0, 0.6), (0.05, 0, 0.9)),
    ],
)
def test_values_that_are_left_out_follow_from_the_others(keys, infrared, solar):
    assert shares(model_of(**keys)) == approx(np.array([infrared, solar]))


def test_solar_values_follow_from_the_bands_and_the_suns_spectrum():
    short = (0.895541 - 0.05) / 0.9  # the Sun's share below 2 um
    by_band = {"emissivity": [0.1, 0.5], "transmissivity": [0.8, 0], "specularity": [1, 0.2]}
    found = shares(model_of(["2 um"], **{key: {"by_band": values} for key, values in by_band.items()}))
    assert found[:2] == approx(np.array([(0.1, 0.1, 0.8), (0.5, 0.1, 0)]))
    assert found[2] == approx(short * found[0] + (1 - short) * found[1], abs=1e-6)


def test_equal_bands_have_equal_mirrors_and_so_share_their_rays():
    model = model_of(["2 um", "9 um"], emissivity={"by_band": [0.3] * 3}, specularity=0.7, transmissivity=0.1)
    assert len({*model._infrared_mirrors, model._solar_mirrors}) == 1


def test_a_window_has_a_back_that_is_alike_unless_it_says_otherwise():
    model = model_of(**GLASS, specularity=1)
    assert shares(model, "pane.back").tolist() == shares(model).tolist()
    low = model.with_values({"surfaces.pane.back.emissivity": 0.1})
    assert shares(low, "pane.back")[0] == approx([0.1, 0.3, 0.6])
    gilded = model.with_values({"surfaces.pane.back.coating": "gold"})
    assert shares(gilded, "pane.back") == approx(np.array([(0.04, 0, 0.6), (0.25, 0, 0.6)]))
    assert len(model.with_values({"surfaces.pane.transmissivity": 0})._sides) == 1


def test_parts_inherit_optics_but_a_coating_is_opaque_and_diffuse():
    parts = {"xm": {"coating": "black_paint"}, "xp": {"transmissivity": 0}}
    model = model_of(shape=enc.Box(1), **GLASS, specularity=1, parts=parts)
    assert [side.name for side in model._sides][:4] == ["pane.xm", "pane.xp", "pane.ym", "pane.ym.back"]
    assert shares(model, "pane.xm")[0] == approx([0.9, 0, 0])
    assert shares(model, "pane.xp")[0] == approx([0.3, 0.7, 0])


def test_values_by_band_can_be_set_whole_or_singly(tmp_path):
    path = tmp_path / "model.toml"
    path.write_text(FILE, encoding="utf-8")
    model = enc.load(path)
    assert model.band_edges == approx((2e-6, 4e-6))
    assert pickle.loads(pickle.dumps(model)).surfaces == model.surfaces
    assert shares(model.case("coated"))[:3, 2].tolist() == [0.8, 0.4, 0]
    assert shares(model.case("aged"))[:3, 0].tolist() == [0.1, 0.4, 0.3]
    assert model.case("aged").band_edges == approx((3e-6, 4e-6))
    assert shares(load_changed(path, {"surfaces.pane.emissivity.by_band.2": 0.5}))[2, 0] == 0.5
    assert shares(model.with_values({"surfaces.pane.emissivity": 0.4}))[:, 0].tolist() == [0.4] * 4
    with pytest.raises(enc.ModelError, match="transmissivity has no values by band to change one of"):
        model.with_values({"surfaces.pane.transmissivity.by_band.0": 0.4})


def test_a_table_of_properties_sets_optics_and_the_keys_of_a_back(tmp_path):
    (tmp_path / "table.csv").write_text(
        "surface,emissivity,transmittance,specularity (%),coating,conductance,temperature\n"
        'pane,"{ by_band = [0.1, 0.2] }",0.5,50,,,\n'
        "pane.back,,,,,5,300\n"
        "foil,,,,black_paint,,\n"
    )
    surfaces = [enc.Surface("pane", enc.Disc(1)), enc.Surface("foil", enc.Disc(2), 0.1, specularity=1)]
    model = enc.apply_properties(enc.Model(surfaces, band_edges="4 um"), tmp_path / "table.csv")
    assert shares(model)[:2] == approx(np.array([(0.1, 0.2, 0.5), (0.2, 0.15, 0.5)]))
    assert (model._sides[1].across, model._sides[1].body.temperature) == ((5, 0), 300)
    assert shares(model, "foil")[0] == approx([0.9, 0, 0])


TABLE = [[100, 0.1], [500, 0.5]]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"emissivity": 0.6, "transmissivity": 0.6}, "pane.transmissivity is 0.6 and the emissivity is 0.6 .* than 1"),
        ({"edges": ["4 um"], "emissivity": {"by_band": [0.1, 0.9]}, "transmissivity": 0.5}, "0.9 above 4 um, which"),
        ({"emissivity": TABLE, "transmissivity": 0.6}, "the emissivity is 0.5"),
        (GLASS | {"back": {"emissivity": 0.5}}, "pane.back.transmissivity is 0.6 and the emissivity is 0.5"),
        ({"emissivity": 0.9, "solar_transmissivity": 0.8}, "absorptivity is not given, and so follows"),
        (GLASS | {"absorptivity": 0.5}, "solar_transmissivity is not given, and so follows"),
        (GLASS | {"back": False}, "pane.back is false, but"),
        (GLASS | {"back": {"transmissivity": 0.5}}, "back.transmissivity is 0.5, but .* second law"),
        ({"back": {"solar_transmissivity": 0.5}}, "back.solar_transmissivity is 0.5, but .* second law"),
        (GLASS | {"blanket": 0.03}, "pane.blanket covers a surface that has a transmissivity"),
        ({"shape": enc.Box(1), "emissivity": 0.9, "parts": {"zp": {"transmissivity": 0.5}}}, "pane.parts.zp.transm"),
        ({"emissivity": TABLE, "specularity": 0.5}, "specularity cannot go with an emissivity that follows a table"),
        ({"specularity": 90}, "specularity is 90, outside 0 to 1. For 90 %, write 0.9"),
        ({"edges": ["4 um", "2 um"]}, "band_edges has 2 um after 4 um"),
        ({"edges": ["4 um", "4 um"]}, "List each edge once"),
        ({"edges": [2, 4]}, "band_edges.0 is 2 m, .* write '2 um'"),
        ({"edges": [0]}, "must be above zero"),
        ({"edges": ["4 K"]}, "not a length"),
        ({"edges": ["4 um"], "emissivity": {"by_band": [0.1] * 3}}, "3 values, but band_edges makes 2 bands"),
        ({"transmissivity": {"by_band": [0.1, 0.2]}}, "transmissivity.by_band has 2 values, but the model has no"),
        ({"emissivity": {"by_band": [0.1, 1.2]}}, "emissivity.by_band.1 is 1.2"),
        ({"emissivity": {"by_band": 0.1}}, "must be a list with a value for each band"),
        ({"emissivity": {"byband": [0.1, 0.2]}}, "Did you mean 'by_band'"),
        ({"emissivity": [0.1, 0.2]}, "For a value in each band, write { by_band"),
        ({"absorptivity": {"by_band": [0.1, 0.2]}}, "sunlight is one band"),
        ({"transmittance": 0.5}, "Did you mean 'transmissivity'"),
        ({"back": {"power": 5}}, "back.power needs a back that is a node of its own"),
        ({"back": {"conductance": 1, "power": 5, "temperature": 300}}, "has both temperature and power"),
    ],
)
def test_bad_optics_are_refused_by_name(keys, message):
    with pytest.raises(enc.ModelError, match=message):
        model_of(**keys)


def test_optics_that_have_no_effect_are_warned_of():
    with pytest.warns(enc.EnclosureWarning, match="specularity of 'pane' has no effect: without an emissivity"):
        model_of(specularity=1)
    with pytest.warns(enc.EnclosureWarning, match="of 'screen' have no effect: an obstruction"):
        enc.Model([enc.Surface("a", enc.Disc(1)), enc.Surface("screen", enc.Disc(2), **GLASS, obstruction=True)])
