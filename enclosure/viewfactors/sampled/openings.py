"""The exchange through the small openings of a cavity, from lines that are aimed past its rims.

A line through a narrow opening passes close to a rim. So lines are drawn at all distances from every rim, and traced
both ways. Those with one end in the cavity count, each by the inverse of its density from all rims together. Trial
rounds shift the chances to the rims and distances at which such lines are found.
"""

from typing import NamedTuple

import numpy as np

from enclosure.arrays import Flags, Floats, Ints, Records, dots, lengths, unit
from enclosure.kernels.sampling.openings import LINE, Aim, follow_rays, weigh_lines
from enclosure.kernels.sampling.records import CLEAR
from enclosure.kernels.sampling.specular import MOST_PENDING, RAY, ColumnOptics
from enclosure.parallel.pool import WorkerPool
from enclosure.viewfactors.sampled.aimed import REPLICATES, Aimed, Hits, shifted_net
from enclosure.viewfactors.sampled.ray_scene import RayScene

_LINES = 128  # through the openings of a cavity, over tol
_LINE_LIMITS = (1 << 14, 1 << 20)
_MANY_CAVITIES = 8  # more than these share their lines
_CLEARANCE = 32  # times the distance below which two things touch
_SEARCH = (1 << 12, 1 << 20)  # the fewest and the most lines that look for an opening
_SEARCH_PER_RIM = 64
_TRIALS = (1 << 12, 1 << 13)  # lines
_SPARE = 0.1  # of the chances, spread evenly in case the trials have missed something
_IDLE = 1e-7  # of the credit; a rim that earns less is dropped
_MOST_ARRIVALS = 100_000
_NO_HITS = Hits._make([*np.zeros((4, 0), np.int64), np.zeros(0)])


def lines_for(tol: float, cavities: int) -> float:
    """Return how many lines each of so many cavities gets."""
    return float(np.clip(_LINES / tol * min(_MANY_CAVITIES / max(cavities, 1), 1), *_LINE_LIMITS))


class Crossings(NamedTuple):
    """These lines lead out of the cavity: each heads away from the zone ``inner``, and ends on ``outer``."""

    lines: Records
    inner: Ints
    outer: Ints


def _past_edges(rims: Records, share: Floats, gap: Floats, heading: Floats) -> tuple[Floats, Floats]:
    """Return the point at which each line passes a straight rim, and the length of that rim across the line."""
    across = np.cross(rims["axis"], heading)
    points = rims["origin"] + (share * rims["length"])[:, None] * rims["axis"] + gap[:, None] * unit(across)
    return points, rims["length"] * lengths(across)


def _past_circles(rims: Records, share: Floats, gap: Floats, heading: Floats) -> tuple[Floats, Floats]:
    """Do as ``_past_edges`` does, in the plane of a circle. A line's sense says if it passes inside or outside."""
    axis = rims["axis"]
    cosine = dots(axis, heading)
    radius = rims["radius"] + np.copysign(gap, cosine)
    u = unit(np.cross(axis, np.eye(3)[np.abs(axis).argmin(axis=1)]))
    azimuth = 2 * np.pi * share[:, None]
    spokes = np.cos(azimuth) * u + np.sin(azimuth) * np.cross(axis, u)
    return rims["origin"] + radius[:, None] * spokes, 2 * np.pi * radius * np.abs(cosine)


def _drawn(aim: Aim, numbers: Floats) -> Records:
    """Return a line for each four numbers from 0 to 1, with its density from its own rim."""
    running = np.append(0, np.cumsum(aim.chances.T))
    cell = np.searchsorted(running, numbers[:, 0] * running[-1], side="right") - 1
    octave, index = np.divmod(cell, len(aim.rims))
    chance = aim.chances[index, octave]
    share = (numbers[:, 0] * running[-1] - running[cell]) / chance
    least_gap = aim.least_gap * 2.0**octave
    gap = least_gap * (1 + numbers[:, 1])

    height = 2 * numbers[:, 2] - 1
    turn = 2 * np.pi * numbers[:, 3]
    radius = np.sqrt(1 - height**2)
    lines = np.zeros(len(numbers), LINE)
    lines["heading"] = np.column_stack([radius * np.cos(turn), radius * np.sin(turn), height])
    width = np.empty(len(lines))
    is_round = aim.rims["radius"][index] > 0
    for past, mine in (_past_edges, ~is_round), (_past_circles, is_round):
        lines["point"][mine], width[mine] = past(aim.rims[index[mine]], share[mine], gap[mine], lines["heading"][mine])
    lines["density"] = chance / (4 * np.maximum(width, 1e-100) * least_gap)
    return lines[width > 0]


class Opening:
    """This samples all that leads out of the cavity that some ``sides`` form, directly or by way of mirrors."""

    def __init__(
        self, scene: RayScene, sides: Ints, rims: Records, optics: ColumnOptics | None = None, in_plane: bool = False
    ) -> None:
        self.in_plane = in_plane
        self.scene = scene
        self.sides = sides
        self.optics = optics
        self.is_inside = np.isin(scene.surface, sides)  # by column
        least_gap = 2 * _CLEARANCE * scene.eps
        octaves = max(int(-np.log2(least_gap)), 1)
        self.aim = Aim(rims, np.full((len(rims), octaves), 1 / max(len(rims) * octaves, 1)), least_gap)

    def find(self, random: np.random.Generator) -> bool:
        """Aim at the openings, and say whether there are any."""
        if not len(self.aim.rims):
            return False
        search = 1 << int(np.log2(np.clip(2 * _SEARCH_PER_RIM * len(self.aim.rims), *_SEARCH)))
        for count in search, *_TRIALS:
            credit = np.zeros_like(self.aim.chances)
            weigh_lines(self.aim, self._crossings(shifted_net(count, random)).lines, credit)
            if not credit.any():
                return count != search
            is_used = credit.sum(axis=1) > _IDLE * credit.sum()
            credit = credit[is_used]
            chances = (1 - _SPARE) * credit / credit.sum() + _SPARE / credit.size
            self.aim = self.aim._replace(rims=self.aim.rims[is_used], chances=chances)
        return True

    def _crossings(self, numbers: Floats) -> Crossings:
        tracer = self.scene.tracer
        clearance = _CLEARANCE * self.scene.eps
        if self.in_plane:
            numbers[:, 2] = 0.5
        lines = _drawn(self.aim, numbers)
        outer, lines["ahead"] = tracer.trace(lines["point"], lines["heading"])
        inner, lines["behind"] = tracer.trace(lines["point"], -lines["heading"])
        # A point in the plane of a circle may lie on a surface, where rounding decides what it sees.
        is_off_surfaces = np.minimum(lines["ahead"], lines["behind"]) > clearance
        crosses = is_off_surfaces & (self.is_inside[inner] != self.is_inside[outer])
        lines, inner, outer = lines[crosses], inner[crosses], outer[crosses]

        turned = self.is_inside[outer]
        lines["heading"][turned] *= -1
        lines["ahead"][turned], lines["behind"][turned] = lines["behind"][turned], lines["ahead"][turned]
        inner[turned], outer[turned] = outer[turned], inner[turned]

        # From within a body, rays pass the backs of its faces. So the line must be free from its inner end too.
        lines["ahead"] -= clearance
        lines["behind"] -= clearance
        end, distance = tracer.trace(lines["point"] - lines["behind"][:, None] * lines["heading"], lines["heading"])
        is_free = (end == outer) & (distance > lines["behind"])
        return Crossings(lines[is_free], inner[is_free], outer[is_free])

    def lines_out(self, numbers: Floats) -> Crossings:
        """Draw a line for each four numbers, and return those that lead out, with their density from all rims."""
        crossings = self._crossings(numbers)
        weigh_lines(self.aim, crossings.lines, np.zeros((0, 0)))
        return crossings

    def _followed(self, lines: Records, sense: int, within: Flags, random: np.random.Generator) -> tuple[Ints, Floats]:
        """Follow the lines through mirrors in one sense. Return a column for each, and the share that it stands for."""
        assert self.optics is not None
        tracer = self.scene.tracer
        rays = np.stack([lines["point"], sense * lines["heading"]], axis=1)
        keys = random.integers(1 << 62, size=len(lines))
        columns = np.empty(len(lines), np.int64)
        shares = np.empty(len(lines))
        pending = np.zeros(MOST_PENDING, RAY)
        follow_rays(
            tracer.blockers, tracer.path(), self.optics, pending, within, _MOST_ARRIVALS, rays, keys, columns, shares
        )
        return columns, shares

    def _replicate(self, count: int, random: np.random.Generator) -> tuple[Ints, Ints, Floats]:
        """Return the inner zone, the outer column and the value of each line that leads out, among so many."""
        lines, inner, outer = self.lines_out(shifted_net(count, random))
        values = 1 / (lines["density"] * count * REPLICATES)
        if self.optics is None:
            return inner, outer, values
        # A path counts where it first leaves the cavity, so its inner part must stay inside.
        inner, sent = self._followed(lines, -1, self.is_inside, random)
        outer, stopped = self._followed(lines, 1, np.ones_like(self.is_inside), random)
        return inner, outer, values * sent * stopped

    def sample(self, columns: Ints, lines: float, random: np.random.Generator, pool: WorkerPool) -> Aimed:
        """Return the entries from the cavity to these sides or space, from about so many lines."""
        scene = self.scene
        count = 1 << round(np.log2(lines))
        place = np.full(scene.sides + 2, -1)
        place[columns] = np.arange(len(columns))

        def job(task: tuple[int, np.random.Generator]) -> Hits:
            inner, outer, values = self._replicate(count // REPLICATES, task[1])
            column = place[scene.surface[outer]]
            counts = (column >= 0) & (values > 0)
            entry = np.searchsorted(self.sides, scene.surface[inner]) * len(columns) + column
            outer = np.where(outer == CLEAR, scene.zones, outer)
            return Hits(entry, np.full(len(entry), task[0]), inner, outer, values).take(counts)

        hits = _NO_HITS
        if self.find(random):
            hits = Hits.join(list(pool.map(job, list(enumerate(random.spawn(REPLICATES))))))
        grain = hits.value @ hits.value / max(hits.value.sum(), 1e-300)
        rows, columns = np.repeat(self.sides, len(columns)), np.tile(columns, len(self.sides))
        return Aimed(rows, columns, np.full(len(rows), grain), hits)
