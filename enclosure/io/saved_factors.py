"""Saved view factors. docs/saved-factors.md defines the format."""

import os
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from enclosure import __version__
from enclosure.arrays import sum_by
from enclosure.errors import ModelError, listing, warn
from enclosure.geometry.zoning import Graded, Zones
from enclosure.io.archive import Damaged, is_archive, read_archive, read_members, write_archive
from enclosure.lookup import Directory
from enclosure.model.mirrors import Mirrors
from enclosure.model.model import Model
from enclosure.sources import note_source, tracks_sources
from enclosure.thermal.accuracy.grading import Zoning, with_zoning
from enclosure.thermal.steady.autozones import Refined
from enclosure.viewfactors.exchange import Pass
from enclosure.viewfactors.factors import StoredMatrix, ViewFactors
from enclosure.viewfactors.landmarks import landmarks, moved
from enclosure.viewfactors.options import check_model
from enclosure.viewfactors.specular.carried import SpecularSets
from enclosure.viewfactors.storage.protocol import InconsistentArrays

SUFFIX = ".factors"

_BY_ZONE = ("area", "space", "inactive", "residual")
_OPTIONAL = ("analytic", "standard_error", "landmarks", "hidden", "errors", "noise")

Arrays = dict[str, NDArray[Any]]


def save_factors(factors: ViewFactors, path: str | os.PathLike[str]) -> None:
    """Write view factors to one binary file, which appears whole or not at all.

    Parameters
    ----------
    factors : ViewFactors
        The factors to save. Their warnings and a record of their geometry are saved with them. So is what was traced
        through mirrors and windows, if they are the factors of a result.
    path : str or path
        The name of the file, which should end in ``.factors``.

    Raises
    ------
    ModelError
        If the file cannot be written, or its name ends like that of a text file such as ``.csv``.

    See Also
    --------
    load_factors : Read the file again.

    Examples
    --------
    >>> room = enc.Model([enc.Surface("room", enc.Box(1, inward=True))])
    >>> enc.save_factors(enc.view_factors(room), "room.factors")
    >>> enc.load_factors("room.factors").matrix.shape
    (6, 6)
    """
    if not isinstance(factors, ViewFactors) or not isinstance(path, str | os.PathLike):
        raise ModelError("Give the factors and then the file's name, as in save_factors(factors, 'box.factors').")
    if Path(path).suffix.lower() in (".csv", ".toml", ".vs3", ".json") or not Path(path).name:
        raise ModelError(f"{path}: saved view factors are a binary file of their own. End the name with {SUFFIX}.")
    # Factors that were loaded may be saved again where they came from, which loses nothing.
    write = write_saved if is_archive(Path(path)) else tracks_sources(write_saved)
    write(factors, Path(path))


@tracks_sources
def load_factors(path: str | os.PathLike[str], model: Model | None = None, *, tol: float = 1e-3) -> ViewFactors:
    """Read view factors that were saved, or that another program computed.

    Parameters
    ----------
    path : str or path
        A file from `save_factors`, an NPZ file from ``enclosure viewfactors``, a CSV table, or View3D output.
    model : Model, optional
        The model that the factors are for. A file from `save_factors` is checked against its geometry. Another
        program's factors take from it the names and areas that they lack.
    tol : float, default 1e-3
        The largest error of reciprocity or closure that is repaired in another program's factors [-].

    Returns
    -------
    ViewFactors
        The factors, which `solve` and the other analyses take in place of computing their own.

    Raises
    ------
    ModelError
        If the file is damaged, belongs to another geometry, or has errors larger than ``tol``.

    Examples
    --------
    >>> room = enc.Model([enc.Surface("room", enc.Box(1, inward=True))])
    >>> enc.save_factors(enc.view_factors(room), "room.factors")
    >>> factors = enc.load_factors("room.factors", room)
    >>> round(factors["room.zm", "room.zp"], 4)
    0.1998
    """
    from enclosure.io.foreign_factors import read_foreign_factors

    path = Path(path)
    note_source(path)
    if model is not None:
        check_model(model)
    if is_archive(path) or (path.suffix.lower() == SUFFIX and path.is_file()):
        factors = read_saved(path)
        return factors if model is None else _fitted(factors, model, path)
    if path.suffix.lower() == ".npz" and path.is_file():
        return _from_output(path)
    return read_foreign_factors(path, model, tol=tol)


def write_saved(factors: ViewFactors, path: Path, key: str | None = None) -> None:
    """Write the factors. An entry of the cache records its ``key``."""
    header, arrays = _packed(factors)
    for number, (mirrors, specular) in enumerate(factors._specular.sets.items()):
        own_header, own_arrays = _packed(specular)
        header.setdefault("specular", []).append(own_header)
        own_arrays |= {"reflected": np.array(mirrors.reflected), "transmitted": np.array(mirrors.transmitted)}
        arrays |= {_prefix(number) + name: array for name, array in own_arrays.items()}
    write_archive(path, {"written_by": f"enclosure {__version__}", "key": key, **header}, arrays)


def _prefix(number: int) -> str:
    """Return how the names of the arrays of one set of specular view factors start."""
    return f"specular_{number}_"


def _written_zoning(zoning: Zoning) -> dict[str, Any]:
    return {name: asdict(zones) if isinstance(zones, Graded) else zones for name, zones in zoning.items()}


def _read_zones(written: Any) -> Zones:
    if not isinstance(written, dict):
        return (written[0], written[1]) if isinstance(written, list) else written
    u, v = (tuple(map(float, written[axis])) for axis in "uv")
    for breaks in u, v:
        _require(breaks[0] == 0 and breaks[-1] == 1 and (np.diff(breaks) > 0).all(), "a grid is malformed")
    return Graded(u, v)


def _packed(factors: ViewFactors) -> tuple[dict[str, Any], Arrays]:
    """Return the header and the arrays of one set of factors."""
    matrix = factors._to_stored()
    header = {
        "names": list(factors._directory.names),
        "groups": dict(factors._directory.groups),
        "zoning": _written_zoning(factors._zoning) if isinstance(factors, Refined) else None,
        "fingerprint": factors._fingerprint,
        "tol": factors.tol,
        "method": factors.method,
        "converged": bool(factors.converged),
        "clustered": factors.clustered,
        "adjustment": float(factors.adjustment),
        "history": [[int(number), int(panels), float(residual)] for number, panels, residual in factors.history],
        "warnings": factors._warnings,
        "unit_area": matrix.unit_area,
    }
    arrays = {name: getattr(factors, name) for name in _BY_ZONE} | {"surface": factors._side}
    arrays |= {name: array for name in _OPTIONAL if (array := getattr(factors, f"_{name}")) is not None}
    arrays["crack"] = np.asarray(factors._crack, float)
    arrays.update(matrix.arrays)
    return header, arrays


def read_saved(path: Path, key: str | None = None) -> ViewFactors:
    """Read factors, and refuse a damaged file. An entry of the cache must have this ``key``."""
    try:
        header, arrays = read_archive(path)
        _require(key is None or header["key"] == key, "it belongs to another entry")
        factors = _unpacked(header, arrays)
        return replace(factors, _specular=_carried(factors, header.get("specular", []), arrays))
    except ModelError:
        raise
    except OSError as error:
        raise ModelError(f"{path}: cannot be read ({error.strerror}).") from None
    except (KeyError, TypeError, ValueError, IndexError) as error:
        reason = error if isinstance(error, Damaged | InconsistentArrays) else "a part is missing or malformed"
        raise ModelError(f"{path}: is damaged: {reason}. Compute the view factors again.") from None


def _require(holds: Any, otherwise: str = "its arrays do not fit together") -> None:
    if not holds:
        raise Damaged(otherwise)


def _unpacked(header: dict[str, Any], arrays: Arrays) -> ViewFactors:
    """Return the factors that an archive holds, after checking that its parts fit together."""
    names = header["names"]
    side = np.asarray(arrays["surface"], np.int64)
    _require(all(arrays[name].shape == side.shape for name in _BY_ZONE))
    _require(all(arrays.get(name, side).shape == side.shape for name in ("hidden", "noise")))
    _require("errors" not in arrays or arrays["errors"].shape == (len(names), len(names) + 1))
    _require(np.array_equal(np.unique(side), range(len(names))) and (np.diff(side) >= 0).all())
    fields: dict[str, Any] = {name: np.asarray(arrays[name], float) for name in _BY_ZONE}
    fields |= {f"_{name}": arrays.get(name) for name in _OPTIONAL}
    fields |= {name: header[name] for name in ("tol", "method", "converged", "adjustment")}
    fields["clustered"] = bool(header.get("clustered"))
    if (zoning := header["zoning"]) is not None:
        fields["_zoning"] = {name: _read_zones(zones) for name, zones in zoning.items()}
    kind = ViewFactors if zoning is None else Refined
    return kind._from_stored(
        StoredMatrix(arrays, header["unit_area"]),
        **fields,
        history=tuple(Pass(*each) for each in header["history"]),
        _directory=Directory(names, header["groups"]),
        _side=side,
        _fingerprint=header["fingerprint"],
        _crack=arrays["crack"] if arrays["crack"].ndim else float(arrays["crack"]),
        _warnings=tuple(header["warnings"]),
    )


def _carried(factors: ViewFactors, headers: list[dict[str, Any]], arrays: Arrays) -> SpecularSets:
    """Return the specular view factors that an archive holds beside these geometric ones."""
    sets = {}
    for number, header in enumerate(headers):
        prefix = _prefix(number)
        own = {name.removeprefix(prefix): array for name, array in arrays.items() if name.startswith(prefix)}
        specular = _unpacked(header, own)
        _require(specular.names == factors.names)
        _require(own["reflected"].shape == own["transmitted"].shape == (len(header["names"]),))
        sets[Mirrors(tuple(own["reflected"].tolist()), tuple(own["transmitted"].tolist()))] = specular
    return SpecularSets(loaded=sets)


def _fitted(factors: ViewFactors, model: Model, path: Path) -> ViewFactors:
    """Return the factors if they are those of the model's geometry to within rounding, and otherwise refuse them."""
    if isinstance(factors, Refined):
        model = with_zoning(model, factors._zoning)
    if (change := _change(factors, model)) is not None:
        raise ModelError(f"{path}: is stale, or belongs to another model: {change}. Compute the view factors again.")
    checked = factors._landmarks is not None and all(side.shape is not None for side in model._sides)
    return replace(factors, _fingerprint=model._fingerprint) if checked else factors


def _change(factors: ViewFactors, model: Model) -> str | None:
    """Say how the model differs from the one that the factors were computed for, or return None."""
    sides = model._sides + model._obstructions
    names = list(factors._directory.names)
    if strangers := sorted({side.name for side in model._sides} ^ set(names)):
        return f"only one of the two has {listing(map(repr, strangers))}"
    if factors._landmarks is None or any(side.shape is None for side in sides):
        return None  # a solve compares the areas
    if names != [side.name for side in model._sides]:
        return "the order of the surfaces differs"
    if len(sides) != len(factors._landmarks):
        return "the obstructions differ"
    differs = moved(factors._landmarks, landmarks(model))
    areas = np.array([side.patch.areas.sum() for side in model._sides])
    differs[: len(names)] |= ~np.isclose(sum_by(factors._side, factors.area, 0), areas, rtol=0.01, atol=0)
    changed = [repr(side.name) for side, flag in zip(sides, differs, strict=True) if flag]
    return f"the shape, place or zones of {listing(changed)} have changed" if changed else None


def _from_output(path: Path) -> ViewFactors:
    """Read what ``enclosure viewfactors -o FILE.npz`` writes for other programs."""
    try:
        arrays = read_members(path)
        matrix, area, names, space, inactive = (arrays[key] for key in ("matrix", "area", "names", "space", "inactive"))
        factors = ViewFactors.from_matrix(matrix, area, names.tolist(), space=space + inactive)
        share = inactive / np.where(space + inactive > 0, space + inactive, 1.0)
        stated: dict[str, Any] = {"tol": float(arrays["tol"]), "converged": bool(arrays["converged"])}
    except (KeyError, TypeError, ValueError, OSError):
        raise ModelError(f"{path}: is damaged, or holds no view factors. Compute them again.") from None
    warn(f"{path}: does not record its geometry, so only names and areas are checked. A {SUFFIX} file does.")
    return replace(factors, space=factors.space * (1 - share), inactive=factors.space * share, **stated)
