"""F = D + Hᴴ Θ E: the bounds, the closed forms, and a phase that is no longer free."""

import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import NOISE, POWER, effective, gaussian, in_pieces, quick, rates, seeds
from scipy.optimize import minimize
from scipy.sparse.csgraph import connected_components

import bdris

KINDS = ["generic", "real", "zero D", "D of rank one", "E of rank one", "twin users"]


def draw(kind, n, antennas, users, decibels, seed):
    rng = np.random.default_rng(seed)
    H, E, D = gaussian(rng, n, users), gaussian(rng, n, antennas), gaussian(rng, users, antennas)
    if kind == "real":
        H, E, D = H.real, E.real, D.real
    D = {"zero D": 0 * D, "D of rank one": np.outer(D[:, 0], D[0])}.get(kind, D)
    E = np.outer(E[:, 0], E[0]) if kind == "E of rank one" else E
    H[:, -1] = H[:, 0 if kind == "twin users" else -1]
    return bdris.Channel(H / n, E, direct=D * 10 ** (decibels / 20))


channels = st.builds(
    draw, st.sampled_from(KINDS), st.sampled_from([2, 8, 12]), st.integers(1, 3), st.integers(1, 3),
    st.sampled_from([-40, -10, 0, 10, 40]), seeds,
)  # fmt: skip


@quick(60)
@given(channels, seeds)
def test_no_unitary_matrix_passes_the_bounds(channel, seed):
    """Alternating between Θ and its linearisation climbs over all unitary matrices, symmetric or not."""
    H, E, D, theta = channel.H, channel.E, channel.direct, np.eye(channel.elements)
    noise = np.random.default_rng(seed).uniform(0.01, 1, channel.users)
    for _ in range(30):
        U, _, Vh = np.linalg.svd(H @ (D + H.conj().T @ theta @ E) @ E.conj().T)
        theta = U @ Vh
    assert np.linalg.norm(D + H.conj().T @ theta @ E) ** 2 <= bdris.gain_bound(channel) * (1 + 1e-9)
    design = bdris.maximize_utility(channel, bdris.fully(channel.elements), 1, noise, "capacity")
    assert design.value <= bdris.sum_rate_bound(channel, 1, noise) * (1 + 1e-9)


@quick(50)
@given(channels, st.sampled_from(["wsr", "mmf", "ee", "capacity"]))
def test_2m_minus_1_stems_or_such_a_band_do_as_well_as_fully_connected(channel, utility):
    n = channel.elements
    q = min(2 * channel.streams, n) - 1
    for method in ("ub-sosup", "joint"):
        full, *few = (
            bdris.maximize_utility(channel, architecture, 10, 1, utility, method).value
            for architecture in (bdris.fully(n), bdris.stem(n, q), bdris.band(n, q))
        )
        assert few == pytest.approx([full, full], rel=2e-3)


@pytest.mark.parametrize("kind", ["generic", "real"])
@pytest.mark.parametrize("decibels", [-40, 0, 40])
@pytest.mark.parametrize(
    "graph",
    [bdris.single(12), bdris.forest(12, 3), bdris.band(12, 1), bdris.group(12, [5, 7]), in_pieces()],
    ids=str,
)
def test_one_antenna_at_each_end_reaches_the_closed_form(graph, decibels, kind):
    channel, (count, labels) = draw(kind, 12, 1, 1, decibels, 1), connected_components(graph.mask())
    reflected = sum(
        np.linalg.norm(channel.H[labels == g]) * np.linalg.norm(channel.E[labels == g]) for g in range(count)
    )
    surfaces = [bdris.maximize_gain(channel, graph, m) for m in ("ub-sosup", "sosup", "quasi-newton")]
    surfaces.append(bdris.maximize_utility(channel, graph, 1, 1).surface)
    for surface in surfaces:
        added = abs(effective(channel, surface).item()) - abs(channel.direct.item())
        assert added == pytest.approx(reflected, rel=1e-4)


@pytest.mark.parametrize("decibels", [-20, 0, 20])
@pytest.mark.parametrize("method", ["quasi-newton", "joint", "psla", "pp-admm"])
def test_one_user_reaches_the_best_unit_vector(method, decibels):
    channel = draw("generic", 8, 3, 1, decibels, 2)

    def loss(x):
        u = x.view(complex) / np.linalg.norm(x)
        return -(np.linalg.norm(channel.direct[0] + np.linalg.norm(channel.H) * u.conj() @ channel.E) ** 2)

    gain = -min(minimize(loss, x).fun for x in np.random.default_rng(0).standard_normal((3, 16)))
    graph = bdris.fully(8) if method == "psla" else bdris.tree(8)
    design = bdris.maximize_utility(channel, graph, 1, 1, method=method, tolerance=3e-5)
    assert design.value == pytest.approx(np.log2(1 + gain), rel=1e-3)


@pytest.mark.parametrize("method", ["psla", "pp-admm"])
def test_the_baselines_optimise_with_the_direct_link(method):
    problem = draw("generic", 8, 2, 2, -3, 0), bdris.fully(8), 10, 1
    closed, found, joint = (bdris.maximize_utility(*problem, method=m) for m in ("ub-sosup", method, "joint"))
    assert rates(effective(problem[0], found.surface), found.precoder, 1).sum() == pytest.approx(found.value)
    assert found.value - closed.value > 0.9 * (joint.value - closed.value) > 0


@pytest.mark.parametrize("decibels", [-20, 10])
def test_at_the_papers_size_the_closed_form_and_the_capacity_are_near_their_limits(decibels):
    problem = bdris.Channel.rayleigh(64, 4, 4, direct_db=decibels), bdris.stem(64, 8), POWER, NOISE
    closed, joint = (bdris.maximize_utility(*problem, method=m).value for m in ("ub-sosup", "joint"))
    assert 0.99 * joint < closed <= joint
    assert bdris.maximize_utility(*problem, "capacity").value > 0.99 * bdris.sum_rate_bound(
        problem[0], POWER, NOISE
    )


@pytest.mark.parametrize(("antennas", "users"), [(8, 2), (2, 6)])
def test_a_faint_direct_link_does_not_spoil_the_closed_form(antennas, users):
    with_link, without = (bdris.Channel.rayleigh(64, antennas, users, direct_db=db) for db in (-40, None))
    gains = [bdris.channel_gain(c, bdris.maximize_gain(c, bdris.stem(64, 3))) for c in (with_link, without)]
    assert gains[0] > 0.95 * gains[1]


def test_a_direct_link_of_zero_changes_nothing_and_a_dead_surface_leaves_it_alone():
    channel = bdris.Channel.rayleigh(8, 2, 3)
    zero = bdris.Channel(channel.H, channel.E, np.zeros((3, 2)))
    first, second = (bdris.maximize_utility(c, bdris.tree(8), POWER, NOISE) for c in (channel, zero))
    assert np.array_equal(first.surface.vector(), second.surface.vector())
    dead = bdris.Channel(0 * channel.H, channel.E, np.eye(3, 2))
    with warnings.catch_warnings(action="ignore"):
        assert bdris.maximize_utility(dead, bdris.tree(8), 2, 1, "capacity").value == pytest.approx(2)
    assert (bdris.gain_bound(dead), bdris.sum_rate_bound(dead, 2, 1)) == pytest.approx((2, 2))


def test_the_model_draws_a_direct_link_of_the_stated_strength_beside_the_same_links():
    plain = bdris.Channel.rayleigh(512, 60, 40)
    channel = bdris.Channel.rayleigh(512, 60, 40, direct_db=-10)
    assert np.array_equal(channel.H, plain.H) and np.array_equal(channel.E, plain.E)
    expected = 0.1 * 40 * 512**2 * np.mean(abs(plain.H) ** 2) * np.mean(abs(plain.E) ** 2)
    assert np.linalg.norm(channel.direct) ** 2 / expected == pytest.approx(1, abs=0.06)
    with pytest.raises(ValueError, match="K×L = 40×60"):
        bdris.Channel(plain.H, plain.E, channel.direct.T)


@pytest.mark.parametrize("graph", [bdris.stem(32, 3), bdris.band(32, 3)], ids=str)
def test_real_links_on_a_sparse_graph_do_about_as_well_as_without_the_direct_link(graph):
    """The two targets pair the streams differently, so single channels scatter."""
    channels = [draw("real", 32, 4, 4, -40, seed) for seed in range(6)]
    for method in ("ub-sosup", "ls", "quasi-newton"):
        with_link, without = (
            sum(bdris.channel_gain(c, bdris.maximize_gain(c, graph, method)) for c in group)
            for group in (channels, [bdris.Channel(c.H, c.E) for c in channels])
        )
        assert with_link > 0.8 * without
