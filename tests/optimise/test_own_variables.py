"""maximize_jointly and start=, against closed forms and the joint design."""

from dataclasses import replace

import numpy as np
import pytest
from oracles import NOISE, POWER, assert_made_of, gaussian, random_surface

import bdris

CHANNEL, TREE = bdris.Channel.rayleigh(6, 2, 1), bdris.tree(6)


def received(F, w):
    return abs(F[0] @ w.ravel()) ** 2 / np.vdot(w, w).real


def sum_rate(F, W):
    """At full power: the noise is tied to ‖W‖²."""
    powers = abs(F @ W) ** 2
    total = powers.sum(1) + NOISE / POWER * np.vdot(W, W).real
    return np.log2(total / (total - powers.diagonal())).sum()


def sum_rate_gradient(F, W):
    links, floor = F @ W, NOISE / POWER
    total = (abs(links) ** 2).sum(1) + floor * np.vdot(W, W).real
    rest = total - abs(links.diagonal()) ** 2
    by_links = links / total[:, None] - (links - np.diag(links.diagonal())) / rest[:, None]
    by_W = F.conj().T @ by_links + floor * (1 / total - 1 / rest).sum() * W
    return 2 / np.log(2) * by_links @ W.conj().T, 2 / np.log(2) * by_W


@pytest.mark.parametrize(("shape", "scale"), [((2,), 1e-9), ((1, 2, 1), 1e9)])
def test_a_complex_array_of_any_shape_and_scale_reaches_the_bound(shape, scale):
    surface, w = bdris.maximize_jointly(received, CHANNEL, TREE, np.full(shape, scale + 0j))
    assert w.shape == shape
    assert received(CHANNEL.effective(surface), w) / bdris.gain_bound(CHANNEL) == pytest.approx(1, abs=1e-4)


@pytest.mark.parametrize("first", [0, 5, [[1.0, 2.0]]], ids=str)
def test_real_variables_stay_real(first):
    bound = bdris.gain_bound(CHANNEL)

    def objective(F, x):
        assert x.dtype == float
        return np.linalg.norm(F) ** 2 / bound - ((x - 3) ** 2).sum()

    surface, x = bdris.maximize_jointly(objective, CHANNEL, TREE, first)
    assert x.shape == np.shape(first)
    np.testing.assert_allclose(x, 3, atol=0.01)
    assert bdris.channel_gain(CHANNEL, surface) > 0.999 * bound


@pytest.mark.parametrize(
    ("stems", "coupling", "component"),
    [(3, None, None), (1, None, None), (3, 0.2j * np.eye(12)[::-1], None), (1, None, bdris.Varactor(bits=4))],
    ids=["enough stems", "tree", "coupling", "varactor"],
)
def test_the_sum_rate_comes_within_a_percent_of_the_joint_design(stems, coupling, component):
    stem, ours, joint = bdris.stem(12, stems), [], []
    for realisation in range(3):
        channel = replace(bdris.Channel.rayleigh(12, 2, 2, realisation=realisation), coupling=coupling)
        first = np.eye(2, dtype=complex)
        surface, W = bdris.maximize_jointly(sum_rate, channel, stem, first, sum_rate_gradient, component)
        ours.append(sum_rate(channel.effective(surface), W))
        joint.append(bdris.maximize_utility(channel, stem, POWER, NOISE, component=component).value)
        if component:
            assert_made_of(surface, component)
    assert np.mean(ours) > 0.99 * np.mean(joint)


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda by_F, by_W: (by_F, by_W.conj()), r"disagrees.*dRe\(W\)"),
        (lambda by_F, by_W: (by_F / 2, by_W), r"disagrees.*dRe\(F\)"),
        (lambda by_F, by_W: by_F, "must return a pair"),
        (lambda by_F, by_W: (by_F, by_W[0]), "shape of the variables"),
    ],
)
def test_both_gradients_are_checked(spoil, cause):
    channel, first = bdris.Channel.rayleigh(6, 2, 2), gaussian(np.random.default_rng(0), 2, 2)
    with pytest.raises((ValueError, TypeError), match=cause):
        bdris.maximize_jointly(sum_rate, channel, TREE, first, lambda F, W: spoil(*sum_rate_gradient(F, W)))


@pytest.mark.parametrize("coupled", [False, True])
@pytest.mark.parametrize("architecture", [bdris.tree(8), bdris.stem(8, 3), bdris.band(8, 1)], ids=str)
def test_a_search_begins_at_its_start_and_never_ends_below_it(architecture, coupled):
    channel = bdris.Channel.rayleigh(8, 2, 2, direct_db=-10)
    channel = replace(channel, coupling=coupled * 0.2j * np.eye(8)[::-1])
    start, seen = random_surface(architecture, 0), []
    wanted = channel.effective(start)

    def nearness(F):
        seen.append(np.linalg.norm(F - wanted) / np.linalg.norm(wanted))
        return -(seen[-1] ** 2)

    found = bdris.maximize(nearness, channel, architecture, start=start)
    assert seen[0] < 0.05
    np.testing.assert_allclose(channel.effective(found), wanted)


def test_a_start_of_real_components_is_improved():
    varactor = bdris.Varactor(bits=3)
    start = random_surface(TREE, 0).built_from(varactor)
    surface, w = bdris.maximize_jointly(received, CHANNEL, TREE, [1j, 1], component=varactor, start=start)
    assert_made_of(surface, varactor)
    gain = bdris.channel_gain(CHANNEL, surface)
    assert gain > 1.5 * bdris.channel_gain(CHANNEL, start)
    assert received(CHANNEL.effective(surface), w) / gain == pytest.approx(1)


def test_a_start_must_suit_the_problem():
    with pytest.raises(ValueError, match="start is a single"):
        bdris.maximize(np.linalg.norm, CHANNEL, TREE, start=random_surface(bdris.single(6), 0))
    with pytest.raises(ValueError, match="pass z0=50"):
        bdris.maximize(np.linalg.norm, CHANNEL, TREE, start=random_surface(TREE, 0), z0=25)


@pytest.mark.parametrize("start", [0, 1, 1e12])
def test_a_receiver_is_found_from_a_start_of_the_wrong_scale(start):
    """For the best G the error is tr (I + FᴴF/σ²)⁻¹, which `maximize` minimises without G."""
    channel, stem, identity = bdris.Channel.rayleigh(64, 4, 4), bdris.stem(64, 7), np.eye(4)

    def minus_error(F, G):
        return -(np.linalg.norm(0.025**0.5 * G @ F - identity) ** 2) - NOISE * np.linalg.norm(G) ** 2

    def gradient(F, G):
        residual = 0.025**0.5 * (0.025**0.5 * G @ F - identity)
        return -2 * G.conj().T @ residual, -2 * residual @ F.conj().T - 2 * NOISE * G

    def least(F):
        return -np.trace(np.linalg.inv(identity + 0.025 / NOISE * F.conj().T @ F)).real

    surface, G = bdris.maximize_jointly(minus_error, channel, stem, start * identity + 0j, gradient)
    wanted = least(channel.effective(bdris.maximize(least, channel, stem)))
    assert minus_error(channel.effective(surface), G) == pytest.approx(wanted, rel=0.01)


def test_the_callback_follows_the_objective_and_the_tolerance_ends_the_search():
    channel, band, seen = bdris.Channel.rayleigh(16, 3, 3), bdris.band(16, 2), []

    def volume(F):
        return abs(np.linalg.det(F))

    fine = bdris.maximize(volume, channel, band, tolerance=1e-7, callback=lambda *both: seen.append(both))
    steps, values = zip(*seen, strict=True)
    assert list(steps) == sorted(steps)
    assert max(values) / volume(channel.effective(fine)) == pytest.approx(1, abs=1e-3)
    assert bdris.maximize(volume, channel, band, tolerance=0.1).iterations < fine.iterations / 2
