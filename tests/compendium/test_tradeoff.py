"""What the figure of performance against complexity draws, read back from its axes."""

from itertools import combinations
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd
import pytest

from bdris.compendium import analysis, plots

DATA = Path(__file__).parents[2] / "data"
EXAMPLES = ["stem Q=7", "group G=4", "cluster G=8 Q=3", "stem Q=3"]


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def means_of(points):
    rows = pd.DataFrame(points, columns=["architecture", "complexity", "value"]).assign(family="any")
    return analysis.architecture_means(rows, "value")


def series(axes):
    return {line.get_label(): list(line.get_xdata()) for line in axes.lines if line.get_label()[0] != "_"}


def test_one_panel_has_every_family_and_any_other_graph_by_its_name():
    names = ["single", "forest G=2", "tree", "cluster G=2 Q=3", "stem Q=3", "group G=2", "fully", "my ring"]
    means = means_of([(name, 10 + i, i) for i, name in enumerate(names)])
    [axes] = plots.tradeoff(means, "", ["stem Q=3", "absent"]).axes
    assert series(axes) == {
        "group": [10, 15, 16],
        "forest": [11],
        "stem": [12, 14],
        "cluster": [13],
        "my ring": [17],
    }
    assert [x for line in axes.lines if line.get_label()[0] == "_" for x in line.get_xdata()] == [14]
    assert axes.get_legend().get_title().get_text() == "Filled: stem Q=3"


def test_panels_come_in_order_and_share_their_axes():
    tables = {"first": means_of([("a", 1, 1), ("b", 9, 2)]), "second": means_of([("a", 1, 5), ("b", 90, 7)])}
    top, bottom = plots.tradeoff(tables, "", []).axes
    assert [top.get_title(), bottom.get_title()] == list(tables)
    assert (top.get_xlim(), top.get_ylim()) == (bottom.get_xlim(), bottom.get_ylim())
    assert 0 < top.get_ylim()[0] < 1 and top.get_ylim()[1] > 7


@pytest.mark.parametrize("name", ["fig06", "joint_tradeoff", "own_channels"])
def test_no_label_touches_another_or_a_marker_at_the_printed_size(name):
    rows = pd.read_csv(DATA / f"{name}.csv")
    means = analysis.architecture_means(rows[rows.takagi == "block"] if "takagi" in rows else rows, "value")
    figure = plots.tradeoff(means, plots.RATE, EXAMPLES)
    figure.set_dpi(200)
    figure.draw_without_rendering()
    [axes] = figure.axes
    labels = [text for text in axes.texts if text.get_text()]
    boxes = [text.get_window_extent() for text in labels]
    assert not any(first.overlaps(second) for first, second in combinations(boxes, 2))
    centres = axes.transData.transform(means[["complexity", "mean"]])
    radius = axes.lines[0].get_markersize() / 2**0.5 * figure.dpi / 72  # to the tip of a diamond
    assert not any(box.padded(radius).count_contains(centres) for box in boxes)
    wanted = {(row.complexity, row.mean) for row in means.filter(EXAMPLES, axis=0).itertuples()}
    assert len(labels) >= 8 and wanted <= {text.xy for text in labels}


@pytest.mark.parametrize("spreads", [[0], [0, 1]])
def test_the_tradeoff_promises_only_the_bars_that_it_draws(spreads):
    means = means_of([(name, cost, cost + s) for name, cost in [("a", 1), ("b", 9)] for s in spreads])
    [axes] = plots.tradeoff(means, "", []).axes
    assert ("Bars" in axes.get_legend().get_title().get_text()) == (len(spreads) > 1)


@pytest.mark.parametrize(
    "names", [["single"], ["group G=2"], ["stem", "stem Q=2"], ["G = 2", "cluster 3+5 Q=2"]]
)
def test_the_tradeoff_draws_very_few_points_under_any_name(names):
    [axes] = plots.tradeoff(means_of([(name, 1 + i, 2.0) for i, name in enumerate(names)]), "", names).axes
    assert {x for places in series(axes).values() for x in places} == set(range(1, len(names) + 1))
