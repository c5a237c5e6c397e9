"""Which ports are connected to which: the cluster (17), and the six architectures that are cases of it."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..checks import MAX_ENTRIES, Array, dense_fits, whole_number


class Subcircuit(NamedTuple):
    """Ports with no connection to the others, and the places of their entries among those of the whole."""

    architecture: "Architecture"
    ports: Array | slice
    places: Array | slice


@dataclass(frozen=True)
class Architecture:
    """N ports in G equal groups, in which the first Q ports are connected to all ports of their group.

    Those Q ports are the stems, and the other ports are leaves. Functions such as `stem`, `cluster` and
    `band` make architectures by name. Two architectures are equal when they have the same connections. The
    subclass `Graph` covers every pattern that is not a cluster of equal groups.

    Parameters
    ----------
    elements : int
        N, the number of elements, each of which is one port.
    groups : int
        G, which must divide N.
    stems : int
        Q, the number of stems in each group, from 0 to N/G − 1.

    Attributes
    ----------
    blocks : int
        The number of diagonal blocks of B, which is G, or N when there are no stems.
    """

    elements: int
    groups: int = field(compare=False)
    stems: int
    blocks: int = field(init=False, repr=False)

    def __post_init__(self) -> None:
        size = group_size(self.elements, self.groups)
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
        """The number of ports in each diagonal block of B."""
        return self.elements // self.blocks

    @property
    def complexity(self) -> int:
        """The number of tunable components, QN + N − G·Q(Q+1)/2 (Section II-D)."""
        return (self.stems + 1) * self.elements - self.groups * self.stems * (self.stems + 1) // 2

    @cached_property
    def width(self) -> int:
        """The number of places by which the furthest entry of B lies from the diagonal."""
        rows, columns = self.entries()
        return int((columns - rows).max())

    @property
    def family(self) -> str:
        """The most specific name that fits this architecture, such as "tree" or "cluster"."""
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
        """The places of the independent entries of B, in the order of vec_i (35).

        Each entry stands for one component. An entry on the diagonal is a component to ground.

        Returns
        -------
        rows, columns : ndarray of int, of shape (complexity,)
            Indices from 0, which run through the upper triangle row by row.

        Examples
        --------
        >>> [indices.tolist() for indices in bdris.tree(3).entries()]
        [[0, 0, 0, 1, 2], [0, 1, 2, 1, 2]]
        """
        self.require_storable()
        rows, columns = np.triu_indices(self.stems, m=self.block_size)
        leaves = np.arange(self.stems, self.block_size)
        first = self.block_size * np.arange(self.blocks)[:, None]
        return (first + np.r_[rows, leaves]).ravel(), (first + np.r_[columns, leaves]).ravel()

    def mask(self) -> Array:
        """The pattern of B, for N up to 8,192.

        Returns
        -------
        ndarray of bool, of shape (N, N)
            True where B may be other than zero.
        """
        dense_fits("the mask", self.elements)
        mask = np.zeros((self.elements, self.elements), bool)
        mask[self.entries()] = True
        return mask | mask.T

    def split(self, rows: Array) -> Array:
        """Cut an array with a row for each port into one for each diagonal block.

        Parameters
        ----------
        rows : ndarray of shape (N, R)
            Any values, such as a channel.

        Returns
        -------
        ndarray of shape (blocks, block_size, R)
            The same values. A Graph stays whole, with the shape (1, N, R).
        """
        return rows.reshape(self.blocks, self.block_size, rows.shape[-1])

    @property
    def pieces(self) -> list[Subcircuit]:
        """The subcircuits that are designed one by one. Equal groups form one, and are solved as a batch."""
        return [Subcircuit(self, slice(None), slice(None))]

    def pack(self, vector: Array) -> tuple[Array, Array]:
        """Arrange the independent entries of a symmetric matrix as a Surface stores them.

        Parameters
        ----------
        vector : ndarray of shape (complexity,)
            The entries in the order of `entries`, in any unit.

        Returns
        -------
        stem_rows : ndarray of shape (blocks, Q, block_size)
            The first Q rows of each block.
        leaves : ndarray of shape (blocks, block_size − Q)
            The rest of each block's diagonal.
        """
        in_stem_rows, in_leaves = self._places
        blocks = vector.reshape(self.blocks, -1)
        return blocks[:, in_stem_rows], blocks[:, in_leaves]

    def unpack(self, stem_rows: Array, leaves: Array) -> Array:
        """The inverse of `pack`.

        Parameters
        ----------
        stem_rows, leaves : ndarray
            The two arrays that `pack` returns.

        Returns
        -------
        ndarray of shape (complexity,)
            The independent entries, in the order of `entries`.
        """
        upper = np.arange(self.stems)[:, None] <= np.arange(self.block_size)
        return np.concatenate([stem_rows[:, upper], leaves], axis=1).ravel()

    @cached_property
    def _places(self) -> tuple[Array, slice]:
        rows, columns = np.triu_indices(self.stems, m=self.block_size)
        places = np.zeros((self.stems, self.block_size), int)
        places[rows, columns] = np.arange(len(rows))
        places[:, : self.stems] += np.triu(places[:, : self.stems], 1).T
        return places, slice(len(rows), None)

    def require_storable(self) -> None:
        """Raise a ValueError if a surface of this architecture would be too large to store."""
        if self.elements * (self.stems + 1) > MAX_ENTRIES:
            raise ValueError(
                f"a surface with N={self.elements} and Q={self.stems} is past the limit of "
                f"N(Q+1) = {MAX_ENTRIES:,}. A stem with Q = 2M−1 does as well as fully-connected"
            )


def group_size(elements: int, groups: int) -> int:
    size, rest = divmod(whole_number("elements", elements), whole_number("groups", groups))
    if rest:
        raise ValueError(
            f"groups must divide the number of elements: G={groups} does not divide N={elements}. "
            "For groups of unequal sizes, give a list of the sizes"
        )
    return size


def require_architecture(value: object) -> None:
    if not isinstance(value, Architecture):
        raise TypeError(f"{type(value).__name__} is not an architecture: bdris.graph makes one from a mask")
