"""Users' own channels, from a .mat or .npz file."""

import math
import os

from ..checks import MAX_ENTRIES, MAX_TERMINALS, Array, finite_array, one_of, warn
from ..model.channel import Channel
from .archive import Archive, format_of, opened
from .layout import ASK_H_FORM, VECTORS, Reading, Stored, View, choose
from .variable import NUMBERS

MAX_REALISATIONS = 250_000

# In lower case and without underscores. I or R is the surface; T or B the station; R or U a user.
USUAL_NAMES = {"h": ("h", "hri", "hr", "hru", "hiu"), "e": ("e", "g", "hit", "hbi", "hbr")}
DIRECT_NAMES = ("hd", "hrt", "hbu", "hdir", "hdirect", "direct", "directlink")
LINKS = {"h": "surface-to-user", "e": "station-to-surface"}
OTHER_FORMS = ("hermitian", "transpose", "conjugate")


def load_channels(
    path: str | os.PathLike[str],
    *,
    h: str | None = None,
    e: str | None = None,
    h_form: str | None = None,
    e_form: str | None = None,
    stack_axis: int | None = None,
    vectors: str | None = None,
) -> list[Channel]:
    """A channel for each realisation in a .mat (v5 to v7.3) or .npz file, with F = Hᴴ Θ E.

    H (N×K) and E (N×L) under usual names need no argument. Where a file is ambiguous, a ValueError
    lists its variables and names the argument that settles it:

    - `h`, `e`: the names of the surface-to-user and the station-to-surface variable.
    - `h_form`: that variable holds "H", Hᴴ ("hermitian"), Hᵀ ("transpose") or H* ("conjugate").
    - `e_form`: likewise, with "E" for the first.
    - `stack_axis`: the realisations are on axis 0 (usual in .npz) or -1 (usual in .mat).
    - `vectors`: which variables of two axes hold a vector for each realisation, rather than one
      matrix: "h", "e", "both" or "neither".
    """
    for argument, value, choices in (
        ("h_form", h_form, ("H", *OTHER_FORMS)),
        ("e_form", e_form, ("E", *OTHER_FORMS)),
        ("vectors", vectors, VECTORS),
    ):
        if value is not None:
            one_of(argument, value, choices)
    stack_axes = _stack_axes(stack_axis, format_of(path))

    with opened(path) as archive:
        h = _usual_variable(archive, "h", taken=e) if h is None else h
        e = _usual_variable(archive, "e", taken=h) if e is None else e
        if h == e:
            raise ValueError(f"h and e must name two variables, not both {h!r}")
        stored_h = _stored(archive, h, h_form, None if vectors is None else vectors in ("h", "both"))
        stored_e = _stored(archive, e, e_form, None if vectors is None else vectors in ("e", "both"))
        reading, doubt = choose(stored_h, stored_e, stack_axes)
        _require_size(reading)
        _require_known_form(stored_h, reading.h)
        H, E = _stack(archive, stored_h, reading.h), _stack(archive, stored_e, reading.e)

    if doubt:
        warn(f"{path}: {doubt}")
    for name in archive.variables:
        if name not in (h, e) and _looks_direct(archive, name, reading):
            warn(f"{path}: {name} looks like a direct link, which the model F = Hᴴ Θ E leaves out")
    return [Channel(H[index % len(H)], E[index % len(E)]) for index in range(reading.sizes[0])]


def _stack_axes(stack_axis: int | None, suffix: str) -> tuple[int, ...]:
    if stack_axis is None:
        return (-1, 0) if suffix == ".mat" else (0, -1)
    if stack_axis not in (0, -1, 2):
        raise ValueError(f"stack_axis must be 0 (first) or -1 (last), not {stack_axis!r}")
    return (-1,) if stack_axis else (0,)


def _folded(name: str) -> str:
    return name.lower().replace("_", "")


def _usual_variable(archive: Archive, role: str, taken: str | None) -> str:
    usual = {
        name: variable
        for name, variable in archive.variables.items()
        if _folded(name) in USUAL_NAMES[role] and name != taken
    }
    numeric = [name for name in usual if usual[name].kind == NUMBERS]
    # A scalar G beside a matrix E is the number of groups.
    names = [name for name in numeric if math.prod(usual[name].shape) > 1] or numeric or list(usual)
    if len(names) != 1:
        cause = f"each of {', '.join(names)} could be" if names else "no variable has a usual name for"
        raise ValueError(f'{cause} the {LINKS[role]} link: name it with {role}="..."')
    return names[0]


def _stored(archive: Archive, name: str, form: str | None, is_vectors: bool | None) -> Stored:
    shape = archive.shape(name)
    while len(shape) > 3 and shape[-1] == 1:
        shape = shape[:-1]
    if 0 in shape:
        raise ValueError(f"{name} is empty")
    if len(shape) > 3:
        raise ValueError(f"{name} has {len(shape)} axes, but a stack of matrices has 3: save one slice of it")
    return Stored(name, shape, form, is_vectors)


def _require_size(reading: Reading) -> None:
    count, elements, antennas, users = reading.sizes
    if (
        count > MAX_REALISATIONS
        or max(antennas, users) > MAX_TERMINALS
        or count * elements * (antennas + users) > MAX_ENTRIES
    ):
        raise ValueError(
            f"{reading} is past the limits of {MAX_REALISATIONS:,} realisations, {MAX_TERMINALS} antennas, "
            f"{MAX_TERMINALS} users and {MAX_ENTRIES:,} entries in all"
        )


def _require_known_form(h: Stored, view: View) -> None:
    """A square matrix or a bare vector does not show by its shape whether it was transposed."""
    _, elements, users = view.sizes
    square = elements == users > 1 and h.name != "H"
    usually_a_row = view.axes[2] is None and _folded(h.name) == "hri"
    if h.form is None and (square or usually_a_row):
        raise ValueError(
            f'the layout is ambiguous: {h.name} may be N×K or K×N, so {ASK_H_FORM}, h_form="H" if it holds H'
        )


def _stack(archive: Archive, link: Stored, view: View) -> Array:
    values = finite_array(link.name, archive.read(link.name))
    return view.arrange(values.reshape(view.shape), link.form)


def _looks_direct(archive: Archive, name: str, reading: Reading) -> bool:
    variable, folded = archive.variables[name], _folded(name)
    if variable.kind != NUMBERS:
        return False
    count, _, antennas, users = reading.sizes
    lengths = sorted(n for n in variable.shape if n > 1)
    fits = lengths in (sorted(n for n in (users, antennas, stacked) if n > 1) for stacked in (1, count))
    # The shape alone is not enough: a precoder W has it too.
    return folded in DIRECT_NAMES or (fits and bool(lengths) and folded.startswith(("h", "g")))
