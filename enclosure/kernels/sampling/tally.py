"""What rays and hemicubes share: where on a zone a sample starts, and the sums of where it ends."""

import math

from enclosure.arrays import Records
from enclosure.kernels.jit import inlined, kernel
from enclosure.kernels.records import Record
from enclosure.kernels.sampling.records import CLEAR, Tally
from enclosure.kernels.vectors import Vector, along, scaled, vec


@inlined
def source_at(sources: Records, run: Record, share: float) -> Record:
    low, high = run.start, run.stop - 1
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if share >= sources[middle].stop else (low, middle)
    return sources[low]


@inlined
def point_on(source: Record, share: float, outward: float) -> Vector:
    """``share`` sweeps round the apex, so the map is continuous across the triangles of one polygon."""
    sweep, reach = (share - source.start) / (source.stop - source.start), math.sqrt(outward)
    return along(along(vec(source.apex), vec(source.left), reach * (1.0 - sweep)), vec(source.right), reach * sweep)


@inlined
def in_frame(source: Record, x: float, y: float, z: float) -> Vector:
    return along(along(scaled(vec(source.u), x), vec(source.v), y), vec(source.normal), z)


@inlined
def record(tally: Tally, run: int, replicate: int, column: int, value: float) -> None:
    column = len(tally.row) - 1 if column == CLEAR else column
    tally.columns[tally.ends[run + 1]] = column
    tally.ends[run + 1] += tally.row[column] == 0.0
    tally.row[column] += value
    tally.replicates[replicate, tally.surface[column]] += value


@kernel
def close_row(tally: Tally, run: int) -> None:
    for k in range(tally.ends[run], tally.ends[run + 1]):
        tally.values[k] = tally.row[tally.columns[k]]
        tally.row[tally.columns[k]] = 0.0
    tally.ends[run + 2] = tally.ends[run + 1]
