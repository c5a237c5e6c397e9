"""What each parameter of a notebook may be. The runner checks its value, and a Study its type."""

import math
from collections.abc import Callable
from fnmatch import fnmatchcase
from typing import Any, NamedTuple

from ..checks import MAX_DENSE, MAX_TERMINALS, UNQUOTE
from ..model.design import UTILITIES
from .tables import Row, is_value

# The notebooks for which RULES were written, without their numbers.
OURS = (
    "architectures circuit_complexity upper_bound sosup_derivation streams tradeoff stems algorithms "
    "utilities joint_optimum scaling your_own_channels real_components direct_link mutual_coupling wideband "
    "your_own_problem other_channels better_closed_form what_a_component_buys the_paper_in_ten_minutes"
)


class Rule(NamedTuple):
    """What a parameter may be. `wanted` says so in words, and `accepts` tests a value."""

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
        lambda values: len(values) > 0 and all(entry.accepts(v) and values.count(v) == 1 for v in values),
        is_list=True,
    )


def _is_size(pair: Any) -> bool:
    is_pair = isinstance(pair, list | tuple) and len(pair) == 2 and all(map(COUNT.accepts, pair))
    return is_pair and pair[0] <= MAX_DENSE and pair[1] <= MAX_TERMINALS


def _choice(*choices: str) -> Rule:
    return Rule(f"one of {', '.join(choices)}", lambda value: value in choices, is_text=True)


WHOLE = Rule("a whole number, at least 0", lambda value: type(value) is int and value >= 0)
COUNT = Rule("a whole number, at least 1", lambda value: type(value) is int and value >= 1)
REAL = Rule("a finite number", _real)
POSITIVE = Rule("a positive number", lambda value: _real(value) and value > 0)
NOT_NEGATIVE = Rule("a finite number, at least 0", lambda value: _real(value) and value >= 0)
QUALITY = Rule("a positive number or inf", lambda value: value == math.inf or POSITIVE.accepts(value))
FRACTION = Rule("a number above 0 and at most 1", lambda value: _real(value) and 0 < value <= 1)
RATIO = Rule("a number, at least 0", lambda value: value == math.inf or (_real(value) and value >= 0))
ANYTHING = Rule("anything", lambda value: True)
TEXT = Rule("text", lambda value: isinstance(value, str), is_text=True)
NUMBERS = _grid(Rule("a number", lambda value: type(value) in (int, float)))
WEIGHTS = Rule(
    "a list of numbers, none negative and not all zero",
    lambda values: all(_real(value) and value >= 0 for value in values) and any(values),
    is_list=True,
    may_be_none=True,
)

# Names, with * as a wildcard. The first match counts, and a parameter that is not here takes any value,
# unless the runner builds its object or reads its file.
RULES = {
    "seed stems *_stems": WHOLE,
    "realisations *_realisations elements *_elements groups toy_groups": COUNT,
    "antennas *_antennas users *_users repeats dense_limit plain_steps huge_size": COUNT,
    "subcarriers *_streams search_steps": COUNT,
    "bits budget columns": COUNT._replace(may_be_none=True),
    "element_grid *_element_grid group_grid stream_grid bit_grid user_grid tap_grid": _grid(COUNT),
    "stem_grid *_stem_grid": _grid(WHOLE),
    "power_grid_dbm direct_grid_db noise_rise_grid_db": _grid(REAL),
    "resistance_grid line_loss_grid_db *bandwidth_grid_mhz": _grid(NOT_NEGATIVE),
    "clip_grid spacing_grid limit_grid inductance_grid_nh *impedance_grid": _grid(POSITIVE),
    "inductor_quality_grid": _grid(QUALITY),
    "quality inductor_quality": QUALITY,
    "size_grid": _grid(Rule("a pair [N, M]", _is_size)),
    "share_grid": _grid(FRACTION),
    "k_factor_grid": _grid(RATIO),
    "*_k_factor": RATIO,
    "*_correlation": Rule("a number from 0 to 1", lambda value: _real(value) and 0 <= value <= 1),
    "power_dbm noise_dbm direct_db power_step_db": REAL,
    "snr_db": REAL._replace(may_be_none=True),
    "z0 carrier circuit_power limit error *_distance *_tolerance": POSITIVE,
    "efficiency radiation_efficiency share": FRACTION,
    "weights": WEIGHTS,
    # Reading the files checks these further.
    "formula h_name e_name h_form e_form vectors coupling": TEXT._replace(may_be_none=True),
    "utility": _choice(*UTILITIES),
    "method": _choice("joint", "ub-sosup", "sosup", "ls", "quasi-newton"),
    "*_grid*": NUMBERS,
}


def rule_for(name: str) -> Rule:
    for patterns, rule in RULES.items():
        if any(fnmatchcase(name, pattern) for pattern in patterns.split()):
            return rule
    return ANYTHING


def require_types(notebook: str, parameters: Row) -> None:
    """Raise TypeError for the first parameter that is not the number, the list or the text that it should be.

    In a user's notebook a name may mean something else, so there only a number in quotes is refused.
    """
    for name, value in parameters.items():
        rule, is_quoted = rule_for(name), isinstance(value, str) and is_value(value)
        if rule is ANYTHING or not (is_quoted or notebook.partition("_")[2] in OURS.split()):
            continue
        may_be_none = rule.may_be_none or name in ("users", "search_tolerance")  # as in notebooks 12 and 18
        kind = list if rule.is_list else str if rule.is_text else int | float
        if not (isinstance(value, kind) or (may_be_none and value is None)):
            hint = f", which is text. {UNQUOTE}" * is_quoted
            raise TypeError(f"{name} must be {rule.wanted}, not {value!r}{hint}")
