"""The formula for a file that comes without one, from the names and the shapes of its variables."""

import math
import re
from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

from ..checks import one_of
from .archive import Archive
from .variable import NUMBERS

# In lower case and without underscores. I or R is the surface; T or B the base station; R or U a user.
USUAL_NAMES = {"h": ("h", "hri", "hr", "hru", "hiu"), "e": ("e", "g", "hit", "hbi", "hbr")}
LINKS = {"h": "from the surface to the users", "e": "from the base station to the surface"}
TRANSPOSED_FORMS = ("hermitian", "transpose")
CONJUGATED_FORMS = ("hermitian", "conjugate")
ASK_FOR_FORMULA = 'Give the line of your code that forms the channel, as formula="..."'


class LayoutArguments(NamedTuple):
    """The arguments of `load_channels` that stand in for a formula. None is for one that was not given."""

    h: str | None
    e: str | None
    h_form: str | None
    e_form: str | None
    stack_axis: int | None
    vectors: str | None

    def check(self) -> None:
        for name, value, choices in (
            ("h_form", self.h_form, ("H", "hermitian", "transpose", "conjugate")),
            ("e_form", self.e_form, ("E", "hermitian", "transpose", "conjugate")),
            ("vectors", self.vectors, ("h", "e", "both", "neither")),
        ):
            if value is not None:
                one_of(name, value, choices)
        if self.stack_axis not in (None, 0, -1, 2):
            raise ValueError(f"stack_axis must be 0 (first) or -1 (last), not {self.stack_axis!r}")


class StoredLink(NamedTuple):
    """The variable that holds H or E, and what the caller has said of it."""

    name: str
    shape: tuple[int, ...]
    form: str | None
    is_vectors: bool | None


class Axes(NamedTuple):
    """One way to read a variable: `count` matrices, of N elements by K users or L antennas."""

    count: int  # type: ignore[assignment]
    elements: int
    terminals: int
    stack_axis: int | None = None
    is_transposed: bool = False
    is_vectors: bool = False


class Guess(NamedTuple):
    """The variables taken for H and E, their formula, and whether N might be the axis taken for K."""

    h: str
    e: str
    formula: str
    fits_another_order: bool


def guess(archive: Archive, given: LayoutArguments, is_matlab: bool) -> Guess:
    """The one reading that the names, the shapes and the arguments allow. Otherwise a ValueError."""
    h_name = _usual_variable(archive, "h", taken=given.e) if given.h is None else given.h
    e_name = _usual_variable(archive, "e", taken=h_name) if given.e is None else given.e
    if h_name == e_name:
        raise ValueError(f"the two links must be two variables, but both are named {h_name!r}")
    h = _stored_link(archive, h_name, given.h_form, given.vectors, "h")
    e = _stored_link(archive, e_name, given.e_form, given.vectors, "e")
    stack_axes = [-1, 0] if is_matlab else [0, -1]
    if given.stack_axis is not None:
        stack_axes = [-1 if given.stack_axis else 0]

    # The usual end for the realisations is taken, unless the shapes rule it out.
    by_axis = [_fitting_axes(h, e, axis) for axis in stack_axes]
    of_h, of_e = _only_choice(h, e, next(filter(None, by_axis), []))
    users = of_h.terminals
    fits_another_order = users == of_e.terminals != of_h.elements and any(
        other.elements == users for fitting in by_axis for other, _ in fitting
    )
    if fits_another_order and users > of_h.elements:
        raise ValueError(f"N may be {of_h.elements} or {users} in {h.name} and {e.name}. {ASK_FOR_FORMULA}")

    # MATLAB has no short way to index the first axis, so such a stack is spelt as in NumPy.
    is_matlab = is_matlab and 0 not in (of_h.stack_axis, of_e.stack_axis)
    left = _factor_text(archive, h, of_h, is_matlab, hermitian=True)
    right = _factor_text(archive, e, of_e, is_matlab, hermitian=False)
    times = "*" if is_matlab else "@"
    return Guess(h.name, e.name, f"{left} {times} Theta {times} {right}", fits_another_order)


def plain_name(text: str) -> str:
    """An array's own name, in lower case and without underscores: `s.H_d` gives `hd`."""
    return re.sub(r".*\W|_", "", text.removesuffix("']")).lower()


def _usual_variable(archive: Archive, role: str, taken: str | None) -> str:
    usual = {
        name: variable
        for name, variable in archive.variables.items()
        if name.lower().replace("_", "") in USUAL_NAMES[role] and name != taken
    }
    numeric = [name for name in usual if usual[name].kind == NUMBERS]
    # A scalar G beside a matrix E is the number of groups.
    names = [name for name in numeric if math.prod(usual[name].shape) > 1] or numeric or list(usual)
    if len(names) != 1:
        cause = f"each of {', '.join(names)} could be" if names else "no variable has a usual name for"
        naming = f'{role}="NAME", which in notebook 12 is {role}_name="NAME"'
        raise ValueError(f"{cause} the link {LINKS[role]}. {ASK_FOR_FORMULA} or name it with {naming}")
    return names[0]


def _stored_link(archive: Archive, name: str, form: str | None, vectors: str | None, role: str) -> StoredLink:
    shape = archive.shape(name)
    if 0 in shape:
        raise ValueError(f"{name} is empty")
    if math.prod(shape[3:]) > 1:
        raise ValueError(f"{name} has {len(shape)} axes, but a stack of matrices has 3. {ASK_FOR_FORMULA}")
    return StoredLink(name, shape[:3], form, None if vectors is None else vectors in (role, "both"))


def _possible_axes(link: StoredLink, stack_axis: int, is_beside_a_stack: bool) -> Iterator[Axes]:
    shape = link.shape
    if len(shape) < 2:
        yield Axes(1, math.prod(shape), 1)
        return
    stack_axis %= len(shape)
    if len(shape) == 2 and (link.is_vectors or (link.is_vectors is None and is_beside_a_stack)):
        yield Axes(shape[stack_axis], shape[1 - stack_axis], 1, stack_axis, is_vectors=True)
        if link.is_vectors:
            return
    count, stacked_on = (shape[stack_axis], stack_axis) if len(shape) == 3 else (1, None)
    rows, columns = (length for axis, length in enumerate(shape) if axis != stacked_on)
    if link.form not in TRANSPOSED_FORMS:
        yield Axes(count, rows, columns, stacked_on)
    if link.form is None or link.form in TRANSPOSED_FORMS:
        yield Axes(count, columns, rows, stacked_on, is_transposed=True)


def _fitting_axes(h: StoredLink, e: StoredLink, stack_axis: int) -> list[tuple[Axes, Axes]]:
    """Every way to read the two links in which they agree on the elements and the realisations."""
    fitting = []
    for of_h, of_e in product(
        _possible_axes(h, stack_axis, len(e.shape) == 3), _possible_axes(e, stack_axis, len(h.shape) == 3)
    ):
        if (of_h.is_vectors and not h.is_vectors) or (of_e.is_vectors and not e.is_vectors):
            counts_fit = of_h.count == of_e.count > 1  # the only sign that a matrix is a stack of vectors
        else:
            counts_fit = of_h.count == of_e.count or 1 in (of_h.count, of_e.count)
        if of_h.elements == of_e.elements and counts_fit:
            fitting.append((of_h, of_e))
    return fitting


def _only_choice(h: StoredLink, e: StoredLink, fitting: list[tuple[Axes, Axes]]) -> tuple[Axes, Axes]:
    """A transposed link is never guessed, as its shape cannot show whether it is conjugated too."""
    choices = [
        (of_h, of_e)
        for of_h, of_e in fitting
        if (h.form or not of_h.is_transposed) and (e.form or not of_e.is_transposed)
    ]
    if not choices:
        raise ValueError(f"the shapes of {h.name} and {e.name} do not match N×K and N×L. {ASK_FOR_FORMULA}")
    if len(choices) > 1:
        matrix, role = (h, "h") if len(h.shape) == 2 else (e, "e")
        raise ValueError(
            f"{matrix.name} is ambiguous: give vectors={role!r} if it holds a vector for each realisation, "
            "or vectors='neither' if it is one matrix for them all"
        )
    [(of_h, of_e)] = choices
    is_square = of_h.elements == of_h.terminals > 1 and h.name != "H"
    is_usually_a_row = (of_h.is_vectors or len(h.shape) < 2) and plain_name(h.name) == "hri"
    if h.form is None and (is_square or is_usually_a_row):
        raise ValueError(f"{h.name} may be N×K or K×N. {ASK_FOR_FORMULA}")
    return of_h, of_e


def _factor_text(archive: Archive, link: StoredLink, axes: Axes, is_matlab: bool, hermitian: bool) -> str:
    """One realisation of H or E, or its Hermitian transpose, as a formula spells it."""
    text = archive.text_of(link.name)
    if axes.stack_axis is not None:
        index = ",".join("r" if axis == axes.stack_axis else ":" for axis in range(len(link.shape)))
        spare_axes = len(archive.shape(link.name)) - len(link.shape)
        text += f"({index})" if is_matlab else f"[{index}{',0' * spare_axes}]"
    transpose, conjugate = axes.is_transposed != hermitian, (link.form in CONJUGATED_FORMS) != hermitian
    if not is_matlab:
        return text + ".conj()" * conjugate + ".T" * transpose
    if transpose:
        return text + ("'" if conjugate else ".'")
    return f"conj({text})" if conjugate else text
