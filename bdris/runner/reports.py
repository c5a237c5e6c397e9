"""The pages that a run assembles: the claims, the benchmarks, and an HTML copy of it all."""

import re
from collections.abc import Collection, Iterable
from pathlib import Path
from typing import Any

import nbformat
from nbconvert import HTMLExporter

from ..compendium.tables import text_rows
from ..files.atomic import write_whole
from .plan import read_record

GENERATED = "Every run rewrites this page."
HEADINGS = {"place": "place in the paper", "measured": "measured value"}
# The page of claims has a table for each kind of row: its opening words, and its columns.
SECTIONS = {
    "finding": (
        "## Its findings\n\nWhere the design method may decide the verdict, each method has a row. "
        "Square brackets hold a 95% confidence interval.",
        ("claim", "place", "method", "verdict", "measured"),
    ),
    "step": ("## The steps of its derivations", ("claim", "place", "verdict", "measured")),
    "": ("## Unsorted claims", ("claim", "place", "measured", "verdict")),
}
# nbconvert's own page, except that code which JupyterLab collapses is collapsed here too.
TEMPLATE = """{% extends "lab/index.html.j2" %}
{% block input_group %}
{% if cell.metadata.get("jupyter", {}).get("source_hidden") %}
<details><summary style="cursor: pointer; color: #616161">Show the code</summary>{{ super() }}</details>
{% else %}{{ super() }}{% endif %}
{% endblock input_group %}"""


def _findings(folders: dict[str, Path], kind: str) -> list[dict[str, str]]:
    """The claims or the benchmarks of each notebook, from the folder that holds its results."""
    paths = [folder / "data" / kind / f"{name}.csv" for name, folder in sorted(folders.items())]
    return [
        row | {"notebook": path.stem}
        for path in filter(Path.exists, paths)
        for row in text_rows(path.read_text(encoding="utf-8"))
    ]


def _table(columns: Collection[str], rows: list[dict[str, str]]) -> str:
    def line(cells: Iterable[str]) -> str:
        escaped = (re.sub(r"([|*]|<(?=[a-zA-Z]))", r"\\\1", " ".join(cell.split())) for cell in cells)
        return f"| {' | '.join(escaped)} |"

    body = [
        line([*(row[key] for key in columns), "[{notebook}](../notebooks/{notebook}.ipynb)".format(**row)])
        for row in rows
    ]
    headings = [HEADINGS.get(key, key) for key in (*columns, "notebook")]
    return "\n".join([line(headings), "|---" * len(headings) + "|", *body])


def _overrides(folders: dict[str, Path], rows: list[dict[str, str]]) -> list[str]:
    lines = [
        f"- {name}: " + ", ".join(f"`{key} = {value!r}`" for key, value in overrides.items())
        for name in sorted({row["notebook"] for row in rows})
        if (overrides := read_record(folders[name], name).get("overrides"))
    ]
    return ["**These are not the paper's parameters.** Overrides:", "\n".join(lines)] if lines else []


def _page_of(out: Path, name: str, title: str, section: str = "") -> str:
    """A link to a page of the docs, which an output folder elsewhere does not have."""
    place = name + (section and f"#{section}")
    return f"[{title}]({place})" if (out / "docs" / name).exists() else f"the compendium's `docs/{place}`"


def _claim_by_claim(rows: list[dict[str, str]]) -> list[dict[str, str]]:
    """The rows of each claim together, with its words in the first of them only."""
    together: dict[tuple[str, str], list[dict[str, str]]] = {}
    for row in rows:
        earlier = together.setdefault((row["claim"], row["place"]), [])
        earlier.append(row | {"claim": "", "place": ""} if earlier else row)
    return [row for group in together.values() for row in group]


def _claims_page(out: Path, folders: dict[str, Path]) -> list[str]:
    claims = _findings(folders, "claims")
    meanings = _page_of(out, "assumptions.md", "the assumptions", "how-a-claim-gets-its-verdict")
    page = [
        "# The paper's claims",
        f"Each row is checked by code in the notebook that it names. For what the verdicts mean, see "
        f"{meanings}. For misprints, see {_page_of(out, 'errata.md', 'the errata')}. {GENERATED}",
        *_overrides(folders, claims),
    ]
    for kind, (opening, columns) in SECTIONS.items():
        if rows := [row for row in claims if row.get("kind", "") == kind]:
            page += [opening, _table(columns, _claim_by_claim(rows))]
    return page


def _benchmarks_page(out: Path, folders: dict[str, Path]) -> list[str]:
    benchmarks = _findings(folders, "benchmarks")
    method = _page_of(out, "methods.md", "Measuring", "measuring")
    return [
        "# Benchmarks",
        f"Each row is measured in the notebook that it names. For the method, see {method}. {GENERATED}",
        *_overrides(folders, benchmarks),
        _table(("what", "measured"), benchmarks),
    ]


def tables(out: Path, staged: Path, name: str) -> dict[Path, bytes]:
    """The pages that `out` must have once the results of the notebook `name` come to it from `staged`."""
    others = out.glob("data/*/[!.]*.csv")  # macOS leaves hidden twins
    folders = {path.stem: out for path in others} | {name: staged}
    pages = {"claims.md": _claims_page(out, folders), "benchmarks.md": _benchmarks_page(out, folders)}
    return {out / "docs" / file: ("\n\n".join(page) + "\n").encode() for file, page in pages.items()}


def write_html(out: Path, executed: Collection[str]) -> Path:
    """Convert the notebooks just `executed` and any that have no page yet. Returns the index."""
    exporter = HTMLExporter(raw_template=TEMPLATE)

    def convert(notebook: Any, name: str) -> None:
        page, _ = exporter.from_notebook_node(notebook, {"metadata": {"name": name}})
        page = re.sub(r'href="(?:\.\./notebooks/)?(\w+)\.ipynb', r'href="\1.html', page)
        page = re.sub(r'href="\.\./docs/(claims|benchmarks)\.md', r'href="\1.html', page)
        page = re.sub(r'href="(\w+\.md)', r'href="../docs/\1', page)
        write_whole(out / "html" / f"{name}.html", page)

    def convert_markdown(text: str, name: str) -> None:
        convert(nbformat.v4.new_notebook(cells=[nbformat.v4.new_markdown_cell(text, id=name)]), name)

    index = ["# The bdris compendium\n"]
    for path in sorted((out / "notebooks").glob("[0-9]*.ipynb")):
        notebook = nbformat.read(path, as_version=4)
        if path.stem in executed or not (out / "html" / f"{path.stem}.html").exists():
            convert(notebook, path.stem)
        prose = "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "markdown")
        title = re.search(r"^# (.+)", prose, re.MULTILINE)
        index.append(f"- [{path.stem}]({path.stem}.html)" + (f": {title[1]}" if title else ""))
    for name in ("claims", "benchmarks"):
        convert_markdown((out / "docs" / f"{name}.md").read_text(encoding="utf-8"), name)
        index.append(f"- [{name.capitalize()}]({name}.html)")
    convert_markdown("\n".join(index), "index")
    return out / "html" / "index.html"
