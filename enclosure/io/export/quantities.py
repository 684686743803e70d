"""The values that are known for each zone."""

from typing import NamedTuple

import numpy as np

from enclosure.arrays import Floats
from enclosure.model.optics import ROOM
from enclosure.model.spectrum import planck_fractions
from enclosure.thermal.lazy_solution import LazySolution


class ZoneField(NamedTuple):
    label: str
    unit: str
    values: Floats


def _passed_on(solution: LazySolution) -> dict[str, ZoneField]:
    """Return the shares of the infrared that each zone mirrors and lets through, if any does."""
    model = solution.model
    if not any(model._infrared_mirrors):
        return {}
    place = {side.name: index for index, side in enumerate(model._sides)}
    sides = np.array([place[name] for name in solution.factors._directory.names])[solution.factors._side]
    kelvin = np.full(len(sides), ROOM) if solution.result is None else solution.result.zones.temperature
    spectrum = planck_fractions(model.band_edges, kelvin)
    shares = np.array([(band.reflected, band.transmitted) for band in model._infrared_mirrors])[..., sides]
    mirrored, transmitted = (shares * spectrum[:, None]).sum(axis=0)
    found = {
        "specular_reflectivity": ZoneField("Specular reflectivity", "", mirrored),
        "transmissivity": ZoneField("Transmissivity", "", transmitted),
    }
    return {key: field for key, field in found.items() if field.values.any()}


def zone_quantities(solution: LazySolution) -> dict[str, ZoneField]:
    """The one that tells most comes first."""
    factors = solution.factors
    result = solution.result
    found = {}
    if result is not None:
        exposed = result._system.area
        found["temperature"] = ZoneField("Temperature", "K", result.zones.temperature)
        found["heat_flux"] = ZoneField("Net infrared flux out", "W/m²", result.zones.heat / exposed)
        found["radiosity"] = ZoneField("Radiosity", "W/m²", result.zones.radiosity)
        found["irradiation"] = ZoneField("Irradiation", "W/m²", result.zones.irradiation)
        if (sunlight := result._boundary.sunlight).any():
            found["sunlight"] = ZoneField("Absorbed sunlight", "W/m²", sunlight / exposed)
    rest = {
        "space": ZoneField("View to space", "", factors.space),
        "residual": ZoneField("Row-sum residual", "", factors.residual),
        "inactive": ZoneField("Inactive share", "", factors.inactive),
        "emissivity": ZoneField("Emissivity", "", solution.emissivity),
    }
    rest |= _passed_on(solution)
    hidden = factors.hidden if result is None else 1 - result._system.zone_map.open_area / factors.area
    if hidden.any():
        rest["hidden"] = ZoneField("Hidden share", "", hidden)
    if result is not None and result.error is not None:
        by_node = np.array(list(result.error.node_temperature.values()))
        rest["temperature_error"] = ZoneField("Error of the temperature", "K", by_node[result._system.node])
    if not factors.space.any():
        rest["space"] = rest.pop("space")
    return found | rest
