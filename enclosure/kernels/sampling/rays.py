"""Cosine-weighted rays from zones: in packets where a zone sends many, and otherwise one by one."""

import math
from typing import NamedTuple

import numpy as np

from enclosure.arrays import Floats, Ints, Records
from enclosure.kernels.jit import entry, inlined, kernel, vectorised
from enclosure.kernels.records import Record
from enclosure.kernels.sampling.entrance import find_entrance
from enclosure.kernels.sampling.nets import fill_packet, move_to_half, start_block
from enclosure.kernels.sampling.packets import ray_in, trace_packet
from enclosure.kernels.sampling.records import (
    HALVING,
    PACKET,
    PACKET_BITS,
    PACKET_RAYS,
    Blockers,
    RayStack,
    Sampling,
    Tally,
)
from enclosure.kernels.sampling.sobol import BITS, point_after, point_at, scrambled
from enclosure.kernels.sampling.sources import ray_from, source_at, to_hemisphere
from enclosure.kernels.sampling.tally import close_row, record
from enclosure.kernels.sampling.trace import first_hit
from enclosure.kernels.simd import lowest_bit

_BATCH = 4096
_LEAST_BLOCK = 256  # points of the sequence; the packets of a smaller block are too wide
_CACHE_LINE = 64  # bytes
_PAUSE = 8  # packets that are not tried after one has failed


def _aligned_packet() -> Records:
    """Return a packet whose SIMD vectors do not straddle the lines of the processor's cache."""
    room = np.empty(PACKET.itemsize + _CACHE_LINE, np.uint8)
    start = -room.ctypes.data % _CACHE_LINE
    return room[start : start + PACKET.itemsize].view(PACKET)


class Batch(NamedTuple):
    """Scratch space for the rays in hand."""

    digits: Ints  # (4, rays)
    points: Floats  # (5, rays): the heading's x and y, which get the most even dimensions; the place; the heading's z
    order: Ints
    starts: Ints
    ends: Ints
    packet: Records  # of length 1
    halvings: Records
    # A slot stands for a column, after one for CLEAR, and a replicate.
    counts: Records  # by slot: the rays that are still to be recorded
    counted: Records  # the slots that have any

    @staticmethod
    def for_tally(tally: Tally) -> "Batch":
        slots = (len(tally.row) + 1) * len(tally.replicates)
        order, starts, ends = np.empty((3, _BATCH), np.int64)
        return Batch(
            digits=np.empty((4, _BATCH), np.int64),
            points=np.empty((5, _BATCH)),
            order=order,
            starts=starts,
            ends=ends,
            packet=_aligned_packet(),
            halvings=np.empty(BITS, HALVING),
            counts=np.zeros(slots, np.int32),
            counted=np.empty(slots, np.uint32),
        )


@vectorised
def to_headings(xs: Floats, ys: Floats, zs: Floats) -> None:
    for k in range(len(xs)):
        xs[k], ys[k], zs[k] = to_hemisphere(xs[k], ys[k])


@kernel
def draw_points(sampling: Sampling, first: int, count: int, batch: Batch) -> int:
    """So many points of the sequence in every replicate, one replicate after another. Returns their number."""
    digits, replicates, points = point_at(sampling.directions, first), len(sampling.scrambles), batch.points
    for k in range(count):
        for axis in range(4):
            batch.digits[axis, k] = digits[axis]
        digits = point_after(digits, sampling.directions, first + k)
    for replicate in range(replicates):
        for axis in range(4):
            seed, row = sampling.scrambles[replicate, axis], points[axis, replicate * count :]
            for k in range(count):
                row[k] = scrambled(batch.digits[axis, k], seed)
    return count * replicates


@inlined
def _cell(points: Floats, k: int, across: int) -> int:
    """Counted back and forth along the rows, so that each cell is next to the last."""
    row, place = int(points[0, k] * across), int(points[1, k] * across)
    return row * across + (across - 1 - place if row & 1 else place)


@kernel
def _sort(batch: Batch, count: int) -> None:
    """Order the rays by heading. Similar rays in turn take the same branches, which the processor then foresees."""
    across, starts = int(math.sqrt(count / 4)) + 1, batch.starts
    for cell in range(across * across + 1):
        starts[cell] = 0
    for k in range(count):
        starts[_cell(batch.points, k, across) + 1] += 1
    for cell in range(across * across):
        starts[cell + 1] += starts[cell]
    for k in range(count):
        cell = _cell(batch.points, k, across)
        batch.order[starts[cell]] = k
        starts[cell] += 1


class _Cast(NamedTuple):
    """What the rays of one run share."""

    row: int  # in the tally
    run: Record
    entrance: int


@kernel
def _cast_singly(
    blockers: Blockers,
    path: RayStack,
    sampling: Sampling,
    batch: Batch,
    tally: Tally,
    cast: _Cast,
    first: int,
    each: int,
) -> None:
    """Trace so many rays in every replicate, from number ``first`` of the sequence."""
    points = batch.points
    count = draw_points(sampling, first, each, batch)
    _sort(batch, count)
    to_headings(points[0, :count], points[1, :count], points[4, :count])
    for place in range(count):
        k = batch.order[place]
        source = source_at(sampling.sources, cast.run, points[2, k])
        origin, heading = ray_from(source, points[2, k], points[3, k], (points[0, k], points[1, k], points[4, k]))
        batch.ends[k] = first_hit(blockers, path, origin, heading, source.flat, cast.entrance)[0]
    for replicate in range(len(sampling.scrambles)):
        for k in range(replicate * each, (replicate + 1) * each):
            record(tally, cast.row, replicate, batch.ends[k], cast.run.weight)


@kernel
def _unpack(blockers: Blockers, path: RayStack, packet: Record, flat: int, entrance: int) -> None:
    for k in range(PACKET_RAYS):
        origin, heading = ray_in(packet, k)
        packet.columns[k] = first_hit(blockers, path, origin, heading, flat, entrance)[0]


@inlined
def _count(packet: Record, batch: Batch, replicates: int, used: int) -> int:
    """Count where a packet's rays end. So many slots have been ``used`` before, and their new number is returned."""
    slots = packet.scratch
    last_replicate = replicates - 1  # their number is a power of two
    for k in range(PACKET_RAYS):
        slots[k] = (int(packet.columns[k]) + 1) * replicates + (k & last_replicate)
    for k in range(PACKET_RAYS):
        slot = slots[k]
        count = batch.counts[slot]
        batch.counts[slot] = count + 1
        if count == 0:
            batch.counted[used] = slot
            used += 1
    return used


@kernel
def _cast_in_packets(
    blockers: Blockers,
    path: RayStack,
    sampling: Sampling,
    batch: Batch,
    tally: Tally,
    cast: _Cast,
    first: int,
    bits: int,
) -> None:
    """Trace a block of ``2 ** bits`` rays in every replicate. Its ``first`` number is a multiple of that."""
    packet = batch.packet[0]
    sources = sampling.sources[cast.run.start : cast.run.stop]
    start_block(sampling, sources, first, batch.halvings[:bits], packet)
    replicates = len(sampling.scrambles)
    between_cells = batch.halvings[PACKET_BITS - lowest_bit(replicates) : bits]
    used = next_try = 0
    for cell in range(1 << len(between_cells)):
        if sampling.stop[0]:
            break
        # Coarser halvings than the last digit that changed in the cell's number stay as they are.
        for level in range(min(lowest_bit(cell | 1 << BITS), len(between_cells) - 1), -1, -1):
            move_to_half(between_cells[level], cell >> level & 1, packet)
        fill_packet(sources, packet)
        if cell >= next_try and not trace_packet(blockers, path, packet, sources):
            next_try = cell + _PAUSE
        if cell < next_try:
            _unpack(blockers, path, packet, sources[0].flat, cast.entrance)
        used = _count(packet, batch, replicates, used)

    for slot in batch.counted[:used]:
        row, replicate = slot >> lowest_bit(replicates), slot & (replicates - 1)
        record(tally, cast.row, replicate, row - 1, cast.run.weight * batch.counts[slot])
        batch.counts[slot] = 0


@inlined
def _share_a_flat(sources: Records) -> bool:
    shared = True
    for k in range(len(sources)):
        shared &= sources[k].flat == sources[0].flat
    return shared


@entry
def cast_rays(blockers: Blockers, path: RayStack, sampling: Sampling, batch: Batch, tally: Tally) -> None:
    most_singly = len(batch.order) // len(sampling.scrambles)
    for index in range(len(sampling.runs)):
        run = sampling.runs[index]
        sources = sampling.sources[run.start : run.stop]
        cast = _Cast(index, run, find_entrance(blockers, path, sources))
        in_packets = run.count >= _LEAST_BLOCK and _share_a_flat(sources)
        number, stop = run.first, run.first + run.count
        while number < stop and not sampling.stop[0]:
            bits = min(lowest_bit(number | 1 << BITS), int(math.log2(stop - number)))
            if in_packets and 1 << bits >= _LEAST_BLOCK:
                _cast_in_packets(blockers, path, sampling, batch, tally, cast, number, bits)
                number += 1 << bits
            else:
                each = min(stop - number, most_singly - number % most_singly * in_packets)
                _cast_singly(blockers, path, sampling, batch, tally, cast, number, each)
                number += each
        close_row(tally, index)
