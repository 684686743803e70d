"""VTK's XML files: unstructured grids (.vtu) and polygon data (.vtp)."""

import base64
import lzma
import re
import zlib
from bisect import bisect_right
from pathlib import Path
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

import numpy as np

from enclosure.arrays import Floats, Ints, Records, offsets
from enclosure.errors import ModelError
from enclosure.files import MOST_BYTES, decode, decode_name
from enclosure.geometry.readers.cells import (
    GHOST_ARRAYS,
    LINE,
    POINT,
    POLYGON,
    STRIP,
    MeshCells,
    may_matter,
    vtk_surface,
)
from enclosure.geometry.readers.cursor import NumberRun, joined, parse_numbers
from enclosure.geometry.readers.raw import CUT_SHORT, RawMesh
from enclosure.geometry.readers.vtk import counts_between, poly_cells

_TYPES = {f"{kind}{8 * size}": f"{kind[0].lower()}{size}" for kind in ("Int", "UInt") for size in (1, 2, 4, 8)}
_TYPES |= {"Float32": "f4", "Float64": "f8", "String": "u1"}
_POLY_KINDS = {"Verts": POINT, "Lines": LINE, "Polys": POLYGON, "Strips": STRIP}
_RAW = re.compile(rb"""<AppendedData[^>]*encoding=["']raw["'][^>]*>\s*_""")


def _parse(text: str, path: Path) -> Element:
    """Return the tree, in which every element has its line."""
    builder = TreeBuilder()
    parser = expat.ParserCreate("utf-8")

    def refuse_entities(*_: object) -> None:
        raise ModelError(f"{path}: line {parser.CurrentLineNumber}: a VTK file declares no entities. Export it again.")

    parser.StartElementHandler = lambda tag, keys: builder.start(tag, keys | {"line": str(parser.CurrentLineNumber)})
    parser.EndElementHandler = builder.end
    parser.CharacterDataHandler = builder.data
    parser.EntityDeclHandler = refuse_entities
    parser.buffer_text = True
    try:
        parser.Parse(text.encode(errors="replace"), True)
    except expat.ExpatError as error:
        reason = expat.ErrorString(error.code)
        raise ModelError(f"{path}: line {error.lineno}: is not valid XML ({reason}). {CUT_SHORT}") from None
    return builder.close()


def _from_base64(text: str) -> bytes:
    """A header and its data may have been encoded apart, each with its own padding."""
    return b"".join(base64.b64decode(part, validate=True) for part in re.findall(r"[^=]+=*", "".join(text.split())))


class _XmlFile:
    def __init__(self, data: bytes, path: Path) -> None:
        self.path = path
        self.raw = None
        if raw := _RAW.search(data):
            data, self.raw = data[: raw.start()] + b"</VTKFile>", memoryview(data)[raw.end() :]
        self.root = _parse(decode(data, path), path)
        self.order = ">" if self.root.get("byte_order") == "BigEndian" else "<"
        self.appended = self.root.findtext("AppendedData", "").strip()[1:]
        self.starts = sorted(self.count(each, "offset") for each in self.root.iter() if "offset" in each.attrib)

    def place(self, element: Element) -> str:
        return f"{self.path}: line {element.get('line')}"

    def count(self, element: Element, key: str) -> int:
        if not re.fullmatch(r"\s*[0-9]{1,18}\s*", word := element.get(key, "0")):
            raise ModelError(f"{self.place(element)}: {key} must be a count, not {word[:40]!r}.")
        return int(word)

    def _stored(self, array: Element) -> bytes | memoryview:
        if array.get("format") != "appended":
            return _from_base64(array.text or "")
        start = self.count(array, "offset")
        after = bisect_right(self.starts, start)
        stretch = slice(start, self.starts[after] if after < len(self.starts) else None)
        return _from_base64(self.appended[stretch]) if self.raw is None else self.raw[stretch]

    def _unpacked(self, array: Element) -> bytes:
        stored = self._stored(array)
        word = np.dtype(self.order + _TYPES[self.root.get("header_type", "UInt32")])
        first = int(np.frombuffer(stored, word, 1)[0])
        compressor = self.root.get("compressor", "")
        if not compressor:
            return np.frombuffer(stored, np.uint8, first, word.itemsize).tobytes()
        if "ZLib" not in compressor and "LZMA" not in compressor:
            raise ModelError(f"{self.place(self.root)}: {compressor} cannot be read. Save it with ZLib, or with none.")
        _, size, _, *sizes = np.frombuffer(stored, word, 3 + first).tolist()
        if size * first > MOST_BYTES:
            raise ModelError(f"{self.place(array)}: the array claims more than the limit of {MOST_BYTES / 1e9:g} GB.")
        blocks = []
        at = (3 + first) * word.itemsize
        for packed in sizes:
            unpacker = zlib.decompressobj() if "ZLib" in compressor else lzma.LZMADecompressor()
            blocks.append(unpacker.decompress(stored[at : at + packed], size + 1))
            at += packed
            if not unpacker.eof:
                raise ValueError
        return b"".join(blocks)

    def numbers(self, array: Element, count: int | None = None) -> NumberRun:
        def place(index: int) -> str:
            counts = np.cumsum([len(line.split()) for line in (array.text or "").split("\n")])
            below = int(np.searchsorted(counts, index, "right")) if array.get("format", "ascii") == "ascii" else 0
            return f"{self.path}: line {self.count(array, 'line') + below}"

        name = array.get("Name", "")
        try:
            kind = _TYPES[array.get("type", "")]
            if array.get("format", "ascii") == "ascii":
                run = parse_numbers((array.text or "").encode(), kind[0] != "f", place)
            else:
                run = NumberRun(np.frombuffer(self._unpacked(array), self.order + kind), place)
        except ModelError:
            raise
        except (ValueError, KeyError, OverflowError, zlib.error, lzma.LZMAError):
            raise ModelError(f"{self.place(array)}: the array {name!r} is corrupt. {CUT_SHORT}") from None
        if count not in (None, len(run.values)):
            raise ModelError(
                f"{self.place(array)}: the array {name!r} has {len(run.values):,} numbers, not {count:,}. {CUT_SHORT}"
            )
        return run

    def required(self, piece: Element, where: str, count: int | None = None) -> NumberRun:
        if (array := piece.find(where)) is None:
            raise ModelError(f"{self.place(piece)}: the piece has no {where}. Export the file again.")
        return self.numbers(array, count)

    def nodes(self, piece: Element, tag: str) -> tuple[Ints, NumberRun]:
        nodes = self.required(piece, f"{tag}/DataArray[@Name='connectivity']")
        ends = self.required(piece, f"{tag}/DataArray[@Name='offsets']", self.count(piece, f"NumberOf{tag}"))
        starts = NumberRun(np.append(0, ends.values), lambda index: ends.place(max(index - 1, 0)))
        return counts_between(starts, len(nodes.values)), nodes

    def cells(self, piece: Element, points: int) -> MeshCells:
        if piece.find("Cells") is None:
            used = {tag: kind for tag, kind in _POLY_KINDS.items() if self.count(piece, f"NumberOf{tag}")}
            return poly_cells({kind: self.nodes(piece, tag) for tag, kind in used.items()}, points)
        counts, nodes = self.nodes(piece, "Cells")
        return MeshCells(
            self.required(piece, "Cells/DataArray[@Name='types']", len(counts)), counts, nodes.indices(points)
        )

    def cell_arrays(self, piece: Element) -> dict[str, Records]:
        """Return the arrays that might name groups or hide cells."""
        arrays = {}
        for array in piece.iterfind("CellData/*"):
            if (kind := array.get("type", "")) == "String" or "Int" in kind or may_matter(array.get("Name", "")):
                values = self.numbers(array).values
                if kind == "String":
                    names = values.astype(np.uint8).tobytes().split(b"\0")[:-1]
                    values = np.array([decode_name(name) for name in names], object)
                arrays[array.get("Name", "")] = values
        return arrays


def read_vtu(data: bytes, path: Path) -> RawMesh:
    file = _XmlFile(data, path)
    pieces = [
        piece
        for piece in file.root.findall("UnstructuredGrid/Piece") + file.root.findall("PolyData/Piece")
        if any(file.count(piece, f"NumberOf{tag}") for tag in ("Cells", *_POLY_KINDS))
    ]
    if not pieces:
        raise ModelError(
            f"{path}: holds no cells of an UnstructuredGrid or PolyData. Extract the surface and save that."
        )
    points: list[Floats] = [
        file.required(piece, "Points/DataArray", 3 * file.count(piece, "NumberOfPoints")).points() for piece in pieces
    ]
    parts = [file.cells(piece, len(own)) for piece, own in zip(pieces, points, strict=True)]
    firsts = offsets(np.array([len(own) for own in points]))
    cells = MeshCells(
        joined([part.kind for part in parts]),
        np.concatenate([part.counts for part in parts]),
        np.concatenate([part.nodes + first for part, first in zip(parts, firsts, strict=False)]),
    )
    found = [file.cell_arrays(piece) for piece in pieces]
    for name in GHOST_ARRAYS:
        for part, own_arrays in zip(parts, found, strict=True):
            own_arrays.setdefault(name, np.zeros(len(part.counts), np.uint8))  # a piece without ghosts may have none
    arrays = {name: np.concatenate([each[name] for each in found if name in each]) for name in found[0]}
    return vtk_surface(path, np.concatenate(points), cells, arrays)
