"""The functions that notebook 20 defines, each against something independent."""

import ast
from pathlib import Path
from types import SimpleNamespace

import nbformat
import numpy as np
import pandas as pd
import pytest
from scipy.stats import t as student

import bdris
from bdris.compendium.models import ChannelModel

NOTEBOOK = Path(__file__).parents[1] / "notebooks" / "20_what_a_component_buys.ipynb"
CONSTANTS = {"ROOM", "USUAL", "CONDITIONS"}


def definitions(**parameters):
    """The notebook's functions, with none of its sweeps run."""
    first, *cells = (cell.source for cell in nbformat.read(NOTEBOOK, 4).cells if cell.cell_type == "code")
    names = {}
    exec(first, names)
    names |= parameters
    names |= dict(channel_model=ChannelModel(names["model"]), noise=bdris.watts(names["noise_dbm"]))
    for node in ast.parse("\n".join(cells)).body:
        is_constant = isinstance(node, ast.Assign) and ast.unparse(node.targets[0]) in CONSTANTS
        if is_constant or isinstance(node, ast.Import | ast.ImportFrom | ast.FunctionDef):
            exec(ast.unparse(node), names)
    return SimpleNamespace(**names)


@pytest.fixture(scope="module")
def nb():
    return definitions()


def test_the_menu_has_every_number_of_stems_and_the_packages_meshes(nb):
    graphs = {name: (family, build(64)) for name, (family, build) in nb.menu(64, 4).items()}
    assert [graph for family, graph in graphs.values() if family == "stem"] == [
        bdris.stem(64, Q) for Q in range(8)
    ]
    assert graphs["mesh of four"][1] == bdris.mesh(8, 8)
    assert graphs["random Q=M−1"][1].complexity == bdris.stem(64, 3).complexity
    assert nb.menu(64, 4)["mesh of eight"][1](80) == bdris.mesh(10, 8, neighbours=8)


@pytest.mark.parametrize("room", [1, 4, 16])
def test_the_direct_link_is_as_strong_whatever_the_room_and_the_size(room):
    nb = definitions(elements=16, model={"direct_db": 10})
    paper = bdris.Channel.rayleigh(16, 4, 4, realisation=2, direct_db=10)
    for condition in ("as above", "direct link of 10 dB"):
        N, _, channel_of = nb.link_for(condition, 2, room)
        for n in (N, room * N):
            np.testing.assert_array_equal(channel_of(n).direct, paper.direct)


def test_the_planar_array_has_the_papers_mean_gain_and_alike_neighbours(nb):
    planar = [nb.planar_channel(64, 8, 2, 2, realisation) for realisation in range(200)]
    paper = bdris.Channel.rayleigh(20_000, 2, 2)
    for link in "HE":
        links = np.array([getattr(channel, link) for channel in planar])
        assert np.mean(abs(links) ** 2) / np.mean(abs(getattr(paper, link)) ** 2) == pytest.approx(
            1, abs=0.06
        )
        above = np.mean(links[:, 8:] * links[:, :-8].conj()).real / np.mean(abs(links) ** 2)
        assert above == pytest.approx(np.sinc(np.sin(np.radians(30))), abs=0.06)


def test_the_limit_is_the_known_one_for_one_stream_and_the_mean_of_a_term_for_more(nb):
    assert nb.limit(1) == pytest.approx(4 / np.pi)
    for M in (2, 8):
        h, e = np.random.default_rng(M).standard_normal((2, 100_000, 2 * M)).view(complex) / np.sqrt(2)
        assert nb.limit(M) == pytest.approx(M / abs((h * e).sum(axis=1)).mean(), rel=0.01)


@pytest.mark.parametrize("even", [False, True])
def test_the_alternation_is_the_closed_form_for_one_stream(nb, even):
    channel = bdris.Channel.rayleigh(50, 1, 1)
    assert abs(nb.conventional(channel, even).item()) / abs(channel.H * channel.E).sum() == pytest.approx(1)


def test_the_alternation_comes_close_to_the_packages_searches(nb):
    channel, single = bdris.Channel.rayleigh(1024, 4, 4), bdris.single(1024)
    searched = bdris.channel_gain(channel, bdris.maximize_gain(channel, single, "quasi-newton"))
    joint = bdris.maximize_utility(channel, single, 0.1, 1e-14, tolerance=1e-3).value
    [row] = nb.solve_large(0, 4, 1024)
    assert row["gain_factor"] == pytest.approx(np.sqrt(bdris.gain_bound(channel) / searched), rel=0.02)
    rate = bdris.sum_rate_bound(channel, 0.1 / row["rate_factor"] ** 2, 1e-14)
    assert rate == pytest.approx(joint, rel=0.01)


def test_the_elements_needed_are_those_of_the_closed_form_for_one_stream():
    nb = definitions(elements=200, antennas=1, users=1)
    for realisation in range(3):
        N, _, channel_of = nb.link_for("as above", realisation)
        known = {"stem Q=2M−1": nb.rate_and_slope("as above", channel_of(N), bdris.tree(N))}
        fully = np.linalg.norm(channel_of(N).H) * np.linalg.norm(channel_of(N).E)
        amplitudes = abs(channel_of(4 * N).H * channel_of(4 * N).E).cumsum()
        exact = np.interp(fully, amplitudes, np.arange(1, 4 * N + 1))
        assert nb.need_of("single", "as above", realisation, known)["needed"] == pytest.approx(
            exact, rel=0.02
        )


@pytest.mark.parametrize("slope", [1e-12, 0.3, 1, 1.5])
def test_the_search_for_a_size_ends_whatever_the_slope(nb, slope):
    def measure(n):
        return np.log(n), slope

    assert nb.size_for(np.log(150), measure, 64, 64) == pytest.approx(150, rel=0.1)
    assert nb.size_for(np.log(10), measure, 64, 64) == 64
    assert np.isnan(nb.size_for(np.log(1000), measure, 64, 64))


@pytest.mark.parametrize("seed", range(10))
def test_each_price_is_where_the_lowest_line_changes(nb, seed):
    rng = np.random.default_rng(seed)
    needed = rng.permutation(np.arange(64.0, 120, 4))
    components = 30_000 / needed + rng.uniform(0, 80, len(needed))
    prices = nb.best_buys(needed, components)
    for price in np.geomspace(0.01, 1000, 200):
        assert np.argmin(price * needed + components) == np.argmax(np.where(prices <= price, prices, -1))


def test_a_tie_or_a_target_out_of_reach_gives_never(nb):
    needed, components = np.array([24, 16.0000001, 16, np.nan]), np.array([24, 45, 58, np.nan])
    assert list(map(nb.in_words, *[nb.best_buys(needed, components)] * 3)) == ["0.0", "2.6", "never", "never"]
    assert nb.first_connections(needed[1:], components[1:]) == np.inf


def test_the_bootstrap_agrees_with_students_interval_and_gives_none_for_few_channels(nb):
    needed = np.random.default_rng(0).normal(100, 5, 64)
    needs = pd.DataFrame(dict(realisation=range(64), architecture="single", needed=needed, components=needed))
    mean, low, high = nb.bootstrap(needs, lambda needed, _: needed[0])
    margin = student.ppf(0.975, 63) * needed.std(ddof=1) / 8
    assert (mean - low, high - mean) == pytest.approx((margin, margin), rel=0.15)
    assert "[" not in nb.in_words(*nb.bootstrap(needs[:2], lambda needed, _: needed[0]))


@pytest.mark.parametrize(
    ("graph", "count"),
    [
        (bdris.single(16), 16),
        (bdris.group(16, 4), 40),
        (bdris.forest(16, 4), 40),
        (bdris.group(9, [5, 3, 1]), 22),
        (bdris.tree(16), 136),
        (bdris.band(16, 1), 136),
        (bdris.mesh(4, 4), 136),
    ],
    ids=str,
)
def test_the_settings_for_training_are_the_rank(nb, graph, count):
    assert nb.settings_for(graph) == nb.rank_of_settings(graph) == count
