"""The search for a surface that is made of real components."""

from dataclasses import replace

import numpy as np

from ..checks import Array, warn
from ..model.channel import Channel
from ..model.components import Component
from ..model.surface import Surface
from . import jumps
from .part_coordinates import PartChart
from .search import Ascent, Score, Watch, ascend, best_ascent
from .starts import SHAKE

MAX_RESTARTS = 3  # of the local search, after the coordinate search of jumps.py


def buildable(
    channel: Channel,
    start: Surface,
    component: Component,
    score: Score,
    variables: Array,
    watch: Watch | None = None,
    *,
    alone: bool = False,
) -> tuple[Surface, Array]:
    """The surface and the variables after a search within the component's limits, and a choice of levels.

    For a wide-range component, an ideal `start` that is clipped is the better starting point. For a
    narrow-range one b ≈ 0 is, so both are tried, unless `start` was designed for this very component or is
    to be the only one (`alone`).
    """
    if problem := component.problem(start.z0):
        warn(f"this component tunes the surface poorly: {problem}")
    clipped = PartChart.at(channel, start, component)
    alone = alone or start.component == component.stepless
    unset = [] if alone else [clipped.with_parts(np.zeros(clipped.size))]
    starts = [(chart.shaken(SHAKE), variables) for chart in (*unset, clipped)]
    top = best_ascent(starts, score, watch, race=True)
    steps = start.iterations + top.iterations

    def jumped(found: Ascent[PartChart], component: Component) -> PartChart:
        return clipped.with_parts(jumps.jump(found.chart, lambda F: score(F, found.variables)[:2], component))

    if channel.elements <= jumps.MAX_ELEMENTS:
        for _ in range(MAX_RESTARTS):
            last, top = top, ascend(jumped(top, component.stepless), score, top.variables, watch)
            steps += top.iterations
            if top.value < last.value + 1e-3:
                break
        if component.bits:
            top = top._replace(chart=jumped(top, component))
    elif component.bits:
        warn(f"past N = {jumps.MAX_ELEMENTS} components are only rounded to their quantisation levels")

    candidates = top.chart.surface(), start.built_from(component)
    surface = max(candidates, key=lambda surface: score(channel.effective(surface), top.variables)[0])
    return replace(surface, iterations=steps, converged=top.converged), top.variables
