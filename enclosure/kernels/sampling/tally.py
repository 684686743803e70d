"""The sums of where samples end, for rays and hemicubes alike."""

from enclosure.kernels.jit import inlined, kernel
from enclosure.kernels.sampling.records import CLEAR, Tally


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
