"""What a study runs at each point, and what it keeps of the outcome."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from enclosure.errors import ModelError, suggestion
from enclosure.thermal.steady.result import Result
from enclosure.thermal.unsteady.history import History
from enclosure.viewfactors.options import check_accuracy, check_method, check_seed, check_threads, check_tol

_CHECKS: dict[str, Callable[[Any], object]] = {
    "accuracy": check_accuracy,
    "tol": check_tol,
    "method": check_method,
    "seed": check_seed,
    "threads": check_threads,
}


def check_analysis(analysis: Any, keys: Mapping[str, Any]) -> None:
    """Refuse now what would make every point fail."""
    if not callable(analysis):
        raise ModelError(f"analysis is {analysis!r}, but must be one of the functions solve, transient and periodic.")
    for key, value in keys.items():
        if not accepts(analysis, key):
            known = inspect.signature(analysis).parameters
            raise ModelError(f"{key} is not an argument of the study or its analysis. {suggestion(key, known)}")
        if key in _CHECKS:
            _CHECKS[key](value)


def accepts(analysis: Callable[..., Any], key: str) -> bool:
    """Tell whether an analysis takes an argument of this name."""
    parameters = inspect.signature(analysis).parameters
    return key in parameters or any(each.kind is each.VAR_KEYWORD for each in parameters.values())


def summary_of(outcome: Any) -> dict[str, Any]:
    """Return the JSON form of an outcome, without its histories."""
    if not isinstance(outcome, Result | History):
        raise ModelError(f"The analysis returned a {type(outcome).__name__}, not the result of a solve or transient.")
    summary = outcome._summary() if isinstance(outcome, Result) else _extremes(outcome)
    if (loads := outcome._problem.forcing.loads) is not None and outcome.model.orbit is not None:
        summary["orbit"] = {"period": float(loads.period), "eclipse_fraction": float(loads.eclipse_fraction)}
    return summary


def _extremes(history: History) -> dict[str, Any]:
    """Summarise a history. The extremes of a surface are those of its coldest and its hottest zone."""
    summary = history._summary(histories=False)
    system = history._system
    del summary["events"]
    low, high, mean = (np.array(list(each.values())) for each in (history.minimum, history.maximum, history.mean))
    for name, entry in summary["nodes"].items():
        entry["final"] = float(history.node_temperature[name][-1])
    summary["groups"] = {}
    for name in system.directory._members:
        zones = system.zone_map.of(*system.zone_map.called(name))
        nodes = system.node[zones]
        summary["groups" if name in system.directory.groups else "surfaces"][name] = {
            "minimum": float(low[nodes].min()),
            "maximum": float(high[nodes].max()),
            "mean": float(np.average(mean[nodes], weights=system.zone_map.temperature_weight[zones])),
            "final": float(history.temperature[name][-1]),
        }
    return summary
