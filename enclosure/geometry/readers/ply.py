"""PLY, as text or binary. Faces keep their corners, and a property such as ``material_index`` groups them."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from enclosure.arrays import Ints, ranges
from enclosure.errors import ModelError
from enclosure.geometry.readers.cells import POLYGON, MeshCells, labels_from, surface_of
from enclosure.geometry.readers.cursor import Cursor, NumberRun
from enclosure.geometry.readers.raw import RawMesh, check_count, report_skipped

_TYPES = {"char": "i1", "uchar": "u1", "short": "i2", "ushort": "u2", "int": "i4", "uint": "u4"}
_TYPES |= {"float": "f4", "double": "f8", "float32": "f4", "float64": "f8"}
_TYPES |= {f"{kind}{8 * size}": f"{kind[0]}{size}" for kind in ("int", "uint") for size in (1, 2, 4, 8)}


class _Property(NamedTuple):
    name: str
    kind: str
    counter: str = ""  # of a list: the type of its length


class _Element(NamedTuple):
    name: str
    rows: int
    properties: list[_Property]


class _PlyColumn(NamedTuple):
    at: Ints  # where each row's values start
    counts: Ints
    kind: str


def _header(cursor: Cursor) -> list[_Element]:
    if cursor.line().lower() != "ply":
        raise cursor.error("a PLY file starts with the word ply. Export it again.")
    elements: list[_Element] = []
    while (words := cursor.line().lower().split()) != ["end_header"]:
        match words:
            case []:
                raise cursor.cut_short("end_header")
            case ["element", name, rows]:
                elements.append(_Element(name, cursor.count(rows), []))
            case ["property", kind, name] if elements and kind in _TYPES:
                elements[-1].properties.append(_Property(name, _TYPES[kind]))
            case ["property", "list", counter, kind, name] if elements and counter in _TYPES and kind in _TYPES:
                elements[-1].properties.append(_Property(name, _TYPES[kind], _TYPES[counter]))
            case ["format" | "comment" | "obj_info", *_]:
                pass
            case _:
                raise cursor.error(f"{' '.join(words)[:60]!r} is not a line of a PLY header. Export the file again.")
    return elements


class _PlyBody:
    """What follows the header. A position counts bytes in a binary file, and numbers in text."""

    def __init__(self, cursor: Cursor) -> None:
        self.cursor = cursor
        self.text = None if cursor.binary else cursor.numbers(cursor.words_before(len(cursor.data)), "f8")
        self.at, self.end = (cursor.at, len(cursor.data)) if self.text is None else (0, len(self.text.values))

    def _size(self, kind: str) -> int:
        return int(kind[1]) if self.text is None else 1

    def place(self, at: int) -> str:
        return self.cursor.place(at) if self.text is None else self.text.place(at)

    def _stream(self, kind: str) -> NumberRun:
        """Return the value of this type at every position."""
        if self.text is not None:
            return self.text
        size = self._size(kind)
        data = self.cursor.data
        return NumberRun(np.ndarray(len(data) - size + 1, self.cursor.byte_order + kind, data, 0, 1), self.place)

    def values(self, column: _PlyColumn) -> NumberRun:
        steps = ranges(np.zeros_like(column.counts), column.counts) * self._size(column.kind)
        return self._stream(column.kind).take(np.repeat(column.at, column.counts) + steps)

    def _walk(self, element: _Element, rows: int) -> tuple[Ints, int]:
        """Row by row: the position and count of every property, and where the last row ends."""
        plan = [
            (self._size(kind), self._size(counter) if counter else 0, self._stream(counter or kind).values)
            for _, kind, counter in element.properties
        ]
        found = list[int]()
        at = self.at
        for _ in range(rows):
            for size, counter_size, stream in plan:
                count = stream.item(at) if counter_size and at < len(stream) else 1
                if not count >= 0 or count % 1:
                    raise ModelError(f"{self.place(at)}: {count:g} cannot be a count. Export the file again.")
                found += at + counter_size, int(count)
                if (at := at + counter_size + int(count) * size) > self.end:
                    raise self.cursor.cut_short(f"the {element.rows:,} rows of '{element.name}' that it announces")
        return np.array(found, np.int64).reshape(rows, len(plan), 2), at

    def _is_even(self, element: _Element, first: Ints, width: int) -> bool:
        """Tell whether all rows are laid out like the first."""
        return self.at + element.rows * width <= self.end and all(
            (self._stream(counter).values[at - self._size(counter) :: width][: element.rows] == count).all()
            for (_, _, counter), (at, count) in zip(element.properties, first.tolist(), strict=True)
            if counter
        )

    def columns(self, element: _Element) -> dict[str, _PlyColumn]:
        if not element.rows or not element.properties:
            return {}
        layout, end = self._walk(element, 1)
        if self._is_even(element, layout[0], width := end - self.at):
            layout = np.repeat(layout, element.rows, axis=0)
            layout[..., 0] += width * np.arange(element.rows)[:, None]
            self.at += element.rows * width
        else:
            layout, self.at = self._walk(element, element.rows)
        return {
            each.name: _PlyColumn(layout[:, k, 0], layout[:, k, 1], each.kind)
            for k, each in enumerate(element.properties)
        }


def read_ply(data: bytes, path: Path) -> RawMesh:
    binary = re.match(rb"(?is)ply.*?\nformat\s+binary_(big)?", data[:4000])
    cursor = Cursor(data, path, bool(binary), ">" if binary and binary[1] else "<")
    elements = _header(cursor)
    check_count(sum(element.rows for element in elements if element.name == "face"), path)
    body = _PlyBody(cursor)
    tables = {element.name: body.columns(element) for element in elements}
    if body.end - body.at > 2 * cursor.binary:  # a line end may follow binary data
        raise ModelError(f"{body.place(body.at)}: there is more data than the header announces. Export the file again.")
    vertices, faces = tables.get("vertex", {}), tables.get("face", {})
    corners = faces.get("vertex_indices") or faces.get("vertex_index")
    if corners is None or not all(axis in vertices and (vertices[axis].counts == 1).all() for axis in "xyz"):
        raise ModelError(f"{path}: holds no faces, or no x, y and z. Export a polygon mesh, not a cloud of points.")
    points = np.stack([body.values(vertices[axis]).coordinates() for axis in "xyz"], axis=1)
    kind = NumberRun(np.full(len(corners.at), POLYGON), lambda face: body.place(int(corners.at[face]) - 1))
    tags = {
        name: np.nan_to_num(body.values(column).values).clip(-(2.0**62), 2.0**62).astype(np.int64)
        for name, column in faces.items()
        if column.kind[0] != "f" and (column.counts == 1).all()
    }
    report_skipped(path, {each.name: each.rows for each in elements if each.name in ("edge", "tristrips")})
    cells = MeshCells(kind, corners.counts, body.values(corners).indices(len(points)))
    return surface_of(path, points, cells, *labels_from(tags, len(corners.at), path))
