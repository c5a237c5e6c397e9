"""What a sweep says while it runs, in the runner's terminal, in a log, or in JupyterLab."""

import os
from collections.abc import Iterable
from typing import Any
from uuid import uuid4

from tqdm import tqdm

from .settings import runner_terminal

IN_WORDS = "{desc}: {n} of {total} tasks done, time left {remaining}"


class Stopped(KeyboardInterrupt):
    """The user stopped a sweep."""

    def _render_traceback_(self) -> list[str]:
        """IPython shows this in place of the traceback."""
        return [str(self)]


class Progress:
    """The messages of the sweep `name`. With no runner and no JupyterLab, as under nbval, there are none."""

    def __init__(self, name: str) -> None:
        self._name, self._terminal = name, runner_terminal()
        self._line, self._shown = uuid4().hex, False

    def bar(self, results: Iterable[Any], **counts: Any) -> Any:
        """The `results`, counted by a bar on a terminal, and in words anywhere else."""
        if self._terminal and self._terminal.isatty():
            return tqdm(results, f"  {self._name}", unit="task", leave=False, file=self._terminal, **counts)
        pace = {"mininterval": 30 if self._terminal else 0.5, "miniters": 1}
        return tqdm(results, self._name, leave=False, file=self, bar_format=IN_WORDS, **pace, **counts)

    def write(self, text: str) -> None:
        """Take tqdm's output, without the blanks and carriage returns with which it redraws a line."""
        if text.strip() and self._terminal:
            print(f"  {text.strip()}", file=self._terminal, flush=True)
        elif text.strip():
            self.tell(text.strip())

    def tell(self, message: str) -> None:
        """Replace the line under the cell. It is Markdown, which nbval is told to pass over."""
        if "JPY_SESSION_NAME" in os.environ and not self._terminal:
            from IPython.display import display

            display({"text/markdown": message}, raw=True, display_id=self._line, update=self._shown)
            self._shown = True
