"""What the figure of performance against complexity draws, read back from its axes."""

import matplotlib.pyplot as plt
import pandas as pd
import pytest

from bdris.compendium import analysis, plots


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def tradeoff(points, named=()):
    rows = pd.DataFrame(points, columns=["architecture", "complexity", "value"]).assign(family="any")
    return plots.tradeoff(analysis.architecture_means(rows, "value"), "", named).axes


def test_the_tradeoff_has_a_panel_for_each_family_and_lists_its_members():
    names = [
        "single",
        "forest G=2",
        "tree",
        "cluster G=2 Q=3",
        "stem Q=3",
        "stem Q=5",
        "group G=2",
        "my ring",
    ]
    panels = tradeoff([(name, 10 + i, i) for i, name in enumerate(names)], ["stem Q=3", "absent"])
    assert {axes.get_title(): list(axes.lines[2].get_xdata()) for axes in panels} == {
        "group\nsingle, G=2": [10, 16],
        "forest\nG=2, tree": [11, 12],
        "cluster G=2\nQ=3": [13],
        "stem\nQ=3, 5": [14, 15],
        "my ring": [17],
    }
    assert [x for axes in panels for x in axes.lines[3].get_xdata()] == [14]
    assert panels[0].get_legend().get_title().get_text().endswith("Filled: stem Q=3")
    assert len({(axes.get_xlim(), axes.get_ylim()) for axes in panels}) == 1


@pytest.mark.parametrize("spreads", [[0], [0, 1]])
def test_the_tradeoff_promises_only_the_bars_that_it_draws(spreads):
    panels = tradeoff([(name, cost, cost + s) for name, cost in [("a", 1), ("b", 9)] for s in spreads])
    assert ("Bars" in panels[0].get_legend().get_title().get_text()) == (len(spreads) > 1)


@pytest.mark.parametrize(
    "names", [["single"], ["group G=2"], ["stem", "stem Q=2"], ["G = 2", "cluster 3+5 Q=2"]]
)
def test_the_tradeoff_draws_very_few_points_under_any_name(names):
    panels = tradeoff([(name, 1 + i, 2.0) for i, name in enumerate(names)])
    panels[0].figure.draw_without_rendering()
    assert {x for axes in panels for x in axes.lines[2].get_xdata()} == set(range(1, len(names) + 1))
