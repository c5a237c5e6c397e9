"""Reading `-p name value`, and refusing impossible values before any work starts."""

import ast
import math
import re
from collections.abc import Callable
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any, NamedTuple

from ..compendium.settings import home
from ..compendium.study import find_input
from ..compendium.tables import Row
from ..model.channel import Channel


class Rule(NamedTuple):
    wanted: str
    accepts: Callable[[Any], bool]
    is_list: bool = False
    is_text: bool = False
    may_be_none: bool = False


def _real(value: object) -> bool:
    return type(value) is int or (isinstance(value, float) and math.isfinite(value))


def _grid(entry: Rule) -> Rule:
    return Rule(
        f"a non-empty list without repeats, each entry {entry.wanted}",
        lambda values: all(map(entry.accepts, values)) and len(set(values)) == len(values) > 0,
        is_list=True,
    )


def _choice(*choices: str) -> Rule:
    return Rule(f"one of {', '.join(choices)}", lambda value: value in choices, is_text=True)


WHOLE = Rule("a whole number, at least 0", lambda value: type(value) is int and value >= 0)
COUNT = Rule("a whole number, at least 1", lambda value: type(value) is int and value >= 1)
REAL = Rule("a finite number", _real)
POSITIVE = Rule("a positive number", lambda value: _real(value) and value > 0)
SHARE = Rule("a number above 0 and at most 1", lambda value: _real(value) and 0 < value <= 1)
RATIO = Rule("a number, at least 0", lambda value: value == math.inf or (_real(value) and value >= 0))
TEXT = Rule("text", lambda value: isinstance(value, str), is_text=True)
WEIGHTS = Rule(
    "a list of numbers, none negative and not all zero",
    lambda values: all(_real(value) and value >= 0 for value in values) and any(values),
    is_list=True,
    may_be_none=True,
)

# Names, with * as a wildcard. A parameter that is not here takes any value.
RULES = {
    "seed stems *_stems": WHOLE,
    "realisations *_realisations elements *_elements antennas users groups toy_groups": COUNT,
    "sight_antennas sight_users repeats dense_limit plain_steps": COUNT,
    "element_grid *_element_grid group_grid stream_grid bit_grid": _grid(COUNT),
    "stem_grid *_stem_grid": _grid(WHOLE),
    "power_grid_dbm": _grid(REAL),
    "clip_grid": _grid(POSITIVE),
    "share_grid": _grid(SHARE),
    "k_factor_grid": _grid(RATIO),
    "power_dbm noise_dbm": REAL,
    "z0 carrier circuit_power": POSITIVE,
    "efficiency share": SHARE,
    "weights": WEIGHTS,
    "model": Rule("a dict of keywords of Channel.rayleigh", lambda value: isinstance(value, dict)),
    "path": TEXT,
    "h_name e_name": TEXT._replace(may_be_none=True),
    "h_form": _choice("H", "hermitian", "transpose", "conjugate")._replace(may_be_none=True),
    "e_form": _choice("E", "hermitian", "transpose", "conjugate")._replace(may_be_none=True),
    "vectors": _choice("h", "e", "both", "neither")._replace(may_be_none=True),
    "stack_axis": Rule("0 or -1", lambda value: type(value) is int and value in (0, -1), may_be_none=True),
    "utility": _choice("wsr", "mmf", "ee"),
    "method": _choice("joint", "ub-sosup", "sosup", "ls", "quasi-newton"),
}


def _rule(name: str) -> Rule:
    for patterns, rule in RULES.items():
        if any(fnmatchcase(name, pattern) for pattern in patterns.split()):
            return rule
    return Rule("anything", lambda value: True)


def parse(name: str, text: str) -> Any:
    """The value that `text` stands for. What is not a Python literal stays text, and is never run."""
    rule = _rule(name)
    if rule.may_be_none and text == "None":
        return None
    if rule.is_text:
        return text
    try:
        value = ast.literal_eval(re.sub(r"\binf\b", "1e999", text))
    except (ValueError, SyntaxError, TypeError):
        value = text
    if isinstance(value, tuple):
        return list(value)
    return [value] if rule.is_list and not isinstance(value, list) else value


def check(values: Row) -> None:
    """Raise ValueError, naming the cause, unless a notebook can run with all these parameters."""
    for name, value in values.items():
        rule = _rule(name)
        if value is None and rule.may_be_none:
            continue
        if (rule.is_list and not isinstance(value, list | tuple | range)) or not rule.accepts(value):
            raise ValueError(f"{name} must be {'None or ' * rule.may_be_none}{rule.wanted}, not {value!r}")
    _check_sizes(values)

    users, weights = values.get("users"), values.get("weights")
    if users and weights and len(weights) != users:
        raise ValueError(f"weights has {len(weights)} entries, but there are {users} users")
    if "model" in values:
        try:
            Channel.rayleigh(1, 1, users or 1, seed=0, realisation=0, **values["model"])
        except (TypeError, ValueError) as error:
            raise ValueError(f"model is not a valid channel model: {error}") from error
    if "path" in values:
        try:
            find_input(values["path"], Path.cwd(), home() / "notebooks")
        except OSError as error:
            raise ValueError(f"path: {error}") from error


def _check_sizes(values: Row) -> None:
    def entries(name: str) -> list[int]:
        value = values.get(name, [])
        return [value] if isinstance(value, int) else list(value)

    def require_below(name: str, limit: float, limit_name: str) -> None:
        if (largest := max(entries(name), default=-1)) >= limit:
            raise ValueError(f"{name} must stay below {limit_name} ({limit:g}), but reaches {largest}")

    def require_divides(name: str, total: int, total_name: str) -> None:
        for groups in entries(name):
            if total % groups:
                raise ValueError(f"{name} must divide {total_name} ({total}), but {groups} does not")

    if "elements" in values:
        for name in ("stems", "few_stems", "stem_grid", "baseline_stem_grid"):
            require_below(name, values["elements"], "elements")
        require_divides("groups", values["elements"], "elements")
        require_divides("group_grid", values["elements"], "elements")
    if "element_grid" in values:
        least = min(values["element_grid"])
        require_below("stems", least, "the least of element_grid")
        for size in values["element_grid"]:
            require_divides("groups", size, "each of element_grid")
        require_below("cluster_stems", least / values.get("groups", 1), "the least group's size")
    if "small_elements" in values:
        require_below("scaling_stem_grid", values["small_elements"], "small_elements")
    if "toy_elements" in values:
        require_divides("toy_groups", values["toy_elements"], "toy_elements")
        require_below("toy_stems", values["toy_elements"] / values.get("toy_groups", 1), "a toy group's size")
