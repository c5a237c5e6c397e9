"""The variables of a MATLAB file: versions 5 to 7 after MathWorks' "MAT-File Format", and 7.3 through h5py.

SciPy's reader crashes the interpreter on some damaged files, and gives no shape inside a struct or a cell
without reading all of its data. pymatreader and mat73 drop axes of length one, so that N×1×R reads as N×R.

A variable is a sequence of parts: its flags, its shape, its name, and then its values or its members.
Each part opens with a tag, which states its type and its length.
"""

import io
import math
import re
from collections.abc import Callable, Mapping
from functools import cache, partial
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from ..checks import MAX_ENTRIES, Array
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
    UnsuitableError,
    Variable,
    dense,
    joined,
    require_few_members,
)

HEADER_BYTES = 128
BYTE_ORDERS = {b"\x00\x01IM": "<", b"\x01\x00MI": ">"}  # by the end of the header
VERSION_7_3 = (b"\x00\x02IM", b"\x02\x00MI")
# Version 4 starts with a variable: its type, rows, columns, a flag, the name's length, and the name.
VERSION_4 = re.compile(rb"([\0-4]\0\0\0|\0\0[\3\4].).{8}[\0\1]{4}.{4}[A-Za-z]", re.DOTALL)
UNCOMPRESSED, COMPRESSED = 14, 15  # miMATRIX, miCOMPRESSED
TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
TYPES |= {16: "u1", 17: "u2", 18: "u4"}  # UTF-8, UTF-16 and UTF-32
CLASSES = dict(enumerate([CELL, STRUCT, "object", "char", "sparse", "double", "single", *INTEGERS], 1))
SPARSE, DOUBLE, OPAQUE = 5, 6, 17  # classes. Strings, tables and the like are opaque, and declare no shape
COMPLEX_FLAG, LOGICAL_FLAG = 0x800, 0x200


def variables(file: BinaryIO) -> dict[str, Variable]:
    """The variables by name. Of two with one name the later counts, as `save -append` intends."""
    header = file.read(HEADER_BYTES)
    if header.endswith(VERSION_7_3) or header.startswith(hdf5.SIGNATURE):
        return hdf5.variables(file)
    if VERSION_4.match(header):
        raise UnsuitableError("it is a MAT file of version 4. In MATLAB or Octave, save it again with -v7")
    if not (order := BYTE_ORDERS.get(header[-4:])):
        raise ValueError("it has no header of MAT version 5 to 7.3. In MATLAB or Octave, save with -v7")
    found = {}
    start, size = HEADER_BYTES, file.seek(0, io.SEEK_END)
    while start < size:
        file.seek(start)
        code, length, _ = _Reader(file, order).tag()
        if (end := start + 8 + length) > size:
            raise ValueError("it ends in the middle of a variable")
        name, variable = _top_level(file, order, start, end, code == COMPRESSED)
        if name and not name.startswith("__"):
            found[name] = variable
        start = end
    return found


class _Declaration(NamedTuple):
    """An array's opening parts. Its values or members lie from the byte `body` to the byte `end`."""

    name: str
    shape: tuple[int, ...]
    kind: str
    flags: int
    body: int
    end: int


class _Reader:
    """The arrays of one variable. `has_checksum` says that the stream inflates a compressed one."""

    def __init__(self, stream: BinaryIO, order: str, has_checksum: bool = False) -> None:
        self.stream, self.order, self.has_checksum = stream, order, has_checksum
        self.members_seen = 0

    def _word(self) -> int:
        return int(np.frombuffer(self.stream.read(4), self.order + "u4", count=1)[0])

    def tag(self) -> tuple[int, int, int]:
        """The next part's type, its length in bytes, and that length with padding."""
        short_length, code = divmod(self._word(), 1 << 16)
        if short_length:  # up to four bytes lie inside the tag
            return code, short_length, 4
        length = self._word()
        return code, length, length + -length % 8

    def _part(self) -> Array:
        code, length, padded = self.tag()
        if code not in TYPES or length > 8 * MAX_ENTRIES:
            raise ValueError("a variable has a broken tag")
        dtype = np.dtype(self.order + TYPES[code])
        return np.frombuffer(self.stream.read(padded), dtype, count=length // dtype.itemsize)

    def declaration(self, position: int) -> _Declaration:
        self.stream.seek(position)
        code, length, _ = self.tag()
        if code != UNCOMPRESSED:
            raise ValueError("a variable has a broken tag")
        end = position + 8 + length
        flags = int(self._part()[0]) if length else 0
        if not length or flags & 0xFF == OPAQUE:
            return _Declaration("", (0, 0), "object" if length else NUMBERS, 0, end, end)
        shape = tuple(self._part().view(self.order + "u4").tolist()) or (1,)
        name = self._part().tobytes().decode("latin-1")
        matlab_class = CLASSES.get(flags & 0xFF, "object")
        kind = KINDS.get(matlab_class, matlab_class)
        if kind == STRUCT and math.prod(shape) != 1:
            kind = STRUCT_ARRAY
        return _Declaration(name, shape, kind, flags, self.stream.tell(), end)

    def values(self, array: _Declaration) -> Array:
        self.stream.seek(array.body)
        if array.kind == TEXT:
            codes = self._part()
            return np.array(codes.tobytes().decode() if codes.itemsize == 1 else "".join(map(chr, codes)))
        indices = [self._part(), self._part()] if array.flags & 0xFF == SPARSE else []
        parts = [self._part() for _ in range(2 if array.flags & COMPLEX_FLAG else 1)]
        # Doubles may be stored as integers, but such large ones are doubles whose type was damaged.
        is_huge = any(part.dtype.name == "uint64" and part.max(initial=0) >= 2**52 for part in parts)
        if array.flags & 0xFF in (SPARSE, DOUBLE) and is_huge:
            raise ValueError("a variable has a broken tag")
        values = joined(*parts) if len(parts) == 2 else parts[0]
        if not self.has_checksum and abs(array.end - self.stream.tell()) >= 8:
            raise ValueError("a variable does not have the length that it declares")
        if not indices:
            return values.reshape(array.shape, order="F")
        rows, column_starts = indices
        if array.flags & LOGICAL_FLAG and len(values) < len(rows):  # MATLAB tags these bytes as doubles
            values = np.ones(len(rows))
        return dense(values, rows, column_starts, array.shape)

    def members(self, parent: _Declaration) -> Mapping[Any, Variable]:
        """Everything inside a cell or a struct, declared in one pass."""
        self.stream.seek(parent.body)
        fields = [] if parent.kind == CELL else self._field_names()
        count = math.prod(parent.shape)
        self.members_seen += count * max(len(fields), 1)
        require_few_members(self.members_seen)
        if parent.kind == CELL:
            return {place: self._member() for place in range(count)}
        structs = [{field: self._member() for field in fields} for _ in range(count)]
        if parent.kind == STRUCT:
            return structs[0]
        return {place: Variable(STRUCT, members=struct.copy) for place, struct in enumerate(structs)}

    def _field_names(self) -> list[str]:
        width, names = int(self._part()[0]), self._part().tobytes()
        starts = range(0, len(names), max(width, 1))
        return [names[at : at + width].partition(b"\0")[0].decode("latin-1") for at in starts]

    def _member(self) -> Variable:
        array = self.declaration(self.stream.tell())
        if array.kind in (CELL, STRUCT, STRUCT_ARRAY):
            members = self.members(array)
            return Variable(array.kind, array.shape, members=lambda: members)
        if array.kind == TEXT:  # Octave overstates the length of a small matrix of characters
            padded = self.tag()[2]
            array = array._replace(end=self.stream.tell() + padded)
        if self.stream.seek(array.end) != array.end:
            raise ValueError("it ends in the middle of a variable")
        is_complex = bool(array.flags & COMPLEX_FLAG)
        return Variable(array.kind, array.shape, partial(self.values, array), is_complex=is_complex)


def _top_level(file: BinaryIO, order: str, start: int, end: int, is_compressed: bool) -> tuple[str, Variable]:
    """The name and the variable that lie between two bytes of the file."""

    def new_reader() -> _Reader:
        stream = io.BufferedReader(Inflated(file, start + 8, end)) if is_compressed else file
        return _Reader(stream, order, has_checksum=is_compressed)

    def read_whole(read: Callable[[_Reader, _Declaration], Any]) -> Any:
        reader = new_reader()
        content = read(reader, array)
        if is_compressed and reader.stream.read(1):  # zlib tests its checksum on reaching the end
            raise ValueError("a variable is longer than it declares")
        return content

    array = new_reader().declaration(0 if is_compressed else start)
    if array.kind in (CELL, STRUCT, STRUCT_ARRAY):
        members = cache(partial(read_whole, _Reader.members))
        return array.name, Variable(array.kind, array.shape, members=members)
    read = partial(read_whole, _Reader.values)
    return array.name, Variable(array.kind, array.shape, read, is_complex=bool(array.flags & COMPLEX_FLAG))
