"""View factors for whatever needs them on the way to another result."""

from enclosure.model.model import Model
from enclosure.viewfactors.compute import view_factors
from enclosure.viewfactors.crew import Progress
from enclosure.viewfactors.factors import ViewFactors


def factors_for(model: Model, tol: float, method: str, threads: int | None, progress: Progress | None) -> ViewFactors:
    return view_factors(model, tol, method, threads=threads, progress=progress)
