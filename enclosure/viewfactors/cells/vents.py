"""The small openings of cavities, which the rays from cells would all but miss. Aimed lines take their place.

Where the lines end matters: a wall beside a slit sends a tenth of what comes in straight back out.
"""

from typing import NamedTuple

import numpy as np

from enclosure.arrays import Floats, Ints, Records
from enclosure.kernels.sampling.openings import RIM
from enclosure.viewfactors.cells.atlas import Atlas
from enclosure.viewfactors.ducts import Duct
from enclosure.viewfactors.sampled.aimed import shifted_net
from enclosure.viewfactors.sampled.cavities import find_cavities
from enclosure.viewfactors.sampled.openings import Opening
from enclosure.viewfactors.sampled.rims import rims_of
from enclosure.viewfactors.sampled.shapes import Shapes

_SHARES = 1e-9, 2e-3  # of a cavity's radiation that leaves: less is rounding, and the rays find more by themselves
_PILOT = 1 << 12  # lines
_FOUND = 0.8  # of the way out; lines that find less have missed some opening
_MOST_RETURNED = 0.3  # a wall at right angles to a slit returns 0.21 of what it gets
_HEIGHT = 0.5  # of the rims in a duct


class VentLines(NamedTuple):
    lines: Records
    weights: Floats  # m^2: the area times view factor that each stands for
    returns: Floats  # the most that its inner end sees of the vent, on average


class Vent(NamedTuple):
    """All that leads out of one cavity."""

    sides: Ints
    opening: Opening

    def lines(self, count: int, seed: int) -> VentLines:
        """Draw so many lines, and return those that lead out."""
        numbers = shifted_net(count, np.random.default_rng([seed, self.sides[0]]))
        scale = 1 / count
        if self.opening.in_plane:
            scale *= np.pi / 4 / _HEIGHT  # the measure of level headings is pi, and that of all is 4
        lines = self.opening.lines_out(numbers).lines
        weights = scale / lines["density"]
        returns = np.minimum(weights.sum() / (np.pi * lines["behind"] ** 2), _MOST_RETURNED)
        return VentLines(lines, weights * self.opening.scene.unit_area, returns)


def _rims(atlas: Atlas, sides: Ints) -> Records:
    kernel_sides = atlas.kernel_sides
    if not atlas.in_plane:
        shapes = Shapes(kernel_sides, true_shapes=True)
        return rims_of([shapes.patches[index] for index in sides], shapes.scale, atlas.scene.eps)
    corners = Duct(kernel_sides.chains, kernel_sides.sheets, kernel_sides.obstructions).arrangement.vertices
    rims = np.zeros(len(corners), RIM)
    rims["origin"] = np.insert(corners, 2, -_HEIGHT / 2, axis=1)
    rims["axis"] = 0, 0, 1
    rims["length"] = _HEIGHT
    return rims


def find_vents(atlas: Atlas, exchange: Floats) -> list[Vent]:
    """Return the vents that lines can find. ``exchange`` (m^2) is between sides, with a last column for space."""
    vents = []
    for sides in find_cavities(exchange):
        way_out = np.delete(exchange[sides], sides, axis=1).sum()
        if not _SHARES[0] < way_out / exchange[sides].sum() < _SHARES[1]:
            continue
        in_scene = sides + atlas.first_column
        opening = Opening(atlas.scene, in_scene, _rims(atlas, in_scene), in_plane=atlas.in_plane)
        vent = Vent(sides, opening)
        if opening.find(np.random.default_rng(0)) and vent.lines(_PILOT, 0).weights.sum() > _FOUND * way_out:
            vents.append(vent)
    return vents
