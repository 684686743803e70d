"""From the cells of a finite-element mesh to facets. Kinds of cell are numbered as in VTK."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np

from enclosure.arrays import Flags, Floats, Ints, Records, dots, number_rows, offsets, ranges
from enclosure.errors import ModelError, warn
from enclosure.geometry.polygons import Polygons
from enclosure.geometry.readers.cursor import NumberRun
from enclosure.geometry.readers.raw import RawMesh, check_count, grouped, report_skipped

POINT, LINE, TRIANGLE, STRIP, POLYGON, PIXEL, QUAD, TETRA, VOXEL, HEXA, WEDGE, PYRAMID = 1, 3, *range(5, 15)
_POLYHEDRON = 42
_FLAT = {TRIANGLE: [[0, 1, 2]], PIXEL: [[0, 1, 3, 2]], QUAD: [[0, 1, 2, 3]]}
_SOLID = {
    TETRA: [[0, 2, 1], [0, 1, 3], [1, 2, 3], [0, 3, 2]],
    VOXEL: [[0, 2, 3, 1], [4, 5, 7, 6], [0, 1, 5, 4], [1, 3, 7, 5], [3, 2, 6, 7], [2, 0, 4, 6]],
    HEXA: [[0, 3, 2, 1], [4, 5, 6, 7], [0, 1, 5, 4], [1, 2, 6, 5], [2, 3, 7, 6], [3, 0, 4, 7]],
    WEDGE: [[0, 2, 1], [3, 4, 5], [0, 1, 4, 3], [1, 2, 5, 4], [2, 0, 3, 5]],
    PYRAMID: [[0, 3, 2, 1], [0, 1, 4], [1, 2, 4], [2, 3, 4], [3, 0, 4]],
}
# Cells of higher order list their corners first.
_FAMILIES = {
    POINT: (0, 2),
    LINE: (4, 21, 35, 68, 75),
    TRIANGLE: (22, 34, 69, 76),
    QUAD: (23, 28, 30, 70, 77),
    TETRA: (24, 71, 78),
    HEXA: (25, 29, 33, 72, 79),
    WEDGE: (26, 31, 32, 73, 80),
    PYRAMID: (27, 37, 74, 81),
    _POLYHEDRON: (15, 16, 41),
}
_GROUPING = re.compile(
    r"(cell_?)?(group|region|material|mat|part|patch|surface|boundary|zone|entity|physical|property|object|tag|label)"
    r"s?_?(ids?|index|tags?)?|gmsh:physical|(nastran|medit):ref",
    re.IGNORECASE,
)
# The bits with which VTK marks a cell that it does not show: a copy of one in another piece, or a hidden one.
GHOST_ARRAYS = {"vtkGhostType": 1 | 32, "vtkGhostLevels": 255}


class MeshCells(NamedTuple):
    kind: NumberRun
    counts: Ints  # of nodes
    nodes: Ints  # rows of the points, cell after cell


class _CellFaces(NamedTuple):
    cell: Ints
    counts: Ints
    nodes: Ints


def may_matter(name: str) -> bool:
    """Return whether an array of real numbers with this name may group or hide cells."""
    return name in GHOST_ARRAYS or bool(_GROUPING.fullmatch(name))


def _region_numbers(arrays: Mapping[str, Records], path: Path) -> dict[str, Records]:
    """Return the arrays that number regions. Some filters store the numbers as reals, which are the second choice."""
    named = {name: values for name, values in arrays.items() if _GROUPING.fullmatch(name)}
    if integers := {name: values for name, values in named.items() if values.dtype.kind in "iu"}:
        return integers
    whole = {}
    for name, values in named.items():
        if (np.abs(values) < 2**53).all() and (values % 1 == 0).all():
            whole[name] = values.astype(np.int64)
        else:
            warn(f"{path}: the cells were not grouped by '{name}', because it holds more than whole numbers.")
    return whole


def labels_from(arrays: Mapping[str, Records], count: int, path: Path) -> tuple[Ints, dict[int, str]]:
    """Group the cells by their first array of text, or else of whole numbers that name a region."""
    texts = {name: values for name, values in arrays.items() if values.dtype.kind == "O"}
    arrays = texts or _region_numbers(arrays, path)
    if len(found := list(arrays)) > 1:
        warn(f"{path}: the cells were grouped by '{found[0]}', and not by '{found[1]}'.")
    if not found:
        return np.zeros(count, np.int64), {0: ""}
    values, label = np.unique(arrays[found[0]], return_inverse=True)
    names = [value.strip() if texts else f"{found[0]}_{value}" * (len(values) > 1) for value in values.tolist()]
    return label, dict(enumerate(names))


def _linear_kinds(cells: MeshCells) -> Ints:
    kind = cells.kind.values.astype(np.int64)
    for linear, others in _FAMILIES.items():
        kind[np.isin(kind, others)] = linear
    known = np.isin(kind, [*_FAMILIES, *_FLAT, *_SOLID, STRIP, POLYGON])
    cells.kind.refuse(~known, "{} is not a type of cell that can be read. Export the surface as polygons.")
    for each, faces in (_FLAT | _SOLID | {STRIP: [[2]], POLYGON: [[2]]}).items():
        corners = max(map(max, faces)) + 1
        cells.kind.refuse((kind == each) & (cells.counts < corners), f"a cell has fewer than {corners} vertices.")
    return kind


def _merged(sets: list[_CellFaces]) -> _CellFaces:
    """Merge faces in the order of their cells."""
    cell, counts, nodes = map(np.concatenate, zip(*sets, strict=True))
    order = np.argsort(cell, kind="stable")
    return _CellFaces(cell[order], counts[order], nodes[ranges(offsets(counts)[order], counts[order])])


def _faces_by_table(cells: MeshCells, kind: Ints, table: Mapping[int, list[list[int]]]) -> list[_CellFaces]:
    starts = offsets(cells.counts)
    sets = []
    for each, faces in table.items():
        which = np.flatnonzero(kind == each)
        for face in faces:
            sets.append(
                _CellFaces(which, np.full(len(which), len(face)), cells.nodes[starts[which, None] + face].ravel())
            )
    return sets


def strip_corners(step: Ints) -> Ints:
    """Find where in a strip the triangles at these steps have their corners. Every second one is turned."""
    return np.stack([step + step % 2, step + 1 - step % 2, step + 2], axis=1)


def _flat_faces(cells: MeshCells, kind: Ints) -> _CellFaces:
    starts = offsets(cells.counts)
    polygons = np.flatnonzero(kind == POLYGON)
    strips = np.flatnonzero(kind == STRIP)
    counts = cells.counts[polygons]
    steps = cells.counts[strips] - 2
    strip = np.repeat(strips, steps)
    corners = starts[strip, None] + strip_corners(ranges(np.zeros_like(steps), steps))
    return _merged(
        [
            _CellFaces(polygons, counts, cells.nodes[ranges(starts[polygons], counts)]),
            _CellFaces(strip, np.full(len(strip), 3), cells.nodes[corners.ravel()]),
            *_faces_by_table(cells, kind, _FLAT),
        ]
    )


def _skin(cells: MeshCells, kind: Ints, points: Floats) -> _CellFaces:
    """Return the faces that belong to one solid cell only, facing out of it."""
    sets = _faces_by_table(cells, kind, _SOLID)
    outer = []
    centres = Polygons(points[cells.nodes], offsets(cells.counts))
    for size in 3, 4:
        faces = _merged([each for each in sets if not len(each.cell) or each.counts[0] == size])
        nodes = faces.nodes.reshape(-1, size)
        number = number_rows(*np.sort(nodes, axis=1).T)
        alone = np.bincount(number)[number] == 1
        nodes = nodes[alone]
        cell = faces.cell[alone]
        if len(cell):
            polygons = Polygons.of(points[nodes])
            solids = centres.take(cell)
            inward = dots(polygons.centres - solids.total(solids.points) / solids.counts[:, None], polygons.normals) < 0
            nodes[inward] = nodes[inward, ::-1]
        outer.append(_CellFaces(cell, faces.counts[alone], nodes.ravel()))
    return _merged(outer)


def surface_of(path: Path, points: Floats, cells: MeshCells, label: Ints, names: Mapping[int, str]) -> RawMesh:
    """Return the flat cells, or the skin of the solid ones if there are no others."""
    kind = _linear_kinds(cells)
    faces = _flat_faces(cells, kind)
    solids = int((kind >= TETRA).sum())
    if not len(faces.cell):
        if not solids or (kind == _POLYHEDRON).any():
            raise ModelError(f"{path}: holds no faces. Export the surface as polygons.")
        faces = _skin(cells, kind, points)
        solids = 0
        warn(f"{path}: holds solid cells only, so their outer skin was taken, facing out.")
    check_count(len(faces.cell), path)
    report_skipped(path, {"points": int((kind == POINT).sum()), "lines": int((kind == LINE).sum()), "solids": solids})
    if curved := int(((kind == TRIANGLE) & (cells.counts > 3) | (kind == QUAD) & (cells.counts > 4)).sum()):
        warn(f"{path}: {curved} cells of higher order were taken as flat between their corners.")
    return grouped(path, Polygons(points[faces.nodes], offsets(faces.counts)), label[faces.cell], names)


def _hidden(arrays: Mapping[str, Records], count: int) -> Flags:
    hidden = np.zeros(count, bool)
    for name, bits in GHOST_ARRAYS.items():
        if name in arrays and arrays[name].dtype.kind != "O":
            with np.errstate(invalid="ignore"):
                hidden |= arrays[name].astype(np.int64) & bits != 0
    return hidden


def vtk_surface(path: Path, points: Floats, cells: MeshCells, arrays: Mapping[str, Records]) -> RawMesh:
    """Return the surface of the cells that VTK would show, grouped by the arrays of data on them."""
    count = len(cells.counts)
    arrays = {name: values for name, values in arrays.items() if len(values) == count}
    label, names = labels_from(arrays, count, path)
    if (hidden := _hidden(arrays, count)).any():
        if hidden.all():
            raise ModelError(f"{path}: all its cells are marked as hidden or as ghosts. Show some, and save it again.")
        warn(f"{path}: skipped the cells that are marked as hidden or as ghosts ({hidden.sum()}).")
        shown = np.flatnonzero(~hidden)
        nodes = cells.nodes[np.repeat(~hidden, cells.counts)]
        cells = MeshCells(cells.kind.take(shown), cells.counts[shown], nodes)
        label = label[shown]
    return surface_of(path, points, cells, label, names)
