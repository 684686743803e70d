"""The solids that are cut out of a shape: boxes, cylinders, cones and spheres, all in one form."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from enclosure.arrays import Flags, Floats, lengths

_FLUSH = 1e-7  # an angle, or a distance relative to the shape, within which a solid's face lies in a surface


class Planes(NamedTuple):
    """The flat faces of a solid. It lies where ``normals @ local < levels``."""

    normals: Floats
    levels: Floats


@dataclass(frozen=True, eq=False)
class Solid:
    """A convex solid in world coordinates.

    A point has the local coordinates ``(x, y, z) = frame @ (point - origin)``. It is inside if these are between
    ``low`` and ``high``, and ``x^2 + y^2 < a + b z + c z^2``.
    """

    origin: Floats
    frame: Floats  # rows: its axes
    low: Floats
    high: Floats
    radius_squared: tuple[float, float, float] = (math.inf, 0.0, 0.0)  # a, b and c

    @property
    def is_round(self) -> bool:
        return math.isfinite(self.radius_squared[0])

    @property
    def is_sphere(self) -> bool:
        return self.radius_squared[2] < 0

    @cached_property
    def planes(self) -> Planes:
        normals = np.vstack([-np.eye(3), np.eye(3)])
        levels = np.append(-self.low, self.high)
        is_face = np.isfinite(levels)
        if self.is_round:
            is_face &= (normals[:, 2] != 0) & (not self.is_sphere)
        return Planes(normals[is_face], levels[is_face])

    @property
    def face_count(self) -> int:
        return len(self.planes.levels) + self.is_round

    def local(self, points: Floats) -> Floats:
        return (points - self.origin) @ self.frame.T

    def outside_faces(self, points: Floats) -> Floats:
        """(..., faces): how far points are outside each face, carried on without end. A round wall comes last."""
        local = self.local(points)
        distances: Floats = local @ self.planes.normals.T - self.planes.levels
        if not self.is_round:
            return distances
        return np.concatenate([distances, self.outside_wall(local)[..., None]], axis=-1)

    def outside_wall(self, local: Floats) -> Floats:
        a, b, c = self.radius_squared
        if self.is_sphere:
            return lengths(local) - math.sqrt(a)
        z = local[..., 2]
        radius = np.sqrt(np.maximum(a + z * (b + c * z), 0))
        distance: Floats = (lengths(local[..., :2]) - radius) / math.sqrt(1 + c)
        return distance

    def contains(self, points: Floats) -> Flags:
        return np.asarray((self.outside_faces(points) < 0).all(axis=-1))

    def moved(self, rotation: Floats, shift: Floats) -> "Solid":
        return replace(self, origin=rotation @ self.origin + shift, frame=self.frame @ rotation.T)

    def through(self, points: Floats) -> "Solid":
        """Move out each face in which all these points of a surface lie, so that the surface is clearly inside.

        Rounding then cannot decide whether there is a hole. The other faces stay, and so does the hole's size.
        """
        local = self.local(points)
        margin = _FLUSH * float(np.ptp(points, axis=0).max()) + 1e-13 * float(np.abs(points).max())
        low = self.low - 2 * margin * (np.abs(local - self.low).max(axis=0) <= margin)
        high = self.high + 2 * margin * (np.abs(local - self.high).max(axis=0) <= margin)
        solid = replace(self, low=low, high=high)
        is_on_wall = self.is_round and np.abs(self.outside_wall(local)).max() <= margin
        return solid._widened(margin) if is_on_wall else solid

    def around(self, centre: Floats, radius: float) -> "Solid":
        """Likewise move out a wall that touches this sphere from outside."""
        touches = self.is_round and abs(self.outside_wall(self.local(centre)) + radius) <= _FLUSH * radius
        return self._widened(_FLUSH * radius) if touches else self

    def _widened(self, margin: float) -> "Solid":
        a, b, c = self.radius_squared
        return replace(self, radius_squared=(a + 8 * margin * float(self.high[0]) * (1 + abs(c)), b, c))
