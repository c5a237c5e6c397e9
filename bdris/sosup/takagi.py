"""The Takagi decomposition A = Q Σ Qᵀ of complex symmetric matrices, as used in (28)."""

import numpy as np

from ..checks import Array


def symmetric_part(A: Array) -> Array:
    """(A + Aᵀ)/2, of a matrix or of each in a stack."""
    return np.asarray((A + A.mT) / 2)


def takagi(X: Array) -> tuple[Array, Array]:
    """The Takagi decomposition of the symmetric part of a matrix: A = (X + Xᵀ)/2 = Q diag(σ) Qᵀ.

    The real matrix [[Re A, Im A], [Im A, −Re A]] has eigenvalues ±σ, and its eigenvector (x, y) for +σ gives
    the column x + jy. Unlike recipes from the SVD, this holds for repeated values.

    Parameters
    ----------
    X : ndarray of shape (..., n, n)
        A real or complex matrix, or a stack of them.

    Returns
    -------
    Q : ndarray of shape (..., n, n)
        The unitary matrix whose columns are the Takagi vectors.
    values : ndarray of shape (..., n)
        The Takagi values σ ≥ 0, in descending order and in the unit of X.

    Examples
    --------
    >>> Q, values = takagi(np.diag([1j, -2]))
    >>> values.round(6).tolist(), np.allclose(Q * values @ Q.T, np.diag([1j, -2]))
    ([2.0, 1.0], True)
    """
    n = X.shape[-1]
    A = symmetric_part(X.astype(complex, copy=False))
    embedding = np.empty((*A.shape[:-2], 2 * n, 2 * n))
    embedding[..., :n, :n], embedding[..., n:, n:] = A.real, -A.real
    embedding[..., n:, :n] = embedding[..., :n, n:] = A.imag
    values, vectors = np.linalg.eigh(embedding)
    columns = (vectors[..., :n, :] + 1j * vectors[..., n:, :])[..., : n - 1 : -1]
    # Near σ = 0 the two signs mix. QR mends those columns, and changes the others by a sign at most.
    return np.linalg.qr(columns).Q, np.maximum(values[..., : n - 1 : -1], 0)


def takagi_frame(X: Array, tolerance: float) -> Array:
    """Q_R of (28) for a stack. Values up to `tolerance` times the norm of X count as zero.

    A matrix of lower rank than the others in its stack is padded with columns of zeros.
    """
    Q, values = takagi(X)
    kept = values > tolerance * np.linalg.norm(X, axis=(1, 2))[:, None]
    return (Q * kept[:, None])[..., : max(1, kept.sum(1).max())]


def low_rank_frame(left: Array, right: Array) -> Array:
    """Q_R of X = left · rightᴴ without forming X: a QR of [left, right*] leaves a problem of size 2M.

    Its plain twin is `reference.takagi_factor`.
    """
    m = left.shape[-1]
    basis, R = np.linalg.qr(np.concatenate([left, right.conj()], axis=2))
    return basis @ takagi_frame(R[..., :m] @ R[..., m:].mT, 1e-14)
