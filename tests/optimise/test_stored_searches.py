"""The check that nbval makes of Fig. 7's stored rows passes the true search, and fails a worse one.

.ci/run repeats this under other kernels, which round differently.
"""

from pathlib import Path

import pytest
from oracles import NOISE, POWER

import bdris
from bdris.compendium.stored import TOLERANCES, StoredSweepError, require_agreement
from bdris.compendium.tables import text_rows, to_csv

PATH = Path(__file__).parents[2] / "data" / "fig07.csv"
STORED = [row for row in text_rows(PATH.read_text(encoding="utf-8")) if row["method"] == "quasi-newton"]


@pytest.fixture(scope="module")
def solved_again():
    rows = []
    for row in (row for row in STORED if row["realisation"] in ("0", "99")):
        channel = bdris.Channel.rayleigh(64, 4, 4, realisation=int(row["realisation"]))
        stem = bdris.stem(64, int(row["stems"]))
        design = bdris.maximize_utility(channel, stem, POWER, NOISE, method="quasi-newton", takagi="whole")
        rows.append(row | dict(gain=bdris.channel_gain(channel, design.surface), value=design.value))
    return rows


def check(rows, factor=lambda stems: 1):
    damaged = [row | dict(gain=row["gain"] * factor(int(row["stems"]))) for row in rows]
    require_agreement(PATH, to_csv(STORED), to_csv(damaged), TOLERANCES, ())


def test_the_true_search_passes_also_if_one_row_ends_on_another_maximum(solved_again):
    assert len(solved_again) == 20
    check(solved_again)
    first, *rest = solved_again
    check([first | dict(gain=0.95 * first["gain"]), *rest])


@pytest.mark.parametrize(
    "factor",
    [lambda stems: 0.97, lambda stems: 0.8 if stems in (1, 2) else 1, lambda stems: 0.985],
    ids=["3% everywhere", "20% at Q = 1 and 2", "1.5% everywhere"],
)
def test_a_worse_search_fails(solved_again, factor):
    with pytest.raises(StoredSweepError, match=r"quasi-newton\), gain is"):
        check(solved_again, factor)
