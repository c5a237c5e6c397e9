"""What the terminal is told of failures and warnings: little, once, and in any encoding."""

import io
import re
import sys
import textwrap
from collections.abc import Iterable
from pathlib import Path

MOST_LINES, MOST_CHARACTERS = 8, 800  # of a failure's cause


def escape_what_cannot_be_encoded() -> None:
    """A Windows terminal, for one, may have no Θ. Python does this for stderr already."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")


def failure(cause: str, log: Path) -> str:
    """The start of the `cause`, with the path of the `log`."""
    return "\n".join([*cause[:MOST_CHARACTERS].splitlines()[:MOST_LINES], f"The full log: {log}"])


class Warnings:
    """Shows each warning once in a run, and only the first of those that differ in their numbers."""

    def __init__(self) -> None:
        self._seen: set[str] = set()

    def show(self, messages: Iterable[str]) -> None:
        for message in messages:
            if (wording := re.sub(r"-?\b\d[\d.,]*(e[-+]?\d+)?", "#", message)) not in self._seen:
                self._seen.add(wording)
                print(textwrap.indent(f"Warning: {message}", "  "), file=sys.stderr, flush=True)
