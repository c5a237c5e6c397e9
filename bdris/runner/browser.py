"""A copy of a run's notebooks and of the docs for the browser, in one folder and with working links."""

import re
from collections.abc import Collection
from functools import partial
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import nbformat
from nbconvert import HTMLExporter

from ..atomic import write_whole
from ..compendium.settings import PACKAGE, home
from .plan import read_record

# nbconvert's own page, except that code which JupyterLab collapses is collapsed here too.
TEMPLATE = """{% extends "lab/index.html.j2" %}
{% block input_group %}
{% if cell.metadata.get("jupyter", {}).get("source_hidden") %}
<details><summary style="cursor: pointer; color: #616161">Show the code</summary>{{ super() }}</details>
{% else %}{{ super() }}{% endif %}
{% endblock input_group %}"""

NOT_RUN = """<!DOCTYPE html><title>Not run</title>
<p>This notebook is not among <a href="index.html">these results</a>. Select it with <code>--only</code>."""
OTHER_RUN = "**The text tells of the default parameters. The figures and the tables are for these:**"
RELATIVE_LINK = re.compile(r"""(<(?:a|img) [^>]*?(?:href|src)=")([^"#:]+)(?=["#])""")
HEADING = re.compile(r'(<h\d id="([^"]+)">)')


def _relinked(out: Path, folder: str, link: re.Match[str]) -> str:
    """A link from a page of `folder` leads to another page's copy, or to a file wherever that is."""
    if link[2].endswith((".ipynb", ".md")):
        return f"{link[1]}{Path(link[2]).stem}.html"
    places = ((root / folder / unquote(link[2])).resolve() for root in (out, home(), PACKAGE.parent))
    if not (found := next(filter(Path.exists, places), None)):
        return link[0]
    return link[1] + (link[2] if folder and found.is_relative_to(out) else found.as_uri())


def _with_github_anchor(heading: re.Match[str]) -> str:
    anchor = re.sub(r"[^\w-]", "", unquote(heading[2]).lower())
    return f'{heading[1]}<a id="{anchor}"></a>'


def write_html(out: Path, executed: Collection[str]) -> Path:
    """Convert the docs, the notebooks just `executed`, and any that have no page yet. Returns the index."""
    exporter = HTMLExporter(raw_template=TEMPLATE)

    def convert(notebook: Any, name: str, folder: str) -> None:
        page, _ = exporter.from_notebook_node(notebook, {"metadata": {"name": name}})
        page = RELATIVE_LINK.sub(partial(_relinked, out, folder), page)
        write_whole(out / "html" / f"{name}.html", HEADING.sub(_with_github_anchor, page))

    def convert_markdown(text: str, name: str, folder: str) -> None:
        cell = nbformat.v4.new_markdown_cell(text, id="page")
        convert(nbformat.v4.new_notebook(cells=[cell]), name, folder)

    index = ["# The bdris compendium\n"]
    for path in sorted((out / "notebooks").glob("[0-9]*.ipynb")):
        notebook = nbformat.read(path, as_version=4)
        if path.stem in executed or not (out / "html" / f"{path.stem}.html").exists():
            if overrides := read_record(out, path.stem).get("overrides"):
                notebook.cells.insert(0, nbformat.v4.new_markdown_cell(f"{OTHER_RUN}\n\n    {overrides}"))
            convert(notebook, path.stem, "notebooks")
        prose = "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "markdown")
        title = re.search(r"^# (.+)", prose, re.MULTILINE)
        index.append(f"- [{path.stem}](<{path.name}>)" + (f": {title[1]}" if title else ""))
    for path in (home() / "notebooks").glob("[0-9]*.ipynb"):
        if not (out / "notebooks" / path.name).exists():
            write_whole(out / "html" / f"{path.stem}.html", NOT_RUN)

    index.append("\n## Docs\n")
    pages = {path.stem: path for path in [*home().glob("README.md"), *home().glob("docs/[!.]*.md")]}
    pages |= {name: out / "docs" / f"{name}.md" for name in ("claims", "benchmarks")}
    for name, path in sorted(pages.items()):
        convert_markdown(path.read_text(encoding="utf-8"), name, "" if name == "README" else "docs")
        index.append(f"- [{name}](<{path.name}>)")
    convert_markdown("\n".join(index), "index", "docs")
    return out / "html" / "index.html"
