"""The links from the base station to the users, and the model (45) that draws them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import solve_banded

from ..checks import (
    MAX_ENTRIES,
    MAX_TERMINALS,
    Array,
    finite_array,
    per_user,
    positive,
    read_only,
    real_number,
    warn,
    whole_number,
)
from .architecture import Architecture, require_architecture
from .coupling import AntennaArray, checked_coupling
from .surface import Surface, checked_theta

# 120 dB below the strongest direction: above single precision's rounding, below any useful signal.
RANK_TOLERANCE = 1e-6


def watts(dbm: float) -> float:
    """Convert a power from dBm to watts.

    Parameters
    ----------
    dbm : float
        The power in dBm.

    Returns
    -------
    float
        The power in watts.

    Examples
    --------
    >>> watts(20)
    0.1
    """
    return float(10 ** ((float(dbm) - 30) / 10))


def steering(size: int, angles: ArrayLike) -> Array:
    """Responses of a half-wavelength linear array, a column for each angle (radians from broadside)."""
    return np.exp(1j * np.pi * np.outer(np.arange(size), np.sin(angles)))


def _correlated(independent: Array, rho: float) -> Array:
    """Rows n and m get the correlation ρ^|n−m|, by x[n] − ρ·x[n−1] = √(1 − ρ²)·independent[n]."""
    if not 0 <= rho <= 1:
        raise ValueError(f"correlation must be from 0 to 1, not {rho:g}")
    if rho == 0:
        return independent
    innovations = np.vstack([independent[:1], np.sqrt(1 - rho**2) * independent[1:]])
    diagonals = np.outer([1, -rho], np.ones(len(independent)))
    return np.asarray(solve_banded((1, 0), diagonals, innovations))


def _rician_amplitudes(k_factor: ArrayLike) -> tuple[Array, Array]:
    """The amplitudes of the line of sight and of the scattered part, each for E and then for H."""
    factors = np.asarray(k_factor)
    if factors.dtype.kind not in "biuf":
        raise TypeError(f"k_factor must be a real number or a pair of them, not {k_factor!r}")
    if factors.shape not in ((), (2,)):
        raise ValueError(
            "k_factor needs one value, or one for the base station's link and one for the users'"
        )
    if not (factors >= 0).all():
        raise ValueError(
            f"k_factor is a ratio of powers, not in dB, and cannot be negative or NaN: {factors}"
        )
    scattered = 1 / (1 + np.full(2, factors, float))
    return np.sqrt(1 - scattered), np.sqrt(scattered)


class LinkSVD(NamedTuple):
    """A link's SVD, truncated to its rank: the link is `basis @ diag(strengths) @ mixing`."""

    basis: Array
    strengths: Array
    mixing: Array


def _decompose(matrix: Array) -> LinkSVD:
    basis, strengths, mixing = np.linalg.svd(matrix, full_matrices=False)
    rank = np.count_nonzero(strengths > RANK_TOLERANCE * strengths[0])
    mixing = mixing[:rank]
    # (41) depends on the phases of the singular vectors, which LAPACK leaves open. Ours: the first
    # sizeable entry of each right singular vector is positive.
    sizes = np.abs(mixing)
    pivots = mixing[np.arange(rank), np.argmax(sizes > 0.3 * sizes.max(axis=1, keepdims=True), axis=1)]
    phases = pivots / np.abs(pivots)
    return LinkSVD(basis[:, :rank] * phases, strengths[:rank], mixing / phases[:, None])


def _require_size(elements: int, antennas: int, users: int) -> None:
    if max(antennas, users) > MAX_TERMINALS or elements * (antennas + users) > MAX_ENTRIES:
        raise ValueError(
            f"a channel with N={elements}, L={antennas} and K={users} is past the limits of "
            f"{MAX_TERMINALS} antennas, {MAX_TERMINALS} users and N(K+L) = {MAX_ENTRIES:,}"
        )


@dataclass(frozen=True, eq=False)
class Channel:
    """One realisation of the links between the base station, the surface and the users.

    The effective channel is F = D + Hᴴ Θ E. With mutual coupling it is F = D + Hᴴ (I − ΘΣ)⁻¹ Θ E. The paper
    has neither a direct link nor coupling. All entries are complex amplitude gains without a unit, and are
    kept as read-only copies in double precision. K and L can each be at most 256.

    `effective`, `channel_gain`, the two bounds, `precode`, `redesign` and `maximize` take the coupling into
    account, as do the methods "ub-sosup", "quasi-newton", "best" and "joint". The other methods refuse a
    channel with coupling.

    Parameters
    ----------
    H : array_like of shape (N, K)
        The channel from the surface to the users, with a column for each user. A vector is one column.
    E : array_like of shape (N, L)
        The channel from the base station to the surface. A vector is one column.
    direct : array_like of shape (K, L), optional
        The direct link D, from the base station to the users.
    coupling : array_like of shape (N, N), optional
        Σ, the scattering matrix of the antenna array itself, referred to the `z0` of the design. Its
        symmetric part is kept. It must be nearly reciprocal, with ‖Σ − Σᵀ‖₂/2 at most 0.03, and passive, with
        singular values below 1. N can then be at most 1,024. A matrix of zeros means no coupling.

    Examples
    --------
    >>> Channel(np.ones((8, 2)), np.ones((8, 3)), coupling=0.1 * np.eye(8))
    <Channel: N=8, L=3, K=2, mutual coupling>
    """

    H: Array
    E: Array
    direct: Array | None = None
    coupling: Array | None = None

    def __post_init__(self) -> None:
        for name, wanted in (("H", "N×K"), ("E", "N×L")):
            matrix = finite_array(name, getattr(self, name))
            if matrix.ndim not in (1, 2) or not matrix.size:
                raise ValueError(f"{name} must be a non-empty {wanted} matrix, not shape {matrix.shape}")
            object.__setattr__(self, name, read_only(matrix.reshape(len(matrix), -1)))
        if len(self.H) != len(self.E):
            raise ValueError(
                f"H (N×K) and E (N×L) must both have a row for each element, but their shapes are "
                f"{self.H.shape} and {self.E.shape}"
            )
        _require_size(self.elements, self.antennas, self.users)
        if self.direct is not None:
            D, shape = finite_array("direct", self.direct), (self.users, self.antennas)
            is_bare_vector = D.ndim < 2 and 1 in shape and D.size == max(shape)
            if D.shape != shape and not is_bare_vector:
                raise ValueError(
                    f"direct must be K×L = {shape[0]}×{shape[1]}, with a row for each user, "
                    f"not shape {D.shape}"
                )
            object.__setattr__(self, "direct", read_only(D.reshape(shape)))
        if self.coupling is not None:
            object.__setattr__(self, "coupling", checked_coupling(self.coupling, self.elements))

    def __repr__(self) -> str:
        direct = "" if self.direct is None else ", direct link"
        coupling = "" if self.coupling is None else ", mutual coupling"
        return f"<Channel: N={self.elements}, L={self.antennas}, K={self.users}{direct}{coupling}>"

    @cached_property
    def D(self) -> Array:
        """The direct link, K×L, or zeros if there is none."""
        if self.direct is None:
            return read_only(np.zeros((self.users, self.antennas), complex))
        return self.direct

    @property
    def has_direct(self) -> bool:
        """Whether D is other than zero. While it is zero, e^{jφ}Θ has the gain and the rates of Θ."""
        return bool(self.D.any())

    @property
    def has_coupling(self) -> bool:
        """Whether the elements have mutual coupling other than zero."""
        return self.coupling is not None and bool(self.coupling.any())

    @cached_property
    def array(self) -> AntennaArray | None:
        """The admittance model of the coupled elements, or None if `coupling` is None or zero."""
        return AntennaArray(self.coupling) if self.coupling is not None and self.coupling.any() else None

    @cached_property
    def _decoupled(self) -> "Channel":
        assert self.array
        to_users, from_station = self.array.transfer @ self.H.conj(), self.array.transfer @ self.E
        H, E = (self.array.inverse_root @ to_users).conj(), self.array.inverse_root @ from_station
        return Channel(H, E, self.D - to_users.T @ self.E + H.conj().T @ E)

    @property
    def decoupled(self) -> "Channel":
        """The channel without coupling on which the equivalent surface Θ̄ gives the same F."""
        return self._decoupled if self.has_coupling else self

    @property
    def elements(self) -> int:
        """N, the number of the surface's elements."""
        return len(self.H)

    @property
    def antennas(self) -> int:
        """L, the number of the base station's antennas."""
        return int(self.E.shape[1])

    @property
    def users(self) -> int:
        """K, the number of users."""
        return int(self.H.shape[1])

    @cached_property
    def links(self) -> tuple[LinkSVD, LinkSVD]:
        """The SVDs of H and of E, whose bases (N × rank) are V and P of Section III-C."""
        return _decompose(self.H), _decompose(self.E)

    @property
    def streams(self) -> int:
        """The number of streams M = min(rank H, rank E), which is (22) for channels of full rank."""
        return min(len(link.strengths) for link in self.links)

    @property
    def directions(self) -> tuple[Array, Array]:
        """V_M and P_M of (26), each N×M: the M strongest left singular vectors of H and of E."""
        to_users, from_station = self.links
        # Copies, so that editing them leaves the cached SVDs alone.
        return to_users.basis[:, : self.streams].copy(), from_station.basis[:, : self.streams].copy()

    def span(self, architecture: Architecture) -> Array:
        """An orthonormal basis of [H, E*] in each block. Without coupling, F depends on Θ only in this span.

        Parameters
        ----------
        architecture : Architecture
            The architecture whose diagonal blocks divide the N ports.

        Returns
        -------
        ndarray of shape (blocks, block_size, R)
            The bases, where R is at most K + L.
        """
        to_users, from_station = self.links
        return np.linalg.qr(architecture.split(np.hstack([to_users.basis, from_station.basis.conj()]))).Q

    def effective(self, surface: Surface | ArrayLike) -> Array:
        """The effective channel F = D + Hᴴ Θ E, or F = D + Hᴴ (I − ΘΣ)⁻¹ Θ E with mutual coupling.

        Parameters
        ----------
        surface : Surface, or array_like of shape (N, N)
            A surface of N elements, or any scattering matrix Θ. It need not be symmetric or unitary.

        Returns
        -------
        ndarray of shape (K, L)
            Complex amplitude gains, with a row for each user.

        Warns
        -----
        DesignWarning
            If Θ amplifies, since the model has no noise from the surface.
        """
        if isinstance(surface, Surface):
            self.require_match(surface.architecture)
            apply: Callable[[Array], Array] = surface.apply
        else:
            theta = checked_theta(surface, self.elements)
            if (gain := np.linalg.norm(theta, 2)) > 1.001:
                warn(f"Θ amplifies some waves {gain:.4g}-fold, and the model leaves out an amplifier's noise")
            apply = theta.dot
        leaving = apply(self.E)
        if self.coupling is not None:  # some of the outgoing wave re-enters the circuit, again and again
            leaving = np.linalg.solve(np.eye(self.elements) - apply(self.coupling), leaving)
        return self.D + self.H.conj().T @ leaving

    def require_match(self, architecture: Architecture) -> None:
        """Raise an error unless a surface of this architecture suits the channel and can be stored.

        Parameters
        ----------
        architecture : Architecture
            It must have the channel's number of elements.
        """
        require_architecture(architecture)
        if architecture.elements != self.elements:
            raise ValueError(
                f"the architecture has {architecture.elements} elements, but the channel has {self.elements}"
            )
        architecture.require_storable()

    @classmethod
    def rayleigh(cls, elements: int, antennas: int, users: int, seed: int = 0, **model: Any) -> Self:
        """Draw a channel from the paper's model (45), which is Rayleigh fading with path loss.

        Parameters
        ----------
        elements, antennas, users : int
            N, L and K.
        seed : int
            The seed of the random draw, which must not be negative.
        **model
            Any keywords of `rician` other than `k_factor`, such as `realisation` and `correlation`.

        Returns
        -------
        Channel
            H (N×K), E (N×L), and a direct link if `direct_db` is given.

        Examples
        --------
        >>> Channel.rayleigh(elements=16, antennas=4, users=2, realisation=3).H.shape
        (16, 2)
        """
        if "k_factor" in model:
            raise TypeError("Rayleigh fading has no k_factor: use Channel.rician")
        return cls.rician(elements, antennas, users, seed, k_factor=0, **model)

    @classmethod
    def rician(
        cls,
        elements: int,
        antennas: int,
        users: int,
        seed: int = 0,
        *,
        k_factor: ArrayLike,
        correlation: float = 0.0,
        realisation: int = 0,
        station_distance: float = 50 * 2**0.5,
        user_distance: ArrayLike = 50 * 5**0.5,
        station_exponent: float = 2.0,
        user_exponent: float = 2.2,
        reference_loss_db: float = -30.0,
        station_angle: float | None = None,
        departure_angle: float | None = None,
        user_angles: ArrayLike | None = None,
        direct_db: float | None = None,
    ) -> Self:
        """Draw a channel with Rician fading, between linear arrays of half-wavelength spacing.

        Each link is √P(d) · (√(κ/(1+κ)) · steering vectors + √(1/(1+κ)) · CN(0, 1)), with the path gain P(d)
        = L0·d^−α. Angles are in radians from broadside, and those not given are drawn from ±60°. The random
        draw depends only on `seed`, `realisation` and the sizes.

        Parameters
        ----------
        elements, antennas, users : int
            N, L and K.
        seed : int
            The seed of the random draw, which must not be negative.
        k_factor : float, or (float, float)
            The Rician factor κ as a ratio of powers: 0 is Rayleigh fading, and `math.inf` pure line of sight.
            A pair gives κ of the base station's link E, and then that of the users' links H.
        correlation : float
            ρ, from 0 to 1. In both links, the scattered parts at elements n and m have the correlation
            ρ^|n−m|.
        realisation : int
            The number of an independent draw under the same seed, counted from 0.
        station_distance : float
            The distance from the base station to the surface, in metres.
        user_distance : float, or array_like of shape (K,)
            The distance from the surface to all users or to each, in metres.
        station_exponent, user_exponent : float
            The path-loss exponents α of E and of H.
        reference_loss_db : float
            L0, the path gain at one metre, in dB.
        station_angle : float, optional
            The angle at which the surface sees the base station.
        departure_angle : float, optional
            The angle at which the base station sees the surface.
        user_angles : float, or array_like of shape (K,), optional
            The angles at which the surface sees the users.
        direct_db : float, optional
            Adds a direct link of this strength in dB, with Rayleigh fading, and changes neither H nor E. At 0
            dB its mean gain ‖D‖² is min(K, L)·N²·P(station_distance)·P(user_distance), which is about that of
            the best fully-connected surface.

        Returns
        -------
        Channel
            H (N×K), E (N×L), and a direct link if `direct_db` is given.
        """
        sizes = [
            whole_number(*pair) for pair in (("elements", elements), ("antennas", antennas), ("users", users))
        ]
        elements, antennas, users = sizes  # as Python's integers, since NumPy's small ones overflow
        _require_size(*sizes)
        sight, diffuse = _rician_amplitudes(k_factor)
        distances = per_user("user_distance", user_distance, users)
        positive("user_distance", distances.min())
        reference = 10 ** (real_number("reference_loss_db", reference_loss_db) / 10)
        user_loss = reference * distances ** -positive("user_exponent", user_exponent)
        station_loss = reference * positive("station_distance", station_distance) ** -positive(
            "station_exponent", station_exponent
        )

        rng = np.random.default_rng(
            [whole_number("seed", seed, 0), whole_number("realisation", realisation, 0), *sizes]
        )
        H, E = (rng.standard_normal((elements, 2 * n)).view(complex) / np.sqrt(2) for n in (users, antennas))
        H, E = (_correlated(link, real_number("correlation", correlation)) for link in (H, E))
        angles = rng.uniform(-np.pi / 3, np.pi / 3, 2 + users)
        if station_angle is not None:
            angles[0] = real_number("station_angle", station_angle)
        if departure_angle is not None:
            angles[1] = real_number("departure_angle", departure_angle)
        if user_angles is not None:
            angles[2:] = per_user("user_angles", user_angles, users)
        if sight.any():
            departure = steering(antennas, angles[1]).conj().T
            E = diffuse[0] * E + sight[0] * steering(elements, angles[0]) @ departure
            H = diffuse[1] * H + sight[1] * steering(elements, angles[2:])
        D = None
        if direct_db is not None:
            loss = 10 ** (real_number("direct_db", direct_db) / 10) * station_loss * user_loss[:, None]
            D = rng.standard_normal((users, 2 * antennas)).view(complex)
            D *= elements * np.sqrt(loss / (2 * max(users, antennas)))
        return cls(H * np.sqrt(user_loss), E * np.sqrt(station_loss), D)


def require_channel(channel: object) -> None:
    if not isinstance(channel, Channel):
        raise TypeError(
            f"expected one Channel, not {type(channel).__name__}. For a mean over several, see the recipe "
            f'"Design for a sample of channels" in docs/extending.md. It stacks up to {MAX_TERMINALS} users'
        )


def channel_gain(channel: Channel, surface: Surface | ArrayLike) -> float:
    """The sum channel gain ‖F‖², which is the objective of (20).

    Parameters
    ----------
    channel : Channel
        The channels of one realisation, for N elements, L antennas and K users.
    surface : Surface, or array_like of shape (N, N)
        A surface of N elements, or any scattering matrix Θ.

    Returns
    -------
    float
        The gain, as a ratio of powers (not in dB).
    """
    require_channel(channel)
    return float(np.linalg.norm(channel.effective(surface)) ** 2)


def received_powers(links: Array, noise: Array | float) -> tuple[Array, Array]:
    """Each user's signal power, and interference plus noise, from F·W."""
    powers = np.abs(links) ** 2
    # Subtracting the signal from the total would lose the interference at high SINR.
    return powers.diagonal(0, -2, -1), np.vecdot(powers, 1 - np.eye(links.shape[-1])) + noise


def sinr(F: Array, W: Array, noise: Array | float) -> Array:
    signal, rest = received_powers(F @ W, noise)
    return signal / rest


def user_rates(
    channel: Channel, surface: Surface | ArrayLike, precoder: ArrayLike, noise: ArrayLike
) -> Array:
    """The users' rates (43) under any surface and precoder, whoever designed them.

    The precoder is taken as it is, so check its power ‖W‖² against your limit.

    Parameters
    ----------
    channel : Channel
        The true channel, with any direct link and mutual coupling.
    surface : Surface, or array_like of shape (N, N)
        A surface of N elements, or any scattering matrix Θ. It need not be symmetric or unitary.
    precoder : array_like of shape (L, K)
        W in √watts, with a beamformer for each user as its columns. A vector is one column.
    noise : float, or array_like of shape (K,)
        The noise power in watts, for all users or for each.

    Returns
    -------
    ndarray of shape (K,)
        The rates in bit/s/Hz. Each user takes the signals for the others as noise.

    Examples
    --------
    >>> user_rates(Channel([1, 1], [1, 1]), np.eye(2), precoder=[[0.5]], noise=1).tolist()
    [1.0]
    """
    require_channel(channel)
    W, noise = finite_array("precoder", precoder), per_user("noise", noise, channel.users)
    positive("noise", noise.min())
    W = W[:, None] if W.ndim == 1 else W
    if W.shape != (channel.antennas, channel.users):
        raise ValueError(f"precoder must be L×K = {channel.antennas}×{channel.users}, not shape {W.shape}")
    return np.asarray(np.log1p(sinr(channel.effective(surface), W, noise)) / np.log(2))
