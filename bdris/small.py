"""np.linalg for the inner loops, whose matrices are so small that NumPy's checks cost more than the work.

Each function hands one matrix straight to LAPACK. A longer stack, or a failure, goes to np.linalg.
For the same reason those loops write `A.dot(B)`, which takes a third of the time of `A @ B`.
"""

from functools import lru_cache

import numpy as np
from scipy.linalg import lapack

from .checks import Array, read_only

_SOLVERS = {
    ("f", False): lapack.dgesv,
    ("f", True): lapack.dposv,
    ("c", False): lapack.zgesv,
    ("c", True): lapack.zposv,
}


@lru_cache(maxsize=8)
def identity(size: int) -> Array:
    return read_only(np.eye(size))


def symmetric_part(A: Array) -> Array:
    """(A + Aᵀ)/2, of a matrix or of each in a stack."""
    half: Array = (A + A.mT) / 2
    return half


def _is_one(A: Array) -> bool:
    return A.size > 0 and (A.ndim == 2 or A.shape[:-2] == (1,))


def solve(A: Array, B: Array, *, positive: bool = False) -> Array:
    """A⁻¹B, for a B that is real if A is. `positive` promises that A is positive definite."""
    if _is_one(A):
        routine = _SOLVERS[A.dtype.kind, positive]
        *_, X, failed = routine(A, B) if A.ndim == 2 else routine(A[0], B.reshape(B.shape[-2:]))
        if not failed:
            return np.asarray(X if A.ndim == 2 else X[None])
    return np.linalg.solve(A, B)


def inv(A: Array) -> Array:
    return solve(A, identity(A.shape[-1])) if _is_one(A) else np.linalg.inv(A)


def svd(A: Array) -> tuple[Array, Array, Array]:
    """The thin SVD."""
    if _is_one(A):
        routine = lapack.zgesdd if A.dtype.kind == "c" else lapack.dgesdd
        U, values, Vh, failed = routine(A.reshape(A.shape[-2:]), full_matrices=False)
        if not failed:
            return (U, values, Vh) if A.ndim == 2 else (U[None], values[None], Vh[None])
    return np.linalg.svd(A, full_matrices=False)


def eigh(A: Array) -> tuple[Array, Array]:
    """The eigenvalues in ascending order, and the eigenvectors, of one complex Hermitian matrix."""
    values, vectors, failed = lapack.zheev(A)
    return np.linalg.eigh(A) if failed else (values, vectors)


def inverse_cholesky(A: Array) -> Array:
    """R⁻¹ for the upper triangular R with RᵀR = A, which is real."""
    if _is_one(A):
        R, failed = lapack.dpotrf(A.reshape(A.shape[-2:]))
        if not failed:
            return np.asarray(lapack.dtrtri(R)[0].reshape(A.shape))
    return np.linalg.inv(np.linalg.cholesky(A)).mT
