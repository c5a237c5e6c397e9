"""The capacity, and a researcher's own objective."""

import numpy as np
import pytest
from oracles import assert_made_of, effective, gaussian, in_pieces
from scipy.optimize import approx_fprime, minimize

import bdris
from bdris.model.design import Objective
from bdris.optimise.capacity import Capacity

CHANNEL, STEM = bdris.Channel.rayleigh(12, 2, 2), bdris.stem(12, 3)


def gain(F):
    return np.linalg.norm(F) ** 2


@pytest.mark.parametrize("power", [0.05, 50])
@pytest.mark.parametrize(("users", "antennas"), [(2, 3), (3, 2)])
def test_water_filling_is_the_best_covariance_and_its_gradient_is_right(users, antennas, power):
    rng, noise = np.random.default_rng(0), np.arange(1.0, users + 1)
    channel = bdris.Channel(gaussian(rng, 4, users), gaussian(rng, 4, antennas))
    surface = bdris.maximize_gain(channel, bdris.tree(4))
    design, F = bdris.precode(channel, surface, power, noise, "capacity"), effective(channel, surface)

    def capacity(W):
        return np.log2(np.linalg.det(np.eye(users) + (F @ W @ W.conj().T @ F.conj().T) / noise).real)

    def loss(x):
        return -capacity(power**0.5 * x.view(complex).reshape(antennas, -1) / np.linalg.norm(x))

    assert design.value == pytest.approx(-minimize(loss, rng.standard_normal(2 * antennas**2)).fun, rel=1e-5)
    assert (design.value, gain(design.precoder)) == pytest.approx((capacity(design.precoder), power))
    assert design.rates.shape == (2,)
    score = Capacity(Objective.checked(users, "capacity", power, noise), F).score
    differences = approx_fprime(
        F.view(float).ravel(), lambda x: score(x.view(complex).reshape(F.shape), None)[0]
    )
    np.testing.assert_allclose(score(F, None)[1].view(float).ravel(), differences, atol=1e-5)


@pytest.mark.parametrize(("scale", "offset"), [(1, 0), (1e-100, 0), (1e100, 0), (1e12, -1e3)])
@pytest.mark.parametrize("given", [False, True])
def test_the_gain_as_an_own_objective_at_any_scale_and_sign(scale, offset, given):
    gradient = (lambda F: 2 * scale * F) if given else None
    surface = bdris.maximize(lambda F: scale * gain(F) + offset, CHANNEL, STEM, gradient)
    best = bdris.channel_gain(CHANNEL, bdris.maximize_gain(CHANNEL, STEM, "best"))
    assert gain(effective(CHANNEL, surface)) / best == pytest.approx(1, abs=1e-4)


@pytest.mark.parametrize("graph", [bdris.single(12), STEM, bdris.band(12, 3), in_pieces()], ids=str)
def test_a_target_is_met_with_its_phase(graph):
    target = 0.1 * bdris.gain_bound(CHANNEL) ** 0.5 * np.array([[1j, 0], [0, -1]])
    surface = bdris.maximize(lambda F: -gain(F - target), CHANNEL, graph)
    assert gain(effective(CHANNEL, surface) - target) < 1e-6 * gain(target)


def test_an_own_objective_honours_a_component_and_a_direct_link():
    channel, part = bdris.Channel.rayleigh(12, 2, 2, direct_db=-5), bdris.Varactor(bits=3)
    surface = bdris.maximize(gain, channel, bdris.band(12, 1), lambda F: 2 * F, part)
    assert_made_of(surface, part)
    expected = bdris.channel_gain(channel, bdris.maximize_gain(channel, bdris.band(12, 1), component=part))
    assert gain(effective(channel, surface)) / expected == pytest.approx(1, abs=0.03)


@pytest.mark.parametrize(
    ("objective", "gradient", "message"),
    [
        (lambda F: np.nan, None, "returned NaN"),
        (lambda F: np.nan if gain(F) < bdris.gain_bound(CHANNEL) / 2 else -gain(F), None, "returned NaN"),
        (lambda F: F[0, 0], None, "real number"),
        (abs, None, "one real number"),
        (lambda F: None, None, "one real number"),
        (gain, lambda F: F, "gradient disagrees"),
        (gain, lambda F: 2 * F.conj(), "gradient disagrees"),
        (gain, lambda F: F[0], "shape of F"),
        (gain, lambda F: F * np.nan, "gradient returned NaN"),
        ("gain", None, "functions of F"),
    ],
)
def test_a_faulty_objective_is_named(objective, gradient, message):
    with pytest.raises((ValueError, TypeError), match=message):
        bdris.maximize(objective, CHANNEL, STEM, gradient)


@pytest.mark.parametrize("gradient", [None, lambda F: 2 * F])
def test_a_gain_that_nearly_drowns_in_a_constant_is_still_climbed(gradient):
    surface = bdris.maximize(lambda F: np.log(1 + gain(F)), CHANNEL, bdris.single(12), gradient)
    best = bdris.channel_gain(CHANNEL, bdris.maximize_gain(CHANNEL, bdris.single(12), "best"))
    assert gain(effective(CHANNEL, surface)) > 0.98 * best


def test_a_determinant_is_driven_to_zero_despite_its_imaginary_rounding():
    surface = bdris.maximize(lambda F: -np.linalg.det(F @ F.conj().T), CHANNEL, STEM)
    values = np.linalg.svdvals(effective(CHANNEL, surface))
    assert values.prod() < 1e-4 * bdris.gain_bound(CHANNEL)


def test_a_flat_objective_is_named():
    with pytest.warns(bdris.DesignWarning, match="flat at every start"):
        bdris.maximize(lambda F: max(0, -gain(F)), CHANNEL, STEM)
