"""The optical properties of a side, and where it inherits them from."""

from dataclasses import dataclass
from typing import Annotated, Any, NamedTuple, TypeAlias

from enclosure.model.coatings import coating
from enclosure.model.curves import Table, by_temperature
from enclosure.model.network import Convection
from enclosure.values import Checked, complaint, name, number, optional

_ROOM = 293.15  # K


def share(value: Any) -> float:
    result = number(value)
    if not 0 <= result <= 1:
        hint = f" For {result:g} %, write {result / 100:g}." if 2 <= result <= 100 else ""
        raise complaint(f"is {result:g}, outside 0 to 1.{hint}")
    return result


def _coating(value: Any) -> str:
    coating(name(value))
    return str(value)


def _blanket(value: Any) -> float | bool:
    if value is True:
        raise complaint("needs the blanket's effective emittance, such as 0.03.")
    return value if value is False else share(value)


def _convection(value: Any) -> Convection | bool:
    return value if value is False else Convection._from_table(value)


Emissivity: TypeAlias = Annotated[float | Table | None, by_temperature(share)]


@dataclass(frozen=True, kw_only=True)
class Finished(Checked):
    """The keys that a front and a back both have, besides ``emissivity``."""

    absorptivity: Annotated[float | None, optional(share)] = None
    coating: Annotated[str | None, optional(_coating)] = None
    blanket: Annotated[float | bool | None, optional(_blanket)] = None
    convection: Annotated[Convection | bool | None, optional(_convection)] = None


class Optics(NamedTuple):
    emissivity: float | Table = 1.0
    absorptivity: float | None = None

    def under(self, finish: Finished, emissivity: float | Table | None) -> "Optics":
        """With what a surface, part or back states. Its own numbers override its coating."""
        solar, infrared = (self.absorptivity, self.emissivity) if finish.coating is None else coating(finish.coating)
        return Optics(
            infrared if emissivity is None else emissivity,
            solar if finish.absorptivity is None else finish.absorptivity,
        )

    @property
    def infrared(self) -> float:
        """That of a table is its value at room temperature."""
        return float(self.emissivity._at(_ROOM)) if isinstance(self.emissivity, Table) else self.emissivity

    @property
    def solar(self) -> float:
        return self.infrared if self.absorptivity is None else self.absorptivity
