"""The figures that several notebooks draw: curves with error bands, trade-offs and heat maps."""

import re
import textwrap
from collections.abc import Iterable
from itertools import cycle
from typing import Any, cast

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.patches import Rectangle
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator, ScalarFormatter

from ..checks import one_of
from .intervals import interval
from .labels import Label, label_curves, label_points
from .looks import BLUE, DASHES, GREY, HOLLOW, ORANGE, RED, SKY, TWO_STAGE, Look, look, looks, set_theme

__all__ = [
    "BLUE", "COLUMN", "ELEMENTS", "GAIN", "GREY", "HOLLOW", "ORANGE", "POWER", "RATE", "RED", "SKY", "STEMS",
    "TWO_STAGE", "Look", "curves", "heatmap", "legend_below", "look", "looks", "new_figure", "rate_label",
    "tradeoff", "utility_label", "with_bound",
]  # fmt: skip

JOURNAL, PAGE_WIDTH = (3.5, 2.8), 7.2  # inches: a figure for a journal's column, and the width of two
COLUMN = 3.7, 3.0  # the default of new_figure, on which released programs rely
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


def new_figure(size: tuple[float, float] = COLUMN, **options: Any) -> tuple[Figure, Any]:
    """An empty figure in the compendium's theme, whose constrained layout keeps the labels inside it.

    Parameters
    ----------
    size : (float, float)
        The width and the height, in inches. A journal's columns are 3.5 or 7.2 inches wide.
        `legend_below` adds to the height.
    **options
        Keywords of `matplotlib.pyplot.subplots`, such as `ncols`.

    Returns
    -------
    figure : Figure
    axes : Axes, or an array of them
    """
    set_theme()
    own_layout = options.keys() & {"layout", "constrained_layout", "tight_layout"}
    return plt.subplots(figsize=size, **options if own_layout else options | {"layout": "constrained"})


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
    once = rows[rows["method"] == rows["method"].iloc[0]]
    return pd.concat([rows, once.assign(method="bound", **{column: once["bound"]})])


def legend_below(axes: Axes, columns: int = 2, note: str | None = None) -> None:
    """Put one legend for the whole figure below its panels, clear of the data.

    Parameters
    ----------
    axes : Axes
        Any panel of the figure.
    columns : int
        The number of the legend's columns. There are fewer if the figure is too narrow.
    note : str, optional
        A heading, which says what the shading or the bars mean.
    """
    figure = axes.figure
    entries: dict[str, Any] = {}
    for panel in figure.axes:
        for line, name in zip(*panel.get_legend_handles_labels(), strict=True):
            entries.setdefault(name, line)
    letters = int(17 * figure.bbox.width / figure.dpi)  # about as many as fit on a line
    note = note and "\n".join(textwrap.fill(line, letters) for line in note.splitlines())
    for count in range(columns, 0, -1):
        style: dict[str, Any] = {
            "loc": "upper center",
            "frameon": False,
            "columnspacing": 1,
            "borderaxespad": 0,
        }
        legend = axes.legend(entries.values(), entries, ncols=count, title=note, **style)
        size = legend.get_window_extent()
        if size.width <= figure.bbox.width:
            break

    if isinstance(figure, Figure) and figure.get_constrained_layout():
        legend.set_in_layout(False)  # it belongs to one panel, but lies below them all
        place = 0.5, _reserve_strip(figure, size.height / figure.dpi + 0.03)
    else:  # a figure of the caller's own, which we must not rearrange
        boxes = [panel.get_position() for panel in figure.axes]
        centre = (min(box.x0 for box in boxes) + max(box.x1 for box in boxes)) / 2
        place = centre, min(box.y0 for box in boxes) - 0.38 * figure.dpi / figure.bbox.height
    legend.set_bbox_to_anchor(place, figure.transSubfigure)


def _reserve_strip(figure: Figure, inches: float) -> float:
    """Add an empty strip at the foot, in place of an earlier one, and return its share of the height."""
    layout = cast(ConstrainedLayoutEngine, figure.get_layout_engine())
    height = figure.get_figheight() * layout.get()["rect"][3] + inches
    figure.set_figheight(height)
    share: float = inches / height
    layout.set(rect=(0, share, 1, 1 - share))
    # Without this, bbox_inches="tight" would crop the strip away. Jupyter shows figures in that way.
    figure.add_artist(Rectangle((0, 0), 1, 1, fill=False, linewidth=0))
    return share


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
) -> Figure:
    """Draw `y` against `x`, averaged over the realisations, with a curve for each value of `by`.

    Parameters
    ----------
    rows : DataFrame
        A sweep's rows. A series whose `x` is empty does not depend on it, and is drawn level.
        A series of two points, between which others have more, is not joined by a line.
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

    Returns
    -------
    Figure
    """
    one_of("band", band, tuple(BANDS))
    one_of("spread", spread, tuple(SPREADS))
    if share_of is not None and minus is not None:
        raise ValueError("give share_of or minus, not both")
    if panels is not None and axes is not None:
        raise ValueError("give panels or axes, not both")
    styles = looks(rows[by], two_stage=two_stage, variable=by)
    ticks, level = np.unique(rows[x].dropna()), rows[rows[x].isna()]
    rows = pd.concat([rows.dropna(subset=x), *(level.assign(**{x: tick}) for tick in ticks if len(level))])
    reference = minus if share_of is None else share_of
    if reference is not None:
        point = [x, panels] if panels else [x]
        rows = _compared(rows, y, by, point, reference, "minus" if share_of is None else band)

    estimator, errorbar, meaning = BANDS[band]
    averages = {"estimator": estimator, "errorbar": errorbar}
    statistics = averages | SPREADS[spread]
    parts = _panels(rows, panels, two_stage) if panels else [(axes or new_figure(JOURNAL)[1], rows)]
    for panel, part in parts:
        for name, style in styles.items():
            series = part[part[by] == name]
            if name == reference or name in set(level[by]):
                style = style._replace(marker="")
            marks = HOLLOW | {"markeredgecolor": style.color, "markevery": 1 + series[x].nunique() // 16}
            points = {"x": series[x].to_numpy(float), "y": series[y].to_numpy(float)}
            own = statistics
            if (
                series[x].nunique() == 2
                and part[x].between(series[x].min(), series[x].max(), "neither").any()
            ):
                style = style._replace(linestyle="")
                own = statistics if spread == "none" else averages | SPREADS["bars"]
            sns.lineplot(**points, **own, **style._asdict(), **marks, legend=False, ax=panel)
        panel.set(xlabel=xlabel, ylabel=ylabel)
        if panels:
            panel.label_outer()

    # The scales come last, because on a logarithmic axis seaborn would average the logarithms.
    panel.set(xscale="log" if "x" in log else "linear", yscale="log" if "y" in log else "linear")
    places = panel.xaxis.get_transform().transform(ticks)
    if len(ticks) <= 8 and (np.diff(places) > np.ptp(places) / 14).all():  # room to label every point
        panel.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
        panel.xaxis.set_minor_locator(NullLocator())
    elif "x" not in log:
        panel.xaxis.set_major_locator(MaxNLocator(integer=True))
    else:
        _readable_ticks(panel.xaxis)
    _readable_ticks(panel.yaxis)
    for labelled, _ in parts if label_ends else []:
        label_curves(labelled)
    notes = ["Lines: median"] if estimator == "median" else []
    if spread != "none" and rows.groupby([by, x, panels or by])[y].nunique().max() > 1:
        notes.append(f"{spread.capitalize()}: {meaning}")
    legend_below(panel.figure.axes[0], columns, ". ".join(notes))
    return cast(Figure, panel.figure)


def _compared(
    rows: pd.DataFrame, y: str, by: str, point: list[str], reference: object, how: str
) -> pd.DataFrame:
    """The rows, with `y` as a difference from the reference series or as a percentage of it."""
    chosen = rows[rows[by] == reference]
    if chosen.empty:
        raise ValueError(f"no series is {reference!r}: choose from {', '.join(map(str, rows[by].unique()))}")
    keys = [*point, "realisation"] if "realisation" in rows else point
    beside = chosen[keys].assign(reference=chosen[y])
    rows = rows.drop(columns="reference", errors="ignore").merge(beside, on=keys, validate="many_to_one")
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


def _readable_ticks(axis: Axis) -> None:
    """Label a short logarithmic axis at 1, 2 and 5, and write a linear one's factor as a power of ten."""
    low, high = axis.get_view_interval()
    if axis.get_scale() == "linear":
        if max(abs(low), abs(high)) < 1e-4:  # only then, since Matplotlib typesets mathematics slowly
            axis.set_major_formatter(ScalarFormatter(useMathText=True))
    elif high < 500 * low:
        axis.set(major_locator=LogLocator(subs=(1, 2, 5)), minor_locator=NullLocator())
        axis.set_major_formatter("{x:g}")


def tradeoff(means: pd.DataFrame, ylabel: str, named: Iterable[str]) -> Figure:
    """Draw performance against circuit complexity, with a line for each number of groups G.

    The number beside a marker is its stems Q, or a band's width W. It is left out where there is no room.
    A line ends in a square where its groups are fully connected. Every other architecture is a named point.

    Parameters
    ----------
    means : DataFrame
        The result of `analysis.architecture_means`.
    ylabel : str
        The label of the performance, with its unit.
    named : iterable of str
        Architectures to fill in and to name. Those that `means` lacks are ignored.

    Returns
    -------
    Figure
    """
    figure, axes = new_figure((PAGE_WIDTH, 4.0))
    front = means[means["front"]]
    edge = [*front["complexity"], means["complexity"].max()], [*front["mean"], front["mean"].iloc[-1]]
    axes.step(*edge, where="post", color="0.85", linewidth=2.5, label="Pareto front", zorder=1)

    points = means.join(pd.DataFrame(map(_place, means.index), means.index, ["line", "number"]))
    points["named"] = points.index.isin(list(named))
    widths = means["high"] - means["low"]
    has_bars = widths.max() > 0.06 * np.ptp(means["mean"])  # shorter ones would hardly reach past the markers
    names: list[Label] = []
    numbers: list[Label] = []
    for line, style in _line_looks(points["line"]).items():
        chosen = points[points["line"] == line]
        if has_bars:
            bars = chosen["complexity"], chosen["low"], chosen["high"]
            axes.vlines(*bars, color=style.color, linewidth=0.6, alpha=0.6)
        if len(chosen) > 1:
            path = style._asdict() | HOLLOW | {"linewidth": 1, "markersize": 4.5, "markevery": []}
            axes.plot(chosen["complexity"], chosen["mean"], **path)
        ink = sns.set_hls_values(style.color, l=0.27)
        for name, point in chosen.iterrows():
            spot = point["complexity"], point["mean"]
            marker = "s" if point["family"] == "group" else style.marker
            fill = style.color if point["named"] else "none"
            axes.plot(
                *spot, marker, color=style.color, markerfacecolor=fill, markersize=4.5, markeredgewidth=0.9
            )
            if point["named"] or not point["number"] or len(chosen) == 1:
                label = str(name).replace("cluster ", "cluster\n"), *spot, {"size": 7.5}
                names.insert(0 if point["named"] else len(names), label)  # the first get the best places
            else:
                numbers.append((point["number"], *spot, {"size": 6.5, "color": ink}))

    axes.set(xlabel="Circuit complexity (tunable components)", ylabel=ylabel, xscale="log")
    axes.margins(y=0.07)
    _readable_ticks(axes.xaxis)
    _readable_ticks(axes.yaxis)
    width = ", or width W" if "band" in set(points["line"]) else ""
    notes = [f"Numbers: stems Q in each group{width}"] if numbers else []
    if has_bars:
        notes.append("Bars: 95% confidence interval")
    elif widths.max() > 0:
        reach = (widths / 2 / means["mean"].abs()).max()
        notes.append(f"All 95% confidence intervals are within ±{np.ceil(100 * reach):.0f}%")
    legend_below(axes, 7, ". ".join(notes))
    cast(ConstrainedLayoutEngine, figure.get_layout_engine()).execute(figure)
    label_points(axes, names + numbers)
    return figure


def _place(name: str) -> tuple[str, str]:
    """The line on which an architecture lies, and the number beside its marker."""
    if found := re.fullmatch(r"(stem|band) [QW]=(\d+)", name):
        return found[1], found[2]
    if found := re.fullmatch(r"(cluster|forest|group) G=(\d+)(?: Q=(\d+))?", name):
        return f"G = {found[2]}", "1" if found[1] == "forest" else found[3] or ""
    return ("stem", "1") if name == "tree" else (name, "")


def _line_looks(lines: Iterable[str]) -> dict[str, Look]:
    """The clusters go from light to dark as G grows. The other lines keep their usual looks."""
    lines = sorted(set(lines), key=lambda line: (len(line), line))
    clusters = [line for line in lines if line.startswith("G = ")]
    colours = sns.blend_palette(["#D9A000", RED, "#400000"], max(len(clusters), 2)).as_hex()
    ordered = zip(clusters, colours, cycle("D^v<>"), cycle(DASHES[1:]))
    styles = {line: Look(f"cluster, {line}", colour, mark, dashes) for line, colour, mark, dashes in ordered}
    return styles | looks(line for line in lines if line not in clusters)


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
