"""The notebooks and the docs lead to each other. tests/runner checks the links of the HTML pages."""

import pkgutil
import re
from itertools import pairwise
from pathlib import Path

import nbformat
import pytest

ROOT = Path(__file__).parents[1]
NOTEBOOKS = sorted((ROOT / "notebooks").glob("[0-9]*.ipynb"))
PAGES = [
    ROOT / "README.md",
    ROOT / "figures" / "README.md",
    *sorted((ROOT / "docs").glob("[!.]*.md")),
    *NOTEBOOKS,
]
LINK = r"\[([^]\n]*)\]\(([^)\s]+)\)"


def prose(path):
    if path.suffix == ".md":
        text = path.read_text(encoding="utf-8")
    else:
        text = "\n\n".join(
            cell.source for cell in nbformat.read(path, 4).cells if cell.cell_type == "markdown"
        )
    return re.sub(r"```.*?```|\$\$.*?\$\$|\$[^$\n]+\$", "", text, flags=re.DOTALL)


def anchors(path):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"(?m)^#+ (.*)", prose(path))
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_to_a_file_and_a_heading(page):
    text = prose(page)
    for target in [target for _, target in re.findall(LINK, text)] + re.findall(r'src="([^"]+)', text):
        if not target.startswith("http"):
            name, _, heading = target.partition("#")
            path = page.parent / name if name else page
            assert path.exists(), target
            assert not heading or heading in anchors(path), target


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_every_mention_of_a_notebook_is_a_link_to_it(path):
    assert not re.findall(r"(?i)notebooks? \d+", re.sub(LINK, "", prose(path)))
    for words, target in re.findall(LINK, prose(path)):
        if number := re.fullmatch(r"(?i)(?:notebook )?(\d\d)", words):
            assert target.startswith(f"{number[1]}_")


@pytest.mark.parametrize(("first", "second"), list(pairwise(NOTEBOOKS)), ids=lambda path: path.stem[:2])
def test_neighbours_end_with_links_to_each_other(first, second):
    assert re.search(rf"Next:.*\({second.name}\)", prose(first).splitlines()[-1])
    assert re.search(rf"Previous:.*\({first.name}\)", prose(second).splitlines()[-1])


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_opens_with_its_finding_and_answers_its_exercises(path):
    text = prose(path)
    assert text.split("\n\n")[1].startswith("**What we find.**")
    exercises = text.partition("\n## Exercises")[2]
    assert "\n## " not in exercises  # they come last
    questions, _, answers = exercises.partition("\n### Answers")  # apart, as not every viewer folds an answer
    numbers = re.findall(r"(?m)^(\d+)\. ", questions)
    assert numbers == re.findall(r"<summary>Answer (\d+)</summary>", answers)
    assert len(numbers) in ((0,) if path.stem == "12_your_own_channels" else (2, 3))


def test_every_equation_of_the_paper_leads_to_a_notebook_and_to_functions_that_exist():
    table = prose(ROOT / "docs" / "notation.md").split("## From the paper to the code")[1].split("##")[0]
    rows = [line.split("|")[1:-1] for line in table.strip().splitlines()[2:]]
    numbers = set()
    for place, _, notebooks, names in rows:
        assert ".ipynb" in notebooks
        for first, last in re.findall(r"\((\d+)\)(?:–\((\d+)\))?", place):
            numbers.update(range(int(first), int(last or first) + 1))
        for name in re.findall(r"`(.*?)`", names):
            pkgutil.resolve_name(f"bdris.{name}")
    assert numbers == set(range(1, 52))
