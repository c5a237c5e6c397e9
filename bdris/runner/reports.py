"""The pages that a run assembles: the claims and the benchmarks."""

import re
from itertools import chain, groupby
from pathlib import Path
from urllib.parse import quote

from ..compendium.findings import HOLDS, NOT_SHOWN, UNDECIDED
from ..compendium.settings import home
from ..compendium.tables import text_rows
from .browser import write_html as write_html  # its released path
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
OTHER_CHANNELS = "18_other_channels"
SUMMARY = {
    "everywhere": "**These hold with every method, and on the seven kinds of channel of notebook 18.**",
    "holds": "**These hold, but were not tested on other channels.** Where the channel matters, they hold on "
    "the paper's, which has independent Rayleigh fading, or on the `model` of any overrides above.",
    "conditional": "**These hold only under conditions**, such as a method, a size or a channel. The table "
    "of findings gives them.",
    "false": "**These are false.**",
    "undecided": "**This run does not decide these.**",
}
# Characters that could start markup or mathematics. Others stay as they are, so that the page reads as text.
MARKUP = re.compile(r"[|*`~$\\]|<(?=[a-zA-Z/!?])|&(?=[\w#])|(?<=])\(|(?<![^\W_])_|_(?![^\W_])")
ESCAPES = {"|": r"\|", "*": r"\*", "$": "<span>&#36;</span>", "\\": "<span>&#92;</span>"}


def _findings(folders: dict[str, Path], kind: str) -> list[dict[str, str]]:
    """The claims or the benchmarks of each notebook, from the folder that holds its results."""
    paths = [folder / "data" / kind / f"{name}.csv" for name, folder in sorted(folders.items())]
    return [
        row | {"notebook": path.stem}
        for path in filter(Path.exists, paths)
        for row in text_rows(path.read_text(encoding="utf-8"))
    ]


def _text(words: str) -> str:
    """Markdown that shows these words as they are, on one line."""
    return MARKUP.sub(lambda mark: ESCAPES.get(mark[0], f"&#{ord(mark[0])};"), " ".join(words.split()))


def _code(words: str) -> str:
    fence = "`" * (1 + max(map(len, re.findall("`+", words)), default=0))
    return f"{fence}{words}{fence}"


def _link(notebook: str) -> str:
    return f"[{_text(notebook)}](../notebooks/{quote(notebook)}.ipynb)"


def _table(columns: tuple[str, ...], rows: list[dict[str, str]]) -> str:
    lines = [[HEADINGS.get(key, key) for key in columns]]
    lines += [[_link(row[key]) if key == "notebook" else _text(row[key]) for key in columns] for row in rows]
    headings, *body = (f"| {' | '.join(cells)} |" for cells in lines)
    return "\n".join([headings, "|---" * len(columns) + "|", *body])


def _overrides(folders: dict[str, Path], rows: list[dict[str, str]]) -> list[str]:
    lines = []
    for name, row in {row["notebook"]: row for row in rows}.items():
        overrides = read_record(folders[name], name).get("overrides", {})
        if isinstance(overrides.get("model"), str):  # the rows have the file's hash too
            overrides["model"] = row.get("model") or overrides["model"]
        if overrides:
            settings = (_code(f"{key} = {value!r}") for key, value in overrides.items())
            lines.append(f"- {_text(name)}: {', '.join(settings)}")
    return ["**These are not the paper's parameters.** Overrides:", "\n".join(lines)] if lines else []


def _claim_by_claim(rows: list[dict[str, str]]) -> dict[str, list[dict[str, str]]]:
    together: dict[str, list[dict[str, str]]] = {}
    for row in rows:
        together.setdefault(row["claim"], []).append(row)
    return together


def _standing(rows: list[dict[str, str]]) -> str:
    """Where a claim with these rows belongs in the summary."""
    verdicts = {row["verdict"] for row in rows}
    if any(UNDECIDED in verdict for verdict in verdicts) or verdicts == {NOT_SHOWN}:
        return "undecided"
    if verdicts <= {HOLDS, "holds on every channel tried"}:  # the second is in folders of release 1.3
        return "everywhere" if any(row["notebook"] == OTHER_CHANNELS for row in rows) else "holds"
    is_false = (re.match(r"(false|does not hold)($|[,:]| on (any|every) )", verdict) for verdict in verdicts)
    return "false" if all(is_false) else "conditional"


def _summary(claims: list[dict[str, str]]) -> list[str]:
    """Each finding once, judged by all its rows, and the steps that are false."""
    lists: dict[str, list[str]] = {standing: [] for standing in SUMMARY}
    for claim, rows in _claim_by_claim(claims).items():
        standing, is_step = _standing(rows), rows[0].get("kind") == "step"
        if standing == "false" or not is_step:
            note = f" This step is {_text(rows[0]['verdict'])}." if is_step else ""
            lists[standing].append(f"- *{_text(rows[0]['place'])}*: {_text(claim)}.{note}")
    return [part for key, lines in lists.items() if lines for part in (SUMMARY[key], "\n".join(lines))]


def _claims_page(folders: dict[str, Path], docs: str) -> list[str]:
    claims = _findings(folders, "claims")
    page = [
        "# The paper's claims",
        "Each row is checked by code in the notebook that it names. For what the verdicts mean, see "
        f"[the assumptions]({docs}assumptions.md#how-a-claim-gets-its-verdict). For misprints, see "
        f"[the errata]({docs}errata.md). {GENERATED}",
        *_overrides(folders, claims),
        "## Summary",
        *_summary(claims),
    ]
    for kind, (opening, columns) in SECTIONS.items():
        if rows := [row for row in claims if row.get("kind", "") == kind]:
            page += [opening, _table((*columns, "notebook"), list(chain(*_claim_by_claim(rows).values())))]
    return page


def _benchmarks_page(folders: dict[str, Path], docs: str) -> list[str]:
    benchmarks = _findings(folders, "benchmarks")
    page = [
        "# Benchmarks",
        f"Each table is measured in its notebook, by [one method]({docs}methods.md#measuring). {GENERATED}",
        *_overrides(folders, benchmarks),
    ]
    for name, rows in groupby(benchmarks, key=lambda row: row["notebook"]):
        page += [f"## {_link(name)}", _table(("what", "measured"), list(rows))]
    return page


def tables(out: Path, staged: Path, name: str) -> dict[Path, bytes]:
    """The pages that `out` must have once the results of the notebook `name` come to it from `staged`."""
    others = out.glob("data/*/[!.]*.csv")  # macOS leaves hidden twins
    folders = {path.stem: out for path in others} | {name: staged}
    # An output folder elsewhere has none of the written docs, so its pages link to the compendium's.
    docs = "" if out == home() else (home() / "docs").as_uri().removeprefix("file://") + "/"
    pages = {"claims.md": _claims_page(folders, docs), "benchmarks.md": _benchmarks_page(folders, docs)}
    return {out / "docs" / file: ("\n\n".join(page) + "\n").encode() for file, page in pages.items()}
