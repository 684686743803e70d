"""What all shapes share, and the flat primitives."""

from collections.abc import Sequence
from dataclasses import field
from functools import cached_property
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Protocol

import numpy as np

from enclosure.arrays import Floats, lengths
from enclosure.errors import KeyedError, under
from enclosure.geometry.facets import Tiles, clean
from enclosure.geometry.polygons import Polygons
from enclosure.geometry.solids import Solid
from enclosure.geometry.transform import Motion, rotation_and_shift
from enclosure.geometry.zoning import Zones, clipped_grid, cluster, is_grid, quad_grid, squarest_grid
from enclosure.inputs import Converted, Keys, Numbers, Rows, Scalar, default
from enclosure.values import (
    Checked,
    Direction,
    Flag,
    Triple,
    Vector,
    complaint,
    is_sequence,
    numbers_of,
    record,
    size,
    vector,
)

if TYPE_CHECKING:
    from enclosure.geometry.revolved import CurvedPatch


class Patch(Protocol):
    """One part of a shape, in its place and divided into zones."""

    @property
    def areas(self) -> Floats:
        """The true area of each zone."""

    @property
    def cuts(self) -> tuple[Solid, ...]:
        """The solids that were cut out of it, in world coordinates."""

    def flipped(self) -> "Patch":
        """Return the same zones, facing the other way."""


@record(kw_only=True)
class Shape(Checked):
    """The base of all shapes. ``inward`` turns the front round; ``transform`` moves the shape rigidly."""

    inward: Flag = default(False)
    transform: Motion = default(None)

    _DIMENSIONS: ClassVar[int] = 3

    def _part_names(self) -> tuple[str, ...]:
        """Return the names of the parts. A shape that is all one part has none."""
        return ()

    def _part_area(self, part: int) -> float:
        """Return the area of one part [m^2]."""
        return float(self._patch(part, 1).areas.sum())

    def _check_zones(self, zones: Zones) -> None:
        """Refuse a form of ``zones`` that this shape cannot follow."""

    def _obstructs(self, part: int) -> bool:
        """Tell whether the shape's file marks this part as one that only blocks."""
        return False

    def _notes(self, part: int) -> list[str]:
        """Say what had to be dropped or split in this part, in words that follow its name."""
        return []

    def _patch(self, part: int, zones: Zones) -> Patch:
        """Put one part in its place, and divide it into zones."""
        raise NotImplementedError

    def _u_axis(self, part: int) -> Floats:
        """Return the direction of u in a flat part's grid, before ``transform``. It is 0 if there is no such grid."""
        return np.zeros(3)

    def _motion(self) -> tuple[Floats, Floats]:
        """Return the rotation matrix and the shift of the shape's ``transform``."""
        if self.transform is None:
            return np.eye(3), np.zeros(3)
        return rotation_and_shift(self.transform)

    def _placed(self, tiles: Tiles) -> Tiles:
        """Apply ``transform`` and ``inward`` to facets that are in the shape's own coordinates."""
        if self.transform is not None:
            rotation, shift = self._motion()
            tiles = tiles.moved(tiles.polygons.points @ rotation.T + shift)
        return tiles.flipped() if self.inward else tiles


def _cutters(value: Any) -> tuple["Primitive", ...]:
    if value is None or (is_sequence(value) and not len(value)):
        return ()
    from enclosure.geometry.cutters import as_cutters  # which imports the shapes

    return as_cutters(value)


@record(kw_only=True)
class Primitive(Shape):
    """The base of the shapes that can be ``cut``."""

    cut: Annotated[Converted[Sequence[Shape | Keys] | None, tuple["Primitive", ...]], _cutters] = default(())

    _PARTS: ClassVar[tuple[str, ...]] = ()  # the names of the parts before the cut

    @cached_property
    def _solids(self) -> tuple[Solid, ...]:
        """The cutters, in world coordinates."""
        from enclosure.geometry.cutters import solid_of  # which imports the shapes

        return tuple(solid_of(cutter).moved(*self._motion()) for cutter in self.cut)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.cut:
            with under(self._label()):
                self._check_cut()

    def _check_cut(self) -> None:
        """Refuse a cut that removes everything, and a cutter that removes nothing."""
        if not any(len(patch.areas) for patch in self._cut_parts):
            raise KeyedError("cut", "removes the whole shape. Make the cutters smaller, or remove the surface.")
        cutting = np.any([patch.remains.cutting for patch in self._cut_parts if patch.remains], axis=0)
        if not np.all(cutting):
            raise KeyedError(
                f"cut.{np.argmin(cutting)}",
                "removes nothing. Let it reach through the surface. Its place is in the shape's own coordinates, "
                "before the shape's transform.",
            )

    def _whole(self, part: int, zones: Zones) -> "Tiles | CurvedPatch":
        """Put one part in its place, and divide it into zones, as if there were no cut."""
        raise NotImplementedError

    @cached_property
    def _cut_parts(self) -> "list[Tiles | CurvedPatch]":
        """Each part as one zone, including those of which nothing is left."""
        return [self._whole(part, None).without(self._solids) for part in range(len(self._PARTS) or 1)]

    @cached_property
    def _parts_left(self) -> list[int]:
        return [part for part in range(len(self._PARTS) or 1) if not self.cut or len(self._cut_parts[part].areas)]

    def _part_names(self) -> tuple[str, ...]:
        return tuple(self._PARTS[part] for part in self._parts_left) if self._PARTS else ()

    def _patch(self, part: int, zones: Zones) -> "Tiles | CurvedPatch":
        if not self.cut:
            return self._whole(part, zones)
        part = self._parts_left[part]
        as_one = self._cut_parts[part]
        if not (as_one.remains and as_one.remains.cutting.any()):
            return self._whole(part, zones)
        return as_one if zones in (None, 1, (1, 1)) else self._whole(part, zones).without(self._solids)


def _gridded(corners: Floats, zones: Zones) -> Tiles:
    """Divide a convex quadrilateral into a grid of zones."""
    if isinstance(zones, int):
        length_u, length_v = lengths(corners[[1, 3]] - corners[0])
        zones = squarest_grid(zones, length_u, length_v)
    return quad_grid(corners, zones if is_grid(zones) else (1, 1))


def _parallelogram(origin: Floats, u: Floats, v: Floats) -> Floats:
    return np.array([origin, origin + u, origin + u + v, origin + v])


@record()
class Rectangle(Primitive):
    """A rectangle or parallelogram. Its front faces along the cross product of ``u`` and ``v``.

    Parameters
    ----------
    origin : array_like of shape (3,), default (0, 0, 0)
        One corner [m].
    u, v : array_like of shape (3,)
        The two edges that start at that corner [m]. Both are required.
    inward : bool, default False
        True turns the front round, so that the other side radiates.
    transform : Transform, dict or array_like of shape (4, 4), optional
        A rigid motion that is applied to the finished shape. By default the shape stays where it is drawn.
    cut : list of Box, Cylinder, Cone, Sphere or dict, optional
        Solids, in the shape's own coordinates, whose inside is removed from it. By default the shape is whole.

    Examples
    --------
    >>> floor = enc.Rectangle(u=(2, 0, 0), v=(0, "500 mm", 0))
    >>> floor.v
    (0.0, 0.5, 0.0)
    """

    origin: Vector = default((0.0, 0.0, 0.0))
    u: Direction = default(None)  # The edges are required, but stand after an argument that has a default.
    v: Direction = default(None)

    def _check(self) -> None:
        if np.linalg.norm(np.cross(self.u, self.v)) <= 1e-12 * np.linalg.norm(self.u) * np.linalg.norm(self.v):
            raise KeyedError("v", "is parallel to u, which leaves no area. Give two different edges.")

    def _u_axis(self, part: int) -> Floats:
        return np.array(self.u)

    def _whole(self, part: int, zones: Zones) -> Tiles:
        corners = _parallelogram(np.array(self.origin), np.array(self.u), np.array(self.v))
        return self._placed(_gridded(corners, zones))


def _vertices(value: Any) -> tuple[Triple, ...]:
    if not is_sequence(value) or len(value) < 3:
        raise complaint("needs a list of three or more points [x, y, z].")
    return tuple(vector(point) for point in value)


@record()
class Polygon(Primitive):
    """A flat polygon, convex or not. Its front is the side from which the vertices run counter-clockwise.

    Parameters
    ----------
    vertices : array_like of shape (n, 3)
        Three or more corners, in order round the rim [m]. A polygon that is not flat is split into triangles, and the
        model warns of it.
    inward : bool, default False
        True turns the front round, so that the other side radiates.
    transform : Transform, dict or array_like of shape (4, 4), optional
        A rigid motion that is applied to the finished shape. By default the shape stays where it is drawn.
    cut : list of Box, Cylinder, Cone, Sphere or dict, optional
        Solids, in the shape's own coordinates, whose inside is removed from it. By default the shape is whole.

    Examples
    --------
    >>> gable = enc.Polygon([(0, 0, 0), (4, 0, 0), (2, 0, "150 cm")])
    >>> gable.vertices[2]
    (2.0, 0.0, 1.5)
    """

    vertices: Annotated[Converted[Rows, tuple[Triple, ...]], _vertices]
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

    def _notes(self, part: int) -> list[str]:
        return ["is not planar, and was split into triangles"] if self._warped else []

    def _u_axis(self, part: int) -> Floats:
        corners = np.array(self.vertices)
        first_edge: Floats = next(edge for edge in corners - corners[0] if edge.any())
        return first_edge

    def _whole(self, part: int, zones: Zones) -> Tiles:
        tiles = self._tiles
        is_quadrilateral = len(tiles.polygons) == 1 and len(tiles.polygons.points) == 4
        if is_quadrilateral and tiles.polygons.bulges.min() > 0:
            tiles = _gridded(tiles.polygons[0], zones)
        elif is_grid(zones):
            tiles = clipped_grid(tiles, self._u_axis(part), zones)
        elif isinstance(zones, int):
            tiles = cluster(tiles, zones)
        return self._placed(tiles)


def _sizes(value: Any) -> Triple:
    """Convert three lengths, or the one length of a cube."""
    x, y, z = map(size, numbers_of(value, 3, "m") if is_sequence(value) else [value] * 3)
    return x, y, z


@record()
class Box(Primitive):
    """A box whose edges lie along the axes. Its front is the outside.

    Its six faces are the parts ``xm``, ``xp``, ``ym``, ``yp``, ``zm`` and ``zp``. The face ``xm`` is at the least x,
    ``xp`` at the greatest, and so on.

    Parameters
    ----------
    size : float, str or array_like of shape (3,)
        The lengths along x, y and z [m]. One length makes a cube.
    origin : array_like of shape (3,), default (0, 0, 0)
        The corner with the least x, y and z [m].
    inward : bool, default False
        True turns the front round, so that the other side radiates.
    transform : Transform, dict or array_like of shape (4, 4), optional
        A rigid motion that is applied to the finished shape. By default the shape stays where it is drawn.
    cut : list of Box, Cylinder, Cone, Sphere or dict, optional
        Solids, in the shape's own coordinates, whose inside is removed from it. By default the shape is whole.

    Examples
    --------
    >>> oven = enc.Box("50 cm", inward=True)
    >>> oven.size
    (0.5, 0.5, 0.5)
    """

    size: Annotated[Converted[Scalar | Numbers, Triple], _sizes]
    origin: Vector = default((0.0, 0.0, 0.0))

    _PARTS = ("xm", "xp", "ym", "yp", "zm", "zp")

    def _u_axis(self, part: int) -> Floats:
        return np.roll([0.0, 1.0, 0.0], self._parts_left[part] // 2)

    def _whole(self, part: int, zones: Zones) -> Tiles:
        axis, upper = divmod(part, 2)
        edges = np.diag(self.size)
        corner = np.array(self.origin) + upper * edges[axis]
        face = _parallelogram(corner, edges[(axis + 1) % 3], edges[(axis + 2) % 3])
        tiles = _gridded(face, zones)
        return self._placed(tiles if upper else tiles.flipped())
