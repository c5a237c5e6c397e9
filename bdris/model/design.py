"""What problem (44) asks for, and what a solution of it holds."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from ..checks import Array, one_of, per_user, positive
from .surface import Surface

UTILITIES = ("wsr", "mmf", "ee", "capacity")
EFFICIENCY = 0.5  # η of the power amplifier
CIRCUIT_POWER = 0.1  # watts


@dataclass(frozen=True, eq=False)
class Objective:
    """A utility with its constants. `noise` and `weights` have an entry for each user."""

    utility: str
    power: float
    noise: Array
    weights: Array
    efficiency: float
    circuit_power: float

    @classmethod
    def checked(
        cls,
        users: int,
        utility: str,
        power: float,
        noise: ArrayLike,
        weights: ArrayLike | None = None,
        efficiency: float = EFFICIENCY,
        circuit_power: float = CIRCUIT_POWER,
    ) -> Self:
        one_of("utility", utility, UTILITIES)
        noise = per_user("noise", noise, users)
        positive("noise", noise.min())
        weights = per_user("weights", 1.0 if weights is None else weights, users)
        if weights.min() < 0 or not weights.any():
            raise ValueError(f"weights must not be negative, nor all zero: {weights.tolist()}")
        if positive("efficiency", efficiency) > 1:
            raise ValueError(f"efficiency must be at most 1, not {efficiency}")
        circuit_power = positive("circuit_power", circuit_power)
        return cls(utility, positive("power", power), noise, weights, float(efficiency), circuit_power)

    def value(self, rates: Array, spent: float) -> float:
        """The utility of these rates, with `spent` watts transmitted."""
        if self.utility == "mmf":
            return float(rates.min())
        if self.utility == "capacity":
            return float(rates.sum())
        total = float(self.weights @ rates)
        return total if self.utility == "wsr" else total / (spent / self.efficiency + self.circuit_power)


@dataclass(frozen=True, eq=False)
class Design:
    """A surface, an L×K precoder, and the users' rates (43) in bit/s/Hz.

    Under "capacity" the precoder has a column, and `rates` an entry, for each of min(K, L) streams.

    `iterations` adds up the steps of the searches behind it. `converged` is False if the search for
    the surface or for the precoder stopped at its limit of steps, and True if both met their tolerance.
    """

    surface: Surface
    precoder: Array
    rates: Array
    objective: Objective
    method: str
    iterations: int
    converged: bool

    @property
    def value(self) -> float:
        """The utility reached: in bit/s/Hz, or in bit/s/Hz per watt for energy efficiency."""
        return self.objective.value(self.rates, float(np.linalg.norm(self.precoder) ** 2))

    def __repr__(self) -> str:
        reached = f"{self.objective.utility} = {self.value:.4g}"
        return f"<Design: {self.surface.architecture}, {self.method}, {reached}>"
