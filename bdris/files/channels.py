"""Users' own channels, from MATLAB, NumPy and HDF5 files: by a formula, or by their names and shapes."""

import os
from collections.abc import Sequence
from pathlib import Path

from ..checks import warn, whole_number
from ..model.channel import Channel
from .archive import Archive, PathLike, opened_together
from .formula import as_argument, parse
from .layout import LayoutArguments, guess
from .misreadings import signs_of_misreading
from .reader import Product, Sizes

CONVERSION = 'For what no formula can express, see "Any other layout" in docs/channels.md.'
# Much code forms Fᴴ (L×K) and not F. Such a line fits the file just as well, with users and antennas swapped.
IF_SWAPPED = (
    "If your line has a column for each user, exchange its two links and transpose every link, as "
    "\"A row for each user\" in docs/channels.md shows: Hd + E' * Theta * H becomes Hd' + H' * Theta * E."
)


def load_channels(
    path: PathLike | Sequence[PathLike],
    *,
    formula: str | None = None,
    users: int | None = None,
    h: str | None = None,
    e: str | None = None,
    h_form: str | None = None,
    e_form: str | None = None,
    stack_axis: int | None = None,
    vectors: str | None = None,
) -> list[Channel]:
    """Read a channel for each realisation in one or several .mat, .npz, .npy or HDF5 files.

    The model is F = D + Hᴴ Θ E, for N elements, K users and L base-station antennas. docs/channels.md
    describes the formulas, the formats and the warnings.

    Parameters
    ----------
    path : path, or list of paths
        The file, or several files whose variables are pooled.
    formula : str, optional
        The line of your own MATLAB or NumPy code that forms F (K×L), with r for the realisation. It is
        parsed, and never run. Without it, H (N×K) and E (N×L) are found by their usual names, and a
        direct link is left out.
    users : int, optional
        K. A reading with another K is an error, so that users and antennas cannot be swapped unnoticed,
        unless K = L. Without it, K > L gives a warning.
    h, e : str, optional
        The names of the variables that hold H and E. These and the arguments below describe the layout
        in place of a formula, and cannot be given with one.
    h_form : {"H", "hermitian", "transpose", "conjugate"}, optional
        Whether the variable holds H, Hᴴ, Hᵀ or H*. It is needed too if the variable is square and not named
        H, or is a vector named H_RI.
    e_form : {"E", "hermitian", "transpose", "conjugate"}, optional
        Whether the variable holds E, Eᴴ, Eᵀ or E*.
    stack_axis : {0, -1}, optional
        The axis of the realisations. The usual one is the last in a .mat file, and otherwise the first.
    vectors : {"h", "e", "both", "neither"}, optional
        Which variables of two axes hold a vector for each realisation, rather than one matrix.

    Returns
    -------
    list of Channel
        One for each realisation, with H (N×K), E (N×L) and any direct link D (K×L). The entries are
        amplitude gains without a unit, as the file holds them.

    Raises
    ------
    ValueError
        If the file is damaged, is ambiguous, or does not fit the arguments.

    Warns
    -----
    DesignWarning
        If there is a sign that the file was misread.

    Examples
    --------
    For one file in MATLAB's notation, and for two in NumPy's::

        load_channels("simris.mat", formula="D(:,:,r) + G(:,:,r) * Theta * H(:,:,r)", users=2)
        load_channels(["users.npz", "station.npz"], formula="H[r].conj().T @ Theta @ E")
    """
    paths = [path] if isinstance(path, str | os.PathLike) else path
    layout = LayoutArguments(h, e, h_form, e_form, stack_axis, vectors)
    channels, warnings = read(paths, formula, layout, users)
    for warning in warnings:
        warn(warning)
    return channels


def read(
    paths: Sequence[PathLike],
    formula: str | None,
    layout: LayoutArguments,
    users: int | None,
    most: int | None = None,
) -> tuple[list[Channel], list[str]]:
    """The first `most` channels of `load_channels`, and the text of its warnings."""
    paths = list(dict.fromkeys(paths))
    if not paths:
        raise ValueError("path is an empty list: name at least one file")
    layout.check()
    given = [f"{name}={value!r}" for name, value in layout._asdict().items() if value is not None]
    if formula is not None and given:
        raise ValueError(f"a formula says all about the layout, so leave out {' and '.join(given)}")
    users = None if users is None else whole_number("users", users)

    try:
        with opened_together(paths) as archive:
            product, warnings = _product(archive, paths, formula, layout)
            channels = product.channels(most)
    except ValueError as error:
        if error.__cause__:  # a reader has failed on the file, so other Python would fail too
            raise
        raise ValueError(f"{error}\n{CONVERSION}") from None
    warnings = warnings + _check_users(product.sizes, users)
    return channels, [f"{', '.join(map(str, paths))}: {warning}" for warning in warnings]


def _product(
    archive: Archive, paths: Sequence[PathLike], formula: str | None, layout: LayoutArguments
) -> tuple[Product, list[str]]:
    """The links that the formula names, or that are guessed without one, and any warning about them."""
    suffixes = [Path(path).suffix.lower() for path in paths]
    if formula is None:
        guessed = guess(archive, layout, is_matlab=suffixes[0] == ".mat")
        product = Product(archive, parse(guessed.formula, archive.variables))
        if signs := list(signs_of_misreading(archive, layout, guessed, product.sizes)):
            return product, [
                f"read as {product.sizes}. {' '.join(signs)}\nGive the line of your code that forms "
                f"the channel as a formula. What was read is {as_argument(guessed.formula)}"
            ]
        return product, []
    product = Product(archive, parse(formula, archive.variables))
    is_plain_hdf5 = any(suffix.startswith(".h") for suffix in suffixes)
    if is_plain_hdf5 and product.formula.is_matlab and product.sizes.realisations > 1:
        return product, [
            f"read as {product.sizes}, with the axes in h5py's order. MATLAB's h5read shows them "
            "reversed. If these sizes are right, write the formula with @ and [ ] to say so."
        ]
    return product, []


def _check_users(sizes: Sizes, users: int | None) -> list[str]:
    """Raise if K is not `users`. Without `users`, return a warning if K > L."""
    if users not in (None, sizes.users):
        advice = f". {IF_SWAPPED}" if users == sizes.antennas else ""
        raise ValueError(f"the channels read as {sizes}, which does not agree with users={users}{advice}")
    if users is None and sizes.users > sizes.antennas:
        return [
            f"read as {sizes}, with more users than antennas. If that is right, give users={sizes.users} "
            f"to silence this warning. {IF_SWAPPED}"
        ]
    return []
