"""Quasi-Newton local search, by SciPy's L-BFGS, over a parametrised surface and any further variables."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, Generic, NamedTuple, Self, TypeVar

import numpy as np
from scipy.optimize import Bounds, minimize

from ..checks import Array, positive
from .coordinates import Chart

# From F and the further variables to the logarithm of the objective, and its gradients by both.
Score = Callable[[Array, Array], tuple[float, Array, Array]]
SomeChart = TypeVar("SomeChart", bound=Chart)
lbfgs: Callable[..., Any] = partial(minimize, jac=True, method="L-BFGS-B")  # the loss returns its gradient

ROUND = 40  # steps between two moves of the parametrisation's centre
MAX_ROUNDS = 200
TOLERANCE = 3e-5  # a round that gains less than this fraction of the objective ends the search
ROUGH = 3e-3  # the tolerance at which a multi-start search compares its starting points


class Watch(NamedTuple):
    """How a caller controls and follows a search.

    Parameters
    ----------
    tolerance : float, optional
        A local search ends when 40 steps raise the objective by less than this fraction. The default is 3e-5.
        The baselines have their own rule, with a default of 1e-3.
    report : callable, optional
        `report(steps, score)` is given the number of steps since its last call, and the score after them.
    """

    tolerance: float | None = None
    report: Callable[[int, float], None] | None = None

    def rough(self, tolerance: float = ROUGH) -> Self:
        """Loosen the tolerance, for a search whose result is only compared or only a start.

        Parameters
        ----------
        tolerance : float
            The new tolerance, unless the present one is looser still.

        Returns
        -------
        Watch
            It has the same `report`.
        """
        return self._replace(tolerance=max(tolerance, self.tolerance or 0))


def watch_for(
    tolerance: float | None, callback: Callable[[int, float], object] | None, value: Callable[[float], float]
) -> Watch:
    """The Watch for a caller's `tolerance` and `callback`, which is told the `value` of each score."""
    steps = 0

    def report(more_steps: int, score: float) -> None:
        nonlocal steps
        steps += more_steps
        if callback:
            callback(steps, float(value(score)))

    tolerance = None if tolerance is None else positive("tolerance", tolerance)
    return Watch(tolerance, report if callback else None)


class Ascent(NamedTuple, Generic[SomeChart]):
    """The result of a local search.

    Attributes
    ----------
    chart : Chart
        The parametrisation, centred on the point reached. `chart.surface()` is the surface there.
    variables : ndarray
        The further variables at that point.
    value : float
        The score at that point.
    iterations : int
        The number of steps.
    converged : bool
        False if the search stopped at its limit of steps.
    """

    chart: SomeChart  # centred on the point reached
    variables: Array
    value: float
    iterations: int
    converged: bool


def ascend(
    chart: SomeChart, score: Score, variables: Array, watch: Watch | None = None, steps: int | None = None
) -> Ascent[SomeChart]:
    """Maximise a score by a local search from the centre of a parametrisation.

    Parameters
    ----------
    chart : Chart
        The parametrisation of the surface, such as `PartChart.at(channel, surface)`.
    score : callable
        `score(F, variables)` returns the logarithm of the objective, its gradient ∂/∂Re F + j·∂/∂Im F (K×L),
        and its gradient by the variables. `Uplink.score` is one such function.
    variables : ndarray of shape (count,)
        The starting values of any further real variables. It may be empty.
    watch : Watch, optional
        A tolerance for the search, and a function that follows its progress.
    steps : int, optional
        Stop after so many steps, for a first look at a starting point.

    Returns
    -------
    Ascent
        The local maximum, with the number of steps that led to it.
    """
    tolerance, report = watch or Watch()
    tolerance, size = tolerance or TOLERANCE, chart.size
    value, iterations = score(chart.effective(), variables)[0], 0

    def loss(x: Array) -> tuple[float, Array]:
        F, pull_back = chart.evaluate(x[:size])
        reached, by_F, by_variables = score(F, x[size:])
        return value - reached, -np.concatenate([pull_back(by_F), by_variables])

    def after_step(intermediate_result: Any) -> None:
        if report:
            report(1, value - intermediate_result.fun)

    least = min(1e-7, tolerance / 300)
    options = {"maxiter": steps or ROUND, "ftol": least, "gtol": least}
    for _ in range(1 if steps else MAX_ROUNDS):
        start, free = np.concatenate([np.zeros(size), variables]), np.full(len(variables), np.inf)
        bounds = Bounds(np.r_[box[0], -free], np.r_[box[1], free]) if (box := chart.box()) else None
        result = lbfgs(loss, start, bounds=bounds, options=options, callback=after_step)
        chart, variables = chart.moved(result.x[:size]), result.x[size:]
        value, iterations = value - result.fun, iterations + result.nit
        if -result.fun < tolerance:
            return Ascent(chart, variables, value, iterations, True)
    return Ascent(chart, variables, value, iterations, False)


def best_ascent(
    starts: Sequence[tuple[SomeChart, Array]], score: Score, watch: Watch | None = None, *, race: bool = False
) -> Ascent[SomeChart]:
    """A multi-start search: the best local search from these starting points, with the steps of all.

    With `race`, each runs only to a rough tolerance, and the leader alone goes on. That saves time where the
    last digits take most of the steps.
    """
    race = race and len(starts) > 1
    watch = watch or Watch()
    first = watch.rough() if race else watch
    ascents = [ascend(chart, score, variables, first) for chart, variables in starts]
    top = max(ascents, key=lambda ascent: ascent.value)
    if race:
        ascents.append(top := ascend(top.chart, score, top.variables, watch))
    return top._replace(iterations=sum(ascent.iterations for ascent in ascents))


def polish(score: Score, F: Array, start: Array) -> Any:
    """SciPy's result of a local search over the further variables alone, for a fixed F."""

    def loss(z: Array) -> tuple[float, Array]:
        value, _, gradient = score(F, z)
        return -value, -gradient

    return lbfgs(loss, start, options={"ftol": 1e-12, "gtol": 1e-6})
