"""The pages that a run assembles: the claims, the benchmarks, and an HTML copy of it all."""

import re
from collections import Counter
from collections.abc import Collection, Iterable
from pathlib import Path
from typing import Any

import nbformat
from nbconvert import HTMLExporter

from ..compendium.findings import VERDICTS
from ..compendium.tables import text_rows
from ..files.atomic import write_whole
from .plan import read_record

GENERATED = "Every run rewrites this page."
COLUMNS = {
    "claim": "claim",
    "place": "place in the paper",
    "measured": "measured value",
    "verdict": "verdict",
}
# nbconvert's own page, except that code which JupyterLab collapses is collapsed here too.
TEMPLATE = """{% extends "lab/index.html.j2" %}
{% block input_group %}
{% if cell.metadata.get("jupyter", {}).get("source_hidden") %}
<details><summary style="cursor: pointer; color: #616161">Show the code</summary>{{ super() }}</details>
{% else %}{{ super() }}{% endif %}
{% endblock input_group %}"""


def _findings(out: Path, kind: str) -> list[dict[str, str]]:
    return [
        row | {"notebook": path.stem}
        for path in sorted((out / "data" / kind).glob("[!.]*.csv"))  # macOS leaves hidden twins
        for row in text_rows(path.read_text(encoding="utf-8"))
    ]


def _table(headings: dict[str, str], rows: list[dict[str, str]]) -> str:
    def line(cells: Iterable[str]) -> str:
        escaped = (re.sub(r"([|*]|<(?=[a-zA-Z]))", r"\\\1", " ".join(cell.split())) for cell in cells)
        return f"| {' | '.join(escaped)} |"

    body = [
        line([*(row[key] for key in headings), "[{notebook}](../notebooks/{notebook}.ipynb)".format(**row)])
        for row in rows
    ]
    return "\n".join([line([*headings.values(), "notebook"]), "|---" * (len(headings) + 1) + "|", *body])


def _overrides(out: Path, rows: list[dict[str, str]]) -> list[str]:
    lines = [
        f"- {name}: " + ", ".join(f"`{key} = {value!r}`" for key, value in overrides.items())
        for name in sorted({row["notebook"] for row in rows})
        if (overrides := read_record(out, name).get("overrides"))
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


def _claims_page(out: Path) -> list[str]:
    claims = _findings(out, "claims")
    findings, steps, others = (
        [row for row in claims if row.get("kind", "") == kind] for kind in ("finding", "step", "")
    )
    meanings = _page_of(out, "assumptions.md", "the assumptions", "how-a-claim-gets-its-verdict")
    page = [
        "# The paper's claims",
        f"Each row is checked by code in the notebook that it names. For what the verdicts mean, see "
        f"{meanings}. For misprints, see {_page_of(out, 'errata.md', 'the errata')}. {GENERATED}",
        *_overrides(out, claims),
    ]
    if findings:
        order = ("claim", "place", "method", "verdict", "measured")
        page += [
            "## Its findings",
            "Where the design method may decide the verdict, each method has a row. "
            "Square brackets hold a 95% confidence interval.",
            _table({key: COLUMNS.get(key, key) for key in order}, _claim_by_claim(findings)),
        ]
    if steps:
        order_of_steps = ("claim", "place", "verdict", "measured")
        page += ["## The steps of its derivations", _table({k: COLUMNS[k] for k in order_of_steps}, steps)]
    if others:
        counts = Counter(row["verdict"] for row in others)
        tally = "; ".join(f"{verdict}: {counts[verdict]}" for verdict in dict.fromkeys([*VERDICTS, *counts]))
        page += [
            "## Unsorted claims",
            f"**Claims checked: {len(others)}** ({tally}).",
            _table(COLUMNS, others),
        ]
    return page


def write_tables(out: Path) -> None:
    write_whole(out / "docs" / "claims.md", "\n\n".join(_claims_page(out)) + "\n")

    benchmarks = _findings(out, "benchmarks")
    method = _page_of(out, "methods.md", "Measuring", "measuring")
    page = [
        "# Benchmarks",
        f"Each row is measured in the notebook that it names. For the method, see {method}. {GENERATED}",
        *_overrides(out, benchmarks),
        _table({"what": "what", "measured": "measured"}, benchmarks),
    ]
    write_whole(out / "docs" / "benchmarks.md", "\n\n".join(page) + "\n")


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
