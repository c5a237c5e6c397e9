"""Users' own channels, from MATLAB, NumPy and HDF5 files: by a formula, or by their names and shapes."""

import math
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from ..checks import MAX_ENTRIES, MAX_TERMINALS, one_of, warn
from ..model.channel import Channel
from .archive import Archive, PathLike, opened_together
from .doubts import Guess, doubts_about
from .formula import Formula, parse
from .layout import ASK_H_FORM, CONJUGATED_FORMS, VECTORS, Stored, View, choose
from .offers import Survey, argument, cut, folded, formulas_of, offered, spelled
from .reader import Product, Sizes
from .variable import NUMBERS

MAX_REALISATIONS = 250_000

# In lower case and without underscores. I or R is the surface; T or B the station; R or U a user.
USUAL_NAMES = {"h": ("h", "hri", "hr", "hru", "hiu"), "e": ("e", "g", "hit", "hbi", "hbr")}
DIRECT_NAMES = ("hd", "hrt", "hbu", "hdir", "hdirect", "direct", "directlink")
LINKS = {"h": "surface-to-user", "e": "station-to-surface"}
OTHER_FORMS = ("hermitian", "transpose", "conjugate")


def load_channels(
    path: PathLike | Sequence[PathLike],
    *,
    formula: str | None = None,
    h: str | None = None,
    e: str | None = None,
    h_form: str | None = None,
    e_form: str | None = None,
    stack_axis: int | None = None,
    vectors: str | None = None,
) -> list[Channel]:
    """A channel for each realisation in one or several .mat, .npz, .npy or HDF5 files.

    `formula` is the line of your own MATLAB or NumPy code that forms F = D + Hᴴ Θ E, with r for the
    realisation. It is parsed, and never run:

        load_channels("simris.mat", formula="D(:,:,r) + G(:,:,r) * Theta * H(:,:,r)")
        load_channels(["users.npz", "station.npz"], formula="H[r].conj().T @ Theta @ E")

    Without it, H (N×K) and E (N×L) are found by their usual names, and a direct link is left out. Where
    that is in doubt, an error or a warning offers the formulas that fit. These settle it too:

    - `h`, `e`: the names of the surface-to-user and the station-to-surface variable.
    - `h_form`: that variable holds "H", Hᴴ ("hermitian"), Hᵀ ("transpose") or H* ("conjugate").
    - `e_form`: likewise, with "E" for the first.
    - `stack_axis`: the realisations are on axis 0 (usual in .npz) or -1 (usual in .mat).
    - `vectors`: which variables of two axes hold a vector for each realisation, rather than one
      matrix: "h", "e", "both" or "neither".
    """
    channels, doubts = read(path, formula, Hints(h, e, h_form, e_form, stack_axis, vectors))
    for doubt in doubts:
        warn(doubt)
    return channels


class Hints(NamedTuple):
    """What a caller without a formula has said of the layout."""

    h: str | None
    e: str | None
    h_form: str | None
    e_form: str | None
    stack_axis: int | None
    vectors: str | None

    def check(self, formula: str | None) -> None:
        for name, value, choices in (
            ("h_form", self.h_form, ("H", *OTHER_FORMS)),
            ("e_form", self.e_form, ("E", *OTHER_FORMS)),
            ("vectors", self.vectors, VECTORS),
        ):
            if value is not None:
                one_of(name, value, choices)
        if self.stack_axis not in (None, 0, -1, 2):
            raise ValueError(f"stack_axis must be 0 (first) or -1 (last), not {self.stack_axis!r}")
        given = [f"{name}={value!r}" for name, value in self._asdict().items() if value is not None]
        if formula is not None and given:
            raise ValueError(f"a formula says all about the layout, so leave out {' and '.join(given)}")


def read(
    path: Any, formula: str | None, hints: Hints, most: int | None = None
) -> tuple[list[Channel], list[str]]:
    """The first `most` channels of `load_channels`, and what it would warn of."""
    paths = list(dict.fromkeys([path] if isinstance(path, str | os.PathLike) else path))
    if not paths:
        raise ValueError("path is an empty list: name at least one file")
    hints.check(formula)
    parsed = None if formula is None else parse(formula)
    is_matlab = Path(paths[0]).suffix.lower() == ".mat"

    with opened_together(paths) as archive:
        with _offering_formulas(archive, is_matlab):
            if parsed is None:
                guess = _guess(archive, hints, is_matlab)
                product = Product(archive, parse(guess.formula))
            else:
                product = Product(archive, parsed)
            _require_size(product.sizes)
        if parsed is None:
            doubts = doubts_about(guess, _survey(archive, is_matlab))
        else:
            doubts = _order_of_axes(paths, parsed, product.sizes)
        channels = product.channels(most)
    return channels, [f"{', '.join(map(str, paths))}: {doubt}" for doubt in doubts]


def _survey(archive: Archive, is_matlab: bool) -> Survey:
    return Survey(archive, is_matlab, USUAL_NAMES | {"direct": DIRECT_NAMES}, _is_within_limits)


@contextmanager
def _offering_formulas(archive: Archive, is_matlab: bool) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        formulas = formulas_of(_survey(archive, is_matlab).fits())
        raise ValueError(f"{error}{offered(formulas)}") from error.__cause__


def _order_of_axes(paths: Sequence[PathLike], formula: Formula, sizes: Sizes) -> list[str]:
    is_plain_hdf5 = any(Path(path).suffix.lower().startswith(".h") for path in paths)
    if not (is_plain_hdf5 and formula.is_matlab and sizes.realisations > 1):
        return []
    return [
        f"read as {sizes}, with the axes in h5py's order. MATLAB's h5read shows them reversed. "
        "If these sizes are right, write the formula with @ and [ ] to say so"
    ]


def _guess(archive: Archive, hints: Hints, is_matlab: bool) -> Guess:
    """The formula that the usual names, the shapes and the hints amount to."""
    h = _usual_variable(archive, "h", taken=hints.e) if hints.h is None else hints.h
    e = _usual_variable(archive, "e", taken=h) if hints.e is None else hints.e
    if h == e:
        raise ValueError(f"{argument('h', h)} and {argument('e', e)} must name two variables")
    vectors = hints.vectors
    stored_h = _stored(archive, h, hints.h_form, None if vectors is None else vectors in ("h", "both"))
    stored_e = _stored(archive, e, hints.e_form, None if vectors is None else vectors in ("e", "both"))
    stack_axes: tuple[int, ...] = (-1, 0) if is_matlab else (0, -1)
    if hints.stack_axis is not None:
        stack_axes = (-1,) if hints.stack_axis else (0,)
    sources = archive.text_of(h), archive.text_of(e)
    try:
        reading, doubt = choose(stored_h, stored_e, stack_axes)
        _require_size(reading.sizes)
        _require_known_form(stored_h, reading.h)
    except ValueError as error:
        best = next(iter(_survey(archive, is_matlab).fits()), None)
        if best is None or (best.left.source, best.right.source) == sources:
            raise
        raise ValueError(
            f"{best.left.source} fits best as the link to the users, and {best.right.source} as the link "
            f"from the station, so give a formula. Only if those links are {h} and {e} instead: {error}"
        ) from None

    left = _factor(archive, stored_h, reading.h, is_matlab, is_left=True)
    right = _factor(archive, stored_e, reading.e, is_matlab, is_left=False)
    named = (hints.h is not None, hints.e is not None)
    is_laid_out = hints.stack_axis is not None or vectors is not None
    return Guess(spelled(left, right, is_matlab), reading.sizes, sources, named, is_laid_out, doubt)


def _factor(archive: Archive, link: Stored, view: View, is_matlab: bool, is_left: bool) -> str:
    """Hᴴ on the left of Θ, or E on its right, as a formula spells it."""
    piece = cut(archive, archive.text_of(link.name), archive.shape(link.name), view.axes[0], is_matlab)
    _, elements, terminals = view.sizes
    turns = piece.turns(terminals, elements) if is_left else piece.turns(elements, terminals)
    turn = turns[0] if len(turns) == 1 else view.turned != is_left
    return piece.marked(turn, conjugate=(link.form in CONJUGATED_FORMS) != is_left)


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
        raise ValueError(f'{cause} the {LINKS[role]} link: give a formula, or name it with {role}="NAME"')
    return names[0]


def _stored(archive: Archive, name: str, form: str | None, is_vectors: bool | None) -> Stored:
    shape = archive.shape(name)
    while len(shape) > 3 and shape[-1] == 1:
        shape = shape[:-1]
    if 0 in shape:
        raise ValueError(f"{name} is empty")
    if len(shape) > 3:
        raise ValueError(
            f"{name} has {len(archive.shape(name))} axes, but a stack of matrices has 3: give a formula"
        )
    return Stored(name, shape, form, is_vectors)


def _is_within_limits(sizes: Sizes) -> bool:
    count, elements, antennas, users = sizes
    return (
        count <= MAX_REALISATIONS
        and max(antennas, users) <= MAX_TERMINALS
        and count * elements * (antennas + users) <= MAX_ENTRIES
    )


def _require_size(sizes: Sizes) -> None:
    if not _is_within_limits(sizes):
        raise ValueError(
            f"{sizes} is past the limits of {MAX_REALISATIONS:,} realisations, {MAX_TERMINALS} antennas, "
            f"{MAX_TERMINALS} users and {MAX_ENTRIES:,} entries in all"
        )


def _require_known_form(h: Stored, view: View) -> None:
    """A square matrix or a bare vector does not show by its shape whether it was transposed."""
    _, elements, users = view.sizes
    square = elements == users > 1 and h.name != "H"
    usually_a_row = view.axes[2] is None and folded(h.name) == "hri"
    if h.form is None and (square or usually_a_row):
        raise ValueError(
            f'the layout is ambiguous: {h.name} may be N×K or K×N, so {ASK_H_FORM}, h_form="H" if it holds H'
        )
