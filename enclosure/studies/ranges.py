"""Ranges of a parameter, whose ends may carry a unit."""

import numbers
import re
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from enclosure.errors import under
from enclosure.values import _QUANTITY, _registry, complaint, is_sequence, number


class Range(NamedTuple):
    low: float
    high: float
    unit: str = ""

    def at(self, share: float) -> float | str:
        """The unit stays with the value, so that the model can refuse one of the wrong kind."""
        value = float(f"{self.low * (1 - share) + self.high * share:.15g}")  # 0.3, and not 0.30000000000000004
        return f"{value!r} {self.unit}" if self.unit else value

    def steps(self, count: int) -> list[float | str]:
        return [self.at(share) for share in np.linspace(0, 1, count).tolist()]


def _quantity(value: Any) -> Any:
    """A Pint quantity, if the value is one or a string such as "75 mm". Otherwise None."""
    if hasattr(value, "to_base_units"):
        return value
    if isinstance(value, str) and (match := _QUANTITY.fullmatch(value.replace("\N{MINUS SIGN}", "-"))) and match[2]:
        with suppress(Exception):  # Pint's parser raises many unrelated types
            return _registry().Quantity(float(match[1]), re.sub(r"(?<=[a-z])([23])\b", r"^\1", match[2]))
    return None


def range_of(key: str, ends: Any) -> Range:
    with under(key):
        if not is_sequence(ends) or len(ends) != 2:
            raise complaint(f"is {ends!r}, but needs the two ends of a range, as in (0.1, 0.9).")
        quantities = [_quantity(end) for end in ends]
        unit = next((each.units for each in quantities if each is not None), None)
        if unit is None:
            return Range(_plain_number(ends[0]), _plain_number(ends[1]))
        low, high = (_in_unit(end, quantity, unit) for end, quantity in zip(ends, quantities, strict=True))
        return Range(low, high, str(unit))


def _plain_number(end: Any) -> float:
    if not isinstance(end, numbers.Real) and not (isinstance(end, str) and _is_bare(end)):
        raise complaint(f"has a range that ends at {end!r}, which is not a number. Write, for example, 0.5 or '75 mm'.")
    return number(end)


def _is_bare(text: str) -> bool:
    return (match := _QUANTITY.fullmatch(text.replace("\N{MINUS SIGN}", "-"))) is not None and match[2] is None


def _in_unit(end: Any, quantity: Any, unit: Any) -> float:
    if quantity is None:
        if _plain_number(end) or _registry().Quantity(0, str(unit)).to_base_units().magnitude:
            raise complaint("has a range with a unit on one end only. Give both ends one, or neither.")
        return 0.0
    if not quantity.is_compatible_with(str(unit)):
        raise complaint(f"has a range from {unit} to {quantity.units}. Give both ends the same kind of unit.")
    return number(float(quantity.to(str(unit)).magnitude))


def tabulated(key: str, value: Any) -> Any:
    """A parameter's value as tables and JSON hold it: a plain number is SI, or degrees where the key says so."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if (quantity := _quantity(value)) is not None:
        in_degrees = "_deg" in key and quantity.is_compatible_with("degree")
        converted = quantity.to("degree") if in_degrees else quantity.to_base_units()
        return float(f"{converted.magnitude:.15g}") if np.ndim(converted.magnitude) == 0 else str(quantity)
    if isinstance(value, list | tuple):
        return [tabulated(key, item) for item in value]
    if isinstance(value, dict):
        return {str(name): tabulated(str(name), item) for name, item in value.items()}
    if isinstance(value, float) and not np.isfinite(value):
        return str(value)
    return value if isinstance(value, str | int | float | None) else str(value)


def difference(value: Any, unit: str) -> float:
    """In ``unit``. As a difference, "2 degC" is 2 K."""
    quantity = _quantity(value)
    return number(value, unit) - (0.0 if quantity is None else number(type(quantity)(0, quantity.units), unit))
