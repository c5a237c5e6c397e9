import csv
import io
import math
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from threadpoolctl import threadpool_info

import bdris
from bdris.compendium import interval, sweep
from bdris.compendium.tables import text_rows, to_csv, to_frame


def test_rows_are_in_order_and_do_not_depend_on_the_workers(capfd):
    def solve(realisation, elements, link):
        channel = bdris.Channel.rayleigh(elements, 2, 2, realisation=realisation)
        print("chatter")
        if realisation == 1:
            warnings.warn("weak channel", stacklevel=1)
        threads = max(pool["num_threads"] for pool in threadpool_info())
        return [dict(norm=np.linalg.norm(getattr(channel, link)), threads=threads)]

    grid = {"elements": [8, 4], "link": ["H", "E"]}
    alone, together = (sweep(solve, grid, realisations=3, workers=workers) for workers in (1, 2))
    pd.testing.assert_frame_equal(alone, together, check_exact=True)
    assert list(zip(alone.elements, alone.link, alone.realisation, strict=True)) == [
        (elements, link, realisation) for elements in (8, 4) for link in "HE" for realisation in range(3)
    ]
    assert alone.norm.nunique() == 12
    assert set(alone.threads) == {1}
    assert list(alone.warnings) == ["", "weak channel", ""] * 4
    assert capfd.readouterr() == ("", "")


def test_values_survive_the_table():
    def solve(realisation):
        return [dict(third=1 / 3, whole=2.0, flag=np.True_, name="NA", text='a,"b"\nc', gap=None, top=np.inf)]

    row = sweep(solve, realisations=1, workers=1).to_dict("records")[0]
    assert math.isnan(row.pop("gap"))
    assert type(row["whole"]) is float
    assert row == dict(
        realisation=0,
        third=0.333333333,
        whole=2,
        flag=True,
        name="NA",
        text='a,"b"\nc',
        top=np.inf,
        warnings="",
    )


def test_a_sweep_resumes_even_from_a_torn_journal(tmp_path):
    calls, broken, journals = tmp_path / "calls.log", tmp_path / "broken", tmp_path / "journals"

    def solve(realisation):
        if realisation == 3 and broken.exists():
            raise KeyboardInterrupt
        with calls.open("a") as file:
            file.write(str(realisation))
        return [dict(square=realisation**2)]

    broken.touch()
    with pytest.raises(KeyboardInterrupt):
        sweep(solve, realisations=5, workers=1, journals=journals)
    (journal,) = journals.iterdir()
    journal.write_bytes(b"\xff\n7\n" + journal.read_bytes()[:-4])
    broken.unlink()
    assert list(sweep(solve, realisations=5, workers=1, journals=journals).square) == [0, 1, 4, 9, 16]
    assert calls.read_text() == "012" + "234"
    assert not journal.exists()


@pytest.mark.parametrize(
    ("returned", "grid", "message"),
    [
        ({"gain": 1}, None, "list of dicts"),
        ([{"gain": 1j}], {"stems": [3]}, r"not complex\nin realisation 0 at grid point \{'stems': 3\}"),
        ([], None, "no rows"),
        ([{}], {"stems": []}, "stems is empty"),
        (None, {"stems": [1j]}, "a table holds real numbers"),
        ([{}], {"stems": 3}, "stems must be a list"),
    ],
)
def test_mistakes_are_named(returned, grid, message):
    with pytest.raises((TypeError, ValueError), match=message):
        sweep(lambda realisation, **point: returned, grid, realisations=1, workers=1)


@pytest.mark.filterwarnings("error")
def test_interval():
    margin = 4.302653 / math.sqrt(3)  # Student's t for two degrees of freedom, from the tables
    assert interval([1, 2, 3]) == pytest.approx((2, 2 - margin, 2 + margin), abs=1e-6)
    assert interval([5.0]) == pytest.approx((5, math.nan, math.nan), nan_ok=True)
    with pytest.raises(ValueError, match="at least one"):
        interval([])


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.lists(st.text("'\"=+-@1.e, a\n", min_size=1, max_size=4), min_size=1, max_size=3))
@example(["1.1", "1.10"])
@example(["=1+1", "'=1+1", "'tis"])
@example(["True", "False"])
@example(["false", "true"])
@example(["nan", "inf", "007"])
def test_text_stays_text_and_is_no_formula(names):
    rows = [{"method": name, "=value": -1.5} for name in names]
    text = to_csv(rows)
    assert to_frame(text).to_dict("records") == rows
    assert [row["method"] for row in text_rows(text)] == names
    assert not any(line[0].startswith(tuple("=+-@")) for line in csv.reader(io.StringIO(text)))


def test_ordinary_labels_are_written_as_they_are():
    assert to_csv([dict(verdict="false", name="stem 2M−1", value=-1)]).endswith("\nfalse,stem 2M−1,-1\n")
