"""The specular view factors that travel with a set of geometric ones, in results and in saved files."""

from collections.abc import Collection
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from enclosure.model.mirrors import Mirrors

if TYPE_CHECKING:
    from enclosure.viewfactors.factors import ViewFactors


@dataclass
class SpecularSets:
    """This holds equivalent factors by the mirrors that they were traced for, in the order of the factors' surfaces."""

    loaded: dict[Mirrors, "ViewFactors"] = field(default_factory=dict)  # from a file, and kept whatever follows
    traced: dict[Mirrors, "ViewFactors"] = field(default_factory=dict)  # for the latest model
    seed: int = 0  # of the run that computed the geometric factors; sets from other seeds are not taken on

    @property
    def sets(self) -> dict[Mirrors, "ViewFactors"]:
        return self.loaded | self.traced

    def add(self, mirrors: Mirrors, factors: "ViewFactors", in_use: Collection[Mirrors]) -> None:
        """Take on a set, and drop those that were traced for other optics, so that a sweep does not pile them up."""
        self.traced = {key: each for key, each in self.traced.items() if key in in_use} | {mirrors: factors}
