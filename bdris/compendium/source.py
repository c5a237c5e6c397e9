"""What code says, without its comments, docstrings and layout, and the same under every Python version."""

import ast
import hashlib
import json
import linecache
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from types import CodeType
from typing import Any

from .settings import PACKAGE

# These run, store, draw and report a sweep, and cannot change its rows.
BYSTANDERS = (
    "runner/",
    "shipped/",
    "old_paths.py",
    *(
        f"compendium/{name}.py"
        for name in ("findings", "fingerprints", "plots", "relay", "settings", "source", "stored", "study")
    ),
)


def digest(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()


def _says_nothing(node: object, parent: object) -> bool:
    if isinstance(parent, ast.JoinedStr):  # Python 3.12 pads an f-string with empty text
        return isinstance(node, ast.Constant) and node.value == ""
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)


def _outline(node: object, parent: object = None) -> Any:
    """Unlike `ast.dump`, this leaves out the empty fields, which newer Python versions add to."""
    if isinstance(node, list):
        return [_outline(entry) for entry in node if not _says_nothing(entry, parent)]
    if isinstance(node, ast.Constant):
        return ascii(node.value)
    if isinstance(node, ast.AST):
        fields = {name: _outline(value, node) for name, value in ast.iter_fields(node)}
        return [type(node).__name__, {name: value for name, value in fields.items() if value}]
    return node


def nested(code: CodeType) -> Iterator[CodeType]:
    """`code`, and that of every function, class and comprehension inside it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from nested(constant)


@lru_cache(maxsize=32)
def _parsed(text: str) -> tuple[ast.Module, set[CodeType]]:
    """The tree, and all that it compiles to: whole, as a module, or a statement at a time, as a cell."""
    tree = ast.parse(text)
    parts = [tree, *(ast.Module([statement], []) for statement in tree.body)]
    return tree, {code for part in parts for code in nested(compile(part, "", "exec", dont_inherit=True))}


def _defines(node: ast.AST, code: CodeType) -> bool:
    if isinstance(node, ast.Lambda) and code.co_name == "<lambda>":  # one line may hold several
        body = node.body
        return (body.lineno, body.end_lineno, body.col_offset, body.end_col_offset) in code.co_positions()
    return (
        isinstance(node, ast.FunctionDef)
        and node.name == code.co_name
        and (node.decorator_list[0] if node.decorator_list else node).lineno == code.co_firstlineno
    )


def _bytecode(value: object) -> Any:
    if isinstance(value, CodeType):
        steps = (value.co_code + value.co_exceptiontable).hex()
        arguments = value.co_argcount, value.co_posonlyargcount, value.co_kwonlyargcount, value.co_flags
        names = value.co_names, value.co_varnames, value.co_freevars
        return [sys.version_info[:2], steps, arguments, names, list(map(_bytecode, value.co_consts))]
    return sorted(map(ascii, value)) if isinstance(value, frozenset) else ascii(value)


def code_digest(code: CodeType) -> str:
    """Of a function's source, or of its bytecode if the source is gone or was edited since it was loaded."""
    linecache.checkcache(code.co_filename)
    with suppress(SyntaxError):
        tree, compiled = _parsed("".join(linecache.getlines(code.co_filename)))
        nodes = [node for node in ast.walk(tree) if _defines(node, code)]
        if code in compiled and len(nodes) == 1:
            return digest(_outline(nodes[0]))
    return digest(_bytecode(code))


def _package_files() -> dict[str, bytes]:
    paths = {path.relative_to(PACKAGE).as_posix(): path for path in PACKAGE.rglob("[!.]*.py")}
    return {
        name: path.read_bytes()
        for name, path in sorted(paths.items())
        if not name.startswith(BYSTANDERS) and "/." not in f"/{name}"
    }


@lru_cache(maxsize=256)
def _file_digest(content: bytes) -> str:
    return digest(_outline(ast.parse(content)))


@lru_cache(maxsize=256)
def _constants(content: bytes) -> dict[str, Any]:
    return {
        node.targets[0].id: node.value.value
        for node in ast.parse(content).body
        if isinstance(node, ast.Assign)
        and isinstance(node.targets[0], ast.Name)
        and isinstance(node.value, ast.Constant)
        and isinstance(node.value.value, int | float)
    }


_AS_IMPORTED = _package_files()


def _set_at_run_time() -> dict[str, str]:
    """The numbers that differ from their source, as after `bdris.optimise.search.ROUND = 15`."""
    changed = {}
    for file, content in _AS_IMPORTED.items():
        module = sys.modules.get(f"bdris.{file.removesuffix('.py').replace('/', '.')}")
        for name, written in _constants(content).items():
            if (value := getattr(module, name, written)) != written:
                changed[f"{file} {name}"] = repr(value)
    return changed


def package_digest() -> str:
    """Of the package's code that can change a row. After an edit, new workers run other code than we do."""
    versions = (_AS_IMPORTED, _package_files())
    sources = [{name: _file_digest(content) for name, content in files.items()} for files in versions]
    return digest(sources, _set_at_run_time())
