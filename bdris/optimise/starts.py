"""The starting points of the local searches, and the parametrisation of each."""

from dataclasses import replace

import numpy as np

from ..checks import Array
from ..model.architecture import Architecture, Subcircuit
from ..model.channel import Channel
from ..model.graph import Graph
from ..model.surface import Surface
from ..sosup.minus_one import rotated_from_minus_one
from ..sosup.projection import block_frame, project_low_rank
from ..sosup.realisation import fit_frame
from ..sosup.targets import bound_target, target_at_ports
from .coordinates import Chart, ModeChart, ReducedChart, SumChart, is_reducible
from .part_coordinates import PartChart

SHAKE = 1e-2  # enough to leave a saddle point, too little to leave a start's basin


def starting_charts(channel: Channel, first: Surface, count: int) -> list[Chart]:
    """Up to four starting points: `first`, which is (41), and then projections of other solutions of (24)."""
    architecture = first.architecture
    V, P = bound_target(channel)
    streams = V.shape[1]
    served = min(streams, max(1, (architecture.stems + 1) // 2))  # as many as Q stems serve exactly
    phases = np.exp(2j * np.pi * (np.arange(streams) + 0.4) / streams)
    # On other graphs than stems, B = 0 is as good a start as any projection.
    unset = None
    if (isinstance(architecture, Graph) and not architecture.stems) or channel.has_coupling:
        unset = Surface.from_vector(architecture, np.zeros(architecture.complexity))
    starts = (V, P, first), (V * phases, P, unset), (V * 1j, P, None), (V[:, :served], P[:, :served], None)
    return [projected_chart(channel, architecture, *start) for start in starts[:count]]


def chart_at(channel: Channel, surface: Surface) -> Chart:
    """A start at a given surface. Its action on the range of E is a target that gives the same F."""
    P = channel.decoupled.links[1].basis
    if channel.array:
        reflected = channel.array.equivalent_scattering(surface.z0 * surface.admittance()) @ P
    else:
        reflected = surface.apply(P)
    return projected_chart(channel, surface.architecture, reflected, P, surface)


def projected_chart(
    channel: Channel, architecture: Architecture, left: Array, right: Array, instead: Surface | None = None
) -> Chart:
    """A start at the projection of left · rightᴴ, or at `instead` where a ReducedChart does not apply."""
    if channel.has_coupling:
        return _coupled_chart(channel, architecture, left, right, instead).shaken(SHAKE)

    def chart_of(links: Channel, piece: Subcircuit) -> Chart:
        circuit, target = piece.architecture, (left[piece.ports], right[piece.ports])
        if links.streams and is_reducible(links, circuit):
            return ReducedChart.nearest(links, circuit, *target)
        # In the angles of a PartChart, a search cannot leave huge susceptances.
        if instead and not (isinstance(circuit, Graph) and instead.peak > 100):
            surface = Surface.from_vector(circuit, instead.vector()[piece.places])
        else:
            surface = fit_frame(rotated_from_minus_one(block_frame(*target, circuit)), circuit)
        has_modes = links.streams and not isinstance(circuit, Graph)
        return ModeChart.at(links, surface) if has_modes else PartChart.at(links, surface)

    pieces = architecture.pieces
    if pieces[0].architecture is architecture and not channel.has_direct:
        return chart_of(channel, pieces[0]).shaken(SHAKE)
    charts = (chart_of(Channel(channel.H[piece.ports], channel.E[piece.ports]), piece) for piece in pieces)
    return SumChart(channel.D, architecture, tuple(charts)).shaken(SHAKE)


def _coupled_chart(
    channel: Channel, architecture: Architecture, left: Array, right: Array, instead: Surface | None
) -> Chart:
    """With mutual coupling, the search runs on the decoupled channel, or else over the components."""
    if is_reducible(channel, architecture):
        decoupled = channel.decoupled
        reduced = ReducedChart.nearest(decoupled, architecture, left, right)
        return SumChart(decoupled.D, architecture, (replace(reduced, array=channel.array),))
    if instead is None:
        instead = project_low_rank(*target_at_ports(channel, left, right), architecture, free_phase=False)
    return PartChart.at(channel, instead)
