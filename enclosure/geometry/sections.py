"""The cross-sections of infinitely long shapes, in the xy plane. Their areas are per metre of length."""

from dataclasses import dataclass, replace
from typing import Annotated, Any, TypeAlias

import numpy as np

from enclosure.arrays import Floats, lengths
from enclosure.errors import KeyedError
from enclosure.geometry.revolved import azimuths
from enclosure.geometry.shapes import Shape
from enclosure.geometry.zoning import Zones, zone_count
from enclosure.values import Size, complaint, numbers_of


def _point(value: Any) -> tuple[float, float]:
    x, y = numbers_of(value, 2, "m")
    return x, y


Point: TypeAlias = Annotated[tuple[float, float], _point]


@dataclass(frozen=True, eq=False)
class Chain:
    """Zones laid end to end: straight if ``radius`` is 0, and otherwise counter-clockwise about ``centre``."""

    points: Floats  # (zones + 1, 2)
    faces_left: bool
    centre: Floats
    radius: float = 0.0
    turn: float = 0.0  # the angle of each zone

    @property
    def areas(self) -> Floats:
        if self.radius:
            return np.full(len(self.points) - 1, self.radius * self.turn)
        return lengths(np.diff(self.points, axis=0))

    def flipped(self) -> "Chain":
        return replace(self, faces_left=not self.faces_left)


@dataclass(frozen=True, kw_only=True)
class Section(Shape):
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


@dataclass(frozen=True)
class Segment(Section):
    """A long strip from ``start`` to ``end`` (m). Its front is on the left."""

    start: Point
    end: Point

    def _check(self) -> None:
        super()._check()
        if self.start == self.end:
            raise KeyedError("end", "is the same point as start, which leaves no area.")

    def _patch(self, part: int, zones: Zones) -> Chain:
        return Chain(
            self._moved(np.linspace(self.start, self.end, zone_count(zones) + 1)), not self.inward, np.zeros(2)
        )


@dataclass(frozen=True)
class Arc(Section):
    """A long tube of ``radius`` (m) about ``origin``, facing out, or the part of it within ``angles_deg`` from +x."""

    radius: Size
    origin: Point = (0.0, 0.0)
    angles_deg: Annotated[tuple[float, float], azimuths] = (0.0, 360.0)

    def _patch(self, part: int, zones: Zones) -> Chain:
        start, end = np.radians(self.angles_deg)
        angles = np.linspace(start, end, zone_count(zones) + 1)
        points = self._moved(self.origin + self.radius * np.column_stack([np.cos(angles), np.sin(angles)]))
        return Chain(
            points, self.inward, self._moved(np.array(self.origin)), self.radius, (end - start) / zone_count(zones)
        )
