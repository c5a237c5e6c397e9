"""A tuned surface: its susceptances, and the scattering matrix (2) that they give."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from ..checks import Array, dense_fits, finite_array, positive
from .architecture import Architecture
from .circuit import Wiring
from .components import Component, require_component
from .graph import Graph

Z0 = 50.0  # ohms


class Modes(NamedTuple):
    """Each block of Θ as Ψ (2 U diag(1/(1 + jβ)) Uᵀ − I) Ψ, with Ψ a diagonal of phases and U of rank Q.

    This is the Schur complement on the stems, diagonalised (docs/methods.md). U is real and orthonormal, so Θ
    is symmetric and unitary to rounding however large the susceptances are.
    """

    screen: Array  # the diagonal of Ψ, blocks × n
    shapes: Array  # U, blocks × n × Q
    susceptances: Array  # β, blocks × Q


@dataclass(frozen=True, eq=False)
class Surface:
    """A tuned surface: the normalised susceptances S = Z0·B, which give Θ = (I + jS)⁻¹(I − jS).

    The design functions return one, and `from_vector` and `from_parts` make one from given values. A surface
    of real components has the admittance matrix Y = G + jB, and Z0·Y takes the place of jS.

    Attributes
    ----------
    architecture : Architecture
        The pattern of connections between the N ports.
    stem_rows : ndarray of shape (blocks, Q, block_size)
        The first Q rows of each diagonal block of S, without a unit. It is empty on a Graph.
    leaves : ndarray of shape (blocks, block_size − Q)
        The rest of the diagonal of S. On a Graph it holds all independent entries, as (1, complexity).
    z0 : float
        The reference impedance, in ohms.
    iterations : int
        The number of steps of the search that found the surface, which is 0 for a closed form.
    converged : bool
        False if that search stopped at its limit of steps.
    component : Component or None
        The model of every tunable component, or None for ideal ones.
    """

    architecture: Architecture
    stem_rows: Array
    leaves: Array
    z0: float = Z0
    iterations: int = 0
    converged: bool = True
    component: Component | None = None

    def __repr__(self) -> str:
        made_of = f", {self.component}" if self.component else ""
        return f"<Surface: {self.architecture}, N={self.architecture.elements}, Z0={self.z0:g} ohms{made_of}>"

    @classmethod
    def from_vector(cls, architecture: Architecture, vector: ArrayLike, z0: float = Z0) -> Self:
        """Make a surface of ideal components from the independent entries of S = Z0·B.

        Parameters
        ----------
        architecture : Architecture
            The pattern of connections between the N ports.
        vector : array_like of shape (complexity,)
            vec_i(S) of (35): real values without a unit, in the order of `architecture.entries()`.
        z0 : float
            The reference impedance, in ohms.

        Returns
        -------
        Surface
            The surface whose `vector()` gives these values.

        Examples
        --------
        >>> Surface.from_vector(bdris.single(1), [1.0]).scattering().imag.round(6).tolist()
        [[-1.0]]
        """
        values = _one_for_each_component("vector", vector, architecture)
        return cls(architecture, *architecture.pack(values), positive("z0", z0))

    @classmethod
    def from_parts(
        cls, architecture: Architecture, parts: ArrayLike, component: Component | None = None, z0: float = Z0
    ) -> Self:
        """Make a surface from the susceptances of its components.

        Parameters
        ----------
        architecture : Architecture
            The pattern of connections between the N ports.
        parts : array_like of shape (complexity,)
            Each component's susceptance in siemens, in the order of `architecture.entries()`.
        component : Tunable or Varactor, optional
            The values are clipped and rounded to what this component can take. The default is ideal.
        z0 : float
            The reference impedance, in ohms.

        Returns
        -------
        Surface
            The surface, with the loss of the component.
        """
        require_component(component)
        b = _one_for_each_component("parts", parts, architecture)
        entries = Wiring(architecture).entries(component.nearest(b) if component else b)
        return replace(cls.from_vector(architecture, positive("z0", z0) * entries, z0), component=component)

    @classmethod
    def from_pieces(cls, architecture: Architecture, surfaces: Sequence[Self]) -> Self:
        """Join surfaces that were designed for the subcircuits of an architecture.

        Parameters
        ----------
        architecture : Architecture
            The architecture of the whole surface.
        surfaces : sequence of Surface
            One for each of `architecture.pieces`, with ideal components and the default `z0`.

        Returns
        -------
        Surface
            The whole surface.
        """
        if surfaces[0].architecture is architecture:
            return surfaces[0]
        vector = np.empty(architecture.complexity)
        for piece, surface in zip(architecture.pieces, surfaces, strict=True):
            vector[piece.places] = surface.vector()
        return cls.from_vector(architecture, vector)

    def vector(self) -> Array:
        """The independent entries of S = Z0·B, which are vec_i(S) of (35).

        Returns
        -------
        ndarray of shape (complexity,)
            Real values without a unit. `architecture.entries()` gives the place of each.
        """
        return self.architecture.unpack(self.stem_rows, self.leaves)

    def parts(self) -> Array:
        """The susceptance of each component: −B_nm between ports n and m, and the row's sum to ground.

        Returns
        -------
        ndarray of shape (complexity,)
            Susceptances in siemens, in the order of `architecture.entries()`.
        """
        b = self._wiring.entries(self.vector() / self.z0)  # that map is its own inverse
        if self.component is None:
            return b
        allowed = self.component.nearest(b)  # the sums round
        if np.abs(allowed - b).max() > 1e-9 * (1 + self.peak) / self.z0:
            raise ValueError(
                f"B needs values that {self.component} cannot take: it was edited, or z0 was changed"
            )
        return allowed

    def built_from(self, component: Component | None) -> Self:
        """Clip and round this surface to what a component can take, without designing it again.

        Parameters
        ----------
        component : Tunable, Varactor or None
            The model of every tunable component. None stands for ideal ones.

        Returns
        -------
        Surface
            A new surface, with the loss of the component. `redesign` searches for a better one.
        """
        return self.from_parts(self.architecture, self.parts(), component, self.z0)

    @property
    def peak(self) -> float:
        """The largest magnitude of an entry of S = Z0·B, without a unit."""
        return float(max(np.abs(self.stem_rows).max(initial=0), np.abs(self.leaves).max()))

    def susceptance(self) -> Array:
        """The susceptance matrix B, for N up to 8,192.

        Returns
        -------
        ndarray of shape (N, N)
            The real, symmetric B in siemens.
        """
        dense_fits("the susceptance matrix", self.architecture.elements)
        return self._wiring.dense(self.vector() / self.z0)

    def admittance(self) -> Array:
        """The admittance matrix Y = G + jB, for N up to 8,192.

        Returns
        -------
        ndarray of shape (N, N)
            The complex, symmetric Y in siemens. G is zero for ideal components.
        """
        dense_fits("the admittance matrix", self.architecture.elements)
        return self._wiring.dense(self.admittances() / self.z0)

    def scattering(self) -> Array:
        """The scattering matrix Θ of (2), for N up to 8,192.

        Returns
        -------
        ndarray of shape (N, N)
            The complex, symmetric Θ, referred to `z0`. It is unitary if the components are lossless.
        """
        dense_fits("the scattering matrix", self.architecture.elements)
        return self.apply(np.eye(self.architecture.elements))

    def apply(self, x: ArrayLike) -> Array:
        """Multiply by Θ without forming it, in time linear in N for a cluster or a band.

        Parameters
        ----------
        x : array_like of shape (N,) or (N, R)
            The waves that enter the ports.

        Returns
        -------
        ndarray of complex
            Θ @ x, with the shape and the unit of x.
        """
        x = np.asarray(x)
        n = self.architecture.elements
        if x.ndim not in (1, 2) or len(x) != n:
            raise ValueError(f"x must be a vector or a matrix with N={n} rows, not shape {x.shape}")
        if not self._has_modes:
            solve = self._wiring.solver(self.admittances())
            return 2 * solve(x.reshape(n, -1)).reshape(x.shape) - x
        screen, U, beta = self.modes
        inside = screen[..., None] * self.architecture.split(x.reshape(n, -1))
        excited = (U.mT @ inside) * (2 / (1 + 1j * beta))[..., None]
        result: Array = screen[..., None] * (U @ excited - inside)
        return result.reshape(x.shape)

    @cached_property
    def _wiring(self) -> Wiring:
        return Wiring(self.architecture)

    def admittances(self) -> Array:
        """The independent entries of the normalised admittance matrix Z0·Y.

        Returns
        -------
        ndarray of shape (complexity,)
            Complex values without a unit, in the order of `vector`.
        """
        loss = self._wiring.entries(self.component.conductance(self.parts())[0]) if self.component else 0
        return self.z0 * loss + 1j * self.vector()

    @property
    def _has_modes(self) -> bool:
        return self.component is None and not isinstance(self.architecture, Graph)

    @property  # not cached, since the caller may edit `stem_rows` and `leaves`
    def modes(self) -> Modes:
        """Θ in the factored form of `Modes`, which only a cluster of ideal components has."""
        if not self._has_modes:
            raise ValueError("only a cluster of ideal components has this form")
        q = self.architecture.stems
        cosine = 1 / np.hypot(1, self.leaves)
        screen = np.ones((len(cosine), self.architecture.block_size), complex)
        screen[:, q:] = -(self.leaves + 1j) * cosine
        links = self.stem_rows[:, :, q:] * cosine[:, None]
        upper = np.triu(self.stem_rows[:, :, :q])  # as in `vector`
        core = upper + np.triu(upper, 1).mT - (links * self.leaves[:, None]) @ links.mT
        identity = np.broadcast_to(np.eye(q), core.shape)
        basis = np.linalg.qr(np.concatenate([identity, links.mT], axis=1)).Q
        # basis = [I; linksᵀ] R⁻¹, so its top is R⁻¹.
        beta, rotation = np.linalg.eigh(basis[:, :q].mT @ core @ basis[:, :q])
        return Modes(screen, basis @ rotation, beta)

    @classmethod
    def from_modes(cls, architecture: Architecture, modes: Modes) -> Self:
        """Make a surface of ideal components from the factored form of Θ, as the inverse of `modes`.

        Parameters
        ----------
        architecture : Architecture
            A cluster of equal groups.
        modes : Modes
            The factors. Ψ must be 1 on the stems, and the stem rows of U must be invertible.

        Returns
        -------
        Surface
            The surface, with the default `z0`.
        """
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


def require_surface(surface: object) -> None:
    if not isinstance(surface, Surface):
        raise TypeError(
            f"expected a Surface, not {type(surface).__name__}. A Design holds one as design.surface, and "
            "bdris.synthesize makes one from a matrix Θ. For the precoder of any Θ, use bdris.best_precoder"
        )


def checked_theta(value: Any, elements: int) -> Array:
    """A caller's scattering matrix, as a finite N×N array."""
    if isinstance(getattr(value, "surface", value), Surface):  # a Design or a Surface
        raise TypeError("theta must be an array, as surface.scattering() is. A Design has design.surface")
    theta = finite_array("theta", value)
    if theta.shape != (elements, elements):
        raise ValueError(f"theta must be N×N = {elements}×{elements}, not shape {theta.shape}")
    return theta


def _one_for_each_component(name: str, values: ArrayLike, architecture: Architecture) -> Array:
    array = finite_array(name, values, real=True)
    if array.shape != (architecture.complexity,):
        raise ValueError(f"{architecture} takes {architecture.complexity} values, not shape {array.shape}")
    return array
