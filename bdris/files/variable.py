"""What a file says of a variable before its data is read."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from ..checks import Array

NUMBERS = "numbers"
TEXT = "text"
UNREADABLE = "data that is damaged or of an unknown type"
STRUCT, GROUP = "struct", "group"  # their members have names
CELL, STRUCT_ARRAY = "cell", "struct array"  # theirs are numbered from 0, column by column

MAX_MEMBERS = 1_000_000  # cells and fields in one variable

INTEGERS = [f"{sign}int{bits}" for bits in (8, 16, 32, 64) for sign in ("", "u")]
KINDS = {"char": TEXT} | dict.fromkeys(["double", "single", "logical", "sparse", *INTEGERS], NUMBERS)


class UnsuitableError(ValueError):
    """A reader's reason to refuse a file that is not damaged."""


class Variable(NamedTuple):
    """`kind` is one of the above, or the file's own word for anything else, such as "function"."""

    kind: str
    shape: tuple[int, ...] = (1, 1)
    read: Callable[[], Array] = lambda: np.empty(0)
    members: Callable[[], Mapping[Any, "Variable"]] = dict
    is_complex: bool = False

    def __str__(self) -> str:
        if self.kind in (CELL, STRUCT_ARRAY):
            return f"{dimensions(self.shape)} {self.kind}"
        return dimensions(self.shape) if self.kind == NUMBERS else self.kind


def dimensions(shape: tuple[int, ...]) -> str:
    return "×".join(map(str, shape)) or "scalar"


def require_few_members(count: int) -> None:
    if count > MAX_MEMBERS:
        raise UnsuitableError(
            f"it is past the limit of {MAX_MEMBERS:,} cells and fields. Save the links alone"
        )


def dense(values: Array, rows: Array, column_starts: Array, shape: tuple[int, ...]) -> Array:
    """A matrix that is stored as compressed sparse columns."""
    starts = column_starts.astype(np.int64)
    count, height, width = starts[-1], *shape
    sparse = scipy.sparse.csc_array((values[:count] + 0.0, rows[:count], starts), shape=(height, width))
    # toarray trusts the indices, and check_format passes over the starts of a matrix with no entries.
    sparse.check_format()
    if (np.diff(starts) < 0).any():
        raise ValueError("the columns of a sparse matrix are out of order")
    return np.asarray(sparse.toarray())
