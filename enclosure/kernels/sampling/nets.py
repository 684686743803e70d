"""Packets of similar rays, straight from the Sobol sequence and without sorting.

An aligned block of the sequence is a digital net. Its points in any one cell differ from each other by the same
digits as those in any other cell, so one table of these differences turns any point into a packet.
"""

from enclosure.arrays import Ints, Records
from enclosure.kernels.jit import inlined, kernel, vectorised
from enclosure.kernels.records import Record
from enclosure.kernels.sampling.records import BALL, CONE, PACKET_BITS, PACKET_RAYS, PARALLELOGRAM, RING
from enclosure.kernels.sampling.sobol import Digits, nest, scrambled
from enclosure.kernels.sampling.sources import (
    Ray,
    find_source,
    from_ball,
    from_cone,
    from_plate,
    from_ring,
    ray_from,
    to_hemisphere,
)
from enclosure.kernels.vectors import Vector, norm, vec

_HEADING = 0.5  # how far the range of a heading's number spreads rays on their way, in a scene one unit across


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


@kernel
def find_cells(directions: Ints, bits: int, sources: Records, basis: Ints, packet: Record) -> None:
    """Fill the packet's digits for a block of ``2 ** bits`` points. The later rows of ``basis`` lead to other cells."""
    widths = packet.points[0, :4]
    widths[0], widths[1], widths[2], widths[3] = _widths(sources)
    nest(directions, bits, widths, basis)
    for axis in range(4):
        packet.digits[axis, 0] = 0
        for bit in range(PACKET_BITS):
            for k in range(1 << bit):
                packet.digits[axis, k | 1 << bit] = packet.digits[axis, k] ^ basis[bit, axis]


@inlined
def _numbers(packet: Record, k: int) -> tuple[float, float, Vector]:
    points = packet.points
    return points[2, k], points[3, k], (points[0, k], points[1, k], points[4, k])


@inlined
def _put(packet: Record, k: int, ray: Ray) -> None:
    packet.origins[0, k], packet.origins[1, k], packet.origins[2, k] = ray[0]
    packet.headings[0, k], packet.headings[1, k], packet.headings[2, k] = ray[1]


@vectorised
def fill_packet(sources: Records, first: Digits, seeds: Ints, packet: Record) -> None:
    """Make the rays of the cell that holds the point ``first``, under one scramble."""
    points = packet.points
    for axis in range(4):
        digits, seed = first[axis], seeds[axis]
        for k in range(PACKET_RAYS):
            points[axis, k] = scrambled(packet.digits[axis, k] ^ digits, seed)
    for k in range(PACKET_RAYS):
        points[0, k], points[1, k], points[4, k] = to_hemisphere(points[0, k], points[1, k])

    # Each common kind has a loop of its own, since a loop that chose among them would not run in SIMD vectors.
    source = sources[0]
    kind = source.kind if len(sources) == 1 else -1
    if 0 <= kind <= PARALLELOGRAM:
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
