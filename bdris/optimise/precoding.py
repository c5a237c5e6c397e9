"""Stage 2 of Section IV-C: the precoder for a given surface."""

import math
from itertools import combinations
from typing import Any

import numpy as np
import scipy.linalg
from numpy.typing import ArrayLike

from ..checks import Array, warn
from ..model.channel import Channel, received_powers, require_channel, sinr
from ..model.design import CIRCUIT_POWER, EFFICIENCY, Design, Objective
from ..model.families import single
from ..model.surface import Surface, require_surface
from .capacity import Capacity
from .score import TINY, UtilityScore
from .search import polish
from .uplink import Uplink, receive, unit_beams, with_signal

SCREENING_STEPS = 8


def precode(
    channel: Channel,
    surface: Surface,
    power: float,
    noise: ArrayLike,
    utility: str = "wsr",
    *,
    weights: ArrayLike | None = None,
    efficiency: float = EFFICIENCY,
    circuit_power: float = CIRCUIT_POWER,
) -> Design:
    """Find the precoder W that maximises a utility for a given surface.

    For "mmf" and "capacity" it is the global optimum. For "wsr" and "ee" it is the best of several local
    ones.

    Parameters
    ----------
    channel : Channel
        The channels of one realisation, for N elements, L antennas and K users.
    surface : Surface
        A surface of N elements, which is not changed. For a plain matrix Θ, use `best_precoder`.
    power : float
        The limit on the transmit power ‖W‖², in watts.
    noise : float, or array_like of shape (K,)
        The noise power in watts, for all users or for each.
    utility : {"wsr", "mmf", "ee", "capacity"}
        What to maximise, as a function of the users' rates R_k.
        - "wsr": the weighted sum rate, Σ δ_k R_k.
        - "mmf": the minimum rate, for max-min fairness.
        - "ee": the energy efficiency, Σ δ_k R_k / (‖W‖²/efficiency + circuit_power).
        - "capacity": the capacity of one receiver whose K antennas are the rows of F.
    weights : array_like of shape (K,), optional
        The weights δ_k of the users under "wsr" and "ee". They must not be negative, and the default is 1.
    efficiency : float
        The efficiency of the power amplifier under "ee", above 0 and at most 1.
    circuit_power : float
        The power that is consumed besides that of the amplifier under "ee", in watts.

    Returns
    -------
    Design
        The surface, the L×K precoder, and the K rates in bit/s/Hz. For "capacity" the precoder has a column,
        and the rates an entry, for each of the min(K, L) streams.

    Warns
    -----
    DesignWarning
        If "mmf" or "capacity" is given unequal weights, or if no signal reaches a user under "mmf".
    """
    require_channel(channel)
    require_surface(surface)
    objective = Objective.checked(channel.users, utility, power, noise, weights, efficiency, circuit_power)
    design = second_stage(channel, surface, objective, "precode")
    warn_of_fairness(channel, design)
    return design


def best_precoder(
    channel: Channel, surface: Surface | ArrayLike, power: float, noise: ArrayLike, **options: Any
) -> Array:
    """The precoder that `precode` finds, for a surface or for any scattering matrix.

    Parameters
    ----------
    channel : Channel
        The channels of one realisation, with any direct link and mutual coupling.
    surface : Surface, or array_like of shape (N, N)
        A surface of N elements, or any scattering matrix Θ. It need not be symmetric or unitary.
    power, noise
        As in `precode`, in watts.
    **options
        The other keywords of `precode`, such as `utility` and `weights`.

    Returns
    -------
    ndarray of shape (L, K)
        W in √watts. For "capacity" it has min(K, L) columns.

    Examples
    --------
    >>> abs(best_precoder(bdris.Channel([1, 1], [1, 1]), np.eye(2), power=4, noise=1)).round(6).tolist()
    [[2.0]]
    """
    require_channel(channel)
    # The precoder sees only F, which is also the effective channel of H = Θ = I and E = F.
    identity = Surface.from_vector(single(channel.users), np.zeros(channel.users))
    equivalent = Channel(np.eye(channel.users), channel.effective(surface))
    return precode(equivalent, identity, power, noise, **options).precoder


def score_of(objective: Objective, F: Array) -> UtilityScore:
    """The objective as a score, for channels about as strong as F."""
    return (Capacity if objective.utility == "capacity" else Uplink)(objective, F)


def second_stage(
    channel: Channel, surface: Surface, objective: Objective, method: str, variables: Array | None = None
) -> Design:
    """The design with the best precoder, or with that of the `variables` which a joint search has found."""
    F = channel.effective(surface)
    uplink, iterations, converged = score_of(objective, F), surface.iterations, surface.converged
    if variables is None:
        variables, steps, settled = best_variables(uplink, F)
        iterations, converged = iterations + steps, converged and settled
    W = uplink.precoder(F, variables)
    if objective.utility == "capacity":  # the streams arrive orthogonal, so none disturbs another
        ratios = (1 / objective.noise) @ np.abs(F @ W) ** 2
    else:
        ratios = sinr(F, W, objective.noise)
    rates = np.log1p(ratios) / np.log(2)
    return Design(surface, W, rates, objective, method, iterations, converged)


def warn_of_fairness(channel: Channel, design: Design) -> None:
    unweighted = {"mmf": "the max-min rate", "capacity": "the capacity"}.get(design.objective.utility)
    if unweighted and np.ptp(design.objective.weights):
        warn(f"{unweighted} has no weights, so those given are not used")
    if design.objective.utility != "mmf":
        return
    silent = np.flatnonzero(~with_signal(channel.effective(design.surface))).tolist()
    if silent:
        warn(f"no signal reaches users {silent}, so the minimum rate is zero. The other rates are balanced")


def fp_surrogate(F: Array, W: Array, weights: Array) -> tuple[Array, Array]:
    """Fractional programming's bound Σ 2 Re(b_k* f_kᴴw_k) − a_k‖f_kᴴW‖² at W, as (a, b), for unit noise."""
    links = F @ W
    signal, rest = received_powers(links, 1.0)
    gains = weights / rest
    return gains * signal / (signal + rest), gains * links.diagonal(0, -2, -1)


def fp_precoder(F: Array, a: Array, b: Array) -> Array:
    """The W of unit power that maximises that bound. Tying the noise to ‖W‖² spares a bisection."""
    adjoint, antennas = F.conj().T, F.shape[1]
    if a.ndim == 1:
        system = (adjoint * a).dot(F)
        system.flat[:: antennas + 1] += sum(a.tolist()) + TINY  # on the diagonal
        W: Array = scipy.linalg.lapack.zgesv(system, adjoint * b)[2]  # in a third of the time of np.linalg
        return W * (1 / (math.sqrt(np.vdot(W, W).real) + TINY))
    a, b = a[:, None], b[:, None]  # a stack of them, as in stage 2
    W = np.linalg.solve((adjoint * a) @ F + (a.sum(2, keepdims=True) + TINY) * np.eye(antennas), adjoint * b)
    return W / (np.linalg.norm(W, axis=(1, 2), keepdims=True) + TINY)


def best_variables(uplink: UtilityScore, F: Array) -> tuple[Array, int, bool]:
    """The best variables for a fixed F, the number of steps to them, and whether their search converged.

    Fractional programming screens the sets of users. It is slow at high SNR, so L-BFGS finishes.
    """
    if not uplink.chooses_users:
        return np.zeros(0), 0, True
    levels = starting_levels(uplink, F)
    starts = [level * x for level in levels for x in _screen(level * uplink.scale * F, uplink.weights)]
    results = [polish(uplink.score, F, uplink.variables(x)) for x in starts]
    iterations = SCREENING_STEPS * len(levels) + sum(result.nit for result in results)
    best = min(results, key=lambda result: result.fun)
    return best.x, iterations, best.status != 1


def rough_score(uplink: UtilityScore, F: Array) -> float:
    """A quick estimate of the score with the best precoder: the best set of users, at equal powers."""
    if not uplink.chooses_users:
        return uplink.score(F, np.zeros(0))[0]
    sets = user_sets(uplink.scale * F, uplink.weights, min(F.shape))
    amplitudes = max(starting_levels(uplink, F)) * sets / np.linalg.norm(sets, axis=1, keepdims=True)
    rates = np.log1p(receive(uplink.scale * F, amplitudes).sinr) @ uplink.weights
    return uplink.score(F, uplink.variables(amplitudes[rates.argmax()]))[0]


def user_sets(F: Array, weights: Array, served: int) -> Array:
    """The users served at each starting point: all, and then sets of up to `served`.

    Each set is a row of zeros and ones. Several are needed, as no local search switches a user back on.
    """
    users = len(F)
    unlike = scipy.linalg.qr(F.T * weights, mode="r", pivoting=True)[1][:served]
    strong = np.argsort(-weights * np.linalg.norm(F, axis=1), kind="stable")
    order = list(dict.fromkeys([*unlike, *strong]))
    candidates = order[: 10 if F.size <= 256 else 5]  # every subset of these is tried, hence the cap
    sets = [tuple(order), *(tuple(order[:size]) for size in range(1, served + 1))]
    sets += [chosen for size in range(1, served + 1) for chosen in combinations(candidates, size)]
    return np.array([[user in chosen for user in range(users)] for chosen in dict.fromkeys(sets)], float)


def _screen(F: Array, weights: Array) -> list[Array]:
    """The uplink amplitudes of the starting points that lead after a few steps of fractional programming."""
    sets = user_sets(F, weights, min(F.shape))
    amplitudes = sets / np.linalg.norm(sets, axis=1, keepdims=True)
    W = unit_beams(receive(F, amplitudes).filters) * amplitudes[:, None]
    for _ in range(SCREENING_STEPS):
        a, b = fp_surrogate(F, W, weights)
        W = fp_precoder(F, a, b)
    a = a + TINY
    amplitudes = np.sqrt(a / a.sum(1, keepdims=True))
    values = np.log1p(receive(F, amplitudes).sinr) @ weights
    return [amplitudes[i] for i in np.argsort(-values, kind="stable")[:3] if values[i] >= 0.97 * values.max()]


def starting_levels(uplink: UtilityScore, F: Array) -> list[float]:
    """The overall amplitudes to start from. Only energy efficiency may want less than the full power.

    For it, they are the best on a coarse grid, with everyone on and with the strongest user alone.
    """
    if uplink.utility != "ee":
        return [1.0]
    F = uplink.scale * F
    levels = np.geomspace(1e-6, 1, 25)[:, None]
    alone = np.eye(len(F))[np.argmax(uplink.weights * np.linalg.norm(F, axis=1))]
    amplitudes = levels * np.stack([np.full(len(F), len(F) ** -0.5), alone])[:, None]
    efficiency = np.log1p(receive(F, amplitudes).sinr) @ uplink.weights / (levels[:, 0] ** 2 + uplink.circuit)
    return sorted(set(levels[np.argmax(efficiency, axis=1), 0].tolist()))
