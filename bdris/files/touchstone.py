"""An array's coupling matrix, from the Touchstone file of a field solver or a network analyser.

scikit-rf's reader takes some prose comments for data, needs the options in one order, and misreads some
admittances and triangular matrices.
"""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..checks import Array, finite_array, positive, whole_number

UNITS = {"hz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9, "thz": 1e12}
OPTIONS = dict.fromkeys(UNITS, "unit") | dict.fromkeys("syzhg", "parameter")
OPTIONS |= dict.fromkeys(("ri", "ma", "db"), "format")
DEFAULTS = {"unit": "ghz", "parameter": "s", "format": "ma", "resistance": "50"}
NUMBERS = r"(?=.*\d)[-+.\de \t]+\n"
# HFSS states each port's impedance after each matrix, in a comment that may go on over several lines.
PORT_IMPEDANCES = re.compile(rf"![ \t]*port impedance({NUMBERS}(?:[ \t]*!{NUMBERS})*)")


class _Network(NamedTuple):
    """For each frequency in hertz, an N×N matrix of the `parameter` and its N reference impedances."""

    frequencies: Array
    matrices: Array
    references: Array
    parameter: str
    waves: str  # their definition, which matters only for complex references


def load_coupling(path: str | Path, elements: int, carrier: float, z0: float = 50) -> Array:
    """The scattering matrix in a Touchstone file, at one frequency and for one reference impedance.

    Parameters
    ----------
    path : str or pathlib.Path
        A file of S-, Y- or Z-parameters with a port for each element, such as array.s64p.
    elements : int
        N, the number of ports that the file must have.
    carrier : float
        The frequency in hertz. Between two of the file's frequencies, the entries are interpolated linearly.
    z0 : float
        The reference impedance in ohms, to which the matrix is renormalised.

    Returns
    -------
    ndarray of shape (N, N)
        Σ, which `Channel` takes as `coupling`.
    """
    elements, carrier, z0 = (
        whole_number("elements", elements),
        positive("carrier", carrier),
        positive("z0", z0),
    )
    raw = Path(path).expanduser().read_bytes()
    encoding = "utf-16" if raw.startswith((b"\xff\xfe", b"\xfe\xff")) else "utf-8-sig"
    text = re.sub(r"\r\n?", "\n", raw.decode(encoding, errors="replace").lower() + "\n")
    try:
        network = _parse(text, Path(path).suffix.lower())
        frequencies, ports = network.frequencies, network.matrices.shape[-1]
        if ports != elements:
            raise ValueError(f"it has {ports} ports, but the channels have N={elements} elements")
        if not frequencies[0] * (1 - 1e-9) <= carrier <= frequencies[-1] * (1 + 1e-9):
            raise ValueError(
                f"the carrier, {carrier / 1e9:g} GHz, is outside the band of the file, which runs from "
                f"{frequencies[0] / 1e9:g} to {frequencies[-1] / 1e9:g} GHz"
            )
        place = np.interp(carrier, frequencies, np.arange(len(frequencies)))
        below, above = (_scattering(network, int(index), z0) for index in (np.floor(place), np.ceil(place)))
    except ValueError as error:
        raise ValueError(f"cannot use the Touchstone file {path}: {error}") from error
    return np.asarray(below + place % 1 * (above - below))


def _scattering(network: _Network, index: int, z0: float) -> Array:
    """S for the reference z0, from the ports' voltages V and currents I under N independent excitations."""
    matrix, z = finite_array("its matrix", network.matrices[index]), network.references[index, :, None]
    if not (z.real > 0).all():
        raise ValueError("its reference impedances must have positive real parts")
    identity = np.eye(len(matrix))
    if network.parameter == "s":
        scale = {"traveling": z**-0.5, "pseudo": abs(z) / z * z.real**-0.5, "power": z.real**-0.5}
        incident = z.conj() if network.waves == "power" else z
        voltage, current = scale[network.waves] * np.array(
            [incident * identity + z * matrix, identity - matrix]
        )
    else:
        voltage, current = (matrix, identity) if network.parameter == "z" else (identity, matrix)
    return np.asarray((voltage - z0 * current) @ np.linalg.inv(voltage + z0 * current))


def _parse(text: str, suffix: str) -> _Network:
    bare = re.sub(r"!.*", "", text)
    bare = re.sub(r"\[begin information].*?\[end information]", "", bare, flags=re.DOTALL)
    options = _options("".join(re.findall(r"#(.*)", bare)[:1]))  # the specification ignores any further line
    version_1_data, *parts = re.split(r"\[(.*?)]", re.sub(r"#.*", "", bare))
    keywords = dict(zip(parts[::2], map(str.strip, parts[1::2]), strict=True))
    if options["parameter"] in "hg" or "mixed-mode order" in keywords:
        raise ValueError("it holds hybrid or mixed-mode parameters: export single-ended S-parameters")
    in_name = re.fullmatch(r"\.[syz](\d+)p", suffix)
    if not (ports := int(keywords.get("number of ports") or (in_name[1] if in_name else 0))):
        raise ValueError("only a name like array.s64p, or [Number of Ports], gives its number of ports")

    layout = keywords.get("matrix format", "full")
    entries = ports**2 if layout == "full" else ports * (ports + 1) // 2
    records = _records(keywords.get("network data", version_1_data), 1 + 2 * entries)
    if len(records) != (declared := int(keywords.get("number of frequencies", len(records)))):
        raise ValueError(f"it declares {declared} frequencies, but holds {len(records)}")
    matrices = _matrices(_complex(records[:, 1:], options["format"]), ports, layout)
    if ports == 2 and keywords.get("two-port data order") != "12_21":
        matrices = matrices.mT
    resistances = np.array(options["resistance"].split(), float)
    if len(resistances) not in (1, ports):
        raise ValueError(f"its option line must give one resistance, or one for each of its {ports} ports")
    if not keywords.get("version", "").startswith("2"):  # version 1 normalises Z and Y
        exponent = {"s": 0, "z": 0.5, "y": -0.5}[options["parameter"]]
        matrices = matrices * abs(np.outer(resistances, resistances)) ** exponent

    references = np.array(keywords.get("reference", "").split() or np.resize(resistances, ports), float)
    references = np.tile(references, (len(records), 1))
    if (stated := _port_impedances(text, ports)).size:
        references = stated
        if options["parameter"] != "s":
            raise ValueError("it has port impedances for Y- or Z-parameters: export S-parameters")
    if references.shape != (len(records), ports):
        raise ValueError(f"it must state a reference impedance for each of its {ports} ports and frequencies")
    waves = re.search(r"s-parameter uses the (traveling|pseudo|power) definition", text)
    frequencies = records[:, 0] * UNITS[options["unit"]]
    return _Network(
        frequencies, matrices, references, options["parameter"], waves[1] if waves else "traveling"
    )


def _options(line: str) -> dict[str, str]:
    """The options come in any order, and each has a default. R may have a value for each port."""
    stated: dict[str, str] = {}
    for resistance, word in re.findall(r"\br\b((?:\s+[-+.\d]\S*)*)|(\S+)", line):
        if word and word not in OPTIONS:
            raise ValueError(f"its option line has the unknown word {word!r}")
        name, value = (OPTIONS[word], word) if word else ("resistance", resistance)
        if value and stated.setdefault(name, value) != value:
            raise ValueError(f"it states both {stated[name]} and {value} as its {name}")
    return DEFAULTS | stated


def _records(data: str, length: int) -> Array:
    """A row of `length` numbers for each frequency, which must start on a new line."""
    records: list[list[float]] = []
    for line in filter(None, map(str.split, data.splitlines())):
        numbers = list(map(float, line))
        if records and len(records[-1]) < length:
            records[-1] += numbers
        elif length == 9 and len(numbers) == 5 and records and numbers[0] <= records[-1][0]:
            break  # a two-port's noise parameters follow its matrices
        else:
            records.append(numbers)
    if not records:
        raise ValueError("it holds no data")
    if any(len(record) != length for record in records):
        raise ValueError(f"it is cut short, or has other ports: each frequency needs {length} numbers")
    table = np.array(records)
    if not (np.diff(table[:, 0]) > 0).all():
        raise ValueError("its frequencies must rise")
    return table


def _complex(pairs: Array, form: str) -> Array:
    first, second = pairs[..., ::2], pairs[..., 1::2]
    if form == "ri":
        return first + 1j * second
    return np.asarray((10 ** (first / 20) if form == "db" else first) * np.exp(1j * np.radians(second)))


def _matrices(entries: Array, ports: int, layout: str) -> Array:
    if layout == "full":
        return entries.reshape(-1, ports, ports)
    if layout not in ("lower", "upper"):
        raise ValueError(f"its matrix format must be Full, Lower or Upper, not {layout!r}")
    rows, columns = np.tril_indices(ports) if layout == "lower" else np.triu_indices(ports)
    matrices = np.empty((len(entries), ports, ports), complex)
    matrices[:, rows, columns] = matrices[:, columns, rows] = entries
    return matrices


def _port_impedances(text: str, ports: int) -> Array:
    """A row for each of HFSS's comments. One with a single number, or with words, is prose."""
    comments = [found.replace("!", " ").split() for found in PORT_IMPEDANCES.findall(text)]
    comments = [numbers for numbers in comments if len(numbers) > 1]
    if {len(numbers) for numbers in comments} not in (set(), {2 * ports}, {2 * ports**2}):
        raise ValueError(f"each of its comments on port impedances must give {ports} complex numbers")
    impedances = _complex(np.array(comments, float), "ri")
    if impedances.shape[-1] > ports:  # a terminal export has a whole matrix
        if impedances[:, ~np.eye(ports, dtype=bool).ravel()].any():
            raise ValueError("its port impedances couple the ports: export it renormalised to 50 ohms")
        return impedances[:, :: ports + 1]
    return impedances
