"""The capacity of one receiver whose K antennas are the rows of F."""

import numpy as np

from ..checks import Array
from ..model.bounds import water_filling
from .score import TINY, UtilityScore


class Capacity(UtilityScore):
    """Water-filling over the singular values of F. It leaves no variables to search."""

    def score(self, F: Array, z: Array) -> tuple[float, Array, Array]:
        U, s, Vh = np.linalg.svd(self.scale * F, full_matrices=False)
        powers = water_filling(s * s)
        snr = powers * s * s
        total = np.log1p(snr).sum() + TINY
        # The powers are optimal, so by the envelope theorem the gradient may hold them fixed.
        by_F = self.scale * ((U * (2 * powers * s / ((1 + snr) * total))) @ Vh)
        return float(np.log(total)), by_F, z

    def precoder(self, F: Array, z: Array) -> Array:
        """A column for each stream: a right singular vector, with its fraction of the power."""
        _, s, Vh = np.linalg.svd(self.scale * F, full_matrices=False)
        return np.asarray(Vh.conj().T * np.sqrt(self.power * water_filling(s * s)))
