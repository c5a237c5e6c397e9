"""Architectures, surfaces and the channel model."""

import numpy as np
import pytest
from hypothesis import given
from oracles import architectures, assert_physical, cayley, effective, gaussian, quick, random_surface, seeds

import bdris


@quick(60)
@given(architectures())
def test_mask_is_the_edge_set_of_definition_2_and_complexity_counts_it(architecture):
    n, size, stems = architecture.elements, architecture.elements // architecture.groups, architecture.stems
    wired = [
        [i == j or (i // size == j // size and min(i % size, j % size) < stems) for j in range(n)]
        for i in range(n)
    ]
    assert architecture.mask().tolist() == wired
    assert architecture.complexity == np.triu(wired).sum()
    np.testing.assert_array_equal(architecture.entries(), np.nonzero(np.triu(wired)))


def test_the_seven_families_have_their_known_complexities():
    found = [bdris.single(64), bdris.tree(64), bdris.forest(64, 4), bdris.group(64, 4), bdris.fully(64)]
    found += [bdris.stem(64, 7), bdris.cluster(64, 8, 3)]
    assert {a.family: a.complexity for a in found} == {
        "single": 64, "tree": 127, "forest": 124, "group": 544, "fully": 2080, "stem": 484, "cluster": 208,
    }  # fmt: skip


def test_the_same_circuit_is_the_same_architecture():
    assert len({bdris.single(8), bdris.group(8, 8), bdris.forest(8, 8), bdris.cluster(8, 2, 0)}) == 1
    assert bdris.stem(8, 7) == bdris.fully(8) != bdris.group(8, 2)


@quick(60)
@given(architectures(), seeds)
def test_apply_is_equation_2(architecture, seed):
    surface = random_surface(architecture, seed)
    assert_physical(surface)
    x = gaussian(np.random.default_rng(seed), architecture.elements)
    np.testing.assert_allclose(surface.apply(x), cayley(surface.susceptance()) @ x, atol=1e-12)
    again = bdris.Surface.from_modes(architecture, surface.modes)
    np.testing.assert_allclose(again.vector(), surface.vector(), atol=1e-10)


def test_path_losses_are_those_of_section_v():
    channel = bdris.Channel.rayleigh(50_000, 2, 2, user_distance=[50 * 5**0.5, 10])
    np.testing.assert_allclose(np.mean(abs(channel.E) ** 2), 1e-3 / 5000, rtol=0.02)
    np.testing.assert_allclose(
        np.mean(abs(channel.H) ** 2, axis=0), [1e-3 / 12500**1.1, 1e-3 / 10**2.2], rtol=0.02
    )
    assert abs(np.mean(channel.E**2)) < 0.02 * np.mean(abs(channel.E) ** 2)  # circular symmetry
    default = bdris.Channel.rayleigh(50_000, 2, 2)
    np.testing.assert_array_equal(default.H[:, 0], channel.H[:, 0])


def test_a_draw_depends_on_seed_and_index_only():
    def draw(seed, realisation):
        return bdris.Channel.rayleigh(4, 2, 2, seed, realisation=realisation).H.tobytes()

    assert draw(1, 2) == draw(1, 2)
    assert len({draw(1, 2), draw(2, 1), draw(1, 3), draw(0, 2)}) == 4


def test_rician_fading_splits_its_power_by_the_k_factor():
    n, angles = 50_000, {"station_angle": 0.2, "departure_angle": 0.0, "user_angles": np.pi / 6}
    sight = bdris.Channel.rician(n, 2, 1, k_factor=np.inf, **angles)
    np.testing.assert_allclose(sight.H[:4, 0] / sight.H[0, 0], [1, 1j, -1, -1j], atol=1e-12)
    assert sight.streams == np.linalg.matrix_rank(sight.E) == 1
    mixed = bdris.Channel.rician(n, 2, 1, k_factor=3, **angles)
    for whole, direct in ((mixed.H, sight.H), (mixed.E, sight.E)):
        power = np.vdot(direct, direct).real
        assert np.vdot(whole, whole).real == pytest.approx(power, rel=0.02)
        assert np.vdot(direct, whole) / power == pytest.approx(0.75**0.5, rel=0.02)


def test_designs_do_not_depend_on_lapacks_phases(monkeypatch):
    def design():
        return bdris.maximize_gain(bdris.Channel.rayleigh(12, 3, 3), bdris.stem(12, 2)).vector()

    expected, svd = design(), np.linalg.svd

    def other_svd(matrix, **options):
        U, s, Vh = svd(matrix, **options)
        phases = np.exp(1j * matrix.shape[0] * np.angle(matrix[0]))[: len(s)] if matrix.ndim == 2 else None
        return (U, s, Vh) if phases is None else (U * phases, s, Vh / phases[:, None])

    monkeypatch.setattr(np.linalg, "svd", other_svd)
    np.testing.assert_allclose(design(), expected, atol=1e-9)


def test_an_edited_surface_acts_as_its_susceptances_say():
    channel, surface = bdris.Channel.rayleigh(6, 2, 2), random_surface(bdris.stem(6, 2), 0)
    before = channel.effective(surface)
    surface.leaves[:], surface.stem_rows[0, 0, 1] = 0, 3
    np.testing.assert_allclose(channel.effective(surface), effective(channel, surface), rtol=1e-10)
    assert not np.allclose(channel.effective(surface) / before, 1)


def test_editing_the_directions_leaves_the_channel_alone():
    channel = bdris.Channel.rayleigh(6, 2, 2)
    channel.directions[0][:] = 0
    np.testing.assert_allclose(np.linalg.norm(channel.directions[0], axis=0), 1)


@pytest.mark.parametrize("design", [bdris.maximize_gain, lambda *a: bdris.maximize_utility(*a, 1, 1)])
def test_a_warning_points_at_the_callers_line(design):
    with pytest.warns(bdris.DesignWarning) as caught:
        design(bdris.Channel([0, 0], [1, 1]), bdris.single(2))
    assert {warning.filename for warning in caught} == {__file__}


@pytest.mark.parametrize("rho", [0.3, 0.9, 1])
def test_correlation_is_the_cholesky_factor_of_the_exponential_matrix(rho):
    plain, correlated = (bdris.Channel.rayleigh(7, 3, 2, correlation=r) for r in (0, rho))
    distances = abs(np.subtract.outer(np.arange(7), np.arange(7)))
    factor = np.linalg.cholesky(rho**distances + 1e-14 * np.eye(7))
    for link, independent in ((correlated.H, plain.H), (correlated.E, plain.E)):
        np.testing.assert_allclose(link, factor @ independent, rtol=1e-5)


def test_each_link_has_its_own_rician_factor():
    mixed, both, neither = (bdris.Channel.rician(7, 3, 2, k_factor=k) for k in ((10, 0), 10, 0))
    assert np.array_equal(mixed.E, both.E) and np.array_equal(mixed.H, neither.H)
    assert not np.allclose(both.H / neither.H, 1)


def test_the_draws_are_those_of_earlier_releases():
    channel = bdris.Channel.rician(4, 2, 2, k_factor=10, direct_db=0)
    corners = [channel.H[3, 1], channel.E[3, 1], channel.D[1, 1]]
    released = [
        (6.385628061520849e-05 + 0.00020509014611160817j),
        (-0.00036294010483269815 - 0.00029391639799517964j),
        (1.572963090150517e-07 + 2.4730114521254544e-08j),
    ]
    np.testing.assert_allclose(corners, released, rtol=1e-14)
