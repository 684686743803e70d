"""The errors of a result as ``accuracy`` measures them."""

from typing import NamedTuple

from enclosure.lookup import ByName
from enclosure.thermal.accuracy.outputs import OF_EMITTED
from enclosure.thermal.network.infrared import total
from enclosure.thermal.rounding import Rounded
from enclosure.thermal.steady.result import Result


class ErrorShares(NamedTuple):
    temperature: float
    heat: float


def largest_shares(result: Result) -> ErrorShares:
    """Return the largest error of a temperature and of a heat flow, each as a share of its value."""
    error = result.error
    assert error is not None
    directory = result._system.directory
    surfaces = [*directory.names, *directory.groups]
    temperatures = [(error.temperature[name], max(result.temperature[name], 1.0)) for name in surfaces]
    nodes = result.node_temperature
    temperatures += [(error.node_temperature[name], max(kelvin, 1.0)) for name, kelvin in nodes.items()]
    flux = total([band.emissivity * band.emission for band in result._bands])
    emitted = ByName(directory, result._by_side(result._system.zone_map.open_area * flux))
    rounded = Rounded(result)
    heats = [(rounded.heat_error(name), max(abs(result.heat[name]), OF_EMITTED * emitted[name])) for name in surfaces]
    return ErrorShares(_largest(temperatures), _largest(heats))


def _largest(pairs: list[tuple[float, float]]) -> float:
    return max((error / value for error, value in pairs if value > 0), default=0.0)
