"""The surface that maximises a researcher's own function of F."""

import cmath
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..checks import Array, warn
from ..model.architecture import Architecture
from ..model.bounds import gain_bound
from ..model.channel import Channel
from ..model.components import Component, require_component
from ..model.surface import Z0, Surface
from ..sosup.realisation import warn_of_long_band
from .buildable import buildable
from .coordinates import Chart
from .gain import first_stage
from .search import Ascent, Score, ascend
from .starts import starting_charts

STEPS = (1e-6, 1e-4, 1e-2, 1e-1)  # for the differences, as fractions of a typical entry of F
MAX_RESCALINGS = 6


def maximize(
    objective: Callable[[Array], Any],
    channel: Channel,
    architecture: Architecture,
    gradient: Callable[[Array], Any] | None = None,
    component: Component | None = None,
    *,
    z0: float = Z0,
) -> Surface:
    """Find a surface that maximises your own function of the effective channel F.

    The result is the best of four local maxima.

    Parameters
    ----------
    objective : callable
        `objective(F)` returns one real number, of any scale and either sign, for a complex K×L matrix F. It
        must be smooth.
    channel : Channel
        The channels of one realisation, for N elements, L antennas and K users.
    architecture : Architecture
        The pattern of connections between the N ports.
    gradient : callable, optional
        `gradient(F)` returns the K×L matrix ∂f/∂Re F + j·∂f/∂Im F, which is 2F for ‖F‖². It is checked once
        against finite differences. Without it, each step takes 4KL calls of `objective`.
    component : Tunable or Varactor, optional
        The model of every tunable component. The default is ideal: lossless, continuous and unlimited.
    z0 : float
        The reference impedance, in ohms.

    Returns
    -------
    Surface
        The best surface found.

    Warns
    -----
    DesignWarning
        If the objective is flat at every starting point, or for the reasons of `maximize_gain`.

    Examples
    --------
    >>> channel = bdris.Channel.rayleigh(elements=16, antennas=1, users=2)
    >>> surface = bdris.maximize(lambda F: abs(F[0, 0]) ** 2 - abs(F[1, 0]) ** 2, channel, bdris.stem(16, 2))
    >>> F = channel.effective(surface)
    >>> bool(abs(F[0, 0]) > 3 * abs(F[1, 0]))
    True
    """
    require_component(component)
    if not callable(objective) or not (gradient is None or callable(gradient)):
        raise TypeError("objective and gradient must be functions of F, as in lambda F: abs(F[0, 0]) ** 2")
    first = first_stage(channel, architecture, "ub-sosup", z0=z0)
    if not channel.streams:
        return first.built_from(component)
    charts = starting_charts(channel, first, 4)
    function = _Function(objective, gradient, np.sqrt(gain_bound(channel) / channel.D.size))
    function.prepare(charts[0].effective())

    ascents = [function.local_search(chart) for chart in charts]
    if not any(ascent.iterations for ascent in ascents):
        warn(
            "the objective is flat at every starting point, so the surface returned is not optimised. It "
            "must be smooth, without max(0, ...) or rounding, and its changes must not drown in a constant"
        )
    top, steps = max(ascents, key=lambda ascent: ascent.value), sum(ascent.iterations for ascent in ascents)
    ideal = replace(
        top.chart.surface(free_phase=False), z0=first.z0, iterations=steps, converged=top.converged
    )
    if not component:
        warn_of_long_band(ideal)
        return ideal
    score = function.score_near(channel.effective(ideal.built_from(component)))
    return buildable(channel, ideal, component, score, np.zeros(0))


@dataclass
class _Function:
    """The caller's functions, with their results checked."""

    objective: Callable[[Array], Any]
    given_gradient: Callable[[Array], Any] | None
    size: float  # of a typical entry of F
    step: float = STEPS[0]
    magnitude: float = 0.0  # of the largest value so far, beside which an imaginary part is rounding

    def value(self, F: Array) -> float:
        result = np.asarray(self.objective(F.copy()))
        if result.size != 1 or result.dtype.kind not in "iufc":
            raise TypeError(f"the objective must return one real number, not {result.tolist()!r:.60}")
        value = complex(result.item())
        if not cmath.isfinite(value):
            raise ValueError(
                f"the objective returned {'NaN' if cmath.isnan(value) else 'infinity'}. It must be finite "
                f"and smooth at every F that a surface can give, such as\n{F}"
            )
        self.magnitude = max(self.magnitude, abs(value.real))
        if abs(value.imag) > 1e-9 * self.magnitude:
            raise TypeError(f"the objective must return a real number, not {value}: take .real or abs()")
        return value.real

    def gradient(self, F: Array) -> Array:
        if self.given_gradient is None:
            return self._differences(F, self.step)
        result = np.asarray(self.given_gradient(F.copy()), complex)
        if result.shape != F.shape:
            raise ValueError(f"the gradient must have the shape of F, {F.shape}, not {result.shape}")
        if not np.isfinite(result).all():
            raise ValueError(f"the gradient returned NaN or infinity at F =\n{F}")
        return result

    def prepare(self, F: Array) -> None:
        """Choose the shortest step whose differences are clear of rounding, and check a given gradient."""
        trials = []
        for step in STEPS:
            measured = self._differences(F, step)
            if measured.any():  # differences of another step show how far these can be trusted
                doubt = abs(measured - self._differences(F, 3 * step)).max() / abs(measured).max()
                trials.append((doubt, step, measured))
                if doubt < 1e-6:
                    break
        if not trials:
            return
        doubt, self.step, measured = min(trials, key=lambda trial: trial[0])
        given, allowed = self.gradient(F), (1e-3 + 10 * doubt) * abs(measured).max()
        if abs(given - measured).max() <= allowed:
            return
        mends = {"twice it": 2 * given, "its negative": -given, "its conjugate": given.conj()}
        mends["twice its conjugate"] = 2 * given.conj()
        hints = [f", though {name} agrees" for name, g in mends.items() if abs(g - measured).max() <= allowed]
        raise ValueError(
            f"the gradient disagrees with differences of the objective{''.join(hints[:1])}. It must be "
            "df/dRe(F) + j df/dIm(F), which is 2F for the sum of |F|^2. Or leave it out"
        )

    def _differences(self, F: Array, step: float) -> Array:
        h = step * self.size
        nudges = (np.eye(1, 2 * F.size, i).view(complex).reshape(F.shape) for i in range(2 * F.size))
        slopes = np.array([self.value(F + h * nudge) - self.value(F - h * nudge) for nudge in nudges]) / (
            2 * h
        )
        return np.asarray(slopes.view(complex).reshape(F.shape))

    def _scale(self, F: Array) -> float:
        """What a change of F by half its size would change, at this slope. For ‖F‖² that is its value."""
        return float(abs(self.gradient(F)).sum() * self.size / 2) or 1.0

    def score_near(self, origin: Array) -> Score:
        """The objective near `origin`, in the units that the search expects: those of a logarithm."""
        offset, scale = self.value(origin), self._scale(origin)
        return lambda F, nothing: ((self.value(F) - offset) / scale, self.gradient(F) / scale, nothing)

    def local_search(self, chart: Chart) -> Ascent[Chart]:
        """Run a local search, and repeat it in new units while the slope shrinks, as it does near a null."""
        steps = 0
        for _ in range(MAX_RESCALINGS):
            F = chart.effective()
            ascent = ascend(chart, self.score_near(F), np.zeros(0))
            chart, steps = ascent.chart, steps + ascent.iterations
            if self._scale(chart.effective()) > self._scale(F) / 3:
                break
        return ascent._replace(value=self.value(chart.effective()), iterations=steps)
