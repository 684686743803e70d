"""Derivatives by the keys that change the paths of rays, or the bands, from the differences of nearby models.

The output plus its multipliers times the residual is stationary in the temperatures. So a nearby model need not be
solved: it is enough to find its radiation at the temperatures of the result. All are traced with the same rays.
"""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from enclosure.arrays import Floats
from enclosure.errors import ModelError, gathering_warnings
from enclosure.model.model import Model
from enclosure.studies.adjoint import Multipliers, Seed
from enclosure.thermal.steady.result import Result
from enclosure.thermal.steady.solve import computes_factors, prepare
from enclosure.thermal.steady.state import steady_state
from enclosure.viewfactors.options import RunOptions
from enclosure.viewfactors.specular.common_rays import common_rays

logger = logging.getLogger(__name__)

# In steps from the value: on both sides if there is room, and otherwise on one. The value itself is avoided, since at
# its limit a model may have no mirror left, and would then not be traced at all.
_STENCILS = ((-1.0, 1.0), (-1e-3, -1.0, -2.0), (1e-3, 1.0, 2.0))
_SHRINKINGS = (1.0, 0.1, 0.01)  # of a step for which there is room on neither side


class Differenced(NamedTuple):
    """A key whose derivative is found by differences."""

    key: str
    value: float
    step: float


class Weights(NamedTuple):
    """What an output gains, with the temperatures free to follow, by each unit of these quantities of each zone."""

    heat: Floats
    irradiation: Floats
    sunlight: Floats

    @classmethod
    def of(cls, result: Result, seed: Seed, found: Multipliers) -> "Weights":
        system = result._system
        irradiation = system.zone_map.open_area * seed.irradiation
        return cls(found.zone, irradiation, seed.sunlight - found.node[system.node])


class Differences:
    """The derivatives of several outputs of one result. Each key is traced when first asked for, once for them all."""

    def __init__(
        self, result: Result, keys: Sequence[Differenced], outputs: Mapping[str, Weights], options: RunOptions
    ) -> None:
        self.keys = {each.key: each for each in keys}
        self._result = result
        self._outputs = outputs
        self._options = options
        self._found: dict[str, dict[str, float]] = {}

    def derivatives(self, output: str, keys: Sequence[str]) -> dict[str, float]:
        """Return the derivatives by these keys, without those that the model does not allow to change."""
        missing = [key for key in keys if key not in self._found]
        report = self._options.progress or (lambda *_: None)
        for done, key in enumerate(missing):
            logger.info("Differencing %s (%d of %d).", key, done + 1, len(missing))
            report("Differencing", done / len(missing))
            self._found[key] = self._by(self.keys[key])
        if missing:
            report("Differencing", 1.0)
        return {key: self._found[key][output] for key in keys if self._found[key]}

    def _by(self, key: Differenced) -> dict[str, float]:
        """Return the derivative of each output by one key."""
        with gathering_warnings(), common_rays():  # the result has given the warnings
            models = _nearby_models(self._result.model, key)
            values = [self._at_fixed_temperatures(model) for model in models.values()]
        if not models:
            return {}
        slopes = np.polynomial.polynomial.polyfit(list(models), values, len(models) - 1)[1]
        return dict(zip(self._outputs, slopes.tolist(), strict=True))

    def _at_fixed_temperatures(self, model: Model) -> list[float]:
        """Return each output in a nearby model, to first order and apart from a constant."""
        result = self._result
        seed = self._options.seed if computes_factors(model, result.factors) else 0  # an idle one is refused
        options = replace(self._options, accuracy=False, method="auto", seed=seed, progress=None)
        problem = prepare(model, result.factors, options)
        boundary = problem.forcing.mean()
        if result._division is not None:
            problem = result._division.corrected(Result(problem, boundary, steady_state(problem, boundary)))
            boundary = problem.forcing.mean()
        state = problem.balance.state(result._kelvin, boundary.direct, boundary.time)
        heat = problem.balance.area * state.net_flux
        return [
            float(each.heat @ heat + each.irradiation @ state.irradiation + each.sunlight @ boundary.sunlight)
            for each in self._outputs.values()
        ]


def _nearby_models(model: Model, key: Differenced) -> dict[float, Model]:
    """Return models that differ in one key, by their offsets from its value. There are none if it cannot change."""
    for shrinking in _SHRINKINGS:
        for stencil in _STENCILS:
            offsets = [count * shrinking * key.step for count in stencil]
            try:
                models = {offset: model.with_values({key.key: key.value + offset}) for offset in offsets}
            except ModelError:
                continue
            if all(len(each._sides) == len(model._sides) for each in models.values()):  # a new window gains a back
                return models
    return {}
