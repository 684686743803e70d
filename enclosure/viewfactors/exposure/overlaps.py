"""Panels that lie on, stand on or pierce each other.

Panels are cut along every such line, so that the view is continuous across each piece, and each piece is wholly
covered or wholly free.
"""

from typing import NamedTuple

import numpy as np

from enclosure.arrays import Flags, Floats, Ints, Records, dots, number_rows, sum_by
from enclosure.geometry.bodies import Bodies
from enclosure.geometry.merge import Flats
from enclosure.geometry.planar import contains, cut_along, outline
from enclosure.geometry.polygons import Polygons
from enclosure.geometry.tree import Tree
from enclosure.kernels.records import PANEL, TOUCH
from enclosure.kernels.search import find_touches
from enclosure.viewfactors.panel.packing import buffers_for, pack, stack_for


class Pieces(NamedTuple):
    polygons: Polygons
    panel: Ints  # the one that each was cut from
    radiates: Flags
    bare_back: Flags  # no other piece stands in for its back


class Overlaps:
    """What touches each panel."""

    def __init__(self, panels: Polygons, flats: Flats, flat: Ints, eps: float) -> None:
        self.panels = panels
        self.eps = eps
        self._flat = flat
        touches, self.tree = _find(panels, flats, flat, eps)
        self.lines = touches[touches["area"] == 0]
        stacked = touches[touches["area"] > eps * panels.perimeters[touches["own"]] / 4]
        same = dots(panels.normals[stacked["own"]], panels.normals[stacked["other"]]) > 0
        self.alike = stacked[same]
        self.opposed = stacked[~same]

    def lined(self, by: Flags, shell: Ints) -> Flags:
        """Find the panels whose backs are wholly covered by those of the chosen overlaps in ``opposed``."""
        chosen = self.opposed[by]
        count = len(self.panels)
        # Areas may be added up only among panels that do not overlap each other, as those of one shell do not.
        apart = chosen[~np.isin(chosen["other"], self.alike["own"])]
        covered = sum_by(apart["own"], apart["area"], count)
        pair = number_rows(chosen["own"], shell[chosen["other"]])
        np.maximum.at(covered, chosen["own"], sum_by(pair, chosen["area"], 0)[pair])
        return covered >= self.panels.areas - np.minimum(self.eps * self.panels.perimeters, self.panels.areas / 2)

    def pressing(self, bodies: Bodies, shell: Ints) -> Flags:
        """Tell in which of the ``opposed`` overlaps the other panel lies against the outside of the own one's body."""
        own, other = self.opposed["own"], self.opposed["other"]
        region = self._flat[other]
        pair = number_rows(region, shell[own])
        whole = sum_by(self._flat, self.panels.areas - self.eps * self.panels.perimeters, 0)
        overhangs = sum_by(pair, self.opposed["area"], 0)[pair] < whole[region]
        return bodies.presses_on(shell[own], shell[other], overhangs)

    def contacts(self, pressing: Flags) -> Flags:
        """Tell which of the ``opposed`` overlaps are contacts. The others are the two sides of a sheet."""
        own, other = self.opposed["own"], self.opposed["other"]
        count = len(self.panels)
        return pressing | np.isin(other * count + own, (own * count + other)[pressing])

    def pieces(self, rank: Ints, shell: Ints, pressing: Flags, crossings: bool) -> Pieces:
        """Cut the panels. Of those that face the same way and are not in contact, the highest ``rank`` radiates."""
        panels = self.panels
        opposed = self.opposed
        in_contact = self.contacts(pressing)
        plain_sheet = self.lined(~in_contact, shell)
        plain_sheet[self.alike["own"]] = False
        plain_sheet[opposed["own"][in_contact]] = False
        stacks = _by_panel(np.concatenate([self.alike, opposed[~plain_sheet[opposed["own"]]]]))
        lines = _by_panel(self.lines) if crossings else {}
        rank = np.argsort(np.argsort(rank, kind="stable"))
        contacts = np.sort(opposed["own"][in_contact] * len(panels) + opposed["other"][in_contact])
        touched = sorted({*stacks, *lines})
        whole = np.delete(np.arange(len(panels)), touched)
        results = [Pieces(panels.take(whole), whole, np.ones(len(whole), bool), ~plain_sheet[whole])]
        for index in touched:
            others = stacks.get(index, opposed[:0])["other"]
            cut = self._cut(index, lines.get(index, opposed[:0]), others, shell[others])
            radiates = bare = np.ones(len(cut), bool)
            if len(others):
                radiates, bare = self._roles(cut.centres, np.append(index, others), rank, contacts)
            results.append(Pieces(cut, np.full(len(cut), index), radiates, bare & ~plain_sheet[index]))
        polygons, *columns = zip(*results, strict=True)
        return Pieces(Polygons.join(polygons), *map(np.concatenate, columns))

    def _cut(self, index: int, lines: Records, others: Ints, shells: Ints) -> Polygons:
        rims = [self._rim(others[shells == shell]) for shell in np.unique(shells)]
        segments = np.concatenate([np.stack([lines["a"], lines["b"]], axis=1), *rims])
        cut = cut_along(self.panels[index], self.panels.normals[index], segments, self.eps)
        return cut.take(cut.areas > 0)

    def _rim(self, panels: Ints) -> Floats:
        """Return the edges of these panels, less those that two of them share."""
        edges = np.concatenate([outline(self.panels[index]) for index in panels])
        forward = {edge.tobytes() for edge in edges}
        return edges[[edge[::-1].tobytes() not in forward for edge in edges]]

    def _roles(self, points: Floats, stack: Ints, rank: Ints, contacts: Ints) -> tuple[Flags, Flags]:
        """Tell at each point of the first panel of a coplanar stack whether it radiates, and whether its back is bare.

        ``contacts`` holds ``own * panels + other`` for each pair in contact, sorted.
        """
        count = len(self.panels)
        normal = self.panels.normals[stack[0]]
        present = np.ones((len(stack), len(points)), bool)
        for row, index in enumerate(stack[1:], 1):
            present[row] = contains(self.panels[index], self.panels.normals[index], points, self.eps / 2)
        pairs = stack[:, None] * count + stack
        pressed, pressing = np.nonzero(np.searchsorted(contacts, pairs, "right") > np.searchsorted(contacts, pairs))
        free = present.copy()
        np.logical_and.at(free, pressed, ~present[pressing])
        with_us = (self.panels.normals[stack] @ normal > 0)[:, None]
        owned = np.where(present & with_us, rank[stack, None] + count * free, -1).argmax(axis=0) == 0
        return owned & free[0], owned & ~(free & ~with_us).any(axis=0)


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
