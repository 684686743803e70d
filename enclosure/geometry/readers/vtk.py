"""Legacy VTK: unstructured grids and polygon data, as text or binary, up to version 5.1."""

import re
from pathlib import Path
from urllib.parse import unquote_to_bytes

import numpy as np

from enclosure.arrays import Ints, Records, offsets, ranges
from enclosure.errors import warn
from enclosure.files import decode_name
from enclosure.geometry.readers.cells import LINE, POINT, POLYGON, STRIP, MeshCells, vtk_surface
from enclosure.geometry.readers.cursor import Cursor, NumberRun, joined
from enclosure.geometry.readers.raw import RawMesh

_TYPES = {"char": "i1", "signed_char": "i1", "short": "i2", "int": "i4", "long": "i8", "vtkidtype": "i4"}
_TYPES |= {f"unsigned_{name}": f"u{code[1]}" for name, code in _TYPES.items()} | {"float": "f4", "double": "f8"}
_TYPES |= {f"vtktype{kind}{8 * size}": f"{kind[0]}{size}" for kind in ("int", "uint") for size in (1, 2, 4, 8)}
_POLY_KINDS = {"vertices": POINT, "lines": LINE, "polygons": POLYGON, "triangle_strips": STRIP}
_WIDTHS = {"vectors": 3, "normals": 3, "tensors": 9, "tensors6": 6, "global_ids": 1, "pedigree_ids": 1, "edge_flags": 1}


def _words(cursor: Cursor) -> list[str]:
    """Return the words of the next heading, padded so that a short one fails where its words are used."""
    return [*cursor.line().split(), *[""] * 4]


def _text(cursor: Cursor) -> str:
    if cursor.at >= len(cursor.data):
        raise cursor.cut_short("the last of its names")
    if not cursor.binary:
        return decode_name(unquote_to_bytes(cursor.rest_of_line()))
    width = 8 >> (cursor.data[cursor.at] >> 6)  # the top two bits give the size of the length
    size = int.from_bytes(cursor.numbers(width, "u1").values.tobytes()) & ((1 << 8 * width - 2) - 1)
    return decode_name(cursor.numbers(size, "u1").values.tobytes())


def _array(cursor: Cursor, rows: int, kind: str, width: int = 1) -> NumberRun:
    """Read an array with its metadata, which ends at a blank line. The name of a component may be blank too."""
    run = _values(cursor, rows * width, kind)
    if cursor.next_is(b"METADATA"):
        cursor.line()
        while line := cursor.rest_of_line():
            for _ in range(min(width, len(cursor.data)) * (line.upper() == "COMPONENT_NAMES")):
                cursor.rest_of_line()
    return run


def _values(cursor: Cursor, count: int, kind: str) -> NumberRun:
    kind = kind.lower()
    start = cursor.at
    if kind in ("string", "utf8_string"):
        return NumberRun(np.array([_text(cursor) for _ in range(count)], object), lambda _: cursor.place(start))
    if kind == "bit":
        return cursor.numbers((count + 7) // 8 if cursor.binary else count, "u1")
    if kind not in _TYPES:
        raise cursor.error(f"{kind[:40]!r} is not a type of array that can be read. Export the file again.")
    return cursor.numbers(count, _TYPES[kind])


def _numbers(cursor: Cursor, rows: int, kind: str, width: int = 1) -> NumberRun:
    if kind.lower() not in _TYPES:
        raise cursor.error(f"{kind[:40]!r} is not a type of number. The file is corrupt: export it again.")
    return _array(cursor, rows, kind, width)


def counts_between(starts: NumberRun, size: int) -> Ints:
    """Return the number of nodes of each cell, from where they start and where the last one ends."""
    counts: Ints = np.diff(starts.values.astype(np.int64), prepend=0).astype(np.int64)
    bad = counts < 0
    bad[:1] |= counts[:1] != 0
    bad[-1:] |= starts.values[-1:] != size
    starts.refuse(bad, "the offset {} does not fit the cells. The file is corrupt: export it again.")
    return counts[1:]


def _cells(cursor: Cursor, count: int, size: int) -> tuple[Ints, NumberRun]:
    """Return the number of nodes of each cell, and the nodes."""
    if cursor.next_is(b"OFFSETS"):
        starts = _numbers(cursor, count, _words(cursor)[1])
        return counts_between(starts, size), _numbers(cursor, size, _words(cursor)[1])
    run = cursor.numbers(size, "i4")
    values = run.values.tolist()
    heads = []
    at = 0
    while at < size and 0 <= values[at] < size - at:
        heads.append(at)
        at += values[at] + 1
    if at != size or len(heads) != count:
        raise cursor.error(f"these are not the {count:,} cells that the heading announces. Export the file again.")
    counts = run.values[heads].astype(np.int64)
    return counts, run.take(ranges(np.array(heads, np.int64) + 1, counts))


def _attributes(cursor: Cursor, words: list[str], rows: int) -> dict[str, Records]:
    """Return the arrays under one heading of the data on cells or points."""
    keyword = words[0].lower()
    name = decode_name(unquote_to_bytes(words[1]))
    colour = "unsigned_char" if cursor.binary else "float"
    if keyword == "field":
        arrays = {}
        for _ in range(cursor.count(words[2])):
            if (head := _words(cursor))[0] != "NULL_ARRAY":
                values = _array(cursor, cursor.count(head[2]), head[3], cursor.count(head[1])).values
                arrays[decode_name(unquote_to_bytes(head[0]))] = values
        return arrays
    if keyword == "scalars":
        width = cursor.count(words[3] or "1")
        if cursor.next_is(b"LOOKUP_TABLE"):
            cursor.line()
        return {name: _array(cursor, rows, words[2], width).values}
    if keyword in _WIDTHS:
        return {name: _array(cursor, rows, words[2], _WIDTHS[keyword]).values}
    if keyword == "lookup_table":
        _array(cursor, cursor.count(words[2]), colour, 4)
    elif keyword in ("color_scalars", "texture_coordinates"):
        _array(cursor, rows, words[3] or colour, cursor.count(words[2]))
    else:
        raise cursor.error(f"{words[0][:40]!r} is not a heading of VTK. The file is corrupt: export it again.")
    return {}


def _check_header(cursor: Cursor) -> None:
    if "vtk datafile" not in cursor.line().lower():
        raise cursor.error("a VTK file starts with '# vtk DataFile Version'. If this one is XML, end its name in .vtu.")
    cursor.rest_of_line()
    cursor.line()
    if (dataset := cursor.line()).lower().split() not in (["dataset", "unstructured_grid"], ["dataset", "polydata"]):
        raise cursor.error(
            f"expected DATASET POLYDATA or UNSTRUCTURED_GRID, not {dataset[:40]!r}. Extract the surface and save that."
        )


def read_vtk(data: bytes, path: Path) -> RawMesh:
    cursor = Cursor(data, path, bool(re.match(rb"(?i)\s*#.*\n.*\n\s*BINARY", data[:1000])), ">")
    _check_header(cursor)
    points = np.empty((0, 3))
    kinds = None
    rows = 0
    on_cells = False
    blocks: dict[str, tuple[Ints, NumberRun]] = {}
    arrays: dict[str, Records] = {}
    while keyword := (words := _words(cursor))[0].lower():
        if keyword == "points":
            points = _numbers(cursor, cursor.count(words[1]), words[2], 3).points()
        elif keyword == "cells" or keyword in _POLY_KINDS:
            blocks[keyword] = _cells(cursor, cursor.count(words[1]), cursor.count(words[2]))
        elif keyword == "cell_types":
            kinds = cursor.numbers(cursor.count(words[1]), "i4")
        elif keyword in ("cell_data", "point_data"):
            rows = cursor.count(words[1])
            on_cells = keyword == "cell_data"
            if not cursor.next_is(rb"\S") and on_cells:
                warn(str(cursor.cut_short("its cell data, which may have held names")))
        else:
            found = _attributes(cursor, words, rows)
            arrays |= found if on_cells else {}
    if "cells" in blocks:
        counts, nodes = blocks["cells"]
        if kinds is None or len(kinds.values) != len(counts):
            raise cursor.cut_short("it gives the type of every cell")
        cells = MeshCells(kinds, counts, nodes.indices(len(points)))
    elif blocks:
        cells = poly_cells({kind: blocks[key] for key, kind in _POLY_KINDS.items() if key in blocks}, len(points))
    else:
        raise cursor.cut_short("any cells or polygons")
    return vtk_surface(path, points, cells, arrays)


def poly_cells(blocks: dict[int, tuple[Ints, NumberRun]], points: int) -> MeshCells:
    """Return the cells of polygon data, from the counts and nodes of each kind."""
    counts = np.concatenate([each for each, _ in blocks.values()])
    nodes = joined([run for _, run in blocks.values()])
    starts = offsets(counts)
    kind = np.repeat(list(blocks), [len(each) for each, _ in blocks.values()])
    kind[counts == 0] = POINT
    return MeshCells(NumberRun(kind, lambda cell: nodes.place(int(starts[cell]))), counts, nodes.indices(points))
