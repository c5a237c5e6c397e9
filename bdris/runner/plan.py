"""Which notebooks a command runs, with which parameters, and into which folder."""

import json
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import nbformat

from ..compendium.kinds import OURS
from ..compendium.settings import SHIPPED, holds_committed_results, home, runs_folder
from ..compendium.tables import Row, digest, plain
from . import parameters

LONGEST_FOLDER_NAME = 60
OF_VERSION_1 = range(1, 13)  # the numbers of its notebooks
ABOUT_THE_TAG = (
    'has no cell with the tag "parameters", so it has no parameters to set. In JupyterLab, select the cell '
    "that sets them, and add that tag in the Property Inspector (the gears at the top right)"
)


@dataclass(frozen=True)
class Job:
    """One notebook to run, with the values in its parameters cell and those that replace them."""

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
    def reads_files(self) -> bool:
        return self.defaults.keys() >= {"path", "h_name"}

    @property
    def edited(self) -> Row:
        """The values in the parameters cell that differ from those of the committed results."""
        committed = read_record(home(), self.name).get("parameters", {})
        defaults = plain(self.defaults).items()
        return {
            n: value for n, value in defaults if n not in self.overrides and committed.get(n, value) != value
        }

    @property
    def record(self) -> Row:
        """Every parameter, and those that depart from the paper's by an override or by an edited cell."""
        return {"parameters": plain(self.values), "overrides": self.edited | plain(self.overrides)}


def record_path(out: Path, name: str) -> Path:
    return out / "data" / "parameters" / f"{name}.json"


def read_record(out: Path, name: str) -> Row:
    path = record_path(out, name)
    try:
        return dict(json.loads(path.read_text(encoding="utf-8"))) if path.exists() else {}
    except ValueError as error:
        raise ValueError(f"{path} is damaged: {error}") from error


def _number(path: Path) -> int:
    return int(re.split(r"\D", path.name)[0])


def _select(only: Sequence[str]) -> list[Path]:
    paths = sorted((home() / "notebooks").glob("[0-9]*.ipynb"))
    if not paths:
        raise ValueError(f"there are no notebooks in {home() / 'notebooks'}")
    chosen = set()
    for wanted in only:
        if span := re.fullmatch(r"(\d+)(?:-(\d+))?", wanted):  # 07, or 01-09
            matches = {path for path in paths if int(span[1]) <= _number(path) <= int(span[2] or span[1])}
        else:
            matches = {
                path for path in paths if Path(wanted).stem in (path.stem, path.stem.partition("_")[0])
            }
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


def _read(path: Path) -> Job:
    try:
        saved = path.read_bytes()
        notebook = nbformat.reads(saved.decode(), as_version=4)
        defaults = _defaults(notebook)
    except Exception as error:
        raise ValueError(f"{path.name}: cannot read its parameters cell by itself: {error!r}") from error
    # Running papermill on a notebook in place leaves this cell, which would override the parameters.
    notebook.cells = [c for c in notebook.cells if "injected-parameters" not in c.metadata.get("tags", [])]
    return Job(path, saved, notebook, defaults, {})


def _with_overrides(job: Job, quick: bool, given: Row) -> Job:
    """The job with its quick settings and the `given` values. A quick N that does not fit them is dropped."""
    settings = dict(job.notebook.metadata.get("bdris", {}).get("quick", {})) if quick else {}
    for name in sorted(settings.keys() - job.defaults.keys()):  # a copy inherits them, and may not need them
        print(f"{job.name} has no parameter {name}, so that is ignored in its metadata at bdris.quick.")
        del settings[name]
    is_ours = job.name.partition("_")[2] in OURS.split()
    ruled = job.defaults if is_ours else parameters.general(job.defaults)
    try:
        parameters.check(ruled, settings | given)
    except ValueError:
        settings.pop("elements", None)
        parameters.check(ruled, settings | given)
        print(f"{job.name} keeps its full number of elements, which fits the other values.")
    return replace(job, overrides=settings | given)


def plan_jobs(only: Sequence[str], quick: bool, given: Row) -> list[Job]:
    """The notebooks that `--only`, `--quick` and the values of `-p` ask for, or a ValueError."""
    selected = [_read(path) for path in _select(only)]
    known = {name for job in selected for name in job.defaults}
    hints = [f"{job.name} {ABOUT_THE_TAG}." for job in selected if given and not job.defaults]
    if unknown := ", ".join(sorted(given.keys() - known)):
        choices = [f"Choose from {', '.join(sorted(known))}."] if known else []
        raise ValueError("\n".join([f"no selected notebook has a parameter {unknown}.", *hints, *choices]))

    jobs: list[Job] = []
    for job in sorted(selected, key=lambda job: _number(job.path) not in OF_VERSION_1):
        values = {name: value for name, value in given.items() if name in job.defaults}
        try:
            jobs.append(_with_overrides(job, quick, values))
        except ValueError as error:
            # A new notebook must not stop a command that ran before it was added.
            suit_others = values and values.keys() <= {name for other in jobs for name in other.overrides}
            if only or _number(job.path) in OF_VERSION_1 or not suit_others:
                raise ValueError(f"{job.name}: {error}") from error
            hints.append(f"Leaving out {job.name}: {error}.")
    for hint in hints:
        print(hint)
    return sorted(jobs, key=lambda job: job.path)


def choose_folder(jobs: Sequence[Job], quick: bool, given: Row, out: Path | None) -> Path:
    """Only a run of a checkout with the paper's parameters may write over its committed results."""
    edited = [job.name for job in jobs if job.edited]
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
