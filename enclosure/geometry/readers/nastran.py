"""NASTRAN shell elements. Each property is a group, named by the comments that pre-processors leave."""

import re
from collections import Counter
from pathlib import Path
from typing import NamedTuple

import numpy as np

from enclosure.arrays import Floats, Ints, lengths, offsets, unit
from enclosure.errors import ModelError, warn
from enclosure.geometry.polygons import Polygons
from enclosure.geometry.readers.nastran_cards import Card, Deck
from enclosure.geometry.readers.raw import RawMesh, check_count, grouped, report_skipped
from enclosure.geometry.rounding import rounding_noise

_CORNERS = {"CTRIA3": 3, "CTRIAR": 3, "CTRIA6": 3, "CQUAD4": 4, "CQUADR": 4, "CQUAD8": 4, "CQUAD": 4, "CSHEAR": 4}
_CURVED = ("CTRIA6", "CQUAD8", "CQUAD")
_SYSTEMS = {f"CORD{form}{kind}" for form in "12" for kind in "RCS"}
_PROPERTIES = ("PSHELL", "PCOMP", "PCOMPG", "PSHEAR")
_NAMED_BY_NUMBER = re.compile(
    r'\s*(?:Femap (?:with .*?)?Property +(\d+) *:(.*)|HMNAME +PROP +(\d+) *"([^"]*)'
    r"|ANSA_NAME_COMMENT;(\d+);P\w+;([^;]*))",
    re.IGNORECASE,
)
_NAMES_NEXT_CARD = re.compile(r"\s*(?:Elements and Element Properties for region|\* +(?:NX )?Property) *:(.*)")
_DEEPEST_SYSTEM = 100


class _Frame(NamedTuple):
    kind: str  # R, C or S
    origin: Floats
    axes: Floats

    def basic(self, local: Floats) -> Floats:
        """Points in the basic system, from their coordinates in this one. Angles are in degrees."""
        first, second, third = local.T
        if self.kind == "S":
            first, second, third = first * np.sin(np.radians(second)), third, first * np.cos(np.radians(second))
        if self.kind != "R":
            first, second = first * np.cos(np.radians(second)), first * np.sin(np.radians(second))
        points: Floats = self.origin + np.stack([first, second, third], axis=1) @ self.axes
        return points


class _Grids:
    """Grid points and the coordinate systems that they are given in, each of which may rest on the other."""

    def __init__(self) -> None:
        self.rows: dict[int, int] = {}
        self.places: list[tuple[Path, int]] = []
        self.typed: list[tuple[float, float, float]] = []
        self.system: list[int] = []  # -1 for the default
        self.default = 0
        self.systems: dict[int, tuple[Card, int]] = {}  # with the field at which each starts
        self.frames = {0: _Frame("R", np.zeros(3), np.eye(3))}

    def add_point(self, card: Card) -> None:
        system, typed = card.integer(1, -1), (card.real(2), card.real(3), card.real(4))
        row = self.rows.setdefault(card.integer(0), len(self.typed))
        if row == len(self.typed):
            self.places.append((card.path, card.line))
            self.typed.append(typed)
            self.system.append(system)
        elif (self.system[row], self.typed[row]) != (system, typed):
            path, line = self.places[row]
            raise card.error(f"{card.word(0)} is also defined, differently, on line {line} of {path}. Renumber one.")

    def add_system(self, card: Card) -> None:
        for start in (0, 4) if card.name[4] == "1" and card.word(4) else (0,):
            earlier, _ = self.systems.setdefault(card.integer(start), (card, start))
            if [*map(str.strip, earlier.fields)] != [*map(str.strip, card.fields)]:
                raise card.error(f"{card.word(start)} is also defined on line {earlier.line} of {earlier.path}.")

    def row(self, card: Card, field: int) -> int:
        if (row := self.rows.get(card.integer(field))) is None:
            raise card.error(f"uses GRID {card.word(field)}, which is not defined. Is an INCLUDE missing?")
        return row

    def _frame(self, number: int, user: Card, chain: tuple[int, ...] = ()) -> _Frame:
        if number in self.frames:
            return self.frames[number]
        if number not in self.systems:
            raise user.error(f"uses coordinate system {number}, which no CORD1 or CORD2 card defines.")
        card, start = self.systems[number]
        if number in chain or len(chain) > _DEEPEST_SYSTEM:
            raise card.error(f"{number} rests on itself, or on more than {_DEEPEST_SYSTEM} other systems.")
        if card.name[4] == "1":
            rows = [self.row(card, start + k) for k in (1, 2, 3)]
            given = [(self.default if self.system[row] < 0 else self.system[row], self.typed[row]) for row in rows]
        elif len(card.fields) < 11:
            raise card.error("needs a continuation line with its third point.")
        else:
            given = [(card.integer(1, 0), (card.real(k), card.real(k + 1), card.real(k + 2))) for k in (2, 5, 8)]
        a, b, c = (self._frame(system, card, (*chain, number)).basic(np.array([point]))[0] for system, point in given)
        z = unit(b - a)
        if not lengths(y := np.cross(z, c - a)) > 1e-12 * lengths(c - a):
            raise card.error("has its three points on one line, so they fix no axes.")
        self.frames[number] = _Frame(card.name[5], a, np.array([np.cross(unit(y), z), unit(y), z]))
        return self.frames[number]

    def points(self) -> tuple[Floats, Floats]:
        """In the basic system; and the lengths among the typed coordinates, whose digits show the rounding."""
        points, system = np.array(self.typed).reshape(-1, 3), np.array(self.system, np.int64)
        system[system < 0] = self.default
        order, typed = np.argsort(system, kind="stable"), points.copy()
        for rows in np.split(order, np.flatnonzero(np.diff(system[order])) + 1):
            frame = self._frame(int(system[rows[0]]), Card("GRID", [], *self.places[rows[0]]))
            points[rows] = frame.basic(points[rows])
            typed[rows] *= {"R": [1, 1, 1], "C": [1, 0, 1], "S": [1, 0, 0]}[frame.kind]
        return points, typed


def _names(comments: list[tuple[str, int]], properties: dict[int, int]) -> dict[int, str]:
    """``properties`` has the number of each by its place among the cards."""
    names = {}
    for comment, place in comments:
        if match := _NAMED_BY_NUMBER.match(comment):
            number, name = (word for word in match.groups() if word is not None)
            names[int(number[:18])] = name.strip()
        elif (match := _NAMES_NEXT_CARD.match(comment)) and place in properties:
            names[properties[place]] = match[1].strip()
    return names


def _is_worth_a_word(card: Card) -> bool:
    """An element, or a line without any number, which is seldom a card at all."""
    if card.name.startswith(("PARAM", "ECHO", "CORD")):
        return False
    return card.name.startswith("C") or not re.search(r"\d", "".join(card.fields))


def read_nastran(data: bytes, path: Path) -> RawMesh:
    deck, grids, skipped = Deck(data, path), _Grids(), Counter[str]()
    shells: list[Card] = []
    properties: dict[int, int] = {}
    for place, card in enumerate(deck.cards()):
        if card.name == "GRID":
            grids.add_point(card)
        elif card.name in _CORNERS:
            shells.append(card)
        elif card.name in _SYSTEMS:
            grids.add_system(card)
        elif card.name == "GRDSET":
            grids.default = card.integer(1, 0)
        elif card.name in _PROPERTIES:
            properties[place] = card.integer(0)
        elif card.name.startswith("="):
            raise card.error("repeats a card, which cannot be read. Write the cards out in full.")
        elif _is_worth_a_word(card):
            skipped[card.name] += 1
    if not shells:
        raise ModelError(f"{path}: holds no shell elements ({', '.join(_CORNERS)}). Mesh the surface with shells.")
    check_count(len(shells), path)
    counts = np.array([_CORNERS[card.name] for card in shells])
    rows = [grids.row(card, field) for card in shells for field in range(2, 2 + _CORNERS[card.name])]
    label: Ints = np.array([card.integer(1, 0) or card.integer(0) for card in shells])
    points, typed = grids.points()
    report_skipped(path, skipped)
    if curved := sum(card.name in _CURVED for card in shells):
        warn(f"{path}: {curved} elements of higher order were taken as flat between their corners.")
    known, facets = _names(deck.comments, properties), Polygons(points[rows], offsets(counts))
    names = {number: known.get(number) or f"property_{number}" for number in np.unique(label).tolist()}
    return grouped(path, facets, label, names, rounding_noise(facets, typed[rows]))
