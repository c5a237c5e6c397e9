"""Reading `-p name value`, and refusing impossible values before any work starts."""

import ast
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..compendium.kinds import NUMBERS, Rule, rule_for
from ..compendium.kinds import RULES as RULES  # its released path
from ..compendium.models import model_from
from ..compendium.own_channels import read_channels, summary
from ..compendium.settings import home
from ..compendium.study import find_input
from ..compendium.tables import Row
from . import sizes


def _find(path: str) -> Path:
    return find_input(path, Path.cwd(), home() / "notebooks")


def _paths(text: str) -> str | list[str]:
    """One file, or several as a.mat,b.mat or ['a.mat', 'b.mat']. A file with such a name comes first."""
    with suppress(OSError):
        _find(text)
        return text
    with suppress(ValueError, SyntaxError, TypeError):
        if isinstance(listed := ast.literal_eval(text), list | tuple):
            return [str(name) for name in listed]
    return [name.strip() for name in text.strip("[]").split(",")] if "," in text else text


def _literal(node: ast.expr | None) -> Any:
    """A Python literal in which inf is a number. Tuples become lists, which papermill can pass on."""
    if isinstance(node, ast.Tuple | ast.List):
        return [_literal(entry) for entry in node.elts]
    if isinstance(node, ast.Dict):
        entries = dict(zip(map(_literal, node.keys), map(_literal, node.values), strict=True))
        if not all(isinstance(key, str) for key in entries):
            raise TypeError("the keys of a dict must be text")
        return entries
    text = ast.unparse(node) if node else ""
    value = float(text) if text.lstrip("+-") == "inf" else ast.literal_eval(text)
    if not isinstance(value, int | float | str | None):
        raise TypeError(f"a notebook takes real numbers, text, None, lists and dicts, but not {text}")
    return value


def parse(name: str, text: str) -> Any:
    """The value that `text` stands for. What is not a Python literal stays text, and is never run."""
    rule = rule_for(name)
    if name == "path":
        return _paths(text)
    if rule.is_text and text != "None":
        return text
    try:
        value = _literal(ast.parse(text.strip(), mode="eval").body)
    except (ValueError, SyntaxError):
        value = text
    except TypeError as error:
        raise ValueError(f"{name}: {error}") from error
    return [value] if rule.is_list and not isinstance(value, list | None) else value


def _obeys(rule: Rule, value: Any) -> bool:
    return (not rule.is_list or isinstance(value, list | tuple | range)) and rule.accepts(value)


def _draw_one(values: Row) -> None:
    """Draw a channel from `model`, at a size that the notebook will ask for."""
    elements = values.get("elements") or min(values.get("element_grid", [1]))
    users = values.get("users") or min(values.get("stream_grid", [1]))
    model = model_from(values["model"], _find)
    model.draw(elements, values.get("antennas") or 1, users, values.get("seed") or 0)


def general(defaults: Row) -> Row:
    """The parameters of a user's notebook that our rules suit: its sizes and counts, and the channel model.

    In such a notebook, `method`, `error` or `share` may mean something else.
    """
    counts = {
        name: value
        for name, value in defaults.items()
        if "whole number" in rule_for(name).wanted and value is not None and _obeys(rule_for(name), value)
    }
    try:
        sizes.check_fit(counts)
    except ValueError:  # its groups or stems are not ours
        counts = {}
    return counts | ({"model": {}} if defaults.get("model") == {} else {})


def check(defaults: Row, overrides: Row) -> None:
    """Raise ValueError, naming the cause, unless a notebook with `defaults` can take the `overrides`."""
    values = {name: overrides.get(name, default) for name, default in defaults.items()}
    for name, value in values.items():
        rule, default = rule_for(name), defaults[name]
        if rule is NUMBERS and not _obeys(rule, default):  # this notebook's grid holds something else
            continue
        may_be_none = rule.may_be_none or default is None
        if not (may_be_none and value is None or _obeys(rule, value)):
            raise ValueError(f"{name} must be {'None or ' * may_be_none}{rule.wanted}, not {value!r}")
    sizes.check_fit(values)

    users, weights = values.get("users"), values.get("weights")
    if users and weights and len(weights) != users:
        raise ValueError(f"weights has {len(weights)} entries, but there are {users} users")
    if values.get("model", {}) != {}:
        try:
            _draw_one(values)
        except (Exception, SystemExit) as error:  # a model file may raise anything
            kind = "" if type(error) in (TypeError, ValueError) else f"{type(error).__name__}: "
            raise ValueError(f"model is not valid: {kind}{' '.join(str(error).split())}") from error


def read_files(values: Row) -> str:
    """Read the channels in `path` as the notebook will, and say what they are."""
    return summary(read_channels(values, _find), values)
