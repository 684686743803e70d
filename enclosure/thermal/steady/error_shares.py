"""The errors of a result as ``accuracy`` measures them."""

from typing import NamedTuple

from enclosure.thermal.network.infrared import total
from enclosure.thermal.rounding import Rounded
from enclosure.thermal.steady.result import Result

_OF_EMITTED = 0.01


class ErrorShares(NamedTuple):
    temperature: float
    heat: float


def largest_shares(result: Result) -> ErrorShares:
    """Return the largest error of a temperature and of a heat flow, each as a share of its value."""
    error = result.error
    assert error is not None
    temperatures = [(error.temperature[name], kelvin) for name, kelvin in result.temperature.items()]
    temperatures += [(error.node_temperature[name], kelvin) for name, kelvin in result.node_temperature.items()]
    flux = total([band.emissivity * band.emission for band in result._bands])
    emitted = result._by_side(result._system.zone_map.open_area * flux)
    rounded = Rounded(result)
    heats = [
        (rounded.heat_error(name), max(abs(heat), _OF_EMITTED * float(own)))
        for (name, heat), own in zip(result.heat.items(), emitted, strict=True)
    ]
    return ErrorShares(_largest(temperatures), _largest(heats))


def _largest(pairs: list[tuple[float, float]]) -> float:
    return max((error / value for error, value in pairs if value > 0), default=0.0)
