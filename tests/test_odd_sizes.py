"""At sizes that the paper does not speak of, its notebooks run, and call nothing false that is not."""

import runpy
from pathlib import Path

import matplotlib.pyplot as plt
import nbformat
import pandas as pd
import pytest

from bdris.compendium import Study, findings
from bdris.compendium.tables import text_rows

NOTEBOOKS = Path(__file__).parents[1] / "notebooks"
FEW = dict(
    realisations=3, search_realisations=2, plain_realisations=1, joint_realisations=1, trace_realisations=1,
    plain_steps=3, plain_stem_grid=[1], stream_grid=[1, 2], power_grid_dbm=[20], group_grid=[1],
    stem_grid=[0], stems=0, large_element_grid=[2],
)  # fmt: skip


@pytest.fixture
def verdicts_of(tmp_path, monkeypatch):
    monkeypatch.setenv("BDRIS_OUT", str(tmp_path))
    monkeypatch.setenv("BDRIS_WORKERS", "1")
    monkeypatch.setattr(findings, "FEWEST_SAMPLES", 2)
    monkeypatch.setattr(Study, "save", lambda study, figure, name: plt.close(figure))

    def run(number, own="", **sizes):
        """`own` takes the place of the cell for a user's methods or graphs."""
        [path] = NOTEBOOKS.glob(f"{number}_*.ipynb")
        parameters, *cells = (c.source for c in nbformat.read(path, 4).cells if c.cell_type == "code")
        cells = [own if own and cell.startswith("MY_") else cell for cell in cells]
        overrides = [f"{name} = {value!r}" for name, value in (FEW | sizes).items()]
        script = tmp_path / "notebook.py"
        script.write_text("\n".join([parameters, *overrides, *cells]), encoding="utf-8")
        runpy.run_path(str(script))
        tables = (tmp_path / "data" / "claims").glob("*.csv")
        return [row for table in tables for row in text_rows(table.read_text(encoding="utf-8"))]

    return run


@pytest.mark.parametrize(
    ("number", "sizes"),
    [
        ("00", dict(elements=2, antennas=1, users=1, small_element_grid=[2], stem_grid=[1], realisations=1)),
        ("01", dict(toy_elements=1, toy_groups=1, toy_stems=0)),
        ("02", dict(element_grid=[1], groups=1, cluster_stems=0)),
        ("03", dict(elements=1)),
        ("03", dict(elements=2)),
        ("05", dict(elements=8, antennas=1)),
        ("05", dict(elements=1)),
        ("05", dict(elements=2, stream_grid=[2, 3])),
        ("06", dict(elements=1)),
        ("06", dict(elements=4, users=1, stem_grid=[2])),
        ("07", dict(elements=1)),
        ("09", dict(elements=1, users=1, antennas=1)),
    ],
    ids=str,
)
def test_no_false_verdict(verdicts_of, number, sizes):
    assert [row for row in verdicts_of(number, **sizes) if "false" in row["verdict"]] == []


@pytest.mark.parametrize(("elements", "antennas", "users"), [(1, 1, 1), (2, 4, 4), (5, 3, 4), (12, 3, 2)])
def test_the_derivation_of_sosup_holds_at_any_size(verdicts_of, elements, antennas, users):
    rows = verdicts_of("04", elements=elements, antennas=antennas, users=users, stems=elements // 2)
    verdicts = {row["place"]: row["verdict"] for row in rows}
    assert verdicts["(30)"] == verdicts["(33)–(39), Appendix A"] == verdicts["Section IV-B"] == "holds"
    assert verdicts["(32)"].startswith("false")


def test_a_trace_never_lies_below_the_designs_that_a_baseline_starts_from(verdicts_of, tmp_path):
    verdicts_of("08", element_grid=[12], stems=7, realisations=1, trace_tolerance=0.1)
    rates, traces = (pd.read_csv(tmp_path / "data" / name) for name in ("fig08.csv", "fig08_traces.csv"))
    start = rates.value[rates.method.isin(["ub-sosup", "sosup"])].max()
    assert traces.value[traces.method != "joint"].min() > start  # by its 50th step, each has gained


def test_the_baselines_are_traced_on_the_smallest_surface(verdicts_of):
    rows = verdicts_of("08", element_grid=[1], realisations=1, antennas=1, users=1)
    assert {row["verdict"] for row in rows} == {"too few realisations", "depends on the machine"}
