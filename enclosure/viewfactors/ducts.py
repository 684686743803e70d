"""View factors of a long duct, from its cross-section."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from enclosure.arrays import Floats, lengths, sum_by, unit
from enclosure.errors import ModelError
from enclosure.geometry.arrangement import Curves, arrange, heading, leftward, spokes_of
from enclosure.geometry.facets import contact_distance, unit_length
from enclosure.geometry.polygons import Polygons
from enclosure.geometry.sections import Chain
from enclosure.geometry.tree import Tree, build_tree
from enclosure.kernels.records import PIECE
from enclosure.kernels.strings import SPACE, SectionTree, Totals, add_arc, add_vertex, add_view
from enclosure.parallel.pool import WorkerPool
from enclosure.viewfactors.exchange import Dense, exact
from enclosure.viewfactors.exposure.duct_faces import find_faces, with_burial
from enclosure.viewfactors.exposure.sheets import Sheets
from enclosure.viewfactors.storage.dense import row_blocks

_NOISE = 1e-14  # of a zone's length: what is left where strings cancel
_DEPTH = 200


def _tree(pieces: Curves, eps: float) -> Tree:
    along = unit(pieces.chord)
    left = leftward(along)
    bulge = (pieces.radius * 2 * np.sin(pieces.turn / 4) ** 2 + 2 * eps)[:, None]
    start = pieces.start - eps * along
    end = pieces.end + eps * along
    corners = np.stack([start - bulge * left, end - bulge * left, end + eps * left, start + eps * left], axis=1)
    boxes = Polygons.of(np.concatenate([corners, np.zeros((len(corners), 4, 1))], axis=2))
    return build_tree(boxes, np.tile([0.0, 0.0, 1.0], (len(boxes), 1)), np.zeros(len(boxes), np.int64))


class Duct:
    """A cross-section, centred and scaled, in the form that the kernel reads.

    The first ``obstructions`` chains only block. With None, buried faces radiate too, as a probe among them needs.
    """

    def __init__(self, chains: Sequence[Chain], sheets: Sheets, obstructions: int | None = None) -> None:
        extremes = np.concatenate([chain.points + sign * chain.radius for chain in chains for sign in (-1, 1)])
        self.origin = (extremes.min(axis=0) + extremes.max(axis=0)) / 2
        self.size = unit_length(extremes)
        self.eps = eps = contact_distance(extremes, 0.0) / self.size
        self.side = np.repeat(np.arange(len(chains)), [len(chain.areas) for chain in chains])
        if min(chain.areas.min() for chain in chains) <= 10 * eps * self.size:
            raise ModelError("A zone is too small to be told from a point in this model. Check the units and origins.")
        chains = [self._scaled(chain) for chain in chains]
        self.arrangement = arrangement = arrange(chains, eps)
        self.spokes = spokes_of(arrangement)
        pieces = arrangement.pieces

        faces = find_faces(chains, arrangement, sheets, eps)
        if obstructions is not None:
            faces = with_burial(faces, arrangement, self.spokes, obstructions)
        self.burying = faces.burying
        self.face_column = column = np.where(faces.zone >= 0, faces.zone, -1 - faces.side)  # below 0: a dead back
        length = pieces.length[arrangement.cover_face // 2]
        self.area = sum_by(arrangement.cover_zone, length, 0)
        hidden = column[arrangement.cover_face] != arrangement.cover_zone
        self.covered = sum_by(arrangement.cover_zone, length * hidden, 0)

        tree = _tree(pieces, eps)
        table = np.zeros(len(pieces.start), PIECE)
        table["a"] = pieces.start
        table["b"] = pieces.end
        table["centre"] = pieces.centre
        table["radius"] = pieces.radius
        table["circle"], table["face"] = arrangement.circle, 2 * np.arange(len(table))
        anchor = np.vstack([np.repeat(np.column_stack([pieces.middle, pieces.length]), 2, axis=0), (0, 0, np.inf)])
        self.section = SectionTree(table[tree.order], tree.nodes, np.append(column, SPACE), anchor, eps)
        self._stack = np.zeros(_DEPTH, np.int64)
        circles = arrangement.circles[arrangement.circles[:, 2] > 0]
        self._corners = np.vstack([np.pad(arrangement.vertices, ((0, 0), (0, 1))), circles, circles * (1, 1, -1)])

    def _scaled(self, chain: Chain) -> Chain:
        points, centre = ((each - self.origin) / self.size for each in (chain.points, chain.centre))
        return replace(chain, points=points, centre=centre, radius=chain.radius / self.size)

    def _alignments(self, centre: Floats, radius: float) -> tuple[Floats, Floats]:
        """Find the lines that touch this point or circle and another: their directions, and the distance between."""
        apart = self._corners[:, :2] - centre
        distance = lengths(apart)
        rise = radius - self._corners[:, 2]
        exists = (distance > self.eps) & (np.abs(rise) <= distance + self.eps)
        distance = distance[exists]
        rise = rise[exists]
        bearing = heading(apart[exists])
        tilt = np.arcsin(np.where(np.abs(rise) < distance - self.eps, rise / distance, np.sign(rise)))
        return np.append(bearing - tilt, bearing + tilt - np.pi), np.outer((1, -1), distance * np.cos(tilt)).ravel()

    def _events(self, centre: Floats, radius: float, first: float, turn: float) -> Floats:
        """Return the events within ``turn`` of the direction ``first``, in order and with both ends."""
        angles, distances = self._alignments(centre, radius)
        angles = (angles - first) % (2 * np.pi)
        within = np.flatnonzero(angles < turn)
        within = within[np.argsort(angles[within])]
        return np.vstack([(0, 0), np.column_stack([angles[within], distances[within]]), (turn, 0)])

    def _add_vertex(self, totals: Totals, index: int) -> None:
        (x, y) = self.arrangement.vertices[index]
        mine = slice(*self.spokes.starts[index : index + 2])
        events = self._events(self.arrangement.vertices[index], 0.0, 0.0, np.pi)
        add_vertex(self.section, totals, x, y, self.spokes.angle[mine], self.spokes.left[mine], events, self._stack)

    def _add_arc(self, totals: Totals, index: int) -> None:
        piece = self.section.pieces[index]
        first = float(heading(piece["a"] - piece["centre"])) - np.pi / 2
        events = self._events(piece["centre"], piece["radius"], first, self.arrangement.pieces.turn[piece["face"] // 2])
        add_arc(self.section, totals, index, first, events, self._stack)

    def _totals(self, rows: int) -> Totals:
        return Totals(np.zeros((rows, len(self.area))), np.zeros((rows, 2)), np.zeros(self.side[-1] + 1))

    def exchange(self, pool: WorkerPool) -> Dense:
        totals = self._totals(len(self.area))
        area = self.area
        jobs = [(self._add_vertex, index) for index in range(len(self.arrangement.vertices))]
        jobs += [(self._add_arc, index) for index in np.flatnonzero(self.section.pieces["radius"] > 0).tolist()]
        for done, (add, index) in enumerate(jobs):  # on one thread, since each adds to rows all over the matrix
            pool.report("Stretching strings", done / len(jobs))
            add(totals, index)
        for rows in row_blocks(len(area)):
            block = totals.exchange[rows]
            block[block < _NOISE * np.minimum(area[rows, None], area)] = 0
        lost = np.vstack([np.where(_NOISE * area < totals.lost.T, totals.lost.T, 0.0), self.covered])
        struck = np.where(totals.struck > _NOISE * area.sum(), totals.struck, 0.0)
        exchange = exact(totals.exchange, lost, area, struck, len(self.section.pieces))
        return replace(exchange, burying=self.burying, unit_area=self.size)

    def views(self, points: Floats, normals: Floats) -> Totals:
        """Return the factors from each point to each zone."""
        totals = self._totals(len(points))
        for row, (point, normal) in enumerate(zip((points - self.origin) / self.size, heading(normals), strict=True)):
            events = self._events(point, 0.0, normal - np.pi / 2, np.pi)[:, 0] - np.pi / 2
            add_view(self.section, totals, row, point[0], point[1], normal, events, self._stack)
        return totals
