"""Which results of a point are only rounding. Tables for people show those as 0."""

from typing import Any

from enclosure.thermal.rounding import Rounded
from enclosure.thermal.steady.result import Result


def only_rounding(outcome: Any) -> list[str]:
    """List the heat flows of a steady state, by their names as results, that rounding alone keeps from being 0."""
    if not isinstance(outcome, Result):
        return []
    rounded = Rounded(outcome)
    system = outcome._system
    names = []
    for name in [*outcome.heat, *system.directory.groups]:
        if outcome.heat[name] and not rounded.heat(name):
            names.append(f"{name}.heat")
        if outcome.error is not None and outcome.error.heat[name] and not rounded.heat_error(name):
            names.append(f"{name}.heat_error")
        if outcome.sunlight[name] and not rounded.sunlight(name):
            names.append(f"{name}.sunlight")
        if not system.is_plain and not rounded.rejects(name):
            names += [f"{name}.rejected", f"{name}.rejection"]
    for index, (name, watts) in enumerate(outcome.supplied.items()):
        if watts and not rounded.gain("supplied", [index]):
            names.append(f"{name}.supplied")
    names += [f"conductors.{index}.heat" for index, watts in enumerate(rounded.conductor_heat) if not watts]
    if outcome.space_heat and not rounded.space_heat:
        names.append("space.heat")
    return names
