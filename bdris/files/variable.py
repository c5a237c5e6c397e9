"""What a file says of a variable before its data is read."""

from collections.abc import Callable
from typing import NamedTuple

from ..checks import Array

NUMBERS = "numbers"
TEXT = "text"


class Variable(NamedTuple):
    """`kind` is NUMBERS, TEXT, or the file's own word for anything else, such as "struct"."""

    shape: tuple[int, ...]
    kind: str
    read: Callable[[], Array]

    def __str__(self) -> str:
        return ("×".join(map(str, self.shape)) or "scalar") if self.kind == NUMBERS else self.kind
