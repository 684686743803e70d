"""Gmsh meshes of versions 2 and 4, as text or binary. Each physical group is a group."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from enclosure.arrays import Floats, Ints, first_of, number_rows, offsets, ranges
from enclosure.errors import ModelError, warn
from enclosure.geometry.readers import cells
from enclosure.geometry.readers.cursor import Cursor, NumberRun, joined
from enclosure.geometry.readers.raw import RawMesh

# The number of nodes of each type of element. Those of higher order list their corners first.
_FAMILIES = {
    (cells.POINT, 0): {15: 1},
    (cells.LINE, 1): {1: 2, 8: 3, 26: 4, 27: 5, 28: 6},
    (cells.TRIANGLE, 2): {2: 3, 9: 6, 20: 9, 21: 10, 22: 12, 23: 15, 24: 15, 25: 21},
    (cells.QUAD, 2): {3: 4, 10: 9, 16: 8, 36: 16, 37: 25, 38: 36, 39: 12, 40: 16, 41: 20},
    (cells.TETRA, 3): {4: 4, 11: 10, 29: 20, 30: 35, 31: 56},
    (cells.HEXA, 3): {5: 8, 12: 27, 17: 20, 92: 64, 93: 125},
    (cells.WEDGE, 3): {6: 6, 13: 18, 18: 15, 90: 40, 91: 75},
    (cells.PYRAMID, 3): {7: 5, 14: 14, 19: 13, 118: 30, 119: 55},
}
_TYPES = {code: (*family, size) for family, sizes in _FAMILIES.items() for code, size in sizes.items()}
_ENTITIES = ("point", "curve", "surface", "volume")
_FLUENT = re.compile(rb"(\xef\xbb\xbf)?\s*\(\s*\d+[\s(\"]")  # its sections are numbered, in brackets


class _ElementBlock(NamedTuple):
    """Elements of one type."""

    code: int
    nodes: NumberRun
    physical: Ints  # of each element, or 0
    entity: Ints


def _columns(run: NumberRun, width: int, columns: Sequence[int]) -> NumberRun:
    return run.take((np.arange(0, len(run.values), width)[:, None] + np.array(columns)).ravel())


def _node_columns(code: int, reverse: bool) -> list[int]:
    """After the element's own number. A negative physical tag turns a surface round."""
    kind, _, size = _TYPES[code]
    corners = {cells.TRIANGLE: [1, 3, 2], cells.QUAD: [1, 4, 3, 2]}.get(kind, []) if reverse else []
    return [*corners, *range(len(corners) + 1, size + 1)]


class _GmshFile:
    def __init__(self, cursor: Cursor) -> None:
        self.cursor = cursor
        self.version = ""
        self.size = "u8"
        self.names: dict[tuple[int, int], str] = {}  # by dimension and tag
        self.groups: dict[tuple[int, int], list[int]] = {}  # of each entity
        self.tags: list[NumberRun] = []
        self.points: list[Floats] = []
        self.blocks: list[_ElementBlock] = []

    def read(self) -> None:
        cursor = self.cursor
        sections = {
            "meshformat": self._format,
            "physicalnames": self._names,
            "entities": self._entities,
            "nodes": self._nodes,
            "elements": self._elements,
        }
        while heading := cursor.line():
            name = heading[1:].lower()
            if not heading.startswith("$") or not (self.version or name in ("meshformat", "comments")):
                raise cursor.error(f"{heading[:40]!r} is not a section of a Gmsh file of version 2 or 4.")
            if name in ("partitionedentities", "parametricnodes"):
                raise cursor.error(f"{heading} cannot be read. Save the mesh in one piece, as version 4.1.")
            if name in sections:
                sections[name]()
            elif end := re.compile(re.escape(f"$End{heading[1:]}".encode())).search(cursor.data, cursor.at):
                cursor.at = end.start()
            else:
                raise cursor.cut_short(f"the end of {heading[:40]}")
            if (closing := cursor.line()).lower() != f"$end{name}":
                if not closing:
                    raise cursor.cut_short(f"the end of {heading}")
                raise cursor.error(f"expected $End{heading[1:]}, not {closing[:40]!r}. Export the file again.")

    def _format(self) -> None:
        version, _, size, *_ = [*self.cursor.line().split(), "", "", ""]
        if not re.fullmatch(r"2(\.\d)?|4(\.[01])?", version):
            raise self.cursor.error(f"version {version[:10]!r} cannot be read. Save the mesh as version 2.2 or 4.1.")
        self.version = {"4": "4.0"}.get(version, version)
        self.size = "u4" if size == "4" else "u8"
        if self.cursor.binary and self.cursor.whole(1, "i4") != [1]:
            self.cursor.byte_order = ">"

    def _names(self) -> None:
        for _ in range(self.cursor.count(self.cursor.line())):
            if (match := re.fullmatch(r'(\d)\s+(\d{1,18})\s+"?(.*?)"?', self.cursor.line())) is None:
                raise self.cursor.error("expected a dimension, a number and a name. Export the file again.")
            self.names[int(match[1]), int(match[2])] = match[3].strip()

    def _list(self) -> list[int]:
        return self.cursor.whole(self.cursor.whole(1, self.size)[0], "i4")

    def _entities(self) -> None:
        for dimension, count in enumerate(self.cursor.whole(4, self.size)):
            for _ in range(count):
                (tag,) = self.cursor.whole(1, "i4")
                self.cursor.numbers(6 if dimension or self.version == "4.0" else 3, "f8")
                self.groups[dimension, tag] = self._list()
                if dimension:
                    self._list()

    def _block_count(self) -> int:
        return self.cursor.whole(2 if self.version == "4.0" else 4, self.size)[0]

    def _block_heading(self) -> tuple[int, int, int, int]:
        """Return the entity's dimension and tag, a type or flag, and a count."""
        first, second, code = self.cursor.whole(3, "i4")
        dimension, tag = (second, first) if self.version == "4.0" else (first, second)
        return dimension, tag, code, self.cursor.whole(1, self.size)[0]

    def _tagged_points(self, count: int, extra: int) -> None:
        """Rows of a tag and coordinates, as before version 4.1."""
        if self.cursor.binary:
            rows, place = self.cursor.numbers(count, f"i4,{self.cursor.byte_order}{3 + extra}f8")
            self.tags.append(NumberRun(rows["f0"], place))
            self.points.append(NumberRun(rows["f1"][:, :3].ravel(), lambda index: place(index // 3)).points())
        else:
            run = self.cursor.numbers(count * (4 + extra), "f8")
            self.tags.append(_columns(run, 4 + extra, [0]))
            self.points.append(_columns(run, 4 + extra, [1, 2, 3]).points())

    def _nodes(self) -> None:
        if self.version < "4":
            return self._tagged_points(self.cursor.count(self.cursor.line()), 0)
        for _ in range(self._block_count()):
            dimension, _, parametric, count = self._block_heading()
            extra = min(max(dimension, 0), 3) * bool(parametric)
            if self.version == "4.0":
                self._tagged_points(count, extra)
            else:
                self.tags.append(self.cursor.numbers(count, self.size))
                self.points.append(
                    _columns(self.cursor.numbers(count * (3 + extra), "f8"), 3 + extra, [0, 1, 2]).points()
                )

    def _type_size(self, code: int, place: str | None = None) -> int:
        if code not in _TYPES:
            complaint = f"{code} is not a type of element that can be read. Save a mesh of first or second order."
            raise ModelError(f"{place}: {complaint}") if place else self.cursor.error(complaint)
        return _TYPES[code][2]

    def _elements(self) -> None:
        if self.version < "4":
            return self._old_elements()
        for _ in range(self._block_count()):
            dimension, entity, code, count = self._block_heading()
            width = 1 + self._type_size(code)
            rows = self.cursor.numbers(count * width, "i4" if self.version == "4.0" else self.size)
            for tag in self.groups.get((dimension, entity)) or [0]:
                nodes = _columns(rows, width, _node_columns(code, tag < 0))
                self.blocks.append(_ElementBlock(code, nodes, np.full(count, abs(tag)), np.full(count, entity)))

    def _old_elements(self) -> None:
        """In text each starts with its number, type and count of tags. In binary the last two head a run."""
        cursor = self.cursor
        count = cursor.count(cursor.line())
        end = re.compile(rb"(?i)\$EndElem").search(cursor.data, cursor.at)
        if end is None:
            raise cursor.cut_short("$EndElements")
        size = (end.start() - cursor.at) // 4 if cursor.binary else cursor.words_before(end.start())
        run = cursor.numbers(size, "i4")
        values = run.values.tolist()
        at = 0
        rows: list[tuple[int, int, int]] = []  # type, where the tags start, and their count
        while at < len(values):
            first, second, tags = [*values[at : at + 3], -1, -1][:3]
            code, repeats, lead = (first, second, 1) if cursor.binary else (second, 1, 0)
            width = lead + tags + (_TYPES[code][2] if code in _TYPES else self._type_size(code, run.place(at)))
            if min(tags, repeats) < 0 or at + 3 + repeats * width > len(values):
                raise ModelError(f"{run.place(at)}: the element is incomplete. Export the file again.")
            rows += [(code, at + 3 + lead + k * width, tags) for k in range(repeats)]
            at += 3 + repeats * width
        if len(rows) != count:
            raise cursor.error(f"there are {len(rows):,} elements, not the {count:,} announced. Export the file again.")
        table = np.array(rows, np.int64).reshape(-1, 3)
        for part in np.split(table, np.flatnonzero(np.diff(table[:, 0])) + 1) if count else ():
            codes, start, held = part.T
            nodes = run.take(((start + held)[:, None] + np.arange(_TYPES[codes[0]][2])).ravel())
            physical, entity = (run.values[start + k * (held > k)] * (held > k) for k in (0, 1))
            self.blocks.append(_ElementBlock(int(codes[0]), nodes, physical, entity))

    def rows_of(self, nodes: NumberRun) -> Ints:
        tags = joined(self.tags)
        order = np.argsort(tags.values, kind="stable")
        ordered = tags.take(order)
        ordered.refuse(ordered.values[1:] == ordered.values[:-1], "node {} is defined twice. Export the file again.")
        slot = np.searchsorted(ordered.values, nodes.values)
        unknown = np.append(ordered.values, np.nan)[slot] != nodes.values
        nodes.refuse(unknown, "an element uses node {}, which is not defined. Export the file again.")
        return order[slot]


def _once_each(counts: Ints, nodes: Ints, label: Ints, dimension: Ints) -> Ints:
    """An element is listed for each of its groups: choose the smallest, which says most about it."""
    starts = offsets(counts)[:-1]
    corners = [nodes[starts + np.minimum(k, counts - 1)] for k in range(min(counts.max(), 4))]
    same = number_rows(dimension, counts, *corners)
    size = np.bincount(label)[label]
    ranked = np.lexsort((label, size, same))
    best = label[ranked[first_of(same[ranked])]]
    return np.flatnonzero(label == best[same])


def read_gmsh(data: bytes, path: Path) -> RawMesh:
    if _FLUENT.match(data):
        raise ModelError(f"{path}: is an ANSYS Fluent mesh, not a Gmsh one. Export its boundary as STL or NASTRAN.")
    file = _GmshFile(Cursor(data, path, bool(re.search(rb"\$MeshFormat\s+\S+ 1 ", data[:10_000]))))
    file.read()
    if not (blocks := [block for block in file.blocks if len(block.entity)]):
        raise file.cursor.cut_short("any elements")
    sizes = [len(block.entity) for block in blocks]
    kind, dimension, counts = np.repeat([_TYPES[block.code] for block in blocks], sizes, axis=0).T
    physical = np.concatenate([block.physical for block in blocks])
    entity = np.concatenate([block.entity for block in blocks]) * (physical == 0)
    label = number_rows(dimension, physical, entity)
    nodes = file.rows_of(joined([block.nodes for block in blocks]))
    first = first_of(label)
    names = dict[int, str]()
    for index, (rank, tag, own) in enumerate(np.stack([dimension, physical, entity], axis=1)[first].tolist()):
        unnamed = f"physical_{tag}" if tag else f"{_ENTITIES[rank]}_{own}" * int((dimension[first] == rank).sum() > 1)
        names[index] = file.names.get((rank, tag)) or unnamed
    keep = _once_each(counts, nodes, label, dimension) if len(names) > 1 else np.arange(len(label))
    if shared := int((dimension == 2).sum() - (dimension[keep] == 2).sum()):
        warn(f"{path}: {shared} faces are in more than one physical group. Each was kept in its smallest.")
    nodes = nodes[ranges(offsets(counts)[keep], counts[keep])]
    kept = cells.MeshCells(NumberRun(kind[keep], lambda _: str(path)), counts[keep], nodes)
    return cells.surface_of(path, np.concatenate(file.points), kept, label[keep], names)
