"""The model."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Annotated, Any

import numpy as np

from enclosure.arrays import Flags
from enclosure.errors import KeyedError, listing, under, warn
from enclosure.model.keys import apply_changes
from enclosure.model.layout import Side, fingerprint, groups_of, sides_of
from enclosure.model.surface import Surface, kelvin
from enclosure.model.tables import surface_from_table
from enclosure.values import Checked, Flag, check_keys, complaint


@dataclass(frozen=True)
class Space(Checked):
    """The black surroundings, at ``temperature`` (K)."""

    temperature: Annotated[float, kelvin] = 2.725


def _surfaces(value: Any) -> tuple[Surface, ...]:
    surfaces = tuple(value) if isinstance(value, Iterable) and not isinstance(value, str) else (value,)
    if not surfaces:
        raise complaint("is empty. A model needs at least one surface.")
    for surface in surfaces:
        if not isinstance(surface, Surface):
            raise complaint(f"holds a {type(surface).__name__}. Give a list of Surface(name, shape, ...).")
    return surfaces


def _dimensions(value: Any) -> int:
    if value not in (2, 3):
        raise complaint(f"is {value!r}, but must be 3, or 2 for the cross-section of a long duct.")
    return int(value)


@dataclass(frozen=True)
class Model(Checked):
    """Surfaces in space. With ``closed=True``, a view to space is an error. A model never changes.

    With ``dimensions=2`` it is the cross-section of a long duct, and areas, loads and heat flows are per metre.
    """

    surfaces: Annotated[tuple[Surface, ...], _surfaces] = field(repr=False)
    closed: Flag = field(default=False, kw_only=True)
    space: Annotated[Space, Space._from_table] = field(default=Space(), kw_only=True)
    dimensions: Annotated[int, _dimensions] = field(default=3, kw_only=True)

    def with_values(self, values: Mapping[str, Any]) -> "Model":
        """A copy with new values at dotted keys of the model file, such as ``{"surfaces.base.emissivity": 0.7}``.

        ``None`` removes a key, which restores its default.
        """
        table = self._table() | {"surfaces": {surface.name: surface for surface in self.surfaces}}
        return model_from_table(apply_changes(table, values))

    def _label(self) -> str:
        return ""

    def _check(self) -> None:
        owners: dict[str, int] = {}
        for index, surface in enumerate(self.surfaces):
            if owners.setdefault(surface.name, index) != index:
                raise KeyedError(f"surfaces.{surface.name}", "is given twice. Give each surface its own name.")
            if surface.shape is not None and self.dimensions != (needed := surface.shape._DIMENSIONS):
                raise KeyedError(
                    f"surfaces.{surface.name}",
                    f"is a {type(surface.shape).__name__.lower()}, which needs a model with dimensions = {needed}.",
                )
        if not self._sides:
            raise KeyedError("surfaces", "are all obstructions. A model needs at least one that radiates.")
        seen: set[str] = set()
        for side in self._sides:
            if side.name in seen or (side.name in owners and side.name != side.owner):
                raise KeyedError(f"surfaces.{side.owner}", f"makes a second surface called '{side.name}'. Rename one.")
            seen.add(side.name)
        notes = [
            f"'{side.name}' {note}"
            for side in self._sides
            if side.shape is not None and side.front is None
            for note in side.shape._notes(side.part)
        ]
        if notes:
            warn(f"{listing(notes, 12)}.")

    @cached_property
    def _all_sides(self) -> tuple[Side, ...]:
        return tuple(side for surface in self.surfaces for side in sides_of(surface))

    @cached_property
    def _sides(self) -> tuple[Side, ...]:
        return tuple(side for side in self._all_sides if not side.obstruction)

    @cached_property
    def _obstructions(self) -> tuple[Side, ...]:
        return tuple(side for side in self._all_sides if side.obstruction)

    @cached_property
    def _groups(self) -> dict[str, list[int]]:
        return groups_of(self._sides)

    @cached_property
    def _two_sided(self) -> Flags:
        """Which sides belong to a surface with a back."""
        fronts = {side.front for side in self._sides}
        return np.array([side.front is not None or side in fronts for side in self._sides])

    @cached_property
    def _fingerprint(self) -> str:
        return fingerprint(self._sides + self._obstructions)


def model_from_table(table: Mapping[str, Any]) -> Model:
    """From the tables of a model file, in which a surface may also stand ready-made."""
    check_keys(table, ["format", *Model._keys()])
    settings = dict(table)
    if (version := settings.pop("format", 1)) != 1:
        raise KeyedError("format", f"is {version!r}, but this version reads format 1. Upgrade enclosure.")
    entries = settings.pop("surfaces", {})
    if not isinstance(entries, Mapping):
        raise KeyedError("surfaces", "must hold a table for each surface, headed [surfaces.NAME].")
    surfaces = []
    for name, entry in entries.items():
        with under(f"surfaces.{name}"):
            surfaces.append(entry if isinstance(entry, Surface) else surface_from_table(name, entry))
    return Model(tuple(surfaces), **settings)
