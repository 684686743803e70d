"""Refusing specular view factors that cannot fit in memory. Rays that bounce often fill even a sparse matrix."""

import numpy as np

from enclosure.memory import require_matrices
from enclosure.model.mirrors import Mirrors
from enclosure.viewfactors.factors import ViewFactors

_WORKING_COPIES = 8  # of 8 bytes for each entry, at the peak of enforcement


def require_memory(geometric: ViewFactors, mirrors: Mirrors, rays_per_zone: float) -> None:
    """Refuse before tracing, by a forecast that takes each ray to land anywhere on the model."""
    zones = len(geometric.area)
    passed_on = (1 - mirrors.stopped[geometric._side]) * (1 - geometric.space - geometric.inactive)
    arrivals = 1 / max(1 - float(np.average(passed_on, weights=geometric.area)), 1e-3)
    entries_per_row = -zones * np.expm1(-rays_per_zone * arrivals / zones)
    require_matrices(zones, int(entries_per_row), _WORKING_COPIES, "the specular view factors")
