"""Specular view factors. They are kept as the shares of a surface's emission that each surface stops."""

import logging
import math
import threading

import numpy as np
import pytest
from helpers.builders import assert_sound, square
from helpers.loaded import quietly
from helpers.references import parallel_rectangles
from pytest import approx

import enclosure as enc
from enclosure import memory
from enclosure.viewfactors import reuse
from enclosure.viewfactors.options import RunOptions
from enclosure.viewfactors.specular import sampler
from enclosure.viewfactors.specular.common_rays import common_rays
from enclosure.viewfactors.specular.reuse import specular_factors

TOL = 2e-3
WALLS = "xm", "xp", "ym", "yp"
WINDOW = {"emissivity": 0.2, "transmissivity": 0.7, "specularity": 1}


def mirror(reflectivity):
    return {"emissivity": 1 - reflectivity, "specularity": 1}


def traced(model, factors=None, **options):
    model = model if isinstance(model, enc.Model) else enc.Model(model)
    factors = factors or quietly(enc.view_factors, model, tol=0.01)
    result = specular_factors(model, factors, model._infrared_mirrors[0], RunOptions(**{"tol": TOL} | options))
    assert_sound(result)
    assert result.converged
    return result


def square_pipe(reflectivity, length=1, **keys):
    parts = {wall: mirror(reflectivity) for wall in WALLS}
    return [enc.Surface("pipe", enc.Box((1, 1, length), inward=True), parts=parts, **keys)]


def round_pipe(reflectivity, length):
    return [
        enc.Surface("near", enc.Disc(0.5)),
        enc.Surface("far", enc.Disc(0.5, origin=(0, 0, length), inward=True)),
        enc.Surface("wall", enc.Cylinder(0.5, length, inward=True), **mirror(reflectivity)),
    ]


@pytest.mark.parametrize(("reflectivity", "length", "expected"), [(0.5, 1, 0.446823), (0.9, 4, 0.553088)])
def test_a_square_light_pipe_follows_the_lattice_of_images(reflectivity, length, expected):
    factors = traced(enc.Model(square_pipe(reflectivity, length, zones=(2, 3)), closed=True))
    assert factors["pipe.zm", "pipe.zp"] == approx(expected, abs=TOL)
    assert factors.by_surface().area == approx([(1 - reflectivity) * length] * 4 + [1, 1])
    assert not factors.space.any()


@pytest.mark.parametrize(("reflectivity", "length", "expected"), [(0.5, 2, 0.256665), (0.9, 10, 0.315426)])
def test_a_round_light_pipe_follows_the_sum_over_discs(reflectivity, length, expected):
    assert traced(round_pipe(reflectivity, length))["near", "far"] == approx(expected, abs=TOL)


def test_a_window_across_a_cavity_follows_disc_algebra():
    factors = traced(
        [
            enc.Surface("base", enc.Disc(0.1)),
            enc.Surface("lower", enc.Cylinder(0.1, 0.1, inward=True)),
            enc.Surface("window", enc.Disc(0.1, origin=(0, 0, 0.1)), **WINDOW),
            enc.Surface("upper", enc.Cylinder(0.1, 0.2, origin=(0, 0, 0.1), inward=True)),
            enc.Surface("lid", enc.Disc(0.1, origin=(0, 0, 0.3), inward=True)),
        ]
    )
    assert factors["base", "lid"] == approx(0.0641712, abs=TOL / 2)
    assert factors["base", "base"] == approx(0.0171573, abs=TOL / 4)


def test_a_pile_of_clear_panes_follows_stokes():
    """Between perfect mirrors the panes are infinite, and n of them pass (1 - r) / (1 + (n - 1) r)."""
    clear = {"emissivity": 0, "transmissivity": 0.6, "specularity": 1}
    panes = [enc.Surface(f"pane{k}", square(0.2 * k), **clear) for k in range(1, 5)]
    assert traced(square_pipe(1) + panes, tol=0.01)["pipe.zm", "pipe.zp"] == approx(0.6 / 2.2, abs=0.005)


def test_foils_across_a_thin_gap_share_out_by_the_geometric_series():
    foils = [enc.Surface(name, square(z, up=not z), **mirror(0.99)) for name, z in (("lower", 0), ("upper", 1e-7))]
    assert traced(foils, tol=0.01)["lower", "upper"] == approx(1 / 1.99, abs=1e-3)


def test_a_duct_with_two_adjacent_mirrors_follows_crossed_strings_to_the_images():
    corners = [(0, 0), (0.4, 0), (0.4, 0.3), (0, 0.3), (0, 0)]
    optics = {"bottom": mirror(0.7), "right": {}, "top": {}, "left": mirror(0.2)}
    walls = [enc.Surface(name, enc.Segment(*corners[k : k + 2]), **optics[name]) for k, name in enumerate(optics)]
    factors = traced(enc.Model(walls, dimensions=2))
    expected = [0.3 * 0.538600, 0.343643, 0.239554, 0.8 * 0.319029]
    assert [factors["top", name] for name in optics] == approx(expected, abs=TOL)


@pytest.mark.parametrize(
    ("angle", "emissivity", "apparent", "exchange"), [(90, 0.5, 0.603553, 0.0732233), (6, 0.03, 0.427289, 0.00404107)]
)
def test_a_long_v_groove_follows_its_images(angle, emissivity, apparent, exchange):
    x, y = math.sin(math.radians(angle / 2)), math.cos(math.radians(angle / 2))
    walls = {"left": enc.Segment((-x, y), (0, 0)), "right": enc.Segment((0, 0), (x, y))}
    surfaces = [enc.Surface(name, wall, **mirror(1 - emissivity)) for name, wall in walls.items()]
    factors = traced(enc.Model(surfaces, dimensions=2))
    assert factors.space == approx([apparent * x / emissivity] * 2, abs=TOL)
    assert factors["left", "right"] == approx(exchange / emissivity, abs=TOL)


def test_rays_in_a_tangled_duct_agree_with_crossed_strings_when_the_mirror_is_faint():
    surfaces = [
        enc.Surface("tube", enc.Arc(0.2, origin=(0.1, 0.3)), zones=3, emissivity=1 - 1e-9, specularity=1),
        enc.Surface("whole", enc.Arc(0.1, origin=(0.7, 0.5))),
        enc.Surface("trough", enc.Arc(0.9, angles_deg=(130, 380), inward=True), back=True, zones=2),
        enc.Surface("fin", enc.Segment((0.1, 0.3), (0.5, -0.4)), back=True, zones=2),
        enc.Surface("screen", enc.Segment((-0.6, 0), (-0.2, -0.3)), obstruction=True),
    ]
    model = enc.Model(surfaces, dimensions=2)
    strings = quietly(enc.view_factors, model)._exposed.by_surface()
    rays = traced(model).by_surface()
    for key in "area", "matrix", "space", "inactive":
        assert getattr(rays, key) == approx(getattr(strings, key), abs=TOL)


@pytest.mark.parametrize(("shape", "dimensions"), [(enc.Sphere, 3), (enc.Arc, 2)])
@pytest.mark.parametrize("reflectivity", [0.45, 1])
def test_a_concentric_mirror_returns_every_ray_to_the_body(shape, dimensions, reflectivity):
    surfaces = [enc.Surface("body", shape(0.01)), enc.Surface("shell", shape(1, inward=True), **mirror(reflectivity))]
    factors = traced(enc.Model(surfaces, dimensions=dimensions, closed=True), tol=0.01)
    assert factors["body", "body"] == approx(reflectivity, abs=TOL if reflectivity < 1 else 1e-9)


def test_perfect_mirrors_make_plates_infinite_and_need_no_further_rays():
    factors = traced(square_pipe(1, zones=(3, 3)))
    assert factors["pipe.zm", "pipe.zp"] == approx(1, abs=1e-9)
    assert factors["pipe.xm", "pipe.zp"] == approx(0.5, abs=0.01)
    assert len(factors.history) <= 2


@pytest.mark.parametrize(("reflectivity", "words"), [(1, "trapped for ever"), (1 - 1.1e-5, "still on its way")])
def test_trapped_radiation_is_refused_with_the_names_of_the_mirrors(reflectivity, words):
    cavity = enc.Surface("cavity", enc.Box(1, inward=True), **mirror(reflectivity))
    outside = enc.Surface("outside", square(2), **mirror(0.5))
    with pytest.raises(enc.ModelError, match=words) as refusal:
        traced([cavity, outside], tol=0.01)
    assert "'cavity.zm'" in str(refusal.value)
    assert "'outside'" not in str(refusal.value)


def test_a_clear_window_lets_radiation_out_of_perfect_mirrors_only_if_it_leads_out():
    cavity = enc.Surface("cavity", enc.Box(1, inward=True), **mirror(1))
    clear = {"emissivity": 0, "transmissivity": 1}
    factors = traced([cavity, enc.Surface("window", square(0, size=(1, 0.5)), **clear)], tol=0.05)
    assert factors.space.min() > 0.9
    with pytest.raises(enc.ModelError, match=r"trapped for ever.*'window'"):
        traced([cavity, enc.Surface("window", square(0.5), **clear)])


def test_covered_area_neither_sends_nor_mirrors():
    floor = enc.Surface("floor", square(0))
    wide = enc.Surface("roof", square(1, up=False, size=(2, 1)), **mirror(0.8))
    cover = enc.Surface("cover", square(1, up=False, low=(1, 0)))
    factors = traced([floor, wide, cover])
    assert factors.area == approx([1, 0.2, 1])
    assert factors["floor", "floor"] == approx(0.8 * parallel_rectangles(1, 1, 2), abs=TOL)
    assert factors["roof", "floor"] == approx(parallel_rectangles(1, 1, 1), abs=TOL)


def test_the_areas_of_coarse_geometric_factors_do_not_keep_the_rays_from_converging():
    balls = [enc.Surface(f"ball{k}", enc.Sphere(1, origin=(1.3 * k, 0, 0)), **mirror(0.5)) for k in range(2)]
    model = enc.Model([*balls, enc.Surface("roof", square(1.1, up=False))])
    coarse = quietly(enc.view_factors, model, tol=0.2, method="montecarlo")
    factors = traced(model, coarse)
    assert factors.area == approx(coarse.area * (1 - coarse.hidden) * [0.5, 0.5, 1])
    assert factors.history[-1].panels < 1e7


def test_a_matrix_that_bouncing_rays_would_fill_is_refused_at_once(monkeypatch):
    model = enc.Model([enc.Surface("cavity", enc.Box(1, inward=True), zones=(16, 16), **mirror(0.99))])
    factors = enc.view_factors(model, tol=0.1, method="montecarlo")
    monkeypatch.setattr(memory, "available_bytes", lambda: 1e8)
    with pytest.raises(enc.ModelError, match="the specular view factors of 1536 zones"):
        traced(model, factors)


def behind_a_window(**keys):
    """A floor under a window that is all but infinite, with a square above it."""
    window = enc.Surface("window", square(0.5, low=(-500, -500), size=(1000, 1000)), **WINDOW)
    return [enc.Surface("floor", square(0)), window, enc.Surface("square", square(1), **keys)]


def test_an_obstruction_behind_a_window_blocks_without_a_warning():
    factors = traced(behind_a_window(obstruction=True))
    assert factors.inactive[0] == approx(0.7 * parallel_rectangles(1, 1, 1), abs=TOL)


def test_a_dead_back_that_only_a_window_shows_is_warned_of():
    floor = enc.Surface("floor", square(0))
    wrong_way = enc.Surface("wrong_way", square(0, up=False, low=(1, 0)))
    roof = enc.Surface("roof", square(1, up=False), **mirror(1))
    # The roof sees that back directly, so the geometric factors have warned of it already.
    assert traced([floor, wrong_way, roof]).inactive[0] > 0.01
    mask = enc.Surface("mask", square(0.5))
    with pytest.warns(enc.EnclosureWarning, match="By way of mirrors or windows.*those of 'mask'"):
        factors = traced([*behind_a_window()[:2], mask])
    assert factors.inactive[0] == approx(0.7 * parallel_rectangles(1, 1, 0.5), abs=TOL)


@pytest.mark.parametrize("method", ["panel", "analytic", "hemicube"])
def test_only_rays_follow_mirrors(method):
    with pytest.raises(enc.ModelError, match=f"method is '{method}'.*'pipe.xm'"):
        traced(square_pipe(0.5), method=method)


def test_factors_that_cannot_take_the_rays_are_refused():
    model = enc.Model(square_pipe(0.5, zones=(2, 1)))
    with pytest.raises(enc.ModelError, match="not the zones of those shapes"):
        traced(model, enc.view_factors(model).by_surface())
    shapeless = [enc.Surface("inner"), enc.Surface("outer", **mirror(0.5))]
    with pytest.raises(enc.ModelError, match=r"\('outer'\).*no shape for 'inner', 'outer'"):
        traced(shapeless, enc.ViewFactors.complete({"inner": 1, "outer": 4}, flat=["inner"]))


def test_too_few_rays_are_reported_but_not_among_common_rays(monkeypatch):
    model = enc.Model(behind_a_window(back=True))
    arguments = model, enc.view_factors(model), model._infrared_mirrors[0], RunOptions(tol=TOL)
    monkeypatch.setattr(sampler.RaySampler, "most_per_side", 1)
    monkeypatch.setattr(sampler, "_COMMON_RAYS", 1)
    with common_rays():
        assert specular_factors(*arguments).converged
    with pytest.warns(enc.EnclosureWarning, match="specular view factors did not converge"):
        assert not specular_factors(*arguments).converged


def test_common_rays_give_the_slope_by_a_small_difference():
    with common_rays():
        low, high = (traced(square_pipe(each), tol=0.01)["pipe.zm", "pipe.zp"] for each in (0.499, 0.501))

    # The factor is the sum of r^(|m| + |n|) F over the images of the far end, here by the midpoint rule.
    shift = (np.arange(-400, 400) + 0.5) / 20
    x, y = np.meshgrid(shift, shift)
    weight = np.interp(np.abs(shift), np.arange(22), 0.5 ** np.arange(22))
    slope = np.interp(np.abs(shift), np.arange(22), np.arange(22) * 0.5 ** np.arange(-1, 21))
    expected = (2 * np.outer(weight, slope) / (np.pi * (1 + x**2 + y**2) ** 2)).sum() / 400
    assert (high - low) / 0.002 == approx(expected, rel=0.03)


@pytest.fixture
def client():
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=1,
        threads_per_worker=2,
        processes=False,
        protocol="tcp://",  # the default for threads looks up this machine's outward address
        host="127.0.0.1",
        scheduler_port=0,
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},  # its health page would listen everywhere
        silence_logs=logging.CRITICAL,
    ) as cluster:
        client = distributed.Client(cluster, set_as_default=False)
        yield client
        client.close()


def test_the_seed_alone_decides_the_result(client):
    reuse.cache.enabled = False
    model = [*square_pipe(0.7, zones=(2, 1)), enc.Surface("window", square(0.4), **WINDOW)]
    stages = set()
    alone = traced(model, tol=0.01, threads=1, progress=lambda stage, _: stages.add(stage))
    assert "Tracing rays through mirrors, pass 1" in stages
    assert np.array_equal(traced(model, tol=0.01, threads=3).matrix, alone.matrix)
    assert np.array_equal(traced(model, tol=0.01, scheduler=client).matrix, alone.matrix)
    assert not np.array_equal(traced(model, tol=0.01, seed=1).matrix, alone.matrix)


def test_an_interrupt_ends_rays_that_would_run_for_minutes():
    def interrupt(stage, _):
        raise KeyboardInterrupt  # by now the first jobs have been handed to the threads

    threads = threading.active_count()
    slow = [enc.Surface("cavity", enc.Box(1, inward=True), **mirror(1 - 2e-4))]
    with pytest.raises(KeyboardInterrupt):
        traced(slow, tol=1e-4, progress=interrupt)
    assert threading.active_count() <= threads
