"""Panels that lie on, stand on or pierce each other.

Panels are cut along every such line, so that the view is continuous across each piece, and each piece is wholly
covered or wholly free.
"""

from typing import NamedTuple

import numpy as np

from enclosure.arrays import Flags, Floats, Ints, Records, dots, sum_by
from enclosure.geometry.merge import Flats
from enclosure.geometry.planar import contains, cut_along, outline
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

    def pieces(self, rank: Ints, shell: Ints, solid: Flags, crossings: bool) -> Pieces:
        """Cut the panels. Of those that face the same way, the one of highest ``rank`` owns the overlap.

        Two that face opposite ways are the sides of one sheet, or else in contact if either is ``solid``.
        """
        panels, opposed = self.panels, self.opposed
        plain_sheet = self.lined(~solid[opposed["own"]] & ~solid[opposed["other"]])
        plain_sheet[self.alike["own"]] = False
        stacks = _by_panel(np.concatenate([self.alike, opposed[~plain_sheet[opposed["own"]]]]))
        lines, rank = _by_panel(self.lines) if crossings else {}, np.argsort(np.argsort(rank, kind="stable"))
        touched = sorted({*stacks, *lines})
        whole = np.delete(np.arange(len(panels)), touched)
        results = [Pieces(panels.take(whole), whole, np.ones(len(whole), bool), ~plain_sheet[whole])]
        for index in touched:
            others = stacks.get(index, opposed[:0])["other"]
            cut = self._cut(index, lines.get(index, opposed[:0]), others, shell[others])
            radiates, bare = self._roles(cut.centres, np.append(index, others), rank, solid)
            results.append(Pieces(cut, np.full(len(cut), index), radiates, bare & ~plain_sheet[index]))
        polygons, *columns = zip(*results, strict=True)
        return Pieces(Polygons.join(polygons), *map(np.concatenate, columns))

    def _cut(self, index: int, lines: Records, others: Ints, shells: Ints) -> Polygons:
        rims = [self._rim(others[shells == shell]) for shell in np.unique(shells)]
        segments = np.concatenate([np.stack([lines["a"], lines["b"]], axis=1), *rims])
        cut = Polygons.of(cut_along(self.panels[index], self.panels.normals[index], segments, self.eps))
        return cut.take(cut.areas > 0)

    def _rim(self, panels: Ints) -> Floats:
        """The edges of these panels, less those that two of them share."""
        edges = np.concatenate([outline(self.panels[index]) for index in panels])
        forward = {edge.tobytes() for edge in edges}
        return edges[[edge[::-1].tobytes() not in forward for edge in edges]]

    def _roles(self, points: Floats, stack: Ints, rank: Ints, solid: Flags) -> tuple[Flags, Flags]:
        """At each point of the first panel of a coplanar stack: whether it radiates, and whether its back is bare."""
        normal = self.panels.normals[stack[0]]
        present = np.ones((len(stack), len(points)), bool)
        for row, index in enumerate(stack[1:], 1):
            present[row] = contains(self.panels[index], self.panels.normals[index], points, self.eps / 2)
        with_us = (self.panels.normals[stack] @ normal > 0)[:, None]
        ours, theirs = present & with_us, present & ~with_us

        def owner(facing: Flags) -> Ints:
            top: Ints = np.where(facing, rank[stack, None], -1).argmax(axis=0)
            return stack[top]

        def is_free(facing: Flags, against: Flags) -> Flags:
            in_contact = against.any(axis=0) & (solid[owner(facing)] | (against & solid[stack, None]).any(axis=0))
            free: Flags = facing.any(axis=0) & ~in_contact
            return free

        owned = owner(ours) == stack[0]
        return owned & is_free(ours, theirs), owned & ~is_free(theirs, ours)


def _find(panels: Polygons, flats: Flats, flat: Ints, eps: float) -> tuple[Records, Tree]:
    group, order = pack(panels, flats, flat, PANEL)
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
