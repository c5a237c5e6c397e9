"""Real tunable components: a range, a loss, and perhaps only a few levels.

A component is a map from its susceptance b to its admittance g(b) + jb, both in siemens.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..checks import Array, finite_array, one_of, positive, real_number, whole_number

MAX_BITS = 32
NARROWEST_DEGREES = 45  # of phase: with less, tuning gains next to nothing
LARGEST_INDUCTANCE = 1e-3  # henries: no radio-frequency inductor comes near it
UNITS = (
    "Check the carrier and the units, which are hertz, farads, henries, ohms and siemens (not GHz, pF or nH)"
)


class Component(ABC):
    """With `bits`, its setting takes 2^bits evenly spaced levels, counted from 0 at the low end."""

    bits: int | None

    @property
    @abstractmethod
    def span(self) -> tuple[float, float]:
        """The least and the greatest setting."""

    @abstractmethod
    def susceptance(self, setting: Array) -> Array:
        """b, which rises with the setting."""

    @abstractmethod
    def setting(self, b: Array) -> Array:
        """The inverse of `susceptance`, for b within `limits`."""

    @abstractmethod
    def conductance(self, b: Array) -> tuple[Array, Array]:
        """The loss g(b), and its slope dg/db."""

    @property
    def limits(self) -> tuple[float, float]:
        """The least and the greatest b."""
        low, high = self.susceptance(np.array(self.span))
        return float(low), float(high)

    @property
    def stepless(self) -> Self:
        """The same part without levels."""
        return replace(self, bits=None)  # type: ignore[type-var]

    def phase_range(self, z0: float) -> float:
        """The degrees by which this component alone can turn the phase that one element reflects."""
        return float(2 * np.degrees(np.ptp(np.arctan(z0 * np.array(self.limits)))))

    def problem(self, z0: float) -> str | None:
        """Why this component can hardly tune a surface with the reference impedance z0, or None if it can."""
        if (degrees := self.phase_range(z0)) >= NARROWEST_DEGREES:
            return None
        return f"it turns an element's phase by only {degrees:.2g}° at z0 = {z0:g} ohms. {UNITS}"

    def admittance(self, b: Array) -> Array:
        y: Array = self.conductance(b)[0] + 1j * b
        return y

    def level(self, b: Array) -> Array:
        """The level whose setting is nearest to that of b."""
        low, high = self.span
        share = (self.setting(np.clip(b, *self.limits)) - low) / (high - low)
        return np.asarray(np.rint(share * self._top), np.int64)

    def at_level(self, level: Array) -> Array:
        """b at these levels."""
        return self.susceptance(np.interp(level, (0, self._top), self.span))

    def nearest(self, b: Array) -> Array:
        """b clipped to the limits, and rounded to a level if there are levels."""
        return np.clip(self.at_level(self.level(b)) if self.bits else b, *self.limits)

    def settings(self, b: Array) -> dict[str, Array]:
        """What a parts list says of parts with these susceptances, by column."""
        levels = self.level(b) if self.bits else np.full(len(b), "")
        return {"conductance_S": self.conductance(b)[0], "level": levels}

    @property
    def _top(self) -> int:
        if not self.bits:
            raise ValueError(f"{self} has no levels, as it has no bits")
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
    """The admittance jb + |b|/quality, with |b| up to `limit` siemens. Its levels are even in b.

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
            raise ValueError("levels cannot cover an infinite range: give a finite limit, or no bits")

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
    """The admittance 1/(jωL₁) + 1/(R + jωL₂ + 1/(jωC)), tuned by C. Its levels are even in C.

    L₁ is the `shunt_inductance` (`math.inf` for none) and L₂ the `series_inductance`. Units are hertz,
    ohms, farads and henries. The circuit is that of Abeywickrama, Zhang, Wu and Yuen (arXiv:2002.10112).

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
                f"capacitance must be (least, greatest) in farads, both positive, not {self.capacitance!r}"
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
        b: Array = self._shunt.imag - X / (self.resistance**2 + X**2)
        return b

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
        X: Array = self._omega * self.series_inductance - 1 / (self._omega * C)
        return X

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
    """A component from a notebook's parameter: None, a kind, or a dict of its `kind` and its keywords.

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
