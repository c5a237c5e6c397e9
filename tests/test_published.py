"""The committed notebooks, tables and README agree with each other."""

import re
from pathlib import Path

import nbformat
import pandas as pd
import pytest

import bdris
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


@pytest.mark.parametrize("method", ["psla", "pp-admm"])
def test_the_baselines_take_as_many_steps_as_in_fig_8b(method):
    """That figure's times rest on their stopping rule, and nbval compares neither times nor steps."""
    rows = pd.read_csv(ROOT / "data" / "fig08.csv").query("method == @method and elements == 64").head(4)
    architecture = bdris.fully(64) if method == "psla" else bdris.stem(64, 7)
    channels = [bdris.Channel.rayleigh(64, 4, 4, realisation=number) for number in rows.realisation]
    designs = [
        bdris.maximize_utility(channel, architecture, 0.1, 1e-14, method=method) for channel in channels
    ]
    assert sum(design.iterations for design in designs) == pytest.approx(rows.iterations.sum(), rel=0.2)


def published(notebook, words):
    """The measured value of the one claim or benchmark of this notebook whose name has these words."""
    paths = [
        path for kind in ("claims", "benchmarks") for path in (ROOT / "data" / kind).glob(f"{notebook}_*")
    ]
    rows = [row for path in paths for row in text_rows(path.read_text(encoding="utf-8"))]
    [row] = [row for row in rows if words in row.get("what", f"{row.get('claim')}: {row.get('method')}")]
    return row["measured"]


# Each percentage of the README, by the words around it: its notebook, its row, and its place in that row.
SOURCES = {
    "has {} of the bound on": ("04", "B C = D", "{} of the bound as printed"),
    "and {} once corrected": ("04", "B C = D", "{} with the sign reversed"),
    "reaches {} of the better": (
        "18",
        "UB-based SOSUP / PSLA's with independent Rayleigh fading, N=80",
        "^{}",
    ),
    "but {} with a Rician factor": (
        "18",
        "UB-based SOSUP / PSLA's with a line of sight with κ=10, N=80",
        "^{}",
    ),
    "it has {} of the sum rate": (
        "19",
        "(ours) / the joint design's, Rician fading, Q=7, N=64",
        "{} at κ=10",
    ),
    "the paper's has {}": ("19", "SOSUP / the joint design's, Rician fading, Q=7, N=64", "{} at κ=10"),
    "reaches {} of an upper bound": ("10", "bound: joint (ours), Q=7, N=64", "^{}"),
    "and {} with 16": ("10", "bound: joint (ours), Q=7, N=16", "^{}"),
    "those become {} and": ("10", "noise of -101 dBm, Q=7, N=64", "^{}"),
    r"\d% and {}\. - ": ("10", "noise of -101 dBm, Q=7, N=16", "^{}"),
    "a random graph has {} of": ("20", "Sum rate / that of stem Q=3", "random: {}"),
    "under {} behind": ("16", "conditions with thermal noise", "mesh of eight: {}"),
    "within {} of the best": ("16", "over 18 conditions with the wiring", r"eight \(274 components\): {}"),
}
PERCENTAGE = r"(\d+(?:\.\d+)?)%"
README = " ".join(read("README.md").split())


@pytest.mark.parametrize("words", SOURCES)
def test_a_percentage_in_the_readme_is_that_of_its_row(words):
    notebook, row, place = SOURCES[words]
    [quoted] = re.findall(words.format(PERCENTAGE), README)
    [measured] = re.findall(place.format(PERCENTAGE), published(notebook, row))
    if words.startswith(("within", "under")):  # a limit is rounded up
        assert 0 <= float(quoted) - float(measured) < 1
    else:
        assert abs(float(quoted) - float(measured)) <= 0.501 / 10 ** len(quoted.partition(".")[2])


def test_the_readme_has_no_other_percentage():
    prose = re.sub("```.*?```", "", README)
    assert len(re.findall(PERCENTAGE, prose)) == len(SOURCES)


def test_the_readme_names_each_finding_that_is_false_and_no_other():
    quoted = re.findall(r'"([^"]+)" is false', README)
    verdicts = {}
    for row in (row for rows in CLAIMS.values() for row in rows if row.get("kind") == "finding"):
        verdicts.setdefault(row["claim"].lower(), []).append(row["verdict"])
    false = [claim for claim, found in verdicts.items() if all(v.startswith("false") for v in found)]
    assert len(false) == len(quoted) and all(map(str.startswith, false, quoted))
