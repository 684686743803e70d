"""Specular view factors for the solvers: traced once for each geometry and set of mirrors."""

from enclosure.errors import warn
from enclosure.model.mirrors import Mirrors
from enclosure.model.model import Model
from enclosure.viewfactors.factors import ViewFactors
from enclosure.viewfactors.options import RunOptions
from enclosure.viewfactors.specular.compute import trace_factors


def specular_factors(model: Model, factors: ViewFactors, mirrors: Mirrors, options: RunOptions) -> ViewFactors:
    """Return the equivalent factors of the exposed area, in the rows of the geometric ``factors``."""
    traced = trace_factors(model, factors._exposed or factors, mirrors, options)
    for note in traced._warnings:
        warn(note)
    return traced
