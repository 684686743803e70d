"""Which surfaces exchange radiation, and whether a temperature anchors each group of them."""

import networkx as nx
import numpy as np

from enclosure.arrays import Flags, Ints
from enclosure.errors import ModelError, listing
from enclosure.thermal.system import System
from enclosure.viewfactors.dense import components

_ANCHOR = ("anchor", 0)
_HOTTEST = 1e150  # W/m^2
_LEAST_OPENING = 1e-12  # of an enclosure's area; less cannot hold a temperature in double precision


def _names(system: System, zones: Flags) -> list[str]:
    return [system.sides[index].name for index in np.unique(system.side[zones])]


def _pairs(kind: str, first: Ints, other_kind: str, second: Ints) -> list[tuple[tuple[str, int], tuple[str, int]]]:
    return [((kind, a), (other_kind, b)) for a, b in set(zip(first.tolist(), second.tolist(), strict=True))]


def find_enclosures(system: System) -> list[list[str]]:
    """The names in each group of surfaces that radiation joins. Refuses a group that no temperature anchors.

    Zones that see each other enter the graph as one cavity, since a dense matrix has far too many edges.
    """
    factors, exposed = system.factors, ~system.factors.buried
    cavity = components(factors.matrix)
    absorbs = exposed & (system.emissivity > 0)
    if (stuck := np.abs(system.power) > _HOTTEST * system.emitting_area).any():
        names = listing(map(repr, _names(system, stuck[system.node])))
        raise ModelError(
            f"{names} cannot shed a load with an emissivity of 0, or so near it. Raise it, or remove the load."
        )

    graph: nx.Graph[tuple[str, int]] = nx.Graph()
    graph.add_nodes_from([_ANCHOR, *(("cavity", index) for index in np.unique(cavity[exposed]).tolist())])
    graph.add_edges_from(_pairs("cavity", cavity[absorbs], "node", system.node[absorbs]))
    graph.add_edges_from((_ANCHOR, ("node", index)) for index in np.flatnonzero(~np.isnan(system.given)).tolist())
    opening = np.bincount(cavity, factors.area * factors.space) / np.bincount(cavity, factors.area)
    graph.add_edges_from((_ANCHOR, ("cavity", index)) for index in np.flatnonzero(opening > _LEAST_OPENING).tolist())
    adrift = [
        listing(map(repr, _names(system, np.isin(cavity, [index for kind, index in group if kind == "cavity"]))))
        for group in nx.connected_components(graph)
        if _ANCHOR not in group
    ]
    if adrift:
        raise ModelError(
            f"No temperature anchors {'; nor '.join(adrift[:4])}. Such a group is closed off from space, so give one "
            "of its surfaces a temperature, and an emissivity above 0."
        )

    sight: nx.Graph[tuple[str, int]] = nx.Graph(_pairs("cavity", cavity[exposed], "side", system.side[exposed]))
    groups = [sorted(index for kind, index in group if kind == "side") for group in nx.connected_components(sight)]
    return [[system.sides[index].name for index in group] for group in sorted(groups)]
