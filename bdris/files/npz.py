"""The variables of a NumPy .npz file."""

import zipfile
from functools import partial
from typing import BinaryIO

import numpy as np
from numpy.lib import format as npy

from ..checks import Array
from .variable import NUMBERS, TEXT, Variable


def variables(stream: BinaryIO) -> dict[str, Variable]:
    archive = zipfile.ZipFile(stream)
    names = [name for name in archive.namelist() if name.endswith(".npy")]
    return {name.removesuffix(".npy"): _declared(archive, name) for name in names}


def _declared(archive: zipfile.ZipFile, name: str) -> Variable:
    with archive.open(name) as member:
        old = npy.read_magic(member) == (1, 0)
        shape, _, dtype = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(member)
    if dtype.kind in "biufc":
        kind = NUMBERS
    elif dtype.kind == "U":
        kind, shape = TEXT, (*shape, dtype.itemsize // 4)  # so that the limit on size counts characters
    else:
        kind = "pickled objects" if dtype.hasobject else dtype.name
    return Variable(shape, kind, partial(_read, archive, name))


def _read(archive: zipfile.ZipFile, name: str) -> Array:
    with archive.open(name) as member:
        return np.asarray(npy.read_array(member, allow_pickle=False))
