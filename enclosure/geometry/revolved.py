"""Shapes of revolution: a profile (r, z), drawn by a parameter t, and swept about an axis."""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property
from itertools import pairwise, product
from typing import Annotated, Any, ClassVar, TypeAlias

import numpy as np

from enclosure.arrays import Floats, Ints, unit
from enclosure.errors import KeyedError, ModelError
from enclosure.geometry.cuts.charts import RevolvedChart
from enclosure.geometry.cuts.remains import Remains, ZonePiece, cut_out
from enclosure.geometry.planar import plane_axes
from enclosure.geometry.quadrics import (
    Carrier,
    ConeCarrier,
    CylinderCarrier,
    ParaboloidCarrier,
    PlaneCarrier,
    SphereCarrier,
)
from enclosure.geometry.shapes import Primitive
from enclosure.geometry.solids import Solid
from enclosure.geometry.zoning import Graded, Grid, Zones, grid_limits, is_grid, squarest_grid
from enclosure.inputs import Converted, Numbers, Scalar, default
from enclosure.values import Direction, Size, SizeOrZero, Vector, complaint, is_sequence, numbers_of, record

_FINEST_BANDS = 96  # between which graded ones are interpolated


def _azimuths(value: Any) -> tuple[float, float]:
    """Convert the limits of a sector to degrees. One angle is the end of a sector that starts at 0."""
    start, end = numbers_of(value if is_sequence(value) else (0, value), 2, "degree")
    if not 1e-6 < end - start <= 360 + 1e-9:
        raise complaint(f"is [{start:g}, {end:g}], but must rise by up to 360. To pass 0, write [-30, 30].")
    return start, end


def _polar_angles(value: Any) -> tuple[float, float]:
    """Convert the limits of a band of a sphere to degrees."""
    start, end = numbers_of(value, 2, "degree")
    if not 0 <= start < end - 1e-6 <= 180 - 1e-6:
        raise complaint(f"is [{start:g}, {end:g}], but must rise within 0 (on the axis) to 180.")
    return start, end


Azimuths: TypeAlias = Annotated[Converted[Scalar | Numbers, tuple[float, float]], _azimuths]


@record(kw_only=True)
class Revolved(Primitive):
    """The base of the shapes that are swept about ``axis`` through ``origin``.

    A subclass gives its ``_profile``, the area ``_swept`` by it, and the ``_carrier`` that it lies on. Its front is the
    convex side.
    """

    origin: Vector = default((0.0, 0.0, 0.0))
    axis: Direction = default((0.0, 0.0, 1.0))
    azimuth_deg: Azimuths = default((0.0, 360.0))

    _FACES_BACK: ClassVar[bool] = False  # whether azimuth x t points to the back

    def __post_init__(self) -> None:
        # An inherited carrier belongs to the inherited profile, so a class with a new profile must state it again.
        nearest = next(kind for kind in type(self).__mro__ if {"_profile", "_carrier"} & vars(kind).keys())
        if nearest is Revolved or "_carrier" not in vars(nearest):
            raise ModelError(
                f"{type(self).__name__} does not state the surface that its profile lies on, so its view factors "
                "cannot be computed. Give the class a _carrier from enclosure.geometry.quadrics, or use a Mesh."
            )
        super().__post_init__()
        if nearest.__module__ != __name__:  # the tests check the built-in shapes
            self._check_carrier()

    def _check_cut(self) -> None:
        if type(self)._profile.__module__ != __name__:
            raise KeyedError("cut", f"is for the built-in shapes, but {type(self).__name__} has a profile of its own.")
        super()._check_cut()

    def _check_carrier(self) -> None:
        """Refuse a profile that does not lie on the stated carrier, whose closed forms would then be wrong."""
        radii, heights = self._profile(self._bands(8))
        points = np.column_stack([radii, np.zeros_like(radii), heights])
        miss = np.abs(self._carrier.outside_by(points, np.eye(3)[2])).max()
        if miss > 1e-9 * np.abs(points).max():
            raise ModelError(
                f"The profile of {type(self).__name__} is up to {miss:.3g} m off its {type(self._carrier).__name__}. "
                "Give the class a carrier that it lies on, or use a Mesh."
            )

    @cached_property
    def _carrier(self) -> Carrier:
        """The whole surface that the profile lies on."""
        raise NotImplementedError

    @property
    def _CURVED(self) -> bool:
        """Whether the profile bends. It may do so by up to a radian for each unit of t."""
        return self._carrier.bends

    def _profile(self, t: Floats) -> tuple[Floats, Floats]:
        """Return the radius and the height along the axis at each value of t."""
        raise NotImplementedError

    def _swept(self, t: Floats) -> Floats:
        """Return the area per radian of azimuth up to each value of t, plus any constant."""
        raise NotImplementedError

    def _bands(self, count: int) -> Floats:
        """Return the values of t that divide the profile into ``count`` bands, with both ends."""
        return np.linspace(0, 1, count + 1)

    def _graded_bands(self, breaks: Floats) -> Floats:
        """Return the values of t at these shares of the profile, as ``_bands`` measures them."""
        return np.interp(breaks, np.linspace(0, 1, _FINEST_BANDS + 1), self._bands(_FINEST_BANDS))

    def _check_zones(self, zones: Zones) -> None:
        if zones == "facets":
            raise complaint("is 'facets', but a curved shape has none. Give a count, or [around, along].")

    def _grid(self, zones: Zones) -> Grid:
        """Return the grid of zones, with u round the axis and v along the profile."""
        if not isinstance(zones, int):
            return zones if is_grid(zones) else (1, 1)
        start, end = np.radians(self.azimuth_deg)
        radii, heights = self._profile(self._bands(16))
        length_around = (end - start) * radii.mean()
        length_along = np.hypot(np.diff(radii), np.diff(heights)).sum()
        return squarest_grid(zones, length_around, length_along)

    def _whole(self, part: int, zones: Zones) -> "CurvedPatch":
        grid = self._grid(zones)
        start, end = np.radians(self.azimuth_deg)
        rotation, shift = self._motion()
        axis = unit(np.array(self.axis))
        return CurvedPatch(
            self,
            origin=rotation @ self.origin + shift,
            frame=np.vstack([plane_axes(axis), axis]) @ rotation.T,
            azimuths=grid_limits(grid, 0, start, end),
            bands=self._graded_bands(grid_limits(grid, 1)) if isinstance(grid, Graded) else self._bands(grid[1]),
            backward=self.inward != self._FACES_BACK,
        )


@dataclass(frozen=True, eq=False)
class CurvedPatch:
    """A shape of revolution in its place, divided into zones by azimuth and along its profile."""

    shape: Revolved
    origin: Floats
    frame: Floats  # rows: azimuth 0, azimuth 90 degrees, the axis
    azimuths: Floats  # limits of the zones
    bands: Floats  # limits of the zones in t
    backward: bool  # whether the front is opposite to azimuth x t
    remains: Remains | None = None  # if it is cut. The limits above are then those of the uncut patch's zones.

    @cached_property
    def areas(self) -> Floats:
        if self.remains:
            return self.remains.areas
        return np.outer(np.diff(self.azimuths), np.diff(self.shape._swept(self.bands))).ravel()

    @property
    def cuts(self) -> tuple[Solid, ...]:
        return self.remains.solids if self.remains else ()

    @property
    def kept(self) -> Ints:
        """The index of each zone among those of the uncut patch."""
        return self.remains.kept if self.remains else np.arange(len(self.areas))

    @cached_property
    def chart(self) -> RevolvedChart:
        shape = self.shape
        span = np.array([np.ptp(self.azimuths), np.ptp(self.bands)])
        start = self.azimuths[0]
        return RevolvedChart(self.origin, self.frame, span, start, shape._carrier, shape._profile, shape._swept)

    @cached_property
    def samples(self) -> Floats:
        """A few points spread over the uncut patch."""
        azimuths = np.linspace(self.azimuths[0], self.azimuths[-1], 8)
        return self.chart.points(azimuths[:, None], self.shape._bands(4)).reshape(-1, 3)

    def without(self, solids: Sequence[Solid]) -> "CurvedPatch":
        """Cut the solids out of a patch that is whole."""
        solids = [solid.through(self.samples) for solid in solids]
        if isinstance(carrier := self.shape._carrier, SphereCarrier):
            solids = [solid.around(self.origin, carrier.radius) for solid in solids]
        ranges = product(pairwise(self.azimuths), pairwise(self.bands))
        pieces = [ZonePiece(low, high, zone) for zone, (low, high) in enumerate(np.transpose(list(ranges), (0, 2, 1)))]
        return replace(self, remains=cut_out(solids, [(self.chart, pieces)], self.areas))

    @cached_property
    def radius(self) -> float:
        """The greatest distance from the axis, roughly."""
        return float(self.shape._profile(self.shape._bands(16))[0].max())

    @property
    def has_outline(self) -> bool:
        """Whether the shape curves away from some viewers, so that its outline depends on where they stand."""
        return not isinstance(self.shape._carrier, PlaneCarrier)

    @property
    def convex(self) -> bool:
        """Whether the front is the convex side."""
        return self.backward == self.shape._FACES_BACK

    def flipped(self) -> "CurvedPatch":
        return replace(self, backward=not self.backward)


@record()
class Disc(Revolved):
    """A disc or a flat ring. Its front faces along ``axis``.

    Parameters
    ----------
    radius : float or str
        The outer radius [m].
    inner_radius : float or str, default 0
        The radius of the hole [m]. By default there is none.
    origin : array_like of shape (3,), default (0, 0, 0)
        The centre [m].
    axis : array_like of shape (3,), default (0, 0, 1)
        The direction in which the front faces. Its length does not matter.
    azimuth_deg : float or (float, float), default (0, 360)
        The sector that is kept [deg], counter-clockwise about the axis from the direction nearest to +x, or to +y if
        the axis is within 25 degrees of x. One number is the end of a sector that starts at 0.
    inward : bool, default False
        True turns the front round, so that the other side radiates.
    transform : Transform, dict or array_like of shape (4, 4), optional
        A rigid motion that is applied to the finished shape. By default the shape stays where it is drawn.
    cut : list of Box, Cylinder, Cone, Sphere or dict, optional
        Solids, in the shape's own coordinates, whose inside is removed from it. By default the shape is whole.

    Examples
    --------
    >>> lid = enc.Disc("50 mm", origin=(0, 0, 0.075), axis=(0, 0, -1))
    >>> lid.radius
    0.05
    """

    radius: Size
    inner_radius: SizeOrZero = default(0.0)

    _FACES_BACK = True

    def _check(self) -> None:
        if self.inner_radius >= self.radius:
            raise KeyedError("inner_radius", f"is {self.inner_radius:g}, which leaves no area. Keep it below radius.")

    @cached_property
    def _carrier(self) -> Carrier:
        return PlaneCarrier()

    def _profile(self, t: Floats) -> tuple[Floats, Floats]:
        return self.inner_radius * (1 - t) + self.radius * t, np.zeros_like(t)

    def _swept(self, t: Floats) -> Floats:
        return (self.radius - self.inner_radius) * t * (self.inner_radius + self._profile(t)[0]) / 2


@record()
class Cylinder(Revolved):
    """The wall of a cylinder, without its ends. Its front is the outside.

    Parameters
    ----------
    radius : float or str
        The radius [m].
    height : float or str
        The length along the axis [m].
    origin : array_like of shape (3,), default (0, 0, 0)
        The centre of the base [m].
    axis : array_like of shape (3,), default (0, 0, 1)
        The direction from the base to the top. Its length does not matter.
    azimuth_deg : float or (float, float), default (0, 360)
        The sector that is kept [deg], counter-clockwise about the axis from the direction nearest to +x, or to +y if
        the axis is within 25 degrees of x. One number is the end of a sector that starts at 0.
    inward : bool, default False
        True turns the front round, so that the other side radiates.
    transform : Transform, dict or array_like of shape (4, 4), optional
        A rigid motion that is applied to the finished shape. By default the shape stays where it is drawn.
    cut : list of Box, Cylinder, Cone, Sphere or dict, optional
        Solids, in the shape's own coordinates, whose inside is removed from it. By default the shape is whole.

    Examples
    --------
    >>> bore = enc.Cylinder(radius="1 in", height="1 ft", inward=True)
    >>> bore.radius, bore.height
    (0.0254, 0.3048)
    """

    radius: Size
    height: Size

    @cached_property
    def _carrier(self) -> Carrier:
        return CylinderCarrier(self.radius, self.radius, self.height)

    def _profile(self, t: Floats) -> tuple[Floats, Floats]:
        return np.full_like(t, self.radius), self.height * t

    def _swept(self, t: Floats) -> Floats:
        return self.radius * self.height * t


@record()
class Cone(Revolved):
    """The wall of a cone or frustum, without its ends. Its front is the outside.

    Parameters
    ----------
    radius : float or str
        The radius at the base [m]. It may be 0 if ``top_radius`` is not.
    top_radius : float or str, default 0
        The radius at the top [m]. By default the cone ends in a point.
    height : float or str
        The length along the axis [m].
    origin : array_like of shape (3,), default (0, 0, 0)
        The centre of the base [m].
    axis : array_like of shape (3,), default (0, 0, 1)
        The direction from the base to the top. Its length does not matter.
    azimuth_deg : float or (float, float), default (0, 360)
        The sector that is kept [deg], counter-clockwise about the axis from the direction nearest to +x, or to +y if
        the axis is within 25 degrees of x. One number is the end of a sector that starts at 0.
    inward : bool, default False
        True turns the front round, so that the other side radiates.
    transform : Transform, dict or array_like of shape (4, 4), optional
        A rigid motion that is applied to the finished shape. By default the shape stays where it is drawn.
    cut : list of Box, Cylinder, Cone, Sphere or dict, optional
        Solids, in the shape's own coordinates, whose inside is removed from it. By default the shape is whole.

    Examples
    --------
    >>> funnel = enc.Cone("75 mm", "50 mm", height=0.075, inward=True)
    >>> funnel.top_radius
    0.05
    """

    radius: SizeOrZero
    top_radius: SizeOrZero = default(0.0)
    _: KW_ONLY
    height: Size

    def _check(self) -> None:
        if self.radius == self.top_radius == 0:
            raise KeyedError("radius", "and top_radius are both 0, which leaves no area.")

    @cached_property
    def _carrier(self) -> Carrier:
        return ConeCarrier(self.radius, self.top_radius, self.height)

    def _profile(self, t: Floats) -> tuple[Floats, Floats]:
        return self.radius * (1 - t) + self.top_radius * t, self.height * t

    def _swept(self, t: Floats) -> Floats:
        slant = math.hypot(self.height, self.top_radius - self.radius)
        return slant * t * (self.radius + self._profile(t)[0]) / 2


@record()
class Sphere(Revolved):
    """A sphere, or a cap or band of one. Its front is the outside.

    Parameters
    ----------
    radius : float or str
        The radius [m].
    polar_deg : (float, float), default (0, 180)
        The band that is kept, as angles from ``axis`` [deg]. By default the sphere is whole.
    origin : array_like of shape (3,), default (0, 0, 0)
        The centre [m].
    axis : array_like of shape (3,), default (0, 0, 1)
        The direction of the pole. Its length does not matter.
    azimuth_deg : float or (float, float), default (0, 360)
        The sector that is kept [deg], counter-clockwise about the axis from the direction nearest to +x, or to +y if
        the axis is within 25 degrees of x. One number is the end of a sector that starts at 0.
    inward : bool, default False
        True turns the front round, so that the other side radiates.
    transform : Transform, dict or array_like of shape (4, 4), optional
        A rigid motion that is applied to the finished shape. By default the shape stays where it is drawn.
    cut : list of Box, Cylinder, Cone, Sphere or dict, optional
        Solids, in the shape's own coordinates, whose inside is removed from it. By default the shape is whole.

    Examples
    --------
    >>> dome = enc.Sphere(2, polar_deg=(0, 90), inward=True)
    >>> dome.polar_deg
    (0.0, 90.0)
    """

    radius: Size
    _: KW_ONLY
    polar_deg: Annotated[Converted[Numbers, tuple[float, float]], _polar_angles] = default((0.0, 180.0))

    _FACES_BACK = True

    @cached_property
    def _carrier(self) -> Carrier:
        return SphereCarrier(self.radius)

    def _profile(self, t: Floats) -> tuple[Floats, Floats]:
        sine = np.where(t > np.pi - 1e-12, 0.0, np.sin(t))  # sin(pi) is not quite 0, and would leave a hole
        return self.radius * sine, self.radius * np.cos(t)

    def _swept(self, t: Floats) -> Floats:
        return 2 * (self.radius * np.sin(t / 2)) ** 2

    def _bands(self, count: int) -> Floats:
        return np.radians(np.linspace(*self.polar_deg, count + 1))


@record()
class Paraboloid(Revolved):
    """A parabolic dish. Its front is the convex side, so a reflector needs ``inward=True``.

    Parameters
    ----------
    radius : float or str
        The radius of the rim [m].
    focal_length : float or str
        The distance from the vertex to the focus [m].
    origin : array_like of shape (3,), default (0, 0, 0)
        The vertex [m].
    axis : array_like of shape (3,), default (0, 0, 1)
        The direction in which the dish opens. Its length does not matter.
    azimuth_deg : float or (float, float), default (0, 360)
        The sector that is kept [deg], counter-clockwise about the axis from the direction nearest to +x, or to +y if
        the axis is within 25 degrees of x. One number is the end of a sector that starts at 0.
    inward : bool, default False
        True turns the front round, so that the other side radiates.
    transform : Transform, dict or array_like of shape (4, 4), optional
        A rigid motion that is applied to the finished shape. By default the shape stays where it is drawn.
    cut : list of Box, Cylinder, Cone, Sphere or dict, optional
        Solids, in the shape's own coordinates, whose inside is removed from it. By default the shape is whole.

    Examples
    --------
    >>> dish = enc.Paraboloid(radius=0.6, focal_length="500 mm", inward=True)
    >>> dish.focal_length
    0.5
    """

    radius: Size
    focal_length: Size

    @cached_property
    def _carrier(self) -> Carrier:
        return ParaboloidCarrier(self.focal_length)

    def _profile(self, t: Floats) -> tuple[Floats, Floats]:
        slope = np.sinh(t)
        return 2 * self.focal_length * slope, self.focal_length * slope**2

    def _swept(self, t: Floats) -> Floats:
        growth: Floats = np.expm1(1.5 * np.log1p(np.sinh(t) ** 2))
        return 4 / 3 * self.focal_length**2 * growth

    def _bands(self, count: int) -> Floats:
        slopes: Floats = np.linspace(0, self.radius / (2 * self.focal_length), count + 1)
        return np.arcsinh(slopes)
