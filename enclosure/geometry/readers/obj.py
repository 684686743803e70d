"""Wavefront OBJ."""

import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from enclosure.arrays import Ints, offsets
from enclosure.errors import ModelError, listing, warn
from enclosure.files import decode
from enclosure.geometry.polygons import Polygons
from enclosure.geometry.readers.raw import RawMesh, parse_points, report_skipped

_END = -(1 << 60)
# Statements that say nothing about the shape of a face.
_HARMLESS = {"vt", "vn", "vp", "s", "mg", "usemtl", "mtllib", "usemap", "maplib", "lod", "bevel"}
_NOT_FACES = {"l": "lines", "p": "points"}


class _Heading(NamedTuple):
    object_number: int
    object_name: str
    group_name: str


def _statements(text: str) -> Iterator[tuple[int, str, str]]:
    """Line number, keyword and the rest."""
    held = ""
    for number, line in enumerate([*text.split("\n"), ""], 1):
        if line.endswith("\\") and (held or line.lstrip().startswith(("v ", "f "))):
            held += line[:-1] + " "
            continue
        words, held = (held + line).split(None, 1), ""
        if words and not words[0].startswith("#"):
            yield number, words[0].lower(), words[1] if len(words) > 1 else ""


def _vertex_numbers(rests: list[str]) -> tuple[Ints, Ints]:
    """The numbers of all these faces, and how many each has. Raises ValueError if any face is malformed."""
    text = re.sub(r"#.*|(?<=\d)/\S*", "", "\n".join(rests))
    # An end mark after each face lets one conversion serve them all.
    numbers = np.array(f"{text}\n".replace("\n", f" {_END} ").split(), np.int64)
    counts = np.diff(np.flatnonzero(numbers == _END), prepend=-1) - 1
    if len(counts) != len(rests) or counts.min() < 3:
        raise ValueError
    return numbers[numbers != _END], counts


def _parse_faces(rests: list[str], lines: Ints, path: Path) -> tuple[Ints, Ints]:
    try:
        return _vertex_numbers(rests)
    except (ValueError, OverflowError):
        for rest, line in zip(rests, lines, strict=True):
            try:
                _vertex_numbers([rest])
            except (ValueError, OverflowError):
                message = f"{path}: line {line}: a face needs three or more vertex numbers, not '{rest.strip()[:80]}'."
                raise ModelError(message) from None
        raise


def _names(headings: list[_Heading], used: set[int]) -> list[str]:
    """An object gives its name to its faces, unless they are in several groups."""
    groups = Counter(headings[index].object_number for index in used)
    return [(group or name) if groups[number] > 1 else (name or group) for number, name, group in headings]


def read_obj(data: bytes, path: Path) -> RawMesh:
    rows: list[list[str]] = []
    vertex_lines: list[int] = []
    rests: list[str] = []
    faces: list[tuple[int, int, int]] = []  # vertices so far, heading, line
    headings, unknown, skipped = [_Heading(0, "", "")], dict[str, int](), Counter[str]()
    for line, keyword, rest in _statements(decode(data, path)):
        if keyword == "v":
            rows.append(rest.partition("#")[0].split()[:3])
            vertex_lines.append(line)
        elif keyword in ("f", "fo"):
            rests.append(rest)
            faces.append((len(rows), len(headings) - 1, line))
        elif keyword in ("o", "g"):
            name = f" {rest}".partition(" #")[0].strip()
            headings.append(_Heading(line, name, "") if keyword == "o" else headings[-1]._replace(group_name=name))
        elif keyword in _NOT_FACES:
            skipped[_NOT_FACES[keyword]] += 1
        elif keyword not in _HARMLESS:
            if not re.fullmatch(r"[a-z][a-z_\d]*", keyword):
                raise ModelError(f"{path}: line {line}: {keyword[:20]!r} is not a word of OBJ. Export the file again.")
            unknown.setdefault(keyword[:20], line)
    if not faces:
        raise ModelError(f"{path}: holds no faces. Export the model as a polygon mesh.")
    report_skipped(path, skipped)
    if unknown:
        found = listing((f"{keyword!r} (line {line})" for keyword, line in unknown.items()), 4)
        warn(f"{path}: skipped statements that are not polygons: {found}.")

    points = parse_points(rows, vertex_lines, path)
    known, group, lines = np.array(faces).T
    indices, counts = _parse_faces(rests, lines, path)
    indices += (indices < 0) * (np.repeat(known, counts) + 1)  # negative numbers count back from the face's line
    if (bad := (indices < 1) | (indices > len(points))).any():
        line = np.repeat(lines, counts)[bad][0]
        raise ModelError(f"{path}: line {line}: the face uses a vertex that is not among the file's {len(points)}.")
    facets = Polygons(points[indices - 1], offsets(counts))
    return RawMesh(str(path), facets, group, _names(headings, set(group.tolist())))
