"""Real tunable components, which have a limited range, a loss, and perhaps only a few quantisation levels.

A component is a map from its susceptance b to its admittance g(b) + jb, both in siemens.
"""

import copy
import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from ..checks import Array, finite_array, one_of, positive, real_number, whole_number

MAX_BITS = 32
NARROWEST_DEGREES = 45  # of phase range, below which tuning gains almost nothing
EXCESS_DEGREES = 90  # by which a gap between the phases of two levels may exceed that of evenly spaced ones
LARGEST_INDUCTANCE = 1e-3  # henries: no radio-frequency inductor comes near it
UNITS = (
    "Check the carrier and the units, which are hertz, farads, henries, ohms and siemens (not GHz, pF or nH)"
)


class Component(ABC):
    """The base class of `Tunable` and `Varactor`.

    A component is tuned by a *setting*, which is the susceptance of a Tunable and the capacitance of a
    Varactor. A subclass defines `span`, `susceptance`, `setting` and `conductance`.

    Attributes
    ----------
    bits : int or None
        The setting takes 2^bits evenly spaced quantisation levels, counted from 0 at the low end. With None
        it is continuous.
    """

    bits: int | None = None

    @property
    @abstractmethod
    def span(self) -> tuple[float, float]:
        """The smallest and the largest setting, in siemens for a Tunable and in farads for a Varactor."""

    @abstractmethod
    def susceptance(self, setting: Array) -> Array:
        """The susceptance b at a setting. It rises with the setting.

        Parameters
        ----------
        setting : ndarray
            Settings within `span`, of any shape: siemens for a Tunable, and farads for a Varactor.

        Returns
        -------
        ndarray
            The susceptances in siemens, of the same shape.
        """

    @abstractmethod
    def setting(self, b: Array) -> Array:
        """The setting that gives a susceptance, which is the inverse of `susceptance`.

        Parameters
        ----------
        b : ndarray
            Susceptances in siemens, of any shape, within `limits`.

        Returns
        -------
        ndarray
            The settings, of the same shape: siemens for a Tunable, and farads for a Varactor.
        """

    @abstractmethod
    def conductance(self, b: Array) -> tuple[Array, Array]:
        """The loss that comes with a susceptance.

        Parameters
        ----------
        b : ndarray
            Susceptances in siemens, of any shape, within `limits`.

        Returns
        -------
        g : ndarray
            The conductances g(b) in siemens, of the same shape.
        slope : ndarray
            The derivatives dg/db, without a unit.
        """

    @property
    def limits(self) -> tuple[float, float]:
        """The smallest and the largest susceptance b, in siemens."""
        low, high = self.susceptance(np.array(self.span))
        return float(low), float(high)

    @property
    def stepless(self) -> Self:
        """The same component with continuous tuning, that is, with `bits=None`."""
        if not self.bits:
            return self
        continuous = copy.copy(self)
        object.__setattr__(continuous, "bits", None)  # also if the subclass is a frozen dataclass
        return continuous

    def phase_range(self, z0: float) -> float:
        """The range of the reflection phase of one element that has only this component, to ground.

        It is computed from the susceptance alone, and ignores the loss.

        Parameters
        ----------
        z0 : float
            The reference impedance, in ohms.

        Returns
        -------
        float
            The range in degrees, which is 360 for an unlimited component.

        Examples
        --------
        >>> round(Varactor().phase_range(z0=50))
        199
        """
        return float(2 * np.degrees(np.ptp(np.arctan(z0 * np.array(self.limits)))))

    def problem(self, z0: float) -> str | None:
        """Say why this component tunes a surface poorly, which often means that a unit is wrong.

        That is so if its `phase_range` is below 45°, if the phases of two quantisation levels lie 90° further
        apart than evenly spaced ones, or if a varactor has a finite shunt inductance above 1 mH. A
        design for such a component gives this text in a DesignWarning.

        Parameters
        ----------
        z0 : float
            The reference impedance, in ohms.

        Returns
        -------
        str or None
            The reason, or None if there is no such problem.
        """
        if (degrees := self.phase_range(z0)) < NARROWEST_DEGREES:
            return f"it turns an element's phase by only {degrees:.2g}° at z0 = {z0:g} ohms. {UNITS}"
        if not self.bits:
            return None
        # A wide range leaves its largest gap between the two levels on either side of b = 0.
        around_zero = self.at_level(self.level(np.zeros(1)) + np.array([-1, 0, 1]))
        gap = 2 * np.degrees(np.diff(np.arctan(z0 * around_zero)).max())
        if gap <= 360 / 2**self.bits + EXCESS_DEGREES:
            return None
        return (
            f"at z0 = {z0:g} ohms the phases of its quantisation levels leave a gap of {gap:.0f}°. Take more "
            f"bits, or a narrower range such as limit={math.sqrt(self._top) / z0:.2g} siemens"
        )

    def admittance(self, b: Array) -> Array:
        """The admittance g(b) + jb at a susceptance.

        Parameters
        ----------
        b : ndarray
            Susceptances in siemens, of any shape, within `limits`.

        Returns
        -------
        ndarray of complex
            The admittances in siemens, of the same shape.
        """
        return self.conductance(b)[0] + 1j * b

    def level(self, b: Array) -> Array:
        """The quantisation level whose setting is nearest to that of a susceptance. It needs `bits`.

        Parameters
        ----------
        b : ndarray
            Susceptances in siemens, of any shape.

        Returns
        -------
        ndarray of int
            Levels from 0 to 2^bits − 1, of the same shape.
        """
        low, high = self.span
        fraction = (self.setting(np.clip(b, *self.limits, dtype=float)) - low) / (high - low)
        return np.asarray(np.rint(fraction * self._top), np.int64)

    def at_level(self, level: Array) -> Array:
        """The susceptance at a quantisation level. It needs `bits`.

        Parameters
        ----------
        level : ndarray of int
            Levels from 0 to 2^bits − 1, of any shape. Those outside count as the nearer end.

        Returns
        -------
        ndarray
            The susceptances in siemens, of the same shape.
        """
        return self.susceptance(np.interp(level, (0, self._top), self.span))

    def nearest(self, b: Array) -> Array:
        """Clip susceptances to `limits`, and round them to quantisation levels if there are `bits`.

        Parameters
        ----------
        b : ndarray
            Susceptances in siemens, of any shape.

        Returns
        -------
        ndarray
            Susceptances in siemens that the component can take, of the same shape.
        """
        return np.clip(self.at_level(self.level(b)) if self.bits else np.asarray(b, float), *self.limits)

    def settings(self, b: Array) -> dict[str, Array]:
        """The columns that this component adds to the list that `export_parts` writes.

        Parameters
        ----------
        b : ndarray of shape (count,)
            Susceptances in siemens, within `limits`.

        Returns
        -------
        dict of str to ndarray of shape (count,)
            The values of each column. The name of a column ends in its unit, if it has one.
        """
        levels = self.level(b) if self.bits else np.full(len(b), "")
        return {"conductance_S": self.conductance(b)[0], "level": levels}

    @property
    def _top(self) -> int:
        if not self.bits:
            raise ValueError(f"{self} has no quantisation levels, as it has no bits")
        return (1 << self.bits) - 1

    def _store(self, **values: object) -> None:
        if self.bits is not None:
            values["bits"] = whole_number("bits", self.bits)
            if self.bits > MAX_BITS:
                raise ValueError(f"bits must be at most {MAX_BITS}, or None for no rounding, not {self.bits}")
        vars(self).update(values)


def _positive_or_infinite(name: str, value: float) -> float:
    return math.inf if np.array_equal(value, math.inf) else positive(name, value)


def _not_negative(name: str, value: float) -> float:
    if (number := real_number(name, value)) < 0:
        raise ValueError(f"{name} must not be negative, not {number:g}")
    return number


@dataclass(frozen=True)
class Tunable(Component):
    """A generic component with the admittance jb + |b|/quality, and quantisation levels evenly spaced in b.

    Parameters
    ----------
    limit : float
        The largest |b|, in siemens. It may be `math.inf` if there are no `bits`.
    quality : float
        The quality factor, which is |b| divided by the conductance. The default is lossless.
    bits : int, optional
        The setting takes 2^bits quantisation levels, with bits from 1 to 32. The default is continuous.

    Examples
    --------
    >>> Tunable(limit=0.3, bits=2).nearest(np.array([-1.0, 0.07])).round(3).tolist()
    [-0.3, 0.1]
    """

    limit: float = 0.2
    quality: float = math.inf
    bits: int | None = None

    def __post_init__(self) -> None:
        self._store(
            limit=_positive_or_infinite("limit", self.limit),
            quality=_positive_or_infinite("quality", self.quality),
        )
        if self.bits and self.limit == math.inf:
            raise ValueError("an infinite range cannot be quantised: give a finite limit, or no bits")

    @property
    def span(self) -> tuple[float, float]:
        return -self.limit, self.limit

    def susceptance(self, setting: Array) -> Array:
        return setting

    def setting(self, b: Array) -> Array:
        return b

    def conductance(self, b: Array) -> tuple[Array, Array]:
        return np.abs(b) / self.quality, np.sign(b) / self.quality


@dataclass(frozen=True)
class Varactor(Component):
    """A varactor diode in its circuit, with the admittance 1/(jωL₁) + 1/(R + jωL₂ + 1/(jωC)).

    It is tuned by the capacitance C, and its quantisation levels are evenly spaced in C. The circuit is that
    of Abeywickrama, Zhang, Wu and Yuen (arXiv:2002.10112). A range of C that reaches the series resonance is
    refused.

    Parameters
    ----------
    carrier : float
        The carrier frequency ω/2π, in hertz.
    resistance : float
        The series resistance R, in ohms.
    capacitance : (float, float)
        The smallest and the largest C, in farads.
    shunt_inductance : float
        L₁ in henries, or `math.inf` for no shunt inductor.
    series_inductance : float
        L₂ in henries.
    bits : int, optional
        The setting takes 2^bits quantisation levels, with bits from 1 to 32. The default is continuous.
    shunt_quality : float
        The quality factor of L₁ at the carrier, whose impedance is then ωL₁(j + 1/shunt_quality). The default
        is a lossless inductor.

    Examples
    --------
    >>> [round(50 * b, 2) for b in Varactor().limits]
    [-0.94, 1.5]
    """

    carrier: float = 2.4e9
    resistance: float = 1.0
    capacitance: tuple[float, float] = (0.47e-12, 2.35e-12)
    shunt_inductance: float = 2.5e-9
    series_inductance: float = 0.7e-9
    bits: int | None = None
    shunt_quality: float = math.inf

    def __post_init__(self) -> None:
        span = finite_array("capacitance", self.capacitance, real=True)
        if span.shape != (2,) or not 0 < span[0] < span[1]:
            raise ValueError(
                f"capacitance must be (smallest, largest) in farads, both positive, not {self.capacitance!r}"
            )
        self._store(
            carrier=positive("carrier", self.carrier),
            resistance=_not_negative("resistance", self.resistance),
            capacitance=tuple(span.tolist()),
            shunt_inductance=_positive_or_infinite("shunt_inductance", self.shunt_inductance),
            series_inductance=_not_negative("series_inductance", self.series_inductance),
            shunt_quality=_positive_or_infinite("shunt_quality", self.shunt_quality),
        )
        # Where |X| < R the susceptance turns back, so that one b would stand for two settings.
        low, high = self._reactance(span)
        if low <= self.resistance and high >= -self.resistance:
            raise ValueError(
                f"the varactor's range reaches its series resonance: at {self.carrier:g} Hz the reactance of "
                f"C and series_inductance runs from {low:.3g} to {high:.3g} ohms, and must stay further from "
                f"zero than the resistance, {self.resistance:g}. Narrow the range, or check the units"
            )
        least, greatest = self.limits
        if not 1e-9 * abs(least) < greatest - least:
            raise ValueError(f"the susceptance is {least:.3g} S whatever the capacitance: check the units")

    @property
    def span(self) -> tuple[float, float]:
        return self.capacitance

    def susceptance(self, setting: Array) -> Array:
        X = self._reactance(setting)
        return self._shunt.imag - X / (self.resistance**2 + X**2)

    def setting(self, b: Array) -> Array:
        branch, root = self._branch(b)
        X = -(1 + root) / (2 * branch)
        C: Array = 1 / (self._omega * (self._omega * self.series_inductance - X))
        return np.clip(C, *self.span)

    def conductance(self, b: Array) -> tuple[Array, Array]:
        branch, root = self._branch(b)
        loss = self._shunt.real + 2 * self.resistance * branch**2 / (1 + root)
        return loss, 2 * self.resistance * branch / root

    def problem(self, z0: float) -> str | None:
        if LARGEST_INDUCTANCE < self.shunt_inductance < math.inf:
            return (
                f"a shunt inductance of {self.shunt_inductance:g} H acts as no inductor at all, and leaves a "
                f"phase range of {self.phase_range(z0):.2g}°. {UNITS}"
            )
        return super().problem(z0)

    def settings(self, b: Array) -> dict[str, Array]:
        circuit = {
            "varactor_capacitance_F": self.setting(b),
            "series_resistance_ohm": self.resistance,
            "series_inductance_H": self.series_inductance,
            "shunt_inductance_H": self.shunt_inductance,
            "shunt_quality": self.shunt_quality,
        }
        return super().settings(b) | {name: np.full(len(b), value) for name, value in circuit.items()}

    @property
    def _omega(self) -> float:
        return 2 * math.pi * self.carrier

    @property
    def _shunt(self) -> complex:
        """The admittance of L₁, whose impedance is ωL₁(j + 1/quality)."""
        return 1 / (self._omega * self.shunt_inductance) / (1j + 1 / self.shunt_quality)

    def _reactance(self, C: Array) -> Array:
        return self._omega * self.series_inductance - 1 / (self._omega * C)

    def _branch(self, b: Array) -> tuple[Array, Array]:
        """The series branch's susceptance u, and √(1 − 4R²u²): its admittance lies on g² + u² = g/R."""
        branch = b - self._shunt.imag
        return branch, np.sqrt(1 - (2 * self.resistance * branch) ** 2)


IDEAL = Tunable(limit=math.inf)
KINDS: dict[str, type[Tunable] | type[Varactor]] = {"tunable": Tunable, "varactor": Varactor}


def require_component(component: object) -> None:
    if not (component is None or isinstance(component, Component)):
        raise TypeError(f"component must be a Tunable(...), a Varactor(...) or None, not {component!r}")


def component_from(value: object) -> Component | None:
    """Make a component from the plain value of a notebook's parameter.

    Parameters
    ----------
    value : None, str, dict or Component
        A kind, "tunable" or "varactor", for that component with its defaults, or a dict of the `kind` and the
        component's keywords. None and a Component are returned as they are.

    Returns
    -------
    Component or None
        None stands for ideal components.

    Examples
    --------
    >>> component_from({"kind": "tunable", "bits": 4})
    Tunable(limit=0.2, quality=inf, bits=4)
    """
    if value is None or isinstance(value, Component):
        return value
    if not isinstance(value, str | Mapping):
        raise TypeError(f"component must be None, a kind, or a dict with a 'kind', not {value!r}")
    keywords = {"kind": value} if isinstance(value, str) else dict(value)
    kind = str(keywords.pop("kind", None)).lower()
    one_of("kind of component", kind, KINDS)
    return KINDS[kind](**keywords)  # type: ignore[arg-type]
