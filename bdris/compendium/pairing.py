"""Checks that rows are the samples that a mean or a comparison takes them for."""

import pandas as pd

from ..checks import warn
from .stored import UNCHECKED


def require_samples(rows: pd.DataFrame, keys: list[str], only_warn: bool = False) -> None:
    """Refuse several rows with the same `keys` on one channel, and name the column that tells them apart."""
    keys = list(dict.fromkeys([*keys, "realisation"]))
    if "realisation" in rows and rows.duplicated(keys).any():
        texts = rows.drop(columns=list({*UNCHECKED, "warnings"} - set(keys)), errors="ignore").map(str)
        varies = texts.groupby(keys).nunique().max() > 1
        counts = texts.nunique()[varies.index[varies]]  # a setting has fewer values than a result
        cause = f"differ in {counts.idxmin()!r}" if len(counts) else "are copies"
        message = f"rows with the same {', '.join(keys)} {cause}, so they are no samples: select one of each"
        if not only_warn:
            raise ValueError(message)
        warn(message)


def filled(rows: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
    """The rows that have a value in each of the `columns`, with a warning if there are others."""
    kept = rows.dropna(subset=columns)
    if empty := [column for column in columns if rows[column].isna().any()]:
        warn(f"{len(rows) - len(kept)} of {len(rows)} rows have no {' or '.join(empty)}, and are left out")
    return kept


def beside(rows: pd.DataFrame, column: str, by: str, reference: object, point: list[str]) -> pd.DataFrame:
    """The rows, with the `column` of the series `reference` at the same point and channel as "reference"."""
    chosen = rows[rows[by] == reference]
    if chosen.empty:
        raise ValueError(f"no series is {reference!r}: choose from {', '.join(map(str, rows[by].unique()))}")
    require_samples(rows, [by, *point])
    keys = [*point, "realisation"] if "realisation" in rows else point
    partners = chosen[keys].assign(reference=chosen[column])
    rows = rows.drop(columns="reference", errors="ignore").merge(partners, "left", keys, validate="m:1")
    if alone := rows[rows["reference"].isna()][[by, *keys]].to_dict("records"):
        raise ValueError(
            f"{len(alone)} rows have no partner in {reference!r}, such as {alone[0]}. Select the rows that "
            "have one, or compare architectures of different complexities with analysis.at_equal_cost"
        )
    return rows
