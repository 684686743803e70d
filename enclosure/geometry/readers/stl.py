"""STL, binary and ASCII. The winding gives the front; stored normals are ignored."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from enclosure.arrays import offsets
from enclosure.errors import ModelError
from enclosure.files import decode, decode_name
from enclosure.geometry.polygons import Polygons
from enclosure.geometry.readers.raw import CUT_SHORT, RawMesh, check_count, parse_points

_TITLE = 80
_HEADER = 84
_HARMLESS = {"", "facet", "outer", "outerloop", "endfacet", "color", "end"}
_TRIANGLE = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attribute", "<u2")])


class _SolidBlock(NamedTuple):
    start: int  # of its header
    facets: int

    @property
    def end(self) -> int:
        return self.start + _HEADER + self.facets * _TRIANGLE.itemsize


def _solid_at(data: bytes, start: int) -> _SolidBlock:
    return _SolidBlock(start, int.from_bytes(data[start + _TITLE : start + _HEADER], "little"))


def _binary_solids(data: bytes) -> list[_SolidBlock]:
    """Return the solids that the headers announce. Gmsh writes several, one after another, each with its header."""
    solids = [_solid_at(data, 0)]
    while (start := solids[-1].end) + _HEADER <= len(data) and any(data[start : start + _HEADER]):
        solids.append(_solid_at(data, start))
    return solids


def _title(data: bytes, solid: _SolidBlock) -> str:
    title = data[solid.start : solid.start + _TITLE].partition(b"\0")[0]
    return decode_name(title).removeprefix("solid ").strip()


def _read_binary(data: bytes, solids: list[_SolidBlock], path: Path) -> RawMesh:
    counts = [solid.facets for solid in solids]
    check_count(sum(counts), path)
    records = np.concatenate([np.frombuffer(data, _TRIANGLE, solid.facets, solid.start + _HEADER) for solid in solids])
    with np.errstate(invalid="ignore"):
        corners = records["corners"].astype(float)
    # The title of a lone solid is usually the name of the program that wrote it.
    names = [_title(data, solid) for solid in solids] if len(solids) > 1 else [""]
    return RawMesh(str(path), Polygons.of(corners), np.repeat(np.arange(len(solids)), counts), names)


def read_stl(data: bytes, path: Path) -> RawMesh:
    # Many binary files start with "solid" too, so the word alone proves nothing.
    letters = data[:4000].replace(b"\0", b"").lower()
    solids = _binary_solids(data)
    spare = len(data) - solids[-1].end
    if spare and b"solid" in letters and (b"vertex" in letters or b"endsolid" in letters):
        return _read_ascii(decode(data, path), path)
    if len(data) < _HEADER:
        raise ModelError(f"{path}: byte {len(data)}: the file ends before its first facet. {CUT_SHORT}")
    if not 0 <= spare < _TRIANGLE.itemsize:
        raise ModelError(
            f"{path}: byte 80: is not ASCII STL, and as binary STL it claims {solids[0].facets:,} facets, which take "
            f"{solids[0].end:,} bytes, but it has {len(data):,}. {CUT_SHORT}"
        )
    return _read_binary(data, solids, path)


def _read_ascii(text: str, path: Path) -> RawMesh:
    rows: list[str] = []
    lines: list[int] = []
    counts: list[int] = []
    group: list[int] = []
    names = [""]
    closed = 0
    ended = False
    for number, line in enumerate(text.rstrip("\0 \n").split("\n"), 1):
        words = line.split()
        keyword = words[0].lower() if words else ""
        if keyword == "end":
            keyword += "".join(words[1:2]).lower()
        if keyword == "vertex":
            if len(words) != 4:
                raise ModelError(
                    f"{path}: line {number}: a vertex needs three numbers, not {len(words) - 1}. {CUT_SHORT}"
                )
            rows.append(line)
            lines.append(number)
            ended = False
        elif keyword == "endloop":
            if len(rows) - closed < 3:
                raise ModelError(f"{path}: line {number}: the facet has fewer than three vertices.")
            counts.append(len(rows) - closed)
            group.append(len(names) - 1)
            closed = len(rows)
        elif closed < len(rows) and keyword:
            raise ModelError(
                f"{path}: line {number}: expected a vertex or 'endloop', not {words[0][:40]!r}. {CUT_SHORT}"
            )
        elif keyword == "solid":
            names.append(line.strip()[len(keyword) :].strip())
            ended = False
        elif keyword.startswith("endsolid"):
            ended = True
        elif keyword not in _HARMLESS and not keyword.startswith(("#", "solid")):
            raise ModelError(f"{path}: line {number}: {words[0][:40]!r} is not a word of STL. {CUT_SHORT}")
    if closed < len(rows) or not ended:
        raise ModelError(f"{path}: line {number}: the file ends without 'endsolid'. {CUT_SHORT}")
    facets = Polygons(parse_points(rows, lines, path), offsets(np.array(counts, np.int64)))
    return RawMesh(str(path), facets, np.array(group, np.int64), names)
