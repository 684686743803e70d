"""View factors, as users see them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from enclosure.arrays import Flags, Floats, Ints, sum_by
from enclosure.errors import ModelError, listing
from enclosure.inputs import Scalar
from enclosure.lookup import Directory, frozen
from enclosure.memory import require_matrices
from enclosure.viewfactors import algebra
from enclosure.viewfactors.algebra import Known, Names
from enclosure.viewfactors.exchange import Pass, by_entry
from enclosure.viewfactors.options import SAMPLED, check_tol
from enclosure.viewfactors.specular.carried import SpecularSets
from enclosure.viewfactors.storage.forms import from_arrays, from_dense
from enclosure.viewfactors.storage.protocol import NamedArrays, SymmetricMatrix
from enclosure.viewfactors.supplied import repair


class StoredMatrix(NamedTuple):
    """A file holds the matrix of area times view factor as these arrays, whatever its form."""

    arrays: NamedArrays
    unit_area: float  # m^2


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ViewFactors:
    """The view factors between the zones of a model.

    `view_factors` and `load_factors` return this class, and `from_matrix` and `complete` make it from factors of your
    own. ``factors["a", "b"]`` is the factor from surface ``a`` to surface ``b`` [-].

    Each row closes: ``matrix[i].sum() + space[i] + inactive[i] == 1``. The arrays are read-only.

    The factors are geometric: they treat every surface as opaque and diffuse. Those of a result also carry what was
    traced through its mirrors and windows, which `solve` uses again only for the same mirrors and windows.

    Attributes
    ----------
    area : ndarray of shape (zones,)
        The area of each zone [m²].
    space : ndarray of shape (zones,)
        The share of each zone's radiation that escapes to space [-].
    inactive : ndarray of shape (zones,)
        The share that is hidden, or that lands on a back that does not radiate [-].
    residual : ndarray of shape (zones,)
        One minus the total of each row, before enforcement [-].
    converged : bool
        Whether the promise of ``tol`` holds.
    tol : float
        The largest absolute error that was allowed in a factor between two surfaces [-].
    method : str
        The numerical kernel that ran, ``"analytic"`` if none had to, or ``"supplied"`` for factors from elsewhere.
    history : tuple
        A named tuple ``(number, panels, residual)`` for each pass of the refinement.
    adjustment : float
        The largest change that enforcement made to a factor of a zone [-].
    clustered : bool
        Whether facets were gathered into zones unasked, because the model is large.

    Examples
    --------
    >>> factors = enc.view_factors(enc.Model([enc.Surface("room", enc.Box(1, inward=True))]))
    >>> factors.matrix.shape
    (6, 6)
    >>> round(factors["room.zm", "room.xp"], 4)
    0.2
    """

    area: Floats
    space: Floats
    inactive: Floats
    residual: Floats
    converged: bool = True
    tol: float
    method: str = "supplied"
    history: tuple[Pass, ...] = ()
    adjustment: float
    clustered: bool = False
    _exchange: SymmetricMatrix  # area times view factor
    _unit_area: float = 1.0  # the unit of that matrix, in m^2
    _hidden: Floats | None = None  # None where the source of the factors does not record it
    _directory: Directory
    _side: Ints  # the surface of each zone
    _analytic: Flags | None = None  # by pair of surfaces; None for factors that a user supplied
    _standard_error: Floats | None = None  # by surface and then by group, with a last column for space
    _errors: Floats | None = None  # see `bounds.exchange_errors`; in single precision
    _noise: Floats | None = None  # see `bounds.zone_noise`
    _fingerprint: str | None = None  # of the geometry, likewise
    _landmarks: Floats | None = None  # the same, in a form that survives rounding
    _crack: Floats | float = 0.0
    _warnings: tuple[str, ...] = ()
    _specular: SpecularSets = field(default_factory=SpecularSets)  # what has been traced through mirrors in these rows

    def __post_init__(self) -> None:
        for array in self.area, self.space, self.inactive, self.residual:
            frozen(array)

    @staticmethod
    def from_matrix(
        matrix: ArrayLike, area: ArrayLike, names: Sequence[str], *, space: ArrayLike | None = None, tol: float = 1e-3
    ) -> "ViewFactors":
        """Make view factors from a matrix of your own.

        Parameters
        ----------
        matrix : array_like of shape (rows, rows)
            The share of what leaves row i that arrives directly at row j [-].
        area : array_like of shape (rows,)
            The area of each row [m²].
        names : sequence of str
            The name of the surface that each row belongs to. A surface may have several rows.
        space : array_like, optional
            The share of each row that escapes [-]. By default it is what the row lacks, if that is more than ``tol``.
        tol : float, default 1e-3
            The largest error of reciprocity or closure that is repaired [-].

        Returns
        -------
        ViewFactors
            The repaired factors. Their ``adjustment`` says how much they were changed.

        Raises
        ------
        ModelError
            If an error is larger than ``tol``.

        Examples
        --------
        >>> factors = enc.ViewFactors.from_matrix([[0, 1], [0.25, 0.75]], [1, 4], ["inner", "outer"])
        >>> round(factors["outer", "inner"], 4)
        0.25
        """
        surfaces, side, area, residual, fixed = repair(matrix, area, names, space, tol)
        return ViewFactors(
            area=area,
            space=fixed.space,
            inactive=fixed.inactive,
            residual=residual,
            tol=tol,
            adjustment=fixed.adjustment,
            _exchange=fixed.exchange,
            _directory=Directory(surfaces, {}),
            _side=side,
        )

    @staticmethod
    def complete(
        area: Mapping[str, Scalar], known: Known | None = None, *, flat: Iterable[Names] = (), tol: float = 1e-3
    ) -> "ViewFactors":
        """Find all factors of a closed enclosure from a few, by reciprocity and closure.

        In ``known`` and ``flat``, a tuple of names means those surfaces taken together.

        Parameters
        ----------
        area : mapping of str to float
            The area of each surface [m²].
        known : mapping, optional
            The factors that are known [-], by source and target, as in ``{("a", "b"): 0.2}``.
        flat : iterable of str, optional
            The surfaces that cannot see themselves, because they are flat or convex.
        tol : float, default 1e-3
            The largest contradiction that is accepted among the given factors [-].

        Returns
        -------
        ViewFactors
            The factors, with one row for each surface.

        Raises
        ------
        ModelError
            If some factors are still free, or contradict each other. The message names them.

        Examples
        --------
        >>> factors = enc.ViewFactors.complete({"inner": 1, "outer": 4}, flat=["inner"])
        >>> round(factors["outer", "outer"], 4)
        0.75
        """
        areas = algebra.checked_areas(area)
        names = list(area)
        rules = algebra.rules_from(Directory(names, {}), known or {}, flat) + algebra.closure(names, range(len(names)))
        matrix = algebra.solve_rules(names, areas, rules, check_tol(tol))
        return ViewFactors.from_matrix(matrix, areas, names, space=0, tol=min(2 * tol, 0.5))

    @classmethod
    def _from_stored(cls, matrix: StoredMatrix, **fields: Any) -> Self:
        """Make factors from a saved matrix and their other fields. Arrays of other names are ignored."""
        exchange = from_arrays(matrix.arrays, len(fields["area"]))
        return cls(_exchange=exchange, _unit_area=matrix.unit_area, **fields)

    def _to_stored(self) -> StoredMatrix:
        """Return the matrix as a file holds it."""
        return StoredMatrix(self._exchange.to_arrays(), float(self._unit_area))

    @property
    def _stored_bytes(self) -> int:
        """The matrix takes this much memory in the form in which it is kept."""
        return self._exchange.nbytes

    def _between_sides(self) -> Floats:
        """Return area times view factor from each side to each, and then to space [m^2]."""
        return by_entry(self._exchange, self.area * self.space / self._unit_area, self._side) * self._unit_area

    @cached_property
    def matrix(self) -> Floats:
        """The share of what leaves zone i that arrives directly at zone j [-].

        This array of shape (zones, zones) is built on first use.
        """
        require_matrices(len(self.area), len(self.area), 1, "the view factors")
        matrix = self._exchange.dense()
        matrix /= (self.area / self._unit_area)[:, None]
        for row in np.flatnonzero(np.abs(matrix.max(axis=1) - 1) < 1e-12):  # rounding must not leave a factor above 1
            matrix[row] = matrix[row].clip(max=1)
        return frozen(matrix)

    @property
    def names(self) -> list[str]:
        """The name of the surface that each row belongs to."""
        return [self._directory.names[index] for index in self._side]

    @property
    def hidden(self) -> Floats:
        """The share of each zone's area that is covered, in contact or buried, and so does not exist for heat [-].

        It is a part of ``inactive``. Factors from a source that does not record it have it only for buried zones.
        """
        return frozen(np.where(self.buried, 1.0, 0.0 if self._hidden is None else self._hidden))

    @cached_property
    def _exposed(self) -> "ViewFactors | None":
        """These are the factors of the exposed area alone, or None if they are the same. A buried zone is unchanged."""
        hidden = self.hidden * ~self.buried
        if not hidden.any():
            return None
        share = 1 - hidden
        space = np.minimum(self.space / share, 1)
        inactive = (self.inactive - hidden) / share
        return replace(self, area=self.area * share, space=space, inactive=inactive, _hidden=None)

    @property
    def buried(self) -> Flags:
        """Whether each zone sees nothing but backs, or is wholly covered."""
        return self.inactive >= 1 - 1e-12

    def kernel(self, source: str, target: str) -> str:
        """Name the kernel that gave the factor between two surfaces.

        Parameters
        ----------
        source, target : str
            The names of the two surfaces.

        Returns
        -------
        str
            ``"analytic"`` for a closed form, and otherwise ``method``. It is ``"mixed"`` if parts of them differ.

        Examples
        --------
        >>> factors = enc.view_factors(enc.Model([enc.Surface("room", enc.Box(1, inward=True))]))
        >>> factors.kernel("room.zm", "room.zp")
        'analytic'
        """
        pairs = np.ix_(*self._directory.pair((source, target)))
        if self._analytic is None:
            return self.method
        analytic = self._analytic[pairs]
        if analytic.all():
            return "analytic"
        return "mixed" if analytic.any() else self.method

    def standard_error(self, source: str, target: str | None = None) -> float:
        """Return the standard error of a factor that was sampled by Monte Carlo rays or hemicubes.

        Parameters
        ----------
        source : str
            The surface that the radiation leaves.
        target : str, optional
            The surface that it arrives at. By default the error is that of the view to space.

        Returns
        -------
        float
            The standard error [-]. It is 0 unless the factor was sampled.

        Examples
        --------
        >>> factors = enc.view_factors(enc.Model([enc.Surface("room", enc.Box(1, inward=True))]))
        >>> factors.standard_error("room.zm", "room.zp")
        0.0
        """
        self._directory.pair((source, source if target is None else target))
        if self._standard_error is None:
            if self.method in SAMPLED:
                raise ModelError("Merged factors have no standard errors. Ask the factors that they were made from.")
            return 0.0
        names = [*self._directory.names, *self._directory.groups]
        return float(self._standard_error[names.index(source), -1 if target is None else names.index(target)])

    def by_surface(self) -> "ViewFactors":
        """Join the zones of each surface.

        Returns
        -------
        ViewFactors
            The same factors, with one row for each surface.

        Examples
        --------
        >>> room = enc.Model([enc.Surface("room", enc.Box(1, inward=True), zones=(2, 2))])
        >>> factors = enc.view_factors(room)
        >>> factors.matrix.shape, factors.by_surface().matrix.shape
        ((24, 24), (6, 6))
        """
        return self if len(self.area) == len(self._directory.names) else self._by_surface

    def merge(self, groups: Mapping[str, Sequence[str]]) -> "ViewFactors":
        """Join groups of surfaces into single ones.

        Parameters
        ----------
        groups : mapping of str to sequence of str
            The surfaces that make up each new one, as in ``{"walls": ["north", "south"]}``.

        Returns
        -------
        ViewFactors
            The factors, with one row for each new surface and for each that is in no group.

        Examples
        --------
        >>> factors = enc.view_factors(enc.Model([enc.Surface("room", enc.Box(1, inward=True))]))
        >>> merged = factors.merge({"walls": ["room.xm", "room.xp", "room.ym", "room.yp"]})
        >>> round(merged["room.zm", "walls"], 4)
        0.8002
        """
        if not isinstance(groups, Mapping):
            raise ModelError("merge needs the surfaces of each new one by its name, as in {'ends': ['base', 'top']}.")
        names = list(self._directory.names)
        taken: set[int] = set()
        for name, parts in groups.items():
            indices = algebra.members(self._directory, parts)
            if twice := [repr(self._directory.names[index]) for index in indices if index in taken]:
                raise ModelError(f"{listing(twice)} cannot be merged into two surfaces.")
            if name in self._directory.names and self._directory.members(name)[0] not in indices:
                raise ModelError(f"There is a surface called '{name}' already. Choose another name, or merge it too.")
            taken.update(indices)
            names = [name if index in indices else each for index, each in enumerate(names)]
        merged = Directory(list(dict.fromkeys(names)), {})
        label = np.array([merged.members(name)[0] for name in names])
        forgotten = dict.fromkeys(["_analytic", "_standard_error", "_errors", "_fingerprint", "_landmarks"])
        return self._grouped(label[self._side], _directory=merged, _crack=0.0, **forgotten)

    def split(
        self, name: str, area: Mapping[str, Scalar], known: Known | None = None, *, flat: Iterable[Names] = ()
    ) -> "ViewFactors":
        """Divide one surface into parts, whose factors follow from a few that are known.

        In an open scene, give each part's view of the other surfaces for all parts but one. What a row then lacks
        goes to space.

        Parameters
        ----------
        name : str
            The surface to divide.
        area : mapping of str to float
            The area of each part, by its new name [m²].
        known : mapping, optional
            The factors that are known [-], by source and target, as for `complete`.
        flat : iterable of str, optional
            The parts that cannot see themselves, as for `complete`.

        Returns
        -------
        ViewFactors
            The factors, with one row for each part and for each other surface.

        Raises
        ------
        ModelError
            If some factors are still free or contradict each other, or if any zone has an inactive share.

        Examples
        --------
        >>> factors = enc.ViewFactors.complete({"inner": 1, "outer": 4}, flat=["inner"])
        >>> halves = factors.split("inner", {"top": 0.5, "bottom": 0.5}, flat=[("top", "bottom")])
        >>> round(halves["outer", "top"], 4)
        0.125
        """
        old = self.merge({name: [name]})
        if old.inactive.any():
            raise ModelError("Factors with an inactive share cannot be split. Split the surface in the model instead.")
        names, areas, rules = algebra.splitting(old.names, old.area, old.matrix, old.space, name, area, self.tol)
        rules += algebra.rules_from(Directory(names, {}), known or {}, flat)
        matrix = algebra.solve_rules(names, areas, rules, self.tol)
        space = (1 - matrix.sum(axis=1)).clip(0) * old.space.any()
        return ViewFactors.from_matrix(matrix, areas, names, space=space, tol=min(2 * self.tol, 0.5))

    @cached_property
    def _by_surface(self) -> "ViewFactors":
        return self._grouped(self._side)

    def _grouped(self, label: Ints, **changes: Any) -> "ViewFactors":
        """Return the factors with one row for each label, and with these fields changed."""
        area = sum_by(label, self.area, 0)
        for key in "space", "inactive", "residual":
            changes[key] = sum_by(label, self.area * getattr(self, key), 0) / area
        if self._hidden is not None:
            changes["_hidden"] = sum_by(label, self.area * self.hidden, 0) / area
        changes["_noise"] = np.zeros(len(area))
        exchange = from_dense(self._exchange.summed(label))
        return replace(
            self, _exchange=exchange, area=area, _side=np.arange(len(area)), _specular=SpecularSets(), **changes
        )

    def __getitem__(self, key: tuple[str, str]) -> float:
        rows, columns = self._directory.pair(key)
        merged = self.by_surface()
        return float(np.average(merged.matrix[np.ix_(rows, columns)].sum(axis=1), weights=merged.area[rows]))

    def _repr_html_(self) -> str:
        from enclosure.report.tables import factors_html

        return factors_html(self)

    def __repr__(self) -> str:
        return (
            f"<ViewFactors: {len(self._directory.names)} surfaces, {len(self.area)} zones, "
            f"{'clustered, ' * self.clustered}{self.method}, tol {self.tol:g}, "
            f"worst residual {np.abs(self.residual).max():.1e}, {'converged' if self.converged else 'NOT converged'}>"
        )


def no_factors(tol: float) -> ViewFactors:
    """Return the view factors of a model that has no surfaces."""
    empty = np.zeros(0)
    return ViewFactors(
        area=empty,
        space=empty,
        inactive=empty,
        residual=empty,
        tol=tol,
        adjustment=0.0,
        _exchange=from_dense(np.zeros((0, 0))),
        _directory=Directory([], {}),
        _side=np.zeros(0, np.int64),
    )
