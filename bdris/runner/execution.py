"""Executing one notebook in this environment's kernel, and tidying it for git."""

import asyncio
import os
import secrets
import shutil
import signal
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import Any

import nbformat
import papermill
import psutil
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbconvert.preprocessors import CoalesceStreamsPreprocessor

from ..compendium import relay
from .plan import Job

KERNELSPEC = {"display_name": "Python 3 (ipykernel)", "language": "python", "name": "python3"}
STDERR = 2

Kernels = dict[str, psutil.Process]  # those that are running, by the name of their notebook


def end(kernel: psutil.Process) -> None:
    """End a kernel and its workers."""
    with suppress(ProcessLookupError, PermissionError, psutil.Error):
        if hasattr(os, "killpg"):  # its group holds even the workers of a kernel that has crashed
            os.killpg(kernel.pid, signal.SIGTERM)
            return
        for process in (*kernel.children(recursive=True), kernel):
            with suppress(psutil.Error):
                process.terminate()


def execute(job: Job, environment: dict[str, str], copy: Path, log: Path, kernels: Kernels) -> Any:
    """The executed notebook. Even after a failure, `copy` has its cells and `log` its kernel's stderr.

    The kernel is among the `kernels` while it runs, so that another thread can end it. Do not call this in
    the main thread, where nbclient would take over Ctrl-C and report it as a fault of the notebook.
    """
    # papermill writes this file at the very end. It fails on a path that is not UTF-8, as `copy` may be.
    draft = Path(tempfile.gettempdir(), f"bdris-{secrets.token_hex(8)}.ipynb")

    class OwnKernel(AsyncKernelManager):
        async def start_kernel(self, **options: Any) -> None:  # type: ignore[override]
            # With no folders to search, no other "python3" can win over this interpreter.
            self.kernel_spec_manager = KernelSpecManager(kernel_dirs=[])
            options["extra_arguments"] = [
                *options["extra_arguments"],
                "--IPKernelApp.capture_fd_output=False",  # progress bars go to the terminal, not the notebook
                f"--IPKernelApp.extra_extensions={relay.__name__}",
            ]
            with log.open("w") as errors:
                await super().start_kernel(
                    **options, env=environment, cwd=job.path.parent, stdout=STDERR, stderr=errors
                )
            kernels[job.name] = psutil.Process(self.provisioner.pid)  # type: ignore[union-attr]

        async def shutdown_kernel(self, **options: Any) -> None:  # type: ignore[override]
            # A kernel waits seconds for its children, but joblib's clean-up helpers wait for the kernel.
            with suppress(psutil.Error):
                if job.name in kernels and kernels[job.name].children():
                    end(kernels[job.name])
            await super().shutdown_kernel(**options)

    try:
        return papermill.execute_notebook(
            job.notebook,
            str(draft).replace("{", "{{").replace("}", "}}"),  # papermill formats paths
            parameters=job.overrides,
            kernel_name="python3",
            language="python",
            kernel_manager_class=OwnKernel,
            progress_bar=False,
            request_save_on_cell_execute=False,
        )
    finally:
        if job.name in kernels:
            end(kernels.pop(job.name))
        with suppress(RuntimeError):  # nbclient leaves this thread's loop open, which would warn later
            asyncio.get_event_loop().close()
            asyncio.set_event_loop(None)
        with suppress(FileNotFoundError):
            shutil.move(draft, copy)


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
