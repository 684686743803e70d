"""The arrays that the sampling kernels read and write.

A *column* is whatever a line of sight can end on: a zone, the back of a surface, or space.
"""

from typing import NamedTuple

import numpy as np

from enclosure.arrays import Floats, Ints, Records
from enclosure.kernels.records import XYZ, record_type
from enclosure.kernels.simd import WIDTH

CLEAR = -1  # the column of a side that lets everything through
FAR = 1e30

# The leaves of the tree are plates and quadrics, and both have these fields. Leaves that lie on one plane or one curved
# surface share a `flat`. `front` and `back` are the columns of the two faces. Where leaves overlap, the face that is
# `sunk` least is met first. What lies inside the solids from `cuts[0]` to `cuts[1]` is missing.
_LEAF = {"flat": "i8", "front": "i4", "back": "i4", "sunk": ("f4", 2), "cuts": ("i4", 2)}

# A convex polygon of four corners, the last of which repeats in a triangle. `plane` and the `rims` are each a normal
# and an offset; the rims face inward. It `is_one_way` if no ray from exposed area can reach its back.
PLATE = record_type(plane=("f8", 4), rims=("f8", (4, 4)), **_LEAF, is_one_way="?")

# A shape of revolution. In its own frame it is x^2 + y^2 = a + b z + c z^2, with `profile` = (a, b, c), between the
# heights `low` and `high`, and its front is the convex face. If it `is_disc`, it is z = 0 between those values of
# x^2 + y^2, and its front faces +z. A sector lies within both of its `edges` if its `corner` is 1, and within
# either if that is -1, for more than half a turn.
QUADRIC = record_type(
    origin=XYZ,
    frame=("f8", (3, 3)),
    profile=XYZ,
    low="f8",
    high="f8",
    edges=("f8", (2, 3)),
    corner="f8",
    is_disc="?",
    azimuth="f8",  # of the middle of the sector
    sectors="i8",
    bands="i8",
    first_limit="i8",  # in Blockers.limits: the levels between its bands, then the turns from `azimuth` between sectors
    **_LEAF,
)

# In its own frame, a solid is what lies from `low` to `high` and has x^2 + y^2 < a + b z + c z^2.
SOLID = record_type(origin=XYZ, frame=("f8", (3, 3)), low=XYZ, high=XYZ, profile=XYZ)

# `bounds` holds the low and the high x of each child's box, then y, then z. A child below 0 is the leaf ~child.
BRANCH = np.dtype([("bounds", "f4", (6, WIDTH)), ("children", "i8", WIDTH)])

# Part of a zone that radiates. It covers the shares `start` to `stop` of the zone's radiating area.
# - A TRIANGLE or PARALLELOGRAM has the edges `left` and `right` at its `apex`, and the frame `u`, `v` and `normal`.
# - The others lie on a quadric with that frame, `origin` and `profile`. They radiate from its front if `facing` is 1,
#   and from its back if that is -1.
# - A FACET is a triangle in the quadric's frame, whose points are moved onto the true shape.
# - The rest are whole zones. `apex` is the radius, height and azimuth of one corner, and `right` leads to the opposite
#   one. A BALL is a whole sphere.
TRIANGLE, PARALLELOGRAM, RING, CONE, SPHERE, BALL, PARABOLOID, FACET = range(8)
SOURCE = record_type(
    **dict.fromkeys(("apex", "left", "right", "u", "v", "normal"), XYZ),
    start="f8",
    stop="f8",
    flat="i8",
    kind="i8",
    origin=XYZ,
    profile=XYZ,
    facing="f8",
)

# `count` samples of a zone in every replicate, from number `first` of the sequence. The zone's sources are `start`
# to `stop`, and each sample stands for the area `weight`.
RUN = np.dtype([("start", "i8"), ("stop", "i8"), ("first", "i8"), ("count", "i8"), ("weight", "f8")])

# A cell of the Sobol sequence is halved across one `axis`, by its binary `digit`. `flip` leads to the other half.
HALVING = record_type(flip=("i8", 4), axis="i8", digit="i8")

# Rays that start and head alike, with an array for each of their numbers so that loops over them run in SIMD vectors.
PACKET_BITS = 7
PACKET_RAYS = 1 << PACKET_BITS
PACKET = record_type(
    digits=("u4", (4, PACKET_RAYS)),  # of the Sobol points
    shifts=("u4", (4, PACKET_RAYS)),  # the two halves of the seeds of each ray's replicate
    factors=("u4", (4, PACKET_RAYS)),
    scratch=("u4", PACKET_RAYS),
    points=("f8", (5, PACKET_RAYS)),
    origins=("f8", (3, PACKET_RAYS)),
    headings=("f8", (3, PACKET_RAYS)),
    distances=("f8", PACKET_RAYS),
    columns=("f8", PACKET_RAYS),  # whole numbers
)


class Blockers(NamedTuple):
    """The plates are the first leaves, and the quadrics follow them.

    A face of a quadric with several zones has a column below CLEAR. If that is ``CLEAR - 1 - k``, then the columns of
    its zones are in ``columns`` from k on, by sector and then by band.
    """

    plates: Records
    corners: Floats  # (plates, 4, 3)
    branches: Records  # the root comes first
    quadrics: Records
    limits: Floats  # between the bands of each quadric, in the terms of its `low` and `high`
    columns: Ints
    solids: Records


class RayStack(NamedTuple):
    """Scratch space for one ray: the branches still to visit, and how far away they begin."""

    pending: Ints
    distance: Records
    near: Records
    entrance: Records  # branches to start with instead of the root


class Sampling(NamedTuple):
    sources: Records
    runs: Records
    directions: Ints  # (bits, 4): the Sobol sequence's
    scrambles: Ints  # (replicates, 4)
    stop: Ints  # set to 1 from outside to abandon the work


class Tally(NamedTuple):
    """Where the samples end, as area times view factor."""

    surface: Ints  # for each column, its place in `replicates`
    replicates: Floats  # (replicates, surfaces + 2)
    row: Floats  # by column: the sum over the run in hand
    columns: Records  # each run's row without its zeros, one after another
    values: Floats
    ends: Ints  # of each run's entries, after a leading 0
