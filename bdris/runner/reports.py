"""The pages that a run assembles: the claims, the benchmarks, and an HTML copy of it all."""

import re
from collections import Counter
from collections.abc import Collection, Iterable
from pathlib import Path
from typing import Any

import nbformat
from nbconvert import HTMLExporter

from ..compendium.findings import VERDICTS
from ..compendium.tables import text_rows, write_whole
from .plan import read_record

GENERATED = "Every run rewrites this page."


def _findings(out: Path, kind: str) -> list[dict[str, str]]:
    return [
        row | {"notebook": path.stem}
        for path in sorted((out / "data" / kind).glob("*.csv"))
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


def write_tables(out: Path) -> None:
    claims = _findings(out, "claims")
    counts = Counter(row["verdict"] for row in claims)
    tally = "; ".join(f"{verdict}: {counts[verdict]}" for verdict in dict.fromkeys([*VERDICTS, *counts]))
    headings = {"claim": "claim", "place": "place in the paper", "measured": "measured value"}
    page = [
        "# The paper's claims",
        f"Each row is checked by code in the notebook that it names. {GENERATED}",
        *_overrides(out, claims),
        f"**Claims checked: {len(claims)}** ({tally}).",
        _table(headings | {"verdict": "verdict"}, claims),
    ]
    write_whole(out / "docs" / "claims.md", "\n\n".join(page) + "\n")

    benchmarks = _findings(out, "benchmarks")
    method = "[Measuring](methods.md#measuring)"
    if not (out / "docs" / "methods.md").exists():
        method = "the compendium's `docs/methods.md#measuring`"
    page = [
        "# Benchmarks",
        f"Each row is measured in the notebook that it names. For the method, see {method}. {GENERATED}",
        *_overrides(out, benchmarks),
        _table({key: key for key in ("what", "measured", "target", "met")}, benchmarks),
    ]
    write_whole(out / "docs" / "benchmarks.md", "\n\n".join(page) + "\n")


def write_html(out: Path, executed: Collection[str]) -> Path:
    """Convert the notebooks just `executed` and any that have no page yet. Returns the index."""
    exporter = HTMLExporter()

    def convert(notebook: Any, name: str) -> None:
        page, _ = exporter.from_notebook_node(notebook, {"metadata": {"name": name}})
        page = re.sub(r'href="(?:\.\./notebooks/)?(\w+)\.ipynb', r'href="\1.html', page)
        page = re.sub(r'href="\.\./docs/(claims|benchmarks)\.md', r'href="\1.html', page)
        page = page.replace('href="methods.md', 'href="../docs/methods.md')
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
