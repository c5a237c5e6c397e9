"""The matrices that the closed forms project, each as two thin factors of X = left · rightᴴ."""

import numpy as np

from ..checks import Array
from ..model.channel import Channel, Link

FAINTEST = 1e-10  # of the strongest stream in H I Eᴴ


def heuristic_target(channel: Channel) -> tuple[Array, Array]:
    """Two factors of M columns whose product is H I Eᴴ, up to scale."""

    def first_columns(link: Link) -> Array:
        shares: Array = link.strengths[:, None] / link.strengths[0]
        return shares * link.mixing[:, : min(channel.users, channel.antennas)]

    to_users, from_station = channel.links
    U, values, Vh = np.linalg.svd(
        first_columns(to_users) @ first_columns(from_station).conj().T, full_matrices=False
    )
    # Lifting the weakest streams keeps them clear of rounding, and so keeps the projection determined.
    return to_users.basis @ U * np.maximum(values, FAINTEST), from_station.basis @ Vh.conj().T
