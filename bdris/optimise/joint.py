"""The joint design, which optimises the surface and the precoder together by uplink–downlink duality."""

from dataclasses import replace

import numpy as np

from ..checks import positive
from ..model.channel import Channel, require_channel
from ..model.components import Component
from ..model.design import Design
from .buildable import buildable
from .candidates import NEGLIGIBLE, Candidates
from .coordinates import Chart
from .polar import fitted_chart
from .precoding import score_of, second_stage
from .search import Ascent, Watch, ascend

# At this length the score curves as much in the amplitudes as in the surface's coordinates, which saves a
# fifth of the steps.
EVEN_LENGTH = 3
TRIAL_STEPS = 16  # from a good closed form, so many show which starting point will end highest
LATE_RISE = 0.02  # but if the leader still rises by this fraction after them, the runner-up may end higher


def joint_design(channel: Channel, two_stage: Design, watch: Watch) -> Design:
    """The best of several local searches, or `two_stage` if that is higher. docs/methods.md has the rule."""
    objective, architecture = two_stage.objective, two_stage.surface.architecture
    candidates = Candidates(channel, objective)
    uplink = candidates.uplink
    trials: list[Ascent[Chart]] = []
    ends: list[Ascent[Chart]] = []
    for size in candidates.sizes:
        if not (shortlist := candidates.best(size, to_beat=_highest(ends))):
            break  # fewer users have a lower bound still
        # 1. Give a few steps to each candidate with so many users, unless its bound is already reached.
        record, earlier = _highest(trials), len(trials)
        for candidate in shortlist:
            if candidate.bound > _highest(trials) + NEGLIGIBLE:
                chart = fitted_chart(channel, architecture, *candidate.target)
                variables = uplink.variables(candidate.amplitudes, EVEN_LENGTH)
                trials.append(ascend(chart, uplink.score, variables, watch, TRIAL_STEPS))
        # 2. Follow a new leader. Fewer users rise sooner, so a smaller set that is behind now stays behind.
        if _highest(trials) > record:
            for trial in sorted(trials[earlier:], key=lambda trial: -trial.value)[:2]:
                ends.append(ascend(trial.chart, uplink.score, trial.variables, watch.rough()))
                if ends[-1].value < trial.value + LATE_RISE:
                    break  # its trial was long enough to trust
    if not ends:  # the surface reaches no user that counts
        return two_stage

    # 3. Take the best to the full tolerance.
    best = max(ends, key=lambda end: end.value)
    top = ascend(best.chart, uplink.score, best.variables, watch)
    steps = sum(ascent.iterations for ascent in (*trials, *ends, top))
    surface = replace(top.chart.surface(), z0=two_stage.surface.z0, iterations=steps, converged=top.converged)
    design = second_stage(channel, surface, objective, "joint", top.variables)
    design = replace(design, iterations=two_stage.iterations + steps)
    return max(design, two_stage, key=lambda design: design.value)


def _highest(ascents: list[Ascent[Chart]]) -> float:
    return max((ascent.value for ascent in ascents), default=-np.inf)


def redesign(
    channel: Channel,
    design: Design,
    component: Component,
    watch: Watch | None = None,
    *,
    tolerance: float | None = None,
    z0: float | None = None,
) -> Design:
    """Find the joint design for a real component, starting from an earlier design.

    Use it to try several components, or several `bits`, without repeating the ideal design.

    `maximize_utility` with a `component` does this to the ideal joint design. If the component's phase range
    is under 240°, it computes that design only roughly, unless the surface is single-connected or has mutual
    coupling. The two results can then differ.

    Parameters
    ----------
    channel : Channel
        The channel that `design` was made for.
    design : Design
        The starting point. Its architecture and objective are kept.
    component : Tunable or Varactor
        The model of every tunable component.
    watch : Watch, optional
        A tolerance for the search, and a function that follows its progress.
    tolerance : float, optional
        The search ends when 40 steps raise the utility by less than this fraction. The default is 3e-5.
    z0 : float, optional
        The reference impedance in ohms, if it is not that of `design`. The start then has the same Z0·B.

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
    require_channel(channel)
    if len(design.objective.noise) != channel.users:
        raise ValueError(f"the design is for {len(design.objective.noise)} users, not for {channel}")
    if tolerance is not None:
        watch = (watch or Watch())._replace(tolerance=positive("tolerance", tolerance))
    start = design.surface
    if z0 is not None and z0 != start.z0:
        start = replace(start, z0=positive("z0", z0), component=None)
    uplink = score_of(design.objective, channel.effective(start))
    amplitudes = np.linalg.norm(design.precoder, axis=0) / np.sqrt(uplink.power) + 1e-100
    variables = uplink.variables(amplitudes, EVEN_LENGTH)
    surface, _ = buildable(channel, start, component, uplink.score, variables, watch)
    clipped = replace(start.built_from(component), iterations=surface.iterations)
    designs = [second_stage(channel, built, design.objective, "joint") for built in (surface, clipped)]
    return max(designs, key=lambda design: design.value)
