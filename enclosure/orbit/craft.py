"""A model's geometry as far-off light meets it, with all that has been found out about it so far."""

from collections.abc import Iterator
from dataclasses import replace
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from enclosure.arrays import Flags, Floats, Ints, lengths, sum_by, unit
from enclosure.geometry.facets import Tiles
from enclosure.geometry.polygons import Polygons
from enclosure.geometry.revolved import CurvedPatch, Cylinder
from enclosure.geometry.sections import Chain
from enclosure.geometry.shapes import Patch
from enclosure.geometry.tessellate import has_curves, largest_step, tessellate
from enclosure.model.model import Model
from enclosure.orbit.facing import Facing
from enclosure.orbit.shadows import Shadows
from enclosure.parallel.pool import WorkerPool
from enclosure.viewfactors.exposure.sheets import Sheets

Singles: TypeAlias = NDArray[np.float32]

_FIRST_STEP = np.pi / 16 * 1.001  # the largest angle that a facet spans at first
_MOST_FACETS = 140_000  # that refinement may lead to


def _extruded(chain: Chain, depth: float) -> Patch:
    if chain.radius:
        wall = Cylinder(chain.radius, depth)
        origin = np.append(chain.centre, 0)
        return CurvedPatch(wall, origin, np.eye(3), chain.azimuths(), np.array([0.0, 1.0]), chain.faces_left)
    low, high = (np.pad(chain.points, ((0, 0), (0, 1)), constant_values=z) for z in (0, depth))
    tiles = Tiles(Polygons.of(np.stack([low[:-1], low[1:], high[1:], high[:-1]], axis=1)), np.arange(len(low) - 1))
    return tiles.flipped() if chain.faces_left else tiles


def _steps(patch: CurvedPatch, tiles: Tiles, fineness: int) -> tuple[float, float]:
    """Find the largest angles a facet spans about the axis and along the profile. Neighbours may add azimuths."""
    x, y = patch.frame[:2] @ (tiles.polygons.points - patch.origin).T
    spokes = np.where(np.hypot(x, y) > 1e-6 * patch.radius, x + 1j * y, np.nan)
    around = np.nanmax(np.abs(np.angle(spokes[tiles.polygons.following] * spokes.conj())), initial=0)
    along = largest_step(replace(patch, azimuths=np.array([0, 1e-6])), fineness)
    return float(around), along * patch.shape._CURVED


def _sag(patch: Patch, tiles: Tiles, fineness: int) -> float:
    """Return the farthest that a facet lies from the true shape."""
    if not isinstance(patch, CurvedPatch):  # only the rims of its holes can be curved
        radius = float(lengths(np.ptp(tiles.polygons.points, axis=0))) / 2
        return radius * largest_step(patch, fineness) ** 2 / 8
    (around, along) = _steps(patch, tiles, fineness)
    t = np.linspace(patch.bands[0], patch.bands[-1], 17)
    speed = float((np.hypot(*np.diff(patch.shape._profile(t))) / np.diff(t)).max())
    return (patch.radius * around**2 + speed * along**2) / 8


def _first_fineness(patches: list[Patch]) -> int:
    pairs = zip(patches, tessellate(patches, 1), strict=True)
    steps = [max(_steps(patch, tiles, 1)) for patch, tiles in pairs if isinstance(patch, CurvedPatch)]
    step = max(
        steps + [largest_step(patch, 1) for patch in patches if not isinstance(patch, CurvedPatch) or patch.cuts]
    )
    return next((fineness for fineness in (1, 2) if step <= fineness * _FIRST_STEP), 4)


class Craft:
    """A cross-section is given a depth, and is lit by the part of each beam that lies in its plane."""

    def __init__(self, model: Model) -> None:
        sides = model._obstructions + model._sides
        self.names = [side.name for side in model._sides]
        self._blocking = len(model._obstructions)
        self._sheets = Sheets.of(sides)
        self._shape = np.unique([side.owner for side in sides], return_inverse=True)[1]
        self._patches = [side.patch for side in sides]
        self._long = model.dimensions == 2
        areas = [patch.areas for patch in self._patches[self._blocking :]]
        self.area = np.concatenate(areas)
        self.side = np.repeat(np.arange(len(areas)), [*map(len, areas)])
        if chains := [patch for patch in self._patches if isinstance(patch, Chain)]:
            depth = max(float(chain.areas.sum()) for chain in chains)
            self._patches = [_extruded(chain, depth) for chain in chains]
        self.curved = any(map(has_curves, self._patches))
        self.fineness = _first_fineness(self._patches)
        self._shadows: dict[int, Shadows | None] = {}
        self._facing: dict[float, Facing] = {}
        #: by fineness: blocks of (nodes of the sky's grid, zones, flux)
        self.views: dict[int, list[tuple[Ints, Ints, Singles]]] = {}
        self.coarsest = self._faceted(self.fineness, tessellate(self._patches, self.fineness))
        self.shaded = np.flatnonzero(self.coarsest.shaded)

    @property
    def nbytes(self) -> int:
        tables = sum(block[2].nbytes for blocks in list(self.views.values()) for block in blocks)
        return tables + 500 * sum(each.size for each in [self.coarsest, *self._shadows.values()] if each)

    def _faceted(self, fineness: int, tiles: list[Tiles]) -> Shadows:
        sag = np.array([_sag(patch, each, fineness) for patch, each in zip(self._patches, tiles, strict=True)])
        return Shadows(tiles, self._sheets, self._blocking, self._shape, sag)

    def finer(self) -> Iterator[tuple[int, Shadows]]:
        """Facetings after the coarsest, each twice as fine as the last. The first is always there."""
        for fineness in (self.fineness << k for k in range(1, 10)):
            if fineness not in self._shadows:
                tiles = tessellate(self._patches, fineness)
                added = sum(len(new.label) for new, old in zip(tiles, self._patches, strict=True) if new is not old)
                fits = added <= _MOST_FACETS or fineness == 2 * self.fineness
                self._shadows[fineness] = self._faceted(fineness, tiles) if fits else None
            if (shadows := self._shadows[fineness]) is None:
                return
            yield fineness, shadows

    def facing(self, tol: float) -> Facing:
        if not self.curved:
            return self.coarsest.facing
        if tol not in self._facing:
            self._facing[tol] = Facing.of_patches(self._patches[self._blocking :], tol)
        return self._facing[tol]

    def lit(
        self, shadows: Shadows, beams: Floats, zones: Ints, pool: WorkerPool, stage: str, grown: bool = False
    ) -> Floats:
        if not self._long:
            return shadows.lit(beams, zones, pool, stage, grown)
        level = beams * [1, 1, 0]
        strength = lengths(level)[:, None]
        return strength * shadows.lit(np.where(strength > 0, unit(level), [1, 0, 0]), zones, pool, stage, grown)

    def by_side(self, values: Floats, zones: Ints | None = None) -> Floats:
        """Means over each side of (..., zones) values. The zones that are left out count as zero."""
        zones = np.arange(len(self.area)) if zones is None else zones
        present, starts = np.unique(self.side[zones], return_index=True)
        means = np.zeros((*values.shape[:-1], len(self.names)))
        if len(zones):
            means[..., present] = np.add.reduceat(values * self.area[zones], starts, axis=-1)
        return means / sum_by(self.side, self.area, 0)

    def zones_of(self, sides: Flags) -> Ints:
        """Return the zones of those of these sides that can be shaded."""
        zones: Ints = self.shaded[sides[self.side[self.shaded]]]
        return zones
