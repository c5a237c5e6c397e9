"""What no surface can beat."""

import numpy as np
from numpy.typing import ArrayLike

from ..checks import Array
from .channel import Channel
from .design import Objective


def gain_bound(channel: Channel) -> float:
    """The bound (23) on the sum channel gain: Σ (s_i σ_i)², over the sorted singular values of H and E."""
    return float(_aligned_gains(channel.H, channel.E).sum())


def sum_rate_bound(channel: Channel, power: float, noise: ArrayLike) -> float:
    """A sum rate in bit/s/Hz that no surface and precoder exceed: water-filling over the gains (s_i σ_i)²."""
    objective = Objective.checked(channel.users, "wsr", power, noise)
    gains = objective.power * _aligned_gains(channel.H / np.sqrt(objective.noise), channel.E)
    floors = 1 / gains[gains > 1e-290]
    if not floors.size:
        return 0.0
    heights = floors - floors[0]  # from the lowest floor, or a very low SNR would drown the power
    level = np.min((1 + np.cumsum(heights)) / np.arange(1, len(heights) + 1))
    return float(np.log1p(np.maximum(level - heights, 0) / floors).sum() / np.log(2))


def _aligned_gains(H: Array, E: Array) -> Array:
    s, sigma = np.linalg.svdvals(H), np.linalg.svdvals(E)
    gains: Array = (s[: len(sigma)] * sigma[: len(s)]) ** 2
    return gains
