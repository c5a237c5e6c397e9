"""The joint design, which optimises the surface and the precoder together by uplink–downlink duality."""

from dataclasses import replace

import numpy as np

from ..checks import Array
from ..model.architecture import Architecture
from ..model.channel import Channel
from ..model.components import Component
from ..model.design import Design
from .buildable import buildable
from .coordinates import is_reducible
from .precoding import finish, score_of, second_stage, user_sets
from .score import UtilityScore
from .search import Watch, best_ascent
from .starts import is_irregular, projected_chart, starting_charts

# At this length the score curves as much in the amplitudes as in the surface's coordinates, which saves a
# fifth of the steps. Among many local maxima, as with few stems, a length of 1 finds slightly higher ones.
EVEN_LENGTH = 3
WIDE_DEGREES = 240  # of phase, above which a component has a wide range
LARGE = 32  # elements


def joint_design(channel: Channel, two_stage: Design, watch: Watch | None = None) -> Design:
    """The best of several local searches from `two_stage` and near it, or `two_stage` if none is better."""
    objective = two_stage.objective
    architecture = two_stage.surface.architecture
    # On one large group with enough stems, the local maxima hardly differ.
    roomy = architecture.blocks == 1 and channel.elements >= 4 * (channel.users + channel.antennas)
    count = 1 if roomy and is_reducible(channel, architecture) else 2
    charts = starting_charts(channel, two_stage.surface, count)
    uplink = score_of(objective, charts[0].effective())

    # No search switches a user back on, so most start with all users on. One keeps stage 2's choice.
    amplitudes = _amplitudes(two_stage, uplink)
    everyone = np.full(channel.users, np.linalg.norm(amplitudes) / np.sqrt(channel.users))
    starts = [(chart, everyone) for chart in charts]
    if uplink.chooses_users:
        if amplitudes.min() < 0.1 * amplitudes.max():
            starts.append((charts[0], amplitudes))
        level = float(np.linalg.norm(amplitudes))
        for chosen, left, right in _likely_selections(channel, uplink, level):
            starts.append((projected_chart(channel, architecture, left, right), level * chosen))
    length = EVEN_LENGTH if count == 1 else 1
    starts = [(chart, uplink.variables(x, length)) for chart, x in starts]
    top = best_ascent(starts, uplink.score, watch, race=is_irregular(architecture))

    steps = top.iterations
    surface = replace(top.chart.surface(), z0=two_stage.surface.z0, iterations=steps, converged=top.converged)
    F = channel.effective(surface)
    W = uplink.precoder(F, top.variables)
    design = finish(F, surface, W, objective, "joint", two_stage.iterations + steps, top.converged)
    return max(design, two_stage, key=lambda design: design.value)


def rough_start_suffices(
    channel: Channel, architecture: Architecture, component: Component, z0: float
) -> bool:
    """Whether a few iterations of the ideal joint design are as good a start for this component as all.

    A narrow range clips the rest of that search away, and on a large band or mesh it takes most of the time.
    """
    is_slow = channel.elements >= LARGE and is_irregular(architecture) and not channel.array
    return is_slow and component.phase_range(z0) < WIDE_DEGREES and not is_reducible(channel, architecture)


def redesign(channel: Channel, design: Design, component: Component, watch: Watch | None = None) -> Design:
    """Find the joint design for a real component, starting from an earlier design.

    Use it to try several components, or several `bits`, without repeating the ideal design.

    `maximize_utility` with a `component` does this to the ideal joint design. It computes that design only
    roughly for a narrow-range component on a large band or mesh (see `rough_start_suffices`), and the two
    results can then differ.

    Parameters
    ----------
    channel : Channel
        The channel that `design` was made for.
    design : Design
        The starting point. Its architecture, objective and `z0` are kept.
    component : Tunable or Varactor
        The model of every tunable component.
    watch : Watch, optional
        A tolerance for the search, and a function that follows its progress.

    Returns
    -------
    Design
        It is never worse than the surface of `design`, clipped and rounded, with a new precoder.

    Examples
    --------
    >>> channel = bdris.Channel.rayleigh(elements=4, antennas=1, users=1)
    >>> ideal = bdris.maximize_utility(channel, bdris.tree(4), power=0.1, noise=1e-14)
    >>> bdris.redesign(channel, ideal, bdris.Varactor(bits=2)).value < ideal.value
    True
    """
    if not isinstance(design, Design) or not isinstance(component, Component):
        raise TypeError("redesign takes a channel, a Design, and a Tunable(...) or a Varactor(...)")
    if len(design.objective.noise) != channel.users:
        raise ValueError(f"the design is for {len(design.objective.noise)} users, not for {channel}")
    uplink = score_of(design.objective, channel.effective(design.surface))
    variables = uplink.variables(_amplitudes(design, uplink), EVEN_LENGTH)
    surface = buildable(channel, design.surface, component, uplink.score, variables, watch)
    clipped = replace(design.surface.built_from(component), iterations=surface.iterations)
    designs = [second_stage(channel, built, design.objective, "joint") for built in (surface, clipped)]
    return max(designs, key=lambda design: design.value)


def _amplitudes(design: Design, uplink: UtilityScore) -> Array:
    amplitudes: Array = np.linalg.norm(design.precoder, axis=0) / np.sqrt(uplink.power) + 1e-100
    return amplitudes


def _likely_selections(
    channel: Channel, uplink: UtilityScore, level: float
) -> list[tuple[Array, Array, Array]]:
    """Up to three sets that leave users out: unit amplitudes for each, and the target V Pᴴ that serves it.

    With more users than streams, or at low SNR, the best surface serves a few. A local search from a surface
    meant for all rarely finds which, so each set is rated on the channel that would attain its own bound.
    """
    to_users, from_station = channel.decoupled.links
    M = channel.decoupled.streams
    rows = uplink.scale * to_users.mixing.conj().T * to_users.strengths  # Hᴴ, in the basis of its range
    sets = user_sets(rows, uplink.weights, M)
    sets /= np.linalg.norm(sets, axis=1, keepdims=True)
    U, strengths, Vh = np.linalg.svd(level * sets[..., None] * rows, full_matrices=False)
    snr = (strengths[:, :M] * from_station.strengths[:M]) ** 2
    captured = (np.abs(U[..., :M]) ** 2 @ (snr / (1 + snr))[..., None])[..., 0]
    ratings = -np.log1p(-np.minimum(captured, 1 - 1e-15)) @ uplink.weights
    selections = []
    for i in np.argsort(-ratings, kind="stable")[:3]:
        count = np.count_nonzero(sets[i])
        if count < channel.users and ratings[i] > 0.9 * ratings.max():
            right = from_station.basis[:, :count]
            # Phases that LAPACK leaves open would make the start differ between machines.
            left = Vh[i, :count].conj().T * np.exp(-1j * np.angle(sets[i] @ U[i, :, :count]))
            selections.append((sets[i], to_users.basis @ left, right))
    return selections
