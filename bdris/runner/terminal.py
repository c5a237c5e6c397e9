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
    """Shows each warning once in a run. Of those that differ only in their numbers, it shows the first."""

    def __init__(self) -> None:
        self._seen: set[str] = set()

    def show(self, messages: Iterable[str]) -> None:
        alike: dict[str, list[str]] = {}
        for message in dict.fromkeys(messages):
            if message not in self._seen:
                self._seen.add(message)
                alike.setdefault(re.sub(r"-?\b\d[\d.,]*(e[-+]?\d+)?", "#", message), []).append(message)
        for first, *rest in alike.values():
            more = f" (and {len(rest)} more with other numbers)" if rest else ""
            print(textwrap.indent(f"Warning: {first}{more}", "  "), file=sys.stderr, flush=True)
