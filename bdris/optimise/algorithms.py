"""The paper's four algorithms for the sum channel gain, each under its own name.

Notebooks 04 and 07 write them in plain NumPy. The targets are thin factors, X = V Pᴴ, which
`sosup.targets` adapts to a direct link and to mutual coupling.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..checks import Array
from ..model.architecture import Architecture
from ..model.bounds import gain_bound
from ..model.channel import Channel, channel_gain
from ..model.surface import Surface
from ..sosup.minus_one import LARGE_ANGLES, has_free_phase, rotated_from_minus_one, safe_rotation
from ..sosup.projection import block_frame, project_low_rank
from ..sosup.realisation import fit_frame, mapping_frame
from ..sosup.targets import bound_target, heuristic_target, target_at_ports
from .coordinates import is_reducible
from .search import Score, Watch, best_ascent
from .starts import starting_charts


def ub_sosup(channel: Channel, architecture: Architecture, takagi: str = "block") -> Surface:
    """Upper-bound-based SOSUP (41): project V_M P_Mᴴ, the matrix that attains the bound (23)."""
    V, P = bound_target(channel)
    return projection(channel, V, P, architecture, takagi)


def sosup(channel: Channel, architecture: Architecture, takagi: str = "block") -> Surface:
    """SOSUP (27) of the heuristic target H I Eᴴ of Section V-B, which pairs user k with antenna k."""
    left, right = heuristic_target(channel)
    return projection(channel, left, right, architecture, takagi)


def ls(channel: Channel, architecture: Architecture) -> Surface:
    """Least squares on Θ P_M = V_M, which is (24): the baseline of Fig. 7, from arXiv:2411.18480."""
    V, P = bound_target(channel)

    def fit(V: Array) -> Surface:
        equations = mapping_frame(architecture.split(P), architecture.split(V))
        return fit_frame(rotated_from_minus_one(equations, has_free_phase(channel)), architecture)

    return _at_best_phase(channel, fit, V, P, architecture)


def quasi_newton(
    channel: Channel,
    architecture: Architecture,
    takagi: str = "block",
    starts: int = 1,
    watch: Watch | None = None,
) -> Surface:
    """The quasi-Newton search for (42), from (41) and from `starts` − 1 other points."""
    first = ub_sosup(channel, architecture, takagi)
    charts = starting_charts(channel, first, starts)
    top = best_ascent([(chart, np.zeros(0)) for chart in charts], log_gain(channel), watch)
    surface = max(top.chart.surface(), first, key=lambda surface: channel_gain(channel, surface))
    return replace(surface, iterations=top.iterations, converged=top.converged)


def log_gain(channel: Channel) -> Score:
    """The objective of (42), as the logarithm of its fraction of the bound."""
    unit = np.sqrt(gain_bound(channel))

    def score(F: Array, nothing: Array) -> tuple[float, Array, Array]:
        F = F / unit
        gain = np.vdot(F, F).real + 1e-30  # F is zero where no group hears both links
        return float(np.log(gain)), F * (2 / gain / unit), nothing

    return score


def projection(
    channel: Channel, left: Array, right: Array, architecture: Architecture, takagi: str = "block"
) -> Surface:
    """Algorithm 1 for the target left · rightᴴ, which is meant for `channel.decoupled`."""
    left, right = target_at_ports(channel, left, right)

    def fit(left: Array) -> Surface:
        return project_low_rank(left, right, architecture, takagi, free_phase=has_free_phase(channel))

    return _at_best_phase(channel, fit, left, right, architecture)


def _at_best_phase(
    channel: Channel, fit: Callable[[Array], Surface], left: Array, right: Array, architecture: Architecture
) -> Surface:
    """`fit(left)`, unless the phase matters, the fit is inexact, and the target has the eigenvalue −1."""
    if has_free_phase(channel) or is_reducible(channel, architecture):
        return fit(left)
    if safe_rotation([block_frame(left, right, architecture)], free_phase=False) == 1:
        return fit(left)
    # An inexact fit gives up that eigenvalue, which may cost more than leaving the phase of a direct link.
    surfaces = [fit(left), *(fit(left * np.exp(1j * angle)) for angle in LARGE_ANGLES)]
    return max(surfaces, key=lambda surface: channel_gain(channel, surface))
