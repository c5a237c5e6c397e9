"""Two ways to the x of least norm among those that minimise ‖A x − z‖, for a sparse A with entries near 1."""

from collections.abc import Callable
from functools import partial
from typing import Literal, TypeAlias

import numpy as np
import scipy.linalg
import scipy.sparse
from scipy.sparse.linalg import splu

from ..checks import Array

Sparse: TypeAlias = "scipy.sparse.csc_array[np.float64]"
Form: TypeAlias = Literal["dense", "sparse"] | int  # a number is the width of a band

ROWS_AT_ONCE = 16384  # of a sparse product, which takes several times the memory of a banded one
MAX_STEPS = 10  # of refinement on the normal equations
DAMPING = 1e-9  # of the augmented system: weaker directions of A count as its null space
REFINEMENTS = 3  # steps that take the damping out again


def by_normal_equations(A: Sparse, z: Array, is_tall: bool, form: Form) -> tuple[Array, bool]:
    """x by a Cholesky factor of AᵀA if A `is_tall` or else of AAᵀ, and whether the refinement settled.

    That matrix has this `form`. This method is fast, but it squares the condition number, so
    it may not settle on a nearly singular A.
    """
    solve = _cholesky((A.T if is_tall else A).tocsr(), form)
    x = np.zeros(A.shape[1])
    for _ in range(MAX_STEPS):
        residual = z - A @ x
        step = solve(A.T @ residual) if is_tall else A.T @ solve(residual)
        x += step
        if np.linalg.norm(step) <= 1e-9 * np.linalg.norm(x):
            return x, True
    return x, False


def _cholesky(B: "scipy.sparse.csr_array[np.float64]", form: Form) -> Callable[[Array], Array]:
    """b ↦ (BBᵀ + damping·I)⁻¹b."""
    size, transposed = B.shape[0], B.T.tocsr()
    # The weakest direction of a long band falls as 1/size², and the damping must stay below it.
    damping = np.clip(0.01 / size**2, 1e-14, 1e-11) * (B.data.dot(B.data) / size or 1)
    if form == "sparse":
        normal = scipy.sparse.csc_array(B @ transposed + damping * scipy.sparse.eye_array(size))
        return splu(normal, "MMD_AT_PLUS_A", diag_pivot_thresh=0).solve
    if form == "dense":
        dense = (B @ transposed).toarray().T
        dense[np.diag_indices(size)] += damping
        factor = scipy.linalg.cho_factor(dense, overwrite_a=True, check_finite=False)
        return partial(scipy.linalg.cho_solve, factor, check_finite=False)
    bands = np.zeros((form + 1, size), order="F")
    for first in range(0, size, ROWS_AT_ONCE):
        part = (B[first : first + ROWS_AT_ONCE] @ transposed).tocoo()
        rows = first + part.row
        upper = part.col >= rows
        bands[(part.col - rows)[upper], rows[upper]] = part.data[upper]
    bands[0] += damping
    bands = scipy.linalg.cholesky_banded(bands, lower=True, overwrite_ab=True, check_finite=False)
    return partial(scipy.linalg.cho_solve_banded, (bands, True), check_finite=False)


def by_augmented_system(A: Sparse, z: Array) -> Array:
    """x by SuperLU's factors of [[εI, A], [Aᵀ, −εI]]. This is slower, but copes with hubs and any rank."""
    equations, unknowns = A.shape
    damping = [DAMPING * scipy.sparse.eye_array(size) for size in A.shape]
    factors = splu(scipy.sparse.block_array([[damping[0], A], [A.T, -damping[1]]], format="csc"))

    def solve(z: Array) -> Array:
        x = np.zeros(unknowns)
        for _ in range(1 + REFINEMENTS):
            x += factors.solve(np.r_[z - A @ x, np.zeros(unknowns)])[equations:]
        return x

    # A residual leaks into the null space, so the second solve asks only for what can be reached.
    return solve(A @ solve(z))
