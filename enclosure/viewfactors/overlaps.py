"""Panels that lie on, stand on or pierce each other.

Panels are cut along every such line, so that the view is continuous across each piece, and each piece is wholly
covered or wholly free.
"""

from typing import NamedTuple

import numpy as np

from enclosure.arrays import Flags, Floats, Ints, Records, dots, sum_by
from enclosure.geometry.merge import Flats
from enclosure.geometry.planar import cut_along, encircled, outline
from enclosure.geometry.polygons import Polygons
from enclosure.geometry.tree import Tree
from enclosure.kernels.records import PANEL, TOUCH
from enclosure.kernels.search import find_touches
from enclosure.viewfactors.packing import buffers_for, pack, stack_for


class Pieces(NamedTuple):
    polygons: Polygons
    panel: Ints  # the one that each was cut from
    radiates: Flags
    bare_back: Flags  # no other piece stands in for its back


class Overlaps:
    """What touches each panel."""

    def __init__(self, panels: Polygons, flats: Flats, flat: Ints, eps: float) -> None:
        self.panels, self.eps = panels, eps
        touches, self.tree = _find(panels, flats, flat, eps)
        self.lines = touches[touches["area"] == 0]
        stacked = touches[touches["area"] > eps * panels.perimeters[touches["own"]] / 4]
        same = dots(panels.normals[stacked["own"]], panels.normals[stacked["other"]]) > 0
        self.alike, self.opposed = stacked[same], stacked[~same]

    def lined(self, by: Flags) -> Flags:
        """The panels whose backs are wholly covered by those of the chosen overlaps in ``opposed``."""
        simple = self.opposed[by & ~np.isin(self.opposed["other"], self.alike["own"])]
        covered = sum_by(simple["own"], simple["area"], len(self.panels))
        return covered >= self.panels.areas - np.minimum(self.eps * self.panels.perimeters, self.panels.areas / 2)

    def pieces(self, rank: Ints, solid: Flags) -> Pieces:
        """Cut the panels. Of two that face the same way, the one of higher ``rank`` owns the overlap.

        Two that face opposite ways are the sides of one sheet, or else in contact if either is ``solid``.
        """
        panels, opposed = self.panels, self.opposed
        in_contact = solid[opposed["own"]] | solid[opposed["other"]]
        lined = self.lined(~in_contact)
        order = np.argsort(np.argsort(rank, kind="stable"))
        owners = _by_panel(self.alike[order[self.alike["other"]] > order[self.alike["own"]]])
        contacts, lines = _by_panel(opposed[in_contact]), _by_panel(self.lines)
        sheets = _by_panel(opposed[~in_contact & ~lined[opposed["own"]]])
        touched = sorted({*owners, *contacts, *lines, *sheets})
        whole = np.delete(np.arange(len(panels)), touched)
        results = [Pieces(panels.take(whole), whole, np.ones(len(whole), bool), ~lined[whole])]
        for index in touched:
            covers = [table.get(index, opposed[:0])["other"] for table in (owners, contacts, sheets)]
            cut, (taken, buried, backed) = self._cut(index, lines.get(index, opposed[:0]), covers)
            results.append(Pieces(cut, np.full(len(cut), index), ~taken & ~buried, ~(taken | backed | lined[index])))
        polygons, *columns = zip(*results, strict=True)
        return Pieces(Polygons.join(polygons), *map(np.concatenate, columns))

    def _cut(self, index: int, lines: Records, covers: list[Ints]) -> tuple[Polygons, list[Flags]]:
        """The pieces of a panel, and which of them lie under each list of other panels."""
        normal = self.panels.normals[index]
        rims = [self._rims(others) for others in covers]
        segments = np.concatenate([np.stack([lines["a"], lines["b"]], axis=1), *rims])
        cut = Polygons.of(cut_along(self.panels[index], normal, segments, self.eps))
        cut = cut.take(cut.areas > 0)
        return cut, [encircled(cut.centres, normal, rim) for rim in rims]

    def _rims(self, panels: Ints) -> Floats:
        """The edges of these panels, less those that two of them share."""
        edges = np.concatenate([np.empty((0, 2, 3)), *(outline(self.panels[index]) for index in panels)])
        forward = {edge.tobytes() for edge in edges}
        alone = len(forward) < len(edges)  # panels that overlap each other must all stay
        return edges[[alone or edge[::-1].tobytes() not in forward for edge in edges]] if len(edges) else edges


def _find(panels: Polygons, flats: Flats, flat: Ints, eps: float) -> tuple[Records, Tree]:
    group, order = pack(panels, flats, flat, PANEL)
    group.polygons["flat"] = flat[order]
    touches = np.zeros(4 * len(panels) + 1, TOUCH)
    while (count := find_touches(group, eps, stack_for(group), buffers_for(group), touches)) >= len(touches):
        touches = np.zeros(count + 1, TOUCH)
    touches = touches[:count]
    touches["own"], touches["other"] = order[touches["own"]], order[touches["other"]]
    return touches, Tree(order, group.nodes)


def _by_panel(touches: Records) -> dict[int, Records]:
    touches = touches[np.argsort(touches["own"], kind="stable")]
    panels, starts = np.unique(touches["own"], return_index=True)
    return dict(zip(panels.tolist(), np.split(touches, starts)[1:], strict=True))
