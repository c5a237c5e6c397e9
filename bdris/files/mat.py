"""The variables of a MATLAB file: versions 5 to 7 through SciPy, and 7.3 through h5py.

pymatreader and mat73 squeeze out axes of length one, so that N×1×R reads as N×R and 1×N as N×1.
They also give no shape without reading the data, and nor does SciPy inside a struct or a cell. So the
declarations are read here, after MathWorks' "MAT-File Format", and SciPy reads one array at a time.
"""

import inspect
import io
import math
from collections.abc import Mapping
from functools import cache, partial
from typing import Any, BinaryIO, Literal, NamedTuple

import numpy as np
import scipy.io
import scipy.sparse

from ..checks import Array
from . import hdf5
from .inflate import Inflated
from .variable import (
    CELL,
    INTEGERS,
    KINDS,
    NUMBERS,
    STRUCT,
    STRUCT_ARRAY,
    TEXT,
    Variable,
    container,
    dense,
    require_few_members,
)

ByteOrder = Literal["little", "big"]

HEADER_BYTES = 128
DECLARATION_BYTES = 1 << 20  # ample for a variable's shape, its name, or the names of its fields
UNCOMPRESSED, COMPRESSED = 14, 15  # miMATRIX, miCOMPRESSED
PART_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}  # miINT8 to miUTF32, without the containers
CLASSES = dict(enumerate([CELL, STRUCT, "object", "char", "sparse", "double", "single", *INTEGERS], 1))
OPAQUE = 17  # the class of a string, a table and the like, which declare no shape
COMPLEX_FLAG = 0x800

# SciPy 1.18 warns unless it is told which sparse type to return, and before 1.15 it cannot be told.
_SPARSE_TYPE: dict[str, Any] = (
    {"spmatrix": False} if "spmatrix" in inspect.signature(scipy.io.loadmat).parameters else {}
)


def variables(stream: BinaryIO) -> dict[str, Variable]:
    header = stream.read(HEADER_BYTES)
    match header[-4:]:
        case b"\x00\x01IM":
            return _v5_variables(stream, header, "little")
        case b"\x01\x00MI":
            return _v5_variables(stream, header, "big")
        case b"\x00\x02IM" | b"\x02\x00MI":
            return hdf5.variables(stream)
    if header.startswith(hdf5.SIGNATURE):
        return hdf5.variables(stream)
    raise ValueError("it has no header of MAT version 5 to 7.3. In MATLAB or Octave, save with -v7")


class _Declaration(NamedTuple):
    """An array's opening parts. It lies from `start` to `end`, its name at `named`, its values at `body`."""

    name: str
    shape: tuple[int, ...]
    kind: str
    is_complex: bool
    start: int
    named: int
    body: int
    end: int


class _Arrays:
    """The arrays of one variable, in a stream that is not compressed, or no longer."""

    def __init__(self, stream: BinaryIO, header: bytes, order: ByteOrder) -> None:
        self.stream, self.header, self.order = stream, header, order
        self.counted = 0

    def _bytes(self, count: int) -> bytes:
        if len(data := self.stream.read(count)) != count:
            raise ValueError("it ends in the middle of a variable")
        return data

    def _tag(self) -> tuple[int, int, int]:
        """The next part's type, its length, and its length with padding."""
        inline_length, code = divmod(int.from_bytes(self._bytes(4), self.order), 1 << 16)
        if inline_length:
            return code, inline_length, 4
        length = int.from_bytes(self._bytes(4), self.order)
        return code, length, length + -length % 8

    def _part(self) -> bytes:
        code, length, padded = self._tag()
        if code not in PART_TYPES or padded > DECLARATION_BYTES:
            raise ValueError("a variable has a broken tag")
        return self._bytes(padded)[:length]

    def declared(self, position: int) -> _Declaration:
        self.stream.seek(position)
        code, length, _ = self._tag()
        if code != UNCOMPRESSED:
            raise ValueError("a variable has a broken tag")
        start, end = position + 8, position + 8 + length
        flags = int.from_bytes(self._part()[:4], self.order) if length else 0
        if not length or flags & 0xFF == OPAQUE:
            return _Declaration("", (0, 0), "object" if length else NUMBERS, False, start, end, end, end)
        lengths, named = self._part(), self.stream.tell()
        shape = tuple(int.from_bytes(lengths[at : at + 4], self.order) for at in range(0, len(lengths), 4))
        name, matlab_class = self._part().decode("latin-1"), CLASSES.get(flags & 0xFF, "object")
        kind = KINDS.get(matlab_class, matlab_class)
        if kind == STRUCT and math.prod(shape) != 1:
            kind = STRUCT_ARRAY
        is_complex = bool(flags & COMPLEX_FLAG)
        return _Declaration(name, shape, kind, is_complex, start, named, self.stream.tell(), end)

    def members(self, parent: _Declaration) -> Mapping[Any, Variable]:
        """Everything inside a cell or a struct, declared in one pass."""
        self.stream.seek(parent.body)
        fields = [] if parent.kind == CELL else self._field_names()
        count = math.prod(parent.shape)
        self.counted += count * max(len(fields), 1)
        require_few_members(self.counted)
        if parent.kind == CELL:
            return {place: self._member() for place in range(count)}
        structs = [{field: self._member() for field in fields} for _ in range(count)]
        if parent.kind == STRUCT:
            return structs[0]
        return {place: container(STRUCT, struct.copy) for place, struct in enumerate(structs)}

    def _field_names(self) -> list[str]:
        width, names = int.from_bytes(self._part(), self.order), self._part()
        starts = range(0, len(names), max(width, 1))
        return [names[at : at + width].partition(b"\0")[0].decode("latin-1") for at in starts]

    def _member(self) -> Variable:
        array = self.declared(self.stream.tell())
        if array.kind in (CELL, STRUCT, STRUCT_ARRAY):
            members = self.members(array)
            return container(array.kind, lambda: members, array.shape)
        if array.kind == TEXT:  # Octave overstates the length of a small matrix of characters
            padded = self._tag()[2]
            array = array._replace(end=self.stream.tell() + padded)
        self.stream.seek(array.end)
        return Variable(array.shape, array.kind, partial(self._read, array), is_complex=array.is_complex)

    def _read(self, array: _Declaration) -> Array:
        """SciPy is given the member as a file of its own, where it needs a name."""
        self.stream.seek(array.start)
        opening = self._bytes(array.body - array.start)[: array.named - array.start]
        name = (1 << 16 | 1).to_bytes(4, self.order) + b"x\0\0\0"
        parts = opening + name + self._bytes(array.end - array.body)
        _check_parts(io.BytesIO(parts), 0, len(parts), self.order)
        tag = UNCOMPRESSED.to_bytes(4, self.order) + len(parts).to_bytes(4, self.order)
        return _v5_read(io.BytesIO(self.header + tag + parts), "x")


def _v5_variables(stream: BinaryIO, header: bytes, order: ByteOrder) -> dict[str, Variable]:
    found = {}
    end, size = HEADER_BYTES, stream.seek(0, io.SEEK_END)
    while end < size:
        start = stream.seek(end)
        tag = stream.read(8)
        end = start + 8 + int.from_bytes(tag[4:], order)
        if end > size:
            raise ValueError("it ends in the middle of a variable")
        is_compressed = int.from_bytes(tag[:4], order) == COMPRESSED
        source = io.BufferedReader(Inflated(stream, start + 8, end)) if is_compressed else stream
        array = _Arrays(source, header, order).declared(0 if is_compressed else start)
        if not array.name or array.name.startswith("__"):
            continue
        if array.kind in (CELL, STRUCT, STRUCT_ARRAY):
            members = cache(partial(_v5_members, source, header, order, array))
            found[array.name] = container(array.kind, members, array.shape)
            continue
        if array.kind in (NUMBERS, TEXT) and not is_compressed:
            _check_parts(stream, start + 8, end, order)
        read = partial(_v5_read, stream, array.name)
        found[array.name] = Variable(array.shape, array.kind, read, is_complex=array.is_complex)
    return found


def _v5_members(
    source: BinaryIO, header: bytes, order: ByteOrder, array: _Declaration
) -> Mapping[Any, Variable]:
    members = _Arrays(source, header, order).members(array)
    source.read(8)  # zlib tests its checksum on reaching the end
    return members


def _check_parts(stream: BinaryIO, position: int, end: int, order: ByteOrder) -> None:
    """SciPy crashes the interpreter on a part of unknown type, and these variables have no checksum."""
    stream.seek(position + 8)
    flags = int.from_bytes(stream.read(4), order)
    is_sparse, is_complex = flags & 0xFF == 5, bool(flags & COMPLEX_FLAG)
    # Flags, shape, name and real values; two lists of indices if sparse; imaginary values if complex.
    for _ in range(4 + 2 * is_sparse + is_complex):
        stream.seek(position)
        inline_length, code = divmod(int.from_bytes(stream.read(4), order), 1 << 16)
        length = 0 if inline_length else int.from_bytes(stream.read(4), order)
        if code not in PART_TYPES or position + 8 + length > end:
            raise ValueError("a variable has a broken tag")
        position += 8 + length + -length % 8


def _v5_read(stream: Any, name: str) -> Array:
    value: Any = scipy.io.loadmat(stream, variable_names=[name], **_SPARSE_TYPE)[name]
    if isinstance(value, str):  # SciPy's way to report an unreadable variable
        raise ValueError(value)
    return dense(value) if scipy.sparse.issparse(value) else np.asarray(value)
