"""One look for every figure: each method and architecture keeps its name, colour and marker."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator

from ..optimise.utility import TWO_STAGE as TWO_STAGE_METHODS
from .intervals import interval

COLUMN = (3.7, 3.0)  # inches: a journal's column, before the legend
GAIN, RATE = "Sum channel gain", "Sum rate (bit/s/Hz)"
STEMS, ELEMENTS, POWER = "Stems $Q$", "Elements $N$", "Transmit power (dBm)"


class Look(NamedTuple):
    label: str
    color: str
    marker: str
    linestyle: str = "-"


# Okabe and Ito's colours. Markers and dashes carry the same distinctions in greyscale.
BLUE, SKY, GREEN, ORANGE, RED, PINK = "#0072B2", "#56B4E9", "#009E73", "#E69F00", "#D55E00", "#CC79A7"
LOOKS = {
    "ub-sosup": Look("UB-based SOSUP", BLUE, "o"),
    "sosup": Look("SOSUP", SKY, "s"),
    "dense ub-sosup": Look("UB-based SOSUP, dense", BLUE, "<", ":"),
    "dense sosup": Look("SOSUP, dense", SKY, ">", ":"),
    "quasi-newton": Look("quasi-Newton", GREEN, "^"),
    "ls": Look("LS", "#666666", "x", "--"),
    "psla": Look("PSLA (fully)", PINK, "v", "-."),
    "pp-admm": Look("pp-ADMM", ORANGE, "D", "--"),
    "joint": Look("joint (ours)", RED, "*"),
    "best": Look("best (ours)", RED, "P"),
    "bound": Look("upper bound", "black", "", ":"),
    "single": Look("single", "#666666", "x"),
    "tree": Look("tree", SKY, "^"),
    "forest": Look("forest", GREEN, "v", "--"),
    "group": Look("group", ORANGE, "s", "-."),
    "stem": Look("stem", BLUE, "o"),
    "cluster": Look("cluster", RED, "D", "--"),
    "fully": Look("fully", "black", "+", "--"),
}
TWO_STAGE = (*TWO_STAGE_METHODS, "dense ub-sosup", "dense sosup")


def new_figure(size: tuple[float, float] = COLUMN, **options: Any) -> tuple[Figure, Any]:
    sns.set_theme("paper", "whitegrid", font="DejaVu Sans", font_scale=0.92, rc={"pdf.fonttype": 42})
    plt.rcParams.update({"grid.color": "0.9", "axes.formatter.use_mathtext": True})
    return plt.subplots(figsize=size, **options)


def look(name: str, *, two_stage: bool = False) -> Look:
    """A named series' look. In a figure of rates, the methods for the gain are two-stage (TS) designs."""
    found = LOOKS[name]
    return found._replace(label=f"TS {found.label}") if two_stage and name in TWO_STAGE else found


def rate_label(weights: object) -> str:
    return RATE if weights is None else "Weighted sum rate (bit/s/Hz)"


def utility_label(utility: str, weights: object) -> str:
    others = {"mmf": "Least rate (bit/s/Hz)", "ee": "Energy efficiency (bit/s/Hz/W)"}
    return others.get(utility, rate_label(weights))


def with_bound(rows: pd.DataFrame, column: str) -> pd.DataFrame:
    """The rows, and their `bound` column once more as a method of its own."""
    once = rows[rows["method"] == rows["method"].iloc[0]]
    return pd.concat([rows, once.assign(method="bound", **{column: once["bound"]})])


def legend_below(axes: Axes, columns: int = 2) -> None:
    axes.legend(
        loc="upper center", bbox_to_anchor=(0.46, -0.17), ncols=columns, frameon=False, columnspacing=1
    )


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
) -> Figure:
    """The mean of `y` against `x` for each value of `by`, with a 95% band. `log` names logarithmic axes.

    Series that LOOKS does not name are taken as ordered, and run from light to dark.
    """
    figure, axes = new_figure()
    names = list(dict.fromkeys(rows[by]))
    others = [name for name in names if name not in LOOKS]
    shades = sns.color_palette("crest", len(others))
    for name in names:
        if name in LOOKS:
            style = look(name, two_stage=two_stage)
        else:
            place = others.index(name)
            style = Look(name, shades[place], "osD^v<>p"[place % 8])
        spans = pd.DataFrame(
            [(at, *interval(v)) for at, v in rows[rows[by] == name].groupby(x)[y]]
        ).to_numpy()
        axes.plot(spans[:, 0], spans[:, 1], **style._asdict(), markerfacecolor="none", markeredgewidth=0.9)
        axes.fill_between(spans[:, 0], spans[:, 2], spans[:, 3], color=style.color, alpha=0.18, linewidth=0)
    axes.set(xlabel=xlabel, ylabel=ylabel, xscale=_scale("x" in log), yscale=_scale("y" in log))
    ticks = np.unique(rows[x])
    if len(ticks) <= 8:
        axes.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
        axes.xaxis.set_minor_locator(NullLocator())
    elif "x" not in log:
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    legend_below(axes, columns)
    return figure


def tradeoff(means: pd.DataFrame, ylabel: str, named: Iterable[str]) -> Figure:
    """`analysis.architecture_means` against circuit complexity, with 95% bars and the Pareto front."""
    figure, axes = new_figure()
    front = means[means["front"]]
    edge = [*front["complexity"], means["complexity"].max()], [*front["mean"], front["mean"].iloc[-1]]
    axes.step(*edge, where="post", color="0.55", linewidth=0.8, label="Pareto front")
    for family, style in LOOKS.items():
        points = means[means["family"] == family]
        if len(points):
            marks = style._replace(linestyle="")._asdict()
            axes.plot(
                points["complexity"], points["mean"], **marks, markerfacecolor="none", markeredgewidth=1
            )
            axes.vlines(points["complexity"], points["low"], points["high"], color=style.color, linewidth=0.8)
    axes.set(xlabel="Circuit complexity (tunable components)", ylabel=ylabel, xscale="log")
    axes.xaxis.set(major_locator=LogLocator(subs=(1, 2, 5)), minor_locator=NullLocator())
    axes.xaxis.set_major_formatter("{x:g}")
    # Nothing lies above and left of the front, and little below and right of the other points.
    leader, drop = {"arrowstyle": "-", "color": "0.4", "linewidth": 0.5, "shrinkA": 0, "shrinkB": 3}, 6
    for name, point in means[means.index.isin(list(named))].sort_values("mean", ascending=False).iterrows():
        leftwards = point["front"] and point["complexity"] > 2.5 * means["complexity"].min()
        drop += 0 if leftwards else 8
        axes.annotate(
            str(name).replace("cluster ", "cluster\n" if leftwards else "cluster "),
            (point["complexity"], point["mean"]),
            (-12, 3) if leftwards else (22, -drop),
            textcoords="offset points",
            ha="right" if leftwards else "left",
            size=7.5,
            arrowprops=leader | {"relpos": (float(leftwards), 0.5)},
        )
    legend_below(axes, 4)
    return figure


def _scale(logarithmic: bool) -> str:
    return "log" if logarithmic else "linear"
