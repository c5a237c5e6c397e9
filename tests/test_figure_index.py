"""figures/README.md shows every figure once, the paper's first, with its notebook and its data."""

import re
from pathlib import Path

import nbformat
import pytest

ROOT = Path(__file__).parents[1]
INDEX = (ROOT / "figures" / "README.md").read_text(encoding="utf-8")
ENTRY = r"(?m)^\*\*(.+?)\.\*\* (.+?)\. (\[Notebook .*)\n\n!\[.+\]\((\w+)\.png\)$"
ENTRIES = {name: (title, links) for title, _, links, name in re.findall(ENTRY, INDEX)}


def test_every_figure_is_shown_once():
    drawn = sorted(path.stem for path in (ROOT / "figures").glob("[!.]*.png"))
    assert sorted(ENTRIES) == drawn == sorted(re.findall(r"\((\w+)\.png\)", INDEX))


def test_the_papers_figures_come_first_and_in_order():
    numbers = ["1a", "1b", "2", "3", "4", "5a", "5b", "6a", "6b", "7a", "7b", "8a", "8b"]
    for number, (name, (title, _)) in zip(numbers, ENTRIES.items(), strict=False):
        assert title == f"Fig. {number}" and name.startswith(f"fig0{number}_")
    assert INDEX.count("**Fig. ") == len(numbers)


@pytest.mark.parametrize("name", ENTRIES)
def test_a_figure_links_to_the_notebook_that_draws_it_and_to_data_of_that_notebook(name):
    notebook, pdf, *tables = (ROOT / "figures" / link for link in re.findall(r"\((.+?)\)", ENTRIES[name][1]))
    cells = [cell for cell in nbformat.read(notebook, 4).cells if cell.cell_type == "code"]
    shown = [output.get("data", {}).get("text/plain") for cell in cells for output in cell.outputs]
    assert f"<Figure {name}>" in shown and pdf.name == f"{name}.pdf" and pdf.is_file()
    code = "\n".join(cell.source for cell in cells)
    for table in tables:  # some notebooks build a sweep's name from a prefix and a word
        assert table.is_file() and re.search(rf'{table.stem.split("_")[-1]}[."=]', code), table.name
