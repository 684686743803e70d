"""The sides of a model, matched to the rows of its view factors."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from enclosure.arrays import Flags, Floats, Ints, offsets, ranges, sum_by
from enclosure.errors import ModelError, listing
from enclosure.lookup import Directory
from enclosure.model.layout import Side
from enclosure.model.model import Model
from enclosure.viewfactors.exposure.recovery import with_hidden_area
from enclosure.viewfactors.factors import ViewFactors

_SAME_AREA = 0.01


@dataclass(frozen=True, eq=False)
class ZoneMap:
    """Which zones each side of a model has, and how much of their area counts."""

    factors: ViewFactors  # of the whole area, as users see them
    sides: list[Side]  # in the order of the factors
    directory: Directory
    voids: Flags | None = None  # further zones that are taken as buried

    @cached_property
    def starts(self) -> Ints:
        """The first zone of each side, followed by the number of zones."""
        return offsets(np.bincount(self.factors._side))

    @cached_property
    def place(self) -> dict[Side, int]:
        """The index of each side in ``sides``."""
        return {side: index for index, side in enumerate(self.sides)}

    @cached_property
    def front(self) -> Ints:
        """The zone in front of each zone of a back. Any other zone is its own front."""
        counts = np.diff(self.starts)
        front = np.array([self.place[side.front or side] for side in self.sides], np.int64)
        uneven = np.flatnonzero(counts != counts[front])
        if uneven.size:
            name = self.sides[uneven[0]].name
            raise ModelError(f"'{name}' needs as many rows in the view factors as its front has.")
        return ranges(self.starts[front], counts)

    @cached_property
    def opposite(self) -> Ints:
        """The zone on the other face of each zone's sheet. A zone that has no back is its own."""
        opposite = self.front.copy()
        backs = np.flatnonzero(self.front != np.arange(len(opposite)))
        opposite[self.front[backs]] = backs
        return opposite

    @cached_property
    def exposed(self) -> ViewFactors:
        """The factors of the exposed area alone, with which all radiation is reckoned."""
        factors = self.factors._exposed or self.factors
        return factors if self.voids is None else replace(factors, inactive=np.where(self.voids, 1.0, factors.inactive))

    @cached_property
    def open_area(self) -> Floats:
        """The area of each zone that is not hidden (m^2)."""
        return self.exposed.area * ~self.exposed.buried

    @cached_property
    def body_area(self) -> Floats:
        """The area of the matter behind each zone that counts (m^2). Hidden area counts only if it conducts."""
        either_side = np.zeros(len(self.front))
        np.maximum.at(either_side, self.front, self.open_area)
        conducts = self._by_zone([(side.front or side).sheet > 0 for side in self.sides])
        return np.where(conducts, self.factors.area, either_side[self.front])

    @cached_property
    def temperature_weight(self) -> Floats:
        """The weight of each zone in the mean temperature of a surface."""
        bare_sheet = self._by_zone([side.sheet > 0 and side.blanket is None for side in self.sides])
        return np.where(bare_sheet, self.factors.area, self.flux_weight)

    @cached_property
    def flux_weight(self) -> Floats:
        """The weight of each zone in a mean flux. A hidden zone counts only where all are hidden."""
        return np.where(self.open_area > 0, self.open_area, 1e-30 * self.factors.area)

    def shares(self, zones: Ints) -> Floats:
        """Return the shares in which a load or a conductance is divided among these zones."""
        area = self.body_area[zones] if self.body_area[zones].any() else self.factors.area[zones]
        shares: Floats = area / area.sum()
        return shares

    def _by_zone(self, by_side: list[bool]) -> Flags:
        return np.array(by_side, bool)[self.factors._side]

    def of(self, *sides: Side) -> Ints:
        """Return the zones of these sides."""
        index = np.array([self.place[side] for side in sides], np.int64)
        return ranges(self.starts[index], self.starts[index + 1] - self.starts[index])

    def called(self, name: str) -> list[Side]:
        """Return the sides that the name of a surface or of a part stands for."""
        return [self.sides[index] for index in self.directory.members(name)]


def _check_geometry(model: Model, factors: ViewFactors, sides: dict[str, Side]) -> None:
    """Refuse view factors of other surfaces or shapes. Those that have no fingerprint are judged by their areas."""
    names = factors._directory.names
    remedy = "Compute them again with view_factors(model)."
    strangers = sorted(sides.keys() ^ set(names))
    if strangers:
        raise ModelError(
            f"The view factors belong to another model: only one has {listing(map(repr, strangers))}. {remedy}"
        )
    if factors._fingerprint is None:
        for name, area in zip(names, sum_by(factors._side, factors.area, 0), strict=True):
            if sides[name].shape is None:
                continue
            true = sides[name].patch.areas.sum()
            if abs(true - area) > _SAME_AREA * true:
                raise ModelError(
                    f"The view factors belong to another geometry: they give '{name}' an area of {area:.6g} m^2, "
                    f"but its shape has {true:.6g} m^2."
                )
    elif all(side.shape is not None for side in model._sides) and factors._fingerprint != model._fingerprint:
        raise ModelError(
            f"The view factors belong to another geometry: the shapes, their zones or their order differ. {remedy}"
        )


def map_zones(model: Model, factors: ViewFactors) -> ZoneMap:
    """Match the sides of a model to its view factors, and refuse factors that belong to another model."""
    sides = {side.name: side for side in model._sides}
    _check_geometry(model, factors, sides)
    names = factors._directory.names
    place = {name: index for index, name in enumerate(names)}
    groups = {name: [place[model._sides[index].name] for index in members] for name, members in model._groups.items()}
    return ZoneMap(with_hidden_area(factors, model), [sides[name] for name in names], Directory(names, groups))
