"""Which notebooks a command runs, with which parameters, and into which folder."""

import json
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import nbformat

from ..compendium.settings import SHIPPED, holds_committed_results, home, runs_folder
from ..compendium.tables import Row, digest, plain
from . import parameters

LONGEST_FOLDER_NAME = 60


@dataclass(frozen=True)
class Job:
    path: Path
    saved: bytes  # the file as it was read
    notebook: Any
    defaults: Row
    overrides: Row

    @property
    def name(self) -> str:
        return self.path.stem

    @property
    def values(self) -> Row:
        return self.defaults | self.overrides

    @property
    def record(self) -> Row:
        """Every parameter, and those that depart from the paper's by an override or by an edited cell."""
        paper = read_record(home(), self.name).get("parameters", {})
        edited = {
            name: value for name, value in plain(self.defaults).items() if paper.get(name, value) != value
        }
        return {
            "parameters": plain(self.values),
            "overrides": edited | plain(self.overrides),
        }


def record_path(out: Path, name: str) -> Path:
    return out / "data" / "parameters" / f"{name}.json"


def read_record(out: Path, name: str) -> Row:
    path = record_path(out, name)
    try:
        return dict(json.loads(path.read_text(encoding="utf-8"))) if path.exists() else {}
    except ValueError as error:
        raise ValueError(f"{path} is damaged: {error}") from error


def _select(only: Sequence[str]) -> list[Path]:
    paths = sorted((home() / "notebooks").glob("[0-9]*.ipynb"))
    if not paths:
        raise ValueError(f"there are no notebooks in {home() / 'notebooks'}")
    chosen = set()
    for wanted in only:
        stem = Path(wanted).stem.zfill(2)
        matches = {path for path in paths if stem in (path.stem, path.stem.partition("_")[0])}
        if not matches:
            raise ValueError(f"no notebook is {wanted!r}: choose from {', '.join(p.stem for p in paths)}")
        chosen |= matches
    return sorted(chosen) or paths


def _defaults(notebook: Any) -> Row:
    # papermill's inspect_notebook gives text, not values, and misses a line with a second "=".
    namespace: Row = {}
    for cell in notebook.cells:
        if "parameters" in cell.metadata.get("tags", []):
            exec(cell.source, namespace)
    defaults = {}
    for name, value in namespace.items():
        with suppress(TypeError):  # an imported module is no parameter
            plain(value)
            defaults[name] = value
    return defaults


def _job(path: Path, quick: bool, given: Row) -> Job:
    try:
        saved = path.read_bytes()
        notebook = nbformat.reads(saved.decode(), as_version=4)
        defaults = _defaults(notebook)
    except Exception as error:
        raise ValueError(f"{path.name}: cannot read its parameters cell by itself: {error!r}") from error
    # Running papermill on a notebook in place leaves this cell, which would override the parameters.
    notebook.cells = [c for c in notebook.cells if "injected-parameters" not in c.metadata.get("tags", [])]
    overrides = dict(notebook.metadata.get("bdris", {}).get("quick", {})) if quick else {}
    if unknown := overrides.keys() - defaults.keys():
        raise ValueError(f"{path.name}: its quick settings name no parameter: {', '.join(sorted(unknown))}")
    overrides |= {name: value for name, value in given.items() if name in defaults}
    return Job(path, saved, notebook, defaults, overrides)


def plan_jobs(only: Sequence[str], quick: bool, given: Row) -> list[Job]:
    jobs = [_job(path, quick, given) for path in _select(only)]
    known = {name for job in jobs for name in job.defaults}
    if unknown := given.keys() - known:
        raise ValueError(
            f"no selected notebook has a parameter {', '.join(sorted(unknown))}: "
            f"choose from {', '.join(sorted(known))}"
        )
    for job in jobs:
        try:
            parameters.check(job.values, job.name)
        except ValueError as error:
            raise ValueError(f"{job.name}: {error}") from error
    return jobs


def choose_folder(jobs: Sequence[Job], quick: bool, given: Row, out: Path | None) -> Path:
    """Only a run of a checkout with the paper's parameters may write over its committed results."""
    edited = [job.name for job in jobs if job.record["overrides"].keys() - job.overrides.keys()]
    labels = ["quick"] * quick + [f"{name}-{value}" for name, value in sorted(given.items())]
    label = "_".join(labels + ["edited"] * bool(edited))
    replaces_committed = not label and home() != SHIPPED
    if out is None:
        tidy = re.sub(r"[^\w.,-]", "", label)
        # Two formulas may differ only in signs that a folder's name leaves out.
        if len(tidy) > LONGEST_FOLDER_NAME or given.get("formula"):
            tidy = f"{tidy[:LONGEST_FOLDER_NAME]}-{digest(label)[:8]}"
        return home() if replaces_committed else runs_folder() / (tidy or "paper")
    out = out.expanduser().resolve()
    if holds_committed_results(out) and not (replaces_committed and out == home()):
        cause = f" (the parameters cell was edited in {', '.join(edited)})" if edited else ""
        raise ValueError(f"--out {out} would overwrite committed results{cause}: choose another folder")
    return out
