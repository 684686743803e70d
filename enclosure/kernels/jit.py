"""How kernels are compiled and cached."""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels never allocate, so Numba's runtime is left out, and with it all reference counting.
_OPTIONS = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


# Options that are left out would be inherited from whichever caller is compiled first.
_inner = partial(numba.njit, **_OPTIONS, no_cpython_wrapper=True, fastmath=False, forceinline=False)


@cache
def _digest(folder: Path) -> str:
    """Of the kernels that one in this folder can call: its neighbours, and those at the top."""
    paths = sorted({*folder.glob("*.py"), *Path(__file__).parent.glob("*.py")})
    return hashlib.sha256(b"".join(path.read_bytes() for path in paths)).hexdigest()[:12]


def kernel(function: Function) -> Function:
    """Compile a function that only other kernels call."""
    return cast(Function, _inner()(function))


def inlined(function: Function) -> Function:
    """As ``kernel``, for a function on a hot path that is cheaper than a call."""
    return cast(Function, _inner(forceinline=True)(function))


def merged(function: Function) -> Function:
    """As ``kernel``, for a function with one caller and many callees, which would otherwise be optimised twice."""
    return cast(Function, _inner(inline="always")(function))


def slicing(function: Function) -> Function:
    """As ``kernel``, for a function that returns a slice, which Numba allows only with its runtime."""
    return cast(Function, _inner(_nrt=True)(function))


def vectorised(function: Function) -> Function:
    """As ``kernel``, with the freedom to fuse and reorder arithmetic."""
    return cast(Function, _inner(fastmath={"contract", "reassoc", "nsz", "nnan"})(function))


def entry(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL and is cached on disk."""
    # Numba names cache files after the function, and would miss a change to a callee in another file.
    function.__qualname__ += f"_{_digest(Path(function.__code__.co_filename).parent)}"
    compiled = numba.njit(**_OPTIONS, nogil=True)(function)
    with suppress(RuntimeError):  # no folder is writable, so every process compiles
        compiled.enable_caching()
    return cast(Function, compiled)
