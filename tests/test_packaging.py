import os
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import yaml
from packaging.requirements import Requirement

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
DECLARED = PROJECT["dependencies"] + [
    requirement for extra in PROJECT["optional-dependencies"].values() for requirement in extra
]


def test_conda_lists_the_same_dependencies():
    listed = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    for own in ("python=3.11", "pip", {"pip": ["-e ."]}):
        listed.remove(own)
    assert sorted(listed) == sorted(DECLARED)


def test_every_dependency_is_pinned_with_no_address():
    text = (ROOT / "requirements.txt").read_text()
    assert "://" not in text
    pins = [Requirement(line) for line in text.splitlines() if not line.startswith("#")]
    assert {specifier.operator for pin in pins for specifier in pin.specifier} == {"=="}
    for requirement in map(Requirement, DECLARED):
        versions = [one.version for pin in pins if pin.name == requirement.name for one in pin.specifier]
        assert versions, f"{requirement.name} is not pinned"
        assert all(version in requirement.specifier for version in versions)


def test_the_citation_has_the_package_s_version():
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text())["version"] == PROJECT["version"]


def test_importing_bdris_loads_no_tables_plots_or_notebooks():
    code = "import sys, bdris; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"pandas", "matplotlib", "seaborn", "IPython", "papermill", "bdris.compendium"} & set(loaded)


def test_run_all_uses_an_active_conda_environment_as_it_is(tmp_path):
    checkout, program = tmp_path / "a checkout", tmp_path / "a prefix/bin/bdris-reproduce"
    checkout.mkdir()
    for name in ("run_all.sh", "environment.sh"):
        shutil.copy(ROOT / name, checkout)
    program.parent.mkdir(parents=True)
    program.write_text('#!/bin/sh\nprintf "%s\\n" "$@"\n')
    program.chmod(0o755)
    environment = os.environ | {"CONDA_PREFIX": str(program.parents[1])}
    command = [checkout / "run_all.sh", "--out", "a b"]
    assert subprocess.check_output(command, cwd=tmp_path, env=environment, text=True) == "--out\na b\n"
    assert not (checkout / ".venv").exists()
