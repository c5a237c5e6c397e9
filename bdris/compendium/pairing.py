"""Checks that rows are the samples that a mean or a comparison takes them for."""

import pandas as pd

from .stored import UNCHECKED


def pooled(rows: pd.DataFrame, keys: list[str]) -> str:
    """A complaint if one channel has several rows with the same `keys`, or else an empty text."""
    keys = list(dict.fromkeys([*keys, "realisation"]))
    if "realisation" not in rows or not rows.duplicated(keys).any():
        return ""
    texts = rows.drop(columns=list({*UNCHECKED, "warnings"} - set(keys)), errors="ignore").map(str)
    varies = texts.groupby(keys).nunique().max() > 1
    counts = texts.nunique()[varies.index[varies]]  # a setting has fewer values than a result
    cause = (
        f"differ in {counts.idxmin()!r}: select one value of it" if len(counts) else "are copies: keep one"
    )
    return f"several rows have the same {', '.join(keys)}, and would be pooled as samples. They {cause}"
