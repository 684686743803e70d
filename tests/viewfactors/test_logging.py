"""The log says why a kernel was chosen, and is silent unless it is asked for."""

import logging
import re

import pytest

import enclosure as enc
from enclosure.viewfactors import costs, memory_budget, numerical

ROOM = enc.Surface("room", enc.Box(1, inward=True), zones=(5, 5), emissivity=0.8, temperature=300)
EMPTY = enc.Model([ROOM])
BLOCKED = enc.Model([ROOM, enc.Surface("block", enc.Box(0.3, origin=(0.2, 0.3, 0.4)), emissivity=0.8, temperature=400)])


@pytest.fixture
def log(caplog):
    """Return a function that gives the messages since it was last called."""
    caplog.set_level(logging.INFO, "enclosure")

    def read():
        assert all(each.name.startswith("enclosure.") and each.levelno == logging.INFO for each in caplog.records)
        text = "\n".join(caplog.messages)
        caplog.clear()
        return text

    return read


def test_nothing_is_logged_by_default(caplog, capfd):
    enc.solve(BLOCKED, tol=0.02)
    assert not caplog.records
    assert capfd.readouterr() == ("", "")
    assert not logging.getLogger("enclosure").handlers


def test_closed_forms(log):
    assert enc.view_factors(EMPTY).method == "analytic"
    assert "Closed forms are used, because every pair of sides has one" in log()


def test_panels_name_a_pair_without_a_closed_form_and_both_costs(log):
    assert enc.view_factors(BLOCKED, tol=0.02).method == "panel"
    text = log()
    assert re.search(
        r"numerical kernel is needed between 'room\.\w+' and '[\w.]+': something may come between them", text
    )
    budget = float(re.search(r"panels have a budget of (\S+) s", text)[1])
    assert 0 < float(re.search(r"panels will cost about (\S+) s", text)[1]) < budget
    assert "The matrix is dense" in text
    assert "The panel kernel was used" in text


def test_rays_that_cost_less(log, monkeypatch):
    monkeypatch.setattr(costs, "_PER_RAY_IN_PACKET", 1e-15)
    monkeypatch.setattr(costs, "_PATIENCE", 0.0)
    assert enc.view_factors(BLOCKED, tol=0.02).method == "montecarlo"
    text = log()
    assert "panels would cost at least" in text
    assert "montecarlo kernel is used, because panels would cost more than their budget" in text


def test_rays_that_take_less_memory(log, monkeypatch):
    monkeypatch.setattr(numerical, "SMALL", 1)
    monkeypatch.setattr(memory_budget, "_LONG_LIST", 0)
    monkeypatch.setattr(memory_budget, "DENSE_COPIES", 0)
    assert enc.view_factors(BLOCKED, tol=0.02).method == "montecarlo"
    assert re.search(r"pairs of panels would take \d+ MB.*\n.*because panels would take too much memory", log())


def test_a_sparse_matrix_from_a_kernel_that_was_asked_for(log, monkeypatch):
    monkeypatch.setattr(numerical, "SMALL", 1)
    monkeypatch.setattr(memory_budget, "SMALL", 1)
    monkeypatch.setattr(memory_budget, "_SPARSE_BELOW", 10)
    enc.view_factors(BLOCKED, tol=0.02, method="panel")
    text = log()
    assert re.search(r"The matrix is sparse: of the pairs of \d+ zones, about \d+ % see each other", text)
    assert "because it was asked for" in text


def test_the_cache(log, tmp_path):
    enc.configure_cache(disk=tmp_path)
    enc.solve(EMPTY)
    assert "Cache miss" in log()
    enc.solve(EMPTY)
    assert re.fullmatch(r"Cache hit: .* in memory\.", log())
    enc.configure_cache(enabled=False)
    enc.solve(EMPTY)
    assert "The cache is off" in log()
    enc.configure_cache(enabled=True)
    enc.solve(EMPTY)
    assert re.fullmatch(r"Cache hit: .* on disk\.", log())
