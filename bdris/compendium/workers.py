"""Running tasks on local cores or on a Dask cluster."""

import io
import os
import sys
import threading
import time
import warnings
from collections.abc import Callable, Generator, Mapping, Sequence
from contextlib import redirect_stderr, redirect_stdout
from functools import lru_cache, partial
from typing import Any, NamedTuple

from joblib import Parallel, delayed, parallel_config
from threadpoolctl import ThreadpoolController

from .identity import require_same_modules
from .settings import runner_terminal
from .tables import Row, plain

Solve = Callable[..., Sequence[Row]]
Result = tuple[int, list[Row]]

SEPARATOR = " | "  # between a task's warnings
USUAL_WARNING = "six digits"  # marks that of huge susceptances, which most large sweeps meet somewhere
CLUSTER_PATIENCE_SECONDS = 30
POLL_SECONDS = 0.1
# Warning filters, BLAS limits and CPU time belong to a process, and a Dask worker may have many threads.
_ONE_TASK_AT_A_TIME = threading.RLock()


class Task(NamedTuple):
    """One call of `solve`. Its `number` is its place in the sweep."""

    number: int
    realisation: int
    point: Row
    modules: dict[str, str]  # the version of each of the user's modules that it must run


@lru_cache(maxsize=1)
def _thread_pools(imported_modules: int) -> ThreadpoolController:
    """Finding the BLAS libraries takes longer than a small task, so look again only after an import."""
    return ThreadpoolController()


def _run(solve: Solve, task: Task) -> Result:
    with (
        _ONE_TASK_AT_A_TIME,
        _thread_pools(len(sys.modules)).limit(limits=1),
        warnings.catch_warnings(record=True) as caught,
        redirect_stdout(io.StringIO()),
        redirect_stderr(io.StringIO()),
    ):
        warnings.simplefilter("always")
        try:
            rows = solve(task.realisation, **task.point)
            if not isinstance(rows, list | tuple) or not all(isinstance(row, Mapping) for row in rows):
                raise TypeError("solve must return a list of dicts, one for each row")
            messages = SEPARATOR.join(dict.fromkeys(str(warning.message) for warning in caught))
            return task.number, [plain(row) | {"warnings": messages} for row in rows]
        except Exception as error:
            error.add_note(f"in realisation {task.realisation} at grid point {task.point}")
            raise
        finally:
            require_same_modules(task.modules)  # only now, since `solve` may import one


def _end_with_parent() -> None:
    """After `kill -9`, nothing else would tell a worker that its sweep is over."""

    def watch(parent: int) -> None:
        while os.getppid() == parent:
            time.sleep(1)
        os._exit(1)

    threading.Thread(target=watch, args=[os.getppid()], daemon=True).start()


def on_cores(solve: Solve, tasks: Sequence[Task], workers: int | None) -> Generator[Result]:
    with parallel_config("loky", inner_max_num_threads=1, initializer=_end_with_parent):
        parallel = Parallel(workers or -1, return_as="generator_unordered", max_nbytes=None)
    yield from parallel(delayed(_run)(solve, task) for task in tasks)


def on_cluster(solve: Solve, tasks: Sequence[Task], scheduler: str) -> Generator[Result]:
    # Not through joblib's Dask back end, which scatters large arguments: those die with their worker.
    try:
        from distributed import Client, as_completed
    except ImportError as error:
        raise ImportError("a scheduler needs Dask: install bdris with its `cluster` extra") from error

    with Client(scheduler, timeout=CLUSTER_PATIENCE_SECONDS, set_as_default=False) as client:
        known = _checked_workers(client, scheduler)
        futures = client.map(partial(_run, solve), tasks, key="solve", pure=False)
        finished = as_completed(futures, loop=client.loop, with_results=True)
        while not finished.is_empty():
            if finished.has_ready():
                future, result = next(finished)
                if future.cancelled():
                    raise RuntimeError(f"the cluster at {scheduler} was restarted: run the sweep again")
                future.release()  # or Dask would compute it again if its worker died
                yield result
            else:
                known = _checked_workers(client, scheduler, known)
                time.sleep(POLL_SECONDS)


def _checked_workers(client: Any, scheduler: str, known: set[str] | None = None) -> set[str]:
    """The workers' addresses. Another version of Python is refused, as a pickled function crashes it."""
    if (workers := set(client.nthreads())) == known:
        return workers
    if not workers:
        message = f"The scheduler at {scheduler} has no workers. Waiting for one to join."
        print(message, file=runner_terminal() or sys.stderr, flush=True)
    versions = client.get_versions()
    for address, machine in {scheduler: versions["scheduler"], **versions["workers"]}.items():
        ours, theirs = (
            ".".join(one["host"]["python"].split(".")[:2]) for one in (versions["client"], machine)
        )
        if theirs != ours:
            raise RuntimeError(f"{address} runs Python {theirs}, but this sweep needs {ours} there too")
    return workers
