"""The theme of the figures, and the name, colour and marker that each method and architecture keeps."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import chain, cycle
from math import dist
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import seaborn as sns
from matplotlib import rcParams, rcsetup
from matplotlib.colors import to_hex, to_rgb

from ..optimise.utility import TWO_STAGE as TWO_STAGE_METHODS
from .analysis import SYMBOLS


class Look(NamedTuple):
    """How one series is drawn. The fields are keywords of Matplotlib's `plot`."""

    label: str
    color: str
    marker: str
    linestyle: Any = "-"


# Markers and dashes repeat the colours' distinctions, for print in greyscale.
BLUE, ORANGE, GREEN, RED, PINK, BROWN, _, _, _, SKY = sns.color_palette("colorblind").as_hex()
GREY, PURPLE, OLIVE, CRIMSON = "#666666", "#5E2584", "#4F5D0B", "#B00020"
COLOURS = (ORANGE, BLUE, PINK, CRIMSON, PURPLE, OLIVE, SKY, GREEN, GREY, BROWN, RED)
UNLIKE = 0.4  # the distance in RGB at which two colours are easy to tell apart
MARKERS = "osD^v<>ph"
DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)))
HOLLOW: dict[str, Any] = {"markerfacecolor": "none", "markeredgewidth": 0.9}
LOOKS = {
    "ub-sosup": Look("UB-based SOSUP", BLUE, "o"),
    "sosup": Look("SOSUP", SKY, "s"),
    "dense ub-sosup": Look("UB-based SOSUP, Algorithm 1", PURPLE, "<", ":"),
    "dense sosup": Look("SOSUP, Algorithm 1", GREY, ">", ":"),
    "quasi-newton": Look("quasi-Newton", GREEN, "^"),
    "ls": Look("LS", GREY, "x", "--"),
    "polar": Look("polar (ours)", PURPLE, "d"),
    "psla": Look("PSLA (fully)", PINK, "v", "-."),
    "pp-admm": Look("pp-ADMM", ORANGE, "D", "--"),
    "joint": Look("joint (ours)", RED, "*"),
    "best": Look("best (ours)", RED, "P"),
    "bound": Look("upper bound", "black", "", ":"),
    "single": Look("single", GREY, "x"),
    "tree": Look("tree", SKY, "^"),
    "forest": Look("forest", GREEN, "v", "--"),
    "group": Look("group", ORANGE, "s", "-."),
    "stem": Look("stem", BLUE, "o"),
    "cluster": Look("cluster", RED, "D", "--"),
    "band": Look("band", PINK, "p", "-."),
    "graph": Look("mesh", PURPLE, "X", ":"),
    "mesh": Look("mesh", PURPLE, "X", ":"),
    "mesh of eight": Look("mesh of eight", BROWN, "*", "-."),
    "tiles": Look("tiles", OLIVE, "P", "--"),
    "fully": Look("fully", "black", "+", "--"),
}
TWO_STAGE = (*TWO_STAGE_METHODS, "dense ub-sosup", "dense sosup")
THEME = sns.plotting_context("paper") | sns.axes_style("whitegrid") | {
    "font.family": "DejaVu Sans", "font.size": 8.8, "axes.labelsize": 8.8, "axes.titlesize": 8.8,
    "legend.title_fontsize": 7.5, "legend.fontsize": 8, "legend.handlelength": 2.6, "grid.color": "0.9",
    "legend.frameon": False, "legend.columnspacing": 1, "legend.borderaxespad": 0,
    "xtick.labelsize": 8, "xtick.major.size": 0, "xtick.minor.size": 0,
    "ytick.labelsize": 8, "ytick.major.size": 0, "ytick.minor.size": 0,
    "axes.prop_cycle": rcsetup.cycler(color=sns.color_palette("colorblind")),
}  # fmt: skip


def set_theme() -> None:
    """Select seaborn's white grid for later figures, with type and lines at the sizes of a printed page."""
    rcParams.update(THEME)


@contextmanager
def themed() -> Iterator[None]:
    """The same for one block or function. Matplotlib's own context would also undo Jupyter's set-up."""
    before = {key: rcParams[key] for key in THEME}
    set_theme()
    try:
        yield
    finally:
        rcParams.update(before)


def look(name: str, *, two_stage: bool = False) -> Look:
    """The look of one series.

    Parameters
    ----------
    name : str
        A method or an architecture, such as "ub-sosup" or "stem Q=7". Any other name is its own label.
    two_stage : bool
        Whether the figure shows rates, so that a method for the gain is labelled "TS" (two-stage).

    Returns
    -------
    Look
    """
    return looks([name], two_stage=two_stage)[name]


def looks(names: Iterable[Any], *, two_stage: bool = False, variable: str = "") -> dict[Any, Look]:
    """A distinct look for each series of one figure.

    Parameters
    ----------
    names : iterable
        The series. Numbers are sorted, and go from light to dark. Names that start with the same
        architecture, such as "stem Q=3" and "stem Q=7", take shades of its colour, and differ in marker.
    two_stage : bool
        As in `look`.
    variable : str
        What the numbers are values of. With "stems" or "Q", the number 3 is labelled "Q = 3".

    Returns
    -------
    dict
        A `Look` for each name, in the order of the legend.
    """
    names = list(dict.fromkeys(names))
    if all(isinstance(name, Real) and not isinstance(name, bool) for name in names):
        scale = sns.color_palette("viridis", as_cmap=True)  # its last fifth is too pale for lines
        ordered = zip(sorted(names), scale(np.linspace(0.8, 0, len(names))), cycle(MARKERS), cycle(DASHES))
        symbol = SYMBOLS.get(variable, variable)
        return {
            name: Look(f"{symbol} = " + f"{name:g}".replace("inf", "∞"), to_hex(colour), marker, dashes)
            for name, colour, marker, dashes in ordered
        }

    families = {name: _family(str(name)) for name in names}
    taken = {LOOKS[family].marker for family in families.values() if family}
    free = cycle(sorted(MARKERS, key=lambda marker: marker in taken))
    found: dict[Any, Look] = {}
    for family, base in LOOKS.items():
        members = [name for name in names if families[name] == family]
        found |= _shades(base, sorted(members, key=_numbers_in), chain([base.marker], free))
        if family in members:
            prefix = "TS " if two_stage and family in TWO_STAGE else ""
            found[family] = found[family]._replace(label=prefix + base.label)
    # Any other series takes a marker that is still free, and the first colour that is unlike all the others.
    markers = sorted(MARKERS, key=lambda marker: marker in {style.marker for style in found.values()})
    others = [name for name in names if name not in found]
    for name, marker, dashes in zip(others, cycle(markers), cycle(DASHES)):
        used = [to_rgb(style.color) for style in found.values()]
        colour = max(COLOURS, key=lambda colour: min([UNLIKE, *(dist(to_rgb(colour), rgb) for rgb in used)]))
        found[name] = Look(str(name), colour, marker, dashes)
    return {name: found[name] for name in names}


def _family(name: str) -> str:
    """The longest key of LOOKS with which a name starts, so that "mesh of eight" is no "mesh"."""
    return max((family for family in LOOKS if re.match(f"{family}([ ,]|$)", name)), key=len, default="")


def _shades(base: Look, members: list[str], markers: Iterable[str]) -> dict[str, Look]:
    """Looks from light to dark, which stray the further from the base colour the more of them there are."""
    if len(members) <= 1:
        return {name: base._replace(label=name) for name in members}
    scale = sns.blend_palette(["white", base.color, "black"], as_cmap=True)
    step = min(0.2, 0.7 / len(members))
    return {
        name: Look(name, to_hex(scale(0.52 + step * (i - (len(members) - 1) / 2))), marker, dashes)
        for (i, name), marker, dashes in zip(enumerate(members), markers, cycle(DASHES))
    }


def _numbers_in(name: str) -> list[int]:
    return [int(digits) for digits in re.findall(r"\d+", name)]
