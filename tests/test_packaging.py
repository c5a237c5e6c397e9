import os
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import nbformat
import pytest
import yaml
from packaging.requirements import Requirement

import bdris

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
DECLARED = PROJECT["dependencies"] + [
    requirement for extra in PROJECT["optional-dependencies"].values() for requirement in extra
]


def test_conda_lists_the_same_dependencies():
    listed = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    for own in ("python=3.11", "pip", {"pip": ["-e ."]}):
        listed.remove(own)
    assert sorted(name.replace("_", "-") for name in listed) == sorted(DECLARED)


def test_every_dependency_has_a_lower_bound():
    for requirement in map(Requirement, DECLARED):
        assert [specifier.operator for specifier in requirement.specifier] == [">="], requirement.name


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
    cited = yaml.safe_load((ROOT / "CITATION.cff").read_text())["version"]
    assert cited == PROJECT["version"] == bdris.__version__


def test_importing_bdris_loads_no_tables_plots_or_notebooks():
    code = "import sys, bdris; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"pandas", "matplotlib", "IPython", "papermill", "bdris.compendium"} & set(loaded)


def test_an_interrupted_install_goes_on(tmp_path):
    for name in ("environment.sh", "pyproject.toml", "requirements.txt"):
        shutil.copy(ROOT / name, tmp_path)
    # One program stands in for Python and uv. Its first install stops halfway through a package.
    (tmp_path / "uv").write_text(
        """#!/bin/sh
        case "$1" in
        -c) case "$2" in *realpath*) echo "$0" ;; esac ;;
        -m) echo venv >>calls; rm -rf .venv; mkdir -p .venv/bin; cp "$0" .venv/bin/python ;;
        pip) echo install >>calls; [ -d .venv/lib ] && exit 0
            mkdir -p .venv/lib/python/site-packages && cd .venv/lib/python/site-packages
            mkdir whole.dist-info half.dist-info; echo uv >whole.dist-info/INSTALLER; exit 130 ;;
        esac"""
    )
    (tmp_path / "uv").chmod(0o755)
    environment = {"PATH": f"{tmp_path}:{os.environ['PATH']}", "PYTHON": str(tmp_path / "uv")}
    command = ["bash", "-ec", "source environment.sh"]
    assert [subprocess.call(command, cwd=tmp_path, env=environment) for _ in range(3)] == [130, 0, 0]
    assert (tmp_path / "calls").read_text().split() == ["venv", "install", "install", "install"]
    assert [path.name for path in tmp_path.rglob("*.dist-info")] == ["whole.dist-info"]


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


def test_nbval_passes_with_a_home_that_cannot_be_written(tmp_path):
    for name in ("run_tests.sh", "environment.sh"):
        shutil.copy(ROOT / name, tmp_path)
    (tmp_path / "bin").mkdir()
    for name in ("python", "bdris-reproduce"):  # as in a conda environment
        (tmp_path / "bin" / name).write_text(f'#!/bin/sh\nexec "{sys.executable}" "$@"\n')
        (tmp_path / "bin" / name).chmod(0o755)
    cell = nbformat.v4.new_code_cell("import matplotlib.font_manager", execution_count=1)
    nbformat.write(nbformat.v4.new_notebook(cells=[cell]), tmp_path / "plot.ipynb")
    home = tmp_path / "plot.ipynb" / "home"  # not even root can make a folder inside a file
    environment = {"PATH": os.environ["PATH"], "HOME": str(home), "CONDA_PREFIX": str(tmp_path)}
    command = [tmp_path / "run_tests.sh", "--numprocesses", "0", "plot.ipynb"]
    report = subprocess.run(command, env=environment, capture_output=True, text=True).stdout
    assert "1 passed" in report, report


@pytest.mark.parametrize(("others", "wanted"), [(["python3.13"], "python3.13"), ([], "python3")])
def test_a_python_that_has_wheels_is_preferred(tmp_path, others, wanted):
    for name, minor in {"python3": 15, **dict.fromkeys(others, 13)}.items():
        pretend = f"import sys; sys.version_info = (3, {minor})"
        (tmp_path / name).write_text(f'#!/bin/sh\nexec "{sys.executable}" -c "{pretend}; $2"\n')
        (tmp_path / name).chmod(0o755)
    function = re.search(r"(?ms)^find_python.*?^}", (ROOT / "environment.sh").read_text())[0]
    command = [shutil.which("bash"), "-c", f"{function}\nfind_python"]
    assert subprocess.check_output(command, env={"PATH": str(tmp_path)}, text=True).strip() == wanted
