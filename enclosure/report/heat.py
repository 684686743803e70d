"""Where the heat goes. The zones of a surface are taken together."""

from collections.abc import Callable
from functools import partial
from itertools import islice
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array

from enclosure.arrays import Flags, Floats, Ints, any_by, sum_by
from enclosure.model.names import split_index
from enclosure.report import tables
from enclosure.report.figures import Figures
from enclosure.thermal.network.flows import Flows, main_paths
from enclosure.thermal.rounding import beyond, exchange_blur
from enclosure.thermal.steady.result import Result

MOST_FLOWS = 20
_MOST_FOLLOWED = 50_000  # flows that paths are sought along
_LEAST_SHARE = 0.01
_MOST_SOURCES = 6
_PATHS_EACH = 3


class Flow(NamedTuple):
    source: int
    target: int
    radiated: float  # W
    conducted: float

    @property
    def heat(self) -> float:
        return self.radiated + self.conducted


class Traffic(NamedTuple):
    names: list[str]  # the last is space
    flows: list[Flow]  # the largest first
    kelvin: Floats  # the mean of its nodes
    held: Flags
    gains: dict[str, Floats]  # by group
    blur: Floats  # by group: the heat that rounding may account for (W)
    written: Callable[[float], str]  # gives a heat flow the digits that the result's errors support


def node_groups(names: list[str]) -> tuple[list[str], Ints]:
    """``wing[0]`` and ``wing[1]`` are both ``wing``."""
    number: dict[str, int] = {}
    whole = set(names)
    bases = (name if (base := split_index(name)[0]) in whole else base for name in names)
    group = np.array([number.setdefault(base, len(number)) for base in bases], np.int64)
    return list(number), group


def traffic(result: Result) -> Traffic:
    flows = result._flows
    names, group = node_groups(flows.names)
    conducted = flows.conducted
    ends = (group[flows.source], group[flows.target])
    shape = (len(names),) * 2
    gross = coo_array((flows.heat - conducted + 1j * conducted, ends), shape).tocsr()
    net = (gross - gross.T).tocoo()
    figures = Figures(result)
    rounded = figures.rounded
    one_way = coo_array((exchange_blur(flows.conductance, flows.radiative, flows.kelvin[flows.source]), ends), shape)
    blur = rounded.widened((one_way + one_way.T).tocsr()[net.row, net.col]) if net.nnz else np.zeros(0)
    blur = np.where(net.data.imag == 0, blur + rounded.leak, blur)
    heat = net.data.real + net.data.imag
    order = np.argsort(-heat, kind="stable")[:_MOST_FOLLOWED]
    largest = [
        Flow(int(net.row[k]), int(net.col[k]), beyond(net.data[k].real, blur[k]), beyond(net.data[k].imag, blur[k]))
        for k in order[heat[order] > 2 * blur[order]]
    ]
    gains = {key: sum_by(group[:-1], watts, len(names)) for key, watts in result._gains.items()}
    held = any_by(group, np.append(~np.isnan(result._system.given), True), 0)
    kelvin = sum_by(group, flows.kelvin, 0) / np.bincount(group)
    written = partial(figures.derived, most_digits=4)
    return Traffic(names, largest, kelvin, held, gains, sum_by(group[:-1], rounded.node_blur, len(names)), written)


def flows_html(traffic: Traffic, per: str) -> str:
    mixed = any(flow.conducted for flow in traffic.flows)
    header = ["From", "To", f"Net heat (W{per})", *["By radiation", "By conduction or convection"] * mixed]
    rows = (
        [traffic.names[flow.source], traffic.names[flow.target]]
        + [traffic.written(watts) for watts in (flow.heat, *flow[2:] * mixed)]
        for flow in traffic.flows[:MOST_FLOWS]
    )
    return tables.table(header, rows, (0, 1))


def downhill(traffic: Traffic) -> tuple[list[Flow], Floats]:
    """Return the flows, and a level for each group that falls along all of them.

    Flows between whole surfaces can run in a circle. Those toward the warmer surface are then left out.
    """
    import networkx as nx  # slow to load

    level = traffic.kelvin.copy()
    graph: nx.DiGraph[int] = nx.DiGraph([flow[:2] for flow in traffic.flows])
    if nx.is_directed_acyclic_graph(graph):
        level[list(nx.topological_sort(graph))] = -np.arange(len(graph))
    return [flow for flow in traffic.flows if level[flow.source] > level[flow.target]], level


def _as_network(traffic: Traffic) -> Flows:
    flows, level = downhill(traffic)
    source, target = np.array([flow[:2] for flow in sorted(flows)], np.int64).reshape(-1, 2).T
    heat = np.array([flow.heat for flow in sorted(flows)])
    return Flows(traffic.names, level, source, target, 0 * heat, 0 * heat, heat)


def paths_html(traffic: Traffic, per: str) -> str:
    """List the paths from each of the largest sources to where the heat leaves the model."""
    gains = np.array(list(traffic.gains.values()))
    flows = _as_network(traffic)
    given = gains.clip(0).sum(axis=0)
    removed = -gains.clip(max=0).sum(axis=0)
    given[-1] = sum(flow.heat for flow in traffic.flows if flow.source == len(given) - 1)  # from warm surroundings
    sources = np.argsort(-given, kind="stable")[:_MOST_SOURCES]
    rows = [
        [" → ".join(path.nodes), traffic.written(path.heat), f"{path.share:.1%}"]
        for source in sources[given[sources] > traffic.blur[sources]]
        for path in islice(main_paths(flows, np.array([source]), traffic.held, removed), _PATHS_EACH)
        if path.share >= _LEAST_SHARE
    ]
    return tables.table(["Path", f"Heat (W{per})", "Share of what leaves its start"], rows) if rows else ""
