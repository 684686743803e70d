"""Finding the closed form for each pair of sides."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import combinations_with_replacement, product

import numpy as np

from enclosure.arrays import Flags, Floats, Ints, offsets
from enclosure.errors import ModelError
from enclosure.geometry.carriers import Carried
from enclosure.geometry.facets import Tiles, contact_distance
from enclosure.geometry.revolved import CurvedPatch
from enclosure.geometry.shapes import Box
from enclosure.model.layout import Side
from enclosure.parallel.pool import WorkerPool
from enclosure.viewfactors.analytic.forms import CORED_FORMS, FORMS, inside_one_sphere
from enclosure.viewfactors.analytic.polygons import polygon_block
from enclosure.viewfactors.analytic.sight import Face, Sight
from enclosure.viewfactors.exchange import Dense, exact

logger = logging.getLogger(__name__)

_MOST_MIXED = 100  # sides; with more, proving pairs clear takes longer than a numerical kernel that runs anyway
_OBSTRUCTED = "something may come between them"
_CLOSED = 1e-11  # a row that lacks less than this is closed, and what it lacks is rounding


@dataclass
class Blocks:
    """This holds the exchange, in m^2, between the zones of the pairs of sides that have a closed form."""

    starts: Ints  # of each side's zones
    exact: Flags  # (sides, sides); pairs that cannot see each other are exact without a block
    complete: bool  # whether no numerical kernel is needed
    blocks: dict[tuple[int, int], Floats] = field(default_factory=dict)
    covered: float = 0.0  # of the first zone, by ports
    onto_backs: list[tuple[int, int, Floats]] = field(default_factory=list)  # from a side's zones to a side's back

    def _zones_of(self, side: int) -> slice:
        return slice(self.starts[side], self.starts[side + 1])

    def overwrite(self, exchange: Dense) -> Dense:
        """Put the blocks in place of what a numerical kernel found."""
        # Two sides may have a clear view of each other inside a body, where neither radiates.
        hidden = np.add.reduceat(exchange.covered, self.starts[:-1]) > 0
        for pair in [pair for pair in self.blocks if hidden[list(pair)].all()]:
            del self.blocks[pair]
            self.exact[pair] = self.exact[pair[::-1]] = False
        self._fill(exchange.matrix, exchange.unit_area)
        return replace(exchange, reaching=exchange.matrix.sum(axis=1))

    def _fill(self, matrix: Floats, unit_area: float) -> None:
        for (first, second), block in self.blocks.items():
            rows = self._zones_of(first)
            columns = self._zones_of(second)
            matrix[rows, columns] = block / unit_area
            matrix[columns, rows] = block.T / unit_area

    def exchange(self, area: Floats) -> Dense:
        """Return the exchange of a model in which every pair is exact. The rest of each row is its view to space."""
        matrix = np.zeros((len(area), len(area)))
        self._fill(matrix, 1.0)
        covered = np.zeros(len(area))
        covered[0] = self.covered
        backs = np.zeros(len(area))
        struck = np.zeros(len(self.exact))
        for side, owner, values in self.onto_backs:
            backs[self._zones_of(side)] += values
            struck[owner] += values.sum()
        rest = area - matrix.sum(axis=1) - backs - covered
        space = np.where(rest > _CLOSED * area, rest, 0.0)
        return exact(matrix, np.stack([space, backs, covered]), area, struck, len(area))


def _carried(fronts: Sequence[Side]) -> list[Carried]:
    """Return each patch with the plane or curved surface that carries it, and with a common contact distance."""
    patches = [side.patch for side in fronts if isinstance(side.patch, Tiles | CurvedPatch)]
    extremes = [sign * Carried(patch, 0.0).farthest(sign * np.eye(3)) for patch in patches for sign in (-1, 1)]
    noise = max(patch.noise if isinstance(patch, Tiles) else 0.0 for patch in patches)
    eps = contact_distance(np.array(extremes), noise)
    return [Carried(patch, eps) for patch in patches]


def _boxes(fronts: Sequence[Side]) -> list[Ints]:
    """Return the indices of the six faces of each box that has no holes."""
    return [
        index + np.arange(6)
        for index, side in enumerate(fronts)
        if isinstance(side.shape, Box) and not side.shape.cut and side.part == 0
    ]


def _curved_form(sight: Sight, first: Face, second: Face) -> tuple[Floats, int | None] | None:
    """Return the block of the first form that fits either way round, and the core that it allows for."""
    for form, (one, other) in product((*CORED_FORMS, *FORMS), ((first, second), (second, first))):
        if (found := form(sight, one, other)) is not None:
            block, core = found if isinstance(found, tuple) else (found, None)
            return block if one == first else block.T, core
    return None


def _block(sight: Sight, first: Face, second: Face, pool: WorkerPool) -> Floats | str:
    """Return the block between two faces, or a text that says why there is none."""
    a, b = sight.patches[first[0]], sight.patches[second[0]]
    if not (sight.known[first[0]] and sight.known[second[0]]):
        return "one is made of facets that are not in one plane"
    if sight.covered[first[0]] or sight.covered[second[0]]:
        return "one may be partly covered"
    if a.patch.cuts or b.patch.cuts:
        if (block := inside_one_sphere(sight, first, second)) is None:  # the only form that holds for any outline
            return "one has been cut"
        return block if sight.clear(first, second) else _OBSTRUCTED
    if isinstance(a.patch, Tiles) and isinstance(b.patch, Tiles):
        if not sight.clear(first, second):
            return _OBSTRUCTED
        tiles = [patch.flipped() if back else patch for patch, back in ((a.patch, first[1]), (b.patch, second[1]))]
        return polygon_block(tiles[0], tiles[1], sight.eps, pool)
    if found := _curved_form(sight, first, second):
        block, core = found
        return block if sight.clear(first, second, core) else _OBSTRUCTED
    sectors = any(each.curved and len(each.curved.azimuths) > 2 for each in (a, b))
    return "no closed form fits these shapes and zones" + " (zones = [1, n] makes rings, not sectors)" * sectors


def _ported_sphere(sight: Sight) -> list[Floats] | None:
    """Return the exposed areas if the model is a hollow sphere of one zone with separate ports on it, or else None."""
    wall, *ports = sight.patches
    hollow = sight.faces_in & [each.ball is not None for each in sight.patches]
    if not (ports and wall.whole_sphere and len(wall.patch.areas) == 1 and hollow.all()):
        return None
    centres_and_radii = [np.append(*each.ball) for each in sight.patches if each.ball]
    on_one_sphere = np.ptp(centres_and_radii, axis=0).max() <= sight.eps
    if not on_one_sphere or Sight(ports, []).covered.any():
        return None
    areas = [each.patch.areas for each in ports]
    rest = wall.patch.areas - sum(each.sum() for each in areas)
    return [rest * (rest > _CLOSED * wall.patch.areas), *areas]


def _pairs(tried: Sequence[int], bare: Sequence[int]) -> Iterator[tuple[int, int, bool]]:
    """Yield each pair of sides, and then each side with each back that does not radiate. The flag marks a back."""
    yield from ((first, second, False) for first, second in combinations_with_replacement(tried, 2))
    yield from ((first, second, True) for first, second in product(tried, bare))


def find_blocks(
    sides: Sequence[Side], wanted: Flags, insist: bool, pool: WorkerPool, all_or_none: bool = False
) -> Blocks:
    """Find the closed forms among the ``wanted`` sides. With ``insist``, a pair that has none is an error.

    With ``all_or_none``, the search ends at the first such pair.
    """
    starts = offsets(np.array([len(side.patch.areas) for side in sides]))
    found = Blocks(starts, wanted[:, None] & wanted, bool(wanted.all()))
    if not wanted.any() or (all_or_none and not wanted.all()):
        return Blocks(starts, np.zeros_like(found.exact), False)
    fronts = [side for side in sides if side.front is None]
    place = {side: index for index, side in enumerate(fronts)}
    faces = [(place[side.front or side], side.front is not None) for side in sides]
    sight = Sight(_carried(fronts), _boxes(fronts))
    if len(fronts) == len(sides) and (exposed := _ported_sphere(sight)):
        whole = float(sides[0].patch.areas[0])
        pairs = combinations_with_replacement(range(len(sides)), 2)
        found.blocks = {(i, j): np.outer(exposed[i], exposed[j]) / whole for i, j in pairs}
        found.covered = whole - float(exposed[0][0])
        return found
    bare = [index for index, (patch, back) in enumerate(faces) if not back and (patch, True) not in faces]
    explained = False
    for first, second, onto_back in _pairs(np.flatnonzero(wanted).tolist(), bare):
        if onto_back and not found.complete:
            break  # a numerical kernel has to run anyway, and finds these too
        pool.report("Finding closed forms", 0.0 if onto_back else first / len(sides))
        target = (faces[second][0], True) if onto_back else faces[second]
        if sight.blind(faces[first], target) and not sight.covered[faces[first][0]]:
            continue
        block = _block(sight, faces[first], target, pool)
        if isinstance(block, str):
            names = f"'{sides[first].name}' and {'the back of ' * onto_back}'{sides[second].name}'"
            if insist:
                raise ModelError(f"There is no analytic view factor between {names}: {block}. Use method = 'auto'.")
            if not explained:  # one pair is enough to show why a numerical kernel runs
                logger.info("A numerical kernel is needed between %s: %s.", names, block)
                explained = True
            if all_or_none or wanted.sum() > _MOST_MIXED:
                return Blocks(starts, np.zeros_like(found.exact), False)
            found.complete = False
            if not onto_back:
                found.exact[first, second] = found.exact[second, first] = False
        elif onto_back:
            found.onto_backs.append((first, second, block.sum(axis=1)))
        else:
            found.blocks[first, second] = (block + block.T) / 2 if first == second else block
    return found
