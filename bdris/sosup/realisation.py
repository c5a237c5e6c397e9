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
HARMLESS_PEAK = 1e3  # of |S|, below which six digits describe any design
HUGE_PEAK = 1e6  # of |S|, past which they describe no band
ROUNDING_ERROR = 0.05  # of the scattered waves, past which a design comes with a warning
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
    fits = [(fit_frame(rotation * frame, architecture), rotation) for rotation in rotations]
    fits.sort(key=lambda fit: fit[0].peak)
    exact = (surface for surface, rotation in fits if realises(surface, rotation * frame))
    return next(exact, None) or approach(frame, architecture)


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
    warn(
        "the stems (the first Q ports of each group), or neighbours in a graph, carry no signal or alike "
        f"signals. The surface returned only comes close, with susceptances up to {surface.peak:.0e}/Z0. "
        "Renumber the elements so that those ports lie apart and carry signal, or add connections"
    )
    return surface


def warn_of_huge_susceptances(surface: Surface, waves: Array) -> None:
    """Warn if ideal components that are rounded to six digits would scatter these waves differently."""
    if surface.component or surface.peak < HARMLESS_PEAK:
        return
    if surface.architecture.complexity > MANY_COMPONENTS:  # the test would take longer than the design
        is_fragile = surface.architecture.family == "band" and surface.peak > HUGE_PEAK
    else:
        parts = surface.parts()
        unit = 10 ** (np.floor(np.log10(np.abs(parts) + 1e-300)) - 5)  # of the sixth digit
        rounded = Surface.from_parts(surface.architecture, np.round(parts / unit) * unit, z0=surface.z0)
        error = np.linalg.norm(rounded.apply(waves) - surface.apply(waves))
        is_fragile = bool(error > ROUNDING_ERROR * np.linalg.norm(waves))
    if is_fragile:
        warn(
            f"this design needs susceptances up to {surface.peak:.0e}/Z0, and six digits of them are too "
            "few. That happens on a long band, and if the stems are few or carry no signal or alike signals. "
            "Take more or other connections, or design for a real component"
        )
