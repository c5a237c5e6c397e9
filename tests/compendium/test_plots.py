"""What the figures draw, read back from their axes."""

import io
import re
import subprocess
import sys
from itertools import combinations

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_rgb
from matplotlib.text import Text
from scipy import stats

from bdris.compendium import analysis, plots
from bdris.compendium.study import Study

pytestmark = pytest.mark.filterwarnings("error::bdris.DesignWarning")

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
        (dict(band="range"), [2, 3], [4, 4], "minimum to maximum"),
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


def test_a_palette_gives_a_colour_or_a_whole_look_to_the_series_that_it_names():
    joint, psla = draw(palette={"joint": "crimson", "absent": "blue"}).lines
    assert (joint.get_color(), joint.get_marker(), joint.get_label()) == ("crimson", "*", "joint (ours)")
    assert psla.get_color() == plots.look("psla").color
    joint, _ = draw(palette={"joint": plots.Look("mine", "teal", "h", ":")}).lines
    assert (joint.get_color(), joint.get_marker(), joint.get_label()) == ("teal", "h", "mine")


def shading(axes, series):
    """The lower and the upper edge of a series' band, at each x."""
    corners = pd.DataFrame(axes.collections[series].get_paths()[0].vertices)
    return corners.groupby(0)[1].agg(["min", "max"]).to_numpy().T


def legend(axes):
    return [text.get_text() for text in axes.get_legend().get_texts()]


def lightness(colour):
    return np.dot(to_rgb(colour), [0.3, 0.59, 0.11])


def random_rows(values):
    """Rows from an array of methods × stems × realisations, shuffled."""
    rows = [
        dict(method="ab"[m], stems=q + 1, realisation=i, value=v) for (m, q, i), v in np.ndenumerate(values)
    ]
    return pd.DataFrame(rows).sample(frac=1, random_state=0)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("options", [{}, dict(log="xy"), dict(minus="b"), dict(share_of="b")], ids=str)
def test_curves_and_bands_agree_with_scipy(seed, options):
    count = 5 + 6 * seed
    a, b = values = np.random.default_rng(seed).uniform(1, 3, (2, 3, count))
    sample = a - b if "minus" in options else a
    mean, error = sample.mean(axis=1), stats.sem(sample, axis=1)
    if "share_of" in options:  # the textbook variance of a ratio of means
        mean = 100 * a.mean(axis=1) / b.mean(axis=1)
        gradients = np.c_[1 / a.mean(axis=1), -1 / b.mean(axis=1)]
        error = mean * np.sqrt(
            [g @ np.cov(x, y) @ g / count for g, x, y in zip(gradients, a, b, strict=True)]
        )
    axes = draw(random_rows(values), **options)
    series = legend(axes).index("a")
    np.testing.assert_allclose(axes.lines[series].get_ydata(), mean)
    np.testing.assert_allclose(shading(axes, series), stats.t.interval(0.95, count - 1, mean, error))
    assert axes.get_legend().get_title().get_text() == "Shading: 95% confidence interval"


@pytest.mark.parametrize(("band", "ends"), [("range", [0, 1]), ("quartiles", [0.25, 0.75])])
def test_the_bands_of_a_median(band, ends):
    values = np.random.default_rng(0).exponential(size=(1, 3, 8))
    axes = draw(random_rows(values), band=band)
    np.testing.assert_allclose(shading(axes, 0), np.quantile(values[0], ends, axis=1))


def test_bars_or_nothing_in_place_of_shading():
    bars = draw(band="range", spread="bars")
    np.testing.assert_allclose(bars.collections[0].get_segments(), [[[1, 1], [1, 6]], [[3, 1.5], [3, 9]]])
    assert legend(bars) == ["joint (ours)", "PSLA (fully)"]
    assert not draw(spread="none").collections


def test_panels_share_their_axes_and_one_legend_and_compare_within_themselves():
    rows = pd.concat(
        [ROWS.assign(users=4, value=10 * ROWS.value), ROWS[ROWS.method == "psla"].assign(users=2)]
    )
    figure = plots.curves(
        rows, "stems", "value", "method", xlabel="", ylabel="", panels="users", minus="psla"
    )
    left, right = figure.axes
    assert (left.get_title(), right.get_title()) == ("K = 2", "K = 4")
    assert left.get_ylim() == right.get_ylim()
    np.testing.assert_allclose(right.lines[0].get_ydata(), [-30, -15])
    assert sorted(legend(left)) == ["PSLA (fully)", "joint (ours)"]


def test_curves_on_given_axes_keep_their_own_labels_and_share_one_legend():
    figure, (left, right) = plots.new_figure(ncols=2)
    for axes, minus in ((left, None), (right, "psla")):
        options = dict(xlabel="", ylabel=f"minus {minus}", minus=minus, axes=axes)
        assert plots.curves(ROWS, "stems", "value", "method", **options) is figure
    assert (left.get_ylabel(), right.get_ylabel()) == ("minus None", "minus psla")
    assert (legend(left), right.get_legend()) == (["joint (ours)", "PSLA (fully)"], None)


def test_numbers_are_named_and_go_from_light_to_dark():
    styles = plots.looks(np.array([7, 0, 3]), variable="stems").values()
    assert [style.label for style in styles] == ["Q = 0", "Q = 3", "Q = 7"]
    assert (np.diff([lightness(style.color) for style in styles]) < -0.1).all()


def test_an_architecture_keeps_its_hue_and_its_members_differ_in_marker():
    styles = plots.looks(["stem Q=12", "band W=5", "stem Q=3", "mine"])
    assert styles["band W=5"] == plots.look("band")._replace(label="band W=5")
    few, many, stem = styles["stem Q=3"], styles["stem Q=12"], plots.look("stem")
    assert few.marker == stem.marker
    assert len({style.marker for style in styles.values()}) == 4
    assert few.linestyle != many.linestyle
    assert lightness(few.color) > lightness(stem.color) > lightness(many.color)
    assert styles["mine"].label == plots.look("mine", two_stage=True).label == "mine"


def test_the_meshes_and_the_tiles_keep_their_own_looks_beside_every_architecture():
    names = ["single", "tree", "forest", "group", "stem", "cluster", "band", "fully"]
    styles = plots.looks([*names, "mesh", "mesh of eight", "tiles"])
    assert all(style == plots.look(name) for name, style in styles.items())
    assert len({style.marker for style in styles.values()}) == len(styles)
    assert plots.look("polar").label == "polar (ours)"


@pytest.mark.parametrize(("panels", "width"), [(None, 3.5), ("users", 7.2)])
def test_a_figure_has_a_journals_width_and_holds_its_legend_below_its_labels(panels, width):
    rows = pd.concat([ROWS.assign(users=2), ROWS.assign(users=4)])
    rows["method"] += " with a name that is far too long for two columns"[:35]
    figure = plots.curves(rows, "stems", "value", "method", xlabel="Q", ylabel="Rate", panels=panels)
    size, axes = figure.get_size_inches().copy(), figure.axes[0]
    plots.legend_below(axes, 2, axes.get_legend().get_title().get_text())
    np.testing.assert_allclose(figure.get_size_inches(), size)  # a second legend takes the first one's place
    figure.draw_without_rendering()
    box = axes.get_legend().get_window_extent()
    assert size[0] == width
    assert all(figure.bbox.contains(*corner) for corner in [*box.corners(), *axes.get_tightbbox().corners()])
    assert box.y1 <= axes.xaxis.label.get_window_extent().y0
    assert figure.get_tightbbox().y0 <= box.y0 / figure.dpi


def test_a_study_keeps_the_size_of_our_figures_and_crops_any_other(tmp_path, monkeypatch):
    monkeypatch.setenv("BDRIS_OUT", str(tmp_path))
    ours, overflowing = plots.new_figure((3.5, 1)), plots.new_figure((3.5, 1))
    own = plt.subplots(figsize=(3.5, 1))
    overflowing[0].text(1.1, 0.5, "beside the figure")
    widths = []
    for figure, _ in (ours, overflowing, own):
        Study("s").save(figure, "figure")
        widths.append(plt.imread(tmp_path / "figures/figure.png").shape[1] / 200)
        points = re.search(rb"MediaBox \[ 0 0 (\S+)", (tmp_path / "figures/figure.pdf").read_bytes())[1]
        assert float(points) / 72 == pytest.approx(widths[-1], abs=0.01)
    assert widths[2] < widths[0] == 3.5 < widths[1]


def overlapping(axes):
    axes.figure.draw_without_rendering()
    boxes = [Text.get_window_extent(text).padded(-1) for text in axes.texts]  # without the leader lines
    return sum(one.overlaps(other) for one, other in combinations(boxes, 2))


def test_curves_that_coincide_are_named_apart_in_their_order():
    values = [("low", 0), ("twin", 5), ("near", 4.9), ("top", 5)]
    rows = pd.DataFrame(dict(method=name, stems=q, value=q * v) for name, v in values for q in (0, 1))
    axes = draw(rows, label_ends=True)
    assert (legend(axes), overlapping(axes)) == ([], 0)
    upwards = sorted(axes.texts, key=lambda text: text.get_window_extent().y0)
    assert [text.get_text() for text in upwards] == ["low", "near", "twin", "top"]


@pytest.mark.parametrize("layout", [None, "constrained"])
def test_the_user_s_style_and_figure_stay_as_they_were(layout):
    one_point = pd.DataFrame([dict(architecture="a", family="any", complexity=1, value=1)])
    with plt.style.context("ggplot"):
        figure, (left, right) = plt.subplots(ncols=2, figsize=(5, 4), layout=layout)
        left.plot([0, 1], label="mine")
        own, before = left.legend(), dict(plt.rcParams)
        plots.tradeoff(analysis.architecture_means(one_point, "value"), "", [])
        draw(axes=right), draw(), plots.heatmap(pd.DataFrame([[1.0]]), "")
        assert dict(plt.rcParams) == before
    assert tuple(figure.get_size_inches()) == (5, 4)
    assert (left.get_legend(), legend(right)) == (own, ["mine", "joint (ours)", "PSLA (fully)"])


def test_an_interval_from_two_channels_does_not_take_the_axis_below_zero():
    assert draw(random_rows(np.array([[[1.0, 9.0], [2.0, 9.0]]]))).get_ylim()[0] == 0


def test_a_saved_figure_names_the_channel_model(tmp_path, monkeypatch):
    monkeypatch.setenv("BDRIS_OUT", str(tmp_path))
    for model, texts in (({}, []), ({"k_factor": 3}, ["Run with the channel model {'k_factor': 3}"])):
        figure, _ = plots.new_figure()
        Study("s", model=model).save(figure, "figure")
        assert [text.get_text() for text in figure.texts] == texts


def test_a_heatmap_writes_its_numbers_on_the_given_axes():
    figure, (_, right) = plots.new_figure(ncols=2)
    table = pd.DataFrame([[1.26, np.nan], [3, 4]]).rename_axis(index="G", columns="Q")
    assert plots.heatmap(table, "Rate", axes=right) is figure
    assert [text.get_text() for text in right.texts] == ["1.3", "3.0", "4.0"]
    assert (right.get_ylabel(), right.get_xlabel(), figure.axes[-1].get_ylabel()) == ("G", "Q", "Rate")


def test_what_a_worker_imports_does_not_import_seaborn():
    code = "import sys, bdris.compendium.analysis, bdris.compendium.study; sys.exit('seaborn' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize("option", ["share_of", "minus"])
@pytest.mark.parametrize("lacking", ["stems == 2", "realisation == 1"])
def test_rows_without_a_partner_are_refused(option, lacking):
    rows = random_rows(np.ones((2, 3, 3))).query(f"not (method == 'b' and {lacking})")
    name, value = lacking.split(" == ")
    with pytest.raises(ValueError, match=f"3 rows have no partner in 'b'.*'{name}': {value}.*at_equal_cost"):
        draw(rows, **{option: "b"})


@pytest.mark.parametrize(("column", "values"), [("takagi", ["block", "whole"]), ("power_dbm", [10.0, 20.0])])
def test_rows_that_differ_in_a_setting_are_not_pooled_in_silence(column, values):
    rows = pd.concat(ROWS.assign(value=ROWS.value + i, **{column: one}) for i, one in enumerate(values))
    with pytest.raises(ValueError, match=f"differ in '{column}'"):
        draw(rows)
    with pytest.warns(UserWarning, match=f"differ in '{column}'"):
        draw(rows, band="range")


def test_a_value_that_is_given_twice_does_not_narrow_the_interval():
    np.testing.assert_allclose(shading(draw(pd.concat([ROWS, ROWS])), 0), shading(draw(), 0))


def test_rows_that_cannot_be_drawn_are_named():
    with pytest.warns(UserWarning, match="1 of 6 rows have no value"):
        draw(random_rows(np.array([[[1, 2, np.nan], [1, 2, 3]]])))
    with pytest.warns(UserWarning, match="values of stems are zero or less"):
        draw(ROWS.assign(stems=ROWS.stems - 1), log="x")


def test_the_bound_is_drawn_at_every_point_though_the_first_method_has_fewer():
    rows = random_rows(np.ones((2, 3, 1))).sort_values("method").query("method == 'b' or stems == 1")
    bound = plots.with_bound(rows.assign(bound=2 * rows.stems), "value").query("method == 'bound'")
    assert sorted(zip(bound.stems, bound.value, strict=True)) == [(1, 2), (2, 4), (3, 6)]


@pytest.mark.parametrize(
    "others",
    [
        ["ub-sosup", "sosup", "dense ub-sosup", "dense sosup", "quasi-newton", "psla", "pp-admm"],
        ["ub-sosup", "sosup", "psla", "pp-admm", "joint"],
        ["ub-sosup", "quasi-newton", "ls", "bound"],
        ["single", "tree", "stem", "group", "cluster", "forest", "fully"],
    ],
)
def test_a_curve_of_one_s_own_has_a_colour_unlike_the_others(others):
    *colours, mine = (to_rgb(style.color) for style in plots.looks([*others, "mine"]).values())
    assert len(set(colours)) == len(others)
    assert np.linalg.norm(np.subtract(colours, mine), axis=1).min() > 0.39  # orange and red are 0.2 apart


def test_a_figure_s_own_savefig_gives_truetype_fonts_and_leaves_the_settings():
    with plt.rc_context({"pdf.fonttype": 3}):
        draw().figure.savefig(pdf := io.BytesIO(), format="pdf")
        assert plt.rcParams["pdf.fonttype"] == 3
    assert b"/FontFile2" in pdf.getvalue() and b"/Type3" not in pdf.getvalue()
