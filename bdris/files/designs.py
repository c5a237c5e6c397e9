"""A design in a .npz or .mat file, and back."""

import dataclasses
import math
import os
from typing import Any

import numpy as np
import scipy.io

from ..atomic import replacing
from ..checks import Array, finite_array, one_of, positive
from ..model.architecture import Architecture
from ..model.components import KINDS, Component, component_from
from ..model.design import Design, Objective
from ..model.graph import Graph
from ..model.surface import Surface
from .archive import Archive, checked_suffix, opened_together
from .variable import TEXT

FORMAT_VERSION = 3
SUFFIXES = (".mat", ".npz")


def save_design(design: Design, path: str | os.PathLike[str]) -> None:
    """Write a design to a file, in the format that docs/files.md describes.

    The channel is not saved. If the write fails, an older file of that name stays whole.

    Parameters
    ----------
    design : Design
        The design. `precode` makes one from a Surface.
    path : str or path
        The file. Its suffix, .npz or .mat, chooses the format.
    """
    if not isinstance(design, Design):
        raise TypeError(
            f"save_design takes a Design, not {type(design).__name__}. bdris.precode makes one from a "
            "Surface, and bdris.synthesize makes a Surface from a scattering matrix"
        )
    suffix, fields = checked_suffix(path, SUFFIXES), _fields(design)
    for name, value in fields.items():
        if not (isinstance(value, str) or name.startswith("component_")):  # a quality may be infinite
            finite_array(name, value)  # or the file could not be loaded
    with replacing(path) as stream:
        if suffix == ".mat":
            # MATLAB and Octave round whatever is computed from an integer type, so counts are doubles.
            fields |= {n: float(count) for n, count in fields.items() if np.asarray(count).dtype == np.int64}
            scipy.io.savemat(stream, fields, oned_as="column")  # type: ignore[arg-type, unused-ignore]
        else:
            np.savez(stream, **fields)


def _fields(design: Design) -> dict[str, Any]:
    surface, objective = design.surface, design.objective
    architecture = surface.architecture
    rows, columns = architecture.entries()
    return {
        "format_version": FORMAT_VERSION,
        "elements": architecture.elements,
        "groups": architecture.groups,
        "stems": architecture.stems,
        "pattern": "graph" if isinstance(architecture, Graph) else "cluster",
        **_component_fields(surface.component),
        "z0": float(surface.z0),
        "stem_rows": surface.stem_rows.reshape(-1, architecture.block_size),
        "leaves": surface.leaves,
        "surface_iterations": surface.iterations,
        "surface_converged": surface.converged,
        # B again, for other programs. Dividing by Z0 rounds, so it cannot stand in for the fields above.
        "B_rows": rows.astype(np.int32) + 1,
        "B_columns": columns.astype(np.int32) + 1,
        "B_values": surface.vector() / surface.z0,
        "G_values": surface.admittances().real / surface.z0,
        "precoder": design.precoder,
        "rates": design.rates,
        "method": design.method,
        "iterations": design.iterations,
        "converged": design.converged,
        "utility": objective.utility,
        "power": objective.power,
        "noise": objective.noise,
        "weights": objective.weights,
        "efficiency": objective.efficiency,
        "circuit_power": objective.circuit_power,
    }


def _component_fields(component: Component | None) -> dict[str, Any]:
    if component is None:
        return {"component": "ideal"}
    for kind, made_by in KINDS.items():
        if type(component) is made_by:
            values = {f"component_{name}": value or 0 for name, value in vars(component).items()}
            return {"component": kind} | values
    raise TypeError(f"only a Tunable or a Varactor can be saved, not {type(component).__name__}")


def load_design(path: str | os.PathLike[str]) -> Design:
    """Read a design that `save_design` wrote, in this release or an earlier one.

    Parameters
    ----------
    path : str or path
        The .npz or .mat file.

    Returns
    -------
    Design
        The design that was saved, to the last bit.

    Raises
    ------
    ValueError
        If the file is not a saved design, is damaged, or needs a newer release.
    """
    checked_suffix(path, SUFFIXES)
    with opened_together([path]) as archive:
        if "format_version" not in archive.variables:
            raise ValueError("this is not a saved design, as it has no format_version")
        if (version := _count(archive, "format_version")) not in range(1, FORMAT_VERSION + 1):
            raise ValueError(
                f"the design has format version {version}, but bdris reads 1 to {FORMAT_VERSION}"
                + (": it needs a newer bdris" if version > FORMAT_VERSION else "")
            )
        if len(shape := archive.shape("precoder")) != 2 or 0 in shape:
            raise ValueError("precoder must be a non-empty L×K matrix")
        utility, streams = _text(archive, "utility"), shape[1]
        users = math.prod(archive.shape("noise")) if utility == "capacity" else streams
        objective = Objective.checked(
            users,
            utility,
            _number(archive, "power"),
            _reals(archive, "noise", users),
            _reals(archive, "weights", users),
            _number(archive, "efficiency"),
            _number(archive, "circuit_power"),
        )
        return Design(
            _surface(archive, version),
            finite_array("precoder", archive.read("precoder")),
            _reals(archive, "rates", streams),
            objective,
            _text(archive, "method"),
            _count(archive, "iterations"),
            bool(_count(archive, "converged")),
        )


def _surface(archive: Archive, version: int) -> Surface:
    # Version 1 knew only clusters of ideal components.
    architecture = _architecture(archive, _text(archive, "pattern") if version > 1 else "cluster")
    component = _component(archive, version) if version > 1 else None
    stem_rows, leaves = (like.shape for like in architecture.pack(np.zeros(architecture.complexity, bool)))
    surface = Surface(
        architecture,
        _reals(archive, "stem_rows", stem_rows[0] * stem_rows[1], stem_rows[2]).reshape(stem_rows),
        _reals(archive, "leaves", *leaves),
        positive("z0", _number(archive, "z0")),
        _count(archive, "surface_iterations"),
        bool(_count(archive, "surface_converged")),
        component,
    )
    corner = surface.stem_rows[:, :, : stem_rows[1]]
    if np.abs(corner - corner.mT).max(initial=0) > 1e-9 * surface.peak:
        raise ValueError("stem_rows is not symmetric between the stems")
    S = surface.vector()
    if not np.array_equal(_reals(archive, "B_values", architecture.complexity), S / surface.z0):
        raise ValueError("B_values disagrees with stem_rows, leaves and z0: the file was edited or damaged")
    surface.parts()  # raises unless the component can take them
    return surface


def _architecture(archive: Archive, pattern: str) -> Architecture:
    one_of("pattern", pattern, ("cluster", "graph"))
    elements = _count(archive, "elements")
    if pattern == "cluster":
        architecture = Architecture(elements, _count(archive, "groups"), _count(archive, "stems"))
        architecture.require_storable()
        return architecture
    count = math.prod(archive.shape("B_values"))
    ends = np.array([_reals(archive, name, count) - 1 for name in ("B_rows", "B_columns")])
    if 0 < elements <= count and ends.min() >= 0 and ends.max() < elements:
        graph = Graph(elements, *ends.astype(int))
        if np.array_equal(graph.entries(), ends):
            return graph
    raise ValueError(
        f"B_rows and B_columns must list a pattern of {elements} ports: its upper triangle, by rows"
    )


def _component(archive: Archive, version: int) -> Component | None:
    kind = _text(archive, "component")
    one_of("component", kind, ("ideal", *KINDS))
    if kind == "ideal":
        return None
    names = [field.name for field in dataclasses.fields(KINDS[kind])]
    if version == 2 and kind == "varactor":  # its inductor was lossless, which is the default
        names.remove("shunt_quality")
    values = {name: archive.read(f"component_{name}").squeeze().tolist() for name in names}
    try:
        return component_from(values | {"kind": kind, "bits": _count(archive, "component_bits") or None})
    except TypeError as error:
        raise ValueError(error) from error


def _reals(archive: Archive, name: str, *shape: int) -> Array:
    stored = archive.shape(name)
    # MATLAB adds and drops axes of length one, and has one shape for everything empty.
    same_lengths = [n for n in stored if n != 1] == [n for n in shape if n != 1]
    if not (same_lengths or math.prod(stored) == math.prod(shape) == 0):
        raise ValueError(f"{name} must have shape {shape}, not {stored}")
    if np.iscomplexobj(values := archive.read(name)):
        raise ValueError(f"{name} must be real")
    return finite_array(name, values, real=True).reshape(shape)


def _number(archive: Archive, name: str) -> float:
    return float(_reals(archive, name))


def _count(archive: Archive, name: str) -> int:
    number = _number(archive, name)
    if number < 0 or not number.is_integer():
        raise ValueError(f"{name} must be a whole number that is not negative, not {number:g}")
    return int(number)


def _text(archive: Archive, name: str) -> str:
    return "".join(archive.read(name, TEXT).ravel())
