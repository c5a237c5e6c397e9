"""Least squares for S·C = D on any pattern: system (39), with its matrix A kept sparse."""

import numpy as np
import scipy.sparse
from scipy.sparse.linalg import splu

from ..checks import Array
from ..model.architecture import Architecture

DAMPING = 1e-9  # of a typical entry of A: weaker directions count as its null space
REFINEMENTS = 3


def least_squares(C: Array, D: Array, architecture: Architecture) -> Array:
    """vec_i of the S that minimises ‖S·C − D‖, and among the minimisers ‖S‖. C and D are N×R.

    AᵀA would square the condition number, which is large for a band of width 2M−1, and a hub would fill
    it. So SuperLU factors [[εI, A], [Aᵀ, −εI]], and refinement takes the damping ε out again.
    """
    unit = np.linalg.norm(C) / np.sqrt(C.size) or 1.0
    A, z, scale = _system(C / unit, D / unit, architecture)
    equations, unknowns = A.shape
    damping = [DAMPING * scipy.sparse.eye_array(size) for size in A.shape]
    factors = splu(scipy.sparse.block_array([[damping[0], A], [A.T, -damping[1]]], format="csc"))

    def solve(z: Array) -> Array:
        x = np.zeros(unknowns)
        for _ in range(1 + REFINEMENTS):
            x += factors.solve(np.r_[z - A @ x, np.zeros(unknowns)])[equations:]
        return x

    # A residual leaks into the null space, so the second solve asks only for what can be reached.
    vector: Array = solve(A @ solve(z)) * scale
    return vector


def ridge(C: Array, D: Array, architecture: Architecture, weight: float) -> Array:
    """vec_i of the S that minimises ‖S·C − D‖² + weight·‖S‖², for a weight that is not tiny."""
    A, z, scale = _system(C, D, architecture)
    normal = scipy.sparse.csc_array(A.T @ A + weight * scipy.sparse.eye_array(len(scale)))
    vector: Array = splu(normal, "MMD_AT_PLUS_A", diag_pivot_thresh=0).solve(A.T @ z) * scale
    return vector


def _system(
    C: Array, D: Array, architecture: Architecture
) -> "tuple[scipy.sparse.csc_array[np.float64], Array, Array]":
    """A and z, for unknowns x whose norm is that of S, and the factors that turn x into vec_i(S)."""
    rows, columns = architecture.entries()
    between = np.flatnonzero(rows != columns)
    scale = np.where(rows == columns, 1, 0.5**0.5)
    # Entry (n, m) brings row m of C into row n of S·C, and row n into row m.
    ports, others = np.r_[rows, columns[between]], np.r_[columns, rows[between]]
    unknowns = np.r_[np.arange(len(rows)), between]
    if C.shape[1] > (width := np.bincount(ports).max()):
        values, D = _compressed(C, D, ports, others, width)
    else:
        values, width = C[others], C.shape[1]
    places = (width * ports[:, None] + np.arange(width)).ravel(), np.repeat(unknowns, width)
    A = scipy.sparse.csc_array(((values * scale[unknowns, None]).ravel(), places), (D.size, len(rows)))
    A.eliminate_zeros()
    return A, D.ravel(), scale


def _compressed(C: Array, D: Array, ports: Array, others: Array, width: int) -> tuple[Array, Array]:
    """A port's R equations reach only the span of its neighbours' rows, so a QR leaves that many."""
    values, targets = np.zeros((len(ports), width)), np.zeros((len(C), width))
    for port, own in enumerate(np.split(np.argsort(ports), np.cumsum(np.bincount(ports))[:-1])):
        basis, triangle = np.linalg.qr(C[others[own]].T)
        values[own, : len(own)], targets[port, : len(own)] = triangle.T, D[port] @ basis
    return values, targets
