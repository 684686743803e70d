"""The whole plane, sphere, cone or paraboloid that a patch is part of, and which side of it other patches are on.

Every carrier bounds a convex region: for a plane, the half space in front of the patch. Each shape of revolution states
its own carrier, from ``quadrics.py``.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from enclosure.arrays import Flags, Floats, dots, lengths, unit
from enclosure.geometry.facets import Tiles
from enclosure.geometry.polygons import Polygons
from enclosure.geometry.quadrics import (
    Carrier,
    CylinderCarrier,
    ParaboloidCarrier,
    PlaneCarrier,
    SphereCarrier,
)
from enclosure.geometry.revolved import CurvedPatch

_SIDES = 16  # of the polygons drawn round circles


@dataclass(frozen=True, eq=False)
class Carried:
    """A patch with its carrier. Distances below ``eps`` count as contact."""

    patch: Tiles | CurvedPatch
    eps: float

    @cached_property
    def curved(self) -> CurvedPatch | None:
        return self.patch if isinstance(self.patch, CurvedPatch) else None

    @cached_property
    def carrier(self) -> Carrier | None:
        """The carrier that a shape of revolution states. Facets have none."""
        return self.curved.shape._carrier if self.curved else None

    @cached_property
    def plane(self) -> tuple[Floats, Floats] | None:
        """A point of the patch and the normal of its front, if the patch is flat."""
        if isinstance(self.patch, Tiles):
            polygons = self.patch.polygons
            normal = unit(polygons.area_vectors.sum(axis=0))
            flat = np.ptp(polygons.points @ normal) <= self.eps and (polygons.normals @ normal > 0).all()
            return (polygons.points[0], normal) if flat else None
        if isinstance(self.carrier, PlaneCarrier):
            return self.patch.origin, self.patch.frame[2] * (1 if self.patch.convex else -1)
        return None

    @cached_property
    def ball(self) -> tuple[Floats, float] | None:
        """The centre and radius, if the carrier is a sphere."""
        if self.curved and isinstance(self.carrier, SphereCarrier):
            return self.curved.origin, self.carrier.radius
        return None

    @cached_property
    def on_cylinder(self) -> bool:
        return isinstance(self.carrier, CylinderCarrier)

    @cached_property
    def faces_in(self) -> bool:
        """Whether the front is toward the convex region."""
        return self.plane is not None or (self.curved is not None and not self.curved.convex)

    @cached_property
    def all_round(self) -> bool:
        """Whether the patch closes round its axis. One with a hole does not."""
        if self.curved is None or self.curved.cuts:
            return False
        return bool(np.ptp(self.curved.azimuths) > 2 * np.pi - 1e-13)

    @cached_property
    def whole_sphere(self) -> bool:
        return bool(self.ball and self.curved and self.all_round and np.ptp(self.curved.bands) > np.pi - 1e-13)

    @cached_property
    def _rims(self) -> tuple[Floats, Floats]:
        assert self.curved is not None
        return self.curved.shape._profile(self.curved.bands)

    @cached_property
    def nearest_to_axis(self) -> float:
        """The least distance from the axis. It is at a rim, since no profile curves inward."""
        return float(self._rims[0].min()) if self.curved else 0.0

    def rings(self, on: CurvedPatch) -> tuple[Floats, Floats]:
        """Return the radii of the circles between the bands, and their heights along a coaxial patch's axis."""
        assert self.curved is not None
        radius, height = self._rims
        shift = (self.curved.origin - on.origin) @ on.frame[2]
        sense = np.sign(self.curved.frame[2] @ on.frame[2])
        return radius, shift + sense * height

    @cached_property
    def _envelope(self) -> tuple[Floats, Floats]:
        """The radii and heights of circles whose hull holds a curved patch."""
        assert self.curved is not None
        shape = self.curved.shape
        first, last = self.curved.bands[[0, -1]]
        return shape._carrier.envelope(shape._profile, first, last)

    @cached_property
    def hull(self) -> Floats:
        """Points whose convex hull holds the patch."""
        if isinstance(self.patch, Tiles):
            return _extreme_points((self.patch.whole or self.patch).polygons.points, self.plane)
        r, z = self._envelope
        angle = np.linspace(0, 2 * np.pi, _SIDES, endpoint=False)
        r = r / np.cos(np.pi / _SIDES)
        local = np.stack(np.broadcast_arrays(np.outer(np.cos(angle), r), np.outer(np.sin(angle), r), z), axis=2)
        points: Floats = local.reshape(-1, 3) @ self.patch.frame + self.patch.origin
        return points

    def farthest(self, directions: Floats) -> Floats:
        """Return how far the patch extends along each unit vector. A sector counts as the whole turn."""
        if self.curved is None:
            extent: Floats = (self.hull @ directions.T).max(axis=0)
            return extent
        axis = self.curved.frame[2]
        base = directions @ self.curved.origin
        up = directions @ axis
        out = lengths(np.cross(directions, axis))
        if self.ball:
            polar = np.arctan2(out, up)
            extent = self.ball[1] * np.cos(polar - polar.clip(*self.curved.bands[[0, -1]]))
        else:
            extent = (np.outer(self._envelope[0], out) + np.outer(self._envelope[1], up)).max(axis=0)
        return np.asarray(base + extent)

    def outside_by(self, points: Floats) -> Floats:
        """Return how far points are outside a curved carrier. Only the sign is exact, unless it ``gives_distance``."""
        assert self.curved is not None
        return self.curved.shape._carrier.outside_by(points - self.curved.origin, self.curved.frame[2])

    @cached_property
    def meridian(self) -> Floats:
        """Points that stand for the hull in anything that is symmetric about the patch's axis."""
        if self.curved is None:
            return self.hull
        points: Floats = self.curved.origin + np.column_stack(self._envelope) @ self.curved.frame[[0, 2]]
        return points


def shared_axes(patches: Sequence[Carried]) -> tuple[Flags, Flags]:
    """Tell at ``[c, a]`` whether patch a's axis is one of symmetry of c's carrier, and whether it is c's own."""
    shared = np.zeros((len(patches),) * 2, bool)
    curved = np.flatnonzero([bool(each.curved) for each in patches])
    coaxial = shared.copy()
    if lines := [(each.curved.origin, each.curved.frame[2]) for each in patches if each.curved]:
        origin, axis = np.array(lines).transpose(1, 0, 2)
        through = lengths(np.cross(origin[:, None] - origin, axis)) <= patches[0].eps
        parallel = lengths(np.cross(axis[:, None], axis)) <= 1e-13
        round_ = np.array([each.ball is not None for each in patches])[curved, None]
        shared[np.ix_(curved, curved)] = through & (parallel | round_)
        coaxial[np.ix_(curved, curved)] = through & parallel
    return shared, coaxial


def held_by_curves(patches: Sequence[Carried], shared: Flags, coaxial: Flags) -> Flags:
    """Tell at ``[c, a]`` whether patch a is provably in the convex region of c's curved carrier, or on it."""
    held = np.zeros_like(shared)
    eps = patches[0].eps
    hulls, meridians = (Polygons.of([getattr(each, key) for each in patches]) for key in ("hull", "meridian"))
    centres, radii = zip(*(each.ball or (np.zeros(3), np.inf) for each in patches), strict=True)
    for index, each in enumerate(patches):
        if each.carrier is None or each.plane is not None:
            continue
        reach = [points.largest(each.outside_by(points.points)) for points in (meridians, hulls)]
        held[index] = np.where(shared[index], *reach) <= eps
        if isinstance(each.carrier, ParaboloidCarrier):
            held[index] |= shared[index] & [_on_paraboloid(each, other) for other in patches]
        if each.carrier.gives_distance:
            held[index] |= each.outside_by(np.array(centres)) + radii <= eps
        if each.ball:
            # A cap's region goes on past its rim, between the tangents there, as a tube does below its dome.
            reach = [points.largest(_beyond_tangents(each, points.points)) for points in (meridians, hulls)]
            held[index] |= np.where(coaxial[index], *reach) <= eps
    return held


def _beyond_tangents(cap: Carried, points: Floats) -> Floats:
    """Return how far points are outside the region that the tangent planes of a spherical cap bound."""
    assert cap.ball is not None
    centre, radius = cap.ball
    distance = lengths(points - centre)
    outward = unit(points - centre)
    height: Floats = distance * (cap.farthest(outward) - outward @ centre) / radius - radius
    return height


def _on_paraboloid(carrier: Carried, other: Carried) -> bool:
    """Tell whether a coaxial patch lies on the same paraboloid. Three points fix a parabola."""
    if other.curved is None or not isinstance(other.carrier, ParaboloidCarrier):
        return False
    points = (
        other.curved.origin
        + np.column_stack(other.curved.shape._profile(other.curved.shape._bands(2))) @ other.curved.frame[[0, 2]]
    )
    return bool(np.abs(carrier.outside_by(points)).max() <= carrier.eps)


def _extreme_points(points: Floats, plane: tuple[Floats, Floats] | None) -> Floats:
    """Return a few points whose convex hull holds all of these."""
    from scipy.spatial import ConvexHull

    if len(points) <= 8:
        return points
    if plane is None:
        return np.array(list(product(*zip(points.min(axis=0), points.max(axis=0), strict=True))))
    first = unit(points[np.argmax(lengths(points - plane[0]))] - plane[0])
    flat = np.column_stack([dots(points - plane[0], axis) for axis in (first, np.cross(plane[1], first))])
    extremes: Floats = points[ConvexHull(flat / np.ptp(flat, axis=0)).vertices]
    return extremes
