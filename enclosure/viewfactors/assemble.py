"""Running the panel kernel over a scene, block by block."""

import threading
from typing import NamedTuple

import numpy as np

from enclosure.arrays import Floats, Ints, Records, offsets, ranges
from enclosure.kernels.matrix import STRIP, add_transpose
from enclosure.kernels.records import PAIR, Rows
from enclosure.kernels.rows import integrate_rows
from enclosure.viewfactors.crew import Crew
from enclosure.viewfactors.packing import work_for
from enclosure.viewfactors.scene import Prepared

_PAIRS_PER_BLOCK = 1 << 19
_LEAST_BLOCKS = 48  # to share the work out evenly, and to show progress


class Clear(NamedTuple):
    """The clear pairs, as area times view factor."""

    exchange: Floats
    inactive: Floats
    struck: Floats


class Assembler:
    def __init__(self, prepared: Prepared, crew: Crew) -> None:
        self.prepared, self.scene, self.crew = prepared, prepared.scene, crew
        self._local = threading.local()
        self._sides = int(prepared.side[-1]) + 1
        self._idle = Rows(np.zeros((1, 1)), np.zeros(1), np.zeros(1), 0)
        # Compile on this thread, where Ctrl-C arrives.
        self._run(np.zeros(0, np.int64), False, np.zeros(0, PAIR), self._idle)

    def _run(self, sources: Ints, again: bool, pairs: Records, rows: Rows) -> int:
        if not hasattr(self._local, "work"):
            self._local.work = work_for(self.scene, self.crew.stop)
        return integrate_rows(self.scene, self._local.work, sources, again, pairs, rows)

    def _blocks(self) -> list[tuple[Ints, bool]]:
        """Source panels in runs of whole zones, or in parts of one zone, and whether each is such a part."""
        zone = self.scene.column[: self.prepared.sources]
        order = np.argsort(zone, kind="stable")
        size = max(min(len(zone) // _LEAST_BLOCKS, _PAIRS_PER_BLOCK // max(len(self.scene.column), 1)), 1)
        limits = offsets(np.bincount(zone))
        blocks, start = [], 0
        while start < len(zone):
            stop = int(limits[np.searchsorted(limits, start + size, side="right") - 1])
            if stop > start:
                blocks.append((order[start:stop], False))
            else:
                stop = int(limits[zone[order[start]] + 1])
                blocks += [(order[first : min(first + size, stop)], True) for first in range(start, stop, size)]
            start = stop
        return blocks

    def first_pass(self, matrix: Floats, stage: str) -> tuple[Clear, Records]:
        """All pairs once: the clear ones summed by zone into the empty matrix, and the others as a list."""
        zones, column = len(self.prepared.area), self.scene.column
        clear = Clear(matrix, np.zeros(zones), np.zeros(self._sides))

        def task(block: tuple[Ints, bool]) -> tuple[Rows, Records]:
            sources, partial = block
            first, stop = int(column[sources[0]]), int(column[sources[-1]]) + 1
            exchange = np.zeros((1, zones)) if partial else clear.exchange[first:stop]
            rows = Rows(exchange, np.zeros(stop - first), np.zeros(self._sides), first)
            if not hasattr(self._local, "pairs"):
                self._local.pairs = np.empty(_PAIRS_PER_BLOCK + len(column), PAIR)
            return rows, self._local.pairs[: self._run(sources, False, self._local.pairs, rows)].copy()

        blocks, lists = self._blocks(), [np.zeros(0, PAIR)]
        for (_, partial), (rows, pairs) in zip(blocks, self.crew.map(task, blocks, stage), strict=True):
            if partial:
                clear.exchange[rows.first_zone] += rows.exchange[0]
            clear.inactive[rows.first_zone : rows.first_zone + len(rows.inactive)] += rows.inactive
            clear.struck[:] += rows.struck
            lists.append(pairs)
        self.crew.each(lambda start: add_transpose(clear.exchange, start), range(0, zones, STRIP))
        return clear, np.concatenate(lists)

    def again(self, pairs: Records, chosen: Ints, stage: str) -> None:
        """Integrate the chosen pairs of the list once more, to the errors that they are now allowed."""
        source = pairs["source"][chosen].astype(np.int64)
        firsts = np.flatnonzero(np.diff(source, prepend=-1))
        counts = np.diff(firsts, append=len(chosen))

        def task(runs: Ints) -> None:
            which = chosen[ranges(firsts[runs], counts[runs])]
            batch = pairs[which]
            self._run(source[firsts[runs]], True, batch, self._idle)
            pairs[which] = batch

        self.crew.each(task, np.array_split(np.arange(len(firsts)), min(len(firsts), _LEAST_BLOCKS)), stage)
