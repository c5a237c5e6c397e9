"""The examples in the docstrings print what they say."""

import doctest
import importlib

import pytest

import bdris

MODULES = ["model.components", "model.families", "optimise.custom", "optimise.gain", "optimise.utility"]


@pytest.mark.parametrize("name", MODULES)
def test_the_examples_of(name):
    failed, tried = doctest.testmod(importlib.import_module(f"bdris.{name}"), extraglobs={"bdris": bdris})
    assert tried > 0 == failed
