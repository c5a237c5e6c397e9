"""Confidence intervals."""

import math
from typing import NamedTuple

from numpy.typing import ArrayLike
from scipy.special import stdtrit

from ..checks import finite_array


class Interval(NamedTuple):
    """An estimate, with the bounds of its confidence interval."""

    mean: float
    low: float
    high: float


class Ratio(Interval):
    """An Interval without a unit, which is written as a percentage."""


def interval(values: ArrayLike, level: float = 0.95) -> Interval:
    """The mean of a sample, with its Student t confidence interval.

    Parameters
    ----------
    values : array_like
        Independent real samples, of any shape.
    level : float
        The confidence level, between 0 and 1.

    Returns
    -------
    Interval
        `mean`, `low` and `high`, in the unit of the values. For a single value the bounds are NaN.
    """
    sample = finite_array("values", values, real=True).ravel()
    count = len(sample)
    if not count:
        raise ValueError("an interval needs at least one value")
    mean = float(sample.mean())
    margin = math.nan
    if count > 1:
        margin = float(stdtrit(count - 1, (1 + level) / 2) * sample.std(ddof=1) / math.sqrt(count))
    return Interval(mean, mean - margin, mean + margin)
