"""The baselines: two joint designs for the weighted sum rate, rebuilt from the ideas of their papers.

Both use this package's linear-time kernels, at unit power and unit noise, and both end with the best
precoder for their surface. docs/methods.md says how their constants were tuned.

Their matrices are so small that the checks of np.linalg and of `@` would slow them by a quarter, and flatter
whatever is timed against them. So the loops call LAPACK itself, and write `A.dot(B)`.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from ..checks import Array
from ..model.architecture import Architecture
from ..model.channel import Channel, sinr
from ..model.circuit import Wiring
from ..model.design import Objective
from ..model.graph import Graph
from ..model.surface import Surface
from ..sosup import graph_fit, stem_fit
from ..sosup.projection import project_low_rank
from ..sosup.takagi import takagi
from ..sosup.targets import bound_target, heuristic_target
from .coordinates import ReducedChart
from .precoding import fp_precoder, fp_surrogate, second_stage
from .score import TINY
from .search import Watch
from .uplink import Uplink, receive, unit_beams

WINDOW = 50  # steps between two looks at the rate
MAX_WINDOWS = 100
PATIENCE = 6  # windows that a trailing run has in which to catch up
SETTLING_WINDOWS, TOLERANCE = 4, 1e-3  # a run ends when so many windows move the rate by under this fraction
PENALTY = 2.5  # of pp-ADMM, with each column of H at unit norm
PROXIMAL = 2.0  # the weight on ‖ΔS‖², times N


class Progress(NamedTuple):
    rate: float
    surface: Callable[[], Surface]


def psla(channel: Channel, first: Surface, objective: Objective, watch: Watch | None = None) -> Surface:
    """Projected successive linear approximation (arXiv:2501.10227), from both of the paper's projections.

    Its iterates stay in the span of [H, E*], so it runs there, at a cost that does not depend on N.
    """
    uplink = Uplink(objective, channel.effective(first))
    targets = bound_target(channel), heuristic_target(channel)
    charts = [ReducedChart.nearest(channel, first.architecture, *target) for target in targets]
    # The better start goes first, so that a caller who follows the run sees the method at its best.
    charts.sort(key=lambda chart: _first_rate(channel.D + chart.effective(), uplink), reverse=True)
    return _multi_start([_psla_windows(chart, uplink) for chart in charts], watch)


def _psla_windows(chart: ReducedChart, uplink: Uplink) -> Iterator[Progress]:
    H, E, theta = chart.H[0] * uplink.scale.T, chart.E[0], chart.Z[0] @ chart.Z[0].T
    D, adjoint, gram = uplink.scale * chart.channel.D, H.conj().T, H.conj().T @ H
    F = D + adjoint @ theta @ E
    W = _everyone_on(F)

    def realised(theta: Array) -> Surface:
        return replace(chart, Z=takagi(theta[None])[0]).surface(free_phase=not chart.channel.has_direct)

    while True:
        for _ in range(WINDOW):
            W = fp_precoder(F, *fp_surrogate(F, W, uplink.weights))
            a, b = fp_surrogate(F, W, uplink.weights)
            EW, roots = E.dot(W), np.sqrt(a)
            curvature = lapack.zheev(roots[:, None] * gram * roots)[0][-1]  # that of H diag(a) Hᴴ
            X = (curvature * theta.dot(EW) + H * b - (H * a).dot(F).dot(W)).dot(EW.conj().T)
            # The polar factor of a symmetric matrix is symmetric, if a trace of Θ keeps its rank full.
            left, _, right, _ = lapack.zgesdd(X + X.T + (1e-8 * np.vdot(X, X).real ** 0.5 + TINY) * theta)
            theta = left.dot(right)
            F = D + adjoint.dot(theta).dot(E)
        yield Progress(_rate(F, W, uplink.weights), partial(realised, theta))


def pp_admm(channel: Channel, first: Surface, objective: Objective, watch: Watch | None = None) -> Surface:
    """Partially proximal ADMM (arXiv:2412.15965), from the better of the two projections and from S = 0."""
    F, architecture = channel.effective(first), first.architecture
    uplink = Uplink(objective, F)
    # At low SNR the rate is flatter, and the full penalty would stall the run.
    nats = np.log1p(np.linalg.norm(uplink.scale * F) ** 2 / channel.users**2)
    penalty = PENALTY * min(1.0, nats + TINY)

    heuristic = project_low_rank(*heuristic_target(channel), architecture, free_phase=not channel.has_direct)
    warm = max(first, heuristic, key=lambda surface: _first_rate(channel.effective(surface), uplink))
    cold = Surface.from_vector(architecture, np.zeros(architecture.complexity))
    runs = [_admm_windows(channel, uplink, start, penalty) for start in (warm, cold)]
    # The iterations need not raise the rate, so a projection may stay the best.
    found = _multi_start(runs, watch)
    best = max(
        found, first, heuristic, key=lambda surface: second_stage(channel, surface, objective, "").value
    )
    return replace(best, iterations=found.iterations, converged=found.converged)


def _admm_windows(channel: Channel, uplink: Uplink, surface: Surface, penalty: float) -> Iterator[Progress]:
    """U stands for ΘᴴH, tied to S by (I − jS)U = (I + jS)H.

    Each column of H is scaled to unit norm, or the penalty would hardly tie the weak users to the circuit.
    """
    norms = np.linalg.norm(channel.H, axis=0)
    norms[norms == 0] = norms.max()
    H, E, D = channel.H / norms, channel.E, channel.D / norms[:, None]
    strengths, weights, architecture = uplink.scale * norms[:, None], uplink.weights, surface.architecture
    wiring, stem_rows, leaves = Wiring(architecture), surface.stem_rows, surface.leaves
    U = surface.apply(H.conj()).conj()
    W, multiplier, previous = _everyone_on(strengths * (D + U.conj().T @ E)), np.zeros_like(H), 0.0
    violation = np.zeros_like(H)  # (I − jS)U − (I + jS)H
    while True:
        for _ in range(WINDOW):
            F = strengths * (D + U.conj().T.dot(E))
            a, b = fp_surrogate(F, W, weights)
            W = fp_precoder(F, a, b)

            step = _ridge(U + H, -1j * (violation + multiplier), architecture, PROXIMAL / len(H))
            stem_rows, leaves = stem_rows + step[0], leaves + step[1]

            # In V = (I − jS)U, each user's system is the identity plus a term of rank K.
            solve = wiring.packed_solver(1j * stem_rows, 1j * leaves)
            Z = solve(E.dot(W))
            tied = H + 1j * wiring.times(stem_rows, leaves, H)
            a, b = a * strengths[:, 0] ** 2 * (2 / penalty), b * strengths[:, 0] * (2 / penalty)
            V = tied - multiplier + Z.dot(np.diag(b.conj()) - D.dot(W).conj().T * a)
            values, vectors, _ = lapack.zheev(Z.conj().T.dot(Z))
            Z = Z.dot(vectors)
            V -= Z.dot(Z.conj().T.dot(V) * (a / (1 + np.abs(values)[:, None] * a)))
            U, violation = solve(V.conj()).conj(), V - tied
            multiplier = multiplier + violation
        F = strengths * (D + H.conj().T.dot(2 * solve(E) - E))  # by the Θ of S, never by U
        rate = _rate(F, W, weights)
        if rate < previous:  # oscillating: the penalty is too weak for this channel
            penalty, multiplier = 1.5 * penalty, multiplier / 1.5
        previous = rate
        yield Progress(
            rate, partial(Surface.from_vector, architecture, architecture.unpack(stem_rows, leaves))
        )


def _ridge(C: Array, D: Array, architecture: Architecture, weight: float) -> tuple[Array, Array]:
    """The real S on the pattern that minimises ‖S·C − D‖² + weight·‖S‖², for complex C and D."""
    C, D = np.ascontiguousarray(C).view(float), np.ascontiguousarray(D).view(float)
    if isinstance(architecture, Graph):
        return architecture.pack(graph_fit.ridge(C, D, architecture, weight))
    return stem_fit.ridge(architecture.split(C), architecture.split(D), architecture.stems, weight)


def _multi_start(runs: list[Iterator[Progress]], watch: Watch | None) -> Surface:
    """Advance each run until it settles, or until at its present pace it would not catch the best soon."""
    tolerance, report = watch or Watch()
    tolerance = tolerance or TOLERANCE

    def advance(run: Iterator[Progress]) -> Progress:
        progress = next(run)
        if report:
            report(WINDOW, float(np.log(progress.rate + TINY)))
        return progress

    histories = [[advance(run), advance(run)] for run in runs]

    def settled(history: list[Progress]) -> bool:
        rates = [progress.rate for progress in history[-SETTLING_WINDOWS - 1 :]]
        return len(rates) > SETTLING_WINDOWS and max(rates) - min(rates) <= tolerance * max(rates)

    def promising(history: list[Progress]) -> bool:
        reach = history[-1].rate + PATIENCE * abs(history[-1].rate - history[-2].rate)
        return reach >= max(other[-1].rate for other in histories)

    while open_runs := [
        (run, history)
        for run, history in zip(runs, histories, strict=True)
        if promising(history) and not settled(history) and len(history) < MAX_WINDOWS
    ]:
        run, history = max(open_runs, key=lambda pair: pair[1][-1].rate)
        history.append(advance(run))
    best, history = max(
        ((p, history) for history in histories for p in history), key=lambda pair: pair[0].rate
    )
    return replace(
        best.surface(), iterations=WINDOW * sum(map(len, histories)), converged=len(history) < MAX_WINDOWS
    )


def _everyone_on(F: Array) -> Array:
    """The MMSE precoder of unit power that gives every user the same power."""
    amplitudes = np.full(len(F), len(F) ** -0.5)
    return unit_beams(receive(F, amplitudes).filters) * amplitudes


def _first_rate(F: Array, uplink: Uplink) -> float:
    """The rate at which a run on this effective channel would begin."""
    return _rate(uplink.scale * F, _everyone_on(uplink.scale * F), uplink.weights)


def _rate(F: Array, W: Array, weights: Array) -> float:
    return float(weights @ np.log1p(sinr(F, W, 1.0)))
