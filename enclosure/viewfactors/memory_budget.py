"""The memory that view factors will take: whether to store them sparsely, and whether they fit at all."""

from typing import NamedTuple

import numpy as np

from enclosure import memory
from enclosure.arrays import Ints, dots, offsets
from enclosure.errors import ModelError
from enclosure.geometry.facets import contact_distance, unit_length
from enclosure.geometry.polygons import Polygons
from enclosure.geometry.revolved import Revolved
from enclosure.geometry.scatter import scatter
from enclosure.geometry.shapes import Patch
from enclosure.geometry.tessellate import has_curves, tessellate
from enclosure.geometry.tracer import Tracer
from enclosure.geometry.zoning import grid_shape, is_grid, zone_count
from enclosure.kernels.panel.records import PAIR
from enclosure.model.layout import Side
from enclosure.viewfactors.kernel_sides import KernelSides
from enclosure.viewfactors.options import SAMPLED

SMALL = 4096  # zones or panels: up to here, nothing is worth forecasting
DENSE_COPIES = 1.5  # the stored half, and the full matrix for the steps that need it
_SPARSE_BELOW = 1 / 8  # of the pairs of zones that see each other
_PER_ENTRY = 36  # bytes, with the copies made while a sparse matrix is put together
_PER_PAIR = 2 * PAIR.itemsize + 32  # with a copy to refine, and its entry on the way to the matrix
_PER_ZONE = 12_000  # a sparse row of a thousand entries
_LONG_LIST = 2e9  # bytes
_SIGHT_LINES = 4000
_TRIAL_GRID = 32  # cells each way


class MemoryBudgetError(ModelError):
    """The panel kernel would run out of memory, where rays might not."""


class MemoryForecast(NamedTuple):
    """These counts decide how much memory the panel kernel takes."""

    zones: int
    entries: float  # pairs of zones that see each other
    pairs: float  # pairs of panels that are partly hidden

    @property
    def is_sparse(self) -> bool:
        return self.zones > SMALL and self.entries < _SPARSE_BELOW * self.zones**2 / 2

    @property
    def entry_bytes(self) -> float:
        """A sparse matrix takes this much while it is put together."""
        return _PER_ENTRY * self.entries

    @property
    def pair_bytes(self) -> float:
        """The list of partly hidden pairs takes this much."""
        return _PER_PAIR * self.pairs

    @property
    def total_bytes(self) -> float:
        """The matrix and the list take this much together."""
        matrix = self.entry_bytes if self.is_sparse else 4.0 * self.zones**2
        return matrix + self.pair_bytes

    @property
    def outgrows_zones(self) -> bool:
        """This is true if memory would grow with the facets and not the zones, as they do not merge into few panels."""
        return self.pair_bytes > max(_LONG_LIST, 8 * DENSE_COPIES * self.zones**2)

    def require(self) -> None:
        """Refuse the model unless the free memory is enough."""
        if not self.is_sparse:
            require_dense(self.zones, DENSE_COPIES)
        if not memory.fits(self.total_bytes):
            raise self.refusal(f"about {self.total_bytes / 1e9:,.1f} GB", memory.available_bytes())

    def refusal(self, needed: str, free: float) -> MemoryBudgetError:
        """Return the error that names what takes the most memory, and how to make it less."""
        if self.pair_bytes > self.entry_bytes:
            cause = f"{self.pairs:,.0f} partly hidden pairs of panels"
            remedy = "a coarser mesh"
        else:
            cause = f"{self.entries:,.0f} pairs of zones"
            remedy = "fewer zones"
        return MemoryBudgetError(
            f"The model is too large for memory: for {cause}, the panel kernel needs {needed}, but {free / 1e9:.1f} GB "
            f"is free. Use method = 'montecarlo', or {remedy}."
        )


class MemoryWatch:
    """This stops an assembly that outgrows its forecast, while there is still memory to say so."""

    def __init__(self, zones: int) -> None:
        self._used = MemoryForecast(zones, 0, 0)
        self._free: float | None = None

    def add(self, entries: int, pairs: int) -> None:
        """Count more sparse entries and partly hidden pairs, and refuse the model if they no longer fit."""
        self._used = self._used._replace(entries=self._used.entries + entries, pairs=self._used.pairs + pairs)
        needed = self._used.entry_bytes + self._used.pair_bytes
        if needed > memory.TRIFLE:
            self._free = self._free or memory.available_bytes()
            if needed > self._free:
                raise self._used.refusal(f"more than {needed / 1e9:,.1f} GB", self._free)


def require_dense(zones: int, copies: float) -> None:
    """Refuse the model unless so many copies of its full matrix fit in memory."""
    memory.require_matrices(zones, zones, copies, "the view factors")


def refuse_at_once(kernel_sides: KernelSides, method: str) -> None:
    """Refuse a matrix that cannot fit, before any slow step, and before many zones are even cut."""
    sampled = method in SAMPLED and kernel_sides.dimensions == 3
    may_be_sparse = kernel_sides.dimensions == 3 and method != "analytic"
    asked = sum(zone_count(side.zones) for side in kernel_sides.sides)
    is_curved = any(isinstance(side.shape, Revolved) or has_curves(_uncut(side)) for side in kernel_sides.sides)
    if not (may_be_sparse and memory.fits(_PER_ZONE * asked)) or (is_curved and not sampled):
        require_dense(asked, 1)
    counts = np.array([_zones_on(side) for side in kernel_sides.sides])
    zones = int(counts.sum())
    if not may_be_sparse or memory.fits(8 * DENSE_COPIES * zones**2):
        return
    if not memory.fits(_PER_ZONE * zones):
        require_dense(zones, DENSE_COPIES)
    if method != "montecarlo" and _share_in_sight(kernel_sides, counts) >= _SPARSE_BELOW:
        require_dense(zones, DENSE_COPIES)


def _is_slow_to_cut(side: Side) -> bool:
    """Say whether the side has a count of zones or a large grid, so that a forecast should do without them."""
    return zone_count(side.zones) > (_TRIAL_GRID**2 if is_grid(side.zones) else 1)


def _zones_on(side: Side) -> int:
    """Return how many zones the side will have. On a polygon, a smaller grid shows what share of cells miss it."""
    if side.shape is None or not _is_slow_to_cut(side):
        return len(side.patch.areas)
    if not is_grid(side.zones):
        return zone_count(side.zones)
    nu, nv = grid_shape(side.zones)
    trial = min(nu, _TRIAL_GRID), min(nv, _TRIAL_GRID)
    return zone_count(side.zones) * len(side.shape._patch(side.part, trial).areas) // zone_count(trial)


def _uncut(side: Side) -> Patch:
    """Return the side as one zone if it is slow to cut, and otherwise with its zones."""
    if side.shape is None or not _is_slow_to_cut(side):
        return side.patch
    patch = side.shape._patch(side.part, 1)
    return patch if side.front is None else patch.flipped()


def _share_in_sight(kernel_sides: KernelSides, counts: Ints) -> float:
    """Estimate the share of the pairs of zones that see each other, by lines between random ones.

    ``counts`` has the number of zones on each side.
    """
    tiles = tessellate([_uncut(side) for side in kernel_sides.sides], 1)
    polygons = Polygons.join([each.polygons for each in tiles])
    noise = max(each.noise for each in tiles)
    size = unit_length(polygons.points)
    contact = contact_distance(polygons.points, noise) / size
    polygons = polygons.with_points((polygons.points - polygons.points.mean(axis=0)) / size)

    # Every zone is as likely to hold an end, so an uncut side has the chances of all its zones.
    built = np.array([each.label.max() + 1 for each in tiles])
    zone = np.concatenate([first + each.label for first, each in zip(offsets(built), tiles, strict=False)])
    random = np.random.default_rng(0)
    chances = np.repeat(counts / built, built) / counts.sum()
    ends = scatter(polygons, zone, random.multinomial(2 * _SIGHT_LINES, chances))
    first, second = random.permutation(2 * _SIGHT_LINES).reshape(2, -1)

    start = ends.origins[first]
    line = ends.origins[second] - start
    normals = polygons.normals[ends.polygon]
    facing = (dots(line, normals[first]) > 1e-6) & (dots(line, normals[second]) < -1e-6)
    _, reach = Tracer(polygons, contact).trace((start + 1e-3 * line)[facing], line[facing])
    return float((reach > 0.998).sum() / _SIGHT_LINES)
