"""The channel model that a notebook's parameter `model` chooses."""

import ast
import os
import sys
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache
from importlib.util import decode_source
from inspect import signature
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from ..checks import whole_number
from ..model.channel import Channel
from .identity import file_hash, files_at, is_input
from .tables import digest

MODULE = "bdris_model"  # the name under which a model's file runs


@dataclass(frozen=True)
class ChannelModel:
    """A way to draw channels. `Study.channel_model` makes one.

    It holds a file's text, and not its function, so every worker draws from the same version of the file.
    """

    keywords: dict[str, Any]
    source: str = ""
    path: Path | None = None
    inputs: str = ""  # a hash of the file and of the files and folders that it names

    @property
    def label(self) -> str:
        """A file's name and the start of its hash. It is empty for keywords."""
        return f"{self.path.name} ({self.inputs[:8]})" if self.path else ""

    def draw(self, elements: int, antennas: int, users: int, seed: int, realisation: int = 0) -> Channel:
        """One realisation of the channel."""
        if not self.path:
            keywords = {"k_factor": 0} | self.keywords
            return Channel.rician(elements, antennas, users, seed, realisation=realisation, **keywords)
        sizes = elements, antennas, users
        entropy = [whole_number("seed", seed, 0), whole_number("realisation", realisation, 0), *sizes]
        function = _draw_channel(self.source, self.path, self.inputs)
        # Arguments after `rng` are ours to give only if they have no default of the file's own.
        asked = [p.name for p in list(signature(function).parameters.values())[4:] if p.default is p.empty]
        extras = {name: n for name, n in (("seed", seed), ("realisation", realisation)) if name in asked}
        channel = function(*sizes, np.random.default_rng(entropy), **extras)
        returned = f"draw_channel in {self.path.name} returned"
        if not isinstance(channel, Channel):
            raise TypeError(f"{returned} {type(channel).__name__}, and not a bdris.Channel")
        if (channel.elements, channel.antennas, channel.users) != sizes:
            raise ValueError(f"{returned} {channel} when asked for N={elements}, L={antennas}, K={users}")
        if channel.has_coupling:
            raise ValueError(f"{returned} mutual coupling, which most methods refuse: notebook 12 takes it")
        return channel


@lru_cache(maxsize=8)
def _draw_channel(source: str, path: Path, inputs: str) -> Callable[..., object]:
    """The file's function. The file is run once in each process, and again when its `inputs` change."""
    module = sys.modules[MODULE] = ModuleType(MODULE)  # a dataclass looks its module up there
    module.__file__ = str(path)
    exec(compile(source, path, "exec"), vars(module))
    function: Callable[..., object] | None = getattr(module, "draw_channel", None)
    if not callable(function):
        raise ValueError(f"{path.name} must define draw_channel(elements, antennas, users, rng)")
    return function


def model_from(model: object, find: Callable[[str], Path]) -> ChannelModel:
    """The model of these keywords, or of the Python file of this name, which `find` locates."""
    if isinstance(model, Mapping | None):
        return ChannelModel(dict(model or {}))
    if not (isinstance(model, str | Path) and str(model).endswith(".py")):
        raise TypeError(f"give a mapping of Channel.rician's keywords, or a .py file, not {model!r}")
    path = find(str(model))
    source = decode_source(path.read_bytes())
    hashes = [file_hash(file) for file in _named_files(ast.parse(source, path), path.parent)]
    return ChannelModel({}, source, path, digest(source, hashes))


def _named_files(tree: ast.AST, folder: Path) -> Iterator[Path]:
    """The files that a model's texts name, directly or as a folder, starting from the model's `folder`."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Constant) and isinstance(node.value, str):
            place = folder / node.value
            exists = os.path.exists(place)  # noqa: PTH110 (Path.exists fails on a long docstring)
            # Text such as "." or "/" leads to a folder around the model, which is no input.
            if exists and not folder.resolve().is_relative_to(place.resolve()):
                yield from filter(is_input, map(Path, files_at(place).values()))
