"""Rays against convex polygons and true shapes."""

import numpy as np

from enclosure.arrays import Flags, Floats, Ints
from enclosure.geometry.leaves import Scale, TrueLeaves, plates_of
from enclosure.geometry.polygons import Polygons
from enclosure.kernels.sampling.build import BINS, build_branches
from enclosure.kernels.sampling.records import BRANCH, CLEAR, Blockers, RayStack
from enclosure.kernels.sampling.trace import trace_rays
from enclosure.kernels.simd import WIDTH

_ENTRANCE = 16  # branches
_MARGIN = 1e-6  # around boxes, for single precision in a scene one unit across
_NO_SHAPES = TrueLeaves((), Scale(np.zeros(3), 1.0), 0.0)


class Tracer:
    """For polygons that are centred, and scaled to be about one unit across.

    A ray that meets a polygon ends on that polygon's entry of ``front`` or ``back``, and passes if that is CLEAR.
    By default the entries are ``2 k`` and ``2 k + 1`` for polygon k. Polygons of one ``flat`` let each other's rays
    pass; by default each is its own. ``shapes`` join the polygons in the same tree, and call for headings of length 1.
    Packets of rays need not try the backs of polygons that are ``one_way``.
    """

    def __init__(
        self,
        polygons: Polygons,
        eps: float,
        front: Ints | None = None,
        back: Ints | None = None,
        flat: Ints | None = None,
        shapes: TrueLeaves = _NO_SHAPES,
        one_way: Flags | None = None,
    ) -> None:
        number = np.arange(len(polygons))
        front = 2 * number if front is None else front
        back = 2 * number + 1 if back is None else back
        plates, quads, owner = plates_of(polygons, eps, front, back, number if flat is None else flat)
        if one_way is not None:
            plates["is_one_way"] = one_way[owner]
        if len(shapes.plates):
            plates = np.concatenate([plates, shapes.plates])
            quads = np.concatenate([quads, shapes.corners])

        boxes = np.vstack([np.hstack([quads.min(axis=1), quads.max(axis=1)]), shapes.boxes])
        boxes += (_MARGIN + eps) * np.repeat([-1, 1], 3)
        order = np.arange(len(boxes))
        branches = np.zeros(len(boxes) + 1, BRANCH)
        queue = np.zeros((len(branches), 3), np.int64)
        count = build_branches(boxes, order, branches, queue, np.zeros((WIDTH, 2), np.int64), np.zeros((BINS, 8)))
        branches = branches[:count]

        # The plates go into the order of the tree, which keeps neighbours together in memory.
        is_plate = order < len(plates)
        leaf = np.append(np.where(is_plate, np.cumsum(is_plate) - 1, order), 0)
        children = branches["children"]
        children[children < 0] = ~leaf[~children[children < 0]]
        order = order[is_plate]
        self.blockers = Blockers(
            plates[order], quads[order], branches, shapes.quadrics, shapes.limits, shapes.columns, shapes.solids
        )
        self._room = WIDTH * (int(queue[:, 2].max()) + 2)

    def path(self) -> RayStack:
        pending, distance = np.zeros(self._room, np.int64), np.zeros(self._room, np.float32)
        return RayStack(pending, distance, np.zeros(2 * WIDTH, np.float32), np.zeros(_ENTRANCE, BRANCH))

    def trace(self, origins: Floats, headings: Floats, flats: Ints | None = None) -> tuple[Ints, Floats]:
        """Find what each ray ends on (CLEAR if it escapes), and after how many headings. It ignores its flat."""
        ends = np.empty(len(origins), np.int64)
        distances = np.empty(len(origins))
        flats = np.full(len(origins), CLEAR) if flats is None else np.ascontiguousarray(flats, np.int64)
        rays = np.stack(np.broadcast_arrays(origins, headings), axis=1, dtype=float)
        trace_rays(self.blockers, self.path(), np.ascontiguousarray(rays), flats, ends, distances)
        return ends, np.where(ends == CLEAR, np.inf, distances)
