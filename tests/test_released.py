"""What was written against bdris 1.0, and what it saved, still works. fixtures/released holds its record."""

import importlib
import inspect
import json
import runpy
import subprocess
import sys
from functools import reduce
from pathlib import Path

import nbformat
import numpy as np
import pandas as pd
import pytest

import bdris

ROOT = Path(__file__).parents[1]
RELEASED = ROOT / "tests" / "fixtures" / "released"
NAMES = json.loads((RELEASED / "names.json").read_text(encoding="utf-8"))
NOTEBOOKS = json.loads((RELEASED / "notebooks.json").read_text(encoding="utf-8"))

# The least that still takes each notebook through all its cells.
SMALL = dict(
    elements=8, antennas=2, users=2, stems=3, few_stems=1, stream_grid=[1, 2], stem_grid=[1, 3],
    group_grid=[1, 2], power_grid_dbm=[20], baseline_stem_grid=[3], tradeoff_stem_grid=[1],
    build_stem_grid=[4], clip_grid=[10], bit_grid=[4], plain_stem_grid=[1], plain_steps=5,
    repeats=1, dense_limit=16,
    scaling_stem_grid=[3], small_elements=8, sight_elements=8, sight_stem_grid=[1], k_factor_grid=[1],
)  # fmt: skip
ELEMENT_GRIDS = {"08": [8], "10": [8], "11": [8]}


@pytest.mark.parametrize("path", NAMES)
def test_every_module_has_its_names_and_they_take_their_arguments(path):
    module = importlib.import_module(path)
    for name, arguments in NAMES[path].items():
        value = reduce(getattr, name.split("."), module)
        if arguments is not None:
            positional, _, keywords = (part.replace(",", " ").split() for part in arguments.partition("*"))
            signature = inspect.signature(value)
            taken = [parameter for parameter in signature.parameters if parameter != "self"]
            assert taken[: len(positional)] == positional, name
            assert set(keywords) <= set(taken), name


def test_old_paths_work_as_attributes_in_star_imports_and_with_python_m():
    code = "import bdris; bdris.gain.METHODS; from bdris.takagi import *; takagi_frame"
    subprocess.run([sys.executable, "-c", code], check=True)
    command = [sys.executable, "-m", "bdris.compendium.runner", "--help"]
    assert "--quick" in subprocess.check_output(command, text=True)


def test_a_constant_set_through_an_old_path_acts(monkeypatch):
    monkeypatch.setattr("bdris.search.MAX_ROUNDS", 1)
    channel = bdris.Channel.rayleigh(16, 3, 3)
    assert not bdris.maximize_gain(channel, bdris.stem(16, 2), "quasi-newton").converged


def defaults(source):
    namespace = {}
    exec(source, {}, namespace)
    return namespace


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_every_notebook_keeps_its_parameters(name):
    cells = nbformat.read(ROOT / "notebooks" / f"{name}.ipynb", 4).cells
    [cell] = [cell for cell in cells if "parameters" in cell.metadata.get("tags", [])]
    assert defaults(NOTEBOOKS[name][0]).keys() <= defaults(cell.source).keys()


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_the_released_notebooks_run(name, tmp_path, monkeypatch):
    parameters, *cells = NOTEBOOKS[name]
    known = defaults(parameters)
    small = {key: value for key, value in SMALL.items() if key in known}
    small |= {key: 1 for key in known if key.endswith("realisations")}
    if name[:2] in ELEMENT_GRIDS:
        small["element_grid"] = ELEMENT_GRIDS[name[:2]]
    monkeypatch.setenv("BDRIS_OUT", str(tmp_path))
    monkeypatch.setenv("BDRIS_WORKERS", "1")
    # Study.save still draws each figure. Encoding it is slow, and the runner's tests check that.
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda *arguments, **options: None)
    script = tmp_path / "notebook.py"
    overrides = [f"{key} = {value!r}" for key, value in small.items()]
    script.write_text("\n".join([parameters, *overrides, *cells]), encoding="utf-8")
    runpy.run_path(str(script))
    assert list((tmp_path / "data").rglob("*.csv"))


@pytest.mark.parametrize("suffix", ["npz", "mat"])
@pytest.mark.parametrize("name", ["single", "cluster", "fully"])
def test_version_1_designs_load_whole_and_keep_their_variables_and_columns(name, suffix, tmp_path):
    design = bdris.load_design(RELEASED / f"{name}.{suffix}")
    np.testing.assert_allclose(
        design.surface.scattering(), np.load(RELEASED / f"{name}_theta.npy"), atol=1e-9
    )

    bdris.save_design(design, tmp_path / "again.npz")
    with np.load(RELEASED / f"{name}.npz") as old, np.load(tmp_path / "again.npz") as new:
        for variable in set(old) - {"format_version"}:
            np.testing.assert_array_equal(new[variable], old[variable], err_msg=variable, strict=True)

    bdris.export_parts(design, tmp_path / "parts.csv", carrier=3.5e9)
    old, new = pd.read_csv(RELEASED / f"{name}_parts.csv"), pd.read_csv(tmp_path / "parts.csv")
    pd.testing.assert_frame_equal(new.iloc[:, : old.shape[1]], old, rtol=1e-12, atol=0)
