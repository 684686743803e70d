"""The package's error and warning, and helpers that word them."""

import difflib
import inspect
import os
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar


class ModelError(ValueError):
    """Bad input. The message says where, what and how to mend it."""


class EnclosureWarning(UserWarning):
    """Something about the model or the result that deserves a look."""


class KeyedError(ModelError):
    """An error about one key of a model, whose dotted path grows as the error travels outward."""

    def __init__(self, key: str, complaint: str) -> None:
        super().__init__(key, complaint)
        self.key, self.complaint = key, complaint

    def __str__(self) -> str:
        return f"{self.key} {self.complaint}".strip()


class UnknownNameError(ModelError, KeyError):
    """A look-up of a surface or node that does not exist."""

    def __str__(self) -> str:
        return str(self.args[0])


@contextmanager
def under(key: str) -> Iterator[None]:
    """Place any error of the block under ``key``."""
    try:
        yield
    except KeyedError as error:
        raise KeyedError(".".join(filter(None, (key, error.key))), error.complaint) from None
    except ModelError as error:
        raise KeyedError(key, f"cannot be used. {error}") from None


_gathered: ContextVar[list[str] | None] = ContextVar("gathered", default=None)


@contextmanager
def gathering_warnings() -> Iterator[list[str]]:
    """Collect the block's warnings instead. Unlike ``catch_warnings``, this is safe on threads."""
    token = _gathered.set(notes := list[str]())
    try:
        yield notes
    finally:
        _gathered.reset(token)


def warn(message: str) -> None:
    """Warn from the first caller outside this package."""
    if (notes := _gathered.get()) is not None:
        notes.append(message)
        return
    package = os.path.dirname(__file__) + os.sep
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, EnclosureWarning, stacklevel=level)


def listing(items: Iterable[str], most: int = 8) -> str:
    """``a, b, c and 4 more``."""
    items = list(items)
    return ", ".join(items[:most]) + (f" and {len(items) - most} more" if len(items) > most else "")


def suggestion(word: object, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known word, or else lists them."""
    by_lower = {name.lower(): name for name in known}
    nearest = difflib.get_close_matches(str(word).lower(), by_lower, n=1)
    if nearest:
        return f"Did you mean '{by_lower[nearest[0]]}'?"
    return f"Choose from: {listing(by_lower.values(), 20)}." if by_lower else "There are none."
