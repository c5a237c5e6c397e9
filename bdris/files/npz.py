"""The variables of NumPy's files: .npz, and .npy with its one array."""

import zipfile
from collections.abc import Callable
from functools import partial
from typing import IO, BinaryIO

import numpy as np
from numpy.lib import format as npy

from ..checks import Array
from .variable import NUMBERS, TEXT, UNREADABLE, Variable

Opener = Callable[[], IO[bytes]]


def variables(stream: BinaryIO) -> dict[str, Variable]:
    """The arrays of a .npz file, by name."""
    archive = zipfile.ZipFile(stream)
    names = [name for name in archive.namelist() if name.endswith(".npy")]
    return {name.removesuffix(".npy"): declared(partial(archive.open, name)) for name in names}


def declared(opener: Opener) -> Variable:
    """The array in the .npy stream that `opener` opens."""
    try:
        with opener() as member:
            old = npy.read_magic(member) == (1, 0)
            shape, _, dtype = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(member)
    except ValueError:  # this matters only to a formula that uses the array
        return Variable(UNREADABLE)
    if dtype.kind in "biufc":
        kind = NUMBERS
    elif dtype.kind == "U":
        kind, shape = TEXT, (*shape, dtype.itemsize // 4)  # so that the limit on size counts characters
    else:
        kind = "pickled objects" if dtype.hasobject else dtype.name
    return Variable(kind, shape, partial(_read, opener), is_complex=dtype.kind == "c")


def _read(opener: Opener) -> Array:
    with opener() as member:
        return np.asarray(npy.read_array(member, allow_pickle=False))
