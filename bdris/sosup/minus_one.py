"""The eigenvalue −1 of Θ, which no finite susceptance gives, and the ways around it.

A Takagi factor Q, called a *frame* in the code, asks for that eigenvalue where Re Q loses rank. Real-valued
channels always do. The factor e^{jφ/2} on a frame rotates the phase of Θ by φ. That costs nothing, which
`free_phase` states, if no other signal reaches the users: there is no direct link, no mutual coupling, and no
other subcircuit of the surface.
"""

from collections.abc import Sequence

import numpy as np

from ..checks import Array
from ..model.channel import Channel

ROTATIONS = np.exp(0.4j * np.arange(8))  # the step avoids the angles that symmetric channels favour
# Where the phase matters: enough to leave the eigenvalue −1, at a cost of about 1e-6 of the objective.
NUDGES = np.exp(1j * np.array([0, 1e-3, -1e-3]))
LARGE_ANGLES = (0.4, -0.4, 0.8, -0.8, 1.6, -1.6)  # radians
# Two distances of an eigenvalue from −1, each as the cosine of half of its angle.
NEAR_MINUS_ONE = 1e-5  # how near `project` goes
AT_MINUS_ONE = 1e-11  # nearer than this, rounding hides which susceptances gave the target


def has_free_phase(channel: Channel) -> bool:
    """Whether e^{jφ}Θ has the gain and the rates of Θ."""
    return not (channel.has_direct or channel.has_coupling)


def safe_rotation(frames: Sequence[Array], free_phase: bool) -> complex:
    """One factor, 1 if it will do, that keeps all frames from the eigenvalue −1."""
    sizes = [np.linalg.svdvals(frame) for frame in frames]

    def margin(rotation: complex) -> float:
        least = 1.0
        for frame, size in zip(frames, sizes, strict=True):
            used = size > 1e-6 * size[:, :1]
            least = (np.linalg.svdvals((rotation * frame).real)[used] / size[used]).min(initial=least)
        return least

    return 1 if margin(1) > 1e-4 else complex(max(ROTATIONS if free_phase else NUDGES, key=margin))


def rotated_from_minus_one(frame: Array, free_phase: bool = True) -> Array:
    """The frame as it is, or with its phase rotated if it asks for the eigenvalue −1."""
    return frame * safe_rotation([frame], free_phase)


def substitutes(frame: Array) -> list[Array]:
    """The frames to fit in place of one whose phase is fixed. There are none if it keeps clear of −1.

    The first moves each such eigenvalue by a small angle. That can take a sparse circuit's own Θ off its
    pattern, so a second only scales those columns: it has the same exact solutions, but the fit no longer
    takes the columns for zero.
    """
    rotated = frame @ np.linalg.svd(frame.real, full_matrices=False).Vh.mT
    cosines = np.linalg.norm(rotated.real, axis=1, keepdims=True)
    stuck = cosines < NEAR_MINUS_ONE / 2 * np.linalg.norm(rotated, axis=1, keepdims=True)
    if not stuck.any():
        return []
    moved = rotated * np.exp(1j * NEAR_MINUS_ONE * stuck)
    if cosines[stuck].min() < AT_MINUS_ONE:
        return [moved]
    return [moved, rotated / np.where(stuck, cosines, 1)]
