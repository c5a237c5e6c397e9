"""Which axes of two stored arrays are the elements, the users, the antennas and the realisations."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

from ..checks import Array
from .reader import Sizes

TURNED_FORMS = ("hermitian", "transpose")
CONJUGATED_FORMS = ("hermitian", "conjugate")
VECTORS = ("h", "e", "both", "neither")
USUAL_USERS = 16  # more than this, with as many antennas, suggests that an axis of elements was misread

ASK_H_FORM = (
    'give h_form="hermitian" if it holds Hᴴ (your model multiplies Θ by it as it is), '
    'h_form="transpose" if it holds Hᵀ'
)


class View(NamedTuple):
    """A stored array as realisations × elements × terminals. A missing axis is None, and of length one."""

    shape: tuple[int, ...]
    axes: tuple[int | None, int, int | None]
    turned: bool = False  # terminals before elements

    @property
    def sizes(self) -> tuple[int, ...]:
        return tuple(1 if axis is None else self.shape[axis] for axis in self.axes)

    @property
    def is_vectors(self) -> bool:
        return self.axes[0] is not None and self.axes[2] is None

    def arrange(self, array: Array, form: str | None) -> Array:
        """The array as a stack of H or of E. It is public, though the reader goes by formula."""
        stack = array.transpose([axis for axis in self.axes if axis is not None]).reshape(self.sizes)
        return stack.conj() if form in CONJUGATED_FORMS else stack


class Reading(NamedTuple):
    """A view of each link, such that they agree on the elements and the realisations."""

    stack_axis: int
    h: View
    e: View

    @property
    def sizes(self) -> Sizes:
        (h_count, elements, users), (e_count, _, antennas) = self.h.sizes, self.e.sizes
        return Sizes(max(h_count, e_count), elements, antennas, users)

    def __str__(self) -> str:
        return str(self.sizes)


@dataclass(frozen=True)
class Stored:
    """A link's variable, and what the caller has said of it. None is for what was not said."""

    name: str
    shape: tuple[int, ...]
    form: str | None
    is_vectors: bool | None

    def views(self, stack_axis: int, beside_stack: bool) -> Iterator[View]:
        shape = self.shape or (1,)
        if len(shape) == 1:
            yield View(shape, (None, 0, None))
            return
        stack = stack_axis % len(shape)
        if len(shape) == 2 and (self.is_vectors or (self.is_vectors is None and beside_stack)):
            yield View(shape, (stack, 1 - stack, None))
            if self.is_vectors:
                return
        realisations = stack if len(shape) == 3 else None
        rows, columns = (axis for axis in range(len(shape)) if axis != realisations)
        if self.form not in TURNED_FORMS:
            yield View(shape, (realisations, rows, columns))
        if self.form is None or self.form in TURNED_FORMS:
            yield View(shape, (realisations, columns, rows), turned=True)


def _readings(h: Stored, e: Stored, stack_axes: tuple[int, ...]) -> list[Reading]:
    """Every way to read the two that fits their shapes and what the caller has said."""
    found: dict[tuple[View, View], Reading] = {}
    for axis in stack_axes:
        for of_h, of_e in product(h.views(axis, len(e.shape) == 3), e.views(axis, len(h.shape) == 3)):
            (h_count, h_elements, _), (e_count, e_elements, _) = of_h.sizes, of_e.sizes
            if (of_h.is_vectors and not h.is_vectors) or (of_e.is_vectors and not e.is_vectors):
                counts_fit = h_count == e_count > 1  # the only sign that a matrix is a stack of vectors
            else:
                counts_fit = h_count == e_count or 1 in (h_count, e_count)
            if h_elements == e_elements and counts_fit:
                found.setdefault((of_h, of_e), Reading(axis, of_h, of_e))
    return list(found.values())


def choose(h: Stored, e: Stored, stack_axes: tuple[int, ...]) -> tuple[Reading, str | None]:
    """The reading on the first of `stack_axes` that has one, and a doubt about it, if there is any."""
    fitting = _readings(h, e, stack_axes)
    if not fitting:
        raise ValueError(
            f"the shapes of {h.name} and {e.name} do not match: they must agree on the number of elements "
            "and of realisations, when read as h_form, e_form, stack_axis and vectors say"
        )
    on_axis = [reading for reading in fitting if reading.stack_axis == fitting[0].stack_axis]
    plain = [r for r in on_axis if (h.form or not r.h.turned) and (e.form or not r.e.turned)]
    if not plain:
        raise ValueError(_turned_message(h, e, on_axis, fitting))
    if len(plain) > 1:
        matrix, role = (h, "h") if len(h.shape) == 2 else (e, "e")
        raise ValueError(
            f"{matrix.name} is ambiguous: give vectors={role!r} if it holds a vector for each realisation, "
            "or vectors='neither' if it is one matrix for them all"
        )

    [reading] = plain
    _, elements, antennas, users = reading.sizes
    rivals = [other for other in fitting if other.sizes[1] == users != elements]
    if users == antennas and rivals and users > min(elements, USUAL_USERS):
        rival = min(rivals, key=lambda other: other.h.turned)
        doubt = (
            f"{h.name} and {e.name} read as {reading}, but may be {rival}. To confirm, give h_form='H'"
            + (f" and stack_axis={reading.stack_axis}" if 3 in (len(h.shape), len(e.shape)) else "")
            + "; otherwise give the stack_axis, h_form, e_form or vectors that they were saved with"
        )
        if users > elements:
            raise ValueError(f"the layout is ambiguous: {doubt}")
        return reading, doubt
    return reading, None


def _turned_message(h: Stored, e: Stored, on_axis: list[Reading], fitting: list[Reading]) -> str:
    likeliest = max(on_axis, key=lambda reading: (reading.sizes[1], not reading.e.turned))
    questions = []
    if likeliest.h.turned and not h.form:
        questions.append(f"{h.name} looks K×N, so {ASK_H_FORM}")
    if likeliest.e.turned and not e.form:
        questions.append(
            f'{e.name} looks L×N, so give e_form="hermitian" if it holds Eᴴ, '
            'e_form="transpose" if it holds Eᵀ'
        )
    if len(on_axis) < len(fitting):
        questions.append(
            f"if the realisations are on the other end, give stack_axis={fitting[-1].stack_axis}"
        )
    return "the layout is ambiguous: " + "; ".join(questions)
