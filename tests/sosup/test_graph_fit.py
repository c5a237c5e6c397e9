"""The projection on any graph, against dense linear algebra."""

import tracemalloc
import warnings

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse
from hypothesis import given
from hypothesis import strategies as st
from oracles import effective, gaussian, masks, quick, random_surface, seeds

import bdris
from bdris.sosup import band_fit, graph_fit, reference, sparse_solve
from bdris.sosup.projection import block_frame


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


@pytest.mark.filterwarnings("ignore:this design needs susceptances")
def test_memory_of_a_band_is_linear_in_n():
    def peak(n):
        channel = bdris.Channel.rayleigh(n, 2, 2)
        tracemalloc.start()
        channel.effective(bdris.maximize_gain(channel, bdris.band(n, 3)).built_from(bdris.Varactor()))
        used = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return used

    assert peak(4000) < 12 * peak(400)


def dense_fit(C, D, graph):
    scale = np.where(np.equal(*graph.entries()), 1, 2**0.5)
    A = scipy.sparse.kron(C.T, scipy.sparse.eye_array(len(C))) @ reference.transformation_matrix(graph)
    return np.linalg.lstsq(A.toarray() / scale, D.ravel("F"), rcond=1e-11)[0] / scale


@quick(80)
@given(st.integers(3, 16), st.integers(1, 6), st.integers(1, 7), st.booleans(), seeds)
def test_the_fit_on_a_band_of_any_width_equals_the_dense_one(n, width, columns, dead_port, seed):
    band = bdris.band(n, min(width, n - 2))
    C, D = np.random.default_rng(seed).standard_normal((2, n, columns))
    C[n // 2] *= not dead_port
    expected = dense_fit(C, D, band)
    np.testing.assert_allclose(
        graph_fit.least_squares(C, D, band), expected, atol=1e-5 * (1 + abs(expected).max())
    )


@pytest.fixture
def without_superlu(monkeypatch):
    """Its time and memory grow faster than N on a long band, and far faster on a random graph."""
    monkeypatch.delattr(sparse_solve, "by_augmented_system")


@pytest.mark.parametrize("width", [1, 2, 3, 4, 8])
def test_a_long_band_needs_no_general_sparse_solve_and_a_wide_one_matches_the_stem(without_superlu, width):
    channel = bdris.Channel.rayleigh(5000, 2, 2)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "this design needs susceptances")
        band = bdris.channel_gain(channel, bdris.maximize_gain(channel, bdris.band(5000, width)))
    stem = bdris.channel_gain(channel, bdris.maximize_gain(channel, bdris.stem(5000, 3)))
    assert band == pytest.approx(stem, rel=1e-6, abs=0) if width >= 3 else band < 0.9 * stem


def random_graph(n, degree):
    ends = np.random.default_rng(0).integers(0, n, (2, n * degree // 2))
    wires = scipy.sparse.coo_array((np.ones(ends.shape[1]), tuple(ends)), shape=(n, n))
    return bdris.graph(wires + wires.T > 0)


@pytest.mark.parametrize("degree", [8, 11, 24])
def test_the_fit_on_a_random_graph_equals_the_dense_one(without_superlu, degree):
    graph = random_graph(64, degree)
    C, D = np.random.default_rng(0).standard_normal((2, 64, 6))
    expected = dense_fit(C, D, graph)
    np.testing.assert_allclose(
        graph_fit.least_squares(C, D, graph), expected, atol=1e-4 * abs(expected).max()
    )


def test_a_large_random_graph_is_refused_but_a_tree_of_that_size_is_not():
    channel, children = bdris.Channel.rayleigh(3000, 2, 2), np.arange(1, 3000)
    with pytest.raises(ValueError, match="past the limits of its solvers"):
        bdris.maximize_gain(channel, random_graph(3000, 14))
    wires = scipy.sparse.coo_array((np.ones(2999), (children, children // 2)), shape=(3000, 3000))
    assert bdris.maximize_gain(channel, bdris.graph(wires + wires.T)).peak > 0


def test_a_band_warns_of_huge_susceptances_and_refuses_a_length_that_rounding_would_spoil(monkeypatch):
    channel, band = bdris.Channel.rayleigh(20_000, 4, 4), bdris.band(20_000, 7)
    with pytest.warns(bdris.DesignWarning, match="needs susceptances up to") as caught:
        surface = bdris.maximize_gain(channel, band)
    assert len(caught) == 1
    assert bdris.channel_gain(channel, surface) > 0.9999 * bdris.gain_bound(channel)
    monkeypatch.setattr(band_fit, "MAX_PORTS", 10_000)
    with pytest.raises(ValueError, match="cannot be designed accurately"):
        bdris.maximize_gain(channel, band)


@pytest.mark.filterwarnings("ignore::bdris.DesignWarning")
@pytest.mark.parametrize(("fault", "width"), [("silent port", 7), ("real", 7), ("real", 8)])
def test_a_long_band_needs_no_sparse_factorisation_on_a_degenerate_channel(fault, width, monkeypatch):
    monkeypatch.delattr("bdris.sosup.sparse_solve.by_augmented_system")
    drawn, heard = bdris.Channel.rayleigh(1400, 4, 4), np.arange(1400)[:, None] != 500
    links = (drawn.H.real, drawn.E.real) if fault == "real" else (drawn.H * heard, drawn.E * heard)
    channel = bdris.Channel(*links)
    surface = bdris.maximize_gain(channel, bdris.band(1400, width))
    assert bdris.channel_gain(channel, surface) > 0.99 * bdris.gain_bound(channel)


@pytest.mark.parametrize("correlation", [0, 0.9, 0.999999])
def test_a_mesh_with_many_streams_is_algorithm_1_without_the_augmented_system(correlation, monkeypatch):
    monkeypatch.delattr(sparse_solve, "by_augmented_system")
    channel, mesh = bdris.Channel.rayleigh(48, 12, 12, correlation=correlation), bdris.mesh(6, 8)
    [frame] = block_frame(*channel.directions, mesh)
    dense = np.linalg.lstsq(*reference.linear_system(frame, mesh, z0=1))[0]
    np.testing.assert_allclose(graph_fit.least_squares(frame.real, -frame.imag, mesh), dense, atol=1e-10)


def test_a_large_mesh_with_64_streams_needs_no_augmented_system(monkeypatch):
    monkeypatch.delattr(sparse_solve, "by_augmented_system")
    channel = bdris.Channel.rayleigh(1024, 64, 64)
    frame, mesh = block_frame(*channel.directions, bdris.mesh(32, 32))[0], bdris.mesh(32, 32)
    residual = bdris.maximize_gain(channel, mesh).susceptance() * 50 @ frame.real + frame.imag
    slope = residual @ frame.real.T  # vanishes on the pattern at the least squares
    assert abs((slope + slope.T)[mesh.mask()]).max() < 1e-10 * abs(slope).max()
