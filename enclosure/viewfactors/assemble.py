"""Running the panel kernel over a scene, block by block."""

import threading
from typing import NamedTuple

import numpy as np

from enclosure.arrays import Floats, Ints, Records, offsets, ranges
from enclosure.kernels.records import PAIR, Rows
from enclosure.kernels.rows import integrate_rows
from enclosure.viewfactors.crew import Crew
from enclosure.viewfactors.half import Half
from enclosure.viewfactors.packing import work_for
from enclosure.viewfactors.scene import Prepared

_PAIRS_PER_BLOCK = 1 << 19
_LEAST_BLOCKS = 48  # to share the work out evenly, and to show progress


class Clear(NamedTuple):
    """The clear pairs, as area times view factor."""

    exchange: Half
    inactive: Floats
    struck: Floats


class Assembler:
    def __init__(self, prepared: Prepared, crew: Crew) -> None:
        self.prepared, self.scene, self.crew = prepared, prepared.scene, crew
        self._local = threading.local()
        self._sides = int(prepared.side.max()) + 1
        self._idle = Rows(np.zeros(1), np.zeros(1, np.int64), np.zeros(1), np.zeros(1), 0)
        # Compile on this thread, where Ctrl-C arrives.
        self._run(np.zeros(0, np.int64), False, np.zeros(0, PAIR), self._idle)

    def _run(self, sources: Ints, again: bool, pairs: Records, rows: Rows) -> int:
        if not hasattr(self._local, "work"):
            self._local.work = work_for(self.scene, self.crew.stop)
        return integrate_rows(self.scene, self._local.work, sources, again, pairs, rows)

    def _block_size(self, sources: int) -> int:
        return max(min(sources // _LEAST_BLOCKS, _PAIRS_PER_BLOCK // max(len(self.scene.column), 1)), 1)

    def _blocks(self) -> list[tuple[Ints, bool]]:
        """Source panels in runs of whole zones, or in parts of one zone, and whether each is such a part."""
        zone = self.scene.column[: self.prepared.sources]
        order = np.argsort(zone, kind="stable")
        size = self._block_size(len(zone))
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

    def _first(self, sources: Ints, rows: Rows) -> Records:
        if not hasattr(self._local, "pairs"):
            self._local.pairs = np.empty(_PAIRS_PER_BLOCK + len(self.scene.column), PAIR)
        pairs: Records = self._local.pairs[: self._run(sources, False, self._local.pairs, rows)].copy()
        return pairs

    def _first_columns(self) -> Ints:
        """For each zone, the lowest that comes after one of its panels."""
        zone, first = self.scene.column[: self.prepared.sources], np.arange(len(self.prepared.area))
        np.minimum.at(first, zone, np.minimum.accumulate(zone[::-1])[::-1])
        return first

    def first_pass(self, zeros: Floats, stage: str) -> tuple[Clear, Records]:
        """All pairs once: the clear ones summed by zone, into ``zeros`` if it has room, and the others as a list."""
        zones, column = len(self.prepared.area), self.scene.column
        clear = Clear(
            Half.empty(self._first_columns(), self.prepared.zone, zeros), np.zeros(zones), np.zeros(self._sides)
        )
        values, base, first_columns = clear.exchange.stored

        def task(block: tuple[Ints, bool]) -> tuple[Rows, Records]:
            sources, partial = block
            first, stop = int(column[sources[0]]), int(column[sources[-1]]) + 1
            storage = (np.zeros(zones), np.zeros(1, np.int64)) if partial else (values, base[first:stop])
            rows = Rows(*storage, np.zeros(stop - first), np.zeros(self._sides), first)
            return rows, self._first(sources, rows)

        blocks, lists = self._blocks(), [np.zeros(0, PAIR)]
        for (_, partial), (rows, pairs) in zip(blocks, self.crew.map(task, blocks, stage), strict=True):
            if partial:
                start, skip = base[rows.first_zone], first_columns[rows.first_zone]
                values[start + skip : start + zones] += rows.exchange[skip:]
            clear.inactive[rows.first_zone : rows.first_zone + len(rows.inactive)] += rows.inactive
            clear.struck[:] += rows.struck
            lists.append(pairs)
        return clear, np.concatenate(lists)

    def from_probes(self) -> Floats:
        """For a scene whose sources are probes: the factor from each to each zone, to space and to backs."""
        zones, column, probes = len(self.prepared.area), self.scene.column, np.arange(self.prepared.sources)
        column = np.append(np.where(column < 0, zones + 1, column), zones)

        def task(sources: Ints) -> Floats:
            table = np.zeros((len(sources), zones + 2))
            base, first = np.arange(len(sources)) * (zones + 2), int(self.scene.column[sources[0]])
            rows = Rows(table.reshape(-1), base, np.zeros(len(sources)), np.zeros(self._sides), first)
            pairs = self._first(sources, rows)
            table[:, -1] = rows.inactive
            np.add.at(table, (pairs["source"] - sources[0], column[pairs["target"]]), pairs["value"])
            scaled: Floats = table / self.scene.panels.polygons["zone_area"][sources, None]
            return scaled

        size = self._block_size(len(probes))
        return np.vstack(list(self.crew.map(task, np.split(probes, range(size, len(probes), size)), "Probing")))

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
