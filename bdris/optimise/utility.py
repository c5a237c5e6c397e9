"""Problem (44): the surface and the precoder that maximise a utility."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ..checks import one_of
from ..model.architecture import Architecture
from ..model.channel import Channel
from ..model.components import Component
from ..model.design import CIRCUIT_POWER, EFFICIENCY, Design, Objective
from ..model.families import fully
from ..model.surface import Z0
from ..sosup.realisation import warn_of_huge_susceptances
from .baselines import pp_admm, psla
from .gain import first_stage, require_support
from .joint import joint_design, redesign
from .polar import polar
from .precoding import score_of, second_stage, warn_of_fairness
from .search import Watch, watch_for

TWO_STAGE = ("ub-sosup", "sosup", "ls", "quasi-newton")
BASELINES = {"psla": psla, "pp-admm": pp_admm}
METHODS = ("joint", "polar", *TWO_STAGE, *BASELINES)
ROUGH_START = 0.1  # the tolerance of an ideal design that is only a starting point
WIDE_DEGREES = 240  # of phase, above which a component has a wide range


def maximize_utility(
    channel: Channel,
    architecture: Architecture,
    power: float,
    noise: ArrayLike,
    utility: str = "wsr",
    method: str = "joint",
    *,
    weights: ArrayLike | None = None,
    efficiency: float = EFFICIENCY,
    circuit_power: float = CIRCUIT_POWER,
    takagi: str = "block",
    z0: float = Z0,
    component: Component | None = None,
    tolerance: float | None = None,
    callback: Callable[[int, float], object] | None = None,
) -> Design:
    """Find a surface and a precoder that maximise a utility, which is problem (44).

    Parameters
    ----------
    channel : Channel
        The channels of one realisation, for N elements, L antennas and K users.
    architecture : Architecture
        The pattern of connections between the N ports.
    power : float
        The limit on the transmit power ‖W‖², in watts.
    noise : float, or array_like of shape (K,)
        The noise power in watts, for all users or for each.
    utility : {"wsr", "mmf", "ee", "capacity"}
        The weighted sum rate, the minimum rate, the energy efficiency or the capacity, as in `precode`.
    method : str
        Only "joint" and "quasi-newton" take a `component`. They, "polar" and "ub-sosup" take mutual
        coupling.
        - "joint": a local search over the surface and the precoder together. With ideal components it never
          ends below "ub-sosup". With a `component`, see `redesign`.
        - "polar": our closed form, which takes the best of a few surfaces for the utility, with "ub-sosup"
          and surfaces for fewer users among them, and then runs `precode`. Notebook 19 derives it.
        - "ub-sosup", "sosup", "ls", "quasi-newton": two stages, `maximize_gain` and then `precode`.
        - "psla" (fully-connected only) and "pp-admm": the paper's baselines, for "wsr" only.
    weights : array_like of shape (K,), optional
        The weights δ_k of the users under "wsr" and "ee". They must not be negative, and the default is 1.
    efficiency : float
        The efficiency of the power amplifier under "ee", above 0 and at most 1.
    circuit_power : float
        The power that is consumed besides that of the amplifier under "ee", in watts.
    takagi : {"block", "whole"}
        Whether the projection takes a Takagi factor for each diagonal block, or one for the whole matrix.
    z0 : float
        The reference impedance, in ohms.
    component : Tunable or Varactor, optional
        The model of every tunable component. The default is ideal: lossless, continuous and unlimited.
    tolerance : float, optional
        A search for the surface ends when its progress is below this fraction of the objective. The default
        is 3e-5 in 40 steps, and for the baselines 1e-3 in 200 steps.
    callback : callable, optional
        `callback(steps, value)` is given the steps so far, over all starting points, and the utility at the
        current point. It is called at every step of "joint", and at every 50th of a baseline. With a
        `component` it follows only the search for that component.

    Returns
    -------
    Design
        The surface, the L×K precoder, and the K rates in bit/s/Hz.

    Warns
    -----
    DesignWarning
        For the reasons of `maximize_gain` and of `precode`.

    Examples
    --------
    >>> channel = bdris.Channel.rayleigh(elements=16, antennas=2, users=2)
    >>> varactor = bdris.Varactor(bits=4)
    >>> design = bdris.maximize_utility(channel, bdris.band(16, 3), 0.1, 1e-14, component=varactor)
    >>> design.precoder.shape, design.rates.shape
    ((2, 2), (2,))
    """
    one_of("method", method, METHODS)
    require_support(method, channel, component, ("joint", "quasi-newton"))
    objective = Objective.checked(channel.users, utility, power, noise, weights, efficiency, circuit_power)
    if method in BASELINES and utility != "wsr":
        raise ValueError(
            f"{method} maximises the weighted sum rate only. For {utility!r}, use method='joint'"
        )
    if method == "psla" and architecture != fully(architecture.elements):
        raise ValueError(f"psla designs fully-connected surfaces only, not {architecture}")

    unit = score_of(objective, np.ones((channel.users, 1))).unit
    watch = watch_for(tolerance, callback, lambda score: unit * np.exp(score))
    unreported = Watch(watch.tolerance)

    # Every method has two stages, as in Section IV-C: a surface, and then the best precoder for it.
    if method in TWO_STAGE or not channel.streams:
        surface = first_stage(channel, architecture, method, takagi, z0, component, unreported)
    else:  # the others improve on the paper's closed form
        surface = first_stage(channel, architecture, "ub-sosup", takagi, z0)
        if method == "polar":
            surface = polar(channel, surface, objective)
        elif method in BASELINES:
            surface = BASELINES[method](channel, surface, objective, watch)
    design = second_stage(channel, replace(surface, z0=float(z0)), objective, method)

    # The joint design goes on from there: first for ideal components, and then for a real one.
    if method == "joint" and channel.streams and component:
        # A narrow range clips away what a full search adds, except on single-connected or with coupling.
        is_narrow = component.phase_range(z0) < WIDE_DEGREES
        is_rough = is_narrow and architecture.family != "single" and not channel.has_coupling
        ideal = joint_design(channel, design, unreported.rough(ROUGH_START) if is_rough else unreported)
        design = redesign(channel, ideal, component, watch)
    elif method == "joint" and channel.streams:
        design = joint_design(channel, design, watch)
    warn_of_fairness(channel, design)
    warn_of_huge_susceptances(design.surface, channel.E)
    return design
