"""Whether a notebook's sizes fit one another. The package itself refuses sizes past its limits."""

from collections.abc import Iterator, Sequence
from fnmatch import fnmatchcase

from ..compendium.tables import Row


def _sizes(values: Row, *patterns: str) -> Iterator[tuple[str, int]]:
    """Each entry of every parameter that matches, with the parameter's name."""
    for name, value in values.items():
        if value is not None and any(fnmatchcase(name, pattern) for pattern in patterns):
            for size in value if isinstance(value, Sequence) else [value]:
                yield name, size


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
