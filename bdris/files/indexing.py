"""A link's steps, taken on a file's variables as MATLAB or NumPy would take them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ..checks import Array
from .archive import members_of
from .formula import Entry, Field, Index, Operation, Step, operation_of
from .variable import CELL, GROUP, STRUCT, STRUCT_ARRAY, Variable, dimensions

FIRST_OF_ONE = Index((0, 0), is_matlab=False)  # how a struct from scipy.io.loadmat is unwrapped
FIRST = Index((0,), is_matlab=False)


@dataclass
class Indexer:
    """Takes a link's steps for one realisation. `counts` gathers the length of each axis that r indexes."""

    realisation: int
    is_matlab: bool
    counts: set[int] = field(default_factory=set)

    def descend(self, name: str, variable: Variable, steps: Sequence[Step]) -> tuple[Variable, list[Step]]:
        """Through structs, cells and groups to an array, with the steps that are left for it."""
        left = list(steps)
        while left and variable.kind in (STRUCT, GROUP, CELL, STRUCT_ARRAY):
            step = left.pop(0)
            if isinstance(step, Index):
                variable = self._element(name, variable, step, left)
            elif isinstance(step, Field) and variable.kind in (STRUCT, GROUP):
                variable = _field(name, variable, step, left)
            elif isinstance(step, Field) and step.quoted and left and isinstance(left[0], Index):
                left.insert(1, step._replace(quoted=False))  # s['H'][0, r] is s[0, r].H
            elif operation_of(step) not in ("keep", "squeeze"):
                break
        return variable, left

    def _element(self, name: str, variable: Variable, index: Index, left: list[Step]) -> Variable:
        entries, shape = index.entries, variable.shape
        if not index.is_matlab and len(entries) == 1 and not (entries == ("r",) and shape[0] == 1):
            match left:  # c[0][r] is c[0, r]
                case [Index((int() | "r" as second,), False), *_]:
                    entries = (*entries, second)
                    del left[0]
        place, stride = 0, 1
        for entry, length in zip(entries, _folded(shape, len(entries)), strict=True):
            if entry == slice(None) and length == 1:
                continue
            if not isinstance(entry, int | str):
                raise ValueError(
                    f"an index of a {variable.kind} must be r or a number, as a formula cannot "
                    "join entries, such as one for each user"
                )
            place += stride * self._position(entry, length)
            stride *= length
        return variable if variable.kind in (STRUCT, GROUP) else members_of(name, variable)[place]

    def _position(self, entry: int | str, length: int) -> int:
        if isinstance(entry, str):
            self.counts.add(length)
            entry = self.realisation if length > 1 else 0
        if not -length <= entry < length:
            raise ValueError(f"an index is outside its axis, which has length {length}")
        return entry % length

    def matrix(self, array: Array, steps: Sequence[Step]) -> Array:
        """The realisation's matrix, vector or scalar."""
        conjugated = False  # left to the end, so that every step before it is only a view
        for step in steps:
            operation = operation_of(step)
            conjugated ^= operation in ("conjugate", "hermitian")
            axes = step.axes if isinstance(step, Operation) else ()
            if isinstance(step, Index):
                array = (self._matlab_index if step.is_matlab else self._numpy_index)(array, step.entries)
            elif operation is None:
                raise ValueError(f"it is an array of numbers, which has no field or method {step.name!r}")
            elif operation == "reverse":
                array = array.transpose(axes or None)
            elif operation in ("transpose", "hermitian"):
                array = self._without_spare_axes(array)
                array = array.mT if array.ndim > 1 else array
            elif operation == "squeeze":
                is_matlab = isinstance(step, Operation) and step.is_matlab
                array = _matlab_squeeze(array) if is_matlab else array.squeeze(axes or None)
        array = self._without_spare_axes(array)
        if array.ndim == 3:  # NumPy's @ takes a stack of matrices
            array = array[self._position("r", len(array))]
        return array.conj() if conjugated else array

    def _without_spare_axes(self, array: Array) -> Array:
        """At most a matrix, or NumPy's stack of them. Axes of length one go, unless one may be K or L."""
        may_stack = not self.is_matlab and not self.counts
        if array.ndim <= 2 or (array.ndim == 3 and may_stack):
            return array
        squeezed = array.squeeze()
        if squeezed.ndim <= 2 and (self.counts or (array.ndim > 3 and len(array) == 1)):
            return squeezed
        if squeezed.ndim == 3 and may_stack and len(array) > 1:
            return squeezed
        if math.prod(array.shape[2:]) == 1 and self.is_matlab:
            return array.reshape(array.shape[:2])
        raise ValueError(
            f"it is {dimensions(array.shape)}, not a matrix: index the realisations with r, "
            "and any other axis with a number"
        )

    def _matlab_index(self, array: Array, entries: tuple[Entry, ...]) -> Array:
        is_column = array.shape[1:] in ((), (1,)) or entries == (slice(None),)
        array = array.reshape(_folded(array.shape, len(entries)), order="F")
        array = array[tuple(map(self._matlab_slice, entries, array.shape))]
        if array.ndim == 1:  # one index gives a row, unless it is a colon or is into a column
            return array[:, None] if is_column else array[None]
        return _trimmed(array)

    def _matlab_slice(self, entry: Entry, length: int) -> slice:
        if entry == slice(None):
            return slice(None)
        if isinstance(entry, slice):
            first, last = (self._position(bound, length) for bound in (entry.start, entry.stop))
            stop = last + (1 if entry.step > 0 else -1)
            return slice(first, stop if stop >= 0 else None, entry.step)
        assert isinstance(entry, int | str)
        position = self._position(entry, length)
        return slice(position, position + 1)

    def _numpy_index(self, array: Array, entries: tuple[Entry, ...]) -> Array:
        spare = array.ndim - sum(entry not in (None, ...) for entry in entries)
        if spare < 0 or entries.count(...) > 1:
            raise ValueError(f"it has too many indices for an array of {dimensions(array.shape)}")
        key: list[Entry] = []
        axis = 0
        for entry in entries:
            key.append(self._position(entry, array.shape[axis]) if isinstance(entry, int | str) else entry)
            axis += spare if entry is ... else entry is not None
        return np.asarray(array[tuple(key)])  # type: ignore[arg-type, index, unused-ignore]


def _field(name: str, variable: Variable, step: Field, left: list[Step]) -> Variable:
    members = members_of(name, variable)
    if step.name not in members:
        first, _, rest = step.name.strip("/").partition("/")  # a path through HDF5 groups
        if first not in members:
            raise ValueError(f"there is no field {step.name!r}")
        left[:0] = [step._replace(name=rest)] if rest else []
        return members[first]
    if step.quoted and variable.kind == STRUCT:
        for unwrapping in ([FIRST_OF_ONE], [FIRST, FIRST]):
            if left[: len(unwrapping)] == unwrapping:
                del left[: len(unwrapping)]
                break
    return members[step.name]


def _folded(shape: tuple[int, ...], indices: int) -> tuple[int, ...]:
    """MATLAB's last index runs over all the axes that are left, and any axis past the end has length one."""
    shape = (*shape, *[1] * indices)
    return (*shape[: indices - 1], math.prod(shape[indices - 1 :]))


def _trimmed(array: Array) -> Array:
    while array.ndim > 2 and array.shape[-1] == 1:
        array = array[..., 0]
    return array


def _matlab_squeeze(array: Array) -> Array:
    """It leaves a matrix as it is, and makes a column of 1×1×N."""
    if (array := _trimmed(array)).ndim <= 2:
        return array
    array = array.squeeze()
    return array[:, None] if array.ndim == 1 else array
