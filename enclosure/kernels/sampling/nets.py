"""Packets of similar rays, straight from the Sobol sequence and without sorting.

An aligned block of the sequence is a digital net. Halving its cube again and again leaves equally many points in each
cell, and one fixed change of digits takes a point across each halving. Scrambling only swaps such cells. A packet is
the points that all the replicates have in one cell: ray k is of the replicate ``k % replicates``.
"""

import numpy as np

from enclosure.arrays import Floats, Ints, Records
from enclosure.kernels.jit import inlined, kernel, vectorised
from enclosure.kernels.records import Record
from enclosure.kernels.sampling.records import BALL, CONE, PACKET_RAYS, PARALLELOGRAM, RING, TRIANGLE, Sampling
from enclosure.kernels.sampling.sobol import coordinate, halves, mixed, point_at
from enclosure.kernels.sampling.sources import (
    Ray,
    find_source,
    from_ball,
    from_cone,
    from_parallelogram,
    from_plate,
    from_ring,
    ray_from,
    to_hemisphere,
)
from enclosure.kernels.vectors import Vector, norm, vec

_HEADING = 0.45  # how far the range of a heading's number spreads rays on their way, in a scene one unit across


@inlined
def _widths(sources: Records) -> tuple[float, float, float, float]:
    """Return how far each of a ray's four numbers spreads the rays, as ``ray_from`` uses them."""
    source = sources[0]
    if len(sources) > 1:
        return _HEADING, _HEADING, _HEADING, _HEADING / 4
    if source.kind <= PARALLELOGRAM:
        return _HEADING, _HEADING, norm(vec(source.left)), norm(vec(source.right))
    diameter = 2.0 * max(
        source.apex[0], source.apex[0] + source.right[0], abs(source.right[1]) * (source.kind == BALL) / 2
    )
    length = norm((source.right[0], source.right[1], 0.0))
    if source.kind == RING:
        return _HEADING, _HEADING, diameter * source.right[2] / 2, length
    if source.kind == BALL:
        return diameter, diameter, 3 * _HEADING, _HEADING
    goes_round = source.right[2] > 6.0
    bend = _HEADING * (source.kind != CONE)
    return diameter if goes_round else _HEADING, _HEADING, source.right[2] * (_HEADING + diameter) / 2, length + bend


@inlined
def _add_flip(halving: Record, other: Record) -> None:
    for axis in range(4):
        halving.flip[axis] ^= other.flip[axis]


@kernel
def _find_halvings(directions: Ints, widths: Floats, known: Records, halvings: Records) -> None:
    """Halve a block's cube across its greatest width until one point is left. The finest halving comes first.

    This is Gaussian elimination, so that no flip changes the digit of a coarser halving. ``known`` is scratch space.
    """
    for row in range(len(halvings)):
        for axis in range(4):
            halvings[row].flip[axis] = directions[row, axis]
    known[0] = known[1] = known[2] = known[3] = 0
    left = len(halvings)
    while left > 0:
        axis = 0
        for other in range(1, 4):
            axis = other if widths[other] > widths[axis] else axis
        pivot = halvings[left - 1]
        for row in range(left - 1):
            if halvings[row].flip[axis] >> known[axis] & 1:
                if not pivot.flip[axis] >> known[axis] & 1:
                    _add_flip(pivot, halvings[row])
                _add_flip(halvings[row], pivot)
        if pivot.flip[axis] >> known[axis] & 1:  # or else all points of the cell have the same digit
            pivot.axis, pivot.digit = axis, known[axis]
            left -= 1
        known[axis] += 1
        widths[axis] /= 2


@kernel
def start_block(sampling: Sampling, sources: Records, first: int, halvings: Records, packet: Record) -> None:
    """Find the halvings of the block that begins at ``first``, and give the packet the points of any one cell."""
    widths = packet.points[0, :4]
    widths[0], widths[1], widths[2], widths[3] = _widths(sources)
    _find_halvings(sampling.directions, widths, packet.scratch, halvings)
    replicates = len(sampling.scrambles)
    digits = point_at(sampling.directions, first)
    for axis in range(4):
        for k in range(PACKET_RAYS):
            point, replicate = divmod(k, replicates)
            packet.shifts[axis, k], packet.factors[axis, k] = halves(sampling.scrambles[replicate, axis])
            packet.digits[axis, k] = digits[axis]
            for row in range(len(halvings)):
                packet.digits[axis, k] ^= halvings[row].flip[axis] * (point >> row & 1)


@inlined
def _scrambled_digits(packet: Record, axis: int, k: int) -> int:
    return mixed(int(packet.digits[axis, k]), int(packet.shifts[axis, k]), int(packet.factors[axis, k]))


@vectorised
def move_to_half(halving: Record, half: int, packet: Record) -> None:
    """Take each point of a packet into the half 0 or 1 of its cell, as its own scramble sees that."""
    across, digit = halving.axis, np.uint32(1 << halving.digit)
    wanted = np.uint32(digit * half)
    is_wrong = packet.scratch  # all bits, or none
    for k in range(PACKET_RAYS):
        is_wrong[k] = -int(np.uint32(_scrambled_digits(packet, across, k) & digit) != wanted)
    for axis in range(4):
        flip = np.uint32(halving.flip[axis])
        for k in range(PACKET_RAYS):
            packet.digits[axis, k] ^= flip & is_wrong[k]


@inlined
def _numbers(packet: Record, k: int) -> tuple[float, float, Vector]:
    points = packet.points
    return points[2, k], points[3, k], (points[0, k], points[1, k], points[4, k])


@inlined
def _put(packet: Record, k: int, ray: Ray) -> None:
    packet.origins[0, k], packet.origins[1, k], packet.origins[2, k] = ray[0]
    packet.headings[0, k], packet.headings[1, k], packet.headings[2, k] = ray[1]


@vectorised
def fill_packet(sources: Records, packet: Record) -> None:
    """Make the rays of a packet from its digits."""
    points = packet.points
    for axis in range(4):
        for k in range(PACKET_RAYS):
            packet.scratch[k] = _scrambled_digits(packet, axis, k)  # on their own, twice as many fit in a SIMD vector
        for k in range(PACKET_RAYS):
            points[axis, k] = coordinate(packet.scratch[k])
    for k in range(PACKET_RAYS):
        points[0, k], points[1, k], points[4, k] = to_hemisphere(points[0, k], points[1, k])

    # Each common kind has a loop of its own, since a loop that chose among them would not run in SIMD vectors.
    source = sources[0]
    kind = source.kind if len(sources) == 1 else -1
    if kind == PARALLELOGRAM:
        for k in range(PACKET_RAYS):
            _put(packet, k, from_parallelogram(source, *_numbers(packet, k)))
    elif kind == TRIANGLE:
        for k in range(PACKET_RAYS):
            _put(packet, k, from_plate(source, *_numbers(packet, k)))
    elif kind == RING:
        for k in range(PACKET_RAYS):
            _put(packet, k, from_ring(source, *_numbers(packet, k)))
    elif kind == CONE:
        for k in range(PACKET_RAYS):
            _put(packet, k, from_cone(source, *_numbers(packet, k)))
    elif kind == BALL:
        for k in range(PACKET_RAYS):
            _put(packet, k, from_ball(source, *_numbers(packet, k)))
    else:
        for k in range(PACKET_RAYS):
            source = sources[find_source(sources, 0, len(sources), points[2, k])]
            _put(packet, k, ray_from(source, *_numbers(packet, k)))
