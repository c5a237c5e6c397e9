"""Our closed form for a utility: the best of a few targets and two fits. Notebook 19 derives them."""

import numpy as np

from ..checks import Array
from ..model.architecture import Architecture
from ..model.channel import Channel
from ..model.design import Objective
from ..model.graph import Graph
from ..model.surface import Surface
from ..sosup.takagi import symmetric_part
from ..sosup.targets import target_at_ports
from .algorithms import projection
from .candidates import Candidate, Candidates
from .coordinates import Chart, ModeChart, ReducedChart, SumChart
from .precoding import rough_score
from .starts import SHAKE, projected_chart


def polar(channel: Channel, first: Surface, objective: Objective) -> Surface:
    """The surface with the highest utility at equal powers, among the paper's `first` and our own fits."""
    architecture, candidates = first.architecture, Candidates(channel, objective)

    def rated(surface: Surface) -> tuple[float, Surface]:
        return rough_score(candidates.uplink, channel.effective(surface)), surface

    def promise(candidate: Candidate) -> float:
        return candidates.score(candidate, _foreseen_channel(channel, architecture, *candidate.target))

    score, surface = rated(first)
    for size in candidates.sizes:
        if not (shortlist := candidates.best(size, to_beat=score)):
            break  # fewer users have a lower bound still
        left, right = max(shortlist, key=promise).target
        fits = [projection(channel, left, right, architecture)]
        if has_few_stems(architecture, streams=left.shape[1]):
            fits.append(eigenvector_fit(channel, left, right, architecture).surface())
        score, surface = max((score, surface), *map(rated, fits), key=lambda pair: pair[0])
    return surface


def _foreseen_channel(channel: Channel, architecture: Architecture, left: Array, right: Array) -> Array:
    """F after the eigenvector fit, or else after an exact projection, without finding the circuit."""
    if has_few_stems(architecture, streams=left.shape[1]) and not channel.has_coupling:
        reflected = eigenvector_fit(channel, left, right, architecture).effective()
    else:
        reflected = ReducedChart.nearest(channel.decoupled, architecture, left, right).effective()
    return channel.decoupled.D + reflected


def has_few_stems(architecture: Architecture, streams: int) -> bool:
    """Whether this is a cluster of equal groups with Q < 2M−1, and not one of fully connected groups."""
    if isinstance(architecture, Graph):
        return False
    return architecture.stems == 0 or architecture.stems < min(2 * streams, architecture.block_size) - 1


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


def fitted_chart(channel: Channel, architecture: Architecture, left: Array, right: Array) -> Chart:
    """A start at the target left · rightᴴ, by the eigenvector fit if the stems are too few for it."""
    if channel.has_coupling or not has_few_stems(architecture, streams=left.shape[1]):
        return projected_chart(channel, architecture, left, right)
    chart = eigenvector_fit(channel, left, right, architecture).shaken(SHAKE)
    return SumChart(channel.D, architecture, (chart,)) if channel.has_direct else chart
