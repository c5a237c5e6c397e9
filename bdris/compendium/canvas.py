"""What every figure shares: its size, the legend below it, and its ticks."""

import textwrap
from typing import Any, cast

import matplotlib.pyplot as plt
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.patches import Rectangle
from matplotlib.ticker import LogLocator, NullLocator, ScalarFormatter

from .looks import themed

JOURNAL, PAGE_WIDTH = (3.5, 2.8), 7.2  # inches: a figure for a journal's column, and the width of two
COLUMN = 3.7, 3.0  # the default of new_figure, on which released programs rely


class JournalFigure(Figure):
    """A figure whose PDF has TrueType fonts, since journals refuse Type 3. It may grow to hold a legend."""

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with plt.rc_context({"pdf.fonttype": 42, "ps.fonttype": 42}):
            super().savefig(*arguments, **options)


@themed()
def new_figure(size: tuple[float, float] = COLUMN, **options: Any) -> tuple[Figure, Any]:
    """An empty figure in the compendium's theme, whose constrained layout keeps the labels inside it.

    No function here changes Matplotlib's settings but `set_theme`, which gives the theme to what you add.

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
    own_layout = options.keys() & {"layout", "constrained_layout", "tight_layout"}
    layout: dict[str, Any] = {} if own_layout else {"layout": "constrained"}
    return plt.subplots(figsize=size, FigureClass=JournalFigure, **layout, **options)


@themed()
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
        legend = axes.legend(entries.values(), entries, ncols=count, title=note, loc="upper center")
        size = legend.get_window_extent()
        if size.width <= figure.bbox.width:
            break

    if isinstance(figure, JournalFigure) and figure.get_constrained_layout():
        legend.set_in_layout(False)  # it belongs to one panel, but lies below them all
        top = _reserve_strip(figure, size.height / figure.dpi + 0.03)
        legend.set_bbox_to_anchor((0.5, top), figure.transFigure)
    else:  # a figure of the caller's own, which we must not resize
        legend.set_bbox_to_anchor((0.5, -0.45 * figure.dpi / axes.bbox.height))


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


def readable_ticks(axis: Axis) -> None:
    """Label a short logarithmic axis at 1, 2 and 5, and write a linear one's factor as a power of ten."""
    low, high = axis.get_view_interval()
    if axis.get_scale() == "linear":
        if max(abs(low), abs(high)) < 1e-4:  # only then, since Matplotlib typesets mathematics slowly
            axis.set_major_formatter(ScalarFormatter(useMathText=True))
    elif high < 500 * low:
        axis.set(major_locator=LogLocator(subs=(1, 2, 5)), minor_locator=NullLocator())
        axis.set_major_formatter("{x:g}")
