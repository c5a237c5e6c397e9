"""The matrices that the closed forms project, each as two thin factors of X = left · rightᴴ."""

import numpy as np

from ..checks import Array
from ..model.channel import Channel, Link

FAINTEST = 1e-10  # of the strongest stream in H I Eᴴ


def bound_target(channel: Channel) -> tuple[Array, Array]:
    """The target of UB-based SOSUP: V_M P_Mᴴ of (41), or with a direct link the one that adds to it."""
    if not channel.has_direct:
        return channel.directions
    (V, s, to_users), (P, sigma, from_station) = channel.links
    core = (to_users @ channel.D @ from_station.conj().T) / np.outer(s, sigma)
    U, _, Vh = np.linalg.svd(core, full_matrices=False)
    return V @ U, P @ Vh.conj().T


def heuristic_target(channel: Channel) -> tuple[Array, Array]:
    """H I Eᴴ of Section V-B, or Fang and Mao's H D Eᴴ with a direct link, up to scale."""

    def shape(link: Link) -> Array:
        shares: Array = link.strengths[:, None] / link.strengths[0]
        return shares * link.mixing

    (to_users, from_station), D = channel.links, channel.D
    pairing = D / np.abs(D).max() if channel.has_direct else np.eye(*D.shape)
    core = shape(to_users) @ pairing @ shape(from_station).conj().T
    U, values, Vh = np.linalg.svd(core, full_matrices=False)
    # Lifting the weakest streams keeps them clear of rounding, and so keeps the projection determined.
    return to_users.basis @ U * np.maximum(values, FAINTEST), from_station.basis @ Vh.conj().T
