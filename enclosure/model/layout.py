"""A model flattened into sides, each with its zones, and the bodies that tie sides to a thermal condition."""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from enclosure.errors import ModelError
from enclosure.geometry.sections import Chain
from enclosure.geometry.shapes import Patch, Shape
from enclosure.geometry.tessellate import tessellate
from enclosure.geometry.zoning import Zones, share_out
from enclosure.model.surface import Back, Part, Surface


class Body(NamedTuple):
    """What shares one thermal condition: a surface, or a part that has its own."""

    name: str
    temperature: float | None
    power: float | None
    heat_flux: float | None
    isothermal: bool


@dataclass(frozen=True, eq=False)
class Side:
    """The front or back of a surface or part: one of the surfaces of a result."""

    name: str
    owner: str  # the model's surface
    emissivity: float
    body: Body
    shape: Shape | None
    part: int
    zones: Zones
    front: "Side | None" = None  # set on a back
    obstruction: bool = False

    @cached_property
    def patch(self) -> Patch:
        if self.front is not None:
            return self.front.patch.flipped()
        if self.shape is None:
            raise ModelError(
                f"surfaces.{self.owner} has no shape, so its view factors cannot be computed. Give it one, or pass "
                "solve the factors from ViewFactors.from_matrix."
            )
        return self.shape._patch(self.part, self.zones)


def _part_zones(surface: Surface, parts: Sequence[Part]) -> list[Zones]:
    zones = [surface.zones if part.zones is None else part.zones for part in parts]
    sharing = [index for index, part in enumerate(parts) if part.zones is None]
    if isinstance(surface.zones, int) and surface.shape is not None and len(sharing) > 1:
        shares = share_out(surface.zones, np.array([surface.shape._part_area(index) for index in sharing]))
        for index, share in zip(sharing, shares.tolist(), strict=True):
            zones[index] = share
    return zones


def _body(name: str, surface: Surface, part: Part) -> Body:
    if not part._stands_alone():
        return Body(surface.name, surface.temperature, surface.power, surface.heat_flux, surface.isothermal)
    isothermal = surface.isothermal if part.isothermal is None else part.isothermal
    if part._conditions():
        return Body(name, part.temperature, part.power, part.heat_flux, isothermal)
    return Body(name, surface.temperature, None, surface.heat_flux, isothermal)


def sides_of(surface: Surface) -> Iterator[Side]:
    """Each part in turn, followed by its back."""
    names = (surface.shape._part_names() if surface.shape else ()) or ("",)
    parts = [surface._part(name) for name in names]
    for index, (name, part, zones) in enumerate(zip(names, parts, _part_zones(surface, parts), strict=True)):
        name = f"{surface.name}.{name}" if name else surface.name
        emissivity = surface.emissivity if part.emissivity is None else part.emissivity
        body = _body(name, surface, part)
        if surface.obstruction or (surface.shape is not None and surface.shape._obstructs(index)):
            yield Side(name, surface.name, emissivity, body, surface.shape, index, 1, obstruction=True)
            continue
        yield (front := Side(name, surface.name, emissivity, body, surface.shape, index, zones))
        if isinstance(back := surface.back if part.back is None else part.back, Back):
            emissivity = emissivity if back.emissivity is None else back.emissivity
            yield Side(f"{name}.back", surface.name, emissivity, body, surface.shape, index, zones, front)


def groups_of(sides: Sequence[Side]) -> dict[str, list[int]]:
    """The names that stand for several sides: all the fronts of a surface with parts, and all their backs."""
    groups: dict[str, list[int]] = {}
    for index, side in enumerate(sides):
        groups.setdefault(side.owner if side.front is None else f"{side.owner}.back", []).append(index)
    names = {side.name for side in sides}
    return {name: members for name, members in groups.items() if name not in names}


def fingerprint(sides: Sequence[Side]) -> str:
    """Changes with the names, geometry and zones, and with nothing else."""
    digest = hashlib.sha256()
    patches = [side.patch for side in sides]
    if chains := [patch for patch in patches if isinstance(patch, Chain)]:
        shapes = [(chain.points, np.append(chain.centre, chain.faces_left)) for chain in chains]
    else:
        shapes = [
            (each.polygons.points, np.append(each.polygons.starts, each.label)) for each in tessellate(patches, 1)
        ]
    for side, (points, structure) in zip(sides, shapes, strict=True):
        digest.update(repr((side.name, len(points))).encode())
        for array in points + 0.0, structure, side.patch.areas:
            digest.update(array.tobytes())
    return digest.hexdigest()
