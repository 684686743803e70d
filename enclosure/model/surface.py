"""A surface: a named shape, with optical properties and a thermal condition."""

import numbers
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Annotated, Any

from enclosure.errors import KeyedError, listing, suggestion, under
from enclosure.geometry.shapes import Shape
from enclosure.geometry.zoning import Zones
from enclosure.values import Checked, Flag, complaint, flag, is_sequence, number, optional

CONDITIONS = ("temperature", "power", "heat_flux")


def _emissivity(value: Any) -> float:
    result = number(value)
    if not 0 <= result <= 1:
        hint = f" For {result:g} %, write {result / 100:g}." if 2 <= result <= 100 else ""
        raise complaint(f"is {result:g}, outside 0 to 1.{hint}")
    return result


def kelvin(value: Any) -> float:
    result = number(value, "K")
    if result < 0:
        hint = f" A plain number is kelvin; for Celsius, write '{result:g} degC'." * isinstance(value, numbers.Real)
        raise complaint(f"is {result:g} K, below absolute zero.{hint}")
    return result


def _is_count(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool) and float(value) >= 1 and value % 1 == 0


def _zones(value: Any) -> Zones:
    if value is None or (isinstance(value, str) and value == "facets"):
        return None if value is None else "facets"
    if _is_count(value):
        return int(value)
    if is_sequence(value) and len(value) == 2 and all(map(_is_count, value)):
        return int(value[0]), int(value[1])
    raise complaint(f"is {value!r}, but must be a count of 1 or more, a pair of counts [nu, nv], or 'facets'.")


@dataclass(frozen=True)
class Back(Checked):
    """The back of a surface, when it radiates too. Its ``emissivity`` defaults to the front's."""

    emissivity: Annotated[float | None, optional(_emissivity)] = None


def _back(value: Any) -> Back | bool | None:
    return value if value is None or value is False else Back._from_table({} if value is True else value)


@dataclass(frozen=True, kw_only=True)
class _Properties(Checked):
    temperature: Annotated[float | None, optional(kelvin)] = None
    power: Annotated[float | None, optional(lambda value: number(value, "W"))] = None
    heat_flux: Annotated[float | None, optional(lambda value: number(value, "W/m^2"))] = None
    back: Annotated[Back | bool | None, _back] = None
    zones: Annotated[Zones, _zones] = None

    def _conditions(self) -> list[str]:
        return [key for key in CONDITIONS if getattr(self, key) is not None]

    def _check(self) -> None:
        if len(given := self._conditions()) > 1:
            raise complaint(f"has both {given[0]} and {given[1]}. Keep one: the solver finds the other.")


@dataclass(frozen=True, kw_only=True)
class Part(_Properties):
    """What one part of a box or mesh does not inherit from its surface.

    A part that is given a temperature, a load or ``isothermal`` leaves its surface's node and has its own.
    """

    emissivity: Annotated[float | None, optional(_emissivity)] = None
    isothermal: Annotated[bool | None, optional(flag)] = None

    def _stands_alone(self) -> bool:
        return bool(self._conditions()) or self.isothermal is not None


class Parts(Mapping[str, Part]):
    """A mapping that cannot be changed, but can be hashed and pickled."""

    def __init__(self, table: Any = None) -> None:
        if not isinstance(table, Mapping | None):
            raise complaint(f"is {table!r}, but must be a table with an entry for each part.")
        self._parts = {}
        for name, part in (table or {}).items():
            with under(str(name)):
                self._parts[str(name)] = Part._from_table(part)

    def __getitem__(self, name: str) -> Part:
        return self._parts[name]

    def __iter__(self) -> Any:
        return iter(self._parts)

    def __len__(self) -> int:
        return len(self._parts)

    def __hash__(self) -> int:
        return hash(frozenset(self._parts.items()))

    def __repr__(self) -> str:
        return repr(self._parts)


def _name(value: Any) -> str:
    if not isinstance(value, str) or not value.strip():
        raise complaint(f"is {value!r}, but must be a string that is not empty.")
    return value


def _shape(value: Any) -> Shape | None:
    if not isinstance(value, Shape | None):
        raise complaint(f"is a {type(value).__name__}, but must be a shape such as Rectangle(...) or Mesh(...).")
    return value


@dataclass(frozen=True)
class Surface(_Properties):
    """A named, grey, diffuse and opaque surface.

    Give at most one of ``temperature`` (K), ``power`` (W) and ``heat_flux`` (W/m^2 of the front). With none, the
    surface re-radiates all that it absorbs. Any quantity may be a string with a unit, such as ``"20 degC"``.

    ``back`` makes the back radiate too, as ``NAME.back``. ``zones`` is a count, ``(nu, nv)`` or ``"facets"``. With
    ``isothermal=False`` each zone has its own temperature. ``parts`` holds what differs on single parts of a box or
    mesh. The ``shape`` may be left out if you supply the view factors yourself. An ``obstruction`` only blocks:
    it has no row and no temperature, and what lands on it is inactive.
    """

    name: Annotated[str, _name]
    shape: Annotated[Shape | None, _shape] = None
    emissivity: Annotated[float, _emissivity] = 1.0
    isothermal: Flag = field(default=True, kw_only=True)
    obstruction: Flag = field(default=False, kw_only=True)
    parts: Annotated[Mapping[str, Part], Parts] = field(default_factory=Parts, kw_only=True)

    def _label(self) -> str:
        return f"surfaces.{self.name}"

    def _check(self) -> None:
        super()._check()
        names = self.shape._part_names() if self.shape else ()
        for name, part in self.parts.items():
            if name not in names:
                raise KeyedError(f"parts.{name}", f"is not a part of this shape. {suggestion(name, names)}")
            with under(f"parts.{name}"):
                self._check_zones(part.zones)
        self._check_zones(self.zones)
        if names and (self.power or self.heat_flux) and all(self._part(name)._stands_alone() for name in names):
            raise KeyedError(
                self._conditions()[0],
                f"has nowhere to go, because every part ({listing(names)}) has its own condition. Move it to a part.",
            )

    def _check_zones(self, zones: Zones) -> None:
        with under("zones"):
            if self.shape is not None:
                self.shape._check_zones(zones)
            elif zones not in (None, 1):
                raise complaint("needs a shape to divide.")

    def _part(self, name: str) -> Part:
        return self.parts.get(name, _PLAIN)


_PLAIN = Part()
