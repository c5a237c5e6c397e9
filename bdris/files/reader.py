"""The channels that a formula makes of a file's variables: their sizes first, and then their values."""

import math
from typing import NamedTuple

import numpy as np

from ..checks import MAX_ENTRIES, MAX_TERMINALS, Array, finite_array
from ..model.channel import Channel
from .archive import Archive, checked_shape, values_of
from .formula import SURFACE_NAME, Field, Formula, Operand, Step
from .indexing import Indexer
from .variable import CELL, GROUP, NUMBERS, STRUCT, STRUCT_ARRAY, Variable, dimensions

MAX_REALISATIONS = 250_000
HOW_TO_ENTER = {STRUCT: ".field", GROUP: "['name']", CELL: "{r}", STRUCT_ARRAY: "(r).field"}


class Sizes(NamedTuple):
    realisations: int
    elements: int
    antennas: int
    users: int

    def __str__(self) -> str:
        return "{} realisation(s) of N={}, L={}, K={}".format(*self)


class Factor:
    """A link in a file: `count` matrices, all of one `shape`, which is known before any is read."""

    def __init__(self, archive: Archive, link: Operand, is_matlab: bool, may_name_file: bool = False) -> None:
        self.text, self._name, self._is_matlab = link.text, link.name, is_matlab
        self._root, self._steps = _root(archive, link, may_name_file)
        try:
            self._measure()
        except ValueError as error:
            raise ValueError(f"in {self.text}, {error}") from error.__cause__

    def _find(self, realisation: int) -> tuple[Indexer, Variable, list[Step]]:
        indexer = Indexer(realisation, self._is_matlab)
        variable, steps = indexer.descend(self._name, self._root, self._steps)
        if variable.kind in HOW_TO_ENTER:
            raise ValueError(f"a member of the {variable} must be chosen, with {HOW_TO_ENTER[variable.kind]}")
        return indexer, variable, steps

    def _measure(self) -> None:
        indexer, variable, steps = self._find(0)
        in_members = max(indexer.counts, default=1)
        self.shape = self._shape(indexer, variable, steps)
        self.count = max(indexer.counts, default=1)
        entries = math.prod(variable.shape)
        for realisation in range(1, in_members):
            other_indexer, other, steps = self._find(realisation)
            entries += math.prod(other.shape)
            if (other.shape, other.kind) != (variable.shape, NUMBERS):
                shape = self._shape(other_indexer, other, steps)
                indexer.counts |= other_indexer.counts
                if shape != self.shape:
                    raise ValueError(
                        f"realisation 1 is {dimensions(self.shape)} but realisation {realisation + 1} is "
                        f"{dimensions(shape)}: choose one, with a number in place of r"
                    )
        if len(indexer.counts - {1}) > 1:
            raise ValueError("r indexes axes of different lengths")
        if entries > MAX_ENTRIES:
            raise ValueError(f"{self._name} is past the limit of {MAX_ENTRIES:,} entries")

    def _shape(self, indexer: Indexer, variable: Variable, steps: list[Step]) -> tuple[int, ...]:
        declared = checked_shape(self._name, variable)
        # One byte, seen at every index, takes the same steps as the data will.
        stand_in = np.broadcast_to(np.int8(0), declared)
        shape = declared if 0 in declared else indexer.matrix(stand_in, steps).shape
        if 0 in shape:
            raise ValueError(f"realisation {indexer.realisation + 1} is empty")
        return shape

    def matrices(self, count: int) -> list[Array]:
        """One for each of the first realisations, in which a fixed link is repeated."""
        held, matrices = None, []
        for realisation in range(min(self.count, count)):
            indexer, variable, steps = self._find(realisation)
            if variable is not held:
                held, values = variable, values_of(self._name, variable).reshape(variable.shape)
            matrix = indexer.matrix(values, steps)
            if not np.isfinite(matrix).all():
                finite_array(f"{self.text} of realisation {realisation + 1}", matrix)  # names the entry
            matrices.append(matrix)
        return matrices * count if self.count == 1 else matrices


def _root(archive: Archive, link: Operand, may_name_file: bool) -> tuple[Variable, tuple[Step, ...]]:
    """In `data['H']` and `S.H`, a first name that no variable has is the owner's name for the loaded file."""
    match link.steps:
        case [Field(name, quoted), *_] if link.name not in archive.variables and (quoted or may_name_file):
            first = name if name in archive.variables else name.strip("/").partition("/")[0]
            return Variable(GROUP, members={first: archive.find(first)}.copy), link.steps
    return archive.find(link.name), link.steps


class Product:
    """A formula whose links are in the file and fit together."""

    def __init__(self, archive: Archive, formula: Formula) -> None:
        links = [formula.to_users, formula.from_station, *filter(None, [formula.direct])]
        # Otherwise a misspelt `A.H` would pass for the variable H.
        may_name_file = not any(link.name in archive.variables for link in links)
        self._factors = [Factor(archive, link, formula.is_matlab, may_name_file) for link in links]
        left, right, *direct = self._factors
        # A bare vector is a row on the left of Θ and a column on its right, as with NumPy's @.
        users, elements = (1, 1, *left.shape)[-2:]
        rows, antennas = (*right.shape, 1, 1)[:2]
        if rows != elements:
            raise ValueError(
                f"the shapes do not match: {left.text} is {users}×{elements} and must be K×N, "
                f"while {right.text} is {rows}×{antennas} and must be N×L"
            )
        for factor in direct:
            is_vector = len(factor.shape) < 2 and 1 in (users, antennas)
            if factor.shape != (users, antennas) and not (
                is_vector and math.prod(factor.shape) == users * antennas
            ):
                raise ValueError(
                    f"the direct link {factor.text} is {dimensions(factor.shape)}, "
                    f"but the product is {users}×{antennas}"
                )
        counts = {factor.count for factor in self._factors}
        if len(counts - {1}) > 1:
            each = ", ".join(f"{factor.text} has {factor.count}" for factor in self._factors)
            raise ValueError(f"the numbers of realisations do not match: {each}")
        if direct and max(counts) * users * antennas > MAX_ENTRIES:
            raise ValueError(f"the direct links are past the limit of {MAX_ENTRIES:,} entries in all")
        _require_surface(archive, formula.surface, elements)
        self.formula, self.sizes = formula, Sizes(max(counts), elements, antennas, users)
        _require_size(self.sizes)

    def channels(self, most: int | None = None) -> list[Channel]:
        """The first `most` channels, or all of them."""
        count, elements, antennas, users = self.sizes
        # One link after another: taking turns would inflate a compressed struct anew each time.
        links = [factor.matrices(min(count, most or count)) for factor in self._factors]
        return [
            Channel(
                left.reshape(users, elements).conj().T,
                right.reshape(elements, antennas),
                direct=direct[0].reshape(users, antennas) if direct else None,
            )
            for left, right, *direct in zip(*links, strict=True)
        ]


def _require_size(sizes: Sizes) -> None:
    count, elements, antennas, users = sizes
    entries = count * elements * (antennas + users)
    if count > MAX_REALISATIONS or max(antennas, users) > MAX_TERMINALS or entries > MAX_ENTRIES:
        raise ValueError(
            f"{sizes} is past the limits of {MAX_REALISATIONS:,} realisations, {MAX_TERMINALS} antennas, "
            f"{MAX_TERMINALS} users and {MAX_ENTRIES:,} entries in all"
        )


def _require_surface(archive: Archive, middle: Operand, elements: int) -> None:
    """Θ may have any name, but a stored variable that cannot be N×N is something else."""
    stored = archive.variables.get(middle.name)
    if stored is None or stored.kind != NUMBERS or SURFACE_NAME.search(middle.name):
        return
    if stored.shape.count(elements) < 2 and elements > 1:
        raise ValueError(f"the middle factor must be Θ, which is N×N, but {middle.name} is {stored}")
