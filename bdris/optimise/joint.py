"""The joint design, which optimises the surface and the precoder together by uplink–downlink duality."""

from dataclasses import replace

import numpy as np

from ..checks import Array
from ..model.architecture import Architecture
from ..model.channel import Channel
from ..model.components import Component
from ..model.design import Design, Objective
from .buildable import buildable
from .coordinates import Chart, is_reducible
from .polar import fitted_chart, has_few_stems, polar_charts
from .precoding import finish, score_of, second_stage, user_sets
from .score import UtilityScore
from .search import Ascent, Score, Watch, ascend, best_ascent
from .starts import is_irregular, projected_chart, starting_charts

# At this length the score curves as much in the amplitudes as in the surface's coordinates, which saves a
# fifth of the steps. Among many local maxima, as with groups, a length of 1 finds slightly higher ones.
EVEN_LENGTH = 3
TRIAL_STEPS = 16  # from a good closed form, so many show which starting point will end highest
WITHIN_REACH = 0.02  # the fraction of the utility that such a start may still gain after its trial
WIDE_DEGREES = 240  # of phase, above which a component has a wide range
LARGE = 32  # elements


def joint_design(
    channel: Channel, two_stage: Design, watch: Watch | None = None, *, polar: bool = True
) -> Design:
    """The best of several local searches from closed forms, or `two_stage` if none is better.

    Without `polar`, only the paper's closed form gives starting points.
    """
    objective = two_stage.objective
    architecture = two_stage.surface.architecture
    from_polar = polar and _starts_from_polar(channel, architecture, objective)
    if from_polar:
        charts, start_at, length = polar_charts(channel, architecture, objective), fitted_chart, EVEN_LENGTH
    else:
        charts, start_at, length = starting_charts(channel, two_stage.surface, 2), projected_chart, 1
    uplink = score_of(objective, charts[0].effective())

    # No search switches a user back on, so most start with all users on. One keeps stage 2's choice.
    amplitudes = _amplitudes(two_stage, uplink)
    level = float(np.linalg.norm(amplitudes))
    everyone = uplink.variables(np.full(channel.users, level / np.sqrt(channel.users)), length)
    with_all, with_some = [(chart, everyone) for chart in charts], []
    if uplink.chooses_users:
        if amplitudes.min() < 0.1 * amplitudes.max():
            with_some.append((charts[0], uplink.variables(amplitudes, length)))
        for chosen, left, right in _likely_selections(channel, uplink, level):
            with_some.append(
                (start_at(channel, architecture, left, right), uplink.variables(level * chosen, length))
            )
    if from_polar:
        top = _follow_leaders([with_all, with_some], uplink.score, watch)
    else:
        top = best_ascent(with_all + with_some, uplink.score, watch, race=is_irregular(architecture))

    steps = top.iterations
    surface = replace(top.chart.surface(), z0=two_stage.surface.z0, iterations=steps, converged=top.converged)
    F = channel.effective(surface)
    W = uplink.precoder(F, top.variables)
    design = finish(F, surface, W, objective, "joint", two_stage.iterations + steps, top.converged)
    return max(design, two_stage, key=lambda design: design.value)


def _starts_from_polar(channel: Channel, architecture: Architecture, objective: Objective) -> bool:
    """Whether the local maxima differ so little that one search from method "polar" does as well as two."""
    if architecture.blocks > 1 or channel.elements < 4 * (channel.users + channel.antennas):
        return False
    if is_reducible(channel, architecture):
        return True
    if objective.utility != "wsr" or channel.users > channel.antennas or channel.array or channel.has_direct:
        return False
    return has_few_stems(architecture, channel.streams) and architecture.stems >= channel.streams - 1


def _follow_leaders(
    groups: list[list[tuple[Chart, Array]]], score: Score, watch: Watch | None
) -> Ascent[Chart]:
    """Try each start for a few steps, and follow the leader of each group if it may still win.

    A start that serves fewer users rises sooner, so it is no fair rival in a trial, and has its own group.
    """
    ends: list[Ascent[Chart]] = []
    steps = 0
    for starts in filter(None, groups):
        trials = [ascend(chart, score, variables, watch, TRIAL_STEPS) for chart, variables in starts]
        leader = max(trials, key=lambda trial: trial.value)
        if all(leader.value > end.value - WITHIN_REACH for end in ends):
            ends.append(ascend(leader.chart, score, leader.variables, watch))
        steps += sum(trial.iterations for trial in trials)
    top = max(ends, key=lambda end: end.value)
    return top._replace(iterations=steps + sum(end.iterations for end in ends))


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
        raise TypeError(
            "redesign takes a channel, a Design, and a Tunable(...) or a Varactor(...). To make a Design "
            "from a scattering matrix, call bdris.synthesize and then bdris.precode"
        )
    if len(design.objective.noise) != channel.users:
        raise ValueError(f"the design is for {len(design.objective.noise)} users, not for {channel}")
    uplink = score_of(design.objective, channel.effective(design.surface))
    variables = uplink.variables(_amplitudes(design, uplink), EVEN_LENGTH)
    surface, _ = buildable(channel, design.surface, component, uplink.score, variables, watch)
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
