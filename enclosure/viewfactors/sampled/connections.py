"""Small factors from connections: lines that join points of one side to points of the other."""

from typing import NamedTuple

import numpy as np

from enclosure.arrays import Flags, Floats, Ints, dots, sum_by
from enclosure.kernels.sampling.records import CLEAR
from enclosure.parallel.pool import WorkerPool
from enclosure.viewfactors.exchange import Sampled
from enclosure.viewfactors.sampled.aimed import REPLICATES, Aimed, Hits, explains, shifted_net
from enclosure.viewfactors.sampled.ray_scene import RayScene

_COUNTS = (4096, 1024, 256, 64, 32)  # of connections for a pair: the most that the budget allows all pairs
_PER_JOB = 1 << 15
_GRAZING = 1e-9  # a cosine that is put down to rounding
_SAME_PLACE = 1e-6  # of a connection's length
_TRIAL = 1 << 15  # connections that show where a pair is in view
_BINS = 64
_SPARE = 0.15  # of the points, spread evenly in case the trial has missed something


class _Ends(NamedTuple):
    """These are the points at one end of some connections. The arrays are by pair and then by connection."""

    zones: Ints
    points: Floats
    normals: Floats
    flats: Ints

    @staticmethod
    def on(scene: RayScene, sides: Ints, shares: Floats) -> "_Ends":
        """``shares`` has two numbers from 0 to 1 for each point, which are the same on every side."""
        running = np.append(0, np.cumsum(scene.exposed / np.maximum(scene.by_side(scene.exposed), 1e-300)[scene.side]))
        first, stop = scene.first_zone[sides, None], scene.first_zone[sides + 1, None]
        places = running[first] + shares[:, 0] * (running[stop] - running[first])
        zones = np.clip(np.searchsorted(running, places, side="right") - 1, first, stop - 1)
        numbers = np.full((*zones.shape, 4), 0.5)  # these head along the normal
        numbers[..., 2] = (places - running[zones]) / np.diff(running)[zones]
        numbers[..., 3] = shares[:, 1]
        points, normals, flats = scene.rays(zones.ravel(), numbers.reshape(-1, 4))
        shape = zones.shape
        return _Ends(zones, points.reshape(*shape, 3), normals.reshape(*shape, 3), flats.reshape(shape))

    def take(self, which: Ints) -> "_Ends":
        return _Ends._make(column[which] for column in self)


class _Views(NamedTuple):
    """This is what connections found, as the exchange per unit of both areas."""

    values: Floats  # by pair and then by connection; 0 where the view is blocked
    ceilings: Floats  # by pair: the most that a connection near these could give
    face: Flags  # by pair: whether any two points face each other


def _views(scene: RayScene, near: _Ends, far: _Ends) -> _Views:
    chords = far.points - near.points
    length = np.sqrt(np.maximum(dots(chords, chords), scene.eps**2))
    heights = np.array([dots(chords, near.normals), -dots(chords, far.normals)])  # of each end above the other
    heights[np.abs(heights) < _GRAZING * length + scene.eps] = 0
    # A sliver that lies between the points may rise this much higher.
    margins = 2 * np.ptp(heights, axis=2, keepdims=True) / np.sqrt(length.shape[1])
    spread = np.pi * (length * length) ** 2
    ceilings = (heights + margins).clip(0).prod(axis=0) / spread
    values = heights.clip(0).prod(axis=0) / spread

    facing = values > 0
    length = length[facing]
    ends, distances = scene.tracer.trace(near.points[facing], chords[facing] / length[:, None], near.flats[facing])
    slack = length * (_SAME_PLACE + 100 * scene.eps / heights[1, facing])  # a face that lies under others is sunk
    values[facing] *= (ends == CLEAR) | (distances > length - slack)
    return _Views(values, ceilings.max(axis=1), facing.any(axis=1))


def connect_pairs(
    scene: RayScene, rows: Ints, columns: Ints, owner: Ints, count: int, random: np.random.Generator, pool: WorkerPool
) -> Aimed:
    """Sample each of these pairs of sides by so many connections, which is a power of two.

    Sides of one ``owner``, such as the faces of a box, are blind to each other if no two of their points face.
    """
    shares = np.concatenate([shifted_net(count // REPLICATES, random) for _ in range(REPLICATES)])
    (sources, source), (targets, target) = (np.unique(sides, return_inverse=True) for sides in (rows, columns))
    on_sources = _Ends.on(scene, sources, shares[:, :2])
    on_targets = _Ends.on(scene, targets, shares[:, 2:])
    area = scene.by_side(scene.exposed)
    weight = area[rows] * area[columns] / count

    def job(entries: Ints) -> tuple[Floats, Hits]:
        near, far = on_sources.take(source[entries]), on_targets.take(target[entries])
        values, ceilings, face = _views(scene, near, far)
        may_see = face | (owner[rows[entries]] != owner[columns[entries]])
        pair, point = seen = np.nonzero(values)
        entry = entries[pair]
        hits = Hits(entry, point * REPLICATES // count, near.zones[seen], far.zones[seen], weight[entry] * values[seen])
        return weight[entries] * ceilings * may_see, hits

    step = max(_PER_JOB // count, 1)
    grains, hits = zip(*pool.map(job, np.split(np.arange(len(rows)), range(step, len(rows), step))), strict=True)
    return Aimed(rows, columns, np.concatenate(grains), Hits.join(list(hits)))


def _chances(shares: Floats, values: Floats) -> Floats:
    """Return the chance of each bin of one number, in proportion to what a trial found in it or beside it."""
    found = sum_by((shares * _BINS).astype(np.int64), values, _BINS)
    found = np.max([np.roll(found, shift) for shift in (-1, 0, 1)], axis=0)
    chances: Floats = found / max(found.sum(), 1e-300) + _SPARE / _BINS
    chances /= chances.sum()
    return chances


def connect_closely(
    scene: RayScene, row: int, column: int, count: int, random: np.random.Generator, pool: WorkerPool
) -> Aimed:
    """Sample one pair by many connections. They gather where a trial finds the larger side in view (Lepage's VEGAS)."""
    area = scene.by_side(scene.exposed)
    sides = np.array([[row], [column]] if area[row] <= area[column] else [[column], [row]])
    weight = area[row] * area[column] / count

    def ends(shares: Floats) -> tuple[_Ends, _Ends]:
        return _Ends.on(scene, sides[0], shares[:, :2]), _Ends.on(scene, sides[1], shares[:, 2:])

    shares = shifted_net(_TRIAL, random)
    trial = _views(scene, *ends(shares))
    chances = {axis: _chances(shares[:, axis], trial.values[0]) for axis in (2, 3)}

    def job(task: tuple[int, np.random.Generator]) -> Hits:
        shares = shifted_net(count // REPLICATES, task[1])
        weights = np.full(len(shares), weight)
        for axis, chance in chances.items():
            shares[:, axis] = np.interp(shares[:, axis], np.append(0, np.cumsum(chance)), np.linspace(0, 1, _BINS + 1))
            weights /= _BINS * chance[(shares[:, axis] * _BINS).astype(np.int64)]
        near, far = ends(shares)
        values = weights * _views(scene, near, far).values[0]
        entry = np.zeros(len(values), np.int64)
        return Hits(entry, entry + task[0], near.zones[0], far.zones[0], values).take(values > 0)

    hits = Hits.join(list(pool.map(job, list(enumerate(random.spawn(REPLICATES))))))
    return Aimed(sides[0], sides[1], np.maximum(weight * trial.ceilings, hits.value.max(initial=0)), hits)


def agreeing(aimed: Aimed, sampled: Sampled) -> Aimed:
    """Return the entries in which connections account for the hits so far."""
    entries = aimed.rows, aimed.columns
    grain = sampled.grain[entries]
    return aimed.take(explains((aimed.ceilings() + 4 * aimed.grain) / grain, sampled.totals[entries] / grain))


def scarce_pairs(scene: RayScene, sampled: Sampled, budget: float) -> tuple[Ints, Ints, int]:
    """Return the pairs of sides that got so few hits that connections may do better, and how many each can have.

    If the budget does not serve them all, pairs of small sides come first, since only they can both be hot enough
    and dim enough for a few rays to matter.
    """
    area = scene.by_side(scene.exposed)
    is_pair = np.triu((area > 0) & (area[:, None] > 0))
    for count in _COUNTS:
        is_scarce = is_pair & (sampled.totals[:, :-2] < count / 2 * sampled.grain[:, :-1])
        if count * np.count_nonzero(is_scarce) <= budget:
            break
    rows, columns = np.nonzero(is_scarce)
    first = np.argsort(np.maximum(area[rows], area[columns]), kind="stable")[: int(budget / count)]
    return rows[first], columns[first], count
