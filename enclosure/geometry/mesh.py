"""The mesh shape."""

import os
from collections import Counter
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import numpy as np

from enclosure.arrays import Flags, Floats
from enclosure.errors import KeyedError, ModelError, under
from enclosure.geometry.facets import Faults, Tiles, clean
from enclosure.geometry.polygons import Polygons
from enclosure.geometry.readers import read_mesh
from enclosure.geometry.readers.objects import read_trimesh
from enclosure.geometry.readers.raw import RawMesh
from enclosure.geometry.shapes import Shape
from enclosure.geometry.zoning import Zones, cluster
from enclosure.values import LARGEST, complaint, number, optional

_METRES = {"m": 1.0, "mm": 1e-3, "cm": 1e-2, "in": 0.0254, "ft": 0.3048}  # these need not wait for Pint
_FAULTS = {
    "empty": "of zero area: dropped",
    "repeated": "duplicating others: dropped",
    "warped": "not planar: split into triangles",
    "crossed": "with edges that cross: area may be wrong, so mend the mesh",
}


class Group(NamedTuple):
    name: str
    tiles: Tiles  # labelled by facet
    notes: list[str]


@dataclass(frozen=True, eq=False)
class MeshData:
    """A mesh after reading and cleaning, in the units of its source."""

    groups: tuple[Group, ...] = field(repr=False)
    units: str | None


def _rounding_noise(facets: Polygons) -> float:
    """How far the coordinates may be from what their author meant, judged by the digits that they have."""
    values = np.abs(facets.points[facets.points != 0])
    if not len(values):
        return 0.0
    single = (values == values.astype(np.float32)).all() and (np.frexp(values)[0] * 2**16 % 1).any()
    noise = 6e-8 * values.max() if single else 0.0
    # Rounding decimals cannot bend a plane that is square to an axis, and there a tiny gap is meant.
    if (np.count_nonzero(facets.area_vectors, axis=1) > 1).any():
        top = np.ceil(np.log10(values.max()))
        for digits in range(1, 12):
            for step in 10.0 ** (top - digits), 10.0 ** (np.ceil(np.log10(values)) - digits):
                if (np.abs(values / step - np.round(values / step)) < 1e-4).all():
                    # With very few digits the numbers are more likely exact than rounded.
                    return float(max(noise, 0.5 * 10.0 ** (top - digits) if digits >= 6 else 0.0))
    return float(noise)


def _unique_names(names: list[str]) -> list[str]:
    taken, seen, unique = set(names), Counter[str](), []
    for name in names:
        seen[name] += 1
        while seen[name] > 1 and f"{name}#{seen[name]}" in taken:
            seen[name] += 1
        unique.append(name if seen[name] == 1 else f"{name}#{seen[name]}")
    return unique


def _notes(faults: Faults, mine: slice, centres: Floats) -> list[str]:
    def note(found: Flags, text: str) -> str:
        place = ", ".join(f"{value:.4g}" for value in centres[mine][found][0])
        return f"has {found.sum()} facet{'s' * int(found.sum() > 1)} {text} (first at {place})"

    return [note(found, text) for kind, text in _FAULTS.items() if (found := getattr(faults, kind)[mine]).any()]


def prepare(raw: RawMesh) -> MeshData:
    if not len(raw.facets):
        raise ModelError(f"{raw.source}: holds no facets.")
    if (bad := ~(np.abs(raw.facets.points) <= LARGEST).all(axis=1)).any():
        raise ModelError(f"{raw.source}: facet {raw.facets.owner[bad][0] + 1} has a corner that is NaN or infinite.")
    noise = _rounding_noise(raw.facets)
    pieces, facet, faults = clean(raw.facets, raw.group, noise)
    used, starts = np.unique(raw.group, return_index=True)
    names = _unique_names([raw.names[index] or ("default" if len(used) > 1 else "") for index in used])
    groups = []
    for name, start, stop in zip(names, starts, [*starts[1:], len(raw.group)], strict=True):
        mine = np.arange(*np.searchsorted(facet, [start, stop]))
        if not len(mine):
            which = f"the group '{name}'" if name else "the mesh"
            raise ModelError(f"{raw.source}: {which} has zero area. Remove it, or mend its vertices.")
        tiles = Tiles(pieces.take(mine), np.unique(facet[mine], return_inverse=True)[1], noise)
        groups.append(Group(name, tiles, _notes(faults, slice(start, stop), raw.facets.centres)))
    return MeshData(tuple(groups), raw.units)


def _metres_per(units: Any) -> float:
    try:
        return _METRES.get(units) or number(f"1 {units}", "m")
    except (KeyedError, TypeError):
        raise complaint(f"is {units!r}, which is not a unit of length. Write, for example, 'mm'.") from None


def _source(value: Any) -> Path | MeshData:
    if isinstance(value, str | os.PathLike):
        return Path(value)
    return value if isinstance(value, MeshData) else prepare(read_trimesh(value))


@dataclass(frozen=True)
class Mesh(Shape):
    """Facets from an OBJ or STL ``file``, or from a trimesh mesh or scene. Each named group is a part.

    ``units`` is the length unit of the coordinates: by default what the source states, else metres.
    """

    file: Annotated[Any, _source]
    units: Annotated[str | None, optional(str)] = None
    _data: MeshData = field(init=False, repr=False, compare=False)
    _scale: float = field(init=False, repr=False, compare=False)

    def _check(self) -> None:
        with under("file"):
            data = prepare(read_mesh(self.file)) if isinstance(self.file, Path) else self.file
        with under("units"):
            object.__setattr__(self, "_scale", _metres_per(self.units or data.units or "m"))
        object.__setattr__(self, "_data", data)

    def _part_names(self) -> tuple[str, ...]:
        return tuple(group.name for group in self._data.groups if group.name)

    def _check_zones(self, zones: Zones) -> None:
        if isinstance(zones, tuple):
            raise complaint("is a grid, which a mesh cannot follow. Give a count, or 'facets'.")

    def _notes(self, part: int) -> list[str]:
        return self._data.groups[part].notes

    def _patch(self, part: int, zones: Zones) -> Tiles:
        tiles = self._data.groups[part].tiles
        tiles = cluster(tiles, zones) if isinstance(zones, int) else tiles
        return self._placed(replace(tiles.moved(tiles.polygons.points * self._scale), noise=tiles.noise * self._scale))
