"""The `bdris-reproduce` command."""

import argparse
import logging
import re
import signal
import sys
import warnings
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path

from ..compendium.settings import workers_from_environment
from . import parameters, terminal
from .plan import Job, choose_folder, plan_jobs
from .publishing import sole_use_of
from .runs import NotebookError, run_all


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="bdris-reproduce",
        description="Run the notebooks, and regenerate the data, figures and tables of arXiv:2509.17804.",
        epilog="A run with other than the paper's parameters goes to a folder of its own under runs/.",
    )
    add = parser.add_argument
    add("--quick", action="store_true", help="use few realisations and small grids")
    add(
        "--only",
        nargs="+",
        action="extend",
        default=[],
        metavar="NN",
        help="run these notebooks, as in 07 08, or 01-09 for those of the paper",
    )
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


def _parse(parser: argparse.ArgumentParser, words: Sequence[str]) -> argparse.Namespace:
    # argparse takes -10,0,10 for an option, but not with a space before it.
    options = parser.parse_args([f" {word}" if re.match(r"-[\d.]", word) else word for word in words])
    options.only = [name for entry in options.only for name in entry.split(",")]
    if options.workers is not None and options.workers < 1:
        parser.error(f"--workers must be at least 1, not {options.workers}")
    for name, text in options.p:
        if re.search("[\ud800-\udfff]", text):  # bytes that the locale could not decode
            parser.exit(2, f"{parser.prog}: {name} is not text in this locale's encoding: set PYTHONUTF8=1\n")
    return options


def _with_users_of_its_file(job: Job, shown: terminal.Warnings) -> Job:
    """`-p users 4` may be meant for the other notebooks, so a file with another K must not stop them."""
    if not (job.reads_files and "users" in job.overrides):
        return job
    with warnings.catch_warnings(action="ignore"), suppress(ValueError, TypeError, OSError):
        unstated = replace(job, overrides=job.overrides | {"users": None})
        parameters.read_files(unstated.values)  # `_announce` reports any other fault
        try:
            parameters.read_files(job.values)
        except ValueError as error:
            shown.show([f"{job.name} takes K from its file, and not from -p users: {error}"])
            return unstated
    return job


def _announce(job: Job, shown: terminal.Warnings) -> None:
    """Say what departs from the committed results, and what was read from the user's files."""
    if job.edited:
        print(f"{job.name} differs from the committed results in {', '.join(job.edited)}.")
    if job.reads_files:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            try:
                print(f"{job.name}: {parameters.read_files(job.values)}", flush=True)
            except (ValueError, TypeError, OSError, ImportError) as error:
                raise ValueError(f"{job.name}: {error}") from error
            finally:
                shown.show(str(warning.message) for warning in caught)


def _stop_on_signals() -> None:
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    hangup = getattr(signal, "SIGHUP", None)  # Windows has none, and nohup ignores it
    if hangup and signal.getsignal(hangup) != signal.SIG_IGN:
        signal.signal(hangup, signal.default_int_handler)


def main(words: Sequence[str] | None = None) -> int:
    """Run the command with these `words`, or with those of the command line, and return its exit status."""
    terminal.escape_what_cannot_be_encoded()
    parser, shown = _parser(), terminal.Warnings()
    options = _parse(parser, sys.argv[1:] if words is None else words)
    with ExitStack() as held:
        try:
            given = {name: parameters.parse(name, text.removeprefix(" ")) for name, text in options.p}
            workers = options.workers or workers_from_environment()
            jobs = plan_jobs(options.only, options.quick, given)
            out = choose_folder(jobs, options.quick, given, options.out)
            if any("users" in job.overrides and not job.reads_files for job in jobs):
                jobs = [_with_users_of_its_file(job, shown) for job in jobs]
            for job in jobs:
                _announce(job, shown)
            held.enter_context(sole_use_of(out))
        except (ValueError, OSError) as error:
            parser.exit(2, f"{parser.prog}: {error}\n")

        print(f"Writing to {out}", flush=True)
        logging.getLogger("traitlets").setLevel(logging.CRITICAL)  # nbconvert warns of missing alt text
        _stop_on_signals()
        try:
            run_all(jobs, out, shown, quick=options.quick, workers=workers, scheduler=options.scheduler)
        except KeyboardInterrupt:
            print(
                "\nInterrupted. Earlier results are unchanged, and the same command resumes.", file=sys.stderr
            )
            return 130
        except (NotebookError, OSError, ValueError) as error:
            print(f"\n{error}", file=sys.stderr)
            return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
