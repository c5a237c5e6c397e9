"""Scoring anyone's Θ and precoder, against the paper's formulas and a sum over the coupled bounces."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import NOISE, POWER, gaussian, quick, rates, seeds

import bdris

pytestmark = pytest.mark.filterwarnings("error")
CHANNEL, THETA, W = bdris.Channel.rayleigh(6, 3, 2), np.eye(6), np.ones((3, 2))


def lossy(rng, n):
    matrix = gaussian(rng, n, n)
    return 0.6 * matrix / np.linalg.norm(matrix, 2)


@quick(40)
@given(seeds, st.integers(1, 4), st.integers(1, 4), st.booleans(), st.booleans())
def test_any_passive_matrix_is_scored(seed, antennas, users, direct, coupled):
    rng = np.random.default_rng(seed)
    channel = bdris.Channel.rayleigh(5, antennas, users, seed, direct_db=-3 if direct else None)
    theta, precoder, noise = lossy(rng, 5), gaussian(rng, antennas, users), NOISE * rng.uniform(1, 9, users)
    Sigma = coupled * lossy(rng, 5)
    Sigma = (Sigma + Sigma.T) / 2
    channel = replace(channel, coupling=Sigma) if coupled else channel
    bounces = sum(np.linalg.matrix_power(theta @ Sigma, n) for n in range(40))
    F = channel.D + channel.H.conj().T @ bounces @ theta @ channel.E
    np.testing.assert_allclose(channel.effective(theta.tolist()), F, rtol=1e-9)
    assert bdris.channel_gain(channel, theta) / np.linalg.norm(F) ** 2 == pytest.approx(1)
    np.testing.assert_allclose(bdris.user_rates(channel, theta, precoder, noise), rates(F, precoder, noise))


@pytest.mark.parametrize("component", [None, bdris.Varactor()])
def test_a_design_has_the_rates_that_it_claims(component):
    design = bdris.maximize_utility(CHANNEL, bdris.tree(6), POWER, NOISE, component=component)
    for surface in (design.surface, design.surface.scattering()):
        np.testing.assert_allclose(
            bdris.user_rates(CHANNEL, surface, design.precoder, NOISE), design.rates, atol=1e-9
        )


def test_an_amplifier_gets_a_warning_and_its_rates():
    with pytest.warns(bdris.DesignWarning, match="amplifies some waves 2-fold"):
        doubled = bdris.user_rates(CHANNEL, 2 * THETA, W, NOISE)
    np.testing.assert_allclose(doubled, bdris.user_rates(CHANNEL, THETA, W, NOISE / 4))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((CHANNEL, np.ones(6), W, 1), "N×N = 6×6"),
        ((CHANNEL, THETA * np.nan, W, 1), "theta must be finite"),
        ((CHANNEL, THETA, W.T, 1), "L×K = 3×2"),
        ((CHANNEL, THETA, W * np.nan, 1), "precoder must be finite"),
        ((CHANNEL, THETA, W, 0), "noise must be positive"),
        ((CHANNEL, THETA, W, [1, -1]), "noise must be positive"),
        ((CHANNEL, THETA, W, np.nan), "noise must be finite"),
        ((CHANNEL, THETA, W, [1, 1, 1]), "noise needs one value"),
        ((CHANNEL, bdris.maximize_utility(CHANNEL, bdris.single(6), 1, 1), W, 1), "design.surface"),
        (([CHANNEL], THETA, W, 1), "expected one Channel"),
    ],
)
def test_the_error_names_the_cause(arguments, message):
    with pytest.raises((TypeError, ValueError), match=message):
        bdris.user_rates(*arguments)
