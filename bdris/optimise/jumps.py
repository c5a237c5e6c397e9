"""A coordinate search, which moves one component at a time to a better value, near or far.

This chooses among quantisation levels, and frees a local search that is stuck at the wrong end of a
component's range. Changing one admittance by δ changes A = (I + Y)⁻¹ by rank one (Sherman and Morrison), so
that

    F ← F − 2δ/(1 + δ·aᵀA a) · uᵀv,   u = aᵀA H*,   v = aᵀA E

exactly. The score's gradient then rates every value of every component at once, and the score itself confirms
each move. `PartChart` says what takes the place of A, H* and E under mutual coupling.
"""

from collections.abc import Callable

import numpy as np

from ..checks import Array
from ..model.components import Component
from .part_coordinates import PartChart

MAX_ELEMENTS = 512  # A is kept dense, and each move costs N²
SPREAD = 16  # values across the range that each component tries
MAX_SWEEPS = 50
LEAST_GAIN = 1e-6


def jump(chart: PartChart, score: Callable[[Array], tuple[float, Array]], component: Component) -> Array:
    """The components' susceptances once no single change raises the score.

    `score(F)` gives a value and a gradient. With `component.bits` the susceptances start from the nearest
    quantisation levels, and stay on them.
    """
    wiring, links, K, z0 = chart.wiring, chart.links, len(chart.rest), chart.z0
    near, far, grounded = wiring.near, wiring.far, wiring.grounded
    b = component.nearest(chart.parts())
    A = chart.solve(z0 * component.admittance(b), np.eye(len(links), dtype=complex))
    F = chart.rest + 2 * links[:, :K].T @ A @ links[:, K:]
    value, by_F = score(F)

    def promise(changes: Array, own: Array, u: Array, v: Array) -> tuple[Array, Array]:
        """The factors on uᵀv of these changes, and a hopeful estimate of what each adds to the score."""
        factors = -2 * changes / (1 + changes * own[..., None])
        slope = np.vecdot(v.conj(), u @ by_F.conj())
        steepness = (np.vdot(by_F, by_F).real / (np.vdot(F, F).real + 1e-300)) ** 0.5
        curvature = steepness * np.vecdot(u, u).real * np.vecdot(v, v).real
        return factors, (factors * (slope[..., None] + factors.conj() * curvature[..., None])).real

    for _ in range(MAX_SWEEPS):
        options = _options(component, b, z0)
        changes = z0 * (component.admittance(options) - component.admittance(b)[:, None])
        across = wiring.across(A @ links)
        own = A[near, near] + ~grounded * (A[far, far] - 2 * A[near, far])
        before = value
        for e in _promising(promise(changes, own, across[:, :K], across[:, K:])[1].max(1)):
            column = A[near[e]] if grounded[e] else A[near[e]] - A[far[e]]
            own = column[near[e]] if grounded[e] else column[near[e]] - column[far[e]]
            u, v = column @ links[:, :K], column @ links[:, K:]
            factors, gains = promise(changes[e], own, u, v)
            for i in _promising(gains):
                moved = F + factors[i] * u[:, None] * v
                reached, gradient = score(moved)
                if reached > value + LEAST_GAIN:
                    A += (factors[i] / 2 * column)[:, None] * column
                    F, value, by_F, b[e] = moved, reached, gradient, options[e, i]
                    break
        if value == before:
            break
    return b


def _promising(gains: Array) -> Array:
    return np.argsort(-gains)[: np.count_nonzero(gains > LEAST_GAIN)]


def _options(component: Component, b: Array, z0: float) -> Array:
    """A row for each component: all quantisation levels, or values across the range and the next levels."""
    if component.bits and 2**component.bits <= SPREAD:
        return np.tile(component.at_level(np.arange(2**component.bits)), (len(b), 1))
    low, high = np.arctan(z0 * np.array(component.limits)).clip(-1.57, 1.57)
    spread = np.tile(component.nearest(np.tan(np.linspace(low, high, SPREAD)) / z0), (len(b), 1))
    if not component.bits:
        return spread
    return np.hstack([spread, component.at_level(component.level(b)[:, None] + np.array([-1, 1]))])
