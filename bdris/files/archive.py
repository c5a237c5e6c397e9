"""One view of .mat and .npz files: shapes first, and data only on request."""

import math
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from ..checks import MAX_ENTRIES, Array
from . import mat, npz
from .variable import NUMBERS, Variable

MAX_LISTED = 40  # variables in a message


def format_of(path: str | os.PathLike[str]) -> str:
    suffix = Path(path).suffix.lower()
    if suffix not in (".mat", ".npz"):
        raise ValueError(f"{path}: the name must end in .mat or .npz")
    return suffix


@dataclass(frozen=True)
class Archive:
    variables: dict[str, Variable]

    def shape(self, name: str, kind: str = NUMBERS) -> tuple[int, ...]:
        """The declared shape of a variable that is there, of this kind and within the limit on size."""
        if name not in self.variables:
            raise ValueError(f"there is no variable {name!r}")
        variable = self.variables[name]
        if variable.kind != kind:
            raise ValueError(f"{name} must be a plain array of {kind}, not {variable.kind}")
        if math.prod(variable.shape) > MAX_ENTRIES:
            raise ValueError(f"{name} is past the limit of {MAX_ENTRIES:,} entries")
        return variable.shape

    def read(self, name: str, kind: str = NUMBERS) -> Array:
        self.shape(name, kind)
        with _reporting_damage(f"cannot read {name}"):
            return self.variables[name].read()

    def __str__(self) -> str:
        listed = [f"{name} ({variable})" for name, variable in self.variables.items()]
        if len(listed) > MAX_LISTED:
            listed[MAX_LISTED:] = [f"and {len(listed) - MAX_LISTED} more"]
        return ", ".join(listed) or "no variables"


@contextmanager
def opened(path: str | os.PathLike[str]) -> Iterator[Archive]:
    """The file's variables. A ValueError in the block gains the file's name and a list of them."""
    reader = mat.variables if format_of(path) == ".mat" else npz.variables
    with Path(path).expanduser().open("rb") as stream:
        with _reporting_damage(f"cannot read {path}"):
            archive = Archive(reader(stream))
        try:
            yield archive
        except ValueError as error:
            raise ValueError(f"{path}: {error}.\nThe file holds {archive}.") from error.__cause__


@contextmanager
def _reporting_damage(context: str) -> Iterator[None]:
    try:
        yield
    except (ImportError, MemoryError):
        raise
    except Exception as error:  # zipfile, zlib, SciPy and HDF5 each have several types for a broken file
        raise ValueError(f"{context}, which is truncated, damaged or of another format: {error}") from error
