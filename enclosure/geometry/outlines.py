"""The closed outlines of a cross-section, and the regions into which its pieces divide the plane."""

from collections.abc import Sequence

import numpy as np

from enclosure.arrays import Flags, Floats, Ints, any_by, dots, first_of, lengths, sum_by
from enclosure.geometry.arrangement import Arrangement, Curves, Spokes, cross, heading, leftward, weld
from enclosure.geometry.sections import Chain
from enclosure.geometry.shells import Provenance, Turns, partners_by_provenance
from enclosure.graphs import linked

_FOLDED = 1e-9  # rad: two chains that meet at less than this lie against each other


def _ends(chain: Chain) -> tuple[Floats, Floats]:
    """Return the two ends and the direction at each, when the chain is followed with its front on the left."""
    points = chain.points[[0, -1]]
    along = leftward(points - chain.centre) if chain.radius else np.tile(points[1] - points[0], (2, 1))
    return (points, along) if chain.faces_left else (points[::-1], -along[::-1])


def _area_behind(chain: Chain) -> float:
    """Find what the chain adds to the area within its outline, which is positive if that faces outward."""
    bulges = chain.radius**2 * (chain.turns - np.sin(chain.turns))
    swept = float((cross(chain.points[:-1], chain.points[1:]) + bulges).sum()) / 2
    return -swept if chain.faces_left else swept


def outlines(chains: Sequence[Chain], is_back: Flags, eps: float) -> tuple[Ints, Flags, Floats]:
    """Join chains end to end. Return the outline of each, and by outline whether it is closed, and its area."""
    points, along = (np.array(each) for each in zip(*map(_ends, chains), strict=True))
    vertex = weld(points.reshape(-1, 2), eps)[1]
    chain = np.arange(len(vertex)) // 2
    arrives = np.arange(len(vertex)) % 2 == 1
    sense = np.where(arrives, -1, 1)
    bearing = heading(sense[:, None] * along.reshape(-1, 2))
    mine, other = np.nonzero(vertex[:, None] == vertex)
    angle = (sense[mine] * (bearing[mine] - bearing[other])) % (2 * np.pi)
    turns = Turns(mine, other, angle, np.zeros(len(mine)), arrives[mine] != arrives[other])
    area = np.array([_area_behind(each) for each in chains])
    apart = (angle > _FOLDED) & (angle < 2 * np.pi - _FOLDED)
    partner = partners_by_provenance(turns.take(apart), chain, Provenance(np.arange(len(chains)), is_back, area))
    joined = np.flatnonzero(partner >= 0)
    outline = linked(chain[joined], chain[partner[joined]], len(chains))
    return outline, ~any_by(outline[chain], partner < 0, 0), sum_by(outline, area, 0)


def _by_face(values: Floats) -> Floats:
    """Spread a value for each piece over its two faces, with the sign reversed on the right."""
    return np.outer(values, [1, -1]).ravel()


def _angles_subtended(pieces: Curves, point: Floats) -> Floats:
    start, end = pieces.start - point, pieces.end - point
    turn = cross(start, end) + 0.0
    under_arc = (turn < 0) & (lengths(pieces.centre - point) < pieces.radius)
    angles: Floats = np.arctan2(turn, dots(start, end)) + 2 * np.pi * under_arc
    return angles


def regions(arrangement: Arrangement, spokes: Spokes) -> Ints:
    """Find the region of the plane that each face looks into. Region 0 has no bounds."""
    pieces = arrangement.pieces
    loop = spokes.loops
    swept = cross(pieces.start, pieces.chord) + pieces.radius**2 * (pieces.turn - np.sin(pieces.turn))
    area = sum_by(loop, _by_face(swept), 0)
    first_piece = first_of(loop) // 2
    starts, ends = arrangement.ends.T
    island = linked(starts, ends, len(arrangement.vertices))[starts[first_piece]]
    # Of the loops of one island, the one that runs round its outside has the least area: none, or a negative one.
    by_area = np.argsort(area, kind="stable")
    outer = by_area[first_of(island[by_area])]
    region = 1 + np.arange(len(area))
    for index in outer:
        turns = sum_by(loop, _by_face(_angles_subtended(pieces, pieces.start[first_piece[index]])), 0)
        around = np.flatnonzero((turns > np.pi) & (island != island[index]))
        region[index] = 1 + around[area[around].argmin()] if len(around) else 0
    found: Ints = region[loop]
    return found
