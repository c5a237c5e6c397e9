"""The IPython extension that the runner loads into each kernel. It passes warnings back through a file."""

import atexit
import gc
import os
import warnings
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..atomic import append_record

VARIABLE = "BDRIS_WARNINGS"


def send(message: str) -> None:
    if path := os.environ.get(VARIABLE):
        with suppress(OSError):
            append_record(Path(path), message)


def load_ipython_extension(shell: object) -> None:
    if Path("matplotlibrc").exists():  # this one would win over the runner's MATPLOTLIBRC
        import matplotlib

        matplotlib.rcdefaults()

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
