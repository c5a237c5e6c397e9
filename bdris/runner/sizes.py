"""Whether a notebook's sizes fit one another, and the package's limits."""

import math
from fnmatch import fnmatchcase
from typing import NamedTuple

from ..checks import MAX_DENSE, MAX_ENTRIES, MAX_TERMINALS
from ..compendium.tables import Row
from ..model.architecture import Architecture

TERMINALS = "antennas *_antennas users *_users user_grid stream_grid"
ELEMENTS = "elements *_elements element_grid *_element_grid"


class Needs(NamedTuple):
    """What a notebook does with the N in each of the parameters named."""

    square: str = ""  # forms N×N arrays, or a fully-connected surface
    reference: str = ""  # forms the dense A of (39)
    compared: str = ""  # compares single- with fully-connected


NEEDS = {
    "01_architectures": Needs(square="toy_elements"),
    "02_circuit_complexity": Needs(square="element_grid"),
    "03_upper_bound": Needs(square="elements"),
    "04_sosup_derivation": Needs(square="elements", reference="elements"),
    "05_streams": Needs(square="elements"),
    "06_tradeoff": Needs(square="elements", compared="elements"),
    "08_algorithms": Needs(square="element_grid", reference="element_grid"),
    "10_joint_optimum": Needs(square="elements element_grid", compared="elements"),
    "11_scaling": Needs(square="elements", reference="elements element_grid"),
    "12_your_own_channels": Needs(square="sight_elements"),
    "13_real_components": Needs(square="elements", compared="elements"),
    "14_direct_link": Needs(square="elements", compared="elements"),
}


def _sizes(values: Row, patterns: str) -> list[tuple[str, int]]:
    """Each entry of every parameter that matches, with the parameter's name."""
    return [
        (name, size)
        for name, value in values.items()
        if any(fnmatchcase(name, pattern) for pattern in patterns.split())
        for size in ([value] if isinstance(value, int) else value)
    ]


def _largest(values: Row, patterns: str, default: int) -> int:
    return max((size for _, size in _sizes(values, patterns)), default=default)


def _check_limits(values: Row, needs: Needs) -> None:
    def require_at_most(patterns: str, limit: int, reason: str) -> None:
        for name, size in _sizes(values, patterns):
            if size > limit:
                raise ValueError(f"{name} must be at most {limit:,}, but reaches {size:,}: {reason}")

    require_at_most(TERMINALS, MAX_TERMINALS, "that is the limit on antennas and on users")
    require_at_most(needs.square, MAX_DENSE, "this notebook forms N×N arrays")
    antennas, users = _largest(values, "antennas", 1), _largest(values, "users", 1)
    stems = _largest(values, "stems", 0)
    reason = f"a channel or a surface may have {MAX_ENTRIES:,} entries"
    require_at_most(ELEMENTS, MAX_ENTRIES // max(antennas + users, stems + 1), reason)

    for name, size in _sizes(values, needs.compared):
        if size < 2:
            raise ValueError(f"{name} must be at least 2: a lone port has only one architecture")
    for name, size in _sizes(values, needs.reference):
        if name == "element_grid" and size > values.get("dense_limit", math.inf):
            continue
        rank = min(2 * min(antennas, users), size)
        # Notebook 04 goes up to a stem for each Takagi vector, whatever `stems` says.
        most = max(stems, rank) if "element_grid" not in values else stems
        if size * rank * Architecture(size, 1, min(most, size - 1)).complexity > MAX_ENTRIES:
            lower = "dense_limit" if name == "element_grid" and "dense_limit" in values else name
            raise ValueError(
                f"{name} reaches {size:,}, where the dense Algorithm 1 needs a matrix of more than "
                f"{MAX_ENTRIES:,} entries: lower {lower}, stems, antennas or users"
            )


def _check_fit(values: Row) -> None:
    def require_below(patterns: str, limit: float, limit_name: str) -> None:
        for name, size in _sizes(values, patterns):
            if size >= limit:
                raise ValueError(f"{name} must stay below {limit_name} ({limit:g}), but reaches {size}")

    def require_divides(patterns: str, total: int, total_name: str) -> None:
        for name, groups in _sizes(values, patterns):
            if total % groups:
                raise ValueError(f"{name} must divide {total_name} ({total}), but {groups} does not")

    if "elements" in values:
        require_below("stems few_stems stem_grid baseline_stem_grid", values["elements"], "elements")
        require_divides("groups group_grid", values["elements"], "elements")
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


def check(values: Row, notebook: str) -> None:
    _check_limits(values, NEEDS.get(notebook, Needs()))
    _check_fit(values)
