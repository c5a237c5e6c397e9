"""Every public function, class and method documents its parameters and its result. Its examples run."""

import doctest
import importlib
import inspect
import re
from functools import cached_property
from pathlib import Path

import pytest

import bdris
import bdris.compendium
from bdris.checks import warn
from bdris.model.components import Component, component_from
from bdris.model.design import Objective
from bdris.optimise.coordinates import ModeChart
from bdris.optimise.part_coordinates import PartChart
from bdris.optimise.score import UtilityScore
from bdris.optimise.search import Ascent, Watch, ascend
from bdris.optimise.uplink import Uplink
from bdris.sosup.projection import block_frame, fit_frame
from bdris.sosup.stem_fit import least_squares
from bdris.sosup.takagi import takagi

EXPORTED = [
    getattr(module, name) for module in (bdris, bdris.files, bdris.compendium) for name in module.__all__
]
USED_BY_NOTEBOOKS = [
    Ascent, Component, ModeChart, Objective, PartChart, Uplink, UtilityScore, Watch,
    ascend, block_frame, component_from, fit_frame, least_squares, takagi, warn,
]  # fmt: skip


def with_members(value):
    """A function, or a class or a module with its public functions. A class has its inherited ones too."""
    if not inspect.ismodule(value):
        yield value
    home = value.__name__ if inspect.ismodule(value) else "bdris"
    for name, member in inspect.getmembers(value, inspect.isroutine):
        if isinstance(member, cached_property):  # an attribute, though `inspect` takes it for a routine
            continue
        if not name.startswith("_") and (getattr(member, "__module__", None) or "").startswith(home):
            yield member


PUBLIC = {
    f"{member.__module__}.{member.__qualname__}": member
    for value in EXPORTED + USED_BY_NOTEBOOKS
    for member in with_members(value)
}


def entries(docstring, section):
    """The names before the colons in one section of a NumPy-style docstring."""
    pieces = re.split(r"^(\w+)\n-{3,}\n", docstring, flags=re.MULTILINE)
    text = dict(zip(pieces[1::2], pieces[2::2], strict=True)).get(section, "")
    heads = [line.partition(" :")[0] for line in text.splitlines() if line and not line.startswith(" ")]
    return {name.lstrip("*") for head in heads for name in head.split(", ")}


def faults(function):
    docstring = inspect.getdoc(function)
    if not docstring:
        return ["it has no docstring"]
    if inspect.isclass(function) and issubclass(function, Warning):
        return []
    signature = inspect.signature(function)
    names = {name for name in signature.parameters if name != "self"}
    parameters = entries(docstring, "Parameters")
    attributes = entries(docstring, "Attributes") if inspect.isclass(function) else set()
    found = [f"{name} is not documented" for name in sorted(names - parameters - attributes)]
    found += [f"{name} is not a parameter" for name in sorted(parameters - names)]
    returns = not inspect.isclass(function) and signature.return_annotation is not None
    return found + ["it has no Returns"] * (returns and not entries(docstring, "Returns"))


@pytest.mark.parametrize("name", PUBLIC)
def test_parameters_and_returns_are_documented(name):
    assert not faults(PUBLIC[name])


def test_the_check_finds_what_is_missing_or_outdated():
    def function(kept, added) -> float:
        """A summary, which mentions added.

        Parameters
        ----------
        kept, removed : float
            added : only in a description.
        """

    assert faults(function) == ["added is not documented", "removed is not a parameter", "it has no Returns"]
    assert {
        "bdris.sosup.reference.solve",
        "bdris.model.channel.Channel.rician",
        "bdris.model.components.Component.phase_range",
    } <= PUBLIC.keys()


PACKAGE = Path(bdris.__file__).parent
WITH_EXAMPLES = [
    ".".join(path.relative_to(PACKAGE).with_suffix("").parts)
    for path in sorted(PACKAGE.rglob("[!.]*.py"))
    if ">>>" in path.read_text(encoding="utf-8")
]


@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_the_examples_of(name):
    failed, tried = doctest.testmod(importlib.import_module(f"bdris.{name}"), extraglobs={"bdris": bdris})
    assert tried > 0 == failed
