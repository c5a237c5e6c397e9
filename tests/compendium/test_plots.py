"""What the figures draw, read back from their axes."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

from bdris.compendium import analysis, plots

ROWS = pd.DataFrame(
    dict(stems=stems, realisation=i, method=method, value=factor * base)
    for i, base in enumerate([1.0, 2.0, 6.0])
    for stems, method, factor in [(1, "joint", 1), (3, "joint", 1.5), (None, "psla", 2)]
)


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def draw(rows=ROWS, **options):
    return plots.curves(rows, "stems", "value", "method", xlabel="", ylabel="", **options).axes[0]


@pytest.mark.parametrize(
    ("options", "joint", "psla", "note"),
    [
        ({}, [3, 4.5], [6, 6], "95%"),
        (dict(minus="psla"), [-3, -1.5], [0, 0], "95%"),
        (dict(band="range"), [2, 3], [4, 4], "least to greatest"),
        (dict(share_of="psla"), [50, 75], [100, 100], ""),
        (dict(share_of="psla", band="range"), [50, 75], [100, 100], ""),
    ],
)
def test_curves_differences_and_shares_beside_a_level_series(options, joint, psla, note):
    axes = draw(**options)
    np.testing.assert_allclose([line.get_ydata() for line in axes.lines], [joint, psla])
    assert note in axes.get_legend().get_title().get_text()


def test_a_missing_reference_is_named():
    with pytest.raises(ValueError, match="no series is 'ls': choose from joint, psla"):
        draw(share_of="ls")


def test_unnamed_series_differ_from_each_other_and_from_named_ones():
    styles = plots.looks(["stem", *"abcdef"]).values()
    assert len({style.color for style in styles}) == 7
    assert len({(style.marker, style.linestyle) for style in styles}) == 7


def test_the_tradeoff_draws_every_point_and_shrinks_those_that_would_cover_a_named_one():
    points = [("a", "band", 100, 5.0), ("b", "graph", 101, 4.99), ("c", "other", 1000, 9.0)]
    rows = pd.DataFrame(points, columns=["architecture", "family", "complexity", "value"])
    axes = plots.tradeoff(analysis.architecture_means(rows, "value"), "", ["b", "absent"]).axes[0]
    sizes = {line.get_xdata()[0]: line.get_markersize() for line in axes.lines if len(line.get_xdata()) == 1}
    assert sizes[100] < sizes[101] == sizes[1000]
    assert [text.xy for text in axes.texts] == [(101, 4.99)]
