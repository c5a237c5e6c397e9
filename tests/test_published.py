"""The committed notebooks, tables and README agree with each other."""

import re
from pathlib import Path

import nbformat
import pytest

from bdris.compendium.tables import text_rows

ROOT = Path(__file__).parents[1]
NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))
CLAIMS = {
    path.stem: text_rows(path.read_text(encoding="utf-8"))
    for path in sorted((ROOT / "data" / "claims").glob("[!.]*.csv"))
}


def read(page):
    return (ROOT / page).read_text(encoding="utf-8")


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_every_cell_was_run_with_the_default_parameters(path):
    """nbval compares nothing in a cell that was never run."""
    cells = [cell for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]
    assert [cell.execution_count for cell in cells] == list(range(1, len(cells) + 1))
    assert [tag for cell in cells for tag in cell.metadata.get("tags", [])] == ["parameters"]
    assert not [output for cell in cells for output in cell.outputs if output.get("name") == "stderr"]


@pytest.mark.parametrize("name", CLAIMS)
def test_the_table_of_claims_is_what_the_notebooks_print(name):
    cells = nbformat.read(ROOT / "notebooks" / f"{name}.ipynb", 4).cells
    printed = "".join(output.get("text", "") for cell in cells for output in cell.get("outputs", []))
    lines = [line for line in read("docs/claims.md").replace("\\", "").splitlines() if f"[{name}]" in line]
    assert len(lines) == len(CLAIMS[name])
    for row in CLAIMS[name]:
        assert all(row[column] in printed for column in ("claim", "place", "verdict"))
        assert f"Measured: {row['measured']}\n" in printed
        assert any(f"| {row['measured']} |" in line and f"| {row['verdict']} |" in line for line in lines)


def test_each_percentage_in_the_readme_is_a_published_share_or_what_it_lacks_of_100():
    percentage = r"(\d+(?:\.(\d+))?)%"
    shares = [
        float(x) for x, _ in re.findall(percentage, read("docs/claims.md") + read("docs/benchmarks.md"))
    ]
    published = [*shares, *(abs(100 - share) for share in shares)]
    for number, decimals in re.findall(percentage, read("README.md")):
        assert any(abs(float(number) - x) <= 0.501 / 10 ** len(decimals) for x in published), number


def test_the_readme_says_so_if_a_finding_is_false():
    verdicts = [row["verdict"] for rows in CLAIMS.values() for row in rows if row.get("kind") == "finding"]
    assert "false" not in verdicts or re.search(r"\bfalse\b", read("README.md"))
