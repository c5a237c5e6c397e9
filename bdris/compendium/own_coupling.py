"""An array's coupling matrix, from the Touchstone file of a field solver or a network analyser."""

import io
from pathlib import Path

import numpy as np

from ..checks import Array


def read_coupling(path: Path, elements: int, carrier: float, z0: float) -> Array:
    """The scattering matrix in a Touchstone file, at one frequency and for one reference impedance.

    Parameters
    ----------
    path : Path
        A file with a port for each element, such as array.s64p.
    elements : int
        N, the number of ports that the file must have.
    carrier : float
        The frequency in hertz. Between two of the file's frequencies, the entries are interpolated linearly.
    z0 : float
        The reference impedance in ohms, to which the matrix is renormalised.

    Returns
    -------
    ndarray
        N×N, complex.
    """
    try:
        import skrf  # type: ignore[import-untyped, unused-ignore]
    except ImportError as error:
        raise ImportError('a coupling file needs scikit-rf: pip install ".[rf]"') from error
    raw = path.read_bytes()
    encoding = "utf-16" if raw.startswith((b"\xff\xfe", b"\xfe\xff")) else "utf-8-sig"
    text = io.StringIO(raw.decode(encoding, errors="replace"), newline=None)  # only comments go beyond ASCII
    text.name = path.name
    network = skrf.Network()  # skrf.Network(path) would first try to unpickle the file
    try:
        network.read_touchstone(text)
        frequencies, ports = network.f, network.nports
        network.renormalize(z0)
    except Exception as error:  # its parser raises many types
        raise ValueError(
            f"{path} is not a whole Touchstone file with a name like array.s64p: {error}"
        ) from error
    if ports != elements:
        raise ValueError(f"{path} has {ports} ports, but the channels have N={elements} elements")
    if (np.diff(frequencies) <= 0).any():
        raise ValueError(f"the frequencies in {path} must rise")
    if not frequencies[0] * (1 - 1e-9) <= carrier <= frequencies[-1] * (1 + 1e-9):
        raise ValueError(
            f"the carrier, {carrier / 1e9:g} GHz, is outside the band of {path}, which runs from "
            f"{frequencies[0] / 1e9:g} to {frequencies[-1] / 1e9:g} GHz"
        )
    return np.apply_along_axis(lambda entry: np.interp(carrier, frequencies, entry), 0, network.s)
