"""The joint design: surface and precoder climbed together, with the precoder eliminated by duality."""

from dataclasses import replace

import numpy as np

from .channel import Channel
from .charts import is_reducible
from .design import Design
from .gain import starting_charts
from .precoding import finish
from .search import ascend
from .uplink import Uplink


def joint_design(channel: Channel, two_stage: Design) -> Design:
    """The best of several climbs from `two_stage` and near it, or `two_stage` itself if none is better."""
    objective = two_stage.objective
    architecture = two_stage.surface.architecture
    # Where one group spans the surface and has enough stems, the local maxima hardly differ.
    count = 1 if architecture.blocks == 1 and is_reducible(channel, architecture) else 2
    charts = starting_charts(channel, two_stage.surface, count)
    uplink = Uplink(objective, charts[0].effective())

    # No climb switches a user back on, so most start with everyone on. One keeps stage 2's choice.
    amplitudes = np.linalg.norm(two_stage.precoder, axis=0) / np.sqrt(uplink.power) + 1e-100
    everyone = np.full(channel.users, np.linalg.norm(amplitudes) / np.sqrt(channel.users))
    starts = [(chart, everyone) for chart in charts]
    if objective.utility != "mmf" and amplitudes.min() < 0.1 * amplitudes.max():
        starts.append((charts[0], amplitudes))
    climbs = [ascend(chart, uplink.score, uplink.variables(x)) for chart, x in starts]

    top = max(climbs, key=lambda climb: climb.value)
    steps = sum(climb.iterations for climb in climbs)
    surface = replace(top.chart.surface(), iterations=steps, converged=top.converged)
    F = channel.effective(surface)
    W = uplink.precoder(F, top.variables)
    design = finish(F, surface, W, objective, "joint", two_stage.iterations + steps, top.converged)
    return max(design, two_stage, key=lambda design: design.value)
