"""Sampling the zones of each side, in independent replicates."""

from itertools import groupby
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from enclosure.arrays import Floats, Ints, Records, offsets, ranges
from enclosure.kernels.sampling.records import RUN, Sampling, Tally
from enclosure.kernels.sampling.sobol import direction_numbers
from enclosure.parallel.pool import WorkerPool
from enclosure.viewfactors.sampled.samplers import Sampler

# More replicates give a surer estimate of the error, and so a narrower bound, but each is less evenly spread.
_REPLICATES = 32
_REPLICATES_OF_SMALL_ZONES = 16  # where the number of zones decides that of the samples


class Seen(NamedTuple):
    """This is what one side sees, as area times view factor."""

    surfaces: Ints  # the sides that it sees, then space and backs, as in ``RayScene.surface``
    values: Floats  # (replicates, surfaces)

    @staticmethod
    def of(dense: Floats) -> "Seen":
        surfaces = np.flatnonzero((dense != 0).any(axis=0))
        return Seen(surfaces, dense[:, surfaces])


class _Job(NamedTuple):
    side: int
    runs: Records
    effort: float


class _Outcome(NamedTuple):
    """The samples of a job by side, and those of each of its runs by column."""

    seen: Seen
    values: Floats
    columns: Ints
    lengths: Ints


class _Kit(NamedTuple):
    """This holds all that a job needs, here or on another machine."""

    sampler: Sampler
    seed: int
    replicates: int
    directions: Records
    stop: Ints

    def run(self, job: _Job) -> _Outcome:
        scene = self.sampler.scene
        columns = len(scene.surface)
        scrambles = np.random.default_rng([self.seed, job.side]).integers(1 << 62, size=(self.replicates, 4))
        capacity = int(np.minimum(job.runs["count"] * self.replicates * self.sampler.ends, columns).sum()) + 1
        tally = Tally(
            surface=scene.surface,
            replicates=np.zeros((self.replicates, scene.sides + 2)),
            row=np.zeros(columns),
            columns=np.empty(capacity, np.int32),
            values=np.empty(capacity),
            ends=np.zeros(len(job.runs) + 2, np.int64),
        )
        sampling = Sampling(scene.sources, job.runs, self.directions, scrambles, self.stop)
        self.sampler.run(sampling, tally, job.effort)
        used = tally.ends[-1]
        lengths = tally.ends[1:-1] - tally.ends[:-2]
        return _Outcome(Seen.of(tally.replicates), tally.values[:used].copy(), tally.columns[:used].copy(), lengths)


def rounded_up(counts: Floats, digits: int | Ints) -> Ints:
    """Return counts that have so many binary digits before their zeros, since Sobol's points come in such blocks."""
    step = 2.0 ** np.maximum(np.floor(np.log2(np.maximum(counts, 1))) + 1 - digits, 0)
    rounded: Ints = (np.ceil(counts / step - 0.1) * step).astype(np.int64)
    return rounded


class Survey:
    """This holds the samples of every side so far, as area times view factor."""

    def __init__(self, sampler: Sampler, seed: int, pool: WorkerPool) -> None:
        self.sampler = sampler
        self.scene = scene = sampler.scene
        self.pool = pool
        zones_decide = scene.zones * max(sampler.per_zone, _REPLICATES) > sampler.per_side.sum()
        self.replicates = _REPLICATES_OF_SMALL_ZONES if zones_decide else _REPLICATES
        self.counts = np.zeros(scene.zones, np.int64)  # in each replicate
        self.seen = [Seen.of(np.zeros((self.replicates, 0)))] * scene.sides
        self.hits = csr_array((scene.zones, len(scene.surface)))  # by column, as the mean of the replicates
        self._kit = _Kit(sampler, seed, self.replicates, direction_numbers(), pool.stop)
        # Compile on this thread, where Ctrl-C arrives.
        self._kit.run(_Job(0, np.zeros(0, RUN), 1.0))

    @property
    def worth(self) -> Floats:
        """Each side's samples are as good as this many that are spread evenly over its area."""
        scene = self.scene
        sparseness = scene.by_side(scene.exposed**2 / np.maximum(self.counts, 1))
        return self.replicates * scene.by_side(scene.exposed) ** 2 / np.maximum(sparseness, 1e-300)

    def planned(self, per_side: Floats, per_zone: float) -> Ints:
        """Return each zone's samples in a replicate. They follow the area."""
        scene = self.scene
        share = scene.exposed / np.maximum(scene.by_side(scene.exposed), 1e-300)[scene.side]
        wanted = np.maximum(np.maximum(per_side[scene.side] * share, per_zone) / self.replicates, 1)
        return rounded_up(wanted, 2) * (scene.exposed > 0)

    def sample(self, counts: Ints, kept: Floats, effort: Floats, label: str) -> None:
        """Take these further samples. ``kept`` is the weight that each side's earlier ones keep."""
        scene = self.scene
        self.counts *= kept[scene.side] > 0
        self.hits.data *= np.repeat(kept[scene.side], np.diff(self.hits.indptr))
        self.hits.eliminate_zeros()
        zone, runs = self._runs(counts, 1 - kept)
        self.counts += counts
        if not len(runs):
            return
        jobs = self._jobs(scene.side[zone], runs, effort)
        outcomes = []
        arriving = self.pool.spread(_Kit.run, self._kit, jobs, label, together=16)
        for side, parts in groupby(zip(jobs, arriving, strict=True), lambda part: part[0].side):
            dense = np.zeros((self.replicates, scene.sides + 2))
            dense[:, self.seen[side].surfaces] = kept[side] * self.seen[side].values
            for _, outcome in parts:
                dense[:, outcome.seen.surfaces] += self.replicates * outcome.seen.values
                outcomes.append(outcome[1:])
            self.seen[side] = Seen.of(dense)

        entries = list(zip(*outcomes, strict=True))
        del outcomes
        values, columns, lengths = (np.concatenate(entries.pop(0)) for _ in range(3))
        starts = offsets(lengths)[np.searchsorted(zone, np.arange(scene.zones + 1))]
        added = csr_array((values, columns, starts.astype(np.int32)), self.hits.shape)
        if (np.diff(zone) == 0).any():
            added.sum_duplicates()
        self.hits = added + self.hits if self.hits.nnz else added

    def _runs(self, added: Ints, weight: Floats) -> tuple[Ints, Records]:
        """Return the runs that add these samples with this weight by side, and the zone of each."""
        scene = self.scene
        # A side's zones share one sequence. With the largest first, each gets a block that is even in itself.
        order = np.lexsort((-added, scene.side))
        before = offsets(added[order])
        first = np.empty_like(added)
        first[order] = (
            before[:-1] + (np.diff(offsets(self.counts)[scene.first_zone]) - before[scene.first_zone[:-1]])[scene.side]
        )
        stop = first + added

        # Long runs are cut at the multiples of their greatest length.
        longest = self.sampler.per_run // self.replicates
        pieces = (-(-stop // longest) - first // longest) * (added > 0)
        zone = np.repeat(np.arange(scene.zones), pieces)
        block = longest * ranges(first // longest, pieces)
        runs = np.zeros(len(zone), RUN)
        runs["start"] = scene.first_source[zone]
        runs["stop"] = scene.first_source[zone + 1]
        runs["first"] = np.maximum(block, first[zone])
        runs["count"] = np.minimum(block + longest, stop[zone]) - runs["first"]
        runs["weight"] = weight[scene.side[zone]] * scene.exposed[zone] / (self.replicates * added[zone])
        return zone, runs

    def _jobs(self, side: Ints, runs: Records, effort: Floats) -> list[_Job]:
        """Gather runs, each of which is on a ``side``, into jobs of one side each."""
        batch = offsets(runs["count"])[:-1] // (self.sampler.per_job // self.replicates)
        starts = np.flatnonzero(np.diff(batch, prepend=-1) | np.diff(side, prepend=-1))
        parts = zip(side[starts].tolist(), np.split(runs, starts[1:]), strict=True)
        return [_Job(index, part, effort[index]) for index, part in parts]
