"""A digest of all that decides a point's results, by which a sweep knows what it may resume."""

import hashlib
from collections.abc import Mapping
from contextlib import suppress
from functools import cache, partial
from numbers import Number
from pathlib import Path
from types import CodeType, FunctionType, MethodType
from typing import Any

import numpy as np

from enclosure.geometry.shapes import Shape
from enclosure.model.model import Model
from enclosure.thermal.steady.solve import solve
from enclosure.thermal.unsteady.periodic import periodic
from enclosure.thermal.unsteady.transient import transient
from enclosure.values import Checked
from enclosure.viewfactors.factors import ViewFactors
from enclosure.viewfactors.reuse import key_of


def is_builtin(value: Any) -> bool:
    """Tell whether this is one of the package's own analyses."""
    return any(value is analysis for analysis in (solve, transient, periodic))


def _spelled(value: Any) -> Any:
    """Return nested lists whose ``repr`` holds every value, and is the same in every process."""
    if isinstance(value, Shape):
        return None  # the geometry has a key of its own
    if isinstance(value, Checked):
        return [type(value).__name__, _spelled(value._table())]
    if isinstance(value, Mapping):
        return [(key, _spelled(item)) for key, item in value.items()]
    if isinstance(value, list | tuple):
        return [_spelled(item) for item in value]
    if isinstance(value, np.ndarray):
        return value.shape, hashlib.sha256(value.tobytes()).hexdigest()
    if isinstance(value, ViewFactors):
        return _spelled([value.names, value.area, value.space, value.inactive, value.by_surface().matrix])
    if isinstance(value, frozenset):
        return sorted(map(repr, value))
    if isinstance(value, partial):
        return _spelled([value.func, value.args, value.keywords])
    if isinstance(value, CodeType):
        return value.co_code, value.co_names, _spelled(value.co_consts)
    if is_builtin(value):
        return value.__name__  # every digest holds the source of the package
    if isinstance(value, FunctionType | MethodType) and hasattr(value, "__code__"):
        return [_spelled([each.__code__, _constants(each)]) for each in _with_helpers(value)]
    return value


def _names(code: CodeType) -> list[str]:
    return [*code.co_names, *(name for each in code.co_consts if isinstance(each, CodeType) for name in _names(each))]


def _read_by(function: Any) -> list[Any]:
    """Return a function's defaults and the variables that it takes from outside, unless it is the package's own."""
    if str(function.__module__).startswith("enclosure."):
        return []
    values = [*(function.__defaults__ or ()), *(function.__kwdefaults__ or {}).values()]
    for cell in function.__closure__ or ():
        with suppress(ValueError):  # not yet assigned
            values.append(cell.cell_contents)
    return values + [function.__globals__[name] for name in _names(function.__code__) if name in function.__globals__]


def _with_helpers(function: Any) -> list[Any]:
    """Return a function, with those of its own module that it calls, directly or not."""
    found = [function]
    for caller in found:
        for each in _read_by(caller):
            if isinstance(each, FunctionType) and each.__module__ == function.__module__ and each not in found:
                found.append(each)
    return found


def _is_data(value: Any) -> bool:
    if isinstance(value, dict | list | tuple):
        return all(map(_is_data, value.values() if isinstance(value, dict) else value))
    return isinstance(value, str | Number | np.ndarray | None)


def _constants(function: Any) -> list[Any]:
    return list(filter(_is_data, _read_by(function)))


@cache
def _source() -> bytes:
    """Return a digest of the package, so that no result is resumed that a correction would change."""
    paths = sorted(Path(__file__).parents[1].rglob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in paths)).digest()


def digest(*values: Any) -> str:
    return hashlib.sha256(repr([_source(), _spelled(values)]).encode()).hexdigest()


def model_digest(model: Model, settings: str) -> str:
    geometry = key_of(model, 0, "") if model.surfaces and all(side.shape for side in model._sides) else None
    return digest(geometry, model, settings)
