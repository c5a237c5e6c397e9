"""Our closed form: each remedy against dense algebra, and the whole against the paper's closed form."""

import warnings
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import NOISE, POWER, architectures, assert_physical, effective, gaussian, quick, rates, seeds

import bdris
from bdris.optimise.candidates import targets_for
from bdris.optimise.polar import eigenvector_fit


def mean_value(channels, architecture, method, **options):
    designs = [
        bdris.maximize_utility(c, architecture, POWER, NOISE, method=method, **options) for c in channels
    ]
    return np.mean([design.value for design in designs])


@quick(25)
@given(st.integers(1, 2), st.integers(0, 3), seeds)
def test_the_eigenvector_fit_has_the_trace_that_dense_algebra_gives(groups, stems, seed):
    rng, size = np.random.default_rng(seed), 14
    left, right = gaussian(rng, 2, groups * size, 3)
    cluster = bdris.cluster(groups * size, groups, stems)
    fit = eigenvector_fit(bdris.Channel(left, right), left, right, cluster)
    theta = fit.surface().scattering()
    np.testing.assert_allclose(fit.effective(), left.conj().T @ theta @ right, atol=1e-2)
    X, expected = (left @ right.conj().T + right.conj() @ left.T) / 2, 0
    for first in range(0, groups * size, size):
        block = X[first : first + size, first : first + size]
        psi = np.where(np.arange(size) < stems, 1, np.sqrt(-block.diagonal() / abs(block.diagonal())))
        A = psi[:, None] * block.conj() * psi
        U = np.linalg.eigh(A.real).eigenvectors[:, size - stems :]
        terms = np.diagonal(U.T @ A @ U)
        expected += (terms.real + abs(terms)).sum() - np.trace(A).real
    assert np.vdot(X, theta).real == pytest.approx(expected, rel=1e-3)


def test_the_targets_have_the_same_determinant_and_the_new_ones_keep_the_users_further_apart():
    channel = bdris.Channel.rician(32, 3, 3, k_factor=10)
    paper, reverse, *polar = (
        channel.H.conj().T @ V @ P.conj().T @ channel.E for V, P in targets_for(channel)
    )
    np.testing.assert_allclose(abs(np.linalg.det([reverse, *polar])), abs(np.linalg.det(paper)))
    assert np.linalg.cond(reverse) < np.linalg.cond(paper)

    def correlation(F):
        rows = F / np.linalg.norm(F, axis=1, keepdims=True)
        return abs(np.triu(rows @ rows.conj().T, 1)).max()

    assert max(map(correlation, polar)) < correlation(paper) / 2
    assert [np.linalg.norm(F, axis=1).argmax() for F in polar] == [0, 1, 2]


@pytest.mark.parametrize(
    ("stems", "model", "factor"),
    [(1, dict(k_factor=0), 1.3), (7, dict(k_factor=10), 1.15), (7, dict(k_factor=0, correlation=0.9), 1.08)],
)
def test_it_mends_a_tree_and_a_line_of_sight(stems, model, factor):
    channels = [bdris.Channel.rician(64, 4, 4, realisation=r, **model) for r in range(6)]
    stem = bdris.stem(64, stems)
    assert mean_value(channels, stem, "polar") > factor * mean_value(channels, stem, "ub-sosup")


@pytest.mark.parametrize("utility", ["wsr", "mmf", "ee", "capacity"])
@pytest.mark.parametrize(
    "architecture",
    [bdris.tree(16), bdris.group(16, 4), bdris.band(16, 2), bdris.cluster(16, [6, 10], 2)],
    ids=str,
)
def test_it_is_not_behind_the_paper_with_weights_a_direct_link_or_coupling(architecture, utility):
    plain = [bdris.Channel.rayleigh(16, 3, 3, realisation=r, direct_db=[None, -10][r % 2]) for r in range(4)]
    channels = [*plain[:2], *(replace(c, coupling=0.2j * np.eye(16)[::-1]) for c in plain[2:])]
    options = dict(utility=utility, weights=[1, 2, 3] if utility in ("wsr", "ee") else None)
    ours, paper = (mean_value(channels, architecture, method, **options) for method in ("polar", "ub-sosup"))
    assert ours >= paper * (1 - 1e-9)


@pytest.mark.filterwarnings("ignore::bdris.DesignWarning")
@quick(40)
@given(
    architectures(),
    st.integers(1, 3),
    st.integers(1, 3),
    st.sampled_from(["complex", "real", "rank 1"]),
    seeds,
)
def test_it_gives_a_circuit_and_its_true_rates_on_any_channel(architecture, antennas, users, kind, seed):
    k_factor = np.inf if kind == "rank 1" else 0
    channel = bdris.Channel.rician(architecture.elements, antennas, users, seed, k_factor=k_factor)
    if kind == "real":
        channel = bdris.Channel(channel.H.real, channel.E.real)
    design = bdris.maximize_utility(channel, architecture, POWER, NOISE, method="polar", z0=25)
    assert (design.method, design.surface.z0, design.surface.iterations) == ("polar", 25, 0)
    assert_physical(design.surface)
    true_rates = rates(effective(channel, design.surface), design.precoder, NOISE)
    np.testing.assert_allclose(design.rates, true_rates, rtol=1e-4, atol=1e-6)


def test_it_refuses_a_component():
    with pytest.raises(ValueError, match="assumes ideal components"):
        mean_value([bdris.Channel.rayleigh(4, 1, 1)], bdris.tree(4), "polar", component=bdris.Varactor())


@pytest.mark.parametrize("method", ["ub-sosup", "polar", "joint"])
@pytest.mark.parametrize("real", [True, False])
def test_a_design_that_six_digits_cannot_describe_comes_with_a_warning(method, real):
    channel = bdris.Channel.rayleigh(64, 4, 4)
    channel = bdris.Channel(channel.H.real, channel.E.real) if real else channel
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        design = bdris.maximize_utility(channel, bdris.stem(64, 5), 0.1, 1e-14, method=method)
    six_digits = [float(f"{b:.6g}") for b in design.surface.parts()]
    built = bdris.Surface.from_parts(design.surface.architecture, six_digits)
    lost = 1 - bdris.user_rates(channel, built, design.precoder, 1e-14).sum() / design.value
    # The package judges the scattered waves and not the rate, so for a loss in between either is right.
    assert lost > 1e-4 if any("six digits" in str(warning.message) for warning in caught) else lost < 0.02
    assert lost > 0.02 or (method, real) != ("polar", True)
