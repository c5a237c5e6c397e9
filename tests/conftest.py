import os

import nbformat
import pytest


def pytest_configure(config):
    # xdist would start with the files of most tests, and leave a long notebook alone at the end.
    config.option.loadscopereorder = False


def pytest_collection_modifyitems(items):
    slow = (".ipynb", "test_runner.py", "test_released.py")
    items.sort(key=lambda item: not item.path.name.endswith(slow))


@pytest.fixture
def home(tmp_path, monkeypatch):
    """An empty compendium, under an awkward path, that stands in for the checkout."""
    folder = tmp_path / "my {compendium}"
    (folder / "notebooks").mkdir(parents=True)
    for name in [name for name in os.environ if name.startswith(("BDRIS_", "JPY_"))]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("BDRIS_HOME", str(folder))
    monkeypatch.setenv("BDRIS_WORKERS", "1")
    monkeypatch.chdir(tmp_path)
    return folder


@pytest.fixture
def write_notebook(home):
    def write(name, parameters, *cells, quick=None):
        notebook = nbformat.v4.new_notebook(metadata={"bdris": {"quick": quick or {}}})
        notebook.cells = [
            nbformat.v4.new_markdown_cell(f"# About {name}\n\n$\\Theta^H \\Theta = I$"),
            nbformat.v4.new_code_cell(parameters, metadata={"tags": ["parameters"]}),
            *map(nbformat.v4.new_code_cell, cells),
        ]
        path = home / "notebooks" / f"{name}.ipynb"
        nbformat.write(notebook, path)
        return path

    return write
