"""On a real cluster of separate processes, bound to the loopback interface."""

import logging
import os
import signal
import socket
import sys
import time
import warnings

import numpy as np
import pytest
import scenes
from helpers.builders import ROOT, load_scene, pair
from large import stack
from typer.testing import CliRunner

import enclosure as enc
from enclosure.cli.app import app
from enclosure.viewfactors import dispatch, memory_budget, numerical
from enclosure.viewfactors.panel.scene import prepare
from enclosure.viewfactors.storage.sparse import Sparse

distributed = pytest.importorskip("distributed")

CAVITY = ROOT / "examples/cavity.toml"


def local_cluster(workers, **keys):
    return distributed.LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host="127.0.0.1",
        scheduler_port=0,
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},  # its health page would listen everywhere
        silence_logs=logging.CRITICAL,
        **keys,
    )


@pytest.fixture(scope="module")
def client():
    with local_cluster(2, processes=True) as cluster:
        client = distributed.Client(cluster, set_as_default=False)
        yield client
        client.close()


@pytest.fixture(scope="module")
def rack(tmp_path_factory):
    return load_scene(scenes.rack(1), tmp_path_factory.mktemp("rack"))


@pytest.fixture
def closed_port():
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        yield f"tcp://127.0.0.1:{reserved.getsockname()[1]}"


def tasks_run(client):
    return np.array(list(client.run(lambda dask_worker: dask_worker.state.executed_count).values()))


def assert_same(ours, theirs):
    for key in "matrix", "space", "inactive", "residual":
        np.testing.assert_array_equal(getattr(ours, key), getattr(theirs, key))


@pytest.mark.parametrize(("method", "tol"), [("panel", 1e-3), ("montecarlo", 1e-2), ("hemicube", 5e-2)])
def test_the_same_factors_as_with_threads(method, tol, rack, client, monkeypatch):
    monkeypatch.setattr(numerical, "prepare", lambda skin, tol: prepare(skin, 8 * tol))  # so that one pass is too few
    before = tasks_run(client)
    factors = enc.view_factors(rack, tol, method, scheduler=client)
    assert (tasks_run(client) - before > 3).all()
    assert len(factors.history) > 1 or method == "hemicube"  # the refinement ran there too
    assert_same(factors, enc.view_factors(rack, tol, method))


def test_true_shapes_with_a_hole_and_a_mirror(client):
    model = enc.load(ROOT / "examples/furnace_window.toml")
    enc.configure_cache(enabled=False)
    alone, shared = (enc.solve(model, tol=0.02, method="montecarlo", scheduler=each) for each in (None, client))
    assert_same(shared.factors, alone.factors)
    assert shared.heat == alone.heat


def test_sparse_rows_and_parted_zones(client, tmp_path, monkeypatch):
    for module in memory_budget, dispatch, numerical:
        monkeypatch.setattr(module, "SMALL", 0)
    model = load_scene(stack(20, 1) | {"ball": scenes.sphere(3)["sphere"] + 3}, tmp_path)
    model = model.with_values({"surfaces.ball.zones": 3})
    factors = enc.view_factors(model, method="panel", scheduler=client.scheduler.address)
    assert isinstance(factors._exchange, Sparse)
    assert_same(factors, enc.view_factors(model, method="panel"))


def test_a_scheduler_is_used_only_when_asked(client):
    model = enc.Model(pair(lower={"temperature": 300, "zones": 9}))
    before = tasks_run(client).sum()
    with client.as_current():
        alone = enc.solve(model, enc.view_factors(model, method="panel"))
    assert tasks_run(client).sum() <= before + 2  # an earlier test may still be tidying up
    assert enc.solve(model, method="panel", scheduler=client).heat == alone.heat
    assert (between := tasks_run(client).sum()) > before + 9
    with enc.use_scheduler(client):
        enc.transient(model, duration=1, method="panel", tol=2e-3)
    assert tasks_run(client).sum() > between + 9


class Counted:
    """Notes each time that it is unpacked."""

    def __reduce__(self):
        return eval, ("__import__('sys').__dict__.setdefault('unpacked', []).append(1)",)


def test_each_worker_gets_the_shared_object_once_and_then_drops_it(client):
    from enclosure.parallel import cluster
    from enclosure.parallel.pool import WorkerPool

    shared = Counted(), bytes(3 * cluster._PART)
    with warnings.catch_warnings(action="error"), WorkerPool(1, client=client) as pool:
        for _ in range(2):
            found = pool.spread(lambda shared, job: time.sleep(0.01) or len(shared[1]) + job, shared, range(30), "")
            assert list(found) == [3 * cluster._PART + job for job in range(30)]
    assert list(client.run(lambda: len(sys.unpacked)).values()) == [1, 1]
    deadline = time.monotonic() + 20
    while any(client.run(lambda: len(sys.modules["enclosure.parallel.cluster"]._kept)).values()):
        assert time.monotonic() < deadline
        time.sleep(0.05)


def test_an_unreachable_scheduler(closed_port):
    with pytest.raises(enc.ModelError, match=f"scheduler at {closed_port} cannot be reached"):
        enc.view_factors(enc.Model(pair()), scheduler=closed_port)


@pytest.mark.parametrize("value", ["", "8786", "127.0.0.1", "127.0.0.1:99999", 8786, True])
def test_what_is_no_address(value):
    with pytest.raises(enc.ModelError, match=r"must be .*address"):
        enc.view_factors(enc.Model(pair()), scheduler=value)


def test_no_workers_and_then_no_scheduler(rack, monkeypatch):
    monkeypatch.setattr("enclosure.parallel.cluster._PATIENCE", 0.5)
    with local_cluster(0) as cluster:
        client = distributed.Client(cluster, set_as_default=False)
        with pytest.raises(enc.ModelError, match="has had no workers"):
            enc.view_factors(rack, scheduler=client)
        with pytest.raises(enc.ModelError, match=r"connection .* was lost"):
            enc.view_factors(rack, scheduler=client, progress=lambda _, done: done == 0 and client.close())
        with pytest.raises(enc.ModelError, match="not connected"):
            enc.view_factors(rack, scheduler=client)


def test_without_the_extra(closed_port, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(enc.ModelError, match=r"pip install 'radiative-enclosure\[dask\]'"):
        enc.view_factors(enc.Model(pair()), scheduler=closed_port)


EMISSIVITIES = {"surfaces.base.emissivity": [0.2, 0.5, 0.9, 7]}


@pytest.mark.parametrize("vary", [EMISSIVITIES, {"surfaces.lid.radius": [0.04, 0.05, -1]}])
@pytest.mark.parametrize("key", ["scheduler", "executor"])
def test_the_points_of_a_sweep(vary, key, client):
    model, outputs = enc.load(CAVITY), {"process": lambda _: os.getpid()}
    with pytest.warns(enc.EnclosureWarning):  # the last point is out of range
        here, there = (enc.sweep(model, vary, outputs=outputs, accuracy=False, **keys) for keys in ({}, {key: client}))
    assert [point.results for point in there] == [point.results for point in here]
    assert [point.error for point in there] == [point.error for point in here]
    assert {point["process"] for point in there if not point.error} <= set(client.run(os.getpid).values())


@pytest.mark.estimates
def test_the_points_of_a_long_sweep_share_the_same_errors(client):
    vary = {"surfaces.base.emissivity": np.linspace(0.2, 0.9, 16)}
    here, there = (enc.sweep(enc.load(CAVITY), vary, **keys) for keys in ({}, {"scheduler": client}))
    assert there["base.temperature_error"] == pytest.approx(here["base.temperature_error"], rel=1e-6)


COMMANDS = [
    ["viewfactors"],
    ["solve"],
    ["transient", "--duration", "1"],
    ["sweep", "--vary", "surfaces.base.emissivity=0.2,0.9"],
    ["size", "--vary", "surfaces.base.emissivity=0.1:1", "--target", "base.temperature=900"],
]


@pytest.mark.parametrize("command", COMMANDS, ids=lambda command: command[0])
def test_commands(command, client, monkeypatch):
    monkeypatch.setenv("ENCLOSURE_CACHE", "off")
    arguments, before = [*command, str(CAVITY), "--json", "--method=panel", "--tol=0.03"], tasks_run(client).sum()
    arguments += ["--accuracy=off"] * (command[0] == "sweep")  # the workers do not have this suite's default
    there = CliRunner().invoke(app, [*arguments, "--scheduler", client.scheduler.address], catch_exceptions=False)
    assert there.exit_code == 0
    assert tasks_run(client).sum() > before + 9
    assert there.stdout == CliRunner().invoke(app, arguments).stdout


def test_a_command_with_an_unreachable_scheduler(closed_port, monkeypatch):
    monkeypatch.setattr("enclosure.parallel.scheduler._CONNECT_SECONDS", 0.2)
    run = CliRunner().invoke(app, ["solve", str(CAVITY), "--scheduler", closed_port])
    assert (run.exit_code, run.stdout) == (2, "")
    assert run.stderr.startswith(f"Error: The Dask scheduler at {closed_port} cannot be reached")


@pytest.mark.parametrize("victims", [1, 2])
def test_workers_killed_half_way(victims, rack, client):
    """With both gone, the geometry has to come from the scheduler again."""
    client.wait_for_workers(2, timeout=60)
    alive = sorted(client.run(os.getpid).values())[:victims]

    def kill(stage, done):
        while alive and done > 0.3:
            os.kill(alive.pop(), getattr(signal, "SIGKILL", signal.SIGTERM))

    factors = enc.view_factors(rack, method="panel", scheduler=client, progress=kill)
    assert not alive
    assert_same(factors, enc.view_factors(rack, method="panel"))
