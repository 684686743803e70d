"""Computing again those view factors whose errors matter to an answer."""

from dataclasses import replace

import numpy as np

from enclosure.arrays import Flags, Floats
from enclosure.model.mirrors import Mirrors
from enclosure.model.model import Model
from enclosure.viewfactors.bounds import exchange_errors
from enclosure.viewfactors.compute import compute_factors
from enclosure.viewfactors.costs import finest_for_curves
from enclosure.viewfactors.factors import ViewFactors
from enclosure.viewfactors.kernel_sides import KernelSides
from enclosure.viewfactors.options import SAMPLED, RunOptions
from enclosure.viewfactors.sampled.cavities import find_cavities, ways_out
from enclosure.viewfactors.specular.reuse import specular_factors

_MOST_GAIN = 30  # in tol, at one go
_FINEST = 1e-3  # of the tol that was asked for
_SLACK = 2.0  # times its present error: the most that an entry may lose by being computed again
_MOST_SECONDS = 30.0  # of a typical core, for the facets of curved shapes
_PINHOLE = 1e-3  # of the area of its cavity


def _needs_lines(kernel_sides: KernelSides, exchange: Floats, is_exceeded: Flags) -> bool:
    """Say whether a pinhole among curved shapes is asked for, on which panels would spend minutes."""
    if not kernel_sides.is_curved:
        return False
    ways = ways_out(find_cavities(exchange), len(exchange), kernel_sides.closed)
    pinholes = [way for way in ways if exchange[way.entries].sum() < _PINHOLE * exchange[way.sides].sum()]
    return any(is_exceeded[way.entries].any() for way in pinholes)


def tightened(
    model: Model, factors: ViewFactors, allowed: Floats, options: RunOptions, mirrors: Mirrors | None = None
) -> ViewFactors:
    """Return factors of the same zones whose ``exchange_errors`` are within ``allowed``, as far as effort permits.

    ``factors`` are always the geometric ones. With ``mirrors``, the result is the specular factors for those. It is
    not cached, since it suits only this answer.
    """
    present = specular_factors(model, factors, mirrors, options) if mirrors else factors
    errors = exchange_errors(present)
    allowed = np.array(allowed, float)
    allowed[:, :-1] = np.minimum(allowed[:, :-1], allowed[:, :-1].T)
    is_exceeded = errors > allowed
    if not is_exceeded.any() or present.method in ("analytic", "supplied"):
        return present
    allowed = np.minimum(allowed, np.where(errors > 0, _SLACK * errors, np.inf))

    if mirrors:
        from enclosure.viewfactors.specular.compute import trace_factors  # slow to load

        return trace_factors(model, factors._exposed or factors, mirrors, replace(options, tol=present.tol), allowed)
    kernel_sides = KernelSides(model)
    exchange = present._between_sides()
    if present.method in SAMPLED or (options.method == "auto" and _needs_lines(kernel_sides, exchange, is_exceeded)):
        return compute_factors(model, replace(options, tol=present.tol, method="montecarlo"), allowed=allowed)

    # Clear pairs, faceting and enforcement leave relative errors, which only a smaller tol can lessen.
    relative = (allowed[is_exceeded] / np.maximum(exchange, errors)[is_exceeded]).min()
    finest = max(present.tol / _MOST_GAIN, _FINEST * options.tol, finest_for_curves(kernel_sides, _MOST_SECONDS))
    tol = min(max(relative, finest), present.tol)
    method = "auto" if options.method == "auto" else "panel"
    return compute_factors(model, replace(options, tol=tol, method=method), allowed=allowed)
