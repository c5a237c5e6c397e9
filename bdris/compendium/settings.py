"""Where things are, and the settings of a run.

Settings travel in environment variables, so that a committed notebook has no injected cell.
"""

import os
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Self, TextIO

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


@dataclass(frozen=True)
class Settings:
    """The values of the BDRIS_* variables, which docs/running.md lists."""

    out: Path
    recompute: bool
    workers: int | None
    scheduler: str | None
    started_in: Path
    runner_journals: Path | None  # set only by the runner, which removes them when the whole run is done

    @classmethod
    def from_environment(cls) -> Self:
        get = os.environ.get
        out = Path(get("BDRIS_OUT") or runs_folder() / "interactive").expanduser().resolve()
        if holds_committed_results(out):
            raise ValueError(f"BDRIS_OUT={out} would overwrite committed results: choose another folder")
        journals = get("BDRIS_JOURNALS")
        return cls(
            out=out,
            recompute=get("BDRIS_RECOMPUTE", "") not in ("", "0"),
            workers=workers_from_environment(),
            scheduler=get("BDRIS_SCHEDULER") or None,
            # Jupyter moves a kernel to its notebook's folder, but leaves the shell's PWD as it was.
            started_in=Path(get("BDRIS_STARTED_IN") or get("PWD") or "."),
            runner_journals=Path(journals) if journals else None,
        )
