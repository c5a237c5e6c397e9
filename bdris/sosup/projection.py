"""The structure-oriented symmetric unitary projection (SOSUP) of Algorithm 1, in linear time."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ..checks import Array, dense_fits, finite_array, one_of, positive, warn
from ..model.architecture import Architecture
from ..model.surface import Z0, Surface
from .realisation import (
    approach,
    can_realise,
    fit_frame,
    miss,
    realise,
    realises,
    safe_turn,
    turned_from_minus_one,
    warn_of_long_band,
)
from .takagi import low_rank_frame, takagi_frame

TAKAGI = ("block", "whole")
NEAR_MINUS_ONE = 1e-5  # how near `project` goes to an eigenvalue at −1, as cos(angle/2)
AT_MINUS_ONE = 1e-11  # nearer than this, rounding hides which susceptances gave the target

Fit = Callable[[Array], Surface]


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
        If the target has an eigenvalue at −1, which needs infinite susceptances. The result then comes within
        2e-5 rad of it. Also if weak stems or a long band need very large susceptances.

    Examples
    --------
    >>> X = np.array([[0, 1j], [1j, 0]])
    >>> np.allclose(project(X, bdris.fully(2)).scattering(), X)
    True
    """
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
        frame = takagi_frame(X[None], tolerance)
        surface = _fit_near_minus_one(
            frame, architecture, lambda f: fit_frame(_blocks_of(f, architecture), architecture)
        )
    else:
        pieces = architecture.pieces
        surfaces = [_project_blocks(X[ports][:, ports], piece, tolerance) for piece, ports, _ in pieces]
        surface = Surface.from_pieces(architecture, surfaces)
    warn_of_long_band(surface)
    return replace(surface, z0=z0)


def _project_blocks(X: Array, architecture: Architecture, tolerance: float) -> Surface:
    count, own = architecture.blocks, np.arange(architecture.blocks)
    blocks = X.reshape(count, len(X) // count, count, -1)[own, :, own]

    def fit(frame: Array) -> Surface:
        surface = fit_frame(frame, architecture)
        if can_realise(architecture, frame.shape[2]) and not realises(surface, frame):
            return approach(frame, architecture)
        return surface

    return _fit_near_minus_one(takagi_frame(blocks, tolerance), architecture, fit)


def project_low_rank(
    left: Array, right: Array, architecture: Architecture, takagi: str = "block", *, free_phase: bool = True
) -> Surface:
    """SOSUP of X = left · rightᴴ, up to a global phase if that is free."""
    if takagi == "whole" and architecture.blocks > 1:
        frame = architecture.split(low_rank_frame(left[None], right[None])[0])
        return fit_frame(turned_from_minus_one(frame, free_phase), architecture)
    pieces = architecture.pieces
    frames = [block_frame(left[ports], right[ports], piece) for piece, ports, _ in pieces]
    if len(pieces) > 1:  # they must turn together
        turn, free_phase = safe_turn(frames, free_phase), False
        frames = [turn * frame for frame in frames]
    surfaces = [
        realise(frame, piece.architecture, free_phase=free_phase)
        for frame, piece in zip(frames, pieces, strict=True)
    ]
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
    """
    return low_rank_frame(architecture.split(left), architecture.split(right))


def _fit_near_minus_one(frame: Array, architecture: Architecture, fit: Fit) -> Surface:
    """The `fit` of a frame whose phase is not free, and which may ask for an eigenvalue at or near −1."""
    rotated = frame @ np.linalg.svd(frame.real, full_matrices=False).Vh.mT
    cosines = np.linalg.norm(rotated.real, axis=1, keepdims=True)  # of half of each eigenvalue's angle
    stuck = cosines < NEAR_MINUS_ONE / 2 * np.linalg.norm(rotated, axis=1, keepdims=True)
    if not stuck.any():
        return fit(frame)
    surface = fit(rotated * np.exp(1j * NEAR_MINUS_ONE * stuck))
    if cosines[stuck].min() > AT_MINUS_ONE:
        # The rotation takes a sparse circuit's own Θ off its pattern, so try without it. Scaling the columns
        # changes no exact solution, and keeps the fit from taking them for zero.
        exact = fit_frame(_blocks_of(rotated / np.where(stuck, cosines, 1), architecture), architecture)
        if miss(exact, rotated) < min(NEAR_MINUS_ONE, miss(surface, rotated)):
            surface = exact
    warn(
        "the target has an eigenvalue at −1 or very near it, which takes infinite or very large "
        f"susceptances. The surface returned misses its Takagi vectors by up to {miss(surface, rotated):.0e}"
    )
    return surface


def _blocks_of(frame: Array, architecture: Architecture) -> Array:
    return architecture.split(frame.reshape(-1, frame.shape[2]))
