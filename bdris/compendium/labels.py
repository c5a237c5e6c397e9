"""Labels that stand beside what they name, in place of entries in a legend."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from ..checks import Array

Label = tuple[str, float, float, dict[str, Any]]  # the text, x, y and the keywords of its style
LINE_HEIGHT = 10  # points
SIDES = np.array([1 - 1j, -1 + 1j, 1j, -1j, -1, 1, 1 + 1j, -1 - 1j])  # x + jy, in the order of preference
LEADER = {"arrowstyle": "-", "color": "0.3", "linewidth": 0.5, "shrinkA": 0, "shrinkB": 3}


def label_curves(axes: Axes) -> None:
    """Name each curve at its right end. Where curves coincide, only the last one drawn keeps its marker."""
    lines = [line for line in axes.lines if _is_series(line)]
    spots = [_in_points(axes, line.get_xydata()) for line in lines]
    for i, line in enumerate(lines):
        later = np.concatenate([[], *spots[i + 1 :]])
        line.set_markevery([not (abs(later - spot) < 1).any() for spot in spots[i]])

    order = np.argsort([spot[-1].imag for spot in spots], kind="stable")
    ends = np.array([spots[i][-1].imag for i in order])
    # Labels that are too close are spread both upwards and downwards.
    steps = LINE_HEIGHT * np.arange(len(ends))
    up, down = np.maximum.accumulate(ends - steps), np.minimum.accumulate((ends - steps)[::-1])[::-1]
    for i, shift in zip(order, (up + down) / 2 + steps - ends, strict=True):
        edge: dict[str, Any] = {"xycoords": axes.get_yaxis_transform(), "textcoords": "offset points"}
        end = 1, np.asarray(lines[i].get_ydata())[-1]
        axes.annotate(str(lines[i].get_label()), end, (3, shift), size=8, va="center", **edge)
        lines[i].set_label("_" + str(lines[i].get_label()))  # which keeps it out of the legend


def label_points(axes: Axes, labels: list[Label]) -> None:
    """Write each label in turn at the nearest place that is clear of the data and other labels.

    The markers are the lines of one point. A name that has to move away gets a line to its point.
    A number that finds no room is left out.
    """
    drawn = [line.get_path() for line in axes.lines if line.zorder > 1]  # lower ones are background
    drawn += [bar for bars in axes.collections for bar in bars.get_paths()]
    paths = [_in_points(axes, path.vertices) for path in drawn]
    strokes = np.concatenate([np.linspace(path[:-1], path[1:], 40).ravel() for path in paths])
    taken = [
        (spot, 5 + 5j) for path in paths if len(path) == 1 for spot in path
    ]  # boxes, each as its centre and its size
    low, high = axes.bbox.get_points() @ [1, 1j] * 72 / axes.figure.dpi
    for text, x, y, style in labels:
        lines = text.split("\n")
        size = style["size"] * (0.62 * max(map(len, lines)) + 1j * len(lines))
        spot, gaps = _in_points(axes, [[x, y]])[0], [3.5] if text.isdigit() else [4, 11, 19, 28, 40]
        corner = (SIDES.real * size.real + 1j * SIDES.imag * size.imag) / 2
        places = (spot + np.outer(gaps, SIDES / abs(SIDES)) + corner).ravel()
        centres, sizes = np.array(taken).T
        blocked = _overlap(places[:, None] - centres, size + sizes).any(axis=1)
        blocked |= ~_overlap(places - (low + high) / 2, high - low - size)
        crossed = _overlap(places[:, None] - strokes, size + 1 + 1j).any(axis=1)
        best = np.argmin(2 * blocked + crossed)
        if text.isdigit() and blocked[best]:
            continue
        taken.append((places[best], size + 2 + 2j))
        offset, leader = places[best] - spot, LEADER if best >= len(SIDES) else None
        where: dict[str, Any] = {"ha": "center", "va": "center", "textcoords": "offset points"}
        label = axes.annotate(text, (x, y), (offset.real, offset.imag), arrowprops=leader, **where, **style)
        label.set_in_layout(False)


def _is_series(line: Line2D) -> bool:
    return not str(line.get_label()).startswith("_") and np.size(line.get_xdata()) > 0


def _in_points(axes: Axes, xy: Any) -> Array:
    """Places on the page, as complex numbers x + jy in points."""
    axes.get_xlim()  # which applies any pending change of the limits
    places: Array = axes.transData.transform(xy) @ [1, 1j] * 72 / axes.figure.dpi
    return places


def _overlap(distance: Array, sizes: Any) -> Array:
    """Whether two boxes overlap, from the distance of their centres and the sum of their sizes."""
    overlap: Array = (2 * abs(distance.real) < sizes.real) & (2 * abs(distance.imag) < sizes.imag)
    return overlap
