"""Numbers for people, with no more digits than their errors support."""

import math

MOST_DIGITS = 6
_PLAIN_PLACES = range(-7, 7)  # powers of ten; beyond them a figure is written with an exponent


def _leading_place(value: float) -> int:
    """Return the power of ten of a number's first digit, once it is rounded to two."""
    return int(f"{value:.1e}".partition("e")[2])


def _to_place(value: float, place: int) -> str:
    """Write a number whose last digit stands for this power of ten."""
    rounded = round(value, -place)
    if place in _PLAIN_PLACES:
        return f"{rounded:z.{max(-place, 0)}f}"
    return f"{rounded:.{max(math.floor(math.log10(abs(rounded))) - place, 0)}e}" if rounded else "0"


def with_error(value: float, error: float, decimals: int | None = None) -> tuple[str, str]:
    """Write an error to two digits, and its value to the same place.

    However small the error is, the value has no more than ``decimals``, or without those six digits.
    """
    plain = f"{value:.{MOST_DIGITS}g}" if decimals is None else f"{value:z.{decimals}f}"
    if not 0 < error < math.inf:
        return plain, f"{error:g}"
    place = _leading_place(error) - 1
    if decimals is not None:
        place = max(place, -decimals)
    elif value:
        place = max(place, _leading_place(value) + 1 - MOST_DIGITS)
    if error < 10.0**place:
        return plain, f"<{_to_place(10.0**place, place)}"
    return _to_place(value, place), _to_place(error, place)


def to_digits(value: float, digits: int) -> str:
    """Write a number to so many significant digits, as 1200 and not as 1.2e+03."""
    rounded = float(f"{value:.{digits}g}")
    return f"{rounded:.{MOST_DIGITS}g}"
