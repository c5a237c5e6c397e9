"""Mutual coupling between the elements, and the change of variables that takes it out of a design problem.

The idea is that of Nerini, Li and Clerckx. Notebook 15 derives it. Admittances are normalised by Z0.
"""

import os

import numpy as np
from numpy.typing import ArrayLike

from ..checks import Array, finite_array, read_only

MAX_COUPLED = 1024  # elements, since each step of a search solves a dense N×N system
MAX_ASYMMETRY = 0.03  # of ‖Σ − Σᵀ‖₂/2, which is −30 dB: more than the error of a measurement
NEAR_SHORT = 1e-3  # the least singular value of I + Σ; the susceptances grow as its inverse square


def checked_coupling(value: ArrayLike, elements: int) -> Array:
    """The symmetric part of an array's scattering matrix Σ, which must be nearly reciprocal and passive."""
    if elements > MAX_COUPLED:
        raise ValueError(
            f"coupling needs dense N×N algebra, and N={elements} is past the limit of {MAX_COUPLED}"
        )
    if isinstance(value, str | os.PathLike):
        raise TypeError(
            "coupling must be an N×N matrix, not the name of a file. Read a Touchstone file with "
            "bdris.load_coupling(path, elements, carrier)"
        )
    matrix = finite_array("coupling", value)
    if matrix.shape != (elements, elements):
        raise ValueError(f"coupling must be N×N = {elements}×{elements}, not shape {matrix.shape}")
    if (entry := np.abs(matrix).max()) > 1:  # before reciprocity, whose limit is meant for the right unit
        raise ValueError(
            f"coupling is not passive: an entry has the magnitude {entry:.6g}, and none may exceed 1. "
            "Give complex scattering parameters, not decibels or impedances"
        )
    if (asymmetry := np.linalg.norm(matrix - matrix.T, 2) / 2) > MAX_ASYMMETRY:
        raise ValueError(
            f"coupling is not reciprocal: it must be symmetric, but ‖S − Sᵀ‖/2 is {asymmetry:.3g}, "
            f"and at most {MAX_ASYMMETRY} is taken for an error of measurement"
        )
    symmetric: Array = (matrix + matrix.T) / 2
    if (largest := np.linalg.norm(symmetric, 2)) > 1 - 1e-9:
        raise ValueError(
            f"coupling is not passive: its singular values must be below 1, but the largest is "
            f"{largest:.6g}. If a measured matrix is just above 1, scale it down"
        )
    if (least := np.linalg.norm(np.eye(elements) + symmetric, -2)) < NEAR_SHORT:
        raise ValueError(
            f"coupling is nearly a short circuit: I + S has a singular value of {least:.2g}, and below "
            f"{NEAR_SHORT:g} rounding would spoil the design. Refer it to a z0 nearer the array's impedance"
        )
    return read_only(symmetric)


class AntennaArray:
    """The elements as their circuit sees them: an admittance matrix Y_a = G + jB_a.

    Without coupling Y_a = I. With it, a circuit with the susceptances S acts as one with the susceptances
    S̄ = G^(−½) (S + B_a) G^(−½) would act on an array without coupling.
    """

    def __init__(self, coupling: Array) -> None:
        identity = np.eye(len(coupling))
        self.transfer = np.linalg.inv(identity + coupling)  # T
        self.admittance = 2 * self.transfer - identity
        values, vectors = np.linalg.eigh(self.admittance.real)
        self.root = (vectors * np.sqrt(values)) @ vectors.T  # G^½
        self.inverse_root = (vectors / np.sqrt(values)) @ vectors.T

    def equivalent_scattering(self, Y: Array) -> Array:
        """Θ̄ of the equivalent surface, for a circuit with the normalised admittance matrix Y."""
        return 2 * self.root @ np.linalg.solve(self.admittance + Y, self.root) - np.eye(len(Y))

    def at_ports(self, frame: Array) -> Array:
        """Turn a condition Θ̄ Q* = Q on the equivalent surface into such a condition on the real one.

        Q is the 1×N×R `frame`. The condition reads S̄·C = Z, with C = Re Q and Z = −Im Q.
        """
        C = self.inverse_root @ frame.real
        Z = self.root @ -frame.imag - self.admittance.imag @ C
        # The Gram matrix of C − jZ is real, so making its columns orthonormal keeps the condition.
        left, _, right = np.linalg.svd(C - 1j * Z, full_matrices=False)
        return left @ right
