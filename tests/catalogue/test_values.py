"""Published and independently computed numbers."""

import doctest
import importlib
import json
from math import pi, radians, sqrt
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from enclosure import catalogue
from enclosure.catalogue.entry import ENTRIES, FAMILIES

HERE = Path(__file__).parent
# Both hold the textbook forms evaluated at 45 digits or more; extremes.json is for proportions down to 1e-12.
RECORDS = json.loads((HERE / "values.json").read_text())
EXTREMES = json.loads((HERE / "extremes.json").read_text())
NAMES = sorted({record["id"] for record in RECORDS})


def factor(name, field, parameters):
    result = getattr(catalogue, name)(**parameters)
    return getattr(result, field.lower()) if isinstance(result, tuple) else result


@pytest.mark.parametrize("name", NAMES)
def test_reference_values(name):
    records = [record for record in RECORDS if record["id"] == name]
    for record in records:
        assert list(record["params"]) == list(ENTRIES[name].parameters)
        assert abs(factor(name, record["factor"], record["params"]) - record["value"]) <= record["abs_tol"], record
    assert sorted({record["factor"].lower() for record in records}) == list(ENTRIES[name].fields)


@pytest.mark.parametrize("name", EXTREMES)
def test_extreme_proportions(name):
    count = len(ENTRIES[name].parameters)
    columns = np.transpose(EXTREMES[name])
    assert np.atleast_2d(getattr(catalogue, name)(*columns[:count])) == approx(columns[count:], rel=1e-9, abs=1e-30)


def test_the_records_cover_the_catalogue():
    assert len(NAMES) == 74
    assert dir(catalogue) == sorted([*NAMES, "two_spheres_felske_approximation"]) == sorted(ENTRIES)
    assert {record["case"] for record in RECORDS if "case" in record} == set(range(1, 22))


@pytest.mark.parametrize(
    ("radius_2", "distance", "exact", "felske"),
    [
        (1, 2, 0.0755868184, 0.0717968),
        (1, 3, 0.0295903123, 0.0294373),
        (1, 5, 0.0102107650, 0.0102051),
        (1, 10, 0.0025126590, 0.0025126),
        (2, 3, 0.1374059388, 0.1310700),
        (2, 5, 0.0422779980, 0.0421684),
        (2, 10, 0.0101287768, 0.0101274),
        (4, 5, 0.2097164934, 0.2020410),
        (4, 10, 0.0418732896, 0.0418473),
        (4, 20, 0.0101087052, 0.0101084),
        (9, 10, 0.2899295927, 0.2827637),
        (9, 20, 0.0535302417, 0.0535192),
        (9, 50, 0.0081675461, 0.0081675),
    ],
)
def test_degwekers_table(radius_2, distance, exact, felske):
    assert catalogue.two_spheres(1, radius_2, distance) == approx(exact, abs=5e-11)
    assert catalogue.two_spheres_felske_approximation(1, radius_2, distance) == approx(felske, abs=1e-7)


def test_the_published_cap():
    assert catalogue.patch_to_spherical_cap(1.1, 1, *map(radians, (100, 60, 180, 105))) == approx(0.48140759, abs=5e-9)


def test_worked_examples():
    assert catalogue.perpendicular_strips(1, 1) == approx(0.2928932188, abs=5e-11)
    assert catalogue.long_perpendicular_troughs(1) == approx((0.3633802276, 0.1864616143, 0.4501581581), abs=5e-11)
    assert catalogue.long_parallel_cylinders(1, 2 * sqrt(2)) == approx(0.1181517281, abs=5e-11)
    both_ways = catalogue.perpendicular_rectangles([0.1, 0.4], [0.4, 0.1], 0.8)
    assert both_ways == approx([0.4013859372, 0.1003464843], abs=5e-11)


def test_touching_spheres():
    assert catalogue.two_equal_spheres(3, 6) == approx(1 / 2 - 4 / (3 * pi), rel=1e-14)
    assert catalogue.two_spheres(0.1, 0.2, 0.3) == approx(0.1374059388, abs=5e-11)


@pytest.mark.parametrize("family", FAMILIES)
def test_docstring_examples(family):
    assert doctest.testmod(importlib.import_module(f"enclosure.catalogue.{family}")).failed == 0
