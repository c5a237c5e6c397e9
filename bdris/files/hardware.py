"""A surface for those who build or simulate it: its parts as CSV, and Θ as a Touchstone file."""

import math
import os
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ..checks import finite_array, positive
from ..model.design import Design
from ..model.surface import Surface
from .atomic import replacing

GROUND = 0  # ports count from 1, as in Touchstone and SPICE
COLUMNS = "port_a,port_b,kind,susceptance_S,capacitance_F,inductance_H,carrier_Hz"
MAX_TOUCHSTONE_PORTS = 2048  # the file holds all N² entries as text


def export_parts(design_or_surface: Design | Surface, path: str | os.PathLike[str], carrier: float) -> None:
    """Write a CSV row for each tunable component, with its value at `carrier` (Hz).

    The admittance matrix is Y = jB. The component between ports n and m has susceptance b = −B_nm, and
    the one from port n to ground b = Σ_m B_nm. It is a capacitor b/ω if b > 0, and an inductor
    −1/(ωb) if b < 0.
    """
    surface, carrier = _surface(design_or_surface), positive("carrier (in Hz)", carrier)
    omega = 2 * math.pi * carrier
    with replacing(path) as stream:
        stream.write(f"{COLUMNS}\n".encode())
        for port_a, port_b, b in _components(surface):
            kind = "capacitor" if b > 0 else "inductor" if b < 0 else "open"
            farads, henries = b / omega if b > 0 else "", -1 / omega / b if b < 0 else ""
            stream.write(f"{port_a},{port_b},{kind},{b},{farads},{henries},{carrier}\n".encode())


def _components(surface: Surface) -> Iterator[tuple[int, int, float]]:
    rows, columns = surface.architecture.entries()
    B = surface.vector() / surface.z0
    between = rows != columns
    # Only the upper triangle is listed, so an entry off the diagonal counts in two rows.
    row_sums = np.bincount(rows, B) + np.bincount(columns, B * between)
    susceptances = np.where(between, -B, row_sums[rows]) + 0.0  # adding zero turns −0.0 into 0.0
    far_ends = np.where(between, columns + 1, GROUND)
    return zip(map(int, rows + 1), map(int, far_ends), map(float, susceptances), strict=True)


def export_touchstone(
    design_or_surface: Design | Surface, path: str | os.PathLike[str], carrier: float
) -> None:
    """Write Θ at `carrier` (Hz), referred to the surface's Z0. For N ports, `path` ends in .sNp."""
    surface, carrier = _surface(design_or_surface), positive("carrier (in Hz)", carrier)
    ports = surface.architecture.elements
    if ports > MAX_TOUCHSTONE_PORTS:
        raise ValueError(
            f"a Touchstone file holds the dense Θ, and N={ports} is past the limit of "
            f"{MAX_TOUCHSTONE_PORTS} ports. export_parts and save_design need no dense array"
        )
    if Path(path).suffix.lower() != f".s{ports}p":
        raise ValueError(f"{path}: the name must end in .s{ports}p, which tells readers the number of ports")
    try:
        import skrf  # type: ignore[import-untyped, unused-ignore]
    except ImportError as error:
        raise ImportError('export_touchstone needs scikit-rf: pip install ".[rf]"') from error

    network = skrf.Network(
        frequency=skrf.Frequency.from_f([carrier], unit="Hz"),
        s=surface.scattering()[None],
        z0=surface.z0,
        comments=f" Beyond-diagonal RIS: {surface.architecture}, N={ports}",
    )
    text = network.write_touchstone(Path(path).name, return_string=True, skrf_comment=False)
    with replacing(path) as stream:
        stream.write(text.encode("ascii"))


def _surface(source: Design | Surface) -> Surface:
    surface = source.surface if isinstance(source, Design) else source
    if not isinstance(surface, Surface):
        raise TypeError(f"expected a Design or a Surface, not {type(source).__name__}")
    finite_array("the surface", surface.vector(), real=True)
    return surface
