"""The projection on any graph, against dense linear algebra."""

import tracemalloc

import numpy as np
import pytest
import scipy.linalg
from hypothesis import given
from hypothesis import strategies as st
from oracles import effective, gaussian, masks, quick, random_surface, seeds

import bdris
from bdris.sosup import graph_fit, reference


@quick(80)
@given(masks(), st.integers(1, 7), st.booleans(), seeds)
def test_both_fits_equal_the_dense_ones(mask, width, dead_port, seed):
    graph = bdris.graph(mask)
    C, D = np.random.default_rng(seed).standard_normal((2, len(mask), width))
    C[0] *= not dead_port
    scale = np.where(np.equal(*graph.entries()), 1, 2**0.5)
    A = np.kron(C.T, np.eye(len(C))) @ reference.transformation_matrix(graph).toarray() / scale
    expected = np.linalg.lstsq(A, D.ravel("F"), rcond=1e-11)[0] / scale
    found = graph_fit.least_squares(C, D, graph)
    np.testing.assert_allclose(found, expected, atol=1e-5 * (1 + abs(expected).max()))
    expected = np.linalg.solve(A.T @ A + 0.3 * np.eye(len(scale)), A.T @ D.ravel("F")) / scale
    np.testing.assert_allclose(graph_fit.ridge(C, D, graph, 0.3), expected, atol=1e-10)


@quick(40)
@given(masks(), seeds)
def test_the_projection_is_algorithm_1_and_recovers_a_feasible_target(mask, seed):
    graph, X = bdris.graph(mask), gaussian(np.random.default_rng(seed), *mask.shape)
    dense = reference.project(X, graph)
    found = bdris.project(X, graph, takagi="whole")
    np.testing.assert_allclose(found.vector(), dense.vector(), atol=1e-7 * (1 + dense.peak))
    surface = random_surface(graph, seed)
    np.testing.assert_allclose(
        bdris.project(surface.scattering(), graph).vector(), surface.vector(), atol=1e-8
    )


def test_unequal_groups_are_projected_one_by_one():
    X, parts = gaussian(np.random.default_rng(0), 12, 12), (slice(3), slice(3, 8), slice(8, 12))
    blocks = [bdris.project(X[p, p], bdris.stem(len(X[p]), 2)).scattering() for p in parts]
    theta = bdris.project(X, bdris.cluster(12, [3, 5, 4], 2)).scattering()
    np.testing.assert_allclose(theta, scipy.linalg.block_diag(*blocks), atol=1e-10)


@pytest.mark.parametrize("streams", [1, 2, 4])
@pytest.mark.parametrize("real", [False, True])
def test_a_band_of_width_2m_minus_1_matches_the_stem_and_a_narrower_one_does_not(streams, real):
    channel = bdris.Channel.rayleigh(40, streams, streams)
    channel = bdris.Channel(channel.H.real, channel.E.real) if real else channel
    stem, band, narrower = (
        np.linalg.norm(effective(channel, bdris.maximize_gain(channel, architecture)))
        for architecture in (
            bdris.stem(40, 2 * streams - 1),
            *(bdris.band(40, 2 * streams - w) for w in (1, 2)),
        )
    )
    assert band / stem == pytest.approx(1, abs=1e-9)
    assert narrower < 0.99 * stem


def test_the_normal_equations_give_way_where_they_are_singular():
    A = np.random.default_rng(0).standard_normal((9, 4))
    for matrix in (A, np.c_[A, A[:, 0]]):
        np.testing.assert_allclose(reference.solve(matrix, np.ones(9)), np.linalg.pinv(matrix).sum(1))


def test_memory_of_a_band_is_linear_in_n():
    def peak(n):
        channel = bdris.Channel.rayleigh(n, 2, 2)
        tracemalloc.start()
        channel.effective(bdris.maximize_gain(channel, bdris.band(n, 3)).built_from(bdris.Varactor()))
        used = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return used

    assert peak(4000) < 12 * peak(400)
