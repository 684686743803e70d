"""What all shapes share, and the flat primitives."""

from dataclasses import dataclass, field
from typing import Annotated, Any, ClassVar, Protocol, cast

import numpy as np

from enclosure.arrays import Floats, lengths
from enclosure.errors import KeyedError
from enclosure.geometry.facets import Tiles, clean
from enclosure.geometry.polygons import Polygons
from enclosure.geometry.transform import Matrix, Transform, as_motion, rotation_and_shift
from enclosure.geometry.zoning import Zones, clipped_grid, cluster, quad_grid, squarest_grid
from enclosure.values import Checked, Direction, Flag, Triple, Vector, complaint, is_sequence, numbers_of, size, vector


class Patch(Protocol):
    """One part of a shape, in its place and divided into zones."""

    @property
    def areas(self) -> Floats:
        """The true area of each zone."""

    def flipped(self) -> "Patch":
        """The same zones, facing the other way."""


@dataclass(frozen=True, kw_only=True)
class Shape(Checked):
    """The base of all shapes. ``inward`` turns the front round; ``transform`` moves the shape rigidly."""

    inward: Flag = False
    transform: Annotated[Transform | Matrix | None, as_motion] = None

    _DIMENSIONS: ClassVar[int] = 3

    def _part_names(self) -> tuple[str, ...]:
        """Empty for a shape that is all one part."""
        return ()

    def _part_area(self, part: int) -> float:
        return float(self._patch(part, 1).areas.sum())

    def _check_zones(self, zones: Zones) -> None:
        """Refuse a form of ``zones`` that this shape cannot follow."""

    def _obstructs(self, part: int) -> bool:
        """Whether the shape's file marks this part as one that only blocks."""
        return False

    def _notes(self, part: int) -> list[str]:
        """What had to be dropped or split."""
        return []

    def _patch(self, part: int, zones: Zones) -> Patch:
        raise NotImplementedError

    def _motion(self) -> tuple[Floats, Floats]:
        return (np.eye(3), np.zeros(3)) if self.transform is None else rotation_and_shift(self.transform)

    def _placed(self, tiles: Tiles) -> Tiles:
        if self.transform is not None:
            rotation, shift = self._motion()
            tiles = tiles.moved(tiles.polygons.points @ rotation.T + shift)
        return tiles.flipped() if self.inward else tiles


def _gridded(corners: Floats, zones: Zones) -> Tiles:
    if isinstance(zones, int):
        zones = squarest_grid(zones, *lengths(corners[[1, 3]] - corners[0]))
    return quad_grid(corners, *(zones if isinstance(zones, tuple) else (1, 1)))


def _parallelogram(origin: Floats, u: Floats, v: Floats) -> Floats:
    return np.array([origin, origin + u, origin + u + v, origin + v])


@dataclass(frozen=True)
class Rectangle(Shape):
    """The parallelogram with a corner at ``origin`` and the edges ``u`` and ``v`` (m). It faces along u x v."""

    origin: Vector = (0.0, 0.0, 0.0)
    u: Direction = field(default=cast(Triple, None))  # required, but after origin
    v: Direction = field(default=cast(Triple, None))

    def _check(self) -> None:
        if np.linalg.norm(np.cross(self.u, self.v)) <= 1e-12 * np.linalg.norm(self.u) * np.linalg.norm(self.v):
            raise KeyedError("v", "is parallel to u, which leaves no area. Give two different edges.")

    def _patch(self, part: int, zones: Zones) -> Tiles:
        return self._placed(_gridded(_parallelogram(*np.array([self.origin, self.u, self.v])), zones))


def _vertices(value: Any) -> tuple[Triple, ...]:
    if not is_sequence(value) or len(value) < 3:
        raise complaint("needs a list of three or more points [x, y, z].")
    return tuple(vector(point) for point in value)


@dataclass(frozen=True)
class Polygon(Shape):
    """A polygon, convex or not. Its front is the side from which the ``vertices`` (m) run counter-clockwise."""

    vertices: Annotated[tuple[Triple, ...], _vertices]
    _tiles: Tiles = field(init=False, repr=False, compare=False)
    _warped: bool = field(init=False, repr=False, compare=False)

    def _check(self) -> None:
        pieces, facet, faults = clean(Polygons.of([np.array(self.vertices)]), np.zeros(1, np.int64), 0.0)
        if faults.crossed[0]:
            raise KeyedError("vertices", "form an outline that crosses itself. List them in order around the rim.")
        if not len(pieces):
            raise KeyedError("vertices", "lie on one line, which leaves no area.")
        object.__setattr__(self, "_tiles", Tiles(pieces, facet))
        object.__setattr__(self, "_warped", bool(faults.warped[0]))

    def _obstructs(self, part: int) -> bool:
        """Whether the shape's file marks this part as one that only blocks."""
        return False

    def _notes(self, part: int) -> list[str]:
        return ["is not planar, and was split into triangles"] if self._warped else []

    def _patch(self, part: int, zones: Zones) -> Tiles:
        tiles = self._tiles
        if len(tiles.polygons) == 1 and len(tiles.polygons.points) == 4 and tiles.polygons.bulges.min() > 0:
            tiles = _gridded(tiles.polygons[0], zones)
        elif isinstance(zones, tuple):
            corners = np.array(self.vertices)
            tiles = clipped_grid(tiles, next(edge for edge in corners - corners[0] if edge.any()), *zones)
        elif isinstance(zones, int):
            tiles = cluster(tiles, zones)
        return self._placed(tiles)


def _sizes(value: Any) -> Triple:
    x, y, z = map(size, numbers_of(value, 3, "m") if is_sequence(value) else [value] * 3)
    return x, y, z


@dataclass(frozen=True)
class Box(Shape):
    """A box of ``size`` (m) with its lowest corner at ``origin``, facing out. Its parts are xm, xp, ym, yp, zm, zp."""

    size: Annotated[Triple, _sizes]
    origin: Vector = (0.0, 0.0, 0.0)

    def _part_names(self) -> tuple[str, ...]:
        return ("xm", "xp", "ym", "yp", "zm", "zp")

    def _patch(self, part: int, zones: Zones) -> Tiles:
        axis, upper = divmod(part, 2)
        edges = np.diag(self.size)
        face = _parallelogram(np.array(self.origin) + upper * edges[axis], edges[(axis + 1) % 3], edges[(axis + 2) % 3])
        tiles = _gridded(face, zones)
        return self._placed(tiles if upper else tiles.flipped())
