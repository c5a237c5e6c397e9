"""Problem (44): the surface and the precoder that maximise a utility."""

from dataclasses import replace

from numpy.typing import ArrayLike

from ..checks import one_of
from ..model.architecture import Architecture, fully
from ..model.channel import Channel
from ..model.design import CIRCUIT_POWER, EFFICIENCY, Design, Objective
from ..model.surface import Z0
from .baselines import pp_admm, psla
from .gain import maximize_gain
from .joint import joint_design
from .precoding import second_stage, warn_of_fairness

TWO_STAGE = ("ub-sosup", "sosup", "ls", "quasi-newton")
BASELINES = {"psla": psla, "pp-admm": pp_admm}
METHODS = ("joint", *TWO_STAGE, *BASELINES)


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
) -> Design:
    """A design for problem (44). The utilities and their constants are those of `precode`.

    - "joint": surface and precoder climbed together. It never ends below "ub-sosup", its start.
    - "ub-sosup", "sosup", "ls", "quasi-newton": two stages, `maximize_gain` and then `precode`.
    - "psla" (fully-connected only) and "pp-admm": the paper's baselines, for "wsr" only.
    """
    one_of("method", method, METHODS)
    objective = Objective.checked(channel.users, utility, power, noise, weights, efficiency, circuit_power)
    if method in BASELINES and utility != "wsr":
        raise ValueError(
            f"{method} maximises the weighted sum rate only. For {utility!r}, use method='joint'"
        )
    if method == "psla" and architecture != fully(architecture.elements):
        raise ValueError(f"psla designs fully-connected surfaces only, not {architecture}")

    first_stage = method if method in TWO_STAGE else "ub-sosup"
    surface = maximize_gain(channel, architecture, first_stage, takagi=takagi, z0=z0)
    if method in BASELINES and channel.streams:
        surface = BASELINES[method](channel, surface, objective)
    design = second_stage(channel, surface, objective, method)
    if method == "joint" and channel.streams:
        design = joint_design(channel, design)
    warn_of_fairness(channel, design)
    return design if z0 == design.surface.z0 else replace(design, surface=replace(design.surface, z0=z0))
