"""Scoring a user's method beside the paper's, on the true channel and under the same power limit."""

import warnings
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
from numpy.linalg import norm

from ..model.architecture import Architecture
from ..model.channel import Channel, channel_gain, user_rates
from ..model.design import Design
from ..model.surface import Surface
from ..optimise.precoding import best_precoder
from ..sosup.synthesis import synthesize
from .analysis import timed
from .tables import Row


def score(name: str, result: Any, channel: Channel, architecture: Architecture, **problem: Any) -> Row:
    """The row of a user's method. It takes the method's surface and precoder, and none of its numbers.

    Parameters
    ----------
    name : str
        The method's name in the tables and the legend.
    result : Surface, array_like of shape (N, N), (theta, W) or Design
        What the method returned. A surface or a Θ alone gets the best precoder.
    channel : Channel
        The true channel.
    architecture : Architecture
        The one that the method was asked to design.
    **problem
        `power`, `noise` and any `weights`, as in `precode`. A precoder over the power limit is refused.

    Returns
    -------
    dict
        "method", "gain", "value" (the weighted sum rate), "fits_stem" (whether the architecture can give
        the same effective channel, to within 1%) and "precoding_seconds" (the CPU time that we added).
    """
    if isinstance(result, Design):
        result = result.surface, result.precoder
    surface, W = result if isinstance(result, tuple) else (result, None)
    W, seconds = timed(best_precoder, channel, surface, **problem) if W is None else (W, 0)
    power, weights = problem["power"], problem.get("weights")
    rates = user_rates(channel, surface, W, problem["noise"])
    if (used := norm(W) ** 2) > 1.0001 * power:
        raise ValueError(f"the precoder of {name} uses {used:.4g} W, over the power limit of {power:.4g} W")
    value = rates.sum() if weights is None else np.dot(weights, rates)
    row = {"method": name, "gain": channel_gain(channel, surface), "value": value}
    return row | {"fits_stem": _fits(surface, channel, architecture), "precoding_seconds": seconds}


def _fits(surface: Any, channel: Channel, architecture: Architecture) -> bool:
    if isinstance(surface, Surface) and (surface.architecture.mask() <= architecture.mask()).all():
        return True
    theta = surface.scattering() if isinstance(surface, Surface) else surface
    with warnings.catch_warnings(action="ignore"), suppress(ValueError):  # as for a Θ that is not reciprocal
        F = channel.effective(theta)
        return bool(norm(channel.effective(synthesize(theta, channel, architecture)) - F) <= 0.01 * norm(F))
    return False


def with_misfits_named(rows: pd.DataFrame) -> pd.DataFrame:
    """Add "does not fit the stem" to the name of each method of which `score` found that on any channel.

    Parameters
    ----------
    rows : DataFrame
        The rows of a sweep. Those that did not come from `score` are left as they are.

    Returns
    -------
    DataFrame
    """
    misfits = set(rows["method"][rows["fits_stem"].eq(False)] if "fits_stem" in rows else [])
    return rows.replace({"method": {name: f"{name} (does not fit the stem)" for name in misfits}})
