"""From a notebook's verdicts to the tables of claims and benchmarks."""

import re

import nbformat
import numpy as np
import pytest

from bdris.compendium.findings import Findings, in_words
from bdris.files.atomic import write_together
from bdris.runner.reports import tables, write_html


@pytest.mark.parametrize(
    ("holds", "words"),
    [
        (np.True_, "holds"),
        (False, "false"),
        ("not shown", "not shown"),
        ({"N=16": False, "N=32": False}, "false"),
        ({"N=16": False, "N=32": True, "N=64": True}, "false for N=16; holds for N=32, N=64"),
    ],
)
def test_verdicts_in_words(holds, words):
    assert in_words(holds) == words


def test_findings_come_first_with_their_methods_together_then_steps_then_unsorted_claims(tmp_path):
    first, second = Findings("01_a", tmp_path / "data"), Findings("02_b", tmp_path / "data")
    first.claim("old", place="I", measured="1", verdict="holds once corrected")
    first.step("sign", "(32)", False, "2")
    first.finding("A beats B", "V", True, "3", method="projection")
    first.finding("C beats D", "V", True, "4", samples=2)
    second.finding("A beats B", "V", False, "5", method="search")
    second.benchmark("speed", measured="6", target="7", met=False)
    (tmp_path / "data/claims/._02_b.csv").write_bytes(b"\x00\x05\x16\x07\xff\n\xff")
    write_together(tables(tmp_path, tmp_path, "01_a"))

    lines = (tmp_path / "docs/claims.md").read_text(encoding="utf-8").splitlines()
    assert [line.partition(" | [")[0] for line in lines if line.startswith("##") or ".ipynb" in line] == [
        "## Its findings",
        "| A beats B | V | projection | holds | 3",
        "|  |  | search | false | 5",
        "| C beats D | V |  | too few realisations | 4",
        "## The steps of its derivations",
        "| sign | (32) | false | 2",
        "## Unsorted claims",
        "| old | I | 1 | holds once corrected",
    ]
    assert "| speed | 6 | [02_b]" in (tmp_path / "docs/benchmarks.md").read_text(encoding="utf-8")


def test_hidden_code_is_collapsed_in_the_html_but_its_output_is_not(tmp_path):
    output = nbformat.v4.new_output("stream", text="its_output")
    hidden = {"jupyter": {"source_hidden": True}}
    cells = [
        nbformat.v4.new_code_cell("shown_code"),
        nbformat.v4.new_code_cell("hidden_code", metadata=hidden, outputs=[output]),
    ]
    (tmp_path / "notebooks").mkdir()
    nbformat.write(nbformat.v4.new_notebook(cells=cells), tmp_path / "notebooks/01_a.ipynb")
    write_together(tables(tmp_path, tmp_path, "01_a"))
    write_html(tmp_path, ["01_a"])
    page = (tmp_path / "html/01_a.html").read_text(encoding="utf-8")
    landmarks = re.findall(r"</?details>|shown_code|hidden_code|its_output", page)
    assert landmarks == ["shown_code", "<details>", "hidden_code", "</details>", "its_output"]
