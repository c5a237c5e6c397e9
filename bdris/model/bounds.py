"""Upper bounds for every surface. Real components only lose power, so the bounds hold for them too."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from ..checks import Array
from .channel import Channel, require_channel
from .design import Objective


def gain_bound(channel: Channel) -> float:
    """The upper bound (23) on the sum channel gain ‖F‖², for every architecture.

    It is Σ (s_i σ_i)², over the sorted singular values s of H and σ of E. A direct link extends it as
    docs/methods.md derives. With mutual coupling, it is the bound of `channel.decoupled`.

    Parameters
    ----------
    channel : Channel
        The channels of one realisation, for N elements, L antennas and K users.

    Returns
    -------
    float
        The bound, as a ratio of powers (not in dB).
    """
    require_channel(channel)
    channel = channel.decoupled
    aligned = _aligned_gains(channel.H, channel.E)
    if not channel.has_direct:
        return float(aligned.sum())
    amplitudes = np.linalg.svdvals(channel.D)
    amplitudes[: len(aligned)] += np.sqrt(aligned)
    candidates = amplitudes**2, *_dominating_gains(channel.H, channel.E, channel.D)
    return min(float(gains.sum()) for gains in candidates)


def sum_rate_bound(channel: Channel, power: float, noise: ArrayLike) -> float:
    """An upper bound on the capacity, and so on the sum rate with weights of 1, of every design.

    It is found by water-filling over the stream gains (s_i σ_i)² of `gain_bound`, and it covers a direct link
    and mutual coupling too.

    Parameters
    ----------
    channel : Channel
        The channels of one realisation, for N elements, L antennas and K users.
    power : float
        The limit on the transmit power ‖W‖², in watts.
    noise : float, or array_like of shape (K,)
        The noise power in watts, for all users or for each.

    Returns
    -------
    float
        The bound, in bit/s/Hz.
    """
    require_channel(channel)
    channel = channel.decoupled
    objective = Objective.checked(channel.users, "wsr", power, noise)
    scale = np.sqrt(objective.power / objective.noise)
    links = channel.H * scale, channel.E, channel.D * scale[:, None]
    return float(weighted_rate_bound(*links, objective.weights) / np.log(2))


def weighted_rate_bound(H: Array, E: Array, D: Array, weights: Array) -> float:
    """The bound in nats at unit power and noise, where the greatest weight gets the greatest gain."""

    def rate(gains: Array) -> float:
        ranked = np.sort(weights)[::-1][: len(gains)]
        return float(ranked @ np.log1p(gains * water_filling(gains, ranked)))

    return min(map(rate, _dominating_gains(H, E, D)))


def water_filling(gains: Array, weights: Array | float = 1.0) -> Array:
    """The powers p of sum 1 that maximise Σ weight·log(1 + p·gain). Gains and weights must descend."""
    powers, used = np.zeros(len(gains)), gains * weights > 1e-290
    if used.any():
        widths = np.full(len(gains), weights)[used]
        floors = 1 / (gains[used] * widths)
        heights = floors - floors[0]  # from the lowest floor, or a very low SNR would drown the power
        level = np.min((1 + np.cumsum(widths * heights)) / np.cumsum(widths))
        powers[used] = widths * np.maximum(level - heights, 0)
    return powers


def _aligned_gains(H: Array, E: Array) -> Array:
    s, sigma = np.linalg.svdvals(H), np.linalg.svdvals(E)
    return (s[: len(sigma)] * sigma[: len(s)]) ** 2


def _dominating_gains(H: Array, E: Array, D: Array) -> Iterator[Array]:
    """Lists of stream gains, each of which bounds those of every F.

    For any factors D = D₁D₂, the direct link is one more group of the surface, between the taller links
    [H; D₁ᴴ] and [E; D₂]. Factors that follow the links' shapes give a tight bound: D₁ = R_H U Σ^½ and
    D₂ = Σ^½ Wᴴ R_E, from the SVD of R_H⁻¹ D R_E⁻¹ with R_H = (HᴴH)^½. Lifting the links' weak directions
    makes room for the parts of D outside their ranges.
    """
    if not D.any():
        yield _aligned_gains(H, E)
    elif not (H.any() and E.any()):
        yield np.linalg.svdvals(D) ** 2
    else:
        H, E = (np.asarray(np.linalg.qr(link, mode="r")) for link in (H, E))  # only HᴴH and EᴴE matter
        for lift in (1e-4, 1e-2, 0.1, 0.3, 1):
            left, right = _lifted_root(H, lift), _lifted_root(E, lift)
            core = np.linalg.solve(left, D) @ np.linalg.inv(right)
            U, values, Vh = np.linalg.svd(core, full_matrices=False)
            roots = np.sqrt(values)[:, None]
            more_H, more_E = roots * U.conj().T @ left, roots * Vh @ right
            yield _aligned_gains(np.vstack([H, more_H]), np.vstack([E, more_E]))


def _lifted_root(link: Array, lift: float) -> Array:
    """(linkᴴ link)^½, with no eigenvalue below `lift` times the largest."""
    _, strengths, Vh = np.linalg.svd(link)
    strengths = np.pad(strengths, (0, len(Vh) - len(strengths)))
    return (Vh.conj().T * np.maximum(strengths, lift * strengths[0])) @ Vh
