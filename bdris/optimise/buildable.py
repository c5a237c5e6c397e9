"""The search for a surface that is made of real components."""

from dataclasses import replace

import numpy as np

from ..checks import Array, warn
from ..model.channel import Channel
from ..model.components import Component
from ..model.surface import Surface
from . import jumps
from .part_coordinates import PartChart
from .search import Ascent, Score, Watch, ascend
from .starts import SHAKE

ROUGH = 3e-3  # the tolerance at which the starts are compared
MAX_RESTARTS = 3  # after jumps


def buildable(
    channel: Channel,
    ideal: Surface,
    component: Component,
    score: Score,
    variables: Array,
    watch: Watch | None = None,
) -> Surface:
    """Climb within the component's limits, and then choose the levels.

    With a wide range the ideal design, clipped, is the better start. With a narrow one it is b ≈ 0.
    """
    clipped = PartChart.at(channel, ideal, component)
    starts = clipped.with_parts(np.zeros(clipped.size)), clipped
    # The last digits take most of a climb's steps, so only a start that leads after a rough one goes on.
    rough = (watch or Watch())._replace(tolerance=ROUGH)
    climbs = [ascend(start.shaken(SHAKE), score, variables, rough) for start in starts]
    leader = max(climbs, key=lambda climb: climb.value)
    climbs.append(top := ascend(leader.chart, score, leader.variables, watch))

    def jumped(climb: Ascent[PartChart], component: Component) -> PartChart:
        return clipped.with_parts(jumps.jump(climb.chart, lambda F: score(F, climb.variables)[:2], component))

    if channel.elements <= jumps.MAX_ELEMENTS:
        for _ in range(MAX_RESTARTS):
            last, top = top, ascend(jumped(top, component.stepless), score, top.variables, watch)
            climbs.append(top)
            if top.value < last.value + 1e-3:
                break
        if component.bits:
            top = top._replace(chart=jumped(top, component))
    elif component.bits:
        warn(f"past N = {jumps.MAX_ELEMENTS} each part is only rounded, with no search among its levels")

    candidates = top.chart.surface(), ideal.built_from(component)
    surface = max(candidates, key=lambda surface: score(channel.effective(surface), top.variables)[0])
    steps = ideal.iterations + sum(climb.iterations for climb in climbs)
    return replace(surface, iterations=steps, converged=top.converged)
