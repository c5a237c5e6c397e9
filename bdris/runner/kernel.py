"""The IPython extension that keeps a notebook's kernel and its workers from outliving the runner."""

import os
import signal
import threading
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil

PID_FILE = "kernel.pid"  # in the notebook's working folder


def end(pid: int) -> None:
    """End a process and all that it has started."""
    with suppress(OSError, psutil.Error):
        if hasattr(os, "killpg"):  # its group holds even the workers of a kernel that has crashed
            os.killpg(pid, signal.SIGTERM)
            return
        for process in (*psutil.Process(pid).children(recursive=True), psutil.Process(pid)):
            with suppress(psutil.Error):
                process.terminate()


def load_ipython_extension(shell: Any) -> None:
    Path(os.environ["BDRIS_JOURNALS"], PID_FILE).write_text(str(os.getpid()))

    def end_with_runner() -> None:  # after `kill -9`, which papermill would not notice
        with suppress(psutil.NoSuchProcess):
            psutil.Process(int(os.environ["BDRIS_RUNNER"])).wait()
        end(os.getpid())

    def end_with_children(change: object) -> None:
        # A kernel that is shut down waits seconds for its children, but joblib's helpers wait for the kernel.
        if psutil.Process().children():
            end(os.getpid())

    threading.Thread(target=end_with_runner, daemon=True).start()
    shell.observe(end_with_children, "exit_now")
