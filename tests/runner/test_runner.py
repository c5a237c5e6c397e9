import json
import os
import re
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import nbformat
import numpy as np
import psutil
import pytest
from matplotlib.image import imread

import bdris
from bdris.model.components import component_from
from bdris.runner import execution
from bdris.runner.command import main
from bdris.runner.plan import choose_folder, plan_jobs

PARAMETERS = "realisations = 3  # quick = 2\nelements = 8\npower_grid_dbm = [0, 10]\nh_name = None"
SWEEP = """
import bdris
from bdris.compendium import Study
study = Study("01_power", realisations=realisations)
def solve(realisation, power):
    return [dict(rate=power + realisation / 3 * bdris.watts(30))]
rows = study.sweep("rates", solve, {"power": power_grid_dbm})
print(repr(h_name), flush=True)
study.claim("|rate| grows", place="V", measured=f"{rows.rate.mean():.2f}", verdict="holds")
study.benchmark("rows", measured=str(len(rows)))
"""
WARNINGS = """
import os, warnings
import bdris
from bdris.compendium import sweep
warnings.warn("in a cell,\\non two lines")
def solve(realisation):
    bdris.maximize_gain(bdris.Channel.rayleigh(20_000, 4, 4), bdris.band(20_000, 7))
    return [dict(x=warnings.warn("in a sweep"))]
rows = sweep(solve, realisations=2)
assert rows.warnings.str.contains("susceptances").all()  # in the rows, but not on the terminal
"""
FIGURE = """
import matplotlib.pyplot as plt
assert not plt.rcParams["text.usetex"] and not plt.rcParams["figure.autolayout"]
study.save(plt.figure(figsize=(1, 1)), "fig01")
"""
STARTS_A_WORKER = """
import pathlib, subprocess, sys
worker = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(60)"])
pathlib.Path({!r}).write_text(str(worker.pid))
"""


@pytest.fixture
def run(capfd, monkeypatch):
    """The command in this process, which saves seconds of imports."""
    monkeypatch.setattr(signal, "signal", lambda number, handler: None)

    def run(*words):
        capfd.readouterr()
        return subprocess.CompletedProcess(words, main(words), *capfd.readouterr())

    return run


def contents(folder):
    results = (
        path for name in ("data", "docs", "figures", "notebooks") for path in (folder / name).rglob("*")
    )
    return {str(path.relative_to(folder)): path.read_bytes() for path in results if path.is_file()}


def still_running(pids):
    for _ in range(100):
        running = {p.pid for p in psutil.process_iter(["status"]) if p.info["status"] != psutil.STATUS_ZOMBIE}
        if not (left := running & pids):
            break
        time.sleep(0.1)
    return left


def test_a_run_is_repeatable_and_nbval_judges_it_by_its_results(
    run, home, write_notebook, tmp_path, monkeypatch
):
    impostor = tmp_path / "jupyter/kernels/python3"
    impostor.mkdir(parents=True)
    (impostor / "kernel.json").write_text(
        json.dumps(dict(argv=["false"], display_name="", language="python"))
    )
    monkeypatch.setenv("JUPYTER_PATH", str(tmp_path / "jupyter"))
    path = write_notebook("01_power", PARAMETERS, SWEEP, FIGURE)
    (home / "data/claims").mkdir(parents=True)
    (home / "data/claims/02_other.csv").write_text("claim,place,measured,verdict\nc,p,m,does not hold\n")

    settings = home / "notebooks/matplotlibrc"
    settings.write_text("text.usetex: True\nfigure.facecolor: red\nfigure.autolayout: True")
    first = run()
    monkeypatch.setenv("MATPLOTLIBRC", str(settings.rename(tmp_path / "mine.rc")))
    assert first.returncode == 0, first.stderr
    assert "01_power took" in first.stdout
    assert "  rates: 0 of 6 tasks done" in first.stderr
    assert "\r" not in first.stdout + first.stderr  # a log gets plain lines
    assert not (home / ".unfinished").exists()
    results = contents(home)
    assert {"data/rates.csv", "figures/fig01.png", "figures/fig01.pdf"} <= results.keys()
    assert b"papermill" not in path.read_bytes()
    notebook = nbformat.read(path, as_version=4)
    nbformat.validate(notebook)
    assert [[output.output_type for output in cell.outputs] for cell in notebook.cells[1:]] == [
        [],
        ["stream"],
        ["display_data"],
    ]
    claims = (home / "docs/claims.md").read_text()
    assert r"| \|rate\| grows | V | 5.33 | holds | [01_power]" in claims
    assert "| c | p | m | does not hold | [02_other]" in claims
    assert "| rows | 6 |" in (home / "docs/benchmarks.md").read_text()
    assert 'href="01_power.html"' in (home / "html/index.html").read_text()
    assert 'href="01_power.html"' in (home / "html/claims.html").read_text()

    assert run("--only", "01").returncode == 0
    assert contents(home) == results

    monkeypatch.delenv("MATPLOTLIBRC")
    edits = {"harmless": "UNUSED = 1", "harmful": "def watts(dbm): return 1.001"}
    for name, line in edits.items():
        package = shutil.copytree(Path(bdris.__file__).parent, tmp_path / name / "bdris")
        with (package / "model/channel.py").open("a") as file:
            file.write(f"\n{line}\n")
        shutil.copy(path, tmp_path / name)
    monkeypatch.setenv("PYTHONPATH", ".")  # each kernel imports the copy beside its notebook
    nbval = [sys.executable, "-m", "pytest", "-rA", "--nbval", "--nbval-current-env", *edits]
    report = subprocess.run(nbval, capture_output=True, text=True, timeout=300).stdout
    assert report.count("PASSED harmless/") == 3, report
    assert "FAILED harmful/01_power.ipynb::Cell 1" in report
    assert "differs from what the code gives" in report
    assert not (home / "runs/interactive/data/rates.csv").exists()
    assert contents(home) == results


def test_overrides_go_to_their_own_folder_and_a_failure_publishes_nothing(run, home, write_notebook):
    write_notebook(
        "01_power",
        PARAMETERS + "\nformula = component = other = None",
        SWEEP,
        WARNINGS,
        quick={"realisations": 2},
    )
    write_notebook("02_broken", "", WARNINGS, "open(os.environ['BDRIS_OUT'] + '/half', 'w'); 1 / 0")
    before = contents(home)
    text, formula = 'H"; raise SystemExit #\\', "G{r}.' * Θ * H{r}'"
    words = ["-p", "power_grid_dbm", "-10,1e-3", "-p", "h_name", text, "-p", "formula", formula]
    words += ["-p", "component", "{'kind': 'varactor', 'capacitance': (0.3e-12, 2e-12)}"]
    words += ["-p", "other", "((0.123456789012, inf), {'a': (-inf,)})"]
    result = run("--quick", "--workers", "2", *words)
    assert result.returncode == 1
    *warnings, _, cause, log, copy = result.stderr.splitlines()
    assert warnings == ["  Warning: in a cell,", "  on two lines", "  Warning: in a sweep"]
    assert cause.startswith("02_broken failed in cell [2] with ZeroDivisionError")
    log = Path(log.removeprefix("The full log: ")).read_text()
    assert "1 / 0" in log and "\x1b" not in log
    assert Path(copy.partition(": ")[2]).is_file()
    assert contents(home) == before
    (out,) = (home / "runs").iterdir()
    assert not (out / "half").exists()
    assert not (out / "notebooks/02_broken.ipynb").exists()
    assert (out / "data/rates.csv").read_text().splitlines()[1::2] == ["2,-10,0,-10.0,", "2,0.001,0,0.001,"]
    assert "`realisations = 2`" in (out / "docs/claims.md").read_text()
    executed = nbformat.read(out / "notebooks/01_power.ipynb", as_version=4)
    assert executed.cells[3].outputs[0].text.startswith(repr(text))
    injected = {}
    exec(executed.cells[2].source, injected)
    assert injected["formula"] == formula
    assert component_from(injected["component"]) == bdris.Varactor(capacitance=(0.3e-12, 2e-12))
    assert injected["other"] == [[0.123456789012, np.inf], {"a": [-np.inf]}]


def test_an_interrupted_run_stops_its_workers_and_resumes(run, home, write_notebook, tmp_path):
    calls, hold = tmp_path / "calls.log", tmp_path / "hold"
    code = f"""
import os, time
from bdris.compendium import Study
def solve(realisation):
    with open({str(calls)!r}, "a") as file:
        file.write(str(realisation))
    if realisation == 3 and os.path.exists({str(hold)!r}):
        time.sleep(300)
    return [dict(square=realisation**2)]
rows = Study("01_slow", realisations=4).sweep("slow", solve)
"""
    write_notebook("01_slow", "", code)
    (home / "data").mkdir()
    (home / "data/slow.csv").write_text("earlier results")
    before = contents(home)
    hold.touch()

    def journalled():
        return sum(path.read_text().count("square") for path in home.glob(".unfinished/*/*.jsonl"))

    command = [sys.executable, "-m", "bdris.runner.command", "--workers", "2"]
    temporary = tmp_path / "temporary"
    temporary.mkdir()
    environment = os.environ | {"TMPDIR": str(temporary)}
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, env=environment) as runner:
        for _ in range(1200):
            if journalled() == 3 and "3" in calls.read_text():
                break
            time.sleep(0.1)
        descendants = psutil.Process(runner.pid).children(recursive=True)
        assert not [path for path in temporary.iterdir() if path.is_dir()]  # kill -9 would leave it
        runner.send_signal(signal.SIGTERM)
        assert "the same command resumes" in runner.communicate(timeout=60)[1]
    assert runner.returncode == 130
    assert len(descendants) >= 3
    assert not still_running({process.pid for process in descendants})
    assert contents(home) == before

    hold.unlink()
    calls.unlink()
    # As kill -9 leaves them: a result that was never published, and a file that was half written.
    leftovers = [home / ".unfinished/01_slow/results/stale.csv", home / "data/.bdris-0123.tmp"]
    for path in leftovers:
        path.touch()
    assert run().returncode == 0
    assert calls.read_text() == "3"
    assert not [*home.rglob("stale.csv"), *home.rglob("*.tmp")]
    assert (home / "data/slow.csv").read_text().splitlines()[1:] == [f"4,{n},{n * n}," for n in range(4)]
    assert not (home / ".unfinished").exists()


def test_a_notebook_saved_during_its_run_is_kept(run, write_notebook):
    # The file is left open, so that this also tests that a kernel flushes its files as it ends.
    path = write_notebook(
        "01_edited", "def f(): pass", "file = open('01_edited.ipynb', 'w'); file.write('new')"
    )
    assert "01_edited was edited during the run" in run().stderr
    assert path.read_text() == "new"


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["-p", "element", "4"], "no selected notebook has a parameter element"),
        (["--only", "1", "-p", "stems", "4"], "no selected notebook has a parameter stems"),
        (["-p", "elements", "2"], "02_stems: stems must stay below elements"),
        (["-p", "h_name", "caf\udce9"], "h_name is not text in this locale's encoding"),
        (["--only", "13"], "no notebook is '13'"),
        (["--only", "09-01"], "no notebook is '09-01'"),
        (["-p", "elements", "{8}"], "elements: a notebook takes real numbers"),
        (["--workers", "0"], "at least 1"),
        (["--quick", "--out", "my {compendium}"], "would overwrite committed results"),
        (["--out", "my {compendium}/figures/x"], "would overwrite committed results"),
    ],
)
def test_refusals_come_before_any_work(home, write_notebook, capsys, words, message):
    write_notebook("01_power", PARAMETERS)
    write_notebook("02_stems", "elements = 8\nstems = 3")
    with pytest.raises(SystemExit, match="2"):
        main(words)
    assert message in capsys.readouterr().err
    assert [path.name for path in home.iterdir()] == ["notebooks"]


def test_channel_files_are_read_before_any_kernel_starts(run, write_notebook, monkeypatch, capfd):
    unset = "formula = h_name = h_form = stack_axis = weights = snr_db = None"
    write_notebook("12_own", f"path = 'links.npz'; power_dbm = noise_dbm = 0; {unset}")
    np.savez("links.npz", H=np.full((8, 2), 1e6), E=np.ones((8, 3)))
    monkeypatch.setattr("bdris.runner.command.run_all", lambda *arguments, **options: None)
    result = run()
    assert "12_own: Read 1 realisation: N=8, K=2, L=3" in result.stdout
    assert "Warning: the SNR is 129 dB" in result.stderr
    assert not run("-p", "snr_db", "-5").stderr

    np.savez("odd.npz", A=np.ones((8, 2)), B=np.ones((8, 3)))
    for name, value, message in [
        ("path", "odd.npz", "as formula="),
        ("path", "links.npz,missing.mat", "no file 'missing.mat'"),
        ("path", "[1]", "no file '1'"),
        ("h_form", "T", "unknown h_form"),
        ("stack_axis", "first", "stack_axis must be"),
    ]:
        with pytest.raises(SystemExit, match="2"):
            run("-p", name, value)
        assert message in capfd.readouterr().err


def test_users_that_is_meant_for_other_notebooks_does_not_stop_one_s_own_file(
    run, write_notebook, monkeypatch, capfd
):
    write_notebook("07_stems", "users = 3")
    write_notebook("12_own", "path = 'mine.npz'; power_dbm = noise_dbm = 0; h_name = users = None")
    np.savez("mine.npz", H=np.ones((8, 2)), E=np.ones((8, 3)))
    started = []
    monkeypatch.setattr("bdris.runner.command.run_all", lambda jobs, *_, **options: started.extend(jobs))
    assert "Warning: 12_own takes K from its file" in run("-p", "users", "4").stderr
    assert not run("-p", "users", "2").stderr
    assert [job.values["users"] for job in started] == [4, None, 2, 2]
    with pytest.raises(SystemExit, match="2"):
        run("--only", "12", "-p", "users", "4")
    assert "users" in capfd.readouterr().err


@pytest.mark.skipif(os.name == "nt", reason="an orphan keeps its parent's number there")
def test_workers_end_when_their_sweep_is_killed(tmp_path):
    code = """
import os, time
from bdris.compendium import sweep
sweep(lambda r: [open(f"{os.getpid()}.pid", "w").close(), time.sleep(60)], realisations=2, workers=2)
"""
    with subprocess.Popen([sys.executable, "-c", code], cwd=tmp_path, stderr=subprocess.DEVNULL) as caller:
        while len(workers := list(tmp_path.glob("*.pid"))) < 2 and caller.poll() is None:
            time.sleep(0.1)
        caller.kill()
    assert len(workers) == 2 and not still_running({int(path.stem) for path in workers})


def test_an_edited_parameters_cell_keeps_a_run_off_the_committed_results(home, write_notebook):
    (home / "data/parameters").mkdir(parents=True)
    (home / "data/parameters/01_a.json").write_text('{"parameters": {"elements": 8}, "overrides": {}}')
    write_notebook("01_a", "elements = 8")
    assert choose_folder(plan_jobs([], False, {}), False, {}, None) == home
    write_notebook("01_a", "elements = 16")
    jobs = plan_jobs([], False, {})
    assert jobs[0].record["overrides"] == {"elements": 16}
    assert choose_folder(jobs, False, {}, None) == home / "runs/edited"
    with pytest.raises(ValueError, match="edited in 01_a"):
        choose_folder(jobs, False, {}, home)


def test_without_posix_signals_a_failed_kernel_and_its_workers_are_ended(
    run, write_notebook, tmp_path, monkeypatch
):
    for module, name in ((signal, "SIGHUP"), (os, "killpg"), (os, "getpgid")):
        monkeypatch.delattr(module, name)
    pid = tmp_path / "pid"
    write_notebook("02_slow", "", STARTS_A_WORKER.format(str(pid)), "worker.wait()")
    write_notebook(
        "01_broken", "", f"import os, time\nwhile not os.path.exists({str(pid)!r}): time.sleep(0.05)", "1 / 0"
    )
    out = tmp_path / os.fsdecode(b"caf\xe9")  # not UTF-8
    result = run("--quick", "--workers", "2", "--out", str(out))
    assert "01_broken failed in cell [2] with ZeroDivisionError" in result.stderr
    assert not still_running({int(pid.read_text())})
    assert not (out / "notebooks").exists()


def test_a_dead_kernel_names_its_notebook_and_leaves_no_process(run, write_notebook, tmp_path):
    write_notebook("01_crash", "", STARTS_A_WORKER.format(str(tmp_path / "pid")), "import os; os._exit(1)")
    result = run()
    assert result.returncode == 1
    assert "01_crash failed: DeadKernelError" in result.stderr
    assert not still_running({int((tmp_path / "pid").read_text())})


@pytest.mark.skipif(os.name == "nt", reason="POSIX signals")
@pytest.mark.parametrize("name", ["SIGINT", "SIGKILL"])
def test_no_process_outlives_the_runner(write_notebook, tmp_path, name):
    write_notebook("01_slow", "", STARTS_A_WORKER.format(str(tmp_path / "pid")), "worker.wait()")
    command = [sys.executable, "-m", "bdris.runner.command"]
    with subprocess.Popen(command, start_new_session=True) as runner:
        while not (tmp_path / "pid").exists() and runner.poll() is None:
            time.sleep(0.1)
        descendants = psutil.Process(runner.pid).children(recursive=True)
        os.killpg(runner.pid, getattr(signal, name))  # a terminal sends Ctrl-C to the whole group
    assert runner.returncode == (130 if name == "SIGINT" else -9)
    assert len(descendants) == 3  # papermill, the kernel and the worker
    assert not still_running({process.pid for process in descendants})


def test_notebook_00_comes_first_and_publishes_any_file(run, home, write_notebook):
    save = "import scipy.io\nscipy.io.savemat(Study('00_first').output('vectors.mat'), dict(x=1.0))"
    write_notebook("00_first", "elements = 8; stems = 3", "from bdris.compendium import Study", save)
    write_notebook("01_power", "elements = 64; stems = 3")
    for only, names in [("0", ["00"]), ("00", ["00"]), ("00-09", ["00", "01"])]:
        assert [job.name[:2] for job in plan_jobs([only], False, {})] == names
    assert [job.name for job in plan_jobs([], False, dict(stems=20))] == ["01_power"]
    (home / "figures").mkdir()
    (home / "figures/README.md").write_text("An index")
    assert run("--only", "00").returncode == 0
    assert (home / "data/vectors.mat").read_bytes().startswith(b"MATLAB")
    assert (home / "figures/README.md").read_text() == "An index"


@pytest.mark.parametrize(("failures", "status"), [(2, 0), (3, 1)])
def test_a_kernel_that_does_not_start_is_tried_again(run, write_notebook, monkeypatch, failures, status):
    write_notebook("01_power", "")
    errors = ["RuntimeError: Kernel didn't respond in 60 seconds"] * failures

    def execute(job, work, *arguments):
        if errors:
            return not (work / execution.LOG).write_text(errors.pop())
        return execution.execute(job, work, *arguments)

    monkeypatch.setattr("bdris.runner.runs.execute", execute)
    result = run()
    assert (result.returncode, errors) == (status, [])
    assert ("didn't respond" in result.stderr) == bool(status)


@pytest.mark.skipif(not Path("/dev/shm").is_dir(), reason="only Linux shows semaphores as files")
def test_a_finished_notebook_leaves_no_workers_and_no_semaphores(run, write_notebook, tmp_path):
    report = tmp_path / "processes.json"
    sweep = """
import sys, matplotlib
from bdris.compendium import sweep
rows = sweep(lambda r: [dict(draws=bool({"matplotlib", "seaborn"} & set(sys.modules)))], realisations=2)
assert not rows.draws.any()
"""
    note = f"""
import json, os, pathlib, psutil
children = [child.pid for child in psutil.Process().children()]
semaphores = list(map(str, pathlib.Path("/dev/shm").glob(f"sem.loky-{{os.getpid()}}-*")))
pathlib.Path({str(report)!r}).write_text(json.dumps([children, semaphores]))
"""
    write_notebook("01_power", "", sweep, note)
    assert run("--workers", "2").returncode == 0
    children, semaphores = json.loads(report.read_text())
    assert children and semaphores
    assert not still_running(set(children))
    assert not any(map(os.path.exists, semaphores))


def test_a_copy_that_keeps_the_name_of_a_sweep_is_refused(run, home, write_notebook):
    write_notebook("01_power", PARAMETERS, SWEEP)
    assert run().returncode == 0
    before = (home / "data/rates.csv").read_bytes()
    write_notebook("21_mine", PARAMETERS, SWEEP.replace("01_power", "21_mine").replace("/ 3", "/ 4"))
    result = run("--only", "21")
    assert result.returncode and re.search("21_mine would replace .*rates.* of 01_power", result.stderr)
    assert (home / "data/rates.csv").read_bytes() == before


def test_a_copy_runs_with_the_quick_settings_that_it_still_needs(run, home, write_notebook):
    write_notebook(
        "21_mine", "realisations = 3", "assert realisations == 2", quick=dict(realisations=2, stems=1)
    )
    result = run("--quick")
    assert result.returncode == 0 and "has no parameter stems" in result.stdout


def test_an_ipython_profile_does_not_darken_the_figures(run, home, write_notebook, tmp_path, monkeypatch):
    (tmp_path / "profile_default").mkdir()
    dark = "c.InlineBackend.rc = {'figure.facecolor': 'black', 'savefig.facecolor': 'black'}"
    (tmp_path / "profile_default/ipython_kernel_config.py").write_text(dark)
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    write_notebook(
        "01_power", PARAMETERS, SWEEP, FIGURE.replace("plt.figure(figsize=(1, 1))", "plt.subplots()[0]")
    )
    assert run().returncode == 0
    assert imread(home / "figures/fig01.png")[0, 0].min() == 1
