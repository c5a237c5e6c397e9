"""SOSUP, Algorithm 1, in linear time.

A *frame* is a matrix Q, blocks × n × R, that asks for Θ Q* = Q. That is condition (30), and with the
sign of (32) corrected it reads S·Re Q = −Im Q. Every design in the package ends by realising a frame.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ..checks import Array, dense_fits, finite_array, one_of, positive, warn
from ..model.architecture import Architecture
from ..model.surface import Z0, Surface
from .stem_fit import least_squares
from .takagi import low_rank_frame, takagi_frame

TAKAGI = ("block", "whole")
# Factors e^{jφ/2} on a frame, which turn Θ by φ. The step avoids the angles that symmetric channels favour.
TURNS = np.exp(0.4j * np.arange(8))
NEAR_MINUS_ONE = 1e-5  # how near `project` goes to an eigenvalue at −1, as cos(angle/2)
LARGEST_PEAK = 1e9  # of |S|; past it, rounding B to double precision shows in Θ


def project(X: ArrayLike, architecture: Architecture, *, takagi: str = "block", z0: float = Z0) -> Surface:
    """SOSUP (27) of any N×N matrix.

    The result is the nearest Θ where system (39) is consistent, as for single-, group- and
    fully-connected surfaces. Elsewhere it minimises the residual of (39). `takagi` takes a factor for
    each diagonal "block" of X, or one for the "whole" matrix. An eigenvalue at −1 needs infinite
    susceptances: the result then comes within 2e-5 rad of it, with a DesignWarning.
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
    count = architecture.blocks if takagi == "block" else 1
    own = np.arange(count)
    frame = takagi_frame(X.reshape(count, n // count, count, -1)[own, :, own], max(4 * rounding, 1e-13))

    frame = _step_off_minus_one(frame)
    frame = architecture.split(frame.reshape(n, -1))
    surface = fit_frame(frame, architecture)
    if takagi == "block" and _has_enough_stems(frame, architecture) and not _realises(surface, frame):
        surface = _approach(frame, architecture)
    return replace(surface, z0=z0)


def project_low_rank(left: Array, right: Array, architecture: Architecture, takagi: str = "block") -> Surface:
    """SOSUP of X = left · rightᴴ, up to the global phase that gains and rates do not see."""
    if takagi == "block" or architecture.blocks == 1:
        return realise(block_frame(left, right, architecture), architecture)
    frame = architecture.split(low_rank_frame(left[None], right[None])[0])
    return fit_frame(turned_from_minus_one(frame), architecture)


def block_frame(left: Array, right: Array, architecture: Architecture) -> Array:
    """The Takagi factor of each diagonal block of left · rightᴴ."""
    return low_rank_frame(architecture.split(left), architecture.split(right))


def fit_frame(frame: Array, architecture: Architecture) -> Surface:
    """The least-squares solution (40) for a frame."""
    return Surface(architecture, *least_squares(frame.real, -frame.imag, architecture.stems))


def mapping_frame(X: Array, Y: Array) -> Array:
    """The frame, not orthonormal, that asks for Θ X = Y."""
    return np.concatenate([Y + X.conj(), 1j * (Y - X.conj())], axis=2)


def realise(frame: Array, architecture: Architecture, *, smallest: bool = False) -> Surface:
    """A surface for an orthonormal frame, up to a global phase: exact with Q ≥ R−1 stems, or it warns.

    The phase is turned only where it must be, or with `smallest` to lessen the largest susceptance.
    """
    if not _has_enough_stems(frame, architecture):
        return fit_frame(turned_from_minus_one(frame), architecture)
    if not smallest and _realises(surface := fit_frame(frame, architecture), frame):
        return surface
    return _smallest_exact(frame, architecture) or _approach(frame, architecture)


def turned_from_minus_one(frame: Array) -> Array:
    """The frame as it is, or turned if it asks for an eigenvalue at −1, as real channels do."""
    sizes = np.linalg.svdvals(frame)
    used = sizes > 1e-6 * sizes[:, :1]

    def margin(turn: complex) -> float:
        return float((np.linalg.svdvals((turn * frame).real)[used] / sizes[used]).min(initial=1))

    return frame if margin(1) > 1e-4 else frame * max(TURNS, key=margin)


def warn_of_weak_stems(surface: Surface) -> None:
    warn(
        "the stems (the first Q ports of each group) carry no signal, or signals too much alike, so no "
        "moderate susceptances give this design exactly. The surface returned comes close with "
        f"susceptances up to {surface.peak:.0e}/Z0. Renumber the elements so that the stems lie apart and "
        "carry signal, or add stems"
    )


def _has_enough_stems(frame: Array, architecture: Architecture) -> bool:
    return architecture.stems >= min(architecture.block_size, int(frame.shape[2])) - 1


def _realises(surface: Surface, frame: Array) -> bool:
    wanted = frame.reshape(-1, frame.shape[2])
    return surface.peak < LARGEST_PEAK and bool(np.abs(surface.apply(wanted.conj()) - wanted).max() < 1e-7)


def _smallest_exact(frame: Array, architecture: Architecture) -> Surface | None:
    fits = sorted(((fit_frame(turn * frame, architecture), turn) for turn in TURNS), key=lambda f: f[0].peak)
    return next((surface for surface, turn in fits if _realises(surface, turn * frame)), None)


def _step_off_minus_one(frame: Array) -> Array:
    """Turn each column that asks for the eigenvalue −1, where Re Q loses rank, by a small angle."""
    rotated = frame @ np.linalg.svd(frame.real, full_matrices=False).Vh.mT
    stuck = np.linalg.norm(rotated.real, axis=1) < NEAR_MINUS_ONE / 2 * np.linalg.norm(rotated, axis=1)
    if not stuck.any():
        return frame
    warn(
        "the target has an eigenvalue at −1, which no finite susceptance gives. "
        "The surface returned approaches it with very large ones"
    )
    turned: Array = rotated * np.exp(1j * NEAR_MINUS_ONE * stuck[:, None])
    return turned


def _approach(frame: Array, architecture: Architecture) -> Surface:
    """Realise a frame near this one. Almost every frame has a solution, so a small push finds one.

    A push of ε costs about ε² of the gain and takes susceptances of about 1/ε².
    """
    push = np.random.default_rng(0).standard_normal((*frame.shape[:2], 2 * frame.shape[2])).view(complex)
    push[:, architecture.stems + 1 :] /= np.sqrt(architecture.block_size)
    push *= frame.any(axis=1, keepdims=True) / np.sqrt(2 * architecture.stems + 4)
    for size in (1e-3, 3e-3, 1e-2, 3e-2, 1e-1):
        U, sizes, Vh = np.linalg.svd(frame + size * push, full_matrices=False)
        nearby = (U * (sizes > 0.1)[:, None]) @ Vh
        surface = fit_frame(nearby, architecture)
        if _realises(surface, nearby):
            break
    warn_of_weak_stems(surface)
    return surface
