"""Which optical keys of a model have derivatives that only differences can give, and the step for each."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from enclosure.model.curves import Table
from enclosure.model.finish import ByBand
from enclosure.model.model import Model
from enclosure.model.optics import Optics, Shares
from enclosure.orbit.planet import belts_of
from enclosure.studies.differences import Differenced
from enclosure.studies.origins import Origins, origins_of

# A step is this share of the scale on which the answer bends. That costs 0.1 % in a derivative. A smaller one would be
# noisy, since a faint ray that goes on in one model may end in the next.
_STEP = 0.03
_LEAST_SCALE = 0.02
_EDGE_STEP = 3e-3  # of a wavelength


class _Number(NamedTuple):
    """One number in the value of an optical key, and the bands of the infrared for which it holds."""

    key: str
    value: float
    bands: Sequence[int]


def _numbers(key: str, value: float | Table | ByBand, bands: Sequence[int]) -> Iterator[_Number]:
    if isinstance(value, ByBand):
        for band, item in enumerate(value.by_band):
            yield from _numbers(f"{key}.by_band.{band}", item, [band])
    elif isinstance(value, Table):
        for index, (_, item) in enumerate(value.points):
            yield _Number(f"{key}.points.{index}.1", item, bands)
    else:
        yield _Number(key, value, bands)


def _step(name: str, bands: Sequence[Shares]) -> float:
    """Choose a step that is small beside what a side takes from a ray, since the count of bounces follows from that."""
    scales = [1 - band.mirrored - band.transmitted for band in bands]
    if not name.endswith("specularity"):
        scales += [band.absorbed + band.transmitted for band in bands]
    return _STEP * max(min(scales), _LEAST_SCALE)


def has_free_emissivity(optics: Optics) -> bool:
    """Tell whether the emissivity has a derivative. That of a window which states none follows its transmissivity."""
    return optics.stated_emissivity is not None or not optics.is_window


def uniform_planet_ir(model: Model) -> float:
    """Return the infrared of a planet that emits alike everywhere (W/m^2), and otherwise 0."""
    if model.orbit is None:
        return 0.0
    planet = model.orbit.planet
    is_uniform = not planet.bands and planet.temperature is planet.night_temperature is planet.night_ir is None
    return belts_of(model.orbit)[1] if is_uniform else 0.0


def _mirrors_sunlight(optics: Optics) -> bool:
    return optics.is_specular and optics.solar_specularity != 0


def _emissivity_changes_paths(optics: Optics, bands: Sequence[int], is_lit: bool) -> bool:
    """Tell whether the emissivity in these bands changes what a side mirrors, in them or in sunlight."""
    specularity = optics._in_bands(optics.specularity)
    is_weighted = optics.solar_specularity is None and isinstance(optics.specularity, ByBand)
    reaches_sunlight = is_lit and (optics.absorptivity is None or is_weighted)
    return any(specularity[band] for band in bands) or (reaches_sunlight and _mirrors_sunlight(optics))


def _infrared_keys(optics: Optics, origins: Origins, is_lit: bool) -> Iterator[Differenced]:
    every_band = range(len(optics.edges) + 1)
    keys = {name: origins.stated(name) for name in ("specularity", "transmissivity")}
    if optics.is_specular and has_free_emissivity(optics):
        keys["emissivity"] = origins.optics("emissivity")
    for name, key in keys.items():
        for number in _numbers(key, getattr(optics, name), every_band) if key else ():
            if name != "emissivity" or _emissivity_changes_paths(optics, number.bands, is_lit):
                step = _step(name, [optics.in_infrared[band] for band in number.bands])
                yield Differenced(number.key, number.value, step)


def _solar_keys(optics: Optics, origins: Origins) -> Iterator[Differenced]:
    keys = {name: origins.stated(name) for name in ("solar_specularity", "solar_transmissivity")}
    if _mirrors_sunlight(optics):
        keys["absorptivity"] = origins.optics("absorptivity")
    for name, key in keys.items():
        if key and (value := getattr(optics, name)) is not None:
            yield Differenced(key, value, _step(name, [optics.in_sunlight]))


def differenced_keys(model: Model) -> list[Differenced]:
    """List the keys that change a mirror or a window, or how radiation is divided among the bands."""
    is_lit = model.sun is not None or model.orbit is not None
    found = [Differenced(f"band_edges.{k}", edge, _EDGE_STEP * edge) for k, edge in enumerate(model.band_edges)]
    if model.band_edges and (flux := uniform_planet_ir(model)):  # a brighter planet is warmer, with another spectrum
        found.append(Differenced("orbit.planet_ir", flux, _STEP * flux))
    for side, own in zip(model._sides, origins_of(model, model._sides), strict=True):
        found += _infrared_keys(side.optics, own, is_lit)
        if is_lit:
            found += _solar_keys(side.optics, own)
    # Of the sides that share a key, the one with the smallest step decides.
    return list({each.key: each for each in sorted(found, key=lambda each: -each.step)}.values())
