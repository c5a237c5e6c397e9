"""SOSUP and its kernels, against dense linear algebra."""

import tracemalloc

import numpy as np
import pytest
import scipy.linalg
from hypothesis import given
from hypothesis import strategies as st
from oracles import (
    NOISE,
    POWER,
    architectures,
    assert_physical,
    effective,
    gaussian,
    quick,
    random_surface,
    seeds,
)
from scipy.stats import ortho_group, unitary_group

import bdris
from bdris.sosup import reference, stem_fit
from bdris.sosup.takagi import takagi


def dense_system(architecture, C, D):
    """(39), scaled so that the norm of its solution is the Frobenius norm of S."""
    rows, columns = architecture.entries()
    scale = np.where(rows == columns, 1, 2**0.5)
    A = np.kron(C.T, np.eye(len(C))) @ reference.transformation_matrix(architecture).toarray()
    return A / scale, D.ravel("F"), scale


@quick(150)
@given(architectures(9), st.integers(1, 6), st.sets(st.sampled_from(["dead", "twin", "rank"])), seeds)
def test_both_fits_equal_the_dense_ones(architecture, width, faults, seed):
    rng = np.random.default_rng(seed)
    C, D = rng.standard_normal((2, architecture.elements, width))
    if "dead" in faults:
        C[rng.integers(len(C))] = 0
    if "twin" in faults:
        C[rng.integers(len(C))] = C[0]
    if "rank" in faults:
        C[:, 0] = C[:, -1]
    A, z, scale = dense_system(architecture, C, D)
    blocks = architecture.split(C), architecture.split(D), architecture.stems

    expected = np.linalg.lstsq(A, z, rcond=1e-11)[0] / scale
    found = bdris.Surface(architecture, *stem_fit.least_squares(*blocks)).vector()
    tolerance = 1e-8 * (1 + abs(expected).max())
    np.testing.assert_allclose(A @ (scale * found), A @ (scale * expected), atol=tolerance)
    # The choice among equally good fits loses digits as σ⁻⁴, for the singular values σ of the stem rows.
    sigma = np.linalg.svdvals(blocks[0][:, : architecture.stems])
    if sigma[sigma > 1e-10].min(initial=1) > 0.1:
        np.testing.assert_allclose(found, expected, atol=tolerance)
    expected = np.linalg.solve(A.T @ A + 0.3 * np.eye(len(scale)), A.T @ z) / scale
    np.testing.assert_allclose(
        bdris.Surface(architecture, *stem_fit.ridge(*blocks, 0.3)).vector(), expected, atol=1e-10
    )


def test_the_iterative_route_for_large_systems_equals_the_direct_one(monkeypatch):
    X, architecture = gaussian(np.random.default_rng(0), 40, 40), bdris.cluster(40, 2, 5)
    expected = bdris.project(X, architecture).vector()
    monkeypatch.setattr(stem_fit, "LARGEST_DIRECT_SYSTEM", 0)
    np.testing.assert_allclose(bdris.project(X, architecture).vector(), expected, atol=1e-8)


@quick(60)
@given(st.lists(st.sampled_from([0, 1e-13, 1e-8, 1, 1, 2]), min_size=2, max_size=7), seeds)
def test_takagi_holds_for_repeated_and_zero_values(values, seed):
    U = unitary_group.rvs(len(values), random_state=seed)
    A = (U * values) @ U.T
    Q, found = takagi(A)
    np.testing.assert_allclose(found, sorted(values, reverse=True), atol=1e-13)
    np.testing.assert_allclose((Q * found) @ Q.T, A, atol=1e-13)
    np.testing.assert_allclose(Q.conj().T @ Q, np.eye(len(A)), atol=1e-13)
    # For fully-connected, the distance is the corrected bound (29).
    theta = bdris.project(A, bdris.fully(len(A))).scattering()
    assert np.linalg.norm(A - theta) ** 2 == pytest.approx(np.sum((np.array(values) - 1) ** 2), abs=1e-9)


@pytest.mark.parametrize("groups", [1, 2, 4])
@pytest.mark.parametrize("stems", [0, 1, 2, 3, 4, 5])
def test_ub_sosup_is_algorithm_1(groups, stems):
    channel, architecture = bdris.Channel.rayleigh(24, 3, 2, seed=stems), bdris.cluster(24, groups, stems)
    V, P = (link.basis[:, :2] for link in channel.links)
    dense = reference.project(V @ P.conj().T, architecture)
    for fast in (
        bdris.maximize_gain(channel, architecture, takagi="whole"),
        bdris.project(V @ P.conj().T, architecture, takagi="whole"),
    ):
        if stems < 4:  # below R = 2M the solution is unique
            np.testing.assert_allclose(fast.vector(), dense.vector(), atol=1e-8 * dense.peak)
        elif groups == 1:
            np.testing.assert_allclose(effective(channel, fast), effective(channel, dense), rtol=1e-8)
        frame = reference.takagi_factor(V @ P.conj().T)
        np.testing.assert_allclose(
            fast.susceptance() @ frame.real, dense.susceptance() @ frame.real, atol=1e-9
        )


def test_appendix_a():
    indicator = reference.indicator_matrix(bdris.stem(3, 1))
    assert reference.counting_matrix(indicator).tolist() == [[1, 2, 3], [2, 4, 4], [3, 4, 5]]
    R = reference.transformation_matrix(bdris.stem(3, 1))
    assert (R @ np.arange(1, 6)).tolist() == [1, 2, 3, 2, 4, 0, 3, 0, 5]


@quick(60)
@given(architectures(), seeds, st.sampled_from([1e-30, 1, 1e30]))
def test_a_feasible_target_is_its_own_projection(architecture, seed, scale):
    surface = random_surface(architecture, seed)
    found = bdris.project(scale * surface.scattering(), architecture, z0=25)
    np.testing.assert_allclose(found.susceptance(), 2 * surface.susceptance(), atol=1e-9)


@pytest.mark.parametrize("groups", [1, 3, 12])
def test_group_connected_projection_is_the_polar_factor_of_each_block(groups):
    X, size = gaussian(np.random.default_rng(groups), 12, 12), 12 // groups
    blocks = [scipy.linalg.polar((X + X.T)[i : i + size, i : i + size])[0] for i in range(0, 12, size)]
    theta = bdris.project(X, bdris.group(12, groups)).scattering()
    np.testing.assert_allclose(theta, scipy.linalg.block_diag(*blocks), atol=1e-10)


@quick(20)
@given(architectures())
def test_zero_and_skew_targets_give_a_physical_surface(architecture):
    upper = np.triu(np.ones((architecture.elements,) * 2))
    for X in (0 * upper, upper - upper.T):
        assert_physical(bdris.project(X, architecture))


@quick(40)
@given(architectures(), seeds)
def test_an_eigenvalue_at_minus_one_is_approached_with_a_warning(architecture, seed):
    rng, n = np.random.default_rng(seed), architecture.elements
    signs = np.diag(np.r_[-1, rng.choice([-1, 1], n - 1)])
    rotation = ortho_group.rvs(n, random_state=seed) if n > 1 else np.eye(1)
    for X, target in (
        (-np.eye(n), architecture),
        (signs, architecture),
        (rotation @ signs @ rotation.T, bdris.fully(n)),
    ):
        with pytest.warns(bdris.DesignWarning, match="eigenvalue at −1"):
            surface = bdris.project(X, target)
        assert_physical(surface)
        assert abs(surface.scattering() - X).max() < 1e-4


def test_single_precision_noise_does_not_count_as_rank():
    frame = unitary_group.rvs(20, random_state=0)[:, :2]
    theta = bdris.project((frame @ frame.T).astype(np.complex64), bdris.tree(20)).scattering()
    np.testing.assert_allclose(theta @ frame.conj(), frame, atol=1e-5)


@pytest.mark.parametrize("stems", [0, 3, 7, 9])
def test_memory_is_linear_in_n(stems):
    def peak(n):
        channel = bdris.Channel.rayleigh(n, 4, 4)
        tracemalloc.start()
        bdris.maximize_utility(
            channel, bdris.stem(n, stems), POWER, NOISE, method="joint" if stems == 7 else "ub-sosup"
        )
        used = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return used

    assert peak(10_000) < 12 * peak(1_000)


@pytest.mark.parametrize("takagi", ["block", "whole"])
@pytest.mark.parametrize(("elements", "short"), [(8, 1e5), (8, 1e6), (8, 1e9), (64, 1e6)])
def test_a_stem_with_a_near_short_circuit_is_its_own_projection(elements, short, takagi):
    stem = bdris.stem(elements, 2)
    S = 50 * random_surface(stem, 0).susceptance()
    S[np.ix_([0, 5], [0, 5])] += short
    theta = bdris.Surface.from_vector(stem, S[stem.entries()]).scattering()
    with pytest.warns(bdris.DesignWarning, match="eigenvalue at −1"):
        found = bdris.project(theta, stem, takagi=takagi)
    assert np.linalg.norm(found.scattering() - theta, 2) < 2e-5
