"""Where the heat goes: the network as a graph, and the main paths through it."""

import heapq
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from enclosure.arrays import Flags, Floats, Ints
from enclosure.thermal.balance import Balance, Couplings, emission

if TYPE_CHECKING:
    import networkx as nx


class HeatPath(NamedTuple):
    """The ``heat`` (W) that passes along these ``nodes``, and its ``share`` of all that leaves the first."""

    nodes: tuple[str, ...]
    heat: float
    share: float


@dataclass(frozen=True, eq=False)
class Flows:
    """An edge for each pair of nodes that are joined, from the warmer to the colder. The last node is space."""

    names: list[str]
    kelvin: Floats
    source: Ints  # sorted
    target: Ints
    conductance: Floats
    radiative: Floats
    heat: Floats


def find_flows(balance: Balance, couplings: Couplings, temperature: Floats) -> Flows:
    system, links, size = balance.system, balance.system.links, balance.size + 1
    kelvin = np.append(temperature, system.model.space.temperature)
    seen = np.column_stack([np.triu(couplings.between), couplings.to_space])
    first, second = np.nonzero(seen)
    radiative = np.append(links.radiative, seen[first, second])
    first, second = np.append(links.first, first), np.append(links.second, second)
    forward = (kelvin[first] > kelvin[second]) | ((kelvin[first] == kelvin[second]) & (first < second))
    # One complex matrix adds up both kinds of conductance by pair.
    values = np.append(links.conductance, np.zeros(len(first) - len(links.first))) + 1j * radiative
    ends = np.where(forward, first, second), np.where(forward, second, first)
    pairs = csr_array((values, ends), (size, size)).tocoo()
    source, target, linear, radiative = pairs.row, pairs.col, pairs.data.real, pairs.data.imag
    emitted = emission(kelvin)
    heat = linear * (kelvin[source] - kelvin[target]) + radiative * (emitted[source] - emitted[target])
    names = [*system.node_names, "(space)" if "space" in system.nodes.index else "space"]
    return Flows(names, kelvin, source.astype(np.int64), target.astype(np.int64), linear, radiative, heat)


def as_graph(flows: Flows, by_node: dict[str, Floats | Flags]) -> "nx.DiGraph[str]":
    import networkx as nx  # slow to load

    graph: nx.DiGraph[str] = nx.DiGraph()
    columns = {key: values.tolist() for key, values in ({"temperature": flows.kelvin} | by_node).items()}
    graph.add_nodes_from((name, {key: columns[key][k] for key in columns}) for k, name in enumerate(flows.names))
    edges = (flows.source, flows.target, flows.heat, flows.conductance, flows.radiative)
    graph.add_edges_from(
        (flows.names[source], flows.names[target], {"heat": heat, "conductance": linear, "radiative": radiative})
        for source, target, heat, linear, radiative in zip(*(column.tolist() for column in edges), strict=True)
    )
    return graph


def main_paths(flows: Flows, start: Ints, sinks: Flags, removed: Floats) -> Iterator[HeatPath]:
    """Largest first. At each node the heat divides as all that leaves the node does, what is ``removed`` included.

    Heat only runs downhill, so the best way on from each node is known from those of the colder ones.
    """
    size, inside = len(flows.names), np.isin(np.arange(len(flows.names)), start)
    keep = (flows.heat > 0) & ~inside[flows.target] & (inside | ~sinks)[flows.source]
    source, target, heat = flows.source[keep], flows.target[keep], flows.heat[keep]
    bounds = np.searchsorted(source, np.arange(size + 1))
    leaving = np.bincount(source, heat, size) + removed * ~inside
    share = heat / leaving[source]
    ending = np.where(leaving > 0, removed / np.maximum(leaving, 1e-300), 1.0) * ~inside
    best = ending.copy()
    for node in np.argsort(flows.kelvin):
        out = slice(bounds[node], bounds[node + 1])
        best[node] = (share[out] * best[target[out]]).max(initial=ending[node])

    total = leaving[start].sum()
    queue = [(-leaving[k] * best[k], False, leaving[k], (k,)) for k in start.tolist() if leaving[k] > 0]
    heapq.heapify(queue)
    while queue:
        _, ended, watts, path = heapq.heappop(queue)
        if ended:
            yield HeatPath(tuple(flows.names[k] for k in path), float(watts), float(watts / total))
            continue
        if ending[node := path[-1]] > 0:
            heapq.heappush(queue, (-watts * ending[node] * (1 + 1e-9), True, watts * ending[node], path))
        for edge in range(bounds[node], bounds[node + 1]):
            # A longer path wins a tie, so that equal branches are followed to the end one at a time.
            bound = watts * share[edge] * best[target[edge]] * (1 + 1e-13 * len(path))
            heapq.heappush(queue, (-bound, False, watts * share[edge], (*path, int(target[edge]))))
