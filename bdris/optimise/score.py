"""What a search needs to know of a utility: a score of F."""

from abc import ABC, abstractmethod

import numpy as np

from ..checks import Array
from ..model.design import Objective

TINY = 1e-290
# Outside this range of √SNR the best design no longer changes, but rounding would spoil the search.
WEAKEST, STRONGEST = 1e-7, 1e7


class UtilityScore(ABC):
    """The logarithm of a utility as a function of F and of free variables z, with its gradient.

    The utility itself is `unit` · exp(score), and `scale` · F is the channel at unit power and noise.
    """

    def __init__(self, objective: Objective, F: Array) -> None:
        self.utility = objective.utility
        self.weights = objective.weights / objective.weights.max()
        circuit = objective.efficiency * objective.circuit_power
        # Past a million times the circuit's power, more of it adds under 1e-6 to energy efficiency.
        self.power = min(objective.power, 1e6 * circuit) if self.utility == "ee" else objective.power
        self.circuit = circuit / self.power
        scale = np.sqrt(self.power / objective.noise)[:, None]
        strength = np.linalg.norm(scale * F) or 1.0
        self.scale = scale * (np.clip(strength, WEAKEST, STRONGEST) / strength)
        self.chooses_users = self.utility in ("wsr", "ee")  # the others have no z
        weight = objective.weights.max() if self.chooses_users else 1
        self.unit = weight / np.log(2) * (objective.efficiency / self.power if self.utility == "ee" else 1)

    @abstractmethod
    def score(self, F: Array, z: Array) -> tuple[float, Array, Array]:
        """The value, and its gradients ∇F and ∇z, with d(value) = Re⟨∇F, dF⟩ + ⟨∇z, dz⟩."""

    @abstractmethod
    def precoder(self, F: Array, z: Array) -> Array:
        """The W, in √watts, that reaches the score."""

    def variables(self, amplitudes: Array, length: float = 1.0) -> Array:
        """A z for about these amplitudes, a little inside: a variable at zero would stay there.

        The `length` of z changes no score, but a longer z moves more slowly in a search.
        """
        if not self.chooses_users:
            return np.zeros(0)
        size = np.linalg.norm(amplitudes)
        z: Array = length * np.maximum(amplitudes / size, 1e-3)
        return z if self.utility == "wsr" else np.append(z, np.arccosh(max(1 / size, 1.01)))
