"""Shapes of revolution: a profile (r, z), drawn by a parameter t, and swept about an axis."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Annotated, Any, ClassVar

import numpy as np

from enclosure.arrays import Floats, unit
from enclosure.errors import KeyedError
from enclosure.geometry.planar import plane_axes
from enclosure.geometry.shapes import Shape
from enclosure.geometry.zoning import Zones, squarest_grid
from enclosure.values import Direction, Size, SizeOrZero, Vector, complaint, is_sequence, numbers_of


def azimuths(value: Any) -> tuple[float, float]:
    start, end = numbers_of(value if is_sequence(value) else (0, value), 2, "degree")
    if not 1e-6 < end - start <= 360 + 1e-9:
        raise complaint(f"is [{start:g}, {end:g}], but must rise by up to 360. To pass 0, write [-30, 30].")
    return start, end


def _polar_angles(value: Any) -> tuple[float, float]:
    start, end = numbers_of(value, 2, "degree")
    if not 0 <= start < end - 1e-6 <= 180 - 1e-6:
        raise complaint(f"is [{start:g}, {end:g}], but must rise within 0 (on the axis) to 180.")
    return start, end


@dataclass(frozen=True, kw_only=True)
class Revolved(Shape):
    """A shape about ``axis`` through ``origin``. ``azimuth_deg`` cuts a sector, counter-clockwise about the axis."""

    origin: Vector = (0.0, 0.0, 0.0)
    axis: Direction = (0.0, 0.0, 1.0)
    azimuth_deg: Annotated[tuple[float, float], azimuths] = (0.0, 360.0)

    _FACES_BACK: ClassVar[bool] = False  # whether azimuth x t points to the back
    _CURVED: ClassVar[bool] = False  # whether the profile bends, by up to a radian for each unit of t

    def _profile(self, t: Floats) -> tuple[Floats, Floats]:
        raise NotImplementedError

    def _swept(self, t: Floats) -> Floats:
        """The area per radian up to t, plus any constant."""
        raise NotImplementedError

    def _bands(self, count: int) -> Floats:
        """The values of t between the zones, ends included."""
        return np.linspace(0, 1, count + 1)

    def _check_zones(self, zones: Zones) -> None:
        if zones == "facets":
            raise complaint("is 'facets', but a curved shape has none. Give a count, or [around, along].")

    def _patch(self, part: int, zones: Zones) -> "CurvedPatch":
        start, end = np.radians(self.azimuth_deg)
        if isinstance(zones, int):
            r, z = self._profile(self._bands(16))
            zones = squarest_grid(zones, (end - start) * r.mean(), np.hypot(np.diff(r), np.diff(z)).sum())
        around, along = zones if isinstance(zones, tuple) else (1, 1)
        rotation, shift = self._motion()
        axis = unit(np.array(self.axis))
        frame = np.vstack([plane_axes(axis), axis]) @ rotation.T
        origin = rotation @ self.origin + shift
        azimuths = np.linspace(start, end, around + 1)
        return CurvedPatch(self, origin, frame, azimuths, self._bands(along), self.inward != self._FACES_BACK)


@dataclass(frozen=True, eq=False)
class CurvedPatch:
    shape: Revolved
    origin: Floats
    frame: Floats  # rows: azimuth 0, azimuth 90 degrees, the axis
    azimuths: Floats  # limits of the zones
    bands: Floats
    backward: bool

    @cached_property
    def areas(self) -> Floats:
        return np.outer(np.diff(self.azimuths), np.diff(self.shape._swept(self.bands))).ravel()

    @cached_property
    def radius(self) -> float:
        """About the farthest that it gets from its axis."""
        return float(self.shape._profile(self.shape._bands(16))[0].max())

    @property
    def has_outline(self) -> bool:
        """Whether the shape curves away from some viewers, so that its outline depends on where they stand."""
        return not isinstance(self.shape, Disc)

    @property
    def convex(self) -> bool:
        return self.backward == self.shape._FACES_BACK

    def flipped(self) -> "CurvedPatch":
        return replace(self, backward=not self.backward)


@dataclass(frozen=True)
class Disc(Revolved):
    """A disc, or with ``inner_radius`` a ring (m). It faces along ``axis``."""

    radius: Size
    inner_radius: SizeOrZero = 0.0

    _FACES_BACK = True

    def _check(self) -> None:
        if self.inner_radius >= self.radius:
            raise KeyedError("inner_radius", f"is {self.inner_radius:g}, which leaves no area. Keep it below radius.")

    def _profile(self, t: Floats) -> tuple[Floats, Floats]:
        return self.inner_radius * (1 - t) + self.radius * t, np.zeros_like(t)

    def _swept(self, t: Floats) -> Floats:
        return (self.radius - self.inner_radius) * t * (self.inner_radius + self._profile(t)[0]) / 2


@dataclass(frozen=True)
class Cylinder(Revolved):
    """The wall of a cylinder (m), facing out. ``origin`` is the centre of its base."""

    radius: Size
    height: Size

    def _profile(self, t: Floats) -> tuple[Floats, Floats]:
        return np.full_like(t, self.radius), self.height * t

    def _swept(self, t: Floats) -> Floats:
        return self.radius * self.height * t


@dataclass(frozen=True)
class Cone(Revolved):
    """The wall of a cone or frustum (m), facing out. ``origin`` is the centre of its base."""

    radius: SizeOrZero
    top_radius: SizeOrZero = 0.0
    height: Size = field(kw_only=True)

    def _check(self) -> None:
        if self.radius == self.top_radius == 0:
            raise KeyedError("radius", "and top_radius are both 0, which leaves no area.")

    def _profile(self, t: Floats) -> tuple[Floats, Floats]:
        return self.radius * (1 - t) + self.top_radius * t, self.height * t

    def _swept(self, t: Floats) -> Floats:
        return math.hypot(self.height, self.top_radius - self.radius) * t * (self.radius + self._profile(t)[0]) / 2


@dataclass(frozen=True)
class Sphere(Revolved):
    """A sphere (m), facing out. ``polar_deg``, measured from ``axis``, cuts a cap or a band."""

    radius: Size
    polar_deg: Annotated[tuple[float, float], _polar_angles] = field(default=(0.0, 180.0), kw_only=True)

    _FACES_BACK = True
    _CURVED = True

    def _profile(self, t: Floats) -> tuple[Floats, Floats]:
        return self.radius * np.where(t > np.pi - 1e-12, 0.0, np.sin(t)), self.radius * np.cos(t)

    def _swept(self, t: Floats) -> Floats:
        return 2 * (self.radius * np.sin(t / 2)) ** 2

    def _bands(self, count: int) -> Floats:
        return np.radians(np.linspace(*self.polar_deg, count + 1))


@dataclass(frozen=True)
class Paraboloid(Revolved):
    """A dish (m) with its vertex at ``origin``, opening along ``axis``. Its front is the convex side."""

    radius: Size
    focal_length: Size

    _CURVED = True

    def _profile(self, t: Floats) -> tuple[Floats, Floats]:
        slope = np.sinh(t)
        return 2 * self.focal_length * slope, self.focal_length * slope**2

    def _swept(self, t: Floats) -> Floats:
        growth: Floats = np.expm1(1.5 * np.log1p(np.sinh(t) ** 2))
        return 4 / 3 * self.focal_length**2 * growth

    def _bands(self, count: int) -> Floats:
        slopes: Floats = np.linspace(0, self.radius / (2 * self.focal_length), count + 1)
        return np.arcsinh(slopes)
