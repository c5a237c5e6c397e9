"""The identity of a sweep: a hash of its inputs, which tells whether stored rows belong to it.

The inputs are pickled, and the bytes are hashed. Pickle keeps every bit of a value, but only the name of a
function, a module or a file. `_InputPickler` writes their contents instead.
"""

import ast
import dataclasses
import dis
import hashlib
import io
import linecache
import marshal
import os
import pickle
import re
import sys
import sysconfig
import warnings
from collections.abc import Iterator
from contextlib import suppress
from functools import cache, cached_property, lru_cache
from itertools import islice
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any, BinaryIO

from .settings import home

# Logs, notebooks, Python's caches and the journals of sweeps change as the work goes on.
NOT_INPUTS = re.compile(r".*\.(log|ipynb|pyc)|[0-9a-f]{20}\.jsonl")
MOST_FILES = 10_000  # in a folder that is an input


def identify(*inputs: object) -> str | None:
    """A hash of `inputs`, or None with a warning if one of them cannot be identified."""
    try:
        return _hash(inputs)
    except Exception as error:  # pickling runs the objects' own code, which may raise anything
        message = f"this sweep cannot be resumed or reused, because an input cannot be identified: {error}"
        warnings.warn(message, stacklevel=3)
        return None


def own_modules(*inputs: object) -> dict[str, str]:
    """The hash of each of the user's own modules that `inputs` name, as far as they can be identified."""
    with Path(os.devnull).open("wb") as nowhere, suppress(Exception):
        pickler = _InputPickler(nowhere)
        pickler.dump(inputs)
    return {name: found for name in pickler.modules if (found := _version_in_memory(name))}


def require_same_modules(modules: dict[str, str]) -> None:
    """Workers import the user's modules from disk, and then keep them. All must have the same version."""
    for name, version in modules.items():
        found = _version_in_memory(name)
        if found and not version == found == file_hash(Path(str(sys.modules[name].__file__))):
            raise RuntimeError(
                f"the module {name} was edited after it was imported, so the rows could come from two "
                "versions of it: restart the kernel, and any Dask workers"
            )


def _version_in_memory(name: str) -> str | None:
    """The hash that a module's file had when a sweep first met the module. A reload makes a new `spec`."""
    spec = getattr(sys.modules.get(name), "__spec__", None)
    if not (spec and spec.origin and Path(spec.origin).is_file()):
        return None
    return str(vars(spec).setdefault("bdris_version", file_hash(Path(spec.origin))))


def is_input(path: Path) -> bool:
    # The system's live reports, such as /proc/cpuinfo, have no size.
    return path.is_file() and path.stat().st_size > 0 and not NOT_INPUTS.fullmatch(path.name)


def file_hash(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _hash(value: object) -> str:
    pickled = io.BytesIO()
    _InputPickler(pickled).dump(value)
    return hashlib.sha256(pickled.getvalue()).hexdigest()


class _InputPickler(pickle.Pickler):
    def __init__(self, file: BinaryIO) -> None:
        super().__init__(file, protocol=4)
        self.fast = True  # Write a repeated value again, so that it does not matter which objects are shared.
        self._visited: list[object] = []
        self._folders = Path.cwd(), home()
        self.modules: set[str] = set()
        self._contents = cache(self._hash_of_file)  # the same few words recur all over a syntax tree

    def persistent_id(self, value: Any) -> Any:
        """What to write in place of `value`, or None to pickle it as usual.

        Unlike `reducer_override`, this hook also sees text and sets.
        """
        if type(value) is str:
            contents = self._contents(value)
            return (os.fsencode(value), contents) if contents else None
        if type(value) in (set, frozenset):  # their order changes from process to process
            return "set", sorted(map(_hash, value))
        if value is Path:  # pickle names the class's module, which is another one in Python 3.13
            return "pathlib.Path"
        if isinstance(value, Path):
            files = files_at(value)
            place = value.relative_to(home()) if value.is_relative_to(home()) else value
            hashes = {os.fsencode(name): found for name in files if (found := self._contents(files[name]))}
            return "path", os.fsencode(place.as_posix()), hashes
        if isinstance(value, ast.AST):
            return type(value).__name__, _syntax(value)
        if isinstance(value, ModuleType) and _is_installed(value.__name__):
            return "installed module", value.__name__
        module = value.__name__ if isinstance(value, ModuleType) else getattr(value, "__module__", None)
        if is_own := not _is_installed(module or "builtins"):
            self.modules |= {str(module)} - {"__main__"}
        if isinstance(value, ModuleType | FunctionType):
            return self._code(value)
        if is_own:
            if hasattr(value, "cache_info"):  # a function under functools.cache
                return "cached", value.__wrapped__
            name = getattr(value, "__name__", type(value).__name__)
            raise TypeError(f"{name} is your own class, or is compiled. Use functions and plain values")
        if dataclasses.is_dataclass(type(value)) and hasattr(value, "__dict__"):
            cached = [n for n in vars(value) if isinstance(getattr(type(value), n, None), cached_property)]
            return type(value), {name: entry for name, entry in vars(value).items() if name not in cached}
        return None

    def _hash_of_file(self, name: str) -> str | None:
        """The hash of the file of this name, in the current folder or else in the compendium."""
        for folder in self._folders:
            with suppress(OSError, ValueError, RuntimeError):  # the text need not be the name of a file
                path = folder / Path(name).expanduser()
                if is_input(path):
                    return file_hash(path)
        return None

    def _code(self, value: ModuleType | FunctionType) -> Any:
        if value in self._visited:  # functions may call one another in a circle
            return "visited", self._visited.index(value)
        self._visited.append(value)
        if isinstance(value, ModuleType):
            return "module", {name: entry for name, entry in vars(value).items() if not name.startswith("__")}
        # functools.wraps gives a function another's module and name, but leaves it its own globals.
        modules = value.__module__, value.__globals__.get("__name__", value.__module__)
        if all(map(_is_installed, modules)) and "<" not in value.__qualname__:  # not a lambda or a closure
            return "installed function", value.__module__, value.__qualname__
        defaults = value.__defaults__, value.__kwdefaults__
        return "function", _source(value.__code__), defaults, vars(value), _named_values(value)


def _is_installed(module: str | None) -> bool:
    """Whether a module belongs to Python, to bdris or to another installed package."""
    if module in (None, "__main__"):
        return False
    package = str(module).partition(".")[0]
    if not (file := getattr(sys.modules.get(str(module)), "__file__", None)):
        return package in sys.stdlib_module_names
    in_python = Path(file).resolve().is_relative_to(Path(sysconfig.get_path("stdlib")).resolve())
    return package == "bdris" or in_python or bool({"site-packages", "dist-packages"} & set(Path(file).parts))


def files_at(path: Path) -> dict[str, str]:
    """A file, or all that is not hidden in a folder and its subfolders, by name."""
    if not path.is_dir():
        return {path.name: str(path)}
    visible = (file for file in path.rglob("*") if "/." not in f"/{file.relative_to(path).as_posix()}")
    if len(files := sorted(islice(visible, MOST_FILES + 1))) > MOST_FILES:
        raise TypeError(f"the folder {path} has more than {MOST_FILES:,} files")
    return {file.relative_to(path).as_posix(): str(file) for file in files}


def _with_folder(value: object) -> object:
    """Text that names a folder counts as its Path too, unless we are inside it, as with "." and "/"."""
    with suppress(OSError, ValueError):
        if isinstance(value, str) and Path(value).is_dir():
            return value if Path.cwd().is_relative_to(Path(value).resolve()) else (value, Path(value))
    return value


def _with_inner_code(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _with_inner_code(constant)


def _named_values(function: FunctionType) -> list[tuple[str, Any]]:
    """What a function takes from outside: global variables, those of a function around it, and imports."""
    cells = zip(function.__code__.co_freevars, function.__closure__ or (), strict=True)
    values = {f"enclosed {name}": cell.cell_contents for name, cell in cells}
    for code in _with_inner_code(function.__code__):
        for step in dis.get_instructions(code):
            name = step.argval
            if step.opname == "IMPORT_NAME":
                module = name
                values[f"import {name}"] = __import__(name), sys.modules[name]  # a and a.b, for `import a.b`
            elif step.opname == "IMPORT_FROM":
                __import__(module, fromlist=[name])  # a package holds a module only once that is imported
            elif step.opname in ("LOAD_GLOBAL", "LOAD_NAME"):
                if name in function.__globals__:
                    values[name] = function.__globals__[name]
                elif name in ("eval", "exec", "globals"):
                    raise TypeError(f"{function.__name__} calls {name}")
    return [(name, _with_folder(values[name])) for name in sorted(values)]


@lru_cache(maxsize=16)
def _compiled(text: str) -> list[tuple[ast.Module, list[CodeType]]]:
    """What `text` compiles to: whole, as a file is, and one statement at a time, as a notebook's cell is."""
    tree = ast.parse(text)
    parts = [tree, *(ast.Module([statement], []) for statement in tree.body)]
    return [(part, list(_with_inner_code(compile(part, "", "exec", dont_inherit=True)))) for part in parts]


@lru_cache(maxsize=256)  # a sweep meets each function before and after its work, and so does the next sweep
def _find_in(text: str, code: CodeType) -> tuple[list[ast.AST], int] | None:
    """The functions that start on the line of `code`, and its place among them, if `text` compiles to it."""
    line = code.co_firstlineno
    with suppress(SyntaxError):
        for part, compiled in _compiled(text):
            on_line = [c for c in compiled if (c.co_name, c.co_firstlineno) == (code.co_name, line)]
            if code in on_line:  # one line may hold several lambdas
                return [node for node in ast.walk(part) if _starts_function(node, line)], on_line.index(code)
    return None


def _source(code: CodeType) -> Any:
    """A function's syntax tree. If its source is missing or was edited after it was loaded, its bytecode."""
    if found := _find_in("".join(linecache.getlines(code.co_filename)), code):
        return found
    texts = [text for inner in _with_inner_code(code) for text in inner.co_consts if isinstance(text, str)]
    return marshal.dumps(code, 2), texts  # the texts may name data files


def _starts_function(node: ast.AST, line: int) -> bool:
    if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef):
        return (node.decorator_list[0] if node.decorator_list else node).lineno == line
    return isinstance(node, ast.Lambda) and node.lineno == line


def _syntax(node: ast.AST) -> dict[str, Any]:
    """A node's fields, without docstrings and without the empty fields that newer Python versions add."""
    fields = dict(ast.iter_fields(node))
    if isinstance(node, ast.FunctionDef) and ast.get_docstring(node):
        fields["body"] = node.body[1:]
    if isinstance(node, ast.Constant):
        fields["value"] = _with_folder(node.value)
    if isinstance(node, ast.JoinedStr):  # Python 3.12 pads an f-string with empty text
        fields["values"] = [part for part in node.values if getattr(part, "value", None) != ""]
    return {name: value for name, value in fields.items() if value not in (None, [])}
