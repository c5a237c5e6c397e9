"""Digests that tell whether an earlier result came from the same function and the same inputs."""

import copyreg
import dataclasses
import dis
import hashlib
import importlib
import sys
import sysconfig
import warnings
from collections.abc import Iterable, Iterator, MappingView
from contextlib import suppress
from enum import Enum
from functools import cached_property
from pathlib import Path, PurePath
from types import FunctionType, MappingProxyType, MethodType, ModuleType
from typing import Any, cast

import numpy as np
import pandas as pd
from scipy import sparse

from .settings import home
from .source import code_digest, nested
from .source import digest as digest
from .source import package_digest as package_digest

DATA_SUFFIXES = (".csv", ".h5", ".hdf5", ".json", ".mat", ".npy", ".npz", ".parquet", ".pickle", ".pkl")
# Their versions do not count, so that a committed sweep is found under others. Its spot check covers them.
UNVERSIONED = ("bdris", "numpy", "pandas", "scipy")
_LIBRARY_FOLDERS = [sysconfig.get_path(name) for name in ("stdlib", "platstdlib", "purelib", "platlib")]
_SHARED_GENERATOR = cast(Any, np.random.random).__self__  # unseeded, and held by all of scipy.stats
_ADDED_TO_CLASSES = ("_abc_impl", "_asdict", "_make", "_replace")


def _is_library(module: str | None) -> bool:
    """Whether a module is Python's, ours or an installed one, and so is known by its name."""
    top = (module or "").partition(".")[0]
    if top == "__main__" or top not in sys.modules:
        return False
    if not (file := getattr(sys.modules.get(module or top), "__file__", None)):
        return top in sys.stdlib_module_names or top in UNVERSIONED
    installed = "site-packages" in Path(file).parts or any(map(Path(file).is_relative_to, _LIBRARY_FOLDERS))
    return installed or top == "bdris"


def _library_name(module: str, name: str = "") -> list[Any]:
    top, *inner = module.split(".")
    versioned = top not in UNVERSIONED and top not in sys.stdlib_module_names
    version = str(getattr(sys.modules.get(top), "__version__", "")) if versioned else ""
    # Private modules come and go between versions.
    return [top.lstrip("_"), *(part for part in inner if not part.startswith("_")), name, version]


def _contents(paths: Iterable[str | PurePath]) -> list[Any]:
    """The digests of those that are data files. Other files may be logs, which change as a sweep runs."""
    found = []
    for path in paths:
        if str(path).lower().endswith(DATA_SUFFIXES) and not Path(path).name.startswith("."):
            with suppress(OSError, ValueError, RuntimeError), Path(path).expanduser().open("rb") as file:
                found.append([Path(path).name, hashlib.file_digest(file, "sha256").hexdigest()])
    return found


def _values(column: Any) -> tuple[Any, ...]:
    return column.to_numpy(copy=True), column.dtype if isinstance(column.dtype, pd.CategoricalDtype) else None


def _surroundings(function: FunctionType) -> dict[str, Any]:
    """The globals that a function names, and the modules that it imports."""
    used = {}
    for code in nested(function.__code__):
        for step in dis.get_instructions(code):
            name = step.argval
            if step.opname in ("LOAD_GLOBAL", "LOAD_NAME", "LOAD_FROM_DICT_OR_GLOBALS"):
                if name in function.__globals__:
                    used[name] = function.__globals__[name]
                elif name in ("eval", "exec", "globals"):
                    raise TypeError(f"{function.__name__} calls {name}")
            elif step.opname == "IMPORT_NAME":
                used[f"import {name}"] = importlib.import_module(name)
    return used


def _written_by_hand(name: str, member: object) -> bool:
    """False for what Python adds to a class or a module, which differs between its versions."""
    if not (name.startswith("_") and name.endswith("_")):
        return name not in _ADDED_TO_CLASSES
    function = getattr(member, "__func__", member)
    if not isinstance(function, FunctionType):
        return name == "__call__"
    origin = function.__globals__.get("__name__", "")
    generated = function.__code__.co_qualname.startswith(("__create_fn__", "__annotate__"))
    return not (generated or origin.startswith("namedtuple_") or _is_library(origin))


class _Walk:
    """A visit to everything that a value holds or, if it is code, uses."""

    def __init__(self, seen: dict[int, tuple[int, object]]) -> None:
        self._seen = seen  # it keeps each value alive, so that no other can take its id

    def __call__(self, value: Any) -> Any:
        kind = type(value)
        if value is None or kind in (bool, int, float):
            return value  # JSON writes a float at full precision
        if kind is str:
            return [value, *_contents([value])]
        if kind in (bytes, bytearray):
            return {"bytes": hashlib.sha256(value).hexdigest()}
        if kind is tuple:
            return {"tuple": list(map(self, value))}
        if kind in (set, frozenset):
            return {"set": sorted(digest(_Walk(dict(self._seen))(entry)) for entry in value)}
        if id(value) in self._seen:
            return {"again": self._seen[id(value)][0]}
        self._seen[id(value)] = len(self._seen), value
        return {"object": self._parts(value)}

    def _named(self, values: Iterable[tuple[str, Any]]) -> Any:
        # Sorted, since Python versions compile names in different orders.
        return {name: self(value) for name, value in sorted(values, key=lambda pair: pair[0])}

    def _parts(self, value: Any) -> Any:
        kind = type(value)
        if kind is list or isinstance(value, MappingView):
            return ["list", *map(self, value)]
        if kind in (dict, MappingProxyType):
            return ["dict", *map(self, value.items())]
        if kind in (np.ndarray, np.memmap) or isinstance(value, np.generic):
            entries = value.tolist() if value.dtype.hasobject else value.tobytes()
            return ["array", value.dtype.descr, value.shape, self(entries)]
        if sparse.issparse(value):
            table = sparse.coo_array(cast(Any, value), copy=True)
            table.sum_duplicates()
            return [kind.__name__, table.shape, self((np.array(table.coords, np.int64), table.data))]
        if kind is pd.DataFrame:
            columns = tuple(_values(column) for _, column in value.items())
            return ["frame", self((value.index, value.columns, value.attrs, columns))]
        if kind is pd.Series:
            return ["series", self((value.index, value.name, value.attrs, _values(value)))]
        if isinstance(value, pd.Index):
            return ["index", self((tuple(value.names), _values(value)))]
        if isinstance(value, PurePath):
            files = sorted(Path(value).iterdir()) if Path(value).is_dir() else [value]
            place = value.relative_to(home()) if value.is_relative_to(home()) else value
            return ["path", place.as_posix(), _contents(files)]
        if isinstance(value, ModuleType | type | FunctionType):
            return self._code(value)
        if isinstance(value, MethodType):
            return ["method", self((value.__func__, value.__self__))]
        if isinstance(value, property):
            return ["property", self((value.fget, value.fset))]
        if isinstance(value, staticmethod | classmethod | cached_property):
            return [kind.__name__, self(value.func if isinstance(value, cached_property) else value.__func__)]
        if isinstance(value, Enum):
            return ["member", self((kind, value.name, value.value))]
        if value is _SHARED_GENERATOR:
            return "NumPy's own generator"
        return self._pickled(value)

    def _code(self, value: Any) -> Any:
        is_module = isinstance(value, ModuleType)
        module = value.__name__ if is_module else value.__module__
        if isinstance(value, FunctionType):
            return self._function(value)
        if _is_library(module):
            return _library_name(module, "" if is_module else value.__qualname__)
        members = self._named(pair for pair in vars(value).items() if _written_by_hand(*pair))
        if is_module:  # the bytes of a compiled one stand for its code
            file = Path(getattr(value, "__file__", None) or "")
            return ["module", members, self(file.read_bytes() if file.suffix in (".so", ".pyd") else None)]
        fields = dataclasses.fields(value) if dataclasses.is_dataclass(value) else ()
        defaults = [(f.name, f.default_factory if callable(f.default_factory) else None) for f in fields]
        return ["class", value.__name__, members, self((value.__bases__, defaults))]

    def _function(self, function: FunctionType) -> Any:
        code, origin = function.__code__, function.__globals__.get("__name__", "")
        library = _is_library(origin)
        if library and _is_library(function.__module__) and "<" not in function.__qualname__:
            return _library_name(function.__module__, function.__qualname__)
        used = {} if library else _surroundings(function)
        for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
            with suppress(ValueError):  # not yet assigned
                used[f"closure {name}"] = cell.cell_contents
        texts = {text for inner in nested(code) for text in inner.co_consts if isinstance(text, str)}
        return [
            code_digest(code),
            _contents(sorted(texts)),
            self((function.__defaults__, function.__kwdefaults__, vars(function))),
            self._named(used.items()),
        ]

    def _pickled(self, value: Any) -> Any:
        """Any other object is what pickle would rebuild it from, less what it has only cached."""
        kind = type(value)
        reduce: Any = copyreg.dispatch_table.get(kind)
        recipe = reduce(value) if reduce else value.__reduce_ex__(4)
        if isinstance(recipe, str):  # a global's name
            module = getattr(value, "__module__", None) or kind.__module__
            return _library_name(module, recipe) if _is_library(module) else self(value.__wrapped__)
        build, arguments, state, *items = (*recipe, None)[: max(3, len(recipe))]
        if type(state) is dict:
            cached = [key for key in state if isinstance(getattr(kind, str(key), None), cached_property)]
            state = {key: entry for key, entry in state.items() if key not in cached} or None
        return self((build, arguments, state, *(list(i) if isinstance(i, Iterator) else i for i in items)))


def describe(solve: object) -> Any:
    """The code of `solve` with all that it uses, or any other value, in JSON's types."""
    return _Walk({})(solve)


def fingerprint(*inputs: object) -> str | None:
    """A digest of `inputs`, or None with a warning if some part of them cannot be looked into."""
    try:
        # Each by itself, so that it does not matter whether two of them share a value.
        return digest(*map(describe, inputs))
    except Exception as error:  # pickling runs the objects' own code, which may raise anything
        message = f"this sweep cannot be resumed or reused, since its inputs cannot be compared: {error}"
        warnings.warn(message, stacklevel=3)
        return None
