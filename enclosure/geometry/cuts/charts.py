"""Coordinates u and v on a patch, and the values of v at which a solid crosses a line of constant u."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np
from numpy.polynomial import polynomial

from enclosure.arrays import Floats, dots
from enclosure.geometry.quadrics import Carrier, Profile
from enclosure.geometry.solids import Solid


def _product(first: Floats, second: Floats) -> Floats:
    """Multiply polynomials, whose coefficients rise along the last axis."""
    first, second = np.broadcast_arrays(first, second)
    terms = first.shape[-1]
    product = np.zeros((*first.shape[:-1], 2 * terms - 1))
    for power in range(terms):
        product[..., power : power + terms] += first[..., power, None] * second
    return product


def _quartic_roots(coefficients: Floats) -> Floats:
    # The leading term may vanish. In y = 1 / (x - pivot) it is the value at the pivot, which is no special point.
    pivot = -np.e
    shift = np.array([np.pad(polynomial.polypow([pivot, 1], power), (0, 4 - power)) for power in range(5)])
    falling = coefficients @ shift
    companion = np.tile(np.eye(4, k=-1), (len(falling), 1, 1))
    companion[:, 0] = np.nan_to_num(-falling[:, 1:] / falling[:, :1], posinf=0, neginf=0)
    y = np.linalg.eigvals(companion)
    roots = np.where(y.imag == 0, pivot + 1 / y.real, np.nan)
    c0, c1, c2, c3, c4 = coefficients.T[..., None]
    for _ in range(2):  # Newton's method wins back the digits that the shift costs
        value = c0 + roots * (c1 + roots * (c2 + roots * (c3 + roots * c4)))
        step = value / (c1 + roots * (2 * c2 + roots * (3 * c3 + roots * 4 * c4)))
        roots = roots - np.where(np.abs(step) < 1e-5, step, 0)
    return roots


def _real_roots(coefficients: Floats) -> Floats:
    """Return the roots of polynomials of degree 1, 2 or 4. Those that are complex or missing are not finite."""
    if coefficients.shape[-1] == 2:
        return -coefficients[..., :1] / coefficients[..., 1:]
    if coefficients.shape[-1] == 5:
        return _quartic_roots(coefficients)
    c, b, a = coefficients[..., 0], coefficients[..., 1], coefficients[..., 2]
    larger = -(b + np.copysign(np.sqrt(b * b - 4 * a * c), b)) / 2
    return np.stack([larger / a, c / larger], axis=-1)


@dataclass(frozen=True, eq=False)
class Chart(ABC):
    """Coordinates on a surface, whose front faces along u x v."""

    origin: Floats
    frame: Floats  # rows: its axes
    span: Floats  # the sizes of u and v, to which tolerances are relative

    turns: ClassVar[bool]  # whether u is an angle

    @property
    def bends(self) -> bool:
        """Whether the scan lines are curved. Then v is an angle."""
        return False

    @abstractmethod
    def points(self, u: Floats, v: Floats) -> Floats:
        """Return the points in the world."""

    @abstractmethod
    def u_of(self, points: Floats) -> Floats:
        """Return the scan lines that are nearest to these points."""

    @abstractmethod
    def swept(self, v: Floats) -> Floats:
        """Return the area per unit of u up to each v, plus any constant."""

    @abstractmethod
    def _lines(self, u: Floats) -> tuple[Floats, Floats]:
        """Return the scan lines in ``frame`` as ratios of polynomials: (lines, 3, terms) over (terms,)."""

    def _v_of(self, parameter: Floats) -> Floats:
        """Return v at values of the polynomials' parameter."""
        return parameter

    def crossings(self, solid: Solid, u: Floats) -> list[Floats]:
        """Return for each face of a solid the (lines, roots) values of v at which it meets the scan lines."""
        above, below = self._lines(u)
        local = solid.frame @ self.frame.T @ above + solid.local(self.origin)[:, None] * below
        normals, levels = solid.planes
        faces = list((normals @ local - levels[:, None] * below).transpose(1, 0, 2))
        if solid.is_round:
            a, b, c = solid.radius_squared
            x, y, z = local.transpose(1, 0, 2)
            wall = _product(below, a * below + b * z) + c * _product(z, z)
            faces.append(_product(x, x) + _product(y, y) - wall)
        with np.errstate(all="ignore"):
            return [self._v_of(_real_roots(face)) for face in faces]


@dataclass(frozen=True, eq=False)
class PlaneChart(Chart):
    """Here u and v are lengths along the first two axes."""

    turns = False

    def points(self, u: Floats, v: Floats) -> Floats:
        points: Floats = self.origin + u[..., None] * self.frame[0] + v[..., None] * self.frame[1]
        return points

    def u_of(self, points: Floats) -> Floats:
        return dots(points - self.origin, self.frame[0])

    def swept(self, v: Floats) -> Floats:
        return v

    def _lines(self, u: Floats) -> tuple[Floats, Floats]:
        above = np.zeros((len(u), 3, 2))
        above[:, 0, 0] = u
        above[:, 1, 1] = 1
        return above, np.array([1.0, 0.0])


@dataclass(frozen=True, eq=False)
class RevolvedChart(Chart):
    """Here u is the azimuth, from ``start``, and v is the parameter t of the profile."""

    start: float
    carrier: Carrier
    profile: Profile
    area_up_to: Callable[[Floats], Floats]

    turns = True

    @property
    def bends(self) -> bool:
        return self.carrier.bends

    def points(self, u: Floats, v: Floats) -> Floats:
        r, z = self.profile(v)
        local = np.stack(np.broadcast_arrays(r * np.cos(u), r * np.sin(u), z), axis=-1)
        points: Floats = local @ self.frame + self.origin
        return points

    def u_of(self, points: Floats) -> Floats:
        local = (points - self.origin) @ self.frame.T
        return self.start + (np.arctan2(local[..., 1], local[..., 0]) - self.start) % (2 * np.pi)

    def swept(self, v: Floats) -> Floats:
        return self.area_up_to(v)

    @cached_property
    def _meridian(self) -> Floats:
        return self.carrier.meridian(self.profile)

    def _lines(self, u: Floats) -> tuple[Floats, Floats]:
        r, z, below = self._meridian
        return np.stack(np.broadcast_arrays(np.outer(np.cos(u), r), np.outer(np.sin(u), r), z), axis=1), below

    def _v_of(self, parameter: Floats) -> Floats:
        return self.carrier.t_of(parameter)
