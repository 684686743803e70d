"""The carriers of the shapes of revolution: the whole plane, cone, sphere or paraboloid that a shape is cut from.

A carrier bounds a convex region. It is given about the shape's own origin and axis, by radius and height. The proofs
of which patches see each other rest on it, so a shape that lies on none of these needs a new ``Carrier``.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar, TypeAlias

import numpy as np

from enclosure.arrays import Floats, lengths

Profile: TypeAlias = Callable[[Floats], tuple[Floats, Floats]]  # gives the radii and heights at values of t

_TANGENTS = 9  # that are drawn round a profile which bends


class Carrier(ABC):
    """The whole surface that a shape of revolution lies on."""

    bends: ClassVar[bool] = True  # whether the profile is curved
    gives_distance: ClassVar[bool] = False  # whether ``outside_by`` is exact, and not only right in its sign

    @property
    def radius_squared(self) -> tuple[float, float, float]:
        """The a, b and c with which the radius squared is a + b z + c z^2. Without them, rays meet facets instead."""
        raise NotImplementedError

    @property
    def is_quadric(self) -> bool:
        return isinstance(self, PlaneCarrier) or type(self).radius_squared is not Carrier.radius_squared

    @abstractmethod
    def outside_by(self, offsets: Floats, axis: Floats) -> Floats:
        """Return how far outside the convex region the points at these offsets from the origin are."""

    @abstractmethod
    def envelope(self, profile: Profile, first: float, last: float) -> tuple[Floats, Floats]:
        """Return the radii and heights of circles whose convex hull holds the shape between two values of t."""

    def meridian(self, profile: Profile) -> Floats:
        """Return the profile as polynomials in a parameter: rows of r w, z w and w. A shape needs it to be cut."""
        raise NotImplementedError

    def t_of(self, parameter: Floats) -> Floats:
        """Return t at values of the parameter of ``meridian``."""
        return parameter


class _Straight(Carrier):
    """A carrier whose profile is a straight line, so that a shape lies within the hull of its two rims."""

    bends = False
    gives_distance = True

    def envelope(self, profile: Profile, first: float, last: float) -> tuple[Floats, Floats]:
        return profile(np.array([first, last]))

    def meridian(self, profile: Profile) -> Floats:
        ends = np.array([*profile(np.array([0.0, 1.0])), np.ones(2)])
        return np.diff(ends, prepend=0)


@dataclass(frozen=True)
class PlaneCarrier(_Straight):
    """The plane through the origin at right angles to the axis. Its convex region is on the side of the axis."""

    def outside_by(self, offsets: Floats, axis: Floats) -> Floats:
        return -(offsets @ axis)


@dataclass(frozen=True)
class ConeCarrier(_Straight):
    """The cone that has ``radius`` at the origin and ``top_radius`` at ``height``."""

    radius: float
    top_radius: float
    height: float

    @property
    def radius_squared(self) -> tuple[float, float, float]:
        flare = (self.top_radius - self.radius) / self.height
        return self.radius**2, 2 * self.radius * flare, flare**2

    def outside_by(self, offsets: Floats, axis: Floats) -> Floats:
        radii = lengths(np.cross(offsets, axis))
        heights = offsets @ axis
        flare = self.top_radius - self.radius
        return np.asarray(((radii - self.radius) * self.height - heights * flare) / np.hypot(flare, self.height))


@dataclass(frozen=True)
class CylinderCarrier(ConeCarrier):
    """A cone whose two radii are equal. Only a shape on this carrier gets the closed forms for tubes."""


@dataclass(frozen=True)
class SphereCarrier(Carrier):
    """The sphere about the origin. The parameter t of a shape on it must be the polar angle from the axis."""

    radius: float

    gives_distance = True

    @property
    def radius_squared(self) -> tuple[float, float, float]:
        return self.radius**2, 0.0, -1.0

    def outside_by(self, offsets: Floats, axis: Floats) -> Floats:
        return np.asarray(lengths(offsets) - self.radius)

    def envelope(self, profile: Profile, first: float, last: float) -> tuple[Floats, Floats]:
        t = np.linspace(first, last, _TANGENTS)
        radii, heights = profile(t)
        # Successive tangents meet over the middle of the arc between them.
        corners = np.array(profile((t[1:] + t[:-1]) / 2)) / np.cos((t[1] - t[0]) / 2)
        return np.append(radii[[0, -1]], corners[0]), np.append(heights[[0, -1]], corners[1])

    def meridian(self, profile: Profile) -> Floats:
        # The parameter is the tangent of half the angle below the equator.
        return np.array([[self.radius, 0, -self.radius], [0, -2 * self.radius, 0], [1, 0, 1]])

    def t_of(self, parameter: Floats) -> Floats:
        return np.asarray(np.pi / 2 + 2 * np.arctan(parameter))


@dataclass(frozen=True)
class ParaboloidCarrier(Carrier):
    """The paraboloid that has its vertex at the origin and opens along the axis."""

    focal_length: float

    @property
    def radius_squared(self) -> tuple[float, float, float]:
        return 0.0, 4 * self.focal_length, 0.0

    def outside_by(self, offsets: Floats, axis: Floats) -> Floats:
        slopes = lengths(np.cross(offsets, axis)) / (2 * self.focal_length)
        return np.asarray((self.focal_length * slopes**2 - offsets @ axis) / np.hypot(1, slopes))

    def envelope(self, profile: Profile, first: float, last: float) -> tuple[Floats, Floats]:
        radii, heights = profile(np.linspace(first, last, _TANGENTS))
        # Successive tangents of a parabola meet at the mean of their radii.
        corner_radii = (radii[1:] + radii[:-1]) / 2
        corner_heights = radii[1:] * radii[:-1] * heights[-1] / radii[-1] ** 2
        return np.append(radii[[0, -1]], corner_radii), np.append(heights[[0, -1]], corner_heights)

    def meridian(self, profile: Profile) -> Floats:
        # The parameter is the slope.
        return np.array([[0, 2 * self.focal_length, 0], [0, 0, self.focal_length], [1, 0, 0]])

    def t_of(self, parameter: Floats) -> Floats:
        return np.arcsinh(parameter)
