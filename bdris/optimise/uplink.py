"""The utilities of (44) with the precoder eliminated.

By uplink–downlink duality, the SINRs that any precoder reaches are those of a virtual uplink with the
same total power and MMSE receivers. There user k, sending with amplitude x_k, has the rate
−log [(I + G Gᴴ)⁻¹]_kk, where G = diag(x) F. A search over K amplitudes thus replaces one over W, and
stays well conditioned at any SNR. Here power and noise are 1, and rates are in nats.
"""

import math
from typing import NamedTuple

import numpy as np

from ..checks import Array
from ..model.design import Objective
from .score import TINY, UtilityScore

MODERATE_SNR = 1e6  # up to here, inverting I + G Gᴴ keeps ten digits


class Reception(NamedTuple):
    errors: Array  # (I + G Gᴴ)⁻¹
    filters: Array  # (I + G Gᴴ)⁻¹ G: row k is the MMSE receiver of user k
    sinr: Array


def receive(F: Array, amplitudes: Array) -> Reception:
    """The uplink at one vector of amplitudes, or at a stack of them."""
    G = amplitudes[..., None] * F
    if np.vdot(F, F).real > MODERATE_SNR:
        return _receive_by_svd(G)
    errors = np.linalg.inv(G @ G.conj().mT + np.eye(len(F)))
    filters = errors @ G
    return Reception(errors, filters, np.vecdot(G, filters).real / errors.diagonal(0, -2, -1).real)


def _receive_by_svd(G: Array) -> Reception:
    U, s, Vh = np.linalg.svd(G, full_matrices=G.shape[-2] > G.shape[-1])
    m, power = s.shape[-1], s * s
    error = np.ones(G.shape[:-1])
    error[..., :m] /= 1 + power
    # Both sums have terms of one sign, so neither a very high nor a very low SINR loses digits.
    fractions = U.real**2 + U.imag**2
    sinr = (fractions[..., :m] @ (power * error[..., :m])[..., None]) / (fractions @ error[..., None])
    filters = (U[..., :m] * (s * error[..., :m])[..., None, :]) @ Vh
    return Reception((U * error[..., None, :]) @ U.conj().mT, filters, sinr[..., 0])


def unit_beams(filters: Array) -> Array:
    """The receivers as transmit beamformers: columns of unit norm, or zero for a user who is not served."""
    return filters.conj().mT / (np.linalg.norm(filters, axis=-1)[..., None, :] + TINY)


def _powers_for(demands: Array, gains: Array) -> Array:
    """Powers of sum 1, each proportional to its demand times interference plus noise: a Perron vector."""
    coupling = demands[:, None] * (gains - np.diag(np.diagonal(gains)) + 1)
    values, vectors = np.linalg.eig(coupling)
    powers: Array = coupling @ np.abs(vectors[:, np.argmax(values.real)])
    powers /= powers.sum() + TINY
    return powers


def _downlink(F: Array, amplitudes: Array, filters: Array) -> Array:
    """The precoder of the same power and SINRs as the uplink at these amplitudes."""
    beamformers, powers = unit_beams(filters), amplitudes**2
    gains = np.abs(F @ beamformers) ** 2
    disturbance = powers @ (gains - np.diag(np.diagonal(gains))) + 1
    return beamformers * np.sqrt(powers.sum() * _powers_for(powers / disturbance, powers.sum() * gains))


def with_signal(F: Array) -> Array:
    strengths = np.linalg.norm(F, axis=1)
    return strengths > 1e-12 * strengths.max()


class Uplink(UtilityScore):
    """The score of the three utilities of Section IV-C, by way of the virtual uplink.

    For the weighted sum rate z is the amplitudes, before scaling to full power. Energy efficiency adds one
    variable t, and scales them by 1/cosh(t). For the max-min rate z is empty: the amplitudes that balance the
    SINRs follow from F.

    Parameters
    ----------
    objective : Objective
        The utility, which is "wsr", "mmf" or "ee", and its constants.
    F : ndarray of shape (K, L)
        An effective channel about as strong as those to be scored, as for `UtilityScore`.
    """

    def __init__(self, objective: Objective, F: Array) -> None:
        super().__init__(objective, F)
        self._balanced = np.full(len(F), len(F) ** -0.5)

    def amplitudes(self, F: Array, z: Array) -> Array:
        """The amplitudes with which the users send in the virtual uplink.

        Parameters
        ----------
        F : ndarray of shape (K, L)
            The effective channel.
        z : ndarray
            The free variables, as `variables` gives them.

        Returns
        -------
        ndarray of shape (K,)
            The square root of each user's fraction of the power. Their squares add up to at most 1.
        """
        if self.utility == "mmf":
            return self._balance(self.scale * F)
        direction: Array = z[: len(F)] / math.hypot(*z[: len(F)].tolist())
        return direction if self.utility == "wsr" else direction * _sech(z[-1])

    def score(self, F: Array, z: Array) -> tuple[float, Array, Array]:
        x = self.amplitudes(F, z)
        F = self.scale * F
        errors, filters, sinr = receive(F, x)
        weights = _multipliers(F, x, filters) if self.utility == "mmf" else self.weights
        total = weights.dot(np.log1p(sinr)) + TINY
        by_G = (errors * (weights * (1 + sinr) * (2 / total))).dot(filters)
        value, by_F = math.log(total), by_G * (x[:, None] * self.scale)
        if self.utility == "mmf":
            return value, by_F, z
        by_x = np.vecdot(by_G, F).real
        spent, radial = float(x.dot(x)), float(by_x.dot(x))
        by_z = (by_x - x * (radial / spent)) * (math.sqrt(spent) / math.hypot(*z[: len(x)].tolist()))
        if self.utility == "wsr":
            return value, by_F, by_z
        by_t = (2 * spent / (spent + self.circuit) - radial) * np.tanh(z[-1])
        return value - float(np.log(spent + self.circuit)), by_F, np.append(by_z, by_t)

    def precoder(self, F: Array, z: Array) -> Array:
        """The downlink precoder that gives every user the SINR of the virtual uplink.

        Parameters
        ----------
        F : ndarray of shape (K, L)
            The effective channel.
        z : ndarray
            The free variables, as `variables` gives them.

        Returns
        -------
        ndarray of shape (L, K)
            W in √watts, with a beamformer for each user as its columns.
        """
        x = self.amplitudes(F, z)
        F = self.scale * F
        return np.sqrt(self.power) * _downlink(F, x, receive(F, x).filters)

    def _balance(self, F: Array) -> Array:
        """Schubert and Boche's alternation of receivers and powers, which reaches the global optimum."""
        heard = with_signal(F)
        x = np.where(self._balanced > 0, self._balanced, 1.0) * heard
        x /= np.linalg.norm(x) + TINY
        for _ in range(100):
            _, filters, sinr = receive(F, x)
            if not heard.any() or sinr[heard].min() >= (1 - 1e-10) * sinr.max():
                break
            gains = np.abs(F @ unit_beams(filters)).T ** 2
            x = np.sqrt(_powers_for(heard / (np.diagonal(gains) + TINY), gains))
        self._balanced = x
        return x


def _multipliers(F: Array, amplitudes: Array, filters: Array) -> Array:
    """The weights under which a balanced point is stationary for the weighted sum rate."""
    weights: Array = np.abs(amplitudes * np.diagonal(F @ _downlink(F, amplitudes, filters))) ** 2
    weights /= weights.sum() + TINY
    return weights


def _sech(t: float) -> float:
    return float(1 / np.cosh(min(abs(t), 100)))
