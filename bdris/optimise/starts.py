"""Where the searches start."""

import numpy as np

from ..checks import Array
from ..model.architecture import Architecture
from ..model.channel import Channel
from ..model.surface import Surface
from ..sosup.projection import block_frame, fit_frame, turned_from_minus_one
from .coordinates import Chart, ModeChart, ReducedChart, is_reducible

SHAKE = 1e-2  # enough to leave a saddle point, too little to leave a start's basin


def starting_charts(channel: Channel, first: Surface, count: int) -> list[Chart]:
    """Up to four starts: `first`, which is (41), and then projections of other solutions of (24)."""
    architecture = first.architecture
    V, P = channel.directions
    served = min(channel.streams, max(1, (architecture.stems + 1) // 2))  # as many as Q stems serve exactly
    phases = np.exp(2j * np.pi * (np.arange(channel.streams) + 0.4) / channel.streams)
    targets = [(V, P), (V * phases, P), (V * 1j, P), (V[:, :served], P[:, :served])][:count]
    others = [projected_chart(channel, architecture, *target) for target in targets[1:]]
    if is_reducible(channel, architecture):
        return [projected_chart(channel, architecture, V, P), *others]
    return [ModeChart.at(channel, first).shaken(SHAKE), *others]


def projected_chart(channel: Channel, architecture: Architecture, left: Array, right: Array) -> Chart:
    """A start at the projection of left · rightᴴ."""
    if is_reducible(channel, architecture):
        return ReducedChart.nearest(channel, architecture, left, right).shaken(SHAKE)
    surface = fit_frame(turned_from_minus_one(block_frame(left, right, architecture)), architecture)
    return ModeChart.at(channel, surface).shaken(SHAKE)
