"""What was written against bdris 1.0 to 1.4, and what they saved, still works.

fixtures/released holds their record. names_*.json has what a release offered: the names in its `__all__`,
README and docs, and those that its notebooks used, each with its arguments and their defaults. A default of
`...` is one that is no plain value. notebooks_*.json has the code cells of its notebooks. results_*.json
has its figures, and the columns of its tables with the labels in them.
"""

import importlib
import inspect
import io
import json
import re
import runpy
import subprocess
import sys
from contextlib import redirect_stdout
from pathlib import Path

import matplotlib.pyplot as plt
import nbformat
import numpy as np
import pandas as pd
import pytest

import bdris

ROOT = Path(__file__).parents[1]
RELEASED = ROOT / "tests" / "fixtures" / "released"


def record(kind, versions=("1.0", "1.1", "1.2", "1.3", "1.4")):
    return {
        (version, key): entry
        for version in versions
        for key, entry in json.loads((RELEASED / f"{kind}_{version}.json").read_bytes()).items()
    }


NAMES, NOTEBOOKS = record("names"), record("notebooks")
# 1.1 takes "ub-sosup" unless there is a component, and gives each search a tolerance of its own.
CHANGED_IN_1_1 = {"maximize_gain": ("'ub-sosup'", "None"), "Study.sweep": ("1e-06", "...")}
MODULES_OF_1_0 = """
    architecture baselines bounds channel charts checks design files fit gain joint precoding projection
    reference search surface takagi uplink utility
    compendium.execution compendium.parameters compendium.plan compendium.reports compendium.runner
"""

# The least that still takes each notebook through all its cells.
SMALL = dict(
    elements=8, antennas=2, users=2, stems=3, few_stems=1, stream_grid=[1, 2], stem_grid=[1, 3],
    group_grid=[1, 2], power_grid_dbm=[20], baseline_stem_grid=[3], tradeoff_stem_grid=[1],
    build_stem_grid=[4], clip_grid=[10], bit_grid=[4], plain_stem_grid=[1], plain_steps=5,
    repeats=1, dense_limit=16, search_tolerance=0.1, trace_tolerance=0.1,
    scaling_stem_grid=[3], small_elements=8, sight_elements=8, sight_stem_grid=[1], k_factor_grid=[1],
    user_grid=[2], user_elements=8, graph_element_grid=[8], huge_size=8,
    impedance_grid=[50], inductance_grid_nh=[6], inductor_quality_grid=[50], limit_grid=[0.04],
    spacing_grid=[0.25], tap_grid=[2], subcarriers=2, bandwidth_grid_mhz=[20], error_grid_db=[-10],
    resistance_grid=[1], size_grid=[[4, 1]], direct_grid_db=[-10],
    large_element_grid=[8], noise_rise_grid_db=[9],
)  # fmt: skip
SMALL_IN = {
    "08": dict(element_grid=[8]),
    "10": dict(element_grid=[8]),
    "11": dict(element_grid=[8]),
    "12": dict(path="small.npz", stem_grid=[1], group_grid=[1]),
    "13": dict(elements=4, stem_grid=[1], group_grid=[2], users=1, antennas=1),
}


def require_arguments(name, function, released):
    now = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    before = list(inspect.signature(eval(f"lambda {released}: None")).parameters.values())
    for place, old in enumerate(before):
        new = next((p for p in now if p.name == old.name), None)
        assert new, f"{name} has lost {old.name}"
        if old.kind is not old.KEYWORD_ONLY:
            assert now.index(new) == place and new.kind is not new.KEYWORD_ONLY, (
                f"{name} has moved {old.name}"
            )
        if old.default is not old.empty:
            assert new.default is not new.empty and old.default in (..., new.default), f"{name}: {old.name}"
    required = {
        p.name for p in now if p.default is p.empty and p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)
    }
    assert required <= {p.name for p in before}, f"{name} needs a new argument"


@pytest.mark.parametrize(("version", "path"), NAMES)
def test_what_was_offered_takes_the_same_arguments_with_the_same_defaults(version, path):
    for name, arguments in NAMES[version, path].items():
        owner, _, member = name.partition(".")
        value = defaults(f"from {path} import {owner}")[owner]
        if member and member not in getattr(value, "__dataclass_fields__", ()):
            value = getattr(value, member)
        if arguments is not None:
            if version == "1.0" and name in CHANGED_IN_1_1:
                arguments = arguments.replace(*CHANGED_IN_1_1[name])
            require_arguments(name, value, arguments)


@pytest.mark.parametrize("path", MODULES_OF_1_0.split())
def test_an_old_path_imports(path):
    assert [name for name in dir(importlib.import_module(f"bdris.{path}")) if not name.startswith("_")]


def test_old_paths_work_as_attributes_in_star_imports_and_with_python_m(monkeypatch, capsys):
    assert bdris.takagi.takagi is defaults("from bdris.takagi import *")["takagi"]
    monkeypatch.delitem(sys.modules, "bdris.compendium.runner", raising=False)
    monkeypatch.setattr(sys, "argv", ["runner", "--help"])
    with pytest.raises(SystemExit, match="0"):
        runpy.run_module("bdris.compendium.runner", run_name="__main__")
    assert "--quick" in capsys.readouterr().out


def test_an_old_path_is_the_new_module_itself_so_that_settings_act_through_it():
    assert importlib.import_module("bdris.search") is importlib.import_module("bdris.optimise.search")


def defaults(source):
    namespace = {}
    exec(source, {}, namespace)
    return namespace


@pytest.mark.parametrize(("version", "name"), NOTEBOOKS)
def test_every_notebook_keeps_its_parameters_and_their_defaults(version, name):
    cells = nbformat.read(ROOT / "notebooks" / f"{name}.ipynb", 4).cells
    [cell] = [cell for cell in cells if "parameters" in cell.metadata.get("tags", [])]
    before, now = defaults(NOTEBOOKS[version, name][0]), defaults(cell.source)
    if (version, name) == ("1.0", "12_your_own_channels"):
        before["carrier"] = 2.4e9  # docs/upgrading.md gives the step for upgrading
    assert before.keys() <= now.keys()
    fixed = [key for key in before if "_grid" not in key and not key.endswith(("realisations", "repeats"))]
    assert {key: now[key] for key in fixed} == {key: before[key] for key in fixed}


@pytest.mark.parametrize(("version", "name"), NOTEBOOKS)
def test_the_released_notebooks_run(version, name, tmp_path, monkeypatch):
    def in_this_process(command):
        monkeypatch.setattr(sys, "argv", ["-c", *command[3:]])
        with redirect_stdout(io.StringIO()) as printed:
            exec(command[2], {})
        return printed.getvalue()

    parameters, *cells = NOTEBOOKS[version, name]
    known = defaults(parameters)
    small = {key: value for key, value in SMALL.items() if key in known} | SMALL_IN.get(name[:2], {})
    small |= {key: 1 for key in known if key.endswith("realisations")}
    monkeypatch.setenv("BDRIS_OUT", str(tmp_path))
    monkeypatch.setenv("BDRIS_WORKERS", "1")
    # What is slow is left out: encoding figures, new interpreters, and repeated timings.
    monkeypatch.chdir(tmp_path)
    channel = bdris.Channel.rayleigh(3, 1, 2)
    np.savez("small.npz", H=channel.H, E=channel.E)
    monkeypatch.setattr("bdris.compendium.Study.save", lambda study, figure, name: plt.close(figure))
    monkeypatch.setattr(subprocess, "check_output", in_this_process)
    monkeypatch.setattr("bdris.compendium.analysis.timed", lambda call, *a, **k: (call(*a, **k), 1.0))
    if name == "19_better_closed_form":  # it asserted that "polar" is its own design, which is now the floor
        same = r"assert agree\(example.effective\((.*)\), (package.*)\)"
        cells = [re.sub(same, r"assert sum_rate(\1) <= \2.value", cell) for cell in cells]
    script = tmp_path / "notebook.py"
    overrides = [f"{key} = {value!r}" for key, value in small.items()]
    script.write_text("\n".join([parameters, *overrides, *cells]), encoding="utf-8")
    runpy.run_path(str(script))
    assert list((tmp_path / "data").rglob("*.csv"))


RESULTS = record("results", ("1.3", "1.4"))


def test_every_released_figure_and_data_file_is_still_there():
    assert [name for _, name in RESULTS if not (ROOT / name).is_file()] == []


@pytest.mark.parametrize(("version", "name"), [key for key, columns in RESULTS.items() if columns])
def test_every_released_table_keeps_its_columns_and_labels(version, name):
    table = pd.read_csv(ROOT / name)
    for column, labels in RESULTS[version, name].items():
        assert set(labels) <= set(table[column])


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


@pytest.mark.parametrize("suffix", ["npz", "mat"])
@pytest.mark.parametrize(
    ("name", "component"),
    [
        ("varactor", bdris.Varactor(resistance=2.5, bits=3)),
        ("tunable", bdris.Tunable(0.05, 30)),
        ("lossy_inductor", bdris.Varactor(resistance=2.5, bits=3, shunt_quality=40)),
        ("ideal_stem", None),
    ],
)
def test_version_2_and_3_designs_load_whole_and_keep_their_variables(name, component, suffix, tmp_path):
    design = bdris.load_design(RELEASED / f"{name}.{suffix}")
    assert design.surface.component == component
    np.testing.assert_allclose(
        design.surface.scattering(), np.load(RELEASED / f"{name}_theta.npy"), atol=1e-12
    )

    bdris.save_design(design, tmp_path / "again.npz")
    with np.load(RELEASED / f"{name}.npz") as old, np.load(tmp_path / "again.npz") as new:
        for variable in set(old) - {"format_version", "G_values"}:
            np.testing.assert_array_equal(new[variable], old[variable], err_msg=variable, strict=True)
        np.testing.assert_allclose(new["G_values"], old["G_values"], rtol=1e-12)

    bdris.export_parts(design, tmp_path / "parts.csv", carrier=2.4e9)
    old, new = pd.read_csv(RELEASED / f"{name}_parts.csv"), pd.read_csv(tmp_path / "parts.csv")
    pd.testing.assert_frame_equal(new.iloc[:, : old.shape[1]], old, rtol=1e-12, atol=0)
