"""Sweeps kept on disk, and the checks that a kept sweep must pass before it is used."""

import json
import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from statistics import fmean
from typing import Any

from ..atomic import write_together
from .tables import digest, text_rows

Tolerance = float | Mapping[str, float]
DEFAULT_TOLERANCE = 1e-6
# How far, relatively, stored rows may lie from those solved again on another processor.
# docs/methods.md gives the measurements behind these.
TOLERANCES = {"quasi-newton": 0.03, "best": 0.02, "joint": 0.02, "psla": 0.02, "pp-admm": 0.02}
PLAIN_TOLERANCE = 0.05  # for a notebook's own searches, whose method starts with "plain"
SEARCH_TOLERANCE = 0.01  # a tolerance this large marks a search, and applies to the mean of its rows
FEW_ROWS = 4  # for more rows than this, the tolerance on their mean shrinks as 1/√rows
ONE_ROW, OTHER_MAXIMUM = 5, 0.25  # one row of a search may change by so many tolerances, but never by more
UNCHECKED = ("iterations", "converged", "peak")
LAST_DIGIT = 1e-8  # two roundings to 9 digits can differ by this much


class StoredSweepError(RuntimeError):
    """A stored sweep is not what the code gives."""

    def __init__(self, path: Path, cause: str) -> None:
        super().__init__(
            f"the stored sweep {path} {cause}. To compute it afresh, delete that file if it is your own. "
            "If it is committed, run ./run_all.sh, or set BDRIS_RECOMPUTE=1 to leave it alone"
        )


def _measures_machine(column: str) -> bool:
    return column == "hardware" or column.endswith(("_seconds", "_megabytes"))


def _checksum(text: str) -> str:
    # A row with too many cells has them under the key None.
    return digest(
        [[cell for cell in row.items() if not _measures_machine(str(cell[0]))] for row in text_rows(text)]
    )


def _checksum_file(path: Path) -> Path:
    return path.parent / "checksums" / f"{path.stem}.json"


def store(path: Path, identity: str | None, text: str) -> None:
    """Write a sweep's CSV text, with a file that says which inputs it came from."""
    checksums = {"inputs": identity, "rows": _checksum(text)}
    write_together({path: text, _checksum_file(path): json.dumps(checksums, indent=1) + "\n"})


def _stored_checksums(path: Path) -> dict[str, Any]:
    if not (path.exists() and _checksum_file(path).exists()):
        return {}
    try:
        return dict(json.loads(_checksum_file(path).read_text(encoding="utf-8")))
    except (ValueError, TypeError) as error:
        raise StoredSweepError(path, f"has a damaged checksum file, {_checksum_file(path)}") from error


def find(paths: Iterable[Path], identity: str) -> Path | None:
    """The newest of the `paths` that hold a sweep with these inputs."""
    matching = [path for path in paths if _stored_checksums(path).get("inputs") == identity]
    return max(matching, key=lambda path: path.stat().st_mtime, default=None)


def load(path: Path) -> str:
    """The CSV text of a stored sweep, which must match its checksum."""
    text = path.read_text(encoding="utf-8", errors="replace")
    if _checksum(text) != _stored_checksums(path).get("rows"):
        raise StoredSweepError(path, "was edited: its rows do not match their checksum")
    return text


def _change(stored: str, fresh: str) -> float:
    """The relative change from one cell to the other. It is infinite for two different texts."""
    if stored == fresh:
        return 0.0
    with suppress(ValueError):
        old, new = float(stored), float(fresh)
        if math.isfinite(old - new):
            return (new - old) / (max(abs(old), abs(new)) or 1)
    return math.inf


def _allowed(tolerance: Tolerance, method: str) -> float:
    if not isinstance(tolerance, Mapping):
        return max(tolerance, LAST_DIGIT)
    otherwise = PLAIN_TOLERANCE if method.startswith("plain") else DEFAULT_TOLERANCE
    return max({**TOLERANCES, **tolerance}.get(method, otherwise), LAST_DIGIT)


def require_agreement(
    path: Path, stored_text: str, fresh_text: str, tolerance: Tolerance, unchecked: Collection[str]
) -> None:
    """Compare the realisations that were solved again with their stored rows.

    On another processor, rounding may send a search to another local maximum, which is as likely to be
    higher as lower. So for a search, the tolerance applies to the mean change over the rows of a method.
    Such chance changes cancel in a mean over many rows, while those of a worse search do not.
    """
    fresh_rows = text_rows(fresh_text)
    solved = {row["realisation"] for row in fresh_rows}
    stored_rows = [row for row in text_rows(stored_text) if row["realisation"] in solved]
    if len(stored_rows) != len(fresh_rows):
        raise StoredSweepError(path, f"has {len(stored_rows)} rows where the code gives {len(fresh_rows)}")
    cells = defaultdict(list)
    for stored, fresh in zip(stored_rows, fresh_rows, strict=True):
        for column in stored | fresh:
            # A warning may quote a number of the size of rounding errors.
            if column not in ("warnings", *UNCHECKED, *unchecked) and not _measures_machine(column):
                cells[stored.get("method", ""), column].append(
                    (stored.get(column, ""), fresh.get(column, ""))
                )
    for (method, column), pairs in cells.items():
        allowed, changes = _allowed(tolerance, method), [_change(*pair) for pair in pairs]
        for_one_row = for_mean = allowed
        if allowed >= SEARCH_TOLERANCE:
            for_one_row = max(allowed, min(ONE_ROW * allowed, OTHER_MAXIMUM))
            for_mean = allowed * min(1, math.sqrt(FEW_ROWS / len(changes)))
        if max(map(abs, changes)) > for_one_row or abs(fmean(changes)) > for_mean:
            old, new = max(pairs, key=lambda pair: abs(_change(*pair)))
            raise StoredSweepError(
                path,
                f"differs from what the code gives: in one row{method and f' (method {method})'}, {column} "
                f"is {old or 'empty'} but is now {new or 'empty'}. The mean relative change is "
                f"{fmean(changes):.2g}; the tolerance is {for_mean:.2g}, or {for_one_row:.2g} for one row",
            )
