"""The keys that say what a front or a back is like: its optical properties, its blanket and its convection."""

from collections.abc import Callable, Mapping
from typing import Annotated, Any, Literal, TypeAlias

from enclosure.errors import under
from enclosure.inputs import Converted, Keys, Rows, Scalar, default
from enclosure.model.coatings import coating
from enclosure.model.curves import Table, by_temperature
from enclosure.model.network import Convection
from enclosure.values import Checked, OptionalNumber, brief, complaint, is_sequence, name, number, optional, record

# Those of ``Finished`` that a coating stands for, as it does for ``emissivity``.
OPTICAL_KEYS = ("absorptivity", "specularity", "solar_specularity", "transmissivity", "solar_transmissivity")


def share(value: Any) -> float:
    """Convert a share, which must be from 0 to 1."""
    result = number(value)
    if not 0 <= result <= 1:
        hint = f" For {result:g} %, write {result / 100:g}." if 2 <= result <= 100 else ""
        raise complaint(f"is {result:g}, outside 0 to 1.{hint}")
    return result


def _band_values(value: Any) -> tuple[Any, ...]:
    if not is_sequence(value) or not len(value) or any(entry is None for entry in value):
        raise complaint(f"is {brief(value)}, but must be a list with a value for each band, such as [0.3, 0.9].")
    return tuple(value)


@record()
class ByBand(Checked):
    """An infrared property with a value for each band, from short to long. Users write ``{ by_band = [...] }``."""

    by_band: Annotated[tuple[float | Table, ...], _band_values]


def _is_by_band(value: Any) -> bool:
    """Tell whether a value is meant to be by band, even if its key is misspelt."""
    return isinstance(value, ByBand) or (isinstance(value, Mapping) and not value.keys() & Table._keys())


def _grey_or_by_band(convert: Callable[[Any], Any]) -> Callable[[Any], Any]:
    """Return a converter for an infrared property that may be left out, the same in all bands, or given by band."""

    def converter(value: Any) -> Any:
        if is_sequence(value) and len(value) and not any(map(is_sequence, value)):
            raise complaint(
                f"is {brief(value)}, but must be a number. For a value in each band, write {{ by_band = [...] }}."
                + " For a table, write a list of pairs such as [[100, 0.1], [300, 0.2]]." * (convert is not share)
            )
        if not _is_by_band(value):
            return convert(value)
        values = []
        for index, entry in enumerate(ByBand._from_table(value).by_band):
            with under(f"by_band.{index}"):
                values.append(convert(entry))
        return ByBand(tuple(values))

    return optional(converter)


def _solar_share(value: Any) -> float:
    if isinstance(value, ByBand) or (isinstance(value, Mapping) and "by_band" in value):
        raise complaint("is one number, since sunlight is one band. Leave it out to have it follow the infrared bands.")
    return share(value)


def _coating(value: Any) -> str:
    """Check that a coating is known, and keep its name as it was written."""
    coating(name(value))
    return str(value)


def _blanket(value: Any) -> float | bool:
    """Convert the effective emittance of a blanket. False takes an inherited blanket away."""
    if value is True:
        raise complaint("needs the blanket's effective emittance, such as 0.03.")
    return value if value is False else share(value)


def _convection(value: Any) -> Convection | bool:
    """Convert a table to a ``Convection``. False takes inherited convection away."""
    return value if value is False else Convection._from_table(value)


Emissivity: TypeAlias = Annotated[
    Converted[Scalar | Table | Rows | Keys | None, float | Table | ByBand | None],
    _grey_or_by_band(by_temperature(share)),
]
_InfraredShare: TypeAlias = Annotated[Converted[Scalar | Keys | None, float | ByBand | None], _grey_or_by_band(share)]
_SolarShare: TypeAlias = Annotated[OptionalNumber, optional(_solar_share)]
_ConvectionOrOff: TypeAlias = Converted[Convection | Keys | Literal[False] | None, Convection | bool | None]


@record(kw_only=True)
class Finished(Checked):
    """The keys that a front and a back both have, besides ``emissivity``."""

    absorptivity: _SolarShare = default(None)
    specularity: _InfraredShare = default(None)
    solar_specularity: _SolarShare = default(None)
    transmissivity: _InfraredShare = default(None)
    solar_transmissivity: _SolarShare = default(None)
    coating: Annotated[str | None, optional(_coating)] = None
    blanket: Annotated[Converted[Scalar | None, float | bool | None], optional(_blanket)] = default(None)
    convection: Annotated[_ConvectionOrOff, optional(_convection)] = default(None)
