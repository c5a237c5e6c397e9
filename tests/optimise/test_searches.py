"""The searches: their gradients, the closed forms that they must reach, and their order of merit."""

import numpy as np
import pytest
from oracles import NOISE, POWER, assert_physical, effective, rates
from scipy.optimize import approx_fprime

import bdris
from bdris.model.design import Objective
from bdris.optimise import baselines, search
from bdris.optimise.starts import starting_charts
from bdris.optimise.uplink import Uplink

FAMILIES = [bdris.single(12), bdris.tree(12), bdris.cluster(12, 2, 2), bdris.group(12, 3), bdris.stem(12, 5)]


@pytest.mark.parametrize("utility", ["wsr", "mmf", "ee"])
@pytest.mark.parametrize("architecture", FAMILIES, ids=str)
def test_gradients_match_finite_differences(architecture, utility):
    channel = bdris.Channel.rayleigh(12, 2, 3)
    (chart,) = starting_charts(channel, bdris.maximize_gain(channel, architecture), 1)
    uplink = Uplink(Objective.checked(3, utility, 1.0, [1e-14, 2e-14, 3e-14], [3, 1, 2]), chart.effective())

    def score(x):
        F, pull_back = chart.evaluate(x[: chart.size])
        value, by_F, by_z = uplink.score(F, x[chart.size :])
        return value, np.r_[pull_back(by_F), by_z]

    step = 0.1 * np.random.default_rng(0).standard_normal(chart.size)
    x = np.r_[step, uplink.variables(np.array([0.3, 0.4, 0.5]))]
    np.testing.assert_allclose(score(x)[1], approx_fprime(x, lambda x: score(x)[0], 1e-7), atol=2e-5)
    built = effective(channel, chart.moved(step).surface())
    np.testing.assert_allclose(abs(built), abs(chart.evaluate(step)[0]), rtol=1e-7)


@pytest.mark.parametrize("groups", [1, 4, 12])
def test_one_user_and_one_antenna_reach_the_closed_form_of_each_group(groups):
    channel = bdris.Channel.rayleigh(12, 1, 1)
    h, e = (np.linalg.norm(x.reshape(groups, -1), axis=1) for x in (channel.H, channel.E))
    for method in ("ub-sosup", "sosup", "quasi-newton", "best"):
        surface = bdris.maximize_gain(channel, bdris.forest(12, groups), method)
        assert bdris.channel_gain(channel, surface) / (h @ e) ** 2 == pytest.approx(1)


def test_the_bound_is_attained_when_h_is_the_conjugate_of_e():
    E = bdris.Channel.rayleigh(12, 3, 3).E
    channel = bdris.Channel(E.conj(), E)
    expected = np.linalg.norm(E.conj().T @ E) ** 2
    assert bdris.gain_bound(channel) / expected == pytest.approx(1)
    assert bdris.channel_gain(
        channel, bdris.maximize_gain(channel, bdris.stem(12, 5))
    ) / expected == pytest.approx(1)


def test_ls_and_the_heuristic_are_their_dense_definitions():
    channel, architecture = bdris.Channel.rayleigh(14, 3, 2), bdris.stem(14, 2)
    V, P = (link.basis[:, :2] for link in channel.links)
    A = np.kron(1j * (V + P).T, np.eye(14)) @ bdris.reference.transformation_matrix(architecture).toarray()
    z = (P - V).ravel("F")
    expected = np.linalg.lstsq(np.r_[A.real, A.imag], np.r_[z.real, z.imag])[0]
    np.testing.assert_allclose(bdris.maximize_gain(channel, architecture, "ls").vector(), expected, atol=1e-9)
    expected = bdris.reference.project(channel.H @ np.eye(2, 3) @ channel.E.conj().T, architecture).vector()
    np.testing.assert_allclose(
        bdris.maximize_gain(channel, architecture, "sosup").vector(), expected, atol=1e-9
    )


@pytest.mark.parametrize("architecture", FAMILIES, ids=str)
def test_each_gain_method_improves_on_its_start(architecture):
    channel = bdris.Channel.rayleigh(12, 3, 4)
    surfaces = [bdris.maximize_gain(channel, architecture, m) for m in ("ub-sosup", "quasi-newton", "best")]
    closed, climbed, best = (np.linalg.norm(effective(channel, s)) ** 2 for s in surfaces)
    assert closed < climbed <= best * (1 + 1e-9) < bdris.gain_bound(channel)
    assert all(surface.converged for surface in surfaces)


@pytest.mark.parametrize("utility", ["wsr", "mmf", "ee"])
@pytest.mark.parametrize(("antennas", "users"), [(2, 3), (3, 2)])
@pytest.mark.parametrize("architecture", FAMILIES, ids=str)
def test_the_joint_design_beats_two_stages_and_has_the_best_precoder(architecture, antennas, users, utility):
    channel = bdris.Channel.rayleigh(12, antennas, users)
    weights = None if utility == "mmf" else np.arange(1, users + 1)
    problem = {"power": 1.0, "noise": NOISE, "utility": utility, "weights": weights}
    joint = bdris.maximize_utility(channel, architecture, **problem, z0=75)
    assert_physical(joint.surface)
    assert (joint.converged, joint.surface.z0) == (True, 75)
    np.testing.assert_allclose(
        joint.rates, rates(effective(channel, joint.surface), joint.precoder, NOISE), atol=1e-6
    )
    assert joint.value > bdris.maximize_utility(channel, architecture, **problem, method="ub-sosup").value
    assert joint.value >= bdris.precode(channel, joint.surface, **problem).value * (1 - 1e-4)


def test_the_joint_design_serves_a_lone_weighted_user_at_the_closed_form():
    channel = bdris.Channel.rayleigh(16, 2, 3)
    design = bdris.maximize_utility(channel, bdris.stem(16, 3), POWER, NOISE, weights=[0, 0, 1])
    gain = (np.linalg.norm(channel.H[:, 2]) * np.linalg.norm(channel.E, 2)) ** 2
    assert design.value == pytest.approx(np.log2(1 + POWER / NOISE * gain), rel=1e-5)


@pytest.mark.parametrize("seed", range(8))
def test_with_one_antenna_the_joint_design_finds_the_best_user_to_serve(seed):
    channel = bdris.Channel.rayleigh(8, 1, 4, seed)
    weights = np.random.default_rng(seed).uniform(0.5, 2, 4)
    alone = np.log2(1 + (np.linalg.norm(channel.H, axis=0) * np.linalg.norm(channel.E)) ** 2 / NOISE)
    design = bdris.maximize_utility(channel, bdris.tree(8), 1, NOISE, weights=weights)
    assert design.value >= max(weights * alone) * (1 - 1e-5)


def test_at_the_papers_size_the_joint_design_is_near_the_bound_and_the_baselines_near_it():
    channel = bdris.Channel.rayleigh(32, 4, 4)
    joint = bdris.maximize_utility(channel, bdris.stem(32, 7), POWER, NOISE).value
    assert 0.98 < joint / bdris.sum_rate_bound(channel, POWER, NOISE) <= 1
    for method, architecture, share in (
        ("psla", bdris.fully(32), 0.98),
        ("pp-admm", bdris.stem(32, 7), 0.97),
    ):
        design = bdris.maximize_utility(channel, architecture, POWER, NOISE, method=method)
        assert design.converged
        assert share * joint < rates(effective(channel, design.surface), design.precoder, NOISE).sum() < joint


@pytest.mark.parametrize("method", ["psla", "pp-admm"])
def test_the_baselines_follow_the_weights(method):
    problem = (bdris.Channel.rayleigh(8, 2, 2), bdris.fully(8), POWER, NOISE)
    joint = bdris.maximize_utility(*problem, weights=[1, 10]).value
    assert bdris.maximize_utility(*problem, method=method, weights=[1, 10]).value == pytest.approx(
        joint, rel=0.01
    )


def test_a_spare_stem_and_the_free_phase_shrink_the_susceptances():
    def peaks(stems, method):
        channels = (bdris.Channel.rayleigh(32, 2, 2, seed) for seed in range(15))
        return np.median([bdris.maximize_gain(c, bdris.stem(32, stems), method).peak for c in channels])

    assert peaks(4, "quasi-newton") < peaks(3, "quasi-newton") < peaks(3, "ub-sosup")


@pytest.mark.parametrize("method", ["quasi-newton", "joint", "pp-admm"])
def test_a_search_that_is_cut_short_says_so(method, monkeypatch):
    monkeypatch.setattr(search, "MAX_ROUNDS", 1)
    monkeypatch.setattr(baselines, "MAX_WINDOWS", 2)
    problem = bdris.Channel.rayleigh(16, 3, 3), bdris.stem(16, 2), POWER, NOISE
    assert not bdris.maximize_utility(*problem, method=method, tolerance=1e-12).converged


def test_following_only_the_best_start_saves_steps_and_loses_little_on_average():
    """On one channel, rounding decides which local maximum is reached, so only means are compared."""
    band, raced, separate = bdris.band(12, 2), [], []

    def score(F, nothing):
        gain = np.linalg.norm(F) ** 2
        return np.log(gain), 2 * F / gain, nothing

    for seed in range(6):
        channel, steps = bdris.Channel.rayleigh(12, 3, 3, seed), []
        charts = starting_charts(channel, bdris.maximize_gain(channel, band), 3)
        starts = [(chart, np.zeros(0)) for chart in charts]
        watch = search.Watch(report=lambda more, value, steps=steps: steps.append(more))
        best = search.best_ascent(starts, score, watch, race=True)
        rough = [search.ascend(chart, score, none, search.Watch(search.ROUGH)) for chart, none in starts]
        assert best.converged and best.value >= max(ascent.value for ascent in rough)
        assert sum(steps) == best.iterations
        raced.append(best)
        separate.append(search.best_ascent(starts, score))
    assert np.mean([a.value - b.value for a, b in zip(raced, separate, strict=True)]) > -0.02
    assert sum(a.iterations for a in raced) < sum(b.iterations for b in separate)


def test_pp_admm_improves_on_its_start_with_users_at_unequal_distances():
    channel = bdris.Channel.rayleigh(64, 4, 4, realisation=3, user_distance=[10, 40, 100, 200])
    start, found = (
        bdris.maximize_utility(channel, bdris.stem(64, 7), POWER, NOISE, method=method).value
        for method in ("ub-sosup", "pp-admm")
    )
    assert start < found <= bdris.sum_rate_bound(channel, POWER, NOISE)


def test_pp_admm_returns_its_start_if_it_is_stopped_below_it(monkeypatch):
    monkeypatch.setattr(baselines, "WINDOW", 1)
    monkeypatch.setattr(baselines, "MAX_WINDOWS", 2)
    monkeypatch.setattr(baselines, "PENALTY", 1e-3)  # so weak that the iterations go astray
    problem = bdris.Channel.rayleigh(16, 2, 2), bdris.stem(16, 3), POWER, NOISE
    starts = [bdris.maximize_utility(*problem, method=method).value for method in ("ub-sosup", "sosup")]
    assert bdris.maximize_utility(*problem, method="pp-admm").value >= max(starts)
