"""Stem- and cluster-connected beyond-diagonal surfaces. Equation numbers are those of arXiv:2509.17804."""

from . import reference
from .architecture import Architecture, cluster, forest, fully, group, single, stem, tree
from .bounds import gain_bound, sum_rate_bound
from .channel import Channel, watts
from .checks import DesignWarning
from .design import Design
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
    "forest",
    "fully",
    "gain_bound",
    "group",
    "maximize_gain",
    "maximize_utility",
    "precode",
    "project",
    "reference",
    "single",
    "stem",
    "sum_rate_bound",
    "tree",
    "watts",
]
