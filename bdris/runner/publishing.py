"""Moving a notebook's results into the output folder: by one run at a time, and all of them or none."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import locket

from ..atomic import write_together
from ..compendium.settings import home
from . import reports
from .plan import read_record

LOCK = ".bdris.lock"
FINDINGS = ("claims", "benchmarks")


@contextmanager
def sole_use_of(out: Path) -> Iterator[None]:
    """The system frees the lock when its process ends, however it ends, so none is ever stale."""
    out.mkdir(parents=True, exist_ok=True)
    try:
        with locket.lock_file(out / LOCK, timeout=0):
            yield
    except locket.LockError:
        raise OSError(f"another run is writing to {out}: wait for it, or choose --out") from None


def _require_own_names(name: str, staged: Path, out: Path) -> None:
    """A copy of a notebook that keeps the name of a sweep or a figure would replace the original's."""
    files = set(read_record(staged, name).get("files", []))
    for other in (path.stem for path in home().glob("notebooks/[0-9]*.ipynb") if path.stem != name):
        if shared := sorted(files.intersection(read_record(out, other).get("files", []))):
            raise ValueError(f"{name} would replace {shared[0]} of {other}: give its results their own names")


def _publish(name: str, staged: Path, out: Path) -> None:
    _require_own_names(name, staged, out)
    results = [path for path in sorted(staged.rglob("[!.]*")) if path.is_file()]
    contents = {out / path.relative_to(staged): path.read_bytes() for path in results}
    contents |= reports.tables(out, staged, name)
    write_together({p: new for p, new in contents.items() if not (p.is_file() and p.read_bytes() == new)})
    for path in {out / "data" / kind / f"{name}.csv" for kind in FINDINGS} - contents.keys():
        path.unlink(missing_ok=True)


def publish(name: str, staged: Path, out: Path) -> None:
    """Put what the notebook `name` wrote to `staged` into `out`, with the tables that follow from it."""
    with ThreadPoolExecutor(1) as thread:  # Ctrl-C cannot stop another thread halfway
        thread.submit(_publish, name, staged, out).result()
