"""Problem (20): the surface that maximises the sum channel gain."""

from dataclasses import replace

import numpy as np

from ..checks import Array, one_of, positive, warn
from ..model.architecture import Architecture
from ..model.bounds import gain_bound
from ..model.channel import Channel, channel_gain
from ..model.components import Component, require_component
from ..model.surface import Z0, Surface
from ..sosup.projection import TAKAGI, block_frame, project_low_rank
from ..sosup.realisation import fit_frame, mapping_frame, safe_turn, turned_from_minus_one, warn_of_long_band
from ..sosup.targets import FAINTEST, bound_target, heuristic_target, target_at_ports
from .buildable import buildable
from .coordinates import ReducedChart, is_reducible
from .search import Score, Watch, best_ascent
from .starts import starting_charts

METHODS = ("ub-sosup", "sosup", "ls", "quasi-newton", "best")
STARTS = {"quasi-newton": 1, "best": 4}


def maximize_gain(
    channel: Channel,
    architecture: Architecture,
    method: str | None = None,
    *,
    takagi: str = "block",
    z0: float = Z0,
    component: Component | None = None,
) -> Surface:
    """Find a surface that maximises the sum channel gain ‖F‖², which is problem (20).

    With a direct link, each closed form takes a target that adds to it. That of "ub-sosup" aims at the rates
    and can cost a tenth of the gain, so for the gain itself use a local search.

    Parameters
    ----------
    channel : Channel
        The channels of one realisation, for N elements, L antennas and K users.
    architecture : Architecture
        The pattern of connections between the N ports.
    method : {"ub-sosup", "sosup", "ls", "quasi-newton", "best"}, optional
        Only the last two take a `component`, and "sosup" and "ls" refuse mutual coupling.
        - "ub-sosup", the default: the projection (SOSUP) of V_M P_Mᴴ, which is the closed form (41).
        - "sosup": the projection of H I Eᴴ, which is the heuristic of Section V-B.
        - "ls": least squares on Θ P_M = V_M, which is the baseline of arXiv:2411.18480.
        - "quasi-newton": a local search for problem (42) from (41). It is the default with a `component`.
        - "best": the best of that search and of three more from other starting points.
    takagi : {"block", "whole"}
        Whether the projection takes a Takagi factor for each diagonal block, or one for the whole matrix.
    z0 : float
        The reference impedance, in ohms. With ideal components it scales B and nothing else.
    component : Tunable or Varactor, optional
        The model of every tunable component. The default is ideal: lossless, continuous and unlimited.

    Returns
    -------
    Surface
        The surface. `channel_gain` gives its gain.

    Warns
    -----
    DesignWarning
        If the method falls short on this channel, if weak stems or a long band need very large susceptances,
        or if the component can hardly tune the surface. docs/api.md lists the causes.

    Examples
    --------
    >>> channel = bdris.Channel.rayleigh(elements=64, antennas=1, users=1)
    >>> surface = bdris.maximize_gain(channel, bdris.tree(64))
    >>> round(bdris.channel_gain(channel, surface) / bdris.gain_bound(channel), 6)
    1.0
    """
    if method is None:
        method = "quasi-newton" if component else "ub-sosup"
    one_of("method", method, METHODS)
    require_support(method, channel, component, tuple(STARTS))
    surface = first_stage(channel, architecture, method, takagi, z0, component)
    warn_of_long_band(surface)
    return surface


def require_support(
    method: str, channel: Channel, component: Component | None, searches: tuple[str, ...]
) -> None:
    """Refuse a method that would ignore the coupling or the component. Only the `searches` honour both."""
    require_component(component)
    if channel.array and method not in ("ub-sosup", *searches):
        raise ValueError(
            f"method {method!r} assumes that there is no mutual coupling. For a channel with coupling use "
            f"{' or '.join(map(repr, ('ub-sosup', *searches)))}"
        )
    if component and method not in searches:
        raise ValueError(
            f"method {method!r} assumes ideal components. To design for this component use "
            f"{' or '.join(map(repr, searches))}; to clip an ideal surface, surface.built_from(component)"
        )


def first_stage(
    channel: Channel,
    architecture: Architecture,
    method: str,
    takagi: str = "block",
    z0: float = Z0,
    component: Component | None = None,
    watch: Watch | None = None,
) -> Surface:
    """The surface of `maximize_gain`, which is the first stage of a two-stage design."""
    one_of("takagi", takagi, TAKAGI)
    z0 = positive("z0", z0)
    channel.require_match(architecture)
    if not channel.streams:
        warn("H or E is zero, so no surface passes any signal")
        return Surface.from_parts(architecture, np.zeros(architecture.complexity), component, z0)
    surface = _closed_form(channel, architecture, method, takagi)
    if method not in STARTS:
        return surface if z0 == surface.z0 else replace(surface, z0=z0)
    score = _log_gain(channel)
    surface = replace(_search(channel, surface, score, STARTS[method], watch), z0=z0)
    return buildable(channel, surface, component, score, np.zeros(0), watch) if component else surface


def _closed_form(channel: Channel, architecture: Architecture, method: str, takagi: str) -> Surface:
    free_phase = not (channel.has_direct or channel.array)
    left, right = heuristic_target(channel) if method == "sosup" else bound_target(channel)
    left, right = target_at_ports(channel, left, right)
    if method == "sosup" and np.linalg.norm(left[:, -1]) < 2 * FAINTEST:
        pairing = "H I Eᴴ pairs user k with antenna k" if free_phase else "H D Eᴴ pairs the streams as D does"
        warn(
            f"{pairing}, and on this channel that all but loses a stream. "
            'Method "ub-sosup" does not depend on the pairing'
        )

    def fit(left: Array) -> Surface:
        if method != "ls":
            return project_low_rank(left, right, architecture, takagi, free_phase=free_phase)
        frame = mapping_frame(architecture.split(right), architecture.split(left))
        return fit_frame(turned_from_minus_one(frame, free_phase), architecture)

    surface = fit(left)
    # Real links ask for the eigenvalue −1, which an inexact fit gives up. Leaving D's phase may cost less.
    if not (free_phase or is_reducible(channel, architecture)) and (
        safe_turn([block_frame(left, right, architecture)], free_phase) != 1
    ):
        turned = (fit(left * np.exp(1j * angle)) for angle in (0.4, -0.4, 0.8, -0.8, 1.6, -1.6))
        surface = max([surface, *turned], key=lambda surface: channel_gain(channel, surface))
    if method == "ls":
        _warn_if_ls_fell_short(channel, surface, left, right)
    return surface


def _log_gain(channel: Channel) -> Score:
    unit = np.sqrt(gain_bound(channel))

    def score(F: Array, nothing: Array) -> tuple[float, Array, Array]:
        F = F / unit
        gain = np.vdot(F, F).real + 1e-30  # F is zero where no group hears both links
        return float(np.log(gain)), F * (2 / gain / unit), nothing

    return score


def _search(channel: Channel, start: Surface, score: Score, starts: int, watch: Watch | None) -> Surface:
    charts = starting_charts(channel, start, starts)
    top = best_ascent([(chart, np.zeros(0)) for chart in charts], score, watch)
    surface = max(top.chart.surface(), start, key=lambda surface: channel_gain(channel, surface))
    return replace(surface, iterations=top.iterations, converged=top.converged)


def _warn_if_ls_fell_short(channel: Channel, surface: Surface, left: Array, right: Array) -> None:
    architecture = surface.architecture
    if architecture.blocks > 1 or not is_reducible(channel, architecture):
        return
    projected = channel.D + ReducedChart.nearest(channel, architecture, left, right).effective()
    fraction = channel_gain(channel, surface) / np.linalg.norm(projected) ** 2
    if fraction < 0.9:
        warn(
            f'LS reaches {fraction:.0%} of the gain of "ub-sosup": Θ P = V is far from solvable here, as '
            "when N is not well above 2M, H and E* overlap, or the stems carry no signal or alike signals"
        )
