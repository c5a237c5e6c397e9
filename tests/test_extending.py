"""The steps of docs/extending.md, taken from the page itself. tests/runner covers a change of the package."""

import re
import shlex
import signal
from pathlib import Path

import matplotlib.pyplot as plt
import nbformat
import numpy as np
import pandas as pd
import pytest
from test_odd_sizes import verdicts_of  # noqa: F401

import bdris
from bdris.compendium import analysis, plots
from bdris.runner.command import main

ROOT = Path(__file__).parents[1]
PAGE = (ROOT / "docs" / "extending.md").read_text(encoding="utf-8")
BLOCKS = re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL)
LETTER, ARCHITECTURES, THETA, VARIABLES, SAMPLE, METHOD, PARAMETERS, STUDY = BLOCKS
WITH_METHOD, TRIAL, _ = (
    shlex.split(line, comments=True) for line in re.findall(r"(?m)^\./run_all.sh(.*)", PAGE)
)
# In a notebook, this prints the legend of each figure that is saved.
SPY = """
from bdris.compendium import Study
def print_legend(study, figure, name):
    print(name, [text.get_text() for text in figure.axes[0].get_legend().get_texts()])
Study.save = print_legend
"""


@pytest.fixture(autouse=True)
def keep_signal_handlers(monkeypatch):
    monkeypatch.setattr(signal, "signal", lambda number, handler: None)


def printed_by(path):
    cells = nbformat.read(path, 4).cells
    return "".join(output.get("text", "") for cell in cells for output in cell.get("outputs", []))


def test_your_graphs_give_a_figure_for_one_column_and_a_table_at_equal_cost(home):
    exec(LETTER.replace("realisations=10", "realisations=2, workers=1"), page := {})
    plt.close(page["figure"])
    pdf = Path("rings.pdf").read_bytes()
    assert b"MediaBox [ 0 0 252 " in pdf and b"/FontFile2" in pdf and b"/Type3" not in pdf

    # The ring with chords has 32 + 2·32 components, between the 93 of two stems and the 122 of three.
    rates = page["rows"].groupby("architecture").rate.mean()
    share = 100 * rates["ring [1, 5]"] / ((26 * rates["stem Q=2"] + 3 * rates["stem Q=3"]) / 29)
    table = Path("rings.tex").read_text()
    assert f"ring [1, 5] & {share:.1f}\\% [" in table
    assert table.count("\\%") == len(page["circuits"])


def test_your_architecture_joins_fig_6_but_not_the_verdicts(request, tmp_path):
    sizes = dict(elements=6, antennas=2, users=2, stem_grid=[2])
    claims = request.getfixturevalue("verdicts_of")("06", ARCHITECTURES, **sizes)
    assert set(pd.read_csv(tmp_path / "data" / "fig06_mine.csv").architecture) == {"my band"}
    assert claims and "my band" not in str(claims)


@pytest.mark.parametrize(("name", "module"), [("analysis", analysis), ("plots", plots)])
def test_the_interface_lists_what_the_notebooks_call_and_nothing_that_is_gone(name, module):
    page = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    listed = set(re.findall(r"`(\w+)`", page.partition(f"| in `{name}` |")[2].partition("\n\n")[0]))
    cells = [cell for path in ROOT.glob("notebooks/[0-9]*.ipynb") for cell in nbformat.read(path, 4).cells]
    code = "\n".join(cell.source for cell in cells if cell.cell_type == "code")
    assert set() < set(re.findall(rf"\b{name}\.(\w+)", code)) <= listed <= set(dir(module))


def test_your_theta_and_your_variables():
    exec(THETA, page := {})
    channel, F = page["channel"], page["channel"].effective(page["mine"].surface)
    np.testing.assert_allclose(F, channel.H.conj().T @ page["theta"] @ channel.E)
    assert 0 < page["rates"].sum() < page["mine"].value < page["ours"].value
    exec(VARIABLES, page)
    assert page["sum_rate"](channel.effective(page["surface"]), page["W"]) > 0.99 * page["ours"].value


def test_a_surface_for_a_sample_beats_each_channels_own_in_the_mean():
    exec(THETA + SAMPLE, page := {})
    sample = page["sample"]

    def mean_gain(surface):
        return np.mean([bdris.channel_gain(channel, surface) for channel in sample])

    assert all(mean_gain(page["shared"]) > mean_gain(bdris.maximize_gain(c, page["stem"])) for c in sample)


def test_a_method_joins_fig_7_on_another_channel_under_its_own_name_and_nothing_else(home):
    notebook = nbformat.read(ROOT / "notebooks" / "07_stems.ipynb", 4)
    [cell] = [cell for cell in notebook.cells if cell.source == "MY_METHODS = {}"]
    cell.source = METHOD + SPY
    nbformat.write(notebook, home / "notebooks" / "07_stems.ipynb")
    model = "{'k_factor': 10, 'correlation': 0.5}"
    assert main([*WITH_METHOD, "-p", "model", model, "-p", "elements", "12", "--out", "out"]) == 0

    legends = dict(re.findall(r"(fig07\w+) (\[.*)", printed_by("out/notebooks/07_stems.ipynb")))
    assert {name for name, legend in legends.items() if "'first user'" in legend} == {
        "fig07a_gain_vs_stems",
        "fig07b_sum_rate_vs_stems",
    }
    assert len(legends) == 3
    claims = Path("out/docs/claims.md").read_text(encoding="utf-8")
    assert "first user" not in claims and "'k_factor': 10" in claims
    assert set(pd.read_csv("out/data/fig07.csv").model) == {'{"k_factor": 10, "correlation": 0.5}'}


def test_a_theta_joins_fig_8_with_its_rate_and_its_time(home):
    notebook = nbformat.read(ROOT / "notebooks" / "08_algorithms.ipynb", 4)
    [cell] = [cell for cell in notebook.cells if cell.source == "MY_METHODS = {}"]
    cell.source = 'MY_METHODS = {"mirror": lambda channel, *problem: np.eye(channel.elements)}' + SPY
    nbformat.write(notebook, home / "notebooks" / "08_algorithms.ipynb")
    sizes = ["-p", "element_grid", "8", "-p", "antennas", "1", "-p", "users", "1", "-p", "stems", "1"]
    assert main(["--quick", *sizes, "--out", "out"]) == 0

    legends = dict(re.findall(r"(fig08\w+) (\[.*)", printed_by("out/notebooks/08_algorithms.ipynb")))
    assert all(
        "'mirror'" in legends[name] for name in ("fig08a_sum_rate_vs_elements", "fig08b_time_vs_elements")
    )
    channel = bdris.Channel.rayleigh(8, 1, 1)
    rate = np.log2(1 + 0.1 * abs(np.vdot(channel.H, channel.E)) ** 2 / 1e-14)
    assert pd.read_csv("out/data/fig08.csv").query("method == 'mirror'").value.item() == pytest.approx(rate)


def test_a_new_notebook_runs_once_its_parameters_are_tagged(home, write_notebook, capsys):
    path = write_notebook("30_my_study", PARAMETERS, SPY, STUDY)
    tagged = path.read_text()
    path.write_text(tagged.replace('"parameters"', '"other"'))
    with pytest.raises(SystemExit):
        main(TRIAL)
    assert 'no cell with the tag "parameters"' in capsys.readouterr().err

    path.write_text(tagged)
    assert main(TRIAL) == 0
    out = home / "runs" / "realisations-2"
    assert "my_rate_vs_power ['Q = 0', 'Q = 3', 'Q = 7']" in printed_by(out / "notebooks" / path.name)
    rows = pd.read_csv(out / "data" / "my_rates.csv")
    assert len(rows) == 2 * 3 * 3
    mean = rows.query("stems == 3 and power_dbm == 20").value.mean()
    assert f" {mean:.2f} [" in printed_by(out / "notebooks" / path.name)
