"""Rows as CSV text and back."""

import csv
import hashlib
import io
import json
import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

Row = dict[str, Any]


def plain(value: Any) -> Any:
    """`value` in JSON's types, with floats cut to 9 digits, so that rounding noise stays out of git."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, float):
        return float(f"{value:.9g}")
    if value is None or isinstance(value, int | str):
        return value
    if isinstance(value, Path):
        return str(value)
    if isinstance(value, list | tuple | range):
        return [plain(entry) for entry in value]
    if isinstance(value, Mapping):
        return {str(key): plain(entry) for key, entry in value.items()}
    raise TypeError(f"a table holds real numbers, text, None and lists of them, not {type(value).__name__}")


def digest(*values: Any) -> str:
    """A hash of values in JSON's types."""
    return hashlib.sha256(json.dumps(values).encode()).hexdigest()


def is_value(cell: str) -> bool:
    """Whether a cell reads as a number or as a truth value."""
    with suppress(ValueError):
        float(cell)
        return True
    return cell in ("True", "False")


def _needs_mark(text: str) -> bool:
    """Text that would be taken for a value or a formula gets an apostrophe before it, as in a spreadsheet."""
    bare = text.lstrip("'")
    return is_value(bare) or bare.lstrip().startswith(("=", "+", "-", "@"))


def _unmarked(cell: Any) -> Any:
    return cell[1:] if isinstance(cell, str) and cell.startswith("'") and _needs_mark(cell) else cell


def _cell(value: Any) -> str:
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return ""
    if isinstance(value, str):
        return f"'{value}" if _needs_mark(value) else value
    return json.dumps(value) if isinstance(value, list | dict) else str(value)


def to_csv(rows: Sequence[Row]) -> str:
    text = io.StringIO()
    columns = list(dict.fromkeys(column for row in rows for column in row))
    lines: list[list[Any]] = [columns, *([row.get(column) for column in columns] for row in rows)]
    csv.writer(text, lineterminator="\n").writerows(map(_cell, line) for line in lines)
    return text.getvalue()


def text_rows(text: str) -> list[dict[str, str]]:
    rows = csv.DictReader(io.StringIO(text))
    return [{_unmarked(column): _unmarked(cell) for column, cell in row.items()} for row in rows]


def to_frame(text: str) -> pd.DataFrame:
    columns = zip(*csv.reader(io.StringIO(text)), strict=True)
    texts = [name for name, *cells in columns if not all(map(is_value, set(cells) - {""}))]
    frame = pd.read_csv(
        io.StringIO(text),
        dtype=dict.fromkeys([*texts, "warnings"], str),
        keep_default_na=False,
        na_values=[""],
        low_memory=False,
    )
    frame[texts] = frame[texts].map(_unmarked)
    return frame.rename(columns=_unmarked).fillna({"warnings": ""})
