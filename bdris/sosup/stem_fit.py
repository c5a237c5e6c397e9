"""Least squares for S·C = D on the pattern of a stem, in time linear in its size.

This is system (39) without its matrix A. C and D are real, blocks × n × R, and the result is the
`stem_rows` and `leaves` of a Surface. The comments number these four steps:

1. Rotate the stems among themselves, and the columns, by the SVD of C's stem rows. That keeps the pattern and
   all norms, and makes those rows [diag(σ), 0]. Leaf n's row of C splits accordingly into (a_n, e_n).
2. Project D onto what is solvable. A leaf's links can match any value in the first columns, but in the others
   it has only d_n·e_n, where d_n is its diagonal entry. And CᵀD must be symmetric. The multipliers of that
   constraint form a system of fewer than Q·R unknowns, whatever n is.
3. Solve exactly: d_n from the last columns, then the leaf's links, then the block among the stems.
4. Spend what freedom is left on the least ‖S‖. Where e_n = 0, as for Q ≥ R, d_n is free, and Woodbury's
   identity gives the best values. A stem whose rotated row is zero fits its own row of D alone.
"""

import numpy as np
from scipy.linalg.lapack import dposv
from scipy.sparse.linalg import LinearOperator, cg

from ..checks import Array
from .takagi import symmetric_part

NEGLIGIBLE = 1e-7  # of a typical row of C; dividing by less would leave only rounding
LARGEST_DIRECT_SYSTEM = 2000


def least_squares(C: Array, D: Array, stems: int) -> tuple[Array, Array]:
    """Find the symmetric S with the pattern of a stem that minimises ‖S·C − D‖, for each block of a stack.

    Among several minimisers it takes that of the least ‖S‖. Both norms are Frobenius norms.

    Parameters
    ----------
    C, D : ndarray of shape (blocks, n, R)
        Real matrices, for blocks of n ports. For a Takagi factor Q_R they are Re Q_R and −Im Q_R.
    stems : int
        Q, from 0 to n − 1.

    Returns
    -------
    stem_rows : ndarray of shape (blocks, Q, n)
        The first Q rows of each S.
    leaves : ndarray of shape (blocks, n − Q)
        The rest of its diagonal.

    See Also
    --------
    bdris.reference.linear_system, bdris.reference.solve : The same problem, with the dense matrix A.
    """
    blocks, n, width = C.shape
    floor = NEGLIGIBLE * np.linalg.norm(C, axis=(1, 2))[:, None] / np.sqrt(n)
    # Step 1. Rotating the stems, and the columns, keeps the pattern and makes C's stem rows diagonal.
    U, sigma, Vt = np.linalg.svd(C[:, :stems], full_matrices=stems < width)
    C, D = C @ Vt.mT, D @ Vt.mT
    ranks = np.count_nonzero(sigma > floor, axis=1)
    stem_rows, leaves = np.empty((blocks, stems, n)), np.empty((blocks, n - stems))
    for rank in set(ranks.tolist()):
        pick = slice(None) if (ranks == rank).all() else ranks == rank
        active, c, d = U[pick, :, :rank], C[pick], D[pick]
        corner, links, leaves[pick] = _solve_rotated(
            sigma[pick, :rank], c[:, stems:], active.mT @ d[:, :stems], d[:, stems:], floor[pick]
        )
        rows = active @ np.concatenate([corner @ active.mT, links.mT], axis=2)
        if rank < stems:
            rows += _spare_rows(active, d[:, :stems], np.linalg.pinv(c, rcond=NEGLIGIBLE))
        stem_rows[pick] = rows
    stem_rows[:, :, :stems] = symmetric_part(stem_rows[:, :, :stems])
    return stem_rows, leaves


def ridge(C: Array, D: Array, stems: int, weight: float) -> tuple[Array, Array]:
    """Minimise ‖S·C − D‖² + weight·‖S‖², for a weight that is not tiny."""
    blocks, n, width = C.shape
    U, sigma, Vt = np.linalg.svd(C[:, :stems], full_matrices=False)
    rank, identity = sigma.shape[1], np.eye(width)
    C1, C2, D1, D2 = sigma[..., None] * Vt, C[:, stems:], U.mT @ D[:, :stems], D[:, stems:]

    # Each leaf's unknowns are affine in Z, the residual of the stem rows. First take Z = 0.
    shrink, soft = 1 / (sigma[..., None] ** 2 + 2 * weight), C1 / (2 * weight)
    inverse = (C1 * shrink).mT
    pull, links = C2 @ inverse, D2 @ inverse
    rest = C2 - pull @ C1
    stiffness = np.vecdot(rest, C2) + weight
    leaves = np.vecdot(rest, D2) / stiffness
    coupling = (pull[..., None] * C2[:, :, None]).reshape(blocks, n - stems, rank * width)
    yielding = coupling / stiffness[..., None]

    # Putting the leaves back into the stem rows leaves one small linear system for Z.
    system = coupling.mT @ yielding
    by_rows = system.reshape(blocks, rank, width, rank, width)
    by_rows += C1[:, :, None, None] * soft.mT[:, None, :, :, None]
    own = np.einsum("girik->girk", by_rows)  # a view of the diagonal blocks, to add to
    own += (identity + C1.mT @ soft)[:, None] + shrink[..., None] * (C2.mT @ C2)[:, None]
    target = (links - pull * leaves[..., None]).mT @ C2 - D1
    flat = target.reshape(blocks, rank * width, 1)
    # The system is positive definite, but LAPACK's faster routine for that takes no stack.
    flat = dposv(system[0], flat[0])[1][None] if blocks == 1 and rank else np.linalg.solve(system, flat)
    Z = flat.reshape(blocks, rank, width)

    # With Z known, correct the leaves and the links, and rotate the stems back.
    leaves += (yielding @ flat)[..., 0]
    links -= C2 @ (Z * shrink).mT + pull * leaves[..., None]
    corner = Z @ soft.mT
    rows = U @ np.concatenate([(corner + corner.mT) @ -U.mT, links.mT], axis=2)
    if rank < stems:
        rows += _spare_rows(U, D[:, :stems], np.linalg.solve(C.mT @ C + 2 * weight * identity, C.mT))
        rows[:, :, :stems] = symmetric_part(rows[:, :, :stems])
    return rows, leaves


def _spare_rows(active: Array, D1: Array, inverse: Array) -> Array:
    """Stems whose rotated row of C is zero affect no other row, so each fits its own row of D alone."""
    rows: Array = (D1 - active @ (active.mT @ D1)) @ inverse
    corner = rows[:, :, : rows.shape[1]]
    corner += corner.mT.copy()
    return rows


def _solve_rotated(sigma: Array, C2: Array, D1: Array, D2: Array, floor: Array) -> tuple[Array, Array, Array]:
    """S11, S21 and the leaves' diagonal, when the stem rows of C are [diag(σ), 0]."""
    rank = sigma.shape[1]
    # A leaf's links serve the first `rank` columns. In the others it has only its own diagonal entry.
    length = np.linalg.norm(C2[..., rank:], axis=2)
    pinned = length > floor
    reciprocal = pinned / np.where(pinned, length, 1)
    direction = C2[..., rank:] * reciprocal[..., None]
    D1, D2 = _nearest_solvable(sigma, C2, D1, D2, direction)  # step 2

    # Step 3. The equations now have an exact solution: first the leaves' diagonal, and then the rest.
    leaves = (D2[..., rank:] * direction).sum(2) * reciprocal

    c, d = C2[..., :rank] / sigma[:, None], D2[..., :rank] / sigma[:, None]

    def corner_and_links() -> tuple[Array, Array]:
        links = d - leaves[..., None] * c
        return symmetric_part(D1[..., :rank] / sigma[:, None] - links.mT @ c), links

    if rank and not pinned.all():  # step 4: some of the diagonal is free
        leaves += _smallest_leaves(c * ~pinned[..., None], *corner_and_links())
    return *corner_and_links(), leaves


def _nearest_solvable(sigma: Array, C2: Array, D1: Array, D2: Array, direction: Array) -> tuple[Array, Array]:
    """Project D onto the range of A: CᵀD must be symmetric, and each leaf must lie along its direction."""
    (blocks, rank), width = sigma.shape, C2.shape[2]
    C1 = sigma[..., None] * np.eye(rank, width)
    i, j = np.triu_indices(rank, 1, width)

    def along(rows: Array) -> Array:
        tail = direction * (rows[..., rank:] * direction).sum(2, keepdims=True)
        return np.concatenate([rows[..., :rank], tail], axis=2)

    def asymmetry(top: Array, rest: Array) -> Array:
        product: Array = C1.mT @ top + C2.mT @ rest
        return product[:, i, j] - product[:, j, i]

    def correction(multipliers: Array) -> tuple[Array, Array]:
        skew = np.zeros((blocks, width, width))
        skew[:, i, j], skew[:, j, i] = multipliers, -multipliers
        return C1 @ skew, along(C2 @ skew)

    # First meet the condition on the leaves. Then remove the asymmetry that is left by the smallest change of
    # D, whose Lagrange multipliers solve `asymmetry(*correction(multipliers)) = excess`.
    D2 = along(D2)
    excess = asymmetry(D1, D2)
    if np.abs(excess).max(initial=0) <= 1e-14 * np.linalg.norm(C2) * np.linalg.norm(D2):
        return D1, D2
    if len(i) <= LARGEST_DIRECT_SYSTEM:  # write out the matrix of that linear map, entry by entry
        gram, inner = C1.mT @ C1 + C2.mT @ C2, j < rank
        a, b = i[:, None], j[:, None]
        system = (a == i) * gram[:, b, j] + ((b == j) & inner) * gram[:, a, i]
        system -= (b == i) * gram[:, a, j] + (a == j) * gram[:, b, i]
        outer = np.flatnonzero(~inner)
        features = C2[..., i[outer]] * direction[..., j[outer] - rank]
        system[:, outer[:, None], outer] += features.mT @ features
        system[:, outer, outer] += sigma[:, i[outer]] ** 2
        multipliers = np.linalg.solve(system, excess[..., None])[..., 0]
    else:
        operator = LinearOperator(
            (excess.size, excess.size),
            matvec=lambda x: asymmetry(*correction(x.reshape(excess.shape))).ravel(),
            dtype=np.float64,
        )
        solution, failed = cg(operator, excess.ravel(), rtol=1e-13)
        if failed:
            raise np.linalg.LinAlgError("system (39) is too ill-conditioned to solve at this size")
        multipliers = solution.reshape(excess.shape)
    top, rest = correction(multipliers)
    return D1 - top, D2 - rest


def _smallest_leaves(c: Array, corner: Array, links: Array) -> Array:
    """The free diagonal entries d that minimise ‖S‖: each takes d·c from its links and adds d·ccᵀ to S11."""
    blocks, count, rank = c.shape
    scale = 1 / np.sqrt(1 + 2 * (c * c).sum(2, keepdims=True))
    target = scale * (c * (2 * links - c @ corner)).sum(2, keepdims=True)
    if count <= rank**2:
        system = scale * (c @ c.mT) ** 2 * scale.mT + np.eye(count)
        solution = np.linalg.solve(system, target)
    else:  # Woodbury's identity, which keeps the cost linear in the number of leaves
        features = ((scale * c)[..., None] * c[:, :, None]).reshape(blocks, count, rank**2)
        system = features.mT @ features
        system += np.eye(rank**2) * (1 + 1e-14 * system.max(axis=(1, 2), keepdims=True))
        solution = target - features @ np.linalg.solve(system, features.mT @ target)
    return (scale * solution)[..., 0]
