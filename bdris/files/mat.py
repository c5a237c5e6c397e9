"""The variables of a MATLAB file: versions 5 to 7 through SciPy, and 7.3 through h5py.

pymatreader and mat73 squeeze out axes of length one, so that N×1×R reads as N×R and 1×N as N×1.
They also give no shape without reading the data.
"""

import io
from functools import partial
from typing import Any, BinaryIO, Literal

import numpy as np
import scipy.io
import scipy.sparse

from ..checks import Array
from .variable import NUMBERS, TEXT, Variable

ByteOrder = Literal["little", "big"]

HEADER_BYTES = 128
DECLARATION_BYTES = 4096  # ample for a variable's class, shape and name, compressed or not
UNCOMPRESSED = 14  # miMATRIX
PART_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}  # miINT8 to miUTF32, without the containers
INTEGERS = [f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)]
KINDS = {"char": TEXT} | dict.fromkeys(["double", "single", "logical", "sparse", *INTEGERS], NUMBERS)


def variables(stream: BinaryIO) -> dict[str, Variable]:
    header = stream.read(HEADER_BYTES)
    match header[-4:]:
        case b"\x00\x01IM":
            return _v5_variables(stream, header, "little")
        case b"\x01\x00MI":
            return _v5_variables(stream, header, "big")
        case b"\x00\x02IM" | b"\x02\x00MI":
            return _v73_variables(stream)
    raise ValueError("it has no header of MAT version 5 to 7.3. In MATLAB or Octave, save with -v7")


def _v5_variables(stream: BinaryIO, header: bytes, order: ByteOrder) -> dict[str, Variable]:
    # One variable at a time: on a whole file, whosmat overlooks a cut and fails at a MATLAB string or table.
    found = {}
    end, size = HEADER_BYTES, stream.seek(0, io.SEEK_END)
    while end < size:
        start = stream.seek(end)
        opening = stream.read(DECLARATION_BYTES)
        end = start + 8 + int.from_bytes(opening[4:8], order)
        if end > size:
            raise ValueError("it ends in the middle of a variable")
        alone: Any = io.BytesIO(header + opening[: end - start])
        try:
            [(name, shape, matlab_class)] = scipy.io.whosmat(alone, chars_as_strings=False)
        except TypeError:  # an object, which declares no shape
            continue
        if not name.startswith("__"):
            kind = KINDS.get(matlab_class, matlab_class)
            if kind in (NUMBERS, TEXT) and int.from_bytes(opening[:4], order) == UNCOMPRESSED:
                _check_parts(stream, start + 8, end, order)
            found[name] = Variable(shape, kind, partial(_v5_read, stream, name))
    return found


def _check_parts(stream: BinaryIO, position: int, end: int, order: ByteOrder) -> None:
    """SciPy crashes the interpreter on a part of unknown type, and these variables have no checksum."""
    stream.seek(position + 8)
    flags = int.from_bytes(stream.read(4), order)
    is_sparse, is_complex = flags & 0xFF == 5, bool(flags & 0x800)
    # Flags, shape, name and real values; two lists of indices if sparse; imaginary values if complex.
    for _ in range(4 + 2 * is_sparse + is_complex):
        stream.seek(position)
        inline_length, code = divmod(int.from_bytes(stream.read(4), order), 1 << 16)
        length = 0 if inline_length else int.from_bytes(stream.read(4), order)
        if code not in PART_TYPES or position + 8 + length > end:
            raise ValueError("a variable has a broken tag")
        position += 8 + length + -length % 8


def _v5_read(stream: Any, name: str) -> Array:
    value: Any = scipy.io.loadmat(stream, variable_names=[name])[name]
    if isinstance(value, str):  # SciPy's way to report an unreadable variable
        raise ValueError(value)
    return _dense(value) if scipy.sparse.issparse(value) else np.asarray(value)


def _dense(sparse: Any) -> Array:
    sparse = scipy.sparse.csc_array(sparse)
    sparse.check_format()  # toarray trusts the indices
    return np.asarray(sparse.toarray())


def _v73_variables(stream: BinaryIO) -> dict[str, Variable]:
    import h5py  # type: ignore[import-untyped, unused-ignore]

    file = h5py.File(stream, "r")
    found = {}
    for name in file:
        if name.startswith("#"):  # MATLAB's store for the contents of cells and objects
            continue
        node = file[name]
        matlab_class = np.bytes_(node.attrs.get("MATLAB_class", b"unknown")).decode()
        if "MATLAB_sparse" in node.attrs:
            shape = (int(node.attrs["MATLAB_sparse"]), len(node["jc"]) - 1)
        elif node.attrs.get("MATLAB_empty") or isinstance(node, h5py.Group):
            shape = (0, 0)
        else:
            shape = node.shape[::-1]  # MATLAB writes column by column
        kind = KINDS.get(matlab_class, matlab_class)
        found[name] = Variable(shape, kind, partial(_v73_read, node, shape, kind))
    return found


def _v73_read(node: Any, shape: tuple[int, ...], kind: str) -> Array:
    if 0 in shape or ("MATLAB_sparse" in node.attrs and "data" not in node):
        return np.zeros(shape, str if kind == TEXT else float)
    if "MATLAB_sparse" in node.attrs:
        compressed = _numbers(node["data"]), node["ir"], node["jc"]
        return _dense(scipy.sparse.csc_array(compressed, shape=(shape[0], shape[1])))
    values = _numbers(node).T
    return np.array(values.astype("<u2").tobytes().decode("utf-16-le")) if kind == TEXT else values


def _numbers(dataset: Any) -> Array:
    stored: Array = dataset[...]
    if not stored.dtype.names:
        return stored
    values = stored["real"].astype(complex)
    values.imag = stored["imag"]
    return values
