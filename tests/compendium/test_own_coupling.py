"""Touchstone files as field solvers and network analysers write them, against the impedances behind them."""

import pickle
from pathlib import Path

import numpy as np
import pytest
from channel_files import gaussian, write

from bdris.compendium.own_channels import read_channels, summary

pytest.importorskip("skrf")
pytestmark = pytest.mark.filterwarnings("error")

FREQUENCIES = [2.3e9, 2.4e9, 2.5e9]


def impedances(n, frequency):
    draw = gaussian(n, n)
    return 5 * (draw + draw.T) + (70 + 1j * (frequency - 2.4e9) / 1e7) * np.eye(n)


def scattering(n, frequency=2.4e9, z0=50):
    Z, root = impedances(n, frequency), np.sqrt(np.broadcast_to(z0, n))
    z = Z / np.outer(root, root)
    return np.linalg.solve(z + np.eye(n), z - np.eye(n))


def touchstone(n, form="RI", unit="Hz", z0=50, frequencies=FREQUENCIES, options=None, per_line=4):
    lines = ["! Exported at 25 °C, 50 Ω", options or f"# {unit} S {form} R {z0}"]
    for frequency in frequencies:
        S = scattering(n, frequency, z0)
        degrees = np.degrees(np.angle(S))
        parts = {"RI": (S.real, S.imag), "MA": (abs(S), degrees), "DB": (20 * np.log10(abs(S)), degrees)}
        start = f"{frequency / {'hz': 1, 'khz': 1e3, 'mhz': 1e6, 'ghz': 1e9}[unit.lower()]:.12g}"
        for row in np.stack(parts[form.upper()], axis=-1).reshape(1 if n == 2 else n, -1):
            for at in range(0, len(row), 2 * per_line):
                lines.append("\t".join([start, *(f"{x:.12E}" for x in row[at : at + 2 * per_line])]))
                start = ""
    return "\n".join(lines) + "\n"


@pytest.fixture
def read(tmp_path):
    def reading(content, n=5, name=None, **parameters):
        name = name or f"array.s{n}p"
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        write(tmp_path / "a.npz", H=gaussian(n, 1), E=gaussian(n, 2))
        defaults = dict(path="a.npz", power_dbm=0, noise_dbm=0, snr_db=3, carrier=2.4e9, z0=50, coupling=name)
        channels = read_channels(defaults | parameters, tmp_path.joinpath)
        assert "mutual coupling" in summary(channels, defaults)
        return channels[0].coupling

    return reading


@pytest.mark.parametrize("n", [2, 3, 5])
@pytest.mark.parametrize(("form", "unit", "z0"), [("RI", "Hz", 50), ("MA", "GHz", 75), ("db", "mhz", 25)])
def test_every_format_and_unit_is_renormalised(read, n, form, unit, z0):
    np.testing.assert_allclose(read(touchstone(n, form, unit, z0), n, z0=60), scattering(n, z0=60), atol=1e-8)


VERSION_2 = "[Version] 2.0\n# Hz S RI R 50\n[Number of Ports] 5\n[Number of Frequencies] 3\n"
VERSION_2 += "[Reference] 30 40 50 60 70\n[Network Data]"
VARIANTS = {
    "Windows line ends": touchstone(5).replace("\n", "\r\n"),
    "a byte-order mark": touchstone(5).encode("utf-8-sig"),
    "UTF-16": touchstone(5).encode("utf-16"),
    "a Windows code page": touchstone(5).encode("cp1252", "replace"),
    "comments and blank lines": touchstone(5).replace("\n", " ! a note\n\n"),
    "a row on each line": touchstone(5, per_line=5),
    "one frequency": touchstone(5, unit="GHz", frequencies=[2.4e9]),
    "the default options": touchstone(5, "MA", "GHz", options="#"),
    "an impedance for each port": touchstone(5, z0=[30, 40, 50, 60, 70], options=VERSION_2) + "[End]\n",
}


@pytest.mark.parametrize("variant", VARIANTS)
def test_an_ordinary_variant(read, variant):
    np.testing.assert_allclose(read(VARIANTS[variant], name="ARRAY.S5P"), scattering(5), atol=1e-8)


def test_the_carrier_is_interpolated_and_may_be_the_components_own(read):
    between = 0.75 * scattering(5) + 0.25 * scattering(5, 2.5e9)
    np.testing.assert_allclose(read(touchstone(5), carrier=2.425e9), between, atol=1e-8)
    found = read(touchstone(5), carrier=28e9, component=dict(kind="varactor", carrier=2.3e9))
    np.testing.assert_allclose(found, scattering(5, 2.3e9), atol=1e-8)


@pytest.mark.parametrize(
    ("content", "parameters", "cause"),
    [
        (touchstone(5), dict(carrier=3.5e9), "3.5 GHz, is outside the band .* 2.3 to 2.5 GHz"),
        (touchstone(3), dict(name="array.s3p"), "has 3 ports, but the channels have N=5"),
        (touchstone(3), {}, "not a whole Touchstone file"),
        (touchstone(5)[:-100], {}, "not a whole Touchstone file"),
        (touchstone(5), dict(name="array.txt"), "a name like"),
        ("", {}, "not a whole Touchstone file"),
        (touchstone(5, "DB", options="# Hz S RI R 50"), {}, "not passive"),
        (touchstone(5), dict(method="ls"), "cannot design for mutual coupling"),
    ],
    ids=range(8),
)
@pytest.mark.filterwarnings("ignore")
def test_a_refusal_names_its_cause(read, content, parameters, cause):
    with pytest.raises(ValueError, match=cause):
        read(content, **parameters)


def test_nothing_is_unpickled(read, tmp_path):
    class Trap:
        def __reduce__(self):
            return Path.touch, (tmp_path / "sprung",)

    with pytest.raises(ValueError, match="Touchstone"):
        read(pickle.dumps(Trap()))
    assert not (tmp_path / "sprung").exists()
