"""Digests that tell whether an earlier result came from the same code and the same inputs."""

import dis
import hashlib
import inspect
import json
from collections.abc import Iterator
from types import CodeType, FunctionType
from typing import Any

from .settings import PACKAGE
from .tables import plain


def digest(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()


def package_digest() -> str:
    return digest([path.read_text(encoding="utf-8") for path in sorted(PACKAGE.rglob("*.py"))])


def _global_names(code: CodeType) -> Iterator[str]:
    yield from (step.argval for step in dis.get_instructions(code) if step.opname == "LOAD_GLOBAL")
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _global_names(constant)


def describe(solve: object) -> Any:
    """The source of `solve`, with the plain values and the neighbouring functions that it uses."""
    seen: set[FunctionType] = set()

    def visit(value: object) -> Any:
        if isinstance(value, FunctionType) and value.__module__ == solve.__module__ and value not in seen:
            seen.add(value)
            used = {name: value.__globals__.get(name) for name in _global_names(value.__code__)}
            used |= inspect.getclosurevars(value).nonlocals
            # Sorted, since Python versions compile the names in different orders.
            used_in_order = [used[name] for name in sorted(used)]
            return [inspect.getsource(value).strip(), visit([value.__defaults__, used_in_order])]
        if isinstance(value, dict):
            return visit(list(value.items()))
        if isinstance(value, list | tuple):
            return [visit(entry) for entry in value]
        return plain(value) if isinstance(value, int | float | str | range) else None

    if not isinstance(solve, FunctionType):
        raise TypeError(f"solve must be a function defined with def or lambda, not {type(solve).__name__}")
    return visit(solve)
