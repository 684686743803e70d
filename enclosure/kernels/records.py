"""The arrays that kernels read and write.

Lengths are scaled so that the scene is about one unit across. ``eps`` is the distance below which two things touch.
"""

from typing import Any, NamedTuple, TypeAlias

import numpy as np

from enclosure.arrays import Floats, Ints, Records
from enclosure.kernels.lanes import WIDTH

Record: TypeAlias = Any  # one element of a structured array


def _record(**fields: Any) -> np.dtype[np.void]:
    return np.dtype(list(fields.items()), align=True)


_XYZ = ("f8", 3)

# A corner, and the face beyond the edge that starts there (or -1).
VERTEX = _record(x="f8", y="f8", z="f8", neighbour="i8")

_POLYGON = {"start": "i8", "stop": "i8", "normal": _XYZ, "offset": "f8", "centre": _XYZ, "radius": "f8"}

# A convex piece of a zone, or of a back that does not radiate. Its errors count against `zone_area`.
PANEL = _record(**_POLYGON, flat="i8", zone_area="f8", enclosed="?")

# A convex blocker. One that is `one_way` belongs to a shell that can only be met from the front.
# One on the `hull` has the whole scene on one side, and so hides nothing but space.
FACE = _record(**_POLYGON, flat="i8", shell="i8", one_way="?", hull="?")

# A face as seen from one source panel. `normal` points to the side that the rays come from, `whole` says that the
# entire source is on that side, and `start` and `stop` index the wedges of its edges.
SHADE = _record(**_POLYGON, face="i8", side="i8", shell="i8", whole="?", clipped_start="i8", clipped_stop="i8",
                seen=_XYZ)  # fmt: skip

# The planes through up to four edges of a shade that bound its penumbra (the first four lanes) and its umbra (the
# others), facing away from the shadow: rows for the normal's components and for the offset. The rest has a bit for each
# edge. At `seams` the shadow carries on in the next face. `cuts` are the edges that can cross the target in hand.
WEDGES = _record(planes=("f8", (4, WIDTH)), seams="i8", cuts="i8")
FAN = WIDTH // 2  # edges to one such record

# An edge in the source's frame. It is on the outline as seen from (x, y) if `own` . (x, y, 1) is positive and
# `other` . (x, y, 1) is not: its own face blocks, and the next does not.
# For subtraction it is instead one of the planes around a shadow, the last of which comes before `stop`. The plane
# passes through the edge and the viewpoint, or is the blocker's own if `fixed`.
EDGE = _record(a=_XYZ, b=_XYZ, own=_XYZ, other=_XYZ, stop="i8", fixed="?", normal=_XYZ, offset="f8")

# An edge within one window of the sweep.
SEGMENT = _record(u0="f8", u1="f8", v0="f8", v1="f8", scale="f8", weight="i8", state="i8", since="f8", left="f8",
                  right="f8")  # fmt: skip

# A quadrilateral of the source, in its own plane. `sides` are the values that its rule predicts at the middles of
# its sides. `cut` is 0 or 1 if it is known already which of its two directions to halve, and otherwise -1.
CELL = _record(x=("f8", 4), y=("f8", 4), value="f8", error="f8", bias="f8", sides=("f8", 4), cut="i8")

_SINGLE = ("f4", 3)

# For a bundle of lines: a panel as a bilinear map, with its Jacobian in `area`; a blocker, whose edges come before
# `stop` and whose plane matters if it is `partial`; and an edge, in Pluecker's coordinates.
PATCH = _record(middle=_SINGLE, u=_SINGLE, v=_SINGLE, twist=_SINGLE, normal=_SINGLE, area=_SINGLE)
SCREEN = _record(stop="i8", partial="?", normal=_SINGLE, offset="f4", margin="f4")
LINE = _record(run=_SINGLE, moment=_SINGLE, margin="f4")

# A partly hidden pair. `value` is area times view factor, `error` its estimated error, and `bias` a signed estimate
# that adds up where many pairs err alike. A target one past the last panel is space.
PAIR = _record(source="i4", target="i4", cells="i8", allowed="f8", value="f8", error="f8", bias="f8")

# Polygon `other` overlaps polygon `own` in its plane by `area`, or else meets it along the segment from a to b.
TOUCH = _record(own="i8", other="i8", area="f8", a=_XYZ, b=_XYZ)


# Part of a cross-section: a segment from a to b, or an arc that runs counter-clockwise. `face` is the one on its left.
PIECE = _record(a=("f8", 2), b=("f8", 2), centre=("f8", 2), radius="f8", circle="i8", face="i8")


class Group(NamedTuple):
    """Polygons in the order of their tree."""

    polygons: Records
    vertices: Records
    nodes: Records


class Scene(NamedTuple):
    panels: Group  # those that radiate come first
    faces: Group
    column: Ints  # for each panel its zone, or -1 - surface for a back
    reach: Floats  # (nodes, 2): the gap beyond which the 2 x 2 and the 3 x 3 rule serve a node's panels
    panel_reach: Floats  # (panels, 2)
    spared: Records  # (upper nodes + 1, faces): a bit for each side of a face that has none of the node behind it
    coarse_points: Records  # (19, panels + 8): position and weight of each point of the 2 x 2 rule, then the normal
    fine_points: Floats  # (7, 9 panels): position, normal and weight of the 3 x 3 rule's points
    gauss: Floats  # (order, point, 2): abscissa on 0 to 1, and weight
    eps: float
    accuracy: float  # relative error allowed in a clear pair
    tolerance: float  # sets the first error allowed in a partly hidden pair


class Shading(NamedTuple):
    """Scratch space for what one source sees."""

    shades: Records
    wedges: Records
    slot: Ints  # (faces, 2): the shade of each side of a face, or -1
    leaky: Ints  # by shell


class Sight(NamedTuple):
    """Scratch space for the view from one point."""

    edges: Records
    segments: Records
    waiting: Ints
    active: Ints
    pieces: Floats  # (pieces, corners, 4): position and height
    pending: Ints  # (pieces, 2): the number of corners, and the first edge not yet applied


class Bundle(NamedTuple):
    """Scratch space for the lines between two panels."""

    points: Records  # (4, lines): a Sobol net, plus 1
    patches: Records
    screens: Records
    lines: Records


class Work(NamedTuple):
    """One thread's scratch space."""

    shading: Shading
    sight: Sight
    bundle: Bundle
    lists: Ints  # the shades that matter to each node on the path down the tree
    stack: Ints  # (depth, 3)
    buffers: Records  # (3, corners): for clipping
    clipped: Records  # the vertices of one pair's blockers
    cells: Records
    sums: Floats
    values: Records
    effort: Floats  # a count of the work done, which unlike a clock is the same on every machine
    stop: Ints  # set to 1 from outside to abandon the work


class Rows(NamedTuple):
    """Where a block of sources puts its clear pairs, as area times view factor."""

    exchange: Floats  # from the block's zone i to zone j at `base[i] + j`
    base: Ints
    inactive: Floats  # by zone of the block
    struck: Floats  # by surface: what lands on its back
    first_zone: int
