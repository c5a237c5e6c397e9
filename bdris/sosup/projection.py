"""The structure-oriented symmetric unitary projection (SOSUP) of Algorithm 1, in linear time."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ..checks import Array, dense_fits, finite_array, one_of, positive, warn
from ..model.architecture import Architecture, require_architecture
from ..model.surface import Z0, Surface
from . import minus_one
from .realisation import (
    approach,
    can_realise,
    fit_frame,
    miss,
    realise,
    realises,
    warn_of_huge_susceptances,
)
from .takagi import low_rank_frame, takagi_frame

TAKAGI = ("block", "whole")


def project(X: ArrayLike, architecture: Architecture, *, takagi: str = "block", z0: float = Z0) -> Surface:
    """Project a matrix onto the scattering matrices of an architecture, by SOSUP (27).

    The result is the nearest Θ where system (39) is consistent, as for single-, group- and fully-connected
    surfaces. Elsewhere it minimises the residual of (39).

    Parameters
    ----------
    X : array_like of shape (N, N)
        The target, real or complex and of any scale. N can be at most 8,192.
    architecture : Architecture
        The pattern of connections between the N ports.
    takagi : {"block", "whole"}
        Whether the projection takes a Takagi factor for each diagonal block, or one for the whole matrix.
    z0 : float
        The reference impedance, in ohms.

    Returns
    -------
    Surface
        A surface of ideal components.

    Warns
    -----
    DesignWarning
        If the target has an eigenvalue at −1, which needs infinite susceptances, or within 1e-5 rad of it.
        The warning says how near the result comes. Also if it needs very large susceptances.

    See Also
    --------
    synthesize : For a Θ from another algorithm. It matches only what the channel sees of Θ, and so keeps
        the rates on a sparse architecture, where `project` may lose most of them.
    bdris.reference.project : Algorithm 1 as the paper writes it, with dense matrices.

    Examples
    --------
    >>> X = np.array([[0, 1j], [1j, 0]])
    >>> np.allclose(project(X, bdris.fully(2)).scattering(), X)
    True
    """
    require_architecture(architecture)
    one_of("takagi", takagi, TAKAGI)
    z0 = positive("z0", z0)
    n, X = architecture.elements, np.asarray(X)
    dense_fits("the target", n)
    if X.shape != (n, n):
        raise ValueError(f"X must be {n}×{n} to match the architecture, not shape {X.shape}")
    rounding = float(np.finfo(X.dtype if X.dtype in (np.float32, np.complex64) else float).eps)
    X = finite_array("X", X)
    X /= np.abs(X).max() or 1
    tolerance = max(4 * rounding, 1e-13)
    if takagi == "whole":
        surface = _fit_fixed_phase(takagi_frame(X[None], tolerance), architecture, insist=False)
    else:
        pieces = architecture.pieces
        surfaces = [_project_blocks(X[ports][:, ports], piece, tolerance) for piece, ports, _ in pieces]
        surface = Surface.from_pieces(architecture, surfaces)
    warn_of_huge_susceptances(surface, X[:8].conj().T)
    return replace(surface, z0=z0)


def _project_blocks(X: Array, architecture: Architecture, tolerance: float) -> Surface:
    count, own = architecture.blocks, np.arange(architecture.blocks)
    blocks = X.reshape(count, len(X) // count, count, -1)[own, :, own]
    return _fit_fixed_phase(takagi_frame(blocks, tolerance), architecture, insist=True)


def project_low_rank(
    left: Array, right: Array, architecture: Architecture, takagi: str = "block", *, free_phase: bool = True
) -> Surface:
    """Algorithm 1 for X = left · rightᴴ, up to a global phase if that is free.

    Its plain twin is `reference.project`.
    """
    if takagi == "whole" and architecture.blocks > 1:
        frame = architecture.split(low_rank_frame(left[None], right[None])[0])
        return fit_frame(minus_one.rotated_from_minus_one(frame, free_phase), architecture)
    # Take the Takagi decomposition of (X + Xᵀ)/2, and keep the factor Q_R of (28).
    pieces = architecture.pieces
    frames = [block_frame(left[ports], right[ports], piece) for piece, ports, _ in pieces]
    if len(pieces) > 1:  # subcircuits must rotate their phases together
        rotation, free_phase = minus_one.safe_rotation(frames, free_phase), False
        frames = [rotation * frame for frame in frames]
    # Q_R gives C and D of (33). Solve (39) by least squares (40), without forming R or A.
    surfaces = [
        realise(frame, piece.architecture, free_phase=free_phase)
        for frame, piece in zip(frames, pieces, strict=True)
    ]
    # Put the solution in its places in B, as (36) does.
    return Surface.from_pieces(architecture, surfaces)


def block_frame(left: Array, right: Array, architecture: Architecture) -> Array:
    """The Takagi factor Q_R of each diagonal block of X = left · rightᴴ, without forming X.

    Parameters
    ----------
    left, right : ndarray of shape (N, M)
        The thin factors of the target, such as `channel.directions`.
    architecture : Architecture
        The architecture whose diagonal blocks divide the N ports.

    Returns
    -------
    ndarray of shape (blocks, block_size, R)
        Orthonormal columns, where R is at most 2M. A block of lower rank is padded with columns of zeros.

    See Also
    --------
    bdris.reference.takagi_factor : The same factor, from the dense X.
    """
    return low_rank_frame(architecture.split(left), architecture.split(right))


def _fit_fixed_phase(frame: Array, architecture: Architecture, *, insist: bool) -> Surface:
    """The fit of a frame that may not be rotated. With `insist`, a nearby frame stands in if it fails."""

    def in_blocks(frame: Array) -> Array:
        return architecture.split(frame.reshape(-1, frame.shape[2]))

    substitutes = minus_one.substitutes(frame)
    wanted, *scaled = map(in_blocks, substitutes or [frame])
    surface = fit_frame(wanted, architecture)
    if insist and can_realise(architecture, frame.shape[2]) and not realises(surface, wanted):
        surface = approach(wanted, architecture)
    if scaled and miss(exact := fit_frame(scaled[0], architecture), frame) < minus_one.NEAR_MINUS_ONE:
        surface = exact
    if substitutes:
        warn(
            "the target has an eigenvalue at −1 or very near it, which takes infinite or very large "
            f"susceptances. The surface returned misses Θ Q* = Q by up to {miss(surface, frame):.0e}"
        )
    return surface
