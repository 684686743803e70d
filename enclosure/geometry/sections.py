"""The cross-sections of infinitely long shapes, in the xy plane. Their areas are per metre of length."""

from dataclasses import dataclass, replace
from typing import Annotated, Any, TypeAlias

import numpy as np

from enclosure.arrays import Floats, lengths
from enclosure.errors import KeyedError
from enclosure.geometry.revolved import Azimuths
from enclosure.geometry.shapes import Shape
from enclosure.geometry.zoning import Graded, Grid, Zones, grid_limits, zone_count
from enclosure.inputs import Converted, Numbers, default
from enclosure.values import Size, complaint, numbers_of, record


def _point(value: Any) -> tuple[float, float]:
    x, y = numbers_of(value, 2, "m")
    return x, y


Point: TypeAlias = Annotated[Converted[Numbers, tuple[float, float]], _point]


@dataclass(frozen=True, eq=False)
class Chain:
    """Zones laid end to end: straight if ``radius`` is 0, and otherwise counter-clockwise about ``centre``."""

    points: Floats  # (zones + 1, 2)
    faces_left: bool
    centre: Floats
    turns: Floats  # the angle of each zone
    radius: float = 0.0

    @property
    def areas(self) -> Floats:
        if self.radius:
            return self.radius * self.turns
        return lengths(np.diff(self.points, axis=0))

    def azimuths(self, steps: int = 1) -> Floats:
        """Return the angles about the centre that divide each zone of an arc into equal steps, with both ends."""
        x, y = self.points[0] - self.centre
        azimuths: Floats = np.arctan2(y, x) + np.append(0, np.cumsum(np.repeat(self.turns / steps, steps)))
        return azimuths

    def on_arc(self, steps: int) -> Floats:
        """Return the points at those angles."""
        angles = self.azimuths(steps)
        points: Floats = self.centre + self.radius * np.column_stack([np.cos(angles), np.sin(angles)])
        return points

    @property
    def cuts(self) -> tuple[()]:
        return ()

    def flipped(self) -> "Chain":
        return replace(self, faces_left=not self.faces_left)


def _row(zones: Zones) -> Grid:
    """Return the zones of a cross-section as a grid that runs along u."""
    return zones if isinstance(zones, Graded) else (zone_count(zones), 1)


@record(kw_only=True)
class Section(Shape):
    """The base of the shapes that stand for the cross-section of something infinitely long."""

    _DIMENSIONS = 2

    def _check(self) -> None:
        if self._motion()[0][2, 2] < 1 - 1e-12:
            raise KeyedError("transform", "turns the shape out of the xy plane. Turn it about z only.")

    def _check_zones(self, zones: Zones) -> None:
        if isinstance(zones, tuple) and min(zones) > 1:
            raise complaint("is a grid, but a cross-section has only one direction. Give a count.")

    def _moved(self, points: Floats) -> Floats:
        rotation, shift = self._motion()
        return points @ rotation[:2, :2].T + shift[:2]


@record()
class Segment(Section):
    """An infinitely long flat strip, for a model with ``dimensions=2``.

    Its front is on the left, going from ``start`` to ``end``.

    Parameters
    ----------
    start, end : array_like of shape (2,)
        The x and y of its two edges [m].
    inward : bool, default False
        True turns the front round, so that the other side radiates.
    transform : Transform, dict or array_like of shape (4, 4), optional
        A rigid motion that is applied to the finished shape. It may turn about z only.

    Examples
    --------
    >>> floor = enc.Segment((0, 0), ("30 cm", 0))
    >>> floor.end
    (0.3, 0.0)
    """

    start: Point
    end: Point

    def _check(self) -> None:
        super()._check()
        if self.start == self.end:
            raise KeyedError("end", "is the same point as start, which leaves no area.")

    def _patch(self, part: int, zones: Zones) -> Chain:
        points = grid_limits(_row(zones), 0, np.array(self.start), np.array(self.end))
        return Chain(
            self._moved(points), faces_left=not self.inward, centre=np.zeros(2), turns=np.zeros(len(points) - 1)
        )


@record()
class Arc(Section):
    """An infinitely long tube, or a sector of one, for a model with ``dimensions=2``. Its front is the outside.

    Parameters
    ----------
    radius : float or str
        The radius [m].
    origin : array_like of shape (2,), default (0, 0)
        The x and y of the centre [m].
    angles_deg : float or (float, float), default (0, 360)
        The sector that is kept [deg], counter-clockwise from +x. One number is the end of a sector that starts at 0.
    inward : bool, default False
        True turns the front round, so that the other side radiates.
    transform : Transform, dict or array_like of shape (4, 4), optional
        A rigid motion that is applied to the finished shape. It may turn about z only.

    Examples
    --------
    >>> trough = enc.Arc("50 mm", angles_deg=(180, 360), inward=True)
    >>> trough.radius
    0.05
    """

    radius: Size
    origin: Point = default((0.0, 0.0))
    angles_deg: Azimuths = default((0.0, 360.0))

    def _patch(self, part: int, zones: Zones) -> Chain:
        start, end = np.radians(self.angles_deg)
        angles = grid_limits(_row(zones), 0, start, end)
        points = self._moved(self.origin + self.radius * np.column_stack([np.cos(angles), np.sin(angles)]))
        centre = self._moved(np.array(self.origin))
        # Even zones are equal to the last bit, as the fingerprints of saved view factors have them.
        even = np.full(len(angles) - 1, (end - start) / zone_count(zones))
        return Chain(points, self.inward, centre, np.diff(angles) if isinstance(zones, Graded) else even, self.radius)
