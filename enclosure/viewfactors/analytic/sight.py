"""Proofs that two patches cannot see each other, or that nothing comes between them.

Every test is sufficient and none is necessary: a pair that is not proved is left to a numerical kernel.
"""

from collections.abc import Sequence
from itertools import product

import numpy as np

from enclosure.arrays import Flags, Floats, Ints, dots, lengths, unit
from enclosure.geometry.carriers import Carried, held_by_curves, shared_axes
from enclosure.geometry.tessellate import bands_meet, sectors_meet

Face = tuple[int, bool]  # a patch, and whether its back is meant


def separated(first: Floats, second: Floats, eps: float) -> bool:
    """Say whether the convex hulls of two sets of points are more than ``eps`` apart."""
    from scipy.optimize import nnls  # slow to load

    centre = first.mean(axis=0)
    size = np.ptp(np.vstack([first, second]), axis=0).max()
    first, second = (first - centre) / size, (second - centre) / size
    # The nearest points, as weights that sum to 1 on each side, only suggest an axis. The proof is the test along it.
    sides = np.repeat(np.eye(2), (len(first), len(second)), axis=1)
    system = np.vstack([np.vstack([first, -second]).T, sides])
    weights = nnls(system, np.array([0.0, 0, 0, 1, 1]), maxiter=100 * system.shape[1])[0]
    axis = unit(system[:3] @ weights)
    return bool((first @ axis).min() - (second @ axis).max() > eps / size)


class Sight:
    """This records how the patches of a model lie to each other, and proves from that what they can see.

    A patch's carrier is the plane or curved surface that it is a part of. ``inside[c, a]`` says that patch a is within
    the convex region of c's carrier, and ``beyond[c, a]`` that it is outside that region.
    """

    def __init__(self, patches: Sequence[Carried], solids: Sequence[Ints]) -> None:
        size = len(patches)
        self.patches = patches
        self.eps = patches[0].eps
        self.faces_in = np.array([each.faces_in for each in patches])
        self.flat = np.array([each.plane is not None for each in patches])
        self.known = self.flat | [each.curved is not None for each in patches]
        self.shared, self.coaxial = shared_axes(patches)
        self.inside = held_by_curves(patches, self.shared, self.coaxial)
        self.beyond = np.zeros((size, size), bool)
        self._compare_with_planes()
        self.inside[np.diag_indices(size)] = self.known
        self._compare_with_balls()
        axes = np.array([each.curved.frame[2] for each in patches if each.curved]).reshape(-1, 3)
        axes, self._axis = np.unique(np.vstack([np.eye(3), axes]), axis=0, return_inverse=True)
        # How far each patch extends along the axes of the coordinates and of the curved patches.
        self.low, self.high = (np.array([sign * each.farthest(sign * axes) for each in patches]) for sign in (-1, 1))
        low, high = self.low[:, self._axis[:3]], self.high[:, self._axis[:3]]
        self.centre = (low + high) / 2
        self.radius = lengths(high - low) / 2
        self.spans = self._spans()
        self.walls = self._walls(solids)
        self.covered = self._covered()

    def _compare_with_planes(self) -> None:
        """Mark the patches that lie wholly on one side of each flat patch's plane."""
        if planes := [each.plane for each in self.patches if each.plane is not None]:
            points, normals = np.array(planes).transpose(1, 0, 2)
            for index, patch in enumerate(self.patches):
                self.inside[self.flat, index] = -patch.farthest(-normals) >= dots(points, normals) - self.eps
                self.beyond[self.flat, index] = patch.farthest(normals) <= dots(points, normals) + self.eps

    def _compare_with_balls(self) -> None:
        """Mark the patches that stay out of each whole sphere, because a plane or their own carrier parts the two."""
        balls = {index: each.ball for index, each in enumerate(self.patches) if each.whole_sphere and each.ball}
        if not balls:
            return
        spheres = list(balls)
        centres, radii = map(np.array, zip(*balls.values(), strict=True))
        for other, each in enumerate(self.patches):
            toward = unit(centres - (each.ball[0] if each.ball else each.hull.mean(axis=0)))
            apart = dots(centres, toward) - radii >= each.farthest(toward) - self.eps
            one_sided = self.inside[other, spheres] | (self.flat[other] & self.beyond[other, spheres])
            self.beyond[spheres, other] = (apart | one_sided) & ~self.inside[spheres, other]

    def _walls(self, solids: Sequence[Ints]) -> tuple[Flags, Flags]:
        """Return which fronts and backs are within each opaque skin, and which without, as (skins, patches, 2)."""
        size = len(self.patches)
        skins = [*map(self._solid_wall, solids), *filter(None, map(self._round_wall, range(size)))]
        within = []
        without = []
        for members, inner, outer in skins:
            looks_in = self.faces_in[members] == (inner[members].all())
            within.append(np.column_stack([inner, inner]))
            without.append(np.column_stack([outer, outer]))
            within[-1][members] = np.column_stack([looks_in, ~looks_in])
            without[-1][members] = ~within[-1][members]
        return np.array(within, bool).reshape(-1, size, 2), np.array(without, bool).reshape(-1, size, 2)

    def _solid_wall(self, members: Ints) -> tuple[Ints, Flags, Flags]:
        """Return the faces of a box, and the patches within and without it. One in a face's plane is neither."""
        turned_in = self.inside[np.ix_(members, members)].all()
        inner, outer = (self.inside, self.beyond) if turned_in else (self.beyond, self.inside)
        within = np.array((inner & ~outer)[members].all(axis=0))
        without = np.array((outer & ~inner)[members].any(axis=0))
        within[members] = turned_in
        return members, within, without

    def _round_wall(self, index: int) -> tuple[Ints, Flags, Flags] | None:
        """Do as ``_solid_wall`` for a whole sphere or a tube. A tube walls in only coaxial patches between its ends."""
        patch = self.patches[index]
        members = np.array([index])
        inner = self.inside[index] & ~self.inside[:, index]
        outer = self.beyond[index].copy()
        if not patch.whole_sphere:
            if not (self.spans[index, index] and patch.all_round):
                return None
            alongside = self.spans[index]
            nearest = np.array([each.nearest_to_axis for each in self.patches])
            inner = inner & alongside
            outer = (nearest >= nearest[index] - self.eps) & ~self.inside[index] & alongside
        inner[index] = True
        return members, inner, outer

    def _spans(self) -> Flags:
        """Return at ``[c, a]`` whether c is a tube, and a is coaxial with it and lies between its end planes."""
        spans = np.zeros_like(self.shared)
        tubes = np.array([each.on_cylinder for each in self.patches])
        for index, axis in zip(np.flatnonzero(self.shared.diagonal()), self._axis[3:], strict=True):
            low, high = self.low[:, axis], self.high[:, axis]
            spans[index] = (low >= low[index] - self.eps) & (high <= high[index] + self.eps)
        spans &= self.coaxial & tubes[:, None]
        return spans

    def _covered(self) -> Flags:
        """Return which patches may share area with another on the same carrier."""
        covered = np.zeros(len(self.patches), bool)
        same = self.inside & self.inside.T & (self.flat[:, None] == self.flat) & (self.beyond | ~self.flat)
        low, high = self.low[:, self._axis[:3]], self.high[:, self._axis[:3]]
        near = np.asarray((low[:, None] <= high + self.eps).all(axis=2))
        for first, second in np.argwhere(np.triu(same & near & near.T, 1)):
            if not self._side_by_side(self.patches[first], self.patches[second], self.coaxial[first, second]):
                covered[[first, second]] = True
        for unknown in np.flatnonzero(~self.known):  # a mesh that is not flat may lie on anything that it nears
            covered |= near[unknown] & near[:, unknown]
        return covered

    def _side_by_side(self, first: Carried, second: Carried, coaxial: bool) -> bool:
        """Say whether two patches on the same carrier provably share no area."""
        on_sphere = first.ball and second.ball
        if on_sphere and first.curved and second.curved and not bands_meet(first.curved, second.curved):
            return True
        if first.curved and second.curved and coaxial:
            extents = [np.array(each.rings(first.curved))[:, [0, -1]] for each in (first, second)]
            a, b = (np.sort(extent[0 if first.plane else 1]) for extent in extents)
            if min(a[1], b[1]) - max(a[0], b[0]) <= self.eps or not sectors_meet(first.curved, second.curved):
                return True
        # Shrunk a little, patches that only touch come apart.
        shrunk = [each.hull + (each.hull.mean(axis=0) - each.hull) * 1e-9 for each in (first, second)]
        return separated(shrunk[0], shrunk[1], 0.0) or _parted_by_an_edge(first, second, self.eps)

    def looks_in(self, face: Face) -> bool:
        """Say whether a face looks into the convex region of its carrier."""
        return bool(self.faces_in[face[0]]) != face[1]

    def has_before_it(self, face: Face, patch: int) -> bool:
        """Say whether a whole patch is in front of every point of a face."""
        own = face[0]
        return bool(self.inside[own, patch] if self.looks_in(face) else self.flat[own] and self.beyond[own, patch])

    def blind(self, first: Face, second: Face) -> bool:
        """Say whether two faces provably exchange nothing."""
        for (own, back), (other, _) in (first, second), (second, first):
            if self.flat[own] and (self.inside if back else self.beyond)[own, other]:
                return True
            if not self.flat[own] and not self.looks_in((own, back)) and self.inside[own, other]:
                return True
        within, without = self.walls
        a, b = (slice(None), first[0], int(first[1])), (slice(None), second[0], int(second[1]))
        return bool(((within[a] & without[b]) | (within[b] & without[a])).any())

    def _behind(self, face: Face) -> Flags:
        """Return the patches that no ray leaving this face can meet."""
        own, back = face
        if self.flat[own]:
            behind: Flags = (self.inside if back else self.beyond)[own]
            return behind
        within, without = self.walls
        walled_off = without[within[:, own, int(back)]].all(axis=2).any(axis=0)
        return np.asarray(walled_off | (self.inside[own] & (not self.looks_in(face))))

    def clear(self, first: Face, second: Face, expected: int | None = None) -> bool:
        """Say whether nothing comes between two faces, but the ``expected`` patch and what is inside it."""
        a, b = first[0], second[0]
        harmless = (self.inside[:, a] & self.inside[:, b]) | (self.flat & self.beyond[:, a] & self.beyond[:, b])
        if harmless.all():
            return True
        harmless |= self._behind(first) | self._behind(second)
        if expected is not None:
            harmless |= self._behind((expected, bool(self.faces_in[expected])))
        low, high = np.minimum(self.low[a], self.low[b]), np.maximum(self.high[a], self.high[b])
        harmless |= ((self.high <= low + self.eps) | (self.low >= high - self.eps)).any(axis=1)
        run = self.centre[b] - self.centre[a]
        offset = self.centre - self.centre[a]
        aside = lengths(offset - np.outer((offset @ run / max(run @ run, 1e-300)).clip(0, 1), run))
        gap = aside - self.radius - max(self.radius[a], self.radius[b])
        suspects = np.flatnonzero(~harmless & (gap <= 0))
        if not len(suspects):
            return True
        shaft = np.vstack([self.patches[a].hull, self.patches[b].hull])
        return all(separated(shaft, self.patches[c].hull, self.eps) for c in suspects[np.argsort(gap[suspects])])


def _parted_by_an_edge(first: Carried, second: Carried, eps: float) -> bool:
    """Say whether two coplanar patches lie on the two sides of a line through two corners of one of them."""
    for own, other in (first, second), (second, first):
        if own.plane is not None and own.curved is None:
            spans = np.array([b - a for a, b in product(own.hull[:32], repeat=2)])
            across = unit(np.cross(own.plane[1], spans[lengths(spans) > eps]))
            if (own.farthest(across) <= -other.farthest(-across) + eps).any():
                return True
    return False
