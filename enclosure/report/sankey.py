"""The largest heat flows, and what feeds them, as a Sankey diagram."""

from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from enclosure.report.heat import MOST_FLOWS, Traffic, downhill
from enclosure.report.style import PALETTE, figure, literal

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

_LEAST_FLOW = 0.005  # of the largest
_GAINS = {"power": "Loads", "sunlight": "Sunlight", "planet_ir": "Planet infrared", "heater": "Heaters"}
_RADIATED = "rgba(213,94,0,0.33)"
_CONDUCTED = "rgba(0,114,178,0.33)"
_GIVEN = "rgba(110,120,130,0.25)"
_NODE = "#52606d"


class _Ribbon(NamedTuple):
    source: int
    target: int
    watts: float
    colour: str


def _bands(traffic: Traffic) -> list[_Ribbon]:
    """Each band comes after all that feed its source. The gains are numbered after the nodes."""
    flows, level = downhill(traffic)
    least = _LEAST_FLOW * traffic.flows[0].heat
    flows = sorted((flow for flow in flows[:MOST_FLOWS] if flow.heat >= least), key=lambda flow: -level[flow.source])
    shown = sorted({end for flow in flows for end in flow[:2]})
    bands = [
        _Ribbon(number, node, traffic.gains[key][node], _GIVEN)
        for number, key in enumerate(_GAINS, len(traffic.names))
        for node in shown
        if traffic.gains[key][node] >= least
    ]
    return bands + [
        _Ribbon(*flow[:2], flow.heat, _CONDUCTED if flow.conducted > flow.radiated else _RADIATED) for flow in flows
    ]


def _passing(traffic: Traffic) -> list[float]:
    """Add up the heat through each node, in bands that are drawn or not, and then the total of each gain."""
    gains = [traffic.gains[key].clip(0) for key in _GAINS]
    arriving = np.sum(gains, axis=0)
    leaving = np.zeros(len(traffic.names))
    for flow in traffic.flows:
        arriving[flow.target] += flow.heat
        leaving[flow.source] += flow.heat
    return [*np.maximum(arriving, leaving), *(each.sum() for each in gains)]


def heat_figure(traffic: Traffic, per: str) -> "Figure":
    bands = _bands(traffic)
    names = [literal(name, 30) for name in (*traffic.names, *_GAINS.values())]
    column: dict[int, int] = {}
    for band in bands:
        column[band.target] = max(column.setdefault(band.source, 0) + 1, column.get(band.target, 0))
    place = {node: index for index, node in enumerate(column)}
    passing = _passing(traffic)
    labels = [f"{names[node]}: {traffic.written(passing[node])} W{per}" for node in column]
    colours = [_NODE if node < len(traffic.names) else PALETTE[4] for node in column]
    links = []
    for band in bands:
        # A blank node in each column on the way keeps a long band from running over the nodes there.
        passed = column[band.target] - column[band.source] - 1
        stops = [place[band.source], *range(len(labels), len(labels) + passed), place[band.target]]
        labels = labels + [""] * passed
        colours = colours + [band.colour] * passed
        text = f"{names[band.source]} → {names[band.target]}<br><b>{traffic.written(band.watts)} W{per}</b>"
        links += [(*ends, band.watts, band.colour, text) for ends in pairwise(stops)]
    keys = "source", "target", "value", "color", "customdata"
    trace = {
        "type": "sankey",
        "textfont": {"shadow": "0 0 3px white, 0 0 3px white", "size": 13},
        "node": {
            "label": labels,
            "color": colours,
            "pad": 12,
            "thickness": 10,
            "line": {"width": 0},
            "align": "left",
            "hoverinfo": "none",
        },
        "link": dict(zip(keys, zip(*links, strict=True), strict=False))
        | {"hovertemplate": "%{customdata}<extra></extra>"},
    }
    return figure([trace], height=min(560, 120 + 45 * len(column)), margin={"t": 30, "b": 25})
