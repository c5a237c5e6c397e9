"""Running a plan's notebooks, each in a folder apart, and publishing them in order."""

import json
import os
import shutil
import time
import traceback
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from pathlib import Path

from joblib import cpu_count
from papermill import PapermillExecutionError

from ..atomic import read_records, write_whole
from ..compendium import relay
from ..compendium.settings import RESULT_FOLDERS, UNFINISHED
from . import terminal
from .browser import write_html
from .execution import Kernels, end, execute, normalised
from .plan import Job, record_path
from .publishing import publish

MOST_AT_ONCE = 4  # notebooks of a quick run
POLL_SECONDS = 0.1


class NotebookError(Exception):
    """A notebook failed. The message is ready for the terminal."""


def _execute(job: Job, work: Path, variables: dict[str, str], kernels: Kernels, retries: int = 2) -> float:
    """Leave the notebook's results in `work`/results, and return the seconds that it took."""
    started = time.perf_counter()
    staged, copy, log = work / "results", work / job.path.name, work / "kernel.log"
    # Of what an interrupted run left here, only the journals are used again.
    shutil.rmtree(staged, ignore_errors=True)
    staged.mkdir(parents=True)
    (work / "warnings").unlink(missing_ok=True)
    own = {"BDRIS_OUT": staged, "BDRIS_JOURNALS": work, relay.VARIABLE: work / "warnings"}
    environment = os.environ | variables | {name: str(path) for name, path in own.items()}
    try:
        notebook = execute(job, environment, copy, log, kernels)
    except PapermillExecutionError as error:
        details = "\n".join(error.traceback)
        task = [line for line in error.traceback[-2:] if line.startswith("in realisation ")]
        cause = f"{job.name} failed in cell [{error.exec_count}] with {error.ename}: {error.evalue}"
        message = terminal.failure("\n".join([cause, *task]), details, log)
        raise NotebookError(f"{message}\nThe notebook as far as it got: {copy}") from error
    except Exception as error:
        # A kernel's ports are picked before they are bound, so its start can fail by chance.
        if retries and str(error).startswith(("Kernel didn't respond", "Kernel died before")):
            return _execute(job, work, variables, kernels, retries - 1)
        cause = f"{job.name} failed: {type(error).__name__}: {error}"
        raise NotebookError(terminal.failure(cause, traceback.format_exc(), log)) from error
    write_whole(staged / "notebooks" / job.path.name, normalised(notebook))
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

    kernels: Kernels = {}
    unfinished = out / UNFINISHED
    with ThreadPoolExecutor(at_once) as threads:
        runs = [threads.submit(_execute, job, unfinished / job.name, variables, kernels) for job in jobs]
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
            threads.shutdown(wait=False, cancel_futures=True)
            while unended := [run for run in runs if not run.done()]:  # a kernel may be only starting
                for kernel in list(kernels.values()):
                    end(kernel)
                wait(unended, POLL_SECONDS)

    index = write_html(out, [job.name for job in jobs])
    _clean_up(out, jobs)
    print(f"Total: {time.perf_counter() - started:.1f} s. Browse the results at {index}")
