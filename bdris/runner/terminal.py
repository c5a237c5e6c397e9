"""What the terminal is told of failures and warnings: little, once, and in any encoding."""

import io
import re
import sys
import textwrap
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from ..files.atomic import NO_ROOM

MOST_LINES, LONGEST_LINE = 8, 400


def escape_what_cannot_be_encoded() -> None:
    """A Windows terminal, for one, may have no Θ. Python does this for stderr already."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")


def _shortened(text: str) -> str:
    lines = [line for line in text.splitlines() if line.strip()]
    kept = [line[:LONGEST_LINE] + " ..." * (len(line) > LONGEST_LINE) for line in lines[:MOST_LINES]]
    return "\n".join(kept + ["..."] * (len(lines) > MOST_LINES))


def failure(cause: str, details: str, log: Path) -> str:
    """A few lines on the `cause`, with the path of the `log`, to which the `details` are added."""
    if any(f"[Errno {number}]" in cause for number in NO_ROOM):
        cause = (
            f"{cause}\nThe disk is full. Earlier results are unchanged. Make room, and run the same command."
        )
    with suppress(OSError):  # the disk may have no room for a log either
        log.parent.mkdir(parents=True, exist_ok=True)
        with log.open("a", encoding="utf-8", errors="backslashreplace") as file:
            file.write(re.sub(r"\x1b\[[\d;]*m", "", details) + "\n")
        return f"{_shortened(cause)}\nThe full log: {log}"
    return _shortened(cause)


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
