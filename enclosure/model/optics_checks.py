"""Checks of the optical keys that need the whole model: its bands, and what each part and back inherits."""

from collections.abc import Sequence

from enclosure.errors import KeyedError, listing, under, warn
from enclosure.model.layout import Side
from enclosure.model.surface import Surface


def check_optics(surfaces: Sequence[Surface], sides: Sequence[Side]) -> None:
    """Refuse optical keys that contradict each other, and warn of those that have no effect."""
    by_name = {surface.name: surface for surface in surfaces}
    for side in sides:
        if not side.obstruction:
            _check_side(by_name[side.owner], side)
    _warn_of_idle_keys(sides)


def _check_side(surface: Surface, side: Side) -> None:
    part = (side.front or side).name.removeprefix(surface.name).removeprefix(".")
    own = surface.parts.get(part)
    words = ["surfaces", surface.name, *(["parts", part] if own else []), *(["back"] if side.front else [])]
    with under(".".join(words)):
        side.optics.check()
        if side.front is not None:
            side.optics.check_against(side.front.optics)
        if not side.optics.is_window:
            return
        if side.blanket is not None:
            raise KeyedError("blanket", "covers a surface that has a transmissivity. Remove one of the two.")
        if (surface.back if own is None or own.back is None else own.back) is False:
            raise KeyedError(
                "back", "is false, but a surface that has a transmissivity radiates from both sides. Remove the key."
            )


def _warn_of_idle_keys(sides: Sequence[Side]) -> None:
    special = [side for side in sides if side.optics.is_specular or side.optics.is_window]
    if names := dict.fromkeys(repr(side.owner) for side in special if side.obstruction):
        warn(
            f"The specularity and transmissivity of {listing(names)} have no effect: an obstruction only blocks views. "
            "To make it a mirror or a window, remove `obstruction`."
        )
    black = [side for side in special if side.optics.stated_emissivity is None and side.optics.absorptivity is None]
    if names := dict.fromkeys(repr(side.owner) for side in black if side.optics.is_specular and not side.obstruction):
        warn(
            f"The specularity of {listing(names)} has no effect: without an emissivity a surface reflects nothing. "
            "Give it one, which is 0 for a perfect mirror."
        )
