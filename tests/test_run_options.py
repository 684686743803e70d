"""Every analysis takes the same run options, and each of them takes effect."""

import logging
from contextlib import suppress
from functools import partial

import pytest
from helpers.builders import pair

import enclosure as enc
from enclosure.parallel.scheduler import chosen_client
from enclosure.viewfactors import compute, reuse

SURFACES = pair(
    lower={"emissivity": 0.8, "power": 100, "capacity": 10},
    upper={"emissivity": 0.5, "temperature": 400},
)
MODEL = enc.Model(SURFACES, cases={"only": {}})
IN_ORBIT = enc.Model(SURFACES, orbit=enc.Orbit(altitude="400 km"))
POWER = "surfaces.lower.power"
RAYS = {"method": "montecarlo", "tol": 0.03}

ANALYSES = {
    "solve": lambda **keys: enc.solve(MODEL, **keys),
    "transient": lambda **keys: enc.transient(MODEL, duration=1, **keys),
    "periodic": lambda **keys: enc.periodic(IN_ORBIT, **keys),
    "absorbed_loads": lambda **keys: enc.absorbed_loads(IN_ORBIT, **keys),
    "run_cases": lambda **keys: enc.run_cases(MODEL, **keys),
    "export": lambda **keys: enc.export(MODEL, "out.csv", **keys),
    "write_report": lambda **keys: enc.write_report(MODEL, "out.html", **keys),
    "plot": lambda **keys: enc.plot(MODEL, **keys),
    "sweep": lambda **keys: enc.sweep(MODEL, {POWER: [100]}, **keys),
    "size": lambda **keys: enc.size(MODEL, {POWER: (0, 1000)}, {"lower.temperature": 300}, **keys),
    "sensitivities": lambda **keys: enc.sensitivities(MODEL, "lower.temperature", **keys),
}


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def client():
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=1,
        threads_per_worker=1,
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


class Reached(BaseException):
    """This ends an analysis at the kernels. A study would catch an ordinary exception."""


@pytest.mark.parametrize("name", ANALYSES)
def test_the_options_reach_the_kernels(name, client, monkeypatch):
    seen = []

    def run_kernels(_, options, pool):
        pool.report("Integrating", 0.5)
        seen.append((options.tol, options.method, options.seed, pool.threads, pool.client))
        raise Reached

    stages = []
    monkeypatch.setattr(compute, "run_kernels", run_kernels)
    with suppress(Reached):
        ANALYSES[name](**RAYS, seed=7, threads=3, progress=lambda stage, _: stages.append(stage), scheduler=client)
    assert seen == [(0.03, "montecarlo", 7, 3, client)]
    assert ("Sizing" if name == "size" else "Integrating") in stages
    assert chosen_client() is None


def test_a_transient_runs_its_kernels_on_the_cluster(client):
    def tasks_run():
        return sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values())

    before = tasks_run()
    there = enc.transient(MODEL, duration=1, **RAYS, scheduler=client)
    assert tasks_run() > before
    assert there.maximum == enc.transient(MODEL, enc.view_factors(MODEL, **RAYS), duration=1).maximum


@pytest.mark.parametrize("name", ["solve", "transient", "run_cases", "export", "write_report", "sweep", "size"])
def test_each_seed_has_its_own_factors_in_the_cache(name):
    for seed in 1, 2:
        ANALYSES[name](**RAYS, seed=seed)
    cached = [reuse.cache.memory.get(reuse.key_of(MODEL, **RAYS, seed=seed)) for seed in (0, 1, 2)]
    assert cached[0] is None
    assert cached[1]["lower", "upper"] != cached[2]["lower", "upper"]
    assert cached[2]["lower", "upper"] == enc.view_factors(MODEL, **RAYS, seed=2)["lower", "upper"]


def temperature(model, seed):
    return enc.solve(model, enc.view_factors(model, **RAYS, seed=seed)).temperature["lower"]


def test_a_hypercube_takes_the_seed_and_its_rays_do_not():
    [point] = enc.sweep(MODEL, {POWER: (50, 150)}, samples=1, seed=3, **RAYS)
    assert point["lower.temperature"] == temperature(MODEL.with_values(point.parameters), seed=0)


def test_a_journal_of_another_seed_is_not_resumed():
    ANALYSES["sweep"](**RAYS, journal="study.journal")
    with pytest.warns(enc.EnclosureWarning, match="other settings"):
        [point] = ANALYSES["sweep"](**RAYS, seed=1, journal="study.journal")
    assert point["lower.temperature"] == temperature(MODEL, seed=1) != temperature(MODEL, seed=0)


@pytest.mark.parametrize("name", [name for name in ANALYSES if name != "sweep"])
def test_a_seed_is_refused_with_given_factors(name):
    with pytest.raises(enc.ModelError, match="seed is 1, but the view factors are given"):
        ANALYSES[name](factors=enc.view_factors(MODEL), seed=1)


def test_a_sweep_with_given_factors_warns_of_its_seed():
    """The first release accepted this call."""
    with pytest.warns(enc.EnclosureWarning, match="seed is 1, but has no effect"):
        assert ANALYSES["sweep"](factors=enc.view_factors(MODEL), seed=1).converged


def test_a_seed_is_refused_with_a_result():
    with pytest.raises(enc.ModelError, match="seed is 1"):
        enc.export(subject=enc.solve(MODEL), path="out.csv", seed=1)


@pytest.mark.parametrize("name", ANALYSES)
@pytest.mark.parametrize(
    ("key", "value"), [("accuracy", 5), ("seed", -1), ("threads", 0), ("method", "rays"), ("scheduler", 5)]
)
def test_a_bad_option_is_refused_by_name(name, key, value):
    pytest.importorskip("distributed")
    with pytest.raises(enc.ModelError, match=f"{key} is {value!r}"):
        ANALYSES[name](**{key: value})


def test_probes_report_their_progress():
    calls = []
    enc.probe(MODEL, [0.5, 0.5, 0.5], [0, 0, 1], progress=lambda *call: calls.append(call))
    assert calls[-1] == ("Probing", 1.0)


def test_options_that_given_factors_overrule_are_warned_of():
    model = enc.Model([enc.Surface("room", enc.Box(1, inward=True), emissivity=0.5, temperature=300)])
    factors = enc.view_factors(model, 0.05, "panel")
    with pytest.warns(enc.EnclosureWarning, match="have tol = 0.05, so that holds for them, and not 1e-05"):
        enc.solve(model, factors, tol=1e-5)
    with pytest.warns(enc.EnclosureWarning, match="method is 'montecarlo', but has no effect"):
        enc.solve(model, factors, method="montecarlo")


@pytest.mark.parametrize("study", [enc.sweep, partial(enc.size, target={"block.temperature": 300})])
def test_studies_refuse_a_progress_that_is_no_function(study):
    with pytest.raises(enc.ModelError, match="progress is 3"):
        study(enc.Model(nodes={"block": enc.Node(temperature=300)}), {"nodes.block.temperature": (1, 2)}, progress=3)
