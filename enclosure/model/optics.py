"""The optical properties of a side: where it inherits them from, and what they come to in each band."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from enclosure.arrays import Floats
from enclosure.errors import KeyedError
from enclosure.model.coatings import coating
from enclosure.model.curves import Table
from enclosure.model.finish import OPTICAL_KEYS, ByBand, Finished
from enclosure.model.spectrum import SUN_TEMPERATURE, band_name, planck_fractions

ROOM = 293.15  # K, at which an emissivity is taken where one number is needed
_ROUNDING = 1e-12


class Shares(NamedTuple):
    """What a side does with the radiation of one band. It reflects the rest diffusely."""

    absorbed: float  # in the infrared it is the emissivity too
    mirrored: float
    transmitted: float

    @classmethod
    def of(cls, absorbed: float, specularity: float, transmitted: float) -> "Shares":
        return cls(absorbed, specularity * max(1 - absorbed - transmitted, 0.0), transmitted)


@dataclass(frozen=True)
class Optics:
    """The optical keys of a side, as they are stated or inherited. A solar value of None follows from the infrared."""

    edges: tuple[float, ...] = ()  # m: the model's band_edges
    stated_emissivity: float | Table | ByBand | None = None
    specularity: float | ByBand = 0.0
    transmissivity: float | ByBand = 0.0
    absorptivity: float | None = None
    solar_specularity: float | None = None
    solar_transmissivity: float | None = None

    def under(self, finish: Finished, emissivity: float | Table | ByBand | None) -> "Optics":
        """Return these optics, overridden by a coating and then by the values that a surface, part or back states."""
        optics = self
        if finish.coating is not None:
            solar, infrared = coating(finish.coating)
            optics = Optics(self.edges, infrared, absorptivity=solar)  # a coating is opaque and diffuse
        stated = {key: value for key in OPTICAL_KEYS if (value := getattr(finish, key)) is not None}
        if emissivity is not None:
            stated["stated_emissivity"] = emissivity
        return _shared(replace(optics, **stated) if stated else optics)

    def behind(self, back: Finished, emissivity: float | Table | ByBand | None) -> "Optics":
        """Return the optics of the back of a front that has these. Its own infrared values hold for sunlight too."""
        optics = self
        if emissivity is not None:
            optics = replace(optics, absorptivity=None)
        if back.specularity is not None:
            optics = replace(optics, solar_specularity=None)
        optics = optics.under(back, emissivity)
        # Both sides let the same share through, whatever coating the back has.
        passing = [key for key in ("transmissivity", "solar_transmissivity") if getattr(back, key) is None]
        return _shared(replace(optics, **{key: getattr(self, key) for key in passing}))

    @property
    def emissivity(self) -> float | Table | ByBand:
        """The emissivity. A side that states none absorbs all that it does not let through."""
        if self.stated_emissivity is not None:
            return self.stated_emissivity
        if isinstance(self.transmissivity, ByBand):
            return ByBand(tuple(1 - _at_room(value) for value in self.transmissivity.by_band))
        return 1 - self.transmissivity

    @property
    def is_window(self) -> bool:
        """Whether any radiation passes through."""
        return _is_ever_above_zero(self.transmissivity) or bool(self.solar_transmissivity)

    @property
    def is_specular(self) -> bool:
        """Whether any of the reflection is mirror-like."""
        return _is_ever_above_zero(self.specularity) or bool(self.solar_specularity)

    @cached_property
    def emissivities(self) -> tuple[float | Table, ...]:
        """The emissivity in each band of the infrared."""
        return self._in_bands(self.emissivity)

    @cached_property
    def in_infrared(self) -> tuple[Shares, ...]:
        """The shares in each band of the infrared. A table gives its value at room temperature."""
        values = self.emissivities, self._in_bands(self.specularity), self._in_bands(self.transmissivity)
        return tuple(Shares.of(*map(_at_room, band)) for band in zip(*values, strict=True))

    @cached_property
    def in_sunlight(self) -> Shares:
        """The shares in sunlight. One that is not stated is the mean of the infrared bands over the Sun's spectrum."""
        sun = planck_fractions(self.edges, SUN_TEMPERATURE)
        emitted, _, passing = zip(*self.in_infrared, strict=True)
        transmitted = _mean(passing, sun) if self.solar_transmissivity is None else self.solar_transmissivity
        absorbed = self.absorptivity
        if absorbed is None:
            reflects_none = self.stated_emissivity is None
            absorbed = 1 - transmitted if reflects_none else _mean(emitted, sun)
        specularity = self.solar_specularity
        if specularity is None:
            reflected = sun * (1 - np.add(emitted, passing)).clip(0)
            by_band = [_at_room(value) for value in self._in_bands(self.specularity)]
            specularity = _mean(by_band, reflected if reflected.any() else sun)
        return Shares.of(absorbed, specularity, transmitted)

    @property
    def solar_spread(self) -> float:
        """The largest standard deviation, over the Sun's spectrum, of a solar share that follows from the bands."""
        if not self.edges:
            return 0.0
        sun = planck_fractions(self.edges, SUN_TEMPERATURE)
        by_band = np.array(self.in_infrared)
        spread = np.sqrt(sun @ (by_band - sun @ by_band) ** 2)
        follows = [
            self.absorptivity is None,
            self.solar_specularity is None and isinstance(self.specularity, ByBand),
            self.solar_transmissivity is None,
        ]
        return float(spread.max(initial=0.0, where=follows))

    @cached_property
    def infrared(self) -> float:
        """The emissivity as one number: the total over all bands, at room temperature."""
        return _mean([band.absorbed for band in self.in_infrared], planck_fractions(self.edges, ROOM))

    @property
    def solar(self) -> float:
        """The solar absorptivity."""
        return self.in_sunlight.absorbed

    def _in_bands(self, value: float | Table | ByBand) -> tuple[float | Table, ...]:
        return value.by_band if isinstance(value, ByBand) else (value,) * (len(self.edges) + 1)

    def check(self) -> None:
        """Refuse values that do not fit the model's bands, or each other."""
        for key in ("transmissivity", "specularity", "emissivity"):
            if isinstance(value := getattr(self, key), ByBand):
                self._check_count(key, len(value.by_band))
        if self.is_window or self.is_specular:
            for band in range(len(self.edges) + 1):
                self._check_band(band)
            self._check_sunlight()

    def _check_count(self, key: str, count: int) -> None:
        bands = len(self.edges) + 1
        if count == bands:
            return
        if not self.edges:
            advice = 'the model has no bands. Divide the infrared at the top of the model: band_edges = ["4 um"].'
        else:
            names = ", ".join(band_name(self.edges, band) for band in range(bands))
            advice = f"band_edges makes {bands} bands. Give a value for each: {names}."
        raise KeyedError(f"{key}.by_band", f"has {count} value{'s' * (count != 1)}, but {advice}")

    def _check_band(self, band: int) -> None:
        emissivity = self.emissivities[band]
        where = band_name(self.edges, band)
        if isinstance(emissivity, Table):
            if self._in_bands(self.specularity)[band]:
                raise KeyedError(
                    "specularity",
                    "cannot go with an emissivity that follows a table, since the paths of mirrored radiation would "
                    "then depend on temperature. Give a constant emissivity, or remove the specularity.",
                )
            emissivity = max(value for _, value in emissivity.points)
        transmitted = self.in_infrared[band].transmitted
        if emissivity + transmitted > 1 + _ROUNDING:
            raise KeyedError(
                "transmissivity",
                f"is {transmitted:g} and the emissivity is {emissivity:g} {where}, which add up to more than 1. "
                "Lower one of them: what they leave of 1 is reflected.",
            )

    def _check_sunlight(self) -> None:
        absorbed, _, transmitted = self.in_sunlight
        if absorbed + transmitted <= 1 + _ROUNDING:
            return
        advice = "Lower one of them: what they leave of 1 is reflected."
        if self.absorptivity is None:
            advice = "The absorptivity is not given, and so follows the emissivity. Give it too."
        elif self.solar_transmissivity is None:
            advice = "The solar_transmissivity is not given, and so follows the transmissivity. Give it too."
        raise KeyedError(
            "solar_transmissivity",
            f"is {transmitted:g} and the absorptivity is {absorbed:g}, which add up to more than 1. {advice}",
        )

    def check_against(self, front: "Optics") -> None:
        """Refuse a back that lets another share through than its front does."""
        if not (self.is_window or front.is_window):
            return
        infrared = zip(self.in_infrared, front.in_infrared, strict=True)
        pairs = [("transmissivity", *pair) for pair in infrared]
        for key, own, other in [*pairs, ("solar_transmissivity", self.in_sunlight, front.in_sunlight)]:
            if own.transmitted != other.transmitted:
                raise KeyedError(
                    key,
                    f"is {own.transmitted:g}, but that of the front is {other.transmitted:g}. A sheet that lets more "
                    "through one way than the other would break the second law. Give it on the front alone.",
                )


@lru_cache(maxsize=1024)
def _shared(optics: Optics) -> Optics:
    """Return one object for equal optics, so that the many sides of a large model work out their shares once."""
    return optics


def _at_room(value: float | Table) -> float:
    return float(value._at(ROOM)) if isinstance(value, Table) else value


def _is_ever_above_zero(value: float | ByBand) -> bool:
    return any(value.by_band) if isinstance(value, ByBand) else value > 0


def _mean(values: Sequence[float], weights: Floats) -> float:
    """Return a weighted mean. That of equal values is exact, so that equal bands share one trace of their rays."""
    if min(values) == max(values):
        return values[0]
    return float(weights @ values / weights.sum())
