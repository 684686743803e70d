"""What a result keeps of the cells that its accuracy called for."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from enclosure.arrays import Flags, Floats, Ints
from enclosure.parallel.pool import WorkerPool
from enclosure.thermal.accuracy.correction import corrected
from enclosure.thermal.accuracy.detail import Detail
from enclosure.thermal.accuracy.estimate import Estimate
from enclosure.thermal.accuracy.findings import ROUGH_HEAT
from enclosure.thermal.accuracy.pairs import CellPairs, node_flows
from enclosure.thermal.accuracy.response import Response
from enclosure.thermal.accuracy.sheets import conduction_defects
from enclosure.thermal.network.flows import Flows
from enclosure.thermal.network.problem import Problem
from enclosure.thermal.steady.pairs import SurfacePairs
from enclosure.thermal.steady.result import Result
from enclosure.viewfactors.cells.cells import Cells

_REDUCTION = 1e-6
_MOST_RETRACED = 1 << 22  # numbers in the fields of all surfaces


class Division(NamedTuple):
    """The cells and rays, without their chords. Those are traced again when needed, also in nearby models."""

    plain: Problem
    varies: Flags  # by zone
    pointwise: Flags  # by zone
    cells: Cells
    rays: Ints
    chances: Floats
    emitted: Floats | None  # W/m^2: a stack of how the emission varies within the zones, if it does
    holds_everywhere: bool  # whether the corrected exchange holds in other states than the solved one

    @staticmethod
    def of(estimate: Estimate) -> "Division | None":
        detail, response = estimate.detail, estimate.response
        if detail.cells is None:
            return None
        within = estimate.change.warming.within
        emitted = None if within is None else response.slopes[:, detail.basis.zone, None, None] * within
        holds = estimate.equations.is_dense or _plain_miss(estimate) < ROUGH_HEAT
        cells, rays, chances = detail.cells, detail.rays, detail.chances
        return Division(detail.problem, detail.varies, response.pointwise, cells, rays, chances, emitted, holds)

    @contextmanager
    def _traced(self, problem: Problem) -> Iterator[Detail]:
        with WorkerPool(problem.options.threads) as pool:
            untraced = Detail(problem, self.varies, self.cells, self.rays, {}, pool)
            yield untraced.with_cells(self.cells, self.rays.astype(float), self.chances)

    def corrected(self, plain: Result) -> Problem:
        """Trace the very same rays in a model with other optics, and return its corrected problem."""
        sheets = conduction_defects(plain, self.pointwise)
        response = Response(plain, self.pointwise, sheets.damping)
        with self._traced(plain._problem) as detail:
            return corrected(Estimate(plain, detail, response, sheets, _REDUCTION))

    def pairs(self, result: Result) -> SurfacePairs | None:
        """Return the exchange between surfaces, unless the corrected exchange between the zones has to serve."""
        is_too_large = len(result._system.sides) * len(self.cells) > _MOST_RETRACED
        if is_too_large or (self.emitted is None and self.holds_everywhere):
            return None
        with self._traced(self.plain) as detail:
            return CellPairs(result, detail, self.emitted)

    def flows(self, result: Result) -> Flows | None:
        """Do the same for the heat between nodes."""
        if self.emitted is None or len(result._kelvin) * len(self.cells) > _MOST_RETRACED // 16:
            return None
        with self._traced(self.plain) as detail:
            return node_flows(result, detail, self.emitted)


def _plain_miss(estimate: Estimate) -> float:
    """Return the most that the correction adds to what any surface absorbs, as a share of that one's heat."""
    result, outputs = estimate.result, estimate.outputs
    added = np.zeros(len(result._system.area))
    for band, plain in zip(result._state.bands, estimate.detail.exchanges, strict=False):
        corrected_flux = band.exchange.operator.arriving(band.diffuse_radiosity)
        added += band.emissivity * (corrected_flux - plain.operator.arriving(band.diffuse_radiosity))
    return float((np.abs(outputs.by_surface(added)) / outputs.scale[outputs.heats]).max())
