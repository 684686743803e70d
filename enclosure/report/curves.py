"""Plots against time, and of cases side by side."""

from collections.abc import Sequence
from itertools import cycle
from typing import TYPE_CHECKING, Any

import numpy as np

from enclosure.arrays import Floats, Ints
from enclosure.model.environment import Orbit
from enclosure.orbit.trajectory import Trajectory
from enclosure.report.extremes import by_group
from enclosure.report.heat import node_groups
from enclosure.report.style import PALETTE, Spec, figure, literal
from enclosure.thermal.cases import Cases
from enclosure.thermal.network.forcing import absorbed_infrared, absorbed_sunlight
from enclosure.thermal.steady.result import Result
from enclosure.thermal.unsteady.history import History

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

_MOST_CURVES = 60
_MOST_SHOWN = 16
_MOST_POINTS = 4000  # in a curve
_MOST_ECLIPSES = 60
_MOST_BARS = 40  # nodes in the plot of cases


def _time_unit(span: float) -> tuple[str, float]:
    return ("s", 1.0) if span < 1000 else ("min", 60.0) if span < 20_000 else ("h", 3600.0)


def _thinned(values: Floats) -> Ints:
    """Choose the rows to draw: of each stretch, the lowest and the highest."""
    if len(values) <= _MOST_POINTS:
        return np.arange(len(values))
    stretches = np.array_split(np.arange(len(values)), _MOST_POINTS // 2)
    return np.unique([0, len(values) - 1, *(s[pick(values[s])] for s in stretches for pick in (np.argmin, np.argmax))])


def _curve(name: str, times: Floats, values: Floats, unit: str, number: int, **keys: Any) -> Spec:
    rows = _thinned(values)
    dash = ("solid", "dash", "dot")[number // len(PALETTE) % 3]
    return {
        "type": "scatter",
        "mode": "lines",
        "name": literal(name, 30),
        "x": times[rows],
        "y": values[rows],
        "line": {"color": PALETTE[number % len(PALETTE)], "dash": dash, "width": 2},
        "hovertemplate": f"<b>%{{fullData.name}}</b><br>%{{y:.5~g}} {unit} at %{{x:.4~g}}<extra></extra>",
        **keys,
    }


def _shadows(orbit: Orbit | None, span: float, scale: float) -> list[Spec]:
    """Return a grey band for each eclipse."""
    if orbit is None or (path := Trajectory.of(orbit)).eclipse is None or span > _MOST_ECLIPSES * path.period:
        return []
    entry, leaving = path.eclipse
    look = {"type": "rect", "yref": "paper", "y0": 0, "y1": 1, "fillcolor": "#eceff3", "line": {"width": 0}}
    look |= {"layer": "below", "name": "Eclipse", "legendgroup": "eclipse"}
    return [
        look | {"x0": start / scale, "x1": min(start + leaving - entry, span) / scale, "showlegend": k == 0}
        for k, start in enumerate(np.arange(entry, span, path.period).tolist())
    ]


def _panels(traces: list[Spec], titles: Sequence[str], split: float, unit: str, shapes: list[Spec]) -> "Figure":
    """Lay out one plot, or two above each other that share their time."""
    axes: Spec = {"yaxis": {"title": {"text": titles[0]}}}
    if len(titles) > 1:
        axes["yaxis"]["domain"] = [split + 0.04, 1]
        axes["yaxis2"] = {"title": {"text": titles[1]}, "domain": [0, split - 0.04], "rangemode": "tozero"}
    time = {"title": {"text": f"Time ({unit})"}, "anchor": "y2" if len(titles) > 1 else "y"}
    return figure(traces, xaxis=time, shapes=shapes, showlegend=True, height=280 + 140 * len(titles), **axes)


def history_figure(history: History, per: str) -> "Figure":
    """Plot temperatures and heaters in time. A surface with many nodes has two curves: its hottest and its coldest."""
    unit, scale = _time_unit(history.duration)
    names, group = node_groups(list(history.node_temperature))
    times = history.times / scale
    members = [history._kelvin[:, group == k] for k in range(len(names))]
    ranked = np.argsort([-np.ptp(kelvin) for kelvin in members], kind="stable")
    traces = []
    for number, k in enumerate(np.sort(ranked[:_MOST_CURVES])):
        keys = {"legendgroup": str(k), "visible": True if k in ranked[:_MOST_SHOWN] else "legendonly"}
        traces.append(_curve(names[k], times, members[k].max(axis=1), "K", number, **keys))
        if members[k].shape[1] > 1:
            traces.append(_curve(names[k], times, members[k].min(axis=1), "K", number, showlegend=False, **keys))
    heaters = {name: watts for name, watts in history.heater_power.items() if watts.any()}
    for number, (name, watts) in enumerate(heaters.items()):
        traces.append(_curve(f"{name} (heater)", times, watts, f"W{per}", number + 1, yaxis="y2", fill="tozeroy"))
    titles = ["Temperature (K)", *[f"Heaters (W{per})"] * bool(heaters)]
    return _panels(traces, titles, 0.24, unit, _shadows(history.model.orbit, history.duration, scale))


def orbit_figure(outcome: Result | History, per: str) -> "Figure":
    """Plot what is absorbed around the orbit, reflections included: by source, and by surface."""
    system = outcome._system
    loads = outcome._problem.forcing.loads
    assert loads is not None
    watts = {
        "Sun": absorbed_sunlight(system, loads.times, loads.solar, by_side=True).T,
        "Albedo": absorbed_sunlight(system, loads.times, loads.albedo, by_side=True).T,
        "Planet infrared": absorbed_infrared(system, loads.times, loads.planet_ir_by_band, by_side=True).T,
    }
    total = np.sum(list(watts.values()), axis=0)
    unit, scale = _time_unit(loads.period)
    times = loads.times / scale
    top = {"legendgroup": "source", "legendgrouptitle": {"text": "By source"}}
    traces = [
        _curve(name, times, each.sum(axis=0), f"W{per}", number, **top)
        for number, (name, each) in zip((4, 5, 1), watts.items(), strict=True)
    ]
    largest = np.argsort(-total.max(axis=1), kind="stable")[:_MOST_SHOWN]
    below = {"yaxis": "y2", "legendgroup": "surface", "legendgrouptitle": {"text": "By surface"}}
    for number, k in enumerate(np.sort(largest[total[largest].any(axis=1)])):
        traces.append(_curve(system.sides[k].name, times, total[k], f"W{per}", number, **below))
    shadows = _shadows(outcome.model.orbit, loads.period, scale)
    titles = f"Absorbed in all (W{per})", f"By surface (W{per})"
    return _panels(traces, titles, 0.5, unit, shadows).update_layout(legend={"groupclick": "toggleitem"})


def cases_figure(cases: Cases[Any]) -> "Figure":
    """Plot a bar from the lowest to the highest temperature of each node in each case."""
    figures = {case: by_group(outcome) for case, outcome in cases.items()}
    nodes = list(dict.fromkeys(node for each in figures.values() for node in each))[:_MOST_BARS]
    warmth = sorted(figures, key=lambda case: sum(each.minimum + each.maximum for each in figures[case].values()))
    by_warmth = dict.fromkeys([*warmth[:1], *warmth[::-1]])  # the coldest is blue, and the hottest red
    colours = dict(zip(by_warmth, cycle(PALETTE), strict=False))
    traces = []
    for number, (case, each) in enumerate(figures.items()):
        rows = [(k, node) for k, node in enumerate(nodes) if node in each]
        shift = 0.6 * ((number + 0.5) / len(figures) - 0.5)
        traces.append(
            {
                "type": "scatter",
                "mode": "lines+markers",
                "name": literal(case, 30),
                "x": [kelvin for _, node in rows for kelvin in (*each[node][:2], None)],
                "y": [k + shift for k, _ in rows for _ in range(3)],
                "text": [literal(node) for _, node in rows for _ in range(3)],
                "line": {"width": 6, "color": colours[case]},
                "marker": {"size": 9},
                "hovertemplate": "<b>%{text}</b>, %{fullData.name}<br>%{x:.2f} K<extra></extra>",
            }
        )
    ticks = {"tickvals": list(range(len(nodes))), "ticktext": [literal(node, 28) for node in nodes], "zeroline": False}
    return figure(
        traces,
        xaxis={"title": {"text": "Temperature (K)"}, "zeroline": False},
        yaxis=ticks | {"range": [len(nodes) - 0.5, -0.5]},
        showlegend=True,
        height=130 + len(nodes) * (14 + 10 * len(figures)),
    )
