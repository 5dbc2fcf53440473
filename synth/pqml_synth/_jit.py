"""Compilation of hot loops. pqml has its own copy, since neither package may import the other."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])


def jit(function: F) -> F:
    try:
        return cast(F, numba.njit(cache=True)(function))
    except RuntimeError:  # no writable cache folder
        return cast(F, numba.njit(function))
