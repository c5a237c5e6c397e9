"""The figure of performance against circuit complexity."""

import math
import re
import textwrap
from collections.abc import Iterable

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullLocator

from .canvas import PAGE_WIDTH, legend_below, new_figure, readable_ticks
from .looks import HOLLOW, look, themed


@themed()
def tradeoff(means: pd.DataFrame, ylabel: str, named: Iterable[str]) -> Figure:
    """Draw performance against circuit complexity, with a small panel for each family of architectures.

    A panel's title lists its markers from left to right. All panels show the other architectures and the
    Pareto front in grey. Clusters get a panel for each number of groups, and any other graph its own.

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
    named, front = [name for name in dict.fromkeys(named) if name in means.index], means[means["front"]]
    edge = [*front["complexity"], means["complexity"].max()], [*front["mean"], front["mean"].iloc[-1]]
    families = list(means.groupby(lambda name: _family_and_member(name)[0], sort=False))
    rows = math.ceil(len(families) / 4)
    shape = {"nrows": rows, "ncols": math.ceil(len(families) / rows), "sharex": True, "sharey": True}
    figure, panels = new_figure((PAGE_WIDTH, 0.4 + 1.9 * rows), squeeze=False, **shape)
    for axes, (family, members) in zip(panels.flat, families, strict=False):
        style, filled = look(str(family)), members[members.index.isin(named)]
        axes.step(*edge, where="post", color="0.8", linewidth=1.5, label="Pareto front of all panels")
        axes.plot(means["complexity"], means["mean"], ".", color="0.7", markersize=2.5)
        axes.vlines(members["complexity"], members["low"], members["high"], color=style.color, linewidth=0.8)
        axes.plot(members["complexity"], members["mean"], **style._replace(label="")._asdict(), **HOLLOW)
        axes.plot(filled["complexity"], filled["mean"], style.marker, color=style.color)
        listed = re.sub(r"(?<=\d), [QWG]=", ", ", ", ".join(_family_and_member(n)[1] for n in members.index))
        axes.set_title("\n".join([*textwrap.wrap(str(family), 26), *textwrap.wrap(listed, 26)]), size=8)
        axes.tick_params(labelbottom=True)
    for unused in panels.flat[len(families) :]:
        unused.remove()

    axes.set(xscale="log")
    axes.xaxis.set(
        major_locator=LogLocator(subs=(1, 3)), minor_locator=NullLocator(), major_formatter="{x:g}"
    )
    readable_ticks(axes.yaxis)
    figure.supylabel(ylabel, size="medium")
    notes = ["Horizontal axes: circuit complexity (tunable components)"]
    notes += ["Bars: 95% confidence interval"] * bool((means["high"] > means["low"]).any())
    legend_below(panels[0, 0], 1, ". ".join(notes) + bool(named) * f"\nFilled: {', '.join(named)}")
    return figure


def _family_and_member(name: str) -> tuple[str, str]:
    """The panel of an architecture, and what tells it from the others there."""
    if found := re.fullmatch(r"(stem|band|forest|group|cluster G=\d+) ([QWG]=\d+)", name):
        return found[1], found[2]
    special = {"single": "group", "fully": "group", "tree": "forest"}
    return (special[name], name) if name in special else (name, "")
