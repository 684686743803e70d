"""A surface as a table of a model file, where its own keys and its shape's stand side by side."""

from collections.abc import Mapping
from typing import Any

from enclosure.errors import KeyedError, suggestion
from enclosure.geometry.mesh import Mesh
from enclosure.geometry.revolved import Cone, Cylinder, Disc, Paraboloid, Sphere
from enclosure.geometry.sections import Arc, Segment
from enclosure.geometry.shapes import Box, Polygon, Primitive, Rectangle, Shape
from enclosure.model.surface import Surface
from enclosure.values import check_keys, complaint

SHAPES: dict[str, type[Shape]] = {
    shape.__name__.lower(): shape
    for shape in (Rectangle, Polygon, Disc, Cylinder, Cone, Sphere, Paraboloid, Box, Mesh, Segment, Arc)
}
_OWN_KEYS = [key for key in Surface._keys() if key != "name"]


def surface_table(surface: Surface) -> dict[str, Any]:
    """The shape stays whole, so that a mesh is not read again unless one of its keys changes."""
    return {key: getattr(surface, key) for key in _OWN_KEYS if key not in surface._implied}


def _shape_class(shape: Any) -> type[Shape]:
    if isinstance(shape, Shape):
        return type(shape)
    if shape is None:
        raise KeyedError("shape", f"is missing. Choose from: {', '.join(SHAPES)}.")
    if not isinstance(shape, str) or shape.strip().lower() not in SHAPES:
        raise KeyedError("shape", f"is {shape!r}, which is not a known shape. {suggestion(shape, SHAPES)}")
    return SHAPES[shape.strip().lower()]


def surface_from_table(name: str, table: Any) -> Surface:
    if not isinstance(table, Mapping):
        raise complaint(f"is {table!r}, but must be a table with a shape and its keys.")
    own = {key: value for key, value in table.items() if key in _OWN_KEYS}
    geometry = {key: value for key, value in table.items() if key not in own}
    if "shape" not in own:
        check_keys(table, sorted({key for shape in SHAPES.values() for key in shape._keys()} | set(_OWN_KEYS)))
    shape = own.get("shape")
    if geometry or not isinstance(shape, Shape | None):  # without either, the user supplies the view factors
        kind = _shape_class(shape)
        if "cut" in table and not issubclass(kind, Primitive):
            remedy = "Make the hole in its file." if issubclass(kind, Mesh) else "Draw the pieces that are left."
            raise KeyedError("cut", f"is for the primitives in three dimensions, not for {kind.__name__}. {remedy}")
        check_keys(table, kind._keys() + _OWN_KEYS)
        merged = (shape._table() if isinstance(shape, Shape) else {}) | geometry
        own["shape"] = kind._from_table({key: value for key, value in merged.items() if value is not None})
    return Surface._from_table({"name": name, **own})
