"""Executing one notebook with papermill's command in this environment's kernel, and tidying it for git."""

import json
import os
import sys
from contextlib import suppress
from pathlib import Path
from subprocess import DEVNULL, Popen
from threading import Event
from typing import Any

import nbformat
import yaml
from nbconvert.preprocessors import CoalesceStreamsPreprocessor

from ..atomic import write_whole
from ..compendium import relay
from . import kernel
from .plan import Job

KERNELSPEC = {"display_name": "Python 3 (ipykernel)", "language": "python", "name": "python3"}
# A kernel of our own, because a user's "python3" may be another interpreter.
KERNEL = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}", "--colors=nocolor"]
KERNEL += [f"--ext={extension.__name__}" for extension in (kernel, relay)]
KERNEL += ["--IPKernelApp.capture_fd_output=False"]  # progress bars go to the terminal, not the notebook
# Plain names within the working folder, as papermill misreads a path with braces or one that is not UTF-8.
SOURCE, EXECUTED, LOG = "source.ipynb", "executed.ipynb", "papermill.log"
PAPERMILL = [sys.executable, "-m", "papermill", SOURCE, EXECUTED, "--kernel=bdris", "--language=python"]
PAPERMILL += ["--no-progress-bar", "--no-request-save-on-cell-execute", "--log-level=ERROR"]
STDERR = 2
POLL_SECONDS = 0.1


def execute(job: Job, work: Path, variables: dict[str, str], stop: Event) -> bool:
    """Whether papermill succeeds before `stop` is set. It leaves EXECUTED and LOG in `work`."""
    write_whole(work / SOURCE, nbformat.writes(job.notebook))
    write_whole(work / "kernels/bdris/kernel.json", json.dumps(KERNELSPEC | {"argv": KERNEL}))
    command = [*PAPERMILL, "--cwd", str(job.path.parent)]
    overrides = json.loads(json.dumps(job.overrides))  # nbformat's own dicts mean nothing to YAML
    command += ["--parameters_yaml", yaml.safe_dump(overrides, sort_keys=False)]
    settings = os.environ | variables | {"JUPYTER_DATA_DIR": str(work), "BDRIS_RUNNER": str(os.getpid())}
    with (work / LOG).open("w") as log:
        # In a session of its own, papermill does not see Ctrl-C, which it would call a fault of the notebook.
        papermill = Popen(
            command, stdin=DEVNULL, stdout=STDERR, stderr=log, cwd=work, env=settings, start_new_session=True
        )
    while papermill.poll() is None:
        if stop.wait(POLL_SECONDS):
            papermill.kill()  # a kernel that is only starting ends by itself when its parent has gone
    with suppress(FileNotFoundError, ValueError):
        kernel.end(int((work / kernel.PID_FILE).read_text()))
    return papermill.returncode == 0


def normalised(notebook: Any) -> str:
    """The notebook's JSON without what changes from run to run: times, versions, ids, split streams."""
    notebook.metadata.pop("papermill", None)
    notebook.metadata.kernelspec = KERNELSPEC
    notebook.metadata.language_info.pop("version", None)
    for cell in notebook.cells:
        for key in ("papermill", "execution"):
            cell.metadata.pop(key, None)
        if not cell.metadata.get("tags"):
            cell.metadata.pop("tags", None)
        elif "injected-parameters" in cell.metadata.tags:
            cell.id = "injected-parameters"
    CoalesceStreamsPreprocessor().preprocess(notebook, {})
    return f"{nbformat.writes(notebook)}\n"
