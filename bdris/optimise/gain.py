"""Problem (20): the surface that maximises the sum channel gain."""

from dataclasses import replace

import numpy as np

from ..checks import one_of, positive, warn
from ..model.architecture import Architecture
from ..model.channel import Channel, require_channel
from ..model.channel import channel_gain as channel_gain  # version 1.0 offered it here
from ..model.components import Component, require_component
from ..model.surface import Z0, Surface
from ..sosup.projection import TAKAGI
from ..sosup.realisation import warn_of_huge_susceptances
from .algorithms import log_gain, ls, quasi_newton, sosup, ub_sosup
from .buildable import buildable
from .search import Watch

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
        - "sosup": the projection of H I Eᴴ, which is the heuristic of Section V-B. It pairs user k with
          antenna k, and loses a stream on a channel where that pairing is poor.
        - "ls": least squares on Θ P_M = V_M, which is the baseline of arXiv:2411.18480. It falls behind
          "ub-sosup" if N is not well above 2M, if H and E* overlap, or if the stems carry alike signals.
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
        If the stems carry no signal or alike signals, if the design needs very large susceptances,
        or if the component tunes the surface poorly. docs/api.md lists the causes.

    See Also
    --------
    bdris.optimise.algorithms : A short function for each method, under the paper's name for it.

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
    warn_of_huge_susceptances(surface, channel.E)
    return surface


def require_support(
    method: str, channel: Channel, component: Component | None, searches: tuple[str, ...]
) -> None:
    """Refuse a method that would ignore the coupling or the component. Only the `searches` honour both."""
    require_channel(channel)
    require_component(component)
    if channel.has_coupling and method not in ("ub-sosup", "polar", *searches):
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
    if method == "ub-sosup":
        surface = ub_sosup(channel, architecture, takagi)
    elif method == "sosup":
        surface = sosup(channel, architecture, takagi)
    elif method == "ls":
        surface = ls(channel, architecture)
    else:
        surface = quasi_newton(channel, architecture, takagi, STARTS[method], watch)
    surface = replace(surface, z0=z0)
    if component:
        surface, _ = buildable(channel, surface, component, log_gain(channel), np.zeros(0), watch)
    return surface
