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
from ..sosup.realisation import warn_of_long_band
from .baselines import pp_admm, psla
from .gain import first_stage, require_support
from .joint import joint_design, redesign, rough_start_suffices
from .precoding import score_of, second_stage, warn_of_fairness
from .search import Watch

TWO_STAGE = ("ub-sosup", "sosup", "ls", "quasi-newton")
BASELINES = {"psla": psla, "pp-admm": pp_admm}
METHODS = ("joint", *TWO_STAGE, *BASELINES)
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
    """A design for problem (44). The utilities and their constants are those of `precode`.

    - "joint": surface and precoder climbed together. It never ends below "ub-sosup", its start.
    - "ub-sosup", "sosup", "ls", "quasi-newton": two stages, `maximize_gain` and then `precode`.
    - "psla" (fully-connected only) and "pp-admm": the paper's baselines, for "wsr" only.

    "joint" and "quasi-newton" can design for a real `component`. `tolerance` replaces the share of the
    objective below which a search's progress ends it. `callback(steps, value)` follows "joint" and the
    baselines: it gets the steps so far, over all starts, and the utility at the current one.

    >>> channel = bdris.Channel.rayleigh(elements=16, antennas=2, users=2)
    >>> part = bdris.Varactor(bits=4)
    >>> design = bdris.maximize_utility(channel, bdris.band(16, 3), 0.1, 1e-14, component=part)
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

    watch = Watch(None if tolerance is None else positive("tolerance", tolerance))
    if method in TWO_STAGE or not channel.streams:
        surface = first_stage(channel, architecture, method, takagi, z0, component, watch)
        design = second_stage(channel, surface, objective, method)
    else:
        surface = first_stage(channel, architecture, "ub-sosup", takagi, z0)
        followed = watch._replace(report=_reporter(callback, objective)) if callback else watch
        if method in BASELINES:
            surface = BASELINES[method](channel, surface, objective, followed)
        design = second_stage(channel, surface, objective, method)
        if component and rough_start_suffices(channel, architecture, component, z0):
            watch = Watch(ROUGH_START)
        if method == "joint":
            design = joint_design(channel, design, watch if component else followed)
        if z0 != design.surface.z0:
            design = replace(design, surface=replace(design.surface, z0=float(z0)))
        if component:
            design = redesign(channel, design, component, followed)
    warn_of_fairness(channel, design)
    warn_of_long_band(design.surface)
    return design


def _reporter(callback: Callable[[int, float], object], objective: Objective) -> Callable[[int, float], None]:
    unit, steps = score_of(objective, np.ones((len(objective.noise), 1))).unit, 0

    def report(more_steps: int, score: float) -> None:
        nonlocal steps
        steps += more_steps
        callback(steps, float(unit * np.exp(score)))

    return report
