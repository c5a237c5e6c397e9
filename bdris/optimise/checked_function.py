"""A caller's objective f(F, W) as a score for the searches: checked, scaled, and with a gradient."""

import cmath
from collections.abc import Callable
from typing import Any

import numpy as np

from ..checks import Array
from ..model.bounds import gain_bound
from ..model.channel import Channel
from .search import Score, polish

STEPS = (1e-6, 1e-4, 1e-2, 1e-1)  # for the differences, as fractions of a typical entry
WRONG_SCALE = 100  # a factor in the variables that a joint search would not make up for

Function = Callable[[Array, Array], Any]


class CheckedFunction:
    """The caller's functions of F and W. The searches see W as a real vector z, whose norm starts at 1."""

    def __init__(self, objective: Function, gradient: Function | None, channel: Channel, W: Array) -> None:
        self._objective, self._given_gradient, self._like = objective, gradient, W
        self._unit = float(np.linalg.norm(W)) or 1.0
        self.start = W.ravel().view(float) / self._unit
        # The sizes of a typical entry of F, and of z.
        self._sizes = np.sqrt(gain_bound(channel) / channel.D.size) or 1.0, max(W.size, 1) ** -0.5
        self._steps = [STEPS[0], STEPS[0]]
        self._offset, self._scale = 0.0, 1.0  # of the latest score
        self._magnitude = 0.0  # of the largest value so far, beside which an imaginary part is rounding

    def variables(self, z: Array) -> Array:
        """W, in the caller's shape and unit."""
        return (self._unit * z).view(self._like.dtype).reshape(self._like.shape)

    def value(self, F: Array, z: Array) -> float:
        result = np.asarray(self._objective(F.copy(), self.variables(z)))
        if result.size != 1 or result.dtype.kind not in "iufc":
            raise TypeError(f"the objective must return one real number, not {result.tolist()!r:.60}")
        value = complex(result.item())
        if not cmath.isfinite(value):
            raise ValueError(
                f"the objective returned {'NaN' if cmath.isnan(value) else 'infinity'}. It must be finite "
                f"and smooth at every F that a surface can give, such as\n{F}"
                + (f"\nwith the variables\n{self.variables(z)}" if z.size else "")
            )
        self._magnitude = max(self._magnitude, abs(value.real))
        if abs(value.imag) > 1e-9 * self._magnitude:
            raise TypeError(f"the objective must return a real number, not {value}: take .real or abs()")
        return value.real

    def gradients(self, F: Array, z: Array) -> tuple[Array, Array]:
        """By F and by z."""
        if self._given_gradient is None:
            return self._differences(F, z, 0, self._steps[0]), self._differences(F, z, 1, self._steps[1])
        pair = self._given_gradient(F.copy(), self.variables(z))
        if not isinstance(pair, tuple | list) or len(pair) != 2:
            raise TypeError("the gradient must return a pair: the gradient by F, and that by the variables")
        by_F, by_W = (np.array(part, complex, order="C") for part in pair)
        for name, result, shape in (("F", by_F, F.shape), ("the variables", by_W, self._like.shape)):
            if result.shape != shape:
                raise ValueError(f"the gradient must have the shape of {name}, {shape}, not {result.shape}")
            if not np.isfinite(result).all():
                raise ValueError(f"the gradient returned NaN or infinity at F =\n{F}")
        by_z = by_W.ravel().view(float) if np.iscomplexobj(self._like) else by_W.ravel().real
        return by_F, self._unit * by_z

    def prepare(self, F: Array) -> None:
        """Choose the shortest steps whose differences are clear of rounding, and check a given gradient."""
        for part, name in enumerate(("F", "W")):
            trials = []
            for step in STEPS:
                measured = self._differences(F, self.start, part, step)
                if measured.any():  # differences of another step show how far these can be trusted
                    other = self._differences(F, self.start, part, 3 * step)
                    doubt = abs(measured - other).max() / abs(measured).max()
                    trials.append((doubt, step, measured))
                    if doubt < 1e-6:
                        break
            if trials:
                doubt, self._steps[part], measured = min(trials, key=lambda trial: trial[0])
                given = self.gradients(F, self.start)[part]
                if part:
                    given, measured = self.variables(given), self.variables(measured)
                _require_agreement(name, given, measured, doubt)

    def _differences(self, F: Array, z: Array, part: int, step: float) -> Array:
        """Central differences by F (`part` 0) or by z (`part` 1)."""
        like, h = (F, z)[part], step * self._sizes[part]

        def value(change: Array) -> float:
            return self.value(F, z + change) if part else self.value(F + change, z)

        count = z.size if part else 2 * F.size
        nudges = (np.eye(1, count, i).view(like.dtype).reshape(like.shape) for i in range(count))
        slopes = np.array([value(h * nudge) - value(-h * nudge) for nudge in nudges]) / (2 * h)
        return np.asarray(slopes.view(like.dtype).reshape(like.shape))

    def scale(self, F: Array, z: Array) -> float:
        """What a change of F or z by half its size would change, at this slope. For ‖F‖² it is the value."""
        changes = [
            abs(by).sum() * size / 2 for by, size in zip(self.gradients(F, z), self._sizes, strict=True)
        ]
        return float(max(changes)) or 1.0

    def score_near(self, F: Array, z: Array) -> Score:
        """The objective near this point, in the units that the search expects: those of a logarithm."""
        offset, scale = self._offset, self._scale = self.value(F, z), self.scale(F, z)

        def score(F: Array, z: Array) -> tuple[float, Array, Array]:
            by_F, by_z = self.gradients(F, z)
            return (self.value(F, z) - offset) / scale, by_F / scale, by_z / scale

        return score

    def value_of(self, score: float) -> float:
        """The objective that a value of the latest `score_near` stands for."""
        return self._offset + self._scale * score

    def find_scale(self, F: Array) -> None:
        """Start from the best variables for this F, if they are of quite another size than those given."""
        z = self.best_variables(F, self.start)
        if (size := float(np.linalg.norm(z))) > WRONG_SCALE or 0 < size < 1 / WRONG_SCALE:
            self._unit, self.start = size * self._unit, z / size
            self.prepare(F)

    def best_variables(self, F: Array, z: Array) -> Array:
        """A local search over z alone."""
        return polish(self.score_near(F, z), F, z).x if z.size else z


def _require_agreement(name: str, given: Array, measured: Array, doubt: float) -> None:
    if abs(given - measured).max() > (1e-3 + 10 * doubt) * abs(measured).max():
        raise ValueError(
            "the gradient disagrees with differences of the objective. It must be "
            f"df/dRe({name}) + j df/dIm({name}), which is 2{name} for the sum of |{name}|^2. Or leave it out"
        )
