"""The Gebhart route: ``B = P diag(eps) + P diag(1 - eps) B``, the share of what i emits that j finally absorbs."""

import numpy as np
from scipy.sparse import csr_array

from enclosure.arrays import Floats
from enclosure.memory import require_matrices
from enclosure.thermal.system import System, gathering, solve_identity_minus
from enclosure.viewfactors.dense import row_blocks


def gebhart_sums(system: System, gather: csr_array) -> Floats:
    """``B @ gather.T``, and a last column for space. One right-hand side serves a whole node or surface."""
    zones = len(system.area)
    require_matrices(zones, zones + 2 * gather.shape[0], 1, "the Gebhart factors")
    matrix = system.dense_transport()
    right = np.empty((zones, gather.shape[0] + 1))
    for rows in row_blocks(zones):
        right[rows, :-1] = (gather @ (matrix[rows] * system.absorbing).T).T
    right[:, -1] = system.factors.space
    matrix *= 1 - system.absorbing
    return solve_identity_minus(matrix, right)


def by_gebhart(system: System) -> tuple[Floats, Floats]:
    """Each node's sigma T^4 and each zone's irradiation, which by reciprocity is ``B E``."""
    shares = gebhart_sums(system, gathering(system.node, np.ones(len(system.node))))
    free = np.flatnonzero(system.free)
    emission = np.append(np.where(system.free, 0.0, system.own_emission), system.space_emission)
    if len(free):
        between = gathering(system.node, system.weight)[free] @ shares
        emission[free] = solve_identity_minus(between[:, free], system.own_emission[free] + between @ emission)
    return emission[:-1], shares @ emission
