"""The `bdris-reproduce` command."""

import argparse
import importlib.util
import json
import logging
import os
import re
import shutil
import signal
import sys
import tempfile
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

from papermill import PapermillExecutionError

from ..compendium.settings import UNFINISHED
from ..compendium.tables import Row, write_whole
from . import parameters, reports
from .execution import execute, normalised
from .plan import Job, choose_folder, plan_jobs, record_path


class NotebookError(Exception):
    pass


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="bdris-reproduce",
        description="Run the notebooks, and regenerate the data, figures and tables of arXiv:2509.17804.",
        epilog="A run with other than the paper's parameters goes to a folder of its own under runs/.",
    )
    add = parser.add_argument
    add("--quick", action="store_true", help="use few realisations and small grids")
    add("--only", nargs="+", action="extend", default=[], metavar="NN", help="run these notebooks, as in 07")
    add(
        "-p",
        nargs=2,
        action="append",
        default=[],
        metavar=("NAME", "VALUE"),
        help="set a parameter in every selected notebook that has it; a list is 1,3 or [1,3]",
    )
    add("--out", type=Path, metavar="DIR", help="write the results to this folder")
    add("--workers", type=int, metavar="N", help="local processes for a sweep (default: one for each core)")
    add("--scheduler", metavar="ADDRESS", help="run sweeps on the Dask cluster at this address")
    return parser


def _parse(parser: argparse.ArgumentParser, words: Sequence[str]) -> tuple[argparse.Namespace, Row]:
    # argparse takes -10,0,10 for an option, but not with a space before it.
    options = parser.parse_args([f" {word}" if re.match(r"-[\d.]", word) else word for word in words])
    options.only = [name for entry in options.only for name in entry.split(",")]
    if options.workers is not None and options.workers < 1:
        parser.error(f"--workers must be at least 1, not {options.workers}")
    if options.scheduler and not importlib.util.find_spec("distributed"):
        parser.error("--scheduler needs Dask: install bdris with its `cluster` extra")
    return options, {name: parameters.parse(name, text.removeprefix(" ")) for name, text in options.p}


def _publish(name: str, staged: Path, out: Path) -> None:
    for kind in ("claims", "benchmarks"):
        (out / "data" / kind / f"{name}.csv").unlink(missing_ok=True)
    for path in sorted(staged.rglob("*")):
        if path.is_file() and not path.name.startswith("."):
            write_whole(out / path.relative_to(staged), path.read_bytes())
    reports.write_tables(out)


def _run(job: Job, out: Path, options: argparse.Namespace) -> None:
    """Execute a notebook in a folder apart, and move its results into `out` only if it succeeds."""
    work = out / UNFINISHED / job.name
    work.mkdir(parents=True, exist_ok=True)
    copy, log = work / job.path.name, work / "kernel.log"
    with tempfile.TemporaryDirectory(prefix="bdris-") as folder:
        staged = Path(folder)
        environment = os.environ | {
            "BDRIS_OUT": folder,
            "BDRIS_RECOMPUTE": "1",
            "BDRIS_JOURNALS": str(work),
            "BDRIS_STARTED_IN": str(Path.cwd()),
        }
        if options.workers:
            environment["BDRIS_WORKERS"] = str(options.workers)
        if options.scheduler:
            environment["BDRIS_SCHEDULER"] = options.scheduler
        try:
            notebook = execute(job, environment, copy, log)
        except PapermillExecutionError as error:
            traceback = re.sub(r"\x1b\[[\d;]*m", "", "\n".join(error.traceback))
            raise NotebookError(
                f"{traceback}\n\n{job.name} failed in cell [{error.exec_count}] with {error.ename}: "
                f"{error.evalue}\nThe notebook as far as it got: {copy}"
            ) from error
        except Exception as error:
            raise NotebookError(f"{job.name} failed: {error!r}\nIts kernel's messages: {log}") from error

        if out / "notebooks" == job.path.parent and job.path.read_bytes() != job.saved:
            raise NotebookError(f"{job.name} was edited during the run, and is left as it is: run it again")
        write_whole(staged / "notebooks" / job.path.name, normalised(notebook))
        write_whole(record_path(staged, job.name), json.dumps(job.record, indent=1) + "\n")
        with ThreadPoolExecutor(1) as thread:  # Ctrl-C cannot stop another thread halfway
            thread.submit(_publish, job.name, staged, out).result()


def _run_all(jobs: Sequence[Job], out: Path, options: argparse.Namespace) -> None:
    started = time.perf_counter()
    for number, job in enumerate(jobs, 1):
        print(f"[{number}/{len(jobs)}] {job.name}", flush=True)
        job_started = time.perf_counter()
        _run(job, out, options)
        print(f"  {job.name} took {time.perf_counter() - job_started:.1f} s", flush=True)
    index = reports.write_html(out, [job.name for job in jobs])
    for job in jobs:
        shutil.rmtree(out / UNFINISHED / job.name)
    with suppress(OSError):  # it may hold the journals of notebooks that were not selected
        (out / UNFINISHED).rmdir()
    print(f"Total: {time.perf_counter() - started:.1f} s. Browse the results at {index}")


def main(words: Sequence[str] | None = None) -> int:
    parser = _parser()
    options, given = _parse(parser, sys.argv[1:] if words is None else words)
    try:
        jobs = plan_jobs(options.only, options.quick, given)
        out = choose_folder(jobs, options.quick, given, options.out)
        out.mkdir(parents=True, exist_ok=True)
    except (ValueError, OSError) as error:
        parser.exit(2, f"{parser.prog}: {error}\n")

    for job in jobs:
        if edited := job.record["overrides"].keys() - job.overrides.keys():
            print(f"{job.name} was edited: {', '.join(sorted(edited))} differs from the committed results")
    print(f"Writing to {out}", flush=True)
    # These warn of parameters that they fail to see, of a kernel that we stopped, and of missing alt text.
    for name in ("papermill", "traitlets"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # as under nohup
        signal.signal(signal.SIGHUP, signal.default_int_handler)
    try:
        _run_all(jobs, out, options)
    except KeyboardInterrupt:
        print("\nInterrupted. Earlier results are whole, and the same command resumes.", file=sys.stderr)
        return 130
    except (NotebookError, OSError) as error:
        print(f"\n{error}", file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
