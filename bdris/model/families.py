"""The architectures by name. Where `groups` is a number G they are equal, and a list gives their sizes."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy.sparse

from ..checks import MAX_ENTRIES, whole_number
from .architecture import Architecture, group_size
from .graph import from_edges

Groups = int | Sequence[int]


def cluster(n: int, groups: Groups, stems: int) -> Architecture:
    """Cluster-connected (17): the first `stems` ports of each group are wired to all of that group.

    >>> print(cluster(64, 8, 3), "and", cluster(64, [8, 24, 32], 3))
    cluster G=8 Q=3 and cluster 8+24+32 Q=3
    """
    if isinstance(groups, int | np.integer):
        return Architecture(n, groups, stems)
    if whole_number("stems", stems, least=0) >= (least := min(_sizes(n, groups))):
        raise ValueError(f"stems must be fewer than the {least} elements of the smallest group, not {stems}")
    return _with_up_to(n, groups, stems)


def stem(n: int, stems: int) -> Architecture:
    """Stem-connected (13): one group."""
    return cluster(n, 1, stems)


def group(n: int, groups: Groups) -> Architecture:
    """Group-connected (8): every pair of ports in a group is wired."""
    return _with_up_to(n, groups, n)


def forest(n: int, groups: Groups) -> Architecture:
    """Forest-connected (11): one stem in each group, unless the group is a lone port."""
    return _with_up_to(n, groups, 1)


def fully(n: int) -> Architecture:
    """Fully-connected (4): every pair of ports is wired."""
    return group(n, 1)


def tree(n: int) -> Architecture:
    """Tree-connected (10), in arrowhead form: one stem."""
    return forest(n, 1)


def single(n: int) -> Architecture:
    """Single-connected (6): the conventional, diagonal surface."""
    return stem(n, 0)


def band(n: int, width: int) -> Architecture:
    """Band-connected (Wu and Clerckx, arXiv:2502.16509): each port is wired to the next `width` ports.

    Width 1 is tridiagonal. A band has as many components as the stem with Q = width.
    """
    if whole_number("width", width, least=0) >= whole_number("elements", n):
        raise ValueError(f"width must be less than the {n} elements, not {width}")
    if n * (width + 1) > MAX_ENTRIES:
        raise ValueError(f"a band with N={n} and width {width} is past the limit of {MAX_ENTRIES:,} entries")
    rows, steps = np.nonzero(np.add.outer(np.arange(n), np.arange(width + 1)) < n)
    return from_edges(int(n), rows, rows + steps)


def graph(mask: Any) -> Architecture:
    """Any pattern: ports n and m are wired where mask[n, m] is true. The mask may be dense or sparse.

    Every port keeps its component to ground, whatever the diagonal says.

    >>> graph([[0, 1, 0], [1, 0, 0], [0, 0, 0]]).complexity
    4
    """
    mask = mask if scipy.sparse.issparse(mask) else np.asarray(mask)
    if mask.ndim != 2 or mask.shape[0] != mask.shape[1] or not mask.shape[0]:
        raise ValueError(f"mask must be a square N×N matrix, not shape {mask.shape}")
    if mask.dtype.kind not in "biuf":
        raise TypeError(f"mask must be boolean, or hold zeros and ones, not {mask.dtype.name} values")
    wired = scipy.sparse.csr_array(mask, dtype=float)
    if (odd := wired.data[~np.isin(wired.data, (0, 1))]).size:
        raise ValueError(f"mask must be boolean, or hold zeros and ones, but holds {odd[0]:g}")
    if (one_way := np.transpose((wired > wired.T).nonzero())).size:
        n, m = one_way[0]
        raise ValueError(f"mask must be symmetric, but [{n}, {m}] is set and [{m}, {n}] is not")
    return from_edges(mask.shape[0], *wired.nonzero())


def _sizes(n: int, groups: Sequence[int]) -> list[int]:
    if np.ndim(groups) != 1:
        raise TypeError(f"groups must be a whole number or a list of sizes, not {groups!r}")
    sizes = [whole_number("a group's size", size) for size in groups]
    if sum(sizes) != whole_number("elements", n):
        raise ValueError(f"the groups' sizes must add up to the {n} elements, not to {sum(sizes)}")
    return sizes


def _with_up_to(n: int, groups: Groups, stems: int) -> Architecture:
    if isinstance(groups, int | np.integer):
        return Architecture(n, groups, min(group_size(n, groups) - 1, stems))
    sizes = _sizes(n, groups)
    firsts = np.cumsum([0, *sizes[:-1]])
    blocks = [np.array(stem(size, min(size - 1, stems)).entries()) for size in sizes]
    return from_edges(
        int(n), *np.hstack([first + block for first, block in zip(firsts, blocks, strict=True)])
    )
