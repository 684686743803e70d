"""Which ways the zones face. With nothing in the way, light from far off depends on no more than that."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from enclosure.arrays import Floats, Ints, first_of, number_rows, offsets, sum_by, unit
from enclosure.geometry.facets import Tiles
from enclosure.geometry.revolved import CurvedPatch
from enclosure.geometry.shapes import Patch
from enclosure.geometry.tessellate import largest_step, tessellate

_GAUSS = 0.5 + np.array([-1, 1]) / np.sqrt(12)
_AT_ONCE = 1 << 21  # normals times beams


class _Samples(NamedTuple):
    zone: Ints
    normal: Floats
    area: Floats


def _gauss_points(limits: Floats, step: float) -> tuple[Floats, Floats, Ints]:
    """Two in each of the equal steps that fill each interval; their widths; their intervals."""
    steps = int(np.ceil(np.diff(limits).max() / step))
    places = ((np.arange(steps)[:, None] + _GAUSS) / steps).ravel()
    interval = np.repeat(np.arange(len(limits) - 1), len(places))
    return (limits[:-1, None] + np.diff(limits)[:, None] * places).ravel(), np.diff(limits)[interval], interval


def _step(limits: Floats, longest: float, turns: bool) -> float:
    """Along a line on which the normal ``turns``, a narrow patch gets several steps too."""
    return min(longest, np.ptp(limits) / 8) if turns else 2 * np.ptp(limits)


def _on_curve(patch: CurvedPatch, step: float) -> _Samples:
    if patch.cuts:  # its facets follow the rims of the holes, and two to a step are as good as Gauss points
        widest = largest_step(replace(patch, remains=None), 1) * patch.has_outline
        return _on_tiles(tessellate([patch], max(int(np.ceil(2 * widest / step)), 1))[0])
    azimuth, around, sector = _gauss_points(patch.azimuths, _step(patch.azimuths, step, patch.has_outline))
    t, along, band = _gauss_points(patch.bands, _step(patch.bands, step, patch.shape._CURVED))
    if not patch.shape._CURVED:  # the normal is the same all the way along
        t = t[::2]
        along = along[::2]
        band = band[::2]
    nudge = 1e-3 * np.minimum(along, 1e-2) if patch.shape._CURVED else along / 8
    dr, dz = np.subtract(patch.shape._profile(t + nudge), patch.shape._profile(t - nudge)) / nudge
    local = np.stack(np.broadcast_arrays(np.outer(np.cos(azimuth), dz), np.outer(np.sin(azimuth), dz), -dr), axis=2)
    normal = unit(local).reshape(-1, 3) @ patch.frame * (-1 if patch.backward else 1)
    area = np.outer(around, along * patch.shape._profile(t)[0] * np.hypot(dr, dz))
    return _Samples((sector[:, None] * (len(patch.bands) - 1) + band).ravel(), normal, area.ravel())


def _on_tiles(tiles: Tiles) -> _Samples:
    return _Samples(tiles.label, tiles.polygons.normals, tiles.polygons.areas)


class Facing(NamedTuple):
    normals: Floats  # each once
    shares: csr_array  # (zones, normals): of the zone's area

    @staticmethod
    def of_tiles(tiles: Sequence[Tiles]) -> "Facing":
        return _joined([_on_tiles(each) for each in tiles])

    @staticmethod
    def of_patches(patches: Sequence[Patch], tol: float) -> "Facing":
        """Find which ways the true shapes face. The error is that of Gauss points where the cosine is cut off."""
        step = max(2 * np.sqrt(tol), 0.01)
        return _joined(
            [
                _on_curve(each, step) if isinstance(each, CurvedPatch) else _on_tiles(each)
                for each in patches
                if isinstance(each, CurvedPatch | Tiles)
            ]
        )

    def take(self, zones: Ints) -> "Facing":
        shares = self.shares[zones]
        used = np.unique(shares.indices)
        return Facing(self.normals[used], shares[:, used])

    def means(self, by_normal: Floats) -> Floats:
        """Average values of the shape (rows, normals) into the shape (rows, zones)."""
        return np.asarray((self.shares @ by_normal.T).T)

    def clear(self, beams: Floats) -> Floats:
        """(beams, zones): the mean flux from a unit flux out of each direction."""
        out = np.empty((len(beams), self.shares.shape[0]))
        step = _AT_ONCE // max(len(self.normals), 1) + 1
        for start in range(0, len(beams), step):
            out[start : start + step] = self.means(self._cosines(beams[start : start + step]))
        return out

    def weighted(self, weights: Floats, beams: Floats) -> Floats:
        """``weights @ clear(beams)``. Flat zones share their normals, so the sums are taken for those."""
        if len(self.normals) > self.shares.shape[0]:
            return weights @ self.clear(beams)
        return self.means(weights @ self._cosines(beams))

    def _cosines(self, beams: Floats) -> Floats:
        cosines = self.normals @ beams.T
        cosines[cosines < 1e-12] = 0  # edge-on but for rounding
        return cosines.T


def _joined(samples: Sequence[_Samples]) -> Facing:
    first = offsets(np.array([each.zone.max() + 1 for each in samples]))
    zone = np.concatenate([each.zone + start for each, start in zip(samples, first, strict=False)])
    normal, area = np.concatenate([each.normal for each in samples]), np.concatenate([each.area for each in samples])
    column = number_rows(*np.round(normal, 12).T)
    return Facing(normal[first_of(column)], csr_array((area / sum_by(zone, area, 0)[zone], (zone, column))))
