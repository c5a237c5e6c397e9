"""Bands, unequal groups and any other pattern."""

import pickle

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse
from hypothesis import given
from oracles import architectures, assert_physical, cayley, gaussian, masks, quick, random_surface, seeds

import bdris


@quick(60)
@given(masks(), seeds)
def test_a_graph_is_its_mask_and_its_pieces_cover_it(mask, seed):
    graph, full = bdris.graph(mask), mask | np.eye(len(mask), dtype=bool)
    assert np.array_equal(graph.mask(), full)
    np.testing.assert_array_equal(graph.entries(), np.nonzero(np.triu(full)))
    assert graph.complexity == np.triu(full).sum()
    assert graph == bdris.graph(scipy.sparse.coo_array(full)) == pickle.loads(pickle.dumps(graph))
    surface = random_surface(graph, seed)
    assert_physical(surface)
    rebuilt = np.zeros(mask.shape)
    for part, ports, places in graph.pieces:
        ports = np.arange(len(mask))[ports]
        rebuilt[np.ix_(ports, ports)] += bdris.Surface.from_vector(
            part, surface.vector()[places]
        ).susceptance()
    assert np.array_equal(rebuilt, surface.susceptance())


@quick(30)
@given(architectures())
def test_the_mask_of_a_cluster_gives_that_cluster(architecture):
    assert bdris.graph(architecture.mask()) == architecture


def test_bands_and_unequal_groups_have_their_patterns_and_names():
    distance = abs(np.subtract.outer(range(9), range(9)))
    for width in range(9):
        assert np.array_equal(bdris.band(9, width).mask(), distance <= width)
        assert bdris.band(9, width).complexity == bdris.stem(9, width).complexity
    blocks = [bdris.stem(size, 2).mask() for size in (3, 6)]
    assert np.array_equal(bdris.cluster(9, [3, 6], 2).mask(), scipy.linalg.block_diag(*blocks))
    assert bdris.cluster(8, [4, 4], 2) == bdris.cluster(8, 2, 2)
    named = bdris.band(9, 2), bdris.cluster(9, (3, 6), 2), bdris.group(9, [1, 8]), bdris.forest(9, [1, 3, 5])
    assert list(map(str, named)) == ["band W=2", "cluster 3+6 Q=2", "group 1+8", "forest 1+3+5"]
    assert len({*named, bdris.band(9, 2)}) == 4


@pytest.mark.parametrize("shape", ["band", "hub"])
def test_large_graphs_apply_equation_2(shape):
    mask = abs(np.subtract.outer(range(120), range(120))) <= 2
    mask[60] = mask[:, 60] = mask[60] | (shape == "hub")
    surface, x = random_surface(bdris.graph(mask), 0), gaussian(np.random.default_rng(0), 120, 2)
    np.testing.assert_allclose(surface.apply(x), cayley(surface.susceptance()) @ x, atol=1e-10)


MISTAKES = {
    "square": lambda: bdris.graph(np.ones((3, 4), bool)),
    r"symmetric, but \[0, 1\]": lambda: bdris.graph(np.triu(np.ones((3, 3), bool))),
    r"symmetric, but \[1, 0\]": lambda: bdris.graph(scipy.sparse.eye_array(3, k=-1)),
    "holds nan": lambda: bdris.graph(np.full((2, 2), np.nan)),
    "holds 0.5": lambda: bdris.graph(np.full((2, 2), 0.5)),
    "must be boolean": lambda: bdris.graph([["a"]]),
    "width must be less": lambda: bdris.band(4, 4),
    "add up to the 8": lambda: bdris.group(8, [3, 4]),
    "at least 1": lambda: bdris.forest(8, [0, 8]),
    "smallest group": lambda: bdris.cluster(8, [2, 6], 2),
    "whole number": lambda: bdris.group(8, 2.0),
}


@pytest.mark.parametrize("message", MISTAKES)
def test_the_error_names_the_cause(message):
    with pytest.raises((ValueError, TypeError), match=message):
        MISTAKES[message]()


@pytest.mark.parametrize(("rows", "columns"), [(1, 1), (1, 5), (4, 1), (2, 2), (3, 5)])
@pytest.mark.parametrize(("neighbours", "reach"), [(4, 1), (8, 1.5)])
def test_a_mesh_connects_the_elements_within_reach_row_by_row(rows, columns, neighbours, reach):
    places = np.array([row + 1j * column for row in range(rows) for column in range(columns)])
    assert (bdris.mesh(rows, columns, neighbours).mask() == (abs(places - places[:, None]) <= reach)).all()
