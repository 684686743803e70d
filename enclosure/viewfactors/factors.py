"""View factors, as users see them."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from enclosure.arrays import Flags, Floats, Ints, offsets, sum_by
from enclosure.lookup import Directory, frozen
from enclosure.viewfactors.dense import sum_blocks
from enclosure.viewfactors.exchange import Pass


@dataclass(frozen=True, eq=False, repr=False)
class ViewFactors:
    """The factors between the zones of a model. ``factors["a", "b"]`` is the one between two surfaces.

    Each row closes: ``matrix[i].sum() + space[i] + inactive[i] == 1``. The arrays are read-only.
    """

    matrix: Floats  #: (zones, zones): the share of what leaves zone i that arrives directly at zone j
    area: Floats  #: m^2
    space: Floats  #: the share that escapes
    inactive: Floats  #: the share that is covered, or lands on a back that does not radiate
    residual: Floats  #: 1 minus the row's total, before enforcement
    converged: bool  #: whether the promise of ``tol`` holds
    tol: float
    history: tuple[Pass, ...]  #: (number, panels, residual) for each pass of the refinement
    adjustment: float  #: the largest change that enforcement made to a zone's factor
    _directory: Directory
    _side: Ints  # the surface of each zone
    _fingerprint: str | None = None  # of the geometry; None for factors that a user supplied
    _crack: Floats | float = 0.0
    _warnings: tuple[str, ...] = field(default=())

    def __post_init__(self) -> None:
        for array in self.matrix, self.area, self.space, self.inactive, self.residual:
            frozen(array)

    @staticmethod
    def from_matrix(
        matrix: ArrayLike, area: ArrayLike, names: Sequence[str], *, space: ArrayLike | None = None, tol: float = 1e-3
    ) -> "ViewFactors":
        """Your own factors, with the ``area`` (m^2) and surface name of each row. A surface may have several rows.

        ``space`` defaults to what each row lacks; give 0 for a closed enclosure. Errors of reciprocity and closure
        up to ``tol`` are repaired, and ``adjustment`` says by how much. Larger ones raise ``ModelError``.
        """
        from enclosure.viewfactors.supplied import repair  # loads Numba

        surfaces, side, area, residual, fixed = repair(matrix, area, names, space, tol)
        return ViewFactors(
            fixed.matrix, area, fixed.space, fixed.inactive, residual, True, tol, (), fixed.adjustment,
            Directory(surfaces, {}), side,
        )  # fmt: skip

    @property
    def names(self) -> list[str]:
        """The surface that each row belongs to."""
        return [self._directory.names[index] for index in self._side]

    @property
    def buried(self) -> Flags:
        """The zones that see nothing but backs, or are wholly covered."""
        return self.inactive >= 1 - 1e-12

    def by_surface(self) -> "ViewFactors":
        """The same factors with one row for each surface."""
        return self if len(self.area) == len(self._directory.names) else self._by_surface

    @cached_property
    def _by_surface(self) -> "ViewFactors":
        area = sum_by(self._side, self.area, 0)
        means: dict[str, Any] = {
            key: sum_by(self._side, self.area * getattr(self, key), 0) / area
            for key in ("space", "inactive", "residual")
        }
        matrix = sum_blocks(self.matrix, offsets(np.bincount(self._side)), self.area) / area[:, None]
        return replace(self, matrix=matrix, area=area, _side=np.arange(len(area)), **means)

    def __getitem__(self, key: tuple[str, str]) -> float:
        rows, columns = self._directory.pair(key)
        merged = self.by_surface()
        return float(np.average(merged.matrix[np.ix_(rows, columns)].sum(axis=1), weights=merged.area[rows]))

    def __repr__(self) -> str:
        return (
            f"<ViewFactors: {len(self._directory.names)} surfaces, {len(self.area)} zones, tol {self.tol:g}, "
            f"worst residual {np.abs(self.residual).max():.1e}, {'converged' if self.converged else 'NOT converged'}>"
        )
