"""From a Takagi factor to the susceptances of a circuit.

A *frame* is a matrix Q, blocks × n × R, that asks for Θ Q* = Q. That is condition (30), and with the sign of
(32) corrected it reads S·Re Q = −Im Q. `minus_one` explains `free_phase`.
"""

from functools import lru_cache

import numpy as np

from ..checks import Array, warn
from ..model.architecture import Architecture
from ..model.graph import Graph
from ..model.surface import Surface
from . import graph_fit, stem_fit
from .minus_one import NUDGES, ROTATIONS, rotated_from_minus_one

MANY_COMPONENTS = 10_000
HUGE_PEAK = 1e6  # of |S| on a band, past which the design comes with a warning
LARGEST_PEAK = 1e9  # of |S|; past it, rounding B to double precision shows in Θ


def fit_frame(frame: Array, architecture: Architecture) -> Surface:
    """The least-squares solution (40) of S·Re Q = −Im Q, which asks for Θ Q* = Q.

    Parameters
    ----------
    frame : ndarray of shape (blocks, block_size, R)
        The complex Q of each diagonal block, as `block_frame` gives it. For a Graph it is (1, N, R).
    architecture : Architecture
        The pattern of connections between the N ports.

    Returns
    -------
    Surface
        A surface of ideal components, with the default `z0`. Of several solutions, it has the least ‖S‖.

    See Also
    --------
    bdris.reference.linear_system, bdris.reference.solve : The same steps, with the dense matrix A of (39).
    """
    if not isinstance(architecture, Graph):
        return Surface(architecture, *stem_fit.least_squares(frame.real, -frame.imag, architecture.stems))
    if architecture.pieces[0].architecture is architecture:
        vector = graph_fit.least_squares(frame[0].real, -frame[0].imag, architecture)
        return Surface.from_vector(architecture, vector)
    fits = [fit_frame(piece.split(frame[0, ports]), piece) for piece, ports, _ in architecture.pieces]
    return Surface.from_pieces(architecture, fits)


def mapping_frame(X: Array, Y: Array) -> Array:
    """The frame, not orthonormal, that asks for Θ X = Y."""
    return np.concatenate([Y + X.conj(), 1j * (Y - X.conj())], axis=2)


def realise(
    frame: Array, architecture: Architecture, *, smallest: bool = False, free_phase: bool = True
) -> Surface:
    """A surface for an orthonormal frame: exact if the pattern `can_realise` it, or else it warns.

    The phase is rotated only where it must be, or with `smallest` to lessen the largest susceptance.
    """
    if not can_realise(architecture, frame.shape[2]):
        return fit_frame(rotated_from_minus_one(frame, free_phase), architecture)
    if architecture.family == "band" and architecture.complexity > MANY_COMPONENTS:
        # A fit that fails is slow here, so foresee the two usual causes: real channels, and a silent port.
        frame = rotated_from_minus_one(frame, free_phase)
        if architecture.width == frame.shape[2] - 1 and np.linalg.norm(frame, axis=2).min() < 1e-12:
            return approach(frame, architecture)
    if not (smallest and free_phase) and realises(surface := fit_frame(frame, architecture), frame):
        return surface
    rotations = ROTATIONS if free_phase else NUDGES[1:]
    fits = list(zip(_fit_rotated(frame, rotations, architecture), rotations, strict=True))
    fits.sort(key=lambda fit: fit[0].peak)
    exact = (surface for surface, rotation in fits if realises(surface, rotation * frame))
    return next(exact, None) or approach(frame, architecture)


def _fit_rotated(frame: Array, rotations: Array, architecture: Architecture) -> list[Surface]:
    """The fit for each rotation. On a small cluster they go as one batch, for little more than one."""
    if isinstance(architecture, Graph) or architecture.complexity > MANY_COMPONENTS:
        return [fit_frame(rotation * frame, architecture) for rotation in rotations]
    batch = np.concatenate([rotation * frame for rotation in rotations])
    fitted = stem_fit.least_squares(batch.real, -batch.imag, architecture.stems)
    stem_rows, leaves = (np.split(array, len(rotations)) for array in fitted)
    return [Surface(architecture, *pair) for pair in zip(stem_rows, leaves, strict=True)]


def can_realise(architecture: Architecture, columns: int) -> bool:
    """Whether S·C = D can be met for almost every frame of so many columns. A stem needs Q ≥ R−1."""
    columns = min(columns, architecture.block_size)
    if not isinstance(architecture, Graph):
        return architecture.stems >= columns - 1
    if architecture.complexity < graph_fit.independent_equations(architecture.elements, columns):
        return False
    return architecture.family == "band" or _fits_a_random_frame(architecture, columns)


@lru_cache(maxsize=32)
def _fits_a_random_frame(graph: Graph, columns: int) -> bool:
    """Counting unknowns is not enough on a graph, as they may crowd into one corner of it."""
    if np.bincount(np.concatenate(graph.entries())).min() - 1 < columns:  # a port with too few components
        return False
    random = np.random.default_rng(0).standard_normal((1, graph.elements, 2 * columns)).view(complex)
    frame = np.linalg.qr(random).Q
    return realises(fit_frame(frame, graph), frame)


def realises(surface: Surface, frame: Array) -> bool:
    """Whether the surface meets Θ Q* = Q for this frame, with susceptances that are not too large."""
    # A long band's susceptances grow as N², and so do its rounding errors. No other target would do better.
    slack = max(1, frame.shape[1] / 1000) ** 2 if surface.architecture.family == "band" else 1
    if surface.peak >= LARGEST_PEAK * slack:
        return False
    return miss(surface, frame) < 1e-7 * min(slack, 1000)


def miss(surface: Surface, frame: Array) -> float:
    """The largest magnitude in Θ Q* − Q."""
    wanted = frame.reshape(-1, frame.shape[2])
    return float(np.abs(surface.apply(wanted.conj()) - wanted).max())


def approach(frame: Array, architecture: Architecture) -> Surface:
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
        if realises(surface, nearby):
            break
    warn_of_weak_stems(surface)
    return surface


def warn_of_long_band(surface: Surface) -> None:
    """Warn if a band of ideal components has an entry of S above HUGE_PEAK."""
    if surface.architecture.family == "band" and not surface.component and surface.peak > HUGE_PEAK:
        warn(
            f"this band needs susceptances up to {surface.peak:.0e}/Z0, which no component has. At "
            "width 2M−1 they grow as N², and a tiny error in them spoils the design. Take a wider band or a "
            "stem-connected surface, or design for a real component"
        )


def warn_of_weak_stems(surface: Surface) -> None:
    ports = "the stems (the first Q ports of each group)"
    remedy = "the stems lie apart and carry signal, or add stems"
    if isinstance(surface.architecture, Graph):
        ports, remedy = "some neighbouring ports", "neighbours differ and carry signal, or add edges"
    warn(
        f"{ports} carry no signal, or signals too much alike, so no moderate susceptances give this design "
        f"exactly. The surface returned comes close with susceptances up to {surface.peak:.0e}/Z0. "
        f"Renumber the elements so that {remedy}"
    )
