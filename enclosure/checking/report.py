"""What a check finds."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby
from typing import Any, Literal, NamedTuple, TypeAlias

from enclosure.arrays import Floats

Level: TypeAlias = Literal["error", "warning", "note"]
LEVELS: tuple[Level, ...] = ("error", "warning", "note")
_SHOWN = 8  # findings of one kind


class Finding(NamedTuple):
    """One fault of one surface."""

    level: Level
    kind: str
    surface: str
    place: tuple[float, ...] | None  #: m
    message: str
    advice: str
    facets: int | None = None  #: how many have the fault, where they can be counted
    share: float | None = None  #: of all that is emitted, for a leak or a back; of the surface's area, for an overlap


def point(place: Floats) -> tuple[float, ...]:
    return tuple(float(value) + 0.0 for value in place)


def plural(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def percent(share: float) -> str:
    return f"{100 * share:.3g} %"


@dataclass(frozen=True, repr=False)
class Check:
    """The ``findings`` of ``check``, gravest first, and the model's vital figures. Print it to read them."""

    findings: tuple[Finding, ...]
    surfaces: int
    facets: int  #: of meshes and flat shapes
    size: tuple[float, ...]  #: along each axis, in m
    area: float  #: m^2
    space: float  #: the share of all emission that escapes, if every surface emits alike
    inactive: float  #: the share that is covered, or lands on a back or an obstruction
    closed: bool  #: whether nothing was seen to escape

    @property
    def ok(self) -> bool:
        """Whether there is nothing graver than a note."""
        return all(finding.level == "note" for finding in self.findings)

    def _json(self) -> dict[str, Any]:
        return vars(self) | {"findings": [finding._asdict() for finding in self.findings], "ok": self.ok}

    def _at(self, place: tuple[float, ...] | None) -> str:
        if place is None:
            return ""
        shown = (value if abs(value) > 1e-9 * max(self.size) else 0.0 for value in place)
        return f" at ({', '.join(f'{value:.4g}' for value in shown)})"

    def _lines(self) -> Iterator[str]:
        size, unit = " x ".join(f"{value:.4g}" for value in self.size), "m^2" + "/m" * (len(self.size) == 2)
        facets = f", {plural(self.facets, 'facet')}" * bool(self.facets)
        yield f"{plural(self.surfaces, 'surface')}{facets}; size {size} m; area {self.area:.6g} {unit}."
        state = "Closed: nothing escapes" if self.closed else f"Open: {percent(self.space)} of what is emitted escapes"
        yield state + f", and {percent(self.inactive)} is inactive" * bool(self.inactive) + "."
        for (level, kind, advice), run in groupby(self.findings, lambda each: (each.level, each.kind, each.advice)):
            found = list(run)
            yield from ("", f"{level.capitalize()}: {kind}")
            yield from (f"  '{each.surface}'{self._at(each.place)}: {each.message}" for each in found[:_SHOWN])
            if len(found) > _SHOWN:
                yield f"  and {len(found) - _SHOWN} more."
            yield f"  To do: {advice}"
        counts = [plural(n, level) for level in LEVELS if (n := sum(each.level == level for each in self.findings))]
        yield from ("", f"{', '.join(counts)}. Places are in metres." if counts else "Nothing to mend.")

    def __repr__(self) -> str:
        return "\n".join(self._lines())
