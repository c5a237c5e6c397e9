"""Problem (20): the surface that maximises the sum channel gain."""

from dataclasses import replace

import numpy as np

from ..checks import Array, one_of, positive, warn
from ..model.architecture import Architecture
from ..model.bounds import gain_bound
from ..model.channel import Channel, channel_gain
from ..model.surface import Z0, Surface
from ..sosup.projection import (
    TAKAGI,
    fit_frame,
    mapping_frame,
    project_low_rank,
    turned_from_minus_one,
)
from ..sosup.targets import FAINTEST, heuristic_target
from .coordinates import ReducedChart, is_reducible
from .search import ascend
from .starts import starting_charts

METHODS = ("ub-sosup", "sosup", "ls", "quasi-newton", "best")


def maximize_gain(
    channel: Channel,
    architecture: Architecture,
    method: str = "ub-sosup",
    *,
    takagi: str = "block",
    z0: float = Z0,
) -> Surface:
    """A surface for problem (20).

    - "ub-sosup": SOSUP of V_M P_Mᴴ, the closed form (41).
    - "sosup": SOSUP of H I Eᴴ, the heuristic of Section V-B.
    - "ls": least squares on Θ P_M = V_M, the baseline of arXiv:2411.18480.
    - "quasi-newton": problem (42), climbed from (41).
    - "best": the best of that climb and of climbs from other starts.

    `takagi` is as in `project`. The reference impedance `z0`, in ohms, scales B and nothing else.
    """
    one_of("method", method, METHODS)
    one_of("takagi", takagi, TAKAGI)
    z0 = positive("z0", z0)
    channel.require_match(architecture)
    if not channel.streams:
        warn("H or E is zero, so no surface passes any signal")
        return Surface.from_vector(architecture, np.zeros(architecture.complexity), z0)
    if method == "sosup":
        left, right = heuristic_target(channel)
        if np.linalg.norm(left[:, -1]) < 2 * FAINTEST:
            warn(
                "H I Eᴴ pairs user k with antenna k, and on this channel that all but loses a stream. "
                'Method "ub-sosup" does not depend on the pairing'
            )
        surface = project_low_rank(left, right, architecture, takagi)
    elif method == "ls":
        frame = mapping_frame(*(architecture.split(basis) for basis in channel.directions[::-1]))
        surface = fit_frame(turned_from_minus_one(frame), architecture)
        _warn_if_ls_fell_short(channel, surface)
    else:
        surface = project_low_rank(*channel.directions, architecture, takagi)
    if method in ("quasi-newton", "best"):
        surface = _climb(channel, surface, starts=4 if method == "best" else 1)
    return surface if z0 == surface.z0 else replace(surface, z0=z0)


def _climb(channel: Channel, start: Surface, starts: int) -> Surface:
    unit = np.sqrt(gain_bound(channel))

    def score(F: Array, nothing: Array) -> tuple[float, Array, Array]:
        gain = np.linalg.norm(F / unit) ** 2 + 1e-30  # F is zero where no group hears both links
        return float(np.log(gain)), (F / unit) * (2 / gain / unit), nothing

    climbs = [ascend(chart, score, np.zeros(0)) for chart in starting_charts(channel, start, starts)]
    top = max(climbs, key=lambda climb: climb.value)
    surface = max(top.chart.surface(), start, key=lambda surface: channel_gain(channel, surface))
    return replace(surface, iterations=sum(climb.iterations for climb in climbs), converged=top.converged)


def _warn_if_ls_fell_short(channel: Channel, surface: Surface) -> None:
    architecture = surface.architecture
    if architecture.blocks > 1 or not is_reducible(channel, architecture):
        return
    projected = ReducedChart.nearest(channel, architecture, *channel.directions).effective()
    share = channel_gain(channel, surface) / np.linalg.norm(projected) ** 2
    if share < 0.9:
        warn(
            f'LS reaches {share:.0%} of the gain of "ub-sosup": Θ P = V is far from solvable here, as when '
            "N is not well above 2M, H and E* overlap, or the stems carry no signal or alike signals"
        )
