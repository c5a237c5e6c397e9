"""Quasi-Newton ascent, by SciPy's L-BFGS, over a chart of surfaces and any further variables."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import minimize

from ..checks import Array
from .coordinates import Chart

# From F and the further variables to the logarithm of the objective, and its gradients by both.
Score = Callable[[Array, Array], tuple[float, Array, Array]]

ROUND = 40  # steps between two moves of the chart's centre
MAX_ROUNDS = 200
TOLERANCE = 3e-5  # a round that gains less than this share of the objective ends the search


class Ascent(NamedTuple):
    chart: Chart  # centred on the point reached
    variables: Array
    value: float
    iterations: int
    converged: bool


def ascend(chart: Chart, score: Score, variables: Array) -> Ascent:
    """Climb from the chart's centre to a local maximum."""
    value, iterations = score(chart.effective(), variables)[0], 0

    def loss(x: Array) -> tuple[float, Array]:
        F, pull_back = chart.evaluate(x[: chart.size])
        reached, by_F, by_variables = score(F, x[chart.size :])
        return value - reached, -np.concatenate([pull_back(by_F), by_variables])

    options: Any = {"maxiter": ROUND, "ftol": 1e-7, "gtol": 1e-7}
    for _ in range(MAX_ROUNDS):
        start = np.concatenate([np.zeros(chart.size), variables])
        result = minimize(loss, start, jac=True, method="L-BFGS-B", options=options)
        chart, variables = chart.moved(result.x[: chart.size]), result.x[chart.size :]
        value, iterations = value - result.fun, iterations + result.nit
        if -result.fun < TOLERANCE:
            return Ascent(chart, variables, value, iterations, True)
    return Ascent(chart, variables, value, iterations, False)
