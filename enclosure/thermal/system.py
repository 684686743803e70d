"""A model and its view factors as arrays: zones, the nodes that hold their temperatures, and the loads."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.constants import Stefan_Boltzmann as SIGMA
from scipy.linalg import lu_factor, lu_solve
from scipy.sparse import csr_array

from enclosure.arrays import Flags, Floats, Ints, any_by, offsets, ranges, sum_by
from enclosure.errors import ModelError, listing
from enclosure.lookup import Directory
from enclosure.memory import require_matrices
from enclosure.model.curves import steady_value
from enclosure.model.layout import Body, Side
from enclosure.model.model import Model
from enclosure.viewfactors.factors import ViewFactors

_SAME_AREA = 0.01


@dataclass(frozen=True, eq=False)
class System:
    factors: ViewFactors
    sides: list[Side]  # in the order of the factors
    directory: Directory
    node: Ints  # by zone
    node_names: list[str]
    given: Floats  # by node: its temperature, or NaN
    power: Floats  # by node
    space_emission: float  # W/m^2

    @property
    def area(self) -> Floats:
        return self.factors.area

    @property
    def side(self) -> Ints:
        return self.factors._side

    @cached_property
    def emissivity(self) -> Floats:
        return np.array([side.emissivity for side in self.sides])[self.side]

    @cached_property
    def absorbing(self) -> Floats:
        """The emissivity, but 1 where a zone is buried: that changes no flow, and keeps its equation regular."""
        return np.where(self.factors.buried, 1.0, self.emissivity)

    @cached_property
    def returned(self) -> Floats:
        """What comes back to each zone: the inactive share, and whatever its row lacks, so that no energy is lost."""
        reaching: Floats = self.factors.matrix.sum(axis=1)
        return 1 - self.factors.space - reaching

    @cached_property
    def emitting_area(self) -> Floats:
        """By node: area times emissivity, of the zones that are not buried."""
        return self.by_node(self.area * self.emissivity * ~self.factors.buried)

    @cached_property
    def node_buried(self) -> Flags:
        return ~any_by(self.node, ~self.factors.buried, len(self.given))

    @cached_property
    def free(self) -> Flags:
        """By node: whether radiation sets its temperature."""
        return np.isnan(self.given) & ~self.node_buried

    @cached_property
    def weight(self) -> Floats:
        """Each zone's share in its free node's balance. A perfect reflector is the limit of a grey one."""
        weight = self.area * ~self.factors.buried * np.where(self.emitting_area[self.node] > 0, self.emissivity, 1.0)
        return np.where(self.free[self.node], weight / np.maximum(self.by_node(weight), 1e-300)[self.node], 0.0)

    @cached_property
    def own_emission(self) -> Floats:
        """By node: sigma T^4 if it is given, or else what the load alone would call for."""
        from_load = self.power / np.where(self.emitting_area > 0, self.emitting_area, 1.0)
        return np.where(self.free, from_load, SIGMA * np.nan_to_num(self.given) ** 4)

    def by_node(self, values: Floats) -> Floats:
        return sum_by(self.node, values, len(self.given))

    def arriving(self, leaving: Floats) -> Floats:
        """The irradiation that these radiosities cause, without that from space."""
        return self.factors.matrix @ leaving + self.returned * leaving

    def dense_transport(self) -> Floats:
        """``arriving`` as a new matrix."""
        require_matrices(len(self.area), len(self.area), 1, "the equations")
        matrix = self.factors.matrix.copy()
        matrix[np.diag_indices_from(matrix)] += self.returned
        return matrix


def gathering(label: Ints, weights: Floats) -> csr_array:
    """The matrix that adds up weighted rows by label."""
    return csr_array((weights, (label, np.arange(len(label)))))


def solve_identity_minus(matrix: Floats, right: Floats) -> Floats:
    """Solve ``(I - matrix) x = right``, using up the matrix."""
    np.negative(matrix, out=matrix)
    matrix[np.diag_indices_from(matrix)] += 1
    # LAPACK factors the transpose in place, where the matrix itself would be copied.
    solution: Floats = lu_solve(lu_factor(matrix.T, overwrite_a=True, check_finite=False), right, trans=1)
    return solution


def _matching_sides(model: Model, factors: ViewFactors) -> list[Side]:
    """The model's sides in the order of the factors, if the two belong together."""
    sides = {side.name: side for side in model._sides}
    names = factors._directory.names
    remedy = "Compute them again with view_factors(model)."
    if strangers := sorted(sides.keys() ^ set(names)):
        raise ModelError(
            f"The view factors belong to another model: only one has {listing(map(repr, strangers))}. {remedy}"
        )
    if factors._fingerprint is None:
        for name, area in zip(names, sum_by(factors._side, factors.area, 0), strict=True):
            if (
                sides[name].shape is not None
                and abs((true := sides[name].patch.areas.sum()) - area) > _SAME_AREA * true
            ):
                raise ModelError(
                    f"The view factors belong to another geometry: they give '{name}' an area of {area:.6g} m^2, "
                    f"but its shape has {true:.6g} m^2."
                )
    elif all(side.shape is not None for side in model._sides) and factors._fingerprint != model._fingerprint:
        raise ModelError(
            f"The view factors belong to another geometry: the shapes, their zones or their order differ. {remedy}"
        )
    return [sides[name] for name in names]


def _front_zones(sides: list[Side], factors: ViewFactors) -> Ints:
    """For a zone of a back, the zone in front of it; for any other, itself."""
    counts = np.bincount(factors._side)
    place = {side: index for index, side in enumerate(sides)}
    front = np.array([place[side.front or side] for side in sides])
    if (uneven := np.flatnonzero(counts != counts[front])).size:
        raise ModelError(f"'{sides[uneven[0]].name}' needs as many rows in the view factors as its front has.")
    return ranges(offsets(counts)[front], counts)


def _loads(body: Body, area: Floats, exposed: Floats) -> Floats:
    """The body's load, shared among its front zones by their area and the share of that which is exposed."""
    total = steady_value(body.power or 0.0) or steady_value(body.heat_flux or 0.0) * area.sum()
    if total and not exposed.any():
        raise ModelError(f"'{body.name}' is wholly buried, so it cannot shed its load. Uncover it, or remove the load.")
    return total * (area * exposed / (area * exposed).sum()) if total else np.zeros(len(area))


def build_system(model: Model, factors: ViewFactors) -> System:
    sides = _matching_sides(model, factors)
    front = _front_zones(sides, factors)
    starts = offsets(np.bincount(factors._side))
    exposed = np.zeros(len(front))
    np.maximum.at(exposed, front, (1 - factors.inactive) * ~factors.buried)
    bodies: dict[Body, list[Ints]] = {}
    for index, side in enumerate(sides):
        if side.front is None:
            bodies.setdefault(side.body, []).append(np.arange(starts[index], starts[index + 1]))

    node, load = np.zeros(len(front), np.int64), np.zeros(len(front))
    names: list[str] = []
    given: list[float] = []
    for body, stretches in bodies.items():
        zones = np.concatenate(stretches)
        load[zones] = _loads(body, factors.area[zones], exposed[zones])
        single = body.isothermal or len(zones) == 1
        node[zones] = len(names) + (0 if single else np.arange(len(zones)))
        names += [body.name] if single else [f"{body.name}[{index}]" for index in range(len(zones))]
        given += [np.nan if body.temperature is None else steady_value(body.temperature)] * (len(names) - len(given))

    place = {side: index for index, side in enumerate(sides)}
    groups = {name: [place[model._sides[index]] for index in members] for name, members in model._groups.items()}
    directory = Directory(factors._directory.names, groups)
    power = sum_by(node, load, len(names))
    return System(
        factors, sides, directory, node[front], names, np.array(given), power, SIGMA * model.space.temperature**4
    )
