"""The mesh shape, which scales, places and zones the facets that ``mesh_data.py`` prepares."""

import os
from collections.abc import Mapping
from dataclasses import KW_ONLY, field, replace
from pathlib import Path
from typing import Annotated, Any

from enclosure.errors import KeyedError, under
from enclosure.geometry.facets import Tiles
from enclosure.geometry.mesh_data import MeshData, prepare
from enclosure.geometry.readers import read_mesh
from enclosure.geometry.readers.objects import read_trimesh
from enclosure.geometry.readers.step import CHORD_TOL
from enclosure.geometry.shapes import Shape
from enclosure.geometry.zoning import Zones, cluster, is_grid
from enclosure.inputs import Converted, default
from enclosure.sources import carry, recording
from enclosure.values import Named, OptionalNumber, Value, complaint, number, optional, record

_IN_ANY_CASE = ("m", "mm", "cm", "in", "ft", "mil", "mils", "thou")  # CAD programs write these in capitals too
_FINEST_CHORD = 1e-5
_COARSEST_CHORD = 0.1


def metres_per(units: Any) -> float:
    """Return the length in metres of a unit that is given by its name."""
    try:
        word = units.strip()
        if word.isupper() and word.lower() in _IN_ANY_CASE:
            word = word.lower()
        return number(f"1 {word}", "m")
    except (KeyedError, TypeError):
        raise complaint(f"is {units!r}, which is not a unit of length. Write, for example, 'mm'.") from None


def _orient(value: Any) -> str:
    if not isinstance(value, str) or value.strip().lower() not in ("cavity", "outward"):
        raise complaint(f"is {value!r}, but must be 'cavity' (face the enclosed gap) or 'outward' (face space).")
    return value.strip().lower()


def chord_tolerance(value: Any) -> float:
    """Check a value of ``chord_tol``."""
    result = number(value)
    if not _FINEST_CHORD <= result <= _COARSEST_CHORD:
        raise complaint(
            f"is {result:g}, but must be a share of a face's size, from {_FINEST_CHORD:g} to {_COARSEST_CHORD:g}."
        )
    return result


def _source(value: Any) -> Path | MeshData:
    """Convert ``file``. A trimesh object is read now, and a path only once ``chord_tol`` is known."""
    if isinstance(value, str | os.PathLike):
        return Path(value)
    return value if isinstance(value, MeshData) else prepare(read_trimesh(value))


@record()
class Mesh(Shape):
    r"""Flat facets from a mesh file, a CAD file or trimesh. Each named group of facets is a part.

    Parameters
    ----------
    file : str, path, trimesh.Trimesh or trimesh.Scene
        The source of the facets. A file is read at once, in the format that its suffix names.
    units : str, optional
        The unit of length of the coordinates, such as ``"mm"``. By default it is the one that the source states, or
        metres if it states none.
    orient : {"cavity", "outward"}, optional
        ``"cavity"`` turns every shell toward the gap that the model's shapes enclose, and ``"outward"`` turns it toward
        space. By default a facet's front is the side from which its corners run counter-clockwise.
    chord_tol : float, optional
        How finely a STEP file is tessellated: the gap between a facet and the true face, as a share of the size of that
        face or edge [-]. It is from 1e-5 to 0.1. The default is 0.001, which gives a sphere about 10 000 facets.
    inward : bool, default False
        True turns the front round, so that the other side radiates. It cannot go with ``orient``.
    transform : Transform, dict or array_like of shape (4, 4), optional
        A rigid motion that is applied to the finished shape. By default the shape stays where it is drawn.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("plate.obj").write_text("v 0 0 0\nv 200 0 0\nv 0 100 0\nf 1 2 3\n")
    >>> plate = enc.Surface("plate", enc.Mesh("plate.obj", units="mm"))
    >>> round(enc.check(enc.Model([plate]), tol=0.01).area, 6)
    0.01
    """

    # Any stands for the classes of trimesh too, which is slow to import.
    file: Annotated[Converted[Any, Path | MeshData], _source]
    units: Annotated[str | None, optional(str)] = None
    _: KW_ONLY
    orient: Annotated[str | None, optional(_orient)] = None
    chord_tol: Annotated[OptionalNumber, optional(chord_tolerance)] = default(None)
    _data: MeshData = field(init=False, repr=False, compare=False)
    _scale: float = field(init=False, repr=False, compare=False)

    def _check(self) -> None:
        """Read the file, and find the scale of its coordinates."""
        if self.orient and self.inward:
            raise KeyedError("inward", "cannot go with orient, which decides the front by itself. Keep one.")
        with under("file"), recording() as files:
            data = prepare(read_mesh(self.file, self.chord_tol)) if isinstance(self.file, Path) else self.file
        carry(self, files)
        with under("chord_tol"):
            if data.chord_tol is None and self.chord_tol is not None:
                raise complaint(f"is for STEP files, but {data.source} holds facets already. Remove it.")
            wanted = self.chord_tol or CHORD_TOL
            if data.chord_tol not in (None, wanted):
                data = data.tessellated(wanted)
        with under("units"):
            object.__setattr__(self, "_scale", metres_per(self.units or data.units or "m"))
        object.__setattr__(self, "_data", data)

    def _part_names(self) -> tuple[str, ...]:
        return tuple(group.name for group in self._data.groups if group.name)

    def _by_own_names(self, parts: Mapping[str, Value]) -> Named[Value]:
        """Return a table of parts with each alias replaced by the part's own name."""
        renamed: dict[str, Value] = {}
        for key, part in parts.items():
            group = self._data.by_name.get(key)
            own = group.name if group and group.name else key
            if own in renamed:
                raise KeyedError(f"parts.{key}", f"is given under both its names, '{own}' and another. Keep one.")
            renamed[own] = part
        return Named(renamed)

    def _finish(self, part: str) -> Mapping[str, Any]:
        """Return the optical keys that the file gives a part."""
        group = self._data.by_name.get(part)
        return group.finish if group else {}

    def _check_zones(self, zones: Zones) -> None:
        if is_grid(zones):
            raise complaint("is a grid, which a mesh cannot follow. Give a count, or 'facets'.")

    def _obstructs(self, part: int) -> bool:
        return bool(self._data.groups[part].stated.get("obstruction"))

    def _notes(self, part: int) -> list[str]:
        return [flaw.note() for flaw in self._data.groups[part].flaws]

    def _patch(self, part: int, zones: Zones) -> Tiles:
        tiles = self._data.groups[part].tiles
        if isinstance(zones, int):
            tiles = cluster(tiles, zones)
        in_metres = tiles.moved(tiles.polygons.points * self._scale)
        return self._placed(replace(in_metres, noise=tiles.noise * self._scale))
