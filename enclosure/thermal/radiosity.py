"""The radiosity route: ``J = eps E + (1 - eps) H`` and ``H = P J + space E_space``, with ``E = sigma T^4``.

A free node's balance gives its E as the mean H of its zones plus its load's share, which leaves J the only unknown.
"""

import numpy as np

from enclosure.arrays import Floats
from enclosure.thermal.system import System, gathering, solve_identity_minus
from enclosure.viewfactors.dense import row_blocks

_DIRECT_UP_TO = 1500  # zones; beyond that, iterating is cheaper than factoring
_DEFECT = 1e-14  # relative to the radiosities


def _leaving(system: System, irradiation: Floats) -> Floats:
    """The radiosity that this irradiation causes: reflected, or emitted again by free nodes."""
    shared = system.by_node(system.weight * irradiation)[system.node]
    return (1 - system.absorbing) * irradiation + system.absorbing * shared


def _factored(system: System, source: Floats) -> Floats:
    matrix, mean = system.dense_transport(), gathering(system.node, system.weight)
    for columns in row_blocks(len(source)):
        block = matrix[:, columns]
        matrix[:, columns] = block + system.absorbing[:, None] * ((mean @ block)[system.node] - block)
    return solve_identity_minus(matrix, source)


def _iterated(system: System, source: Floats) -> Floats | None:
    from scipy.sparse.linalg import LinearOperator, gmres

    operator = LinearOperator((len(source),) * 2, lambda x: x - _leaving(system, system.arriving(x)), dtype=float)
    radiosity, defect = np.zeros(len(source)), source
    # Each round mends the last one's true defect, which a single run to the final tolerance would not reach.
    for _ in range(4):
        step, failed = gmres(operator, defect, rtol=1e-8, restart=200, maxiter=2)
        radiosity += step
        defect = source - operator @ radiosity
        if np.abs(defect).max() <= _DEFECT * np.abs(radiosity).max():
            return radiosity
        if failed:
            break
    return None


def by_radiosity(system: System) -> tuple[Floats, Floats]:
    """Each node's sigma T^4 and each zone's irradiation."""
    from_space = system.factors.space * system.space_emission
    source = system.absorbing * system.own_emission[system.node] + _leaving(system, from_space)
    radiosity = _iterated(system, source) if len(source) > _DIRECT_UP_TO else None
    irradiation = system.arriving(_factored(system, source) if radiosity is None else radiosity) + from_space
    return system.own_emission + system.by_node(system.weight * irradiation), irradiation
