"""What speaks against a formula that was guessed from names and shapes."""

import math
from collections.abc import Iterator
from itertools import compress
from typing import NamedTuple

from .archive import Archive
from .offers import Fit, Survey, folded, formulas_of, is_link_name, offered, with_direct
from .reader import Sizes
from .variable import NUMBERS


class Guess(NamedTuple):
    """`sources` are the users' link and the station's, and `named` says which of them the caller chose."""

    formula: str
    sizes: Sizes
    sources: tuple[str, str]
    named: tuple[bool, bool]
    is_laid_out: bool  # the caller has said where the realisations are
    doubt: str | None  # of the order of the axes


def doubts_about(guess: Guess, survey: Survey) -> list[str]:
    """Warnings, each with the formulas that settle it."""
    doubts, fits = [], survey.fits()
    direct = {
        name: with_direct(survey.pieces(name), guess.sizes, guess.formula)
        for name in _direct_links(guess, survey)
    }
    fitting = [name for name, formulas in direct.items() if formulas]
    rivals = [fit for fit in fits if _is_rival(guess, fit, survey, fitting)]
    if rivals or guess.doubt:
        h, e = guess.sources
        cause = (
            guess.doubt or f"{h} and {e} read as {guess.sizes}, but another reading fits as well or better"
        )
        doubts.append(cause + offered({guess.formula: guess.sizes} | formulas_of(rivals or fits)))
    if _may_be_parts(guess, survey.archive):
        doubts.append(
            f"{' and '.join(guess.sources)} are real, with an axis of length 2, and read as {guess.sizes}. "
            "If that axis holds the real and imaginary parts, this is wrong: save them as complex arrays"
            + offered({guess.formula: guess.sizes})
        )
    for name, formulas in direct.items():
        doubts.append(
            f"{name} looks like a direct link, which is left out unless a formula has it" + offered(formulas)
        )
    return doubts


def _is_rival(guess: Guess, fit: Fit, survey: Survey, direct: list[str]) -> bool:
    """Whether it fits as well as the guess, in which the variables `direct` would fit as direct links."""
    sources = (fit.left.source, fit.right.source)
    chosen = zip(guess.named, guess.sources, sources, strict=True)
    if not fit.is_plausible or any(named and ours != theirs for named, ours, theirs in chosen):
        return False
    count, elements, antennas, users = guess.sizes
    if set(sources) == set(guess.sources):
        if guess.is_laid_out or fit.sizes.realisations == count:
            return False
        if fit.direct:  # the other layout explains one more variable
            return fit.direct.source not in direct
        # By custom, h and g are vectors, and H and G matrices.
        are_vectors = all(source.islower() for source in sources) and antennas == users
        return are_vectors and fit.sizes == (users, elements, 1, 1)
    if any(_is_explained(source, guess, survey) for source in sources if source not in guess.sources):
        return False
    if fit.sizes.elements != elements:
        return fit.sizes.elements > elements and any(s in guess.sources or is_link_name(s) for s in sources)
    # Any vector of N numbers fits as a link to one terminal, so that alone is no sign.
    return all(
        is_link_name(piece.source) or math.prod(piece.shape) > elements or 1 in (antennas, users)
        for piece in (fit.left, fit.right)
        if piece.source not in guess.sources
    )


def _is_explained(source: str, guess: Guess, survey: Survey) -> bool:
    """It is named as a direct link, or is a precoder W, or the caller has chosen another in its place."""
    name, shape = folded(source), survey.archive.contents[source].shape
    roles = ["direct", *compress(("h", "e"), guess.named)]
    is_precoder = name == "w" and shape[:2] == (guess.sizes.antennas, guess.sizes.users)
    return is_precoder or any(name in survey.usual[role] for role in roles)


def _may_be_parts(guess: Guess, archive: Archive) -> bool:
    links = [archive.contents[source] for source in guess.sources]
    if any(link.is_complex or len(link.shape) < 3 for link in links):
        return False
    return any(all(link.shape[axis] == 2 for link in links) for axis in (0, -1))


def _direct_links(guess: Guess, survey: Survey) -> Iterator[str]:
    count, _, antennas, users = guess.sizes
    expected = [sorted(n for n in (users, antennas, stacked) if n > 1) for stacked in (1, count)]
    for text, variable in survey.archive.contents.items():
        if variable.kind != NUMBERS or text in guess.sources:
            continue
        lengths, name = sorted(n for n in variable.shape if n > 1), folded(text)
        # The shape alone is not enough: a precoder W has it too, and so may the distances d.
        is_like_a_link = (name.startswith(("h", "g")) and bool(lengths)) or (
            variable.is_complex and is_link_name(text)
        )
        if name in survey.usual["direct"] or (lengths in expected and is_like_a_link):
            yield text
