"""Wavefront OBJ."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from enclosure.arrays import offsets
from enclosure.errors import ModelError, listing, warn
from enclosure.files import decode
from enclosure.geometry.polygons import Polygons
from enclosure.geometry.readers.raw import RawMesh, parse_points

# Statements that say nothing about the shape of a face.
_HARMLESS = {"vt", "vn", "vp", "s", "l", "p", "mg", "usemtl", "mtllib", "usemap", "maplib", "lod", "bevel"}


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


def _face(rest: str, known: int, path: Path, line: int) -> list[int]:
    try:
        indices = [int(word.partition("/")[0]) for word in rest.partition("#")[0].split()]
    except ValueError:
        indices = []
    if len(indices) < 3:
        raise ModelError(f"{path}: line {line}: a face needs three or more vertex numbers, not '{rest.strip()}'.")
    if min(indices) > 0 and max(indices) < 2**62:
        return indices
    # Negative numbers count back from the vertices read so far. Impossible ones become 0.
    return [max(known + 1 + index, 0) if index < 0 else min(index, 2**62) for index in indices]


def _names(headings: list[_Heading], used: set[int]) -> list[str]:
    """An object gives its name to its faces, unless they are in several groups."""
    groups = Counter(headings[index].object_number for index in used)
    return [(group or name) if groups[number] > 1 else (name or group) for number, name, group in headings]


def read_obj(data: bytes, path: Path) -> RawMesh:
    rows: list[list[str]] = []
    vertex_lines: list[int] = []
    corners: list[int] = []
    faces: list[tuple[int, int, int]] = []  # corner count, heading, line
    headings, unknown = [_Heading(0, "", "")], dict[str, int]()
    for line, keyword, rest in _statements(decode(data, path)):
        if keyword == "v":
            rows.append(rest.partition("#")[0].split()[:3])
            vertex_lines.append(line)
        elif keyword in ("f", "fo"):
            face = _face(rest, len(rows), path, line)
            corners += face
            faces.append((len(face), len(headings) - 1, line))
        elif keyword in ("o", "g"):
            name = f" {rest}".partition(" #")[0].strip()
            headings.append(_Heading(line, name, "") if keyword == "o" else headings[-1]._replace(group_name=name))
        elif keyword not in _HARMLESS:
            unknown.setdefault(keyword[:20], line)
    if not faces:
        raise ModelError(f"{path}: holds no faces. Export the model as a polygon mesh.")
    if unknown:
        found = listing((f"{keyword!r} (line {line})" for keyword, line in unknown.items()), 4)
        warn(f"{path}: skipped statements that are not polygons: {found}.")

    points = parse_points(rows, vertex_lines, path)
    counts, group, lines = np.array(faces).T
    indices = np.array(corners)
    if (bad := (indices < 1) | (indices > len(points))).any():
        line = np.repeat(lines, counts)[bad][0]
        raise ModelError(f"{path}: line {line}: the face uses a vertex that is not among the file's {len(points)}.")
    facets = Polygons(points[indices - 1], offsets(counts))
    return RawMesh(str(path), facets, group, _names(headings, set(group.tolist())))
