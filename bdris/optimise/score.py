"""What a search needs to know of a utility: a score of F."""

from abc import ABC, abstractmethod

import numpy as np

from ..checks import Array
from ..model.design import Objective

TINY = 1e-290
# Outside this range of √SNR the best design no longer changes, but rounding would spoil the search.
WEAKEST, STRONGEST = 1e-7, 1e7


class UtilityScore(ABC):
    """The *score* that a search maximises: the logarithm of a utility, as a function of F and variables z.

    The free variables z stand for the precoder. A subclass defines `score` and `precoder`.

    Parameters
    ----------
    objective : Objective
        The utility and its constants.
    F : ndarray of shape (K, L)
        An effective channel about as strong as those to be scored. If its SNR is outside ±140 dB, all
        channels are scored as if it were at that limit.

    Attributes
    ----------
    unit : float
        The utility is `unit` · exp(score), in bit/s/Hz, or in bit/s/Hz per watt for "ee".
    scale : ndarray of shape (K, 1)
        `scale` · F is the channel at unit power and unit noise.
    chooses_users : bool
        Whether the utility may leave users unserved, as "wsr" and "ee" may. Otherwise z is empty.
    """

    def __init__(self, objective: Objective, F: Array) -> None:
        self.utility = objective.utility
        self.chooses_users = self.utility in ("wsr", "ee")  # the others have no z, and no weights
        weights = objective.weights if self.chooses_users else np.ones(len(F))
        self.weights = weights / weights.max()
        circuit = objective.efficiency * objective.circuit_power
        # Past a million times the circuit's power, more of it adds under 1e-6 to energy efficiency.
        self.power = min(objective.power, 1e6 * circuit) if self.utility == "ee" else objective.power
        self.circuit = circuit / self.power
        scale = np.sqrt(self.power / objective.noise)[:, None]
        strength = np.linalg.norm(scale * F) or 1.0
        self.scale = scale * (np.clip(strength, WEAKEST, STRONGEST) / strength)
        per_watt = objective.efficiency / self.power if self.utility == "ee" else 1
        self.unit = weights.max() / np.log(2) * per_watt

    @abstractmethod
    def score(self, F: Array, z: Array) -> tuple[float, Array, Array]:
        """The score and its gradients, with d(value) = Re⟨by_F, dF⟩ + ⟨by_z, dz⟩.

        Parameters
        ----------
        F : ndarray of shape (K, L)
            The effective channel.
        z : ndarray
            The free variables, as `variables` gives them.

        Returns
        -------
        value : float
            The natural logarithm of the utility divided by `unit`.
        by_F : ndarray of shape (K, L)
            ∂value/∂Re F + j·∂value/∂Im F.
        by_z : ndarray
            ∂value/∂z, of the shape of z.
        """

    @abstractmethod
    def precoder(self, F: Array, z: Array) -> Array:
        """The precoder that reaches the score.

        Parameters
        ----------
        F : ndarray of shape (K, L)
            The effective channel.
        z : ndarray
            The free variables, as `variables` gives them.

        Returns
        -------
        ndarray of shape (L, K)
            W in √watts. Under "capacity" it has a column for each of min(K, L) streams.
        """

    def variables(self, amplitudes: Array, length: float = 1.0) -> Array:
        """The free variables z that give about these amplitudes. None is zero, as it would stay at zero.

        Parameters
        ----------
        amplitudes : ndarray of shape (K,)
            The square root of each user's fraction of the power.
        length : float
            The norm of the first K variables. It changes no score, but a longer z moves more slowly.

        Returns
        -------
        ndarray
            z, with K entries for "wsr", K + 1 for "ee", and none for the other utilities.
        """
        if not self.chooses_users:
            return np.zeros(0)
        size = np.linalg.norm(amplitudes)
        z: Array = length * np.maximum(amplitudes / size, 1e-3)
        return z if self.utility == "wsr" else np.append(z, np.arccosh(np.maximum(1 / size, 1.01)))
