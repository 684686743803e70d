"""``orient`` on meshes. Which way a mesh should face depends on all the shapes around it, so the model settles it."""

import copy
import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, TypeVar

from enclosure.arrays import Flags
from enclosure.geometry.facets import Tiles
from enclosure.geometry.mesh import Mesh
from enclosure.geometry.tessellate import tessellate
from enclosure.model.layout import LATEST_PATCHES
from enclosure.model.surface import Surface

Record = TypeVar("Record")


@dataclass(frozen=True)
class _Surroundings:
    """Compared by content, so that a change of emissivity traces no rays."""

    digest: bytes
    modes: tuple[str | None, ...]
    two_sided: tuple[bool, ...]
    tiles: list[Tiles] = field(compare=False)


@lru_cache(maxsize=2)
def _to_turn(scene: _Surroundings) -> list[Flags]:
    from enclosure.geometry.orient import facets_to_turn  # loads the compiler

    return facets_to_turn(scene.tiles, scene.modes, scene.two_sided)


def _mode(surface: Surface) -> str | None:
    return surface.shape.orient if isinstance(surface.shape, Mesh) else None


def _with(record: Record, key: str, value: Any) -> Record:
    """Return a copy that is not checked, or read from its file, again."""
    changed = copy.copy(record)
    vars(changed).pop(LATEST_PATCHES, None)
    object.__setattr__(changed, key, value)
    return changed


def _scene(surfaces: Sequence[Surface]) -> _Surroundings:
    patches = []
    modes = []
    two_sided = []
    for surface in surfaces:
        if surface.shape is not None and surface.shape._DIMENSIONS == 3:
            for index, name in enumerate(surface.shape._part_names() or ("",)):
                patches.append(surface.shape._patch(index, None))
                modes.append(_mode(surface))
                part = surface._part(name)
                two_sided.append(surface._back_of(part, surface._optics(part)) is not None)
    tiles = tessellate(patches, 4)
    digest = hashlib.sha256()
    for each in tiles:
        for array in each.polygons.points, each.polygons.starts:
            digest.update(array.tobytes())
    return _Surroundings(digest.digest(), tuple(modes), tuple(two_sided), tiles)


def oriented(surfaces: Sequence[Surface]) -> Sequence[Surface]:
    """Return the surfaces, with the facets of each mesh that has ``orient`` turned as it asks."""
    if not any(map(_mode, surfaces)):
        return surfaces
    scene = _scene(surfaces)
    turns = (turn for turn, mode in zip(_to_turn(scene), scene.modes, strict=True) if mode)
    result = []
    for surface in surfaces:
        if isinstance(mesh := surface.shape, Mesh) and mesh.orient:
            data = mesh._data.turned([next(turns) for _ in mesh._data.groups])
            surface = _with(surface, "shape", _with(mesh, "_data", data))
        result.append(surface)
    return result
