"""The module paths of version 1.0, which still import. New code should use the paths on the right."""

import sys
from collections.abc import Callable
from importlib import import_module
from importlib.abc import InspectLoader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType

# Each old module, the one that took its place, and any others that took some of its names.
MOVED = {
    "architecture": ["model.architecture", "model.families"],
    "baselines": ["optimise.baselines"],
    "bounds": ["model.bounds"],
    "channel": ["model.channel"],
    "charts": ["optimise.coordinates"],
    "design": ["model.design"],
    "fit": ["sosup.stem_fit"],
    "gain": ["optimise.gain", "optimise.starts", "sosup.targets"],
    "joint": ["optimise.joint"],
    "precoding": ["optimise.precoding"],
    "projection": ["sosup.projection", "sosup.realisation"],
    "reference": ["sosup.reference"],
    "search": ["optimise.search"],
    "surface": ["model.surface"],
    "takagi": ["sosup.takagi"],
    "uplink": ["optimise.uplink", "optimise.score"],
    "utility": ["optimise.utility"],
    "compendium.execution": ["runner.execution"],
    "compendium.parameters": ["runner.parameters"],
    "compendium.plan": ["runner.plan"],
    "compendium.reports": ["runner.reports"],
    "compendium.runner": ["runner.command"],
}
_HOMES = {f"bdris.{old}": [f"bdris.{new}" for new in homes] for old, homes in MOVED.items()}


class _Importer(MetaPathFinder, InspectLoader):
    def find_spec(self, fullname: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(fullname, self) if fullname in _HOMES else None

    def exec_module(self, module: ModuleType) -> None:
        """The old path is the new module itself, so that `bdris.search.TOLERANCE = …` still acts."""
        home, *others = map(import_module, _HOMES[module.__name__])
        for other in others:
            for name, value in vars(other).items():
                vars(home).setdefault(name, value)
        sys.modules[module.__name__] = home

    def get_source(self, fullname: str) -> str:
        """What `python -m` runs."""
        return f"import runpy; runpy.run_module({_HOMES[fullname][0]!r}, run_name='__main__')"


def attribute_of(package: str) -> Callable[[str], ModuleType]:
    """A package's `__getattr__`, so that `bdris.gain` is there after a bare `import bdris`."""

    def find(name: str) -> ModuleType:
        if f"{package}.{name}" not in _HOMES:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return import_module(f"{package}.{name}")

    return find


sys.meta_path.insert(0, _Importer())
