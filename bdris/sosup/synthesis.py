"""From the scattering matrix of another algorithm to a circuit that gives the same effective channel."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ..checks import Array, positive, warn
from ..model.architecture import Architecture
from ..model.channel import Channel, require_channel
from ..model.surface import Z0, Surface, checked_theta
from .minus_one import NUDGES
from .projection import project_low_rank
from .realisation import warn_of_huge_susceptances

MAX_DISTANCE = 0.01  # from a symmetric unitary matrix, in the spectral norm: a loosely converged solver's
MAX_ERROR = 1e-5  # of F, relative, without a warning


def synthesize(theta: ArrayLike, channel: Channel, architecture: Architecture, *, z0: float = Z0) -> Surface:
    """Find a surface of an architecture that gives the same effective channel F as your own Θ.

    F depends only on what Θ does to the waves that arrive, so only that part of Θ is projected. The result is
    exact on a stem with Q ≥ 2M−1, on a band of that width, and on the architecture that Θ came from. It holds
    for this channel alone, with its direct link and its mutual coupling.

    Parameters
    ----------
    theta : array_like of shape (N, N)
        A symmetric unitary matrix, referred to `z0`. Only its action on the waves that arrive is checked,
        and that may be off by 0.01 in the spectral norm, as a solver's result is.
    channel : Channel
        The channel that `theta` was designed for.
    architecture : Architecture
        The pattern of connections between the N ports.
    z0 : float
        The reference impedance, in ohms.

    Returns
    -------
    Surface
        A surface of ideal components.

    Warns
    -----
    DesignWarning
        If the architecture cannot give that F. The warning states the relative error.

    See Also
    --------
    project : Approximates the whole of a matrix, whatever the channel is.

    Examples
    --------
    >>> channel = bdris.Channel.rayleigh(elements=16, antennas=2, users=2)
    >>> theta = np.fft.fft(np.eye(16)) / 4
    >>> F = channel.effective(synthesize(theta, channel, bdris.stem(16, 3)))
    >>> np.allclose(F / (channel.H.conj().T @ theta @ channel.E), 1)
    True
    """
    z0 = positive("z0", z0)
    require_channel(channel)
    channel.require_match(architecture)
    theta = checked_theta(theta, channel.elements)

    # Θ is symmetric, so the link from the users determines F too, and it may have fewer directions.
    to_users, from_station = channel.links
    link = min(from_station.basis, to_users.basis.conj(), key=lambda basis: basis.shape[1])
    if not link.size:  # H or E is zero, so every surface gives this F
        return Surface.from_vector(architecture, np.zeros(architecture.complexity), z0)
    U = np.linalg.qr(_at_circuit(theta, link, channel)).Q
    allowed = MAX_ERROR + 3 * _distance_from_a_circuit(theta, U)
    wanted = channel.D + channel.H.conj().T @ (theta @ _at_circuit(theta, channel.E, channel))

    def fit(rotation: complex) -> tuple[float, Surface]:
        surface = replace(project_low_rank(rotation * (theta @ U), U, architecture, free_phase=False), z0=z0)
        error = np.linalg.norm(channel.effective(surface) - wanted) / (np.linalg.norm(wanted) or 1)
        return float(error), surface

    error, surface = fit(1)
    if error > allowed:  # a port that Θ shorts needs an infinite susceptance, which a slight rotation avoids
        error, surface = min((error, surface), fit(NUDGES[1] ** 2), key=lambda pair: pair[0])
    if error > allowed:
        warn(
            f"{architecture} gives the effective channel of this Θ with a relative error of {error:.2g}. "
            f"A stem with Q = {min(2 * channel.streams, channel.elements) - 1} gives it exactly, unless that "
            "needs the eigenvalue −1 or the stems carry no signal"
        )
    warn_of_huge_susceptances(surface, channel.E)
    return surface


def _at_circuit(theta: Array, waves: Array, channel: Channel) -> Array:
    """The waves that enter the circuit: with mutual coupling, (I − ΣΘ)⁻¹ times those that arrive."""
    if channel.coupling is None:
        return waves
    return np.linalg.solve(np.eye(len(theta)) - channel.coupling @ theta, waves)


def _distance_from_a_circuit(theta: Array, U: Array) -> float:
    """How far Θ is from symmetric and unitary on the orthonormal waves U. Too far is an error."""
    asymmetry = float(np.linalg.norm(theta @ U - theta.T @ U, 2)) / 2
    loss = float(np.abs(np.linalg.svdvals(theta @ U) - 1).max())
    if asymmetry > MAX_DISTANCE:
        cause = f"symmetric, as a reciprocal circuit's is: ‖Θ − Θᵀ‖/2 is {asymmetry:.3g}"
    elif loss > MAX_DISTANCE:
        cause = f"unitary, as a lossless circuit's is: a singular value differs from 1 by {loss:.3g}"
    else:
        return max(asymmetry, loss)
    raise ValueError(
        f"theta is not {cause}, and at most {MAX_DISTANCE} is taken for a solver's error. "
        "bdris.user_rates scores any matrix, and bdris.project approximates it"
    )
