"""What is known of a model's sides before any is faceted: which have a true shape, and which lie on others."""

import numpy as np

from enclosure.arrays import Flags, offsets
from enclosure.geometry.facets import Tiles, contact_distance, unit_length
from enclosure.geometry.leaves import Scale
from enclosure.geometry.revolved import CurvedPatch
from enclosure.geometry.tessellate import coaxial_families
from enclosure.viewfactors.kernel_sides import KernelSides
from enclosure.viewfactors.resolution import boxes_around
from enclosure.viewfactors.sampled.touching import stacked_pairs


class Shapes:
    """This describes the sides of a model in three dimensions. Flags are by side."""

    def __init__(self, kernel_sides: KernelSides, true_shapes: bool) -> None:
        self.kernel_sides = kernel_sides
        self.patches = patches = [patch for patch in kernel_sides.patches if isinstance(patch, Tiles | CurvedPatch)]
        place = {side: index for index, side in enumerate(kernel_sides.sides)}
        self.front = np.array([place[side.front or side] for side in kernel_sides.sides])  # of each side's sheet
        self.fronts = np.unique(self.front)
        backs = np.flatnonzero(kernel_sides.sheets.is_back)
        self.back_of = dict(zip(self.front[backs].tolist(), backs.tolist(), strict=True))
        self.first_zone = offsets(np.array([len(patch.areas) for patch in patches]))

        self.is_cut = np.array([bool(patch.cuts) for patch in patches])
        self.is_round = np.array([isinstance(patch, CurvedPatch) and patch.has_outline for patch in patches])
        traceable = [
            patch.shape._carrier.is_quadric if isinstance(patch, CurvedPatch) else bool(patch.cuts) for patch in patches
        ]
        self.is_true = np.array(traceable) & true_shapes

        boxes = boxes_around(kernel_sides)
        extremes = boxes.reshape(-1, 3)
        noise = max(patch.noise if isinstance(patch, Tiles) else 0.0 for patch in patches)
        self.scale = Scale((extremes.min(axis=0) + extremes.max(axis=0)) / 2, unit_length(extremes))
        contact = contact_distance(extremes, noise)
        self.eps = contact / self.scale.size
        self.stacked = stacked_pairs(patches, self.fronts, boxes, contact)
        self.is_stacked = np.isin(self.front, self.stacked)

    def with_families(self, chosen: Flags) -> Flags:
        """Add the other side of each sheet, and the shapes about the same axis, which may close a body with it."""
        chosen = np.isin(self.front, self.front[chosen])
        curved = {index: patch for index, patch in enumerate(self.patches) if isinstance(patch, CurvedPatch)}
        if chosen[list(curved)].any():
            for family in coaxial_families(curved):
                chosen[family] = chosen[family].any()
        return chosen
