"""Problem (44): the surface and the precoder that maximise a utility."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ..checks import one_of, positive
from ..model.architecture import Architecture
from ..model.channel import Channel
from ..model.components import Component
from ..model.design import CIRCUIT_POWER, EFFICIENCY, Design, Objective
from ..model.families import fully
from ..model.surface import Z0
from ..sosup.projection import TAKAGI
from ..sosup.realisation import warn_of_long_band
from .baselines import pp_admm, psla
from .gain import first_stage, require_support
from .joint import WIDE_DEGREES, joint_design, redesign, rough_start_suffices
from .polar import polar
from .precoding import score_of, second_stage, warn_of_fairness
from .search import Watch

TWO_STAGE = ("ub-sosup", "sosup", "ls", "quasi-newton")
BASELINES = {"psla": psla, "pp-admm": pp_admm}
METHODS = ("joint", "polar", *TWO_STAGE, *BASELINES)
ROUGH_START = 0.1  # the tolerance of an ideal design that is only a starting point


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
          among them, and then runs `precode`. Notebook 19 derives it.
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
    one_of("takagi", takagi, TAKAGI)
    channel.require_match(architecture)
    z0 = positive("z0", z0)

    watch = Watch(None if tolerance is None else positive("tolerance", tolerance))
    followed = watch._replace(report=_reporter(callback, objective)) if callback else watch
    if method in TWO_STAGE or not channel.streams:
        design = _two_stage(channel, architecture, objective, method, takagi, z0, component, watch)
    elif method == "polar":
        design = _polar(channel, architecture, objective, takagi, z0)
    elif method in BASELINES:
        design = _baseline(channel, architecture, objective, method, takagi, z0, followed)
    else:
        design = _joint(channel, architecture, objective, takagi, z0, component, followed)
    warn_of_fairness(channel, design)
    warn_of_long_band(design.surface)
    return design


def _two_stage(
    channel: Channel,
    architecture: Architecture,
    objective: Objective,
    method: str,
    takagi: str,
    z0: float,
    component: Component | None,
    watch: Watch,
) -> Design:
    """Section IV-C: the surface for its gain, and then the precoder for the utility."""
    surface = first_stage(channel, architecture, method, takagi, z0, component, watch)
    return second_stage(channel, surface, objective, method)


def _polar(
    channel: Channel, architecture: Architecture, objective: Objective, takagi: str, z0: float
) -> Design:
    """Our closed form for the surface, and then the precoder."""
    surface = replace(polar(channel, architecture, objective, takagi), z0=z0)
    return second_stage(channel, surface, objective, "polar")


def _baseline(
    channel: Channel,
    architecture: Architecture,
    objective: Objective,
    method: str,
    takagi: str,
    z0: float,
    watch: Watch,
) -> Design:
    """PSLA or pp-ADMM of Section V-B, and then the best precoder for its surface."""
    first = first_stage(channel, architecture, "ub-sosup", takagi, z0)
    surface = BASELINES[method](channel, first, objective, watch)
    return second_stage(channel, replace(surface, z0=first.z0), objective, method)


def _joint(
    channel: Channel,
    architecture: Architecture,
    objective: Objective,
    takagi: str,
    z0: float,
    component: Component | None,
    watch: Watch,
) -> Design:
    """Our joint design for ideal components, and from there for a real one."""
    first = first_stage(channel, architecture, "ub-sosup", takagi, z0)
    start = second_stage(channel, first, objective, "joint")
    if not component:
        return joint_design(channel, start, watch)
    is_rough = rough_start_suffices(channel, architecture, component, z0)
    # Clipped to a narrow range, an ideal design from the paper's target is the slightly better start.
    is_wide = component.phase_range(z0) >= WIDE_DEGREES
    ideal = joint_design(channel, start, Watch(ROUGH_START if is_rough else watch.tolerance), polar=is_wide)
    return redesign(channel, ideal, component, watch)


def _reporter(callback: Callable[[int, float], object], objective: Objective) -> Callable[[int, float], None]:
    unit, steps = score_of(objective, np.ones((len(objective.noise), 1))).unit, 0

    def report(more_steps: int, score: float) -> None:
        nonlocal steps
        steps += more_steps
        callback(steps, float(unit * np.exp(score)))

    return report
