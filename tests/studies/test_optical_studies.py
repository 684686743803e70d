"""Sensitivities, sweeps and sizing with mirrors, windows, bands and backs that are nodes."""

import math
import multiprocessing
from concurrent.futures import ProcessPoolExecutor

import pytest
from helpers.builders import pair, square
from helpers.differences import assert_like_differences
from helpers.networks import COLD
from helpers.references import SIGMA
from helpers.shiny import collector, layers, tubes
from pytest import approx
from scipy.integrate import quad

import enclosure as enc
from enclosure.viewfactors.specular import compute


@pytest.fixture
def traced(monkeypatch):
    """A list that grows by the mirrors of each tracing."""
    runs, trace = [], compute.trace_factors
    monkeypatch.setattr(compute, "trace_factors", lambda *arguments: (runs.append(arguments[2]), trace(*arguments))[1])
    return runs


def slopes(formula, *values):
    """The partial derivatives of a closed form."""

    def moved(index, step):
        return formula(*(value + step * (k == index) for k, value in enumerate(values)))

    return [(moved(index, 1e-6) - moved(index, -1e-6)) / 2e-6 for index in range(len(values))]


def between_tubes(inner, outer, specularity):
    mirrored = specularity * (1 - outer)
    return 0.2 * math.pi * SIGMA * (400**4 - 300**4) / (1 / inner + 0.5 / outer - (0.5 - mirrored) / (1 - mirrored))


@pytest.mark.parametrize(("emissivity", "specularity"), [(0.1, 0.5), (0.1, 1), (0.1, 0), (1, 1)])
def test_concentric_tubes_in_closed_form(emissivity, specularity):
    found = enc.sensitivities(tubes(emissivity, specularity), "inner.heat", tol=3e-3)
    keys = ["surfaces.inner.emissivity", "surfaces.outer.emissivity", "surfaces.outer.specularity"]
    expected = slopes(between_tubes, 0.5, emissivity, specularity)
    assert [found[key] for key in keys] == approx(expected, rel=0.01, abs=1e-3 * max(expected))


@pytest.mark.parametrize("walls_emit", [0.1, 0])
def test_a_groove_of_mirrors_in_closed_form(walls_emit):
    def emitted(emissivity):
        images = sum((1 - emissivity) ** (k - 1) * (1 - math.sin(k * math.pi / 12)) for k in range(1, 6))
        return 2 * SIGMA * 300**4 * emissivity * (1 - emissivity * images)

    x, y = math.sin(math.pi / 12), math.cos(math.pi / 12)
    walls = {"a": enc.Segment((0, 0), (x, y)), "b": enc.Segment((-x, y), (0, 0))}
    surfaces = [enc.Surface(name, wall, walls_emit, specularity=1, temperature=300) for name, wall in walls.items()]
    found = enc.sensitivities(enc.Model(surfaces, dimensions=2, space=COLD), "space.heat", tol=3e-3)
    assert -2 * found["surfaces.a.emissivity"] == approx(slopes(emitted, walls_emit)[0], rel=0.005)


def test_a_floating_window_in_closed_form():
    def flux(lower, emissivity, transmissivity):
        return SIGMA * (500**4 - 300**4) / (1 / lower + 1 / 0.4 - 2 + 1 / (transmissivity + emissivity / 2))

    pane = {"emissivity": 0.3, "transmissivity": 0.6, "specularity": 1}
    model = layers({"emissivity": 0.8, "temperature": 500}, {"emissivity": 0.4, "temperature": 300}, pane)
    found = enc.sensitivities(model, "lower.heat", tol=3e-3)
    keys = ["surfaces.lower.emissivity", "surfaces.pane.emissivity", "surfaces.pane.transmissivity"]
    assert [found[key] for key in keys] == approx(slopes(flux, 0.8, 0.3, 0.6), rel=0.01)


def test_stepped_emissivities_in_closed_form():
    def below(micrometres, kelvin):
        share = quad(lambda x: x**3 / math.expm1(x), 14387.76877 / (micrometres * kelvin), 200)[0] * 15 / math.pi**4
        return SIGMA * kelvin**4 * share

    def flux(short, long, edge):
        in_short = below(edge, 1000) - below(edge, 500)
        in_long = SIGMA * (1000**4 - 500**4) - in_short
        return in_short / (1 / short + 1 / 0.3 - 1) + in_long / (1 / long + 1 / 0.9 - 1)

    hot = enc.Surface("hot", emissivity={"by_band": [0.8, 0.2]}, temperature=1000)
    cold = enc.Surface("cold", emissivity={"by_band": [0.3, 0.9]}, temperature=500)
    factors = enc.ViewFactors.from_matrix([[0, 1], [1, 0]], [1, 1], ["hot", "cold"])
    found = enc.sensitivities(enc.Model([hot, cold], band_edges=["4 um"]), "hot.heat", factors=factors)
    short, long, edge = slopes(flux, 0.8, 0.2, 4)
    assert [found[f"surfaces.hot.emissivity.by_band.{band}"] for band in (0, 1)] == approx([short, long], rel=1e-6)
    assert found.uncertainty({"band_edges.0": "0.1 um"}).effects[0].change == approx(0.1 * edge, rel=1e-4)


def test_bands_and_backs_agree_with_differences_of_solves():
    back = {"emissivity": 0.6, "conductance": 3, "effective_emittance": 0.1, "heat_flux": 40}
    lower = {"emissivity": {"by_band": [0.9, [[200, 0.2], [600, 0.4]]]}, "power": 300, "back": back}
    upper = {"emissivity": 0.5, "back": {"conductance": 9, "temperature": 280}}
    parts = {"xm": {"power": 5}, "xp": {"back": {"conductance": 1, "emissivity": 0.2}}}
    box = enc.Surface("box", enc.Box(0.3, (2, 0, 0)), 0.7, back={"conductance": 4, "power": 20}, parts=parts)
    model = enc.Model(
        [*pair(lower=lower, upper=upper), box],
        band_edges="1.5 um",
        sun={"direction": (1, 0, 1.5)},
        space={"temperature": 200},
    )
    outputs = ["lower.back.temperature", "upper.back.supplied", "box.xm.temperature"]
    keys = assert_like_differences(model, outputs, without=["band_edges.0"], tol=3e-2)
    of_backs = ["lower.back.effective_emittance", "lower.back.heat_flux", "upper.back.temperature", "box.back.power"]
    assert {f"surfaces.{key}" for key in [*of_backs, "lower.emissivity.by_band.1.points.0.1"]} < keys


def test_sunlight_through_a_window_and_off_a_mirror_agrees_with_differences_of_solves():
    model = collector(**{"surfaces.mirror.absorptivity": 0.2, "surfaces.mirror.solar_specularity": 0.5})
    found = enc.sensitivities(model, "plate.temperature", tol=3e-3)
    for key, value in [
        ("glass.solar_transmissivity", 0.85),
        ("mirror.solar_specularity", 0.5),
        ("mirror.absorptivity", 0.2),
        ("plate.absorptivity", 0.9),
    ]:
        table = enc.sweep(model, {f"surfaces.{key}": [value - 0.08, value + 0.08]}, tol=3e-3)
        low, high = table["plate.temperature"]
        assert found[f"surfaces.{key}"] == approx((high - low) / 0.16, rel=0.02, abs=0.1), key


def test_a_brighter_planet_has_another_spectrum():
    plate = enc.Surface("plate", square(0), {"by_band": [0.9, 0.1]}, absorptivity=0.2, back=True)
    model = enc.Model([plate], band_edges="10 um", orbit={"altitude": 5e5, "planet_ir": 240, "positions": 4})
    low, high = enc.sweep(model, {"orbit.planet_ir": [239, 241]}, tol=1e-2)["plate.temperature"]
    found = enc.sensitivities(model, "plate.temperature", tol=1e-2)
    assert found["orbit.planet_ir"] == approx((high - low) / 2, rel=1e-3)


def test_only_what_is_asked_for_is_traced_and_only_once(traced):
    stages = []
    result = enc.solve(tubes(), tol=1e-2)
    found = enc.sensitivities(result, ["inner.heat", "outer.heat"], progress=lambda *stage: stages.append(stage))
    assert found["inner.heat"].uncertainty({"surfaces.inner.*": "1 %"}).margin > 0
    assert len(traced) == 1
    key = "surfaces.outer.specularity"
    assert found["inner.heat"][key] == approx(-found["outer.heat"][key])
    assert len(traced) == 3
    assert stages == [("Differencing", 0), ("Differencing", 1)]


def test_a_key_that_cannot_change_has_no_derivative():
    plate = enc.Surface("plate", square(0), [[200, 0.5], [400, 0.6]], specularity=0, transmissivity=0, power=100)
    found = enc.sensitivities(enc.Model([plate]), "plate.temperature")
    assert not [key for key in found if key.endswith(("specularity", "transmissivity"))]
    with pytest.raises(enc.ModelError, match="cannot change by itself"):
        found["surfaces.plate.transmissivity"]
    with pytest.raises(enc.ModelError, match="where the model states it"):
        found["surfaces.plate.solar_specularity"]


@pytest.mark.parametrize("cache", ["1", "0"])
def test_a_sweep_traces_only_for_what_changes_a_mirror(traced, cache, monkeypatch):
    monkeypatch.setenv("ENCLOSURE_CACHE", cache)
    vary = {"surfaces.outer.specularity": [0.5, 1], "surfaces.inner.emissivity": [0.2, 0.5, 0.9]}
    table = enc.sweep(tubes(), vary, tol=3e-3)
    assert len(traced) == 2
    expected = [between_tubes(inner, 0.1, specularity) for specularity in (0.5, 1) for inner in (0.2, 0.5, 0.9)]
    assert table["inner.heat"] == approx(expected, rel=0.01)


def test_the_workers_of_a_sweep_are_sent_the_traced_factors(traced):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        enc.sweep(tubes(), {"surfaces.inner.temperature": [350, 400]}, executor=pool, tol=1e-2)
    assert len(traced) == 1


def test_a_journal_tells_bands_and_mirrors_apart(tmp_path):
    def run(changes):
        model = tubes().with_values({"band_edges": ["9 um"], "surfaces.inner.emissivity.by_band": [0.2, 0.8]} | changes)
        vary = {"surfaces.inner.emissivity.by_band.0": [0.1, 0.3]}
        return enc.sweep(model, vary, journal=tmp_path / "journal", tol=1e-2)["inner.heat"].tolist()

    first = run({})
    assert first[0] < first[1]
    assert run({}) == first
    for change in {"band_edges": ["7 um"]}, {"surfaces.outer.specularity": 1}:
        with pytest.warns(enc.EnclosureWarning, match="computed again"):
            assert run(change) != first


def test_sizing_a_specularity():
    key = "surfaces.outer.specularity"
    point = enc.size(tubes(), {key: (0, 1)}, {"inner.heat": between_tubes(0.5, 0.1, 0.8)}, tol=3e-3)
    assert point[key] == approx(0.8, abs=0.005)
