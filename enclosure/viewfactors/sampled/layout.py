"""Laying a model out for the sampling kernels.

Rays meet the true shapes. Facets only tell where rays start, and only on shapes that are cut or may be partly hidden.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from enclosure.arrays import Flags, Ints, any_by
from enclosure.geometry.facets import Tiles
from enclosure.geometry.leaves import TrueLeaves, TrueShape
from enclosure.geometry.polygons import Polygons
from enclosure.geometry.revolved import CurvedPatch
from enclosure.geometry.tracer import Tracer
from enclosure.graphs import linked
from enclosure.kernels.sampling.records import CLEAR
from enclosure.viewfactors.exposure.skin import Skin
from enclosure.viewfactors.kernel_sides import KernelSides
from enclosure.viewfactors.sampled import sources
from enclosure.viewfactors.sampled.faceted import Faceted
from enclosure.viewfactors.sampled.ray_scene import RayScene
from enclosure.viewfactors.sampled.shapes import Shapes
from enclosure.viewfactors.sampled.touching import shut_in

_SINKING = 4  # times the contact distance, for each face that lies over another
_DEEPEST = 8  # faces


def ray_scene(kernel_sides: KernelSides, tol: float, skin: Skin | None = None, true_shapes: bool = True) -> RayScene:
    """Return the scene of a model in three dimensions. Without ``true_shapes``, it has only facets.

    ``skin`` is that of all sides, if they are flat and it has been built already.
    """
    shapes = Shapes(kernel_sides, true_shapes)
    faceted = shapes.with_families(~shapes.is_true | shapes.is_cut | shapes.is_stacked)
    scene = _Layout(shapes, faceted, tol, skin).scene()
    if faceted.all():
        return scene
    suspects = shut_in(scene, kernel_sides.obstructions, tol)
    if not (suspects & ~faceted).any():
        return scene
    return _Layout(shapes, shapes.with_families(faceted | suspects), tol).scene()


@dataclass(eq=False)
class _PieceTable:
    """The convex pieces of the faceted sides, in the tracer's unit. The arrays are by piece."""

    polygons: Polygons
    zone: Ints
    side: Ints
    layer: Ints
    radiates: Flags
    bare_front: Flags
    bare_back: Flags
    on_solid: Flags
    is_replaced: Flags  # rays meet a true shape, or the whole facet, in its place


class _Layout:
    """This builds a scene in which the ``chosen`` sides are faceted."""

    def __init__(self, shapes: Shapes, chosen: Flags, tol: float, skin: Skin | None = None) -> None:
        self.shapes = shapes
        self.side = np.repeat(np.arange(len(chosen)), np.diff(shapes.first_zone))
        self.zones = len(self.side)
        self.faceted = Faceted(shapes.kernel_sides, chosen, tol, skin) if chosen.any() else None
        self.hidden = np.zeros(self.zones)  # the share of each zone
        self.burying = np.zeros(len(chosen))
        self.layers = 0
        if self.faceted is not None:
            cover = self.faceted.cover
            self.hidden[self.faceted.zones] = np.minimum(cover.covered / cover.area, 1)
            self.burying[chosen] = cover.burying * (self.faceted.skin.facets.size / shapes.scale.size) ** 2
            self.layers = int(self.faceted.layer.max()) + 1

    def scene(self) -> RayScene:
        shapes = self.shapes
        found, first_source = sources.by_zone(self._sources(), self.zones)
        area = shapes.kernel_sides.zone_areas / shapes.scale.size**2
        radiates = np.diff(first_source) > 0
        return RayScene(
            side=self.side,
            area=area,
            exposed=area * (1 - self.hidden) * radiates,
            unit_area=shapes.scale.size**2,
            eps=shapes.eps,
            tracer=self._tracer(np.where(radiates, np.arange(self.zones), self.zones + self.side)),
            sources=found,
            first_source=first_source,
            burying=self.burying,
            open_backs=self.faceted is not None and self.faceted.open_backs,
            faceting=self._faceting(),
        )

    def _faceting(self) -> float:
        shapes = self.shapes
        if self.faceted is None:
            return 0.0
        traces_facets = any(isinstance(shapes.patches[index], CurvedPatch) for index in np.flatnonzero(~shapes.is_true))
        return self.faceted.error if traces_facets or self.hidden.any() or shapes.is_cut.any() else 0.0

    @cached_property
    def _is_replaced(self) -> Flags:
        """By facet: whether it stands for a true shape, or lies on a flat one. Rays meet such a facet uncut."""
        assert self.faceted is not None
        side, layer = self.faceted.side, self.faceted.layer
        is_flat = ~self.shapes.is_round[side]
        holds_true_shape = any_by(layer, self.shapes.is_true[side] & is_flat, self.layers)
        replaced: Flags = self.shapes.is_true[side] | (holds_true_shape[layer] & is_flat)
        return replaced

    @cached_property
    def _pieces(self) -> _PieceTable:
        if self.faceted is None:
            numbers, flags = np.zeros(0, np.int64), np.zeros(0, bool)
            return _PieceTable(Polygons.of([]), numbers, numbers, numbers, flags, flags, flags, flags, flags)
        faceted = self.faceted
        cover, facets, scale = faceted.cover, faceted.skin.facets, self.shapes.scale
        points = cover.polygons.points * (facets.size / scale.size) + scale.points(facets.centre)
        # Beside a true shape, facets may have buried a sliver too much, and no ray must get through there.
        is_buried = cover.buried if self.shapes.is_true.any() else cover.bare_front
        return _PieceTable(
            polygons=cover.polygons.with_points(points),
            zone=faceted.zone[cover.facet],
            side=faceted.side[cover.facet],
            layer=faceted.layer[cover.facet],
            radiates=cover.radiates,
            bare_front=is_buried,
            bare_back=cover.bare_back,
            on_solid=faceted.skin.bodies.solid[facets.topology.shell[cover.facet]],
            is_replaced=self._is_replaced[cover.facet],
        )

    @cached_property
    def _flats(self) -> Ints:
        """The flat of each side that is a shape of revolution. A faceted disc has that of its layer."""
        shapes = self.shapes
        first, second = shapes.stacked.T
        flats: Ints = self.layers + linked(first, second, len(shapes.front))[shapes.front]
        if self.faceted is not None:
            is_flat = ~shapes.is_round[self.faceted.side]
            flats[self.faceted.side[is_flat]] = self.faceted.layer[is_flat]
        return flats

    def _sources(self) -> list[sources.Emitters]:
        shapes, pieces = self.shapes, self._pieces
        plain = pieces.radiates.copy()
        found = []
        for index in np.flatnonzero(shapes.is_true):
            if not isinstance(patch := shapes.patches[index], CurvedPatch):
                continue
            flat = int(self._flats[index])
            zones = np.arange(*shapes.first_zone[index : index + 2])
            is_whole = (self.hidden[zones] == 0) & (not patch.cuts)
            found.append(sources.on_cells(patch, patch.kept[is_whole], zones[is_whole], flat, shapes.scale))
            mine = np.flatnonzero(pieces.side == index)
            plain[mine] = False
            mine = mine[pieces.radiates[mine] & np.isin(pieces.zone[mine], zones[~is_whole])]
            if len(mine):
                found.append(
                    sources.on_facets(patch, pieces.polygons.take(mine), pieces.zone[mine], flat, shapes.scale)
                )
        return [*found, sources.on_polygons(pieces.polygons.take(plain), pieces.zone[plain], pieces.layer[plain])]

    def _tracer(self, column: Ints) -> Tracer:
        """``column`` is where a ray that lands on each zone is counted."""
        shapes, pieces = self.shapes, self._pieces
        dead = self.zones + pieces.side
        front = np.select([pieces.radiates, pieces.bare_front], [pieces.zone, dead], CLEAR)
        back = np.where(pieces.bare_back, dead, CLEAR)
        blocks = ((front != CLEAR) | pieces.bare_back) & ~pieces.is_replaced
        replaced = np.union1d(np.flatnonzero(shapes.is_true), pieces.side[pieces.is_replaced])
        sheets = [self._true_shape(index, column) for index in np.unique(shapes.front[replaced]).tolist()]
        leaves = TrueLeaves(sheets, shapes.scale, shapes.eps)
        ends = front[blocks], back[blocks], pieces.layer[blocks]
        return Tracer(pieces.polygons.take(blocks), shapes.eps, *ends, leaves, one_way=pieces.on_solid[blocks])

    @cached_property
    def _depths(self) -> Ints:
        """How many faces may lie over each side. The skin tells which wins; where it cannot, the later side does."""
        shapes = self.shapes
        over = set()
        if self.faceted is not None:
            over = {(upper, lower) for upper, lower in self.faceted.overlying(self._pieces.is_replaced).tolist()}
        for earlier, later in np.sort(shapes.stacked[shapes.is_round[shapes.stacked[:, 0]]]).tolist():
            uppers, lowers = (np.flatnonzero(shapes.front == sheet).tolist() for sheet in (later, earlier))
            over |= {(upper, lower) for upper in uppers for lower in lowers if (lower, upper) not in over}
        upper, lower = np.reshape(sorted(over), (-1, 2)).astype(np.int64).T
        depths = np.zeros(len(shapes.front), np.int64)
        for _ in range(_DEEPEST):
            np.maximum.at(depths, lower, depths[upper] + 1)
        return depths

    def _true_shape(self, index: int, column: Ints) -> TrueShape:
        """Return the sheet whose front is this side."""
        shapes = self.shapes
        patch = shapes.patches[index]
        other = shapes.back_of.get(index)
        back_depth = self._depths.max() + 1 if other is None else self._depths[other]
        sunk = _SINKING * shapes.eps * self._depths[index], _SINKING * shapes.eps * back_depth

        # By zone of the uncut patch. One that is cut away is met only within rounding of the rim.
        uncut = (
            (len(patch.azimuths) - 1) * (len(patch.bands) - 1)
            if isinstance(patch, CurvedPatch)
            else len((patch.whole or patch).areas)
        )
        front, back = np.full((2, uncut), self.zones + index)
        front[patch.kept] = column[self.side == index]
        if other is not None:
            back[patch.kept] = column[self.side == other]
        if isinstance(patch, CurvedPatch):
            return TrueShape(patch, front, back, int(self._flats[index]), sunk, patch.cuts)
        tiles, flat = self._uncut_facets(index, patch)
        return TrueShape(tiles.polygons, front[tiles.label], back[tiles.label], flat, sunk, patch.cuts)

    def _uncut_facets(self, index: int, patch: Tiles) -> tuple[Tiles, Ints]:
        """Return those facets of a flat side that rays meet uncut, and the layer of each."""
        assert self.faceted is not None
        mine = self.faceted.facets_of(index)
        layer = self.faceted.layer[mine]
        if patch.whole is None:
            replaced = self._is_replaced[mine]
            return Tiles(patch.polygons.take(replaced), patch.label[replaced]), layer[replaced]
        layers, first = np.unique(layer, return_index=True)
        normals = self.faceted.skin.facets.polygons.normals[mine][first]
        return patch.whole, layers[(patch.whole.polygons.normals @ normals.T).argmax(axis=1)]
