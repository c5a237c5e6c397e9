"""A tuned surface: its susceptances, and the scattering matrix (2) that they give."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from ..checks import Array, dense_fits, finite_array, positive
from .architecture import Architecture

Z0 = 50.0  # ohms


class Modes(NamedTuple):
    """Each block of Θ as Ψ (2 U diag(1/(1 + jβ)) Uᵀ − I) Ψ: a screen of phases round a term of rank Q.

    This is the Schur complement on the stems, diagonalised (docs/methods.md). U is real and
    orthonormal, so Θ is symmetric and unitary to rounding however large the susceptances are.
    """

    screen: Array  # the diagonal of Ψ, blocks × n
    shapes: Array  # U, blocks × n × Q
    susceptances: Array  # β, blocks × Q


@dataclass(frozen=True, eq=False)
class Surface:
    """The normalised susceptances S = Z0·B of an architecture, with Θ = (I + jS)⁻¹(I − jS).

    For blocks of n ports, `stem_rows` (blocks × Q × n) holds the first Q rows of each block of S, and
    `leaves` (blocks × (n−Q)) the rest of its diagonal. `iterations` and `converged` tell how the
    search that found the surface went: a closed form has 0 and True.
    """

    architecture: Architecture
    stem_rows: Array
    leaves: Array
    z0: float = Z0
    iterations: int = 0
    converged: bool = True

    def __repr__(self) -> str:
        return f"<Surface: {self.architecture}, N={self.architecture.elements}, Z0={self.z0:g} Ω>"

    @classmethod
    def from_vector(cls, architecture: Architecture, vector: ArrayLike, z0: float = Z0) -> Self:
        """The surface whose S = Z0·B has these independent entries, in the order of vec_i (35)."""
        values = finite_array("vector", vector, real=True)
        if values.shape != (architecture.complexity,):
            raise ValueError(
                f"{architecture} takes {architecture.complexity} values, not shape {values.shape}"
            )
        values = values.reshape(architecture.blocks, -1)
        rows, columns = np.triu_indices(architecture.stems, m=architecture.block_size)
        stem_rows = np.zeros((architecture.blocks, architecture.stems, architecture.block_size))
        stem_rows[:, rows, columns] = values[:, : len(rows)]
        corner = stem_rows[:, :, : architecture.stems]
        corner += np.triu(corner, 1).mT
        return cls(architecture, stem_rows, values[:, len(rows) :], positive("z0", z0))

    def vector(self) -> Array:
        """vec_i(S) of (35), without units. `architecture.entries()` gives the place of each value."""
        rows, columns = np.triu_indices(self.architecture.stems, m=self.architecture.block_size)
        return np.concatenate([self.stem_rows[:, rows, columns], self.leaves], axis=1).ravel()

    @property
    def peak(self) -> float:
        """max |S|, the largest entry of B in units of 1/Z0."""
        return float(max(np.abs(self.stem_rows).max(initial=0), np.abs(self.leaves).max()))

    def susceptance(self) -> Array:
        """B in siemens, as a dense N×N array."""
        n = self.architecture.elements
        dense_fits("the susceptance matrix", n)
        rows, columns = self.architecture.entries()
        B = np.zeros((n, n))
        B[rows, columns] = B[columns, rows] = self.vector() / self.z0
        return B

    def scattering(self) -> Array:
        """Θ of (2), as a dense N×N array."""
        dense_fits("the scattering matrix", self.architecture.elements)
        return self.apply(np.eye(self.architecture.elements))

    def apply(self, x: ArrayLike) -> Array:
        """Θ @ x for a vector or a matrix of N rows, in time linear in N."""
        x = np.asarray(x)
        n = self.architecture.elements
        if x.ndim not in (1, 2) or len(x) != n:
            raise ValueError(f"x must be a vector or a matrix with N={n} rows, not shape {x.shape}")
        screen, U, beta = self.modes
        inside = screen[..., None] * self.architecture.split(x.reshape(n, -1))
        excited = (U.mT @ inside) * (2 / (1 + 1j * beta))[..., None]
        result: Array = screen[..., None] * (U @ excited - inside)
        return result.reshape(x.shape)

    @cached_property
    def modes(self) -> Modes:
        q = self.architecture.stems
        cosine = 1 / np.hypot(1, self.leaves)
        screen = np.ones((len(cosine), self.architecture.block_size), complex)
        screen[:, q:] = -(self.leaves + 1j) * cosine
        links = self.stem_rows[:, :, q:] * cosine[:, None]
        core = self.stem_rows[:, :, :q] - (links * self.leaves[:, None]) @ links.mT
        identity = np.broadcast_to(np.eye(q), core.shape)
        basis = np.linalg.qr(np.concatenate([identity, links.mT], axis=1)).Q
        # basis = [I; linksᵀ] R⁻¹, so its top is R⁻¹.
        beta, rotation = np.linalg.eigh(basis[:, :q].mT @ core @ basis[:, :q])
        return Modes(screen, basis @ rotation, beta)

    @classmethod
    def from_modes(cls, architecture: Architecture, modes: Modes) -> Self:
        """The inverse of `modes`. It needs Ψ = 1 on the stems, and the stem rows of U invertible."""
        q = architecture.stems
        screen = modes.screen[:, q:]
        # A leaf at exactly −1 needs an infinite susceptance: stop 1e-7 rad short of it.
        cosine = np.copysign(np.maximum(np.abs(screen.imag), 1e-7), -screen.imag)
        leaves = -screen.real / cosine
        inverse = np.linalg.inv(modes.shapes[:, :q])
        links = (modes.shapes[:, q:] @ inverse).mT
        corner = (inverse.mT * modes.susceptances[:, None]) @ inverse + (links * leaves[:, None]) @ links.mT
        stem_rows = np.concatenate([(corner + corner.mT) / 2, links / cosine[:, None]], axis=2)
        return cls(architecture, stem_rows, leaves)
