"""The statistics behind the verdicts, and the Pareto front."""

import re
import shutil
import subprocess
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import bdris
from bdris.compendium import analysis, interval, sweep

pytestmark = pytest.mark.filterwarnings("error::bdris.DesignWarning")


def test_the_interval_of_a_ratio_covers_the_truth_19_times_in_20():
    rng, covered = np.random.default_rng(0), 0
    for _ in range(2000):
        common = rng.exponential(size=40)
        estimate = analysis.ratio(2 * common + rng.normal(2, 0.5, 40), common + rng.normal(3, 0.5, 40))
        covered += estimate.low < 1 < estimate.high
    assert covered / 2000 == pytest.approx(0.95, abs=0.02)


def test_the_front_and_the_cheapest_choice():
    points = {"a": (10, 5.0), "b": (20, 4.0), "c": (20, 9.2), "d": (30, 10.0), "fully": (90, 10.0)}
    rows = pd.DataFrame(
        dict(architecture=name, family="stem", complexity=cost, value=mean + noise)
        for name, (cost, mean) in points.items()
        for noise in (-1, 1)
    )
    means = analysis.architecture_means(rows, "value")
    assert list(means.index[means.front]) == ["a", "c", "d"]
    assert [analysis.cheapest(means, share) for share in (0.5, 0.9, 0.95, 1)] == ["a", "c", "d", "d"]


def test_the_catalogue_has_each_circuit_once_and_says_what_does_not_fit():
    with pytest.warns(UserWarning, match="G=3 does not divide N=8"):
        found = analysis.catalogue(8, [1, 2, 3, 8], [0, 1, 3, 9])
    assert list(found) == ["single", "forest G=2", "tree", "group G=2", "stem Q=3", "fully"]
    assert "group G=4" in analysis.catalogue(8, range(1, 9), [])


def test_runs_that_did_not_converge_and_warnings_are_reported(capsys):
    rows = pd.DataFrame(
        dict(method=["psla", "psla", "ls"], converged=[False, True, True], warnings=["", "", "poor"])
    )
    analysis.report_convergence(rows)
    assert (
        capsys.readouterr().out
        == "Runs that did not converge: 1 of 3, psla: 1\nWarning on 1 of the rows, such as: poor\n"
    )


def test_shares_are_paired_by_channel_and_name_their_worst_case(capsys):
    rows = pd.DataFrame(
        dict(stems=stems, realisation=i, method=method, value=factor * base)
        for i, base in enumerate([1.0, 10.0, 100.0])
        for stems, method, factor in [(1, "ls", 1), (1, "ours", 0.9), (3, "ls", 2), (3, "ours", 3)]
    ).sample(frac=1, random_state=0)
    table = analysis.shares(rows, "value", "method", "ls", "stems")
    assert analysis.span(table["ours"]) == "from 90.0% at Q=1 to 150.0% at Q=3"
    assert analysis.cases(table["ours"], analysis.below) == {"Q=1": True, "Q=3": False}
    assert analysis.cases(table["ours"], analysis.above) == {"Q=1": False, "Q=3": True}
    analysis.show(table)
    assert "150.0%" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("values", "text"),
    [([0.5], "50.0%"), ([1 - 1e-9, 1 + 1e-9], "100.0%"), ([0.49, 0.51], "50.0% [37.3, 62.7]")],
)
def test_a_percentage_has_brackets_only_if_they_say_something(values, text):
    assert analysis.percent(interval(values)) == text


@pytest.mark.parametrize("values", [[0.5, 1.6], [2.0], [1 + 1e-12, 1 + 1e-12]])
def test_noise_one_sample_and_rounding_show_nothing(values):
    assert analysis.above(interval(values)) == analysis.below(interval(values)) == "not shown"


@pytest.mark.parametrize(("system", "seconds"), [("posix", 0.5), ("nt", 3.5)])
def test_times_leave_out_waiting_unless_the_cpu_clock_is_coarse(system, seconds, monkeypatch):
    now = dict(cpu=1.0, wall=7.0)
    clocks = SimpleNamespace(process_time=lambda: now["cpu"], perf_counter=lambda: now["wall"])
    monkeypatch.setattr(analysis, "time", clocks)
    monkeypatch.setattr(analysis, "os", SimpleNamespace(name=system))
    assert analysis.timed(now.update, cpu=1.5, wall=10.5)[1] == seconds


def test_a_setting_names_only_what_the_study_fixes():
    fixed = dict(seed=0, elements=64, antennas=5, power_dbm=20.0, model={})
    assert analysis.setting(fixed) == "N=64, L=5, 20 dBm, Rayleigh fading"
    assert analysis.setting(dict(users=2, model="mine.py")) == "K=2, model mine.py"


def test_only_ratios_are_shown_as_percentages(capsys):
    rates = np.array([11.0, 12.0, 13.0])
    analysis.show(pd.DataFrame({"entry": [interval(rates), analysis.ratio(rates, 2 * rates)]}))
    assert [line[1:].strip() for line in capsys.readouterr().out.splitlines()[1:]] == [
        "12.00 [9.52, 14.48]",
        "50.0%",
    ]


def by_cost(*others):
    """On channel i, a stem with c components has (i + 1) c² / 100. The others have (i + 1) times a value."""
    stems = [("stem Q=3", "stem", 40, 16), ("single", "single", 10, 1), ("tree", "tree", 20, 4)]
    return pd.DataFrame(
        dict(realisation=i, architecture=name, family=family, complexity=cost, value=(i + 1) * value)
        for i in range(3)
        for name, family, cost, value in [*stems, *others]
    )


def test_equal_cost_interpolates_between_the_nearest_stems_and_never_beyond_them():
    others = ("a", "ring", 15, 5), ("b", "ring", 30, 9), ("c", "ring", 9, 1), ("fully", "fully", 41, 20)
    found = analysis.at_equal_cost(by_cost(*others), "value")
    expected = {"stem Q=3": 1, "single": 1, "tree": 1, "a": 5 / 2.5, "b": 9 / 10}
    assert list(found.index) == [*expected, "c", "fully"]
    for name, entry in found.dropna().items():
        assert entry == pytest.approx([expected.pop(name)] * 3)  # paired, so the channels' spread cancels
    assert not expected


def test_equal_cost_pairs_shuffled_rows_with_fewer_channels_and_costs_that_vary():
    rows = by_cost(("random", "random", 20, 5)).drop(index=3)
    rows.loc[11, "complexity"] = 30
    found = analysis.at_equal_cost(rows.sample(frac=1, random_state=0), "value")["random"]
    assert found == pytest.approx(analysis.ratio([10, 15], [8, 30]))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda rows: pd.concat([rows.assign(method="a"), rows.assign(method="b")]), "differ in 'method'"),
        (lambda rows: pd.concat([rows, rows]), "copies"),
        (lambda rows: rows.replace({"complexity": {20: 10}}), "same complexity"),
        (lambda rows: rows.drop(index=2), r"no 'value' for \['tree'\]"),
        (lambda rows: rows.assign(value=rows.value.mask(rows.index == 3)), r"no 'value' for \['a'\]"),
        (lambda rows: rows[rows.family == "ring"], "family.*ring"),
    ],
)
def test_equal_cost_refuses_rows_that_it_cannot_pair(change, message):
    with pytest.raises(ValueError, match=message):
        analysis.at_equal_cost(change(by_cost(("a", "ring", 15, 5))), "value")


@pytest.mark.parametrize(
    "call",
    [
        lambda rows: analysis.architecture_means(rows, "value"),
        lambda rows: analysis.paired(rows, "value", "architecture"),
        lambda rows: analysis.shares(rows, "value", "architecture", "tree", "elements"),
    ],
)
def test_two_methods_are_never_pooled_as_samples(call):
    rows = by_cost().assign(elements=8, converged=True)
    both = pd.concat(
        [rows.assign(method="a"), rows.assign(method="b", value=2 * rows.value, converged=False)]
    )
    with pytest.raises(ValueError, match="differ in 'method'"):
        call(both)


def test_shares_name_a_row_without_a_partner_and_point_to_equal_cost():
    with pytest.raises(ValueError, match="9 rows have no partner in 'stem'.*'single'.*at_equal_cost"):
        analysis.shares(by_cost(("a", "ring", 15, 5)), "value", "family", "stem", "complexity")
    rows = by_cost().assign(elements=8).drop(index=2)
    with pytest.raises(ValueError, match="2 rows have no partner in 'tree'.*'realisation': 0"):
        analysis.shares(rows, "value", "architecture", "tree", "elements")
    fewer = analysis.shares(rows, "value", "architecture", "single", "elements")
    assert fewer["tree"][8] == pytest.approx([4, 4, 4])


def test_what_is_empty_is_left_out_with_a_warning():
    rows = by_cost(("dear", "ring", 50, 5))
    ratios = analysis.at_equal_cost(rows, "value")
    for call in (analysis.extreme, lambda ratios: analysis.cases(ratios, analysis.above)):
        with pytest.warns(UserWarning, match="1 of 4 rows have no ratio"):
            assert "dear" not in call(ratios)
    rows = rows.assign(family=rows.family.mask(rows.family == "ring"), elements=8)
    with pytest.warns(UserWarning, match="3 of 12 rows have no family"):
        assert len(analysis.architecture_means(rows, "value")) == 3
    with pytest.warns(UserWarning, match="3 of 12 rows have no family"):
        assert list(analysis.shares(rows, "value", "family", "stem", "elements")) == ["single", "tree"]


def test_headings_of_several_words_can_be_told_apart(capsys):
    headings = ["with more power", "a line of sight", "two streams"]
    analysis.show(pd.DataFrame([[1.0, 2.0, 3.0]], index=["band"], columns=headings))
    top, row = capsys.readouterr().out.splitlines()
    assert re.split(" {2,}", top.strip()) == headings
    assert len(top) == len(row)


AWKWARD = pd.DataFrame(
    {"a_b & c": [analysis.ratio([1, 3], [4, 4], level=0.5), np.nan], 20.0: [1.234, interval([2, 2])]},
    index=["Q<2M−1", "[mine] 5%"],
)


def test_a_latex_table_has_what_is_shown_and_names_stay_text():
    assert analysis.latex(AWKWARD).splitlines() == [
        r"\begin{tabular}{lrr}",
        r"\toprule",
        r" & a\_b \& c & 20.0 \\",
        r"\midrule",
        r"Q$<$2M$-$1 & 50.0\% [25.0, 75.0] & 1.23 \\",
        r"{}[mine] 5\% &  & 2.00 \\",
        r"\bottomrule",
        r"\end{tabular}",
    ]


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs LaTeX")
def test_latex_compiles_the_tables_with_booktabs_alone(tmp_path):
    nested = pd.concat({"x_1": AWKWARD, "#2": AWKWARD}, names=["my_set", "~name"])
    tables = "\n".join(map(analysis.latex, [AWKWARD, AWKWARD[20.0], nested, nested.T]))
    start = r"\documentclass{article}\usepackage{booktabs}\begin{document}"
    (tmp_path / "a.tex").write_text(rf"{start}{tables}\end{{document}}", encoding="utf-8")
    subprocess.run(["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "a"], cwd=tmp_path, check=True)


def test_huge_susceptances_get_one_calm_sentence_and_hide_no_other_warning(capsys):
    def solve(realisation):
        bdris.maximize_gain(bdris.Channel.rayleigh(20_000, 4, 4), bdris.band(20_000, 7))
        if realisation:
            bdris.checks.warn("poor")
        return [dict(method="ub-sosup", converged=True)]

    analysis.report_convergence(sweep(solve, realisations=2, workers=1))
    _, calm, other = capsys.readouterr().out.splitlines()
    assert calm.startswith("In 2 of the rows, a design for the same channel has susceptances")
    assert other == "Warning on 1 of the rows, such as: poor"
