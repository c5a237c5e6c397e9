"""One look for every figure: each method and architecture keeps its name, colour and marker."""

from collections.abc import Iterable
from itertools import cycle
from string import ascii_lowercase
from typing import Any, NamedTuple

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator

from ..checks import Array, one_of
from ..optimise.utility import TWO_STAGE as TWO_STAGE_METHODS
from .analysis import ratio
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
    "band": Look("band", PINK, "p", "-."),
    "graph": Look("mesh", "#7B3294", "X", ":"),
    "fully": Look("fully", "black", "+", "--"),
}
LOOKS["mesh"] = LOOKS["graph"]
# For series that LOOKS does not name. Neighbours differ in hue, in lightness, in marker and in dashes.
SPARE_COLOURS = (ORANGE, BLUE, PINK, GREEN, SKY, RED, "#666666")
SPARE_MARKERS, SPARE_DASHES = "osD^v<>p", ("-", "--", "-.", ":")
BANDS = {"interval": "Bands: 95% confidence intervals", "range": "Medians. Bands: least to greatest"}
HOLLOW: dict[str, Any] = {"markerfacecolor": "none", "markeredgewidth": 0.9}
TWO_STAGE = (*TWO_STAGE_METHODS, "dense ub-sosup", "dense sosup")
# Matplotlib's copy of seaborn's white grid, at the sizes of a printed page.
STYLE: list[Any] = [
    "seaborn-v0_8-whitegrid",
    "seaborn-v0_8-deep",
    {
        "font.family": "DejaVu Sans",
        **dict.fromkeys(("font.size", "axes.labelsize", "axes.titlesize"), 8.8),
        **dict.fromkeys(("legend.fontsize", "xtick.labelsize", "ytick.labelsize"), 8.1),
        **dict.fromkeys(("xtick.major.pad", "ytick.major.pad", "xtick.minor.pad", "ytick.minor.pad"), 8),
        "lines.linewidth": 1.2,
        "lines.markersize": 4.8,
        "patch.linewidth": 0.8,
        "grid.color": "0.9",
        "axes.formatter.use_mathtext": True,
        "pdf.fonttype": 42,  # journals refuse Type 3 fonts
    },
]


def new_figure(size: tuple[float, float] = COLUMN, **options: Any) -> tuple[Figure, Any]:
    plt.style.use(STYLE)
    return plt.subplots(figsize=size, **options)


def look(name: str, *, two_stage: bool = False) -> Look:
    """A named series' look. In a figure of rates, the methods for the gain are two-stage (TS) designs."""
    found = LOOKS[name]
    return found._replace(label=f"TS {found.label}") if two_stage and name in TWO_STAGE else found


def rate_label(weights: object) -> str:
    return RATE if weights is None else "Weighted sum rate (bit/s/Hz)"


def utility_label(utility: str, weights: object) -> str:
    others = {"mmf": "Least rate (bit/s/Hz)", "ee": "Energy efficiency (bit/s/Hz/W)"}
    others["capacity"] = "Capacity (bit/s/Hz)"
    return others.get(utility, rate_label(weights))


def with_bound(rows: pd.DataFrame, column: str) -> pd.DataFrame:
    """The rows, and their `bound` column once more as a method of its own."""
    once = rows[rows["method"] == rows["method"].iloc[0]]
    return pd.concat([rows, once.assign(method="bound", **{column: once["bound"]})])


def legend_below(axes: Axes, columns: int = 2, note: str | None = None) -> None:
    """The legend, clear of the data. Its heading `note` says what bands or bars mean."""
    axes.legend(
        loc="upper center",
        bbox_to_anchor=(0.46, -0.17),
        ncols=columns,
        frameon=False,
        columnspacing=1,
        title=note,
        title_fontsize=7.5,
    )


def looks(names: Iterable[Any], *, two_stage: bool = False) -> dict[Any, Look]:
    """A look for each series: its own if LOOKS names it, and otherwise one in a colour not yet taken."""
    names = list(dict.fromkeys(names))
    found = {name: look(name, two_stage=two_stage) for name in names if name in LOOKS}
    for name in names:  # "stem Q=7" looks like any stem, if it is the only one
        family = str(name).partition(" ")[0]
        if family in LOOKS and sum(str(other).partition(" ")[0] == family for other in names) == 1:
            found.setdefault(name, LOOKS[family]._replace(label=str(name)))
    taken = {style.color for style in found.values()}
    colours = sorted(SPARE_COLOURS, key=lambda colour: colour in taken)
    markers = sorted(SPARE_MARKERS, key=lambda marker: any(marker == s.marker for s in found.values()))
    spares = zip(cycle(colours), cycle(markers), cycle(SPARE_DASHES))
    found |= {name: Look(str(name), *next(spares)) for name in names if name not in found}
    return {name: found[name] for name in names}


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
) -> Figure:
    """The mean of `y` against `x` for each value of `by`, with a 95% band. `log` names logarithmic axes.

    `share_of` names a series to draw the others as percentages of, and `minus` one to subtract, channel by
    channel. With `band="range"` the line is the median, and the band holds every channel.
    A series whose `x` is empty does not depend on it, and is drawn level.
    """
    one_of("band", band, tuple(BANDS))
    if share_of is not None and minus is not None:
        raise ValueError("give share_of or minus, not both")
    styles = looks(rows[by], two_stage=two_stage)
    ticks, level = np.unique(rows[x].dropna()), rows[rows[x].isna()]
    if len(level):
        rows = pd.concat([rows.dropna(subset=x), *(level.assign(**{x: tick}) for tick in ticks)])
    reference = minus if share_of is None else share_of
    if reference is not None:
        rows = _beside(rows, x, y, by, reference)
    if minus is not None:
        rows = rows.assign(**{y: rows[y] - rows["reference"]})

    figure, axes = new_figure()
    shaded = False
    for name, style in styles.items():
        points = rows[rows[by] == name].groupby(x)
        spans = np.array([(at, *_span(chosen, y, band, share_of is not None)) for at, chosen in points])
        at, middle, low, high = spans.reshape(-1, 4).T
        if name == reference or name in set(level[by]):
            style = style._replace(marker="")
        axes.plot(at, middle, **style._asdict(), **HOLLOW, markevery=1 + len(at) // 16)
        axes.fill_between(at, low, high, color=style.color, alpha=0.18, linewidth=0)
        shaded |= bool((high > low).any())
    axes.set(xlabel=xlabel, ylabel=ylabel, xscale=_scale("x" in log), yscale=_scale("y" in log))
    if len(ticks) <= 8:
        axes.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
        axes.xaxis.set_minor_locator(NullLocator())
    elif "x" not in log:
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    if "y" in log and np.ptp(np.log10(axes.get_ylim())) < 2.5:  # too few powers of ten to read values by
        axes.yaxis.set(major_locator=LogLocator(subs=(1, 2, 5)), minor_locator=NullLocator())
        axes.yaxis.set_major_formatter("{x:g}")
    legend_below(axes, columns, BANDS[band] if shaded else None)
    return figure


def _beside(rows: pd.DataFrame, x: str, y: str, by: str, reference: object) -> pd.DataFrame:
    """The rows, with the reference series' `y` on the same channel as a column "reference"."""
    chosen = rows[rows[by] == reference]
    if chosen.empty:
        raise ValueError(f"no series is {reference!r}: choose from {', '.join(map(str, rows[by].unique()))}")
    keys = [x, "realisation"] if "realisation" in rows else [x]
    beside = chosen[keys].assign(reference=chosen[y])
    return rows.drop(columns="reference", errors="ignore").merge(beside, on=keys, validate="many_to_one")


def _span(rows: pd.DataFrame, y: str, band: str, as_share: bool) -> Iterable[float]:
    """The middle, the low end and the high end of one point of a curve."""
    values = 100 * rows[y] if as_share else rows[y]
    if band == "range":
        return list(np.quantile(values / rows["reference"] if as_share else values, [0.5, 0, 1]))
    return ratio(values, rows["reference"]) if as_share else interval(values)


def tradeoff(means: pd.DataFrame, ylabel: str, named: Iterable[str]) -> Figure:
    """`analysis.architecture_means` against circuit complexity, with 95% bars and the Pareto front.

    The `named` points are filled, and lettered for the legend. A marker that would cover another shrinks.
    """
    figure, axes = new_figure()
    front, named = means[means["front"]], [name for name in dict.fromkeys(named) if name in means.index]
    edge = [*front["complexity"], means["complexity"].max()], [*front["mean"], front["mean"].iloc[-1]]
    axes.step(*edge, where="post", color="0.55", linewidth=0.8, label="Pareto front")
    styles = looks([*(family for family in LOOKS if family in set(means["family"])), *means["family"]])
    for family, style in styles.items():
        points = means[means["family"] == family]
        axes.vlines(points["complexity"], points["low"], points["high"], color=style.color, linewidth=0.7)
        axes.plot([], [], **style._replace(linestyle="")._asdict(), **HOLLOW)
    axes.update_datalim(means[["complexity", "mean"]].to_numpy())
    axes.set(xlabel="Circuit complexity (tunable components)", ylabel=ylabel, xscale="log")
    axes.margins(0.06, 0.09)
    axes.autoscale_view()
    axes.xaxis.set(major_locator=LogLocator(subs=(1, 2, 5)), minor_locator=NullLocator())
    axes.xaxis.set_major_formatter("{x:g}")

    spots = axes.transData.transform(means[["complexity", "mean"]].to_numpy()) * 72 / figure.dpi  # in points
    large: list[int] = []
    for i in np.lexsort((~means["front"], ~means.index.isin(named))):
        point, style = means.iloc[i], styles[means["family"].iloc[i]]
        if point.name in named or all(np.hypot(*(spots[i] - spots[j])) > 7 for j in large):
            large.append(i)
        marks = {"marker": style.marker, "color": style.color, "markersize": 4 if i in large else 1.5}
        hollow = i in large and point.name not in named
        axes.plot(point["complexity"], point["mean"], **marks, **(HOLLOW if hollow else {}))
    for letter, name in zip(ascii_lowercase, named, strict=False):
        i = list(means.index).index(name)
        spot = means["complexity"].iloc[i], means["mean"].iloc[i]
        side = _clearest_side(spots, i)
        axes.annotate(letter, spot, side, textcoords="offset points", ha="center", va="center", weight="bold")
        axes.plot([], [], " ", label=f"$\\bf {letter}$: {name}")
    legend_below(axes, 3, "Bars: 95% confidence intervals" if means["low"].notna().any() else None)
    return figure


def _clearest_side(spots: Array, index: int) -> tuple[float, float]:
    """The offset, in points, at which a letter beside one spot lies furthest from the others."""
    offsets = 8 * np.exp(1j * np.pi * np.array([3, 7, 2, 6, 4, 0, 1, 5]) / 4)
    places = spots @ [1, 1j]
    room = np.abs(places[index] + offsets[:, None] - np.delete(places, index)).min(axis=1, initial=14)
    best = offsets[np.argmax(room)]
    return best.real, best.imag


def _scale(logarithmic: bool) -> str:
    return "log" if logarithmic else "linear"
