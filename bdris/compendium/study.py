"""What a notebook calls to sweep, and to keep its figures, claims and benchmarks."""

import io
import os
import re
from collections.abc import Collection, Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from ..atomic import write_together
from ..checks import whole_number
from . import stored
from .findings import Findings
from .identity import file_hash, identify
from .kinds import require_types
from .models import ChannelModel, model_from
from .progress import Progress, Stopped
from .settings import UNFINISHED, home, output_folder, workers_from_environment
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


def _plain_values(namespace: Mapping[str, Any]) -> Row:
    """The plain values under lower-case names, which leaves out constants and IPython's In and Out."""
    values = {}
    for name, value in namespace.items():
        if name.islower() and not name.startswith("_"):
            with suppress(TypeError):
                values[name] = plain(value)
    return values


def _parameters_in(namespace: Mapping[str, Any], earlier: Collection[str]) -> Row:
    """When the cell is run again, the variables of later cells must not become parameters."""
    known = set(earlier or namespace)
    for cell in namespace.get("In", []):  # the cells that IPython has run
        assigned = set(re.findall(r"(?m)^(\w+) *=", cell))
        if len(assigned & known) > len(known) / 2:  # the parameters cell, which may have gained one
            known |= assigned
    return {name: value for name, value in _plain_values(namespace).items() if name in known}


class Study(Findings):
    """A notebook's results: its sweeps, figures, verdicts and benchmarks.

    Once a parameter differs from the value that it had when the Study was made, the Study refuses to sweep,
    save or judge. After it is made again, a figure or a verdict waits for the sweeps above it.

    Parameters
    ----------
    name : str
        The notebook's name, as in `Study("07_stems", globals())`.
    namespace : mapping, optional
        Usually `globals()`. Its numbers, texts, lists and dicts are the parameters.
    **parameters
        More parameters, or values to use in place of those in `namespace`.

    Attributes
    ----------
    parameters : dict
        All but the grids. Each is a fixed column of every sweep, and `realisations` is the default number
        of realisations.
    """

    def __init__(self, name: str, namespace: Mapping[str, Any] | None = None, /, **parameters: Any) -> None:
        self._out, self._workers = output_folder(), workers_from_environment()
        self._input_hashes: dict[str, str] = {}
        super().__init__(_file_name(name), self._out / "data")
        self._namespace = namespace = namespace or {}
        studies = (one for one in namespace.values() if isinstance(one, Study))
        earlier = next((one for one in studies if one.name == name), None)
        self._found: Row = _parameters_in(namespace, earlier._found if earlier else ())
        # The cell and the parameters of each sweep's last run, and the sweeps that came before each cell.
        self._swept: dict[str, tuple[str, str]] = earlier._swept if earlier else {}
        self._sweeps_above: dict[str, list[str]] = earlier._sweeps_above if earlier else {}
        self.parameters = {key: value for key, value in self._found.items() if "grid" not in key.split("_")}
        self.parameters |= plain(parameters)
        require_types(name, self._found | self.parameters)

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
        """Solve a function over a grid and over channel realisations, and store the rows.

        Outside the runner, a stored sweep with the same inputs is read instead. Its first and last
        realisations are then solved again, and must agree with the stored rows.

        Parameters
        ----------
        name : str
            The rows go to data/<name>.csv in the output folder.
        solve : callable
            `solve(realisation, **point)` returns a list of dicts, one for each row.
        grid : dict of str to list, optional
            The values of each keyword of `solve`. Every combination is a point.
        realisations : int, optional
            How many. The default is the study's parameter of that name.
        tolerance : float, or dict of str to float
            The relative difference that is allowed between a stored row and one solved again. A dict gives
            it for each value of the column `method`, and adds to `stored.TOLERANCES`.
        unchecked : collection of str
            Columns that are not compared, besides `stored.UNCHECKED` and the times and memory sizes.
        serial : bool
            Whether to run one task at a time on this machine, as measurements of time need.
        recheck_last : bool
            If False, only the first realisation is solved again, which suits an expensive sweep.

        Returns
        -------
        pandas.DataFrame
            The parameters, the grid point, `realisation`, the columns from `solve`, and `warnings`.

        Raises
        ------
        StoredSweepError
            If the stored rows were edited, or the code now gives other results.
        RuntimeError
            If a parameter was changed after the study was made.
        """
        self._require_same_parameters()
        given = self.parameters.get("realisations") if realisations is None else realisations
        sources = [key for key, value in self.parameters.items() if "realisations" in key and value == given]
        count = whole_number(" or ".join(sources) or "realisations", given)
        points = grid_points(grid)
        identity = identify(name, self.parameters, list(self._input_hashes.values()), solve, points, count)
        target, progress = self._out / "data" / _file_name(f"{name}.csv"), Progress(name)

        def solve_to_csv(indices: list[int], **options: Any) -> str:
            workers, scheduler = (1, None) if serial else (self._workers, os.environ.get("BDRIS_SCHEDULER"))
            rows = solve_all(solve, points, indices, workers=workers, scheduler=scheduler, **options)
            # A fixed value must not fill the gaps of a column that only some rows have.
            own = {column for row in rows for column in row}
            fixed = {key: value for key, value in self.parameters.items() if key not in own}
            return to_csv([fixed | row for row in rows])

        recompute = os.environ.get("BDRIS_RECOMPUTE", "") not in ("", "0")
        places = [] if recompute else [home() / "data" / target.name, target]
        if identity and (path := stored.find(places, identity)):
            text = stored.load(path)
            fresh = solve_to_csv(sorted({0, count - 1 if recheck_last else 0}))
            stored.require_agreement(path, text, fresh, tolerance, unchecked)
            progress.tell(f"Read the stored rows in `{path}`, and checked some of them by solving again.")
        else:
            runner_journals = os.environ.get("BDRIS_JOURNALS")  # the runner removes them when its run is done
            folder = Path(runner_journals or self._out / UNFINISHED)
            journal = journal_path(folder, identity) if identity else None
            try:
                text = solve_to_csv(list(range(count)), journal=journal, bar=progress.bar)
            except KeyboardInterrupt:
                kept = " The finished tasks are kept: run this cell again to go on." if journal else ""
                raise Stopped(f"The sweep {name} was stopped.{kept}") from None
            stored.store(target, identity, text)
            progress.tell(f"Computed new rows, and wrote them to `{target}`.")
            if journal and not runner_journals:
                journal.unlink(missing_ok=True)
        self._swept[name] = self._cell(), repr(self._found)
        return to_frame(text)

    def _cell(self) -> str:
        """The text of the cell that IPython is running. A script is one cell."""
        return str(self._namespace.get("In", [""])[-1])

    def _require_same_parameters(self) -> None:
        now = _plain_values({key: value for key, value in self._namespace.items() if key in self._found})
        if changed := [key for key, value in self._found.items() if repr(now.get(key, ...)) != repr(value)]:
            raise RuntimeError(
                f"{', '.join(changed)} changed after the Study was made: run the cells above again, from the "
                "one that makes it. If a later cell uses that name for something else, rename it there"
            )

    def _require_current(self) -> None:
        """Results are labelled with the parameters, so the rows behind them must come from the same ones."""
        self._require_same_parameters()
        others = [name for name, (cell, _) in self._swept.items() if cell != self._cell()]
        above = self._sweeps_above.setdefault(self._cell(), others)
        if stale := [name for name in above if self._swept[name][1] != repr(self._found)]:
            raise RuntimeError(
                f"the rows of {', '.join(stale)} come from other parameters: run those sweeps again, or "
                "restart the kernel and run all cells"
            )

    def _record(self, kind: str, key: str, row: Row) -> None:
        self._require_current()
        super()._record(kind, key, row)

    def save(self, figure: "Figure", name: str) -> None:
        """Write a figure as PNG and PDF, show it once, and close it. It names the study's `model`, if any.

        Parameters
        ----------
        figure : matplotlib.figure.Figure
            One with constrained layout, as from `plots`, keeps its size, unless something would be cut off.
            Any other is cropped to its contents.
        name : str
            The files are figures/<name>.png and figures/<name>.pdf in the output folder.
        """
        # Imported here because every worker imports this module, and none of them draws.
        import matplotlib.pyplot as plt
        from IPython.display import display
        from PIL import Image

        self._require_current()
        path = self._out / "figures" / _file_name(name)
        pdf, png, on_screen = io.BytesIO(), io.BytesIO(), io.BytesIO()
        if model := self.parameters.get("model"):
            figure.text(0, 1, f"Run with the channel model {model}", size=7, va="bottom", parse_math=False)
        figure.draw_without_rendering()
        box, layout = figure.get_tightbbox(), figure.get_layout_engine()
        fits = all(figure.bbox_inches.padded(0.02).contains(*corner) for corner in box.corners())
        keep_size = fits and figure.get_constrained_layout()
        save = partial(
            figure.savefig, bbox_inches=figure.bbox_inches.frozen() if keep_size else box.padded(0.1)
        )
        figure.set_layout_engine("none")  # or it would be laid out again for each file
        # Without a date or a version in them, the files of a second run are the same.
        with plt.rc_context({"pdf.fonttype": 42}):  # journals refuse Type 3 fonts
            save(pdf, format="pdf", metadata=dict.fromkeys(("Creator", "Producer", "CreationDate")))
        save(png, format="png", dpi=PRINT_DPI, metadata={"Software": None})
        figure.set_layout_engine(layout or "none")  # None would mean "as rcParams say"
        write_together({Path(f"{path}.pdf"): pdf.getvalue(), Path(f"{path}.png"): png.getvalue()})
        Image.open(png).reduce(PRINT_DPI // SCREEN_DPI).save(on_screen, "png")
        display({"image/png": on_screen.getvalue(), "text/plain": f"<Figure {name}>"}, raw=True)
        plt.close(figure)

    def output(self, name: str) -> Path:
        """The place for a file that the notebook writes by itself.

        Parameters
        ----------
        name : str
            The file's name, with no folder.

        Returns
        -------
        pathlib.Path
            data/<name> in the output folder.
        """
        self._require_current()
        folder = self._out / "data"
        folder.mkdir(parents=True, exist_ok=True)
        return folder / _file_name(name)

    def channel_model(self, model: Any) -> ChannelModel:
        """The channel model that a notebook's parameter `model` describes.

        Parameters
        ----------
        model : dict, str or pathlib.Path
            Keywords of `Channel.rician`, where the fading is Rayleigh without `k_factor`. Or a Python file
            that defines `draw_channel(elements, antennas, users, rng)`, which is found as by `input`.

        Returns
        -------
        ChannelModel
            Its `draw(elements, antennas, users, seed, realisation)` returns a Channel.
        """
        chosen = model_from(model, self.input)
        if chosen.path and chosen.path.name in str(self.parameters.get("model")):
            self.parameters["model"] = chosen.label
        return chosen

    def input(self, path: str | Path) -> Path:
        """Find a file that the notebook reads, and count its contents among the inputs of later sweeps.

        Parameters
        ----------
        path : str or pathlib.Path
            A relative path is tried from where the command was started, from the notebook's folder, and
            from the compendium's folder, in that order.

        Returns
        -------
        pathlib.Path
            The absolute path of the file.
        """
        # Jupyter moves a kernel to its notebook's folder, but leaves the shell's PWD as it was.
        started_in = os.environ.get("BDRIS_STARTED_IN") or os.environ.get("PWD") or "."
        found = find_input(path, Path(started_in), Path.cwd())
        self._input_hashes[str(path)] = file_hash(found)
        return found


def find_input(path: str | Path, *folders: Path) -> Path:
    """The file at `path` in the first of the `folders` that has it, or else in the compendium."""
    places = dict.fromkeys((folder / Path(path).expanduser()).resolve() for folder in (*folders, home()))
    for place in places:
        if place.is_file():
            return place
    raise FileNotFoundError(f"there is no file {str(path)!r}: looked for {', '.join(map(str, places))}")
