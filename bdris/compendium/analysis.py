"""From designs to rows, and from rows to the comparisons that several notebooks make."""

import os
import re
import time
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..checks import one_of, warn
from ..model.architecture import Architecture
from ..model.channel import Channel, channel_gain
from ..model.design import Design
from ..model.families import cluster, group, single
from ..optimise.utility import BASELINES
from .findings import NOT_SHOWN
from .intervals import Interval, Ratio, interval
from .pairing import beside, filled, require_samples
from .stored import TOLERANCES as TOLERANCES
from .stored import UNCHECKED as UNCHECKED
from .workers import SEPARATOR, USUAL_WARNING

Table: TypeAlias = "pd.DataFrame | pd.Series[Any]"
# A more expensive architecture must gain more than the searches' own scatter to count as better.
FRONT_MARGIN = 0.0005
# The members of a family that go by another name, such as the stems with Q = 0 and Q = 1.
ALSO_IN = {"stem": ["single", "tree"], "forest": ["single", "tree"], "group": ["single", "fully"]}
SYMBOLS = {"stems": "Q", "elements": "N", "users": "K", "streams": "M", "direct_db": "D (dB)"}


def outcome(channel: Channel, design: Design, *, method: str | None = None) -> dict[str, Any]:
    """The columns that describe a design in a sweep.

    Parameters
    ----------
    channel : Channel
    design : Design
    method : str, optional
        The name for the tables and the legend. By default it is the design's own.

    Returns
    -------
    dict
        "method", "gain", "value", "iterations" and "converged". The sum channel gain is None for a
        joint design, which does not aim at it. The value is in the unit of the design's utility.
    """
    joint = design.method in ("joint", *BASELINES)
    return {
        "method": method or design.method,
        "gain": None if joint else channel_gain(channel, design.surface),
        "value": design.value,
        "iterations": design.iterations,
        "converged": design.converged,
    }


def stopwatch() -> Callable[[], float]:
    """Start to measure CPU time. On Windows, whose CPU clock moves by 15.6 ms, it is the elapsed time.

    Returns
    -------
    callable
        A function that gives the CPU seconds since this call.
    """
    clock = time.perf_counter if os.name == "nt" else time.process_time
    start = clock()
    return lambda: clock() - start


def timed(function: Callable[..., Any], *arguments: Any, **keywords: Any) -> tuple[Any, float]:
    """Call a function and measure its CPU time.

    Parameters
    ----------
    function : callable
    *arguments, **keywords
        What to pass to it.

    Returns
    -------
    result : object
    seconds : float
    """
    elapsed = stopwatch()
    result = function(*arguments, **keywords)
    return result, elapsed()


def catalogue(elements: int, group_grid: Iterable[int], stem_grid: Iterable[int]) -> dict[str, Architecture]:
    """The architectures of a trade-off, each once and the cheapest first.

    Parameters
    ----------
    elements : int
        The number N of elements.
    group_grid, stem_grid : iterable of int
        The numbers G of groups, and Q of stems in each group. A G that does not divide N is left out,
        with a warning unless the grid is a `range`. A Q that fills its group gives the group itself.

    Returns
    -------
    dict of str to Architecture
        By name: single-, fully- and group-connected, and a cluster for each G and Q.
    """
    found, stem_grid = {single(elements), group(elements, 1)}, list(stem_grid)
    for groups in group_grid:
        if elements % groups:
            if not isinstance(group_grid, range):
                warn(f"G={groups} does not divide N={elements}, and is left out")
            continue
        found.add(group(elements, groups))
        found.update(cluster(elements, groups, stems) for stems in stem_grid if stems < elements // groups)
    return {str(a): a for a in sorted(found, key=lambda a: (a.complexity, a.groups))}


def architecture_means(rows: pd.DataFrame, column: str) -> pd.DataFrame:
    """The mean performance of each architecture, and the Pareto front.

    Parameters
    ----------
    rows : DataFrame
        The rows of a sweep, with the columns "architecture", "family" and "complexity".
    column : str
        The column that holds the performance.

    Returns
    -------
    DataFrame
        A row for each architecture, the cheapest first, with "family", "complexity", "mean", the ends
        "low" and "high" of its 95% confidence interval, and "front", which is true on the Pareto front.
    """
    require_samples(rows, ["architecture"])
    keys = ["architecture", "family", "complexity"]
    groups = filled(rows, keys).groupby(keys)[column]
    means = pd.DataFrame([(*key, *interval(values)) for key, values in groups])
    means.columns = pd.Index(["architecture", "family", "complexity", "mean", "low", "high"])
    means = means.sort_values(["complexity", "mean"], ascending=[True, False]).set_index("architecture")
    means["front"] = means["mean"] > (1 + FRONT_MARGIN) * means["mean"].cummax().shift(fill_value=-1)
    return means


def cheapest(means: pd.DataFrame, share: float, reference: str = "fully") -> str:
    """The architecture with the fewest components that reaches a fraction of another's mean.

    Parameters
    ----------
    means : DataFrame
        The result of `architecture_means`.
    share : float
        The fraction, at most 1.
    reference : str
        The name of the other architecture.

    Returns
    -------
    str
    """
    return str(means.index[means["mean"] >= share * means["mean"][reference] * (1 - 1e-6)][0])


def paired(rows: pd.DataFrame, column: str, by: str | list[str]) -> pd.DataFrame:
    """Arrange a column so that its series can be compared channel by channel.

    Parameters
    ----------
    rows : DataFrame
        The rows of a sweep.
    column : str
        The column to compare.
    by : str or list of str
        The columns that tell the series apart.

    Returns
    -------
    DataFrame
        A row for each realisation, and a column for each series.
    """
    require_samples(rows, [by] if isinstance(by, str) else by)
    return rows.pivot(index="realisation", columns=by, values=column)


def ratio(top: ArrayLike, bottom: ArrayLike, level: float = 0.95) -> Interval:
    """The ratio of the means of paired samples, with its confidence interval by the delta method.

    Parameters
    ----------
    top, bottom : array_like, shape (realisations,)
        The numerator and the denominator on each channel.
    level : float
        The confidence level.

    Returns
    -------
    Interval
    """
    top, bottom = np.asarray(top, float), np.asarray(bottom, float)
    estimate = top.mean() / bottom.mean()
    return Ratio(*interval(estimate + (top - estimate * bottom) / bottom.mean(), level))


def percent(estimate: Interval, digits: int = 1) -> str:
    """Write a ratio as a percentage.

    Parameters
    ----------
    estimate : Interval
    digits : int
        The number of decimals.

    Returns
    -------
    str
        Such as "97.9% [97.2, 98.7]". An interval that is unknown, or too narrow to show, is left out.
    """
    return _with_brackets([100 * value for value in estimate], digits, "%")


def _with_brackets(estimate: Iterable[float], digits: int, unit: str = "") -> str:
    mean, low, high = (f"{value:.{digits}f}" for value in estimate)
    return mean + unit + ("" if low == high else f" [{low}, {high}]")


def shares(
    rows: pd.DataFrame, column: str, by: str, reference: object, at: str, level: float = 0.95
) -> pd.DataFrame:
    """The `ratio` of each series to a reference series, at each point of a sweep.

    Parameters
    ----------
    rows : DataFrame
        The rows of a sweep.
    column : str
        The column to compare.
    by : str
        The column that names the series.
    reference : object
        The value of `by` to divide by.
    at : str
        The column that was swept.
    level : float
        The confidence level.

    Returns
    -------
    DataFrame of Interval
        A row for each value of `at`, and a column for each other series.
    """
    pairs = beside(filled(rows, [column, by, at]), column, by, reference, [at])
    lines: dict[Any, dict[Any, Interval]] = {value: {} for value in sorted(set(pairs[at]))}
    for (value, name), one in pairs[pairs[by] != reference].groupby([at, by], sort=False):
        lines[value][name] = ratio(one[column], one["reference"], level)
    return pd.DataFrame(lines).T.rename_axis(SYMBOLS.get(at, at))


def at_equal_cost(rows: pd.DataFrame, column: str, family: str = "stem") -> "pd.Series[Any]":
    """The `ratio` of each architecture to what a family achieves with as many components.

    On each channel, the family's value is interpolated linearly in the complexity, between its two nearest
    members. Its curve is usually concave, so a wide gap between them flatters the other architecture.

    Parameters
    ----------
    rows : DataFrame
        With the columns "realisation", "architecture", "family" and "complexity", and one row for each
        architecture and channel. An architecture may have fewer channels than the family, and its
        complexity may vary between them.
    column : str
        The column to compare.
    family : str
        The value of "family" to divide by. The stems and the forests include "single" and "tree", and the
        groups include "single" and "fully". To add any other member, give its rows this family.

    Returns
    -------
    Series of Interval
        By architecture, in the order of the rows. One that is cheaper or dearer than all of the family,
        on any channel, gets NaN.

    Raises
    ------
    ValueError
        If a channel has two rows of one architecture or two members of the same cost, if a value is
        empty, or if a member of the family lacks a channel.
    """
    one_of("family", family, tuple(rows["family"].unique()))
    members = rows[rows["family"].isin([family, *ALSO_IN.get(family, [])])]
    table = paired(rows, column, "architecture")
    require_samples(members, ["complexity"])
    lacking = {*rows["architecture"][rows[column].isna()]}
    lacking |= {name for name in members["architecture"] if table[name].isna().any()}
    if lacking:
        raise ValueError(f"some channels have no {column!r} for {sorted(lacking)}: leave those channels out")
    curves = dict(list(members.sort_values("complexity").groupby("realisation")))
    ratios = {}
    for name, own in rows.groupby("architecture", sort=False):
        reference = [
            np.interp(cost, curves[i]["complexity"], curves[i][column], left=np.nan, right=np.nan)
            for i, cost in zip(own["realisation"], own["complexity"], strict=True)
        ]
        ratios[name] = np.nan if np.isnan(reference).any() else ratio(own[column], reference)
    return pd.Series(ratios, name=column, dtype=object).rename_axis("architecture")


def _known(estimates: "pd.Series[Any]") -> Iterable[tuple[Any, Any]]:
    return filled(estimates.to_frame("ratio"), ["ratio"])["ratio"].items()


def extreme(estimates: "pd.Series[Any]", pick: Callable[..., Any] = min) -> str:
    """Describe the smallest or the largest of some ratios.

    Parameters
    ----------
    estimates : Series of Interval
        A column of `shares`.
    pick : {min, max}

    Returns
    -------
    str
        Such as "97.9% [97.2, 98.7] at Q=1".
    """
    estimate, place = pick((estimate, place) for place, estimate in _known(estimates))
    return f"{percent(estimate)} at {estimates.index.name}={place}"


def span(estimates: "pd.Series[Any]") -> str:
    """Describe the range of some ratios.

    Parameters
    ----------
    estimates : Series of Interval
        A column of `shares`.

    Returns
    -------
    str
        Both results of `extreme`.
    """
    smallest, largest = extreme(estimates), extreme(estimates, max)
    return smallest if smallest == largest else f"from {smallest} to {largest}"


def cases(estimates: "pd.Series[Any]", test: Callable[[Interval], object]) -> dict[str, object]:
    """Apply a test to each of some ratios.

    Parameters
    ----------
    estimates : Series of Interval
        A column of `shares`.
    test : callable
        A function of one Interval, such as `above`.

    Returns
    -------
    dict
        The results under names such as "Q=1", as `Study.finding` takes them.
    """
    return {f"{estimates.index.name}={place}": test(entry) for place, entry in _known(estimates)}


def above(estimate: Interval, level: float = 1.0) -> bool | str:
    """Whether a confidence interval lies above a threshold.

    Parameters
    ----------
    estimate : Interval
    level : float
        The threshold.

    Returns
    -------
    bool or str
        True or False, or "not shown" if the interval contains the threshold.
    """
    margin = 1e-6 * abs(level)  # two equal designs differ by rounding, on which no verdict may rest
    if estimate.low > level + margin:
        return True
    return False if estimate.high < level - margin else NOT_SHOWN


def below(estimate: Interval, level: float = 1.0) -> bool | str:
    """Whether a confidence interval lies below a threshold.

    Parameters
    ----------
    estimate : Interval
    level : float
        The threshold.

    Returns
    -------
    bool or str
        True or False, or "not shown" if the interval contains the threshold.
    """
    found = above(estimate, level)
    return found if found == NOT_SHOWN else not found


def _as_text(table: Table, digits: int) -> pd.DataFrame:
    def text(entry: Any) -> str:
        if isinstance(entry, Interval):
            return percent(entry) if isinstance(entry, Ratio) else _with_brackets(entry, digits)
        return "" if pd.isna(entry) else f"{entry:.{digits}f}" if isinstance(entry, float) else str(entry)

    return pd.DataFrame(table).map(text)


def show(table: Table, digits: int = 2) -> None:
    """Print a table. The results of `ratio` are percentages, and other intervals keep their unit.

    Parameters
    ----------
    table : DataFrame or Series
    digits : int
        The number of decimals of the other numbers.
    """
    text = _as_text(table, digits)
    # pandas may leave only one space before a heading, and then headings of several words run together.
    widths = [1 + max(len(str(line)) for line in np.ravel(heading)) for heading in text.columns]
    print(text.to_string(col_space=widths))


def latex(table: Table, digits: int = 2) -> str:
    """What `show` prints, as a LaTeX table for the package booktabs. Signs such as _, % and & stay text.

    Parameters
    ----------
    table, digits
        As in `show`.

    Returns
    -------
    str
        A `tabular` environment. Greek letters stay as they are, which pdfLaTeX does not take.
    """
    text = _as_text(table, digits).rename(index=str, columns=str)
    alignment = "l" * text.index.nlevels + "r" * text.shape[1]
    source = text.to_latex(escape=True, multirow=False, column_format=alignment)
    # pandas misses signs that need mathematics, and a line's first [ or *, which LaTeX reads as an option.
    return re.sub(r"(?m)^(?=[\[*])", "{}", re.sub("[<>|−]", r"$\g<0>$", source).replace("−", "-"))


def verdict(holds: object, otherwise: str = "does not hold") -> str:
    """Put the result of a test into words, for `Study.claim`.

    Parameters
    ----------
    holds : bool
    otherwise : str
        The words for a test that failed.

    Returns
    -------
    str
    """
    return "holds" if holds else otherwise


def setting(parameters: Mapping[str, Any]) -> str:
    """Name the sizes, the power and the fading under which a finding was measured.

    Parameters
    ----------
    parameters : mapping
        Usually `study.parameters`. A size or a power that it lacks is left out.

    Returns
    -------
    str
        Such as "N=64, L=4, K=4, 20 dBm, Rayleigh fading".
    """
    forms = {"elements": "N={}", "antennas": "L={}", "users": "K={}", "power_dbm": "{:g} dBm"}
    known = [form.format(parameters[name]) for name, form in forms.items() if name in parameters]
    model = parameters.get("model")
    return ", ".join([*known, f"model {model}" if model else "Rayleigh fading"])


def report_convergence(rows: pd.DataFrame) -> None:
    """Print how many runs stopped at their limit of iterations, and how many rows have a warning.

    Parameters
    ----------
    rows : DataFrame
        The rows of a sweep, with the columns "method", "converged" and "warnings".
    """
    runs = rows.dropna(subset="converged")
    unfinished = runs[~runs["converged"].astype(bool)].groupby("method").size()
    detail = "".join(f", {method}: {count}" for method, count in unfinished.items())
    print(f"Runs that did not converge: {unfinished.sum()} of {len(runs)}{detail}")
    warned = rows["warnings"].dropna().reset_index(drop=True).str.split(SEPARATOR, regex=False).explode()
    if (huge := warned.str.contains(USUAL_WARNING)).any():
        print(
            f"In {warned.index[huge].nunique()} of the rows, a design for the same channel has susceptances "
            "too large to build, which is usual with few stems or a long band and changes no result here."
        )
    warned = warned[~huge & (warned != "")]
    for _, alike in warned.groupby(warned.str.replace(r"\d", "", regex=True)):  # but for their numbers
        print(f"Warning on {len(alike)} of the rows, such as: {alike.iloc[0]}")
