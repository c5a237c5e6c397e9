"""The figures that several notebooks draw: curves with error bands, trade-offs and heat maps."""

from collections.abc import Mapping
from typing import Any, cast

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullLocator

from ..checks import one_of, warn
from .canvas import COLUMN, JOURNAL, PAGE_WIDTH, JournalFigure, legend_below, new_figure, readable_ticks
from .intervals import interval
from .looks import BLUE, GREY, HOLLOW, ORANGE, RED, SKY, TWO_STAGE, Look, look, looks, set_theme, themed
from .pairing import beside, filled, require_samples
from .tradeoff import tradeoff

__all__ = [
    "BLUE", "COLUMN", "ELEMENTS", "GAIN", "GREY", "HOLLOW", "ORANGE", "POWER", "RATE", "RED", "SKY", "STEMS",
    "TWO_STAGE", "Look", "curves", "heatmap", "legend_below", "look", "looks", "new_figure", "rate_label",
    "set_theme", "tradeoff", "utility_label", "with_bound",
]  # fmt: skip

GAIN, RATE = "Sum channel gain", "Sum rate (bit/s/Hz)"
STEMS, ELEMENTS, POWER = "Stems $Q$", "Elements $N$", "Transmit power (dBm)"
# For each kind of band: seaborn's estimator and errorbar, and the legend's words.
BANDS = {
    "interval": ("mean", lambda values: interval(values)[1:], "95% confidence interval"),
    "range": ("median", ("pi", 100), "minimum to maximum"),
    "quartiles": ("median", ("pi", 50), "lower to upper quartile"),
}
SPREADS: dict[str, dict[str, Any]] = {
    "shading": {"err_kws": {"alpha": 0.18, "linewidth": 0}},
    "bars": {"err_style": "bars", "err_kws": {"elinewidth": 0.7, "capsize": 2}},
    "none": {"errorbar": None},
}


def rate_label(weights: object) -> str:
    """The axis label for a sum rate.

    Parameters
    ----------
    weights : array_like or None
        The users' weights. With any, the label says "Weighted".

    Returns
    -------
    str
    """
    return RATE if weights is None else "Weighted sum rate (bit/s/Hz)"


def utility_label(utility: str, weights: object) -> str:
    """The axis label for a utility, with its unit.

    Parameters
    ----------
    utility : {"wsr", "mmf", "ee", "capacity"}
    weights : array_like or None
        As in `rate_label`.

    Returns
    -------
    str
    """
    others = {"mmf": "Minimum rate (bit/s/Hz)", "ee": "Energy efficiency (bit/s/Hz/W)"}
    others["capacity"] = "Capacity (bit/s/Hz)"
    return others.get(utility, rate_label(weights))


def with_bound(rows: pd.DataFrame, column: str) -> pd.DataFrame:
    """Add the upper bound to a sweep's rows as a method of its own, so that `curves` draws it.

    Parameters
    ----------
    rows : DataFrame
        With the columns "method" and "bound".
    column : str
        The column that the bound limits.

    Returns
    -------
    DataFrame
        The rows, followed by those of the method "bound".
    """
    # The bound is taken from the method with the most points.
    once = rows[rows["method"] == rows["method"].value_counts(sort=False).idxmax()]
    return pd.concat([rows, once.assign(method="bound", **{column: once["bound"]})])


@themed()
def curves(
    rows: pd.DataFrame,
    x: str,
    y: str,
    by: str,
    *,
    xlabel: str,
    ylabel: str,
    two_stage: bool = False,
    log: str = "",
    columns: int = 2,
    share_of: object = None,
    minus: object = None,
    band: str = "interval",
    spread: str = "shading",
    panels: str | None = None,
    axes: Axes | None = None,
    label_ends: bool = False,
    palette: Mapping[Any, Any] | None = None,
) -> Figure:
    """Draw `y` against `x`, averaged over the realisations, with a curve for each value of `by`.

    Parameters
    ----------
    rows : DataFrame
        A sweep's rows. A series whose `x` is empty does not depend on it, and is drawn level.
        A series needs one value at each `x` on each channel. One that is given twice counts once.
    x, y, by : str
        Columns of `rows`. The values of `by` are styled by `looks`. If they are numbers, the legend
        names the column, so rename it to choose the symbol.
    xlabel, ylabel : str
        The axis labels, with units.
    two_stage : bool
        Whether to label the methods for the gain as two-stage (TS) designs.
    log : {"", "x", "y", "xy"}
        The logarithmic axes.
    columns : int
        The number of the legend's columns.
    share_of, minus : optional
        A value of `by`. Every series is drawn as a percentage of that one, or less that one. The
        comparison is paired by realisation.
    band : {"interval", "range", "quartiles"}
        The mean with its 95% confidence interval, or the median with all values or their middle half.
    spread : {"shading", "bars", "none"}
        How the band is drawn.
    panels : str, optional
        A column. Each of its values gets a panel, and the panels share their axes.
    axes : Axes, optional
        Where to draw, in place of `panels`. By default there is a new figure.
    label_ends : bool
        Whether to name each curve at its right end, and not in the legend.
    palette : dict, optional
        For some values of `by`, a colour, as in `{"mine": "crimson"}`, or a whole `Look`.

    Returns
    -------
    Figure

    Raises
    ------
    ValueError
        If rows that differ in another column, such as "method", would be pooled into one confidence
        interval, or if a row has no partner for `share_of` or `minus`.

    Warns
    -----
    DesignWarning
        If such rows are pooled into a median, or if empty values or a logarithmic axis hide some rows.
    """
    one_of("band", band, tuple(BANDS))
    one_of("spread", spread, tuple(SPREADS))
    if share_of is not None and minus is not None:
        raise ValueError("give share_of or minus, not both")
    if panels is not None and axes is not None:
        raise ValueError("give panels or axes, not both")
    styles = looks(rows[by], two_stage=two_stage, variable=by)
    for name, wish in (palette or {}).items():
        if name in styles:
            styles[name] = wish if isinstance(wish, Look) else styles[name]._replace(color=wish)
    ticks, level = np.unique(rows[x].dropna()), rows[rows[x].isna()]
    rows = pd.concat([rows.dropna(subset=x), *(level.assign(**{x: tick}) for tick in ticks if len(level))])
    reference, point = minus if share_of is None else share_of, [x, panels] if panels else [x]
    rows = filled(rows, [y, by, *point])
    if "realisation" in rows:
        rows = rows.drop_duplicates([by, *point, "realisation", y])
    # Released notebooks draw ranges against measured times, which may coincide.
    require_samples(rows, [by, *point], only_warn=band != "interval")
    if reference is not None:
        rows = _compared(rows, y, by, point, reference, "minus" if share_of is None else band)

    estimator, errorbar, meaning = BANDS[band]
    statistics = {"estimator": estimator, "errorbar": errorbar} | SPREADS[spread]
    parts = _panels(rows, panels, two_stage) if panels else [(axes or new_figure(JOURNAL)[1], rows)]
    for panel, part in parts:
        for name, style in styles.items():
            series = part[part[by] == name]
            if name == reference or name in set(level[by]):
                style = style._replace(marker="")
            marks = HOLLOW | {"markeredgecolor": style.color, "markevery": 1 + series[x].nunique() // 16}
            points = {"x": series[x].to_numpy(float), "y": series[y].to_numpy(float)}
            sns.lineplot(**points, **statistics, **style._asdict(), **marks, legend=False, ax=panel)
        panel.set(xlabel=xlabel, ylabel=ylabel)
        if panels:
            panel.label_outer()

    if hidden := [name for axis, name in (("x", x), ("y", y)) if axis in log and (rows[name] <= 0).any()]:
        warn(f"some values of {' and '.join(hidden)} are zero or less, which a logarithmic axis cannot show")
    # The scales come last, because on a logarithmic axis seaborn would average the logarithms.
    panel.set(xscale="log" if "x" in log else "linear", yscale="log" if "y" in log else "linear")
    places = panel.xaxis.get_transform().transform(ticks)
    if len(ticks) <= 8 and (np.diff(places) > np.ptp(places) / 14).all():  # room to label every point
        panel.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
        panel.xaxis.set_minor_locator(NullLocator())
    elif "x" not in log:
        panel.xaxis.set_major_locator(MaxNLocator(integer=True))
    else:
        readable_ticks(panel.xaxis)
    if panel.get_ylim()[0] < 0 <= rows[y].min() < -panel.get_ylim()[0]:  # an interval from very few channels
        panel.set_ylim(bottom=0)
    readable_ticks(panel.yaxis)
    for labelled, _ in parts if label_ends else []:
        _label_ends(labelled)
    notes = ["Lines: median"] if estimator == "median" else []
    if spread != "none" and rows.groupby([by, x, panels or by])[y].nunique().max() > 1:
        notes.append(f"{spread.capitalize()}: {meaning}")
    first = panel.figure.axes[0] if isinstance(panel.figure, JournalFigure) else panel
    legend_below(first, columns, ". ".join(notes))
    return cast(Figure, panel.figure)


def _label_ends(axes: Axes) -> None:
    """Name each curve at its right end, and push a name up where it would touch the one below."""
    (low, high), floor = axes.yaxis.get_transform().transform(axes.get_ylim()), 0.0
    lines = [line for line in axes.lines if np.size(line.get_ydata()) and str(line.get_label())[0] != "_"]
    for line in sorted(lines, key=lambda line: np.asarray(line.get_ydata())[-1]):
        end = axes.yaxis.get_transform().transform(line.get_ydata())[-1]
        height = max((end - low) / (high - low), floor)
        axes.text(1.02, height, str(line.get_label()), size=8, va="center", transform=axes.transAxes)
        line.set_label(f"_{line.get_label()}")  # which keeps it out of the legend
        floor = height + 0.06


def _compared(
    rows: pd.DataFrame, y: str, by: str, point: list[str], reference: object, how: str
) -> pd.DataFrame:
    """The rows, with `y` as a difference from the reference series or as a percentage of it."""
    rows = beside(rows, y, by, reference, point)
    top, bottom = rows[y], rows["reference"]
    if how == "minus":
        return rows.assign(**{y: top - bottom})
    if how != "interval":
        return rows.assign(**{y: 100 * top / bottom})
    # The delta method, as in analysis.ratio: these values have the ratio's mean and its variance.
    means = rows.groupby([by, *point])[[y, "reference"]].transform("mean")
    ratio = means[y] / means["reference"]
    return rows.assign(**{y: 100 * (ratio + (top - ratio * bottom) / means["reference"])})


def _panels(rows: pd.DataFrame, column: str, two_stage: bool) -> list[tuple[Axes, pd.DataFrame]]:
    """The panels of a new figure, each with the rows that belong there."""
    titles = looks(rows[column], two_stage=two_stage, variable=column)
    size = PAGE_WIDTH if len(titles) > 1 else JOURNAL[0], JOURNAL[1]
    panels = new_figure(size, ncols=len(titles), sharex=True, sharey=True, squeeze=False)[1][0]
    for axes, title in zip(panels, titles.values(), strict=True):
        axes.set_title(title.label)
    return [(axes, rows[rows[column] == value]) for axes, value in zip(panels, titles, strict=True)]


@themed()
def heatmap(
    table: pd.DataFrame, label: str, *, digits: int = 1, axes: Axes | None = None, **options: Any
) -> Figure:
    """Draw a small table as coloured cells, each with its number.

    Parameters
    ----------
    table : DataFrame
        The numbers. The names of its index and of its columns label the axes. Empty cells stay blank.
    label : str
        The label of the colour bar, with the unit.
    digits : int
        The number of decimals in a cell.
    axes : Axes, optional
        Where to draw. By default there is a new figure.
    **options
        Keywords of `seaborn.heatmap`, such as `vmin`, `vmax`, `cmap`, `cbar` or `annot`.

    Returns
    -------
    Figure
    """
    if axes is None:
        axes = new_figure(JOURNAL)[1]
    cells = {"annot": True, "fmt": f".{digits}f", "annot_kws": {"size": 7.5}, "cmap": "viridis"}
    sns.heatmap(table, ax=axes, cbar_kws={"label": label}, **(cells | options))
    axes.tick_params(labelrotation=0)
    axes.grid(False)
    return cast(Figure, axes.figure)
