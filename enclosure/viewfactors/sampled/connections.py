"""Small factors from connections: lines that join points of one side to points of the other."""

import numpy as np

from enclosure.arrays import Floats, Ints, dots
from enclosure.kernels.sampling.records import CLEAR
from enclosure.parallel.pool import WorkerPool
from enclosure.viewfactors.exchange import Sampled
from enclosure.viewfactors.sampled.aimed import REPLICATES, Aimed, Hits, explains, shifted_net
from enclosure.viewfactors.sampled.ray_scene import RayScene

_COUNTS = (4096, 1024, 256, 64, 32)  # of connections for a pair: the most that the budget allows all pairs
_PER_JOB = 1 << 15
_GRAZING = 1e-9  # a cosine that is put down to rounding
_SAME_PLACE = 1e-6  # of a connection's length


class _Ends:
    """This holds points on some sides, of shape (sides, count), for one end of each connection."""

    def __init__(self, scene: RayScene, sides: Ints, shares: Floats) -> None:
        """``shares`` has two numbers from 0 to 1 for each point, which are the same on every side."""
        running = np.append(0, np.cumsum(scene.exposed / np.maximum(scene.by_side(scene.exposed), 1e-300)[scene.side]))
        first, stop = scene.first_zone[sides, None], scene.first_zone[sides + 1, None]
        places = running[first] + shares[:, 0] * (running[stop] - running[first])
        self.zones = np.clip(np.searchsorted(running, places, side="right") - 1, first, stop - 1)
        numbers = np.full((*places.shape, 4), 0.5)  # these head along the normal
        numbers[..., 2] = (places - running[self.zones]) / np.diff(running)[self.zones]
        numbers[..., 3] = shares[:, 1]
        points, normals, flats = scene.rays(self.zones.ravel(), numbers.reshape(-1, 4))
        self.points = points.reshape(*places.shape, 3)
        self.normals = normals.reshape(*places.shape, 3)
        self.flats = flats.reshape(places.shape)


def connect_pairs(
    scene: RayScene, rows: Ints, columns: Ints, count: int, random: np.random.Generator, pool: WorkerPool
) -> Aimed:
    """Sample each of these pairs of sides by so many connections, which is a power of two."""
    shares = np.concatenate([shifted_net(count // REPLICATES, random) for _ in range(REPLICATES)])
    (sources, source), (targets, target) = (np.unique(sides, return_inverse=True) for sides in (rows, columns))
    near = _Ends(scene, sources, shares[:, :2])
    far = _Ends(scene, targets, shares[:, 2:])
    area = scene.by_side(scene.exposed)

    def job(entries: Ints) -> tuple[Floats, Hits]:
        one, other = source[entries], target[entries]
        chords = far.points[other] - near.points[one]
        length = np.sqrt(np.maximum(dots(chords, chords), scene.eps**2))
        leaving = dots(chords, near.normals[one]) / length
        arriving = -dots(chords, far.normals[other]) / length
        values = (area[rows[entries]] * area[columns[entries]])[:, None] * leaving * arriving / length**2
        values *= (np.minimum(leaving, arriving) > _GRAZING) / (np.pi * count)

        pair, point = facing = np.nonzero(values)
        start = one[pair], point
        ends, distances = scene.tracer.trace(
            near.points[start], chords[facing] / length[facing][:, None], near.flats[start]
        )
        # A point may be missed where facets stand for its shape. Whatever ends the ray there does not hide it.
        slack = _SAME_PLACE * length[facing] + 100 * scene.eps / arriving[facing]
        is_clear = (ends == CLEAR) | (distances > length[facing] - slack)
        hits = Hits(
            entries[pair], point * REPLICATES // count, near.zones[start], far.zones[other[pair], point], values[facing]
        )
        return values.max(axis=1), hits.take(is_clear)

    step = max(_PER_JOB // count, 1)
    grains, hits = zip(*pool.map(job, np.split(np.arange(len(rows)), range(step, len(rows), step))), strict=True)
    return Aimed(rows, columns, np.concatenate(grains), Hits.join(list(hits)))


def improving(aimed: Aimed, sampled: Sampled) -> Aimed:
    """Return the entries that connections know better than the samples so far."""
    entries = aimed.rows, aimed.columns
    grain = sampled.grain[entries]
    agrees = explains((aimed.ceilings() + 4 * aimed.grain) / grain, sampled.totals[entries] / grain)
    return aimed.take(agrees & (aimed.grain < grain))


def scarce_pairs(scene: RayScene, sampled: Sampled, budget: float) -> tuple[Ints, Ints, int]:
    """Return the pairs of sides that got so few hits that connections may do better, and how many each can have.

    If the budget does not serve them all, pairs of small sides come first, since only they can both be hot enough
    and dim enough for a few rays to matter.
    """
    area = scene.by_side(scene.exposed)
    grain = sampled.grain[:, :-1]
    is_open = np.triu((grain > 0) & (area > 0) & (area[:, None] > 0))
    for count in _COUNTS:
        is_scarce = is_open & (sampled.totals[:, :-2] < count / 2 * grain)
        if count * np.count_nonzero(is_scarce) <= budget:
            break
    rows, columns = np.nonzero(is_scarce)
    first = np.argsort(np.maximum(area[rows], area[columns]), kind="stable")[: int(budget / count)]
    return rows[first], columns[first], count
