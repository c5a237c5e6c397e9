"""Stem- and cluster-connected beyond-diagonal surfaces. Equation numbers are those of arXiv:2509.17804."""

from .architecture import Architecture, cluster, forest, fully, group, single, stem, tree
from .channel import Channel, watts
from .checks import DesignWarning
from .design import Design
from .surface import Surface

__all__ = [
    "Architecture",
    "Channel",
    "Design",
    "DesignWarning",
    "Surface",
    "cluster",
    "forest",
    "fully",
    "group",
    "single",
    "stem",
    "tree",
    "watts",
]
