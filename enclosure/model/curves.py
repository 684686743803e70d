"""Quantities given by table: loads against time, and emissivity against temperature."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Annotated, Any

import numpy as np
from numpy.typing import ArrayLike

from enclosure.arrays import Floats
from enclosure.errors import KeyedError, under
from enclosure.values import Checked, Flag, complaint, is_sequence, kelvin, number, optional, positive


def _pairs(value: Any) -> tuple[tuple[Any, Any], ...]:
    if not is_sequence(value) or not len(value) or not all(is_sequence(row) and len(row) == 2 for row in value):
        raise complaint("must be a number, or a list of pairs such as [[0, 5], [600, 20]].")
    return tuple((row[0], row[1]) for row in value)


@dataclass(frozen=True)
class Table(Checked):
    """``points`` are pairs: (time, load), or (temperature, emissivity). A plain list of pairs will do as well.

    Values are joined by straight lines, or with ``steps=True`` held until the next point. Beyond its ends a table
    keeps its first and last values, or with a ``period`` (s) repeats.
    """

    points: Annotated[tuple[tuple[Any, Any], ...], _pairs]
    period: Annotated[float | None, optional(positive("s"))] = field(default=None, kw_only=True)
    steps: Flag = field(default=False, kw_only=True)

    @cached_property
    def _knots(self) -> tuple[Floats, Floats]:
        """The corners of the curve, over one whole period if it has one. An argument stands twice at a jump."""
        x, y = np.array(self.points, float).T
        if self.period is not None:
            x = np.concatenate([x[-1:] - self.period, x, x[:1] + self.period])
            y = np.concatenate([y[-1:], y, y[:1]])
        return (np.repeat(x, 2)[1:], np.repeat(y, 2)[:-1]) if self.steps else (x, y)

    def _at(self, argument: ArrayLike) -> Floats:
        """At a jump, the value after it."""
        place = np.asarray(argument, float)
        return np.asarray(np.interp(place if self.period is None else place % self.period, *self._knots))

    def _slope(self, argument: ArrayLike) -> Floats:
        (x, y), place = self._knots, np.asarray(argument, float)
        slopes = np.concatenate([[0.0], np.diff(y) / np.where(np.diff(x) > 0, np.diff(x), np.inf), [0.0]])
        return slopes[np.searchsorted(x, place if self.period is None else place % self.period, "right")]

    def _steady(self) -> float:
        """The mean of a table that repeats, and otherwise the value at time 0."""
        if self.period is None:
            return float(self._at(0.0))
        x, y = self._knots
        first = 2 if self.steps else 1
        return float(np.trapezoid(y[first:], x[first:]) / self.period)

    def _corners(self, start: float, stop: float) -> Floats:
        """The arguments from ``start`` to ``stop`` at which the curve bends or jumps."""
        x = np.array([point[0] for point in self.points], float)
        if self.period is not None:
            x = (x + self.period * np.arange(start // self.period, stop // self.period + 1)[:, None]).ravel()
        return x[(x >= start) & (x <= stop)]


def _is_table(value: Any) -> bool:
    return isinstance(value, Table | Mapping) or is_sequence(value)


def _converted(value: Any, argument: Callable[[Any], float], convert: Callable[[Any], float]) -> Table:
    table = Table._from_table(value) if isinstance(value, Table | Mapping) else Table(_pairs(value))
    points: list[tuple[float, float]] = []
    for index, (x, y) in enumerate(table.points):
        with under(f"points.{index}" if isinstance(value, Table | Mapping) else str(index)):
            points.append((argument(x), convert(y)))
            if index and points[-1][0] < points[-2][0]:
                raise complaint(f"is at {points[-1][0]:g}, after one at {points[-2][0]:g}. List them in rising order.")
    return replace(table, points=tuple(points))


def by_time(convert: Callable[[Any], float]) -> Callable[[Any], float | Table | None]:
    """A converter for a quantity that may be left out, constant, or a table against time."""

    def converter(value: Any) -> float | Table:
        if not _is_table(value):
            return convert(value)
        table = _converted(value, lambda time: number(time, "s"), convert)
        if table.period is not None and not 0 <= table.points[0][0] <= table.points[-1][0] <= table.period:
            raise KeyedError("period", f"is {table.period:g} s, so the times of the points must be from 0 to that.")
        return table

    return optional(converter)


def by_temperature(convert: Callable[[Any], float]) -> Callable[[Any], float | Table | None]:
    def converter(value: Any) -> float | Table:
        if not _is_table(value):
            return convert(value)
        table = _converted(value, kelvin, convert)
        if table.period is not None or table.steps or len({x for x, _ in table.points}) < len(table.points):
            raise complaint("depends on temperature, so it cannot repeat or jump. Give each temperature once.")
        return table

    return optional(converter)


def steady_value(value: float | Table) -> float:
    return value._steady() if isinstance(value, Table) else value
