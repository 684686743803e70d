"""STEP, tessellated by OpenCASCADE through cascadio.

OpenCASCADE prints to standard output, skips what it cannot parse and can crash on it. So the file is checked first,
and converted in a process of its own.
"""

import re
import subprocess
import sys
import tempfile
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path

from enclosure.errors import ModelError, warn
from enclosure.files import decode
from enclosure.geometry.readers.gltf import read_gltf
from enclosure.geometry.readers.raw import CUT_SHORT, RawMesh, missing_extra

_CONVERT = """
import pathlib, sys
sys.modules["trimesh"] = None  # optional to cascadio, and slow to load
import cascadio
pathlib.Path(sys.argv[1]).write_bytes(cascadio.load(sys.stdin.buffer.read()))
"""
_WORDS = re.compile(r"'[^']*'|/\*.*?(?:\*/|\Z)", re.DOTALL)
_STATEMENT = re.compile(r"\s*(?:#(\d+)\s*=\s*)?(?:[\w!-]*\s*\([^=]*\)|[\w-]+)\s*")
_UNITS = {
    r"'INCH": ("in", 0.0254),
    r"'F(OO|EE)T'": ("ft", 0.3048),
    r"\.MILLI\.|'MILLIMET": ("mm", 1e-3),
    r"\.CENTI\.|'CENTIMET": ("cm", 1e-2),
    r"\.MICRO\.": ("um", 1e-6),
}


def _check_syntax(text: str, path: Path) -> None:
    def error(at: int, complaint: str) -> ModelError:
        line = bare.count("\n", 0, at) + 1
        return ModelError(f"{path}: line {line}: {complaint}")

    bare = _WORDS.sub(lambda match: "\n" * match[0].count("\n"), text).upper()
    if not bare.lstrip().startswith("ISO-10303-21"):
        raise error(0, "a STEP file starts with ISO-10303-21. Export it again, without compression.")
    if (end := bare.find("END-ISO-10303-21")) < 0:
        raise error(len(bare.rstrip()), f"the file ends before END-ISO-10303-21. {CUT_SHORT}")
    defined, at = {"0"}, 0
    for statement in bare[:end].split(";")[:-1]:
        match = _STATEMENT.fullmatch(statement.strip())
        if statement.strip() and (match is None or statement.count("(") != statement.count(")")):
            raise error(at + len(statement) - len(statement.lstrip()), "the entity is corrupt. Export the file again.")
        defined.add((match and match[1]) or "0")
        at += len(statement) + 1
    for use in re.finditer(r"#(\d+)", bare[:end]):
        if use[1] not in defined:
            raise error(use.start(), f"#{use[1]} is used, but never defined. The file is corrupt: export it again.")


def _stated_unit(text: str) -> tuple[str, float]:
    """The unit of length of the file's first context, and its size in metres."""
    context = re.search(r"GLOBAL_UNIT_ASSIGNED_CONTEXT\s*\(\s*\(([^)]*)", text, re.IGNORECASE)
    for number in re.findall(r"#\d+", context[1]) if context else ():
        entity = re.search(rf"{number}\s*=([^;]*)", text)
        if entity and "LENGTH_UNIT" in (words := entity[1].upper()):
            return next((unit for pattern, unit in _UNITS.items() if re.search(pattern, words)), ("m", 1.0))
    return "m", 1.0


def _tessellated(text: str, path: Path) -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        result = Path(folder) / "model.glb"
        command = [sys.executable, "-P", "-c", _CONVERT, str(result)]
        run = subprocess.run(command, input=text.encode(errors="replace"), capture_output=True, check=False)
        data = result.read_bytes() if run.returncode == 0 else b""
    said = re.sub(r"\x1b\[[\d;]*m|\*{2,}", "", (run.stdout + run.stderr).decode(errors="replace"))
    lines = [line.strip() for line in said.splitlines() if line.strip()]
    faults = [line for line in lines if line.startswith("ERR") or "skipped" in line]
    if not data:
        reason = (faults or lines[::-1] or ["it found no faces, or crashed"])[0]
        raise ModelError(f"{path}: OpenCASCADE could not tessellate it ({reason}). Export it again, or as STL or glTF.")
    if faults:
        warn(f"{path}: faces may be missing, because OpenCASCADE reported: {faults[0]}. Run enclosure check on it.")
    return data


def read_step(data: bytes, path: Path) -> RawMesh:
    text = decode(data, path)
    _check_syntax(text, path)
    if find_spec("cascadio") is None:
        raise missing_extra(path, "STEP", "cascadio")
    mesh = read_gltf(_tessellated(text, path), path, by_mesh=True)
    # Back from metres, so that `units` means what it does for other files: the unit of the numbers in them.
    units, metres = _stated_unit(text)
    facets = mesh.facets.with_points(mesh.facets.points / metres)
    return replace(mesh, facets=facets, units=units, noise=(mesh.noise or 0.0) / metres)
