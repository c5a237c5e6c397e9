"""The formulas that fit a file's shapes, likeliest first."""

import json
import math
import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import suppress
from itertools import permutations, product
from typing import NamedTuple

from .archive import Archive
from .formula import SURFACE_NAME, parse_link
from .reader import Factor, Sizes
from .variable import NUMBERS

MAX_CANDIDATES = 24  # arrays tried as links
MAX_OFFERS = 10  # formulas in a message

# By whether the matrix is transposed, and whether it is conjugated.
MATLAB_MARKS = {(False, False): "{}", (False, True): "conj({})", (True, False): "{}.'", (True, True): "{}'"}
NUMPY_MARKS = {
    (False, False): "{}", (False, True): "{}.conj()", (True, False): "{}.T", (True, True): "{}.conj().T",
}  # fmt: skip


def folded(text: str) -> str:
    """An array's own name, in lower case and without underscores."""
    bare = re.sub(r"[({]\w+[)}]|'\]$", "", text)
    return re.sub(r".*\W|_", "", bare).lower()


class Piece(NamedTuple):
    """One way to cut a matrix for each realisation out of an array."""

    source: str
    text: str
    count: int  # type: ignore[assignment]
    shape: tuple[int, ...]
    is_matlab: bool
    oddness: int = 0  # 1 for the realisations on an unusual axis, and 2 for a matrix taken as vectors

    def turns(self, rows: int, columns: int) -> list[bool]:
        """Whether it is to be transposed, for each way that it can be rows × columns."""
        if len(self.shape) < 2 or rows == columns == 1:
            return [False] * (1 in (rows, columns) and math.prod(self.shape) == rows * columns)
        return [turn for turn in (False, True) if self.shape[:: -1 if turn else 1] == (rows, columns)]

    def marked(self, turn: bool, conjugate: bool) -> str:
        return (MATLAB_MARKS if self.is_matlab else NUMPY_MARKS)[turn, conjugate].format(self.text)


def cut(archive: Archive, source: str, shape: tuple[int, ...], stack: int | None, is_matlab: bool) -> Piece:
    """An array with r on the axis `stack`, and without the axes of length one that a matrix cannot keep."""
    kept = [axis for axis in range(len(shape)) if axis != stack]
    for axis in reversed(kept.copy()):
        if len(kept) > 2 and shape[axis] == 1:
            kept.remove(axis)
    first = "1" if is_matlab else "0"
    entries = ["r" if axis == stack else ":" if axis in kept else first for axis in range(len(shape))]
    if len(kept) == len(shape):
        text = source
    elif not is_matlab:
        text = f"{source}[{re.sub('(,:)+$', '', ','.join(entries))}]"
    elif stack is not None and math.prod(shape) == shape[stack]:
        text = f"{source}(r)"
    else:
        text = f"{source}({','.join(entries)})"
        text = f"squeeze({text})" if max(kept) > 1 else text
    factor = Factor(archive, parse_link(text), is_matlab)
    return Piece(source, text, factor.count, factor.shape, is_matlab)


def spelled(left: str, right: str, is_matlab: bool, direct: str | None = None) -> str:
    sign = "*" if is_matlab else "@"
    return (f"{direct} + " if direct else "") + f"{left} {sign} Theta {sign} {right}"


class Fit(NamedTuple):
    """Pieces that fit together as F = direct + left · Θ · right."""

    left: Piece
    right: Piece
    sizes: Sizes
    direct: Piece | None = None

    @property
    def is_plausible(self) -> bool:
        return self.sizes.elements > max(self.sizes.antennas, self.sizes.users)

    @property
    def turns(self) -> list[bool]:
        """Which of the left, the right and the direct link have to be transposed."""
        _, elements, antennas, users = self.sizes
        turns = [self.left.turns(users, elements)[0], self.right.turns(elements, antennas)[0]]
        return [*turns, bool(self.direct and self.direct.turns(users, antennas)[0])]

    def formulas(self) -> list[str]:
        """With Hermitian transposes and with plain ones, which shapes cannot tell apart."""
        left, right, direct = self.turns
        may_conjugate = left or len(self.left.shape) == 1
        return [
            spelled(
                self.left.marked(left, may_conjugate and conjugate),
                self.right.marked(right, right and conjugate),
                self.left.is_matlab,
                self.direct.marked(direct, direct and conjugate) if self.direct else None,
            )
            for conjugate in (True, False)
        ]


class Survey:
    """The arrays of a file that may be links, and the ways in which they fit together."""

    def __init__(
        self,
        archive: Archive,
        is_matlab: bool,
        usual: Mapping[str, Collection[str]],
        allows: Callable[[Sizes], bool],
    ) -> None:
        """`usual` has the usual names of "h", "e" and "direct", and `allows` tells which sizes load."""
        self.archive, self.usual, self._is_matlab, self._allows = archive, usual, is_matlab, allows
        arrays = {
            text: variable
            for text, variable in archive.contents.items()
            if variable.kind == NUMBERS and not SURFACE_NAME.search(folded(text))
        }
        # Beside complex links, a real array is a distance, a power or a result, unless it has a usual name.
        if sum(variable.is_complex for variable in arrays.values()) >= 2:
            named = {name for names in usual.values() for name in names}
            arrays = {text: v for text, v in arrays.items() if v.is_complex or folded(text) in named}
        likeliest = sorted(arrays, key=lambda t: (math.prod(arrays[t].shape) == 1, not is_link_name(t)))
        self._pieces = [piece for text in likeliest[:MAX_CANDIDATES] for piece in self.pieces(text)]

    def pieces(self, source: str) -> Iterator[Piece]:
        shape = self.archive.contents[source].shape
        long_axes = [axis for axis, length in enumerate(shape) if length > 1]
        stacks: list[int | None] = [None] if len(long_axes) <= 2 else []
        if len(long_axes) <= 3 and not re.search(r"[({]r[)}]", source):
            stacks += long_axes
        for stack in stacks:
            unusual = stack is not None and stack != long_axes[-1 if self._is_matlab else 0]
            as_vectors = stack is not None and len(shape) <= 2
            hides_a_stack = stack is None and len(shape) == 3
            with suppress(ValueError):  # it is empty or too large, or its cells differ
                piece = cut(self.archive, source, shape, stack, self._is_matlab)
                yield piece._replace(oddness=unusual + 2 * as_vectors + hides_a_stack)

    def fits(self) -> list[Fit]:
        by_entries = defaultdict(list)
        for piece in self._pieces:
            by_entries[math.prod(piece.shape)].append(piece)
        found = []
        for fit in self._products():
            count, _, antennas, users = fit.sizes
            found.append(fit)
            found += [
                fit._replace(direct=piece)
                for piece in by_entries[users * antennas]
                if piece.source not in (fit.left.source, fit.right.source)
                and piece.count == count
                and piece.turns(users, antennas)
                and is_link_name(piece.source)
            ]
        return sorted(found, key=self._unlikeliness)

    def _products(self) -> Iterator[Fit]:
        for left, right in permutations(self._pieces, 2):
            counts = {left.count, right.count}
            # A matrix is taken for vectors only if the other link has as many realisations.
            if left.source == right.source or (
                len(counts) > 1 and (1 not in counts or max(left.oddness, right.oddness) >= 2)
            ):
                continue
            for elements in sorted(set(left.shape) & set(right.shape) - {1}):
                antennas, users = (math.prod(piece.shape) // elements for piece in (right, left))
                if self._allows(sizes := Sizes(max(counts), elements, antennas, users)):
                    yield Fit(left, right, sizes)

    def _unlikeliness(self, fit: Fit) -> tuple[int, ...]:
        links = (fit.left, fit.right)
        roles = zip(links, ("h", "e"), strict=True)
        return (
            not fit.is_plausible,
            fit.direct is None,
            fit.left.oddness + fit.right.oddness + (fit.left.count != fit.right.count),
            -fit.sizes.elements,
            sum(fit.turns),
            -sum(folded(piece.source) in self.usual[role] for piece, role in roles),
            -sum(is_link_name(piece.source) for piece in links),
        )


def is_link_name(text: str) -> bool:
    return folded(text).startswith(("h", "g", "d")) or "direct" in folded(text)


def with_direct(pieces: Iterable[Piece], sizes: Sizes, formula: str) -> dict[str, Sizes]:
    """The formula, with each piece that fits as its direct link."""
    return {
        f"{piece.marked(turn, turn and conjugate)} + {formula}": sizes
        for piece in pieces
        if piece.count in (1, sizes.realisations)
        for turn, conjugate in product(piece.turns(sizes.users, sizes.antennas), (True, False))
    }


def formulas_of(fits: list[Fit]) -> dict[str, Sizes]:
    """Those with more elements than terminals, if there are any. A direct link may be a precoder."""
    likely = [fit for fit in fits if fit.is_plausible] or fits
    return {
        formula: fit.sizes
        for fit in likely[:MAX_OFFERS]
        for variant in (fit, fit._replace(direct=None))
        for formula in variant.formulas()
    }


def offered(formulas: Mapping[str, Sizes]) -> str:
    """Lines to add to a message."""
    if not formulas:
        return ""
    lines = [f"  {sizes}: {argument('formula', text)}" for text, sizes in formulas.items()]
    heading = "These fit the shapes. Only the code that wrote the file can say which is right, if any:"
    return "\n".join(["", heading, *lines[:MAX_OFFERS]])


def argument(name: str, value: str) -> str:
    return f"{name}={json.dumps(value, ensure_ascii=False)}"
