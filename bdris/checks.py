"""Checks on what callers pass in, the limits on size, and the package's warning."""

import sys
import warnings
from collections.abc import Collection
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[Any]

MAX_DENSE = 8192  # side of the largest N×N array: 1 GiB when complex
MAX_ENTRIES = MAX_DENSE**2  # in a channel, or in the stem rows of a surface
MAX_TERMINALS = 256  # users, and antennas
UNQUOTE = "Leave out any quotes, and in YAML write 3.5e9 as 3.5e+9"


class DesignWarning(UserWarning):
    """A design falls short of what its method normally gives. The message names the cause."""


def warn(message: str) -> None:
    """Issue a DesignWarning, attributed to the line outside this package that led to it.

    Parameters
    ----------
    message : str
        What falls short, why, and what the user can do about it.
    """
    # Python shows a warning once for each line, so a line inside the package would hide its repeats.
    caller, level = sys._getframe(), 1
    while caller.f_back and caller.f_globals.get("__name__", "").partition(".")[0] == "bdris":
        caller, level = caller.f_back, level + 1
    warnings.warn(message, DesignWarning, stacklevel=level)


def whole_number(name: str, value: object, least: int = 1) -> int:
    if isinstance(value, bool) or not isinstance(value, int | np.integer):
        raise TypeError(f"{name} must be a whole number, not {value!r}")
    if value < least:
        raise ValueError(f"{name} must be at least {least}, not {value}")
    return int(value)


def finite_array(name: str, value: ArrayLike, *, real: bool = False) -> Array:
    """A copy in double precision, with every entry finite."""
    array = np.asarray(value)
    if array.dtype.kind == "U":
        raise TypeError(f"{name} must hold numbers, not the text {value!r:.60}. {UNQUOTE}")
    if array.dtype.kind not in ("biuf" if real else "biufc"):
        raise TypeError(f"{name} must hold {'real ' if real else ''}numbers, not {array.dtype.name} values")
    if array.size > MAX_ENTRIES:
        raise ValueError(f"{name} has shape {array.shape}, past the limit of {MAX_ENTRIES:,} entries")
    if not np.isfinite(array).all():
        index = tuple(np.argwhere(~np.isfinite(array))[0].tolist()) if array.ndim else ()
        cause = "NaN" if np.isnan(array[index]) else "infinity"
        raise ValueError(
            f"{name} must be finite, but holds {cause}" + (f" at index {index}" if index else "")
        )
    return np.array(array, dtype=float if real else complex, order="C")


def read_only(array: Array) -> Array:
    """The same array, which can no longer be written to. Cached values depend on it."""
    array.flags.writeable = False
    return array


def real_number(name: str, value: ArrayLike) -> float:
    array = finite_array(name, value, real=True)
    if array.ndim:
        raise ValueError(f"{name} must be one number, not an array of shape {array.shape}")
    return float(array)


def positive(name: str, value: ArrayLike) -> float:
    number = real_number(name, value)
    if number <= 0:
        raise ValueError(f"{name} must be positive, not {number:g}")
    return number


def per_user(name: str, value: ArrayLike, users: int) -> Array:
    """One real number for each user, from one for all or one for each."""
    array = finite_array(name, value, real=True)
    if array.shape not in ((), (users,)):
        raise ValueError(
            f"{name} needs one value, or one for each of the {users} users, not shape {array.shape}"
        )
    return np.full(users, array)


def one_of(name: str, value: str, choices: Collection[str]) -> None:
    if value not in choices:
        raise ValueError(f"unknown {name} {value!r}: choose from {', '.join(map(repr, choices))}")


def dense_fits(what: str, elements: int) -> None:
    if elements > MAX_DENSE:
        raise ValueError(
            f"{what} would be a dense {elements}×{elements} array, past the limit of N = {MAX_DENSE}. "
            "Surface.apply, Surface.vector and the design functions need no dense array"
        )
