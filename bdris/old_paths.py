"""The module paths of version 1.0, which still import. New code should use the paths on the right.

The runner's old paths are the small files in `compendium/moved/`, so that `import bdris` need not load it.
"""

import sys
from importlib import import_module

MOVED = {
    "architecture": "model.families",
    "baselines": "optimise.baselines",
    "bounds": "model.bounds",
    "channel": "model.channel",
    "charts": "optimise.coordinates",
    "design": "model.design",
    "fit": "sosup.stem_fit",
    "gain": "optimise.gain",
    "joint": "optimise.joint",
    "precoding": "optimise.precoding",
    "projection": "sosup.projection",
    "reference": "sosup.reference",
    "search": "optimise.search",
    "surface": "model.surface",
    "takagi": "sosup.takagi",
    "uplink": "optimise.uplink",
    "utility": "optimise.utility",
}


def register() -> None:
    """Make each old path a second name of its new module, as Python does for `os.path`."""
    for old, new in MOVED.items():
        module = sys.modules[f"bdris.{old}"] = import_module(f"bdris.{new}")
        setattr(sys.modules["bdris"], old, module)
