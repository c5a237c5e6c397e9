"""Whether a notebook's sizes fit one another, and the package's limits.

A notebook's metadata says, at `bdris.sizes`, what it does with the N in each of its parameters:

- `dense`: it forms N×N arrays, or a fully-connected surface.
- `algorithm_1`: it forms the dense matrix A of (39).
- `at_least_two`: it compares single-connected with fully-connected.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from fnmatch import fnmatchcase

from ..checks import MAX_DENSE, MAX_ENTRIES, MAX_TERMINALS
from ..compendium.tables import Row
from ..model.architecture import Architecture

Uses = Mapping[str, Sequence[str]]

TERMINALS = ("antennas", "*_antennas", "users", "*_users", "user_grid", "stream_grid")
ELEMENTS = ("elements", "*_elements", "element_grid", "*_element_grid")


def _sizes(values: Row, *patterns: str) -> Iterator[tuple[str, int]]:
    """Each entry of every parameter that matches, with the parameter's name."""
    for name, value in values.items():
        if value is not None and any(fnmatchcase(name, pattern) for pattern in patterns):
            for size in value if isinstance(value, Sequence) else [value]:
                yield name, size


def check_limits(values: Row, uses: Uses) -> None:
    """Raise ValueError unless the sizes among `values` suit a notebook that `uses` them so."""
    antennas, users, stems = values.get("antennas") or 1, values.get("users") or 1, values.get("stems") or 0
    longest = MAX_ENTRIES // max(antennas + users, stems + 1)
    for patterns, limit, reason in (
        (TERMINALS, MAX_TERMINALS, "that is the limit on antennas and on users"),
        (uses.get("dense", ()), MAX_DENSE, "this notebook forms N×N arrays"),
        (ELEMENTS, longest, f"a channel or a surface may have at most {MAX_ENTRIES:,} entries"),
    ):
        for name, size in _sizes(values, *patterns):
            if size > limit:
                raise ValueError(f"{name} must be at most {limit:,}, but reaches {size:,}: {reason}")

    for name, size in _sizes(values, *uses.get("at_least_two", ())):
        if size < 2:
            raise ValueError(f"{name} must be at least 2: a single element has only one architecture")

    for name, size in _sizes(values, *uses.get("algorithm_1", ())):
        if name == "element_grid" and size > values.get("dense_limit", math.inf):
            continue  # the notebook leaves Algorithm 1 out there
        rank = min(2 * min(antennas, users), size)
        # A notebook with only one N may go up to a stem for each Takagi vector, whatever `stems` says.
        most_stems = stems if "element_grid" in values else max(stems, rank)
        if size * rank * Architecture(size, 1, min(most_stems, size - 1)).complexity > MAX_ENTRIES:
            lower = "dense_limit" if name == "element_grid" and "dense_limit" in values else name
            raise ValueError(
                f"{name} reaches {size:,}, where the dense Algorithm 1 needs a matrix of more than "
                f"{MAX_ENTRIES:,} entries: lower {lower}, stems, antennas or users"
            )


def check_fit(values: Row) -> None:
    """Groups must divide N, and stems must be fewer than the elements of the surface or of a group."""
    for surface, groups, stems, stems_of_a_group in (
        ("elements", ("groups", "group_grid"), ("stems", "few_stems", "stem_grid", "baseline_stem_grid"), ""),
        ("element_grid", ("groups",), ("stems",), "cluster_stems"),
        ("small_elements", (), ("scaling_stem_grid",), ""),
        ("toy_elements", ("toy_groups",), (), "toy_stems"),
    ):
        for _, elements in _sizes(values, surface):
            for name, count in _sizes(values, *stems):
                if count >= elements:
                    raise ValueError(f"{name} must stay below {surface} ({elements}), but reaches {count}")
            for name, count in _sizes(values, *groups):
                if elements % count:
                    raise ValueError(f"{name} must divide {surface} ({elements}), but {count} does not")
                if (values.get(stems_of_a_group) or 0) >= (size := elements // count):
                    raise ValueError(f"{stems_of_a_group} must stay below the size of a group ({size})")
