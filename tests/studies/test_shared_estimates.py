"""The points of a long sweep share their estimates, and their errors still hold the exact answer."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy.constants import Stefan_Boltzmann as SIGMA

import enclosure as enc
from enclosure.thermal.accuracy.refine import Refinement

pytestmark = [pytest.mark.estimates, pytest.mark.filterwarnings("ignore::enclosure.EnclosureWarning")]

RADIUS = 0.05
LENGTH = 0.3
PIPE = enc.Model(
    [
        enc.Surface("port", enc.Disc(RADIUS), temperature=300),
        enc.Surface("pipe", enc.Cylinder(RADIUS, LENGTH, inward=True), emissivity=0.1, temperature=100),
        enc.Surface("stage", enc.Disc(RADIUS, origin=(0, 0, LENGTH), axis=(0, 0, -1)), temperature=100),
    ],
    closed=True,
)
PLATE = enc.Model([enc.Surface("plate", enc.Disc(1), power=100, capacity=100)])
EMISSIVITY = "surfaces.pipe.emissivity"
PORT = "surfaces.port.temperature"
POWER = "surfaces.plate.power"
WATTS = np.linspace(100, 200, 16)


def heat_of_stage(emissivity, port):
    """Solve the pipe as 300 rings, whose exchange follows from the closed form for coaxial discs."""
    rings = 300
    step = LENGTH / rings
    ratio = 2 + (np.arange(rings + 1) * step / RADIUS) ** 2
    discs = np.pi * RADIUS**2 * (ratio - np.sqrt(ratio**2 - 4)) / 2
    with_port = -np.diff(discs)
    area = 2 * np.pi * RADIUS * step
    by_distance = np.append(area - 2 * with_port[0], np.diff(discs, 2))
    between = by_distance[np.abs(np.subtract.outer(range(rings), range(rings)))]
    excess = SIGMA * (port**4 - 100**4)
    reflectivity = 1 - emissivity
    radiosity = np.linalg.solve(area * np.eye(rings) - reflectivity * between, reflectivity * with_port * excess)
    return -(discs[-1] * excess + with_port[::-1] @ radiosity)


@pytest.fixture
def estimated(monkeypatch):
    """List the model of each result that gets an estimate."""
    models = []
    estimate = Refinement.estimate

    def recording(self, result, *arguments, **keys):
        models.append(result.model)
        return estimate(self, result, *arguments, **keys)

    monkeypatch.setattr(Refinement, "estimate", recording)
    return models


@pytest.mark.parametrize(
    ("key", "values"),
    [(EMISSIVITY, np.linspace(0.01, 1, 40)), (PORT, np.linspace(20, 410, 40))],
    ids=["optics", "even"],
)
def test_shared_errors_hold_the_exact_heat_and_warn_of_it(key, values, estimated):
    table = enc.sweep(PIPE, {key: values}, outputs={"bar": lambda result: result.error.heat["stage"]})
    assert len(estimated) < 25
    assert table["bar"].tolist() == table["stage.heat_error"].tolist()
    assert table["stage.heat"].tolist() == enc.sweep(PIPE, {key: values}, accuracy=False)["stage.heat"].tolist()
    ratios = []
    for point in table:
        given = {EMISSIVITY: 0.1, PORT: 300} | point.parameters
        error = abs(point["stage.heat"] - heat_of_stage(given[EMISSIVITY], given[PORT]))
        assert error <= point["bar"] + 1e-9
        is_exact = given[EMISSIVITY] == 1 or given[PORT] == 100
        if is_exact:
            assert not point.warnings
        elif error > 0.05 * abs(point["stage.heat"]):
            ratios.append(point["bar"] / error)
            assert "because the radiation varies within the zones of 'pipe'" in point.warnings[0]
    assert np.median(ratios) < 3


def test_the_table_is_the_same_on_threads_and_after_an_interruption(tmp_path, estimated):
    vary = {EMISSIVITY: np.linspace(0.05, 0.6, 20)}
    shares = []
    whole = enc.sweep(PIPE, vary, progress=lambda _, done: shares.append(done))
    assert shares == [count / 20 for count in range(21)]
    count = len(estimated)
    assert count < 20

    def interrupt(_, done):
        if done >= 0.4:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        enc.sweep(PIPE, vary, journal=tmp_path / "journal", progress=interrupt)
    resumed = enc.sweep(PIPE, vary, journal=tmp_path / "journal")
    assert len(estimated) == 2 * count
    with ThreadPoolExecutor(3) as pool:
        threaded = enc.sweep(PIPE, vary, executor=pool)
    for table in resumed, threaded:
        assert [point._summary() for point in table] == [point._summary() for point in whole]


@pytest.mark.parametrize(
    ("model", "vary", "keys", "count"),
    [
        (PLATE, {POWER: WATTS}, {}, 4),
        (PLATE, {POWER: [f"{watts} W" for watts in WATTS], "surfaces.plate.radius": [1, 2]}, {}, 8),
        (PLATE, {POWER: WATTS}, {"analysis": enc.transient, "duration": 1}, 4),
        (PLATE, {POWER: WATTS[1:]}, {}, 15),
        (PLATE, {POWER: (100, 200)}, {"samples": 16}, 16),
        (PLATE, {"surfaces.plate.radius": WATTS / 100}, {}, 16),
        (lambda power: PLATE.with_values({POWER: power}), {"power": WATTS}, {}, 16),
    ],
    ids=["line", "grid", "transient", "short", "samples", "geometry", "function"],
)
def test_only_long_lines_of_a_thermal_value_share(model, vary, keys, count, estimated):
    assert not enc.sweep(model, vary, **keys).failed
    assert len(estimated) == count


def test_the_points_beside_a_change_of_regime_have_their_own_estimates(estimated):
    heater = {"node": "plate", "power": 1e4, "on_below": 300, "off_above": 301}
    model = PLATE.with_values({"surfaces.plate.emissivity": 1, "heaters.main": heater})
    enc.sweep(model, {POWER: np.arange(100, 3100, 100)})  # the plate sheds 1443 W at 300 K
    assert {1400, 1500} < {each.surfaces[0].power for each in estimated}

    table = enc.sweep(PLATE, {POWER: np.arange(-450, 2000, 100)})
    assert len(table.failed) == 5
    assert np.isfinite(table["plate.temperature_error"][5:]).all()
