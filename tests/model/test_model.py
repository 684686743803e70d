import dataclasses

import numpy as np
import pytest
from pytest import approx

import enclosure as enc

DISC = enc.Disc(1)
BOX = enc.Box((1, 1, 1))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (
            lambda: enc.Surface("wall", DISC, emissivity=80),
            r"^surfaces.wall.emissivity is 80, outside 0 to 1. For 80 %, write 0.8.$",
        ),
        (lambda: enc.Surface("a", DISC, emissivity=np.nan), "emissivity is nan"),
        (lambda: enc.Surface("a", DISC, temperature=300, power=1), "surfaces.a has both temperature and power"),
        (lambda: enc.Surface("a", DISC, temperature="20 C"), "not a temperature"),
        (lambda: enc.Surface("a", DISC, power="3 m"), "not a power"),
        (lambda: enc.Surface("a", DISC, power=True), "not a power"),
        (lambda: enc.Surface("a", DISC, zones=0), "count of 1 or more"),
        (lambda: enc.Surface("a", DISC, zones="facets"), "curved shape has none"),
        (
            lambda: enc.Surface("a", DISC, back={"emisivity": 1}),
            "surfaces.a.back.emisivity .* Did you mean 'emissivity'",
        ),
        (lambda: enc.Surface("a", BOX, parts={"top": {}}), "parts.top is not a part.*xm, xp"),
        (lambda: enc.Surface("a", BOX, parts={"zp": {"emissivity": -1}}), "surfaces.a.parts.zp.emissivity is -1"),
        (lambda: enc.Surface("a", "disc"), "must be a shape"),
        (lambda: enc.Disc(raduis=1), "Disc.raduis is not a known key. Did you mean 'radius'"),
        (lambda: enc.Disc(0), "Disc.radius is 0, which leaves no area"),
        (lambda: enc.Disc("1,5 m"), "not a length"),
        (lambda: enc.Disc(1, 1), "inner_radius"),
        (lambda: enc.Disc(1, axis=(0, 0, 0)), "no direction"),
        (lambda: enc.Disc(1, origin=(0, np.inf, 0)), "origin is inf"),
        (lambda: enc.Disc(1, origin=(0, 0)), "list of 3 numbers"),
        (lambda: enc.Disc(1, azimuth_deg=(330, 30)), r"write \[-30, 30\]"),
        (lambda: enc.Disc(1, transform=np.diag([2, 2, 2, 1])), "not rigid"),
        (lambda: enc.Sphere(1, polar_deg=(90, 200)), "within 0"),
        (lambda: enc.Rectangle(u=(1, 0, 0)), "Rectangle.v is missing"),
        (lambda: enc.Rectangle(u=(1, 0, 0), v=(2, 0, 0)), "no area"),
        (lambda: enc.Polygon([(0, 0, 0), (1, 1, 1), (2, 2, 2)]), "no area"),
        (lambda: enc.Polygon([(0, 0, 0), (1, 0, 0), (0, 1, 0), (1, 1, 0)]), "crosses itself"),
        (lambda: enc.Mesh("absent.obj"), "absent.obj: there is no such file"),
        (lambda: enc.Model([]), "at least one surface"),
        (lambda: enc.Model([DISC]), "holds a Disc"),
        (lambda: enc.Model([enc.Surface("a", DISC)] * 2), "given twice"),
        (lambda: enc.Model([enc.Surface("a", BOX), enc.Surface("a.xm", DISC)]), "second surface called 'a.xm'"),
        (lambda: enc.view_factors(enc.Model([enc.Surface("a")])), "has no shape"),
        (lambda: enc.view_factors(enc.Model([enc.Surface("a", DISC)]), tol=np.nan), "tol is nan"),
        (lambda: enc.view_factors(enc.Model([enc.Surface("a", DISC)]), method="pannel"), "Did you mean 'panel'"),
        (lambda: enc.view_factors(enc.Model([enc.Surface("a", DISC)]), threads=0), "threads is 0"),
        (lambda: enc.view_factors(enc.Model([enc.Surface("a", DISC, zones=(10**6, 10**6))])), "too large for memory"),
        (lambda: enc.solve(enc.Model([enc.Surface("a", DISC)]), np.eye(1)), "from_matrix"),
    ],
)
def test_bad_input_says_where_and_what(make, message):
    with pytest.raises(enc.ModelError, match=message):
        make()


def test_quantities_with_units():
    surface = enc.Surface(
        "a", enc.Cylinder("2 in", "75 mm", azimuth_deg=(0, "1 rad")), emissivity="80 %", heat_flux="2 W/cm2"
    )
    assert (surface.shape.radius, surface.shape.height, surface.shape.azimuth_deg[1]) == approx(
        (0.0508, 0.075, 57.29578)
    )
    assert (surface.emissivity, surface.heat_flux) == approx((0.8, 2e4))
    assert enc.Surface("a", temperature="-40 degF").temperature == approx(233.15)


def test_with_values_gives_a_new_model():
    model = enc.Model([enc.Surface("a.b", DISC, power=5), enc.Surface("box", BOX)])
    changed = model.with_values(
        {
            "surfaces.a.b.power": None,
            'surfaces."a.b".temperature': "0 degC",
            "surfaces.a.b.origin.2": 4,
            "surfaces.box.parts.zp.back.emissivity": 0.2,
            "space.temperature": 80,
        }
    )
    box = enc.Surface("box", BOX, parts={"zp": enc.Part(back=enc.Back(0.2))})
    assert changed == enc.Model(
        [enc.Surface("a.b", enc.Disc(1, origin=(0, 0, 4)), temperature=273.15), box], space=enc.Space(80)
    )
    assert model.surfaces[0].power == 5
    with pytest.raises(dataclasses.FrozenInstanceError):
        model.surfaces[0].power = 6


@pytest.mark.parametrize(
    ("key", "message"),
    [
        ("surfaces.bass.emissivity", "Did you mean 'base'"),
        ("surfaces.base.emisivity", "Did you mean 'emissivity'"),
        ("surfaces.base.radius.x", "not a table"),
        ("surfaces.base.origin.x", "is a list"),
        ("spaces.temperature", "Did you mean 'space'"),
        ("surfaces..base", "not a dotted key"),
    ],
)
def test_with_values_refuses_unknown_keys(key, message):
    with pytest.raises(enc.ModelError, match=message):
        enc.Model([enc.Surface("base", DISC)]).with_values({key: 1})


def test_a_count_of_zones_is_shared_by_area():
    model = enc.Model([enc.Surface("a", enc.Box((1, 2, 3)), zones=22)])
    assert [len(side.patch.areas) for side in model._sides] == [6, 6, 3, 3, 2, 2]
