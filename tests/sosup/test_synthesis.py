"""A circuit for another algorithm's Θ, against the dense formula for the effective channel."""

import warnings
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import architectures, cayley, gaussian, quick, random_surface, seeds
from scipy.stats import unitary_group

import bdris

pytestmark = pytest.mark.filterwarnings("error")
CHANNEL, STEM = bdris.Channel.rayleigh(12, 2, 2), bdris.stem(12, 3)


def symmetric_unitary(seed, n=12):
    U = unitary_group.rvs(n, random_state=seed)
    return U @ U.T


def error(surface, theta, channel):
    Sigma = 0 * theta if channel.coupling is None else channel.coupling
    wanted, reached = (
        channel.D + channel.H.conj().T @ np.linalg.solve(np.eye(len(T)) - T @ Sigma, T @ channel.E)
        for T in (theta, cayley(surface.susceptance(), surface.z0))
    )
    return np.linalg.norm(reached - wanted) / np.linalg.norm(wanted)


@quick(40)
@given(st.sampled_from([bdris.stem, bdris.band]), st.integers(1, 4), st.integers(1, 4), st.booleans(), seeds)
def test_2m_minus_1_stems_or_such_a_band_give_the_same_channel(family, antennas, users, coupled, seed):
    channel, theta = bdris.Channel.rayleigh(12, antennas, users, seed, direct_db=-10), symmetric_unitary(seed)
    if coupled:
        channel = replace(channel, coupling=0.5 * symmetric_unitary(seed + 1))
    surface = bdris.synthesize(theta, channel, family(12, 2 * min(antennas, users) - 1), z0=75)
    assert surface.z0 == 75 and error(surface, theta, channel) < 1e-6


@quick(25)
@given(architectures(), seeds)
def test_so_does_the_architecture_that_theta_came_from(architecture, seed):
    channel = bdris.Channel.rayleigh(architecture.elements, 3, 2, seed)
    theta = random_surface(architecture, seed).scattering()
    assert error(bdris.synthesize(theta, channel, architecture), theta, channel) < 1e-6


def test_too_few_stems_warn_with_the_error():
    theta = symmetric_unitary(0)
    with pytest.warns(bdris.DesignWarning, match="Q = 3 gives it exactly") as caught:
        surface = bdris.synthesize(theta, CHANNEL, bdris.tree(12))
    assert f"relative error of {error(surface, theta, CHANNEL):.2g}." in str(caught[0].message)


@pytest.mark.parametrize("theta", [-np.eye(12), np.eye(12)[::-1]], ids=["short circuits", "exchange"])
def test_an_eigenvalue_at_minus_one_is_approached(theta):
    with pytest.warns(bdris.DesignWarning, match="eigenvalue −1"):
        assert error(bdris.synthesize(theta, CHANNEL, STEM), theta, CHANNEL) < 0.01


@pytest.mark.parametrize("bits", [1, 2, 3, 4])
@pytest.mark.parametrize("architecture", [bdris.tree(64), bdris.stem(64, 3), bdris.band(64, 2)], ids=str)
def test_quantised_phases_are_met_as_well_as_by_the_single_connected_surface_inside(architecture, bits):
    channel = bdris.Channel.rayleigh(64, 4, 4)
    theta = np.diag(np.exp(2j * np.pi * np.arange(64) / 2**bits))
    with warnings.catch_warnings(action="ignore"):  # of the short circuits, which are only approached
        alone, inside = (bdris.synthesize(theta, channel, one) for one in (bdris.single(64), architecture))
    assert error(inside, theta, channel) < 1.5 * error(alone, theta, channel) < 0.005


def test_a_channel_of_rank_one_with_short_circuits_gives_a_surface_and_a_warning():
    channel = bdris.Channel(np.ones((32, 3)), np.ones((32, 3)))
    with pytest.warns(bdris.DesignWarning):
        surface = bdris.synthesize(-np.eye(32), channel, bdris.band(32, 2))
    assert error(surface, -np.eye(32), channel) < 0.01


def test_only_the_action_on_the_arriving_waves_matters():
    theta, basis = symmetric_unitary(0), np.linalg.qr(np.hstack([CHANNEL.E, CHANNEL.H.conj()])).Q
    others = np.eye(12) - basis @ basis.conj().T
    spoilt = theta + others.T @ gaussian(np.random.default_rng(0), 12, 12) @ others
    assert error(bdris.synthesize(spoilt, CHANNEL, STEM), theta, CHANNEL) < 1e-6


def test_single_precision_and_a_solvers_error_pass():
    theta = symmetric_unitary(0)
    noisy = theta + 1e-4 * gaussian(np.random.default_rng(0), 12, 12)
    assert error(bdris.synthesize(theta.astype(np.complex64), CHANNEL, STEM), theta, CHANNEL) < 1e-6
    assert error(bdris.synthesize(noisy, CHANNEL, STEM), theta, CHANNEL) < 1e-3


@pytest.mark.parametrize(
    ("theta", "cause"),
    [
        (0.9 * np.eye(12), "not unitary.* by 0.1,"),
        (np.roll(np.eye(12), 1, 0), r"not symmetric.* is 0\.\d+,"),
        (np.ones(12), "must be N×N"),
        (np.full((12, 12), np.nan), "finite"),
    ],
)
def test_any_other_matrix_is_refused_with_its_distance(theta, cause):
    with pytest.raises(ValueError, match=cause):
        bdris.synthesize(theta, CHANNEL, STEM)


@pytest.mark.parametrize(
    "use",
    [
        lambda theta: bdris.precode(CHANNEL, theta, 1, 1),
        lambda theta: bdris.redesign(CHANNEL, theta, bdris.Varactor()),
        lambda theta: bdris.maximize(np.linalg.norm, CHANNEL, STEM, start=theta),
        lambda theta: bdris.export_parts(theta, "unwritten.csv", 1e9),
        lambda theta: bdris.export_touchstone(theta, "unwritten.s12p", 1e9),
        lambda theta: bdris.save_design(theta, "unwritten.npz"),
    ],
)
def test_an_array_in_place_of_a_surface_is_sent_to_synthesize(use):
    with pytest.raises(TypeError, match=r"bdris\.synthesize"):
        use(np.eye(12))
