"""Computing again those view factors whose errors matter to an answer."""

from dataclasses import replace

import numpy as np

from enclosure.arrays import Floats
from enclosure.model.mirrors import Mirrors
from enclosure.model.model import Model
from enclosure.viewfactors.bounds import exchange_errors
from enclosure.viewfactors.factors import ViewFactors
from enclosure.viewfactors.options import RunOptions
from enclosure.viewfactors.reuse import factors_for
from enclosure.viewfactors.specular.reuse import specular_factors

_MOST_GAIN = 10


def tightened(
    model: Model, factors: ViewFactors, allowed: Floats, options: RunOptions, mirrors: Mirrors | None = None
) -> ViewFactors:
    """Return factors of the same zones whose ``exchange_errors`` are within ``allowed``, as far as effort permits.

    ``factors`` are always the geometric ones. With ``mirrors``, the result is the specular factors for those.
    """
    present = specular_factors(model, factors, mirrors, options) if mirrors else factors
    excess = float((exchange_errors(present) / np.maximum(allowed, 1e-300)).max())
    if excess <= 1:
        return present
    finer = replace(options, tol=present.tol / float(np.clip(1.5 * excess, 2, _MOST_GAIN)))
    return specular_factors(model, factors, mirrors, finer) if mirrors else factors_for(model, finer)
