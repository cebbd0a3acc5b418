"""Kernels are loops over arrays. They run as Python, or through numba when there is much to do.

numba takes a second to load, which a command on a small network should not pay. Its cache
follows a kernel's own file alone: after editing one that another file calls, clear `__pycache__`.
"""

from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar, cast

Kernel = TypeVar("Kernel", bound=Callable[..., Any])

_unregistered: list[Callable[..., Any]] = []


def kernel(function: Kernel) -> Kernel:
    _unregistered.append(function)
    return function


def as_python(function: Kernel) -> Kernel:
    return function


def _compile(function: Kernel) -> Kernel:
    import numba
    from numba.extending import register_jitable

    while _unregistered:
        register_jitable(_unregistered.pop())
    try:
        return cast(Kernel, numba.njit(cache=True)(function))
    except RuntimeError:  # No folder for the cache can be written.
        return cast(Kernel, numba.njit(function))


compiled = cast(Any, cache(_compile))
