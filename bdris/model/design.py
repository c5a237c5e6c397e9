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
    """A utility with its constants. Make one with `Objective.checked`.

    Attributes
    ----------
    utility : {"wsr", "mmf", "ee", "capacity"}
        The utility, as `precode` defines it.
    power : float
        The limit on the transmit power ‖W‖², in watts.
    noise : ndarray of shape (K,)
        The noise power of each user, in watts.
    weights : ndarray of shape (K,)
        The weight of each user.
    efficiency : float
        The efficiency of the power amplifier.
    circuit_power : float
        The power that is consumed besides that of the amplifier, in watts.
    """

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
        """Check the constants of a utility, and give each user a noise power and a weight.

        Parameters
        ----------
        users : int
            K, the number of users.
        utility : {"wsr", "mmf", "ee", "capacity"}
            The utility, as `precode` defines it.
        power : float
            The limit on the transmit power ‖W‖², in watts.
        noise : float, or array_like of shape (K,)
            The noise power in watts, for all users or for each.
        weights : array_like of shape (K,), optional
            The weights δ_k of the users under "wsr" and "ee". They must not be negative, and the default is
            1.
        efficiency : float
            The efficiency of the power amplifier under "ee", above 0 and at most 1.
        circuit_power : float
            The power that is consumed besides that of the amplifier under "ee", in watts.

        Returns
        -------
        Objective
            The utility with its constants.
        """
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
        """The utility of given rates.

        Parameters
        ----------
        rates : ndarray of shape (K,)
            The rates in bit/s/Hz. Under "capacity" there is one for each stream.
        spent : float
            The transmitted power in watts, which only "ee" uses.

        Returns
        -------
        float
            The utility in bit/s/Hz, or in bit/s/Hz per watt for "ee".
        """
        if self.utility == "mmf":
            return float(rates.min())
        if self.utility == "capacity":
            return float(rates.sum())
        total = float(self.weights @ rates)
        return total if self.utility == "wsr" else total / (spent / self.efficiency + self.circuit_power)


@dataclass(frozen=True, eq=False)
class Design:
    """A surface and a precoder, with the rates that they give.

    Attributes
    ----------
    surface : Surface
        The tuned surface.
    precoder : ndarray of shape (L, K)
        W in √watts, with a beamformer for each user as its columns. Under "capacity" it has a column for each
        of min(K, L) streams.
    rates : ndarray of shape (K,)
        The users' rates (43) in bit/s/Hz. Under "capacity" there is one for each of min(K, L) streams.
    objective : Objective
        The utility and its constants.
    method : str
        The name of the method that found the design.
    iterations : int
        The total number of steps of the searches behind it.
    converged : bool
        False if the search for the surface or for the precoder stopped at its limit of steps.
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
