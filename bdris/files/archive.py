"""One view of MATLAB, NumPy and HDF5 files: shapes first, and data only on request."""

import math
import os
import re
from collections import Counter, deque
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, BinaryIO

from ..checks import MAX_ENTRIES, Array
from . import hdf5, mat, npz
from .variable import (
    CELL,
    GROUP,
    NUMBERS,
    STRUCT,
    STRUCT_ARRAY,
    UnsuitableError,
    Variable,
    require_few_members,
)

PathLike = str | os.PathLike[str]

# Limits on the list of what a file holds. A formula reaches everything.
MAX_LISTED = 60  # arrays in a message
MAX_INSPECTED = 1000  # members of structs and groups
CHANNEL_SUFFIXES = (".h5", ".hdf5", ".hdf", ".npy", ".mat", ".npz")
NAME = re.compile(r"[^\W\d]\w*")


def checked_suffix(path: PathLike, known: Sequence[str]) -> str:
    suffix = Path(path).suffix.lower()
    if suffix not in known:
        raise ValueError(f"{path}: the name must end in {', '.join(known[:-1])} or {known[-1]}")
    return suffix


@dataclass(frozen=True)
class Archive:
    """The variables of a file, or of several, by name."""

    variables: dict[str, Variable]

    def find(self, name: str) -> Variable:
        if name not in self.variables:
            raise ValueError(f"there is no variable {name!r}")
        return self.variables[name]

    def shape(self, name: str, kind: str = NUMBERS) -> tuple[int, ...]:
        """The declared shape of a variable that is there, of this kind and within the limit on size."""
        return checked_shape(name, self.find(name), kind)

    def read(self, name: str, kind: str = NUMBERS) -> Array:
        return values_of(name, self.find(name), kind)

    def text_of(self, name: str) -> str:
        """A variable as a formula names it."""
        holder = "data"
        while holder in self.variables:
            holder += "_"
        return name if NAME.fullmatch(name) else holder + _member_text(name)

    @cached_property
    def contents(self) -> dict[str, Variable]:
        """The variables and the members of their structs and groups, as a formula names them."""
        found = {self.text_of(name): variable for name, variable in self.variables.items()}
        pooled = set(map(id, found.values()))  # these are members of their files too
        waiting, most = deque(found.items()), len(found) + MAX_INSPECTED
        while waiting and len(found) < most:
            text, variable = waiting.popleft()
            with suppress(ValueError):  # a broken struct matters only to a formula that uses it
                members = members_of(text, variable) if variable.kind in (STRUCT, GROUP) else {}
                inside = {text + _member_text(name): m for name, m in members.items() if id(m) not in pooled}
                found |= inside
                waiting += inside.items()
        return found

    def __str__(self) -> str:
        opened_up = {text: v for text, v in self.contents.items() if v.kind not in (STRUCT, GROUP)}
        entries = list((opened_up or self.contents).items())
        if len(entries) > MAX_LISTED:  # what may be a link comes first
            entries.sort(key=lambda entry: (not entry[1].is_complex, math.prod(entry[1].shape) <= 1))
        listed = [f"{text} ({variable})" for text, variable in entries]
        if len(listed) > MAX_LISTED:
            listed[MAX_LISTED:] = [f"and {len(listed) - MAX_LISTED} more"]
        return ", ".join(listed) or "no variables"


def _member_text(name: str) -> str:
    return f".{name}" if NAME.fullmatch(name) else f"[{name!r}]"


def checked_shape(name: str, variable: Variable, kind: str = NUMBERS) -> tuple[int, ...]:
    if variable.kind != kind:
        raise ValueError(f"{name} must be a plain array of {kind}, not {variable.kind}")
    if math.prod(variable.shape) > MAX_ENTRIES:
        raise ValueError(f"{name} is past the limit of {MAX_ENTRIES:,} entries")
    return variable.shape


def values_of(name: str, variable: Variable, kind: str = NUMBERS) -> Array:
    checked_shape(name, variable, kind)
    with _reporting_damage(f"cannot read {name}"):
        return variable.read()


def members_of(name: str, variable: Variable) -> Mapping[Any, Variable]:
    with _reporting_damage(f"cannot read {name}"):
        require_few_members(math.prod(variable.shape) if variable.kind in (CELL, STRUCT_ARRAY) else 1)
        return variable.members()


@contextmanager
def opened_together(paths: Sequence[PathLike]) -> Iterator[Archive]:
    """The files' variables. A ValueError in the block gains the files' names and a list of them."""
    with ExitStack() as streams:
        held = []
        for path in paths:
            suffix = checked_suffix(path, CHANNEL_SUFFIXES)
            stream = streams.enter_context(Path(path).expanduser().open("rb"))
            with _reporting_damage(f"cannot read {path}"):
                held.append(_variables(stream, Path(path).expanduser(), suffix))
        archive = Archive(held[0]) if len(held) == 1 else _merged(paths, held)
        try:
            yield archive
        except ValueError as error:
            cause, *advice = str(error).split("\n")
            listing = f"The {'file holds' if len(held) == 1 else 'files hold'} {archive}."
            lines = [f"{', '.join(map(str, paths))}: {cause}", listing, *advice]
            raise ValueError("\n".join(lines)) from error.__cause__


def _variables(stream: BinaryIO, path: Path, suffix: str) -> dict[str, Variable]:
    if suffix == ".npy":
        return {path.stem: npz.declared(lambda: path.open("rb"))}
    return {".mat": mat.variables, ".npz": npz.variables}.get(suffix, hdf5.variables)(stream)


def _merged(paths: Sequence[PathLike], held: list[dict[str, Variable]]) -> Archive:
    """The variables of all the files, and a group for each file, through which a shared name is reached."""
    uses = Counter(name for variables in held for name in variables)
    stems = [Path(path).stem for path in paths]
    labels = stems
    if len(set(stems)) < len(stems) or any(stem in uses or not NAME.fullmatch(stem) for stem in stems):
        labels = [f"file{number}" for number in range(1, len(stems) + 1)]
    files = dict(zip(labels, held, strict=True))
    pooled = {name: variable for variables in held for name, variable in variables.items()}
    for name in (name for name, count in uses.items() if count > 1):
        choices = " or ".join(label + _member_text(name) for label in labels if name in files[label])
        pooled[name] = Variable(f"a name that several files have: in a formula, write {choices}")
    return Archive({label: Variable(GROUP, members=files[label].copy) for label in labels} | pooled)


@contextmanager
def _reporting_damage(context: str) -> Iterator[None]:
    try:
        yield
    except (ImportError, MemoryError):
        raise
    except UnsuitableError as error:
        raise ValueError(f"{context}: {error}") from error
    except Exception as error:  # zipfile, zlib, SciPy and HDF5 each have several types for a broken file
        raise ValueError(
            f"{context}, which is truncated, damaged or of another format ({error}). Copy or save it again. "
            "A failed download may leave a web page, or a pointer of Git LFS, in place of the data"
        ) from error
