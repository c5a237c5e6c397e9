"""Kirchhoff's laws on a pattern: from components to the admittance matrix Y, and solving with I + Y.

A component y_e adds y_e·a_e·a_eᵀ to Y, where a_e = e_n − e_m between ports n and m, and e_n to ground.
Components are listed in the order of `architecture.entries()`, those to ground on the diagonal.
"""

from collections.abc import Callable
from functools import cached_property, partial

import numpy as np
import scipy.sparse
from scipy.sparse.linalg import splu

from ..checks import Array
from .architecture import Architecture
from .graph import Graph

LARGEST_DENSE = 100  # up to this N, a dense factorisation is faster than a sparse one

Solve = Callable[[Array], Array]


class Wiring:
    """Which ports each component of an architecture joins."""

    def __init__(self, architecture: Architecture) -> None:
        self.architecture = architecture
        self.near, self.far = architecture.entries()
        self.grounded = self.near == self.far
        self._grounds = np.flatnonzero(self.grounded)  # faster to index by than the mask

    def across(self, voltages: Array) -> Array:
        """The voltages across the components, from those at the ports: the rows a_eᵀ·voltages."""
        differences: Array = voltages.take(self.near, 0) - voltages.take(self.far, 0)
        differences[self._grounds] = voltages
        return differences

    @cached_property
    def _attached(self) -> tuple[Array, Array]:
        """The components of each port in turn, and where each port's begin in that list."""
        return self._order.data - 1, self._order.indptr[:-1]

    def entries(self, parts: Array) -> Array:
        """Y's independent entries: −y between ports, and on the diagonal the sum of all at that port.

        This map is its own inverse, so it also gives the components from Y's entries.
        """
        (attached, firsts), entries = self._attached, -parts
        entries[self._grounds] = np.add.reduceat(parts.take(attached), firsts)
        return entries

    def solver(self, entries: Array) -> Solve:
        """X ↦ (I + Y)⁻¹X for a normalised Y. The time is linear in N for a cluster or a band."""
        return self.packed_solver(*self.architecture.pack(entries))

    def packed_solver(self, stem_rows: Array, leaves: Array) -> Solve:
        """The same, for entries that are arranged as in a Surface."""
        if not isinstance(self.architecture, Graph):
            return _cluster_solver(self.architecture, stem_rows, leaves)
        entries = leaves[0] + self.grounded
        if self.architecture.elements <= LARGEST_DENSE:
            return partial(np.linalg.solve, self.dense(entries))
        # A low threshold keeps the pivots off a hub's row, which would fill the factors.
        sparse = splu(self.matrix(entries), diag_pivot_thresh=1e-3)
        return lambda X: sparse.solve(X.astype(complex))

    def times(self, stem_rows: Array, leaves: Array, X: Array) -> Array:
        """The product of the matrix with these packed entries and X."""
        if isinstance(self.architecture, Graph):
            return np.asarray(self.matrix(leaves[0]) @ X)
        q, blocks = self.architecture.stems, self.architecture.split(X)
        rest = stem_rows[:, :, q:].mT @ blocks[:, :q] + leaves[..., None] * blocks[:, q:]
        return np.concatenate([stem_rows @ blocks, rest], axis=1).reshape(X.shape)

    def dense(self, entries: Array) -> Array:
        """The dense symmetric matrix with these independent entries."""
        matrix = np.zeros((self.architecture.elements,) * 2, entries.dtype)
        matrix[self.near, self.far] = matrix[self.far, self.near] = entries
        return matrix

    def matrix(self, entries: Array) -> "scipy.sparse.csc_array[np.inexact]":
        """The sparse symmetric matrix with these independent entries."""
        order = self._order
        return scipy.sparse.csc_array((entries[order.data - 1], order.indices, order.indptr), order.shape)

    @cached_property
    def _order(self) -> "scipy.sparse.csc_array[np.int_]":
        n = self.architecture.elements
        upper = scipy.sparse.csc_array((np.arange(len(self.near)) + 1, (self.near, self.far)), shape=(n, n))
        return scipy.sparse.csc_array(upper.maximum(upper.T))


def _cluster_solver(architecture: Architecture, stem_rows: Array, leaves: Array) -> Solve:
    """Leaves touch only stems, so the Schur complement leaves a system of size Q in each group."""
    q = architecture.stems
    own, links = 1 / (1 + leaves[..., None]), stem_rows[:, :, q:]
    passed = own * links.mT
    inverse = np.linalg.inv(np.eye(q) + stem_rows[:, :, :q] - links @ passed)

    def solve(X: Array) -> Array:
        blocks = architecture.split(X)
        top = inverse @ (blocks[:, :q] - passed.mT @ blocks[:, q:])
        return np.concatenate([top, own * blocks[:, q:] - passed @ top], axis=1).reshape(X.shape)

    return solve
