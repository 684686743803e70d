"""What the names in a table of properties stand for: surfaces, parts, backs, and groups that share a name."""

import re
from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

from enclosure.errors import suggestion, under
from enclosure.geometry.mesh import Mesh
from enclosure.model.namesakes import Piece, pieces_of
from enclosure.model.surface import Surface
from enclosure.model.tables import surface_from_table
from enclosure.spreadsheet import folded

Words = tuple[str, ...]


class Target(NamedTuple):
    surface: str
    inside: Words = ()  # the way to a part or a back

    @property
    def part(self) -> str | None:
        return self.inside[1] if self.inside[:1] == ("parts",) else None

    def back(self) -> "Target":
        return Target(self.surface, (*self.inside, "back"))


def _target_of(piece: Piece) -> Target:
    return Target(piece.surface, ("parts", piece.group.name) if piece.group.name else ())


class RowNames:
    """The names of a model's surfaces. Meshes are only read for their parts if a row needs them."""

    def __init__(self, entries: dict[str, Any]) -> None:
        self.entries = entries

    def _surface(self, name: str) -> Surface:
        if not isinstance(self.entries[name], Surface):
            with under(f"surfaces.{name}"):
                self.entries[name] = surface_from_table(name, self.entries[name])
        surface: Surface = self.entries[name]
        return surface

    @cached_property
    def _all(self) -> dict[str, Target]:
        targets = {}
        for name in self.entries:
            shape = self._surface(name).shape
            for part in shape._part_names() if shape else ():
                targets[f"{name}.{part}"] = Target(name, ("parts", part))
        targets |= {name: Target(name) for name in self.entries}
        for piece in pieces_of(self.entries):
            for name in piece.own_names:
                targets.setdefault(piece.full_name(name), _target_of(piece))
        return {f"{name}.back": target.back() for name, target in targets.items()} | targets

    def find(self, name: str) -> dict[str, Target]:
        """Return what a row's name or pattern matches, by name."""
        if name in self.entries or name in self._all:
            return {name: Target(name) if name in self.entries else self._all[name]}
        pattern = re.compile(re.escape(re.sub(r"\*+", "*", folded(name))).replace(r"\*", ".*").replace(r"\?", "."))
        found = {each: target for each, target in self._all.items() if pattern.fullmatch(folded(each))}
        outermost = min((len(target.inside) for target in found.values()), default=0)
        found = {each: target for each, target in found.items() if len(target.inside) == outermost}
        return found if len(set(found.values())) == 1 or {"*", "?"} & {*name} else {}

    def nearest(self, name: str) -> str:
        return suggestion(name, [each for each in self._all if name.endswith(".back") or not each.endswith(".back")])

    def covered(self, matches: Sequence[dict[str, Target]]) -> dict[tuple[int, str], list[Target]]:
        """Return the groups ``NAME#2`` that each row covers, by the row's index and the ``NAME`` that it matches.

        A group is not covered if a row singles it out: one that matches it, but does not match ``NAME``.
        """
        rows_of: dict[str, set[int]] = {}
        for index, found in enumerate(matches):
            for name in found:
                rows_of.setdefault(name, set()).add(index)
        covered: dict[tuple[int, str], list[Target]] = {}
        for piece in pieces_of(self.entries):
            for suffix, target in ("", _target_of(piece)), (".back", _target_of(piece).back()):
                nearer = {row for own in piece.own_names for row in rows_of.get(piece.full_name(own) + suffix, ())}
                for name in (piece.full_name(shared) + suffix for shared in piece.shared_names):
                    rows = rows_of.get(name, set())
                    for row in rows - nearer if nearer <= rows else ():
                        covered.setdefault((row, name), []).append(target)
                    nearer |= rows
        return covered

    def spellings(self, target: Target) -> list[Words]:
        """Return the dotted keys that lead to a target: a part with a second name has two."""
        keys = [("surfaces", target.surface, *target.inside)]
        if target.inside[:1] == ("parts",) and (alias := self._part_aliases.get((target.surface, target.inside[1]))):
            keys.append(("surfaces", target.surface, "parts", alias, *target.inside[2:]))
        return keys

    @cached_property
    def _part_aliases(self) -> dict[tuple[str, str], str]:
        return {(piece.surface, piece.group.name): piece.group.alias for piece in pieces_of(self.entries)}

    def area(self, target: Target) -> float:
        """Return the area of a group of a mesh."""
        entry = self.entries[target.surface]
        mesh = entry.shape if isinstance(entry, Surface) else entry["shape"]
        assert isinstance(mesh, Mesh)
        group = mesh._data.by_name[target.part] if target.part else mesh._data.groups[0]
        return float(group.tiles.areas.sum())
