"""Mesh files and objects, read without changing their facets, names or order.

OBJ and STL have readers of their own because trimesh miscounts negative indices, fans concave faces, merges and
reorders groups, and welds vertices at an absolute tolerance.
"""

from pathlib import Path

from enclosure.errors import ModelError
from enclosure.files import read_bytes
from enclosure.geometry.readers.obj import read_obj
from enclosure.geometry.readers.raw import RawMesh
from enclosure.geometry.readers.stl import read_stl

READERS = {".obj": read_obj, ".stl": read_stl}


def read_mesh(path: Path) -> RawMesh:
    data = read_bytes(path)
    reader = READERS.get(path.suffix.lower())
    if reader is None:
        raise ModelError(
            f"{path}: only {' and '.join(READERS)} meshes can be read. Convert the file, or load it with trimesh and "
            "pass the object to Mesh."
        )
    return reader(data, path)
