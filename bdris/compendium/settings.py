"""Where things are, and the settings of a run.

Settings travel in the BDRIS_* environment variables, which docs/sweeps.md lists, so that a committed
notebook has no injected cell.
"""

import os
import sys
from pathlib import Path
from typing import TextIO

PACKAGE = Path(__file__).resolve().parents[1]
SHIPPED = PACKAGE / "shipped"  # exists only in a wheel
RESULT_FOLDERS = ("data", "docs", "figures", "notebooks")
UNFINISHED = ".unfinished"


def home() -> Path:
    """The folder that holds notebooks/ and data/."""
    if folder := os.environ.get("BDRIS_HOME"):
        return Path(folder).resolve()
    return SHIPPED if SHIPPED.is_dir() else PACKAGE.parent


def runs_folder() -> Path:
    return (Path.cwd() if home() == SHIPPED else home()) / "runs"


def holds_committed_results(out: Path) -> bool:
    """Whether results written to `out` would land among those of this compendium or of another checkout."""
    return (out / "bdris" / "compendium").is_dir() or any(
        (out / written).resolve().is_relative_to((home() / committed).resolve())
        for written in RESULT_FOLDERS
        for committed in RESULT_FOLDERS
    )


def runner_terminal() -> TextIO | None:
    """In a kernel that the runner started, a stream that goes to its terminal and not into the notebook."""
    return sys.__stdout__ if os.environ.get("BDRIS_JOURNALS") else None


def workers_from_environment() -> int | None:
    workers = os.environ.get("BDRIS_WORKERS")
    if workers and not (workers.isdecimal() and int(workers)):
        raise ValueError(f"BDRIS_WORKERS must be a whole number, at least 1, not {workers!r}")
    return int(workers) if workers else None


def output_folder() -> Path:
    out = Path(os.environ.get("BDRIS_OUT") or runs_folder() / "interactive").expanduser().resolve()
    if holds_committed_results(out):
        raise ValueError(f"BDRIS_OUT={out} would overwrite committed results: choose another folder")
    return out
