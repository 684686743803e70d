"""Writers of mesh files, for the loading benchmark and for the tests of the readers.

A mesh is a dict from each group's name to its facets, each of which is an array of three or four corners.
"""

import base64
import json
import struct
import zlib

import numpy as np


def _indexed(mesh):
    """The points, the indices of each facet's corners, and the number of each facet's group."""
    facets = [facet for group in mesh.values() for facet in group]
    points, index = np.unique(np.concatenate(facets), axis=0, return_inverse=True)
    ends, index = np.cumsum([len(facet) for facet in facets]).tolist(), index.ravel().tolist()
    faces = [index[end - len(facet) : end] for facet, end in zip(facets, ends, strict=True)]
    return points, faces, [number for number, group in enumerate(mesh.values()) for _ in group]


def _words(values, shift=0):
    return " ".join(str(value + shift) for value in values)


def _text(*parts):
    return "".join(f"{line}\n" for part in parts for line in ([part] if isinstance(part, str) else part)).encode()


def obj(mesh):
    (points, faces, group), names = _indexed(mesh), list(mesh)
    headings = [f"o {names[own]}\n" * (own != before) for before, own in zip([-1, *group], group, strict=False)]
    lines = [f"{heading}f {_words(face, 1)}" for heading, face in zip(headings, faces, strict=True)]
    return _text([f"v {_words(point)}" for point in points.tolist()], lines)


def stl(mesh):
    def facet(corners):
        return ["facet normal 0 0 0", "outer loop", *(f"vertex {_words(c)}" for c in corners), "endloop", "endfacet"]

    return b"".join(
        _text(f"solid {name}", *(facet(each.tolist()) for each in facets), "endsolid") for name, facets in mesh.items()
    )


def binary_stl(mesh):
    corners = np.array([facet for group in mesh.values() for facet in group])
    rows = np.zeros(len(corners), "<3f4,<(3,3)f4,<u2")
    rows["f1"] = corners
    return bytes(80) + struct.pack("<I", len(rows)) + rows.tobytes()


def _ply_header(form, points, faces):
    vertex = [f"element vertex {len(points)}", *(f"property double {axis}" for axis in "xyz")]
    face = [f"element face {len(faces)}", "property list uchar int vertex_indices", "property short group"]
    return _text("ply", f"format {form} 1.0", vertex, face, "end_header")


def ply(mesh):
    points, faces, group = _indexed(mesh)
    rows = [_words([len(face), *face, own]) for face, own in zip(faces, group, strict=True)]
    return _ply_header("ascii", points, faces) + _text(map(_words, points.tolist()), rows)


def binary_ply(mesh):
    points, faces, group = _indexed(mesh)
    rows = [struct.pack(f">B{len(face)}ih", len(face), *face, own) for face, own in zip(faces, group, strict=True)]
    return _ply_header("binary_big_endian", points, faces) + points.astype(">f8").tobytes() + b"".join(rows)


def vtk(mesh):
    (points, faces, group), names = _indexed(mesh), [name.replace(" ", "%20") for name in mesh]
    return _text(
        ["# vtk DataFile Version 3.0", "", "ASCII", "DATASET POLYDATA", f"POINTS {len(points)} double"],
        map(_words, points.tolist()),
        f"POLYGONS {len(faces)} {len(faces) + sum(map(len, faces))}",
        [_words([len(face), *face]) for face in faces],
        [f"CELL_DATA {len(faces)}", "FIELD FieldData 1", f"names 1 {len(faces)} string"],
        [names[own] for own in group],
    )


def vtu(mesh):
    def array(name, kind, data):
        packed = zlib.compress(data, 1)
        text = (base64.b64encode(struct.pack("<4I", 1, len(data), 0, len(packed))) + base64.b64encode(packed)).decode()
        return f'<DataArray Name="{name}" type="{kind}" format="binary">{text}</DataArray>'

    (points, faces, group), names = _indexed(mesh), list(mesh)
    counts = np.array([len(face) for face in faces], "<i8")
    return _text(
        '<VTKFile type="UnstructuredGrid" compressor="vtkZLibDataCompressor"><UnstructuredGrid>',
        f'<Piece NumberOfPoints="{len(points)}" NumberOfCells="{len(faces)}">',
        ["<Points>", array("Points", "Float64", points.tobytes()), "</Points><Cells>"],
        array("connectivity", "Int64", np.array([k for face in faces for k in face], "<i8").tobytes()),
        array("offsets", "Int64", counts.cumsum().tobytes()),
        array("types", "Int64", np.where(counts == 3, 5, 9).astype("<i8").tobytes()),
        ["</Cells><CellData>", array("names", "String", "".join(f"{names[own]}\0" for own in group).encode())],
        "</CellData></Piece></UnstructuredGrid></VTKFile>",
    )


def gmsh(mesh):
    points, faces, group = _indexed(mesh)
    return _text(
        ["$MeshFormat", "2.2 0 8", "$EndMeshFormat", "$PhysicalNames", str(len(mesh))],
        [f'2 {number} "{name}"' for number, name in enumerate(mesh, 1)],
        ["$EndPhysicalNames", "$Nodes", str(len(points))],
        [f"{k} {_words(point)}" for k, point in enumerate(points.tolist(), 1)],
        ["$EndNodes", "$Elements", str(len(faces))],
        [f"{k + 1} {len(face) - 1} 2 {group[k] + 1} 1 {_words(face, 1)}" for k, face in enumerate(faces)],
        "$EndElements",
    )


def nastran(mesh):
    points, faces, group = _indexed(mesh)
    cards = {3: "CTRIA3", 4: "CQUAD4"}
    return _text(
        ["CEND", "BEGIN BULK", *(f"$ Femap Property {number} : {name}" for number, name in enumerate(mesh, 1))],
        [f"GRID,{k},,{x},{y},{z}" for k, (x, y, z) in enumerate(points.tolist(), 1)],
        [f"{cards[len(face)]:8}" + "".join(f"{n + 1:8}" for n in (k, group[k], *face)) for k, face in enumerate(faces)],
        "ENDDATA",
    )


def view3d(mesh):
    (points, faces, group), names = _indexed(mesh), list(mesh)
    first = {own: k for k, own in reversed(list(enumerate(group)))}
    surfaces = [
        f"S {k + 1} {_words([*face, -1][:4], 1)} 0 {(first[own] + 1) * (first[own] < k)} 1 {names[own]}"
        for k, (face, own) in enumerate(zip(faces, group, strict=True))
    ]
    vertices = [f"V {k} {_words(point)}" for k, point in enumerate(points.tolist(), 1)]
    return _text("T mesh", "F 3", vertices, surfaces, "End of data")


def glb_from(tree, data):
    text = json.dumps({"asset": {"version": "2.0"}, "buffers": [{"byteLength": len(data)}]} | tree).encode()
    text += b" " * (-len(text) % 4)
    chunks = struct.pack("<I4s", len(text), b"JSON") + text + struct.pack("<I4s", len(data), b"BIN") + data
    return struct.pack("<4sII", b"glTF", 2, 12 + len(chunks)) + chunks


def glb(mesh):
    groups = [np.array(facets, "<f4").reshape(-1, 3) for facets in mesh.values()]
    starts = np.cumsum([0, *(group.nbytes for group in groups)]).tolist()
    accessor = {"bufferView": 0, "componentType": 5126, "type": "VEC3"}
    tree = {
        "scenes": [{"nodes": list(range(len(mesh)))}],
        "nodes": [{"name": name, "mesh": k} for k, name in enumerate(mesh)],
        "meshes": [{"primitives": [{"attributes": {"POSITION": k}}]} for k in range(len(mesh))],
        "accessors": [accessor | {"byteOffset": starts[k], "count": len(group)} for k, group in enumerate(groups)],
        "bufferViews": [{"buffer": 0, "byteLength": starts[-1]}],
    }
    return glb_from(tree, b"".join(group.tobytes() for group in groups))


WRITERS = {
    "text.obj": obj,
    "text.stl": stl,
    "binary.stl": binary_stl,
    "text.ply": ply,
    "binary.ply": binary_ply,
    "binary.glb": glb,
    "text.vtk": vtk,
    "text.vtu": vtu,
    "text.msh": gmsh,
    "text.bdf": nastran,
    "text.vs3": view3d,
}
TRIANGLES_ONLY = ("text.stl", "binary.stl", "binary.glb")
