"""Designs on any graph, and for real components."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import assert_made_of, effective, gaussian, in_pieces, masks, quick, random_surface, rates, seeds
from scipy.optimize import approx_fprime

import bdris
from bdris.optimise import jumps
from bdris.optimise.part_coordinates import PartChart

PARTS = [bdris.Varactor(), bdris.Varactor(bits=2), bdris.Tunable(0.02, 10), bdris.Tunable(0.05, bits=6)]
GRAPHS = [bdris.single(12), bdris.cluster(12, 2, 2), bdris.band(12, 2), bdris.group(12, [5, 7]), in_pieces()]


def unit_channel(seed, n, antennas=2, users=2, direct=False):
    rng = np.random.default_rng(seed)
    H, E, D = gaussian(rng, n, users), gaussian(rng, n, antennas), gaussian(rng, users, antennas)
    return bdris.Channel(H, E, 3 * D if direct else None)


@pytest.mark.parametrize("part", [None, PARTS[0], PARTS[2]])
@pytest.mark.parametrize("graph", GRAPHS, ids=str)
def test_the_chart_gives_the_circuit_and_its_gradient(graph, part):
    channel, surface = unit_channel(0, 12, 2, 3, direct=True), random_surface(graph, 0).built_from(part)
    chart, weights = PartChart.at(channel, surface, part), gaussian(np.random.default_rng(1), 3, 2)
    F, pull_back = chart.evaluate(np.zeros(chart.size))
    np.testing.assert_allclose(F, effective(channel, surface), atol=1e-10)
    differences = approx_fprime(
        np.zeros(chart.size), lambda x: np.vdot(weights, chart.evaluate(x)[0]).real, 1e-7
    )
    np.testing.assert_allclose(pull_back(weights), differences, atol=1e-4)


@quick(40)
@given(
    masks(), st.sampled_from(PARTS), st.sampled_from(["wsr", "mmf", "ee", "capacity"]), st.booleans(), seeds
)
def test_a_design_can_be_built_has_its_rates_and_beats_the_clipped_ideal(mask, part, utility, direct, seed):
    channel, graph, z0 = unit_channel(seed, len(mask), direct=direct), bdris.graph(mask), (50, 75)[seed % 2]
    design = bdris.maximize_utility(channel, graph, 1, 1, utility, component=part, z0=z0)
    assert_made_of(design.surface, part)
    F, W = effective(channel, design.surface), design.precoder
    if utility == "capacity":
        assert design.value == pytest.approx(np.log2(1 + np.linalg.svdvals(F @ W) ** 2).sum())
    else:
        np.testing.assert_allclose(design.rates, rates(F, W, 1), atol=1e-9)
    assert design.rates.sum() <= bdris.sum_rate_bound(channel, 1, 1) + 1e-12  # one element can attain it
    is_rough = part.phase_range(z0) < 240 and graph.family != "single"
    ideal = bdris.maximize_utility(channel, graph, 1, 1, utility, z0=z0, tolerance=0.1 if is_rough else None)
    clipped = ideal.surface.built_from(part)
    assert design.value >= bdris.precode(channel, clipped, 1, 1, utility).value


@pytest.mark.parametrize("part", PARTS)
@pytest.mark.parametrize("graph", GRAPHS[1:3], ids=str)
def test_the_gain_is_designed_for_the_component_too(graph, part):
    channel = unit_channel(0, 12)
    surface = bdris.maximize_gain(channel, graph, component=part)
    assert_made_of(surface, part)
    clipped = bdris.maximize_gain(channel, graph, "quasi-newton").built_from(part)
    assert np.linalg.norm(effective(channel, surface)) > np.linalg.norm(effective(channel, clipped))


@pytest.mark.parametrize("seed", range(3))
def test_no_single_change_of_level_helps(seed):
    channel, graph, part = unit_channel(seed, 8), bdris.band(8, 2), bdris.Varactor(bits=2)
    surface = bdris.maximize_gain(channel, graph, component=part)
    for index, level in itertools.product(range(graph.complexity), range(4)):
        parts = surface.parts()
        parts[index] = part.at_level(level)
        changed = bdris.channel_gain(channel, bdris.Surface.from_parts(graph, parts, part))
        assert changed <= bdris.channel_gain(channel, surface) * (1 + 1e-5)


def test_one_element_finds_the_best_capacitance():
    channel, part = bdris.Channel([1], [1j], direct=0.3 + 0.4j), bdris.Varactor(resistance=2.5)
    y = 50 * part.admittance(np.linspace(*part.limits, 20001))
    best = (abs(channel.direct + 1j * (1 - y) / (1 + y)) ** 2).max()
    surface = bdris.maximize_gain(channel, bdris.single(1), component=part)
    assert bdris.channel_gain(channel, surface) == pytest.approx(best, rel=1e-6)


def test_at_the_papers_size_designing_for_the_varactor_beats_clipping_and_fully_connected():
    channel, part = bdris.Channel.rayleigh(64, 4, 4), bdris.Varactor(bits=4)
    stem, fully = (
        bdris.maximize_utility(channel, graph, 0.1, 1e-14, component=part).value
        for graph in (bdris.stem(64, 7), bdris.fully(64))
    )
    ideal = bdris.maximize_utility(channel, bdris.stem(64, 7), 0.1, 1e-14)
    assert bdris.precode(channel, ideal.surface.built_from(part), 0.1, 1e-14).value < fully < stem
    assert stem > 0.78 * bdris.sum_rate_bound(channel, 0.1, 1e-14)


def test_past_their_limit_levels_are_rounded_with_a_warning(monkeypatch):
    monkeypatch.setattr(jumps, "MAX_ELEMENTS", 4)
    with pytest.warns(bdris.DesignWarning, match="only rounded"):
        surface = bdris.maximize_gain(unit_channel(0, 8), bdris.tree(8), component=PARTS[1])
    assert_made_of(surface, PARTS[1])


@pytest.mark.parametrize("method", ["ub-sosup", "sosup", "ls", "psla", "pp-admm"])
def test_a_method_that_cannot_honour_a_component_says_so(method):
    with pytest.raises(ValueError, match="assumes ideal components"):
        bdris.maximize_utility(unit_channel(0, 4), bdris.fully(4), 1, 1, method=method, component=PARTS[0])


@pytest.mark.parametrize("graph", GRAPHS[2:], ids=str)
def test_every_method_designs_any_graph(graph):
    channel, values = unit_channel(1, 12), {}
    for method in ("ub-sosup", "sosup", "ls", "quasi-newton", "pp-admm", "joint"):
        design = bdris.maximize_utility(channel, graph, 0.3, 1, method=method)
        expected = rates(effective(channel, design.surface), design.precoder, 1)
        np.testing.assert_allclose(design.rates, expected, atol=1e-6)
        values[method] = design.value
    assert values["ub-sosup"] < values["pp-admm"] == pytest.approx(values["joint"], rel=0.05)


def test_a_graph_with_crowded_edges_is_searched_and_not_taken_for_exact():
    mask = abs(np.subtract.outer(range(16), range(16))) <= 1
    mask[:12, :12] = True
    channel, graph = unit_channel(0, 16), bdris.graph(mask)
    found, inside = (bdris.maximize_gain(channel, g, "best") for g in (graph, bdris.group(16, [12, 2, 2])))
    assert bdris.channel_gain(channel, found) > bdris.channel_gain(channel, inside)


@pytest.mark.parametrize("method", ["joint", "psla", "pp-admm"])
def test_a_callback_follows_the_search_and_a_tolerance_ends_it(method):
    problem, seen = (unit_channel(0, 6), bdris.fully(6), 1, 1), []
    options = dict(method=method, weights=[1, 2])
    design = bdris.maximize_utility(*problem, **options, callback=lambda *point: seen.append(point))
    steps, values = np.transpose(seen)
    assert (np.diff(steps) > 0).all()
    assert values.max() == pytest.approx(design.value, rel=1e-3)
    assert bdris.maximize_utility(*problem, **options, tolerance=1e-9).iterations > design.iterations


def test_redesign_is_the_second_half_of_the_joint_design():
    problem, stepless, part = (unit_channel(0, 12), bdris.band(12, 2), 1, 1), PARTS[0], PARTS[1]
    direct = bdris.maximize_utility(*problem, component=part)
    assert (
        bdris.redesign(problem[0], bdris.maximize_utility(*problem, tolerance=0.1), part).value
        == direct.value
    )
    levels = bdris.redesign(problem[0], bdris.maximize_utility(*problem, component=stepless), part)
    assert_made_of(levels.surface, part)
    assert levels.value == pytest.approx(direct.value, rel=0.02)
    with pytest.raises(ValueError, match="for 2 users"):
        bdris.redesign(unit_channel(0, 12, users=3), direct, part)


def test_redesign_takes_a_tolerance_and_another_reference_impedance():
    channel, band, part = unit_channel(0, 12), bdris.band(12, 2), bdris.Tunable(1.0)
    ideal = bdris.maximize_utility(channel, band, 1, 1, tolerance=0.1)
    loose, tight = (bdris.redesign(channel, ideal, part, tolerance=t) for t in (0.1, 1e-6))
    assert loose.iterations < tight.iterations
    moved = bdris.redesign(channel, ideal, PARTS[0], z0=40)
    assert moved.surface.z0 == 40
    assert moved.value == bdris.maximize_utility(channel, band, 1, 1, z0=40, component=PARTS[0]).value
    assert_made_of(bdris.redesign(channel, moved, PARTS[0], z0=25).surface, PARTS[0])
    with pytest.raises(ValueError, match="z0 must be positive"):
        bdris.redesign(channel, ideal, part, z0=0)


def test_on_a_large_band_a_rough_ideal_start_is_as_good_on_average_in_fewer_steps():
    band, varactor, rough, thorough = bdris.band(32, 2), bdris.Varactor(), [], []
    for seed in range(4):
        problem = bdris.Channel.rayleigh(32, 2, 2, seed), band, 0.1, 1e-14
        rough.append(bdris.maximize_utility(*problem, component=varactor))
        thorough.append(bdris.redesign(problem[0], bdris.maximize_utility(*problem), varactor))
    assert sum(d.value for d in rough) > 0.98 * sum(d.value for d in thorough)
    assert sum(d.iterations for d in rough) < 0.8 * sum(d.iterations for d in thorough)
