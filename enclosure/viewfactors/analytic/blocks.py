"""Finding the closed form for each pair of sides."""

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
from enclosure.viewfactors.analytic.forms import FORMS, around_a_core
from enclosure.viewfactors.analytic.polygons import polygon_block
from enclosure.viewfactors.analytic.sight import Face, Sight
from enclosure.viewfactors.crew import Crew
from enclosure.viewfactors.exchange import Dense, exact

_MOST_MIXED = 100  # sides; with more, proving pairs clear takes longer than a numerical kernel that runs anyway
_CLOSED = 1e-11  # a row that lacks less than this is closed, and what it lacks is rounding


@dataclass
class Blocks:
    """The exchange, in m^2, between the zones of those pairs of sides that have a closed form."""

    starts: Ints  # of each side's zones
    exact: Flags  # (sides, sides); pairs that cannot see each other are exact without a block
    complete: bool  # whether no numerical kernel is needed
    blocks: dict[tuple[int, int], Floats] = field(default_factory=dict)
    onto_backs: list[tuple[int, int, Floats]] = field(default_factory=list)

    def overwrite(self, exchange: Dense) -> Dense:
        """Put the blocks in place of what a numerical kernel found."""
        self._fill(exchange.matrix, exchange.unit_area)
        return replace(exchange, reaching=exchange.matrix.sum(axis=1))

    def _fill(self, matrix: Floats, unit_area: float) -> None:
        for (first, second), block in self.blocks.items():
            rows, columns = (slice(*self.starts[side : side + 2]) for side in (first, second))
            matrix[rows, columns] = block / unit_area
            matrix[columns, rows] = block.T / unit_area

    def exchange(self, area: Floats) -> Dense:
        """For a model in which every pair is exact. Then so is the rest of each row, which is its view to space."""
        matrix, none = np.zeros((len(area), len(area))), np.zeros(len(area))
        self._fill(matrix, 1.0)
        backs, struck = none.copy(), np.zeros(len(self.exact))
        for side, owner, values in self.onto_backs:
            backs[slice(*self.starts[side : side + 2])] += values
            struck[owner] += values.sum()
        rest = area - matrix.sum(axis=1) - backs
        return exact(
            matrix, np.stack([np.where(rest > _CLOSED * area, rest, 0.0), backs, none]), area, struck, len(area)
        )


def _carried(fronts: Sequence[Side]) -> list[Carried]:
    patches = [side.patch for side in fronts if isinstance(side.patch, Tiles | CurvedPatch)]
    extremes = [sign * Carried(patch, 0.0).farthest(sign * np.eye(3)) for patch in patches for sign in (-1, 1)]
    noise = max(patch.noise if isinstance(patch, Tiles) else 0.0 for patch in patches)
    return [Carried(patch, contact_distance(np.array(extremes), noise)) for patch in patches]


def _boxes(fronts: Sequence[Side]) -> list[Ints]:
    return [index + np.arange(6) for index, side in enumerate(fronts) if isinstance(side.shape, Box) and side.part == 0]


def _block(sight: Sight, first: Face, second: Face, crew: Crew) -> Floats | str:
    """The block, or why there is none."""
    a, b = sight.patches[first[0]], sight.patches[second[0]]
    if not (sight.known[first[0]] and sight.known[second[0]]):
        return "one is made of facets that are not in one plane"
    if sight.covered[first[0]] or sight.covered[second[0]]:
        return "one may be partly covered"
    if cored := around_a_core(sight, first, second):
        return cored[0] if sight.clear(first, second, cored[1]) else "something may come between them"
    if isinstance(a.patch, Tiles) and isinstance(b.patch, Tiles) and a.plane and b.plane:
        if not sight.clear(first, second):
            return "something may come between them"
        tiles = [patch.flipped() if back else patch for patch, back in ((a.patch, first[1]), (b.patch, second[1]))]
        return polygon_block(tiles[0], tiles[1], sight.eps, crew)
    for form in FORMS:
        block = form(sight, first, second)
        if block is None and (block := form(sight, second, first)) is not None:
            block = block.T
        if block is not None:
            return block if sight.clear(first, second) else "something may come between them"
    return "no closed form fits these shapes and zones"


def _pairs(tried: Sequence[int], bare: Sequence[int]) -> Iterator[tuple[int, int, bool]]:
    """Each pair of sides, and then each side with each back that does not radiate."""
    yield from ((first, second, False) for first, second in combinations_with_replacement(tried, 2))
    yield from ((first, second, True) for first, second in product(tried, bare))


def find_blocks(sides: Sequence[Side], wanted: Flags, insist: bool, crew: Crew) -> Blocks:
    """Among the ``wanted`` sides. With ``insist``, a pair that has no closed form is an error."""
    starts = offsets(np.array([len(side.patch.areas) for side in sides]))
    found = Blocks(starts, wanted[:, None] & wanted, bool(wanted.all()))
    if not wanted.any():
        return found
    fronts = [side for side in sides if side.front is None]
    place = {side: index for index, side in enumerate(fronts)}
    faces = [(place[side.front or side], side.front is not None) for side in sides]
    sight = Sight(_carried(fronts), _boxes(fronts))
    bare = [index for index, (patch, back) in enumerate(faces) if not back and (patch, True) not in faces]
    for first, second, onto_back in _pairs(np.flatnonzero(wanted).tolist(), bare):
        if onto_back and not found.complete:
            break  # a numerical kernel has to run anyway, and finds these too
        crew.report("Finding closed forms", 0.0 if onto_back else first / len(sides))
        target = (faces[second][0], True) if onto_back else faces[second]
        if sight.blind(faces[first], target) and not sight.covered[faces[first][0]]:
            continue
        block = _block(sight, faces[first], target, crew)
        if isinstance(block, str):
            names = f"'{sides[first].name}' and {'the back of ' * onto_back}'{sides[second].name}'"
            if insist:
                raise ModelError(f"There is no analytic view factor between {names}: {block}. Use method = 'auto'.")
            if wanted.sum() > _MOST_MIXED:
                return Blocks(starts, np.zeros_like(found.exact), False)
            found.complete = False
            found.exact[first, second] = found.exact[second, first] = found.exact[first, second] and onto_back
        elif onto_back:
            found.onto_backs.append((first, second, block.sum(axis=1)))
        else:
            found.blocks[first, second] = (block + block.T) / 2 if first == second else block
    return found
