"""Which key of the model a side takes each of its values from."""

from collections.abc import Sequence
from typing import Any

from enclosure.model.layout import Side
from enclosure.model.model import Model
from enclosure.model.surface import Back, Part, Surface


def word(name: str) -> str:
    """Return a name as part of a dotted key."""
    plain = not {'"', "'"} & set(name) and all(piece and piece == piece.strip() for piece in name.split("."))
    return name if plain else '"' + name.replace("\\", "\\\\").replace('"', '\\"') + '"'


class Origins:
    def __init__(self, side: Side, surface: Surface) -> None:
        self._side = side
        self._fronts: list[tuple[str, Surface | Part]] = [(f"surfaces.{word(surface.name)}", surface)]
        if part := (side.front or side).name.removeprefix(surface.name)[1:]:
            self._fronts.insert(0, (f"{self._fronts[0][0]}.parts.{word(part)}", surface._part(part)))

    def front(self, key: str) -> tuple[str, Any]:
        """Return the dotted key that gives the front this value, and the value."""
        return _first(self._fronts, key, key)

    def finish(self, key: str) -> tuple[str, Any]:
        """Do the same for what a back does not take from its front."""
        return _first(self._backs(key) or self._fronts, key, key)

    def optics(self, key: str) -> str:
        """Return the key of the emissivity or absorptivity. One that comes from a coating can be set beside it."""
        return _first([*self._backs(key), *self._fronts], key, key, "coating")[0]

    def stated(self, key: str) -> str | None:
        """Return the key of a specularity or transmissivity, or None if the side has one only by default."""
        is_the_fronts = key.endswith("transmissivity")
        path, value = _first([*([] if is_the_fronts else self._backs(key)), *self._fronts], key, key, "coating")
        return None if value is None else path

    def condition(self, key: str) -> str | None:
        """Return the key of the ``temperature``, ``heat_flux`` or ``power`` of the side's body, if it can have one."""
        side = self._side
        if side.across is None:
            body = self._fronts[-1 if side.body.name == side.owner else 0][0]
            return f"{body}.power" if key == "power" else self.front(key)[0]
        path = self.finish(key)[0]
        is_inherited = path == f"{self._fronts[-1][0]}.back.{key}"
        is_left_out = key == "power" and is_inherited and side.body.name != f"{side.owner}.back"
        return None if is_left_out else path

    def _backs(self, key: str) -> list[tuple[str, Back]]:
        """Return the back that this key comes from, if the side is one."""
        if self._side.front is None:
            return []
        path, back = self.front("back")
        surface_path, surface = self._fronts[-1]
        may_inherit = isinstance(back, Back) and key in back._inherited_keys()
        if may_inherit and getattr(back, key) is None and isinstance(surface.back, Back):
            return [(f"{surface_path}.back", surface.back)]
        return [(path, back or Back())]  # a window has a back without stating one


def origins_of(model: Model, sides: Sequence[Side]) -> list[Origins]:
    surfaces = {surface.name: surface for surface in model.surfaces}
    return [Origins(side, surfaces[side.owner]) for side in sides]


def _first(records: list[Any], key: str, *stated: str) -> tuple[str, Any]:
    """Look in the first record that states any of these, or else in the last."""
    path, record = next((each for each in records if any(getattr(each[1], k) is not None for k in stated)), records[-1])
    return f"{path}.{key}", getattr(record, key)
