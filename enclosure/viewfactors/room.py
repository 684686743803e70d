"""The memory that view factors will take: whether to store them sparsely, and whether they fit at all."""

from typing import NamedTuple

import numpy as np

from enclosure import memory
from enclosure.arrays import dots
from enclosure.errors import ModelError
from enclosure.geometry.facets import contact_distance, unit_length
from enclosure.geometry.polygons import Polygons
from enclosure.geometry.tessellate import tessellate
from enclosure.geometry.tracer import Tracer
from enclosure.geometry.zoning import zone_count
from enclosure.kernels.records import PAIR
from enclosure.viewfactors.lineup import Lineup
from enclosure.viewfactors.settings import SAMPLED

SMALL = 4096  # zones or panels: up to here, nothing is worth forecasting
DENSE_COPIES = 1.5  # the stored half, and the full matrix for the steps that need it
_SPARSE_BELOW = 1 / 8  # of the pairs of zones that see each other
_PER_ENTRY = 36  # bytes, with the copies made while a sparse matrix is put together
_PER_PAIR = 2 * PAIR.itemsize + 32  # with a copy to refine, and its entry on the way to the matrix
_PER_ZONE = 12_000  # a sparse row of a thousand entries
_LONG_LIST = 2e9  # bytes
_SIGHT_LINES = 4000


class NoRoomError(ModelError):
    """The panel kernel would run out of memory, where rays might not."""


class Load(NamedTuple):
    zones: int
    entries: float  # pairs of zones that see each other
    pairs: float  # pairs of panels that are partly hidden

    @property
    def is_sparse(self) -> bool:
        return self.zones > SMALL and self.entries < _SPARSE_BELOW * self.zones**2 / 2

    @property
    def outgrows_zones(self) -> bool:
        """Whether memory would follow the facets, which do not merge into few panels."""
        return _PER_PAIR * self.pairs > max(_LONG_LIST, 8 * DENSE_COPIES * self.zones**2)

    def require(self) -> None:
        if not self.is_sparse:
            require_dense(self.zones, DENSE_COPIES)
        matrix = _PER_ENTRY * self.entries if self.is_sparse else 4.0 * self.zones**2
        if not memory.fits(matrix + _PER_PAIR * self.pairs):
            raise self.refusal(f"about {(matrix + _PER_PAIR * self.pairs) / 1e9:,.1f} GB", memory.available_bytes())

    def refusal(self, needed: str, free: float) -> NoRoomError:
        shaded = _PER_PAIR * self.pairs > _PER_ENTRY * self.entries
        what = f"{self.pairs:,.0f} partly hidden pairs of panels" if shaded else f"{self.entries:,.0f} pairs of zones"
        return NoRoomError(
            f"The model is too large for memory: for {what}, the panel kernel needs {needed}, but {free / 1e9:.1f} GB "
            f"is free. Use method = 'montecarlo', or {'a coarser mesh' if shaded else 'fewer zones'}."
        )


class Tally:
    """Stops an assembly that outgrows its forecast, while there is still memory to say so."""

    def __init__(self, zones: int) -> None:
        self._load = Load(zones, 0, 0)
        self._free: float | None = None

    def add(self, entries: int, pairs: int) -> None:
        self._load = load = Load(self._load.zones, self._load.entries + entries, self._load.pairs + pairs)
        if (needed := _PER_ENTRY * load.entries + _PER_PAIR * load.pairs) > memory.TRIFLE:
            self._free = self._free or memory.available_bytes()
            if needed > self._free:
                raise load.refusal(f"more than {needed / 1e9:,.1f} GB", self._free)


def require_dense(zones: int, copies: float) -> None:
    memory.require_matrices(zones, zones, copies, "the view factors")


def refuse_at_once(lineup: Lineup, method: str) -> None:
    """Before any slow step, and before far too many zones are even built."""
    sampled = method in SAMPLED and lineup.dimensions == 3
    may_be_sparse = lineup.dimensions == 3 and method != "analytic"
    asked = sum(zone_count(side.zones) for side in lineup.sides)
    if not (may_be_sparse and memory.fits(_PER_ZONE * asked)) or (lineup.is_curved and not sampled):
        require_dense(asked, 1)
    zones = sum(len(patch.areas) for patch in lineup.patches)
    if not may_be_sparse or memory.fits(8 * DENSE_COPIES * zones**2):
        return
    if not memory.fits(_PER_ZONE * zones) or (method != "montecarlo" and _share_in_sight(lineup) >= _SPARSE_BELOW):
        require_dense(zones, DENSE_COPIES)


def _share_in_sight(lineup: Lineup) -> float:
    """Of the pairs of zones, by lines between random ones."""
    tiles = tessellate(lineup.patches, 1)
    polygons = Polygons.join([each.polygons for each in tiles])
    points, noise = polygons.points, max(each.noise for each in tiles)
    size = unit_length(points)
    polygons = polygons.with_points((points - points.mean(axis=0)) / size)
    one_each = np.flatnonzero(np.concatenate([np.diff(each.label, prepend=-1) for each in tiles]))
    ends = np.random.default_rng(0).choice(one_each, (2, _SIGHT_LINES))
    (start, stop), (leaving, arriving) = polygons.centres[ends], polygons.normals[ends]
    line = stop - start
    facing = (dots(line, leaving) > 1e-6) & (dots(line, arriving) < -1e-6)
    tracer = Tracer(polygons, contact_distance(points, noise) / size)
    _, reach = tracer.trace((start + 1e-3 * line)[facing], line[facing])
    return float((reach > 0.998).sum() / _SIGHT_LINES)
