"""The key ``cut``: the shapes that may be cutters, and the solids that they stand for."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from enclosure.arrays import unit
from enclosure.errors import KeyedError, suggestion, under
from enclosure.geometry.planar import plane_axes
from enclosure.geometry.revolved import Cone, Cylinder, Sphere
from enclosure.geometry.shapes import Box, Primitive, Shape
from enclosure.geometry.solids import Solid
from enclosure.values import brief, complaint, is_sequence

_CUTTERS: dict[str, type[Primitive]] = {"box": Box, "cylinder": Cylinder, "cone": Cone, "sphere": Sphere}
_ROOM = 1.01  # the local box of a round solid is this much wider than it, so that only its wall decides


def _kind(table: Mapping[str, Any]) -> type[Primitive]:
    name = table.get("shape")
    if name is None and {"cut", "inward"} <= table.keys():  # a dotted key has opened a cutter into its own keys
        return min(_CUTTERS.values(), key=lambda kind: len(table.keys() ^ set(kind._keys())))
    if name is None:
        raise KeyedError("shape", f"is missing. Choose from: {', '.join(_CUTTERS)}.")
    if not isinstance(name, str) or name.strip().lower() not in _CUTTERS:
        raise KeyedError("shape", f"is {brief(name)}, which is not a solid. {suggestion(name, _CUTTERS)}")
    return _CUTTERS[name.strip().lower()]


def _check_solid(cutter: Primitive) -> None:
    """Refuse the keys that have no meaning on a solid."""
    if cutter.inward:
        raise KeyedError("inward", "has no meaning on a cutter, which removes what is inside it. Remove it.")
    if cutter.cut:
        raise KeyedError("cut", "cannot be on a cutter. List all the cutters on the shape that they cut.")
    if isinstance(cutter, Cylinder | Cone | Sphere) and np.ptp(cutter.azimuth_deg) < 360 - 1e-9:
        raise KeyedError("azimuth_deg", "makes a sector, but a cutter must be a whole solid. Remove it.")
    if isinstance(cutter, Sphere) and cutter.polar_deg != (0, 180):
        raise KeyedError("polar_deg", "makes a cap or band, but a cutter must be a whole solid. Remove it.")


def _cutter(value: Any) -> Primitive:
    if isinstance(value, Mapping):
        value = _kind(value)._from_table({key: each for key, each in value.items() if key != "shape"})
    if not isinstance(value, Box | Cylinder | Cone | Sphere):
        given = f"a {type(value).__name__}" if isinstance(value, Shape) else brief(value)
        raise complaint(f"is {given}, but must be a box, cylinder, cone or sphere.")
    _check_solid(value)
    return value


def as_cutters(value: Any) -> tuple[Primitive, ...]:
    """Convert a list of shapes, or of tables of their keys. A single one need not be in a list."""
    cutters = []
    for index, item in enumerate(value if is_sequence(value) else [value]):
        with under(str(index)):
            cutters.append(_cutter(item))
    return tuple(cutters)


def _round_solid(cutter: Cylinder | Cone | Sphere) -> Solid:
    axis = unit(np.array(cutter.axis))
    frame = np.vstack([plane_axes(axis), axis])
    origin = np.array(cutter.origin)
    if isinstance(cutter, Sphere):
        reach = np.full(3, _ROOM * cutter.radius)
        return Solid(origin, frame, -reach, reach, (cutter.radius**2, 0.0, -1.0))
    top_radius = cutter.top_radius if isinstance(cutter, Cone) else cutter.radius
    flare = (top_radius - cutter.radius) / cutter.height
    width = _ROOM * max(cutter.radius, top_radius)
    low = np.array([-width, -width, 0.0])
    high = np.array([width, width, cutter.height])
    return Solid(origin, frame, low, high, (cutter.radius**2, 2 * cutter.radius * flare, flare**2))


def solid_of(cutter: Primitive) -> Solid:
    """Return a cutter's solid, in the coordinates of the shape that it cuts."""
    if isinstance(cutter, Box):
        solid = Solid(np.array(cutter.origin), np.eye(3), np.zeros(3), np.array(cutter.size))
    else:
        assert isinstance(cutter, Cylinder | Cone | Sphere)
        solid = _round_solid(cutter)
    return solid.moved(*cutter._motion())
