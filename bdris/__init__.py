"""Stem- and cluster-connected beyond-diagonal surfaces. Equation numbers are those of arXiv:2509.17804."""

from . import reference
from .architecture import Architecture, cluster, forest, fully, group, single, stem, tree
from .bounds import gain_bound, sum_rate_bound
from .channel import Channel, watts
from .checks import DesignWarning
from .design import Design
from .files import export_parts, export_touchstone, load_channels, load_design, save_design
from .gain import channel_gain, maximize_gain
from .precoding import precode
from .projection import project
from .surface import Surface
from .utility import maximize_utility

__all__ = [
    "Architecture",
    "Channel",
    "Design",
    "DesignWarning",
    "Surface",
    "channel_gain",
    "cluster",
    "export_parts",
    "export_touchstone",
    "forest",
    "fully",
    "gain_bound",
    "group",
    "load_channels",
    "load_design",
    "maximize_gain",
    "maximize_utility",
    "precode",
    "project",
    "reference",
    "save_design",
    "single",
    "stem",
    "sum_rate_bound",
    "tree",
    "watts",
]
