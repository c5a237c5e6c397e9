"""The variables of a MATLAB file: versions 5 to 7 through scipy.io, and 7.3 through h5py.

pymatreader and mat73 drop axes of length one, so that N×1×R would read as N×R.
"""

import io
import math
import struct
import zlib
from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import Any, BinaryIO

import numpy as np
import scipy.io

from . import hdf5
from .variable import CELL, KINDS, NUMBERS, STRUCT, STRUCT_ARRAY, TEXT, Variable, dense

HEADER_BYTES = 128
OPENING_BYTES = 4096  # of a variable, which hold its name and its shape
BYTE_ORDERS = {b"\x00\x01IM": "<", b"\x01\x00MI": ">"}  # by the end of the header
VERSION_7_3 = (b"\x00\x02IM", b"\x02\x00MI")
COMPRESSED, OPAQUE_CLASS, COMPLEX_FLAG = 15, 17, 0x800  # from MathWorks' "MAT-File Format"


def variables(file: BinaryIO) -> dict[str, Variable]:
    """The variables by name. Of two with one name the later counts, as `save -append` intends."""
    header = file.read(HEADER_BYTES)
    if header.endswith(VERSION_7_3) or header.startswith(hdf5.SIGNATURE):
        return hdf5.variables(file)
    if not (order := BYTE_ORDERS.get(header[-4:])):
        raise ValueError("only MAT versions 5 to 7.3 are read, not version 4 or text: save with -v7")
    found: dict[str, Variable] = {}
    for start, opening, flags in _openings(file, order):
        if flags & 0xFF != OPAQUE_CLASS:  # that of strings and tables, on which `whosmat` fails
            stub: Any = io.BytesIO(header + opening)
            [(name, shape, matlab_class)] = scipy.io.whosmat(stub, chars_as_strings=False)
            load = partial(_load, file, name, start if name in found else None)
            found[name] = _declared(load, KINDS.get(matlab_class, matlab_class), shape, flags)
    return {name: variable for name, variable in found.items() if not name.startswith("__")}


def _openings(file: BinaryIO, order: str) -> Iterator[tuple[int, bytes, int]]:
    """Where each variable starts, its first bytes, and its flags: its class, and whether it is complex.

    `varmats_from_mat` would copy the whole file into memory, before any limit on size could refuse it.
    """
    start, size = HEADER_BYTES, file.seek(0, io.SEEK_END)
    while file.seek(start) < size:
        code, length = struct.unpack(order + "II", tag := file.read(8))
        if start + 8 + length > size:
            raise ValueError("it ends in the middle of a variable")
        body = file.read(min(length, OPENING_BYTES))
        plain = zlib.decompressobj().decompress(body, 20) if code == COMPRESSED else tag + body
        yield start, tag + body, struct.unpack_from(order + "I", plain, 16)[0]
        start += 8 + length


def _load(file: Any, name: str, appended_at: int | None) -> Variable:
    if appended_at:  # `loadmat` would stop at an earlier copy
        file.seek(0)
        whole = file.read()
        file = io.BytesIO(whole[:HEADER_BYTES] + whole[appended_at:])
    return _in_memory(scipy.io.loadmat(file, variable_names=[name], chars_as_strings=False)[name])


def _declared(load: Callable[[], Variable], kind: str, shape: tuple[int, ...], flags: int) -> Variable:
    """A variable that is loaded only on request."""
    if kind not in (CELL, STRUCT):
        return Variable(kind, shape, lambda: load().read(), is_complex=bool(flags & COMPLEX_FLAG))
    kind = STRUCT_ARRAY if kind == STRUCT and math.prod(shape) != 1 else kind
    return Variable(kind, shape, members=cache(lambda: load().members()))


def _in_memory(value: Any) -> Variable:
    """What `loadmat` has returned, or a member of it."""
    if hasattr(value, "indptr"):  # a sparse matrix
        parts = value.data, value.indices, value.indptr, value.shape
        return Variable(NUMBERS, value.shape, lambda: dense(*parts), is_complex=value.dtype.kind == "c")
    if type(value) is not np.ndarray:  # a function handle, a string, a table or another object
        return Variable("object")
    if value.dtype.kind in "biufcU":
        kind = TEXT if value.dtype.kind == "U" else NUMBERS
        return Variable(kind, value.shape, lambda: value, is_complex=value.dtype.kind == "c")
    entries = value.ravel(order="F")
    if not value.dtype.names:  # SciPy gives a struct with no fields as a cell that holds None
        return Variable(CELL, value.shape, members=cache(lambda: dict(enumerate(map(_in_memory, entries)))))
    if value.size == 1:
        return _struct(entries[0])
    return Variable(STRUCT_ARRAY, value.shape, members=cache(lambda: dict(enumerate(map(_struct, entries)))))


def _struct(record: Any) -> Variable:
    return Variable(STRUCT, members=cache(lambda: {n: _in_memory(record[n]) for n in record.dtype.names}))
