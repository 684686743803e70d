"""The exchange of radiation between a model's zones, in sunlight and in each band of the infrared."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from enclosure.arrays import Floats
from enclosure.model.mirrors import Mirrors
from enclosure.model.model import Model
from enclosure.model.optics import Shares
from enclosure.thermal.radiation.bands import BandExchange
from enclosure.thermal.radiation.exchange import ExchangeOperator
from enclosure.thermal.zone_map import ZoneMap
from enclosure.viewfactors.factors import ViewFactors
from enclosure.viewfactors.options import RunOptions
from enclosure.viewfactors.reuse import distinct_mirrors
from enclosure.viewfactors.specular.reuse import specular_factors


class Exchanges(NamedTuple):
    """The exchanges of a model, and the specular view factors that they are made of."""

    infrared: tuple[BandExchange, ...]
    solar: BandExchange | None  # None where no Sun shines
    traced: Mapping[Mirrors, ViewFactors]


def trace_mirrors(model: Model, zone_map: ZoneMap, options: RunOptions) -> dict[Mirrors, ViewFactors]:
    """Find the specular view factors that a model needs, which are none if all of it is opaque and diffuse."""
    return {each: specular_factors(model, zone_map.factors, each, options) for each in distinct_mirrors(model)}


def band_exchanges(
    model: Model, zone_map: ZoneMap, traced: Mapping[Mirrors, ViewFactors], threads: int | None
) -> Exchanges:
    """Make the exchange of each band. Bands that have the same mirrors and windows, or none, share an operator."""
    factors = zone_map.exposed
    place = {side: index for index, side in enumerate(model._sides)}
    side = np.array([place[each] for each in zone_map.sides], np.int64)[factors._side]

    def by_zone(by_side: ArrayLike) -> Floats:
        # A buried zone is taken as black, which changes no flow and keeps its equation regular.
        return np.where(factors.buried, 1.0, np.asarray(by_side, float)[side])

    diffuse = ExchangeOperator(factors, threads)
    specular = {
        mirrors: ExchangeOperator(equivalent, threads, by_zone(mirrors.stopped), factors.area)
        for mirrors, equivalent in traced.items()
    }

    def exchange(mirrors: Mirrors, shares: list[Shares]) -> BandExchange:
        operator = specular[mirrors] if mirrors else diffuse
        return BandExchange.absorbing(operator, by_zone([each.absorbed for each in shares]))

    optics = [each.optics for each in model._sides]
    infrared = [
        exchange(mirrors, [each.in_infrared[band] for each in optics])
        for band, mirrors in enumerate(model._infrared_mirrors)
    ]
    if model.band_edges:  # a sound model may have a cavity in which nothing absorbs one of the bands
        infrared = [band.damped() for band in infrared]
    is_sunlit = model.sun is not None or model.orbit is not None
    solar = exchange(model._solar_mirrors, [each.in_sunlight for each in optics]) if is_sunlit else None
    return Exchanges(tuple(infrared), solar, traced)
