"""Stem- and cluster-connected beyond-diagonal surfaces. Equation numbers are those of arXiv:2509.17804."""

from . import old_paths
from . import paper as paper
from .checks import DesignWarning
from .files import export_parts, export_touchstone, load_channels, load_coupling, load_design, save_design
from .model.architecture import Architecture
from .model.bounds import gain_bound, sum_rate_bound
from .model.channel import Channel, channel_gain, user_rates, watts
from .model.components import Tunable, Varactor
from .model.design import Design
from .model.families import band, cluster, forest, fully, graph, group, mesh, single, stem, tree
from .model.surface import Surface
from .optimise.custom import maximize, maximize_jointly
from .optimise.gain import maximize_gain
from .optimise.joint import redesign
from .optimise.precoding import best_precoder, precode
from .optimise.utility import maximize_utility
from .sosup import reference
from .sosup.projection import project
from .sosup.synthesis import synthesize

__version__ = "1.5.0"
__all__ = [
    "Architecture",
    "Channel",
    "Design",
    "DesignWarning",
    "Surface",
    "Tunable",
    "Varactor",
    "band",
    "best_precoder",
    "channel_gain",
    "cluster",
    "export_parts",
    "export_touchstone",
    "forest",
    "fully",
    "gain_bound",
    "graph",
    "group",
    "load_channels",
    "load_coupling",
    "load_design",
    "maximize",
    "maximize_gain",
    "maximize_jointly",
    "maximize_utility",
    "mesh",
    "precode",
    "project",
    "redesign",
    "reference",
    "save_design",
    "single",
    "stem",
    "sum_rate_bound",
    "synthesize",
    "tree",
    "user_rates",
    "watts",
]

old_paths.register()
