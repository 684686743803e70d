"""Folding the solution on the cells into the exchange between the zones, which stay as the user stated them."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from enclosure.arrays import Floats
from enclosure.kernels.sampling.chords import TERMS
from enclosure.thermal.accuracy.detail import operators_of
from enclosure.thermal.accuracy.equations import bands_of
from enclosure.thermal.accuracy.estimate import Estimate
from enclosure.thermal.accuracy.reflected import Bounces
from enclosure.thermal.network.forcing import Forcing
from enclosure.thermal.network.problem import Problem
from enclosure.thermal.radiation.bands import BandExchange
from enclosure.thermal.radiation.corrected import CorrectedOperator, Correction
from enclosure.viewfactors.specular.trapping import PERFECT

if TYPE_CHECKING:
    from enclosure.orbit.loads import Loads

_REDUCTION = 1e-6
_INDEPENDENT = 1e-10
_FAINT = 1e-3


def _in_band(estimate: Estimate, band: int, others: Sequence[Floats]) -> tuple[CorrectedOperator, Floats]:
    """Return a band's operator, and the irradiation that the variation of the light from outside adds to each zone."""
    basis, response = estimate.basis, estimate.response
    exchange = estimate.detail.exchanges[band]
    optics = bands_of(estimate.result)[band]
    plain = exchange.operator
    slope = response.slopes[band] if band < len(response.slopes) else 0 * plain.stopped
    reflectivity = optics.reflectivity * (plain.stopped > PERFECT)  # a perfect mirror has no chords
    absorbs, reflects, stopped, emits = (
        each[basis.zone, None, None] for each in (optics.absorptivity, reflectivity, plain.stopped, slope)
    )

    def emitted(irradiation: Floats) -> Floats | float:
        within = response.within(basis, absorbs * irradiation)
        return 0.0 if within is None else emits * within

    def leaving(stack: Floats) -> Floats:
        return np.asarray((reflects * basis.uneven(stack[0]) + emitted(stack[0])) / stopped)[None]

    bounces = Bounces([exchange], leaving, TERMS, _REDUCTION)
    # Where the cells are too many to factor, the zones are small. The correction is then exact for these states alone.
    present = basis.mean(estimate.field[band])
    modes = np.eye(plain.size) if bounces.is_dense else np.column_stack([present, np.ones(plain.size), *others])
    light = estimate.detail.light[band]
    outside = np.zeros((*basis.shape, 1)) if light is None else light.mean(axis=2, keepdims=True)
    direct = np.concatenate([basis.uneven(bounces.arriving(basis.even(modes)[None])[0]), outside], axis=2)
    (reflected,) = bounces.arriving(bounces.radiosity(leaving(direct[None])))
    added = basis.mean(reflected)

    area = (plain.area * plain.stopped)[:, None]
    power = area * added[:, :-1]
    if bounces.is_dense:
        arriving, amplitudes = (power + power.T) / 2 / area, modes
    else:
        arriving, amplitudes = added[:, :-1], _inverse(modes.T @ power) @ power.T
    irradiation = direct + basis.uneven(reflected)
    net = stopped * emitted(irradiation) / np.maximum(absorbs, 1e-300) - irradiation
    return CorrectedOperator(plain, Correction(amplitudes, arriving, net, basis.zone, basis.share)), added[:, -1]


def _inverse(matrix: Floats) -> Floats:
    """Invert a matrix that should be symmetric and not negative, but for the directions in which it is all but 0."""
    diagonal = np.diag(matrix)
    scale = np.where(diagonal > 1e-24 * diagonal.max(), np.abs(diagonal) + 1e-300, np.inf) ** -0.5
    scaling = np.outer(scale, scale)
    return np.asarray(np.linalg.pinv((matrix + matrix.T) / 2 * scaling, _INDEPENDENT) * scaling)


def _with_added(plain: Problem, bands: list[BandExchange], added: list[Floats]) -> "Loads | None":
    """Return the loads with these mean fluxes added to each band.

    They correct what a zone gets by reflection, so in time they follow the light that comes to it after one.
    """
    loads = plain.forcing.loads
    if loads is None:
        return None

    def in_time(band: int, *sources: Floats) -> list[Floats]:
        operator = operators_of(plain)[band]
        reflected = [operator.arriving((bands[band].reflectivity * flux).T).T.clip(0) for flux in sources]
        # Some light comes by more reflections alone, or is absorbed and emitted again.
        shapes = [
            each + _FAINT * flux.mean(axis=1, keepdims=True) for each, flux in zip(reflected, sources, strict=True)
        ]
        mean = plain.forcing.row_weights @ np.sum(shapes, axis=0)
        share = added[band] / (mean + 1e-300)
        return [flux + share * shape for flux, shape in zip(sources, shapes, strict=True)]

    infrared = np.array([in_time(band, flux)[0] for band, flux in enumerate(loads.planet_ir_by_band)])
    solar, albedo = in_time(-1, loads.solar, loads.albedo)
    return loads._replace(solar=solar, albedo=albedo, planet_ir=infrared.sum(axis=0), planet_ir_by_band=infrared)


def corrected(estimate: Estimate, others: Sequence[Floats] = ()) -> Problem:
    """Return the problem whose steady state is that on the cells of an estimate.

    ``others`` are the radiosities (bands, zones) of further states in which it is to hold.
    """
    plain = estimate.detail.problem
    if estimate.detail.cells is None:
        return plain
    bands = (_in_band(estimate, band, [each[band] for each in others]) for band in range(len(estimate.radiosity)))
    operators, added = zip(*bands, strict=True)
    exchanges = plain.system._exchanges
    infrared = tuple(replace(band, operator=each) for band, each in zip(exchanges.infrared, operators, strict=False))
    solar = (
        exchanges.solar if plain.forcing.loads is None else replace(plain.system.solar(None), operator=operators[-1])
    )
    system = replace(plain.system, _exchanges=exchanges._replace(infrared=infrared, solar=solar))
    forcing = Forcing(system, _with_added(plain, bands_of(estimate.result), list(added)))
    forcing.incident = plain.forcing.loads
    return Problem(forcing, plain.groups, plain.options)
