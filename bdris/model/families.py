"""The architectures by name."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy.sparse

from ..checks import MAX_ENTRIES, whole_number
from .architecture import Architecture, group_size
from .graph import from_edges

Groups = int | Sequence[int]


def cluster(n: int, groups: Groups, stems: int) -> Architecture:
    """The cluster-connected architecture (17), in which each stem is connected to all ports of its group.

    Parameters
    ----------
    n : int
        N, the number of elements.
    groups : int, or list of int
        G, a number of equal groups that divides N, or the sizes of the groups, which add up to N.
    stems : int
        Q, from 0 to one less than the size of the smallest group. The stems are a group's first Q ports.

    Returns
    -------
    Architecture
        It has QN + N − G·Q(Q+1)/2 components.

    Examples
    --------
    >>> print(cluster(64, 8, 3), "and", cluster(64, [8, 24, 32], 3))
    cluster G=8 Q=3 and cluster 8+24+32 Q=3
    """
    if isinstance(groups, int | np.integer):
        return Architecture(n, groups, stems)
    if whole_number("stems", stems, least=0) >= (least := min(_sizes(n, groups))):
        raise ValueError(f"stems must be fewer than the {least} elements of the smallest group, not {stems}")
    return _with_up_to(n, groups, stems)


def stem(n: int, stems: int) -> Architecture:
    """The stem-connected architecture (13), in which each of the first Q ports is connected to all ports.

    Parameters
    ----------
    n : int
        N, the number of elements.
    stems : int
        Q, from 0 to N − 1.

    Returns
    -------
    Architecture
        It has QN + N − Q(Q+1)/2 components.

    Examples
    --------
    >>> stem(64, 7).complexity
    484
    """
    return cluster(n, 1, stems)


def group(n: int, groups: Groups) -> Architecture:
    """The group-connected architecture (8), in which every pair of ports in a group is connected.

    Parameters
    ----------
    n : int
        N, the number of elements.
    groups : int, or list of int
        G, a number of equal groups that divides N, or the sizes of the groups, which add up to N.

    Returns
    -------
    Architecture
        With equal groups, it has N(N/G + 1)/2 components.
    """
    return _with_up_to(n, groups, n)


def forest(n: int, groups: Groups) -> Architecture:
    """The forest-connected architecture (11), with one stem in each group of more than one port.

    Parameters
    ----------
    n : int
        N, the number of elements.
    groups : int, or list of int
        G, a number of equal groups that divides N, or the sizes of the groups, which add up to N.

    Returns
    -------
    Architecture
        It has 2N − G components.
    """
    return _with_up_to(n, groups, 1)


def fully(n: int) -> Architecture:
    """The fully-connected architecture (4), in which every pair of ports is connected.

    Parameters
    ----------
    n : int
        N, the number of elements.

    Returns
    -------
    Architecture
        It has N(N+1)/2 components.
    """
    return group(n, 1)


def tree(n: int) -> Architecture:
    """The tree-connected architecture (10) in its arrowhead form, which has one stem.

    Parameters
    ----------
    n : int
        N, the number of elements.

    Returns
    -------
    Architecture
        It has 2N − 1 components.
    """
    return forest(n, 1)


def single(n: int) -> Architecture:
    """The single-connected architecture (6), which is the conventional, diagonal surface.

    Parameters
    ----------
    n : int
        N, the number of elements.

    Returns
    -------
    Architecture
        It has N components, all to ground.
    """
    return stem(n, 0)


def band(n: int, width: int) -> Architecture:
    """The band-connected architecture, in which each port is connected to the next W ports.

    It is due to Wu and Clerckx (arXiv:2502.16509). At the width 2M−1, the susceptances of an ideal design
    grow as N². A design in which Z0·B has an entry above 10⁶ comes with a DesignWarning.

    Parameters
    ----------
    n : int
        N, the number of elements.
    width : int
        W, from 0 to N − 1. With a width of 1, B is tridiagonal.

    Returns
    -------
    Architecture
        It has as many components as the stem with Q = W.
    """
    n, width = whole_number("elements", n), whole_number("width", width, least=0)
    if width >= n:
        raise ValueError(f"width must be less than the {n} elements, not {width}")
    _require_few(n * (width + 1), f"a band with N={n} and width {width}")
    rows, steps = np.nonzero(np.add.outer(np.arange(n), np.arange(width + 1)) < n)
    return from_edges(n, rows, rows + steps)


def mesh(rows: int, columns: int, neighbours: int = 4) -> Architecture:
    """A rectangular array in which each element is connected to its nearest neighbours.

    Parameters
    ----------
    rows, columns : int
        The size of the array. Its N elements are numbered row by row.
    neighbours : {4, 8}
        With 4, an element is connected along its row and its column. With 8, along the diagonals too.

    Returns
    -------
    Architecture
        It has about 3N components with 4 neighbours, and 5N with 8.

    Examples
    --------
    >>> mesh(8, 8).complexity, mesh(8, 8, neighbours=8).complexity
    (176, 274)
    """
    if neighbours not in (4, 8):
        raise ValueError(f"neighbours must be 4 or 8, not {neighbours!r}")
    rows, columns = whole_number("rows", rows), whole_number("columns", columns)
    _require_few(rows * columns * (3 if neighbours == 4 else 5), f"a mesh of {rows}×{columns} elements")
    ports = np.arange(rows * columns).reshape(rows, columns)
    pairs = [(ports[:, :-1], ports[:, 1:]), (ports[:-1], ports[1:])]
    if neighbours == 8:
        pairs += [(ports[:-1, :-1], ports[1:, 1:]), (ports[:-1, 1:], ports[1:, :-1])]
    return from_edges(ports.size, *np.hstack([[near.ravel(), far.ravel()] for near, far in pairs]))


def graph(mask: Any) -> Architecture:
    """The architecture with any given pattern of connections.

    Parameters
    ----------
    mask : array_like or sparse array, of shape (N, N)
        A symmetric matrix of booleans, or of zeros and ones. Ports n and m are connected where mask[n, m] is
        true. Every port keeps its component to ground, whatever the diagonal says.

    Returns
    -------
    Architecture
        It has N components to ground, and one for each connected pair.

    Examples
    --------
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


def _require_few(entries: int, what: str) -> None:
    if entries > MAX_ENTRIES:
        raise ValueError(f"{what} is past the limit of {MAX_ENTRIES:,} entries")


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
    blocks = [stem(size, min(size - 1, stems)) for size in sizes]
    _require_few(sum(block.complexity for block in blocks), f"an architecture of these groups with N={n}")
    firsts = np.cumsum([0, *sizes[:-1]])
    ends = [first + np.array(block.entries()) for first, block in zip(firsts, blocks, strict=True)]
    return from_edges(int(n), *np.hstack(ends))
