"""What large models do, on small ones with the limits lowered to match."""

import json

import numpy as np
import pytest
import scenes
from exact import reference
from helpers.builders import assert_sound, by_panels, load_scene, pair
from helpers.references import SIGMA
from large import expected, stack
from pytest import approx
from typer.testing import CliRunner

import enclosure as enc
from enclosure.cli.app import app
from enclosure.model import shares
from enclosure.viewfactors import dispatch, memory_budget, numerical
from enclosure.viewfactors.storage.half import Half
from enclosure.viewfactors.storage.sparse import Sparse


@pytest.fixture
def low_limits(monkeypatch):
    monkeypatch.setattr(shares, "MOST_FACETS", 216)
    monkeypatch.setattr(shares, "CLUSTERS", 30)


@pytest.fixture
def forecasts(monkeypatch):
    for module in memory_budget, dispatch, numerical:
        monkeypatch.setattr(module, "SMALL", 0)


def with_memory(monkeypatch, size):
    monkeypatch.setattr("enclosure.memory.TRIFLE", 0)
    monkeypatch.setattr("enclosure.memory.available_bytes", lambda: size)


def counts(model):
    return {side.name: len(side.patch.areas) for side in model._sides}


def test_a_total_is_shared_by_area(tmp_path):
    scenes.write_obj(tmp_path / "boxes.obj", scenes.box_in_box(6))
    factors = enc.view_factors(enc.load(tmp_path / "boxes.obj", zones=60))
    assert np.unique(factors.names, return_counts=True)[1].tolist() == [2] * 6 + [8] * 6
    assert not factors.clustered
    assert factors.by_surface().matrix == approx(reference("box_in_box")[0], abs=1e-3)


def test_a_total_leaves_own_zones_alone_and_reaches_backs(tmp_path):
    changes = {"zones": 20, "surfaces.wall_xm.zones": "facets", "surfaces.wall_zp.back": True}
    found = counts(load_scene(scenes.box(4), tmp_path).with_values(changes))
    assert list(found.values()) == [16, 4, 4, 4, 4, 4, 4]


@pytest.mark.parametrize("value", [0, 2.5, [3, 3], "auto", True])
def test_bad_totals(value, tmp_path):
    with pytest.raises(enc.ModelError, match=r"zones is .* must be a count"):
        load_scene(scenes.box(1), tmp_path).with_values({"zones": value})


def test_variants_of_a_model_share_their_zones(tmp_path):
    model = load_scene(scenes.box(4), tmp_path).with_values({"zones": 12})
    patch = model._sides[0].patch
    assert model.with_values({"surfaces.wall_xm.emissivity": 0.5})._sides[0].patch is patch
    assert counts(model.with_values({"zones": 24}))["wall_xm"] == 4


def test_a_total_needs_a_mesh():
    with pytest.raises(enc.ModelError, match="total for meshes"):
        enc.Model(pair(), zones=8)


def test_a_large_model_is_clustered_and_says_so(low_limits, tmp_path):
    assert sum(counts(load_scene(scenes.box(6), tmp_path)).values()) == 216
    model = load_scene(scenes.box(7), tmp_path).with_values(
        {"surfaces.wall_zm.temperature": 400, "surfaces.wall_zp.temperature": 0, "surfaces.wall_xm.isothermal": False}
    )
    with pytest.warns(enc.EnclosureWarning, match="294 facets were clustered into 30 zones"):
        result = enc.solve(model)
    assert result.factors.by_surface().clustered
    assert "clustered" in repr(result.factors)
    assert len(result.zones.temperature) == 30
    assert result.factors.by_surface().matrix == approx(reference("box")[0], abs=1e-6)
    assert result.heat["wall_zm"] == approx(0.6 * SIGMA * 400**4, rel=0.02)  # the formula for re-radiating walls
    enc.save_factors(result.factors, tmp_path / "box.factors")
    assert enc.load_factors(tmp_path / "box.factors", model).clustered
    forced = enc.view_factors(model.with_values({"zones": "facets"}))
    assert (len(forced.area), forced.clustered) == (294, False)


def test_clustering_cuts_no_coarse_surface(low_limits, tmp_path):
    scene = scenes.cuboid("outer", 0, 1, 1, inward=True) | scenes.cuboid("inner", 0.25, 0.5, 7)
    assert list(counts(load_scene(scene, tmp_path)).values()) == [1] * 6 + [4] * 6


def test_the_command_takes_a_total_and_reports_clusters(low_limits, tmp_path):
    scenes.write_obj(path := tmp_path / "box.obj", scenes.box(7))
    unasked, asked = (
        CliRunner().invoke(app, ["viewfactors", str(path), "--json", *more]) for more in ([], ["--set", "zones=30"])
    )
    assert json.loads(unasked.stdout)["clustered"]
    assert "clustered into 30 zones" in unasked.stderr
    assert not json.loads(asked.stdout)["clustered"]
    assert "Warning" not in asked.stderr


@pytest.mark.parametrize("zones", [None, 150])
def test_compartments_stay_sparse(zones, tmp_path, request):
    scene = stack(16, 2) | scenes.cuboid("load", 0.3, 0.3, 1)  # partly hidden pairs too
    model = load_scene(scene, tmp_path).with_values({"zones": zones})
    dense = by_panels(model)
    request.getfixturevalue("forecasts")
    sparse = by_panels(model)
    assert isinstance(dense._exchange, Half)
    assert isinstance(sparse._exchange, Sparse)
    assert sparse._exchange.nbytes < dense._exchange.nbytes / 4
    assert sparse.matrix == approx(dense.matrix, abs=1e-13)
    assert sparse.by_surface().matrix[6:96, 6:96] == approx(expected("stack", 15), abs=1e-4)
    assert_sound(sparse)


def test_compartments_fit_where_a_full_matrix_would_not(forecasts, tmp_path, monkeypatch):
    model = load_scene(stack(30, 4), tmp_path)
    with_memory(monkeypatch, 0.7 * 8 * 2880**2)
    assert by_panels(model).by_surface().matrix == approx(expected("stack", 30), abs=1e-4)


def test_an_open_view_that_cannot_fit_is_refused_at_once(tmp_path, monkeypatch):
    model = load_scene(scenes.box(22), tmp_path).with_values({"zones": "facets"})
    with_memory(monkeypatch, 0.7 * 8 * 2904**2)
    monkeypatch.setattr(numerical, "Skin", lambda *_: pytest.fail("the work was started"))
    with pytest.raises(enc.ModelError, match="too large for memory: the view factors of 2904 zones"):
        enc.view_factors(model)


@pytest.fixture
def spheres(tmp_path):
    """Two zones, but as many panels as facets."""
    ball = scenes.sphere(4)["sphere"]
    return load_scene({"outer": ball, "inner": scenes.flip(ball) / 2}, tmp_path).with_values({"zones": 2})


@pytest.mark.parametrize("foreseen", [True, False])
def test_panels_that_outgrow_the_memory_are_refused(foreseen, spheres, monkeypatch, request):
    if foreseen:
        request.getfixturevalue("forecasts")
    with_memory(monkeypatch, 2e5)
    with pytest.raises(enc.ModelError, match=f"partly hidden pairs.*needs {'about' if foreseen else 'more than'}"):
        by_panels(spheres)


def test_auto_takes_rays_where_memory_would_follow_the_facets(forecasts, spheres, monkeypatch):
    monkeypatch.setattr(dispatch, "panel_budget", lambda *_: np.inf)
    monkeypatch.setattr(memory_budget, "_LONG_LIST", 2e5)
    factors = enc.view_factors(spheres, tol=3e-3)
    assert factors.method == "montecarlo"
    assert factors["outer", "inner"] == approx(0.25, abs=3e-3)


def test_an_obstruction_does_not_unpack_the_matrix():
    room = enc.Surface("room", enc.Box(1, inward=True), zones=(20, 20))
    post = enc.Surface("post", enc.Rectangle((0.5, 0.45, 0.45), (0, 0.1, 0), (0, 0, 0.1)), obstruction=True)
    sheet = enc.Surface("post", post.shape, back=True)
    whole = enc.view_factors(enc.Model([sheet, room]), 1e-2)
    factors = enc.view_factors(enc.Model([room, post]), 1e-2)
    assert factors._exchange.nbytes < 0.6 * 8 * 2400**2
    np.testing.assert_allclose(factors.matrix, whole.matrix[2:, 2:], rtol=1e-9, atol=0)
