"""A digest of all that decides a point's results, by which a sweep knows what it may resume."""

import hashlib
from collections.abc import Mapping
from functools import partial
from types import CodeType
from typing import Any

import numpy as np

from enclosure import __version__
from enclosure.geometry.shapes import Shape
from enclosure.model.model import Model
from enclosure.values import Checked
from enclosure.viewfactors.factors import ViewFactors
from enclosure.viewfactors.reuse import key_of


def _spelled(value: Any) -> Any:
    """Nested lists whose ``repr`` holds every value, and is the same in every process."""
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
    if isinstance(value, partial):
        return _spelled([value.func, value.args, value.keywords])
    if isinstance(value, CodeType):
        return value.co_code, value.co_names, _spelled(value.co_consts)
    if hasattr(value, "__code__"):
        bound = [*(value.__defaults__ or ()), *(cell.cell_contents for cell in value.__closure__ or ())]
        return _spelled([value.__code__, [each for each in bound if isinstance(each, str | int | float)]])
    return value


def digest(model: Model, *settings: Any) -> str:
    geometry = key_of(model, 0, "") if model.surfaces and all(side.shape for side in model._sides) else None
    return hashlib.sha256(repr([__version__, geometry, _spelled([model, *settings])]).encode()).hexdigest()
