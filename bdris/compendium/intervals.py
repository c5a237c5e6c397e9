"""Confidence intervals."""

import math
from typing import NamedTuple

from numpy.typing import ArrayLike
from scipy.special import stdtrit

from ..checks import finite_array


class Interval(NamedTuple):
    mean: float
    low: float
    high: float


def interval(values: ArrayLike, level: float = 0.95) -> Interval:
    """The mean of `values` with its Student t interval. For one value the bounds are NaN."""
    sample = finite_array("values", values, real=True).ravel()
    count = len(sample)
    if not count:
        raise ValueError("an interval needs at least one value")
    mean = float(sample.mean())
    margin = math.nan
    if count > 1:
        margin = float(stdtrit(count - 1, (1 + level) / 2) * sample.std(ddof=1) / math.sqrt(count))
    return Interval(mean, mean - margin, mean + margin)
