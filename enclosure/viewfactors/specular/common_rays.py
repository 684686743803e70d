"""Tracing several variants of a model with the very same rays, so that their difference is free of noise."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_common: ContextVar[bool] = ContextVar("common", default=False)


@contextmanager
def common_rays() -> Iterator[None]:
    """Within the block, the number of rays through mirrors follows from the geometry and ``tol``, not the optics."""
    token = _common.set(True)
    try:
        yield
    finally:
        _common.reset(token)


def rays_are_common() -> bool:
    return _common.get()
