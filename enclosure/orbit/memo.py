"""What is kept between calls, because a study asks for the same loads again and again."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import Any, Protocol, TypeVar

from enclosure.viewfactors.reuse import cache

_SHARE = 0.25  # of the limit on cached view factors
_MOST, _SPARED = 256, 4  # entries; one model's fit among the spared, even with the cache off


class Sized(Protocol):
    @property
    def nbytes(self) -> int: ...


Kept = TypeVar("Kept", bound=Sized)
_entries: OrderedDict[Hashable, Any] = OrderedDict()
_lock = threading.Lock()


def remembered(key: Hashable, make: Callable[[], Kept]) -> Kept:
    with _lock:
        if key in _entries:
            _entries.move_to_end(key)
            found: Kept = _entries[key]
            return found
    made, limit = make(), _SHARE * cache.limit
    with _lock:
        _entries[key] = made
        total = sum(entry.nbytes for entry in _entries.values())
        while len(_entries) > _SPARED and (total > limit or len(_entries) > _MOST):
            total -= _entries.popitem(last=False)[1].nbytes
    return made


def forget() -> None:
    with _lock:
        _entries.clear()
