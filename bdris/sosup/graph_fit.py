"""Least squares for S·C = D on any pattern: system (39), with its matrix A kept sparse.

Its plain twins are `reference.linear_system` and `reference.solve`. D is first replaced by the nearest matrix
for which CᵀD is symmetric, and A is scaled to entries near 1. The method then depends on the graph:

- A band of width R−1: forward substitution, row by row. The last R−1 ports form a stem.
- Any other band: a banded Cholesky factor of AᵀA, or of AAᵀ if the band is wider than R−1, with a little
  damping and iterative refinement.
- A graph with much fill-in, where elimination would couple over a twentieth of the unknowns: the same with a
  dense factor. Where A is singular, the solution has the least norm to about four digits.
- A graph whose ports have far fewer components than C has columns, such as a mesh with many streams: the same
  with a sparse factor of AᵀA, which is much smaller than A.
- All others, and a system of up to 100,000 unknowns on which the above fails: SuperLU factors
  [[εI, A], [Aᵀ, −εI]]. Refinement takes ε out again, and a second solve gives the solution of least norm.
"""

from functools import lru_cache

import numpy as np
import scipy.linalg
import scipy.sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee
from scipy.sparse.linalg import splu

from ..checks import MAX_DENSE, Array
from ..model.architecture import Architecture
from ..model.circuit import Wiring
from . import band_fit, sparse_solve

MAX_FACTOR = 2 * MAX_DENSE**2  # entries in a banded factor: 1 GiB
MAX_SPARSE = 20_000_000  # entries of A, past which SuperLU runs out of memory
MAX_SOLVED_AGAIN = 100_000  # unknowns or equations, past which SuperLU would take gigabytes
MAX_FILL = 2000  # unknowns that may become one dense block of a sparse factorisation


def least_squares(C: Array, D: Array, architecture: Architecture) -> Array:
    """vec_i of the S that minimises ‖S·C − D‖, and among the minimisers ‖S‖. C and D are N×R."""
    unit = np.linalg.norm(C) / np.sqrt(C.size) or 1.0
    C, D = C / unit, _solvable_part(C / unit, D / unit)
    ports, R = C.shape

    # A band with exactly as many unknowns as independent equations needs no factorisation.
    is_band, width = architecture.family == "band", architecture.width
    if is_band and width == R - 1 and (vector := band_fit.substitute(C, D)) is not None:
        return vector

    # Otherwise the cost of each solver decides. The normal equations have `size` unknowns, and elimination
    # couples about `fill` of them at any one time. With much fill-in, a sparse factorisation gains nothing.
    is_tall = architecture.complexity <= independent_equations(ports, R)
    size = architecture.complexity if is_tall else C.size
    fill = (width if is_band else _most_neighbours(architecture)) * size // ports
    is_tangled = not is_band and fill > max(100, size / 20)
    fits_normal = size * fill <= MAX_FACTOR if is_band else is_tangled and size <= MAX_DENSE
    fits_sparse = fill <= MAX_FILL and 2 * R * architecture.complexity <= MAX_SPARSE
    if not (fits_normal or fits_sparse):
        raise ValueError(
            f"the projection on this {architecture} with N={ports} is past the limits of its solvers: it has "
            f"{size:,} unknowns, and at least {fill:,} are coupled to each other. Take fewer elements, "
            "fewer or shorter connections, or a stem-connected surface"
        )

    # The normal equations are faster. SuperLU takes over where they do not fit, or are too ill-conditioned.
    A, z, scale = _system(C, D, architecture)
    degrees = np.bincount(np.concatenate(architecture.entries())) - 1
    is_very_tall = is_tall and 2 * degrees @ degrees < R * degrees.sum()  # AᵀA has under half of A's entries
    if fits_normal or is_very_tall:
        form: sparse_solve.Form = "dense" if fits_normal else "sparse"
        if is_band and fits_normal:
            form = min((width + 1) * (width if is_tall else R), size - 1)
        x, settled = sparse_solve.by_normal_equations(A, z, is_tall, form)
        is_large = (C.size if is_very_tall else size) > MAX_SOLVED_AGAIN
        if settled or is_tangled or is_large or not fits_sparse:
            return np.asarray(x * scale)
    return np.asarray(sparse_solve.by_augmented_system(A, z) * scale)


def independent_equations(ports: int, columns: int) -> int:
    """How many of the equations S·C = D do not follow from the others and from the symmetry of S."""
    rank = min(ports, columns)
    return ports * rank - rank * (rank - 1) // 2


def _solvable_part(C: Array, D: Array) -> Array:
    """The nearest D for which CᵀD is symmetric, as CᵀSC is for every symmetric S."""
    U, strengths, Vt = scipy.linalg.svd(C, full_matrices=False)
    weighted = strengths[:, None] * (U.T @ D @ Vt.T)
    skew = (weighted - weighted.T) / (np.add.outer(strengths**2, strengths**2) + 1e-18 * C.size)
    return D - (U * strengths) @ skew @ Vt


@lru_cache(maxsize=8)
def _most_neighbours(architecture: Architecture) -> int:
    """The most neighbours that a port has when it is eliminated, which joins them all to each other.

    It is small for a tree or a hub, about √N for a mesh, and near N for a random graph.
    """
    wires = Wiring(architecture).matrix(np.ones(architecture.complexity))
    order = reverse_cuthill_mckee(wires, symmetric_mode=True)
    later = list(map(set, scipy.sparse.triu(wires[order][:, order], 1, format="lil").rows))
    most = 0
    for neighbours in later:
        if (most := max(most, len(neighbours))) > MAX_FILL:
            break
        if neighbours:  # the first of them inherits the others, and passes them on in its turn
            heir = min(neighbours)
            later[heir] |= neighbours - {heir}
            neighbours.clear()
    return most


def ridge(C: Array, D: Array, architecture: Architecture, weight: float) -> Array:
    """vec_i of the S that minimises ‖S·C − D‖² + weight·‖S‖², for a weight that is not tiny."""
    A, z, scale = _system(C, D, architecture)
    normal = scipy.sparse.csc_array(A.T @ A + weight * scipy.sparse.eye_array(len(scale)))
    return splu(normal, "MMD_AT_PLUS_A", diag_pivot_thresh=0).solve(A.T @ z) * scale


def _system(C: Array, D: Array, architecture: Architecture) -> tuple[sparse_solve.Sparse, Array, Array]:
    """A and z, for unknowns x whose norm is that of S, and the factors that turn x into vec_i(S)."""
    rows, columns = architecture.entries()
    between = np.flatnonzero(rows != columns)
    scale = np.where(rows == columns, 1, 0.5**0.5)
    # Entry (n, m) brings row m of C into row n of S·C, and row n into row m.
    ports, others = np.r_[rows, columns[between]], np.r_[columns, rows[between]]
    unknowns = np.r_[np.arange(len(rows)), between]
    values, width = C[others], C.shape[1]
    places = (width * ports[:, None] + np.arange(width)).ravel(), np.repeat(unknowns, width)
    A = scipy.sparse.csc_array(((values * scale[unknowns, None]).ravel(), places), (D.size, len(rows)))
    A.eliminate_zeros()
    return A, D.ravel(), scale
