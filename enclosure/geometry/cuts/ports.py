"""Matching the facets of a hole with those of a disc, tube or dome that fills it, so that the joint is watertight."""

from collections.abc import Iterator, Sequence
from itertools import combinations, pairwise

import numpy as np

from enclosure.arrays import Flags, Floats
from enclosure.geometry.cuts.steps import merged
from enclosure.geometry.cuts.strips import STEP
from enclosure.geometry.facets import Tiles
from enclosure.geometry.revolved import CurvedPatch
from enclosure.geometry.solids import Solid

_ON_WALL = 1e-5  # of the solid's radius
_SAME_CORNER = 1e-4  # angle


def _on_wall(solid: Solid, points: Floats) -> Flags:
    return np.asarray(np.abs(solid.outside_wall(solid.local(points))) <= _ON_WALL * solid.high[0])


def _end_circles(patch: CurvedPatch) -> Floats:
    """(circles, 5, 3): return points on each end of a patch that is not on its axis."""
    ends = patch.bands[[0, -1]]
    return patch.chart.points(np.arange(5.0), ends[patch.shape._profile(ends)[0] > 0, None])


def _fits(patch: CurvedPatch, solid: Solid) -> bool:
    return solid.is_round and bool(_on_wall(solid, _end_circles(patch)).all(axis=1).any())


def _limits_on(patch: CurvedPatch, solid: Solid) -> Floats:
    """Return the points on a solid's wall at which a port's facets have a corner at every fineness."""
    if patch.remains:
        strips = patch.remains.strips
        ends = [patch.chart.points(np.array([[each.start], [each.stop]]), each.known_ends[[0, -1]]) for each in strips]
        points = np.vstack([each.reshape(-1, 3) for each in ends])
        points = points[np.any([_on_wall(own, points) for own in patch.cuts], axis=0)]
    else:
        points = patch.chart.points(patch.azimuths, patch.bands[[0, -1], None]).reshape(-1, 3)
    return points[_on_wall(solid, points)]


def _nozzles(cut: Sequence[CurvedPatch]) -> Iterator[tuple[CurvedPatch, Solid]]:
    """Yield each patch that is cut only by a wider vessel, with the solid that makes its hole in that vessel."""
    by_radius = sorted(cut, key=lambda patch: patch.radius)
    for nozzle, vessel in combinations(by_radius, 2):
        (solid, *others) = nozzle.cuts
        if not others and solid.is_round and _on_wall(solid, vessel.samples).all():
            yield from ((nozzle, hole) for hole in vessel.cuts if _fits(nozzle, hole))


class Ports:
    """A port is a shape of revolution whose end lies on the wall of a round cutter. It is uncut, or else a nozzle.

    The hole gets corners at the limits of the port's sectors, and the port then takes all the corners of the hole.
    """

    def __init__(self, patches: Sequence[Tiles | CurvedPatch]) -> None:
        self.marks: dict[Solid, Floats] = {}
        self._holes: dict[CurvedPatch, list[Solid]] = {}  # that each port fills
        self._corners: dict[Solid, Floats] = {}
        if not any(patch.cuts for patch in patches):
            return
        curved = [patch for patch in patches if isinstance(patch, CurvedPatch)]
        for nozzle, solid in _nozzles([patch for patch in curved if patch.cuts]):
            self._add(nozzle, solid)
        hosts = [patch for patch in patches if patch not in self._holes]
        ends = [(patch, circle) for patch in curved if not patch.cuts for circle in _end_circles(patch)]
        circles = np.reshape([circle for _, circle in ends], (-1, 5, 3))
        for solid in dict.fromkeys(solid for patch in hosts for solid in patch.cuts if solid.is_round):
            for index in np.flatnonzero(_on_wall(solid, circles).all(axis=1)):
                self._add(ends[index][0], solid)

    def _add(self, port: CurvedPatch, solid: Solid) -> None:
        self._holes.setdefault(port, []).append(solid)
        self.marks[solid] = np.vstack([self.marks.get(solid, np.empty((0, 3))), _limits_on(port, solid)])

    def is_port(self, patch: Tiles | CurvedPatch) -> bool:
        return patch in self._holes

    def lead(self, family: Sequence[CurvedPatch]) -> bool:
        """Tell whether coaxial patches have holes of their own to follow, and so cannot follow those of others."""
        return any(patch.cuts and patch not in self._holes for patch in family)

    def note(self, patch: Tiles | CurvedPatch, facets: Tiles) -> None:
        """Keep the corners that a patch's facets have on the rims of its ports."""
        points = facets.polygons.points
        for solid in patch.cuts:
            if solid in self.marks:
                self._corners[solid] = points[_on_wall(solid, points)]

    def corners_for(self, family: Sequence[CurvedPatch]) -> Floats:
        """Return the corners of the holes that any of these coaxial patches fills."""
        solids = dict.fromkeys(solid for patch in family for solid in self._holes.get(patch, ()))
        corners = [self._corners[solid] for solid in solids if solid in self._corners]
        return np.vstack([np.empty((0, 3)), *corners])


def azimuths_of_port(limits: Floats, corners: Floats, fineness: int) -> Floats:
    """Add the azimuths of a hole's corners to a port's limits, and divide the stretches where the hole has no rim."""
    azimuths = merged(limits, corners, _SAME_CORNER)
    stretches = [
        np.linspace(start, stop, fineness * int(np.ceil((stop - start) / STEP)), endpoint=False)
        if stop - start > 1.5 * STEP / fineness
        else [start]
        for start, stop in pairwise(azimuths)
    ]
    return np.concatenate([*stretches, azimuths[-1:]])
