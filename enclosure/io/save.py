"""Results as JSON, CSV and NPZ. A file appears whole or not at all."""

import csv
import io
import os
import secrets
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import chain
from pathlib import Path
from typing import IO, Any

import numpy as np

from enclosure.errors import ModelError
from enclosure.thermal.history import History
from enclosure.thermal.result import Result
from enclosure.viewfactors.factors import ViewFactors

_COLUMNS = {
    "area": "area_m2",
    "temperature": "temperature_K",
    "heat": "heat_W",
    "radiosity": "radiosity_W_m2",
    "irradiation": "irradiation_W_m2",
}


def factors_json(factors: ViewFactors) -> dict[str, Any]:
    arrays = {key: value.tolist() for key, value in _factor_arrays(factors).items()}
    if factors._analytic is not None:
        arrays["kernel"] = np.where(factors._analytic, "analytic", factors.method).tolist()
    if (error := factors._standard_error) is not None:
        count = len(factors._directory.names)
        arrays |= {"standard_error": error[:count, :count].tolist(), "space_standard_error": error[:count, -1].tolist()}
    arrays |= {"method": factors.method, "clustered": factors.clustered}
    return arrays | {"adjustment": factors.adjustment, "history": [each._asdict() for each in factors.history]}


def check_destination(path: Path) -> None:
    """Refuse a file that cannot be written now, and not after the work is done."""
    if path.suffix.lower() not in (".csv", ".npz"):
        raise ModelError(f"{path}: cannot tell the format to write. End the name with .csv or .npz.")
    if not path.parent.is_dir():
        raise ModelError(f"{path}: the folder {path.parent} does not exist. Make it, or choose another.")
    if path.is_dir() or not os.access(path.parent, os.W_OK):
        raise ModelError(f"{path}: cannot be written. Choose another place.")


def save_factors(factors: ViewFactors, path: Path) -> None:
    header = ["surface", "area_m2", *factors.names, "space", "inactive", "residual"]
    rows = (
        [name, factors.area[k], *factors.matrix[k].tolist(), factors.space[k], factors.inactive[k], factors.residual[k]]
        for k, name in enumerate(factors.names)
    )
    _save(path, _factor_arrays(factors), header, rows)


def save_result(result: Result, path: Path, by_zone: bool) -> None:
    """Nodes that are no surface follow the surfaces, with only a temperature."""
    if by_zone:
        names, columns = result.factors.names, {"area": result.factors.area, **result.zones._asdict()}
    else:
        names, columns = list(result.heat), {key: np.array(list(getattr(result, key).values())) for key in _COLUMNS}
    system, kelvin = result._system, result.node_temperature
    titles = dict(_COLUMNS)
    if result._problem.forcing.loads is not None:
        titles["sunlight"] = "sunlight_W"
        columns["sunlight"] = result._drive.sunlight if by_zone else np.array(list(result.sunlight.values()))
    arrays = {"names": np.array(names, str), **columns, "space_heat": result.space_heat, "converged": result.converged}
    arrays |= {"node_names": np.array(list(kelvin)), "node_temperature": np.array(list(kelvin.values()))}
    hidden = [system.node_names[index] for index in np.setdiff1d(np.arange(len(kelvin)), system.node)]
    rows = chain(
        zip(names, *(columns[key] for key in titles), strict=True),
        ([f"{name} (node)", *(kelvin[name] if key == "temperature" else "" for key in titles)] for name in hidden),
    )
    _save(path, arrays, ["surface", *titles.values()], rows)


def save_history(history: History, path: Path) -> None:
    """A row for each time: the temperature of each node, and the power of each heater."""
    kelvin, watts = history.node_temperature, history.heater_power
    table = np.column_stack([history.times, *kelvin.values(), *watts.values()])
    arrays = {
        "times": history.times,
        "node_names": np.array(list(kelvin)),
        "node_temperature": table[:, 1 : 1 + len(kelvin)],
        "heater_names": np.array(list(watts), str),
        "heater_power": table[:, 1 + len(kelvin) :],
        "converged": history.converged,
    }
    header = ["time_s", *(f"{name}_K" for name in kelvin), *(f"{name}_W" for name in watts)]
    _save(path, arrays, header, (row.tolist() for row in table))


def save_outcome(outcome: Result | History, path: Path, by_zone: bool = False) -> None:
    if isinstance(outcome, History):
        save_history(outcome, path)
    else:
        save_result(outcome, path, by_zone)


def _factor_arrays(factors: ViewFactors) -> dict[str, Any]:
    keys = ("names", "area", "matrix", "space", "inactive", "residual", "converged", "tol")
    return {key: np.asarray(getattr(factors, key)) for key in keys}


def _cell(value: Any) -> Any:
    # A spreadsheet would run such a name as a formula.
    return f"'{value}" if isinstance(value, str) and value.startswith(("=", "+", "-", "@", "\t", "\r")) else value


def _save(path: Path, arrays: Mapping[str, Any], header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    with _replacing(path) as file:
        if path.suffix.lower() == ".npz":
            np.savez(file, **arrays)
            return
        text = io.TextIOWrapper(file, "utf-8", newline="")
        writer = csv.writer(text)
        writer.writerow(map(_cell, header))
        writer.writerows([_cell(row[0]), *row[1:]] for row in rows)
        text.detach()


@contextmanager
def _replacing(path: Path) -> Iterator[IO[bytes]]:
    """Write beside the file, and take its place only when done."""
    scratch = path.with_name(f".{secrets.token_hex(6)}.part")
    try:
        with scratch.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        scratch.replace(path)
    except OSError as error:
        raise ModelError(f"{path}: cannot be written ({error.strerror}).") from None
    finally:
        scratch.unlink(missing_ok=True)
