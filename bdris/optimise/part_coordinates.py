"""The parametrisation for any architecture and any component, with one coordinate for each component."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from ..checks import Array
from ..model.channel import Channel
from ..model.circuit import Wiring
from ..model.components import IDEAL, Component
from ..model.coupling import AntennaArray
from ..model.surface import Surface
from .coordinates import Chart, PullBack
from .score import TINY

LARGEST = 1e7  # of Z0·b: a short circuit for all purposes, which still leaves digits for its neighbours
SLOWEST = 0.02  # of a lone element's speed: a component with less voltage across it still counts as this fast


@dataclass(frozen=True, eq=False)
class PartChart(Chart):
    """The angles arctan(Z0·b) of the components, within their limits. Ideal ones pass through infinity.

    With A = (I + Z0·Y)⁻¹ and Θ = 2A − I, changing one component by dy gives dF = −2 Z0 dy (aᵀA H*)ᵀ (aᵀA E),
    where a marks its ports as in `model.circuit`. So one solve yields F and the whole gradient. Quantisation
    levels are ignored here. Make one with `PartChart.at`.

    With mutual coupling Σ, let T = (I + Σ)⁻¹. Then A = (Y_a + Z0·Y)⁻¹, where Y_a = 2T − I is the normalised
    admittance matrix of the antenna array, and T H* and T E take the place of H* and E.

    Attributes
    ----------
    wiring : Wiring
        The ports that each component joins.
    component : Component or None
        The model of every component, or None for ideal ones.
    z0 : float
        The reference impedance, in ohms.
    links : ndarray of shape (N, K + L)
        [H*, E], or T [H*, E] with coupling.
    rest : ndarray of shape (K, L)
        The term of F that does not depend on A: D − HᴴE, or D − Hᴴ T E with coupling.
    angles : ndarray of shape (complexity,)
        arctan(Z0·b) at the centre, in radians.
    array : AntennaArray or None
        The coupled elements, or None without coupling.
    """

    wiring: Wiring
    component: Component | None
    z0: float
    links: Array  # [H*, E]
    rest: Array  # D − HᴴE, the term of F that does not depend on A
    angles: Array
    array: AntennaArray | None

    @classmethod
    def at(cls, channel: Channel, surface: Surface, component: Component | None = None) -> Self:
        """The parametrisation that is centred on a surface.

        Parameters
        ----------
        channel : Channel
            The channel, which may have a direct link and mutual coupling.
        surface : Surface
            A surface of any architecture. Its `z0` is kept.
        component : Tunable or Varactor, optional
            The susceptances are clipped to its limits. The default is ideal, whatever `surface` is made of.

        Returns
        -------
        PartChart
            It has a coordinate for each component.
        """
        links, rest = np.hstack([channel.H.conj(), channel.E]), channel.D - channel.H.conj().T @ channel.E
        if channel.array:
            links = channel.array.transfer @ links
            rest = channel.D - channel.H.conj().T @ links[:, channel.users :]
        wiring = Wiring(surface.architecture)
        chart = cls(wiring, component, surface.z0, links, rest, np.zeros(0), channel.array)
        return chart.with_parts(surface.parts())

    def with_parts(self, b: Array) -> Self:
        """Move the centre to given susceptances, clipped to the component's limits.

        Parameters
        ----------
        b : ndarray of shape (complexity,)
            Each component's susceptance, in siemens.

        Returns
        -------
        PartChart
            A new parametrisation.
        """
        return replace(self, angles=np.arctan(self.z0 * np.clip(b, *(self.component or IDEAL).limits)))

    def parts(self) -> Array:
        """The components' susceptances at the centre.

        Returns
        -------
        ndarray of shape (complexity,)
            Susceptances in siemens, in the order of `architecture.entries()`.
        """
        return np.clip(np.tan(self.angles), -LARGEST, LARGEST) / self.z0

    @property
    def size(self) -> int:
        return len(self.angles)

    def box(self) -> tuple[Array, Array] | None:
        if self.component is None:
            return None
        low, high = np.arctan(self.z0 * np.array(self.component.limits))
        return (low - self.angles) / self._units, (high - self.angles) / self._units

    def evaluate(self, x: Array) -> tuple[Array, PullBack]:
        s, K = np.tan(self.angles + self._units * x), len(self.rest)
        voltages, slope = self._voltages(s)

        def pull_back(by_F: Array) -> Array:
            left, right = voltages[:, :K].conj().dot(2 * by_F), voltages[:, K:]
            by_y = np.vecdot(self.wiring.across(left), self.wiring.across(right))
            return (by_y.imag - slope * by_y.real) * (1 + s * s) * self._units

        return self.rest + 2 * self.links[:, :K].T.dot(voltages[:, K:]), pull_back

    def moved(self, x: Array) -> Self:
        return replace(self, angles=self.angles + self._units * x)

    def shaken(self, distance: float) -> Self:
        return self.with_parts(super().shaken(distance).parts())

    def surface(self, free_phase: bool = True) -> Surface:
        return Surface.from_parts(self.wiring.architecture, self.parts(), self.component, self.z0)

    def solve(self, admittances: Array, X: Array) -> Array:
        """Multiply by A, which is (I + Z0·Y)⁻¹, or (Y_a + Z0·Y)⁻¹ with mutual coupling.

        Parameters
        ----------
        admittances : ndarray of shape (complexity,)
            Each component's admittance times Z0.
        X : ndarray of shape (N, R)
            A complex matrix.

        Returns
        -------
        ndarray of shape (N, R)
            A·X.
        """
        entries = self.wiring.entries(admittances)
        if self.array:
            return np.linalg.solve(self.array.admittance + self.wiring.dense(entries), X)
        return self.wiring.solver(entries)(X)

    def _voltages(self, s: Array) -> tuple[Array, Array | float]:
        """A·[H*, E] for the normalised susceptances s = Z0·b, and the slopes of their losses."""
        loss, slope = self.component.conductance(s / self.z0) if self.component else (0.0, 0.0)
        return self.solve(self.z0 * loss + 1j * s, self.links), slope

    @cached_property
    def _units(self) -> Array:
        """Radians per coordinate, which even out the curvatures.

        A port carries 1/N of the signal, and a component's angle turns it at a speed of (1 + s²)·|voltage|².
        """
        s, N = np.tan(self.angles), len(self.links)
        across = self.wiring.across(self._voltages(s)[0]) / (np.linalg.norm(self.links, axis=0) + TINY)
        speeds = (1 + s * s) * N * np.mean(np.abs(across) ** 2, axis=1)
        return np.sqrt(N / 8 / (speeds + SLOWEST))
