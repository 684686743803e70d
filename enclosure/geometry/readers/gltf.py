"""glTF 2 and its binary form GLB. Each node with a mesh is a group, or one for each of the mesh's materials."""

import base64
import json
import struct
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import unquote

import numpy as np

from enclosure.arrays import Floats, Ints, Records, unit
from enclosure.errors import ModelError, listing, warn
from enclosure.files import decode, read_beside
from enclosure.geometry.polygons import Polygons
from enclosure.geometry.readers.cells import strip_corners
from enclosure.geometry.readers.raw import CUT_SHORT, RawMesh, check_count, missing_extra, report_skipped
from enclosure.geometry.rounding import SINGLE

_COMPONENTS = {5120: "i1", 5121: "u1", 5122: "<i2", 5123: "<u2", 5125: "<u4", 5126: "<f4"}
_WIDTHS = {"SCALAR": 1, "VEC3": 3}
_TRIANGLES = 4
_STRIP = 5
_FAN = 6
_DRACO = "KHR_draco_mesh_compression"
_UNREADABLE = {"EXT_meshopt_compression", "KHR_meshopt_compression"}


def _wrong_version(path: Path, version: object) -> ModelError:
    return ModelError(f"{path}: is glTF {version}, but only version 2 can be read. Export it again, as glTF 2.")


def _chunks(data: bytes, path: Path) -> tuple[bytes, bytes]:
    """Return the JSON and the binary part."""
    if not data.startswith(b"glTF"):
        return data, b""
    _, version, size, text = struct.unpack_from("<4I", data[:16].ljust(16, b"\xff"))
    if version == 1:
        raise _wrong_version(path, version)
    if max(size, 20 + text) > len(data):
        raise ModelError(f"{path}: byte {len(data)}: the file ends before the size in its header. {CUT_SHORT}")
    if version != 2:
        raise _wrong_version(path, version)
    return data[20 : 20 + text], data[28 + text : size]


def _motion(node: dict[str, Any]) -> Floats:
    if "matrix" in node:
        return np.array(node["matrix"], float).reshape(4, 4).T
    x, y, z, w = unit(np.array(node.get("rotation", [0, 0, 0, 1]), float))
    skew = np.cross(np.eye(3), [x, y, z])
    matrix = np.eye(4)
    matrix[:3, :3] = (np.eye(3) + 2 * w * skew + 2 * skew @ skew) * np.array(node.get("scale", [1, 1, 1]), float)
    matrix[:3, 3] = node.get("translation", 0)
    return matrix


class _Document:
    def __init__(self, data: bytes, path: Path) -> None:
        text, self.binary = _chunks(data, path)
        self.path = path
        self.reading = "the scene"
        self.buffers = dict[int, bytes]()
        try:
            self.tree = json.loads(decode(text, path).rstrip("\0"))
        except (json.JSONDecodeError, RecursionError) as error:
            line = getattr(error, "lineno", 1)
            raise ModelError(f"{path}: line {line}: is not glTF, or is corrupt. {CUT_SHORT}") from None

    def item(self, kind: str, index: int) -> Any:
        self.reading = f"{kind}[{index}]"
        if index < 0:
            raise IndexError
        return self.tree[kind][index]

    def _buffer(self, index: int) -> bytes:
        if index not in self.buffers:
            uri = self.item("buffers", index).get("uri")
            if uri is None:
                self.buffers[index] = self.binary
            elif uri.startswith("data:"):
                self.buffers[index] = base64.b64decode(uri.partition(",")[2])
            else:
                self.buffers[index] = read_beside(self.path, unquote(uri), f"{self.path}: {self.reading}")[1]
        return self.buffers[index]

    def _view(self, index: int) -> memoryview:
        view = self.item("bufferViews", index)
        start = view.get("byteOffset", 0)
        size = view["byteLength"]
        buffer = self._buffer(view["buffer"])
        if not 0 <= start <= start + size <= len(buffer):
            raise ModelError(f"{self.path}: bufferViews[{index}] lies beyond the end of its data. {CUT_SHORT}")
        return memoryview(buffer)[start : start + size]

    def _rows(self, source: dict[str, Any], count: int, width: int, component: int) -> Records:
        dtype = np.dtype(_COMPONENTS[component])
        stride = self.item("bufferViews", source["bufferView"]).get("byteStride") or width * dtype.itemsize
        view = self._view(source["bufferView"])
        return np.ndarray((count, width), dtype, view, source.get("byteOffset", 0), (stride, dtype.itemsize))

    def _accessor(self, index: int) -> Records:
        accessor = self.item("accessors", index)
        count = accessor["count"]
        width = _WIDTHS[accessor["type"]]
        component = accessor["componentType"]
        check_count(count // 3, self.path)
        if "bufferView" in accessor or "sparse" not in accessor:
            values = self._rows(accessor, count, width, component).copy()
        else:
            values = np.zeros((count, width), _COMPONENTS[component])
        if sparse := accessor.get("sparse"):
            rows = self._rows(sparse["indices"], sparse["count"], 1, sparse["indices"]["componentType"])
            values[rows[:, 0]] = self._rows(sparse["values"], sparse["count"], width, component)
        self.reading = f"accessors[{index}]"
        return np.maximum(values / np.iinfo(values.dtype).max, -1) if accessor.get("normalized") else values

    def _draco(self, view: int) -> tuple[Records, Ints]:
        try:
            import DracoPy
        except ImportError:
            raise missing_extra(self.path, "Draco-compressed meshes", "DracoPy") from None
        packed = bytes(self._view(view))
        try:
            mesh = DracoPy.decode(packed)
            return np.asarray(mesh.points), np.asarray(mesh.faces, np.int64)
        except Exception:  # DracoPy has error types of its own
            raise ModelError(f"{self.path}: the Draco mesh in bufferViews[{view}] is corrupt. {CUT_SHORT}") from None

    def size(self, primitive: dict[str, Any]) -> int:
        """About how many triangles, without reading them."""
        count = self.item("accessors", primitive.get("indices", primitive["attributes"]["POSITION"]))["count"]
        return int(count // 3 if primitive.get("mode", _TRIANGLES) == _TRIANGLES else count)

    def triangles(self, primitive: dict[str, Any]) -> Floats:
        if draco := primitive.get("extensions", {}).get(_DRACO):
            points, faces = self._draco(draco["bufferView"])
        else:
            points = self._accessor(primitive["attributes"]["POSITION"])
            order = self._accessor(primitive["indices"])[:, 0] if "indices" in primitive else np.arange(len(points))
            mode = primitive.get("mode", _TRIANGLES)
            step = np.arange(max(len(order) - 2, 0))
            if mode == _TRIANGLES:
                faces = order.reshape(-1, 3)
            else:
                faces = order[strip_corners(step) if mode == _STRIP else np.stack([0 * step, step + 1, step + 2], 1)]
        return points.astype(float)[faces].reshape(len(faces), 3, 3)

    def placed_nodes(self) -> list[tuple[dict[str, Any], Floats]]:
        """Return the scene's nodes that have a mesh, in the order of the file, each with its whole transform."""
        nodes = self.tree.get("nodes", [])
        if self.tree.get("scenes"):
            roots = self.item("scenes", self.tree.get("scene", 0)).get("nodes", [])
        else:
            roots = set(range(len(nodes))) - {child for node in nodes for child in node.get("children", ())}
        placed = dict[int, Floats]()
        pending = [(root, np.eye(4)) for root in roots]
        while pending:
            index, parent = pending.pop()
            node = self.item("nodes", index)
            if index in placed:
                raise ModelError(f"{self.path}: nodes[{index}] has two parents, or is its own. Export the file again.")
            placed[index] = parent @ _motion(node)
            pending += [(child, placed[index]) for child in node.get("children", ())]
        if unused := sum("mesh" in node for index, node in enumerate(nodes) if index not in placed):
            warn(f"{self.path}: skipped the meshes of {unused} nodes that are not in the default scene.")
        return [(nodes[index], placed[index]) for index in sorted(placed) if "mesh" in nodes[index]]


def _check_features(document: _Document) -> None:
    tree = document.tree
    # Version 1 need not state itself, but keeps its meshes by name where version 2 has a list.
    version = "1" if isinstance(tree.get("meshes"), dict) else str(tree.get("asset", {}).get("version", "2"))
    if (major := version.partition(".")[0]) in ("0", "1"):
        raise _wrong_version(document.path, major)
    used = _UNREADABLE & {*tree.get("extensionsRequired", ())}
    if used := used | {"EXT_mesh_gpu_instancing"} & {*tree.get("extensionsUsed", ())}:
        raise ModelError(f"{document.path}: uses {listing(sorted(used))}, which cannot be read. Export it without.")
    if tree.get("skins") or any(any(mesh.get("weights", ())) for mesh in tree.get("meshes", ())):
        warn(f"{document.path}: skins and morph targets were ignored, so the meshes are in their rest pose.")


class _MeshPrimitive(NamedTuple):
    name: str
    node_name: str
    primitives: list[dict[str, Any]]
    matrix: Floats


def _parts(document: _Document, by_mesh: bool) -> Iterator[_MeshPrimitive]:
    skipped = Counter[str]()
    for node, matrix in document.placed_nodes():
        mesh = document.item("meshes", node["mesh"])
        first, second = (mesh, node) if by_mesh else (node, mesh)
        name = str(first.get("name") or second.get("name") or "").strip()
        by_material: dict[int | None, list[dict[str, Any]]] = {}
        for primitive in mesh["primitives"]:
            if primitive.get("mode", _TRIANGLES) in (_TRIANGLES, _STRIP, _FAN):
                by_material.setdefault(None if by_mesh else primitive.get("material"), []).append(primitive)
            else:
                skipped["sets of points or lines"] += 1
        for material, primitives in by_material.items():
            finish = ""
            if len(by_material) > 1 and material is not None:
                finish = str(document.item("materials", material).get("name") or f"material_{material}")
            yield _MeshPrimitive("_".join(filter(None, (name, finish))), str(node.get("name", "")), primitives, matrix)
    report_skipped(document.path, skipped)


def _mesh(document: _Document, by_mesh: bool) -> RawMesh:
    _check_features(document)
    parts = list(_parts(document, by_mesh))
    check_count(sum(document.size(each) for part in parts for each in part.primitives), document.path)
    pieces = []
    reach = 0.0
    for _, _, primitives, matrix in parts:
        local = np.concatenate([document.triangles(each) for each in primitives])
        placed = local @ matrix[:3, :3].T + matrix[:3, 3]
        pieces.append(placed[:, ::-1] if np.linalg.det(matrix) < 0 else placed)
        reach = max(reach, float((np.abs(local) @ np.abs(matrix[:3, :3]).T + np.abs(matrix[:3, 3])).max(initial=0)))
    group = np.repeat(np.arange(len(pieces)), [len(piece) for piece in pieces])
    facets = Polygons.of(np.concatenate([np.empty((0, 3, 3)), *pieces]))
    names = [part.name for part in parts]
    aliases = {index: part.node_name for index, part in enumerate(parts)} if by_mesh else {}
    return RawMesh(str(document.path), facets, group, names, "m", SINGLE * reach, aliases=aliases)


def read_gltf(data: bytes, path: Path, by_mesh: bool = False) -> RawMesh:
    """With ``by_mesh``, a group is a whole node, and has the name of its mesh and the node's as an alias."""
    document = _Document(data, path)
    try:
        with np.errstate(all="ignore"):  # points that are not finite are refused later
            return _mesh(document, by_mesh)
    except ModelError:
        raise
    except (LookupError, TypeError, ValueError, AttributeError, OverflowError):
        raise ModelError(f"{path}: {document.reading} is missing or corrupt. Export the file again.") from None
