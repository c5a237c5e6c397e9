"""Our closed form for a utility: the best of three targets and two fits. Notebook 19 derives them."""

from functools import cache

import numpy as np

from ..checks import Array
from ..model.architecture import Architecture
from ..model.channel import Channel
from ..model.design import Objective
from ..model.graph import Graph
from ..model.surface import Surface
from ..small import symmetric_part
from ..sosup.targets import bound_target, target_at_ports
from .algorithms import projection
from .coordinates import Chart, ModeChart, ReducedChart, is_reducible
from .precoding import rough_value
from .starts import SHAKE, projected_chart

Target = tuple[Array, Array]  # the thin factors of X = left · rightᴴ


def polar(channel: Channel, architecture: Architecture, objective: Objective, takagi: str) -> Surface:
    """The candidate with the highest utility at equal powers. One of them is UB-based SOSUP."""
    links, targets = channel.decoupled, three_targets(channel, objective)

    def value(surface: Surface) -> float:
        return rough_value(objective, channel.effective(surface))

    @cache
    def value_of_fit(fit: ModeChart) -> float:
        return value(fit.surface()) if channel.array else rough_value(objective, channel.D + fit.effective())

    def value_if_exact(target: Target) -> float:
        """The F of an exact projection is known without fitting a circuit."""
        return rough_value(
            objective, links.D + ReducedChart.nearest(links, architecture, *target).effective()
        )

    if is_reducible(channel, architecture) and (takagi == "block" or architecture.blocks == 1):
        return projection(channel, *max(targets, key=value_if_exact), architecture)

    # The paper's target shows which fit is the better one here, and only that fit gets the other targets.
    paper = projection(channel, *targets[0], architecture, takagi)
    to_beat = value(paper)
    ours = None
    if has_few_stems(architecture, channel.streams):
        first = eigenvector_fit(channel, *targets[0], architecture)
        if architecture.stems == 0 or value_of_fit(first) > to_beat:  # without stems the two fits are equal
            others = [eigenvector_fit(channel, *target, architecture) for target in targets[1:]]
            ours = max([first, *others], key=value_of_fit).surface()
    if ours is None:
        ours = projection(channel, *max(targets, key=value_if_exact), architecture)
    return ours if value(ours) > to_beat else paper


def has_few_stems(architecture: Architecture, streams: int) -> bool:
    """Whether this is a cluster of equal groups with Q < 2M−1, and not one of fully connected groups."""
    if isinstance(architecture, Graph):
        return False
    return architecture.stems == 0 or architecture.stems < min(2 * streams, architecture.block_size) - 1


def three_targets(channel: Channel, objective: Objective) -> list[Target]:
    """The paper's target, and two that mix the users less. All are meant for `channel.decoupled`."""
    links = channel.decoupled
    return [bound_target(links), reversed_target(links), polar_target(links, objective)]


def reversed_target(channel: Channel) -> Target:
    """Pair the strongest direction of H with the weakest of E, which evens out the singular values of F."""
    V, P = channel.directions
    return _in_phase_with_direct_link(channel, V, P[:, ::-1])


def polar_target(channel: Channel, objective: Objective) -> Target:
    """Give each of the M strongest users one direction of E, through the polar factor of their channels."""
    (to_users, _), (_, P) = channel.links, channel.directions
    H = to_users.strengths[:, None] * to_users.mixing  # in the basis of its range, so that the SVD is small
    strengths = objective.weights * np.linalg.norm(H, axis=0) / np.sqrt(objective.noise)
    served = np.argsort(-strengths, kind="stable")[: channel.streams]
    U, _, Wh = np.linalg.svd(H[:, served], full_matrices=False)
    return _in_phase_with_direct_link(channel, to_users.basis @ (U @ Wh), P)


def _in_phase_with_direct_link(channel: Channel, left: Array, right: Array) -> Target:
    if not channel.has_direct:
        return left, right
    overlaps = np.diagonal((left.conj().T @ channel.H) @ channel.D @ (channel.E.conj().T @ right))
    return left * np.exp(1j * np.angle(overlaps)), right


def eigenvector_fit(channel: Channel, left: Array, right: Array, architecture: Architecture) -> ModeChart:
    """A cluster with a large Re tr(XᴴΘ), in the form Θ = Ψ (U diag(1 + e^{jγ}) Uᵀ − I) Ψ of `Surface.modes`.

    With A = Ψ X* Ψ, made symmetric, that trace is Σ_q (1 + e^{jγ_q}) u_qᵀ A u_q − tr A.
    """
    left, right = map(architecture.split, target_at_ports(channel, left, right))
    # 1. Each leaf gets the phase that it would have on a conventional surface.
    psi = np.exp(0.5j * np.angle(-np.vecdot(right, left)))
    psi[:, : architecture.stems] = 1
    # 2. U holds the leading eigenvectors of Re A. They lie in the real span of A's two factors.
    factors = psi[..., None] * np.concatenate([left.conj(), right], axis=2)
    basis, R = np.linalg.qr(np.ascontiguousarray(factors).view(float))
    a, b = np.split(R[..., ::2] + 1j * R[..., 1::2], 2, axis=2)  # the two factors in that basis
    A = symmetric_part(a @ b.mT)
    vectors = np.linalg.eigh(A.real).eigenvectors[..., ::-1][..., : architecture.stems]
    # 3. Each γ_q makes its term of the sum real and positive.
    turns = np.exp(-1j * np.angle((vectors * (A @ vectors)).sum(axis=1)))
    return ModeChart(channel, architecture, psi, basis @ vectors, turns)


def polar_charts(channel: Channel, architecture: Architecture, objective: Objective) -> list[Chart]:
    """Starts for the joint design. The best target need not lead to the highest maximum, so all count."""
    charts = [fitted_chart(channel, architecture, *target) for target in three_targets(channel, objective)]
    if not is_reducible(channel, architecture):
        return charts
    # With enough stems, targets that do about equally well lead to equally high maxima.
    values = np.array([rough_value(objective, chart.effective()) for chart in charts])
    paper, best = charts[0], charts[values.argmax()]
    return [best] if values[0] > 0.95 * values.max() else [paper, best]


def fitted_chart(channel: Channel, architecture: Architecture, left: Array, right: Array) -> Chart:
    """A start at the target left · rightᴴ, by the eigenvector fit if the stems are too few for it."""
    if has_few_stems(architecture, streams=left.shape[1]) and not (channel.array or channel.has_direct):
        return eigenvector_fit(channel, left, right, architecture).shaken(SHAKE)
    return projected_chart(channel, architecture, left, right)
