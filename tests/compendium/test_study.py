import errno
import io
import os
import re
import shutil
import subprocess
import sys
from contextlib import nullcontext
from pathlib import Path

import matplotlib.pyplot as plt
import nbformat
import numpy as np
import pandas as pd
import pytest
from nbclient import NotebookClient

import bdris
from bdris.compendium import Study, plots
from bdris.compendium.stored import TOLERANCES, StoredSweepError, require_agreement

NOTEBOOKS = sorted((Path(__file__).parents[2] / "notebooks").glob("[0-9]*.ipynb"))


class Physics:
    """Stands in for the package: it can change while the source of `solve` stays the same."""

    def __init__(self, monkeypatch):
        self.drift, self.solved = 1.0, []
        monkeypatch.setattr(bdris, "physics", self, raising=False)

    def solve(self):
        def solve(realisation, stems):
            physics = bdris.physics
            physics.solved.append(realisation)
            gain = (10 * stems + realisation + 0.5) * physics.drift
            return [dict(method="ls", gain=gain, cpu_seconds=len(physics.solved) / 8, hardware="abacus")]

        return solve

    def sweep(self, seed=0, stem_grid=(1, 2), **options):
        self.solved.clear()
        study = Study("07_stems", seed=seed, realisations=4, stems=99, weights=[1, 2])
        return study.sweep("fig07", self.solve(), {"stems": stem_grid}, **options)


@pytest.fixture
def physics(home, monkeypatch):
    """With its sweep among the committed results."""
    physics = Physics(monkeypatch)
    physics.committed = physics.sweep()
    shutil.move(home / "runs/interactive/data", home / "data")
    return physics


def test_a_costly_sweep_can_check_its_first_realisation_alone(physics):
    physics.sweep(recheck_last=False)
    assert physics.solved == [0, 0]
    physics.drift = 1.1
    with pytest.raises(StoredSweepError):
        physics.sweep(recheck_last=False)


def test_a_stored_sweep_is_read_and_spot_checked(home, physics, capfd):
    pd.testing.assert_frame_equal(physics.sweep(), physics.committed, check_exact=True)
    assert physics.solved == [0, 3, 0, 3]
    assert capfd.readouterr() == ("", "")
    assert (home / "data/fig07.csv").read_text().splitlines()[:2] == [
        "seed,realisations,weights,stems,realisation,method,gain,cpu_seconds,hardware,warnings",
        '0,4,"[1, 2]",1,0,ls,10.5,0.125,abacus,',
    ]


@pytest.mark.parametrize("change", [dict(seed=1), dict(stem_grid=[1, 3]), dict(realisations=5)])
def test_other_inputs_are_computed_away_from_the_committed_results(home, physics, change):
    committed = (home / "data/fig07.csv").read_bytes()
    physics.sweep(**change)
    assert 1 in physics.solved
    assert (home / "data/fig07.csv").read_bytes() == committed
    physics.sweep(**change)
    assert 1 not in physics.solved


def test_parameters_come_from_the_namespace(home):
    parameters = dict(realisations=2, weights=[1, 2], model={}, power_dbm=20.0, path=None)
    namespace = dict(
        In=["cell"], Out={}, _i1="cell", plt=plt, stem_grid=[1], power_grid_dbm=[0], **parameters
    )
    namespace["study"] = study = Study("s", namespace)
    rows = study.sweep("s", lambda realisation: [dict(gain=1)])
    assert list(rows) == [*parameters, "realisation", "gain", "warnings"]
    assert len(rows) == 2
    run_again = Study("s", namespace | dict(power_dbm=30.0, later_result=5))
    assert run_again.parameters == parameters | dict(power_dbm=30.0)


@pytest.mark.parametrize(("method", "allowed"), [("joint", 0.02), ("plain from SOSUP", 0.05), ("ls", 1e-6)])
def test_default_tolerances_follow_the_method(method, allowed):
    def compare(drift):
        old, new = (
            f"realisation,method,gain,iterations\n0,{method},{row}" for row in ("1,5", f"{1 + drift},9")
        )
        require_agreement(Path("fig07.csv"), old, new, TOLERANCES, ())

    compare(0.9 * allowed)
    with pytest.raises(StoredSweepError, match="gain is 1 but"):
        compare(1.1 * allowed)


def test_changed_results_fail_until_they_are_computed_afresh(home, physics, monkeypatch):
    os.utime(home / "data/fig07.csv", (0, 0))
    physics.drift = 2
    with pytest.raises(StoredSweepError, match="run_all.sh, or set BDRIS_RECOMPUTE=1"):
        physics.sweep()
    with monkeypatch.context() as once:
        once.setenv("BDRIS_RECOMPUTE", "1")
        physics.sweep()
    assert physics.sweep().gain[0] == 21


@pytest.mark.parametrize(
    ("method", "factors", "passes"),
    [
        ("joint", [1.08, 0.95, 1, 1], True),  # other local maxima
        ("joint", [0.97] * 4, False),  # a worse search
        ("joint", [1.5, 0.67, 1, 1], False),
        ("ls", [1.001, 0.999, 1, 1], False),  # a closed form has no such excuse
        ("joint", [float("nan"), 1, 1, 1], False),
    ],
)
def test_a_search_is_judged_by_the_mean_of_its_rows(method, factors, passes):
    old, new = (
        "\n".join(["realisation,method,value", *(f"0,{method},{10 * factor}" for factor in column)])
        for column in ([1] * 4, factors)
    )
    with nullcontext() if passes else pytest.raises(StoredSweepError, match="value is 10 but"):
        require_agreement(Path("fig07.csv"), old, new, TOLERANCES, ())


def test_the_advice_clears_a_stale_sweep_of_one_s_own(home, monkeypatch):
    physics = Physics(monkeypatch)
    physics.sweep()
    physics.drift = 2
    with pytest.raises(StoredSweepError, match="interactive.data.fig07.csv .* delete that file"):
        physics.sweep()
    (home / "runs/interactive/data/fig07.csv").unlink()
    assert physics.sweep().gain[0] == 21


@pytest.mark.parametrize(
    "checksums", ['{"inputs": "3f", "rows": "a0"}', '{"inputs": "3f", "source": "5e", "rows": "a0"}']
)
def test_a_sweep_stored_by_a_release_still_opens_but_is_not_reused(home, physics, checksums):
    (home / "data/checksums/fig07.json").write_text(checksums)
    physics.sweep()
    assert physics.solved == [0, 1, 2, 3] * 2
    assert list(pd.read_csv(home / "data/fig07.csv").gain) == list(physics.committed.gain)


def test_a_full_disk_keeps_a_sweep_with_its_checksum(home, monkeypatch):
    physics, errors = Physics(monkeypatch), [OSError(errno.ENOSPC, "No space left on device"), None]

    def fsync(descriptor):
        if error := errors.pop():
            raise error

    physics.sweep()
    monkeypatch.setattr(os, "fsync", fsync)
    with pytest.raises(OSError, match="No space left"):
        physics.sweep(seed=1)
    assert set(physics.sweep().seed) == {0}
    assert physics.solved == [0, 3, 0, 3]


def test_recompute(physics, monkeypatch):
    monkeypatch.setenv("BDRIS_RECOMPUTE", "1")
    physics.sweep()
    assert physics.solved == [0, 1, 2, 3] * 2


def test_what_solve_uses_is_part_of_its_inputs(home):
    def gains(helper, offset):
        def solve(realisation):
            return [dict(gain=helper(realisation) + offset)]

        return list(Study("s", realisations=3).sweep("s", solve).gain)

    assert gains(lambda x: x, 0) == [0, 1, 2]
    assert gains(lambda x: x % 2 * 4 + x, 0) == [0, 5, 2]
    assert gains(lambda x: x, 1) == [1, 2, 3]


def test_an_edited_row_fails_but_an_edited_time_does_not(home, physics):
    path = home / "data/fig07.csv"
    path.write_text(path.read_text().replace("0.25,abacus", "7.0,slide rule"))
    assert physics.sweep().cpu_seconds[1] == 7
    path.write_text(path.read_text().replace("11.5", "11.6"))  # a realisation that is not solved again
    with pytest.raises(StoredSweepError, match="was edited"):
        physics.sweep()


def test_changed_results_fail_beyond_the_tolerance(physics):
    physics.drift = 1.001
    for strict in (1e-6, {"sosup": 0.1}):
        with pytest.raises(StoredSweepError, match=r"method ls\), gain is 10.5 but is now 10.5105"):
            physics.sweep(tolerance=strict)
    for lenient in (dict(tolerance=0.002), dict(tolerance={"ls": 0.002}), dict(unchecked=["gain"])):
        assert physics.sweep(**lenient).gain[0] == 10.5


@pytest.mark.parametrize("folder", ["", "figures/new"])
def test_a_notebook_cannot_write_to_the_committed_results(home, monkeypatch, folder):
    monkeypatch.setenv("BDRIS_OUT", str(home / folder))
    with pytest.raises(ValueError, match="would overwrite committed results"):
        Study("s")


def test_claims_and_benchmarks_replace_themselves(home, capsys):
    study = Study("s")
    study.claim("Q=7 suffices", place="V-B", measured="90%", verdict="does not hold")
    study.claim("Q=7 suffices", place="V-B", measured="99%", verdict="holds")
    study.benchmark("speed-up", measured="3×", target="40×", met=False)
    study.benchmark("speed-up", measured="50×", target="40×", met=True)
    data = home / "runs/interactive/data"
    assert (data / "claims/s.csv").read_text().splitlines()[1:] == ["Q=7 suffices,V-B,99%,holds"]
    assert (data / "benchmarks/s.csv").read_text().splitlines()[1:] == ["speed-up,50×,40×,yes"]
    assert "Measured: 99%\n  Verdict:  holds" in capsys.readouterr().out
    with pytest.raises(ValueError, match="unknown verdict"):
        study.claim("Q=7 suffices", place="V-B", measured="99%", verdict="maybe")


def test_a_statistical_claim_gets_no_verdict_from_a_few_samples(home, capsys):
    Study("s").claim("A beats B", place="V-B", measured="99%", verdict="holds", samples=2)
    assert "Verdict:  too few realisations" in capsys.readouterr().out


def test_figures_carry_no_date_or_version(home):
    figure, _ = plt.subplots(figsize=(1, 1))
    assert Study("s").save(figure, "fig") is None
    assert not plt.fignum_exists(figure.number)
    for suffix in ("png", "pdf"):
        content = (home / f"runs/interactive/figures/fig.{suffix}").read_bytes()
        assert b"atplotlib" not in content
        assert b"CreationDate" not in content


def test_inputs_are_found_and_their_contents_count(home, tmp_path, monkeypatch):
    started_in = tmp_path / "elsewhere"
    started_in.mkdir()
    monkeypatch.setenv("BDRIS_STARTED_IN", str(started_in))

    def read(name):
        study = Study("s", realisations=1)
        path = study.input(name)
        return study.sweep("s", lambda realisation: [dict(text=path.read_text())]).text[0]

    with pytest.raises(FileNotFoundError, match="no file 'in.txt': looked for .*elsewhere"):
        read("in.txt")
    for folder, text in ((home, "shipped"), (tmp_path, "beside the notebook"), (started_in, "the user's")):
        (folder / "in.txt").write_text(text)
        assert read("in.txt") == text
    assert read(home / "in.txt") == "shipped"
    with pytest.raises(ValueError, match="plain file name"):
        Study("s").output("../design.npz")


def test_in_jupyterlab_a_sweep_says_where_its_rows_are(home, physics, monkeypatch):
    shown = []
    monkeypatch.setattr("IPython.display.display", lambda data, **_: shown.append(data["text/markdown"]))
    physics.sweep()
    assert not shown
    monkeypatch.setenv("JPY_SESSION_NAME", "07_stems.ipynb")
    physics.sweep()
    physics.sweep(seed=1)
    assert shown[0].startswith(f"Read the stored rows in `{home / 'data/fig07.csv'}`")
    assert f"wrote them to `{home / 'runs/interactive/data/fig07.csv'}`" in shown[-1]
    assert shown[1].startswith("fig07: 0 of 8 tasks done")


def notebook():
    """Runs cells as Jupyter does, in one namespace that has their history."""
    namespace = {"In": [], "Study": Study, "__name__": "__main__"}

    def run(cell):
        namespace["In"].append(cell)
        exec(cell, namespace)
        return namespace.get("rows")

    return run


PARAMETERS, STUDY = "seed = 0\nrealisations = 2\nelements = 16", "study = Study('s', globals())"
SWEEP = "later = 5\nrows = study.sweep('s', lambda realisation: [dict(size=elements)])"


@pytest.mark.parametrize(("old", "new", "name"), [("16", "32", "elements"), ("= 2", "= 3", "realisations")])
def test_a_parameter_that_changed_after_the_study_was_made_stops_the_sweep(home, old, new, name):
    run = notebook()
    run(PARAMETERS), run(STUDY), run(SWEEP), run(PARAMETERS.replace(old, new))
    with pytest.raises(RuntimeError, match=f"{name} changed .* run the cells above again"):
        run(SWEEP)
    run(STUDY)
    rows = run(SWEEP)
    assert (rows["size"] == rows["elements"]).all() and rows[name][0] == int(new.strip("= "))


def test_a_parameter_that_is_added_later_is_recorded_but_no_variable_of_a_later_cell(home):
    run = notebook()
    run(PARAMETERS), run(STUDY), run(SWEEP), run(PARAMETERS + "\nspacing = 0.5"), run(STUDY)
    columns = set(run(SWEEP))
    assert "spacing" in columns and "later" not in columns


FIRST, SECOND = (f"rows = study.sweep('{name}', lambda realisation: [dict(size=elements)])" for name in "ab")
VERDICT = "study.finding('c', 'p', True, f'N={elements}')"


def test_a_new_study_gives_no_result_from_the_rows_of_the_old_parameters(home):
    run, changed = notebook(), PARAMETERS.replace("16", "32")
    before, between = "study.step('c', 'p', True, '')", "study.benchmark('b', measured='')"
    cells = [STUDY, before, FIRST, between, SECOND, VERDICT]
    for cell in [PARAMETERS, *cells, STUDY, VERDICT, changed, STUDY, STUDY, FIRST]:
        run(cell)
    for cell in (VERDICT, VERDICT + "  # never run before", "study.save(None, 'f')", "study.output('d')"):
        with pytest.raises(RuntimeError, match="the rows of b come from other parameters"):
            run(cell)
    assert "N=16" in (home / "runs/interactive/data/claims/s.csv").read_text()
    for cell in [PARAMETERS.replace("16", "8"), *cells]:  # "Run All" meets no refusal
        run(cell)
    assert "N=8" in (home / "runs/interactive/data/claims/s.csv").read_text()


def test_a_loop_may_make_a_study_for_each_value_of_a_parameter(home):
    run = notebook()
    sweep = FIRST.replace("'a'", "f'a{elements}'")
    run(PARAMETERS), run(f"for elements in (4, 8):\n {STUDY}\n {sweep}\n {VERDICT}")
    assert "N=8" in (home / "runs/interactive/data/claims/s.csv").read_text()


def start_of(path):
    """The notebook's parameters, and the line that makes its Study."""
    cells = [cell for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]
    [parameters] = [cell.source for cell in cells if "parameters" in cell.metadata.get("tags", [])]
    exec(parameters, {}, defaults := {})
    return defaults, re.search(r"(?m)^study = Study.*", "\n".join(cell.source for cell in cells))[0]


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_change_of_any_parameter_stops_every_sweep_figure_file_and_verdict(home, path):
    defaults, line = start_of(path)
    exec(line, namespace := defaults | {"Study": Study})
    study = namespace["study"]
    calls = [
        lambda: study.sweep("s", lambda realisation: [{}], realisations=1),
        lambda: study.save(None, "figure"),
        lambda: study.output("design.npz"),
        lambda: study.finding("c", "p", True, ""),
        lambda: study.step("c", "p", True, ""),
        lambda: study.claim("c", place="p", measured="", verdict="holds"),
        lambda: study.benchmark("b", measured=""),
    ]
    for name, value in defaults.items():
        namespace[name] = 2 * value + 1 if isinstance(value, int | float) else [value]
        for call in calls:
            with pytest.raises(RuntimeError, match=f"^{name} changed after the Study was made"):
                call()
        namespace[name] = value
    assert not (home / "runs").exists()
    calls[3]()


@pytest.mark.parametrize(
    ("name", "value", "wanted"),
    [
        ("elements", "16", "a whole number, at least 1, not '16', which is text"),
        ("power_dbm", None, "a finite number, not None"),
        ("plain_stem_grid", 3, "a non-empty list .* not 3"),
        ("plain_steps", "100", "a whole number"),
        ("budget", "200", "a whole number"),
        ("carrier", "3.5e9", r"a positive number, not '3.5e9', .* 3.5e\+9"),
        ("utility", 1, "one of wsr"),
    ],
)
def test_a_parameter_of_the_wrong_type_is_named_at_once(home, name, value, wanted):
    with pytest.raises(TypeError, match=f"^{name} must be {wanted}"):
        Study("07_stems", {name: value})


def test_numpy_s_types_pass_and_a_user_s_names_keep_their_own_meaning(home):
    ours = dict(elements=np.int64(8), stem_grid=np.arange(3), group_grid=(1, 2), budget=None)
    assert Study("07_stems", ours).parameters == dict(elements=8, budget=None)
    own = dict(error="absolute", seed=None, stems=[1, 3], method="1")
    assert Study("30_mine", own | dict(show_grid=True)).parameters == own


def test_a_bad_parameter_is_named(home):
    with pytest.raises(TypeError, match="power_dbm must be a finite number, not '20', which is text"):
        Study("s", power_dbm="20")
    with pytest.raises(ValueError, match=r"^plain_realisations must be at least 1"):
        Study("s", realisations=3, plain_realisations=0).sweep("s", lambda r: [{}], realisations=0)


def test_the_stop_button_says_that_the_work_is_kept_and_it_is(home, monkeypatch):
    monkeypatch.setattr(bdris, "solved", [], raising=False)

    def solve(realisation):
        bdris.solved.append(realisation)
        if bdris.solved == [0, 1, 2]:
            raise KeyboardInterrupt
        return [dict(x=realisation)]

    with pytest.raises(KeyboardInterrupt, match="finished tasks are kept") as stop:
        Study("s", realisations=4).sweep("s", solve)
    assert stop.value._render_traceback_() == [str(stop.value)]  # all that IPython shows
    Study("s", realisations=4).sweep("s", solve)
    assert bdris.solved == [0, 1, 2, 2, 3]


def test_a_log_gets_whole_lines_in_place_of_a_bar(home, monkeypatch):
    monkeypatch.setenv("BDRIS_JOURNALS", str(home / "journals"))
    monkeypatch.setattr(sys, "__stdout__", log := io.StringIO())
    Study("s", realisations=2).sweep("rates", lambda realisation: [dict(x=1)])
    assert log.getvalue() == "  rates: 0 of 2 tasks done, time left ?\n"


def test_a_notebook_that_computed_a_sweep_in_jupyterlab_keeps_one_line_and_passes_nbval(home, write_notebook):
    imports = "from bdris.compendium import Study"
    path = write_notebook("30_mine", PARAMETERS, f"{imports}\n{STUDY}\nprint(1)\n{FIRST}\nprint(2)")
    saved = nbformat.read(path, 4)
    NotebookClient(saved, kernel_name="python3").execute(env=os.environ | {"JPY_SESSION_NAME": path.name})
    nbformat.write(saved, path)
    one, note, two = saved.cells[-1].outputs
    assert (one.text, two.text) == ("1\n", "2\n")
    assert note.data["text/markdown"].startswith("Computed new rows")
    shutil.copy(NOTEBOOKS[0].with_name("conftest.py"), path.parent)
    command = [sys.executable, "-m", "pytest", "--nbval", "--nbval-current-env", path.name]
    subprocess.run(command, cwd=path.parent, check=True)


@pytest.mark.parametrize("setting", ["figure.autolayout", "figure.constrained_layout.use"])
def test_the_user_s_default_layout_does_not_change_a_saved_figure(home, setting):
    def saved():
        figure, axes = plots.new_figure()
        figure.colorbar(axes.imshow([[1, 2]]))
        axes.plot([0, 1], label="line")
        plots.legend_below(axes)
        Study("s").save(figure, "figure")
        return (home / "runs/interactive/figures/figure.png").read_bytes()

    usual = saved()
    with plt.rc_context({setting: True}):
        assert saved() == usual
