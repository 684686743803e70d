"""Models from TOML files and geometry files."""

import os
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from enclosure.errors import KeyedError, ModelError
from enclosure.files import decode, read_bytes
from enclosure.geometry.mesh import Mesh, MeshData, prepare
from enclosure.geometry.readers import READERS, read_mesh
from enclosure.model.keys import apply_changes
from enclosure.model.model import Model, model_from_table


def load(path: str | os.PathLike[str]) -> Model:
    """Read a TOML model file, or an OBJ or STL file, which gives a black surface for each named group."""
    return load_changed(Path(path), {})


def load_changed(path: Path, values: Mapping[str, Any]) -> Model:
    """The values are set before anything is checked, so they can mend or complete the file."""
    table = _geometry_table(path) if path.suffix.lower() in READERS else _model_table(path)
    try:
        table = apply_changes(table, values)
        _resolve_paths(table, path.parent)
        return model_from_table(table)
    except KeyedError as error:
        raise ModelError(f"{path}: {error}") from None


def _geometry_table(path: Path) -> dict[str, Any]:
    data = prepare(read_mesh(path))
    surfaces = {}
    for group in data.groups:
        mesh = Mesh(MeshData((group._replace(name=""),), data.units))
        surfaces[group.name or path.stem] = {
            "shape": mesh,
            "emissivity": group.emissivity,
            "obstruction": group.obstruction,
        }
    return {"surfaces": surfaces}


def _model_table(path: Path) -> dict[str, Any]:
    data = read_bytes(path)
    if path.suffix.lower() != ".toml" and b"surfaces" not in data.replace(b"\0", b""):
        raise ModelError(f"{path}: is neither a TOML model nor a mesh that can be read ({', '.join(READERS)}).")
    text = decode(data, path)
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        place = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1].strip() if place else ""
        raise ModelError(f"{path}: is not valid TOML: {error}.{_hint(line)}") from None


def _hint(line: str) -> str:
    hints = {
        r"[\u201c\u201d\u2018\u2019]": "Use straight quotes.",
        r"[\u00a0\u202f\u200b]": "It holds an invisible or non-breaking space: type it again.",
        r"=\s*-?\d+,\d": "Use a decimal point, not a comma.",
        r"=\s*-?[\d.]+\s*[a-df-zA-DF-Z%\u00b0]": 'Put a quantity with a unit in quotes, as in "75 mm".',
        r"\\": "Write paths with forward slashes.",
        r"^\[.*(\s\w|[^\x00-\x7f])": 'Put a name with spaces or accents in quotes, as in [surfaces."hot wall"].',
    }
    hint = next((f" {hint}" for pattern, hint in hints.items() if re.search(pattern, line)), "")
    return f" The line is: {line}{' --' * bool(hint)}{hint}" if line else ""


def _resolve_paths(table: dict[str, Any], folder: Path) -> None:
    surfaces = table.get("surfaces")
    for entry in surfaces.values() if isinstance(surfaces, dict) else ():
        if isinstance(entry, dict) and isinstance(entry.get("file"), str):
            entry["file"] = folder / entry["file"].replace("\\", "/")
