"""Mutual coupling, against its defining formula and against scikit-rf."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import assert_made_of, cayley, gaussian, in_pieces, masks, quick, random_surface, rates, seeds
from scipy.optimize import approx_fprime

import bdris
from bdris.optimise.part_coordinates import PartChart

LOSSY = bdris.Varactor(bits=3, shunt_quality=40)


def coupled(seed, n, antennas=2, users=2, direct=True, strength=0.7):
    rng = np.random.default_rng(seed)
    H, E, D, S = (gaussian(rng, *shape) for shape in ((n, users), (n, antennas), (users, antennas), (n, n)))
    return bdris.Channel(H, E, D if direct else None, strength * (S + S.T) / np.linalg.norm(S + S.T, 2))


def by_definition(channel, surface):
    theta = cayley(-1j * surface.admittance(), surface.z0)
    bounces = np.linalg.inv(np.eye(len(theta)) - theta @ channel.coupling)
    return channel.D + channel.H.conj().T @ bounces @ theta @ channel.E


@quick(30)
@given(masks(), st.sampled_from([None, LOSSY]), st.booleans(), seeds)
def test_any_surface_has_the_defining_channel_and_stays_under_both_bounds(mask, component, direct, seed):
    channel = coupled(seed, len(mask), 3, 2, direct)
    surface = random_surface(bdris.graph(mask), seed).built_from(component)
    F = by_definition(channel, surface)
    np.testing.assert_allclose(channel.effective(surface), F, atol=1e-10)
    np.testing.assert_allclose(PartChart.at(channel, surface, component).effective(), F, atol=1e-10)
    assert np.linalg.norm(F) ** 2 <= bdris.gain_bound(channel) * (1 + 1e-9)
    capacity = bdris.precode(channel, surface, 1, 1, "capacity").value
    assert capacity <= bdris.sum_rate_bound(channel, 1, 1) * (1 + 1e-9)


def test_scikit_rf_gives_the_same_channel_when_it_connects_the_array_to_the_circuit():
    skrf = pytest.importorskip("skrf")
    channel = coupled(0, 5, 3, 2)
    design = bdris.maximize_utility(channel, bdris.band(5, 2), 1, 1, component=LOSSY)
    # The ports of the radio environment: 5 elements, 3 antennas and 2 users.
    S = np.zeros((10, 10), complex)
    S[:5, 5:8], S[:5, 8:], S[5:8, 8:] = channel.E, channel.H.conj(), channel.D.T
    S += S.T
    S[:5, :5] = channel.coupling
    frequency = skrf.Frequency.from_f([2.4e9], unit="Hz")
    radio, circuit = (skrf.Network(frequency=frequency, s=s[None]) for s in (S, design.surface.scattering()))
    F = skrf.network.connect(radio, 0, circuit, 0, num=5).s[0, 3:, :3]
    np.testing.assert_allclose(channel.effective(design.surface), F, atol=1e-10)
    np.testing.assert_allclose(design.rates, rates(F, design.precoder, 1), atol=1e-9)


@pytest.mark.parametrize("component", [None, LOSSY.stepless])
def test_the_gradient_matches_finite_differences(component):
    channel, weights = coupled(1, 12), gaussian(np.random.default_rng(1), 2, 2)
    chart = PartChart.at(channel, random_surface(in_pieces(), 0).built_from(component), component)
    origin = np.zeros(chart.size)
    differences = approx_fprime(origin, lambda x: np.vdot(weights, chart.evaluate(x)[0]).real, 1e-7)
    np.testing.assert_allclose(chart.evaluate(origin)[1](weights), differences, atol=1e-4)


@pytest.mark.parametrize("direct", [False, True])
@pytest.mark.parametrize(("antennas", "users"), [(2, 2), (3, 2), (2, 3)])
@pytest.mark.parametrize("method", ["ub-sosup", "quasi-newton", "joint"])
def test_enough_stems_or_a_wide_enough_band_match_fully_connected(method, antennas, users, direct):
    channel = coupled(2, 24, antennas, users, direct)
    fully, *sparse = (
        bdris.maximize_utility(channel, architecture, 1, 1, method=method)
        for architecture in (bdris.fully(24), bdris.stem(24, 3), bdris.band(24, 3))
    )
    for design in sparse:
        reached = rates(by_definition(channel, design.surface), design.precoder, 1).sum()
        assert reached == pytest.approx(fully.value, rel=1e-4)


def test_with_one_user_and_one_antenna_a_tree_attains_the_closed_form():
    channel = coupled(3, 10, 1, 1)
    # As Θ runs over all unitary matrices, (I − ΘΣ)⁻¹Θ runs over a matrix ball, so F runs over a disc.
    h, e, S = channel.H, channel.E, channel.coupling
    left, right = (np.linalg.inv(np.eye(10) - A) for A in (S.conj() @ S, S @ S.conj()))
    centre = channel.D + h.conj().T @ left @ S.conj() @ e
    radius = np.sqrt((h.conj().T @ left @ h).real * (e.conj().T @ right @ e).real)
    best = (abs(centre) + radius).item() ** 2
    assert bdris.channel_gain(channel, bdris.maximize_gain(channel, bdris.tree(10))) == pytest.approx(best)
    assert bdris.gain_bound(channel) == pytest.approx(best)


@pytest.mark.parametrize(
    ("architecture", "component"),
    [(bdris.single(6), None), (bdris.group(6, [2, 4]), None), (bdris.band(6, 1), LOSSY)],
    ids=str,
)
def test_each_search_does_better_when_it_knows_the_coupling(architecture, component):
    channel = coupled(4, 6)
    blind = replace(channel, coupling=None)

    def strongest(F):
        return abs(F[0, 0]) ** 2

    for design_for, score in (
        (lambda c: bdris.maximize_gain(c, architecture, "best", component=component), np.linalg.norm),
        (lambda c: bdris.maximize(strongest, c, architecture, component=component), strongest),
    ):
        aware, unaware = (by_definition(channel, design_for(c)) for c in (channel, blind))
        assert score(aware) > score(unaware)
    aware, unaware = (
        bdris.maximize_utility(c, architecture, 1, 1, component=component) for c in (channel, blind)
    )
    F = by_definition(channel, aware.surface)
    np.testing.assert_allclose(aware.rates, rates(F, aware.precoder, 1), atol=1e-6)
    assert aware.value > bdris.precode(channel, unaware.surface, 1, 1).value
    if component:
        assert_made_of(aware.surface, component)
        assert (
            bdris.redesign(channel, unaware, component).value
            > bdris.precode(channel, unaware.surface, 1, 1).value
        )


def test_zeros_give_the_rates_without_coupling():
    channel = coupled(5, 8, strength=0)
    with_zeros, without = (
        bdris.maximize_utility(c, bdris.stem(8, 1), 1, 1) for c in (channel, replace(channel, coupling=None))
    )
    np.testing.assert_allclose(with_zeros.rates, without.rates, rtol=1e-9)


@pytest.mark.parametrize("method", ["sosup", "ls", "psla", "pp-admm"])
def test_a_method_that_would_ignore_the_coupling_refuses(method):
    with pytest.raises(ValueError, match="no mutual coupling"):
        bdris.maximize_utility(coupled(0, 4), bdris.fully(4), 1, 1, method=method)
    if method in ("sosup", "ls"):
        with pytest.raises(ValueError, match="no mutual coupling"):
            bdris.maximize_gain(coupled(0, 4), bdris.fully(4), method)


def test_a_measured_matrix_is_made_symmetric():
    channel = coupled(6, 64)
    measured = channel.coupling + 1e-3 * gaussian(np.random.default_rng(0), 64, 64)
    np.testing.assert_array_equal(replace(channel, coupling=measured).coupling, (measured + measured.T) / 2)


@pytest.mark.parametrize(
    ("coupling", "cause"),
    [
        (np.eye(3), "must be N×N = 2×2"),
        (0.1, "must be N×N"),
        ([[0, 0.5], [0, 0]], "not reciprocal"),
        ([[0, 0.5j], [-0.5j, 0]], "not reciprocal"),
        ([[0.6, 0.6], [0.6, 0.6]], "not passive.* 1.2"),
        (-np.eye(2), "not passive"),
        ([[-10, -20.1], [-19.9, -10]], "not decibels"),
        (-(1 - 1e-7) * np.eye(2), "nearly a short circuit"),
        (np.diag([0, -0.9999]), "nearly a short circuit"),
        ([[np.nan, 0], [0, 0]], "finite"),
    ],
)
def test_an_impossible_matrix_is_refused_by_its_cause(coupling, cause):
    with pytest.raises(ValueError, match=cause):
        bdris.Channel([1, 1], [1, 1], coupling=coupling)


def test_a_path_is_sent_to_the_reader():
    with pytest.raises(TypeError, match=r"bdris\.load_coupling"):
        bdris.Channel([1, 1], [1, 1], coupling="array.s2p")


@pytest.mark.parametrize("reflection", [-1 + 1.1e-3, 1 - 1e-8, 1j * (1 - 1e-8)])
@pytest.mark.parametrize("ports", [[0], [15], range(16)], ids=["stem", "leaf", "all"])
def test_the_most_extreme_arrays_that_are_accepted_are_designed_for(reflection, ports):
    drawn = bdris.Channel.rayleigh(16, 2, 2)
    channel = bdris.Channel(drawn.H, drawn.E, coupling=np.diag(reflection * np.isin(range(16), ports)))
    gain = bdris.channel_gain(channel, bdris.maximize_gain(channel, bdris.stem(16, 3)))
    assert gain > 0.85 * bdris.gain_bound(channel)


def test_the_limit_on_size():
    with pytest.raises(ValueError, match="past the limit of 1024"):
        bdris.Channel(np.ones(1025), np.ones(1025), coupling=np.zeros((1025, 1025)))
