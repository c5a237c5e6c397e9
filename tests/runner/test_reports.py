"""From a notebook's verdicts to the tables of claims and benchmarks."""

import html
import json
import re
from pathlib import Path
from urllib.parse import unquote, urljoin, urlparse
from urllib.request import url2pathname

import nbformat
import numpy as np
import pytest

from bdris.atomic import write_together
from bdris.compendium.findings import Findings, in_words
from bdris.runner.reports import tables, write_html


@pytest.mark.parametrize(
    ("holds", "words"),
    [
        (np.True_, "holds"),
        (False, "false"),
        ("not shown", "not shown"),
        ({"N=16": False, "N=32": False}, "false"),
        ({"N=16": False, "N=32": True, "N=64": True}, "false for N=16; holds for N=32, N=64"),
    ],
)
def test_verdicts_in_words(holds, words):
    assert in_words(holds) == words


def test_findings_come_first_with_their_methods_together_then_steps_then_unsorted_claims(tmp_path):
    first, second = Findings("01_a", tmp_path / "data"), Findings("02_b", tmp_path / "data")
    first.claim("old", place="I", measured="1", verdict="holds once corrected")
    first.step("sign", "(32)", False, "2")
    first.finding("A beats B", "V", True, "3", method="projection")
    first.finding("C beats D", "V", True, "4", samples=2)
    second.finding("A beats B", "V", False, "5", method="search")
    second.benchmark("speed", measured="6", target="7", met=False)
    (tmp_path / "data/claims/._02_b.csv").write_bytes(b"\x00\x05\x16\x07\xff\n\xff")
    write_together(tables(tmp_path, tmp_path, "01_a"))

    lines = (tmp_path / "docs/claims.md").read_text(encoding="utf-8").splitlines()
    assert [line.partition(" | [")[0] for line in lines if line.startswith("##") or ".ipynb" in line] == [
        "## Summary",
        "## Its findings",
        "| A beats B | V | projection | holds | 3",
        "| A beats B | V | search | false | 5",
        "| C beats D | V |  | too few realisations | 4",
        "## The steps of its derivations",
        "| sign | (32) | false | 2",
        "## Unsorted claims",
        "| old | I | 1 | holds once corrected",
    ]
    page = (tmp_path / "docs/benchmarks.md").read_text(encoding="utf-8")
    assert re.search(r"## \[02_b].*\n\n.*\n.*\n\| speed \| 6 \|\n", page)


def test_hidden_code_is_collapsed_in_the_html_but_its_output_is_not(home, tmp_path):
    output = nbformat.v4.new_output("stream", text="its_output")
    hidden = {"jupyter": {"source_hidden": True}}
    cells = [
        nbformat.v4.new_code_cell("shown_code"),
        nbformat.v4.new_code_cell("hidden_code", metadata=hidden, outputs=[output]),
    ]
    (tmp_path / "notebooks").mkdir()
    nbformat.write(nbformat.v4.new_notebook(cells=cells), tmp_path / "notebooks/01_a.ipynb")
    write_together(tables(tmp_path, tmp_path, "01_a"))
    write_html(tmp_path, ["01_a"])
    page = (tmp_path / "html/01_a.html").read_text(encoding="utf-8")
    landmarks = re.findall(r"</?details>|shown_code|hidden_code|its_output", page)
    assert landmarks == ["shown_code", "<details>", "hidden_code", "</details>", "its_output"]


def test_the_summary_judges_each_claim_by_all_its_rows(tmp_path):
    paper, others = (Findings(name, tmp_path / "data") for name in ("05_a", "18_other_channels"))
    for claim, verdict, elsewhere in [
        ("robust", True, True),
        ("untested", True, None),
        ("fragile", True, "holds for X; does not hold for Y"),
        ("sized", {"N=16": False, "N=32": True}, None),
        ("tuned", "depends on the power", None),
        ("wrong", False, "does not hold on any channel tried"),
        ("open", "too few realisations", True),
    ]:
        paper.finding(claim, "V", verdict, "")
        if elsewhere:
            others.finding(claim, "V", elsewhere, "")
    paper.step("sound", "(1)", True, "")
    paper.step("sign", "(32)", "false: reverse it", "")
    page = tables(tmp_path, tmp_path, "05_a")[tmp_path / "docs/claims.md"].decode()
    lists = page.partition("## Its findings")[0].split("\n**")[1:]
    assert [re.findall(r"\*: (\w+)", part) for part in lists] == [
        ["robust"],
        ["untested"],
        ["fragile", "sized", "tuned"],
        ["wrong", "sign"],
        ["open"],
    ]


def test_text_stays_text_in_the_pages(home, tmp_path):
    names = [r"a\<b>two</b>", "![x](y.png)", "<!-- -->", "__init__", "=1+1", "`a` *b* ~~c~~ &amp; $d$ \\|"]
    findings = Findings("01_a", tmp_path / "data")
    findings.parameters = dict(model="mine.py (0123abcd)")
    for name in names:
        findings.finding("claim", "V", True, "1", method=name)
    (tmp_path / "data/parameters").mkdir()
    overrides = dict(label="`<b>a``", model="mine.py")
    (tmp_path / "data/parameters/01_a.json").write_text(json.dumps(dict(overrides=overrides)))
    write_together(tables(tmp_path, tmp_path, "01_a"))
    page = write_html(tmp_path, []).with_name("claims.html").read_text(encoding="utf-8")
    cells = re.findall("<td>(.*?)</td>", re.sub("</?span>", "", page))[2::6]
    assert list(map(html.unescape, cells)) == names and "<" not in "".join(cells)
    assert list(map(html.unescape, re.findall("<code>(.*?)</code>", page)))[:2] == [
        "label = '`<b>a``'",
        "model = 'mine.py (0123abcd)'",
    ]


def dead_links(folder):
    """The links between the files of `folder` that lead to no file, or to no place in it."""
    pages = {path: path.read_text(encoding="utf-8") for path in folder.glob("*.html")}
    for path, page in pages.items():
        for link in re.findall(r'<(?:a|img) [^>]*?(?:href|src)="(?!https?:|data:)([^"]+)', page):
            url = urlparse(urljoin(path.as_uri(), link))
            target = Path(url2pathname(url.path))
            ids = map(unquote, re.findall('id="([^"]+)', pages.get(target, "")))
            if not target.exists() or (url.fragment and unquote(url.fragment) not in ids):
                yield path.name, link


def test_the_links_of_the_html_work_in_a_folder_elsewhere(home, write_notebook, tmp_path):
    (home / "docs").mkdir()
    (home / "docs/assumptions.md").write_text(
        "## How a claim gets its verdict\n[a](errata.md) [b](../README.md)"
    )
    (home / "docs/errata.md").write_text("[claims](claims.md#summary) [file](../LICENSE) [dead](none.md)")
    (home / "docs/methods.md").write_text("## Measuring\n## Θ, a `rank`-Q term\n", encoding="utf-8")
    (home / "README.md").write_text("[docs](docs/errata.md) [notebook](notebooks/01_a.ipynb) [file](LICENSE)")
    (home / "LICENSE").touch()
    write_notebook("02_not_run", "")
    notebook = nbformat.read(write_notebook("01_a", ""), as_version=4)
    notebook.cells[0].source += """

[next](02_not_run.ipynb) [docs](../docs/methods.md#θ-a-rank-q-term) [itself](01_a.ipynb#About-01_a)

1. An exercise.

   <details><summary>Answer</summary>

   It is **bold**.

   </details>
2. Another.
"""
    out = tmp_path / "else where"
    (out / "notebooks").mkdir(parents=True)
    nbformat.write(notebook, out / "notebooks/01_a.ipynb")
    write_together(tables(out, out, "01_a"))
    folder = write_html(out, ["01_a"]).parent
    assert list(dead_links(folder)) == [("errata.html", "none.html")]
    assert 'href="assumptions.html#how-a-claim' in (folder / "claims.html").read_text(encoding="utf-8")
    answer = r"<details><summary>Answer</summary>\s*<p>It is <strong>bold</strong>.</p>\s*</details>\s*</li>"
    assert re.search(answer, (folder / "01_a.html").read_text(encoding="utf-8"))


def test_the_pages_link_to_the_docs_from_the_checkout_and_from_a_folder_elsewhere(home, tmp_path):
    for out in (home, tmp_path / "else where"):
        pages = b"".join(tables(out, out, "01_a").values()).decode()
        links = re.findall(r"]\(([^)# ]+)[)#]", pages)
        targets = {out / "docs" / url2pathname(link) for link in links}
        assert targets == {home / "docs" / f"{name}.md" for name in ("assumptions", "errata", "methods")}
        assert (out == home) == all("/" not in link for link in links)  # a committed page names no folder


def test_a_page_names_the_model_of_its_run_keeps_its_tex_and_loads_mathjax(home, tmp_path):
    for folder in ("notebooks", "data/parameters"):
        (tmp_path / folder).mkdir(parents=True)
    (tmp_path / "data/parameters/07_stems.json").write_text(json.dumps(dict(overrides=dict(model="<b>.py"))))
    sources = sorted((Path(__file__).parents[2] / "notebooks").glob("[0-9]*.ipynb"))
    prose = {}
    for source in sources:
        cells = [cell for cell in nbformat.read(source, 4).cells if cell.cell_type == "markdown"]
        nbformat.write(nbformat.v4.new_notebook(cells=cells), tmp_path / "notebooks" / source.name)
        prose[source.stem] = "\n".join(cell.source for cell in cells)
    write_together(tables(tmp_path, tmp_path, "07_stems"))
    folder = write_html(tmp_path, prose).parent
    for name, text in prose.items():
        page = (folder / f"{name}.html").read_text(encoding="utf-8")
        assert re.search(r"<script src=[^>]*mathjax", page)
        assert ("&lt;b&gt;.py" in page) == (name == "07_stems")
        formulas = re.split(r"\$+", text)[1::2]
        assert [tex for tex in formulas if tex not in html.unescape(page)] == []
