"""The signs that a file without a formula was misread. docs/channels.md lists them."""

import math
from collections.abc import Iterator

from .archive import Archive
from .layout import USUAL_NAMES, Guess, LayoutArguments, plain_name
from .reader import Sizes
from .variable import Variable

DIRECT_NAMES = ("hd", "hrt", "hbu", "hdir", "hdirect", "direct", "directlink")
USUAL_USERS = 16  # more than this, with as many antennas, suggests that the axis of the elements was misread


def signs_of_misreading(
    archive: Archive, given: LayoutArguments, guess: Guess, sizes: Sizes
) -> Iterator[str]:
    """A sentence for each rule that applies."""
    links = [archive.find(guess.h), archive.find(guess.e)]
    are_real = not any(link.is_complex for link in links)
    taken = (archive.text_of(guess.h), archive.text_of(guess.e))
    for text, variable in archive.contents.items():
        if text in taken:
            continue
        name = plain_name(text)
        # Beside complex links, a real array is a distance, a power or a result.
        may_be_a_link = variable.is_complex or (are_real and math.prod(variable.shape) > 1)
        has_direct_shape = _lengths(variable.shape) in (
            _lengths((sizes.users, sizes.antennas, count)) for count in (1, sizes.realisations)
        )
        # The shape alone is not enough, as a precoder has it too.
        if name in DIRECT_NAMES or (may_be_a_link and has_direct_shape and name.startswith(("h", "g", "d"))):
            yield f"{text} looks like a direct link, which is left out unless a formula has it."
        elif may_be_a_link and None in (given.h, given.e) and _resembles(name, variable, links):
            yield f"{text} may be a link too."

    both = f"{guess.h} and {guess.e}"
    if guess.fits_another_order and sizes.users > USUAL_USERS:
        yield f"{both} also fit with N={sizes.users}, and the realisations on the other end or transposed."
    # By custom, h and g are vectors, and H and G are matrices.
    is_one_square = sizes.realisations == 1 and sizes.users == sizes.antennas > 1
    if is_one_square and both.islower() and given.vectors is None and given.stack_axis is None:
        yield f"{both} may hold a vector for each realisation."
    are_stacks = all(len(link.shape) >= 3 for link in links)
    if are_real and are_stacks and any(all(link.shape[end] == 2 for link in links) for end in (0, -1)):
        yield f"{both} are real. If their axis of length 2 holds the real and imaginary parts, join them."


def _lengths(shape: tuple[int, ...]) -> list[int]:
    return sorted(length for length in shape if length > 1)


def _resembles(name: str, variable: Variable, links: list[Variable]) -> bool:
    if any(name in names for names in USUAL_NAMES.values()):  # the caller has chosen another in its place
        return False
    return name.startswith(("h", "g")) or any(_lengths(variable.shape) == _lengths(x.shape) for x in links)
