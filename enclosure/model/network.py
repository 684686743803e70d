"""What a model holds besides surfaces: nodes, the conductors between them, and heaters."""

from dataclasses import dataclass, field
from typing import Annotated, Any, TypeAlias, cast

from enclosure.errors import KeyedError, suggestion
from enclosure.model.curves import Table, by_time
from enclosure.values import (
    Checked,
    Triple,
    complaint,
    is_sequence,
    kelvin,
    name,
    not_negative,
    number,
    optional,
    vector,
)

SPACE = "space"
EDGES = ("u_min", "u_max", "v_min", "v_max", "rim", "shared")

Temperature: TypeAlias = Annotated[float | Table | None, by_time(kelvin)]
Power: TypeAlias = Annotated[float | Table | None, by_time(lambda value: number(value, "W"))]
Capacity: TypeAlias = Annotated[float | None, optional(not_negative("J/K"))]
Initial: TypeAlias = Annotated[float | None, optional(kelvin)]


@dataclass(frozen=True, kw_only=True)
class Node(Checked):
    """One temperature, without a shape. It has a given ``temperature`` (K), or a load of ``power`` (W).

    Without a ``capacity`` (J/K) it is massless: in balance at every instant.
    """

    capacity: Capacity = None
    power: Power = None
    temperature: Temperature = None
    initial_temperature: Initial = None

    def _check(self) -> None:
        if self.temperature is not None and self.power is not None:
            raise complaint("has both temperature and power. Keep one: the solver finds the other.")


def _ends(value: Any) -> tuple[str, str]:
    if not is_sequence(value) or len(value) != 2:
        raise complaint(f"is {value!r}, but needs two names, as in ['battery', 'panel'].")
    if value[0] == value[1]:
        raise complaint(f"has {value[0]!r} at both ends. Name two different nodes or surfaces.")
    return name(value[0]), name(value[1])


def _edge(value: Any) -> str | tuple[Triple, Triple]:
    if is_sequence(value) and len(value) == 2 and all(map(is_sequence, value)):
        start, end = (vector(point) for point in value)
        if start == end:
            raise complaint("has the same point at both ends.")
        return start, end
    if not isinstance(value, str) or value not in EDGES:
        raise complaint(f"is {value!r}, which is neither two points nor a known edge. {suggestion(value, EDGES)}")
    return value


@dataclass(frozen=True)
class Conductor(Checked):
    """A link ``between`` two nodes or surfaces, or one of them and ``"space"``.

    It carries ``conductance (T1 - T2)``, in W/K, and ``radiative sigma (T1^4 - T2^4)``, in m^2. With an ``edge``,
    it joins that edge of the second, which must be a conducting sheet; ``conductance`` is then that of the contact.
    """

    between: Annotated[tuple[str, str], _ends]
    conductance: Annotated[float | None, optional(not_negative("W/K"))] = None
    radiative: Annotated[float | None, optional(not_negative("m^2"))] = field(default=None, kw_only=True)
    edge: Annotated[str | tuple[Triple, Triple] | None, optional(_edge)] = field(default=None, kw_only=True)

    def _check(self) -> None:
        if self.conductance is None and self.radiative is None and self.edge is None:
            raise complaint("needs a conductance (W/K), or radiative (m^2).")
        if self.radiative is not None and self.edge is not None:
            raise KeyedError("radiative", "cannot act on an edge. Make it a conductor of its own.")


@dataclass(frozen=True)
class Convection(Checked):
    """Heat passes to the node ``fluid`` at a fixed ``coefficient`` (W/m^2/K)."""

    fluid: Annotated[str, name]
    coefficient: Annotated[float, not_negative("W/m^2/K")]


@dataclass(frozen=True)
class Heater(Checked):
    """``power`` (W) into a ``node`` or surface, switched on below one temperature (K) and off above another.

    The thermostat reads the ``sensor``, which defaults to what is heated.
    """

    node: Annotated[str, name]
    power: Annotated[float, not_negative("W")]
    on_below: Annotated[float, kelvin] = field(default=cast(float, None), kw_only=True)
    off_above: Annotated[float, kelvin] = field(default=cast(float, None), kw_only=True)
    sensor: Annotated[str | None, optional(name)] = field(default=None, kw_only=True)

    def _check(self) -> None:
        if self.off_above <= self.on_below:
            raise KeyedError(
                "off_above", f"is {self.off_above:g} K, but must be higher than on_below, {self.on_below:g} K."
            )
