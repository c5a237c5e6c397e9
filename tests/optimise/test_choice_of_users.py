"""Which users a design serves. Most of these need no reference: fewer users, or renumbered ones, are one."""

from dataclasses import replace

import numpy as np
import pytest
from hard_channels import FAMILIES, N, draw, subsets, with_users
from hypothesis import given
from hypothesis import strategies as st
from oracles import NOISE, POWER, gaussian, quick, rates, seeds
from scipy.optimize import minimize

import bdris
from bdris.model.bounds import water_filling, weighted_rate_bound

pytestmark = pytest.mark.filterwarnings("ignore::bdris.DesignWarning")
families = st.sampled_from(list(FAMILIES))
ENOUGH, FEW = bdris.stem(N, 7), bdris.stem(N, 2)


def alike_example(users):
    rng = np.random.default_rng(18)

    def columns(count):
        return rng.standard_normal((32, 2 * count)).view(complex)

    H, E = columns(1) + 0.5 * columns(4), columns(4) * [1, 0.1, 0.05, 0.01]
    return bdris.Channel(H[:, users], E)


@pytest.mark.parametrize("users", [[1, 3], [0, 1, 2, 3]], ids=str)
def test_two_alike_users_are_both_served(users):
    problem = alike_example(users), bdris.fully(32), 1, 2
    joint, polar, rival = (bdris.maximize_utility(*problem, method=m) for m in ("joint", "polar", "pp-admm"))
    assert joint.value == pytest.approx(13.2, abs=0.01)
    assert rival.value <= joint.value <= bdris.sum_rate_bound(problem[0], 1, 2)
    assert polar.value > 0.97 * joint.value
    assert sum(joint.rates > 0.5) == sum(polar.rates > 0.5) == 2


@quick(12)
@given(families, seeds, st.booleans(), st.sampled_from(["wsr", "ee"]), st.sampled_from(["joint", "polar"]))
def test_no_subset_of_the_users_does_better(family, seed, weighted, utility, method):
    channel, noise, weights = draw(family, seed, users=3, weighted=weighted)

    def value(users):
        problem = with_users(channel, users), ENOUGH, 1, noise, utility, method
        return bdris.maximize_utility(*problem, weights=weights[users]).value

    assert value([0, 1, 2]) > (0.99 if method == "joint" else 0.97) * max(map(value, subsets(3)))


@quick(20)
@given(families, seeds, st.sampled_from(["wsr", "ee"]))
def test_nor_does_it_with_the_best_precoder_for_one_surface(family, seed, utility):
    channel, noise, weights = draw(family, seed, weighted=True)
    surface = bdris.maximize_gain(channel, ENOUGH)

    def value(users):
        return bdris.precode(
            with_users(channel, users), surface, 1, noise, utility, weights=weights[users]
        ).value

    assert value([0, 1, 2, 3]) > 0.99 * max(map(value, subsets(4)))


@quick(12)
@given(families, seeds, st.permutations(range(4)), st.sampled_from([ENOUGH, FEW, bdris.group(N, 8)]))
def test_renumbering_the_users_changes_nothing(family, seed, order, architecture):
    channel, noise, weights = draw(family, seed, weighted=True)
    first, second = (
        bdris.maximize_utility(with_users(channel, users), architecture, 1, noise, weights=weights[users])
        for users in ([0, 1, 2, 3], order)
    )
    assert second.value == pytest.approx(first.value, rel=2e-3)  # rounding moves the end of a long search


@pytest.mark.parametrize("method", ["joint", "polar"])
@pytest.mark.parametrize("coupled", [False, True])
def test_nor_does_it_with_a_direct_link_coupling_and_unequal_noise(method, coupled):
    channel, noise = bdris.Channel.rayleigh(12, 3, 3, direct_db=-10), NOISE * np.array([1, 2, 4])
    channel = replace(channel, coupling=coupled * 0.2j * np.eye(12)[::-1])
    first, second = (
        bdris.maximize_utility(with_users(channel, users), bdris.stem(12, 5), 1, noise[users], method=method)
        for users in ([0, 1, 2], [2, 0, 1])
    )
    np.testing.assert_allclose(second.rates, first.rates[[2, 0, 1]], atol=0.02)


def test_the_closed_form_on_a_band_does_not_depend_on_the_order_of_the_users():
    channel, band = bdris.Channel.rayleigh(32, 3, 3), bdris.band(32, 2)
    first, second = (
        bdris.maximize_utility(with_users(channel, users), band, POWER, NOISE, method="polar").value
        for users in ([0, 1, 2], [2, 0, 1])
    )
    assert first == pytest.approx(second)


@pytest.mark.parametrize("method", ["joint", "polar"])
def test_users_without_weight_are_as_good_as_absent(method):
    channel, single = bdris.Channel.rayleigh(64, 4, 4), bdris.single(64)
    weighted = bdris.maximize_utility(channel, single, POWER, NOISE, method=method, weights=[0, 0, 0, 1])
    alone = bdris.maximize_utility(with_users(channel, [3]), single, POWER, NOISE, method=method)
    assert weighted.value == pytest.approx(alone.value, rel=1e-4)
    assert weighted.value > 7.92


def test_a_user_whom_the_surface_does_not_reach_may_be_the_only_one_that_counts():
    channel = bdris.Channel(np.c_[np.ones(4), np.zeros(4)], np.ones(4), direct=[0, 3])
    for method in ("joint", "polar"):
        design = bdris.maximize_utility(channel, bdris.tree(4), 1, 1, method=method, weights=[0, 1])
        assert design.value == pytest.approx(np.log2(10))


@pytest.mark.parametrize(("family", "seed"), [("alike", 1004), ("clustered", 2000), ("room", 2001)])
def test_the_joint_design_is_not_behind_psla(family, seed):
    channel, noise, weights = draw(family, seed, weighted=True)
    psla = bdris.maximize_utility(channel, bdris.fully(N), 1, noise, method="psla", weights=weights)
    assert bdris.maximize_utility(channel, ENOUGH, 1, noise, weights=weights).value > 0.99 * psla.value


def test_maximize_finds_which_user_should_get_the_strongest_direction():
    channel, fully = alike_example([0, 1, 2, 3]), bdris.fully(32)

    def equal_power_rate(F):
        return -np.log2(np.linalg.inv(np.eye(4) + F @ F.conj().T / 8).diagonal().real).sum()

    start = bdris.maximize_utility(channel, fully, 1, 2).surface
    own, helped = (bdris.maximize(equal_power_rate, channel, fully, start=s) for s in (None, start))
    assert equal_power_rate(channel.effective(own)) > 0.995 * equal_power_rate(channel.effective(helped))


def test_maximize_jointly_keeps_the_users_of_its_start():
    channel = alike_example([1, 3])
    design = bdris.maximize_utility(channel, bdris.fully(32), 1, 2, method="polar")

    def sum_rate(F, W):
        return rates(F, W / np.linalg.norm(W), 2).sum()

    surface, W = bdris.maximize_jointly(
        sum_rate, channel, bdris.fully(32), design.precoder, start=design.surface
    )
    assert sum_rate(channel.effective(surface), W) > 13.15


@quick(20)
@given(seeds)
def test_weighted_water_filling_agrees_with_a_general_solver(seed):
    gains, weights = -np.sort(-np.random.default_rng(seed).exponential(2, (2, 4)))

    def loss(powers):
        return -weights @ np.log1p(gains * powers)

    total = {"type": "eq", "fun": lambda powers: powers.sum() - 1}
    found = minimize(loss, np.full(4, 0.25), bounds=[(0, 1)] * 4, constraints=total, tol=1e-12)
    np.testing.assert_allclose(water_filling(gains, weights), found.x, atol=1e-4)


@quick(20)
@given(seeds, st.booleans())
def test_no_design_exceeds_the_weighted_bound(seed, direct):
    rng = np.random.default_rng(seed)
    H, E, D, weights = gaussian(rng, 6, 3), gaussian(rng, 6, 2), gaussian(rng, 3, 2), rng.uniform(0, 2, 3)
    design = bdris.maximize_utility(bdris.Channel(H, E, direct * D), bdris.fully(6), 1, 1, weights=weights)
    assert design.value * np.log(2) <= weighted_rate_bound(H, E, direct * D, weights) * (1 + 1e-9)


def test_following_the_runner_up_pays_with_few_stems_and_a_line_of_sight(monkeypatch):
    channels = [bdris.Channel.rician(64, 4, 4, 1, k_factor=10, realisation=r) for r in range(16)]

    def mean_rate():
        return np.mean([bdris.maximize_utility(c, bdris.stem(64, 3), 0.1, 1e-14).value for c in channels])

    with_runner_up = mean_rate()
    monkeypatch.setattr("bdris.optimise.joint.LATE_RISE", np.inf)
    assert with_runner_up > mean_rate()
