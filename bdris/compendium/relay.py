"""The IPython extension that the runner loads into each kernel. It passes warnings back through a file."""

import atexit
import gc
import json
import os
import warnings
from contextlib import suppress
from pathlib import Path
from typing import Any

VARIABLE = "BDRIS_WARNINGS"


def send(message: str) -> None:
    if path := os.environ.get(VARIABLE):
        with suppress(OSError), Path(path).open("a", encoding="utf-8") as file:
            file.write(json.dumps(message) + "\n")


def received(path: Path) -> list[str]:
    messages = []
    for line in path.read_bytes().splitlines() if path.exists() else []:
        with suppress(ValueError):  # a full disk can tear a line
            messages.append(json.loads(line))
    return messages


def load_ipython_extension(shell: object) -> None:
    show = warnings.showwarning

    def send_and_show(message: Warning | str, *details: Any, **keywords: Any) -> None:
        send(str(message))
        show(message, *details, **keywords)

    warnings.showwarning = send_and_show

    # Python's full searches for garbage go through every imported library. They would take a second of a
    # kernel's short life, most of it at its end.
    young, middle, _ = gc.get_threshold()
    gc.set_threshold(young, middle, 1000)
    atexit.register(gc.freeze)
