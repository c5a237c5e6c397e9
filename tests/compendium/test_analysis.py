"""The statistics behind the verdicts, and the Pareto front."""

import numpy as np
import pandas as pd
import pytest

from bdris.compendium import analysis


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


def test_the_catalogue_has_each_circuit_once_and_leaves_out_what_does_not_fit():
    assert list(analysis.catalogue(8, [1, 2, 3, 8], [0, 1, 3, 9])) == [
        "single", "forest G=2", "tree", "group G=2", "stem Q=3", "fully",
    ]  # fmt: skip


def test_runs_that_did_not_converge_and_warnings_are_reported(capsys):
    rows = pd.DataFrame(
        dict(method=["psla", "psla", "ls"], converged=[False, True, True], warnings=["", "", "poor"])
    )
    analysis.report_convergence(rows)
    assert capsys.readouterr().out == "Runs that did not converge: 1 of 3, psla: 1\nWarning on 1 rows: poor\n"
