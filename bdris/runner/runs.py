"""Running a plan's notebooks, each in a folder apart, and publishing them in order."""

import json
import os
import re
import shutil
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from pathlib import Path
from threading import Event

import nbformat
from joblib import cpu_count

from ..atomic import read_records, write_whole
from ..compendium import relay
from ..compendium.settings import RESULT_FOLDERS, UNFINISHED
from . import terminal
from .browser import write_html
from .execution import EXECUTED, LOG, POLL_SECONDS, execute, normalised
from .kernel import PID_FILE
from .plan import Job, record_path
from .publishing import publish

MOST_AT_ONCE = 4  # notebooks of a quick run


class NotebookError(Exception):
    """A notebook failed. The message is ready for the terminal."""


def _failure(job: Job, work: Path) -> str:
    """Why papermill failed: the error in a cell, or else the last words of its log."""
    log = (work / LOG).read_text(encoding="utf-8", errors="replace")
    write_whole(work / LOG, log or "papermill gave no reason")  # if the disk is full, this says so
    for cell in nbformat.read(work / EXECUTED, 4).cells if (work / EXECUTED).exists() else []:
        for error in (output for output in cell.get("outputs", []) if output.output_type == "error"):
            task = [line for line in error.traceback[-2:] if line.startswith("in realisation ")]
            cause = f"{job.name} failed in cell [{cell.execution_count}] with {error.ename}: {error.evalue}"
            message = terminal.failure("\n".join([cause, *task]), work / LOG)
            return f"{message}\nThe notebook as far as it got: {work / EXECUTED}"
    last_line = log.strip().rpartition("\n")[2].removeprefix("nbclient.exceptions.")
    return terminal.failure(f"{job.name} failed: {last_line}", work / LOG)


def _execute(job: Job, work: Path, variables: dict[str, str], stop: Event, retries: int = 2) -> float:
    """Leave the notebook's results in `work`/results, and return the seconds that it took."""
    started, staged = time.perf_counter(), work / "results"
    # Of what an interrupted run left here, only the journals are used again.
    shutil.rmtree(staged, ignore_errors=True)
    staged.mkdir(parents=True)
    for name in ("warnings", EXECUTED, PID_FILE):
        (work / name).unlink(missing_ok=True)
    own = {"BDRIS_OUT": staged, "BDRIS_JOURNALS": work, relay.VARIABLE: work / "warnings"}
    if not execute(job, work, variables | {name: str(path) for name, path in own.items()}, stop):
        message = _failure(job, work)
        # A kernel's ports are picked before they are bound, so its start can fail by chance.
        if retries and re.search("RuntimeError: Kernel (didn't respond|died before)", message):
            return _execute(job, work, variables, stop, retries - 1)
        raise NotebookError(message)
    write_whole(staged / "notebooks" / job.path.name, normalised(nbformat.read(work / EXECUTED, 4)))
    files = sorted(path.relative_to(staged).as_posix() for path in staged.rglob("[!.]*") if path.is_file())
    write_whole(record_path(staged, job.name), json.dumps(job.record | {"files": files}, indent=1) + "\n")
    return time.perf_counter() - started


def _clean_up(out: Path, jobs: Sequence[Job]) -> None:
    """Remove the working files of this run, and those of an earlier one that was killed."""
    for job in jobs:
        shutil.rmtree(out / UNFINISHED / job.name, ignore_errors=True)
    for folder in (*RESULT_FOLDERS, "html"):
        for draft in (out / folder).rglob(".bdris-*.tmp"):
            draft.unlink()
    with suppress(OSError):  # it may hold the journals of notebooks that were not selected
        (out / UNFINISHED).rmdir()


def run_all(
    jobs: Sequence[Job],
    out: Path,
    warnings: terminal.Warnings,
    *,
    quick: bool,
    workers: int | None,
    scheduler: str | None,
) -> None:
    """Run the notebooks, move the results of each into `out` when it has succeeded, and write the HTML."""
    started, cores = time.perf_counter(), workers or cpu_count()
    variables = {
        "BDRIS_RECOMPUTE": "1",
        "BDRIS_STARTED_IN": str(Path.cwd()),
        "BDRIS_WORKERS": str(cores),
        "BDRIS_SCHEDULER": scheduler or os.environ.get("BDRIS_SCHEDULER", ""),
        "VECLIB_MAXIMUM_THREADS": "1",  # threadpoolctl cannot reach macOS's Accelerate
    }
    # A quick notebook spends most of its time starting and drawing, on one core. So share out the cores.
    if (at_once := min(cores, len(jobs), MOST_AT_ONCE) if quick else 1) > 1:
        each = str(cores // at_once)
        variables |= {"BDRIS_WORKERS": each, "OPENBLAS_NUM_THREADS": each, "TQDM_DISABLE": "1"}

    unfinished, stop = out / UNFINISHED, Event()
    with ThreadPoolExecutor(at_once) as threads:
        runs = [threads.submit(_execute, job, unfinished / job.name, variables, stop) for job in jobs]
        try:
            for number, (job, run) in enumerate(zip(jobs, runs, strict=True), 1):
                print(f"[{number}/{len(jobs)}] {job.name}", flush=True)
                while not run.done():  # on Windows, Ctrl-C does not end a wait
                    wait([run], POLL_SECONDS)
                warnings.show(read_records(unfinished / job.name / "warnings"))
                seconds = run.result()
                if out / "notebooks" == job.path.parent and job.path.read_bytes() != job.saved:
                    raise NotebookError(
                        f"{job.name} was edited during the run, and is left as it is: run it again"
                    )
                publish(job.name, unfinished / job.name / "results", out)
                print(f"  {job.name} took {seconds:.1f} s", flush=True)
        finally:
            stop.set()
            threads.shutdown(cancel_futures=True)

    index = write_html(out, [job.name for job in jobs])
    _clean_up(out, jobs)
    print(f"Total: {time.perf_counter() - started:.1f} s. Browse the results at {index}")
