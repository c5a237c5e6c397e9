"""S·C = D on a band of width R−1, where C has R columns, in time linear in N.

Once the rows above it are known, row n of the product gives R equations for the R entries S[n, n : n+R].
So the rows follow one after another, as in forward substitution. Notebook 11 writes that in a few lines,
and `reference.solve` gives the same S from the dense matrix A of (39).
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..checks import Array
from ..model.families import stem
from . import stem_fit

MAX_PORTS = 500_000  # the susceptances grow as N², and past this their rounding errors swamp the design
LARGEST_INVERSE = 1e10  # of R neighbouring rows of C: past it they count as dependent


def substitute(C: Array, D: Array) -> Array | None:
    """The independent entries of S, or None if R neighbouring rows of C are dependent.

    C and D are N×R, the entries of C are near 1, and CᵀD is symmetric.
    """
    ports, R = C.shape
    if ports > MAX_PORTS:
        raise ValueError(
            f"a band of width 2M−1 = {R - 1} cannot be designed accurately past N = {MAX_PORTS:,}, as its "
            f"susceptances grow as N². Take a stem-connected surface"
        )
    width, solved = R - 1, ports - R + 1
    windows = sliding_window_view(C, R, axis=0).mT  # window n is C[n : n+R]
    try:
        inverses = np.linalg.inv(windows)
    except np.linalg.LinAlgError:
        return None
    if np.abs(inverses).max() > LARGEST_INVERSE:
        return None

    remaining, rows = D.copy(), np.empty((solved, R))
    for n in range(solved):
        rows[n] = row = remaining[n].dot(inverses[n])
        remaining[n + 1 : n + R] -= row[1:, None] * C[n]  # what the mirrored entries add to the next rows
    # The last R−1 ports are all connected to each other, which makes them a stem.
    last = stem_fit.least_squares(C[None, solved:], remaining[None, solved:], width - 1)
    return np.concatenate([rows.ravel(), stem(width, width - 1).unpack(*last)])
