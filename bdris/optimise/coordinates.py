"""Parametrisations of the surface for the local searches, each with the exact gradient of F in linear time.

The class name *Chart* means a parametrisation: a map from real coordinates x to surfaces, whose centre x = 0
is the current point of a search. The entries of B are poor coordinates, because good surfaces lie at very
large values of them, or beyond infinity. The parametrisations here, for ideal components, cover the same
surfaces without that edge.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate, pairwise
from typing import Self

import numpy as np

from ..checks import Array
from ..model.architecture import Architecture
from ..model.channel import Channel
from ..model.coupling import AntennaArray
from ..model.surface import Modes, Surface
from ..sosup.realisation import can_realise, mapping_frame, realise
from ..sosup.takagi import symmetric_part, takagi

PullBack = Callable[[Array], Array]


class Chart(ABC):
    """A parametrisation of the surfaces of one architecture on one channel, centred on one of them."""

    @property
    @abstractmethod
    def size(self) -> int:
        """The number of real coordinates."""

    @abstractmethod
    def evaluate(self, x: Array) -> tuple[Array, PullBack]:
        """The effective channel at given coordinates, and the means to find gradients there.

        Parameters
        ----------
        x : ndarray of shape (size,)
            Real coordinates, without a unit.

        Returns
        -------
        F : ndarray of shape (K, L)
            The effective channel.
        pull_back : callable
            The chain rule. It maps ∂f/∂Re F + j·∂f/∂Im F, which is K×L, to the gradient ∂f/∂x.
        """

    @abstractmethod
    def moved(self, x: Array) -> Self:
        """Move the centre of the parametrisation.

        Parameters
        ----------
        x : ndarray of shape (size,)
            The coordinates of the new centre.

        Returns
        -------
        Chart
            A new parametrisation of the same class.
        """

    @abstractmethod
    def surface(self, free_phase: bool = True) -> Surface:
        """The surface at the centre.

        Parameters
        ----------
        free_phase : bool
            Whether e^{jφ}Θ may be returned in place of Θ, if that needs smaller susceptances.

        Returns
        -------
        Surface
            The surface. Only a PartChart keeps a `z0` other than the default.
        """

    def box(self) -> tuple[Array, Array] | None:
        """The limits on the coordinates, which the range of a real component sets.

        Returns
        -------
        (ndarray, ndarray) or None
            The lower and the upper limits, each of shape (size,), or None if there are none.
        """
        return None

    def effective(self) -> Array:
        """The effective channel at the centre.

        Returns
        -------
        ndarray of shape (K, L)
            F, as `evaluate` gives it at x = 0.
        """
        return self.evaluate(np.zeros(self.size))[0]

    def shaken(self, distance: float) -> Self:
        """Move the centre in a fixed random direction, as symmetric channels put closed forms on saddles.

        Parameters
        ----------
        distance : float
            The length of the step, in the coordinates.

        Returns
        -------
        Chart
            A new parametrisation of the same class.
        """
        step = np.random.default_rng(0).standard_normal(self.size)
        return self.moved(distance * step / np.linalg.norm(step))


def _summed(left: Array, right: Array) -> Array:
    """leftᵀ · right, summed over the blocks."""
    return left.reshape(-1, left.shape[2]).T.dot(right.reshape(-1, right.shape[2]))


def is_reducible(channel: Channel, architecture: Architecture) -> bool:
    """Whether each group can do all that a fully-connected one can on this channel: Q ≥ 2M−1."""
    if channel.has_coupling and architecture.blocks > 1:  # coupling joins the groups
        return False
    return architecture.block_size > 1 and can_realise(architecture, max(2, 2 * channel.streams))


@dataclass(frozen=True, eq=False)
class ReducedChart(Chart):
    """Θ = U T Uᵀ on the span U of [H, E*] in each group, with T symmetric, unitary and of size K+L at most.

    T = Z Θ(S) Zᵀ, with Z unitary, Θ(S) the map (2), and S the coordinates. No step depends on N.
    """

    channel: Channel
    architecture: Architecture
    basis: Array  # U
    H: Array  # Uᴴ H
    E: Array  # Uᵀ E
    Z: Array
    array: AntennaArray | None = None  # if `channel` is the decoupled form of a channel with these elements

    @classmethod
    def nearest(cls, channel: Channel, architecture: Architecture, left: Array, right: Array) -> Self:
        """Centred on the projection of left · rightᴴ."""
        split, basis = architecture.split, channel.span(architecture)
        adjoint = basis.conj().mT
        inside = adjoint @ split(left)
        if np.linalg.norm(inside) < (1 - 1e-9) * np.linalg.norm(left):
            # The target sends some power outside that span, as a caller's starting surface may.
            basis = np.linalg.qr(np.concatenate([basis, split(left)], axis=2)).Q
            adjoint = basis.conj().mT
            inside = adjoint @ split(left)
        Z, _ = takagi(inside @ (basis.mT @ split(right)).conj().mT)
        return cls(channel, architecture, basis, adjoint @ split(channel.H), basis.mT @ split(channel.E), Z)

    @property
    def size(self) -> int:
        return self.Z.size

    def evaluate(self, x: Array) -> tuple[Array, PullBack]:
        H, E, unmoved = self._centred
        A = np.linalg.inv(np.eye(self.Z.shape[1]) + 1j * symmetric_part(x.reshape(self.Z.shape)))
        AE = A @ E

        def pull_back(by_F: Array) -> Array:
            by_S: Array = (A @ H @ by_F.conj() @ AE.mT).imag  # dF = −2j (A H*)ᵀ dS (A E)
            return (by_S + by_S.mT).ravel()

        return 2 * _summed(H, AE) - unmoved, pull_back

    @cached_property
    def _centred(self) -> tuple[Array, Array, Array]:
        """H* and E in the basis where the centre is Θ = I, and F there."""
        H, E = self.Z.mT @ self.H.conj(), self.Z.mT @ self.E
        return H, E, _summed(H, E)

    def moved(self, x: Array) -> Self:
        values, vectors = np.linalg.eigh(symmetric_part(x.reshape(self.Z.shape)))
        root = (vectors * np.exp(-1j * np.arctan(values))[:, None]) @ vectors.mT
        return replace(self, Z=self.Z @ root)

    def surface(self, free_phase: bool = True) -> Surface:
        """Match Θ on the range of E, or of H* if that is smaller: a frame of 2M columns at most."""
        to_users, from_station = self.channel.links
        matched = min(from_station.basis, to_users.basis.conj(), key=lambda basis: basis.shape[1])
        X = self.Z.mT @ (self.basis.mT @ self.architecture.split(matched))
        # In these coordinates Θ = I, so the frame is real, and any orthonormal basis of it will do.
        directions, sizes, _ = np.linalg.svd(mapping_frame(X, X).real, full_matrices=False)
        kept = sizes > 1e-9 * sizes[:, :1]
        frame = self.basis @ (self.Z @ (directions * kept[:, None])[..., : max(1, kept.sum(1).max())])
        if self.array:
            frame = self.array.at_ports(frame)
        return realise(frame, self.architecture, smallest=True, free_phase=free_phase)


@dataclass(frozen=True, eq=False)
class ModeChart(Chart):
    """Θ = Ψ (U diag(1 + e^{jγ}) Uᵀ − I) Ψ, the form of `Surface.modes`, for any number of stems.

    The coordinates are the phases of Ψ on the leaves, the angles γ, and U before it is made orthonormal. Make
    one with `ModeChart.at`.

    Attributes
    ----------
    channel : Channel
        The channel.
    architecture : Architecture
        A cluster of equal groups.
    screen : ndarray of shape (blocks, block_size)
        The diagonal of Ψ at the centre.
    shapes : ndarray of shape (blocks, block_size, Q)
        U at the centre.
    turns : ndarray of shape (blocks, Q)
        e^{jγ} at the centre.
    """

    channel: Channel
    architecture: Architecture
    screen: Array
    shapes: Array
    turns: Array  # e^{jγ}

    @classmethod
    def at(cls, channel: Channel, surface: Surface) -> Self:
        """The parametrisation that is centred on a surface.

        Parameters
        ----------
        channel : Channel
            Only H and E are used, so that F is Hᴴ Θ E. For a direct link or coupling, use `PartChart`.
        surface : Surface
            A cluster of equal groups, with ideal components.

        Returns
        -------
        ModeChart
            It has N(Q+1) coordinates.
        """
        screen, shapes, beta = surface.modes
        return cls(channel, surface.architecture, screen, shapes, (1 - 1j * beta) / (1 + 1j * beta))

    @property
    def size(self) -> int:
        return self.screen.size + self.shapes.size

    def evaluate(self, x: Array) -> tuple[Array, PullBack]:
        q, K = self.architecture.stems, self.channel.users
        screen, U, inverse, turns = self._point(x)
        inside = screen[..., None] * self._links
        excited = U.mT @ inside
        lifted = (1 + turns)[..., None] * excited
        outside = U @ lifted - inside

        def pull_back(by_F: Array) -> Array:
            # dF pairs each column of H* with each of E, so their two sides trade places.
            pairing = np.zeros((inside.shape[2],) * 2, complex)
            pairing[:K, K:] = by_F.conj()
            paired = inside @ (pairing + pairing.T)
            by_angles = -self._phase_unit * np.vecdot(paired.conj(), outside).imag
            by_angles[:, :q] = -(turns * np.vecdot(excited.conj(), excited @ pairing)).imag
            by_U = (paired @ lifted.mT).real
            inner, lower = U.mT @ by_U, np.tri(q, dtype=bool)
            by_shapes = (by_U - U @ np.where(lower, inner.mT, inner)) @ inverse.mT  # through the QR
            return np.concatenate([by_angles.ravel(), by_shapes.ravel()])

        return _summed(inside[..., :K], outside[..., K:]), pull_back

    @cached_property
    def _links(self) -> Array:
        return self.architecture.split(np.hstack([self.channel.H.conj(), self.channel.E]))

    def moved(self, x: Array) -> Self:
        screen, shapes, _, turns = self._point(x)
        return replace(self, screen=screen, shapes=shapes, turns=turns)

    def surface(self, free_phase: bool = True) -> Surface:
        q, n, shapes = self.architecture.stems, self.architecture.block_size, self.shapes
        left, sizes, right = np.linalg.svd(shapes[:, :q])
        least = 1e-3 / np.sqrt(n)
        if (sizes < least).any():  # the modes avoid the stems, which takes infinite susceptances
            raised = np.concatenate(
                [(left * np.maximum(sizes, least)[:, None]) @ right, shapes[:, q:]], axis=1
            )
            shapes = np.linalg.qr(raised).Q
        beta = np.clip(-np.tan(np.angle(self.turns) / 2), -1e6, 1e6)
        return Surface.from_modes(self.architecture, Modes(self.screen, shapes, beta))

    @property
    def _phase_unit(self) -> float:
        """Radians per coordinate. A leaf carries 1/n of the signal, so this evens out the curvatures."""
        return math.sqrt(self.architecture.block_size / 8)

    def _point(self, x: Array) -> tuple[Array, Array, Array, Array]:
        q = self.architecture.stems
        angles = x[: self.screen.size].reshape(self.screen.shape)
        screen = self.screen.copy()
        screen[:, q:] *= np.exp(1j * self._phase_unit * angles[:, q:])
        Y = self.shapes + x[self.screen.size :].reshape(self.shapes.shape)
        inverse = np.linalg.inv(np.linalg.cholesky(Y.mT @ Y)).mT
        return screen, Y @ inverse, inverse, self.turns * np.exp(1j * angles[:, :q])


@dataclass(frozen=True, eq=False)
class SumChart(Chart):
    """F as the direct link plus the reflection of each subcircuit, none of which has a free global phase."""

    direct: Array
    architecture: Architecture
    charts: tuple[Chart, ...]  # one for each of architecture.pieces

    @property
    def size(self) -> int:
        return int(self._slices[-1].stop)

    def evaluate(self, x: Array) -> tuple[Array, PullBack]:
        terms = [chart.evaluate(x[own]) for chart, own in zip(self.charts, self._slices, strict=True)]

        def pull_back(by_F: Array) -> Array:
            return np.concatenate([back(by_F) for _, back in terms])

        return sum((F for F, _ in terms), self.direct), pull_back

    def moved(self, x: Array) -> Self:
        charts = (chart.moved(x[own]) for chart, own in zip(self.charts, self._slices, strict=True))
        return replace(self, charts=tuple(charts))

    def surface(self, free_phase: bool = True) -> Surface:
        return Surface.from_pieces(self.architecture, [chart.surface(False) for chart in self.charts])

    @cached_property
    def _slices(self) -> list[slice]:
        edges = accumulate((chart.size for chart in self.charts), initial=0)
        return [slice(*pair) for pair in pairwise(edges)]
