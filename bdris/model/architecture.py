"""Which ports are wired to which: the cluster (17), and the six architectures that are cases of it."""

from dataclasses import dataclass, field

import numpy as np

from ..checks import MAX_ENTRIES, Array, dense_fits, whole_number


@dataclass(frozen=True)
class Architecture:
    """N ports in G equal groups. The first Q ports of a group, its stems, are wired to all of that group.

    The other ports are leaves. `blocks` counts the diagonal blocks of B: G, or N when there are no
    stems. Two architectures are equal when they are the same circuit.
    """

    elements: int
    groups: int = field(compare=False)
    stems: int
    blocks: int = field(init=False, repr=False)

    def __post_init__(self) -> None:
        size = _group_size(self.elements, self.groups)
        if whole_number("stems", self.stems, least=0) >= size:
            raise ValueError(
                f"stems must be fewer than the {size} elements"
                f"{' of a group' if self.groups > 1 else ''} (Q < N/G), not {self.stems}"
            )
        for name in ("elements", "groups", "stems"):
            object.__setattr__(self, name, int(getattr(self, name)))
        object.__setattr__(self, "blocks", self.groups if self.stems else self.elements)

    @property
    def block_size(self) -> int:
        return self.elements // self.blocks

    @property
    def complexity(self) -> int:
        """The number of tunable components, QN + N − G·Q(Q+1)/2 (Section II-D)."""
        return (self.stems + 1) * self.elements - self.groups * self.stems * (self.stems + 1) // 2

    @property
    def family(self) -> str:
        """The most specific of the seven names that fits this circuit."""
        if self.stems == 0:
            return "single"
        if self.stems == self.block_size - 1:
            return "fully" if self.groups == 1 else "group"
        if self.stems == 1:
            return "tree" if self.groups == 1 else "forest"
        return "stem" if self.groups == 1 else "cluster"

    def __str__(self) -> str:
        groups = [f"G={self.groups}"] * (self.family in ("group", "forest", "cluster"))
        stems = [f"Q={self.stems}"] * (self.family in ("stem", "cluster"))
        return " ".join([self.family, *groups, *stems])

    def entries(self) -> tuple[Array, Array]:
        """Rows and columns of the independent entries of B, in the order of vec_i (35)."""
        self.require_storable()
        rows, columns = np.triu_indices(self.stems, m=self.block_size)
        leaves = np.arange(self.stems, self.block_size)
        first = self.block_size * np.arange(self.blocks)[:, None]
        return (first + np.r_[rows, leaves]).ravel(), (first + np.r_[columns, leaves]).ravel()

    def mask(self) -> Array:
        """The N×N boolean pattern of B."""
        dense_fits("the mask", self.elements)
        block, place = np.divmod(np.arange(self.elements), self.block_size)
        is_stem = place < self.stems
        mask: Array = (block[:, None] == block) & (is_stem[:, None] | is_stem)
        np.fill_diagonal(mask, True)
        return mask

    def split(self, rows: Array) -> Array:
        """An N×R array as blocks × block_size × R."""
        return rows.reshape(self.blocks, self.block_size, rows.shape[-1])

    def require_storable(self) -> None:
        if self.elements * (self.stems + 1) > MAX_ENTRIES:
            raise ValueError(
                f"a surface with N={self.elements} and Q={self.stems} is past the limit of "
                f"N(Q+1) = {MAX_ENTRIES:,}. A stem with Q = 2M−1 does as well as fully-connected"
            )


def _group_size(elements: int, groups: int) -> int:
    size, rest = divmod(whole_number("elements", elements), whole_number("groups", groups))
    if rest:
        raise ValueError(
            f"groups must divide the number of elements: G={groups} does not divide N={elements}"
        )
    return size


def cluster(n: int, groups: int, stems: int) -> Architecture:
    """Cluster-connected (17): `groups` groups, each with `stems` stems."""
    return Architecture(n, groups, stems)


def stem(n: int, stems: int) -> Architecture:
    """Stem-connected (13): one group."""
    return cluster(n, 1, stems)


def group(n: int, groups: int) -> Architecture:
    """Group-connected (8): every pair of ports in a group is wired."""
    return cluster(n, groups, _group_size(n, groups) - 1)


def forest(n: int, groups: int) -> Architecture:
    """Forest-connected (11): one stem in each group, unless the group is a lone port."""
    return cluster(n, groups, min(1, _group_size(n, groups) - 1))


def fully(n: int) -> Architecture:
    """Fully-connected (4): every pair of ports is wired."""
    return group(n, 1)


def tree(n: int) -> Architecture:
    """Tree-connected (10), in arrowhead form: one stem."""
    return forest(n, 1)


def single(n: int) -> Architecture:
    """Single-connected (6): the conventional, diagonal surface."""
    return stem(n, 0)
