"""The variables of an HDF5 file: a plain one, or MATLAB's version 7.3, which marks each with its class."""

import math
from contextlib import suppress
from functools import cache, partial
from typing import Any, BinaryIO

import h5py
import numpy as np

from ..checks import Array
from .variable import (
    CELL,
    GROUP,
    KINDS,
    NUMBERS,
    STRUCT,
    STRUCT_ARRAY,
    TEXT,
    UNREADABLE,
    UnsuitableError,
    Variable,
    dense,
    require_few_members,
)

SIGNATURE = b"\x89HDF\r\n\x1a\n"
PART_NAMES = (("real", "imag"), ("re", "im"), ("r", "i"))  # HDF5 long had no complex type
HDF5_ERRORS = (KeyError, OSError, RuntimeError, TypeError, ValueError)


def variables(stream: BinaryIO) -> dict[str, Variable]:
    """The datasets and groups at the top of the file, by name."""
    return _named(h5py.File(stream, "r"))


def _nodes(group: Any) -> dict[str, Any]:
    """Without links to other files or to nothing, and without MATLAB's stores, such as #refs#."""
    require_few_members(len(group))
    nodes = {}
    for key in group:
        name = key if isinstance(key, str) else key.decode("latin-1")  # h5py decodes only UTF-8
        with suppress(*HDF5_ERRORS):
            link = group.id.links.get_info(key.encode() if isinstance(key, str) else key)
            if not name.startswith("#") and link.type != h5py.h5l.TYPE_EXTERNAL:
                nodes[name] = group[key]
    return nodes


def _named(group: Any) -> dict[str, Variable]:
    return {name: _declared(node) for name, node in _nodes(group).items()}


def _declared(node: Any) -> Variable:
    if "OCTAVE_NEW_FORMAT" in node.attrs:
        raise UnsuitableError("it is in Octave's own HDF5 layout. In Octave, save with -v7")
    try:
        return _variable(node)
    except HDF5_ERRORS:  # this matters only to a formula that uses the node
        return Variable(UNREADABLE)


def _variable(node: Any) -> Variable:
    is_dataset = isinstance(node, h5py.Dataset)
    if is_dataset and (node.external or node.is_virtual):
        return Variable("data in another file")
    if "MATLAB_class" in node.attrs:
        return _of_matlab(node, is_dataset)
    if not is_dataset:
        return Variable(GROUP, members=cache(partial(_named, node)))
    if node.shape is None or not (node.dtype.kind in "biuf" or _is_complex(node)):
        return Variable(f"{node.dtype.name} values")
    return Variable(NUMBERS, node.shape, partial(_numbers, node), is_complex=_is_complex(node))


def _of_matlab(node: Any, is_dataset: bool) -> Variable:
    matlab_class = np.bytes_(node.attrs["MATLAB_class"]).decode()
    kind = KINDS.get(matlab_class, matlab_class)
    if "MATLAB_sparse" in node.attrs:
        size = (int(node.attrs["MATLAB_sparse"]), len(node["jc"]) - 1)
        is_complex = "data" in node and _is_complex(node["data"])
        return Variable(kind, size, partial(_sparse, node, size), is_complex=is_complex)
    if kind == STRUCT and not is_dataset:
        return _struct(node)
    if node.attrs.get("MATLAB_empty") or not is_dataset:
        return Variable(kind, (0, 0), partial(np.zeros, (0, 0), str if kind == TEXT else float))
    shape = node.shape[::-1]  # MATLAB writes column by column
    if kind == CELL:
        return Variable(CELL, shape, members=cache(lambda: dict(enumerate(_referred(node)))))
    return Variable(kind, shape, partial(_matlab_values, node, kind), is_complex=_is_complex(node))


def _struct(group: Any) -> Variable:
    """In a struct array, each field is an array of references, with no class of its own."""
    fields = _nodes(group)
    first = next(iter(fields.values()), None)
    if first is None or "MATLAB_class" in first.attrs or getattr(first, "dtype", None) != np.dtype(object):
        return Variable(STRUCT, members=cache(partial(_named, group)))

    def structs() -> dict[int, Variable]:
        require_few_members(math.prod(first.shape) * len(fields))
        rows = zip(*map(_referred, fields.values()), strict=True)
        named = [dict(zip(fields, row, strict=True)) for row in rows]
        return {place: Variable(STRUCT, members=struct.copy) for place, struct in enumerate(named)}

    return Variable(STRUCT_ARRAY, first.shape[::-1], members=cache(structs))


def _referred(references: Any) -> list[Variable]:
    file = references.file
    return [_declared(file[reference]) for reference in references[...].ravel()]


def _sparse(group: Any, size: tuple[int, int]) -> Array:
    if "data" not in group:
        return np.zeros(size)
    return dense(_numbers(group["data"]), group["ir"][...], group["jc"][...], size)


def _matlab_values(dataset: Any, kind: str) -> Array:
    values = _numbers(dataset).T
    return np.array(values.astype("<u2").tobytes().decode("utf-16-le")) if kind == TEXT else values


def _is_complex(dataset: Any) -> bool:
    return dataset.dtype.kind == "c" or tuple(map(str.lower, dataset.dtype.names or ())) in PART_NAMES


def _numbers(dataset: Any) -> Array:
    settings = dataset.id.get_create_plist()
    for number, _, _, name in map(settings.get_filter, range(settings.get_nfilters())):
        if not h5py.h5z.filter_avail(number):
            raise UnsuitableError(
                f"it is compressed with HDF5's filter {number} ({name.decode() or 'unnamed'}), which h5py "
                'lacks. Save it again without compression, or with compression="gzip"'
            )
    if not dataset.dtype.names:
        return np.asarray(dataset[...])
    # h5py widens a damaged type over its neighbour, and HDF5 then writes past the end of its buffer.
    (first, start), (_, next_start) = sorted(dataset.dtype.fields.values(), key=lambda field: field[1])
    if start + first.itemsize > next_start:
        raise ValueError("the real and imaginary parts overlap")
    stored = dataset[...]
    values: Array = stored[stored.dtype.names[0]].astype(complex)
    values.imag = stored[stored.dtype.names[1]]
    return values
