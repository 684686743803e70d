"""The figures of a result as tables for people give them, on a page or in a terminal."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np
from scipy.constants import zero_Celsius

from enclosure.errors import naming_cases
from enclosure.thermal.digits import MOST_DIGITS, to_digits, with_error
from enclosure.thermal.rounding import Rounded, beyond
from enclosure.thermal.steady.result import Result
from enclosure.thermal.unsteady.history import History

_DECIMALS = 2  # of a temperature, at the most
_FEWEST_DIGITS = 3
_ROUNDING = 1e-11  # of a temperature; a smaller error is shown as 0


class Figures:
    """Each figure has no more digits than its error supports. Without an estimate, there are no cells for errors."""

    def __init__(self, result: Result) -> None:
        self._result = result
        self._error = result.error
        self.rounded = Rounded(result)

    def with_error_cell(self, value: str, error: str) -> list[str]:
        """Return the cell of a value, and that of its error if the result has an estimate."""
        return [value] if self._error is None else [value, error]

    def temperature(self, name: str) -> list[str]:
        """Return the cells of a surface's temperature: kelvin, its error, and degrees Celsius."""
        kelvin = self._result.temperature[name]
        error = 0.0 if self._error is None else beyond(self._error.temperature[name], _ROUNDING * kelvin)
        return self._temperatures([kelvin], error)

    def node_temperature(self, names: Sequence[str]) -> list[str]:
        """Return the same cells for the range of some nodes, with the largest of their errors."""
        kelvins = [self._result.node_temperature[name] for name in names]
        return self._temperatures(kelvins, node_error(self._result, names))

    def _temperatures(self, kelvins: Sequence[float], error: float) -> list[str]:
        celsius = [kelvin - zero_Celsius for kelvin in kelvins]
        return [*self.with_error_cell(span(kelvins, error), error_cell(error)), span(celsius, error)]

    def heat(self, name: str) -> list[str]:
        """Return the cells of a surface's heat and its error."""
        return self.with_error_cell(*with_error(self.rounded.heat(name), self.rounded.heat_error(name)))

    def derived(self, value: float, most_digits: int = MOST_DIGITS) -> str:
        """Write a figure that has no error of its own, to as many digits as the roughest that has one."""
        return to_digits(value, min(self._digits, most_digits))

    def derived_share(self, share: float) -> str:
        """Do the same for a share, such as an efficiency."""
        return f"{share:.{min(self._digits, 4)}f}"

    def derived_temperature(self, kelvin: float) -> str:
        """Do the same for a temperature."""
        return temperature_cell(kelvin, self._result._error_shares.temperature * kelvin)

    @cached_property
    def _digits(self) -> int:
        share = max(self._result._error_shares)
        if not share:
            return MOST_DIGITS
        return int(np.clip(np.ceil(-math.log10(share)) + 1, _FEWEST_DIGITS, MOST_DIGITS))


def node_error(outcome: Result | History, names: Sequence[str]) -> float:
    """Return the largest error of the temperatures of some nodes (K), or 0 where there is no estimate."""
    if not isinstance(outcome, Result) or outcome.error is None:
        return 0.0
    errors, kelvins = outcome.error.node_temperature, outcome.node_temperature
    return max((beyond(errors[name], _ROUNDING * kelvins[name]) for name in names), default=0.0)


def has_errors(outcome: Result | History) -> bool:
    return isinstance(outcome, Result) and outcome.error is not None


def temperature_cell(value: float, error: float) -> str:
    return with_error(value, error, _DECIMALS)[0]


def error_cell(kelvin: float) -> str:
    """Write the error of a temperature."""
    return with_error(0.0, kelvin, _DECIMALS)[1]


def span(temperatures: Sequence[float], error: float) -> str:
    """Write the lowest and the highest of some temperatures, or one figure if they read the same."""
    ends = (temperature_cell(pick(temperatures), error) for pick in (min, max))
    return " to ".join(dict.fromkeys(ends))


def error_note(outcome: Result | History) -> str:
    """Say how large the errors are, or why there are none."""
    accuracy = outcome._problem.options.accuracy_for(outcome.model)
    asked = f" The accuracy asked for is {100 * accuracy:.6g} %" if accuracy else ""
    if isinstance(outcome, History):
        return "Temperatures in time have no estimate of their errors." + (asked and f"{asked}, in the steady state.")
    if outcome.error is None:
        return f"There is no estimate of the errors, because {outcome._why_no_error}."
    temperature, heat = map(_percent, outcome._error_shares)
    return f"Largest errors: {temperature} in a temperature, {heat} in a heat flow." + (asked and f"{asked}.")


def error_notes(outcomes: Mapping[str, Result | History]) -> list[str]:
    """Do the same for several cases. What holds for them all is said once."""
    notes = {case: error_note(outcome) for case, outcome in outcomes.items()}
    if len(set(notes.values())) == 1:
        return list(set(notes.values()))
    return [f"{naming_cases([case])}: {note}" for case, note in notes.items()]


def _percent(share: float) -> str:
    return "below 0.0001 %" if share < 1e-6 else f"{to_digits(100 * share, 2)} %"
