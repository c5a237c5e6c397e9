"""Stage 2, against SLSQP on the precoder's own entries and against closed forms."""

import numpy as np
import pytest
from oracles import gaussian, rates
from scipy.optimize import minimize

import bdris


def through(F):
    """A channel and a surface whose effective channel is F."""
    n = len(F)
    return bdris.Channel(np.eye(n), F), bdris.Surface.from_vector(bdris.single(n), np.zeros(n))


def general_solver(F, power, noise, utility, weights, rng):
    shape = F.shape[::-1]

    def precoder(x):
        return x[:-1].view(complex).reshape(shape) * np.sqrt(power)

    def value(W):
        R = rates(F, W, noise)
        consumed = np.linalg.norm(W) ** 2 / 0.4 + 2 if utility == "ee" else 1
        return R.min() if utility == "mmf" else weights @ R / consumed

    limits = [{"type": "ineq", "fun": lambda x: 1 - x[:-1] @ x[:-1]}]
    if utility == "mmf":
        limits.append({"type": "ineq", "fun": lambda x: rates(F, precoder(x), noise) - x[-1]})
    loss = (lambda x: -x[-1]) if utility == "mmf" else (lambda x: -value(precoder(x)))
    found = []
    for _ in range(1 if utility == "mmf" else 4):
        start = np.r_[rng.standard_normal(2 * F.size) / np.sqrt(4 * F.size), 0]
        W = precoder(minimize(loss, start, method="SLSQP", constraints=limits, tol=1e-9).x)
        found.append(value(W / max(1, np.linalg.norm(W) / np.sqrt(power))))
    return max(found), value


@pytest.mark.parametrize("utility", ["wsr", "mmf", "ee"])
@pytest.mark.parametrize(
    ("users", "antennas", "power"), [(2, 2, 1), (2, 3, 100), (3, 2, 10), (3, 3, 30), (3, 1, 5)]
)
def test_stage_2_matches_a_general_solver(utility, users, antennas, power):
    rng = np.random.default_rng([users, antennas])
    F, noise, weights = gaussian(rng, users, antennas), rng.uniform(0.5, 2, users), rng.uniform(0.2, 3, users)
    options = {} if utility == "mmf" else {"weights": weights}
    design = bdris.precode(*through(F), power, noise, utility, efficiency=0.4, circuit_power=2, **options)
    best, value = general_solver(F, power, noise, utility, weights, rng)
    assert design.converged
    assert np.linalg.norm(design.precoder) ** 2 <= power * (1 + 1e-12)
    np.testing.assert_allclose(design.rates, rates(F, design.precoder, noise), atol=1e-12)
    assert design.value == pytest.approx(value(design.precoder))
    assert design.value >= best * (1 - 1e-6)


@pytest.mark.parametrize("users", [3, 9])
def test_orthogonal_users_get_water_filling_which_is_the_bound(users):
    gains = np.geomspace(9, 0.01, users)
    channel, surface = through(np.diag(np.sqrt(gains)))
    low, high = 0, 100
    for _ in range(100):
        level = (low + high) / 2
        low, high = (level, high) if np.maximum(level - 1 / gains, 0).sum() < 4 else (low, level)
    capacity = np.log2(np.maximum(level * gains, 1)).sum()
    assert bdris.sum_rate_bound(channel, 4, 1) == pytest.approx(capacity)
    assert bdris.precode(channel, surface, 4, 1).value == pytest.approx(capacity)


def test_all_weight_on_one_user_gives_that_user_everything():
    F = gaussian(np.random.default_rng(0), 3, 2)
    design = bdris.precode(*through(F), 10, 1, weights=[0, 2, 0])
    np.testing.assert_allclose(design.rates, [0, np.log2(1 + 10 * np.linalg.norm(F[1]) ** 2), 0], atol=1e-6)


def test_max_min_warns_of_a_user_without_signal_and_of_unused_weights():
    F = gaussian(np.random.default_rng(0), 3, 3) * [[1], [0], [1]]
    with pytest.warns(bdris.DesignWarning, match=r"no signal reaches users \[1\]"):
        design = bdris.precode(*through(F), 10, 1, "mmf")
    others = bdris.precode(*through(F[::2]), 10, 1, "mmf").value
    np.testing.assert_allclose(design.rates, [others, 0, others])
    with pytest.warns(bdris.DesignWarning, match="no weights"):
        bdris.precode(*through(F[::2]), 10, 1, "mmf", weights=[1, 2])
