"""The IPython extension that the runner loads into each kernel. It passes warnings back through a file."""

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


def load_ipython_extension(shell: Any) -> None:
    import matplotlib  # here, since the workers import this module too

    shell.config.InlineBackend.rc = {}  # the user's IPython profile must not change the figures
    matplotlib.rcdefaults()  # nor may their matplotlibrc
    show = warnings.showwarning

    def send_and_show(message: Warning | str, *details: Any, **keywords: Any) -> None:
        send(str(message))
        show(message, *details, **keywords)

    warnings.showwarning = send_and_show
