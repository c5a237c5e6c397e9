"""What a notebook calls to sweep, and to keep its figures, claims and benchmarks."""

import io
import os
import sys
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
from tqdm import tqdm

from ..checks import whole_number
from ..files.atomic import write_together
from . import stored
from .findings import Findings
from .identity import file_hash, identify
from .settings import UNFINISHED, Settings, home
from .sweeps import Grid, grid_points, journal_path, solve_all
from .tables import Row, plain, to_csv, to_frame
from .workers import Solve

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PRINT_DPI = 200
SCREEN_DPI = 100


def _file_name(name: str) -> str:
    if name in ("", "..") or Path(name).name != name:
        raise ValueError(f"{name!r} must be a plain file name, with no folder")
    return name


def _render(figure: "Figure", **options: Any) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, **options)
    return buffer.getvalue()


def _parameters_in(namespace: Mapping[str, Any], study: str) -> Row:
    """The plain values under lower-case names, which leaves out constants and IPython's In and Out."""
    # When the cell is run again, the variables of later cells must not become parameters.
    earlier = [one.parameters for one in namespace.values() if isinstance(one, Study) and one.name == study]
    parameters = {}
    for name, value in namespace.items():
        if name.islower() and not name.startswith("_") and "grid" not in name.split("_"):
            with suppress(TypeError):
                parameters[name] = plain(value)
    return {name: value for name, value in parameters.items() if not earlier or name in earlier[0]}


class Study(Findings):
    """A notebook's results, as in `Study("07_stems", globals())`.

    The parameters are the plain values in `namespace`, grids apart, and any that are given by keyword.
    Each stands as a fixed column in every sweep, and `realisations` is the default count.
    """

    def __init__(self, name: str, namespace: Mapping[str, Any] | None = None, /, **parameters: Any) -> None:
        self.parameters: Row = _parameters_in(namespace or {}, name) | plain(parameters)
        self._settings = Settings.from_environment()
        self._input_hashes: dict[str, str] = {}
        super().__init__(_file_name(name), self._settings.out / "data")

    def sweep(
        self,
        name: str,
        solve: Solve,
        grid: Grid | None = None,
        *,
        realisations: int | None = None,
        tolerance: stored.Tolerance = stored.TOLERANCES,
        unchecked: Collection[str] = (),
        serial: bool = False,
        recheck_last: bool = True,
    ) -> pd.DataFrame:
        """The rows of `solve(realisation, **point)` over the grid and the realisations, as data/<name>.csv.

        Outside the runner, a stored sweep with the same inputs is read instead. Its first and last
        realisations are then solved again, and must agree within the relative `tolerance` (one number, or
        one for each `method`, on top of `stored.TOLERANCES`). That leaves out measurements of the machine,
        `stored.UNCHECKED` and the `unchecked` columns.
        A costly sweep may leave out the last, with `recheck_last=False`.
        `serial` runs one task at a time on this machine, for timing.
        """
        settings = self._settings
        count = whole_number(
            "realisations", self.parameters.get("realisations") if realisations is None else realisations
        )
        points = grid_points(grid)
        identity = identify(name, self.parameters, list(self._input_hashes.values()), solve, points, count)
        target = self.output(f"{name}.csv")

        def solve_to_csv(indices: list[int], **options: Any) -> str:
            workers, scheduler = (1, None) if serial else (settings.workers, settings.scheduler)
            rows = solve_all(solve, points, indices, workers=workers, scheduler=scheduler, **options)
            # A fixed value must not fill the gaps of a column that only some rows have.
            own = {column for row in rows for column in row}
            fixed = {key: value for key, value in self.parameters.items() if key not in own}
            return to_csv([fixed | row for row in rows])

        places = [] if settings.recompute else [home() / "data" / target.name, target]
        if identity and (path := stored.find(places, identity)):
            text = stored.load(path)
            fresh = solve_to_csv(sorted({0, count - 1 if recheck_last else 0}))
            stored.require_agreement(path, text, fresh, tolerance, unchecked)
            return to_frame(text)

        journals = settings.runner_journals or settings.out / UNFINISHED
        journal = journal_path(journals, identity) if identity else None
        text = solve_to_csv(list(range(count)), journal=journal, bar=self._bar(name))
        stored.store(target, identity, text)
        if journal and not settings.runner_journals:
            journal.unlink(missing_ok=True)
        return to_frame(text)

    def _bar(self, name: str) -> Callable[..., Any] | None:
        bar = partial(tqdm, desc=f"  {name}", unit="task", leave=False)
        if self._settings.runner_journals and (terminal := sys.__stdout__):
            # The runner joins the kernel's real stdout to its terminal, past the notebook.
            return partial(bar, file=terminal, mininterval=0.2 if terminal.isatty() else 30)
        in_jupyterlab = "JPY_SESSION_NAME" in os.environ
        return bar if in_jupyterlab else None

    def save(self, figure: "Figure", name: str) -> None:
        """Write figures/<name>.png and .pdf, show the figure once, and close it."""
        # Imported here because every worker imports this module, and none of them draws.
        import matplotlib.pyplot as plt
        from IPython.display import display

        folder = self._settings.out / "figures"
        # bbox_inches="tight" would draw the figure once more for each of the three copies.
        figure.draw_without_rendering()
        render = partial(_render, figure, bbox_inches=figure.get_tightbbox().padded(0.1))
        png = partial(render, format="png", metadata={"Software": None})
        pdf = render(format="pdf", metadata=dict.fromkeys(("Creator", "Producer", "CreationDate")))
        write_together({folder / f"{_file_name(name)}.pdf": pdf, folder / f"{name}.png": png(dpi=PRINT_DPI)})
        display({"image/png": png(dpi=SCREEN_DPI), "text/plain": f"<Figure {name}>"}, raw=True)
        plt.close(figure)

    def output(self, name: str) -> Path:
        """A place in the output folder's data/ for a file called `name`."""
        folder = self._settings.out / "data"
        folder.mkdir(parents=True, exist_ok=True)
        return folder / _file_name(name)

    def input(self, path: str | Path) -> Path:
        """Find a file from where the command was started, from the notebook, or in the compendium."""
        found = find_input(path, self._settings.started_in, Path.cwd())
        self._input_hashes[str(path)] = file_hash(found)
        return found


def find_input(path: str | Path, *folders: Path) -> Path:
    places = dict.fromkeys((folder / Path(path).expanduser()).resolve() for folder in (*folders, home()))
    for place in places:
        if place.is_file():
            return place
    raise FileNotFoundError(f"there is no file {str(path)!r}: looked for {', '.join(map(str, places))}")
