"""Algorithm 1 as the paper writes it, with its matrices A_B, C_B, R and A. It costs O(Q³N³).

It serves the derivation, the tests and the benchmark. It departs from the paper in the sign of D in (32), and
in taking the solution of least norm where (40) has no inverse. R and the Kronecker product are stored sparse,
so that the time goes where the paper says it does: into step 6.
"""

import numpy as np
import scipy.linalg
import scipy.sparse as sparse
from numpy.typing import ArrayLike
from scipy.linalg import cho_solve, lapack

from ..checks import MAX_ENTRIES, Array, finite_array, positive
from ..model.architecture import Architecture
from ..model.surface import Z0, Surface
from .takagi import takagi


def indicator_matrix(architecture: Architecture) -> Array:
    """The indicator matrix A_B of (37).

    Parameters
    ----------
    architecture : Architecture
        The pattern of connections between the N ports.

    Returns
    -------
    ndarray of int, of shape (N, N)
        1 where B may be other than zero, and 0 elsewhere.
    """
    return architecture.mask().astype(int)


def counting_matrix(indicator: Array) -> Array:
    """The counting matrix C_B of Definition 7.

    Parameters
    ----------
    indicator : ndarray of int, of shape (N, N)
        A_B, from `indicator_matrix`.

    Returns
    -------
    ndarray of int, of shape (N, N)
        A running count of the ones, row by row through the upper triangle, and mirrored below it.

    Examples
    --------
    >>> counting_matrix(indicator_matrix(bdris.tree(3))).tolist()
    [[1, 2, 3], [2, 4, 4], [3, 4, 5]]
    """
    upper = np.triu_indices(len(indicator))
    counts = np.zeros(indicator.shape, int)
    counts[upper] = counts.T[upper] = np.cumsum(indicator[upper])
    return counts


def transformation_matrix(architecture: Architecture) -> "sparse.csr_array[np.float64]":
    """The transformation matrix R of (38), with vec(B) = R · vec_i(B).

    Parameters
    ----------
    architecture : Architecture
        The pattern of connections between the N ports.

    Returns
    -------
    scipy.sparse.csr_array of shape (N², complexity)
        Zeros and ones.
    """
    indicator = indicator_matrix(architecture)
    rows = np.flatnonzero(indicator.ravel(order="F"))
    columns = counting_matrix(indicator).ravel(order="F")[rows] - 1
    return sparse.csr_array(
        (np.ones(len(rows)), (rows, columns)), shape=(indicator.size, architecture.complexity)
    )


def takagi_factor(X: Array) -> Array:
    """The factor Q_R of (28): the Takagi vectors of (X + Xᵀ)/2 whose values are not zero.

    Parameters
    ----------
    X : ndarray of shape (N, N)
        The target.

    Returns
    -------
    ndarray of shape (N, R)
        Complex orthonormal columns, where R is the rank of (X + Xᵀ)/2.
    """
    Q, values = takagi(X)
    return Q[:, values > 1e-13 * np.linalg.norm(X)]


def linear_system(Q_R: Array, architecture: Architecture, z0: float = Z0) -> tuple[Array, Array]:
    """The real linear system A · vec_i(B) = z of (39), for B in siemens.

    Parameters
    ----------
    Q_R : ndarray of shape (N, R)
        The Takagi factor, from `takagi_factor`.
    architecture : Architecture
        The pattern of connections between the N ports.
    z0 : float
        The reference impedance, in ohms.

    Returns
    -------
    A : ndarray of shape (N·R, complexity)
        The dense matrix, in ohms.
    z : ndarray of shape (N·R,)
        The right side, without a unit.
    """
    if Q_R.size * architecture.complexity > MAX_ENTRIES:
        raise ValueError(
            f"the dense matrix A would be {Q_R.size}×{architecture.complexity}, past the limit of "
            f"{MAX_ENTRIES:,} entries. bdris.project solves the same system without it"
        )
    C, D = 1j * z0 * (Q_R.conj() + Q_R), Q_R.conj() - Q_R
    A = sparse.kron(C.imag.T, sparse.eye_array(len(Q_R)), format="csr") @ transformation_matrix(architecture)
    return A.toarray(), D.imag.ravel(order="F")


def solve(A: Array, z: Array) -> Array:
    """The least-squares solution (40) by a Cholesky factor of AᵀA, or that of least norm if AᵀA is singular.

    Parameters
    ----------
    A : ndarray of shape (N·R, complexity)
        The matrix from `linear_system`, in ohms.
    z : ndarray of shape (N·R,)
        The right side from `linear_system`.

    Returns
    -------
    ndarray of shape (complexity,)
        vec_i(B), in siemens.
    """
    normal = (A.T @ A).T  # symmetric, and now in LAPACK's order, which spares two copies
    norm = scipy.linalg.norm(normal, 1, check_finite=False)
    factor, failed = lapack.dpotrf(normal, overwrite_a=True, clean=False)
    if failed or lapack.dpocon(factor, norm)[0] < 1e-14:
        return np.linalg.lstsq(A, z)[0]
    b = cho_solve((factor, False), A.T @ z, check_finite=False)
    # Refinement costs little, and wins back the digits that AᵀA loses at Q = 2M−1.
    for _ in range(2):
        b += cho_solve((factor, False), A.T @ (z - A @ b), check_finite=False)
    return b


def project(X: ArrayLike, architecture: Architecture, z0: float = Z0) -> Surface:
    """Algorithm 1, with one Takagi factor for the whole surface.

    Parameters
    ----------
    X : array_like of shape (N, N)
        The target, real or complex.
    architecture : Architecture
        The pattern of connections between the N ports.
    z0 : float
        The reference impedance, in ohms.

    Returns
    -------
    Surface
        A surface of ideal components.
    """
    X = finite_array("X", X)
    if X.shape != (architecture.elements,) * 2:
        raise ValueError(f"X must be N×N with N={architecture.elements}, not shape {X.shape}")
    Q_R = takagi_factor(X)  # the Takagi decomposition, and its factor in (28)
    A, z = linear_system(Q_R, architecture, positive("z0", z0))  # C and D of (33), R of (38), and (39)
    b = solve(A, z)  # (40)
    return Surface.from_vector(architecture, z0 * b, z0)  # B from b, by (36)
