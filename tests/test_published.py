"""The committed notebooks, tables and README agree with each other."""

import re
from collections import Counter
from pathlib import Path

import nbformat
import pandas as pd
import pytest

from bdris.compendium.study import VERDICTS

ROOT = Path(__file__).parents[1]
NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_every_cell_was_run_with_the_default_parameters(path):
    """nbval compares nothing in a cell that was never run."""
    cells = [cell for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]
    assert [cell.execution_count for cell in cells] == list(range(1, len(cells) + 1))
    assert [tag for cell in cells for tag in cell.metadata.get("tags", [])] == ["parameters"]
    assert not [output for cell in cells for output in cell.outputs if output.get("name") == "stderr"]


@pytest.mark.parametrize("path", sorted((ROOT / "data" / "claims").glob("*.csv")), ids=lambda path: path.stem)
def test_the_table_of_claims_is_what_the_notebooks_print(path):
    cells = nbformat.read(ROOT / "notebooks" / f"{path.stem}.ipynb", 4).cells
    printed = "".join(output.get("text", "") for cell in cells for output in cell.get("outputs", []))
    table = (ROOT / "docs" / "claims.md").read_text(encoding="utf-8").replace("\\", "")
    claims = pd.read_csv(path)
    assert printed.count("Claim: ") == len(claims)
    for claim in claims.itertuples():
        assert f"{claim.place}\n  Measured: {claim.measured}\n  Verdict:  {claim.verdict}\n" in printed
        assert f"| {claim.measured} | {claim.verdict} |" in table


def test_the_readme_gives_the_tally_of_the_claims():
    tally = Counter(v for path in (ROOT / "data" / "claims").glob("*.csv") for v in pd.read_csv(path).verdict)
    sentence = re.search(r"Of (\d+) claims[^.]*\.", (ROOT / "README.md").read_text(encoding="utf-8"))[0]
    assert list(map(int, re.findall(r"\d+", sentence))) == [tally.total(), *(tally[v] for v in VERDICTS)]


@pytest.mark.parametrize(
    "page", [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))], ids=lambda p: p.name
)
def test_links_lead_somewhere(page):
    targets = re.findall(r'(?:\]\(|src=")(?!https?:)([^)"#]+)', page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
