"""The figure of performance against circuit complexity."""

import re
from collections.abc import Iterable, Mapping
from itertools import product

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator
from matplotlib.transforms import Bbox

from .canvas import PAGE_WIDTH, legend_below, new_figure, readable_ticks
from .looks import HOLLOW, Look, looks, themed

JOINED = ("group", "stem", "band")  # families with one parameter, whose members a line can join
# Where a label may stand, in points from its marker, the nearest first. Above and to the left is mostly free.
OFFSETS = [r * np.exp(1j * np.pi * k / 4) for r, k in product((7, 16, 26, 38), (3, 7, 2, 6, 4, 0, 1, 5))]


@themed()
def tradeoff(means: pd.DataFrame | Mapping[str, pd.DataFrame], ylabel: str, named: Iterable[str]) -> Figure:
    """Draw performance against circuit complexity, with all families of architectures in one panel.

    Every architecture gets a marker. Those on a line or on the Pareto front get a label, if there is room.

    Parameters
    ----------
    means : DataFrame, or dict of str to DataFrame
        The result of `analysis.architecture_means`. A dict gives a panel for each title, on shared axes.
    ylabel : str
        The label of the performance, with its unit.
    named : iterable of str
        Architectures to fill in, and to label before any other. Those that `means` lacks are ignored.

    Returns
    -------
    Figure
    """
    tables, named = {"": means} if isinstance(means, pd.DataFrame) else means, list(named)
    styles = looks(_family(name) for table in tables.values() for name in table.index)
    shape = {"nrows": len(tables), "sharex": True, "sharey": True, "squeeze": False}
    # At a screen's resolution, Matplotlib measures a label up to a tenth narrower than it is in print.
    figure, panels = new_figure((PAGE_WIDTH, 0.4 + 2.9 * len(tables)), dpi=200, **shape)
    for axes, (title, table) in zip(panels.flat, tables.items(), strict=True):
        _draw(axes, table, styles, named)
        axes.set(title=title, xlabel="Circuit complexity (tunable components)", ylabel=ylabel)
        axes.label_outer()
    axes.set_ymargin(0.1)
    axes.set_ylim(axes.get_ylim())  # or the shaded region would pull the axis down to zero
    region = {"step": "post", "color": "0.93", "zorder": 0, "label": "reached at this cost or less"}
    for axes, table in zip(panels.flat, tables.values(), strict=True):
        axes.fill_between(table["complexity"], table["mean"].cummax(), axes.get_ylim()[0], **region)
    notes = ["Bars: 95% confidence interval"] * bool((table["high"] > table["low"]).any())
    notes += [f"Filled: {', '.join(filled)}"] if (filled := table.index.intersection(named).tolist()) else []
    legend_below(panels[0, 0], 5, ". ".join(notes))
    figure.draw_without_rendering()  # the labels need the final size of each panel
    for axes, table in zip(panels.flat, tables.values(), strict=True):
        _label(axes, table, styles, named)
    return figure


def _family(name: str) -> str:
    """The legend's entry for an architecture. Any graph but the named families has one of its own."""
    found = re.fullmatch(r"(stem|band|forest|group|cluster)( [QWG]=\d+)+", name)
    return found[1] if found else {"single": "group", "fully": "group", "tree": "stem"}.get(name, name)


def _draw(axes: Axes, means: pd.DataFrame, styles: Mapping[str, Look], named: list[str]) -> None:
    for family, members in means.groupby(_family, sort=False):
        style = styles[str(family)]._replace(linestyle="-" if str(family) in JOINED else "")
        filled = members[members.index.isin(named)]
        axes.vlines(members["complexity"], members["low"], members["high"], color=style.color, linewidth=0.7)
        axes.plot(members["complexity"], members["mean"], **style._asdict(), **HOLLOW, linewidth=1)
        axes.plot(filled["complexity"], filled["mean"], style.marker, color=style.color)
    axes.set_xscale("log", base=2)
    axes.xaxis.set(minor_locator=NullLocator(), major_formatter="{x:.0f}")
    readable_ticks(axes.yaxis)


def _label(axes: Axes, means: pd.DataFrame, styles: Mapping[str, Look], named: list[str]) -> None:
    """Put each label at the first of the `OFFSETS` where it touches no marker, line or other label."""
    to_pixels, margin = axes.transData, 4 * axes.figure.dpi / 72
    lines = [to_pixels.transform_path(line.get_path()) for line in axes.lines if line.get_linestyle() == "-"]
    marks = to_pixels.transform(means.melt("complexity", ["low", "mean", "high"], "end").iloc[:, ::2])
    taken = [Bbox([mark, mark]) for mark in marks if np.isfinite(mark).all()]
    wanted = [name for name in means.index if _family(name) in JOINED] + means.index[means["front"]].tolist()
    for name in dict.fromkeys([*means.index.intersection(named), *wanted]):
        place, colour = (means["complexity"][name], means["mean"][name]), styles[_family(name)].color
        words = name if _family(name) == name else name.removeprefix(f"{_family(name)} ").replace(" ", ", ")
        text = axes.annotate(words, place, (0, 0), textcoords="offset points", color=colour, size=7.5)
        for offset in OFFSETS if name in named else OFFSETS[:16]:
            across, up = round(offset.real / abs(offset)), round(offset.imag / abs(offset))
            sides = {"ha": ("center", "left", "right")[across], "va": ("center", "bottom", "top")[up]}
            text.set(position=(offset.real, offset.imag), in_layout=False, parse_math=False, **sides)
            box = text.get_window_extent()
            inside = axes.bbox.count_contains(box.corners()) == 4
            crossed = any(line.intersects_bbox(box, filled=False) for line in lines)
            if inside and not crossed and not box.padded(margin).count_overlaps(taken):
                taken.append(box)
                leader = {"arrowstyle": "-", "color": colour, "linewidth": 0.5, "shrinkA": 0, "shrinkB": 3}
                axes.annotate("", place, text.xyann, textcoords="offset points", arrowprops=leader)
                break
        else:
            text.remove()
