"""Moving a notebook's results into the output folder: by one run at a time, and all of them or none."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from pathlib import Path

import locket

from ..files.atomic import naming_a_full_disk, write_together, write_whole
from . import reports

LOCK = ".bdris.lock"
FINDINGS = ("claims", "benchmarks")


@contextmanager
def sole_use_of(out: Path) -> Iterator[None]:
    """The system frees the lock when its process ends, however it ends, so none is ever stale."""
    with ExitStack() as held:
        with naming_a_full_disk(out):
            out.mkdir(parents=True, exist_ok=True)
            try:
                held.enter_context(locket.lock_file(out / LOCK, timeout=0))
            except locket.LockError:
                raise OSError(f"another run is writing to {out}: wait for it, or choose --out") from None
        yield


def _publish(name: str, staged: Path, out: Path) -> None:
    results = {path.relative_to(staged) for path in staged.rglob("[!.]*") if path.is_file()}
    # The tables cover every notebook, so they are made beside copies of what the others found.
    others = [
        path
        for kind in (*FINDINGS, "parameters")
        for path in (out / "data" / kind).glob("[!.]*.*")
        if path.stem != name
    ]
    for path in (*others, *(out / "docs").glob("[!.]*.md")):
        write_whole(staged / path.relative_to(out), path.read_bytes())
    reports.write_tables(staged)
    results |= {path.relative_to(staged) for path in (staged / "docs").iterdir()}

    contents = {out / path: (staged / path).read_bytes() for path in sorted(results)}
    write_together({p: new for p, new in contents.items() if not (p.is_file() and p.read_bytes() == new)})
    for path in {out / "data" / kind / f"{name}.csv" for kind in FINDINGS} - contents.keys():
        path.unlink(missing_ok=True)


def publish(name: str, staged: Path, out: Path) -> None:
    """Put what the notebook `name` wrote to `staged` into `out`, with the tables that follow from it."""
    with ThreadPoolExecutor(1) as thread:  # Ctrl-C cannot stop another thread halfway
        thread.submit(_publish, name, staged, out).result()
