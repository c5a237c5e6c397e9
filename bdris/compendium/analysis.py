"""From designs to rows, and from rows to the comparisons that several notebooks make."""

import time
from collections.abc import Callable, Iterable
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..model.architecture import Architecture
from ..model.channel import Channel, channel_gain
from ..model.design import Design
from ..model.families import cluster, group, single
from ..optimise.utility import BASELINES
from .findings import NOT_SHOWN
from .intervals import Interval, interval
from .stored import TOLERANCES as TOLERANCES
from .stored import UNCHECKED as UNCHECKED

# A dearer architecture must gain more than the searches' own scatter to count as better.
FRONT_MARGIN = 0.0005
SYMBOLS = {"stems": "Q", "elements": "N", "users": "K", "streams": "M", "direct_db": "D (dB)"}


def outcome(channel: Channel, design: Design, *, method: str | None = None) -> dict[str, Any]:
    """The columns that describe a design. The gain is left out where no stage aimed at it."""
    joint = design.method in ("joint", *BASELINES)
    return {
        "method": method or design.method,
        "gain": None if joint else channel_gain(channel, design.surface),
        "value": design.value,
        "iterations": design.iterations,
        "converged": design.converged,
    }


@cache
def _tick() -> float:
    """The step of the CPU clock. It is measured, since Windows reports 100 ns and moves by 15.6 ms."""
    readings = [time.process_time()]
    while len(readings) < 4:
        if (now := time.process_time()) != readings[-1]:
            readings.append(now)
    return float(np.diff(readings).min())


def stopwatch() -> Callable[[], float]:
    """A function that gives the CPU seconds since this call. Within a tick, the wall clock decides."""
    tick = _tick()
    cpu_start, wall_start = time.process_time(), time.perf_counter()

    def elapsed() -> float:
        wall, cpu = time.perf_counter() - wall_start, time.process_time() - cpu_start
        return min(max(wall, cpu - tick), cpu + tick)

    return elapsed


def timed(function: Callable[..., Any], *arguments: Any, **keywords: Any) -> tuple[Any, float]:
    """A call's result, and the CPU seconds that it took."""
    elapsed = stopwatch()
    result = function(*arguments, **keywords)
    return result, elapsed()


def catalogue(elements: int, group_grid: Iterable[int], stem_grid: Iterable[int]) -> dict[str, Architecture]:
    """By name: single, fully, and for each G that divides N, group-connected and every cluster that fits."""
    found, stem_grid = {single(elements), group(elements, 1)}, list(stem_grid)
    for groups in (g for g in group_grid if elements % g == 0):
        found.add(group(elements, groups))
        found.update(cluster(elements, groups, stems) for stems in stem_grid if stems < elements // groups)
    return {str(a): a for a in sorted(found, key=lambda a: (a.complexity, a.groups))}


def architecture_means(rows: pd.DataFrame, column: str) -> pd.DataFrame:
    """A line for each architecture, cheapest first: its mean, and whether it is on the Pareto front."""
    groups = rows.groupby(["architecture", "family", "complexity"])[column]
    means = pd.DataFrame([(*key, *interval(values)) for key, values in groups])
    means.columns = pd.Index(["architecture", "family", "complexity", "mean", "low", "high"])
    means = means.sort_values(["complexity", "mean"], ascending=[True, False]).set_index("architecture")
    means["front"] = means["mean"] > (1 + FRONT_MARGIN) * means["mean"].cummax().shift(fill_value=-1)
    return means


def cheapest(means: pd.DataFrame, share: float, reference: str = "fully") -> str:
    """The architecture with the fewest components that reaches a share of the reference's mean."""
    return str(means.index[means["mean"] >= share * means["mean"][reference] * (1 - 1e-6)][0])


def paired(rows: pd.DataFrame, column: str, by: str | list[str]) -> pd.DataFrame:
    """A line for each realisation and a column for each value of `by`, so that comparisons are paired."""
    return rows.pivot(index="realisation", columns=by, values=column)


def ratio(top: ArrayLike, bottom: ArrayLike, level: float = 0.95) -> Interval:
    """The ratio of the means of paired samples, with its interval by the delta method."""
    top, bottom = np.asarray(top, float), np.asarray(bottom, float)
    estimate = top.mean() / bottom.mean()
    return interval(estimate + (top - estimate * bottom) / bottom.mean(), level)


def percent(estimate: Interval, digits: int = 1) -> str:
    bounds = f" [{100 * estimate.low:.{digits}f}, {100 * estimate.high:.{digits}f}]"
    return f"{estimate.mean:.{digits}%}" + ("" if np.isnan(estimate.low) else bounds)


def shares(
    rows: pd.DataFrame, column: str, by: str, reference: object, at: str, level: float = 0.95
) -> pd.DataFrame:
    """Each series of `by` as a `ratio` to the `reference` series, with a line for each value of `at`."""
    lines = {}
    for value, chosen in rows.groupby(at):
        table = paired(chosen, column, by)
        others = [name for name in chosen[by].unique() if name != reference]
        pairs = {name: table[[name, reference]].dropna() for name in others}
        lines[value] = {name: ratio(p[name], p[reference], level) for name, p in pairs.items() if len(p)}
    return pd.DataFrame(lines).T.rename_axis(SYMBOLS.get(at, at))


def extreme(estimates: "pd.Series[Any]", pick: Callable[..., Any] = min) -> str:
    """The least of a column of `shares` and where it lies, such as "97.9% [97.2, 98.7] at Q=1"."""
    estimate, place = pick((estimate, place) for place, estimate in estimates.dropna().items())
    return f"{percent(estimate)} at {estimates.index.name}={place}"


def span(estimates: "pd.Series[Any]") -> str:
    """Both extremes of a column of `shares`."""
    least, greatest = extreme(estimates), extreme(estimates, max)
    return least if least == greatest else f"from {least} to {greatest}"


def cases(estimates: "pd.Series[Any]", test: Callable[[Interval], object]) -> dict[str, object]:
    """`test` of each entry of a column of `shares`, by name, as `Study.finding` takes them."""
    return {f"{estimates.index.name}={place}": test(entry) for place, entry in estimates.dropna().items()}


def above(estimate: Interval, level: float = 1.0) -> bool | str:
    """Whether an interval lies above a level or below it. If it holds the level, that is "not shown"."""
    margin = 1e-6 * abs(level)  # two equal designs differ by rounding, on which no verdict may rest
    if estimate.low > level + margin:
        return True
    return False if estimate.high < level - margin else NOT_SHOWN


def below(estimate: Interval, level: float = 1.0) -> bool | str:
    """The opposite of `above`."""
    found = above(estimate, level)
    return found if found == NOT_SHOWN else not found


def show(table: pd.DataFrame, digits: int = 2) -> None:
    """Print a table, with `digits` decimals for numbers and percentages for intervals."""

    def text(entry: Any) -> str:
        if isinstance(entry, Interval):
            return percent(entry)
        return "" if pd.isna(entry) else f"{entry:.{digits}f}" if isinstance(entry, float) else str(entry)

    print(table.map(text).to_string())


def verdict(holds: object, otherwise: str = "does not hold") -> str:
    return "holds" if holds else otherwise


def report_convergence(rows: pd.DataFrame) -> None:
    """Print how many runs stopped at their limit of steps, and how many tasks warned."""
    runs = rows.dropna(subset="converged")
    unfinished = runs[~runs["converged"].astype(bool)].groupby("method").size()
    detail = "".join(f", {method}: {count}" for method, count in unfinished.items())
    print(f"Runs that did not converge: {unfinished.sum()} of {len(runs)}{detail}")
    for message, count in rows["warnings"][rows["warnings"] != ""].value_counts().sort_index().items():
        print(f"Warning on {count} rows: {message}")
