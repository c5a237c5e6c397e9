"""The matrices that the closed forms project, each as two thin factors of X = left · rightᴴ."""

import numpy as np

from ..checks import Array
from ..model.channel import Channel, LinkSVD
from .takagi import low_rank_frame

FAINTEST = 1e-10  # of the strongest stream in H I Eᴴ
TYPICAL_SNR = 300  # the closed form knows no power, so it rates its choices by their capacity at about 25 dB


def bound_target(channel: Channel) -> tuple[Array, Array]:
    """The target of UB-based SOSUP: V_M P_Mᴴ of (41), or with a direct link one that adds to it.

    With H = V s Uₕᴴ and E = P σ Uₑᴴ, the target V T Pᴴ gives F = Uₕ s (core + T) σ Uₑᴴ, where `core` is
    D in the same terms. The polar factor of `core` then maximises |det F|. That can spend a strong direction
    on a weak stream, so two other choices of T compete with it.
    """
    channel = channel.decoupled
    (V, s, to_users), (P, sigma, from_station) = channel.links
    M, strengths = channel.streams, np.outer(s, sigma)
    if not channel.has_direct:
        return V[:, :M], P[:, :M]
    core = (to_users @ channel.D @ from_station.conj().T) / strengths
    leading = np.zeros(core.shape)
    leading[:M, :M] = 1
    # The core on the M strongest directions; their pairing in (41), turned to add to D; H D Eᴴ.
    choices = core * leading, np.eye(*core.shape) * np.exp(1j * np.angle(core)), core * strengths**2

    def factors(choice: Array) -> tuple[Array, Array]:
        U, _, Vh = np.linalg.svd(choice, full_matrices=False)
        return U, Vh.conj().T

    unit = np.hypot(np.linalg.norm(channel.D), np.linalg.norm(np.diagonal(strengths)))

    def merit(pair: tuple[Array, Array]) -> float:
        F = channel.D + to_users.conj().T @ (strengths * (pair[0] @ pair[1].conj().T)) @ from_station
        return float(np.log1p(TYPICAL_SNR * np.linalg.svdvals(F / unit) ** 2).sum())

    left, right = max(map(factors, choices), key=merit)
    return V @ left, P @ right


def target_at_ports(channel: Channel, left: Array, right: Array) -> tuple[Array, Array]:
    """The target for the real circuit that gives a target on `channel.decoupled`."""
    if not channel.array:
        return left, right
    [frame] = channel.array.at_ports(low_rank_frame(left[None], right[None]))
    return frame, frame.conj()


def heuristic_target(channel: Channel) -> tuple[Array, Array]:
    """H I Eᴴ of Section V-B, or Fang and Mao's H D Eᴴ with a direct link, up to scale."""

    def shape(link: LinkSVD) -> Array:
        fractions: Array = link.strengths[:, None] / link.strengths[0]
        return fractions * link.mixing

    (to_users, from_station), D = channel.links, channel.D
    pairing = D / np.abs(D).max() if channel.has_direct else np.eye(*D.shape)
    core = shape(to_users) @ pairing @ shape(from_station).conj().T
    U, values, Vh = np.linalg.svd(core, full_matrices=False)
    # Lifting the weakest streams keeps them clear of rounding, and so keeps the projection determined.
    return to_users.basis @ U * np.maximum(values, FAINTEST), from_station.basis @ Vh.conj().T
