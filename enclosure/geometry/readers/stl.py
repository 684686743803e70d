"""STL, binary and ASCII. The winding gives the front; stored normals are ignored."""

from pathlib import Path

import numpy as np

from enclosure.arrays import offsets
from enclosure.errors import ModelError
from enclosure.files import decode
from enclosure.geometry.polygons import Polygons
from enclosure.geometry.readers.raw import CUT_SHORT, RawMesh, check_count, parse_points

_HEADER = 84
_HARMLESS = {"", "facet", "outer", "outerloop", "endfacet", "color", "end"}
_TRIANGLE = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attribute", "<u2")])


def read_stl(data: bytes, path: Path) -> RawMesh:
    # Many binary files start with "solid" too, so the word alone proves nothing.
    letters = data[:4000].replace(b"\0", b"").lower()
    count = int.from_bytes(data[80:_HEADER], "little")
    size = _HEADER + count * _TRIANGLE.itemsize
    if len(data) != size and b"solid" in letters and (b"vertex" in letters or b"endsolid" in letters):
        return _read_ascii(decode(data, path), path)
    if not size <= len(data) < size + _TRIANGLE.itemsize:
        raise ModelError(
            f"{path}: byte 80: is not ASCII STL, and as binary STL it claims {count:,} facets, which take {size:,} "
            f"bytes, but it has {len(data):,}. {CUT_SHORT}"
        )
    check_count(count, path)
    with np.errstate(invalid="ignore"):
        corners = np.frombuffer(data, _TRIANGLE, count, _HEADER)["corners"].astype(float)
    return RawMesh(str(path), Polygons.of(corners), np.zeros(count, np.int64), [""])


def _read_ascii(text: str, path: Path) -> RawMesh:
    rows: list[str] = []
    lines: list[int] = []
    counts: list[int] = []
    group: list[int] = []
    names, closed, ended = [""], 0, False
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
