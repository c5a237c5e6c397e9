"""A surface for those who build or simulate it: its components as CSV, and Θ as a Touchstone file."""

import math
import os
from pathlib import Path

import numpy as np

from ..atomic import replacing
from ..checks import finite_array, positive
from ..model.components import Varactor
from ..model.design import Design
from ..model.surface import Surface, require_surface

GROUND = 0  # ports count from 1, as in Touchstone and SPICE
COLUMNS = "port_a,port_b,kind,susceptance_S,capacitance_F,inductance_H,carrier_Hz"
MAX_TOUCHSTONE_PORTS = 2048  # the file holds all N² entries as text


def export_parts(
    design_or_surface: Design | Surface, path: str | os.PathLike[str], carrier: float | None = None
) -> None:
    """Write a CSV file with a row for each tunable component. docs/files.md describes the columns.

    The component between ports n and m has susceptance b = −B_nm, and the one from port n to ground b = Σ_m
    B_nm. It acts as a capacitor b/ω if b > 0, and as an inductor −1/(ωb) if b < 0. Ports count from 1, and 0
    is ground.

    Real components add columns for their conductance and their quantisation level. A varactor also adds its
    capacitance and the fixed values of its circuit. The last of these is `shunt_quality`, the quality factor
    of L₁, which is inf for a lossless inductor.

    Parameters
    ----------
    design_or_surface : Design or Surface
        The surface, or a design that holds it.
    path : str or path
        The file to write.
    carrier : float, optional
        The carrier frequency in hertz. It is required unless the component is a Varactor, whose own carrier
        it must then equal.
    """
    surface = _surface(design_or_surface)
    carrier, parts = _carrier(surface, carrier), surface.parts() + 0.0  # adding zero turns −0.0 into 0.0
    omega = 2 * math.pi * carrier
    near, far = surface.architecture.entries()
    settings = surface.component.settings(parts) if surface.component else {}
    rows = zip(near + 1, np.where(near == far, GROUND, far + 1), parts, *settings.values(), strict=True)
    with replacing(path) as stream:
        stream.write(f"{','.join([COLUMNS, *settings])}\n".encode())
        for port_a, port_b, b, *more in rows:
            kind = "capacitor" if b > 0 else "inductor" if b < 0 else "open"
            farads, henries = b / omega if b > 0 else "", -1 / omega / b if b < 0 else ""
            cells = port_a, port_b, kind, b, farads, henries, carrier, *more
            stream.write(f"{','.join(map(str, cells))}\n".encode())


def _carrier(surface: Surface, carrier: float | None) -> float:
    own = surface.component.carrier if isinstance(surface.component, Varactor) else None
    if carrier is None:
        if own is None:
            raise TypeError("give the carrier in Hz, as in carrier=2.4e9: only a varactor brings its own")
        return own
    carrier = positive("carrier (in Hz)", carrier)
    if own and not math.isclose(carrier, own):
        raise ValueError(
            f"this design is for a varactor at {own:g} Hz, and does not hold at {carrier:g} Hz. "
            f"Leave the carrier out, or design again with Varactor(carrier={carrier:g})"
        )
    return carrier


def export_touchstone(
    design_or_surface: Design | Surface, path: str | os.PathLike[str], carrier: float | None = None
) -> None:
    """Write Θ at one frequency as a Touchstone file, referred to the surface's Z0. It needs scikit-rf.

    Θ is that of the tunable circuit with its losses, and does not include any mutual coupling.

    Parameters
    ----------
    design_or_surface : Design or Surface
        The surface, or a design that holds it. N can be at most 2,048.
    path : str or path
        The file to write. For N ports its name must end in .sNp, such as theta.s64p.
    carrier : float, optional
        The carrier frequency in hertz. It is required unless the component is a Varactor, whose own carrier
        it must then equal.
    """
    surface = _surface(design_or_surface)
    carrier, ports = _carrier(surface, carrier), surface.architecture.elements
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
    require_surface(surface)
    finite_array("the surface", surface.vector(), real=True)
    return surface
