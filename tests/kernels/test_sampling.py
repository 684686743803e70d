"""The parts of the ray and hemicube kernels, each against a separate calculation."""

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import dblquad
from scipy.stats import qmc

from enclosure.geometry.polygons import Polygons
from enclosure.geometry.tracer import Tracer
from enclosure.kernels.sampling.sobol import direction_numbers, scrambled_points
from enclosure.viewfactors.sampled.samplers import pixel_factors


def test_the_sequence_is_sobols():
    gray = np.arange(256) ^ np.arange(256) >> 1
    digits = np.bitwise_xor.reduce((gray[:, None] >> np.arange(8) & 1)[:, :, None] * direction_numbers()[:8], axis=1)
    points = (digits[:, :, None] >> np.arange(8) & 1) @ 0.5 ** np.arange(1, 9)
    assert np.array_equal(points, qmc.Sobol(4, scramble=False).random(256))


def test_scrambled_points_stay_a_net():
    points = scrambled_points(256)
    for count in 16, 256:
        assert (np.sort((points[:, :count] * count).astype(int)) == np.arange(count)).all()
    assert (np.histogram2d(*points[:2], 16, [(0, 1), (0, 1)])[0] == 1).all()


def test_pixel_factors_are_integrals_of_the_kernel():
    factors = pixel_factors(4)
    side = dblquad(lambda x, z: z / np.pi / (1 + x * x + z * z) ** 2, 0.25, 0.5, -0.75, -0.5)[0]
    top = dblquad(lambda x, y: 1 / np.pi / (1 + x * x + y * y) ** 2, -0.5, -0.25, 0.75, 1)[0]
    assert (factors[2 * 4 + 1, 1], factors[4 * 4 + 2, 7]) == approx((side, top), rel=1e-10)
    assert factors.sum() == approx(1, abs=1e-14)


def test_the_tracer_finds_what_testing_every_triangle_finds():
    rng = np.random.default_rng(0)
    corners = rng.uniform(-0.5, 0.5, (400, 1, 3)) + rng.normal(size=(400, 3, 3)) * 10 ** rng.uniform(
        -3, -0.7, (400, 1, 1)
    )
    origins, headings = rng.uniform(-0.5, 0.5, (500, 3)), rng.normal(size=(500, 3))
    headings[:100] = np.eye(3)[rng.integers(3, size=100)] * rng.choice([-1, 1], (100, 1))
    sides = corners[:, 1:] - corners[:, :1]
    systems = np.concatenate(np.broadcast_arrays(sides[None, :, :1], sides[None, :, 1:], -headings[:, None, None]), 2)
    u, v, t = np.linalg.solve(systems.swapaxes(2, 3), (origins[:, None] - corners[:, 0])[..., None]).T[0]
    t = np.where((u >= 0) & (v >= 0) & (u + v <= 1) & (t > 0), t, np.inf)
    from_behind = (np.cross(*sides.swapaxes(0, 1))[t.argmin(axis=0)] * headings).sum(axis=1) > 0
    ends, distances = Tracer(Polygons.of(corners), 1e-12).trace(origins, headings)
    assert 50 < np.isfinite(distances).sum() < 450
    assert distances == approx(t.min(axis=0), rel=1e-9)
    assert np.array_equal(ends, np.where(np.isfinite(distances), 2 * t.argmin(axis=0) + from_behind, -1))


@pytest.mark.parametrize("gap", [1e-5, 1e-9])
def test_the_tracer_resolves_thin_gaps(gap):
    rng = np.random.default_rng(1)
    axes = np.linalg.qr(rng.normal(size=(3, 3)))[0]
    plate = np.array([[-1, -1, 0], [1, -1, 0], [1, 1, 0], [-1, 1, 0]]) / 2
    stack = Polygons.of((plate + np.arange(3)[:, None, None] * (0, 0, gap)) @ axes)
    origins = np.column_stack([rng.uniform(-0.4, 0.4, (1000, 2)), np.zeros(1000)]) @ axes
    headings = np.column_stack([rng.normal(size=(1000, 2)), np.ones(1000)]) @ axes
    ends, _ = Tracer(stack, 1e-12).trace(origins, headings, np.zeros(1000, int))
    assert (ends // 2 == 1).all()
