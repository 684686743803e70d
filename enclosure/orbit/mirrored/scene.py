"""A model with the mirrors and windows of one band, ready for rays from far off."""

import numpy as np

from enclosure.arrays import Flags, Floats, Ints, Records, any_by, offsets, sum_by
from enclosure.geometry.revolved import CurvedPatch
from enclosure.geometry.sections import Chain
from enclosure.geometry.shapes import Patch
from enclosure.kernels.sampling.beams import Walk
from enclosure.kernels.sampling.records import RUN
from enclosure.kernels.sampling.specular import MOST_PENDING, RAY
from enclosure.model.mirrors import Mirrors
from enclosure.model.model import Model
from enclosure.orbit.craft import Craft
from enclosure.viewfactors.kernel_sides import KernelSides
from enclosure.viewfactors.specular.scene import mirror_scene, optics_of
from enclosure.viewfactors.specular.trapping import PERFECT

_MOST_ARRIVALS = 20_000  # of one ray; what is left of it then counts as error
_MOST_ARRIVALS_FROM_PERFECT = 200  # such a ray carries no heat, and may circle for ever
_FIRST_RAYS = 64  # of a replicate, over the zones that share a sequence
_TARGETS = 2048  # on all mirrors and windows together, at least
_TARGETS_PER_PIECE = 4  # at least


def passes_light(craft: Craft, mirrors: Mirrors) -> bool:
    """Tell whether any light can go on from a mirror or a window to a zone. On a convex craft none can."""
    if not mirrors or not len(craft.shaded):
        return False
    return any(mirrors.transmitted) or bool(np.array(mirrors.reflected)[craft.side[craft.shaded]].any())


def _is_bent(patch: Patch) -> bool:
    if isinstance(patch, Chain):
        return bool(patch.radius)
    return isinstance(patch, CurvedPatch) and patch.has_outline


class RayGeometry:
    """The part of a `MirrorScene` that no optics affect."""

    def __init__(self, model: Model, tol: float) -> None:
        self.rays = mirror_scene(KernelSides(model), tol)
        self.in_plane = model.dimensions == 2
        self.is_bent: Flags = np.array([_is_bent(side.patch) for side in model._sides])

    @property
    def nbytes(self) -> int:
        return self.rays.sources.nbytes + sum(part.nbytes for part in self.rays.tracer.blockers)


class MirrorScene:
    """Zones and sides are the model's own, without the obstructions that come first in the kernels' columns."""

    def __init__(self, geometry: RayGeometry, craft: Craft, mirrors: Mirrors) -> None:
        self.rays = rays = geometry.rays
        self.craft = craft
        self.in_plane = geometry.in_plane
        self.columns = slice(rays.zones - len(craft.area), rays.zones)
        self.area = rays.area[self.columns]  # in the scene's unit
        self.exposed = rays.exposed[self.columns]
        self.is_perfect: Flags = mirrors.stopped < PERFECT
        self._optics = optics_of(rays, mirrors)

        reflects = np.array(mirrors.reflected) > 0
        is_overlooked = any_by(craft.side[craft.shaded], np.ones(len(craft.shaded), bool), len(craft.names))
        #: by side: whether mirrored light can reach it, and whether light can go on from it to another
        self.receives: Flags = is_overlooked & (self.by_side(self.exposed) > 0)
        self.passes: Flags = (reflects & is_overlooked) | (np.array(mirrors.transmitted) > 0)
        #: by column: whether it is a curved mirror
        self.bends = np.zeros(len(rays.surface), bool)
        self.bends[self.columns] = (reflects & geometry.is_bent)[craft.side]

    def by_side(self, values: Floats) -> Floats:
        return sum_by(self.craft.side, values, 0)

    def zones_of(self, side: int) -> Ints:
        return np.flatnonzero((self.craft.side == side) & (self.exposed > 0))

    def walk(self, backward_from: int | None = None) -> Walk:
        """Return scratch space for one thread, which may follow rays back from a side."""
        tracer = self.rays.tracer
        is_idle = backward_from is not None and self.is_perfect[backward_from]
        most_arrivals = _MOST_ARRIVALS_FROM_PERFECT if is_idle else _MOST_ARRIVALS
        pending = np.zeros(MOST_PENDING, RAY)
        images = np.zeros((MOST_PENDING + 1, 4, 3))
        return Walk(tracer.blockers, tracer.path(), self._optics, pending, images, self.in_plane, most_arrivals)

    def targets(self) -> Floats:
        """Return points on the mirrors and windows. Each piece of them has as many, however small it is."""
        rays = self.rays
        zone = np.repeat(np.arange(rays.zones), np.diff(rays.first_source))
        passes = np.append(np.zeros(self.columns.start, bool), self.passes[self.craft.side])
        pieces = np.flatnonzero(passes[zone])
        pieces = np.tile(pieces, max(_TARGETS // max(len(pieces), 1), _TARGETS_PER_PIECE))
        start, stop = rays.sources["start"][pieces], rays.sources["stop"][pieces]
        points = np.random.default_rng(0).random((len(pieces), 4))
        points[:, 2] = start + (stop - start) * points[:, 2]
        return np.ascontiguousarray(rays.rays(zone[pieces], points)[0])

    def runs(self, zones: Ints) -> Records:
        """Return the fewest rays for these zones, which follow their areas and are round in binary for Sobol's sake."""
        exposed = self.exposed[zones]
        runs = np.zeros(len(zones), RUN)
        runs["start"] = self.rays.first_source[self.columns.start + zones]
        runs["stop"] = self.rays.first_source[self.columns.start + zones + 1]
        runs["count"] = 2 ** np.round(np.log2(np.maximum(_FIRST_RAYS * exposed / exposed.sum(), 1)))
        runs["weight"] = exposed / runs["count"]
        # The zones share one sequence. With the largest first, each gets a block that is even in itself.
        order = np.argsort(-runs["count"], kind="stable")
        runs["first"][order] = offsets(runs["count"][order])[:-1]
        return runs
