"""Models that leave some of their zones to the solver, and view factors that know which were chosen."""

from dataclasses import dataclass

from enclosure.errors import listing, warn
from enclosure.model.model import Model
from enclosure.model.names import split_index
from enclosure.thermal.accuracy.grading import (
    Zoning,
    numbered_zones,
)
from enclosure.viewfactors.factors import ViewFactors


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Refined(ViewFactors):
    """Factors that know which zones were chosen, so that they serve the model that says "auto"."""

    _zoning: Zoning


def is_automatic(model: Model) -> bool:
    """Tell whether any surface of a model leaves its zones to the solver."""
    return any(side.auto for side in model._sides)


def needs_zones(model: Model, factors: ViewFactors | None) -> bool:
    """Tell whether the model's automatic zones have still to be found."""
    if not is_automatic(model) or isinstance(factors, Refined):
        return False
    # Factors from view_factors have the zones from before any refinement.
    return factors is None or factors._fingerprint == model._fingerprint


def warn_of_numbered_zones(model: Model) -> None:
    """Warn where the network names one of the automatic zones."""
    automatic = {name for side in model._sides if side.auto for name in (side.name, side.owner)}
    if numbered := [
        name for name in numbered_zones(model) if name not in automatic and split_index(name)[0] in automatic
    ]:
        warn(
            f"With zones = 'auto', the zone {listing(map(repr, numbered))} shrinks and moves with each "
            "refinement. Join the whole surface or an edge, or give the zones."
        )
