"""``solve``: steady temperatures and heat flows."""

import numpy as np
from scipy.constants import Stefan_Boltzmann as SIGMA

from enclosure.arrays import Floats
from enclosure.errors import ModelError, listing, suggestion, warn
from enclosure.model.model import Model
from enclosure.thermal.gebhart import by_gebhart
from enclosure.thermal.network import find_enclosures
from enclosure.thermal.radiosity import by_radiosity
from enclosure.thermal.result import Result, Zones
from enclosure.thermal.system import System, build_system
from enclosure.viewfactors.crew import Progress
from enclosure.viewfactors.factors import ViewFactors
from enclosure.viewfactors.findings import refuse_leaks
from enclosure.viewfactors.reuse import factors_for
from enclosure.viewfactors.settings import check_model

_SOLVERS = {"radiosity": by_radiosity, "gebhart": by_gebhart}


def solve(
    model: Model,
    factors: ViewFactors | None = None,
    solver: str = "radiosity",
    *,
    tol: float = 1e-3,
    method: str = "auto",
    threads: int | None = None,
    progress: Progress | None = None,
) -> Result:
    """The steady state of a model, by the ``"radiosity"`` or the ``"gebhart"`` equations.

    ``factors`` serve any model with the same geometry and zones, whatever its optics and conditions. Without them,
    ``view_factors`` is called with the remaining arguments.
    """
    check_model(model)
    if solver not in _SOLVERS:
        raise ModelError(f"solver is {solver!r}, which is not known. {suggestion(solver, _SOLVERS)}")
    if factors is None:
        system = build_system(model, factors_for(model, tol, method, threads, progress))
    else:
        system = _with_given_factors(model, factors)
    enclosures = find_enclosures(system)
    emission, irradiation = _SOLVERS[solver](system)
    nodes = _temperatures(system, emission)

    buried, emissivity = system.factors.buried, system.emissivity
    emission = np.where(system.node_buried, SIGMA * nodes**4, emission)[system.node]
    irradiation = np.where(buried, emission, irradiation)
    radiosity = emissivity * emission + (1 - emissivity) * irradiation
    heat = system.area * emissivity * (emission - irradiation) + 0.0
    return Result(system, nodes, Zones(nodes[system.node], heat, radiosity, irradiation), enclosures)


def _with_given_factors(model: Model, factors: ViewFactors) -> System:
    if not isinstance(factors, ViewFactors):
        raise ModelError(
            f"factors is a {type(factors).__name__}. Wrap your own with ViewFactors.from_matrix(matrix, area, names)."
        )
    system = build_system(model, factors)
    if model.closed:
        refuse_leaks(factors._directory.names, factors.by_surface().space, factors._crack)
    for note in factors._warnings:
        warn(note)
    return system


def _temperatures(system: System, emission: Floats) -> Floats:
    if (impossible := ~(emission >= -1e-12 * np.abs(emission).max())).any():
        cooled = np.flatnonzero(impossible & (system.power < 0))
        names = listing(
            repr(system.node_names[index]) for index in (cooled if len(cooled) else np.flatnonzero(impossible))
        )
        raise ModelError(
            f"No temperature above 0 K meets the load on {names}: it removes more heat than arrives. Make it smaller, "
            "or give a temperature instead."
        )
    temperature = np.where(system.free, (np.maximum(emission, 0) / SIGMA) ** 0.25, system.given)
    return _with_buried(system, temperature) if np.isnan(temperature).any() else temperature


def _with_buried(system: System, temperature: Floats) -> Floats:
    """A buried node takes the mean temperature of the rest of its side, or failing that of its whole surface."""
    by_zone, filled = temperature[system.node], temperature.copy()
    known = ~np.isnan(by_zone)
    owner = np.array([side.owner for side in system.sides])[system.side]
    for index in np.unique(system.side[~known]):
        mine = system.side == index
        peers = known & (mine if (known & mine).any() else owner == system.sides[index].owner)
        if not peers.any():
            raise ModelError(
                f"No temperature anchors '{system.sides[index].name}': it is wholly buried, and exchanges no "
                "radiation. Give it a temperature, turn it round if it faces the wrong way, or remove it."
            )
        filled[system.node[mine & ~known]] = np.average(by_zone[peers], weights=system.area[peers])
    return filled
