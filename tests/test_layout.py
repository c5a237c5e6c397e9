"""Imports run one way through the package's folders."""

import ast
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[1] / "bdris"
ORDER = ["model", "sosup", "optimise", "files", "compendium", "runner"]


@pytest.mark.parametrize("folder", ORDER)
def test_a_folder_imports_only_from_those_before_it(folder):
    imported = {
        node.module.partition(".")[0]
        for path in (PACKAGE / folder).glob("*.py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.ImportFrom) and node.level == 2 and node.module
    }
    assert imported
    assert not imported & set(ORDER[ORDER.index(folder) :])
