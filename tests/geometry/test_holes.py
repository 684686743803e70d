"""The key ``cut``: true areas, facets and bad input."""

from math import acos, pi, sqrt

import numpy as np
import pytest
from pytest import approx

import enclosure as enc
from enclosure import Box, Cone, Cylinder, Disc, Paraboloid, Polygon, Rectangle, Sphere
from enclosure.geometry.tessellate import tessellate
from enclosure.viewfactors.landmarks import landmarks, moved

TURNED = {"axis": (1, 2, 3), "angle_deg": 33, "translate": (3, 1, 2)}


def plate(*cut):
    return Rectangle(u=(1, 0, 0), v=(0, 1, 0), cut=cut, transform=TURNED)


def drill(x, y, radius):
    """It starts exactly in the plane z = 0."""
    return Cylinder(radius, 1, origin=(x, y, 0))


def lens(radius, apart):
    return 2 * radius**2 * acos(apart / 2 / radius) - apart / 2 * sqrt(4 * radius**2 - apart**2)


def cap(sine):
    return 2 * pi * (1 - sqrt(1 - sine**2))


def patches_of(shape, zones):
    return [side.patch for side in enc.Model([enc.Surface("s", shape, zones=zones)])._sides]


AREAS = {
    "tiny": (lambda: plate(drill(0.31, 0.57, 1e-4)), 1 - pi * 1e-8),
    "on a corner": (lambda: plate(drill(1, 1, 0.5)), 1 - pi / 16),
    "twice the same": (lambda: plate(drill(0.5, 0.5, 0.2), drill(0.5, 0.5, 0.2)), 1 - 0.04 * pi),
    "barely overlapping": (
        lambda: plate(drill(0.3, 0.3, 0.2), drill(0.3 + 0.3999 * 0.6, 0.3 + 0.3999 * 0.8, 0.2)),
        1 - 0.08 * pi + lens(0.2, 0.3999),
    ),
    "tilted box": (lambda: plate(Box(0.2, transform={"angle_deg": 30, "translate": (0.5, 0.3, -0.2)})), 0.96),
    "slit": (lambda: plate(Box((1e-4, 3, 1), origin=(0.313, -1, 0))), 1 - 1e-4),
    "grazing ball": (lambda: plate(Sphere(0.3, origin=(0.41, 0.47, 0.29999))), 1 - pi * (0.09 - 0.29999**2)),
    "concave": (
        lambda: Polygon(
            [(0, 0, 0), (2, 0, 0), (2, 1, 0), (1, 1, 0), (1.5, 2, 0), (0, 2, 0)], cut=[drill(0.6, 0.6, 0.3)]
        ),
        3.25 - 0.09 * pi,
    ),
    "through the centre": (lambda: Disc(1, cut=[drill(0.3, 0, 0.3)]), 0.91 * pi),
    "band": (lambda: Cylinder(1, 4, cut=[Cylinder(1, 1, origin=(0, 0, 1))]), 6 * pi),
    "Steinmetz": (lambda: Cylinder(1, 4, cut=[Cylinder(1, 4, origin=(-2, 0, 2), axis=(1, 0, 0))]), 8 * pi - 8),
    "cone": (lambda: Cone(1, height=1, cut=[drill(0.1, 0.15, 0.2)]), sqrt(2) * pi * 0.96),
    "dish": (lambda: Paraboloid(1, 0.5, cut=[drill(0, 0, 0.5)]), 2 * pi / 3 * (2**1.5 - 1.25**1.5)),
    "over the pole": (lambda: Sphere(1, cut=[Cylinder(0.3, 2, axis=(0.2, 0, 1))]), 4 * pi - cap(0.3)),
    "on the seam": (lambda: Sphere(1, cut=[Cone(0, 2, height=2, axis=(1, 0, 0.1))]), 4 * pi - cap(sqrt(0.5))),
    "Viviani": (lambda: Sphere(1, cut=[Cylinder(0.5, 4, origin=(0.5, 0, -2))]), 2 * pi + 4),
    "half": (lambda: Sphere(1, cut=[Cylinder(1, 1, axis=(1, 1, 1))]), 2 * pi),
    "corner of a box": (lambda: Box(1, cut=[Sphere(0.5)]), 6 - 3 * pi / 16),
}


@pytest.mark.parametrize("zones", [None, (3, 2)])
@pytest.mark.parametrize("name", AREAS)
def test_areas_are_true(name, zones):
    make, area = AREAS[name]
    patches = patches_of(make(), zones)
    assert sum(patch.areas.sum() for patch in patches) == approx(area, rel=1e-9)
    for patch, facets in zip(patches, tessellate(patches, 16), strict=True):
        assert facets.areas == approx(patch.areas, rel=5e-3)
        assert facets.polygons.bulges.min() > -1e-12
        assert facets.polygons.warps.max() < 1e-12


def test_zones_that_are_cut_away_vanish():
    (patch,) = patches_of(Disc(1, cut=[drill(0, 0, 0.6)]), (2, 4))
    assert patch.kept.tolist() == [2, 3, 6, 7]
    assert patch.areas == approx(np.tile([0.75**2 - 0.36, 1 - 0.75**2], 2) * pi / 2)


def test_a_face_that_is_cut_away_is_no_part():
    tray = enc.Model([enc.Surface("tray", Box(1, inward=True, cut=[Box(3, origin=(-1, -1, 1))]))])
    factors = enc.view_factors(tray)
    assert factors.names == ["tray.xm", "tray.xp", "tray.ym", "tray.yp", "tray.zm"]
    assert factors.space[4] == approx(0.199825, abs=1e-6)


@pytest.mark.parametrize("radius", [0.2, 1e-4])
def test_the_error_of_facets_falls_with_the_square_of_the_fineness(radius):
    patches = patches_of(plate(drill(0.4, 0.45, radius)), None)
    for fineness in 1, 2, 4:
        sides = 8 * fineness
        hole = 1 - tessellate(patches, fineness)[0].areas.sum()
        assert hole == approx(sides / 2 * np.sin(2 * pi / sides) * radius**2, rel=1e-3)


def test_dotted_keys_reach_a_cutter_and_change_what_identifies_the_geometry():
    model = enc.Model(
        [enc.Surface("p", plate({"shape": "cylinder", "radius": 0.1, "height": 1, "origin": (0.5, 0.5, 0)}))]
    )
    wider = model.with_values({"surfaces.p.cut.0.radius": "200 mm"})
    shifted = model.with_values({"surfaces.p.cut.0.origin.0": 0.6})
    assert wider._sides[0].patch.areas == approx([1 - 0.04 * pi])
    for other in wider, shifted:
        assert other._fingerprint != model._fingerprint
        assert moved(landmarks(model), landmarks(other)).all()


@pytest.mark.parametrize(
    ("cut", "message"),
    [
        ([Box(3, origin=(-1, -1, -1))], r"cut removes the whole shape"),
        ([Box((0.5, 1, 1)), Box(1, origin=(0.5, 0, 0))], r"cut removes the whole shape"),
        ([drill(0.5, 0.5, 0.1), drill(2, 2, 0.1)], r"cut\.1 removes nothing"),
        ([Box(1, origin=(1, 0, 0))], r"cut\.0 removes nothing"),
        ([Sphere(0.2, origin=(0.5, 0.5, 0.2))], r"cut\.0 removes nothing"),
        ([Cylinder(0.1, 1, azimuth_deg=90)], r"cut\.0\.azimuth_deg makes a sector"),
        ([Sphere(0.1, polar_deg=(0, 90))], r"cut\.0\.polar_deg"),
        ([Box(0.1, inward=True)], r"cut\.0\.inward has no meaning"),
        ([Box(0.5, cut=[Sphere(0.1)])], r"cut\.0\.cut cannot be on a cutter"),
        ([Disc(0.1)], r"cut\.0 is a Disc, but must be a box"),
        ([{"shape": "cilinder"}], r"cut\.0\.shape .* Did you mean 'cylinder'"),
        ([{"radius": 0.1}], r"cut\.0\.shape is missing"),
        ([{"shape": "cylinder", "radius": 0.1}], r"cut\.0\.height is missing"),
    ],
)
def test_a_bad_cut_is_refused_by_its_key(cut, message):
    with pytest.raises(enc.ModelError, match=message):
        plate(*cut)


def test_a_long_duct_cannot_be_cut():
    model = enc.Model([enc.Surface("floor", enc.Segment((0, 0), (1, 0)))], dimensions=2)
    with pytest.raises(enc.ModelError, match=r"surfaces\.floor\.cut is for the primitives in three dimensions"):
        model.with_values({"surfaces.floor.cut": [Box(0.1)]})
