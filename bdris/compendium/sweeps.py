"""One function solved over a grid and over channel realisations."""

import itertools
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

import pandas as pd
from tqdm import tqdm

from ..atomic import append_record, read_records
from ..checks import whole_number
from . import relay
from .identity import file_hash, identify, own_modules, require_same_modules
from .settings import PACKAGE
from .tables import Row, digest, plain, to_csv, to_frame
from .workers import SEPARATOR, USUAL_WARNING, Solve, Task, on_cluster, on_cores

Grid = Mapping[str, Iterable[Any]]


def grid_points(grid: Grid | None) -> list[Row]:
    axes = {}
    for name, values in (grid or {}).items():
        if isinstance(values, str) or not isinstance(values, Iterable):
            raise TypeError(f"the grid's {name} must be a list of values, not {values!r}")
        axes[name] = list(values)
        if not axes[name]:
            raise ValueError(f"the grid's {name} is empty")
    return [dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values())]


def _package_hash() -> str:
    return digest([file_hash(path) for path in sorted(PACKAGE.rglob("[!.]*.py"))])


_PACKAGE_AS_IMPORTED = _package_hash()


def journal_path(folder: Path, identity: str) -> Path:
    """The journal of an unfinished sweep, which belongs to one version of the package."""
    # After an edit, this process still runs the code that it imported, but new workers run the new code.
    return folder / f"{digest(identity, _PACKAGE_AS_IMPORTED, _package_hash())[:20]}.jsonl"


def solve_all(
    solve: Solve,
    points: Sequence[Row],
    realisations: Sequence[int],
    *,
    workers: int | None,
    scheduler: str | None,
    journal: Path | None = None,
    bar: Callable[..., Any] | None = None,
) -> list[Row]:
    """The rows of every task in the grid's order. Tasks found in `journal` are not solved again."""
    plain(list(points))  # a value that no table can hold is refused before the work
    pairs = itertools.product(points, realisations)
    modules = own_modules(solve, points)
    require_same_modules(modules)
    tasks = [Task(number, realisation, point, modules) for number, (point, realisation) in enumerate(pairs)]
    records = read_records(journal) if journal else []
    finished: dict[int, list[Row]] = {record[0]: record[1] for record in records if isinstance(record, list)}
    if remaining := [task for task in tasks if task.number not in finished]:
        if journal:
            journal.parent.mkdir(parents=True, exist_ok=True)
        results = (
            on_cluster(solve, remaining, scheduler) if scheduler else on_cores(solve, remaining, workers)
        )
        with closing(results):
            for number, rows in bar(results, total=len(tasks), initial=len(finished)) if bar else results:
                finished[number] = rows
                if journal:
                    append_record(journal, [number, rows])
    rows = [
        plain(task.point) | {"realisation": task.realisation} | row
        for task in tasks
        for row in finished[task.number]
    ]
    if not rows:
        raise ValueError("solve returned no rows at any point of the grid")
    messages = dict.fromkeys(message for row in rows for message in row["warnings"].split(SEPARATOR))
    for unusual in (message for message in messages if message and USUAL_WARNING not in message):
        relay.send(unusual)
    return rows


def sweep(
    solve: Solve,
    grid: Grid | None = None,
    *,
    realisations: int,
    workers: int | None = None,
    scheduler: str | None = None,
    journals: str | Path | None = None,
    progress: bool = False,
) -> pd.DataFrame:
    """Solve a function at every point of a grid, for every channel realisation.

    Each task runs with one BLAS thread, so that the rows do not depend on where it runs.

    Parameters
    ----------
    solve : callable
        `solve(realisation, **point)` returns a list of dicts, one for each row.
    grid : dict of str to list, optional
        The values of each keyword of `solve`. Every combination is a point.
    realisations : int
        How many. They are numbered from 0.
    workers : int, optional
        The number of local processes. The default is one for each core.
    scheduler : str, optional
        The address of a Dask scheduler, whose workers then run the tasks.
    journals : str or pathlib.Path, optional
        A folder in which to record finished tasks, so that an interrupted sweep can resume.
    progress : bool
        Whether to show a progress bar.

    Returns
    -------
    pandas.DataFrame
        The grid point, `realisation`, the columns from `solve` to 9 digits, and `warnings`.
    """
    count = whole_number("realisations", realisations)
    if workers is not None:
        whole_number("workers", workers)
    points = grid_points(grid)
    journal = None
    if journals and (identity := identify(solve, points, count)):
        journal = journal_path(Path(journals), identity)
    bar = tqdm if progress else None
    rows = solve_all(
        solve, points, range(count), workers=workers, scheduler=scheduler, journal=journal, bar=bar
    )
    if journal:
        journal.unlink(missing_ok=True)
    return to_frame(to_csv(rows))
