"""Specular view factors are traced once for each set of mirrors, and never used for another."""

import json
import multiprocessing
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest
from helpers.builders import pair
from helpers.references import SIGMA, parallel_rectangles
from pytest import approx
from typer.testing import CliRunner

import enclosure as enc
from enclosure.cli.app import app
from enclosure.io import archive
from enclosure.viewfactors import reuse
from enclosure.viewfactors.specular import compute

TOL = 0.005
LOWER = {"emissivity": 1, "temperature": 400}
UPPER = {"emissivity": 0.1, "specularity": 1, "temperature": 0}
MODEL = enc.Model(pair(lower=LOWER, upper=UPPER), space={"temperature": 0})
MIRROR = "surfaces.upper.emissivity"
TEMPERATURE = "surfaces.lower.temperature"

MODEL_FILE = """
space = { temperature = 0 }
[surfaces]
lower = { shape = "rectangle", u = [1, 0, 0], v = [0, 1, 0], emissivity = 1, temperature = 400 }
[surfaces.upper]
shape = "rectangle"
origin = [0, 0, 1]
u = [0, 1, 0]
v = [1, 0, 0]
emissivity = 0.1
specularity = 1
temperature = 0
"""

_TRACED = []


def loss(emissivity=0.1):
    """The black plate gets back what it sends to its own image."""
    emitted = SIGMA * 400**4
    return approx(emitted * (1 - (1 - emissivity) * parallel_rectangles(1, 1, 2)), abs=TOL * emitted)


def solve(model=MODEL, factors=None, **options):
    return enc.solve(model, factors, **{"tol": TOL} | options)


@pytest.fixture
def traced(monkeypatch):
    """A list that grows by the mirrors of each tracing."""
    trace = compute.trace_factors

    def counting(model, exposed, mirrors, options):
        _TRACED.append(mirrors)
        return trace(model, exposed, mirrors, options)

    _TRACED.clear()
    monkeypatch.setattr(compute, "trace_factors", counting)
    return _TRACED


@pytest.fixture
def saved(tmp_path, traced):
    """A file with one traced set, and no cache to fall back on."""
    enc.configure_cache(enabled=False)
    enc.save_factors(solve().factors, tmp_path / "plates.factors")
    traced.clear()
    return tmp_path / "plates.factors"


@pytest.mark.parametrize(
    ("changes", "options", "traces"),
    [
        ({TEMPERATURE: 300, "surfaces.lower.emissivity": 0.5}, {}, 1),
        ({"surfaces.upper.solar_specularity": 0.5}, {"method": "auto", "threads": 1}, 1),
        ({MIRROR: 0.2}, {}, 2),
        ({"surfaces.upper.specularity": 0.9}, {}, 2),
        ({"surfaces.upper.origin.2": 1.1}, {}, 2),
        ({}, {"tol": TOL / 2}, 2),
        ({}, {"seed": 1}, 2),
    ],
)
def test_only_what_the_rays_depend_on_traces_again(traced, changes, options, traces):
    assert solve().heat["lower"] == loss()
    solve(MODEL.with_values(changes), **options)
    assert len(traced) == traces


def test_the_disk_keeps_the_sets_apart(traced, tmp_path):
    enc.configure_cache(disk=tmp_path)
    for _ in range(2):
        reuse.cache.memory.clear()
        for emissivity in 0.1, 0.6:
            assert solve(MODEL.with_values({MIRROR: emissivity})).heat["lower"] == loss(emissivity)
    assert len(traced) == 2


def test_a_sweep_holds_the_set_of_every_band_with_the_cache_off(traced):
    enc.configure_cache(enabled=False)
    upper = UPPER | {"emissivity": {"by_band": [0.1, 0.3]}}
    model = enc.Model(pair(lower=LOWER, upper=upper), band_edges=["10 um"])
    table = enc.sweep(model, {TEMPERATURE: [300, 350, 400]}, tol=TOL)
    assert not table.failed
    assert len(traced) == 2


def traced_here(_):
    return len(_TRACED)


def test_workers_get_the_sets_with_the_study(traced):
    enc.configure_cache(enabled=False)
    with ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as executor:
        executor.submit(int).result()  # forks before anything is traced
        table = enc.sweep(MODEL, {TEMPERATURE: [300, 400]}, outputs={"traced": traced_here}, executor=executor, tol=TOL)
    assert [point.outputs["traced"] for point in table] == [0, 0]


def test_a_saved_result_spares_the_tracing_for_the_same_mirrors_only(saved, traced):
    factors = enc.load_factors(saved, MODEL)
    assert factors["lower", "upper"] == approx(parallel_rectangles(1, 1, 1))
    assert solve(MODEL, factors).heat["lower"] == loss()
    assert not traced
    for emissivity in 0.5, 0.7, 0.1:
        assert solve(MODEL.with_values({MIRROR: emissivity}), factors).heat["lower"] == loss(emissivity)
    assert len(traced) == 2
    assert len(factors._specular.sets) == 2  # the file's own and the latest
    solve(MODEL, factors, tol=5e-4)
    assert len(traced) == 3


def test_given_factors_do_not_remember_another_seed():
    factors = enc.view_factors(MODEL)
    assert solve(MODEL, factors, seed=1).heat["lower"] != solve(MODEL, factors).heat["lower"]


def test_a_saved_set_serves_a_model_without_shapes(saved):
    surfaces = [enc.Surface("upper", **UPPER), enc.Surface("lower", **LOWER)]
    model = enc.Model(surfaces, space={"temperature": 0})
    assert solve(model, enc.load_factors(saved)).heat["lower"] == loss()
    with pytest.raises(enc.ModelError, match="only for other optics"):
        solve(model.with_values({MIRROR: 0.2}), enc.load_factors(saved))


def test_the_file_is_as_documented(saved):
    file = np.load(saved)
    header = json.loads(file["header"].tobytes())
    assert header["version"] == 1
    assert [each["tol"] for each in header["specular"]] == [TOL]
    assert file["specular_0_reflected"] == approx([0, 0.9])
    assert file["specular_0_area"] == approx([1, 0.1])


def test_a_set_that_does_not_fit_is_damage(saved):
    header, arrays = archive.read_archive(saved)
    archive.write_archive(saved, header, arrays | {"specular_0_reflected": np.zeros(3)})
    with pytest.raises(enc.ModelError, match="is damaged"):
        enc.load_factors(saved)


def test_the_cached_geometry_carries_nothing_to_other_models(tmp_path):
    solve()
    enc.save_factors(solve(MODEL.with_values({"surfaces.upper.specularity": 0})).factors, tmp_path / "diffuse.factors")
    assert not any(name.startswith("specular") for name in np.load(tmp_path / "diffuse.factors"))


def test_factors_from_elsewhere_are_said_to_be_unused():
    factors = enc.ViewFactors.from_matrix([[0, 0.2], [0.2, 0]], [1, 1], ["lower", "upper"])
    with pytest.warns(enc.EnclosureWarning, match="given view factors are not used"):
        assert solve(MODEL, factors).heat["lower"] == loss()
    assert not factors._specular.sets


def test_the_command_saves_what_a_solve_needs(traced, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "plates.toml").write_text(MODEL_FILE)

    def invoke(line):
        outcome = CliRunner().invoke(app, f"--no-cache {line} --tol {TOL} --json".split(), catch_exceptions=False)
        assert outcome.exit_code == 0, outcome.output
        return json.loads(outcome.stdout)

    invoke("viewfactors plates.toml --method panel")
    assert not traced
    invoke("viewfactors plates.toml --method panel -o plates.factors")
    assert invoke("solve plates.toml --factors plates.factors")["surfaces"]["lower"]["heat"] == loss()
    assert len(traced) == 1
